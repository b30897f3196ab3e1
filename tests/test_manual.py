"""The manual's examples and the notebooks run as they are written.

On each page, in order and in an empty folder, a block with a `title` is saved under that name, and `sh` and `python`
blocks are run. A `console` block, which needs a checkout or minutes, is only held to the real commands and flags.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import typer
from nbclient import NotebookClient

import shopwright
from shopwright.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w+) ?(.*?)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run(command, folder):
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=folder, env=os.environ | path, capture_output=True, errors="replace")
    assert done.returncode == 0, done.stdout + done.stderr


@pages
def test_the_examples_run(page, tmp_path):
    if not shutil.which("sh") and any(language == "sh" for language, _, _ in blocks(page)):
        pytest.skip("this page's examples need a POSIX shell")
    for language, remark, text in blocks(page):
        if remark.startswith("title="):
            (tmp_path / remark.split('"')[1]).write_text(text, encoding="utf-8")
        elif language in ("sh", "python") and not remark:
            run(["sh", "-ec", text] if language == "sh" else [sys.executable, "-c", text], tmp_path)


@pages
def test_commands_flags_and_links_exist(page):
    text, commands = page.read_text(encoding="utf-8"), typer.main.get_command(app).commands
    parameters = [parameter for command in commands.values() for parameter in command.params]
    flags = {flag for parameter in parameters for flag in (*parameter.opts, *parameter.secondary_opts)}
    assert set(re.findall(r"[`\n]shopwright ([a-z]+)", text)) <= set(commands)
    assert set(re.findall(r"`(--[a-z-]+)", text)) <= flags | {"--help"}
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!https:)(.+?)\)", text)):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.+)", (page.parent / (target or page.name)).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_public_name_is_listed():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in shopwright.__all__ if f"`{name}`" not in text] == []


def test_one_line_adds_a_rule_an_objective_or_a_method(tmp_path):
    package = shutil.copytree(ROOT / "api", tmp_path / "shopwright")
    for folder in ("model", "rules", "sim", "optimize", "run", "scenarios"):
        shutil.copytree(ROOT / folder, package / folder)
    found = blocks(ROOT / "docs" / "architecture.md")
    for _, remark, line in (block for block in found if block[1].startswith("add-to=")):
        name, registry = remark.split('"')[1].split(": ")
        source = (package / name).read_text(encoding="utf-8")
        (package / name).write_text(source.replace(f"\n{registry} = {{\n", f"\n{registry} = {{\n    {line}"), "utf-8")
    (script,) = (text for _, remark, text in found if remark == "extended")
    # An editable install maps the sub-packages to the checkout, unless its finder is taken away.
    own_copy = "import sys; sys.meta_path[:] = [f for f in sys.meta_path if 'editable' not in repr(f).lower()]\n"
    run([sys.executable, "-c", own_copy + script], tmp_path)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_the_notebook_runs_and_shows_a_table_and_a_chart(path, tmp_path, request):
    if "replay" in path.name:
        request.getfixturevalue("data")
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = str([cell.get("outputs") for cell in notebook.cells])
    assert "<table" in shown
    assert "image/png" in shown

"""The result folder holds one whole result, and never loses a user's file."""

import json
import os
import shutil
from dataclasses import replace

import matplotlib
import openpyxl
import pytest
from small_results import full_result, plain_result, plant_result, setter_result

from shopwright import compare, load_result
from shopwright.model import InputError, Policy
from shopwright.model.problem_file import problem_from_json
from shopwright.report import save_charts, save_findings, save_result
from shopwright.report.saving import folder as saving
from shopwright.report.saving.own_files import CHECKSUMS

OF_A_PLAN = {"schedule.csv", "summary.json", "problem.json", "gantt.png", "report.html", "schedule.xlsx"}
ALWAYS = OF_A_PLAN | {"events.csv"}  # of a simulation


def names(folder):
    return {path.name for path in folder.iterdir()} - {CHECKSUMS}


def test_a_full_result_and_then_a_plain_one(tmp_path):
    result, folder = full_result(), tmp_path / "runs" / "out"
    paths = save_result(result, folder)
    assert set(paths) == {folder / name for name in names(folder)}
    assert names(folder) == OF_A_PLAN | {"convergence.png", "rules.png", "policy.json", "changes.csv"}
    assert json.loads((folder / "summary.json").read_text())["metrics"]["makespan"] == 100
    assert problem_from_json((folder / "problem.json").read_text(), "problem.json") == result.problem
    assert Policy.load(folder / "policy.json") == result.policy
    changes = (folder / "changes.csv").read_text().splitlines()
    assert changes[1:] == ["moved,C,1,saw,saw,45,50", "newly late,C,,,,,", "added,B,,,,,", "cancelled,D,,,,,"]
    assert [path.name for path in save_charts(result, folder, "svg")] == ["gantt.svg", "convergence.svg", "rules.svg"]

    (folder / "orders.csv").write_text("mine")
    save_result(plain_result(), folder)
    assert names(folder) == ALWAYS | {"orders.csv"}
    assert names(folder.parent) == {"out"}


def test_a_users_file_with_a_results_name_is_kept(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "schedule.xlsx").write_text("my orders")
    save_result(plain_result(), ".")
    assert (tmp_path / "schedule.kept.xlsx").read_text() == "my orders"
    assert "kept as schedule.kept.xlsx" in caplog.text

    (tmp_path / "schedule.xlsx").write_text("edited, with an old time")
    os.utime(tmp_path / "schedule.xlsx", (0, 0))
    save_result(plain_result(), ".")
    assert (tmp_path / "schedule.kept-2.xlsx").read_text() == "edited, with an old time"
    assert names(tmp_path) == ALWAYS | {"schedule.kept.xlsx", "schedule.kept-2.xlsx"}


def test_an_unknown_image_format_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="'gif' is unknown"):
        save_charts(plain_result(), tmp_path / "out", "gif")
    assert not names(tmp_path)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    save_result(full_result(), folder)
    return folder


@pytest.fixture
def no_charts(monkeypatch):
    monkeypatch.setattr(saving, "picture", lambda *_: b"a chart")


@pytest.mark.parametrize("has_checksums", [True, False])
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        (None, b"", b""),
        ("schedule.csv", b"20,20,20,30", b"21,21,21,31"),
        ("changes.csv", b"added,B", b"added,A"),
        ("problem.json", b'"due": 40', b'"due": 45'),
        ("summary.json", b'"seed"', b'"seed" '),
        ("report.html", b"</body>\n</html>", b"</body>\n</html>Seen"),
        ("schedule.xlsx", b"", b""),
    ],
)
def test_an_edit_is_known_by_its_content_in_a_copy(saved, tmp_path, no_charts, has_checksums, name, old, new):
    folder = shutil.copytree(saved, tmp_path / "copy")
    if not has_checksums:
        (folder / CHECKSUMS).unlink()
    if name == "schedule.xlsx":
        openpyxl.load_workbook(folder / name).save(folder / name)
    elif name:
        (folder / name).write_bytes((folder / name).read_bytes().replace(old, new))
    for path in folder.iterdir():
        os.utime(path, (1e9, 1e9))
    save_result(plain_result(), folder)
    kept = {file.replace(".kept", "") for file in names(folder) - ALWAYS}
    in_doubt = {"summary.json"} if name == "problem.json" and not has_checksums else set()
    assert kept == {name} - {None} | in_doubt


def test_the_schedule_is_saved_before_anything_is_drawn(tmp_path, monkeypatch, caplog):
    def failing(*_):
        assert load_result(tmp_path).objective == 120
        raise RuntimeError("no fonts")

    monkeypatch.setattr(saving, "picture", failing)
    assert {path.name for path in save_result(plain_result(), tmp_path)} == ALWAYS - {"gantt.png"}
    assert "gantt.png could not be made, and is left out (RuntimeError: no fonts)" in caplog.text


def test_ctrl_c_while_the_workbook_is_made_keeps_the_schedule(tmp_path, monkeypatch):
    def interrupted(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(saving, "workbook_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        save_result(plain_result(), tmp_path)
    assert load_result(tmp_path).objective == 120


def test_the_users_chart_settings_neither_count_nor_change(saved, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "axes.facecolor": "black"}):
        save_charts(full_result(), tmp_path)
        assert matplotlib.rcParams["text.usetex"]
    assert (tmp_path / "gantt.png").read_bytes() == (saved / "gantt.png").read_bytes()


def test_a_file_name_that_is_not_utf8_costs_nothing(tmp_path, caplog):
    name, plain = b"Auftr\xe4ge".decode(errors="surrogateescape"), plain_result()
    schedule = replace(plain.schedule, problem=replace(plain.problem, name=name, notes=[name]))
    save_result(replace(plain, schedule=schedule, method=name, notes=[name]), tmp_path)
    assert (names(tmp_path), caplog.text) == (ALWAYS, "")
    assert load_result(tmp_path).problem.name.startswith("Auftr\ufffd")


def test_a_result_and_a_comparison_share_a_folder(tmp_path, no_charts):
    comparison = compare(plain_result().problem, ["EDD"], replications=1)
    save_result(plain_result(), tmp_path)
    paths = save_findings(comparison, tmp_path)
    assert names(tmp_path) == ALWAYS | {path.name for path in paths} | {"report.result.html"}
    assert "<h1>Comparison: Joinery</h1>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_simulation_has_its_events_and_its_time_charts(tmp_path, no_charts):
    save_result(plant_result(), tmp_path)
    lines = (tmp_path / "events.csv").read_text().splitlines()
    assert lines[0] == "time,event,job,operation,stage,machine,detail"
    assert "40,leaving,B,1,press,press-2," in lines
    charts = {path.stem for path in save_charts(plant_result(), tmp_path, "svg")}
    assert charts == {"gantt", "wip", "queues", "machines", "flow-times", "pools"}


def test_unedited_events_are_known_without_checksums(tmp_path, no_charts):
    save_result(plain_result(), tmp_path)
    for name in (CHECKSUMS, "gantt.png"):
        (tmp_path / name).unlink()
    save_result(setter_result(), tmp_path)
    assert names(tmp_path) == OF_A_PLAN

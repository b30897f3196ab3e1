"""Replacing a folder's files survives a failure or a kill at every step, and two writers at once."""

import errno
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from shopwright.model import InputError
from shopwright.model.files import protect, protecting_inputs
from shopwright.model.folder_update import check_writable, locked, recover_folder
from shopwright.model.output_folder import Kind, replace_output

KIND = Kind("result", "summary")
OLD = {"summary": b"old", "table": b"old", "stale": b"old"}
NEW = {"summary": b"new", "table": b"new", "fresh": b"new"}
MINE = {"orders": b"mine"}

# Dies, with no clean-up, at the given call that changes the file system. A fork for each step saves the imports.
KILLED_WRITER = f"""
import os, sys
from pathlib import Path
import filelock
from shopwright.model.files import protect, protecting_inputs
from shopwright.model.folder_update import locked
from shopwright.model.output_folder import Kind, replace_output

def write(folder, steps):
    def hook(event, arguments):
        nonlocal steps
        if event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir") and (steps := steps - 1) < 0:
            os._exit(9)
    sys.addaudithook(hook)
    with protecting_inputs(), locked(folder):
        if folder.name == "default":
            protect(folder)
        replace_output(folder, {KIND}, {NEW})
    os._exit(0)

for steps, folder in enumerate(sys.argv[1:]):
    print(os.waitstatus_to_exitcode(os.waitpid(os.fork() or write(Path(folder), steps), 0)[1]))
"""


def save(folder, files):
    with locked(Path(folder)):
        replace_output(Path(folder), KIND, files)


def filled(folder):
    save(folder, OLD)
    (folder / "orders").write_bytes(b"mine")
    return folder


def content(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.parametrize("name", ["named", "default"])
def test_a_kill_at_any_step_leaves_the_old_files_or_the_new(tmp_path, name):
    folders = [filled(tmp_path / str(step) / name) for step in range(30)]
    statuses = subprocess.check_output([sys.executable, "-c", KILLED_WRITER, *folders], text=True).split()
    assert (statuses[0], statuses[-1]) == ("9", "0")
    for folder in folders:
        assert not {b"old", b"new"} <= set(content(folder).values())
        if (folder / "summary").exists():
            assert content(folder) in (OLD | MINE, NEW | MINE)
        recover_folder(folder)
        assert content(folder) in (OLD | MINE, NEW | MINE)
        if name == "default":
            assert content(folder) == OLD | MINE or content(folder / "earlier-1") == OLD
        save(folder, NEW)
        assert content(folder) == NEW | MINE
        assert not (folder / ".shopwright-draft").exists()


@pytest.mark.parametrize("is_default", [False, True])
@pytest.mark.parametrize(("call", "steps"), [("fsync", 5), ("replace", 9)])
def test_a_failure_at_any_step_leaves_the_old_files(tmp_path, monkeypatch, call, steps, is_default):
    folder, real = filled(tmp_path / "out"), getattr(os, call)
    before = set(tmp_path.rglob("*"))
    for step in range(steps):
        calls = count(-step)

        def failing(*arguments, calls=calls):
            if next(calls) == 0:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        monkeypatch.setattr(os, call, failing)
        with protecting_inputs(), pytest.raises(InputError, match="No space left"):
            protect(folder if is_default else tmp_path)
            save(folder, NEW)
        assert content(folder) == OLD | MINE
        assert set(tmp_path.rglob("*")) == before


def test_writers_at_once_take_turns_and_each_output_stays_whole(tmp_path):
    outputs = [dict.fromkeys(OLD, bytes([number])) for number in range(6)]

    def command(files):
        with protecting_inputs():
            protect(tmp_path / "out")
            save(tmp_path / "out", files)

    with ThreadPoolExecutor(len(outputs)) as threads:
        list(threads.map(command, outputs))
    found = [content(folder) for folder in (tmp_path / "out", *tmp_path.glob("out/earlier-*"))]
    assert sorted(found, key=lambda files: files["summary"]) == outputs


def test_a_journal_in_a_copied_folder_moves_nothing_outside_it(tmp_path):
    folder = filled(tmp_path / "out")
    (tmp_path / "letter").write_bytes(b"mine")
    (folder / ".shopwright-draft").mkdir()
    (folder / ".shopwright-draft" / "journal").write_text(json.dumps([["taken", "../letter"], ["../given", "orders"]]))
    recover_folder(folder)
    assert (content(tmp_path), content(folder)) == ({"letter": b"mine"}, OLD | MINE)


def test_the_working_directory_stays_the_same_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(filled(tmp_path / "out"))
    save(".", NEW)
    assert content(Path()) == NEW | MINE
    assert Path.cwd() == tmp_path / "out"


def test_checking_a_folder_leaves_nothing(tmp_path):
    check_writable(tmp_path / "deep" / "out")
    check_writable(tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("target", ["file", "file/out"])
def test_a_file_in_the_way_is_reported(tmp_path, target):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match=r"cannot write results to .*file"):
        check_writable(tmp_path / target)
    assert content(tmp_path) == {"file": b"mine"}


@pytest.mark.parametrize("parent", [".", "missing"])
def test_a_name_that_is_too_long_is_reported(tmp_path, parent):
    with pytest.raises(InputError, match="cannot write results"):
        check_writable(tmp_path / parent / ("long" * 80))
    assert not list(tmp_path.iterdir())


def test_a_read_only_folder_is_reported(tmp_path, monkeypatch):
    def refuse(*_):  # permissions would not stop a test that runs as root
        raise OSError(errno.EROFS, "Read-only file system")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="Read-only"):
        patch.setattr(Path, "write_bytes", refuse)
        check_writable(tmp_path)

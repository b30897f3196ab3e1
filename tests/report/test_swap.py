"""Replacing a folder's files survives a failure or a kill at every step."""

import errno
import os
import subprocess
import sys
from itertools import count
from pathlib import Path

import pytest

from shopwright.model import InputError
from shopwright.report import check_writable, recover_folder
from shopwright.report.saving import swap

OLD = {"a": b"old", "stale": b"old"}
NEW = {"fresh": b"new", "a": b"new"}

# Dies, with no clean-up, at the given call that changes the file system. A fork for each step saves the imports.
KILLED_WRITER = f"""
import os, sys
from shopwright.report.saving import swap

def write(folder, steps):
    def hook(event, arguments):
        nonlocal steps
        if event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.link") and (steps := steps - 1) < 0:
            os._exit(9)
    sys.addaudithook(hook)
    with swap.opened(folder) as place:
        swap.replace_files(place, {NEW}, lambda: {list(OLD)})
    os._exit(0)

for steps, folder in enumerate(sys.argv[1:]):
    print(os.waitstatus_to_exitcode(os.waitpid(os.fork() or write(folder, steps), 0)[1]))
"""


def filled(folder, files):
    folder.mkdir(parents=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def content(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def replace(folder):
    with swap.opened(folder) as place:
        swap.replace_files(place, NEW, lambda: [name for name in OLD | NEW if (place / name).exists()])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.parametrize("mine", [{}, {"orders": b"mine"}])
def test_a_kill_at_any_step_leaves_the_old_files_or_the_new(tmp_path, mine):
    folders = [filled(tmp_path / str(step) / "out", OLD | mine) for step in range(40)]
    statuses = subprocess.check_output([sys.executable, "-c", KILLED_WRITER, *folders], text=True).split()
    assert (statuses[0], statuses[-1]) == ("9", "0")
    for folder in folders:
        assert not {b"old", b"new"} <= set(content(folder).values())
        if not mine and sys.platform == "linux":
            assert content(folder) in (OLD, NEW)
        recover_folder(folder)
        assert content(folder) in (OLD | mine, NEW | mine)
        replace(folder)
        assert {path.name for path in folder.parent.rglob("*")} == {"out", *NEW, *mine}


@pytest.mark.parametrize("mine", [{}, {"orders": b"mine"}])
@pytest.mark.parametrize("call", ["fsync", "replace"])
def test_a_failure_at_any_step_leaves_the_old_files(tmp_path, monkeypatch, call, mine):
    folder, real = filled(tmp_path / "out", OLD | mine), getattr(os, call)
    for step in range({"fsync": 2, "replace": 5}[call]):
        calls = count(-step)

        def failing(*arguments, calls=calls):
            if next(calls) == 0:
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(*arguments)

        monkeypatch.setattr(os, call, failing)
        with pytest.raises(InputError, match="No space left"):
            replace(folder)
        assert content(folder) == OLD | mine
        assert {path.name for path in tmp_path.rglob("*")} == {"out", *OLD, *mine}


def test_the_working_directory_stays_the_same_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(filled(tmp_path / "out", OLD))
    replace(".")
    assert content(Path()) == NEW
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


def test_a_read_only_folder_is_reported(tmp_path, monkeypatch):
    def refuse(*_):  # permissions would not stop a test that runs as root
        raise OSError(errno.EROFS, "Read-only file system")

    with monkeypatch.context() as patch, pytest.raises(InputError, match="Read-only"):
        patch.setattr(Path, "write_bytes", refuse)
        check_writable(tmp_path)

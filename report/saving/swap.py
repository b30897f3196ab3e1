"""Replacing a set of files in a folder as one step, so that a failure or a kill leaves the old set or the new.

The new files are first written to a hidden workplace in the folder. Then all old files move out before any new one
moves in, so the two sets never mix. An error undoes the moves at once; after a kill, `recover_folder` does. Where
Linux can exchange two folders and nothing else lives in this one, a complete stand-in takes its place for the moment
of the moves, so that not even a kill shows a part of a set. The folder itself stays, as it may be a shell's working
directory.
"""

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ...model import InputError
from ...model.files import StrPath, probe_folder

WORKPLACE = ".shopwright-saving"


def check_writable(folder: StrPath) -> None:
    """Raise `InputError` unless results can be written to the folder, which need not exist yet. Nothing is left."""
    with _explained(folder), _created(Path(folder), keep=False):
        probe_folder(folder)


def recover_folder(folder: StrPath) -> None:
    """Put the earlier result back if a process was killed while it replaced it; otherwise do nothing."""
    if os.path.lexists(Path(folder, WORKPLACE, "old")):
        with _explained(folder), _locked(Path(folder)):
            _undo(Path(folder))


@contextmanager
def opened(folder: StrPath) -> Iterator[Path]:
    """The folder, made if need be and ours alone for the while. A failure to write in it raises `InputError`."""
    with _explained(folder), _created(place := Path(os.path.realpath(folder)), keep=True), _locked(place):
        _undo(place)
        yield place


def replace_files(folder: Path, files: Mapping[str, bytes], make_room: Callable[[], list[str]]) -> None:
    """Put `files` in an `opened` folder, in their order, in place of the files that `make_room` names."""
    try:
        _stage(folder / WORKPLACE / "new", files)
        outgoing = make_room()
        with _stand_in(folder, list(files), outgoing) as hidden:
            _move(hidden, list(files), outgoing)
    finally:
        _undo(folder)


def _stage(staging: Path, files: Mapping[str, bytes]) -> None:
    staging.mkdir(parents=True)
    for name, content in files.items():
        with (staging / name).open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    (staging.parent / "names").write_text("\n".join(files), encoding="utf-8")


def _move(folder: Path, incoming: list[str], outgoing: list[str]) -> None:
    work = folder / WORKPLACE
    (work / "old").mkdir()
    for name in outgoing:
        (folder / name).replace(work / "old" / name)
    for name in incoming:
        (work / "new" / name).replace(folder / name)
    (work / "old").replace(work / "replaced")  # from here on, there is nothing to undo


def _undo(folder: Path) -> None:
    """Take back the moves of an unfinished replacement, and clear the workplace. It can be interrupted and repeated."""
    work = folder / WORKPLACE
    if (work / "old").is_dir():
        for name in reversed((work / "names").read_text(encoding="utf-8").splitlines()):
            name = Path(name).name
            if not (work / "new" / name).exists() and (folder / name).exists():
                (folder / name).replace(work / "new" / name)
        for path in sorted((work / "old").iterdir()):
            path.replace(folder / path.name)
        (work / "old").rmdir()
    shutil.rmtree(work, ignore_errors=True)


@contextmanager
def _stand_in(folder: Path, incoming: list[str], outgoing: list[str]) -> Iterator[Path]:
    """Where the folder is to be found while, if that is possible, a copy of the new files stands in its place."""
    double = folder.parent / f".{folder.name}{WORKPLACE}"
    exchanged = False
    try:
        with suppress(OSError):
            shutil.rmtree(double, ignore_errors=True)  # left by a kill, after which the folder is complete
            if outgoing and {path.name for path in folder.iterdir()} <= {*outgoing, WORKPLACE}:
                double.mkdir(mode=folder.stat().st_mode)
                for name in incoming:
                    os.link(folder / WORKPLACE / "new" / name, double / name)
                exchanged = _exchange(folder, double)
        yield double if exchanged else folder
    finally:
        if (double / WORKPLACE).is_dir() and not (folder / WORKPLACE).is_dir():  # they have traded names
            _undo(double)
            _exchange(folder, double)
        with suppress(OSError):
            for path in double.iterdir() if exchanged else ():
                if path.name not in (*incoming, *outgoing, WORKPLACE):  # someone saved it in that very moment
                    path.replace(folder / path.name)
            shutil.rmtree(double)


def _exchange(one: Path, other: Path) -> bool:
    """Let two folders trade names in one step; false where the system cannot."""
    import ctypes

    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    at_working_directory, exchange = -100, 2
    return bool(rename and rename(at_working_directory, bytes(one), at_working_directory, bytes(other), exchange) == 0)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Make two processes that save to one folder take turns, where the system has such locks."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


@contextmanager
def _created(folder: Path, *, keep: bool) -> Iterator[None]:
    """Make the folder and its parents, and remove them again after a failure or unless they are to be kept."""
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    if not missing and not folder.is_dir():
        raise NotADirectoryError(0, "it is a file, not a folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
        if keep:
            missing.clear()
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


@contextmanager
def _explained(folder: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "Choose another folder, or make room, allow writing and close any of its files that are open."
        raise InputError(f"cannot write results to {folder}: {error.strerror or error}. {advice}") from None

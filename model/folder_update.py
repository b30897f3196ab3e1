"""Changes several files of a folder, all of them or none, whatever fails and whoever else writes there.

New files are first written to a hidden workplace in the folder, so a full disk shows before anything has changed. The
update itself is a list of renames, which is written down as a journal before the first is made. While there is a
journal, the renames can be undone: at once after an error, and by the next command after a kill.
"""

import json
import logging
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from .errors import InputError
from .files import StrPath, probe_folder, write_durably

LOCK = ".shopwright-lock"
_WORKPLACE = Path(".shopwright-draft")
_JOURNAL = _WORKPLACE / "journal"


class Update:
    """The changes to make in a folder, in the order in which they are asked for."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.renames: list[tuple[str, str]] = []

    def create(self, name: str, content: bytes) -> None:
        draft = _WORKPLACE / "new" / name
        write_durably(self._folder / draft, content)
        self.rename(draft, name)

    def create_folder(self, name: str, files: Mapping[str, bytes]) -> None:
        draft = _WORKPLACE / "new" / name
        (self._folder / draft).mkdir()
        for file, content in files.items():
            write_durably(self._folder / draft / file, content)
        self.rename(draft, name)

    def delete(self, name: str) -> None:
        self.rename(name, _WORKPLACE / "old" / name)

    def rename(self, source: StrPath, target: StrPath) -> None:
        self.renames.append((str(source), str(target)))


@contextmanager
def updating(folder: Path) -> Iterator[Update]:
    """Gather changes to a `locked` folder, and make them when the block ends without an error."""
    workplace, journal = folder / _WORKPLACE, folder / _JOURNAL
    update = Update(folder)
    try:
        for part in (workplace, workplace / "new", workplace / "old"):
            part.mkdir()
        yield update
        write_durably(workplace / "renames", json.dumps(update.renames).encode())
        (workplace / "renames").replace(journal)
        for source, target in update.renames:
            (folder / source).replace(folder / target)
        journal.unlink()
    finally:
        if journal.exists():
            _undo(folder)
            journal.unlink()
        shutil.rmtree(workplace, ignore_errors=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder if need be, and wait until nobody else writes there. A failure to write raises `InputError`."""
    from filelock import FileLock

    with _explained(folder):
        _make(folder)
        with FileLock(folder / LOCK, mode=0o666):  # colleagues may share the folder
            _clear_up_after_a_kill(folder)
            yield


def recover_folder(folder: StrPath) -> None:
    """Put the earlier files back if a process was killed while it replaced them; otherwise do nothing."""
    if os.path.lexists(Path(folder, _JOURNAL)):
        with locked(Path(folder)):
            pass


def check_writable(folder: StrPath) -> None:
    """Raise `InputError` unless results can be written to the folder, which need not exist yet. Nothing is left."""
    with _explained(folder):
        real = Path(os.path.realpath(folder))
        nearest = next(path for path in (real, *real.parents) if os.path.lexists(path))
        _make(nearest)
        probe_folder(nearest)
        if nearest != real:  # the folder itself is not made and removed, as another command may be about to use it
            with TemporaryDirectory(dir=nearest, prefix=".shopwright-") as trial:
                Path(trial, real.relative_to(nearest)).mkdir(parents=True)


def free_name(folder: Path, names: Iterable[str]) -> str:
    """The first of the names that nothing in the folder has."""
    return next(name for name in names if not os.path.lexists(folder / name))


def _make(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(0, f"{folder.name} is a file, not a folder")
    Path(os.path.realpath(folder)).mkdir(parents=True, exist_ok=True)


def _clear_up_after_a_kill(folder: Path) -> None:
    """The new files are kept, since the user may have edited those that had moved in."""
    if (folder / _JOURNAL).exists():
        _undo(folder)
        kept = folder / free_name(folder, (f"interrupted-{number}" for number in count(1)))
        (folder / _WORKPLACE).replace(kept)
        logging.getLogger(__name__).warning(
            "A run was killed as it saved. The earlier files are back in %s, and its own are in %s.", folder, kept
        )
    shutil.rmtree(folder / _WORKPLACE, ignore_errors=True)


def _undo(folder: Path) -> None:
    """Take back those renames of the journal that were made. This can itself be interrupted and repeated."""
    try:
        renames = [
            (folder / source, folder / target) for source, target in json.loads((folder / _JOURNAL).read_bytes())
        ]
    except (ValueError, TypeError, RecursionError):
        renames = []  # it is not a journal that `updating` wrote
    for source, target in reversed(renames):
        is_inside = all(path.parent.resolve().is_relative_to(folder.resolve()) for path in (source, target))
        if is_inside and os.path.lexists(target) and not os.path.lexists(source):
            target.replace(source)


@contextmanager
def _explained(folder: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = "Choose another folder, or make room, allow writing and close any of its files that are open."
        raise InputError(f"cannot write results to {folder}: {error.strerror or error}. {advice}") from None

"""Saves an output, such as a result or a comparison, to a folder, and decides what becomes of the files in its way.

- An earlier output of the same kind is deleted, as far as it is unedited.
- It moves whole to the sub-folder `earlier-N` if the command has read any of it, if the user did not name the folder,
  or if there are no checksums for it.
- Any other file in the way is renamed: `report.result.html` if it is another output's, or else `schedule.kept.csv`.
"""

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from .checksums import CHECKSUMS, checksums_of, is_untouched_result, listing_bytes, matches, read_listing
from .files import StrPath, is_protected
from .folder_update import Update, free_name, updating

POLICY = "policy.json"

Files = Mapping[str, bytes]  # by name

_log = logging.getLogger(__name__)


class Kind(NamedTuple):
    """A kind of output. A folder that has its `summary` holds one, so that file moves out first and moves in last.

    No file may stay beside it under a `reserved` name, where it would pass for a part of it. `patterns` find its other
    files where there are no checksums.
    """

    name: str
    summary: str
    reserved: Sequence[str] = ()
    patterns: Sequence[str] = ()


def replace_output(
    folder: Path,
    kind: Kind,
    files: Files,
    *,
    rival: Kind | None = None,
    plans: Mapping[str, Files] | None = None,
    earlier_plans: Sequence[str] = (),
) -> None:
    """Put `files` in place of the earlier output of their kind, in a `locked` folder.

    A `rival` is a kind that has a `policy.json` too. Unless the two policies are the same, it moves aside whole.
    `plans` are result folders inside this one that belong to the output, as `earlier_plans` did to the earlier one.
    """
    plans = plans or {}
    with _saving(folder, kind, files) as saving:
        if not plans and all(map(saving.is_there, files)):
            saving.make_room(list(files))
        else:
            saving.remove_earlier(None if saving.is_there(POLICY) else rival, earlier_plans)
            saving.make_room([*files, *kind.reserved, *plans])
        for name, plan in plans.items():
            saving.update.create_folder(name, {**plan, CHECKSUMS: listing_bytes({"result": checksums_of(plan)})})


def add_to_output(folder: Path, kind: Kind, files: Files) -> None:
    """Add `files`, such as charts, to the output of their kind in a `locked` folder."""
    with _saving(folder, kind, files) as saving:
        saving.make_room(list(files))


def users_files(folder: StrPath, kind: Kind, files: Files) -> list[Path]:
    """Those files of the user that are in the way of these."""
    own, new = read_listing(Path(folder)).get(kind.name, {}), checksums_of(files)
    paths = [Path(folder, name) for name in files]
    return [path for path in paths if os.path.lexists(path) and not matches(path, own) and not matches(path, new)]


@contextmanager
def _saving(folder: Path, kind: Kind, files: Files) -> Iterator["_Saving"]:
    """Let the block clear the way, then move the files in, and say what has moved aside."""
    with updating(folder) as update:
        saving = _Saving(folder, kind, checksums_of(files), update)
        yield saving
        saving.listing.setdefault(kind.name, {}).update(saving.new)
        if os.path.lexists(folder / CHECKSUMS):
            update.delete(CHECKSUMS)
        update.create(CHECKSUMS, listing_bytes(saving.listing))
        for name in sorted(files, key=lambda name: name == kind.summary):
            update.create(name, files[name])
    for level, message in saving.messages:
        _log.log(level, message)


class _Saving:
    """Clears the way for the files whose checksums are `new`."""

    def __init__(self, folder: Path, kind: Kind, new: Mapping[str, str], update: Update) -> None:
        self.folder = folder
        self.kind = kind
        self.new = new
        self.update = update
        self.listing = read_listing(folder)
        self.messages: list[tuple[int, str]] = []
        self._gone: set[str] = set()

    def is_there(self, name: str) -> bool:
        """Whether the folder has this new file already."""
        return matches(self.folder / name, self.new)

    def remove_earlier(self, rival: Kind | None, plans: Sequence[str]) -> None:
        """Delete the earlier output or move it aside, and move any rival aside."""
        earlier = [*self._names_of(self.kind), *plans]
        aside = {self.kind: earlier} if self._must_keep(earlier) else {}
        if rival and os.path.lexists(self.folder / rival.summary):
            aside[rival] = self._names_of(rival)
        if any(aside.values()):
            self._move_aside(aside)
        for name in plans:
            if name not in self._gone and is_untouched_result(self.folder / name):
                self._delete(name)
        self.make_room(earlier)
        self.listing.pop(self.kind.name, None)

    def make_room(self, names: Sequence[str]) -> None:
        """Delete what has one of these names if that loses nothing, and otherwise rename it."""
        for name in names:
            path = self.folder / name
            if name in self._gone or not os.path.lexists(path):
                continue
            owners = [kind for kind, checksums in self.listing.items() if matches(path, checksums)]
            if (owners and self.is_there(name)) or (owners == [self.kind.name] and not is_protected(path)):
                self._delete(name)
            elif others := [kind for kind in owners if kind != self.kind.name]:
                new_name = self._rename(name, others[0], f"belongs to the {others[0]} in that folder")
                self.listing[others[0]][new_name] = self.listing[others[0]].pop(name)
            else:
                self._rename(name, "kept", "is an input" if is_protected(path) else "is your own or was edited")

    def _names_of(self, kind: Kind) -> list[str]:
        """The files of the output of this kind that the folder holds, with its summary first."""
        names = list(self.listing.get(kind.name, {}))
        if self._is_unlisted(kind):
            listed = set(chain(*self.listing.values()))
            found = chain(*map(self.folder.glob, (kind.summary, *kind.reserved, *kind.patterns)))
            names += [path.name for path in found if path.name not in listed]
        return sorted(set(names), key=lambda name: (name != kind.summary, name))

    def _is_unlisted(self, kind: Kind) -> bool:
        return kind.summary not in self.listing.get(kind.name, {}) and os.path.lexists(self.folder / kind.summary)

    def _must_keep(self, earlier: Sequence[str]) -> bool:
        """A policy that is run again and again into its own folder stays as it is, and is no reason for copies."""
        paths = [self.folder / name for name in earlier if not (name == POLICY and self.is_there(name))]
        inside = [file for path in paths if path.is_dir() for file in path.iterdir()]
        return self._is_unlisted(self.kind) or any(map(is_protected, [self.folder, *paths, *inside]))

    def _move_aside(self, outputs: Mapping[Kind, Sequence[str]]) -> None:
        """They take their checksums along, and so make a folder like any other."""
        aside = free_name(self.folder, (f"earlier-{number}" for number in count(self._last_number() + 1)))
        listing = {kind.name: self.listing.pop(kind.name, {}) for kind in outputs}
        self.update.create_folder(aside, {CHECKSUMS: listing_bytes(listing)})
        for name in dict.fromkeys(chain(*outputs.values())):
            if not (self.folder / name).is_symlink():  # from there, a link might point nowhere
                self.update.rename(name, Path(aside, name))
                self._gone.add(name)
        what = " and ".join(kind.name for kind, names in outputs.items() if names)
        level = logging.INFO if is_protected(self.folder) else logging.WARNING
        self.messages.append((level, f"The {what} that {self.folder} held is kept in {self.folder / aside}."))

    def _last_number(self) -> int:
        """Numbers rise with time, even where the user has deleted some of the folders."""
        endings = [path.name.removeprefix("earlier-") for path in self.folder.glob("earlier-*")]
        return max((int(ending) for ending in endings if ending.isdecimal()), default=0)

    def _delete(self, name: str) -> None:
        self.update.delete(name)
        self._gone.add(name)

    def _rename(self, name: str, label: str, reason: str) -> str:
        path = self.folder / name
        labels = chain([label], (f"{label}-{number}" for number in count(2)))
        new_name = free_name(self.folder, (f"{path.stem}.{each}{path.suffix}" for each in labels))
        self.update.rename(name, new_name)
        self._gone.add(name)
        self.messages.append((logging.WARNING, f"{path} {reason}, so it is kept as {new_name}"))
        return new_name

"""Which files in a folder are as Shopwright wrote them, and so may be replaced; all others are the user's.

A hidden file lists the checksum of each, by the kind of output that it belongs to: a result, a comparison or a study.
"""

import hashlib
import json
import logging
import os
from collections.abc import Collection, Mapping
from itertools import count
from pathlib import Path

from ...model.files import json_text
from .swap import replace_files
from .unlisted import unedited_files

CHECKSUMS = ".shopwright-checksums"

Listing = dict[str, dict[str, str]]  # kind -> file name -> checksum


def replace_output(folder: Path, kind: str, files: Mapping[str, bytes], reserved: Collection[str] = ()) -> None:
    """Put `files` in place of all of an earlier output of this kind, in a folder that `swap.opened` has given.

    A user's file is moved aside if it has the name of one of them, or a `reserved` one that would pass for theirs.
    """
    listing = _listing(folder)
    _write(folder, listing, kind, files, listing.pop(kind, {}), reserved)


def add_to_output(folder: Path, kind: str, files: Mapping[str, bytes]) -> None:
    """Like `replace_output`, but the output's other files stay."""
    listing = _listing(folder)
    own = listing.get(kind, {})
    _write(folder, listing, kind, files, {name: own[name] for name in files if name in own}, ())


def remove_if_unedited(folder: Path, kind: str) -> bool:
    """Remove the folder if it holds nothing but an output of this kind, as it was written. Return whether it did."""
    own, paths = _listing(folder).get(kind, {}), list(folder.iterdir())
    if any(path.name != CHECKSUMS and own.get(path.name) != _checksum_of(path) for path in paths):
        return False
    for path in paths:
        path.unlink()
    folder.rmdir()
    return True


def _write(
    folder: Path,
    listing: Listing,
    kind: str,
    files: Mapping[str, bytes],
    earlier: Mapping[str, str],
    reserved: Collection[str],
) -> None:
    outgoing = [name for name, checksum in reversed([*earlier.items()]) if _checksum_of(folder / name) == checksum]
    displaced = {}
    for other, theirs in listing.items():  # a result and a comparison both have a report.html
        for name in files.keys() & theirs.keys() if other != kind else ():
            if _checksum_of(folder / name) == (checksum := theirs.pop(name)):
                new_name = Path(name).with_stem(f"{Path(name).stem}.{other}").name
                displaced[new_name], theirs[new_name] = (folder / name).read_bytes(), checksum
                outgoing.append(name)
    listing.setdefault(kind, {}).update({name: hashlib.sha256(content).hexdigest() for name, content in files.items()})

    def make_room() -> list[str]:
        for name in dict.fromkeys([*displaced, *files, *reserved]):
            if name not in outgoing and os.path.lexists(folder / name):
                keep(folder / name)
        return outgoing + [CHECKSUMS] * (folder / CHECKSUMS).is_file()

    replace_files(folder, {CHECKSUMS: json_text(listing).encode(), **displaced, **files}, make_room)


def _listing(folder: Path) -> Listing:
    try:
        stored = json.loads((folder / CHECKSUMS).read_bytes())
        return {
            kind: {name: str(checksum) for name, checksum in files.items() if name == Path(name).name}
            for kind, files in stored.items()
            if kind.isalpha()
        }
    except (OSError, ValueError, AttributeError, RecursionError):
        found = unedited_files(folder)
        return {kind: {name: _checksum_of(folder / name) for name in names} for kind, names in found.items()}


def _checksum_of(path: Path) -> str:
    if not path.is_file():
        return "none"
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def keep(path: Path) -> None:
    names = (path.with_stem(f"{path.stem}.kept{f'-{number}' if number > 1 else ''}") for number in count(1))
    kept = path.rename(next(name for name in names if not os.path.lexists(name)))
    logging.getLogger(__name__).warning("%s is your own or was edited, so it is kept as %s", path, kept.name)

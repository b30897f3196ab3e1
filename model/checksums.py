"""Tells the files that are as Shopwright wrote them from the user's, by a hidden list of checksums in their folder."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from .files import json_text
from .folder_update import LOCK

CHECKSUMS = ".shopwright-checksums"

Listing = dict[str, dict[str, str]]  # kind of output -> file name -> checksum


def read_listing(folder: Path) -> Listing:
    """The folder's list. One that is missing or damaged is empty, so that every file counts as the user's."""
    try:
        stored = json.loads((folder / CHECKSUMS).read_bytes())
        names = {path.name for path in folder.iterdir()} - {CHECKSUMS, LOCK}
        return {
            kind: {name: str(checksum) for name, checksum in files.items() if name in names}
            for kind, files in stored.items()
            if kind.isalpha()
        }
    except (OSError, ValueError, AttributeError, RecursionError):
        return {}


def listing_bytes(listing: Listing) -> bytes:
    return json_text(listing).encode()


def checksums_of(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def matches(path: Path, checksums: Mapping[str, str]) -> bool:
    """Whether this is a file with the checksum that is given for its name. A link is always the user's."""
    if path.name not in checksums or path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == checksums[path.name]


def is_untouched_result(folder: Path) -> bool:
    """Whether the folder holds nothing but a result as it was written."""
    checksums = read_listing(folder).get("result", {})
    return all(path.name in (CHECKSUMS, LOCK) or matches(path, checksums) for path in folder.iterdir())

"""What all stored files share: a format version, whole-or-nothing writes, and text that stays text in a spreadsheet."""

import csv
import io
import json
import os
import re
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .errors import InputError
from .limits import MAX_FILE_BYTES
from .ticks import format_time

FORMAT = 1
StrPath = str | os.PathLike[str]

_FORMULA = re.compile(r"'*(?:[=@\t\r]|[+-](?![\d.]+\Z))")
_NOT_TEXT = re.compile("[\ud800-\udfff]")

_protected: ContextVar[set[Path] | None] = ContextVar("protected", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Run one command. Each file that `read_bytes` reads in this block is protected until the block ends."""
    token = _protected.set(set())
    try:
        yield
    finally:
        _protected.reset(token)


def protect(path: StrPath) -> None:
    """Have the running command keep this file, or any earlier output in this folder, when it saves its own."""
    if (paths := _protected.get()) is not None:
        paths.add(Path(path))


def is_protected(path: Path) -> bool:
    """Whether the running command protects this file or folder, under this name or through a link."""
    for other in _protected.get() or ():
        with suppress(OSError):
            if path.samefile(other):
                return True
    return False


def read_bytes(path: StrPath) -> bytes:
    """A file's content, or an error that says why it cannot be had."""
    protect(path)
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1) if os.fstat(file.fileno()).st_size <= MAX_FILE_BYTES else None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if content is None or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    return content


def write_whole(path: StrPath, content: str | bytes) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the old one."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_durably(draft, as_text(content).encode() if isinstance(content, str) else content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_durably(path: Path, content: bytes) -> None:
    """Write a new file, and return only when it is on the disk."""
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def probe_folder(folder: StrPath) -> None:
    """Raise `OSError` unless a file can be written there. On Windows, `tempfile` would try a denied folder for ever."""
    probe = Path(folder, f".{secrets.token_hex(8)}.tmp")
    try:
        probe.write_bytes(bytes(4096))
    finally:
        with suppress(OSError):
            probe.unlink()


def user_cache_folder() -> Path | None:
    """Return this program's folder in the user's cache, or None for a user without a home, as in some containers."""
    from platformdirs import user_cache_path

    try:
        folder = user_cache_path("shopwright", appauthor=False)
    except RuntimeError:
        return None
    return folder if folder.is_absolute() else None  # an older platformdirs leaves "~" as it is


def json_text(content: object, indent: int | None = 2) -> str:
    return as_text(json.dumps(content, indent=indent, ensure_ascii=False, allow_nan=False)) + "\n"


def as_text(text: str) -> str:
    """The text with a replacement character for each byte of a file's name that was not UTF-8, so it can be stored."""
    return text if text.isascii() else _NOT_TEXT.sub("\ufffd", text)


def parse_stored(text: str | bytes, source: str) -> dict[str, Any]:
    """The JSON object of a stored file whose format this release knows."""
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: this is not valid JSON ({error})") from None
    if not isinstance(stored, dict) or "format" not in stored:
        raise InputError(f"{source}: this is not a Shopwright file, as it has no key 'format'")
    if stored["format"] != FORMAT:
        raise InputError(
            f"{source}: format {stored['format']!r} is not format {FORMAT}; a newer Shopwright may read it"
        )
    return stored


def guard_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard_text(text: str) -> str:
    """The inverse of `guard_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A CSV table. It opens with a byte-order mark only if it is not ASCII, which spreadsheets misread without one."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_cell, header))
    writer.writerows(map(_cell, row) for row in rows)
    text = buffer.getvalue()
    return text if text.isascii() else f"\ufeff{as_text(text)}"


def _cell(value: object) -> object:
    if isinstance(value, str):
        return guard_text(value)
    return format_time(value) if isinstance(value, float) else value

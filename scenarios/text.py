"""Turns the bytes of any text file into text."""

import codecs
import io
import re
from itertools import filterfalse, islice
from pathlib import Path

from ..model.errors import InputError
from ..model.notes import note

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1258), 850, 874, 932, 949)), "gb18030", "big5", "mac-roman"]
_WESTERN_LEAD = 0.005  # a sign such as ° or Ø tells chardet next to nothing, and cp1252 is then the likeliest
_SAMPLE_LINES = 1000
_SAMPLE_BYTES = 5_000_000


def decode(content: bytes, place: str, encoding: str | None = None) -> str:
    """Return the text, with plain line ends. A byte-order mark beats `encoding`, which beats detection."""
    if encoding is None or content.startswith(_BYTE_ORDER_MARKS):
        encoding = _detect(content, place)
    try:
        text = content.decode(encoding)
        text.encode()  # a codec such as utf-7 can give halves of characters, which could not be saved
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{place}, line {line}: the byte 0x{error.object[error.start]:02x} is not {encoding} text; "
            "save the file as UTF-8, or name a table's encoding with --encoding, such as cp1252"
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"cannot read {place} with --encoding {encoding!r}; try utf-8 or cp1252") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _detect(content: bytes, place: str) -> str:
    """Return utf-8 for a file that is written in it, even if damaged, and chardet's answer for any other."""
    if b"\0" in content.rstrip(b"\0"):  # UTF-16, or no text at all
        return _likeliest(content, _UNICODE, place)
    characters = content.decode(errors="replace")
    broken = characters.count("\ufffd") - content.count("\ufffd".encode())
    beyond_ascii = len(characters) - len(characters.encode("ascii", "ignore"))
    if 3 * broken <= beyond_ascii:  # the bytes of a code page are seldom valid UTF-8 by chance
        return "utf-8"
    encoding = _likeliest(_words_beyond_ascii(content), _CODE_PAGES, place)
    note(
        f"{Path(place).name} is not UTF-8 and was read as {encoding}. "
        "If its names look wrong, save it as UTF-8, or name a table's encoding with --encoding."
    )
    return encoding


def _words_beyond_ascii(content: bytes) -> bytes:
    """Return the words that tell encodings apart. Given a whole table, chardet is misled by its numbers and headers."""
    lines = islice(filterfalse(bytes.isascii, io.BytesIO(content)), _SAMPLE_LINES)
    words = re.split(rb"[\0-/:-?]", b"".join(lines)[:_SAMPLE_BYTES])
    return b"".join(word + b" " for word in words if not word.isascii())


def _likeliest(sample: bytes, candidates: list[str], place: str) -> str:
    import chardet

    guesses = chardet.detect_all(
        sample, ignore_threshold=True, compat_names=False, include_encodings=candidates, no_match_encoding=None
    )
    best = max(guesses, key=lambda guess: guess["confidence"] + _WESTERN_LEAD * (guess["encoding"] == "cp1252"))
    if best["encoding"] is None:
        raise InputError(f"{place} is neither text nor a workbook; save it as CSV in UTF-8, or as xlsx")
    return best["encoding"]

"""Turns the bytes of any text file into text."""

import codecs
import io
import re
from itertools import filterfalse, islice
from pathlib import Path

from ..model.errors import InputError
from ..model.notes import note

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_ENCODINGS = [
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030", "big5", "mac-roman"),
    *(f"cp{page}" for page in (*range(1250, 1258), 850, 874, 932, 949)),
]
_WESTERN_LEAD = 0.005  # a sign such as ° or Ø tells chardet next to nothing, and cp1252 is then the likeliest
_SAMPLE_LINES = 1000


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
    import chardet

    guesses = chardet.detect_all(
        _sample(content),
        ignore_threshold=True,
        include_encodings=_ENCODINGS,
        compat_names=False,
        no_match_encoding=None,
    )
    found = max(guesses, key=lambda guess: guess["confidence"] + _WESTERN_LEAD * (guess["encoding"] == "cp1252"))
    if found["encoding"] is None:
        raise InputError(f"{place} is neither text nor a workbook; save it as CSV in UTF-8, or as xlsx")
    if not found["encoding"].startswith("utf"):
        note(
            f"{Path(place).name} is not UTF-8 and was read as {found['encoding']}. "
            "If its names look wrong, save it as UTF-8, or name a table's encoding with --encoding."
        )
    return found["encoding"]


def _sample(content: bytes) -> bytes:
    """The cells beyond ASCII, as a short table's numbers and headers mislead chardet. UTF-16 cannot be cut so."""
    if b"\0" in content.rstrip(b"\0"):
        return content
    lines = islice(filterfalse(bytes.isascii, io.BytesIO(content)), _SAMPLE_LINES)
    return b"".join(word + b" " for word in re.split(rb"[\0-/:-?]", b"".join(lines)) if not word.isascii())

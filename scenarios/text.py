"""Turns the bytes of any text file into text."""

import codecs
import re

from ..model.errors import InputError
from ..model.notes import note
from .code_pages import code_page
from .options import shown

# The marks of UTF-32 come first, as they begin like those of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes, place: str, encoding: str | None = None) -> str:
    """The text, with plain line ends. A byte-order mark beats `encoding`, which beats detection."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    if encoding is None and b"\0" in content.rstrip(b"\0"):
        raise InputError(f"{place} is neither text nor a workbook; save it as CSV or xlsx")
    encoding = encoding or _detect(content, place)
    try:
        text = content.decode(encoding)
        text.encode()
    except UnicodeDecodeError as error:
        raise _undecodable(content, error, place, encoding) from None
    except (LookupError, ValueError):
        raise InputError(f"cannot read {place} with --encoding {encoding!r}; try utf-8 or cp1252") from None
    return re.sub(r"\r\r\n|\r\n?", "\n", text.lstrip("\ufeff").rstrip("\0\x1a"))


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _detect(content: bytes, place: str) -> str:
    try:
        content.decode()
    except UnicodeDecodeError as error:
        loose = content[:1_000_000].decode(errors="replace")
        broken = loose.count("\ufffd")
        if len(loose) - len(loose.encode("ascii", "ignore")) >= 2 * broken > 0:  # UTF-8, with damage
            raise _undecodable(content, error, place, "utf-8") from None
        around = content[max(0, error.start - 100) : error.start + 100_000]
        around = around if len(around) < 100_000 else around.rstrip(bytes(range(0x40, 0x100)))  # no half characters
        words = [word for word in re.split(rb'[,;\t\r\n"]', around) if not word.isascii()]
        page = code_page(list(dict.fromkeys(words))[:200]) if words else None
        if page is None:
            raise _undecodable(content, error, place, "utf-8") from None
        example = shown(words[0].decode(page, "replace"))
        note(f"{place} is not UTF-8 and was read as {page}, which gives {example}. If that is wrong, set --encoding.")
        return page
    return "utf-8"


def _undecodable(content: bytes, error: UnicodeDecodeError, place: str, encoding: str) -> InputError:
    line = content.count(b"\n", 0, error.start) + 1
    return InputError(
        f"{place}, line {line}: the byte 0x{error.object[error.start]:02x} is not {encoding} text; "
        "save the file as UTF-8, or name its encoding with --encoding, such as cp1252"
    )

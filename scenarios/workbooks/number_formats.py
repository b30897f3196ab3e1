"""Applies the number formats that change what a cell says: leading zeros, as in 0000, and words, as in 0.0 "h"."""

import re
from functools import lru_cache
from typing import NamedTuple

_TOKEN = re.compile(
    r'"([^"]*)"?|\\(.)|\[\$([^\]-]+)[^\]]*\]?|\[[^\]]*\]?|[_*].|( \?+/[?\d]+|general|.)', re.IGNORECASE | re.DOTALL
)


class Formatted(NamedTuple):
    """A number, the `text` that the sheet shows for it, and the `words` in that, such as a unit."""

    value: float
    text: str
    words: str

    def __str__(self) -> str:
        return self.text


class _Pattern(NamedTuple):
    """The whole part of a format: `None` for each place of a digit, and the text between them."""

    parts: tuple[str | None, ...]
    zeros: int
    words: str


def adds_meaning(code: str) -> bool:
    return _pattern(code) is not None


def formatted(value: float, code: str) -> Formatted | float:
    """Decimals are never rounded away, whatever the format shows of them."""
    pattern = _pattern(code)
    if pattern is None or not 0 <= value < 1e15:
        return value
    whole, point, decimals = f"{value:.15g}".partition(".")
    digits, pieces = list(whole.zfill(pattern.zeros)), []
    first, last = pattern.parts.index(None), max(i for i, part in enumerate(pattern.parts) if part is None)
    for place, part in reversed(list(enumerate(pattern.parts))):
        if part is None:
            part = "".join(digits) if place == first else digits.pop() if digits else ""
        pieces.append(part + point + decimals if place == last else part)
    return Formatted(value, "".join(reversed(pieces)).strip(), pattern.words)


@lru_cache(maxsize=256)
def _pattern(code: str) -> _Pattern | None:
    parts: list[str | None] = []
    zeros, in_decimals = 0, False
    for token in _TOKEN.finditer(code[:255]):
        literal, sign = token[1] or token[2] or token[3], (token[4] or "").lower()
        if sign == ";":  # the sections for negative numbers and zero follow
            break
        if sign in ("0", "#", "?", "general"):
            if not in_decimals:
                parts.append(None)
                zeros += sign == "0"
        elif sign == "." or sign.startswith(" ?"):  # decimals, or a fraction in their place
            in_decimals = True
        elif sign.isalpha() or sign in ("%", "@", "/"):  # a date, a share or a power of ten
            return None
        elif literal or sign not in ("", ","):
            parts.append(literal or sign)
    words = " ".join(filter(None, parts)).strip()
    words = words if any(map(str.isalpha, words)) else ""
    return _Pattern(tuple(parts), zeros, words) if None in parts and (words or zeros > 1) else None

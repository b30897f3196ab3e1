"""Applies the number formats that change what a cell says: dates, times, zeros as in 0000, and words as in 0.0 "h"."""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal, NamedTuple

_TOKEN = re.compile(
    r'"([^"]*)"?|\\(.)|\[\$([^\]-]+)[^\]]*\]?|\[[^\]]*\]?|[_*].|( \?+/[?\d]+|general|.)', re.IGNORECASE | re.DOTALL
)
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]", re.IGNORECASE)
_LONGEST_DURATION = 4 * 365  # in days; a larger number under a format such as h:mm is a date with its time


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


def as_shown(value: float, code: str, *, from_1904: bool = False) -> Formatted | float | date | time | timedelta:
    """Return what a number means under the format `code`. A date has a time of day only if the format shows one."""
    shows = _shows(code)
    if shows == "number":
        return _formatted(value, code)
    from xlrd import xldate_as_datetime

    try:
        if shows == "duration" or (shows == "clock" and value < _LONGEST_DURATION):
            length = timedelta(milliseconds=round(value * 86_400_000))
            return (datetime.min + length).time() if shows == "clock" and length.days == 0 else length
        moment: datetime = xldate_as_datetime(value, from_1904)
    except (OverflowError, ValueError):  # no date, so that the sheet shows ####
        return value
    return moment if shows == "clock" else moment.date()


def is_plain(code: str) -> bool:
    """Whether the format leaves a number as it is."""
    return _shows(code) == "number" and _pattern(code) is None


@lru_cache(maxsize=256)
def _shows(code: str) -> Literal["number", "date", "clock", "duration"]:
    """Return "clock" for a time of day, with or without its date, and "duration" for a format such as [h]:mm."""
    signs = "".join(token[4] or "" for token in _TOKEN.finditer(code[:255])).lower().partition(";")[0]
    if _ELAPSED.search(code):
        return "duration"
    has_digits = re.search("general|[0#?]", re.sub("s[.,]0+", "s", signs))  # but for the decimals of seconds
    if has_digits or not re.search(r"yy|mm|dd|hh|ss|\b[mdhs]\b", signs, re.ASCII):
        return "number"
    return "clock" if re.search("[hs]", signs) else "date"


def _formatted(value: float, code: str) -> Formatted | float:
    """Decimals are never rounded away, whatever the format shows of them."""
    pattern = _pattern(code)
    if pattern is None or not 0 <= value < 1e15:
        return value
    whole, point, decimals = f"{value:.15g}".partition(".")
    digits = list(whole.zfill(pattern.zeros))
    places = [place for place, part in enumerate(pattern.parts) if part is None]
    pieces = []
    for place, part in reversed(list(enumerate(pattern.parts))):
        if place == places[0]:  # it takes all the digits that are left
            part = "".join(digits)
        elif part is None:
            part = digits.pop() if digits else ""
        pieces.append(part + point + decimals if place == places[-1] else part)
    return Formatted(value, "".join(reversed(pieces)).strip(), pattern.words)


@lru_cache(maxsize=256)
def _pattern(code: str) -> _Pattern | None:
    parts: list[str | None] = []
    zeros = 0
    in_decimals = False
    for token in _TOKEN.finditer(code[:255]):
        literal = token[1] or token[2] or token[3]
        sign = (token[4] or "").lower()
        if sign == ";":  # the sections for negative numbers and zero follow
            break
        if sign in ("0", "#", "?", "general"):
            if not in_decimals:
                parts.append(None)
                zeros += sign == "0"
        elif sign == "." or sign.startswith(" ?"):  # decimals, or a fraction in their place
            in_decimals = True
        elif sign in ("e", "%", "@", "/"):  # a power of ten, a share, text or a fraction
            return None
        elif literal or sign not in ("", ","):
            parts.append(literal or sign)
    words = " ".join(filter(None, parts)).strip()
    words = words if any(map(str.isalpha, words)) else ""
    return _Pattern(tuple(parts), zeros, words) if None in parts and (words or zeros > 1) else None

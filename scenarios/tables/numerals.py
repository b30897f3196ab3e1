"""Reads numbers and durations as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from ...model import InputError
from ...model.shop import SECONDS_PER_UNIT
from ..options import shown
from .measures import unit_named

_GROUPINGS = ("en_US", "en_IN")  # in threes, or as in India
_LAYOUT = str.maketrans("0123456789.' ", "1111111111,,,")
_PARTS = {
    name: re.compile(rf"([+-]?)(?=[.,]?\d)(\d*|[\d{other}' ]+\d{{3}})(?:[{mark}](\d*))?(e[+-]?\d{{1,3}})?", re.ASCII)
    for name, mark, other in (("point", ".", ","), ("comma", ",", "."))
}
_HOURS = re.compile(r"(\d{1,9})(?::| ?h ?)([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)?", re.ASCII)
_QUANTITY = re.compile(r"([\d.,' ]++)([^\W\d]++)\.? ?")


def readings(text: str) -> dict[str, float]:
    """The number that the text means with a decimal point, and with a decimal comma, where it means one."""
    text = _plain(text)
    found = {}
    for mark, pattern in _PARTS.items():
        if parts := pattern.fullmatch(text):
            sign, whole, decimals, exponent = parts.groups("")
            digits = "".join(filter(str.isdigit, whole))
            if digits == whole or (whole[0] != "0" and _is_grouped(whole.translate(_LAYOUT))):
                found[mark] = float(f"{sign}{digits}.{decimals}{exponent}")
    return found


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks that the texts prove to be in use."""
    marks: set[str] = set()
    for text in texts:
        if ("." in text or "," in text) and len(found := readings(without_words(text))) == 1:
            marks.update(found)
    return marks


def without_words(text: str) -> str:
    """The number in `12 pcs`."""
    return re.sub(r"[^\W\d]\D{0,20}$", "", text[:101])


def read_number(text: str, decimal: str | None, *, strict: bool = False) -> float:
    """`decimal` settles a number such as 1,305. If `strict`, a number with the other mark is refused."""
    if text.isascii() and text.isdigit():
        return float(text)
    found = readings(text)
    if decimal in found:
        return found[decimal]
    values = list(dict.fromkeys(found.values()))
    if not values:
        raise InputError(f"{shown(text)} is not a number")
    if strict:
        raise InputError(f"{shown(text)} is not a number with --decimal {decimal}")
    if len(values) > 1:
        raise InputError(
            f"{shown(text)} can mean {values[0]:g} or {values[1]:g}, and nothing in the file settles it; "
            "set --decimal point or --decimal comma"
        )
    return values[0]


def read_seconds(text: str, decimal: str | None, *, strict: bool = False) -> float | None:
    """The length of a duration that carries its unit, such as 1:30, 1h30, 90 min or 1h 30m; None for any other text."""
    text = _plain(text)
    if hours := _HOURS.fullmatch(text):
        return int(hours[1]) * 3600 + int(hours[2]) * 60 + float((hours[3] or "0").replace(",", "."))
    parts = [(number.strip(), SECONDS_PER_UNIT.get(unit_named(word) or "")) for number, word in _QUANTITY.findall(text)]
    if not parts or _QUANTITY.sub("", text) or not all(size for _, size in parts):
        return None
    return sum(read_number(number, decimal, strict=strict) * (size or 0) for number, size in parts)


def in_unit(seconds: float, time_unit: str) -> float:
    """Return a length in the shop's unit of time."""
    unit = unit_named(time_unit)
    if unit is None:
        raise InputError(f"hours and minutes cannot be turned into the time_unit {time_unit!r}; give plain numbers")
    return seconds / SECONDS_PER_UNIT[unit]


@lru_cache(maxsize=256)
def _is_grouped(layout: str) -> bool:
    """Whether the commas in a layout of digits, such as 11,111, stand where thousands marks do."""
    from babel.numbers import NumberFormatError, parse_decimal

    for locale in _GROUPINGS:
        with suppress(NumberFormatError):
            parse_decimal(layout, locale, strict=True)
            return True
    return False


def _plain(text: str) -> str:
    """Return the text in ASCII digits and signs, or nothing if it is too long for a number."""
    if len(text) > 100:
        return ""
    if not text.isascii():
        # Not NFKC as a whole, which would turn 2² into 22.
        text = "".join(str(unicodedata.decimal(c, " " if c.isspace() else c)) for c in text)
        text = text.replace("−", "-").replace("\uff0d", "-").replace("’", "'").replace("\uff0e", ".")
    return text.lower().strip().removeprefix("'")

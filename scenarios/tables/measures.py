"""Reads what a header or a cell says about its times: their unit, and whether they are per piece."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from ...model.shop import SECONDS_PER_UNIT
from .words import fold, listed, words

PER_ORDER = 0

_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # of the wide signs that East Asian keyboards type
_WORD = r"[^\W\d_]++"
_IN = r"(?:(?:in|en)\s+)?"
_IN_BRACKETS = re.compile(rf"[(\[]\s*+{_IN}({_WORD})\.?\s*+[)\]]", re.IGNORECASE)
_AT_THE_END = re.compile(rf"(?:^|(?<=[\s/,:(\[-])){_IN}({_WORD})\W*+$", re.IGNORECASE)
_AT_THE_START = re.compile(rf"^(?=\w{{4,}}(?:s|en)\b)({_WORD})", re.IGNORECASE)  # not "Min lag" or "Second step"
_REMARK = re.compile(r"[(\[][^()\[\]]*(?:optional|required|yy|jj|aaaa|:mm|date|text)[^()\[\]]*[)\]]", re.IGNORECASE)
_EACH = re.compile(r"\b(?:each|ea)\b", re.IGNORECASE)


class Measure(NamedTuple):
    """`per` is the number of pieces that a time is for, or `PER_ORDER`. None is not said.

    If it `is_rate`, the numbers are pieces per `unit`.
    """

    unit: str | None = None
    per: float | None = None
    is_rate: bool = False

    def over(self, other: "Measure") -> "Measure":
        """This measure, with the `other` for what it does not say."""
        said = self if self.unit else other
        return Measure(said.unit, other.per if self.per is None else self.per, said.is_rate)


UNSAID = Measure()


def unit_named(word: str) -> str | None:
    return _units().get(fold(word))


@lru_cache(maxsize=4096)
def split_measure(text: str) -> tuple[str, Measure]:
    """`Run time (min/pc)` is the `Run time`, in minutes per one piece. A remark such as (optional) is dropped."""
    text = text[:300].translate(_NARROW)
    text = _REMARK.sub(" ", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", text))
    for found in _rate_phrase().finditer(text):
        others = re.findall(r"[^\W_]+", text.replace(found[0], " "))
        is_goods = found[1].endswith(("s", "en")) and any(fold(word) in words("rates") for word in others)
        if (is_goods or fold(found[1]) in words("pieces")) and (unit := unit_named(found[2])):
            return " ".join(word for word in others if fold(word) not in words("rates")), Measure(unit, 1, True)
    text, per = _split_per(text)
    for pattern in (_IN_BRACKETS, _AT_THE_END, _AT_THE_START):
        for found in pattern.finditer(text):
            rest = text[: found.start()] + text[found.end() :]
            is_letter = found[1] in "jJ" and pattern is not _IN_BRACKETS and fold(rest)  # as in "Line J"
            if (unit := unit_named(found[1])) and not is_letter:
                return rest.strip(), Measure(unit, per)
    for found in _rate_phrase().finditer(text):  # such as h/pallet, of which the quantity may or may not be the number
        if unit := unit_named(found[1]):
            return text.replace(found[0], " ").strip(), Measure(unit, per)
    return text.strip(), Measure(None, per)


def unit_among(text: str) -> str | None:
    """The one unit of time that a title or a remark names, as in `All times in hours`; but not `Next 14 days`."""
    text = text[:300]
    named = {unit_named(word) for word in re.findall(r"(?<![\w-])(?<!\d )[^\W\d_]{3,}", text)} - {None}
    return split_measure(text)[1].unit if not named and re.search(r"[(\[:]|\b(?:in|en) ", text) else _only(named)


def _only(units: set[str | None]) -> str | None:
    return next(iter(units)) if len(units) == 1 else None


def measure_of(text: str) -> Measure | None:
    """The measure that is all of the text, such as `h`, `[min]` or `s/100 pcs`."""
    rest, measure = split_measure(text)
    return measure if measure != UNSAID and not fold(rest) else None


def _split_per(text: str) -> tuple[str, float | None]:
    for found in _per_phrase().finditer(text):
        count, word = int(re.sub(r"\D", "", found[1] or "1")), fold(found[2] or "")
        if found[2] == "M":  # a thousand to a printer, and a metre to others
            continue
        if word in words("orders") or (count and (word in words("pieces") or (found[1] and not word))):
            return text[: found.start()] + text[found.end() :], PER_ORDER if word in words("orders") else count
    return (_EACH.sub("", text), 1) if _EACH.search(text) else (text, None)


@cache
def _per_phrase() -> re.Pattern[str]:
    per = "|".join(listed("per"))
    return re.compile(rf"(?:/|\b(?:{per})\b-?)\s*+(\d{{1,6}}(?:[.,]000)?\b)?\s*+({_WORD})?\.?", re.IGNORECASE)


@cache
def _rate_phrase() -> re.Pattern[str]:
    return re.compile(rf"\b({_WORD})\.?\s*+(?:/|(?:{'|'.join(listed('per'))})\s)\s*+({_WORD})", re.IGNORECASE)


@cache
def _units() -> dict[str, str]:
    return {word: unit for unit in SECONDS_PER_UNIT for word in words(f"units.{unit}")}

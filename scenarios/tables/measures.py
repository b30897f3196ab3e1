"""Reads what a header or a cell says about its times: their unit, and whether they are per piece."""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from ...model.errors import unknown
from ...model.shop import SECONDS_PER_UNIT
from .words import fold, is_word, listed, words

PER_ORDER = 0

_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # of the wide signs that East Asian keyboards type
_WORD = r"[^\W\d_]++"
_IN = r"(?:(?:in|en)\s+)?"
_IN_BRACKETS = re.compile(rf"[(\[]\s*+{_IN}({_WORD})\.?\s*+[)\]]", re.IGNORECASE)
_AT_THE_END = re.compile(rf"(?:^|(?<=[\s/,:(\[-])){_IN}({_WORD})\W*+$", re.IGNORECASE)
_AT_THE_START = re.compile(rf"^(?=\w{{3,}}(?:s|en)\b)({_WORD})", re.IGNORECASE)  # not "Min lag" or "Second step"
_REMARK = re.compile(r"[(\[][^()\[\]]*(?:optional|required|yy|jj|aaaa|date|text)[^()\[\]]*[)\]]", re.IGNORECASE)
_CLOCK = re.compile(r"[(\[]?\b(?:(hh?:(?:mm|min)(?::ss)?)|(?:mm?|min):(?:ss|sec|sek))\b[)\]]?", re.IGNORECASE)
_FRACTION = re.compile(rf"\b1/(100?0?) ?(?={_WORD})")
_EACH = re.compile(r"\b(?:each|ea)\b", re.IGNORECASE)


class Measure(NamedTuple):
    """A number counts `scale` times the `unit`, for `per` pieces or `PER_ORDER`. None is not said.

    If it `is_rate`, the numbers are pieces per unit. If it `is_clock`, the 1 of 1:30 is in that unit.
    """

    unit: str | None = None
    per: float | None = None
    scale: float = 1
    is_rate: bool = False
    is_clock: bool = False

    def over(self, other: "Measure") -> "Measure":
        """This measure, with the `other` for what it does not say."""
        return (self if self.unit else other)._replace(per=other.per if self.per is None else self.per)

    def written(self) -> str:
        """A text from which `measure_of` reads it back."""
        unit = ("h:mm" if self.unit == "h" else "mm:ss") if self.is_clock else self.unit or ""
        fraction = "" if self.scale == 1 else f"1/{round(1 / self.scale)} "
        per = "" if self.per is None else f"/{self.per:.0f} pcs" if self.per else "/order"
        return f"pcs/{unit}" if self.is_rate else fraction + unit + per

    def described(self) -> str:
        """What to add to the meaning of a column, such as `, in min per piece`."""
        if self.is_rate:
            return f", in pieces per {self.unit}"
        unit = f", in {self.unit}" if self.scale == 1 else f", in units of {self.scale:g} {self.unit}"
        usual: dict[float | None, str] = {None: "", PER_ORDER: " per order", 1: " per piece"}
        return (unit if self.unit else "") + usual.get(self.per, f" per {self.per or 0:g} pieces")


UNSAID = Measure()


def unit_named(word: str) -> str | None:
    return _units().get(fold(word))


@lru_cache(maxsize=4096)
def split_measure(text: str) -> tuple[str, Measure]:
    """`Run time (min/pc)` is the `Run time`, in minutes per one piece. A remark such as (optional) is dropped."""
    text = text[:300].translate(_NARROW)
    text = _REMARK.sub(" ", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", text))
    if rate := _split_rate(text):
        return rate
    fraction = _FRACTION.search(text)
    scale = 1 / int(fraction[1]) if fraction else 1
    rest, per = _split_per(_FRACTION.sub("", text))
    if clock := _CLOCK.search(rest):
        return _CLOCK.sub("", rest).strip(), Measure("h" if clock[1] else "min", per, is_clock=True)
    rest, unit = _split_unit(rest)
    if fraction and not unit:
        return text, UNSAID
    return rest.strip(), Measure(unit, per, scale)


def measure_of(text: str) -> Measure | None:
    """The measure that is all of the text, such as `h`, `[min]` or `s/100 pcs`."""
    rest, measure = split_measure(text)
    return measure if measure != UNSAID and not fold(rest) else None


def declared_measure(text: str) -> Measure:
    """The `unit` of a line in [columns], which may be a multiple, such as `8 h` for a working day."""
    multiple = re.fullmatch(r"(\d*\.?\d+) *([^\W\d].*)", text.strip())
    measure = measure_of(multiple[2] if multiple else text)
    if measure is None or (multiple and not (measure.unit and float(multiple[1]))):
        raise unknown("unit", text, ["s", "min", "h", "d", "min/pc", "pcs/h", "8 h", "mm:ss"])
    return measure._replace(scale=float(multiple[1])) if multiple else measure


def _split_rate(text: str) -> tuple[str, Measure] | None:
    """A rate is `pcs/h`, or any goods per hour beside a word such as `Speed`."""
    for found in _rate_phrase().finditer(text):
        others = re.findall(r"[^\W_]+", text.replace(found[0], " "))
        is_goods = found[1].endswith(("s", "en")) and any(is_word(word, "rates") for word in others)
        if (is_goods or is_word(found[1], "pieces")) and (unit := unit_named(found[2])):
            return " ".join(word for word in others if not is_word(word, "rates")), Measure(unit, 1, is_rate=True)
    return None


def _split_per(text: str) -> tuple[str, float | None]:
    for found in _per_phrase().finditer(text):
        rest = text[: found.start()] + text[found.end() :]
        count = int(re.sub(r"\D", "", found[1] or "1"))
        if found[2] == "M":  # a thousand to a printer, and a metre to others
            continue
        if found[2] and is_word(found[2], "orders"):
            return rest, PER_ORDER
        if count and (is_word(found[2], "pieces") if found[2] else found[1]):
            return rest, count
    return (_EACH.sub("", text), 1) if _EACH.search(text) else (text, None)


def _split_unit(text: str) -> tuple[str, str | None]:
    for pattern in (_IN_BRACKETS, _AT_THE_END, _AT_THE_START):
        for found in pattern.finditer(text):
            rest = text[: found.start()] + text[found.end() :]
            is_letter = found[1] in "jJ" and pattern is not _IN_BRACKETS and fold(rest)  # as in "Line J"
            if (unit := unit_named(found[1])) and not is_letter:
                return rest, unit
    for found in _rate_phrase().finditer(text):  # such as h/pallet, of which the quantity may or may not be the number
        if unit := unit_named(found[1]):
            return text.replace(found[0], " "), unit
    return text, None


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

"""Reads dates as people write them, and turns them into the shop's time."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from functools import cache

from ...model import InputError, Shop
from ...model.errors import require_number
from ...model.shop import SECONDS_PER_UNIT
from ..options import shown
from .words import LANGUAGES, fold, listed

_CLOCK = re.compile(
    r"(?:t|,?\s+(?:at\s+)?)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*([ap]\.?m\.?)?|\s*([ap]m))"
    r"\s*(z|utc|gmt|[+-]\d\d(?::?\d\d)?)?$"
)
_DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_ZONE = "has a time zone, but times are the shop's wall clock; leave it out"

Readings = dict[str, date]  # by the order of day and month that each needs; "any" if the text leaves no doubt


def parse_time(text: str, shop: Shop, *, end_of_day: bool = False) -> float:
    """A number, or an ISO date or date-time, as a time of the shop. A bare date is that day's start, or its end."""
    try:
        number = float(text)
    except ValueError:
        return to_time(text, shop, end_of_day=end_of_day)
    require_number("a time", number, signed=True)
    return number


def to_time(value: float | str | date | time, shop: Shop, *, end_of_day: bool = False) -> float:
    if isinstance(value, str):
        value = iso_date(value)
    if isinstance(value, time):
        raise InputError(f"{value} is a time of day; give its date too")
    if isinstance(value, datetime):
        if value.tzinfo is not None:
            raise InputError(f"{value} {_ZONE}")
        return shop.to_time(value)
    if isinstance(value, date):
        midnight = shop.to_time(datetime.combine(value, time()))
        return round(midnight + SECONDS_PER_UNIT["d"] / SECONDS_PER_UNIT[shop.time_unit], 6) if end_of_day else midnight
    return value


def iso_date(text: str) -> date:
    """A date that is written year first, with or without a time."""
    found = readings(text) if re.match(r"\s*\d{4}\D", text) else {}
    if "any" not in found:
        raise InputError(f"{shown(text)} is neither a number nor a date such as 2027-01-04 or 2027-01-04T06:00")
    return found["any"]


def readings(text: str) -> Readings:
    """Every date that the text can mean; none if it is no date."""
    plain = " ".join(text[:100].lower().removesuffix(" uhr").split())
    clock = _CLOCK.search(plain)
    day = plain[: clock.start()] if clock else plain
    if weekday := _weekday().match(day):
        day = day[weekday.end() :]
    found: Readings = {}
    for order, (year, month, number) in _days(day).items():
        try:
            found[order] = date(year + 2000 if year < 100 else year, month, number)
            if clock:
                found[order] = _with_clock(found[order], clock)
        except (ValueError, OverflowError):
            found.pop(order, None)
    if found and clock and clock[7]:
        raise InputError(f"{shown(text)} {_ZONE}")
    return found


def date_order(texts: Iterable[str]) -> str | None:
    """The order of day and month that some of the texts prove and none contradicts.

    Without proof, dates with dots have the day first: nobody writes 12.31.2027.
    """
    proven, dotted = set[str](), True
    for text in texts:
        try:
            found = readings(text)
        except InputError:
            continue
        if found and "any" not in found:
            dotted = dotted and bool(re.search(r"\d\. ?\d+\. ?\d", text))
            if len(found) == 1:
                proven.update(found)
    if proven:
        return proven.pop() if len(proven) == 1 else None
    return "dmy" if dotted else None


def from_number(number: float) -> date | None:
    """The day that a spreadsheet means by 46391, or a database by 20270104. A fraction is the time of day."""
    try:
        if number > 10_000_000:
            return date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
        moment = _DAY_ZERO + timedelta(seconds=round(number * SECONDS_PER_UNIT["d"]))
    except (ValueError, OverflowError):
        return None
    return moment.date() if number == int(number) else moment


@cache
def _weekday() -> re.Pattern[str]:
    return re.compile(rf"(?:{'|'.join(listed('weekdays'))})[^\W\d]*\.?,?\s+")


@cache
def _months() -> list[str]:
    """For each month its names, folded, with a space before each."""
    spellings = zip(*(listed("months", language) for language in LANGUAGES), strict=True)
    return ["".join(f" {fold(name)}" for name in " ".join(names).split()) for names in spellings]


def _days(text: str) -> dict[str, tuple[int, int, int]]:
    if numeric := _NUMERIC.fullmatch(re.sub("[年月]", "-", text).removesuffix("日")):
        first, second, third = int(numeric[1]), int(numeric[3]), int(numeric[4])
        if len(numeric[1]) == 4:
            return {"any": (first, second, third)}
        return {"dmy": (third, second, first), "mdy": (third, first, second)} if len(numeric[4]) in (2, 4) else {}
    words = re.findall(r"[^\W\d]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\bde\b", "", text))
    names, numbers = [word for word in words if not word.isdecimal()], [word for word in words if word.isdecimal()]
    if len(names) != 1 or len(numbers) != 2 or len(names[0]) < 3:
        return {}
    months = [number for number, row in enumerate(_months(), 1) if f" {fold(names[0])}" in row]
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return {"any": (int(year), months[0], int(day))} if len(months) == 1 and len(year) in (2, 4) else {}


def _with_clock(day: date, clock: re.Match[str]) -> datetime:
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    if half := clock[5] or clock[6]:
        if hour > 12:
            raise ValueError(hour)
        hour = hour % 12 + (12 if half.startswith("p") else 0)
    if (hour, minute, second) == (24, 0, 0):
        return datetime.fromordinal(day.toordinal() + 1)
    return datetime.combine(day, time(hour, minute, second, int((clock[4] or "").ljust(6, "0")[:6])))

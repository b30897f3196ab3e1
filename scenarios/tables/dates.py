"""Reads dates as people write them, and turns them into the shop's time."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache

from ...model import InputError, Shop
from ...model.errors import require_number
from ...model.shop import SECONDS_PER_UNIT
from ..options import shown
from .words import fold

_LANGUAGES = ("en", "de", "fr", "es")

_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-][01]\d:[0-5]\d)?)?", re.ASCII)
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_CLOCK = re.compile(
    r"(?:t|,?\s+(?:at\s+)?)(\d\d?(?::\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?|\s*[ap]m)"
    r"\s*(?:z|utc|gmt|[+-][01]\d(?::?[0-5]\d)?)?)$"
)
_WEEKDAY = re.compile(r"([^\W\d]+)\.?,? ")
_CHINESE = str.maketrans("年月", "--", "日")
_FILLERS = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(del?|of)\b")

_DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet
_CENTURY = 2000  # of a year with two digits

Readings = dict[str, date]  # by the order that each needs, such as "dmy"; "any" if the text leaves no doubt


def parse_time(text: str, shop: Shop, *, end_of_day: bool = False) -> float:
    """A number, or an ISO date or date-time, as a time of the shop. A bare date is that day's start, or its end."""
    try:
        number = float(text)
    except ValueError:
        return to_time(text, shop, end_of_day=end_of_day)
    require_number("a time", number, signed=True)
    return number


def to_time(value: float | str | date | time, shop: Shop, *, end_of_day: bool = False) -> float:
    """Return a number as it is, and a date as a time of the shop. A bare date is that day's start, or its end."""
    if isinstance(value, str):
        value = iso_date(value)
    if isinstance(value, time):
        raise InputError(f"{value} is a time of day; give its date too")
    if isinstance(value, datetime):
        if value.tzinfo is not None:
            raise InputError(f"{value} has a time zone, but times are the shop's wall clock; leave it out")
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
    """Return every date that the text can mean, and none if it is no date. One with a time zone is aware."""
    if iso := _ISO.fullmatch(text):
        with suppress(ValueError):  # 24:00 is read below
            return {"any": datetime.fromisoformat(text) if iso[1] else date.fromisoformat(text)}
    if text.isdecimal() or len(text) > 100:
        return {}
    plain = " ".join(text.lower().split()).removesuffix(" uhr").translate(_CHINESE)
    clock = _CLOCK.search(plain)
    if clock is None:
        return dict(_days(plain))
    try:
        return {order: _at(day, clock[1]) for order, day in _days(plain[: clock.start()]).items()}
    except (ValueError, OverflowError):
        return {}


def from_number(number: float) -> date | None:
    """The day that a spreadsheet means by 46391, or a database by 20270104. A fraction is the time of day."""
    try:
        if number > 10_000_000:
            return date(int(number) // 10_000, int(number) // 100 % 100, int(number) % 100)
        moment = _DAY_ZERO + timedelta(seconds=round(number * SECONDS_PER_UNIT["d"]))
    except (ValueError, OverflowError):
        return None
    return moment.date() if number == int(number) else moment


@lru_cache(maxsize=4096)
def _days(text: str) -> Readings:
    """Return the readings of a date without a time. A weekday may come before it."""
    found = {}
    for order, (year, month, day) in _orders(text).items():
        if len(year) in (2, 4) and len(day) <= 2:
            with suppress(ValueError):
                found[order] = date(int(year) + (_CENTURY if len(year) == 2 else 0), int(month), int(day))
    if not found and (weekday := _WEEKDAY.match(text)) and fold(weekday[1]) in _weekdays():
        return _days(text[weekday.end() :])
    return found


def _orders(text: str) -> dict[str, tuple[str, str, str]]:
    """Return the year, month and day under each order. dateutil would swap those that do not fit, or fill them in."""
    if numeric := _NUMERIC.fullmatch(text):
        first, second, third = numeric.group(1, 3, 4)
        if len(first) == 4:
            return {"any": (first, second, third)}
        return {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
    names = re.findall(r"[^\W\d]+", _FILLERS.sub("", text))
    numbers = re.findall(r"\d+", text)
    if len(names) != 1 or len(numbers) != 2 or len(names[0]) < 3 or fold(names[0]) not in _months():
        return {}
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return {"any": (year, str(_months()[fold(names[0])]), day)}


def _at(day: date, clock: str) -> datetime:
    """Return that time of the day, of which 24:00 is the end."""
    if re.match(r"24:00(:00(\.0+)?)?(?![\d:.,])", clock):
        return _at(day + timedelta(days=1), "00" + clock[2:])
    return datetime.combine(day, _time_of_day(clock))


@lru_cache(maxsize=4096)
def _time_of_day(clock: str) -> time:
    from dateutil.parser import parse

    moment: datetime = parse(re.sub(r"\.(?!\d)", "", clock.upper()), default=_DAY_ZERO)
    return moment.timetz()


@cache
def _months() -> dict[str, int]:
    """Return the month for each name, and for each beginning of three letters or more that no other month shares."""
    from babel.dates import get_month_names

    months = defaultdict(set, mrz={3})  # as German Windows writes it
    for language in _LANGUAGES:
        for month, name in get_month_names("wide", locale=language).items():
            for length in range(3, len(name) + 1):
                months[fold(name[:length])].add(month)
    return {beginning: found.pop() for beginning, found in months.items() if len(found) == 1}


@cache
def _weekdays() -> set[str]:
    """Return the names of the weekdays, and their beginnings of two letters or more."""
    from babel.dates import get_day_names

    names = [name for language in _LANGUAGES for name in get_day_names("wide", locale=language).values()]
    return {fold(name[:length]) for name in names for length in range(2, len(name) + 1)}

"""Resolves a scenario's shifts, holidays and maintenance into one calendar for each machine."""

import re
from collections.abc import Sequence
from datetime import date, time
from typing import NamedTuple

from ...model import Calendar, InputError, Shop
from ...model.calendar import Window
from ...model.errors import unknown
from ...model.notes import note
from ...model.shop import SECONDS_PER_UNIT
from ..options import at, shown
from ..tables.dates import to_time
from .keys import CalendarKeys, ShiftKeys, WindowKeys

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY = SECONDS_PER_UNIT["d"]


class Layer(NamedTuple):
    """What the shop, a stage or a machine says about working time."""

    calendar: Calendar
    sets_shifts: bool


def read_layer(keys: CalendarKeys | None, clock: Shop) -> list[Layer]:
    """No layer, or one. `clock` is any shop with the right unit and start."""
    if keys is None:
        return []
    with at("calendar"):
        with at("shifts"):
            shifts, period = read_shifts(keys.shifts or [], keys.period, clock)
        if keys.period is not None and not keys.shifts:
            note(f"A calendar has a period of {keys.period} but no shifts, so the period has no effect.", minor=True)
        closed = _windows("holidays", keys.holidays, clock) + _windows("maintenance", keys.maintenance, clock)
        calendar = Calendar(shifts, period, closed, _windows("outages", keys.outages, clock))
    return [Layer(calendar, keys.shifts is not None)]


def combine(layers: Sequence[Layer]) -> Calendar | None:
    """From the most general layer to the most specific: the last shifts win, and closed periods add up."""
    if len(layers) <= 1:
        return layers[0].calendar if layers else None
    pattern = next((layer.calendar for layer in reversed(layers) if layer.sets_shifts), Calendar())
    closed = tuple(window for layer in layers for window in layer.calendar.closed)
    outages = tuple(window for layer in layers for window in layer.calendar.outages)
    return Calendar(pattern.shifts, pattern.period, closed, outages)


def _windows(key: str, windows: Sequence[WindowKeys], clock: Shop) -> tuple[Window, ...]:
    made = []
    for number, window in enumerate(windows, 1):
        with at(f"{key}[{number}]"):
            made.append((to_time(window.begin, clock), to_time(window.end, clock, end_of_day=True)))
            if made[-1][1] <= made[-1][0]:
                raise InputError(f"it must end after it starts, not run from {window.begin} to {window.end}")
    return tuple(made)


def is_weekly(shift: ShiftKeys) -> bool:
    """Whether it is given by days of the week or a time of day, rather than by numbers or dates."""
    is_time_of_day = isinstance(shift.begin, time) or bool(re.match(r"\s*\d\d?:", str(shift.begin)))
    return is_time_of_day or shift.days is not None


def read_shifts(
    shifts: Sequence[ShiftKeys], period: float | None, clock: Shop
) -> tuple[tuple[Window, ...], float | None]:
    if period is not None or not shifts:
        if any(shift.days or not isinstance(t, int | float) for shift in shifts for t in (shift.begin, shift.end)):
            raise InputError("with a period, shifts are numbers and have no days; for weekly shifts, leave it out")
        return tuple((to_time(shift.begin, clock), to_time(shift.end, clock)) for shift in shifts), period
    hours = [(_seconds(shift.begin), _seconds(shift.end)) for shift in shifts]
    start, unit = clock._origin, SECONDS_PER_UNIT[clock.time_unit]
    into_week = start.weekday() * _DAY + _seconds(start.time())
    windows = []
    for shift, (begin, end) in zip(shifts, hours, strict=True):
        for day in _weekdays(shift.days):
            opens = (day * _DAY + begin - into_week) % (7 * _DAY)
            windows.append((round(opens / unit, 6), round((opens + ((end - begin) % _DAY or _DAY)) / unit, 6)))
    return tuple(sorted(windows)), 7 * _DAY / unit


def _seconds(value: float | str | date | time) -> int:
    """A time of day, in seconds after midnight."""
    if isinstance(value, time):
        return value.hour * 3600 + value.minute * 60 + value.second
    found = re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", value.strip()) if isinstance(value, str) else None
    if found and (seconds := int(found[1]) * 3600 + int(found[2]) * 60 + int(found[3] or 0)) <= _DAY:
        return seconds
    raise InputError(f'{shown(value)} is not a time of day such as "06:00"; shifts given as numbers need a period')


def _weekdays(days: Sequence[str] | None) -> list[int]:
    """Monday is 0. A range may wrap round the weekend, as in sun-thu."""
    chosen: set[int] = set()
    for part in ",".join(["mon-sun"] if days is None else days).replace("–", "-").split(","):
        first, _, last = part.partition("-")
        begin, end = _weekday(first), _weekday(last or first)
        chosen.update((begin + step) % 7 for step in range((end - begin) % 7 + 1))
    return sorted(chosen)


def _weekday(name: str) -> int:
    name = name.strip().lower()
    for number, day in enumerate(_DAYS):
        if len(name) >= 2 and day.startswith(name):
            return number
    raise unknown("day", name, [day[:3] for day in _DAYS])

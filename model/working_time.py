"""The time in which several calendars all work, such as those of a machine and its pools. All is in ticks."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from .calendar import Calendar, TickWindow
from .ticks import NEVER

MOST_SHIFTS = 20_000  # that are looked through, where periods take longer than that to repeat together


class ShiftPattern(NamedTuple):
    """The stretches of working time that shifts leave once closed periods and outages are over."""

    longest: int
    mean_length: float
    share: float  # of all time
    period: int


class WorkingTime:
    """Without calendars, it is all time. If their shifts never meet, it has no stretches."""

    def __init__(self, calendars: Iterable[Calendar] = ()) -> None:
        self.calendars = tuple(calendars)

    @cached_property
    def period(self) -> int:
        """After which all shifts repeat."""
        return math.lcm(*(each._period for each in self.calendars if each._pattern))

    @cached_property
    def pattern(self) -> ShiftPattern:
        shifts = WorkingTime(Calendar(each.shifts, each.period) for each in self.calendars if each._pattern)
        if not shifts.calendars:
            return ShiftPattern(NEVER, NEVER, 1, NEVER)
        shortest = min(each._period // len(each._pattern) for each in shifts.calendars)
        longest = max(each._period for each in shifts.calendars)
        end = min(self.period, MOST_SHIFTS * shortest) + longest
        stretches = list(shifts._stretches(0, end))
        if not stretches:
            return ShiftPattern(0, 0, 0, self.period)
        lengths = [closes - opens for opens, closes in stretches]
        worked = sum(min(closes, end) - opens for opens, closes in stretches)
        return ShiftPattern(max(lengths), sum(lengths) / len(lengths), worked / end, self.period)

    @cached_property
    def longest_stretch(self) -> int:
        """The most work that can be done without a pause, once closed periods and outages are over."""
        return self.pattern.longest

    def stretches(self, begin: int, end: int = NEVER) -> Iterator[TickWindow]:
        """The stretches of working time from `begin` on that open before `end`. Shifts that touch are one stretch."""
        if end >= NEVER and len(self.calendars) > 1 and not self.longest_stretch:
            return iter(())  # the search for the first one would never end
        return self._stretches(begin, end)

    def _stretches(self, begin: int, end: int) -> Iterator[TickWindow]:
        opens = closes = begin
        while (window := self._next_window(closes, max(end, closes + (closes > opens)))) is not None:
            if window[0] > closes:
                if closes > opens:
                    yield opens, closes
                opens = window[0]
            closes = window[1]
        if closes > opens:
            yield opens, closes

    def end_of(self, begin: int, work: int) -> int:
        """When `work` that may begin at `begin`, and may pause, is done."""
        if self.calendars and work > 0:
            for opens, closes in self.stretches(begin):
                if opens + work <= closes:
                    return opens + work
                work -= closes - opens
        return begin + work

    def first_fit(self, begin: int, work: int) -> int:
        """The earliest start of `work` that cannot pause; NEVER if it fits in no stretch."""
        if work > self.longest_stretch:
            return NEVER
        return next((opens for opens, closes in self.stretches(begin) if opens + work <= closes), NEVER)

    def between(self, begin: int, end: int) -> int:
        """How much of the time from `begin` to `end` is working time."""
        if not self.calendars:
            return max(0, min(end, NEVER) - begin)
        if len(self.calendars) == 1:
            return self.calendars[0]._worked(end) - self.calendars[0]._worked(begin)
        return sum(min(closes, end) - opens for opens, closes in self.stretches(begin, end))

    def _next_window(self, tick: int, limit: int) -> TickWindow | None:
        while tick < min(limit, NEVER):
            windows = [next(each._windows(tick)) for each in self.calendars] or [(tick, NEVER)]
            tick, closes = max(opens for opens, _ in windows), min(closes for _, closes in windows)
            if tick < min(closes, limit):
                return tick, closes
        return None

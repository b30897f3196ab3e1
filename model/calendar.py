"""When a machine or a pool works: repeating shifts, less closed periods and outages."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import InitVar, dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

from .errors import InputError, require_number
from .plain_numbers import make_plain, plain
from .ticks import NEVER, to_ticks, to_time

Window = tuple[float, float]
TickWindow = tuple[int, int]


@dataclass(frozen=True)
class Calendar:
    """Working time, as (from, to) windows in the shop's time unit.

    `shifts` repeat every `period`, in both directions, so a shift may run past the period's end. Without shifts the
    machine works round the clock. It never works during `closed` (holidays, maintenance) or `outages` (breakdowns).
    As in a file, a window may be a mapping with `from` and `to`, and `holidays` and `maintenance` add to `closed`.
    """

    shifts: tuple[Window, ...] = ()
    period: float | None = None
    closed: tuple[Window, ...] = ()
    outages: tuple[Window, ...] = ()
    holidays: InitVar[tuple[Window, ...]] = ()
    maintenance: InitVar[tuple[Window, ...]] = ()

    def __post_init__(self, holidays: tuple[Window, ...], maintenance: tuple[Window, ...]) -> None:
        make_plain(self)
        for name, more in (("shifts", ()), ("closed", (*holidays, *maintenance)), ("outages", ())):
            windows = tuple(_window(name, window) for window in (*getattr(self, name), *more))
            object.__setattr__(self, name, windows)
            for begin, end in windows:
                require_number(f"the start of a window in {name}", begin, signed=True)
                require_number(f"the end of a window in {name}", end, signed=True)
                if to_ticks(end) <= to_ticks(begin):
                    raise InputError(f"a window in {name} must end after it starts, not run from {begin} to {end}")
        if self.shifts:
            if self.period is None:
                raise InputError("shifts need the period after which they repeat")
            require_number("the period of the shifts", self.period, positive=True)
            if not self._period:
                raise InputError(f"the period of the shifts, {self.period}, is shorter than a tick")

    def working_time(self, begin: float, end: float) -> float:
        """How much of the time from `begin` to `end` is working time."""
        return to_time(self._worked(to_ticks(end)) - self._worked(to_ticks(begin)))

    def time_off(self, begin: float, end: float) -> list[Window]:
        """The windows from `begin` to `end` in which the machine does not work."""
        gaps, cursor, last = [], to_ticks(begin), to_ticks(end)
        for opens, closes in self._windows(cursor):
            if cursor < min(opens, last):
                gaps.append((to_time(cursor), to_time(min(opens, last))))
            cursor = closes
            if cursor >= last:
                break
        return gaps

    def _windows(self, tick: int) -> Iterator[TickWindow]:
        """The working windows from `tick` on, without end."""
        stop = bisect_right(self._stops, tick, key=lambda window: window[1])
        while True:
            opens, closes = self._next_shift(tick)
            while stop < len(self._stops) and self._stops[stop][1] <= opens:
                stop += 1
            stop_begins, stop_ends = self._stops[stop] if stop < len(self._stops) else (NEVER, NEVER)
            if stop_begins <= opens:
                tick = stop_ends
                continue
            tick = min(closes, stop_begins)
            yield opens, tick
            if tick == NEVER:
                return

    def _after(self, tick: int, work: int) -> int:
        """When `work` ticks of work that may begin at `tick` are done."""
        for opens, closes in self._windows(tick) if work > 0 else ():
            if opens + work <= closes:
                return opens + work
            work -= closes - opens
        return tick

    def _next_shift(self, tick: int) -> TickWindow:
        if not self._pattern:
            return tick, NEVER
        base = tick - tick % self._period
        for opens, closes in self._pattern:
            if base + closes > tick:
                return max(tick, base + opens), base + closes
        opens, closes = self._pattern[0]
        return base + self._period + opens, base + self._period + closes

    def _on_shift(self, tick: int) -> int:
        """Ticks of shift time between 0 and `tick`."""
        if not self._pattern:
            return tick
        periods, rest = divmod(tick, self._period)
        return sum(periods * (b - a) + min(max(rest - a, 0), b - a) for a, b in self._pattern)

    def _worked(self, tick: int) -> int:
        passed = bisect_right(self._stops, tick, key=lambda window: window[1])
        if passed < len(self._stops):
            tick = min(tick, self._stops[passed][0])
        return self._on_shift(tick) - self._lost[passed]

    @cached_property
    def _period(self) -> int:
        return to_ticks(self.period or 0)

    @cached_property
    def _pattern(self) -> list[TickWindow]:
        """The shifts folded into one period and merged; empty if they leave no gap."""
        pieces = []
        for begin, end in self.shifts:
            opens = to_ticks(begin) % self._period
            closes = opens + min(to_ticks(end) - to_ticks(begin), self._period)
            pieces += [(opens, min(closes, self._period)), (0, closes - self._period)]
        pattern = _merged(piece for piece in pieces if piece[0] < piece[1])
        return [] if pattern == [(0, self._period)] else pattern

    @cached_property
    def _share(self) -> float:
        """The share of all time that the shifts cover."""
        return self._on_shift(self._period) / self._period if self._pattern else 1

    @cached_property
    def _stops(self) -> list[TickWindow]:
        return _merged((to_ticks(begin), to_ticks(end)) for begin, end in self.closed + self.outages)

    @cached_property
    def _lost(self) -> list[int]:
        return list(accumulate((self._on_shift(b) - self._on_shift(a) for a, b in self._stops), initial=0))


def _window(name: str, window: Any) -> Window:
    try:
        begin, end = (window["from"], window["to"]) if isinstance(window, Mapping) else window
        if len(window) == 2 and not isinstance(begin, str):
            return plain(begin), plain(end)
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(
        f"a window in {name} has a from and a to in the shop's time unit, such as (0, 480), not {window!r}; "
        "weekdays and dates need a scenario file, or Shop.to_time"
    )


def _merged(windows: Iterable[TickWindow]) -> list[TickWindow]:
    merged: list[TickWindow] = []
    for begin, end in sorted(windows):
        if merged and begin <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((begin, end))
    return merged

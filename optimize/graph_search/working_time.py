"""How the graph, whose arcs have fixed lengths, deals with calendars.

Time is counted in the working time of the commonest shifts, so a calendar that all machines share costs nothing. A
machine's further time off is a *closure*, a node that is tied to its time, if there is little of it. Otherwise the
machine is taken to be slower in proportion. To let work flow around closures instead would put cliffs into the search.
"""

from collections import Counter
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model import Calendar, Machine
from ...model.ticks import NEVER, TICKS_PER_UNIT
from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.tables import Array, Tables

_HORIZONS = 4  # shifts are listed for so many times the horizon
_TASKS_PER_CLOSURE = 3  # with fewer tasks between two closures, too many of them have to pause

# Where shifts differ in length, a plan without slack stalls every evening. So each lag gains this share of the
# difference. It was set on generated shops with one and two shifts a day.
_SLACK = 0.2


class Closure(NamedTuple):
    machine: int
    begin: int
    end: int


class WorkingClock:
    """The time in which the graph counts, up to about `horizon` on the clock.

    `share` is how much of the clock's time that is, and `stretches` are by machine how many times as long work takes.
    """

    def __init__(self, numbered: NumberedProblem, tables: Tables, horizon: int) -> None:
        self._now = numbered.now
        self._horizon = horizon
        self._calendar = _commonest_calendar(numbered.machines)
        self.share = self._share(self._calendar)
        self.closures: list[Closure] = []
        self.stretches = np.ones(len(numbered.machines))
        self.is_exact = True
        option_counts = tables.tasks["end_option"] - tables.tasks["first_option"]
        loads = np.bincount(tables.options, (1 / option_counts).repeat(option_counts), len(numbered.machines))
        for number, machine in enumerate(numbered.machines):
            if loads[number] and (machine.calendar or Calendar()) != self._calendar:
                self._add_machine(number, machine.calendar or Calendar(), loads[number])
        shares = self.share / self.stretches
        shortest = numbered.machines[shares.argmin()].calendar
        self.slack = 0
        if shortest and shortest.shifts:
            self.slack = int(_SLACK * np.ptp(shares) * shortest._period / len(shortest.shifts))

    @cached_property
    def is_the_clock(self) -> bool:
        return self._calendar == Calendar()

    def worked(self, ticks: Array) -> Array:
        """Return these moments in working time."""
        if self.is_the_clock:
            return ticks
        opens, closes, before = self._windows
        window = (opens.searchsorted(ticks, "right") - 1).clip(0)
        return before[window] + (np.minimum(ticks, closes[window]) - opens[window]).clip(0)

    def on_the_clock(self, worked: Array) -> Array:
        """Return the moments at which work starts after so much working time."""
        if self.is_the_clock:
            return worked.copy()
        opens, _, before = self._windows
        window = (before.searchsorted(worked, "right") - 1).clip(0)
        return opens[window] + worked - before[window]

    @cached_property
    def _windows(self) -> tuple[Array, Array, Array]:
        """When each window opens and closes, and the working time before it. Far beyond the horizon, one never ends."""
        windows = []
        for opens, closes in self._calendar._windows(self._now):
            windows.append((opens, closes))
            if closes > _HORIZONS * self._horizon:
                break
        opens, closes = np.array(windows, np.int64).T
        before = self._calendar._worked(self._now) + np.append(0, (closes - opens)[:-1].cumsum())
        closes[-1] = NEVER
        return opens, closes, before

    def _add_machine(self, number: int, calendar: Calendar, tasks: float) -> None:
        base = self._calendar
        closures = []
        for begin, end in calendar._stops:
            if end > self._now and begin < self._horizon and base._worked(begin) < base._worked(end):
                closures.append(Closure(number, base._worked(max(begin, self._now)), base._worked(end)))
        is_few = len(closures) <= max(1, tasks / _TASKS_PER_CLOSURE)
        if is_few:
            self.closures += closures
            calendar = replace(calendar, closed=base.closed, outages=base.outages)
        self.stretches[number] = self.share / self._share(calendar)
        self.is_exact = self.is_exact and is_few and not closures and self.stretches[number] == 1

    def _share(self, calendar: Calendar) -> float:
        """Return how much of the time up to the horizon, or of one period if that is longer, is working time."""
        until = max(self._horizon, self._now + calendar._period, self._now + TICKS_PER_UNIT)
        return max(0.01, (calendar._worked(until) - calendar._worked(self._now)) / (until - self._now))


def _commonest_calendar(machines: tuple[Machine, ...]) -> Calendar:
    """Return the commonest shifts, with the time off that all machines on those shifts have."""
    calendars = [machine.calendar or Calendar() for machine in machines]
    ((shifts, period), _), *_ = Counter((calendar.shifts, calendar.period) for calendar in calendars).most_common()
    alike = [calendar for calendar in calendars if (calendar.shifts, calendar.period) == (shifts, period)]
    shared = set.intersection(*({*calendar.closed, *calendar.outages} for calendar in alike))
    closed = tuple(window for window in alike[0].closed if window in shared)
    outages = tuple(window for window in alike[0].outages if window in shared)
    return Calendar(shifts, period, closed, outages)

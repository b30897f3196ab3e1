"""Time as the exact model counts it: its unit, its horizon, and how long work pauses from each start."""

import math
from collections import defaultdict

import numpy as np

from ...model.working_time import WorkingTime
from ...sim.timing.tables import Array
from ..remaining_work import RemainingWork
from .horizon import last_listed_tick, last_useful_tick, objective_times


class Timeline:
    """The model counts in units of one `step`, the most ticks that divide all times, or of half a step.

    Halves are needed where a maximum lag meets a calendar. It can then pay to start one tick later than would end the
    work before a break, so that it ends just after it. An odd number of units stands for that: whole steps and a tick.

    If it `reaches_optimum`, an optimal schedule ends by the `horizon`, if there is any. `best` is the objective of a
    known schedule.
    """

    def __init__(self, work: RemainingWork, best: float = math.inf) -> None:
        self._now = work.numbered.now
        self.step = math.gcd(work.time_step, *objective_times(work))
        needs_halves = self.step > 1 and work.calendars and "max_lag" in work.numbered.features
        self.units_per_step = 2 if needs_halves else 1
        last_useful = last_useful_tick(work, best)
        self._last_tick = min(last_useful, last_listed_tick(work))
        self.horizon = self.units(self._last_tick)
        self.reaches_optimum = self._last_tick == last_useful
        self._stretches: dict[WorkingTime, Array] = {}
        self._starts: dict[tuple[WorkingTime, int], dict[int, list[int]]] = {}

    def units(self, ticks: int) -> int:
        steps, rest = divmod(ticks, self.step)
        return int(steps * self.units_per_step + (rest > 0))

    def ticks(self, units: int) -> int:
        steps, odd_tick = divmod(units, self.units_per_step)
        return steps * self.step + odd_tick

    def starts_by_pause(self, time: WorkingTime, work: int) -> dict[int, list[int]]:
        """Return, by how long so much work pauses in all, the starts from which it does.

        They are listed as the first and the last start of one range after another. All is in units.
        """
        if (time, work) not in self._starts:
            self._starts[time, work] = _starts_by_pause(self._stretches_of(time), work)
        return self._starts[time, work]

    def _stretches_of(self, time: WorkingTime) -> Array:
        if time not in self._stretches:
            stretches = time.stretches(self._now, self._last_tick) if time.longest_stretch else ()
            in_units = [(self.units(opens), self.units(min(closes, self._last_tick))) for opens, closes in stretches]
            self._stretches[time] = np.array(in_units, np.int64).reshape(-1, 2)
        return self._stretches[time]


def _starts_by_pause(stretches: Array, work: int) -> dict[int, list[int]]:
    """Count in working time, where the pause changes only if the first or the last unit of work enters a stretch."""
    opens, closes = stretches.T
    worked_before = np.concatenate([[0], np.cumsum(closes - opens)])
    idle_before = opens - worked_before[:-1]
    last_start = worked_before[-1] - work

    firsts = np.unique(np.concatenate([worked_before, worked_before - work + 1]))
    firsts = firsts[(firsts >= 0) & (firsts <= last_start)]
    lasts = np.append(firsts[1:] - 1, last_start)[: len(firsts)]
    idle_at_start = idle_before[np.searchsorted(worked_before, firsts, side="right") - 1]
    idle_at_end = idle_before[np.searchsorted(worked_before, firsts + work - 1, side="right") - 1]

    ranges = np.stack([idle_at_end - idle_at_start, firsts + idle_at_start, lasts + idle_at_start], axis=1)
    starts: dict[int, list[int]] = defaultdict(list)
    for pause, first, last in ranges.tolist():
        starts[pause] += [first, last]
    return dict(starts)

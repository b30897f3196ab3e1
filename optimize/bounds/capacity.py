"""Working time as bounds count it: when work is done at the earliest, and how much a group can have done by then."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...model.working_time import WorkingTime
from ...sim.timing.tables import Array

_MOST_STRETCHES = 30_000  # of all clocks together, which take about 0.2 s to write out
_ROUNDING = 1e-12  # the relative error of a long sum of floats


class Clock:
    """Stretches of working time, written out as they are needed. Past the last, all time works, so a bound holds."""

    def __init__(self, time: WorkingTime, owner: "Clocks") -> None:
        self._coming, self._owner = time.stretches(owner.now) if time.longest_stretch else iter(()), owner
        self.opens, self.closes, self._worked = [owner.now], [owner.now], [0]

    def after(self, tick: int, work: int) -> int:
        """When `work` that may begin at `tick` is done."""
        if not work:
            return tick
        index = self.stretch_at(tick)
        total = self._worked[index] - self.closes[index] + max(tick, self.opens[index]) + work
        while self._worked[-1] < total:
            self._extend()
        index = bisect_left(self._worked, total, index)
        return self.closes[index] - (self._worked[index] - total)

    def fit(self, tick: int, work: int) -> int:
        """The first start from `tick` on of `work` that cannot pause."""
        while True:
            index = self.stretch_at(tick)
            if (start := max(tick, self.opens[index])) + work <= self.closes[index]:
                return start
            tick = self.closes[index]

    def stretch_at(self, tick: int) -> int:
        """The first that closes after `tick`."""
        while self.closes[-1] <= tick:
            self._extend()
        return bisect_right(self.closes, tick)

    def _extend(self) -> None:
        self._owner.stretches_left -= 1
        rest = self.closes[-1], NEVER
        opens, closes = next(self._coming, rest) if self._owner.stretches_left >= 0 else rest
        self.opens.append(opens)
        self.closes.append(closes)
        self._worked.append(self._worked[-1] + closes - opens)


class Clocks:
    """The clock of each working time; None if that is all time."""

    def __init__(self, now: int) -> None:
        self.now, self.stretches_left = now, _MOST_STRETCHES
        self._clocks: dict[object, Clock] = {}

    def of(self, time: WorkingTime) -> Clock | None:
        if time.calendars and (key := frozenset(time.calendars)) not in self._clocks:
            self._clocks[key] = Clock(time, self)
        return self._clocks[key] if time.calendars else None


class Lane(NamedTuple):
    """What serves one task at a time, such as a machine or a unit of a pool."""

    speed: float
    free: int
    clock: Clock | None = None


class Supply:
    """The work that some lanes can have done by each tick. It is exact until they have done `work` after `head`."""

    def __init__(self, lanes: Sequence[Lane], head: int, work: float) -> None:
        speed, kinds = sum(lane.speed for lane in lanes), Counter(lanes)
        each = int(work / speed) + 1
        horizon = max((lane.clock.after(max(head, lane.free), each) for lane in kinds if lane.clock), default=0)
        ticks, changes = [], []
        for lane, count in kinds.items():
            edges: Array = [lane.free]
            if lane.clock:
                last = lane.clock.stretch_at(horizon) + 1
                edges = np.stack([lane.clock.opens[:last], lane.clock.closes[:last]], 1).ravel()[:-1].clip(lane.free)
            ticks.append(edges)
            changes.append(lane.speed * count * (-1) ** np.arange(len(edges)))
        self._ticks, position = np.unique(np.concatenate(ticks).astype(float), return_inverse=True)
        self._rates = np.cumsum(np.bincount(position, np.concatenate(changes)))
        self._rates[self._rates < speed * _ROUNDING] = 0
        self._done = np.concatenate([[0], np.cumsum(np.diff(self._ticks) * self._rates[:-1])])

    def by(self, ticks: Array) -> Array:
        index = np.maximum(np.searchsorted(self._ticks, ticks, "right") - 1, 0)
        return self._done[index] + self._rates[index] * np.maximum(ticks - self._ticks[index], 0)

    def when(self, work: Array) -> Array:
        """A tick before which so much is not done. No rounding error carries it over a break."""
        work = np.maximum(work * (1 - _ROUNDING) - 1e-3, 0)
        index = np.maximum(np.searchsorted(self._done, work) - 1, 0)
        return self._ticks[index] + (work - self._done[index]) / np.maximum(self._rates[index], 1e-300)

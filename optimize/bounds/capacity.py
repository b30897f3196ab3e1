"""Capacity over time, as bounds count it: when work is done at the earliest, and how much is done by then."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...model.working_time import WorkingTime
from ...sim.timing.tables import Array

_MOST_STRETCHES = 30_000  # of all working hours together, which take about 0.2 s to list
_ROUNDING = 1e-12  # the relative error of a long sum of floats


class WorkingHours:
    """The stretches of a working time, listed as far as they are asked for.

    Once the cache's allowance of stretches is used up, all further time counts as working time. That only relaxes the
    problem, so bounds still hold.
    """

    def __init__(self, time: WorkingTime, cache: "WorkingHoursCache") -> None:
        self.longest_stretch = time.longest_stretch
        self._unlisted = time.stretches(cache.now) if time.longest_stretch else iter(())
        self._cache = cache
        self.opens = [cache.now]
        self.closes = [cache.now]
        self._worked = [0]  # by stretch, the working time from now to its close

    def end_of(self, tick: int, work: int) -> int:
        """Return when `work` that may begin at `tick`, and may pause, is done."""
        if not work:
            return tick
        index = self.stretch_at(tick)
        left_in_stretch = self.closes[index] - max(tick, self.opens[index])
        if work <= left_in_stretch:
            return self.closes[index] - left_in_stretch + work
        total = self._worked[index] - left_in_stretch + work
        while self._worked[-1] < total:
            self._list_next()
        index = bisect_left(self._worked, total, index)
        return self.closes[index] - (self._worked[index] - total)

    def first_fit(self, tick: int, work: int) -> int:
        """Return the first start, from `tick` on, of non-interruptible `work`."""
        while True:
            index = self.stretch_at(tick)
            start = max(tick, self.opens[index])
            if start + work <= self.closes[index]:
                return start
            tick = self.closes[index]

    def stretch_at(self, tick: int) -> int:
        """Return the index of the first stretch that closes after `tick`."""
        while self.closes[-1] <= tick:
            self._list_next()
        return bisect_right(self.closes, tick)

    def _list_next(self) -> None:
        self._cache.stretches_left -= 1
        all_the_rest = self.closes[-1], NEVER
        opens, closes = next(self._unlisted, all_the_rest) if self._cache.stretches_left >= 0 else all_the_rest
        self.opens.append(opens)
        self.closes.append(closes)
        self._worked.append(self._worked[-1] + closes - opens)


class WorkingHoursCache:
    """Keeps one `WorkingHours` for each set of calendars, and limits how many stretches they list together."""

    def __init__(self, now: int) -> None:
        self.now = now
        self.stretches_left = _MOST_STRETCHES
        self._hours: dict[object, WorkingHours] = {}

    def of(self, time: WorkingTime) -> WorkingHours | None:
        """Return the hours of a working time, or None if that is all time."""
        if not time.calendars:
            return None
        key = frozenset(time.calendars)
        if key not in self._hours:
            self._hours[key] = WorkingHours(time, self)
        return self._hours[key]


class Server(NamedTuple):
    """What serves one task at a time, from when it is `free`: a machine, a cart, or a unit of a pool."""

    speed: float
    free: int
    hours: WorkingHours | None = None


class CumulativeCapacity:
    """The work that some servers can have done together by each tick, as a piecewise linear function.

    It is exact at least until they could have done `work` after `head`. Beyond that, they are taken to work all the
    time, so that only few stretches have to be listed.
    """

    def __init__(self, servers: Sequence[Server], head: int, work: float) -> None:
        total_speed = sum(server.speed for server in servers)
        counts = Counter(servers)
        time_on_each = int(work / total_speed) + 1
        ends = [server.hours.end_of(max(head, server.free), time_on_each) for server in counts if server.hours]
        horizon = max(ends, default=0)

        ticks = []
        rate_changes = []
        for server, count in counts.items():
            switches = _switching_times(server, horizon)
            ticks.append(switches)
            rate_changes.append(server.speed * count * (-1) ** np.arange(len(switches)))
        self._ticks, positions = np.unique(np.concatenate(ticks).astype(float), return_inverse=True)
        self._rates = np.cumsum(np.bincount(positions, np.concatenate(rate_changes)))
        self._rates[self._rates < total_speed * _ROUNDING] = 0
        self._done = np.concatenate([[0], np.cumsum(np.diff(self._ticks) * self._rates[:-1])])

    def work_by(self, ticks: Array) -> Array:
        """Return the work that can be done from the beginning up to each of the ticks."""
        index = np.maximum(np.searchsorted(self._ticks, ticks, "right") - 1, 0)
        return self._done[index] + self._rates[index] * np.maximum(ticks - self._ticks[index], 0)

    def time_for(self, work: Array) -> Array:
        """Return, for each amount of work from the beginning on, a tick before which it cannot be done."""
        work = np.maximum(work * (1 - _ROUNDING) - 1e-3, 0)  # or a rounding error could carry the end over a break
        index = np.maximum(np.searchsorted(self._done, work) - 1, 0)
        return self._ticks[index] + (work - self._done[index]) / np.maximum(self._rates[index], 1e-300)


def _switching_times(server: Server, horizon: int) -> Array:
    """Return the ticks at which the server begins and stops work in turn. After the `horizon`, it never stops."""
    if server.hours is None:
        return [server.free]
    count = server.hours.stretch_at(horizon) + 1
    stretches = np.stack([server.hours.opens[:count], server.hours.closes[:count]], axis=1)
    return stretches.ravel()[:-1].clip(server.free)

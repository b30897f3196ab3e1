"""Time as the exact model counts it: its unit, how far it reaches, and how long work pauses from each start."""

import math
from bisect import bisect_left
from collections import defaultdict
from itertools import islice

import numpy as np

from ...model.objective import MEAN, MOVED, TERMS, Outcome
from ...model.ticks import NEVER, to_ticks, to_time
from ...model.working_time import WorkingTime
from ...sim.timing.tables import Array
from ..remaining_work import MEASURES, RemainingWork, with_own_setup

_MOST_STRETCHES = 2_000_000  # times tasks: what the variables' domains hold, in about 200 MB


class Timeline:
    """A unit is the largest `step` that divides all times, or one of its two `parts`.

    Halves are needed where a greatest lag meets a calendar. It can then pay to start one tick later than would end the
    work before a break, so that it ends just after it. An odd number of units stands for that: a step, and a tick.

    If `is_whole`, an optimal schedule ends by the `horizon`, if there is any. `best` is the objective of a known one.
    """

    def __init__(self, work: RemainingWork, best: float = math.inf) -> None:
        self._work = work
        self.step = math.gcd(work.step, *_objective_times(work))
        self.parts = 2 if self.step > 1 and work.calendars and "max_lag" in work.numbered.features else 1
        needed = min(_serial_end(work), _latest_useful_end(work, best))
        self._end = min(needed, _reach(work))
        self.horizon, self.is_whole = self.units(self._end), self._end == needed
        self._stretches: dict[WorkingTime, Array] = {}
        self._pauses: dict[tuple[WorkingTime, int], dict[int, list[int]]] = {}

    def units(self, ticks: int) -> int:
        return int(ticks // self.step * self.parts + (ticks % self.step > 0))

    def ticks(self, units: int) -> int:
        return units // self.parts * self.step + units % self.parts

    def pauses(self, time: WorkingTime, length: int) -> dict[int, list[int]]:
        """By how long work of this length pauses in all, the starts from which it does, as first and last of ranges."""
        if (time, length) not in self._pauses:
            self._pauses[time, length] = _pauses(self._stretches_of(time), length)
        return self._pauses[time, length]

    def _stretches_of(self, time: WorkingTime) -> Array:
        if time not in self._stretches:
            stretches = time.stretches(self._work.numbered.now, self._end) if time.longest_stretch else ()
            bounds = [(self.units(opens), self.units(min(closes, self._end))) for opens, closes in stretches]
            self._stretches[time] = np.array(bounds, np.int64).reshape(-1, 2)
        return self._stretches[time]


def _pauses(stretches: Array, length: int) -> dict[int, list[int]]:
    # Count in working time. The pause changes wherever the first or the last unit of work enters another stretch.
    worked = np.concatenate([[0], np.cumsum(stretches[:, 1] - stretches[:, 0])])
    idle, last = stretches[:, 0] - worked[:-1], worked[-1] - length
    firsts = np.unique(np.concatenate([worked, worked - length + 1]))
    firsts = firsts[(firsts >= 0) & (firsts <= last)]
    before, after = (idle[np.searchsorted(worked, at, side="right") - 1] for at in (firsts, firsts + length - 1))
    lasts = np.append(firsts[1:] - 1, last)[: len(firsts)]
    starts: dict[int, list[int]] = defaultdict(list)
    for pause, *bounds in np.stack([after - before, firsts + before, lasts + before], axis=1).tolist():
        starts[pause] += bounds
    return dict(starts)


def _objective_times(work: RemainingWork) -> list[int]:
    goal, times = work.problem.goal, []
    if any(name in MEASURES and MEASURES[name].mark == "due" for name in goal.weights):
        times += [to_ticks(goal.permitted_tardiness), *(int(due) for due in work.numbered.dues if due < math.inf)]
    return times + _planned_starts(work)


def _planned_starts(work: RemainingWork) -> list[int]:
    return [to_ticks(row.start) for row in work.problem.state.planned] if MOVED in work.problem.goal.weights else []


def _serial_end(work: RemainingWork) -> int:
    """When all has ended if, after the last fixed moment, one thing is done at a time, each at the worst hour."""
    numbered = work.numbered
    moments = [*numbered.releases, *numbered.previous_ends, *_planned_starts(work)]
    moments += [status.free for status in numbered.machine_statuses()]
    moments += [max(task.constraints.release, task.constraints.pin) for task in numbered.tasks]
    moments += [calendar._stops[-1][1] for calendar in work.calendars if calendar._stops]
    settled = end = max(moments)
    # Tasks that are tied by greatest lags may each have to wait until all shifts come round again.
    period = WorkingTime(work.calendars).period if any(each._pattern for each in work.calendars) else 0
    tie = 2 * period if "max_lag" in numbered.features else 0
    worst: dict[WorkingTime, tuple[int, int]] = {}

    def longest(time: WorkingTime, length: int, is_uninterruptible: bool = False) -> int:
        if not length or not time.longest_stretch or time.longest_stretch == NEVER:
            return length
        if time not in worst:
            worst[time] = _shortest_stretch_and_longest_break(time, settled)
        stretch, pause = worst[time]
        return length + (time.period if is_uninterruptible else -(-length // stretch) * pause)

    for task in numbered.tasks:
        spans = []
        for machine, duration in task.durations.items():
            _, setup, processing, unbroken = work.conditions(task, machine)
            major = with_own_setup(task, numbered.specs[machine].major)
            spans.append(longest(setup, major) + longest(processing, duration, unbroken is not None))
        end += max(spans) + max((arc.lag for arc in work.arcs(task)), default=0) + tie + work.step
    return end


def _shortest_stretch_and_longest_break(time: WorkingTime, begin: int) -> tuple[int, int]:
    """Once only shifts are left. The first stretch is cut off by `begin`, and comes again whole."""
    stretches = list(islice(time.stretches(begin, begin + 3 * time.period), _MOST_STRETCHES // 100))
    opens, closes = np.array(stretches, np.int64).T
    return int((closes - opens)[1:].min()), int((opens[1:] - closes[:-1]).max())


def _latest_useful_end(work: RemainingWork, best: float) -> int:
    """A tick at which the end of any one job would cost more than `best`."""
    goal, jobs = work.problem.goal, work.numbered.jobs
    terms = [(name, TERMS[name], weight) for name, weight in goal.weights.items() if name in TERMS]
    dues = [math.inf if job.due is None else job.due for job in jobs]

    def cost(job: Outcome) -> float:
        total = 0.0
        for name, term, weight in terms:
            allowance = goal._allowance(name)
            total += weight * max(0.0, term.cost(job) / (len(jobs) if term.fold == MEAN else 1) - allowance)
        return total

    def is_too_late(steps: int) -> bool:
        end = to_time(steps * work.step)
        outcomes = (Outcome(end, jobs[job].release, dues[job], jobs[job].weight) for job in work.last_tasks)
        return all(cost(outcome) > best * (1 + 1e-9) + 1e-5 for outcome in outcomes)

    return work.step * bisect_left(range(NEVER // work.step), True, key=is_too_late)


def _reach(work: RemainingWork) -> int:
    """How far shifts can be written out."""
    shifts = sum(len(each._pattern) / each._period for each in work.calendars if each._pattern)  # in a tick
    if not shifts:
        return NEVER
    return work.numbered.now + int(_MOST_STRETCHES / shifts / len(work.numbered.tasks)) // work.step * work.step

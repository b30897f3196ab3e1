"""Each task as if its job had the shop to itself: how early it can run, what it holds, and what has to follow it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...model.demands import Conditions
from ...model.ticks import length_ticks
from ...sim.instance.tasks import NO_CONSTRAINTS, Task
from ...sim.timing.setups import AFTER_LAG, DURING_LAG, NONE, earliest_setup
from ...sim.timing.tables import Array, Tables
from ..remaining_work import RemainingWork, with_own_setup
from .capacity import Clock, Clocks
from .changeovers import Changeovers


class _Way(NamedTuple):
    """A task on one machine, in ticks. It holds the machine for its least setup and its duration, from `head` on."""

    begin: int  # of its setup
    head: int
    start: int
    end: int
    setup: int
    busy: int  # its setup and its duration
    work: float  # the same at speed 1
    span: int  # from the end of the job's previous operation to its own
    stay: int  # from the job's arrival to its own end


class Holding(NamedTuple):
    """At the least, a task holds so much of a pool for so long, and then has so much processing left."""

    head: int
    time: int
    amount: float
    rest: int
    task: int


class _Setting(NamedTuple):
    """What all tasks of one kind find on a machine."""

    conditions: Conditions
    setup: Clock | None
    processing: Clock | None
    unbroken: Clock | None


class SingleJobRelaxation:
    """`least` has the fields of a way as columns: by task, the least on any machine. `ends` go by job."""

    def __init__(self, work: RemainingWork, tables: Tables) -> None:
        self.work, self.numbered, self.tables = work, work.numbered, tables
        self.clocks, self.changeovers = Clocks(work.numbered.now), Changeovers(work, tables)
        self.holdings: dict[str, list[Holding]] = defaultdict(list)
        self._settings: dict[tuple[int, int], _Setting] = {}
        self._setups: dict[tuple[int, int], tuple[int, int]] = {}
        self._alike = self._first_alike()
        ends, least = list(self.numbered.previous_ends), np.zeros((len(tables.tasks), len(_Way._fields)))
        firsts, lasts = tables.jobs["first_task"].tolist(), tables.jobs["end_task"].tolist()
        for job in self.numbered.job_order:
            for task in self.numbered.tasks[firsts[job] : lasts[job]]:
                ways = list(self._ways(task, ends))
                if self.numbered.problem.shop.resources:
                    self._hold(task, ways)
                best = ways[0][1] if len(ways) == 1 else _Way(*map(min, *(way for _, way in ways)))
                least[task.index], ends[job] = best, best.end
        self.least: Any = _Way(*least.T)
        self.ends, self.jobs = np.array(ends, float), tables.tasks["job"].astype(np.int64)
        through = np.cumsum(self.least.span)
        self._tails = through[tables.jobs["end_task"][self.jobs] - 1] - through
        self._assemblies = list(self._assembly_arcs(firsts, lasts))

    def tails(self, marks: Array, with_assemblies: bool = True) -> Array:
        """By task, by how much more than its end some job ends past its mark: its own, or one that waits for it."""
        beyond = -np.asarray(marks, float)
        if with_assemblies and self._assemblies:
            by_job = beyond.tolist()
            for part, whole, span in self._assemblies:
                by_job[part] = max(by_job[part], span + by_job[whole])
            beyond = np.array(by_job)
        return self._tails + beyond[self.jobs]

    def _assembly_arcs(self, firsts: list[int], lasts: list[int]) -> Iterator[tuple[int, int, float]]:
        """Each part, a job that waits for it, and the least time between their ends; the last in the assembly first."""
        numbered = self.numbered
        for job in reversed(numbered.job_order) if "after" in numbered.features else ():
            if (first := firsts[job]) < lasts[job] and numbered.tasks[first].number == 1:
                for part in map(numbered.job_index.__getitem__, numbered.jobs[job].after):
                    lag = length_ticks(numbered.jobs[part].operations[-1].lag)
                    yield part, job, float(lag + self.least.stay[first] + self._tails[first])

    def _first_alike(self) -> list[int]:
        """By machine, the first on which every task of the same duration fares the same."""
        numbered, first = self.numbered, dict[object, int]()
        rows = zip(numbered.machines, numbered.specs, numbered.machine_statuses(), self.work.gaps, strict=True)
        keys = [(id(spec), m.speed, m.calendar, str(m.needs), status.family, gaps) for m, spec, status, gaps in rows]
        return [first.setdefault(key, machine) for machine, key in enumerate(keys)]

    def _ways(self, task: Task, ends: list[int]) -> Iterator[tuple[_Setting, _Way]]:
        previous_end, arrival = ends[task.job], max(ends[task.job] + task.lag, task.constraints.release)
        for arc in self.work.arcs(task) if task.number == 1 and self.numbered.jobs[task.job].after else ():
            end = arc.end if arc.task == NONE else ends[self.numbered.tasks[arc.task].job]
            previous_end, arrival = max(previous_end, end), max(arrival, end + arc.lag)
        for machine, duration in set(
            zip(map(self._alike.__getitem__, task.durations), task.durations.values(), strict=True)
        ):
            setting = self._settings.get((task.constraints.kind, machine)) or self._setting(task, machine)
            yield setting, self._way(task, machine, duration, setting, previous_end, arrival)

    def _setting(self, task: Task, machine: int) -> _Setting:
        conditions = self.work.conditions(task, machine)
        clocks = (None if time is None else self.clocks.of(time) for time in conditions[1:])
        return self._settings.setdefault((task.constraints.kind, machine), _Setting(conditions, *clocks))

    def _way(self, task: Task, machine: int, duration: int, at: _Setting, previous_end: int, arrival: int) -> _Way:
        timing, free, constraints = self.numbered.specs[machine].timing, self.work.gaps[machine].free, task.constraints
        if (key := (machine, task.family)) not in self._setups:
            self._setups[key] = self.changeovers.setups(*key)
        setup, first = self._setups[key]
        begin = earliest_setup(timing, self.numbered.releases[task.job], previous_end, arrival - previous_end)
        begin = max(begin, free)
        if constraints.begun_setup:
            setup, first, free = 0, 0, self.numbered.now
            begin = max(free, constraints.begun_setup[1])
        elif constraints is not NO_CONSTRAINTS:
            setup = with_own_setup(task, setup)
        start = max(at.setup.after(begin, setup) if at.setup else begin + setup, free + first, arrival, constraints.pin)
        if (
            at.unbroken
            and at.conditions.non_interruptible
            and duration <= at.conditions.non_interruptible.longest_stretch
        ):
            start = at.unbroken.fit(start, duration)
        end = at.processing.after(start, duration) if at.processing else start + duration
        head = start - setup if not at.setup or at.setup.after(start - setup, setup) == start else begin
        stay = duration + setup if timing == AFTER_LAG else duration
        span = duration + max(task.lag, setup) if timing == DURING_LAG else task.lag + stay
        busy = setup + duration
        return _Way(begin, head, start, end, setup, busy, busy * self.numbered.machines[machine].speed, span, stay)

    def _hold(self, task: Task, ways: list[tuple[_Setting, _Way]]) -> None:
        for pool in ways[0][0].conditions.needs:
            holdings = []
            for setting, way in ways:
                if (need := setting.conditions.needs.get(pool)) is None:
                    break
                duration = way.busy - way.setup
                head, time, rest = {
                    "setup": (way.begin, way.setup, duration),
                    "processing": (way.start, duration, 0),
                    "both": (way.begin, way.busy, 0),
                }[need.during]
                holdings.append((head, time, need.amount, rest, task.index))
            else:
                self.holdings[pool].append(Holding(*map(min, zip(*holdings, strict=True))))

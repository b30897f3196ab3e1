"""A problem numbered and counted in ticks, as both engines take it."""

import math
from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import cast

from ...model import FamilySetup, Job, Operation, Problem, Schedule, ScheduledOperation, SetupMatrix, Stage
from ...model.demands import Demands
from ...model.errors import require_count
from ...model.features import features
from ...model.job import Family, family_of
from ...model.limits import MAX_OPERATIONS
from ...model.shop import SETUP_TIMINGS, Setup
from ...model.ticks import NEVER, duration_ticks, length_ticks, to_ticks, to_time
from ..timing.setups import (
    AFTER_LAG,
    ANTICIPATORY,
    BY_FAMILY,
    BY_MATRIX,
    CONSTANT,
    NONE,
    UNUSED,
    CartStatus,
    MachineSpec,
    MachineStatus,
)
from .initial_setups import initial_setups
from .tasks import NO_CONSTRAINTS, Constraints, Task, TasksOnDemand, Timing


class NumberedProblem:
    """Machines, jobs, families, carts and tasks by number, and how the shop stands at the start.

    One that `can_grow` belongs to a single run of the SimPy shop, which may add jobs of new families to it. So does
    one that `forgets`: it makes a job's tasks when they are first asked for, and nothing may change them.
    """

    def __init__(self, problem: Problem, can_grow: bool = False, forgets: bool = False) -> None:
        self.problem, self.features, self.can_grow = problem, features(problem), can_grow
        self.now = to_ticks(problem.state.now)
        self.machines = problem.shop.machines
        self.machine_index = {machine.name: index for index, machine in enumerate(self.machines)}
        self.choosing_order = sorted(range(len(self.machines)), key=lambda index: -self.machines[index].speed)
        self.matrices: list[int] = []
        self.families, in_matrices = self._number_families(can_grow)
        self.family_list = list(self.families)
        self.specs: list[MachineSpec] = []
        self._cart_count = 0
        for index, stage in enumerate(problem.shop.stages):
            self._add_stage(index, stage, in_matrices, MAX_OPERATIONS if can_grow else len(self.families))
        self.jobs: list[Job] = []
        self.releases: list[int] = []
        self.dues: list[float] = []
        self.previous_ends: list[int] = []  # by job: the end of its started work, or else its release
        self.job_index: dict[str, int] = {}
        self._on_demand = TasksOnDemand(self._tasks_around) if forgets and not problem.state.started else None
        self.tasks = [] if self._on_demand is None else cast(list[Task], self._on_demand)
        self.first_tasks: list[int] = []  # by job; NONE if it has none
        self.kinds = [Operation({"": 1})]  # an operation of each kind
        self.last_started = {row.job: row for row in sorted(problem.state.started, key=lambda row: row.operation)}
        self._kinds: dict[Hashable, int] = {(None, ()): 0}
        self._groups: dict[tuple[int, ...], tuple[tuple[int, ...], tuple[int, ...]]] = {}  # machines, and stages
        self._places: dict[str, tuple[dict[int, float], bool]] = {}  # speeds by machine, and whether all are 1
        self._begun_setups = {row[:2]: row for row in problem.state.setups}
        self._demands = Demands(problem.shop) if problem.shop._has_calendars else None
        self._all_may_pause = all(stage.interruptible for stage in problem.shop.stages)
        self._urgent = self._urgent_jobs()
        for job in problem.jobs:
            self.add_job(job)
        self._machine_start, self.used_carts = initial_setups(problem, self.specs, self.families)

    def start(self) -> tuple[list[MachineStatus], list[CartStatus]]:
        """How machines and carts stand before the first task, as copies to work on."""
        carts = [CartStatus(0, UNUSED) for _ in range(self._cart_count)]
        for cart, status in self.used_carts.items():
            carts[cart] = replace(status)
        return self.machine_statuses(), carts

    def machine_statuses(self) -> list[MachineStatus]:
        return [replace(status) for status in self._machine_start]

    def forget(self, job: int) -> None:
        """The job has left the shop."""
        if self._on_demand is not None:
            for number in range(len(self.jobs[job].operations)):
                self._on_demand.pop(self.first_tasks[job] + number, None)

    def predecessors(self, task: Task) -> list[int]:
        """The tasks that must end before this one: its job's previous one, or the last of those that it comes after."""
        if not task.is_first:
            return [task.index - 1]
        others = [self.job_index[name] for name in self.jobs[task.job].after if task.number == 1]
        firsts = [self.tasks[self.first_tasks[job]] for job in others if self.first_tasks[job] != NONE]
        return [first.index + len(self.jobs[first.job].operations) - first.number for first in firsts]

    def may_pause(self, task: Task, machine: int) -> bool:
        """Whether the task's processing on this machine is interruptible."""
        own = self.kinds[task.constraints.kind].interruptible
        return self.problem.shop.stages[self.specs[machine].stage].interruptible if own is None else own

    def is_in_matrices(self, job_id: str, family: str | None) -> bool:
        return self.families.get(family_of(job_id, family), NEVER) < self.specs[0].families

    @cached_property
    def job_order(self) -> list[int]:
        """The jobs, each behind those that it comes `after`."""
        if "after" not in self.features:
            return list(range(len(self.jobs)))
        waits = {job.id: job.after for job in self.jobs}
        return [self.job_index[job] for job in TopologicalSorter(waits).static_order()]

    @cached_property
    def spans(self) -> list[int]:
        """By task, the least time from the end of the job's previous operation to its own end."""
        delays = [(spec.timing, spec.minor) for spec in self.specs]
        unsure = [(timing, 0) for timing, _ in delays]

        def span(task: Task) -> int:
            own = delays if task.constraints.setup_factor >= 1 and not task.constraints.begun_setup else unsure
            return min(ticks + _least_delay(*own[m], task.lag) for m, ticks in task.durations.items())

        return [span(task) for task in self.tasks]

    @cached_property
    def tails(self) -> list[int]:
        """By task, the least time from its end to its job's end."""
        tails = [0] * len(self.tasks)
        for task in reversed(self.tasks):
            if not task.is_last:
                tails[task.index] = tails[task.index + 1] + self.spans[task.index + 1]
        return tails

    def row(self, task: Task, timing: Timing) -> ScheduledOperation:
        return self._row(self.jobs[task.job], task.number, timing)

    def rows(self, timings: Iterable[Timing]) -> Iterator[ScheduledOperation]:
        """For all tasks, none of which is a repeat."""
        timings = iter(timings)
        for job in self.jobs:
            for number in self._open_numbers(job):
                yield self._row(job, number, next(timings))

    def _row(self, job: Job, number: int, timing: Timing) -> ScheduledOperation:
        machine, setup_start, setup_end, start, end = timing
        stage, name = self.problem.shop.stages[self.specs[machine].stage].name, self.machines[machine].name
        begun = to_time(setup_start)  # equal times share one number, which counts in a long run
        set_up = begun if setup_end == setup_start else to_time(setup_end)
        started = set_up if start == setup_end else to_time(start)
        family = job._family_at(number)
        return ScheduledOperation(job.id, number, stage, name, family, begun, set_up, started, to_time(end))

    def schedule(self, timings: Iterable[Timing]) -> Schedule:
        """The schedule of the started operations and of every task, in order of time."""
        rows = [*self.problem.state.started, *self.rows(timings)]
        return Schedule(self.problem, sorted(rows, key=lambda row: row.setup_start))

    def durations(self, operation: Operation, quantity: float = 1) -> dict[int, int]:
        if len(operation.times) > 1:
            named_times = self.problem.machine_times(operation, quantity).items()
            times = sorted((self.machine_index[name], time) for name, time in named_times)
            return {machine: duration_ticks(time, self.machines[machine].speed) for machine, time in times}
        ((place, time),) = operation.times.items()
        if place not in self._places:
            speeds = {self.machine_index[each.name]: each.speed for each in self.problem.shop.machines_named(place)}
            self._places[place] = speeds, set(speeds.values()) == {1}
        speeds, are_plain = self._places[place]
        time += quantity * operation.time_per_unit
        if are_plain:
            return dict.fromkeys(speeds, duration_ticks(time, 1))
        return {machine: duration_ticks(time, speed) for machine, speed in speeds.items()}

    def add_job(self, job: Job) -> list[Task]:
        """Number the job, and return its tasks."""
        last, index = self.last_started.get(job.id), len(self.jobs)
        self.jobs.append(job)
        self.job_index[job.id] = index
        self.releases.append(to_ticks(job.release))
        self.dues.append(math.inf if job.due is None else float(to_ticks(job.due)))
        self.previous_ends.append(to_ticks(last.end) if last else self.releases[-1])
        self.first_tasks.append(len(self.tasks) if self._open_numbers(job) else NONE)
        if self._on_demand is not None:
            self._on_demand.count += len(job.operations)
            return []
        tasks = self._tasks_of(index)
        self.tasks += tasks
        return tasks

    def _open_numbers(self, job: Job) -> range:
        last = self.last_started.get(job.id)
        return range(last.operation + 1 if last else 1, len(job.operations) + 1)

    def _tasks_around(self, index: int) -> list[Task]:
        return self._tasks_of(bisect_right(self.first_tasks, index) - 1)

    def _tasks_of(self, job: int) -> list[Task]:
        numbers = enumerate(self._open_numbers(self.jobs[job]), self.first_tasks[job])
        tasks = [self._task(index, job, number) for index, number in numbers]
        remaining, is_urgent = 0, self.jobs[job].id in self._urgent
        for task in reversed(tasks):
            task.remaining = remaining = remaining + min(task.durations.values())
            if is_urgent:
                task.constraints = replace(task.constraints, is_urgent=True)
            is_urgent = is_urgent or task.constraints.pin != NONE
        if tasks:
            tasks[0].is_first = tasks[-1].is_last = True
        return tasks

    def repeat(self, failed: Task, numbers: range) -> None:
        """Let the job do these operations again, right behind the task. No start of theirs is pinned."""
        require_count("the number of operations, with their reworks,", len(self.tasks) + 1, 1, MAX_OPERATIONS)
        tasks = [self._task(k, failed.job, n, is_repeat=True) for k, n in enumerate(numbers, len(self.tasks))]
        self.tasks += tasks
        remaining = failed.remaining - min(failed.durations.values())
        for task in reversed(tasks):
            task.remaining = remaining = remaining + min(task.durations.values())
            task.constraints = replace(task.constraints, pin=NONE) if task.constraints.pin != NONE else task.constraints
        tasks[0].lag = length_ticks(self.jobs[failed.job].operations[failed.number - 1].lag)
        tasks[-1].jump, tasks[-1].is_last = failed.following, failed.is_last
        failed.jump, failed.is_last = tasks[0].index, False

    def _task(self, index: int, job_index: int, number: int, is_repeat: bool = False) -> Task:
        job = self.jobs[job_index]
        op, begun = job.operations[number - 1], None if is_repeat else self._begun_setups.get((job.id, number))
        durations = self.durations(op, job.quantity)
        may_pause = op.interruptible or (op.interruptible is None and self._all_may_pause)
        if only := begun.machine if begun else op.pin and op.pin.machine:
            durations = {self.machine_index[only]: durations[self.machine_index[only]]}
        elif self.problem.shop.resources or (self._demands and not may_pause):
            durations = self._on_eligible_machines(op, durations)
        named = op.family or job.family  # a plain tuple finds its Family, and is quicker to make
        family = self.families.get(cast(Family, (job.id, True) if named is None else (named, False)))
        if family is None:
            self.family_list.append(family_of(job.id, named))
            family = self.families[self.family_list[-1]] = len(self.families)
        lag = length_ticks(job.operations[number - 2].lag) if number > 1 else 0
        constraints = self._constraints(op, begun) if begun or op._has_terms else NO_CONSTRAINTS
        if (machines := tuple(durations)) not in self._groups:
            self._groups[machines] = machines, tuple(dict.fromkeys(self.specs[machine].stage for machine in machines))
        machines, stages = self._groups[machines]
        task = Task(index, job_index, number, family, lag, durations, machines, stages, constraints)
        task.is_repeat = is_repeat
        if "buffer" in self.features:
            task.needs_place = all(self.problem.shop.stages[stage].buffer is not None for stage in stages)
        return task

    def _on_eligible_machines(self, op: Operation, durations: dict[int, int]) -> dict[int, int]:
        """Return the durations without the machines that can never do the operation."""
        self._demands = self._demands or Demands(self.problem.shop)
        if not self._demands.duration_limits(op):
            return durations
        by_name = {self.machines[machine].name: ticks for machine, ticks in durations.items()}
        return {self.machine_index[name]: by_name[name] for name in self._demands.eligible(op, by_name)}

    def _constraints(self, op: Operation, begun: ScheduledOperation | None) -> Constraints:
        kind = self._kinds.setdefault((op.interruptible, tuple((op.needs or {}).items())), len(self.kinds))
        if kind == len(self.kinds):
            self.kinds.append(op)
        return Constraints(
            release=to_ticks(op.release),
            setup=length_ticks(op.setup),
            setup_factor=op.setup_factor,
            max_lag=NEVER if op.max_lag is None else to_ticks(op.max_lag),
            pin=NONE if op.pin is None or op.pin.start is None else to_ticks(op.pin.start),
            kind=kind,
            begun_setup=begun and (to_ticks(begun.setup_start), to_ticks(begun.setup_end)),
        )

    def _urgent_jobs(self) -> set[str]:
        """The jobs that one with a pinned start waits for, however indirectly."""
        urgent: set[str] = set()
        if "after" in self.features and "a pinned start" in self.features:
            jobs = [j for j in self.problem.jobs if any(op.pin and op.pin.start is not None for op in j.operations)]
            while jobs:
                new = set(jobs.pop().after) - urgent
                urgent |= new
                jobs += map(self.problem.job, new)
        return urgent

    def _number_families(self, can_grow: bool) -> tuple[dict[Family, int], list[Family]]:
        """Families that meet a setup matrix come first, so that the matrices stay small."""
        places, named = set(), list[str]()
        for stage in self.problem.shop.stages:
            for machine in stage.machines:
                if isinstance(setup := stage._setup_of(machine), SetupMatrix):
                    places |= {stage.name, machine.name}
                    named += [*setup.initial, *setup.matrix] if can_grow else []
        meets = [*self._families_met(places), *((Family(name), True) for name in named)]
        first = list(dict.fromkeys(family for family, visits in meets if visits))
        ordered = dict.fromkeys(first + [family for family, _ in meets])
        return {family: index for index, family in enumerate(ordered)}, first

    def _families_met(self, places: set[str]) -> Iterator[tuple[Family, bool]]:
        """Each family, and whether it comes to one of these places."""
        yield from ((Family(s.family), name in places) for name, s in self.problem.state.machines.items() if s.family)
        yield from ((Family(m.mounted), m.name in places) for m in self.machines if m.mounted)
        for job in self.problem.jobs:
            visits: dict[str | None, bool] = {}
            for op in job.operations:
                visits[op.family] = visits.get(op.family) or not places.isdisjoint(op.times)
            yield from ((family_of(job.id, name or job.family), meets) for name, meets in visits.items())

    def _add_stage(self, index: int, stage: Stage, families: list[Family], family_count: int) -> None:
        carts = stage.carts_per_family or 0
        carts = carts if carts < len(stage.machines) else 0  # with a cart for every machine, none ever waits or moves
        timing, specs = SETUP_TIMINGS.index(stage.setup_timing), {}
        for setup in map(stage._setup_of, stage.machines):
            if id(setup) not in specs:
                first_entry = len(self.matrices)
                kind, minor, major = self._add_setup(setup, families)
                shared = first_entry, len(families), self._cart_count, carts
                specs[id(setup)] = MachineSpec(index, timing, kind, minor, major, *shared)
            self.specs.append(specs[id(setup)])
        self._cart_count += carts * family_count

    def _add_setup(self, setup: Setup, families: list[Family]) -> tuple[int, int, int]:
        """Its kind, and its shortest and longest time. In a matrix, a forbidden changeover takes for ever."""
        if isinstance(setup, FamilySetup):
            return BY_FAMILY, length_ticks(setup.minor), length_ticks(setup.major)
        if not isinstance(setup, SetupMatrix):
            return CONSTANT, length_ticks(setup), length_ticks(setup)
        rows = [None, None, *(family.name for family in families)]
        times = (setup.between(row, family.name) for row in rows for family in families)
        entries = [NEVER if time == math.inf else length_ticks(time) for time in times]
        self.matrices += entries
        allowed = set(entries) - {NEVER}
        return BY_MATRIX, min(allowed, default=0), max(allowed, default=0)


def _least_delay(timing: int, setup: int, lag: int) -> int:
    if timing == AFTER_LAG:
        return lag + setup
    return lag if timing == ANTICIPATORY else max(lag, setup)

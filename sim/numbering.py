"""A problem numbered and counted in ticks, as both engines take it."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from ..model import FamilySetup, Job, Operation, Problem, Schedule, ScheduledOperation, SetupMatrix, Stage
from ..model.job import Family, family_of
from ..model.shop import SETUP_TIMINGS
from ..model.ticks import NEVER, duration_ticks, to_ticks, to_time
from .timing import (
    AFTER_LAG,
    ANTICIPATORY,
    BY_FAMILY,
    BY_MATRIX,
    CONSTANT,
    FRESH,
    NONE,
    UNKNOWN,
    UNUSED,
    CartStatus,
    MachineSpec,
    MachineStatus,
)

Timing = tuple[int, int, int, int, int]  # machine, setup start, setup end, start, end


@dataclass(slots=True, eq=False)
class Task:
    """An operation that has yet to start. A job's tasks have consecutive indices."""

    index: int
    job: int
    number: int  # within the job, from 1
    family: int
    lag: int  # before it
    durations: dict[int, int]  # by machine, in declared order
    remaining: int = 0
    is_first: bool = False
    is_last: bool = False


class NumberedProblem:
    """Machines, jobs, families, carts and tasks by number, and how the shop stands at the start."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.now = to_ticks(problem.state.now)
        self.machines = problem.shop.machines
        self.machine_index = {machine.name: index for index, machine in enumerate(self.machines)}
        self.choosing_order = sorted(range(len(self.machines)), key=lambda index: -self.machines[index].speed)
        self.releases = [to_ticks(job.release) for job in problem.jobs]
        self.dues = [math.inf if job.due is None else float(to_ticks(job.due)) for job in problem.jobs]
        self.matrices: list[int] = []
        self._cart_count = 0
        self._places: dict[str, list[tuple[int, float]]] = {}
        self.families, in_matrices = self._number_families()
        self.family_list = list(self.families)
        self.specs: list[MachineSpec] = []
        for index, stage in enumerate(problem.shop.stages):
            self.specs += [self._spec(index, stage, in_matrices)] * len(stage.machines)
        self.tasks: list[Task] = []
        self.previous_ends: list[int] = []  # by job: the end of its started work, or else its release
        self._add_tasks()
        self._machine_start, self._cart_start = self._starting_state()

    def start(self) -> tuple[list[MachineStatus], list[CartStatus]]:
        """How machines and carts stand before the first task, as copies to work on."""
        return [replace(s) for s in self._machine_start], [CartStatus(c.free, c.machine) for c in self._cart_start]

    @cached_property
    def spans(self) -> list[int]:
        """By task, the least time from the end of the job's previous operation to its own end."""
        delays = [(spec.timing, spec.minor) for spec in self.specs]

        def span(task: Task) -> int:
            return min(ticks + _least_delay(*delays[m], task.lag) for m, ticks in task.durations.items())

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
        job, (machine, setup_start, setup_end, start, end) = self.problem.jobs[task.job], timing
        stage = self.problem.shop.stages[self.specs[machine].stage]
        times = to_time(setup_start), to_time(setup_end), to_time(start), to_time(end)
        return ScheduledOperation(job.id, task.number, stage.name, self.machines[machine].name, job.family, *times)

    def schedule(self, timings: Iterable[Timing]) -> Schedule:
        """The schedule of the started operations and of every task, in order of time."""
        rows = [*self.problem.state.started, *map(self.row, self.tasks, timings)]
        return Schedule(self.problem, sorted(rows, key=lambda row: row.setup_start))

    def durations(self, operation: Operation) -> dict[int, int]:
        if len(operation.times) > 1:
            times = sorted((self.machine_index[name], t) for name, t in self.problem.machine_times(operation).items())
            return {machine: duration_ticks(time, self.machines[machine].speed) for machine, time in times}
        ((place, time),) = operation.times.items()
        if place not in self._places:
            named = self.problem.shop.machines_named(place)
            self._places[place] = [(self.machine_index[machine.name], machine.speed) for machine in named]
        plain = duration_ticks(time, 1)
        return {machine: plain if speed == 1 else duration_ticks(time, speed) for machine, speed in self._places[place]}

    def _number_families(self) -> tuple[dict[Family, int], list[Family]]:
        """Families that meet a setup matrix come first, so that the matrices stay small."""
        stages = [stage for stage in self.problem.shop.stages if isinstance(stage.setup, SetupMatrix)]
        places = {stage.name for stage in stages} | {machine.name for stage in stages for machine in stage.machines}
        meets = [(Family(s.family), name in places) for name, s in self.problem.state.machines.items() if s.family]
        for job in self.problem.jobs:
            visits = bool(places) and any(not places.isdisjoint(operation.times) for operation in job.operations)
            meets.append((family_of(job.id, job.family), visits))
        first = list(dict.fromkeys(family for family, visits in meets if visits))
        ordered = dict.fromkeys(first + [family for family, _ in meets])
        return {family: index for index, family in enumerate(ordered)}, first

    def _spec(self, index: int, stage: Stage, families: list[Family]) -> MachineSpec:
        first_entry, first_cart = len(self.matrices), self._cart_count
        if isinstance(stage.setup, SetupMatrix):
            rows = [None, None, *(family.name for family in families)]
            self.matrices += [to_ticks(stage.setup.between(row, family.name)) for row in rows for family in families]
            entries = self.matrices[first_entry:]
            kind, minor, major = BY_MATRIX, min(entries, default=0), max(entries, default=0)
        elif isinstance(stage.setup, FamilySetup):
            kind, minor, major = BY_FAMILY, to_ticks(stage.setup.minor), to_ticks(stage.setup.major)
        else:
            kind, minor, major = CONSTANT, to_ticks(stage.setup), to_ticks(stage.setup)
        carts = stage.carts_per_family or 0
        carts = carts if carts < len(stage.machines) else 0  # with a cart for every machine, none ever waits or moves
        self._cart_count += carts * len(self.families)
        timing = SETUP_TIMINGS.index(stage.setup_timing)
        return MachineSpec(index, timing, kind, minor, major, first_entry, len(families), first_cart, carts)

    def _add_tasks(self) -> None:
        last_started = {row.job: row for row in sorted(self.problem.state.started, key=lambda row: row.operation)}
        for index, job in enumerate(self.problem.jobs):
            last = last_started.get(job.id)
            self.previous_ends.append(to_ticks(last.end) if last else self.releases[index])
            self._add_job(index, job, last.operation if last else 0)

    def _add_job(self, index: int, job: Job, done: int) -> None:
        family, first = self.families[family_of(job.id, job.family)], len(self.tasks)
        for position in range(done, len(job.operations)):
            lag = to_ticks(job.operations[position - 1].lag) if position else 0
            durations = self.durations(job.operations[position])
            self.tasks.append(Task(len(self.tasks), index, position + 1, family, lag, durations))
        remaining = 0
        for task in reversed(self.tasks[first:]):
            task.remaining = remaining = remaining + min(task.durations.values())
            task.is_first, task.is_last = task.index == first, task.index == len(self.tasks) - 1

    def _starting_state(self) -> tuple[list[MachineStatus], list[CartStatus]]:
        state = self.problem.state
        machines = [MachineStatus(self.now, FRESH, NONE) for _ in self.machines]
        uses: dict[int, list[_Use]] = defaultdict(list)  # by the first cart of a family at a stage
        history = [
            (row.machine, family_of(row.job, row.family), to_ticks(row.setup_start), to_ticks(row.end))
            for row in sorted(state.started, key=lambda row: row.end)
            if row.machine not in state.machines
        ]
        stated = [(n, s.family and Family(s.family), -NEVER, to_ticks(s.busy_until)) for n, s in state.machines.items()]
        latest: dict[int, _Use] = {}
        for name, family, begin, end in [*history, *stated]:
            index = self.machine_index[name]
            spec, number = self.specs[index], self.families[family] if family else UNKNOWN
            machines[index] = MachineStatus(max(self.now, end), number, NONE)
            if spec.carts and family:
                latest[index] = _Use(index, begin, end)
                uses[spec.first_cart + number * spec.carts].append(latest[index])
        for row in state.started:
            status = machines[self.machine_index[row.machine]]
            status.free = max(status.free, to_ticks(row.end))
        carts = [CartStatus(0, UNUSED)] * self._cart_count
        for first, pool in uses.items():
            _mount(first, self.specs[pool[0].machine].carts, pool, set(latest.values()), machines, carts)
        return machines, carts


def _least_delay(timing: int, setup: int, lag: int) -> int:
    if timing == AFTER_LAG:
        return lag + setup
    return lag if timing == ANTICIPATORY else max(lag, setup)


@dataclass(eq=False)
class _Use:
    machine: int
    begin: int
    end: int


def _mount(
    first: int, count: int, uses: list[_Use], latest: set[_Use], machines: list[MachineStatus], carts: list[CartStatus]
) -> None:
    """Place one family's carts. A machine keeps its cart unless another one has set up for the family since."""
    last_begin = max(use.begin for use in uses)
    kept = [use for use in uses if use in latest and use.end > last_begin][:count]
    others = sorted((use.end for use in uses if use not in kept), reverse=True)
    for cart, use in enumerate(kept, first):
        carts[cart] = CartStatus(use.end, use.machine)
        machines[use.machine].cart = cart
    for cart, end in zip(range(first + len(kept), first + count), others, strict=False):
        carts[cart] = CartStatus(end, UNKNOWN)

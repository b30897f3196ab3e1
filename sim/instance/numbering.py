"""A problem numbered and counted in ticks, as both engines take it."""

import math
from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import cast

from ...model import Job, Operation, Problem, Schedule, ScheduledOperation
from ...model.demands import Demands
from ...model.errors import require_count
from ...model.features import features
from ...model.job import Family, family_of
from ...model.limits import MAX_OPERATIONS
from ...model.ticks import NEVER, duration_ticks, length_ticks, to_ticks, to_time
from ..timing.setups import AFTER_LAG, ANTICIPATORY, NONE, UNUSED, CartStatus, MachineStatus
from .initial_setups import initial_setups
from .machine_setups import MachineSetups
from .tasks import NO_CONSTRAINTS, Constraints, Task, TasksOnDemand, Timing


class NumberedProblem:
    """Machines, jobs, families, carts and tasks by number, and the initial state of the shop.

    One that `can_grow` belongs to a single run of the SimPy shop, which may add jobs of new families to it. So does
    one that `forgets`: it makes a job's tasks when they are first asked for, and nothing may change them.
    """

    def __init__(self, problem: Problem, can_grow: bool = False, forgets: bool = False) -> None:
        self.problem = problem
        self.features = features(problem)
        self.can_grow = can_grow
        self.now = to_ticks(problem.state.now)
        self.machines = problem.shop.machines
        self.machine_index = {machine.name: index for index, machine in enumerate(self.machines)}
        self.choosing_order = sorted(range(len(self.machines)), key=lambda index: -self.machines[index].speed)

        setups = MachineSetups(problem, can_grow)
        self.families = setups.families
        self.family_list = list(self.families)
        self.specs = setups.specs
        self.matrices = setups.matrices
        self._cart_count = setups.cart_count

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
        """Return how machines and carts stand before the first task, as copies to work on."""
        carts = [CartStatus(0, UNUSED) for _ in range(self._cart_count)]
        for cart, status in self.used_carts.items():
            carts[cart] = replace(status)
        return self.machine_statuses(), carts

    def machine_statuses(self) -> list[MachineStatus]:
        return [replace(status) for status in self._machine_start]

    def forget(self, job: int) -> None:
        """Drop the tasks of a job that has left the shop, if tasks are made on demand."""
        if self._on_demand is not None:
            for number in range(len(self.jobs[job].operations)):
                self._on_demand.pop(self.first_tasks[job] + number, None)

    def predecessors(self, task: Task) -> list[int]:
        """Return the tasks that must end before this one.

        That is its job's previous task, or the last task of each job that its job comes `after`.
        """
        if not task.is_first:
            return [task.index - 1]
        if task.number != 1:
            return []
        last_tasks = []
        for name in self.jobs[task.job].after:
            job = self.job_index[name]
            if self.first_tasks[job] != NONE:
                first = self.tasks[self.first_tasks[job]]
                last_tasks.append(first.index + len(self.jobs[job].operations) - first.number)
        return last_tasks

    def may_pause(self, task: Task, machine: int) -> bool:
        """Return whether the task's processing on this machine is interruptible."""
        interruptible = self.kinds[task.constraints.kind].interruptible
        if interruptible is None:
            return self.problem.shop.stages[self.specs[machine].stage].interruptible
        return interruptible

    def is_in_matrices(self, job_id: str, family: str | None) -> bool:
        """Return whether the setup matrices have entries for the family of this job."""
        return self.families.get(family_of(job_id, family), NEVER) < self.specs[0].families

    @cached_property
    def job_order(self) -> list[int]:
        """The jobs, each behind those that it comes `after`."""
        if "after" not in self.features:
            return list(range(len(self.jobs)))
        predecessors = {job.id: job.after for job in self.jobs}
        return [self.job_index[job] for job in TopologicalSorter(predecessors).static_order()]

    @cached_property
    def spans(self) -> list[int]:
        """By task, the least time from the end of the job's previous operation to its own end."""
        minor_setups = [(spec.timing, spec.minor) for spec in self.specs]
        no_setups = [(spec.timing, 0) for spec in self.specs]

        def span(task: Task) -> int:
            takes_minor_setup = task.constraints.setup_factor >= 1 and not task.constraints.begun_setup
            setups = minor_setups if takes_minor_setup else no_setups
            return min(ticks + _least_delay(*setups[machine], task.lag) for machine, ticks in task.durations.items())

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
        """Yield the row of each task, given the timings of all of them. No task may be a repeat."""
        timings = iter(timings)
        for job in self.jobs:
            for number in self._open_numbers(job):
                yield self._row(job, number, next(timings))

    def _row(self, job: Job, number: int, timing: Timing) -> ScheduledOperation:
        machine, setup_start, setup_end, start, end = timing
        stage = self.problem.shop.stages[self.specs[machine].stage].name
        name = self.machines[machine].name
        begun = to_time(setup_start)  # equal times share one number, which counts in a long run
        set_up = begun if setup_end == setup_start else to_time(setup_end)
        started = set_up if start == setup_end else to_time(start)
        family = job._family_at(number)
        return ScheduledOperation(job.id, number, stage, name, family, begun, set_up, started, to_time(end))

    def schedule(self, timings: Iterable[Timing]) -> Schedule:
        """Return the schedule of the started operations and of every task, in order of time."""
        rows = [*self.problem.state.started, *self.rows(timings)]
        return Schedule(self.problem, sorted(rows, key=lambda row: row.setup_start))

    def durations(self, operation: Operation, quantity: float = 1) -> dict[int, int]:
        """Return the operation's processing time in ticks on each machine that it names, in declared order."""
        if len(operation.times) > 1:
            named_times = self.problem.machine_times(operation, quantity).items()
            times = sorted((self.machine_index[name], time) for name, time in named_times)
            return {machine: duration_ticks(time, self.machines[machine].speed) for machine, time in times}
        ((place, time),) = operation.times.items()
        if place not in self._places:
            machines = self.problem.shop.machines_named(place)
            speeds = {self.machine_index[machine.name]: machine.speed for machine in machines}
            self._places[place] = speeds, set(speeds.values()) == {1}
        speeds, have_unit_speed = self._places[place]
        time += quantity * operation.time_per_unit
        if have_unit_speed:
            return dict.fromkeys(speeds, duration_ticks(time, 1))
        return {machine: duration_ticks(time, speed) for machine, speed in speeds.items()}

    def add_job(self, job: Job) -> list[Task]:
        """Number the job, and return its tasks."""
        last = self.last_started.get(job.id)
        index = len(self.jobs)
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
        """Return the numbers of the job's operations that have yet to start."""
        last = self.last_started.get(job.id)
        return range(last.operation + 1 if last else 1, len(job.operations) + 1)

    def _tasks_around(self, index: int) -> list[Task]:
        """Return all tasks of the job to which the task with this index belongs."""
        return self._tasks_of(bisect_right(self.first_tasks, index) - 1)

    def _tasks_of(self, job: int) -> list[Task]:
        numbers = enumerate(self._open_numbers(self.jobs[job]), self.first_tasks[job])
        tasks = [self._task(index, job, number) for index, number in numbers]
        remaining = 0
        is_urgent = self.jobs[job].id in self._urgent
        for task in reversed(tasks):
            remaining += min(task.durations.values())
            task.remaining = remaining
            if is_urgent:
                task.constraints = replace(task.constraints, is_urgent=True)
            is_urgent = is_urgent or task.constraints.pin != NONE
        if tasks:
            tasks[0].is_first = True
            tasks[-1].is_last = True
        return tasks

    def repeat(self, failed: Task, numbers: range) -> None:
        """Let the job do these operations again, right behind the task. No start of theirs is pinned."""
        require_count("the number of operations, with their reworks,", len(self.tasks) + 1, 1, MAX_OPERATIONS)
        indexed = enumerate(numbers, len(self.tasks))
        tasks = [self._task(index, failed.job, number, is_repeat=True) for index, number in indexed]
        self.tasks += tasks
        remaining = failed.remaining - min(failed.durations.values())
        for task in reversed(tasks):
            remaining += min(task.durations.values())
            task.remaining = remaining
            if task.constraints.pin != NONE:
                task.constraints = replace(task.constraints, pin=NONE)
        tasks[0].lag = length_ticks(self.jobs[failed.job].operations[failed.number - 1].lag)
        tasks[-1].jump = failed.following
        tasks[-1].is_last = failed.is_last
        failed.jump = tasks[0].index
        failed.is_last = False

    def _task(self, index: int, job_index: int, number: int, is_repeat: bool = False) -> Task:
        """Return the task for the job's operation with this number. A family that is new gets a number too."""
        job = self.jobs[job_index]
        operation = job.operations[number - 1]
        begun = None if is_repeat else self._begun_setups.get((job.id, number))

        durations = self.durations(operation, job.quantity)
        may_pause = operation.interruptible or (operation.interruptible is None and self._all_may_pause)
        fixed_machine = begun.machine if begun else operation.pin and operation.pin.machine
        if fixed_machine:
            machine = self.machine_index[fixed_machine]
            durations = {machine: durations[machine]}
        elif self.problem.shop.resources or (self._demands and not may_pause):
            durations = self._on_eligible_machines(operation, durations)

        family_name = operation.family or job.family
        # A plain tuple finds its Family, and is quicker to make.
        family_key = (job.id, True) if family_name is None else (family_name, False)
        family = self.families.get(cast(Family, family_key))
        if family is None:
            family = len(self.families)
            self.family_list.append(family_of(job.id, family_name))
            self.families[self.family_list[-1]] = family

        lag = length_ticks(job.operations[number - 2].lag) if number > 1 else 0
        constraints = self._constraints(operation, begun) if begun or operation._has_terms else NO_CONSTRAINTS
        machines = tuple(durations)
        if machines not in self._groups:
            self._groups[machines] = machines, tuple(dict.fromkeys(self.specs[machine].stage for machine in machines))
        machines, stages = self._groups[machines]
        task = Task(index, job_index, number, family, lag, durations, machines, stages, constraints)
        task.is_repeat = is_repeat
        if "buffer" in self.features:
            task.needs_place = all(self.problem.shop.stages[stage].buffer is not None for stage in stages)
        return task

    def _on_eligible_machines(self, operation: Operation, durations: dict[int, int]) -> dict[int, int]:
        """Return the durations without the machines that can never do the operation."""
        self._demands = self._demands or Demands(self.problem.shop)
        if not self._demands.duration_limits(operation):
            return durations
        by_name = {self.machines[machine].name: ticks for machine, ticks in durations.items()}
        return {self.machine_index[name]: by_name[name] for name in self._demands.eligible(operation, by_name)}

    def _constraints(self, operation: Operation, begun: ScheduledOperation | None) -> Constraints:
        """Return the operation's constraints in ticks. A kind of operation that is new gets a number too."""
        traits = operation.interruptible, tuple((operation.needs or {}).items())
        kind = self._kinds.setdefault(traits, len(self.kinds))
        if kind == len(self.kinds):
            self.kinds.append(operation)
        pin = operation.pin
        return Constraints(
            release=to_ticks(operation.release),
            setup=length_ticks(operation.setup),
            setup_factor=operation.setup_factor,
            max_lag=NEVER if operation.max_lag is None else to_ticks(operation.max_lag),
            pin=NONE if pin is None or pin.start is None else to_ticks(pin.start),
            kind=kind,
            begun_setup=begun and (to_ticks(begun.setup_start), to_ticks(begun.setup_end)),
        )

    def _urgent_jobs(self) -> set[str]:
        """Return the jobs that one with a pinned start waits for, however indirectly."""
        urgent: set[str] = set()
        if "after" in self.features and "a pinned start" in self.features:
            to_visit = [job for job in self.problem.jobs if _has_pinned_start(job)]
            while to_visit:
                found = set(to_visit.pop().after) - urgent
                urgent |= found
                to_visit += map(self.problem.job, found)
        return urgent


def _has_pinned_start(job: Job) -> bool:
    return any(operation.pin and operation.pin.start is not None for operation in job.operations)


def _least_delay(timing: int, setup: int, lag: int) -> int:
    """Return the least time from the end of a job's operation to the start of the processing of its next one."""
    if timing == AFTER_LAG:
        return lag + setup
    return lag if timing == ANTICIPATORY else max(lag, setup)

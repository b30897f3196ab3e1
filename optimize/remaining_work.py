"""What the lower bounds and the exact model need to know of the work that is yet to start. All times are in ticks."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Literal, NamedTuple

from ..model import Calendar, Operation, ScheduledOperation
from ..model.demands import Conditions, Demands
from ..model.ticks import NEVER, length_ticks, to_ticks
from ..sim.instance.numbering import NumberedProblem
from ..sim.instance.tasks import Task
from ..sim.timing.setups import NONE


class Arc(NamedTuple):
    """A precedence arc into a task, with its minimum and its maximum lag.

    It comes from another `task`. If that is NONE, it comes from an operation that has started, and ends at `end`.
    """

    task: int
    end: int
    lag: int
    max_lag: int


class Availability(NamedTuple):
    """When a machine is first `free` for a task, and the frozen operations that it has still to run after that."""

    free: int
    frozen_later: tuple[ScheduledOperation, ...]


class LatenessTerm(NamedTuple):
    """A term of the objective that measures each job's end against a reference time.

    The flow time is the lateness against the release, and the makespan the maximum lateness against time 0.
    """

    reference: Literal["zero", "release", "due"]
    is_weighted: bool = False


LATENESS_TERMS = {
    "makespan": LatenessTerm("zero"),
    "mean-flow-time": LatenessTerm("release"),
    "max-flow-time": LatenessTerm("release"),
    "weighted-flow-time": LatenessTerm("release", is_weighted=True),
    "tardiness": LatenessTerm("due"),
    "total-tardiness": LatenessTerm("due"),
    "mean-tardiness": LatenessTerm("due"),
    "max-tardiness": LatenessTerm("due"),
    "tardy-jobs": LatenessTerm("due"),
    "weighted-tardiness": LatenessTerm("due", is_weighted=True),
    "weighted-tardy-jobs": LatenessTerm("due", is_weighted=True),
}


class RemainingWork:
    """The tasks of a problem, with their arcs and their needs, and what the started work leaves free for them."""

    def __init__(self, numbered: NumberedProblem) -> None:
        self.numbered = numbered
        self.problem = numbered.problem
        self.last_tasks = {task.job: task.index for task in numbered.tasks if task.is_last}  # by job
        self._demands = Demands(self.problem.shop)
        self._conditions: dict[tuple[int, int], Conditions] = {}

    def arcs(self, task: Task) -> list[Arc]:
        """Return the arc from the job's previous operation or, for a first one, those from the job's parts."""
        numbered = self.numbered
        job = numbered.jobs[task.job]
        if task.number > 1:
            previous = NONE if task.is_first else task.index - 1
            return [self._arc(task.job, previous, job.operations[task.number - 2])]
        parts = [numbered.job_index[name] for name in job.after]
        return [self._arc(part, self.last_tasks.get(part, NONE), numbered.jobs[part].operations[-1]) for part in parts]

    def _arc(self, job: int, task: int, operation: Operation) -> Arc:
        max_lag = NEVER if operation.max_lag is None else to_ticks(operation.max_lag)
        return Arc(task, self.numbered.previous_ends[job], length_ticks(operation.lag), max_lag)

    def conditions(self, task: Task, machine: int) -> Conditions:
        """Return the pools that the task needs on this machine, and the working times that it has to keep to."""
        key = task.constraints.kind, machine
        if key not in self._conditions:
            operation = self.numbered.kinds[task.constraints.kind]
            self._conditions[key] = self._demands.conditions(operation, self.numbered.machines[machine])
        return self._conditions[key]

    def conditions_of_row(self, row: ScheduledOperation) -> Conditions:
        operation = self.problem.job(row.job).operations[row.operation - 1]
        machine = self.numbered.machines[self.numbered.machine_index[row.machine]]
        return self._demands.conditions(operation, machine)

    def reference_times(self, term: str) -> Sequence[float]:
        """Return, by job, the time against which one of `LATENESS_TERMS` measures. A missing due date is infinite."""
        reference = LATENESS_TERMS[term].reference
        if reference == "zero":
            return [0] * len(self.numbered.jobs)
        return self.numbered.dues if reference == "due" else self.numbered.releases

    def weights(self, term: str) -> list[float]:
        """Return each job's weight in one of `LATENESS_TERMS`."""
        if LATENESS_TERMS[term].is_weighted:
            return [job.weight for job in self.numbered.jobs]
        return [1] * len(self.numbered.jobs)

    def describe(self, task: Task) -> str:
        return f"job {self.numbered.jobs[task.job].id!r}, operation {task.number}"

    @cached_property
    def past_setup_time(self) -> int:
        """The working time of the setups that have begun."""
        total = 0
        for row in (*self.problem.state.started, *self.problem.state.setups):
            begin = to_ticks(row.setup_start)
            end = to_ticks(row.setup_end)
            if begin < end:
                total += self.conditions_of_row(row).setup.between(begin, end)
        return total

    @cached_property
    def fixed_rows(self) -> list[ScheduledOperation]:
        """The started operations, and the begun setups as rows that end with the setup, in order of time."""
        setups = (row._replace(start=row.setup_end, end=row.setup_end) for row in self.problem.state.setups)
        return sorted((*self.problem.state.started, *setups), key=lambda row: (row.setup_start, row.end))

    @cached_property
    def availability(self) -> list[Availability]:
        """By machine. The engines go on behind all frozen work, but a valid schedule may use a gap before it."""
        numbered = self.numbered
        free = [numbered.now] * len(numbered.machines)
        for name, state in self.problem.state.machines.items():
            free[numbered.machine_index[name]] = max(numbered.now, to_ticks(state.busy_until))
        frozen_later: list[list[ScheduledOperation]] = [[] for _ in free]
        for row in self.fixed_rows:
            machine = numbered.machine_index[row.machine]
            gap = to_ticks(row.setup_start) - free[machine]
            if frozen_later[machine] or (gap > 0 and gap >= self._shortest_durations[machine]):
                frozen_later[machine].append(row)
            else:
                free[machine] = max(free[machine], to_ticks(row.end))
        return [Availability(tick, tuple(rows)) for tick, rows in zip(free, frozen_later, strict=True)]

    @cached_property
    def _shortest_durations(self) -> list[int]:
        """By machine, the shortest duration of any task on it."""
        shortest = [NEVER] * len(self.numbered.machines)
        for task in self.numbered.tasks:
            for machine, duration in task.durations.items():
                if duration < shortest[machine]:
                    shortest[machine] = duration
        return shortest

    @cached_property
    def calendars(self) -> set[Calendar]:
        """The calendars of all machines and pools."""
        shop = self.problem.shop
        of_machines = [machine.calendar for machine in shop.machines]
        of_pools = [pool.calendar for pool in shop.resources]
        return set(filter(None, of_machines + of_pools))

    @cached_property
    def time_step(self) -> int:
        """The greatest common divisor of all times on which a schedule depends."""
        if any(task.constraints.setup_factor != 1 for task in self.numbered.tasks):
            return 1
        times = set(chain.from_iterable(task.durations.values() for task in self.numbered.tasks))
        times.update(self._times_besides_durations())
        return max(1, math.gcd(*(times - {NEVER, NONE})))

    def _times_besides_durations(self) -> Iterator[int]:
        numbered = self.numbered
        state = self.problem.state
        yield numbered.now
        yield from set(numbered.releases)
        yield from set(numbered.matrices)
        for spec in numbered.specs:
            yield from (spec.minor, spec.major)
        distinct_constraints = {id(task.constraints): task.constraints for task in numbered.tasks}
        for constraints in distinct_constraints.values():
            yield from (constraints.release, constraints.setup, constraints.pin)
        for calendar in self.calendars:
            yield calendar._period
            yield from chain(*calendar._pattern, *calendar._stops)

        in_time_units = {machine.busy_until for machine in state.machines.values()}
        for job in numbered.jobs:
            for operation in job.operations:
                in_time_units.update((operation.lag, operation.max_lag or 0))
        for row in (*state.started, *state.setups):
            in_time_units.update((row.setup_start, row.setup_end, row.start, row.end))
        yield from map(to_ticks, in_time_units)


def total_setup(task: Task, machine_setup: int) -> int:
    """Return the machine's setup plus the operation's own, times the operation's setup factor."""
    setup = machine_setup + task.constraints.setup
    factor = task.constraints.setup_factor
    return setup if factor == 1 else round(setup * factor)

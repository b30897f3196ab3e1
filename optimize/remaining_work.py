"""What bounds and the exact model need to know of the work that is still open. All times are in ticks."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from ..model import Calendar, ScheduledOperation
from ..model.demands import Conditions, Demands
from ..model.ticks import NEVER, length_ticks, to_ticks
from ..sim.instance.numbering import NumberedProblem
from ..sim.instance.tasks import Task
from ..sim.timing.setups import NONE


class Arc(NamedTuple):
    """What a task waits for: another `task`, or with NONE for that, an operation that has started and its `end`."""

    task: int
    end: int
    lag: int
    max_lag: int


class Gaps(NamedTuple):
    """When a machine can first take a task, and the frozen rows that then still lie `ahead` of it."""

    free: int
    ahead: tuple[ScheduledOperation, ...]


class Measure(NamedTuple):
    """A term of the objective costs, by job, how far it ends past its mark, or whether it does, times its weight."""

    mark: str | None  # a job's release or due date; else time 0
    is_weighted: bool = False


MEASURES = {
    "makespan": Measure(None),
    **dict.fromkeys(("mean-flow-time", "max-flow-time"), Measure("release")),
    "weighted-flow-time": Measure("release", True),
    **dict.fromkeys(("tardiness", "total-tardiness", "mean-tardiness", "max-tardiness", "tardy-jobs"), Measure("due")),
    **dict.fromkeys(("weighted-tardiness", "weighted-tardy-jobs"), Measure("due", True)),
}


class RemainingWork:
    def __init__(self, numbered: NumberedProblem) -> None:
        self.numbered, self.problem = numbered, numbered.problem
        self.demands = Demands(self.problem.shop)
        self.last_tasks = {task.job: task.index for task in numbered.tasks if task.is_last}  # by job
        self._conditions: dict[tuple[int, int], Conditions] = {}

    def arcs(self, task: Task) -> list[Arc]:
        numbered, job = self.numbered, self.numbered.jobs[task.job]
        if task.number > 1:
            lasts = [(task.job, NONE if task.is_first else task.index - 1, job.operations[task.number - 2])]
        else:
            parts = [numbered.job_index[other] for other in job.after]
            lasts = [(part, self.last_tasks.get(part, NONE), numbered.jobs[part].operations[-1]) for part in parts]
        return [
            Arc(
                last,
                numbered.previous_ends[of],
                length_ticks(op.lag),
                NEVER if op.max_lag is None else to_ticks(op.max_lag),
            )
            for of, last, op in lasts
        ]

    def conditions(self, task: Task, machine: int) -> Conditions:
        key = task.constraints.kind, machine
        if key not in self._conditions:
            operation = self.numbered.kinds[task.constraints.kind]
            self._conditions[key] = self.demands.conditions(operation, self.numbered.machines[machine])
        return self._conditions[key]

    def conditions_of(self, row: ScheduledOperation) -> Conditions:
        operation = self.problem.job(row.job).operations[row.operation - 1]
        return self.demands.conditions(operation, self.numbered.machines[self.numbered.machine_index[row.machine]])

    def marks(self, term: str) -> Sequence[float]:
        """By job; infinite for one without a due date."""
        mark = MEASURES[term].mark
        if mark is None:
            return [0] * len(self.numbered.jobs)
        return self.numbered.dues if mark == "due" else self.numbered.releases

    def weights(self, term: str) -> list[float]:
        return [job.weight if MEASURES[term].is_weighted else 1 for job in self.numbered.jobs]

    def name(self, task: Task) -> str:
        return f"job {self.numbered.jobs[task.job].id!r}, operation {task.number}"

    def forbidden(self, machine: int, before: int, family: int) -> str:
        """A forbidden changeover between two families, in words. One before that is below 0 is none."""
        names, own = self.numbered.family_list, self.numbered.machines[machine]
        stage = f"stage {self.problem.shop.stage_of(own.name).name!r}"
        place = stage if own.setup is None else f"machine {own.name!r} of {stage}"
        if before < 0:
            return f"family {names[family].name!r} is forbidden as the first at {place}"
        return f"the changeover from {names[before].name!r} to {names[family].name!r} is forbidden at {place}"

    @cached_property
    def past_setups(self) -> int:
        """The working time of the setups that have begun."""
        rows = (*self.problem.state.started, *self.problem.state.setups)
        spans = ((row, to_ticks(row.setup_start), to_ticks(row.setup_end)) for row in rows)
        return sum(self.conditions_of(row).setup.between(begin, end) for row, begin, end in spans if begin < end)

    @cached_property
    def fixed(self) -> list[ScheduledOperation]:
        """Started operations, and begun setups as rows that end with the setup, in order of time."""
        setups = (row._replace(start=row.setup_end, end=row.setup_end) for row in self.problem.state.setups)
        return sorted((*self.problem.state.started, *setups), key=lambda row: (row.setup_start, row.end))

    @cached_property
    def gaps(self) -> list[Gaps]:
        """By machine. The engines go on behind frozen work, but a valid schedule may use the time before it."""
        numbered, stated = self.numbered, self.problem.state.machines
        free = [
            max(numbered.now, to_ticks(stated[m.name].busy_until if m.name in stated else 0)) for m in numbered.machines
        ]
        ahead: list[list[ScheduledOperation]] = [[] for _ in free]
        for row in self.fixed:
            machine = numbered.machine_index[row.machine]
            gap = to_ticks(row.setup_start) - free[machine]
            if ahead[machine] or (gap > 0 and gap >= self.shortest[machine]):
                ahead[machine].append(row)
            else:
                free[machine] = max(free[machine], to_ticks(row.end))
        return [Gaps(tick, tuple(rows)) for tick, rows in zip(free, ahead, strict=True)]

    @cached_property
    def shortest(self) -> list[int]:
        """By machine, the least duration of a task."""
        shortest = [NEVER] * len(self.numbered.machines)
        for task in self.numbered.tasks:
            for machine, duration in task.durations.items():
                shortest[machine] = min(shortest[machine], duration)
        return shortest

    @cached_property
    def calendars(self) -> set[Calendar]:
        shop = self.problem.shop
        return {each for each in (*(m.calendar for m in shop.machines), *(p.calendar for p in shop.resources)) if each}

    @cached_property
    def step(self) -> int:
        """A number of ticks that divides all times on which a schedule hangs."""
        if any(task.constraints.setup_factor != 1 for task in self.numbered.tasks):
            return 1
        durations = chain.from_iterable(task.durations.values() for task in self.numbered.tasks)
        return max(1, math.gcd(*({*durations, *self._other_times()} - {NEVER, NONE})))

    def _other_times(self) -> Iterator[int]:
        numbered, state = self.numbered, self.problem.state
        yield from (numbered.now, *numbered.releases, *numbered.matrices)
        yield from (time for spec in numbered.specs for time in (spec.minor, spec.major))
        for constraints in {id(task.constraints): task.constraints for task in numbered.tasks}.values():
            yield from (constraints.release, constraints.setup, constraints.pin)
        times = {time for job in numbered.jobs for op in job.operations for time in (op.lag, op.max_lag or 0)}
        times.update(time for row in (*state.started, *state.setups) for time in row[5:])
        yield from map(to_ticks, times | {machine.busy_until for machine in state.machines.values()})
        for calendar in self.calendars:
            yield from (calendar._period, *chain(*calendar._pattern, *calendar._stops))


def with_own_setup(task: Task, setup: int) -> int:
    """The whole setup, if the machine's is this."""
    setup, factor = setup + task.constraints.setup, task.constraints.setup_factor
    return setup if factor == 1 else round(setup * factor)

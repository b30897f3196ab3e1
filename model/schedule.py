"""A schedule, and what can be read off it: setups, completions, metrics and the objective."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .display import Displayable, data_frame
from .files import StrPath, csv_text, write_whole
from .job import Family, ScheduledOperation, family_of
from .objective import Outcome, term_value
from .problem import Problem
from .shop import FamilySetup, Machine, Stage
from .ticks import to_ticks

COLUMNS = ScheduledOperation._fields
TIME_COLUMNS = COLUMNS[5:]
DATE_COLUMNS = tuple(f"{column}_date" for column in TIME_COLUMNS)


@dataclass(frozen=True)
class Metrics:
    """A schedule's key figures. `utilization` is each stage's setup and processing time over its working time."""

    makespan: float
    total_tardiness: float
    tardy_jobs: int
    mean_tardiness: float
    major_setups: int
    mean_flow_time: float
    max_flow_time: float
    weighted_tardiness: float
    setup_time: float
    utilization: Mapping[str, float]


@dataclass(frozen=True, repr=False)
class Schedule(Displayable):
    """A machine and a time for each operation of `problem`."""

    problem: Problem
    operations: Sequence[ScheduledOperation]

    def __post_init__(self) -> None:
        object.__setattr__(self, "operations", tuple(self.operations))

    def __repr__(self) -> str:
        return f"<Schedule of {len(self.operations)} operations for {self.problem!r}>"

    @cached_property
    def by_machine(self) -> Mapping[str, Sequence[ScheduledOperation]]:
        """Each machine's operations in order of time, with the machines in declared order."""
        lists: dict[str, list[ScheduledOperation]] = {machine.name: [] for machine in self.problem.shop.machines}
        for row in sorted(self.operations, key=lambda row: row.start):
            lists.setdefault(row.machine, []).append(row)
        return lists

    @cached_property
    def completions(self) -> Mapping[str, float]:
        """When each job ends."""
        ends: dict[str, float] = {}
        for row in self.operations:
            ends[row.job] = max(row.end, ends.get(row.job, 0))
        return ends

    @cached_property
    def metrics(self) -> Metrics:
        return measure(self)

    @cached_property
    def objective(self) -> float:
        """The value of the problem's objective."""
        return objective_value(self, self.metrics)

    def is_major(self, operation: ScheduledOperation) -> bool:
        """Whether the setup before this operation changes the family or fetches its cart anew."""
        return (operation.job, operation.operation) in self._major

    def to_csv(self, path: StrPath) -> None:
        """Write a row per operation, with dated columns too if the shop has a start date."""
        write_whole(path, csv_text(*self._table()))

    def to_pandas(self) -> Any:
        """The rows of `to_csv` as a DataFrame."""
        return data_frame(*self._table())

    def _table(self) -> tuple[Sequence[str], Sequence[Sequence[object]]]:
        shop = self.problem.shop
        if shop.start is None:
            return COLUMNS, self.operations
        return COLUMNS + DATE_COLUMNS, [(*row, *map(shop.to_date, row[5:])) for row in self.operations]

    @cached_property
    def _major(self) -> set[tuple[str, int]]:
        stages = [stage for stage in self.problem.shop.stages if stage.sequence_dependent]
        return {key for stage in stages for machine in stage.machines for key in self._major_on(stage, machine)}

    def _major_on(self, stage: Stage, machine: Machine) -> list[tuple[str, int]]:
        state = self.problem.state.machines.get(machine.name)
        previous = Family(state.family) if state and state.family else None
        major = []
        for row in self.by_machine[machine.name]:
            family = family_of(row.job, row.family)
            changed = previous not in (None, family)
            if not changed and isinstance(stage.setup, FamilySetup):
                halfway = (stage.setup.minor + stage.setup.major) / 2
                changed = machine.working_time(row.setup_start, row.setup_end) > halfway + 1e-7
            if changed:
                major.append((row.job, row.operation))
            previous = family
        return major


def measure(schedule: Schedule, warm_up: float = 0) -> Metrics:
    """The metrics, leaving out the jobs released and the machine time spent before `warm_up`."""
    jobs = _outcomes(schedule, warm_up)
    makespan = max(schedule.completions.values(), default=0.0)
    utilization, setup_time = {}, 0.0
    for stage in schedule.problem.shop.stages:
        busy = available = 0.0
        for machine in stage.machines:
            setups, processing = busy_times(schedule, machine, warm_up)
            setup_time += setups
            busy += setups + processing
            available += machine.working_time(warm_up, max(warm_up, makespan))
        utilization[stage.name] = round(busy / available, 6) if available else 0.0
    return Metrics(
        makespan=makespan,
        total_tardiness=term_value("total-tardiness", jobs),
        tardy_jobs=sum(round(job.end - job.due, 6) > 0 for job in jobs),
        mean_tardiness=term_value("mean-tardiness", jobs),
        major_setups=sum(row.setup_start >= warm_up and schedule.is_major(row) for row in schedule.operations),
        mean_flow_time=term_value("mean-flow-time", jobs),
        max_flow_time=term_value("max-flow-time", jobs),
        weighted_tardiness=term_value("weighted-tardiness", jobs),
        setup_time=round(setup_time, 6),
        utilization=utilization,
    )


def objective_value(schedule: Schedule, metrics: Metrics, warm_up: float = 0) -> float:
    """The objective, given the metrics that `measure` found for the same `warm_up`."""
    return schedule.problem.goal._value(_outcomes(schedule, warm_up), metrics.setup_time, len(moved_rows(schedule)))


def moved_rows(schedule: Schedule) -> list[ScheduledOperation]:
    """The operations that have not started, and whose machine or start is not the one that was planned before."""
    state = schedule.problem.state
    if not state.planned:
        return []
    planned = {row[:2]: (row.machine, to_ticks(row.start)) for row in state.planned}
    for row in state.started:
        planned.pop(row[:2], None)
    return [r for r in schedule.operations if r[:2] in planned and planned[r[:2]] != (r.machine, to_ticks(r.start))]


def busy_times(schedule: Schedule, machine: Machine, since: float = 0) -> tuple[float, float]:
    """The working time that a machine spends on setups and on processing."""
    rows = [row for row in schedule.by_machine[machine.name] if row.end > since]
    return (
        math.fsum(machine.working_time(max(since, row.setup_start), max(since, row.setup_end)) for row in rows),
        math.fsum(machine.working_time(max(since, row.start), row.end) for row in rows),
    )


def _outcomes(schedule: Schedule, warm_up: float) -> list[Outcome]:
    ends = schedule.completions
    return [
        Outcome(ends[job.id], job.release, math.inf if job.due is None else job.due, job.weight)
        for job in schedule.problem.jobs
        if job.release >= warm_up and job.id in ends
    ]

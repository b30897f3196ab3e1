"""The operations of an old schedule as work that can be moved in time, with what is known about each. All in ticks."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

from ...model import Actual, Job, Operation, Problem, Schedule, ScheduledOperation, Stage
from ...model.assembly import in_order_of_assembly
from ...model.demands import Conditions, Demands
from ...model.job import Family, family_of
from ...model.ticks import NEVER, duration_ticks, to_ticks, to_time

Key = tuple[str, int]  # job, operation


@dataclass(slots=True)
class Times:
    """An operation's four moments. As limits or as a report, NEVER says nothing."""

    setup_start: int = NEVER
    setup_end: int = NEVER
    start: int = NEVER
    end: int = NEVER

    @property
    def first(self) -> int:
        return min(self.setup_start, self.start, self.end)

    def copy(self) -> "Times":
        return Times(self.setup_start, self.setup_end, self.start, self.end)


@dataclass(slots=True, eq=False)
class Work:
    """One operation. Its `times` are those `planned`, unless it is `reported` or pushed, and none is past its `latest`.

    `turn` orders its setup and its processing among the others' claims. It begins no earlier than `earliest`.
    """

    row: ScheduledOperation
    job: Job
    operation: Operation
    machine: str
    stage: Stage
    conditions: Conditions
    planned: Times
    planned_setup: int
    duration: int
    setup: int = 0
    times: Times = field(default_factory=Times)
    reported: Times = field(default_factory=Times)
    latest: Times = field(default_factory=Times)
    earliest: int = 0
    turn: tuple[int, int] = (0, 0)
    predecessors: list["Work"] = field(default_factory=list)
    following: "Work | None" = None  # within its job
    is_held_back: bool = False  # reported as not begun
    has_waited: bool = False  # in the past, with its machine and its cart, behind a setup of no length

    def __str__(self) -> str:
        return f"job {self.row.job}, operation {self.row.operation}"

    @property
    def key(self) -> Key:
        return self.row[:2]

    @property
    def family(self) -> Family:
        return family_of(self.job.id, self.job._family_at(self.row.operation))

    @property
    def lag(self) -> int:
        return to_ticks(self.operation.lag)

    @property
    def arrival(self) -> int:
        """When its material is there and all lags before it are over."""
        return max([to_ticks(self.operation.release), *(last.times.end + last.lag for last in self.predecessors)])

    @property
    def is_reported(self) -> bool:
        return self.reported.first < NEVER

    @property
    def is_firm(self) -> bool:
        """Whether it is known to have begun."""
        return self.latest.first < NEVER

    @property
    def takes_no_time(self) -> bool:
        """Whether an earlier replan has left it none, so that it came before all else that began in that instant."""
        return self.planned.start == self.planned.end and not self.is_reported

    @property
    def has_setup(self) -> bool:
        """Whether it comes to its machine before it starts."""
        return self.has_long_setup or self.reported.setup_start < NEVER or self.has_waited

    @property
    def has_long_setup(self) -> bool:
        """Whether its setup has a length, if only outside working time, as one that was reported from overtime has."""
        return self.setup > 0 or (self.planned_setup == 0 and self.planned.setup_end > self.planned.setup_start)

    @property
    def takes_by_setup(self) -> bool:
        return self.stage.setup_timing == "after-lag" and self.times.setup_end > self.times.setup_start

    @property
    def leaves(self) -> int:
        """When its machine and its cart are free."""
        following = self.following
        if following is None or not self.stage.blocking:
            return self.times.end
        early = following.takes_by_setup or following.machine == self.machine
        return max(self.times.end, following.times.setup_start if early else following.times.start)

    def as_row(self) -> ScheduledOperation:
        times = self.times
        if times == self.planned and self.machine == self.row.machine:
            return self.row
        moments = map(to_time, (times.setup_start, times.setup_end, times.start, times.end))
        return ScheduledOperation(*self.key, self.stage.name, self.machine, self.row.family, *moments)


@dataclass(slots=True, eq=False)
class Claim:
    """Work holds an `amount` of a machine, of a family's carts or of a pool, `during` a phase or while it is there."""

    work: Work
    holding: Hashable
    capacity: float
    amount: float = 1
    during: str | None = None

    @property
    def from_setup(self) -> bool:
        return self.work.has_setup if self.during is None else self.work.has_long_setup and self.during != "processing"

    @property
    def begin(self) -> int:
        return self.work.times.setup_start if self.from_setup else self.work.times.start

    @property
    def end(self) -> int:
        if self.during is None:
            return self.work.leaves
        return self.work.times.setup_end if self.during == "setup" else self.work.times.end


def claims_of(work: Work, problem: Problem) -> list[Claim]:
    claims = [Claim(work, work.machine, 1)]
    carts = work.stage.carts_per_family
    if carts is not None and carts < len(work.stage.machines):
        claims.append(Claim(work, (work.stage.name, work.family), carts))
    for pool, need in work.conditions.needs.items():
        if work.has_long_setup or need.during != "setup":
            claims.append(Claim(work, (pool,), problem.shop._pools[pool].capacity, need.amount, need.during))
    return claims


def work_of(old: Schedule, problem: Problem, progress: Iterable[Actual] = ()) -> dict[Key, Work]:
    """The old work that the problem still has, in its shop; each operation comes behind its predecessors."""
    rows, reports = {row[:2]: row for row in old.operations}, {actual[:2]: actual for actual in progress}
    state = old.problem.state
    facts = {row[:2] for row in state.started if row.setup_start < state.now}
    before, after = Demands(old.problem.shop), Demands(problem.shop)
    jobs = [job for job in problem.jobs if (job.id, 1) in rows]
    works: dict[Key, Work] = {}
    lasts: dict[str, Work] = {}
    for job in (jobs[index] for index in in_order_of_assembly(jobs)):
        for number in range(1, len(job.operations) + 1):
            key = job.id, number
            work = works[key] = _work(rows[key], job, reports.get(key), key in facts, before, after)
            if number > 1:
                lasts[job.id].following = work
            work.predecessors = [lasts[other] for other in (job.after if number == 1 else [job.id])]
            lasts[job.id] = work
    return works


def _work(
    row: ScheduledOperation, job: Job, actual: Actual | None, is_fact: bool, before: Demands, after: Demands
) -> Work:
    operation, planned = job.operations[row.operation - 1], Times(*map(to_ticks, row[5:]))
    hours = before.conditions(operation, before.shop.machines_named(row.machine)[0])
    reported_machine = actual.machine if actual and actual._times else None
    (machine,) = after.shop.machines_named(reported_machine or row.machine)
    stage = after.shop.stage_of(machine.name)
    time = operation.times.get(machine.name, operation.times.get(stage.name))
    if time is None or (is_fact and machine.name == row.machine):
        duration = hours.processing.between(planned.start, planned.end)
    else:
        duration = duration_ticks(time + job.quantity * operation.time_per_unit, machine.speed)
    setup = hours.setup.between(planned.setup_start, planned.setup_end)
    conditions = after.conditions(operation, machine)
    work = Work(row, job, operation, machine.name, stage, conditions, planned, setup, duration)
    work.turn = planned.setup_start if planned.setup_end > planned.setup_start else planned.start, planned.start
    if actual is not None:
        moments = actual.setup_start, None, actual.start, actual.end
        work.reported = Times(*(NEVER if time is None else to_ticks(time) for time in moments))
        work.is_held_back = not work.is_reported
    return work

"""The operations of an old schedule as work that can be moved in time, with what is known about each. All in ticks."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...model import Actual, Job, Operation, Problem, Schedule, ScheduledOperation, Stage
from ...model.assembly import in_order_of_assembly
from ...model.demands import Conditions, Demands
from ...model.job import Family, family_of
from ...model.ticks import NEVER, duration_ticks, length_ticks, to_ticks, to_time
from ..relaxation import Key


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

    @property
    def last(self) -> int:
        return max((time for time in (self.setup_start, self.start, self.end) if time < NEVER), default=NEVER)

    def copy(self) -> "Times":
        return Times(self.setup_start, self.setup_end, self.start, self.end)


class Rest(NamedTuple):
    """What running work has still to do: processing of this `length`, `since` a moment."""

    since: int
    length: int


@dataclass(slots=True, eq=False)
class Work:
    """One operation. Its `times` are those `planned`, unless it is `reported` or pushed, and none is past its `latest`.

    `turn` orders its setup and its processing among the others' claims. It begins no earlier than `earliest`, and
    its processing no earlier than `earliest_start`. `duration` is the processing that its row needs, and
    `full_duration` what the operation needs when it is done from the beginning.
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
    full_duration: int
    setup: int = 0
    times: Times = field(default_factory=Times)
    reported: Times = field(default_factory=Times)
    latest: Times = field(default_factory=Times)
    earliest: int = 0
    earliest_start: int = 0
    turn: tuple[int, int] = (0, 0)
    predecessors: list["Work"] = field(default_factory=list)
    following: "Work | None" = None  # within its job
    has_waited: bool = False  # in the past, with its machine and its cart, behind a setup of no length

    # How it stood at the last replan.
    had_set_up: bool = False
    had_started: bool = False
    was_done: bool = False

    lost_start: int = NEVER  # of an attempt that a breakdown cut off in a simulated run

    # What the progress says or implies, besides times.
    is_held_back: bool = False  # it has not begun
    is_complete: bool = False  # its whole quantity is made
    is_implied: bool = False  # it is done, as a later step is reported
    made: float | None = None  # the pieces, if they are only a part
    done_by: int = NEVER  # the time of the replan, if it is unreported and should have ended by then

    # What became of work that has stopped.
    rest: Rest | None = None  # if it goes on where it is
    abandoned_start: int = NEVER  # of an attempt that is left out of the schedule
    is_restarted: bool = False  # after an outage
    earliest_restart: int = 0

    def __str__(self) -> str:
        step = f" (step {self.operation.step})" if self.operation.step not in (None, str(self.row.operation)) else ""
        return f"job {self.row.job}, operation {self.row.operation}{step}"

    @property
    def key(self) -> Key:
        return self.row[:2]

    @property
    def family(self) -> Family:
        return family_of(self.job.id, self.job._family_at(self.row.operation))

    @property
    def lag(self) -> int:
        return length_ticks(self.operation.lag)

    @property
    def arrival(self) -> int:
        """When its material is there and all lags before it are over."""
        return max([to_ticks(self.operation.release), *(last.times.end + last.lag for last in self.predecessors)])

    @property
    def is_reported(self) -> bool:
        return self.reported.first < NEVER

    @property
    def has_reported_processing(self) -> bool:
        """Whether a report says that it has got beyond its setup."""
        return min(self.reported.start, self.reported.end) < NEVER or self.is_complete or self.made is not None

    @property
    def is_reported_running(self) -> bool:
        """Whether a report says that its processing has begun and is not over."""
        if self.made is not None:
            return True
        return self.reported.start < NEVER and self.reported.end == NEVER and not self.is_complete

    @property
    def is_still_running(self) -> bool:
        """Whether it is reported as running, and nothing else has shown that it has ended."""
        is_open = self.made is not None or self.latest.end == NEVER
        return self.is_reported_running and is_open and not self.is_implied

    @property
    def can_leave_machine(self) -> bool:
        """Whether its job can wait off the machine again. Behind a blocking stage there is no place for that."""
        return self.row.operation == 1 or not self.predecessors[0].stage.blocking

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
    def first_start(self) -> int:
        """When its processing first began, and so took its job and its pools. That attempt may have been lost."""
        if self.times.setup_end <= self.lost_start < self.times.start < NEVER:
            return self.lost_start
        return self.times.start

    @property
    def leaves(self) -> int:
        """When its machine and its cart are free."""
        following = self.following
        if following is None or not self.stage.blocking:
            return self.times.end
        early = following.takes_by_setup or following.machine == self.machine
        return max(self.times.end, following.times.setup_start if early else following.first_start)

    def reopen(self, earliest: int) -> None:
        """Leave the attempt that has begun out of the schedule. The next one begins at `earliest` or later."""
        began = self.reported.first if self.is_reported else min(self.times.start, self.planned.start)
        if self.has_reported_processing:
            for last in self.predecessors:
                if last.reported.end == NEVER:
                    came = min(self.reported.start, self.reported.end, earliest)
                    last.latest.end = min(last.latest.end, came)
        self.abandoned_start = min(self.abandoned_start, began)
        self.reported = Times()
        self.latest = Times()
        self.earliest = earliest
        self.done_by = NEVER
        self.rest = None
        self.has_waited = False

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
    def is_pool(self) -> bool:
        return self.during is not None

    @property
    def from_setup(self) -> bool:
        return self.work.has_setup if self.during is None else self.work.has_long_setup and self.during != "processing"

    @property
    def begin(self) -> int:
        return self.work.times.setup_start if self.from_setup else self.work.first_start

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


def cannot_have_begun(works: Iterable[Work]) -> set[Work]:
    """The work that is held back, or that waits for work which is held back or still running."""
    found: set[Work] = set()
    for work in works:
        if work.is_held_back or any(last in found or last.is_still_running for last in work.predecessors):
            found.add(work)
    return found


def work_of(old: Schedule, problem: Problem, progress: Iterable[Actual] = ()) -> dict[Key, Work]:
    """The old work that the problem still has, in its shop; each operation comes behind its predecessors.

    Work that the `progress` says has begun on another machine is on that one.
    """
    rows = {row[:2]: row for row in old.operations}
    machines = {actual[:2]: actual.machine for actual in progress if actual._times or actual.quantity}
    state = old.problem.state
    facts = {row[:2] for row in state.started if row.setup_start < state.now}
    begun_setups = {row[:2] for row in state.setups if row.setup_start < state.now}
    before, after = Demands(old.problem.shop), Demands(problem.shop)
    jobs = [job for job in problem.jobs if (job.id, 1) in rows]
    works: dict[Key, Work] = {}
    lasts: dict[str, Work] = {}
    for job in (jobs[index] for index in in_order_of_assembly(jobs)):
        for number in range(1, len(job.operations) + 1):
            key = job.id, number
            row = rows[key]
            work = works[key] = _work(row, job, machines.get(key) or row.machine, key in facts, before, after)
            work.was_done = key in state._begun and row.end <= state.now
            work.had_started = work.was_done or (key in facts and row.start < state.now)
            work.had_set_up = key in facts or key in begun_setups
            if lost := problem.incidents.lost_before(row):
                work.lost_start = to_ticks(lost[0][0])
            if number > 1:
                lasts[job.id].following = work
            work.predecessors = [lasts[other] for other in (job.after if number == 1 else [job.id])]
            lasts[job.id] = work
    return works


def _work(row: ScheduledOperation, job: Job, machine_name: str, is_fact: bool, before: Demands, after: Demands) -> Work:
    """The work of one row. One that an earlier replan has made a fact keeps the length that it was given then."""
    operation = job.operations[row.operation - 1]
    planned = Times(*map(to_ticks, row[5:]))
    hours = before.conditions(operation, before.shop.machines_named(row.machine)[0])
    (machine,) = after.shop.machines_named(machine_name)
    stage = after.shop.stage_of(machine.name)
    time = operation.times.get(machine.name, operation.times.get(stage.name))
    duration = full_duration = hours.processing.between(planned.start, planned.end)
    if time is not None:
        full_duration = duration_ticks(time + job.quantity * operation.time_per_unit, machine.speed)
    if not is_fact or machine.name != row.machine:
        duration = full_duration
    setup = hours.setup.between(planned.setup_start, planned.setup_end)
    conditions = after.conditions(operation, machine)
    work = Work(row, job, operation, machine.name, stage, conditions, planned, setup, duration, full_duration)
    work.turn = planned.setup_start if planned.setup_end > planned.setup_start else planned.start, planned.start
    return work

"""Activities: the rows of an old schedule as they are moved in time, with what is known about each. All is in ticks."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...model import Actual, Job, Operation, Problem, Schedule, ScheduledOperation, Stage
from ...model.assembly import in_order_of_assembly
from ...model.job import Family, family_of
from ...model.rings import rings
from ...model.ticks import NEVER, length_ticks, to_ticks, to_time
from ...sim.timing.operations import takes_at_setup
from ...sim.timing.setups import earliest_setup
from ..relaxation import Key
from .modes import Mode, Modes


@dataclass(slots=True)
class Times:
    """An operation's four moments. In a report or in limits, NEVER stands for one that is not known."""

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

    @property
    def has_setup(self) -> bool:
        return self.setup_start < self.setup_end

    def copy(self) -> "Times":
        return Times(self.setup_start, self.setup_end, self.start, self.end)


class Rank(NamedTuple):
    """Where an activity's setup and its processing stand in the sequences of all resources; the lowest goes first.

    Ranks begin as the planned times, and are changed to let one activity pass another.
    """

    setup: int
    start: int


class Remainder(NamedTuple):
    """What running work has still to do: processing of this `length`, `since` a moment."""

    since: int
    length: int


@dataclass(slots=True, eq=False)
class Activity:
    """One operation of the old schedule.

    Its `times` are those `planned`, unless it is `reported` or pushed back. None of them is past its `latest`. It
    begins no earlier than `earliest`, and its processing no earlier than `earliest_start`.
    """

    row: ScheduledOperation
    job: Job
    operation: Operation
    machine: str
    stage: Stage
    mode: Mode
    planned: Times
    planned_setup: int  # in working time
    duration: int  # the processing that its row needs
    full_duration: int  # the processing that it needs when it is done from the beginning
    lag: int  # after it
    rank: Rank
    setup: int = 0  # that it needs where it now stands in its machine's sequence
    times: Times = field(default_factory=Times)
    reported: Times = field(default_factory=Times)
    latest: Times = field(default_factory=Times)
    earliest: int = 0
    earliest_start: int = 0
    predecessors: list["Activity"] = field(default_factory=list)
    successor: "Activity | None" = None  # within its job
    has_waited: bool = False  # in the past, with its machine and its cart, behind a setup of no length
    swaps: bool = False  # its job moves as its setup begins, together with others that block one another in a ring
    lost_start: int = NEVER  # of an attempt that a breakdown cut off in a simulated run

    # How it stood at the last replan.
    had_set_up: bool = False
    had_started: bool = False
    was_done: bool = False

    # What the progress says or implies, besides times.
    is_not_begun: bool = False
    is_complete: bool = False  # its whole quantity is made
    is_implied: bool = False  # it is done, as a later step is reported
    made: float | None = None  # the pieces, if they are only a part
    done_by: int = NEVER  # the time of the replan, if it is unreported and should have ended by then

    # What became of work that has stopped.
    remainder: Remainder | None = None  # if it goes on where it is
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
    def previous_end(self) -> int:
        """When all its predecessors have ended."""
        return max([predecessor.times.end for predecessor in self.predecessors], default=0)

    @property
    def arrival(self) -> int:
        """When its material is there and all lags before it are over."""
        arrival = to_ticks(self.operation.release)
        for predecessor in self.predecessors:
            arrival = max(arrival, predecessor.times.end + predecessor.lag)
        return arrival

    @property
    def earliest_setup(self) -> int:
        """When its job lets its setup begin."""
        release = max(to_ticks(self.job.release), self.earliest)
        previous_end = self.previous_end
        return max(release, earliest_setup(self.mode.timing, release, previous_end, self.arrival - previous_end))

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
    def has_surely_begun(self) -> bool:
        """Whether a report says or implies that it has begun."""
        return self.latest.first < NEVER

    @property
    def can_leave_machine(self) -> bool:
        """Whether its job can wait off the machine again. Behind a blocking stage there is no place for that."""
        return self.row.operation == 1 or not self.predecessors[0].stage.blocking

    @property
    def takes_no_time(self) -> bool:
        """Whether an earlier replan has left it no time, so that it came before all else that began in that instant."""
        return self.planned.start == self.planned.end and not self.is_reported

    @property
    def has_setup(self) -> bool:
        """Whether its setup has a length, if only outside working time, as one that was reported from overtime has."""
        return self.setup > 0 or (self.planned_setup == 0 and self.planned.has_setup)

    @property
    def seizes_at_setup(self) -> bool:
        """Whether it has its machine before its processing starts, even if only for a setup of no length."""
        return self.has_setup or self.reported.setup_start < NEVER or self.has_waited

    @property
    def fetches_job_at_setup(self) -> bool:
        if self.swaps:
            return self.times.has_setup
        return takes_at_setup(self.mode.timing, self.times.setup_end - self.times.setup_start)

    @property
    def first_start(self) -> int:
        """When its processing first began, and so took its job and its pools. That attempt may have been lost."""
        if self.times.setup_end <= self.lost_start < self.times.start < NEVER:
            return self.lost_start
        return self.times.start

    @property
    def fetches_job(self) -> int:
        """When its job leaves the machine or the buffer in which it has been waiting."""
        return self.times.setup_start if self.fetches_job_at_setup else self.first_start

    @property
    def leaves(self) -> int:
        """When its machine and its cart are free."""
        successor = self.successor
        if successor is None or not self.stage.blocking:
            return self.times.end
        if successor.machine == self.machine:
            return max(self.times.end, successor.times.setup_start)
        return max(self.times.end, successor.fetches_job)

    def reopen(self, earliest: int) -> None:
        """Leave the attempt that has begun out of the schedule. The next one begins at `earliest` or later."""
        if self.has_reported_processing:
            job_came_by = min(self.reported.start, self.reported.end, earliest)
            for predecessor in self.predecessors:
                if predecessor.reported.end == NEVER:
                    predecessor.latest.end = min(predecessor.latest.end, job_came_by)
        began = self.reported.first if self.is_reported else min(self.times.start, self.planned.start)
        self.abandoned_start = min(self.abandoned_start, began)
        self.reported = Times()
        self.latest = Times()
        self.earliest = earliest
        self.done_by = NEVER
        self.remainder = None
        self.has_waited = False

    def as_row(self) -> ScheduledOperation:
        """Return its row. What is stuck has no times of its own, and shows those that were planned."""
        times = self.times
        if times.setup_end >= NEVER or (times == self.planned and self.machine == self.row.machine):
            return self.row
        if times.end >= NEVER:
            start = max(times.setup_end, self.planned.start)
            times = Times(times.setup_start, times.setup_end, start, start + self.duration)
        moments = map(to_time, (times.setup_start, times.setup_end, times.start, times.end))
        return ScheduledOperation(*self.key, self.stage.name, self.machine, self.row.family, *moments)


def cannot_have_begun(activities: Iterable[Activity]) -> set[Activity]:
    """Return the activities that have not begun, and those that wait for one that has not or is still running."""
    found: set[Activity] = set()
    for activity in activities:
        if activity.is_not_begun or any(other in found or other.is_still_running for other in activity.predecessors):
            found.add(activity)
    return found


def activities_of(old: Schedule, problem: Problem, modes: Modes, progress: Iterable[Actual] = ()) -> list[Activity]:
    """Return an activity for each old row that the problem still has, and each behind its predecessors.

    The `modes` are the problem's. Work that the `progress` says has begun on another machine is on that one.
    """
    rows = {row[:2]: row for row in old.operations}
    reported_machines = {actual[:2]: actual.machine for actual in progress if actual._times or actual.quantity}
    old_modes = modes if old.problem.shop is problem.shop else Modes(old.problem)
    state = old.problem.state
    facts = {row[:2] for row in state.started if row.setup_start < state.now}
    begun_setups = {row[:2] for row in state.setups if row.setup_start < state.now}

    def activity_of(job: Job, number: int) -> Activity:
        key = job.id, number
        row = rows[key]
        operation = job.operations[number - 1]
        machine = reported_machines.get(key) or row.machine
        planned = Times(*map(to_ticks, row[5:]))
        old_mode = old_modes.mode(job, number, row.machine)
        duration = full_duration = modes.duration(job, number, machine)
        if duration is None or (key in facts and machine == row.machine):
            # It keeps the length that an earlier replan has given it.
            duration = old_mode.processing.between(planned.start, planned.end)
        was_done = key in state._begun and row.end <= state.now
        lost_attempts = problem.incidents.lost_before(row)
        return Activity(
            row=row,
            job=job,
            operation=operation,
            machine=machine,
            stage=problem.shop.stage_of(machine),
            mode=modes.mode(job, number, machine),
            planned=planned,
            planned_setup=old_mode.setup.between(planned.setup_start, planned.setup_end),
            duration=duration,
            full_duration=duration if full_duration is None else full_duration,
            lag=length_ticks(operation.lag),
            rank=Rank(planned.setup_start if planned.has_setup else planned.start, planned.start),
            lost_start=to_ticks(lost_attempts[0][0]) if lost_attempts else NEVER,
            had_set_up=key in facts or key in begun_setups,
            had_started=was_done or (key in facts and row.start < state.now),
            was_done=was_done,
        )

    jobs = [job for job in problem.jobs if (job.id, 1) in rows]
    activities = []
    last_of_job: dict[str, Activity] = {}
    for index in in_order_of_assembly(jobs):
        job = jobs[index]
        for number in range(1, len(job.operations) + 1):
            activity = activity_of(job, number)
            if number == 1:
                activity.predecessors = [last_of_job[part] for part in job.after]
            else:
                activity.predecessors = [last_of_job[job.id]]
                last_of_job[job.id].successor = activity
            last_of_job[job.id] = activity
            activities.append(activity)
    if any(stage.blocking or stage.buffer is not None for stage in problem.shop.stages):
        _mark_swaps(activities)
    return activities


def _mark_swaps(activities: Iterable[Activity]) -> None:
    """Mark the planned rings: each member begins just as the next member begins on the machine that its job is on."""
    pushers = {}  # by activity, the one that begins with it on its job's previous machine
    last_on_machine: dict[str, Activity] = {}
    for pusher in sorted(activities, key=lambda activity: (activity.planned.start, activity.planned.end)):
        pushed = last_on_machine.get(pusher.row.machine)
        last_on_machine[pusher.row.machine] = pusher
        if pushed is None or pushed.successor is None or pushed.successor is pusher:
            continue
        successor = pushed.successor
        may_block = pushed.stage.blocking or successor.stage.buffer is not None
        if may_block and successor.rank.setup == pusher.planned.setup_start:
            pushers[successor] = pusher
    for ring in rings(pushers):
        for activity in ring:
            activity.swaps = True

"""Right-shift repair: work keeps its machine and its rank, and begins as planned unless something is in its way.

The starts of all setups and of all processing are events, which are timed in the order of their ranks. An event waits
for its job, for the claims that come before it on its machine, its carts and its pools, and for room in buffers and in
the shop. One such pass is enough unless an event waits for a later one, as on a blocking stage. So passes are repeated
until no time changes.

The formulas are those of the timing core. Its timing of whole plans cannot be used, because the past is shifted too,
and there a reported time holds even if it breaks every constraint.
"""

from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from ...model import Actual, Problem, Schedule
from ...model.job import Family, family_of
from ...model.ticks import NEVER, to_ticks
from ..frozen_work import has_binding_limits
from ..relaxation import Key
from .activities import Activity, activities_of
from .claims import Claim, claims_of
from .limits import PlaceQueues, QueuedStay
from .modes import Modes, WorkCalendar

_MOST_PASSES = 12  # two or three settle all but jobs that block one another for good


@dataclass(slots=True, eq=False)
class _QueuedClaim:
    """A claim in the queue for its resource, behind the `previous` one."""

    claim: Claim
    previous: "_QueuedClaim | None"
    available: int = 0  # when the claims before it leave enough of the resource
    holders: Sequence[Claim] = ()  # the claims that may hold the resource then, with this one

    def wait(self) -> int:
        """Return when the resource is available, as the claims before this one now stand."""
        available = self.previous.available if self.previous else 0
        holders = list(self.previous.holders) if self.previous else []
        if len(holders) > 1:
            holders.sort(key=lambda claim: -claim.end)
        held = self.claim.amount + sum([claim.amount for claim in holders])
        while holders and held > self.claim.capacity:
            first_to_end = holders.pop()
            available = max(available, first_to_end.end)
            held -= first_to_end.amount
        holders.append(self.claim)
        self.available = available
        self.holders = holders
        return available


@dataclass(slots=True)
class _Event:
    """The start of an activity's setup or of its processing, with the queues in which that has to wait."""

    rank: int
    is_setup: bool
    activity: Activity
    queues: list[_QueuedClaim | QueuedStay] = field(default_factory=list)


class _Neighbours(NamedTuple):
    """The operations that came last before another on its machine and, if its family has only one, on its cart."""

    on_machine: Key | None
    on_cart: Key | None


class RightShift:
    """The `activities` of an old schedule, in the shop of a `problem` that may have more outages, at the time `at`."""

    def __init__(self, old: Schedule, problem: Problem, at: float, progress: Iterable[Actual] = ()) -> None:
        self.problem = problem
        self.now = to_ticks(at)
        self._modes = Modes(problem)
        self.activities = activities_of(old, problem, self._modes, progress)
        self._has_limits = has_binding_limits(problem)
        self._may_swap = self._has_limits or any(stage.blocking for stage in problem.shop.stages)
        rows = sorted(old.operations, key=lambda row: (row.start, row.end))
        self._old_neighbours = self._neighbours((row[:2], row.machine, family_of(row.job, row.family)) for row in rows)

    def run(self, only: Collection[Activity] | None = None) -> list[Claim]:
        """Set the `times` of all activities, or of `only` some, and return their claims in the order of their ranks.

        Activities that wait for one another for ever are stuck, and their times are NEVER.
        """
        activities = self.activities if only is None else only
        self._set_setups(activities)
        events = _events(activities)
        claims = _queue_claims(events)
        if self._has_limits:
            places = PlaceQueues(self.problem)
            for event in events:
                event.queues += places.join(event.activity, event.is_setup, event.rank)
        for activity in activities:
            activity.times = activity.planned.copy()
        instants = [list(group) for _, group in groupby(events, key=lambda event: event.rank)]
        stuck: set[Activity] = set()
        while True:
            for _ in range(_MOST_PASSES):
                moved = [activity for instant in instants for activity in self._time_instant(instant, stuck)]
                if not moved:
                    return claims
            if stuck.issuperset(moved):
                return claims
            stuck.update(moved)

    def _time_instant(self, events: Sequence[_Event], stuck: Collection[Activity]) -> list[Activity]:
        """Time events of equal rank, and return the activities that have moved.

        Jobs that swap machines wait for one another within an instant, which then takes several rounds.
        """
        moved: list[Activity] = []
        rounds = len(events) if self._may_swap else 1
        for _ in range(rounds):
            moved_in_round = [event.activity for event in events if self._time_event(event, stuck)]
            if not moved_in_round:
                break
            moved += moved_in_round
        return moved

    def _time_event(self, event: _Event, stuck: Collection[Activity]) -> bool:
        """Time one event, and return whether that has changed its activity's times."""
        activity = event.activity
        before = activity.times.copy()
        available = NEVER if activity in stuck else 0
        for queue in event.queues:
            available = max(available, queue.wait())
        if event.is_setup:
            _time_setup(activity, available)
        else:
            _time_processing(activity, available, self.now)
        return activity.times != before

    def _set_setups(self, activities: Iterable[Activity]) -> None:
        """A setup is as long as planned, unless other work now comes before it on its machine or its cart."""
        ranked = {activity.key: activity for activity in sorted(activities, key=lambda activity: activity.rank)}
        neighbours = self._neighbours((key, activity.machine, activity.family) for key, activity in ranked.items())
        for key, activity in ranked.items():
            activity.setup = activity.planned_setup
            if neighbours[key] == self._old_neighbours[key] and activity.machine == activity.row.machine:
                continue
            on_machine, on_cart = neighbours[key]
            previous = None if on_machine is None else ranked[on_machine].family
            cart_is_ready = activity.stage.carts_per_family != 1 or on_cart == on_machine
            setup = self._modes.setup(activity.job, activity.row.operation, activity.machine, previous, cart_is_ready)
            if setup < NEVER:
                activity.setup = setup

    def _neighbours(self, sequence: Iterable[tuple[Key, str, Family]]) -> dict[Key, _Neighbours]:
        """Return the neighbours of operations, which are given in order, each with its machine and its family."""
        last_user: dict[Hashable, Key] = {}
        neighbours = {}
        for key, machine, family in sequence:
            stage = self.problem.shop.stage_of(machine)
            on_cart = None
            if stage.carts_per_family == 1:
                on_cart = last_user.get((stage.name, family))
                last_user[stage.name, family] = key
            neighbours[key] = _Neighbours(last_user.get(machine), on_cart)
            last_user[machine] = key
        return neighbours


def _events(activities: Collection[Activity]) -> list[_Event]:
    """Return the activities' events in the order in which they are timed."""

    def order(event: _Event) -> tuple[int, bool, bool, bool]:
        return event.rank, not event.activity.takes_no_time, not event.activity.is_reported, not event.is_setup

    starts = [_Event(activity.rank.start, False, activity) for activity in activities]
    setups = [_Event(activity.rank.setup, True, activity) for activity in activities if activity.seizes_at_setup]
    return sorted(starts + setups, key=order)


def _queue_claims(events: Iterable[_Event]) -> list[Claim]:
    """Put the claims that begin with each event into the queues for their resources, and return them in that order."""
    last_in_queue: dict[Hashable, _QueuedClaim] = {}
    claims = []
    for event in events:
        for claim in claims_of(event.activity):
            if claim.begins_with_setup == event.is_setup:
                queued = _QueuedClaim(claim, last_in_queue.get(claim.resource))
                last_in_queue[claim.resource] = queued
                event.queues.append(queued)
                claims.append(claim)
    return claims


def _time_setup(activity: Activity, available: int) -> None:
    """Time the setup of an activity whose resources are `available` from then on."""
    planned = activity.planned
    latest = activity.latest
    calendar = activity.mode.setup
    allowed = max(activity.earliest_setup, available)
    begin, end = _span(
        calendar, max(allowed, planned.setup_start), activity.setup, planned.setup_start, planned.setup_end
    )
    if activity.reported.setup_start < NEVER:
        if begin != activity.reported.setup_start:
            begin = activity.reported.setup_start
            end = calendar.end_of(begin, activity.setup)
    elif end > latest.start or begin > latest.setup_start:
        # It has to be over in time, so it begins as late as that lets it.
        begin = min(begin, max(allowed, latest.start - activity.setup), latest.setup_start, latest.start)
        end = calendar.end_of(begin, activity.setup)
    activity.times.setup_start = begin
    activity.times.setup_end = max(begin, min(end, latest.start))


def _time_processing(activity: Activity, available: int, now: int) -> None:
    """Time the processing of an activity whose resources are `available` from then on."""
    times = activity.times
    reported = activity.reported
    latest = activity.latest
    calendar = activity.mode.processing
    seizes_at_setup = activity.seizes_at_setup
    ready = times.setup_end if seizes_at_setup else activity.earliest_setup
    allowed = max(ready, activity.arrival, available, activity.earliest_start)
    start, end = _expected_processing(activity, allowed, now)

    if start != reported.start < NEVER or start > latest.start:
        start = latest.start
        if reported.start == NEVER:
            # It has to be over in time, so it starts as late as that lets it.
            start = min(max(allowed, latest.end - activity.duration), start)
            start = min(max(start, activity.earliest), latest.end)
        end = calendar.end_of(start, activity.duration)

    if reported.end < NEVER:
        end = reported.end
    elif activity.remainder:
        end = calendar.end_of(activity.remainder.since, activity.remainder.length)
    elif activity.is_reported and not activity.is_complete:
        end = max(end, now)
    times.start = start
    times.end = max(start, min(end, latest.end))
    if not seizes_at_setup:
        times.setup_start = times.setup_end = start


def _expected_processing(activity: Activity, allowed: int, now: int) -> tuple[int, int]:
    """Return when processing that is `allowed` to start by then starts and ends, if no report says otherwise."""
    planned = activity.planned
    mode = activity.mode
    has_left_plan = activity.reported.setup_start < planned.setup_start or activity.machine != activity.row.machine
    start = allowed if has_left_plan and activity.seizes_at_setup else max(allowed, planned.start)
    has_started_as_planned = start == planned.start and start < now
    if mode.non_interruptible and not has_started_as_planned:
        start = mode.non_interruptible.first_fit(mode.processing.next_working_tick(start), activity.duration)
    return _span(mode.processing, start, activity.duration, planned.start, planned.end)


def _span(calendar: WorkCalendar, earliest: int, length: int, planned_begin: int, planned_end: int) -> tuple[int, int]:
    """Return when work that may begin at `earliest` begins and ends: as planned, if that still gives it its length."""
    if earliest == planned_begin and calendar.between(planned_begin, planned_end) == length:
        return planned_begin, planned_end
    begin = calendar.next_working_tick(earliest)
    return begin, calendar.end_of(begin, length)

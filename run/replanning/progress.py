"""Fits the work that nobody has reported around the work that somebody has.

Unreported work went as planned, or as much later as delays require. Where a report leaves it too little time, it
ended early if it has had half of its time, if its job has gone on, or if it counts as done and fits nowhere else.
Otherwise it comes after the reported work. `unreported` asks the user about all that rests on these assumptions.

The right shift does the timing. This module looks for what clashes in its result, changes the ranks and the limits of
activities to settle that, and shifts again.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

from ...model import InputError
from ...model.ticks import NEVER, to_ticks
from ...sim.timing.setups import AFTER_LAG, ANTICIPATORY
from .activities import Activity, Rank, Times, cannot_have_begun
from .changes import Outages
from .claims import Claim
from .restarts import restart_lost_work
from .shifting import RightShift

_MOST_ROUNDS = 60  # each settles one layer of clashes; the checker names any that are left


class _Path(NamedTuple):
    """A job's way to an activity: `since` when it can have been on it, and the least `work` and the `lags` on it."""

    since: int
    work: int = 0
    lags: int = 0


def reconcile(shift: RightShift, outages: Outages) -> None:
    """Set the `times` of all activities so that they agree with the reports. `outages` are the new ones."""
    activities = shift.activities
    for activity in activities:
        _rank_as_begun(activity, shift.now)
    _rank_as_reported([activity for activity in activities if activity.is_reported])
    if any(activity.has_surely_begun or activity.is_not_begun for activity in activities):
        _settle_the_past(shift, outages)
    shift.run()
    while restart_lost_work(activities, shift.problem.shop, outages, shift.now):
        _rank_behind_predecessors(activities)
        shift.run()


def end_overdue_work(shift: RightShift) -> None:
    """End the work that counts as done by the time of the replan, even if a delay has left it less than its time."""
    overdue = [
        activity for activity in shift.activities if activity.times.start < activity.done_by < activity.times.end
    ]
    for activity in overdue:
        activity.latest.end = activity.done_by
    if overdue:
        shift.run()


def _settle_the_past(shift: RightShift, outages: Outages) -> None:
    """Shift and settle one kind of clash, round after round, until none is left."""
    activities = shift.activities
    now = shift.now
    # Nothing that was planned for later can clash with a report, and rounds are quicker without it.
    past = [activity for activity in activities if activity.planned.setup_start <= now or activity.is_reported]
    for _ in range(_MOST_ROUNDS):
        _limit_predecessors(activities)
        _rank_behind_predecessors(activities)
        begun = [activity for activity in activities if activity.has_surely_begun]
        past = list(dict.fromkeys(past + begun))
        for activity in activities:
            activity.times = Times()
        claims = shift.run(past)
        has_changed = (
            restart_lost_work(past, shift.problem.shop, outages, now)
            or _rank_behind_the_past(claims, cannot_have_begun(activities))
            or _settle_clashes(claims, now)
            or _rank_behind_the_past(claims, {activity for activity in past if activity.arrival >= now})
        )
        if not has_changed:
            return


def _rank_as_begun(activity: Activity, now: int) -> None:
    """Move the activity up if it had its machine before its row's start: to wait there, or for a lost attempt."""
    planned = activity.planned
    began = min(planned.start, activity.lost_start)
    if planned.setup_start == planned.setup_end < planned.start and began < now and not activity.is_reported:
        activity.has_waited = not activity.is_not_begun
        activity.rank = Rank(planned.setup_start, planned.start)
    if began < planned.start:
        activity.rank = Rank(activity.rank.setup, began)


def _rank_as_reported(reported: Sequence[Activity]) -> None:
    """Late work keeps its rank and so holds up what is behind it, unless other reported work has overtaken it."""
    last_ranks: dict[str, Rank] = {}
    for activity in sorted(reported, key=lambda activity: (activity.reported.first, activity.reported.end)):
        actual = _reported_rank(activity)
        last = last_ranks.get(activity.machine, Rank(-NEVER, -NEVER))
        rank = Rank(min(activity.rank.setup, actual.setup), min(activity.rank.start, actual.start))
        is_overtaken = rank.setup <= last.setup or rank.start <= last.start
        if is_overtaken or activity.machine != activity.row.machine:
            rank = _no_earlier(actual, last.start + 1)
        activity.rank = rank
        last_ranks[activity.machine] = rank


def _reported_rank(activity: Activity) -> Rank:
    """Return when the setup and the processing began, estimating what the report leaves out."""
    reported = activity.reported
    start = reported.start
    if reported.setup_start < NEVER:
        if start == NEVER:
            start = min(reported.setup_start + activity.planned_setup, reported.end)
        return Rank(reported.setup_start, start)
    if start == NEVER:
        start = reported.end - activity.duration
    return Rank(start - activity.planned_setup, start)


def _no_earlier(rank: Rank, least: int) -> Rank:
    return Rank(max(rank.setup, least), max(rank.start, least))


def _rank_behind_predecessors(activities: Sequence[Activity]) -> None:
    """Work whose predecessor has lost its rank loses its own."""
    for activity in activities:
        last = max((predecessor.rank.start for predecessor in activity.predecessors), default=-NEVER)
        if activity.rank.start <= last and not activity.is_reported:
            activity.rank = Rank(last + 1, last + 1)


def _rank_behind_the_past(claims: Sequence[Claim], waiting: Collection[Activity]) -> bool:
    """Put the `waiting` work behind all that has begun or counts as done. Return whether any was ahead of that.

    A machine does not stand idle for a job that has not come, so such a job is no reason to push the past back.
    """
    ahead: dict[Hashable, list[Activity]] = defaultdict(list)  # by resource
    passed_by: dict[Activity, int] = {}  # the highest rank that passes each
    for claim in claims:
        activity = claim.activity
        if activity in waiting:
            if not activity.has_surely_begun and (activity.is_not_begun or not activity.had_set_up):
                ahead[claim.resource].append(activity)
        elif activity.has_surely_begun or activity.had_started or activity.done_by < NEVER:
            for other in ahead[claim.resource]:
                passed_by[other] = max(passed_by.get(other, 0), activity.rank.start)
    for place, activity in enumerate(sorted(passed_by, key=lambda activity: activity.rank), 1):
        rank = max(passed_by[activity] + place, activity.rank.start)
        activity.rank = Rank(rank, rank)
        activity.has_waited = False
    return bool(passed_by)


def _limit_predecessors(activities: Sequence[Activity]) -> None:
    """Set the `latest` times of all that comes before begun work in its job, so that it has ended in time.

    Each such operation should get half of its time. Where the reports leave less, all get the same share of that.
    Lags give way last.
    """
    paths = _longest_paths(activities)
    for activity in reversed(activities):
        if not activity.has_surely_begun:
            continue
        latest = activity.latest
        if latest.end < NEVER and activity.reported.start == NEVER:
            path = paths[activity]
            half = activity.duration // 2
            share = _share_that_fits(latest.end - path.since, path.work + half, path.lags)
            latest.start = min(latest.start, max(latest.end - round(share * half), 0))
        for predecessor in activity.predecessors:
            _limit_predecessor(predecessor, activity, paths[predecessor].since)


def _longest_paths(activities: Sequence[Activity]) -> dict[Activity, _Path]:
    """Return for each activity the path that ends last, from its job's release or from the last reported time."""
    paths: dict[Activity, _Path] = {}
    for activity in activities:
        if activity.reported.start < NEVER:
            paths[activity] = _Path(activity.reported.start)
            continue
        candidates = [_Path(max(to_ticks(activity.job.release), 0))]
        for predecessor in activity.predecessors:
            if predecessor.reported.end < NEVER:
                candidates.append(_Path(predecessor.reported.end, 0, predecessor.lag))
            else:
                since, work, lags = paths[predecessor]
                candidates.append(_Path(since, work + predecessor.duration // 2, lags + predecessor.lag))
        if activity.reported.setup_start < NEVER:
            candidates.append(_Path(activity.reported.setup_start))
        paths[activity] = max(candidates, key=sum)
    return paths


def _share_that_fits(time: int, work: int, lags: int) -> float:
    """Return how much of the work fits into the time. If the lags alone would fill that, they get half of it."""
    time_for_work = time - lags if time > lags else time / 2
    return max(0.0, min(1.0, time_for_work / max(work, 1)))


def _limit_predecessor(predecessor: Activity, activity: Activity, since: int) -> None:
    """Let a predecessor end in time for an activity that has begun. It cannot have begun before `since`."""
    latest = activity.latest
    timing = activity.mode.timing
    arrival = min(latest.start, latest.setup_start) if timing == AFTER_LAG else latest.start
    end = arrival if timing == ANTICIPATORY else min(arrival, latest.setup_start)
    is_only_set_up = latest.start == latest.end == NEVER
    if end <= predecessor.reported.start < NEVER or (predecessor.is_reported_running and is_only_set_up):
        # The setup began before the job came, and says nothing about the job.
        arrival = end = latest.start
    if end == NEVER:
        return
    if predecessor.is_not_begun:
        raise InputError(
            f"the progress says that {predecessor} has not begun, but also that {activity}, which follows it, has"
        )
    if predecessor.reported.end == NEVER:
        if arrival - predecessor.lag > since:
            end = min(end, arrival - predecessor.lag)
        predecessor.latest.end = min(predecessor.latest.end, end)


def _settle_clashes(claims: Collection[Claim], now: int) -> bool:
    """Settle claims that overload a resource in the past, and return whether any could be.

    To end early comes first, as that may leave the other work enough time.
    """
    clashes = [(rivals, claim) for rivals, claim in _clashes(claims) if claim.begin <= now]
    for remedy in (_make_room, _resequence):
        has_settled = False
        for rivals, claim in clashes:
            has_settled |= any(remedy(rival, claim) for rival in rivals)
        if has_settled:
            return True
    return False


def _clashes(claims: Collection[Claim]) -> Iterator[tuple[list[Claim], Claim]]:
    """Yield each claim that finds too little of its resource, behind the claims that are in its way."""
    holders: dict[Hashable, list[tuple[int, int, Claim]]] = defaultdict(list)  # by resource, a heap by their ends
    for number, claim in enumerate(sorted(claims, key=lambda claim: (claim.begin, claim.end))):
        heap = holders[claim.resource]
        while heap and heap[0][0] <= claim.begin:
            heapq.heappop(heap)
        rivals = [other for _, _, other in sorted(heap) if other.activity is not claim.activity]
        if claim.begin < NEVER and claim.amount + sum(rival.amount for rival in rivals) > claim.capacity:
            yield rivals, claim
        heapq.heappush(heap, (claim.end, number, claim))


def _make_room(first: Claim, second: Claim) -> bool:
    """Let the `first` claim end by the time that the `second` has surely begun, or let the second's setup wait.

    Return whether that has changed anything.
    """
    earlier = first.activity
    later = second.activity
    moment = second.begin
    if not later.has_surely_begun:
        return False
    are_both_running = earlier.is_still_running and later.reported.start < NEVER
    if are_both_running and first.is_pool and not first.ends_with_setup:
        return False  # the floor says so, and it is the pool that gives way
    if _can_wait_for(second, earlier.reported.end):
        later.earliest = earlier.reported.end
        return True
    if not first.is_pool and moment >= earlier.times.end and earlier.successor:
        return _unblock(earlier, earlier.successor, moment)
    if first.ends_with_setup:
        can_have_started = earlier.reported.start == NEVER and earlier.times.setup_start < moment
        return can_have_started and _limit(earlier, "start", moment)
    return _has_ended_early(first, second) and moment > earlier.earliest and _limit(earlier, "end", moment)


def _can_wait_for(claim: Claim, end: int) -> bool:
    """Return whether the claim begins before this reported end only by an estimate, which can be put off."""
    activity = claim.activity
    reported = activity.reported
    if end == NEVER or max(activity.earliest, claim.begin) >= end or reported.setup_start < NEVER:
        return False
    begun_by = reported.first if claim.begins_with_setup else reported.start
    return end <= begun_by and end < activity.latest.end


def _has_ended_early(first: Claim, second: Claim) -> bool:
    """Return whether the activity of the `first` claim is taken to have ended when the `second` began."""
    activity = first.activity
    if activity.reported.end < NEVER or activity.is_not_begun or activity.remainder:
        return False
    half = activity.duration // 2
    if activity.times.start + half <= second.begin or (activity.is_reported and first.begin < second.begin):
        return True
    # Otherwise it comes behind the second, unless that is too late.
    if activity.has_surely_begun and not activity.is_reported and activity.latest.first < second.end + half:
        return True
    return activity.times.start < second.begin and activity.done_by < min(second.end + half, NEVER)


def _unblock(blocker: Activity, successor: Activity, moment: int) -> bool:
    """Let the successor take its job off a blocked machine by this moment. Return whether that changes anything."""
    stays_on_machine = successor.seizes_at_setup and successor.machine == blocker.machine
    name = "setup_start" if successor.fetches_job_at_setup or stays_on_machine else "start"
    if successor.is_not_begun or getattr(successor.reported, name) < NEVER:
        return False
    return _limit(successor, name, moment)


def _limit(activity: Activity, name: str, moment: int) -> bool:
    """Lower one of the activity's `latest` times to the moment, and return whether it was higher."""
    if moment >= getattr(activity.latest, name):
        return False
    setattr(activity.latest, name, moment)
    return True


def _resequence(first: Claim, second: Claim) -> bool:
    """Put the unreported one of two claims behind the other, or before it if that is too late.

    Return whether that has changed anything. Work that has surely begun is the last to be moved.
    """
    pairs = sorted([(second, first), (first, second)], key=lambda pair: pair[0].activity.has_surely_begun)
    for claim, other in pairs:
        activity = claim.activity
        latest = activity.latest
        if activity.reported.setup_start < NEVER or activity.reported.start < NEVER:
            continue
        waits_for_ever = other.end >= NEVER > activity.earliest and not activity.has_surely_begun
        if activity.earliest < other.end < latest.end or waits_for_ever:
            begun_by = latest.setup_start if latest.end < NEVER else min(latest.setup_start, latest.start)
            if other.end <= begun_by:
                activity.earliest = other.end
                if other.activity.rank.start >= activity.rank.setup:
                    activity.rank = _no_earlier(activity.rank, other.activity.rank.start + 1)
                return True
        elif activity.has_surely_begun and not activity.is_reported and _limit(activity, "end", other.begin):
            activity.earliest = 0
            return True
    return False

"""Fits the work that nobody has reported around the work that somebody has.

Unreported work went as planned, or as much later as delays require. Where a report leaves it too little time, it
ended early if it has had half of its time, if its job has gone on, or if it counts as done and fits nowhere else.
Otherwise it comes after the reported work. `unreported` asks the user about all that rests on these assumptions.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence

from ...model import InputError, Problem, Schedule
from ...model.ticks import NEVER, to_ticks
from .changes import Outages
from .restarts import restart_lost_work
from .shifting import AMOUNT_PRECISION, shift
from .work import Claim, Times, Work, cannot_have_begun

_MOST_ROUNDS = 60  # each settles one layer of clashes; the checker names any that are left


def reconcile(works: Sequence[Work], old: Schedule, problem: Problem, outages: Outages, at: int) -> None:
    """Set the `times` of all the work, which comes behind its predecessors. `outages` are the new ones."""
    for work in works:
        planned = work.planned
        began = min(planned.start, work.lost_start)
        if planned.setup_start == planned.setup_end < planned.start and began < at and not work.is_reported:
            work.has_waited = not work.is_held_back
            work.turn = planned.setup_start, planned.start
        if began < planned.start:
            work.turn = work.turn[0], began
    _take_turns_as_reported([work for work in works if work.is_reported])
    if any(work.is_firm or work.is_held_back for work in works):
        # Nothing that was planned for later can clash with a report, and rounds are quicker without it.
        recent = [work for work in works if work.planned.setup_start <= at or work.is_reported]
        for _ in range(_MOST_ROUNDS):
            _limit_predecessors(works)
            _follow_predecessors(works)
            recent = list(dict.fromkeys([*recent, *(work for work in works if work.is_firm)]))
            for work in works:
                work.times = Times()
            claims = shift(recent, old, problem, at)
            is_unsettled = (
                restart_lost_work(recent, problem, outages, at)
                or _let_the_past_go_first(claims, cannot_have_begun(works))
                or _settle_clashes(claims, at)
                or _let_the_past_go_first(claims, {work for work in recent if work.arrival >= at})
            )
            if not is_unsettled:
                break
    shift(works, old, problem, at)
    while restart_lost_work(works, problem, outages, at):
        _follow_predecessors(works)
        shift(works, old, problem, at)


def end_overdue_work(works: Sequence[Work], old: Schedule, problem: Problem, at: int) -> None:
    """End the work that counts as done by the time of the replan, even if a delay has left it less than its time."""
    pushed = [work for work in works if work.times.start < work.done_by < work.times.end]
    for work in pushed:
        work.latest.end = work.done_by
    if pushed:
        shift(works, old, problem, at)


def _let_the_past_go_first(claims: Sequence[Claim], waiting: Collection[Work]) -> bool:
    """Put the `waiting` work behind all that has begun or counts as done. Returns whether any was ahead of that.

    A machine does not stand idle for a job that has not come, so such a job is no reason to push the past back.
    """
    ahead: dict[Hashable, list[Work]] = defaultdict(list)
    passed_by: dict[Work, int] = {}
    for claim in claims:
        work = claim.work
        if work in waiting:
            if not work.is_firm and (work.is_held_back or not work.had_set_up):
                ahead[claim.holding].append(work)
        elif work.is_firm or work.had_started or work.done_by < NEVER:
            for other in ahead[claim.holding]:
                passed_by[other] = max(passed_by.get(other, 0), work.turn[1])
    for rank, work in enumerate(sorted(passed_by, key=lambda work: work.turn), 1):
        turn = max(passed_by[work] + rank, work.turn[1])
        work.turn = turn, turn
        work.has_waited = False
    return bool(passed_by)


def _take_turns_as_reported(reported: list[Work]) -> None:
    """Late work keeps its turn and so holds up what is behind it, unless other reported work has overtaken it."""

    def as_reported(work: Work) -> tuple[int, int]:
        setup_start, start, end = work.reported.setup_start, work.reported.start, work.reported.end
        if start == NEVER:
            start = min(setup_start + work.planned_setup, end) if setup_start < NEVER else end - work.duration
        return setup_start if setup_start < NEVER else start - work.planned_setup, start

    last_turns: dict[str, tuple[int, int]] = {}
    for work in sorted(reported, key=lambda work: (work.reported.first, work.reported.end)):
        actual, last = as_reported(work), last_turns.get(work.machine, (-NEVER, -NEVER))
        turn = min(work.turn[0], actual[0]), min(work.turn[1], actual[1])
        if work.machine != work.row.machine or turn[0] <= last[0] or turn[1] <= last[1]:
            turn = max(actual[0], last[1] + 1), max(actual[1], last[1] + 1)
        work.turn = last_turns[work.machine] = turn


def _follow_predecessors(works: Sequence[Work]) -> None:
    """Work whose predecessor has lost its turn loses its own."""
    for work in works:
        after = max((last.turn[1] for last in work.predecessors), default=-NEVER)
        if work.turn[1] <= after and not work.is_reported:
            work.turn = after + 1, after + 1


def _limit_predecessors(works: Sequence[Work]) -> None:
    """All that comes before begun work in its job has ended in time. Lags give way last, if time is short."""
    spans: dict[Work, tuple[int, int, int]] = {}  # since when it can have been on its way, with what work and lags
    for work in works:
        ways = [(max(to_ticks(work.job.release), 0), 0, 0)]
        for last in work.predecessors:
            since, needed, lags = (last.reported.end, 0, 0) if last.reported.end < NEVER else spans[last]
            ways.append((since, needed + (last.duration // 2 if last.reported.end == NEVER else 0), lags + last.lag))
        known = min(work.reported.setup_start, work.reported.start)
        is_final = work.reported.start < NEVER
        spans[work] = (work.reported.start, 0, 0) if is_final else max([*ways, (known % NEVER, 0, 0)], key=sum)
    for work in reversed(works):
        if not work.is_firm:
            continue
        latest, (since, needed, lags) = work.latest, spans[work]
        if latest.end < NEVER and work.reported.start == NEVER:
            share = _share(latest.end - since, needed + work.duration // 2, lags)
            latest.start = min(latest.start, max(latest.end - round(share * (work.duration // 2)), 0))
        for last in work.predecessors:
            _limit(last, work, spans[last])


def _share(room: int, needed: int, lags: int) -> float:
    """How much of the `needed` work fits."""
    return max(0.0, min(1.0, (room - lags if room > lags else room / 2) / max(needed, 1)))


def _limit(last: Work, work: Work, span: tuple[int, int, int]) -> None:
    timing, since = work.stage.setup_timing, span[0]
    arrival = min(work.latest.start, work.latest.setup_start if timing == "after-lag" else NEVER)
    end = arrival if timing == "anticipatory" else min(arrival, work.latest.setup_start)
    is_only_set_up = work.latest.start == work.latest.end == NEVER
    if end <= last.reported.start < NEVER or (last.is_reported_running and is_only_set_up):
        # The setup began before the job came, and says nothing about the job.
        arrival = end = work.latest.start
    if end == NEVER:
        return
    if last.is_held_back:
        raise InputError(f"the progress says that {last} has not begun, but also that {work}, which follows it, has")
    if last.reported.end == NEVER:
        fits_lag = arrival - last.lag > since
        last.latest.end = min(last.latest.end, end, arrival - last.lag if fits_lag else NEVER)


def _settle_clashes(claims: Collection[Claim], at: int) -> bool:
    """Whether there was any to settle. Ending early comes first, as it may leave the rest enough time."""
    clashes = [(rivals, claim) for rivals, claim in _clashes(claims) if claim.begin <= at]
    for remedy in (_make_room, _give_up_turn):
        if [claim for rivals, claim in clashes if any(remedy(rival, claim) for rival in rivals)]:
            return True
    return False


def _clashes(claims: Collection[Claim]) -> Iterator[tuple[list[Claim], Claim]]:
    """Each claim that finds no room, behind those that are in its way."""
    present: dict[Hashable, list[tuple[int, int, Claim]]] = defaultdict(list)
    for number, claim in enumerate(sorted(claims, key=lambda claim: (claim.begin, claim.end))):
        others = present[claim.holding]
        while others and others[0][0] <= claim.begin:
            heapq.heappop(others)
        rivals = [other for _, _, other in sorted(others) if other.work is not claim.work]
        if claim.begin < NEVER and claim.amount + sum(r.amount for r in rivals) > claim.capacity + AMOUNT_PRECISION:
            yield rivals, claim
        heapq.heappush(others, (claim.end, number, claim))


def _make_room(first: Claim, second: Claim) -> bool:
    """Let the `first` end by the time that the `second`, which has begun, begins; or the second's setup wait."""
    one, other, moment = first.work, second.work, second.begin
    if not other.is_firm:
        return False
    are_both_at_work = one.is_still_running and other.reported.start < NEVER
    if are_both_at_work and first.is_pool and first.during != "setup":
        return False  # the floor says so, and it is the pool that gives way
    if one.reported.end < NEVER and other.earliest < one.reported.end and moment < one.reported.end:
        is_open = second.from_setup and other.reported.setup_start == NEVER
        by = min(other.reported.first if is_open else other.reported.start, other.latest.end - 1)
        if one.reported.end <= by and other.reported.setup_start == NEVER:
            other.earliest = one.reported.end
            return True
    if first.during is None and moment >= one.times.end and one.following:
        return _take_by(one.following, one, moment)
    if first.during == "setup":
        return one.reported.start == NEVER and one.times.setup_start < moment and _lower(one, "start", moment)
    has_had_time = one.times.start + one.duration // 2 <= moment or (one.is_reported and first.begin < moment)
    must_be_done = one.is_firm and not one.is_reported and one.latest.first < second.end + one.duration // 2
    fits_nowhere_else = one.times.start < moment and one.done_by < min(second.end + one.duration // 2, NEVER)
    can_have_ended = one.reported.end == NEVER and not one.is_held_back and not one.rest
    if can_have_ended and (has_had_time or must_be_done or fits_nowhere_else):
        return moment > one.earliest and _lower(one, "end", moment)
    return False


def _take_by(work: Work, blocker: Work, moment: int) -> bool:
    name = "setup_start" if work.takes_by_setup or (work.has_setup and work.machine == blocker.machine) else "start"
    return not work.is_held_back and getattr(work.reported, name) == NEVER and _lower(work, name, moment)


def _lower(work: Work, name: str, moment: int) -> bool:
    is_lower: bool = moment < getattr(work.latest, name)
    if is_lower:
        setattr(work.latest, name, moment)
    return is_lower


def _give_up_turn(first: Claim, second: Claim) -> bool:
    """Put unreported work behind the other, or before it if that is too late."""
    for claim, other in sorted([(second, first), (first, second)], key=lambda pair: pair[0].work.is_firm):
        work = claim.work
        if work.reported.setup_start < NEVER or work.reported.start < NEVER:
            continue
        if work.earliest < other.end < work.latest.end or (other.end >= NEVER > work.earliest and not work.is_firm):
            if other.end <= min(work.latest.setup_start, NEVER if work.latest.end < NEVER else work.latest.start):
                work.earliest = other.end
                if other.work.turn[1] >= work.turn[0]:
                    work.turn = (max(other.work.turn[1] + 1, work.turn[0]), max(other.work.turn[1] + 1, work.turn[1]))
                return True
        elif work.is_firm and not work.is_reported and _lower(work, "end", other.begin):
            work.earliest = 0
            return True
    return False

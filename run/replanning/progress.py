"""Fits the work that nobody has reported around the work that somebody has.

Unreported work went as planned, or as much later as delays require. Where a report leaves it too little time, it
ended early if at least half of its time is left or its job has gone on, and has otherwise not been done before it.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence

from ...model import InputError, Problem, Schedule
from ...model.ticks import NEVER, to_ticks
from .shifting import AMOUNT_PRECISION, shift
from .work import Claim, Times, Work

_MOST_ROUNDS = 60  # each settles one layer of clashes; the checker names any that are left


def reconcile(works: Sequence[Work], old: Schedule, problem: Problem, at: int) -> None:
    """Set the `times` of all the work, which comes behind its predecessors."""
    for work in works:
        work.latest = work.reported.copy()
        work.earliest = at if work.is_held_back else 0
        planned = work.planned
        if planned.setup_start == planned.setup_end < planned.start < at and work.reported.first == NEVER:
            work.has_waited, work.turn = not work.is_held_back, (planned.setup_start, planned.start)
    reported = [work for work in works if work.is_reported]
    _take_turns_as_reported(reported)
    if reported:
        # Nothing that was planned for later can clash with a report, and rounds are quicker without it.
        recent = [work for work in works if work.planned.setup_start <= at or work.is_reported]
        for _ in range(_MOST_ROUNDS):
            _limit_predecessors(works)
            _follow_predecessors(works)
            recent = list(dict.fromkeys([*recent, *(work for work in works if work.is_firm)]))
            for work in works:
                work.times = Times()
            if not _settle_clashes(shift(recent, old, problem, at), at):
                break
    shift(works, old, problem, at)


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
    if end <= last.reported.start < NEVER:  # the setup began too early, and says nothing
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
    if one.reported.end == NEVER and not one.is_held_back and (has_had_time or must_be_done):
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

"""Non-interruptible work that an outage hits is lost, and is done anew."""

from collections.abc import Iterable, Mapping, Sequence

from ...model import Problem, Shop
from ...model.calendar import Window
from ...model.ticks import NEVER, to_ticks
from .messages import when
from .work import Rest, Work, claims_of


def restart_lost_work(
    works: Sequence[Work], problem: Problem, outages: Mapping[str, Sequence[Window]], now: int
) -> bool:
    """Start anew what has begun, may not pause and meets an outage. Returns whether there was any such work.

    `outages` are those that are new in this replan. The times of the work have to be worked out again afterwards.
    """
    is_any_lost = False
    for work in works:
        has_begun = work.times.start < now or work.latest.start < NEVER
        if not (work.conditions.non_interruptible and has_begun) or work.latest.end < NEVER:
            continue
        began = work.rest.since if work.rest else work.times.start
        for begin, end in sorted(_outages_of(work, problem.shop, outages)):
            if to_ticks(begin) < work.times.end and began < to_ticks(end):
                _restart(work, max(to_ticks(end), work.earliest_restart), now)
                if work.abandoned_start < NEVER:
                    _queue_again(work, works, problem, min(work.earliest, now))
                is_any_lost = True
                break
    return is_any_lost


def _outages_of(work: Work, shop: Shop, new: Mapping[str, Sequence[Window]]) -> Sequence[Window]:
    """The outages that can hit the work. Where it runs as planned, the old schedule has allowed for the old ones."""
    calendar = shop.machines_named(work.machine)[0].calendar
    if calendar and (work.is_firm or work.times.start != work.planned.start):
        return calendar.outages
    return new.get(work.machine, ())


def _restart(work: Work, repaired: int, now: int) -> None:
    """Begin the work anew once its machine is `repaired`. Pieces that are reported as made are not lost."""
    assert work.conditions.non_interruptible
    work.is_restarted = True
    work.duration = work.rest.length if work.rest else work.full_duration
    start = work.conditions.non_interruptible.first_fit(repaired, work.duration)
    if not work.can_leave_machine:
        # Its job stays on the machine, so its row covers the lost attempt too.
        work.rest = Rest(start, work.duration)
    elif work.reported.start < NEVER and start < now:
        # The floor says that it is running, which can only be its new attempt.
        work.reported.start = work.latest.start = start
    else:
        work.reopen(max(repaired, now) if work.is_firm else repaired)


def _queue_again(lost: Work, works: Sequence[Work], problem: Problem, moment: int) -> None:
    """Give lost work a turn behind all that has begun by this moment with its pools or its carts.

    What was to follow it on its machine still does.
    """
    shared = {claim.holding for claim in claims_of(lost, problem)}
    turn = lost.turn[1]
    followers = []
    for work in works:
        if work.machine == lost.machine:
            if work.turn > lost.turn and not work.is_firm:
                followers.append(work)
        elif work.times.setup_start < moment and any(claim.holding in shared for claim in claims_of(work, problem)):
            turn = max(turn, work.turn[1] if work.times.start < moment else work.turn[0])
    for work in [lost, *sorted(followers, key=lambda work: work.turn)]:
        if work.turn[0] > turn:
            break
        turn += 1
        work.turn = turn, max(turn, work.turn[1])


def doubts_about_pauses(works: Iterable[Work], shop: Shop, now: int) -> list[str]:
    """Reported work that may not pause and runs into time off may run on, or be lost. Only the floor knows."""
    doubts = []
    for work in works:
        hours = work.conditions.non_interruptible
        if not hours or not work.has_reported_processing or not now < work.times.end < NEVER or not work.is_firm:
            continue
        began, length = work.rest or (work.times.start, work.full_duration)
        if hours.between(began, began + length) < length:
            doubts.append(
                f"{work} is not interruptible, but from {when(began, shop)} it cannot end within the working time of "
                f"{work.machine}. To have it done anew, report it without times or a quantity; if it runs on, "
                "replan when it has ended"
            )
    return doubts

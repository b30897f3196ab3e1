"""Non-interruptible work that an outage hits is lost, and is done anew."""

from collections.abc import Iterable, Sequence

from ...model import Shop
from ...model.calendar import Window
from ...model.ticks import NEVER, to_ticks
from .activities import Activity, Rank, Remainder
from .changes import Outages
from .claims import claims_of
from .messages import when


def restart_lost_work(activities: Sequence[Activity], shop: Shop, outages: Outages, now: int) -> bool:
    """Start anew what has begun, may not pause and meets an outage. Return whether there was any such work.

    `outages` are those that are new in this replan. The activities have to be shifted again afterwards.
    """
    is_any_lost = False
    for activity in activities:
        has_started = activity.times.start < now or activity.latest.start < NEVER
        if not activity.mode.non_interruptible or not has_started or activity.latest.end < NEVER:
            continue
        began = activity.remainder.since if activity.remainder else activity.times.start
        for begin, end in sorted(_outages_of(activity, shop, outages)):
            if to_ticks(begin) < activity.times.end and began < to_ticks(end):
                _restart(activity, max(to_ticks(end), activity.earliest_restart), now)
                if activity.abandoned_start < NEVER:
                    _queue_again(activity, activities, min(activity.earliest, now))
                is_any_lost = True
                break
    return is_any_lost


def _outages_of(activity: Activity, shop: Shop, new: Outages) -> Sequence[Window]:
    """Return the outages that can hit the activity. Where it runs as planned, the plan has allowed for the old ones."""
    calendar = shop.machines_named(activity.machine)[0].calendar
    if calendar and (activity.has_surely_begun or activity.times.start != activity.planned.start):
        return calendar.outages
    return new.get(activity.machine, ())


def _restart(activity: Activity, repaired: int, now: int) -> None:
    """Begin the activity anew once its machine is `repaired`. Pieces that are reported as made are not lost."""
    assert activity.mode.non_interruptible
    activity.is_restarted = True
    activity.duration = activity.remainder.length if activity.remainder else activity.full_duration
    start = activity.mode.non_interruptible.first_fit(repaired, activity.duration)
    if not activity.can_leave_machine:
        # Its job stays on the machine, so its row covers the lost attempt too.
        activity.remainder = Remainder(start, activity.duration)
    elif activity.reported.start < NEVER and start < now:
        # The floor says that it is running, which can only be its new attempt.
        activity.reported.start = start
        activity.latest.start = start
    else:
        activity.reopen(max(repaired, now) if activity.has_surely_begun else repaired)


def _queue_again(lost: Activity, activities: Sequence[Activity], moment: int) -> None:
    """Rank lost work behind all that has begun by this moment with its pools or its carts.

    What was to follow it on its machine still does.
    """
    resources = {claim.resource for claim in claims_of(lost)}
    rank = lost.rank.start
    followers = []
    for other in activities:
        if other.machine == lost.machine:
            if other.rank > lost.rank and not other.has_surely_begun:
                followers.append(other)
        elif other.times.setup_start < moment and any(claim.resource in resources for claim in claims_of(other)):
            rank = max(rank, other.rank.start if other.times.start < moment else other.rank.setup)
    for activity in [lost, *sorted(followers, key=lambda follower: follower.rank)]:
        if activity.rank.setup > rank:
            break
        rank += 1
        activity.rank = Rank(rank, max(rank, activity.rank.start))


def doubts_about_pauses(activities: Iterable[Activity], shop: Shop, now: int) -> list[str]:
    """Return a doubt for each reported activity that may not pause and runs into time off.

    It may run on, or be lost. Only the floor knows.
    """
    doubts = []
    for activity in activities:
        calendar = activity.mode.non_interruptible
        if not calendar or not activity.has_reported_processing:
            continue
        if not activity.has_surely_begun or not now < activity.times.end < NEVER:
            continue
        began, length = activity.remainder or (activity.times.start, activity.full_duration)
        if calendar.between(began, began + length) < length:
            doubts.append(
                f"{activity} is not interruptible, but from {when(began, shop)} it cannot end within the working time "
                f"of {activity.machine}. To have it done anew, report it without times or a quantity; if it runs on, "
                "replan when it has ended"
            )
    return doubts

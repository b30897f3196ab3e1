"""What became of the work that a report of progress leaves out. Where that is in doubt, the user has to say."""

from collections.abc import Mapping, Sequence

from ...model import Shop
from ...model.ticks import NEVER
from ...sim.timing.setups import ANTICIPATORY
from ..relaxation import Key
from .activities import Activity
from .messages import indented, when

DONE = "done"
NOT_BEGUN = "not-begun"
ANSWERS = (DONE, NOT_BEGUN)


def mark_implied(activities: Sequence[Activity]) -> list[str]:
    """Mark the work that is done since a later step of its job, or its assembly, is reported. Return the doubts."""
    doubts = []
    for activity in reversed(activities):
        has_its_job = activity.is_implied or activity.has_reported_processing
        sets_up_behind_job = activity.reported.setup_start < NEVER and activity.mode.timing != ANTICIPATORY
        if not has_its_job and not sets_up_behind_job:
            continue
        for predecessor in activity.predecessors:
            if predecessor.is_not_begun:
                doubts.append(
                    f"the progress says that {predecessor} has not begun, but also that {activity}, which follows it, "
                    "has; correct one of them"
                )
            elif has_its_job or not predecessor.is_reported_running:
                predecessor.is_implied = True
    return doubts


def assume(activities: Sequence[Activity], planned_ends: Mapping[Key, int], answer: str | None, now: int) -> None:
    """Apply the user's `answer` to the unreported work. Without one it is tried as done, to see what is in doubt."""
    for activity in activities:
        if activity.is_implied or activity.is_not_begun or activity.has_reported_processing:
            continue
        # A reported setup outdates the plan.
        is_overdue = planned_ends[activity.key] <= now and not activity.is_reported
        if answer != NOT_BEGUN or activity.was_done:
            activity.done_by = now if is_overdue else NEVER
        elif activity.had_started and not activity.is_reported:
            activity.earliest_restart = now
            if is_overdue:  # its start cannot be undone, so it is still running
                activity.reported.start = activity.planned.start
                activity.latest.start = activity.planned.start
        elif activity.had_set_up or activity.reported.setup_start < NEVER:
            activity.earliest_start = now
        else:
            activity.is_not_begun = True
            activity.earliest = now


def doubts_about_unreported(activities: Sequence[Activity], answer: str | None, shop: Shop, now: int) -> list[str]:
    """Return one doubt that lists all work which counts as done although nobody has said so, if there is any."""
    if answer == DONE:
        return []
    lines = []
    for activity in activities:
        if activity.is_implied or activity.was_done or activity.is_complete or activity.reported.end < NEVER:
            continue
        name = f"{activity}, on {activity.machine}"
        if activity.done_by < NEVER and activity.times.start < now:
            lines.append(f"{name}, which was to end at {when(activity.planned.end, shop)}")
        elif activity.latest.end < NEVER:
            lines.append(f"{name}, whose place other work took at {when(activity.times.end, shop)}")
        elif activity.is_reported and not activity.has_reported_processing and activity.times.end <= now:
            lines.append(f"{name}, of which only the setup is reported")
    if not lines:
        return []
    if answer == NOT_BEGUN:
        advice = "Report its end, with the quantity made if it is not done"
    else:
        advice = "Report it, or say what became of it with --unreported done or --unreported not-begun"
    heading = f"the progress does not say whether this work has ended by {when(now, shop)}. {advice}:"
    return [heading + indented(lines)]

"""What became of the work that a report of progress leaves out. Where that is in doubt, the user has to say."""

from collections.abc import Mapping, Sequence

from ...model import Shop
from ...model.ticks import NEVER
from ..relaxation import Key
from .messages import indented, when
from .work import Work

DONE = "done"
NOT_BEGUN = "not-begun"
ANSWERS = (DONE, NOT_BEGUN)


def mark_implied(works: Sequence[Work]) -> list[str]:
    """Mark the work that is done since a later step of its job, or its assembly, is reported. Returns the doubts."""
    doubts = []
    for work in reversed(works):
        has_its_job = work.is_implied or work.has_reported_processing
        sets_up_with_job = work.reported.setup_start < NEVER and work.stage.setup_timing != "anticipatory"
        for last in work.predecessors:
            if not (has_its_job or sets_up_with_job):
                continue
            if last.is_held_back:
                doubts.append(
                    f"the progress says that {last} has not begun, but also that {work}, which follows it, has; "
                    "correct one of them"
                )
            elif has_its_job or not last.is_reported_running:
                last.is_implied = True
    return doubts


def assume(works: Sequence[Work], planned_ends: Mapping[Key, int], answer: str | None, now: int) -> None:
    """Apply the user's `answer` to the unreported work. Without one it is tried as done, to see what is in doubt."""
    for work in works:
        if work.is_implied or work.is_held_back or work.has_reported_processing:
            continue
        is_overdue = planned_ends[work.key] <= now and not work.is_reported  # a reported setup outdates the plan
        if answer != NOT_BEGUN or work.was_done:
            work.done_by = now if is_overdue else NEVER
        elif work.had_started and not work.is_reported:
            work.earliest_restart = now
            if is_overdue:  # it cannot be undone, so it is still running
                work.reported.start = work.latest.start = work.planned.start
        elif work.had_set_up or work.reported.setup_start < NEVER:
            work.earliest_start = now
        else:
            work.is_held_back = True
            work.earliest = now


def doubts_about_unreported(works: Sequence[Work], answer: str | None, shop: Shop, now: int) -> list[str]:
    """The work that counts as done so far although nobody has said so, with the way to settle that."""
    if answer == DONE:
        return []
    lines = []
    for work in works:
        if work.is_implied or work.was_done or work.is_complete or work.reported.end < NEVER:
            continue
        if work.done_by < NEVER and work.times.start < now:
            lines.append(f"{work}, on {work.machine}, which was to end at {when(work.planned.end, shop)}")
        elif work.latest.end < NEVER:
            lines.append(f"{work}, on {work.machine}, whose place other work took at {when(work.times.end, shop)}")
        elif work.is_reported and not work.has_reported_processing and work.times.end <= now:
            lines.append(f"{work}, on {work.machine}, of which only the setup is reported")
    if not lines:
        return []
    if answer == NOT_BEGUN:
        advice = "Report its end, with the quantity made if it is not done"
    else:
        advice = "Report it, or say what became of it with --unreported done or --unreported not-begun"
    heading = f"the progress does not say whether this work has ended by {when(now, shop)}. {advice}:"
    return [heading + indented(lines)]

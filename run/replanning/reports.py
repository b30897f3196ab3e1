"""Takes in the reports from the floor: their times, and the pieces that they say are made.

An operation of which only a part is made is not done. If it still has its machine, it goes on there from the time of
the replan. If it has made way for other work, its remainder is scheduled like an operation that has not begun.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence

from ...model import Actual, InputError, Problem, Schedule
from ...model.ticks import NEVER, format_time, to_ticks
from ..relaxation import edited
from .activities import Activity, Remainder, Times, cannot_have_begun
from .claims import Claim, claims_of
from .messages import refuse

# The attribute of an operation whose times are those of its remainder. A later report counts these pieces too.
MADE_BEFORE = "Pieces made before"


def require_sound(progress: Sequence[Actual], problem: Problem, at: float) -> None:
    """Refuse all the reports that are wrong in themselves."""
    seen = set()
    faults = []
    for actual in progress:
        try:
            actual._require_sound(problem)
            latest = max(actual._times, default=0)
            if to_ticks(latest) > to_ticks(at):
                raise InputError(f"the time {format_time(latest)} is after the replan at {format_time(at)}")
            if actual[:2] in seen:
                raise InputError("it is reported twice; keep one report")
            seen.add(actual[:2])
        except InputError as error:
            faults.append(f"the progress of job {actual.job!r}, operation {actual.operation}: {error}")
    refuse(faults)


def enter_reports(
    activities: Sequence[Activity], progress: Iterable[Actual], old: Schedule, now: int, cancelled: Collection[str]
) -> list[str]:
    """Enter each report into its activity, and return the doubts about single reports."""
    by_key = {activity.key: activity for activity in activities}
    last_replan = to_ticks(old.problem.state.now)
    doubts = []
    for actual in progress:
        activity = by_key[actual[:2]]
        moments = actual.setup_start, None, actual.start, actual.end
        activity.reported = Times(*(NEVER if time is None else to_ticks(time) for time in moments))
        made = _pieces_made(activity, actual)
        made_before = _made_before(activity)
        if made_before:
            _drop_earlier_booking(activity, last_replan)
            if actual._times and not activity.is_reported and made is not None and made <= made_before:
                continue  # the report is the one that an earlier replan has taken in
        activity.latest = activity.reported.copy()
        if made is None or (made == 0 and actual.end is None):  # running work has often booked no pieces yet
            activity.is_not_begun = not activity.is_reported
            activity.earliest = now if activity.is_not_begun else 0
            if actual.quantity and not actual._times:
                doubts.append(f"{activity} has pieces made, but no time, and its job has no quantity; give it a time")
        elif made >= activity.job.quantity or (actual.end is not None and actual.job in cancelled):
            activity.is_complete = True
            activity.latest.end = min(activity.latest.end, now)
        else:
            activity.made = max(made, made_before)
            if activity.had_started and last_replan <= activity.reported.start < NEVER:
                doubts.append(
                    f"{activity} had begun by the last replan, but its report starts later, so the quantity {made:g} "
                    "may be that of one booking only; give all the pieces made so far, and leave the start empty"
                )
    return doubts


def _pieces_made(activity: Activity, actual: Actual) -> float | None:
    """Return the reported pieces, or None if they say nothing, as for an order that was read without its quantity."""
    if actual.quantity is None or activity.job.quantity == 1 < actual.quantity:
        return None
    return actual.quantity


def _made_before(activity: Activity) -> float:
    """Return the pieces that an earlier replan has taken out of the operation's times."""
    made = (activity.operation.attributes or {}).get(MADE_BEFORE, 0)
    return 0 if isinstance(made, str) or made >= activity.job.quantity else made


def _drop_earlier_booking(activity: Activity, last_replan: int) -> None:
    """Forget the reported times that belong to the part which was made before the remainder was scheduled."""
    reported = activity.reported
    remainder_began = min(last_replan, activity.planned.setup_start)
    if reported.setup_start < remainder_began:
        reported.setup_start = NEVER
    if reported.start < remainder_began:
        reported.start = NEVER
    if reported.end <= remainder_began:
        reported.end = NEVER


def _share_left(activity: Activity) -> float:
    """Return the share of the operation's time that the pieces which are left take."""
    quantity = activity.job.quantity
    return (quantity - (activity.made or 0)) / (quantity - _made_before(activity))


def plan_remainders(activities: Sequence[Activity], problem: Problem, now: int) -> list[str]:
    """Decide for each partly made operation where its remainder is made, and return the doubts about that."""
    partly_made = [activity for activity in activities if activity.made is not None]
    if not partly_made:
        return []
    claims = _claims_of_the_past(activities)
    taken_off = {activity for activity in partly_made if _has_made_way(activity, claims, problem, now)}
    doubts = []
    for activity in partly_made:
        length = max(1, round(activity.full_duration * _share_left(activity)))
        report = f"{activity} has made the quantity {activity.made:g} of {activity.job.quantity:g}"
        if activity.is_implied:
            doubts.append(
                f"{report}, but a later step is reported. "
                "If the rest is not to be made, leave the quantity empty; if it is, leave out the later steps"
            )
        elif activity in taken_off and activity.can_leave_machine:
            activity.duration = length
            activity.reopen(now)
            activity.is_not_begun = True
        elif activity in taken_off and not activity.mode.non_interruptible:
            doubts.append(
                f"{report} and made way for other work, but its job has nowhere to wait, as the stage before is "
                "blocking; once the rest is made, report the operation as done"
            )
        else:
            activity.remainder = Remainder(now, length)
            activity.latest.start = min(activity.reported.start, activity.reported.end, now)
            activity.reported.end = NEVER
            activity.latest.end = NEVER
    return doubts


def _claims_of_the_past(activities: Sequence[Activity]) -> dict[Hashable, list[Claim]]:
    """Return, by resource, the claims of all work that is known to have begun, or that counts as done."""
    claims: dict[Hashable, list[Claim]] = defaultdict(list)
    waiting = cannot_have_begun(activities)
    for activity in activities:
        counts_as_done = activity.is_implied or (activity.done_by < NEVER and activity not in waiting)
        if activity.is_reported or activity.had_started or counts_as_done:
            for claim in claims_of(activity):
                claims[claim.resource].append(claim)
    return claims


def _has_made_way(activity: Activity, claims: Mapping[Hashable, Sequence[Claim]], problem: Problem, now: int) -> bool:
    """Return whether other work has since taken what the activity needs, or it has stopped but may not pause."""
    if activity.reported.end < now and not problem._is_interruptible(activity.operation, activity.machine):
        return True
    has_stopped = activity.reported.end < NEVER
    for claim in claims_of(activity):
        if claim.ends_with_setup or (claim.is_pool and not has_stopped):
            continue
        others = [other for other in claims[claim.resource] if other.activity is not activity]
        taken_since = sum(other.amount for other in others if _came_after(other.activity, activity))
        if claim.amount + taken_since > claim.capacity:
            return True
    return False


def _came_after(other: Activity, partly_made: Activity) -> bool:
    """Return whether the `other` activity ran after the last that is known of the partly made one."""
    last_known = partly_made.reported.last if partly_made.is_reported else partly_made.planned.start
    if not other.is_reported:
        has_stopped = partly_made.reported.end < NEVER
        return has_stopped and other.planned.start >= partly_made.planned.start and other.planned.end > last_known
    if other.reported.last > last_known or other.reported.first >= last_known:
        return True
    return other.reported.end == NEVER and not other.is_complete and partly_made.reported.start == NEVER


def with_remainders(problem: Problem, reopened: Iterable[Activity]) -> Problem:
    """Return the problem in which each partly made operation among these has only the time of its remainder."""
    edits = {}
    for activity in reopened:
        if activity.made:
            operation = activity.operation
            share = _share_left(activity)
            edits[activity.key] = {
                "times": {place: time * share for place, time in operation.times.items()},
                "time_per_unit": operation.time_per_unit * share,
                "attributes": {**(operation.attributes or {}), MADE_BEFORE: activity.made},
            }
    return edited(problem, edits)

"""Takes in the reports from the floor: their times, and the pieces that they say are made.

An operation of which only a part is made is not done. If it still has its machine, it goes on there from the time of
the replan. If it has made way for other work, its rest is scheduled like an operation that has not begun.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence

from ...model import Actual, InputError, Problem, Schedule
from ...model.ticks import NEVER, format_time, to_ticks
from ..relaxation import edited
from .messages import refuse
from .shifting import AMOUNT_PRECISION
from .work import Claim, Rest, Times, Work, cannot_have_begun, claims_of

# The attribute of an operation whose times are those of its rest. A later report counts these pieces too.
MADE_BEFORE = "Pieces made before"


def require_sound(progress: Sequence[Actual], problem: Problem, at: float) -> None:
    """Refuse all the reports that are wrong in themselves."""
    seen, faults = set(), []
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


def take_in(
    works: Sequence[Work], progress: Iterable[Actual], old: Schedule, now: int, cancelled: Collection[str]
) -> list[str]:
    """Enter each report into its work, and return the doubts about single reports."""
    by_key = {work.key: work for work in works}
    doubts = []
    for actual in progress:
        work = by_key[actual[:2]]
        moments = actual.setup_start, None, actual.start, actual.end
        work.reported = Times(*(NEVER if time is None else to_ticks(time) for time in moments))
        made = _pieces(work, actual)
        if _made_before(work):
            _drop_earlier_booking(work, to_ticks(old.problem.state.now))
            if actual._times and not work.is_reported and made is not None and made <= _made_before(work):
                continue  # the report is the one that an earlier replan has taken in
        work.latest = work.reported.copy()
        if made is None or (made == 0 and actual.end is None):  # running work has often booked no pieces yet
            work.is_held_back = not work.is_reported
            work.earliest = now if work.is_held_back else 0
            if actual.quantity and not actual._times:
                doubts.append(f"{work} has pieces made, but no time, and its job has no quantity; give it a time")
        elif made >= work.job.quantity or (actual.end is not None and actual.job in cancelled):
            work.is_complete = True
            work.latest.end = min(work.latest.end, now)
        else:
            work.made = max(made, _made_before(work))
            if work.had_started and to_ticks(old.problem.state.now) <= work.reported.start < NEVER:
                doubts.append(
                    f"{work} had begun by the last replan, but its report starts later, so the quantity {made:g} may "
                    "be that of one booking only; give all the pieces made so far, and leave the start empty"
                )
    return doubts


def _pieces(work: Work, actual: Actual) -> float | None:
    """The pieces made, or None if that says nothing, as for an order that was read without its quantity."""
    if actual.quantity is None or work.job.quantity == 1 < actual.quantity:
        return None
    return actual.quantity


def _made_before(work: Work) -> float:
    """The pieces that an earlier replan has taken out of the operation's times."""
    made = (work.operation.attributes or {}).get(MADE_BEFORE, 0)
    return 0 if isinstance(made, str) or made >= work.job.quantity else made


def _drop_earlier_booking(work: Work, last_replan: int) -> None:
    """Forget the reported times that belong to the part which was made before the rest was scheduled."""
    rest_began = min(last_replan, work.planned.setup_start)
    for name in ("setup_start", "start"):
        if getattr(work.reported, name) < rest_began:
            setattr(work.reported, name, NEVER)
    if work.reported.end <= rest_began:
        work.reported.end = NEVER


def _share_left(work: Work) -> float:
    """The share of the operation's time that the pieces which are left take."""
    return (work.job.quantity - (work.made or 0)) / (work.job.quantity - _made_before(work))


def plan_rests(works: Sequence[Work], problem: Problem, now: int) -> list[str]:
    """Decide for each partly made operation where its rest is made, and return the doubts about that."""
    parts = [work for work in works if work.made is not None]
    if not parts:
        return []
    claims = _claims_of_the_past(works, problem)
    taken_off = {work for work in parts if _has_made_way(work, claims, problem, now)}
    doubts = []
    for work in parts:
        length = max(1, round(work.full_duration * _share_left(work)))
        if work.is_implied:
            doubts.append(
                f"{work} has made the quantity {work.made:g} of {work.job.quantity:g}, but a later step is reported. "
                "If the rest is not to be made, leave the quantity empty; if it is, leave out the later steps"
            )
        elif work in taken_off and work.can_leave_machine:
            work.duration = length
            work.reopen(now)
            work.is_held_back = True
        elif work in taken_off and not work.conditions.non_interruptible:
            doubts.append(
                f"{work} has made the quantity {work.made:g} of {work.job.quantity:g} and made way for other work, "
                "but its job has nowhere to wait, as the stage before is blocking; once the rest is made, report the "
                "operation as done"
            )
        else:
            work.rest = Rest(now, length)
            work.latest.start = min(work.reported.start, work.reported.end, now)
            work.reported.end = work.latest.end = NEVER
    return doubts


def _claims_of_the_past(works: Sequence[Work], problem: Problem) -> dict[Hashable, list[Claim]]:
    """By what they hold, the claims of all work that is known to have begun, or that counts as done."""
    claims: dict[Hashable, list[Claim]] = defaultdict(list)
    waiting = cannot_have_begun(works)
    for work in works:
        counts_as_done = work.is_implied or (work.done_by < NEVER and work not in waiting)
        if work.is_reported or work.had_started or counts_as_done:
            for claim in claims_of(work, problem):
                claims[claim.holding].append(claim)
    return claims


def _has_made_way(work: Work, claims: Mapping[Hashable, Sequence[Claim]], problem: Problem, now: int) -> bool:
    """Whether other work has since taken what it needs, or it has stopped although it may not pause."""
    has_stopped = work.reported.end < NEVER
    if work.reported.end < now and not problem._is_interruptible(work.operation, work.machine):
        return True
    for own in claims_of(work, problem):
        if own.during == "setup" or (own.is_pool and not has_stopped):
            continue
        rivals = [claim for claim in claims[own.holding] if claim.work is not work and _came_after(claim.work, work)]
        if own.amount + sum(claim.amount for claim in rivals) > own.capacity + AMOUNT_PRECISION:
            return True
    return False


def _came_after(other: Work, work: Work) -> bool:
    """Whether the `other` was at work after the last that is known of the partly made `work`."""
    last_known = work.reported.last if work.is_reported else work.planned.start
    if not other.is_reported:
        has_stopped = work.reported.end < NEVER
        return has_stopped and other.planned.start >= work.planned.start and other.planned.end > last_known
    if other.reported.last > last_known or other.reported.first >= last_known:
        return True
    return other.reported.end == NEVER and not other.is_complete and work.reported.start == NEVER


def with_rests(problem: Problem, open_works: Iterable[Work]) -> Problem:
    """The problem in which each partly made operation among these has only the time of its rest."""
    edits = {}
    for work in open_works:
        if work.made:
            operation, share = work.operation, _share_left(work)
            edits[work.key] = {
                "times": {place: time * share for place, time in operation.times.items()},
                "time_per_unit": operation.time_per_unit * share,
                "attributes": {**(operation.attributes or {}), MADE_BEFORE: work.made},
            }
    return edited(problem, edits)

"""Where a shop stands at the time of a replan, from its schedule, the progress that was reported and its outages."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model import Actual, Problem, Schedule, ScheduledOperation, ShopState, Violation, check
from ...model.features import features
from ...model.notes import note
from ...model.ticks import NEVER, format_time, to_ticks, to_time
from ...sim.timing.setups import ANTICIPATORY
from ..frozen_work import needs_pins
from ..relaxation import Key, relax
from .activities import Activity, Rank
from .changes import Outages, with_changeover
from .messages import indented, listed, note_given_way, refuse
from .progress import end_overdue_work, reconcile
from .reports import enter_reports, plan_remainders, require_sound, with_remainders
from .restarts import doubts_about_pauses
from .shifting import RightShift
from .unreported import assume, doubts_about_unreported, mark_implied

_NOTICEABLE = 0.02  # of an operation's time; less than that is the rounding of a report


class News(NamedTuple):
    """What is known at the time `at` of a replan that the old schedule did not know.

    `outages` are the new ones, by machine. Without `progress`, all went as planned. `unreported` is the user's answer
    about the work that the progress leaves out.
    """

    at: float
    outages: Outages
    progress: Sequence[Actual] | None
    unreported: str | None
    cancelled: Collection[str]


class Past(NamedTuple):
    """`problem` has what has begun as its state. `expected` is the whole schedule if all else is merely pushed back."""

    problem: Problem
    expected: list[ScheduledOperation]


def past_of(old: Schedule, problem: Problem, news: News) -> Past:
    """Return what has begun by the time of the replan, and when all work is expected.

    `problem` is the old one with the new outages in its calendars. All doubts about the past are refused together.
    Constraints that the past has broken give way, with a note.
    """
    require_sound(news.progress or (), problem, news.at)
    problem = _without_later_losses(problem, old, news.at)
    shift, doubts = _reconciled(old, problem, news)
    activities = shift.activities
    are_reports_sound = not doubts
    doubts += doubts_about_pauses(activities, problem.shop, shift.now)
    doubts += doubts_about_unreported(activities, news.unreported, problem.shop, shift.now)
    end_overdue_work(shift)
    early_setups = _mend_early_setups(activities)
    problem = _with_begun_work(problem, activities, news)
    problem, given_way, contradictions = relax(problem, *_violations_of_the_past(problem))
    if contradictions and are_reports_sound:
        doubts.append(
            "the progress contradicts itself. Correct it, name the machines, or report the work in between too:"
            + indented(list(map(str, contradictions)))
        )
    refuse(doubts)

    _note_stopped_work(activities)
    if news.progress is not None:
        _note_estimates(activities, early_setups, shift.now)
    note_given_way(given_way, because="of what has happened")
    return Past(problem, [activity.as_row() for activity in activities])


def without_cancelled_rows(problem: Problem, expected: Sequence[ScheduledOperation]) -> list[ScheduledOperation]:
    """Return the expected rows of the operations that the problem still has, with the setups that they then need."""
    lengths = {job.id: len(job.operations) for job in problem.jobs}
    if all(row.operation <= lengths.get(row.job, 0) for row in expected):
        return list(expected)
    return _shifted_from_state(RightShift(Schedule(problem, expected), problem, problem.state.now))


def expected_without_outages(old: Schedule, problem: Problem, news: News) -> list[ScheduledOperation]:
    """Return the rows of the problem's old work as they would be expected if the news had no outages."""
    if news.progress is None:
        rows = [_without_empty_wait(row) for row in old.operations]
    else:
        shift, _ = _reconciled(old, _without_later_losses(old.problem, old, news.at), news._replace(outages={}))
        end_overdue_work(shift)
        rows = [activity.as_row() for activity in shift.activities]
    return without_cancelled_rows(problem._unchecked(shop=old.problem.shop), rows)


def _without_empty_wait(row: ScheduledOperation) -> ScheduledOperation:
    """Return the row with a setup of no length at its start, where a right shift would put that."""
    if row.setup_start == row.setup_end < row.start:
        return row._replace(setup_start=row.start, setup_end=row.start)
    return row


def behind_frozen_work(problem: Problem, expected: Sequence[ScheduledOperation]) -> list[ScheduledOperation]:
    """Return the expected rows once some are frozen, perhaps at earlier times than they were expected at.

    A search that has the frozen work as pins needs a start that keeps those. For it, open work makes way.
    """
    state = problem.state
    started = {row[:2]: row for row in state.started}
    rows = [started.get(row[:2], row) for row in expected]
    if rows == expected or not needs_pins(problem):
        return rows
    shift = RightShift(Schedule(problem, rows), problem, state.now)
    offset = max(activity.rank.start for activity in shift.activities) + 1
    for activity in shift.activities:
        if activity.key not in started:
            setup, start = activity.rank
            activity.rank = Rank(setup if activity.key in state._begun else setup + offset, start + offset)
    return _shifted_from_state(shift)


def _shifted_from_state(shift: RightShift) -> list[ScheduledOperation]:
    """Run the shift so that open work begins no earlier than now, and return all rows."""
    state = shift.problem.state
    for activity in shift.activities:
        if activity.key not in state._begun:
            activity.earliest = shift.now
    shift.run()
    started = {row[:2]: row for row in state.started}
    return [started.get(activity.key) or activity.as_row() for activity in shift.activities]


def _reconciled(old: Schedule, problem: Problem, news: News) -> tuple[RightShift, list[str]]:
    """Return the old schedule, shifted to agree with the news, and the doubts about the reports themselves."""
    shift = RightShift(old, problem, news.at, news.progress or ())
    doubts = []
    if news.progress is not None:
        doubts += enter_reports(shift.activities, news.progress, old, shift.now, news.cancelled)
        doubts += mark_implied(shift.activities)
        assume(shift.activities, _planned_ends(old, problem, news), news.unreported, shift.now)
        doubts += plan_remainders(shift.activities, problem, shift.now)
    reconcile(shift, news.outages)
    return shift, doubts


def _without_later_losses(problem: Problem, old: Schedule, at: float) -> Problem:
    """After a simulated run, only work that has begun by `at` keeps the attempts that it lost there."""
    incidents = problem.incidents
    begun = {row[:2] for row in old.operations if incidents.first_start(row) < at}
    lost_work = tuple(lost for lost in incidents.lost_work if lost[:2] in begun)
    return problem._unchecked(incidents=replace(incidents, lost_work=lost_work))


def _planned_ends(old: Schedule, problem: Problem, news: News) -> dict[Key, int]:
    """Return when each operation should have ended: as planned, or as much later as the new outages make it."""
    if not news.outages:
        return {row[:2]: to_ticks(row.end) for row in old.operations}
    shift = RightShift(old, problem, news.at)
    reconcile(shift, news.outages)
    return {activity.key: activity.times.end for activity in shift.activities}


def _with_begun_work(problem: Problem, activities: Sequence[Activity], news: News) -> Problem:
    """Return the problem whose state is the work that has begun.

    An operation of which only the setup has begun counts as started too if its job is cancelled, which lets the job
    keep it. So it does in a plain shop if it is about to start: its first chance is then its best, and the problem
    needs no search for plants.
    """
    now = to_ticks(news.at)
    is_plain = not features(problem._unchecked(state=ShopState()))
    started: dict[Key, ScheduledOperation] = {}
    setups = []
    for activity in activities:
        times = activity.times
        if activity.first_start < now or activity.latest.start < NEVER:
            started[activity.key] = activity.as_row()
        elif times.setup_start < min(now, times.setup_end) or activity.latest.setup_start < times.setup_end < NEVER:
            is_settled = times.end < NEVER and all(other.key in started for other in activity.predecessors)
            if is_settled and (activity.job.id in news.cancelled or (is_plain and _starts_at_once(activity, now))):
                started[activity.key] = activity.as_row()
            else:
                setups.append(activity.as_row())
    problem = problem._unchecked(state=_next_state(problem.state, news.at, list(started.values()), setups))

    # An attempt that is left out of the schedule has still changed its machine over.
    reopened = [activity for activity in activities if activity.abandoned_start < NEVER]
    begun_rows = [*started.values(), *setups]
    for activity in sorted(reopened, key=lambda activity: activity.abandoned_start):
        ends = (to_ticks(row.end) for row in begun_rows if row.machine == activity.machine)
        if activity.key not in started and all(end <= activity.abandoned_start for end in ends):
            problem = with_changeover(problem, activity.machine, activity.family, news.at)
    return with_remainders(problem, reopened)


def _starts_at_once(activity: Activity, now: int) -> bool:
    ready = max(now, activity.times.setup_end, activity.arrival)
    return activity.mode.processing.between(ready, activity.times.start) == 0


def _next_state(
    before: ShopState, at: float, started: list[ScheduledOperation], setups: list[ScheduledOperation]
) -> ShopState:
    """Return the state at the replan. What the old one said about a machine holds until work begins there."""
    superseded = {row[:2] for row in before.started if _is_superseded(row, before)}
    used = {row.machine for row in (*started, *setups) if row[:2] not in superseded}
    machines = {name: state for name, state in before.machines.items() if name not in used}
    return ShopState(at, sorted(started, key=lambda row: row.setup_start), machines, setups)


def _is_superseded(row: ScheduledOperation, state: ShopState) -> bool:
    """Return whether the state says how the row's machine stands after it."""
    machine_state = state.machines.get(row.machine)
    return machine_state is not None and row.setup_start < max(state.now, machine_state.busy_until)


def _violations_of_the_past(problem: Problem) -> tuple[list[ScheduledOperation], list[Violation]]:
    """Return the rows of the work that has begun, and the constraints that they break."""
    state = problem.state
    # The processing after a begun setup is open, and counts here as taking no time in a far future.
    far = max([state.now, *(row.end for row in (*state.started, *state.setups))]) + 1
    rows = [*state.started, *(row._replace(start=far, end=far) for row in state.setups)]
    only_set_up = {row[:2] for row in state.setups}
    violations = []
    for violation in check(Schedule(problem, rows), tolerance=0):
        is_in_future = violation[1:3] in only_set_up and (violation.time or 0) >= far
        if violation.kind != "missing" and not is_in_future:
            violations.append(violation)
    return rows, violations


def _mend_early_setups(activities: Iterable[Activity]) -> list[Activity]:
    """Count a setup from when its job came, if the stage's timing forbids it earlier. Return the work so mended."""
    mended = []
    for activity in activities:
        times = activity.times
        previous_end = activity.previous_end
        if activity.mode.timing != ANTICIPATORY and times.setup_start < previous_end <= times.start < NEVER:
            times.setup_start = previous_end
            times.setup_end = max(previous_end, times.setup_end)
            mended.append(activity)
    return mended


def _note_stopped_work(activities: Sequence[Activity]) -> None:
    """Say which work is done anew, and of which only a remainder is left."""
    lost = [activity for activity in activities if activity.is_restarted]
    if lost:
        note(f"This work is not interruptible and is lost to an outage, so it is done anew: {listed(lost, len(lost))}.")
    parts = [
        f"{activity}, with {activity.made:g} of {activity.job.quantity:g} made"
        for activity in activities
        if activity.made is not None and activity.abandoned_start < NEVER
    ]
    if parts:
        note(f"This work has left its machine, and the schedule holds only its rest: {listed(parts, len(parts))}.")


def _note_estimates(activities: Sequence[Activity], early_setups: Sequence[Activity], now: int) -> None:
    """Say where the past differs from the old schedule or from the progress, or rests on the old schedule alone."""
    cut_short = []
    put_off = []
    empty_setups = []
    running = []
    for activity in activities:
        times = activity.times
        latest = activity.latest
        if activity.reported.end == NEVER and latest.end <= times.end < NEVER:
            worked = activity.mode.processing.between(times.start, times.end)
            if activity.is_reported or worked < (1 - _NOTICEABLE) * activity.duration:
                cut_short.append(f"{activity} by {format_time(to_time(times.end))}")
        elif _is_put_off(activity, now):
            put_off.append(activity)
        elif activity.reported.setup_start < NEVER and not activity.has_setup and now <= times.start < latest.start:
            empty_setups.append(activity)
        elif times.start < now < times.end and not activity.has_surely_begun and not activity.had_started:
            running.append(activity)
    if early_setups:
        note(
            f"The setup of {listed(early_setups)} is reported to have begun before the previous operation ended, "
            "which its stage's setup_timing does not allow, so it counts from that end."
        )
    if empty_setups:
        note(f"The setup of {listed(empty_setups)} is reported to have begun, but takes no time, so it binds nothing.")
    if cut_short:
        note(f"This work is done, and to fit the progress it is taken to have ended: {listed(cut_short)}.")
    if put_off:
        note(f"The progress leaves no time for this work to have been done, so it is still to do: {listed(put_off)}.")
    if running:
        note(f"This work has no report and is not due to have ended, so it counts as running: {listed(running)}.")


def _is_put_off(activity: Activity, now: int) -> bool:
    """Return whether unreported work that should have begun is still to do, because of what is reported."""
    if activity.times.start < now or activity.is_restarted:
        return False
    if activity.done_by < NEVER:
        return True
    is_unknown = not activity.is_not_begun and not activity.has_surely_begun
    return is_unknown and activity.earliest != 0 and activity.planned.start < now

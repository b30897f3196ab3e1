"""Where a shop stands at the time of a replan, from its schedule, the progress that was reported and its outages."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model import Actual, Problem, Schedule, ScheduledOperation, ShopState, Violation, check
from ...model.features import features
from ...model.notes import note
from ...model.ticks import NEVER, format_time, to_ticks, to_time
from ..relaxation import Key, relax
from .changes import Outages, with_changeover
from .messages import indented, listed, note_given_way, refuse
from .progress import end_overdue_work, reconcile
from .reports import plan_rests, require_sound, take_in, with_rests
from .restarts import doubts_about_pauses
from .shifting import shift
from .unreported import assume, doubts_about_unreported, mark_implied
from .work import Work, work_of

_NOTICEABLE = 0.02  # of an operation's time; less than that is the rounding of a report


class Past(NamedTuple):
    """`problem` has what has begun as its state. `expected` is the whole schedule if all else is merely pushed back."""

    problem: Problem
    expected: list[ScheduledOperation]


def past_of(
    old: Schedule,
    problem: Problem,
    at: float,
    *,
    outages: Outages,
    progress: Sequence[Actual] | None,
    unreported: str | None,
    cancelled: Collection[str],
) -> Past:
    """What has begun by `at`, and when all work is expected. All doubts about that are refused together.

    `problem` is the old one with the new `outages` in its calendars. Without `progress`, all went as planned.
    """
    now = to_ticks(at)
    require_sound(progress or (), problem, at)
    problem = _without_later_losses(problem, old, at)
    works = list(work_of(old, problem, progress or ()).values())
    doubts = []
    if progress is not None:
        doubts += take_in(works, progress, old, now, cancelled)
        doubts += mark_implied(works)
        assume(works, _planned_ends(old, problem, outages, now), unreported, now)
        doubts += plan_rests(works, problem, now)
    are_reports_sound = not doubts
    reconcile(works, old, problem, outages, now)
    doubts += doubts_about_pauses(works, problem.shop, now)
    doubts += doubts_about_unreported(works, unreported, problem.shop, now)
    end_overdue_work(works, old, problem, now)
    early_setups = _mend_early_setups(works)
    problem = _with_begun_work(problem, works, at, cancelled)
    rows, faults = _faults_of_the_past(problem)
    problem, given_way, contradictions = relax(problem, rows, faults)
    if contradictions and are_reports_sound:
        doubts.append(
            "the progress contradicts itself. Correct it, name the machines, or report the work in between too:"
            + indented(list(map(str, contradictions)))
        )
    refuse(doubts)

    _note_stopped_work(works)
    if progress is not None:
        _note_estimates(works, early_setups, now)
    note_given_way(given_way, because="of what has happened")
    return Past(problem, [_expected(work) for work in works])


def _without_later_losses(problem: Problem, old: Schedule, at: float) -> Problem:
    """After a simulated run, only work that has begun by `at` keeps the attempts that it lost there."""
    incidents = problem.incidents
    begun = {row[:2] for row in old.operations if incidents.first_start(row) < at}
    lost_work = tuple(lost for lost in incidents.lost_work if lost[:2] in begun)
    return problem._unchecked(incidents=replace(incidents, lost_work=lost_work))


def _planned_ends(old: Schedule, problem: Problem, outages: Outages, now: int) -> dict[Key, int]:
    """When each operation should have ended: as planned, or as much later as the new outages make it."""
    if not outages:
        return {row[:2]: to_ticks(row.end) for row in old.operations}
    works = work_of(old, problem)
    reconcile(list(works.values()), old, problem, outages, now)
    return {key: work.times.end for key, work in works.items()}


def _with_begun_work(problem: Problem, works: Sequence[Work], at: float, cancelled: Collection[str]) -> Problem:
    """The problem whose state is the work that has begun. A cancelled job keeps an operation whose setup has."""
    now = to_ticks(at)
    is_plain = not features(problem._unchecked(state=ShopState()))
    started: dict[Key, ScheduledOperation] = {}
    setups = []
    for work in works:
        times = work.times
        if work.first_start < now or work.latest.start < NEVER:
            started[work.key] = work.as_row()
        elif times.setup_start < min(now, times.setup_end) or work.latest.setup_start < times.setup_end < NEVER:
            # Without the plant's features its first chance is its best, and the quicker search will do.
            is_settled = times.end < NEVER and all(last.key in started for last in work.predecessors)
            if is_settled and (work.job.id in cancelled or (is_plain and _starts_at_once(work, now))):
                started[work.key] = work.as_row()
            else:
                setups.append(_expected(work))
    problem = problem._unchecked(state=_state(problem.state, at, list(started.values()), setups))
    abandoned = [work for work in works if work.abandoned_start < NEVER and work.key not in started]
    for work in sorted(abandoned, key=lambda work: work.abandoned_start):
        later = (row for row in (*started.values(), *setups) if to_ticks(row.end) > work.abandoned_start)
        if all(row.machine != work.machine for row in later):
            problem = with_changeover(problem, work.machine, work.family, at)
    return with_rests(problem, [work for work in works if work.abandoned_start < NEVER])


def carried_on(problem: Problem, expected: Sequence[ScheduledOperation]) -> list[ScheduledOperation]:
    """The expected rows of the operations that the problem still has, with the setups that they need now."""
    lengths = {job.id: len(job.operations) for job in problem.jobs}
    if all(row.operation <= lengths.get(row.job, 0) for row in expected):
        return list(expected)
    before, now = Schedule(problem, expected), to_ticks(problem.state.now)
    works = list(work_of(before, problem).values())
    for work in works:
        work.earliest = 0 if work.key in problem.state._begun else now
    shift(works, before, problem, now)
    started = {row[:2]: row for row in problem.state.started}
    return [started.get(work.key) or _expected(work) for work in works]


def _starts_at_once(work: Work, now: int) -> bool:
    return not work.conditions.processing.between(max(now, work.times.setup_end, work.arrival), work.times.start)


def _expected(work: Work) -> ScheduledOperation:
    """Its row. What is stuck has no times, and shows those that were planned."""
    times = work.times
    if times.end < NEVER:
        return work.as_row()
    if times.setup_end >= NEVER:
        return work.row
    start = max(times.setup_end, work.planned.start)
    return replace(work, times=replace(times, start=start, end=start + work.duration)).as_row()


def _mend_early_setups(works: Iterable[Work]) -> list[Work]:
    """Count a setup from when its job came, if the stage's timing forbids it earlier. Returns the work so mended."""
    early = []
    for work in works:
        ended = max((last.times.end for last in work.predecessors), default=0)
        times = work.times
        if work.stage.setup_timing != "anticipatory" and times.setup_start < ended <= times.start < NEVER:
            times.setup_start, times.setup_end = ended, max(ended, times.setup_end)
            early.append(work)
    return early


def _note_stopped_work(works: Sequence[Work]) -> None:
    """Say which work is done anew, and of which only a rest is left."""
    if lost := [work for work in works if work.is_restarted]:
        note(f"This work is not interruptible and is lost to an outage, so it is done anew: {listed(lost, len(lost))}.")
    parts = [work for work in works if work.made is not None and work.abandoned_start < NEVER]
    if rests := [f"{work}, with {work.made:g} of {work.job.quantity:g} made" for work in parts]:
        note(f"This work has left its machine, and the schedule holds only its rest: {listed(rests, len(rests))}.")


def _note_estimates(works: Sequence[Work], early_setups: Sequence[Work], now: int) -> None:
    """Say where the past differs from the old schedule or from the progress, or rests on the old schedule alone."""
    cut, put_off, empty, running = [], [], [], []
    for work in works:
        times = work.times
        has_lost_turn = work.earliest and work.planned.start < now and not (work.is_held_back or work.is_firm)
        if work.reported.end == NEVER and work.latest.end <= times.end < NEVER:
            worked = work.conditions.processing.between(times.start, times.end)
            if work.is_reported or worked < (1 - _NOTICEABLE) * work.duration:
                cut.append(f"{work} by {format_time(to_time(times.end))}")
        elif (has_lost_turn or work.done_by < NEVER) and times.start >= now and not work.is_restarted:
            put_off.append(work)
        elif work.reported.setup_start < NEVER and not work.has_long_setup and now <= times.start < work.latest.start:
            empty.append(work)
        elif times.start < now < times.end and not work.is_firm and not work.had_started:
            running.append(work)
    if early_setups:
        note(
            f"The setup of {listed(early_setups)} is reported to have begun before the previous operation ended, "
            "which its stage's setup_timing does not allow, so it counts from that end."
        )
    if empty:
        note(f"The setup of {listed(empty)} is reported to have begun, but takes no time, so it binds nothing.")
    if cut:
        note(f"This work is done, and to fit the progress it is taken to have ended: {listed(cut)}.")
    if put_off:
        note(f"The progress leaves no time for this work to have been done, so it is still to do: {listed(put_off)}.")
    if running:
        note(f"This work has no report and is not due to have ended, so it counts as running: {listed(running)}.")


def _state(
    before: ShopState, at: float, started: list[ScheduledOperation], setups: list[ScheduledOperation]
) -> ShopState:
    """What the old state said about a machine holds until work begins on it."""
    earlier = {row[:2] for row in before.started if _is_before(row, before)}
    used = {row.machine for row in (*started, *setups) if row[:2] not in earlier}
    machines = {name: state for name, state in before.machines.items() if name not in used}
    return ShopState(at, sorted(started, key=lambda row: row.setup_start), machines, setups)


def _is_before(row: ScheduledOperation, state: ShopState) -> bool:
    stated = state.machines.get(row.machine)
    return stated is not None and row.setup_start < max(state.now, stated.busy_until)


def _faults_of_the_past(problem: Problem) -> tuple[list[ScheduledOperation], list[Violation]]:
    """The rows of the work that has begun, and the constraints that they break."""
    state = problem.state
    # The processing after a begun setup is open, and counts here as taking no time in a far future.
    far = max([state.now, *(row.end for row in (*state.started, *state.setups))]) + 1
    rows = [*state.started, *(row._replace(start=far, end=far) for row in state.setups)]
    is_open = {row[:2] for row in state.setups}

    def is_about_the_past(found: Violation) -> bool:
        return found.kind != "missing" and (found[1:3] not in is_open or (found.time or 0) < far)

    return rows, list(filter(is_about_the_past, check(Schedule(problem, rows), tolerance=0)))

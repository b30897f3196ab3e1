"""Where a shop stands at the time of a replan, from its schedule, the progress that was reported and its outages."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model import Actual, InputError, Problem, Schedule, ScheduledOperation, ShopState, Violation, check
from ...model.features import features
from ...model.notes import note
from ...model.ticks import NEVER, format_time, to_ticks, to_time
from .progress import reconcile
from .relaxation import edited, listed, relaxed_to_fit
from .shifting import shift
from .work import Key, Work, work_of

_NOTICEABLE = 0.02  # of an operation's time; less than that is the rounding of a report


class Past(NamedTuple):
    """`problem` has what has begun as its state. `expected` is the whole schedule if all else is merely pushed back."""

    problem: Problem
    expected: list[ScheduledOperation]


def past_of(old: Schedule, problem: Problem, at: float, progress: Sequence[Actual], cancelled: Collection[str]) -> Past:
    """`problem` is the old one with the new outages. A cancelled job keeps an operation whose setup has begun."""
    _require_sound(progress, problem, at)
    now = to_ticks(at)
    works = list(work_of(old, problem, progress).values())
    reconcile(works, old, problem, now)
    _mend_early_setups(works)
    _note_assumptions(works, now)
    is_plain = not features(problem._unchecked(state=ShopState()))
    started: dict[Key, ScheduledOperation] = {}
    setups = []
    for work in works:
        times = work.times
        if times.start < now or work.latest.start < NEVER:
            started[work.key] = work.as_row()
        elif times.setup_start < min(now, times.setup_end) or work.latest.setup_start < times.setup_end < NEVER:
            # Without the plant's features its first chance is its best, and the quicker search will do.
            is_settled = times.end < NEVER and all(last.key in started for last in work.predecessors)
            if is_settled and (work.job.id in cancelled or (is_plain and _starts_at_once(work, now))):
                started[work.key] = work.as_row()
            else:
                setups.append(_expected(work))
    begun = problem._unchecked(state=_state(problem.state, at, list(started.values()), setups))
    return Past(
        _with_pauses(_accepted(begun), [work for work in works if work.key in started], now),
        [_expected(work) for work in works],
    )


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


def _require_sound(progress: Sequence[Actual], problem: Problem, at: float) -> None:
    seen = set()
    for actual in progress:
        try:
            actual._require_sound(problem)
            latest = max(actual._times, default=0)
            if to_ticks(latest) > to_ticks(at):
                raise InputError(f"the time {format_time(latest)} is after the replan at {format_time(at)}")
            if actual[:2] in seen:
                raise InputError("it is reported twice; keep one report")
        except InputError as error:
            raise InputError(f"the progress of job {actual.job!r}, operation {actual.operation}: {error}") from None
        seen.add(actual[:2])


def _expected(work: Work) -> ScheduledOperation:
    """Its row. What is stuck has no times, and shows those that were planned."""
    times = work.times
    if times.end < NEVER:
        return work.as_row()
    if times.setup_end >= NEVER:
        return work.row
    start = max(times.setup_end, work.planned.start)
    return replace(work, times=replace(times, start=start, end=start + work.duration)).as_row()


def _mend_early_setups(works: Iterable[Work]) -> None:
    """A setup that the shop's timing forbids before its job is there counts from when the job came."""
    early = []
    for work in works:
        ended = max((last.times.end for last in work.predecessors), default=0)
        times = work.times
        if work.stage.setup_timing != "anticipatory" and times.setup_start < ended <= times.start < NEVER:
            times.setup_start, times.setup_end = ended, max(ended, times.setup_end)
            early.append(str(work))
    if early:
        note(
            f"The setup of {listed(early)} is reported to have begun before the previous operation ended, which its "
            "stage's setup_timing does not allow, so it counts from that end."
        )


def _note_assumptions(works: Sequence[Work], now: int) -> None:
    cut, put_off, empty = [], [], []
    for work in works:
        times = work.times
        if work.reported.end == NEVER and work.latest.end <= times.end < NEVER:
            worked = work.conditions.processing.between(times.start, times.end)
            if work.is_reported or worked < (1 - _NOTICEABLE) * work.duration:
                cut.append(f"{work} by {format_time(to_time(times.end))}")
        elif work.earliest and not work.is_held_back and not work.is_firm and work.planned.start < now:
            put_off.append(str(work))
        elif work.reported.setup_start < NEVER and not work.has_long_setup and now <= times.start < work.latest.start:
            empty.append(str(work))
    if empty:
        note(f"The setup of {listed(empty)} is reported to have begun, but takes no time, so it binds nothing.")
    if cut:
        note(f"To fit the progress, this work is taken to have ended: {listed(cut)}. If it has not, report it.")
    if put_off:
        note(f"Reported work took the place of {listed(put_off)}, which is taken to come after it. If not, report it.")


def _with_pauses(problem: Problem, started: Sequence[Work], now: int) -> Problem:
    """Running work that cannot be interrupted has to be, if a delay or an outage leaves it no choice."""
    paused = [
        work
        for work in started
        if (hours := work.conditions.unbroken)
        and work.times.end > now
        and hours.between(work.times.start, work.times.end) < work.times.end - work.times.start
    ]
    if paused:
        note(f"This running work is not interruptible, but has to pause: {listed(list(map(str, paused)))}.")
    return edited(problem, {work.key: {"interruptible": True} for work in paused})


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


def _accepted(problem: Problem) -> Problem:
    """The problem in which what has happened is allowed. Reports that cannot all be true are refused."""
    state = problem.state
    # The processing after a begun setup is open, and counts here as taking no time in a far future.
    far = max([state.now, *(row.end for row in (*state.started, *state.setups))]) + 1
    rows = [*state.started, *(row._replace(start=far, end=far) for row in state.setups)]
    is_open = {row[:2] for row in state.setups}

    def is_about_the_past(found: Violation) -> bool:
        return found.kind != "missing" and (found[1:3] not in is_open or (found.time or 0) < far)

    faults = list(filter(is_about_the_past, check(Schedule(problem, rows), tolerance=0)))
    problem, left = relaxed_to_fit(problem, rows, faults, because="of what has happened")
    if left:
        raise InputError(f"the progress contradicts itself: {left[0]}. Correct it, or report the work in between too")
    return problem

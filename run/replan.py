"""`replan`: keep what has happened, and schedule the rest again with what has changed."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..model import Actual, InputError, Job, Problem, Result, Schedule, ScheduledOperation, check
from ..model.calendar import Window
from ..model.errors import built, names_of, require_number, unknown
from ..model.notes import gathered_notes, note
from ..model.objective import MOVED
from ..model.plain_numbers import with_plain_arguments
from ..model.progress import as_actual
from ..model.ticks import format_time
from .options import adjusted
from .relaxation import Key, edited, relax, soft_violations
from .replanning.changes import Outages, by_machine, changes, require_consistent, with_outages, without_cancelled
from .replanning.freezing import frozen, with_all_before
from .replanning.messages import listed, note_given_way
from .replanning.past import News, past_of, without_cancelled_rows
from .replanning.searching import Searches
from .replanning.unreported import ANSWERS, NOT_BEGUN
from .replay import checked

_CHANGE_THE_PROBLEM = ("objective", "permitted_tardiness", "routing", "planning_period")


@with_plain_arguments
def replan(
    previous: Result | Schedule,
    at: float,
    *,
    add: Iterable[Job] = (),
    cancel: Iterable[str] = (),
    down: Mapping[str, Sequence[Window]] | None = None,
    progress: Iterable[Actual] | None = None,
    unreported: str | None = None,
    freeze: float = 0,
    method: str = "memetic",
    **options: Any,
) -> Result:
    """Schedule anew all that has not begun by the time `at`. The result's `changes` say what is different.

    Without `progress`, all went as planned. With it, even if it is empty, work that should have ended and that no
    report covers or implies is refused, until `unreported` says that it is "done" or "not-begun". A reported delay
    pushes back what was planned behind it.

    `down` gives (from, to) outages by machine or stage: running work pauses and resumes, or is done anew if it is not
    interruptible. A cancelled job keeps what it has begun. Operations planned to begin within `freeze` after `at` keep
    their machine and their order, unless an outage hits them. Others stay where they were if that costs nothing, and
    the objective `moved-operations` pays for more of that. A pin or a `max_lag` that can no longer be kept gives way,
    with a note. Further keywords are those of `solve`.
    """
    old = previous.schedule if isinstance(previous, Result) else previous
    _require_sound(old, at, freeze)
    reports = _reports(progress, unreported)
    cancelled = {old.problem.job(job).id: None for job in names_of(cancel)}
    added = [built(Job, job) for job in ([add] if isinstance(add, Job) else add)]
    require_consistent(old.problem, cancelled, added)
    outages = by_machine(old.problem, down or {})
    adjustments = {name: options.pop(name) for name in _CHANGE_THE_PROBLEM if name in options}
    options["routing"] = adjustments.get("routing")  # `solve` says so if it has no effect
    with gathered_notes() as notes:
        problem = with_outages(old.problem, outages, at, added)
        problem, expected = past_of(old, problem, News(at, outages, reports, unreported, cancelled))
        problem = _with_added(without_cancelled(problem, cancelled), added, adjustments)
        searches = Searches(method, options, problem.goal)
        expected = without_cancelled_rows(problem, expected)
        begun = problem.state
        new = [job.id for job in added if job.id in problem._jobs]
        problem = frozen(problem, expected, _soon(old, expected, at + freeze, outages) if freeze else ())
        if problem.state.setups and "begun setups" not in searches.method.supports:
            problem = frozen(
                problem, expected, with_all_before(problem, expected, [r[:2] for r in problem.state.setups])
            )
        goal = problem.goal if searches.method.objective else problem.objective  # a method's own would replace none
        posed = problem._unchecked(objective=goal, state=replace(problem.state, planned=old.operations))
        result = searches.most_stable(searches.best(posed, expected, begun, new), expected)
        schedule = _final(problem, result.schedule)
    return replace(
        result,
        schedule=schedule,
        changes=changes(old, schedule, at, new, cancelled),
        notes=tuple(dict.fromkeys([*notes, *result.notes])),
    )


def _reports(progress: Iterable[Actual] | None, unreported: str | None) -> list[Actual] | None:
    """The reports as a list, or None if there is no report of progress at all."""
    if unreported is not None and unreported not in ANSWERS:
        raise unknown("value of --unreported", unreported, ANSWERS)
    if progress is None:
        if unreported == NOT_BEGUN:
            raise InputError(
                "--unreported not-begun needs --progress, without which all went as planned; "
                "if nothing has begun, give a table with a header and no rows"
            )
        return None
    return [as_actual(each) for each in ([progress] if isinstance(progress, Actual | Mapping) else progress)]


def _require_sound(old: Schedule, at: float, freeze: float) -> None:
    require_number("the time of the replan", at)
    require_number("the frozen horizon", freeze)
    state = old.problem.state
    if at < state.now:
        begin = format_time(state.now)
        raise InputError(f"this schedule was planned at time {begin}, so it cannot be replanned at {format_time(at)}")
    started = {row[:2] for row in state.started}  # what clashes among these is pushed apart
    violations = [v for v in check(old) if v[1:3] not in started or v.kind in ("moved", "missing", "duplicate")]
    if violations:
        raise InputError(
            f"the schedule to replan is not valid; `check` lists all that is wrong. First: {violations[0]}"
        )


def _with_added(problem: Problem, added: Sequence[Job], adjustments: Mapping[str, Any]) -> Problem:
    """The problem with the added jobs, and with the options that change it, such as the objective."""
    jobs = [*problem.jobs, *(replace(job, release=max(job.release, problem.state.now)) for job in added)]
    if not jobs:
        raise InputError("all jobs are cancelled, so there is nothing to schedule")
    problem = problem._unchecked(jobs=jobs)
    # Pins are judged once those that are out of reach have given way.
    unpinned = edited(
        problem, {(j.id, n): {"pin": None} for j in jobs for n, op in enumerate(j.operations, 1) if op.pin}
    )
    chosen = adjusted(replace(unpinned), **adjustments)
    problem = problem._unchecked(
        jobs=[job for job in jobs if job.id in chosen._jobs], objective=chosen.objective, routing=chosen.routing
    )
    dated = [job.id for job in added if job.due is not None]
    if dated and not any("tard" in term for term in problem.goal.weights):
        note(
            f"The objective {problem.goal} takes no notice of the due date of {listed(dated)}. "
            "To count due dates, give an objective such as makespan+tardiness."
        )
    return problem


def _soon(old: Schedule, expected: Sequence[ScheduledOperation], until: float, outages: Outages) -> Collection[Key]:
    """The operations that were to begin before `until`, and that no new outage hits."""

    def is_hit(row: ScheduledOperation) -> bool:
        return any(row.setup_start < end and begin < row.end for begin, end in outages.get(row.machine, ()))

    def begins(row: ScheduledOperation) -> float:
        return row.setup_start if row.setup_end > row.setup_start else row.start

    hit = {row[:2] for row in (*old.operations, *expected) if is_hit(row)}
    return {row[:2] for row in old.operations if begins(row) < until and row[:2] not in hit}


def _final(problem: Problem, schedule: Schedule) -> Schedule:
    """The schedule for the problem itself, in which only those pins and maximum lags give way that it misses."""
    rows = {row[:2]: row for row in schedule.operations}
    started = [rows[row[:2]] for row in problem.state.started]  # a frozen setup may have changed to let a job in
    planned = schedule.problem.state.planned if MOVED in problem.goal.weights else ()
    problem = problem._unchecked(state=replace(problem.state, started=started, planned=planned))
    faults = soft_violations(Schedule(problem, schedule.operations))
    problem, given_way, _ = relax(problem, schedule.operations, faults, is_plan=True)
    note_given_way(given_way, because="of a delay or an outage")
    return checked(Schedule(problem, schedule.operations))

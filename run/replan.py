"""`replan`: keep what has happened, and schedule the rest again with what has changed."""

from collections.abc import Iterable, Mapping, Sequence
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
from .frozen_work import frozen_again
from .options import adjusted
from .relaxation import edited, relax, soft_violations
from .replanning.changes import by_machine, changes, require_consistent, with_outages, without_cancelled
from .replanning.freezing import Forecast, frozen, hit_by, with_all_before, within_horizon
from .replanning.messages import listed, note_given_way
from .replanning.past import News, behind_frozen_work, expected_without_outages, past_of, without_cancelled_rows
from .replanning.searching import Searches, Stopwatch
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
    their machine and their order, unless an outage would delay them. Others stay where they were if that costs
    nothing, and the objective `moved-operations` pays for more of that. A pin or a `max_lag` that can no longer be kept
    gives way, with a note. Further keywords are those of `solve`; the `time_limit` is that of the whole replan.
    """
    old = previous.schedule if isinstance(previous, Result) else previous
    stopwatch = Stopwatch()
    _require_sound(old, at, freeze)
    reports = _reports(progress, unreported)
    cancelled = dict.fromkeys(old.problem.job(job_id).id for job_id in names_of(cancel))
    added = [built(Job, job) for job in ([add] if isinstance(add, Job) else add)]
    require_consistent(old.problem, cancelled, added)
    news = News(at, by_machine(old.problem, down or {}), reports, unreported, cancelled)
    adjustments = {name: options.pop(name) for name in _CHANGE_THE_PROBLEM if name in options}
    options["routing"] = adjustments.get("routing")  # `solve` says so if it has no effect

    with gathered_notes() as notes:
        problem, expected = past_of(old, with_outages(old.problem, news.outages, at, added), news)
        problem = _with_added(without_cancelled(problem, cancelled), added, adjustments)
        added_ids = [job.id for job in added if job.id in problem._jobs]
        expected = without_cancelled_rows(problem, expected)
        searches = Searches(method, options, stopwatch)

        displaced_ids: list[str] = []
        if freeze:
            problem, expected, displaced_ids = _with_frozen_horizon(problem, expected, old, news, at + freeze)
        if "begun setups" not in searches.method.supports:
            waited_for = with_all_before(problem, expected, [row[:2] for row in problem.state.setups])
            problem = frozen(problem, Forecast(expected, expected), waited_for)

        # A method that has an objective of its own would take that in place of the default.
        objective = problem.goal if searches.method.objective else problem.objective
        searched = problem._unchecked(objective=objective, state=replace(problem.state, planned=old.operations))
        result = searches.best(searched, expected, added_ids, displaced_ids)
        result = searches.most_stable(result, expected)
        schedule = _final(problem, result.schedule.operations, old)
    return replace(
        result,
        schedule=schedule,
        changes=changes(old, schedule, at, added_ids, cancelled),
        notes=tuple(dict.fromkeys([*notes, *result.notes])),
    )


def _reports(progress: Iterable[Actual] | None, unreported: str | None) -> list[Actual] | None:
    """Return the reports as a list, or None if there is no report of progress at all."""
    if unreported is not None and unreported not in ANSWERS:
        raise unknown("value of --unreported", unreported, ANSWERS)
    if progress is None:
        if unreported == NOT_BEGUN:
            raise InputError(
                "--unreported not-begun needs --progress, without which all went as planned; "
                "if nothing has begun, give a table with a header and no rows"
            )
        return None
    reports = [progress] if isinstance(progress, Actual | Mapping) else progress
    return [as_actual(report) for report in reports]


def _require_sound(old: Schedule, at: float, freeze: float) -> None:
    require_number("the time of the replan", at)
    require_number("the frozen horizon", freeze)
    state = old.problem.state
    if at < state.now:
        begin = format_time(state.now)
        raise InputError(f"this schedule was planned at time {begin}, so it cannot be replanned at {format_time(at)}")
    started = {row[:2] for row in state.started}  # what clashes among these is pushed apart
    for violation in check(old):
        if violation[1:3] not in started or violation.kind in ("moved", "missing", "duplicate"):
            raise InputError(
                f"the schedule to replan is not valid; `check` lists all that is wrong. First: {violation}"
            )


def _with_added(problem: Problem, added: Sequence[Job], adjustments: Mapping[str, Any]) -> Problem:
    """Return the problem with the added jobs, and with the options that change it, such as the objective."""
    released = [replace(job, release=max(job.release, problem.state.now)) for job in added]
    jobs = [*problem.jobs, *released]
    if not jobs:
        raise InputError("all jobs are cancelled, so there is nothing to schedule")
    problem = problem._unchecked(jobs=jobs)

    # The problem is validated without its pins, which are judged once those that are out of reach have given way.
    pinned = [(job.id, number) for job in jobs for number, op in enumerate(job.operations, 1) if op.pin]
    unpinned = edited(problem, {key: {"pin": None} for key in pinned})
    chosen = adjusted(replace(unpinned), **adjustments)
    kept = [job for job in jobs if job.id in chosen._jobs]
    problem = problem._unchecked(jobs=kept, objective=chosen.objective, routing=chosen.routing)

    dated = [job.id for job in added if job.due is not None]
    if dated and not any("tard" in term for term in problem.goal.weights):
        note(
            f"The objective {problem.goal} takes no notice of the due date of {listed(dated)}. "
            "To count due dates, give an objective such as makespan+tardiness."
        )
    return problem


def _with_frozen_horizon(
    problem: Problem, expected: list[ScheduledOperation], old: Schedule, news: News, until: float
) -> tuple[Problem, list[ScheduledOperation], list[str]]:
    """Freeze the work that was to begin before `until`.

    Return the problem, the rows that are then expected, and the jobs that an outage has displaced from the horizon.
    """
    horizon = within_horizon(old, until)
    if not news.outages:
        return frozen(problem, Forecast(expected, expected), horizon), expected, []
    on_time = expected_without_outages(old, problem, news)
    hit = hit_by(news.outages, (*old.operations, *on_time))
    problem = frozen(problem, Forecast(expected, on_time), horizon - hit)
    displaced = [row.job for row in expected if row[:2] in horizon and row[:2] not in problem.state._begun]
    return problem, behind_frozen_work(problem, expected), list(dict.fromkeys(displaced))


def _final(problem: Problem, rows: Sequence[ScheduledOperation], old: Schedule) -> Schedule:
    """Return the checked schedule of the rows, in which only those pins and maximum lags give way that they miss."""
    planned = old.operations if MOVED in problem.goal.weights else ()
    schedule = frozen_again(problem._unchecked(state=replace(problem.state, planned=planned)), rows)
    relaxed = relax(schedule.problem, rows, soft_violations(schedule), is_plan=True)
    note_given_way(relaxed.given_way, because="of a delay or an outage")
    return checked(Schedule(relaxed.problem, rows))

"""`replan`: keep what has happened, and schedule the rest again with what has changed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..model import (
    Actual,
    Changes,
    InputError,
    Job,
    Move,
    Problem,
    Result,
    Schedule,
    ScheduledOperation,
    ShopState,
    check,
)
from ..model.calendar import Window
from ..model.errors import require_number
from ..model.result import tardiness
from ..model.ticks import format_time
from ..optimize.methods import find_method
from .past import Rows, also_fixed, carried_on, settled_rows
from .solve import solve

_SAME_TIME = 0.001


def replan(
    previous: Result | Schedule,
    at: float,
    *,
    add: Iterable[Job] = (),
    cancel: Iterable[str] = (),
    down: Mapping[str, Sequence[Window]] | None = None,
    progress: Iterable[Actual] = (),
    freeze: float = 0,
    method: str = "memetic",
    **options: Any,
) -> Result:
    """Schedule anew all that has not begun by the time `at`. The result's `changes` say what is different.

    Work is taken to have gone as planned, except where `progress` says otherwise; a delay there pushes back what was
    planned behind it. `down` gives (from, to) outages by machine or stage: running work pauses and resumes. A
    cancelled job keeps what it has begun. Operations planned to begin within `freeze` after `at` keep their machine
    and their order, unless an outage hits them. Further keywords are those of `solve`.
    """
    old = previous.schedule if isinstance(previous, Result) else previous
    _require_sound(old, at, freeze)
    cancelled = {old.problem.job(job).id: None for job in ([cancel] if isinstance(cancel, str) else cancel)}
    outages = _outages(old.problem, down or {})
    problem = replace(old.problem, shop=old.problem.shop._with_outages(outages))
    settled, held_back = settled_rows(old, problem, at, tuple(progress), outages)
    rows = carried_on(old, _with_state(problem, old.problem.state.now, settled), held_back)
    started = also_fixed(settled, rows, lambda row: row.setup_start < at)
    added = [replace(job, release=max(job.release, at)) for job in add]
    problem = _with_state(problem, at, started, _remaining_jobs(problem, cancelled, started, added))
    if freeze:
        soon = {row[:2] for row in old.operations if row.setup_start < at + freeze and not _is_hit(row, outages)}
        rows = carried_on(old, problem, {})
        frozen = also_fixed(started, rows, lambda row: row[:2] in soon and not _is_hit(row, outages))
        problem = _with_state(problem, at, frozen)
    start = old if find_method(method, {})[0].warm_starts else None
    result = solve(replace(problem, objective=problem.goal), method, start=start, **options)
    return replace(result, changes=_changes(old, result.schedule, at, [job.id for job in added], list(cancelled)))


def _require_sound(old: Schedule, at: float, freeze: float) -> None:
    require_number("the time of the replan", at)
    require_number("the frozen horizon", freeze)
    if at < old.problem.state.now:
        begin = format_time(old.problem.state.now)
        raise InputError(f"this schedule was planned at time {begin}, so it cannot be replanned at {format_time(at)}")
    if violations := check(old):
        raise InputError(
            f"the schedule to replan is not valid; `check` lists all that is wrong. First: {violations[0]}"
        )


def _outages(problem: Problem, down: Mapping[str, Sequence[Window]]) -> dict[str, list[Window]]:
    outages: dict[str, list[Window]] = {}
    for place, windows in down.items():
        for machine in problem.shop.machines_named(place):
            outages.setdefault(machine.name, []).extend(windows)
    return outages


def _is_hit(row: ScheduledOperation, outages: Mapping[str, Sequence[Window]]) -> bool:
    return any(row.setup_start < end and begin < row.end for begin, end in outages.get(row.machine, ()))


def _with_state(problem: Problem, now: float, started: Rows, jobs: Sequence[Job] | None = None) -> Problem:
    earlier = {row[:2] for row in problem.state.started}
    used = {row.machine for key, row in started.items() if key not in earlier}
    machines = {name: state for name, state in problem.state.machines.items() if name not in used}
    return replace(problem, jobs=jobs or problem.jobs, state=ShopState(now, list(started.values()), machines))


def _remaining_jobs(problem: Problem, cancelled: Mapping[str, None], started: Rows, added: list[Job]) -> list[Job]:
    jobs = []
    for job in problem.jobs:
        begun = [op for number, op in enumerate(job.operations, 1) if (job.id, number) in started]
        if job.id not in cancelled:
            jobs.append(job)
        elif begun:
            jobs.append(replace(job, operations=begun, due=None))
    taken = {job.id for job in jobs} | set(cancelled)
    for job in added:
        if job.id in taken:
            raise InputError(f"the added job {job.id!r} has the id of a job in the schedule; give it one of its own")
    if not jobs and not added:
        raise InputError("all jobs are cancelled, so there is nothing to schedule")
    return jobs + added


def _changes(old: Schedule, new: Schedule, at: float, added: list[str], cancelled: list[str]) -> Changes:
    before = {row[:2]: row for row in old.operations}
    moved = [
        Move(row.job, row.operation, was.machine, row.machine, was.start, row.start)
        for row in new.operations
        if (was := before.get(row[:2])) and (was.machine != row.machine or abs(was.start - row.start) > _SAME_TIME)
    ]
    was_late, is_late = (
        {j.id: None for j in s.problem.jobs if tardiness(j.due, s.completions[j.id])} for s in (old, new)
    )
    newly_late = tuple(job for job in is_late if job not in was_late)
    no_longer_late = tuple(job for job in was_late if job not in is_late and job not in cancelled)
    return Changes(at, tuple(moved), newly_late, no_longer_late, tuple(added), tuple(cancelled))

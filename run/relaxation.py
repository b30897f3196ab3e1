"""The one place where a constraint gives way: it is relaxed just enough for a schedule that breaks it to be valid."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..model import Job, Operation, Pin, Problem, Schedule, ScheduledOperation, Violation, check
from ..model.demands import Demands
from ..model.resource import Need
from ..model.ticks import format_time, length_ticks, to_ticks, to_time

Key = tuple[str, int]  # a job's id, and the number of one of its operations
Edits = Mapping[Key, Mapping[str, Any]]  # by operation, the new values of its fields

# The kinds of violation that a shop can run into although it does its best. Only the past can force any others.
SOFT_KINDS = ("pin", "max-lag")


class Relaxed(NamedTuple):
    """A relaxed `problem`, a phrase for each constraint that has `given_way`, and the violations that are left."""

    problem: Problem
    given_way: list[str]
    unresolved: list[Violation]


class _Change(NamedTuple):
    """The new `value` of one `field` of an operation, and what has happened that calls for it."""

    key: Key
    field: str
    value: Any
    outcome: str


def relax(
    problem: Problem, rows: Iterable[ScheduledOperation], violations: Sequence[Violation], *, is_plan: bool = False
) -> Relaxed:
    """Relax the problem just enough to rid the rows of these violations.

    Releases, lags, maximum lags, pins and needs for pools can give way. Where the rows are a plan (`is_plan`), a
    search may yet move them. A pinned start that is overtaken then becomes a release, so the work cannot start early.
    """
    if not violations:
        return Relaxed(problem, [], [])
    row_of = {row[:2]: row for row in rows}
    edits: dict[Key, dict[str, Any]] = defaultdict(dict)
    job_releases: dict[str, float] = {}
    given_way = []
    unresolved = []
    for violation in violations:
        row = row_of[violation.job, violation.operation]
        if violation.kind == "release" and row.setup_start < job_releases.get(row.job, problem.job(row.job).release):
            job_releases[row.job] = row.setup_start
            given_way.append(f"the release of job {row.job}, which began at {format_time(row.setup_start)}")
        changes = list(_changes(problem, row_of, violation))
        for change in changes:
            _enter(change, edits[change.key])
            job_id, number = change.key
            given_way.append(f"the {change.field} of job {job_id}, operation {number} ({change.outcome})")
        if not changes and violation.kind != "release":
            unresolved.append(violation)
        if is_plan and violation.kind == "pin" and _overtakes_pin(problem, row):
            edits[row[:2]]["release"] = release_for_pin(problem, row[:2])
    if job_releases:
        jobs = [replace(job, release=job_releases.get(job.id, job.release)) for job in problem.jobs]
        problem = problem._unchecked(jobs=jobs)
    return Relaxed(edited(problem, edits), list(dict.fromkeys(given_way)), unresolved)


def soft_violations(schedule: Schedule) -> list[Violation]:
    """Return the schedule's violations of pins and maximum lags."""
    if not has_soft_constraints(schedule.problem):
        return []
    return [violation for violation in check(schedule, tolerance=0) if violation.kind in SOFT_KINDS]


def has_soft_constraints(problem: Problem) -> bool:
    operations = (operation for job in problem.jobs for operation in job.operations)
    return any(operation.pin or operation.max_lag is not None for operation in operations)


def release_for_pin(problem: Problem, key: Key) -> float:
    """Return the release that keeps an operation from starting before its pinned start, once that has given way."""
    operation = operation_at(problem, key)
    if key in problem.state._begun or operation.pin is None or operation.pin.start is None:
        return operation.release
    setups = []  # that wait for the release
    for demand in Demands(problem.shop).of(problem.job(key[0]), operation):
        setups.append(demand.least_setup if _sets_up_with_job(problem, demand.machine) else 0)
    return max(operation.release, to_time(to_ticks(operation.pin.start) - min(setups)))


def edited(problem: Problem, edits: Edits) -> Problem:
    """Return the problem with these changes to its operations. It is not validated again."""
    if not edits:
        return problem

    def edited_job(job: Job) -> Job:
        operations = list(job.operations)
        for index, operation in enumerate(operations):
            if (job.id, index + 1) in edits:
                operations[index] = replace(operation, **edits[job.id, index + 1])
        return replace(job, operations=operations)

    edited_ids = {job_id for job_id, _ in edits}
    return problem._unchecked(jobs=[edited_job(job) if job.id in edited_ids else job for job in problem.jobs])


def operation_at(problem: Problem, key: Key) -> Operation:
    job_id, number = key
    return problem.job(job_id).operations[number - 1]


def predecessors(problem: Problem, key: Key) -> list[Key]:
    """Return the operation before this one in its job, or else the last operations of the jobs that it waits for."""
    job_id, number = key
    if number > 1:
        return [(job_id, number - 1)]
    return [(part, len(problem.job(part).operations)) for part in problem.job(job_id).after]


def _enter(change: _Change, fields: dict[str, Any]) -> None:
    """Add the change to an operation's new `fields`. Of two changes to one field, the looser holds."""
    known = fields.get(change.field, change.value)
    if change.field == "lag":
        fields["lag"] = min(known, change.value)
    elif change.field == "max_lag":
        fields["max_lag"] = max(known, change.value)
    elif change.field == "needs":
        lifted = {pool: need for pool, need in known.items() if not need.amount}
        fields["needs"] = change.value | lifted
    else:
        fields[change.field] = change.value


def _changes(problem: Problem, row_of: Mapping[Key, ScheduledOperation], violation: Violation) -> Iterator[_Change]:
    """Yield the changes to operations that resolve the violation, if there are any."""
    row = row_of[violation.job, violation.operation]
    if violation.kind in ("release", "material"):
        yield from _earlier_material(problem, row)
    elif violation.kind == "pin":
        yield from _looser_pin(problem, row)
    elif violation.pool is not None:
        yield _without_pool(problem, row, violation.pool)
    elif violation.predecessor is not None:
        if violation.wait is not None:
            yield _longer_max_lag(problem, violation.predecessor, violation.wait)
        elif violation.kind in ("lag", "setup-timing"):
            yield from _shorter_lag(problem, row_of[violation.predecessor], row)


def _earlier_material(problem: Problem, row: ScheduledOperation) -> Iterator[_Change]:
    takes_at_setup = _sets_up_with_job(problem, row.machine) and row.setup_start < row.setup_end
    began = row.setup_start if takes_at_setup else row.start
    if began < operation_at(problem, row[:2]).release:
        yield _Change(row[:2], "release", began, f"it began at {format_time(began)}")


def _looser_pin(problem: Problem, row: ScheduledOperation) -> Iterator[_Change]:
    """Keep the part of the pin that the row keeps."""
    pin = operation_at(problem, row[:2]).pin
    if pin is None:
        return
    machine = pin.machine
    start = pin.start
    missed = []
    if machine not in (None, row.machine):
        missed.append(f"on {machine}")
        machine = None
    if start is not None and to_ticks(start) != to_ticks(row.start):
        missed.append(f"at {format_time(start)}")
        start = None
    kept = None if machine is None and start is None else Pin(machine, start)
    outcome = f"it starts on {row.machine} at {format_time(row.start)}, not {' '.join(missed)}"
    yield _Change(row[:2], "pin", kept, outcome)


def _overtakes_pin(problem: Problem, row: ScheduledOperation) -> bool:
    """Return whether the row has not begun, and starts after its pinned start."""
    pin = operation_at(problem, row[:2]).pin
    if pin is None or pin.start is None or row[:2] in problem.state._begun:
        return False
    return to_ticks(row.start) > to_ticks(pin.start)


def _without_pool(problem: Problem, row: ScheduledOperation, pool: str) -> _Change:
    operation = operation_at(problem, row[:2])
    during = problem._needs(operation, row.machine)[pool].during
    needs = {**(operation.needs or {}), pool: Need(during, 0)}
    return _Change(row[:2], "needs", needs, f"it did without pool {pool}")


def _shorter_lag(problem: Problem, predecessor: ScheduledOperation, row: ScheduledOperation) -> Iterator[_Change]:
    """No lag is short enough for a row that begins before its predecessor has ended."""
    began = row.setup_start if _sets_up_with_job(problem, row.machine) else row.start
    wait = to_ticks(began) - to_ticks(predecessor.end)
    lag = operation_at(problem, predecessor[:2]).lag
    if 0 <= wait < length_ticks(lag):
        outcome = f"the job waits {format_time(to_time(wait))}, not at least {format_time(lag)}"
        yield _Change(predecessor[:2], "lag", to_time(wait), outcome)


def _longer_max_lag(problem: Problem, predecessor: Key, wait: float) -> _Change:
    max_lag = operation_at(problem, predecessor).max_lag or 0
    outcome = f"the job waits {format_time(wait)}, not at most {format_time(max_lag)}"
    return _Change(predecessor, "max_lag", to_time(to_ticks(wait)), outcome)


def _sets_up_with_job(problem: Problem, machine: str) -> bool:
    return problem.shop.stage_of(machine).setup_timing == "after-lag"

"""Relaxes constraints: any that the past has broken, and the pins and maximum lags that can no longer be kept."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...model import Job, Operation, Problem, Schedule, ScheduledOperation, Violation, check
from ...model.assembly import in_order_of_assembly
from ...model.demands import Demand, Demands
from ...model.features import features
from ...model.job import Pin
from ...model.notes import note
from ...model.resource import Need
from ...model.ticks import format_time, length_ticks, to_ticks, to_time
from .messages import listed
from .work import Key

_OF_AN_ARC = ("lag", "setup-timing", "max-lag")
_RELAXABLE = ("pin", "max-lag")

Fault = tuple[str, str, int]  # a violation's kind, job and operation
Edits = dict[Key, dict[str, Any]]  # the new fields of each operation


def edited(problem: Problem, edits: Edits) -> Problem:
    """The problem with these changes to its operations."""

    def operations(job: Job) -> list[Operation]:
        return [replace(op, **edits.get((job.id, number), {})) for number, op in enumerate(job.operations, 1)]

    ids = {job_id for job_id, _ in edits}
    jobs = [replace(job, operations=operations(job)) if job.id in ids else job for job in problem.jobs]
    return problem._unchecked(jobs=jobs) if ids else problem


def predecessors(problem: Problem, key: Key) -> list[Key]:
    """The operation before this one in its job, or else the last operations of the jobs that it waits for."""
    job_id, number = key
    if number > 1:
        return [(job_id, number - 1)]
    return [(other, len(problem.job(other).operations)) for other in problem.job(job_id).after]


def relaxed_to_fit(
    problem: Problem, rows: Iterable[ScheduledOperation], faults: Sequence[Violation], because: str | None = None
) -> tuple[Problem, list[Violation]]:
    """The problem relaxed just enough for the rows to be rid of these faults, and the faults that nothing can mend.

    With a reason to give `because` of, a note says what gave way.
    """
    by_key = {row[:2]: row for row in rows} if faults else {}
    edits: Edits = defaultdict(dict)
    releases: dict[str, float] = {}
    said: dict[str, None] = {}
    left = []
    for fault in faults:
        row = by_key[fault.job, fault.operation]
        if fault.kind == "release" and row.setup_start < releases.get(row.job, problem.job(row.job).release):
            releases[row.job] = row.setup_start
            said[f"the release of job {row.job}, which began at {format_time(row.setup_start)}"] = None
        changes = list(_changes(problem, by_key, row, fault))
        for key, name, value, outcome in changes:
            known = edits[key].get(name, value)
            edits[key][name] = min(known, value) if name == "lag" else max(known, value) if name == "max_lag" else value
            if outcome:
                said[f"the {name} of job {key[0]}, operation {key[1]} ({outcome})"] = None
        if not changes and fault.kind != "release":
            left.append(fault)
    if said and because:
        note(f"Because {because}, these gave way: {listed(list(said), most=len(said))}.")
    if releases:
        problem = problem._unchecked(jobs=[replace(j, release=releases.get(j.id, j.release)) for j in problem.jobs])
    return edited(problem, edits), left


def _changes(
    problem: Problem, rows: Mapping[Key, ScheduledOperation], row: ScheduledOperation, fault: Violation
) -> Iterator[tuple[Key, str, Any, str]]:
    """The operations to change, each with a field, its new value, and what has become of it."""
    operation = _operation(problem, row[:2])
    needs_job = problem.shop.stage_of(row.machine).setup_timing == "after-lag"
    takes = row.setup_start if needs_job and row.setup_end > row.setup_start else row.start
    if fault.kind in _OF_AN_ARC:
        takes = fault.time or 0 if fault.kind == "max-lag" else row.setup_start if needs_job else row.start
    if fault.kind in ("release", "material") and takes < operation.release:
        yield row[:2], "release", takes, f"it began at {format_time(takes)}"
    if fault.kind == "pin" and (pin := operation.pin):
        machine = pin.machine if pin.machine == row.machine else None
        start = pin.start if pin.start is not None and to_ticks(pin.start) == to_ticks(row.start) else None
        kept = None if machine is None and start is None else Pin(machine, start)
        wanted = [f"on {pin.machine}"] if pin.machine != machine else []
        wanted += [f"at {format_time(pin.start)}"] if pin.start is not None and start is None else []
        yield row[:2], "pin", kept, f"it starts on {row.machine} at {format_time(row.start)}, not {' '.join(wanted)}"
        if start is None and pin.start is not None and row.start > pin.start:
            yield row[:2], "release", _release_for_pin(problem, row[:2]), ""
    if fault.kind == "pool":
        needs = problem._needs(operation, row.machine)
        lifted = {pool: Need(need.during, 0) for pool, need in needs.items() if f" pool {pool}, " in fault.message}
        yield row[:2], "needs", {**(operation.needs or {}), **lifted}, f"it did without pool {', '.join(lifted)}"
    for key in predecessors(problem, row[:2]) if fault.kind in _OF_AN_ARC else ():
        if key in rows and (wait := to_ticks(takes) - to_ticks(rows[key].end)) >= 0:
            before, outcome = _operation(problem, key), f"the job waits {format_time(to_time(wait))}"
            if wait < length_ticks(before.lag):
                yield key, "lag", to_time(wait), f"{outcome}, not at least {format_time(before.lag)}"
            elif before.max_lag is not None and wait > to_ticks(before.max_lag):
                yield key, "max_lag", to_time(wait), f"{outcome}, not at most {format_time(before.max_lag)}"


def _operation(problem: Problem, key: Key) -> Operation:
    return problem.job(key[0]).operations[key[1] - 1]


def _release_for_pin(problem: Problem, key: Key) -> float:
    """The release of an operation whose pinned start gives way, so that it starts later and not earlier."""
    operation, shop = _operation(problem, key), problem.shop
    if key in problem.state._begun:
        return operation.release
    ways = Demands(shop).of(problem.job(key[0]), operation)
    setup = min(way.least_setup if shop.stage_of(way.machine).setup_timing == "after-lag" else 0 for way in ways)
    return max(operation.release, to_time(to_ticks((operation.pin and operation.pin.start) or 0) - setup))


def missed_constraints(schedule: Schedule) -> list[Violation]:
    """The schedule's faults against pins and maximum lags."""
    return [fault for fault in _faults_if_bound(schedule) if fault.kind in _RELAXABLE]


def stricter(problem: Problem, rows: Sequence[ScheduledOperation], tried: set[Fault]) -> Problem | None:
    """The problem relaxed to fit the rows, but for one constraint that they miss and that may yet be kept.

    That constraint is added to those that have been `tried`. None is returned when all have been.
    """
    missed = missed_constraints(Schedule(problem, rows))
    hopeless = _hopeless(problem, {row[:2]: row for row in problem.state.started}) if missed else set()
    for fault in missed:
        if fault[:3] not in tried and fault[:3] not in hopeless:
            tried.add(fault[:3])
            return relaxed_to_fit(problem, rows, [other for other in missed if other[:3] != fault[:3]])[0]
    return None


def _faults_if_bound(schedule: Schedule) -> list[Violation]:
    is_bound = any(op.pin or op.max_lag is not None for job in schedule.problem.jobs for op in job.operations)
    return [fault for fault in check(schedule, tolerance=0) if fault.kind != "missing"] if is_bound else []


def relaxations(problem: Problem, expected: Sequence[ScheduledOperation], added: Collection[str]) -> list[Problem]:
    """Problems to try in turn, each of which gives up more of the pins and maximum lags than the one before.

    The first lacks those that are out of reach, the next also those that the `expected` schedule misses, the next all
    that bind open work to the past or to a time, and the last the pinned machines too.
    """
    fixed = {row[:2]: row for row in problem.state.started}
    underway = {job_id for job_id, _ in problem.state._begun}
    for job in (problem.jobs[index] for index in in_order_of_assembly(problem.jobs)):
        underway.update(() if underway.isdisjoint(job.after) else [job.id])
    broken = _faults_if_bound(Schedule(problem, expected))
    faults = [f for f in broken if f.kind == "pin" or (f.kind == "max-lag" and f.job in underway)]
    awaited = [key for job in added for key in predecessors(problem, (job, 1)) if key[0] in underway]
    awaited = [key for key in awaited if _operation(problem, key).max_lag is not None]
    if not broken and not awaited:
        return [problem]
    hopeless = _hopeless(problem, fixed)
    now = to_ticks(problem.state.now)
    expired: Edits = {key: {"max_lag": None} for key in awaited if _has_expired(problem, fixed.get(key), now)}
    steps = [[fault for fault in faults if fault[:3] in hopeless], faults]
    ladder = [edited(relaxed_to_fit(problem, expected, step)[0], expired) for step in steps]
    ladder.append(_unbound(ladder[-1], underway, added))
    if "forbidden changeovers" in features(problem):  # nothing else can close a machine for good
        pinned = [(j.id, n) for j in problem.jobs for n, op in enumerate(j.operations, 1) if op.pin and op.pin.machine]
        ladder.append(edited(ladder[-1], {key: {"pin": None} for key in pinned if key[0] not in added}))
    return [step for number, step in enumerate(ladder) if not number or step.jobs != ladder[number - 1].jobs]


def _unbound(problem: Problem, underway: Collection[str], added: Collection[str]) -> Problem:
    """Without the pinned starts of the old jobs, and the maximum lags of those under way and of their parts."""
    parts = {part for job in problem.jobs if job.id in underway for part in job.after}
    edits: Edits = defaultdict(dict)
    for job in problem.jobs:
        for number, operation in enumerate(job.operations, 1):
            key, pin = (job.id, number), operation.pin
            if pin and pin.start is not None and job.id not in added:
                edits[key].update(pin=Pin(pin.machine) if pin.machine else None, release=_release_for_pin(problem, key))
            is_awaited = job.id in parts and number == len(job.operations)
            if operation.max_lag is not None and (job.id in underway or is_awaited):
                edits[key]["max_lag"] = None
    return edited(problem, edits)


def _has_expired(problem: Problem, row: ScheduledOperation | None, moment: int) -> bool:
    """Whether the maximum lag after a fixed row is over before this moment."""
    if row is None:
        return False
    most = _operation(problem, row[:2]).max_lag
    return most is not None and to_ticks(row.end) + to_ticks(most) < moment


def _hopeless(problem: Problem, fixed: Mapping[Key, ScheduledOperation]) -> set[Fault]:
    """The faults that a job would have even with all open work out of its way."""
    demands, now = Demands(problem.shop), to_ticks(problem.state.now)
    set_up = {row[:2]: row.machine for row in problem.state.setups}
    free: dict[str, int] = defaultdict(int)
    for row in fixed.values():
        free[row.machine] = max(free[row.machine], to_ticks(row.end))
    found, ends = set(), {key: to_ticks(row.end) for key, row in fixed.items()}
    for job in (problem.jobs[index] for index in in_order_of_assembly(problem.jobs)):
        for number, operation in enumerate(job.operations, 1):
            if (key := (job.id, number)) in fixed:
                continue
            before = predecessors(problem, key)
            ready = max([now, *(ends[last] + length_ticks(_operation(problem, last).lag) for last in before)])
            ways = [(way, max(ready, free[way.machine])) for way in demands.of(job, operation)]
            ends[key] = min(way.conditions.processing.end_of(begin, way.duration) for way, begin in ways)
            taken = min(begin for _, begin in ways)
            if any(_has_expired(problem, fixed.get(last), taken) for last in before):
                found.add(("max-lag", *key))
            if (pin := operation.pin) and not any(
                set_up.get(key) in (None, way.machine) and _can_keep(pin, way, begin) for way, begin in ways
            ):
                found.add(("pin", *key))
    return found


def _can_keep(pin: Pin, way: Demand, ready: int) -> bool:
    if pin.start is None:
        return True
    start, unbroken = to_ticks(pin.start), way.conditions.non_interruptible
    fits = not unbroken or unbroken.first_fit(start, way.duration) == start
    return ready <= start and way.conditions.processing.between(start, start + 1) > 0 and fits

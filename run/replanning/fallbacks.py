"""Which pins and maximum lags a replan gives up when it cannot keep them all, and in which order."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from ...model import Pin, Problem, Schedule, ScheduledOperation, Violation, check
from ...model.assembly import in_order_of_assembly
from ...model.demands import Demand, Demands
from ...model.features import features
from ...model.ticks import length_ticks, to_ticks
from ..relaxation import (
    Key,
    edited,
    has_soft_constraints,
    operation_at,
    predecessors,
    relax,
    release_for_pin,
)

Constraint = tuple[str, str, int]  # as its violation names it: by the kind, the job and the operation


def relaxations(problem: Problem, expected: Sequence[ScheduledOperation], added: Collection[str]) -> list[Problem]:
    """Return the problems to try in turn, each of which gives up more pins and maximum lags than the one before.

    The first lacks those that are out of reach. The next also lacks those that the `expected` schedule misses, the
    next all that tie open work to the past or to a time, and the last the pinned machines too.
    """
    if not has_soft_constraints(problem):
        return [problem]
    under_way = _jobs_under_way(problem)
    violations = [found for found in check(Schedule(problem, expected), tolerance=0) if found.kind != "missing"]
    awaited = [key for job_id in added for key in predecessors(problem, (job_id, 1)) if key[0] in under_way]
    awaited = [key for key in awaited if operation_at(problem, key).max_lag is not None]
    if not violations and not awaited:
        return [problem]

    # A job that has not begun can start later to keep its maximum lags.
    missed = [v for v in violations if v.kind == "pin" or (v.kind == "max-lag" and v.job in under_way)]
    out_of_reach = _out_of_reach(problem)
    unavoidable = [violation for violation in missed if _constraint(violation) in out_of_reach]
    started = {row[:2]: row for row in problem.state.started}
    now = to_ticks(problem.state.now)
    expired = {key: {"max_lag": None} for key in awaited if _has_expired(problem, started.get(key), now)}

    levels = [edited(relax(problem, expected, given, is_plan=True).problem, expired) for given in (unavoidable, missed)]
    levels.append(_without_deadlines(levels[-1], under_way, added))
    if "forbidden changeovers" in features(problem):  # nothing else can close a machine for good
        levels.append(_without_pinned_machines(levels[-1], added))
    distinct = levels[:1]
    for level in levels[1:]:
        if level.jobs != distinct[-1].jobs:
            distinct.append(level)
    return distinct


def restorable(problem: Problem, missed: Sequence[Violation]) -> list[Constraint]:
    """Return those of the `missed` pins and maximum lags that a search may yet keep."""
    out_of_reach = _out_of_reach(problem) if missed else set()
    return [constraint for constraint in dict.fromkeys(map(_constraint, missed)) if constraint not in out_of_reach]


def all_relaxed_but(kept: Constraint, schedule: Schedule, missed: Sequence[Violation]) -> Problem:
    """Return the schedule's problem, in which all the `missed` constraints but one have given way."""
    others = [violation for violation in missed if _constraint(violation) != kept]
    return relax(schedule.problem, schedule.operations, others, is_plan=True).problem


def _constraint(violation: Violation) -> Constraint:
    return violation.kind, violation.job, violation.operation


def _jobs_under_way(problem: Problem) -> set[str]:
    """Return the jobs that have begun, and the assemblies of which a part has."""
    under_way = {job_id for job_id, _ in problem.state._begun}
    for index in in_order_of_assembly(problem.jobs):
        job = problem.jobs[index]
        if not under_way.isdisjoint(job.after):
            under_way.add(job.id)
    return under_way


def _without_deadlines(problem: Problem, under_way: Collection[str], added: Collection[str]) -> Problem:
    """Drop the pinned starts of the old jobs, and the maximum lags of the jobs under way and of their parts."""
    parts = {part for job in problem.jobs if job.id in under_way for part in job.after}
    edits: dict[Key, dict[str, Any]] = defaultdict(dict)
    for job in problem.jobs:
        for number, operation in enumerate(job.operations, 1):
            key = job.id, number
            pin = operation.pin
            if pin and pin.start is not None and job.id not in added:
                edits[key]["pin"] = Pin(pin.machine) if pin.machine else None
                edits[key]["release"] = release_for_pin(problem, key)
            is_awaited = job.id in parts and number == len(job.operations)
            if operation.max_lag is not None and (job.id in under_way or is_awaited):
                edits[key]["max_lag"] = None
    return edited(problem, edits)


def _without_pinned_machines(problem: Problem, added: Collection[str]) -> Problem:
    edits = {}
    for job in problem.jobs:
        for number, operation in enumerate(job.operations, 1):
            if operation.pin and operation.pin.machine and job.id not in added:
                edits[job.id, number] = {"pin": None}
    return edited(problem, edits)


def _has_expired(problem: Problem, row: ScheduledOperation | None, moment: int) -> bool:
    """Return whether the maximum lag after a started row is over before this moment."""
    if row is None:
        return False
    max_lag = operation_at(problem, row[:2]).max_lag
    return max_lag is not None and to_ticks(row.end) + to_ticks(max_lag) < moment


def _out_of_reach(problem: Problem) -> set[Constraint]:
    """Return the pins and maximum lags that a job would miss even with all other open work out of its way.

    Each job is followed from the started work on. Its operations get no setups, and their quickest machines.
    """
    demands = Demands(problem.shop)
    now = to_ticks(problem.state.now)
    started = {row[:2]: row for row in problem.state.started}
    set_up_on = {row[:2]: row.machine for row in problem.state.setups}
    ends = {key: to_ticks(row.end) for key, row in started.items()}
    machine_free: dict[str, int] = defaultdict(int)
    for key, row in started.items():
        machine_free[row.machine] = max(machine_free[row.machine], ends[key])

    found = set()
    for index in in_order_of_assembly(problem.jobs):
        job = problem.jobs[index]
        for number, operation in enumerate(job.operations, 1):
            key = job.id, number
            if key in started:
                continue
            before = predecessors(problem, key)
            arrivals = [ends[other] + length_ticks(operation_at(problem, other).lag) for other in before]
            ready = max([now, *arrivals])
            options = [(demand, max(ready, machine_free[demand.machine])) for demand in demands.of(job, operation)]
            ends[key] = min(demand.conditions.processing.end_of(start, demand.duration) for demand, start in options)

            earliest_start = min(start for _, start in options)
            if any(_has_expired(problem, started.get(other), earliest_start) for other in before):
                found.add(("max-lag", *key))
            if operation.pin:
                allowed = [option for option in options if set_up_on.get(key) in (None, option[0].machine)]
                if not any(_can_keep(operation.pin, demand, start) for demand, start in allowed):
                    found.add(("pin", *key))
    return found


def _can_keep(pin: Pin, demand: Demand, ready: int) -> bool:
    """Return whether an operation that is `ready` by then can start on this machine when its pin says."""
    if pin.start is None:
        return True
    start = to_ticks(pin.start)
    if start < ready or not demand.conditions.processing.between(start, start + 1):
        return False
    working_time = demand.conditions.non_interruptible
    return not working_time or working_time.first_fit(start, demand.duration) == start

"""What a replan changes: the shop's calendars and its jobs going in, and the operations that have moved coming out."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from ...model import Calendar, Changes, InputError, Job, Machine, Move, Problem, Schedule
from ...model.calendar import Window
from ...model.notes import note
from ...model.result import tardiness
from .relaxation import listed

Outages = Mapping[str, Sequence[Window]]

_SAME_TIME = 0.001


def by_machine(problem: Problem, down: Outages) -> dict[str, list[Window]]:
    outages: dict[str, list[Window]] = {}
    for place, windows in down.items():
        for machine in problem.shop.machines_named(place):
            outages.setdefault(machine.name, []).extend(windows)
    return outages


def with_outages(problem: Problem, outages: Outages, at: float, added: Iterable[Job]) -> Problem:
    """What is left of an outage is known by now, so work that cannot be interrupted has to keep clear of it."""
    shop = problem.shop._with_outages(outages)
    operations = (op for job in (*problem.jobs, *added) for op in job.operations)
    is_unbroken = any(not s.interruptible for s in shop.stages) or any(op.interruptible is False for op in operations)

    def closed(machine: Machine) -> Machine:
        ahead = [(max(begin, at), end) for begin, end in outages.get(machine.name, ()) if end > at + _SAME_TIME]
        calendar = machine.calendar or Calendar()
        return replace(machine, calendar=replace(calendar, closed=(*calendar.closed, *ahead))) if ahead else machine

    if is_unbroken and outages:
        shop = replace(shop, stages=[replace(s, machines=tuple(map(closed, s.machines))) for s in shop.stages])
    return problem._unchecked(shop=shop)


def require_consistent(problem: Problem, cancelled: Collection[str], added: Sequence[Job]) -> None:
    for job in added:
        if job.id in problem._jobs:
            raise InputError(f"the added job {job.id!r} has the id of a job in the schedule; give it one of its own")
    for job in (*problem.jobs, *added):
        for part in job.after if job.id not in cancelled else ():
            if part in cancelled:
                raise InputError(
                    f"job {part!r} cannot be cancelled alone, as job {job.id!r} waits for it; cancel both, or neither"
                )


def without_cancelled(problem: Problem, cancelled: Collection[str]) -> Problem:
    """A cancelled job keeps the operations that it has begun."""
    if not cancelled:
        return problem
    state = problem.state
    started, jobs = {row[:2] for row in state.started}, []
    for job in problem.jobs:
        if job.id not in cancelled:
            jobs.append(job)
        elif begun := [op for number, op in enumerate(job.operations, 1) if (job.id, number) in started]:
            jobs.append(replace(job, operations=begun, due=None))
    if lost := [f"job {row.job} on {row.machine}" for row in state.setups if row.job in cancelled]:
        note(f"The begun setup for the cancelled {listed(lost)} is left out of the schedule.", minor=True)
    setups = [row for row in state.setups if row.job not in cancelled]
    return problem._unchecked(jobs=jobs, state=replace(state, setups=setups))


def changes(old: Schedule, new: Schedule, at: float, added: Sequence[str], cancelled: Collection[str]) -> Changes:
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

"""What a replan changes: the shop's calendars and its jobs going in, and the operations that have moved coming out."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from ...model import Calendar, Changes, FamilySetup, Job, Machine, MachineState, Move, Problem, Schedule, SetupMatrix
from ...model.calendar import Window
from ...model.job import Family, family_of
from ...model.notes import note
from ...model.result import tardiness
from .messages import listed, refuse

Outages = Mapping[str, Sequence[Window]]

_SAME_TIME = 0.001


def by_machine(problem: Problem, down: Outages) -> dict[str, list[Window]]:
    """The outages by machine, those of a stage being given to each of its machines."""
    outages: dict[str, list[Window]] = {}
    for place, windows in down.items():
        for machine in problem.shop.machines_named(place):
            outages.setdefault(machine.name, []).extend(windows)
    return outages


def with_outages(problem: Problem, outages: Outages, at: float, added: Iterable[Job]) -> Problem:
    """The problem with the new outages in its calendars.

    What is left of an outage is known by now, so for non-interruptible work to keep clear of it, it is closed time too.
    """
    shop = problem.shop._with_outages(outages)
    if any(not stage.interruptible for stage in shop.stages) or _has_non_interruptible(problem.jobs):
        known = outages
    elif _has_non_interruptible(added):  # the first such work, for which no earlier outage has been closed
        known = {machine.name: machine.calendar.outages for machine in shop.machines if machine.calendar}
    else:
        known = {}

    def closed(machine: Machine) -> Machine:
        ahead = [(max(begin, at), end) for begin, end in known.get(machine.name, ()) if end > at + _SAME_TIME]
        calendar = machine.calendar or Calendar()
        return replace(machine, calendar=replace(calendar, closed=(*calendar.closed, *ahead))) if ahead else machine

    if known:
        shop = replace(shop, stages=[replace(s, machines=tuple(map(closed, s.machines))) for s in shop.stages])
    return problem._unchecked(shop=shop)


def _has_non_interruptible(jobs: Iterable[Job]) -> bool:
    return any(operation.interruptible is False for job in jobs for operation in job.operations)


def require_consistent(problem: Problem, cancelled: Collection[str], added: Sequence[Job]) -> None:
    """Refuse added jobs whose ids are taken, and cancelled jobs that others wait for."""
    faults = [
        f"the added job {job.id!r} has the id of a job in the schedule; give it one of its own"
        for job in added
        if job.id in problem._jobs
    ]
    faults += [
        f"job {part!r} cannot be cancelled alone, as job {job.id!r} waits for it; cancel both, or neither"
        for job in (*problem.jobs, *added)
        if job.id not in cancelled
        for part in job.after
        if part in cancelled
    ]
    refuse(faults)


def with_changeover(problem: Problem, machine: str, family: Family, until: float) -> Problem:
    """The problem in which the machine is set up for the family by `until`, by work that is left out of the schedule.

    The next setup on that machine is then the one from this family, and not from that of its last row.
    """
    state, stage = problem.state, problem.shop.stage_of(machine)
    setup = stage._setup_of(problem.shop.machines_named(machine)[0])
    if not isinstance(setup, FamilySetup | SetupMatrix):
        return problem
    # Where carts are short, another machine may have fetched this one since.
    may_lose_cart = stage.carts_per_family is not None and stage.carts_per_family < len(stage.machines)
    is_known = not may_lose_cart and (isinstance(setup, SetupMatrix) or not family.own)
    stated = MachineState(max(state.now, until), family.name if is_known else None)
    return problem._unchecked(state=replace(state, machines={**state.machines, machine: stated}))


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
    dropped = [row for row in state.setups if row.job in cancelled]
    if dropped:
        places = [f"job {row.job} on {row.machine}" for row in dropped]
        note(f"The begun setup for the cancelled {listed(places)} is left out of the schedule.", minor=True)
    setups = [row for row in state.setups if row.job not in cancelled]
    problem = problem._unchecked(jobs=jobs, state=replace(state, setups=setups))
    for row in dropped:
        problem = with_changeover(problem, row.machine, family_of(row.job, row.family), row.setup_end)
    return problem


def changes(old: Schedule, new: Schedule, at: float, added: Sequence[str], cancelled: Collection[str]) -> Changes:
    """How the new schedule differs from the old one."""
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

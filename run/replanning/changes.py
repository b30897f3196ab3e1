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
    """Return the outages by machine. Those of a stage are given to each of its machines."""
    outages: dict[str, list[Window]] = {}
    for place, windows in down.items():
        for machine in problem.shop.machines_named(place):
            outages.setdefault(machine.name, []).extend(windows)
    return outages


def with_outages(problem: Problem, outages: Outages, at: float, added: Iterable[Job]) -> Problem:
    """Return the problem with the new outages in its calendars.

    What is left of an outage is known by now, so for non-interruptible work to keep clear of it, it is closed time too.
    """
    shop = problem.shop._with_outages(outages)
    if any(not stage.interruptible for stage in shop.stages) or _has_non_interruptible(problem.jobs):
        to_close = outages
    elif _has_non_interruptible(added):  # the first such work, for which no earlier outage has been closed
        to_close = {machine.name: machine.calendar.outages for machine in shop.machines if machine.calendar}
    else:
        to_close = {}
    if to_close:
        stages = []
        for stage in shop.stages:
            machines = tuple(_closed(machine, to_close.get(machine.name, ()), at) for machine in stage.machines)
            stages.append(replace(stage, machines=machines))
        shop = replace(shop, stages=stages)
    return problem._unchecked(shop=shop)


def _has_non_interruptible(jobs: Iterable[Job]) -> bool:
    return any(operation.interruptible is False for job in jobs for operation in job.operations)


def _closed(machine: Machine, outages: Iterable[Window], at: float) -> Machine:
    """Return the machine, closed for what is left of the outages at this time."""
    ahead = [(max(begin, at), end) for begin, end in outages if end > at + _SAME_TIME]
    if not ahead:
        return machine
    calendar = machine.calendar or Calendar()
    return replace(machine, calendar=replace(calendar, closed=(*calendar.closed, *ahead)))


def require_consistent(problem: Problem, cancelled: Collection[str], added: Sequence[Job]) -> None:
    """Refuse added jobs whose ids are taken, and cancelled jobs that others wait for."""
    faults = []
    for job in added:
        if job.id in problem._jobs:
            faults.append(f"the added job {job.id!r} has the id of a job in the schedule; give it one of its own")
    for job in (*problem.jobs, *added):
        for part in job.after:
            if part in cancelled and job.id not in cancelled:
                faults.append(
                    f"job {part!r} cannot be cancelled alone, as job {job.id!r} waits for it; cancel both, or neither"
                )
    refuse(faults)


def with_changeover(problem: Problem, machine: str, family: Family, until: float) -> Problem:
    """Return the problem in which work that is left out of the schedule sets the machine up for the family by `until`.

    The next setup on that machine is then the one from this family, and not from that of its last row.
    """
    state = problem.state
    stage = problem.shop.stage_of(machine)
    setup = stage._setup_of(problem.shop.machines_named(machine)[0])
    if not isinstance(setup, FamilySetup | SetupMatrix):
        return problem
    # Where carts are short, another machine may have fetched this one since.
    may_lose_cart = stage.carts_per_family is not None and stage.carts_per_family < len(stage.machines)
    is_known = not may_lose_cart and (isinstance(setup, SetupMatrix) or not family.own)
    machine_state = MachineState(max(state.now, until), family.name if is_known else None)
    return problem._unchecked(state=replace(state, machines={**state.machines, machine: machine_state}))


def without_cancelled(problem: Problem, cancelled: Collection[str]) -> Problem:
    """Return the problem without the cancelled jobs, each of which keeps the operations that it has started."""
    if not cancelled:
        return problem
    state = problem.state
    started = {row[:2] for row in state.started}
    jobs = []
    for job in problem.jobs:
        if job.id not in cancelled:
            jobs.append(job)
            continue
        kept = [operation for number, operation in enumerate(job.operations, 1) if (job.id, number) in started]
        if kept:
            jobs.append(replace(job, operations=kept, due=None))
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
    """Return how the new schedule differs from the old one."""
    old_rows = {row[:2]: row for row in old.operations}
    moved = []
    for row in new.operations:
        before = old_rows.get(row[:2])
        if before and (before.machine != row.machine or abs(before.start - row.start) > _SAME_TIME):
            moved.append(Move(row.job, row.operation, before.machine, row.machine, before.start, row.start))
    was_late = _late_jobs(old)
    is_late = _late_jobs(new)
    newly_late = tuple(job for job in is_late if job not in was_late)
    no_longer_late = tuple(job for job in was_late if job not in is_late and job not in cancelled)
    return Changes(at, tuple(moved), newly_late, no_longer_late, tuple(added), tuple(cancelled))


def _late_jobs(schedule: Schedule) -> Collection[str]:
    """Return the ids of the late jobs, in the order of the problem."""
    return dict.fromkeys(job.id for job in schedule.problem.jobs if tardiness(job.due, schedule.completions[job.id]))

"""What has really happened in a run, as a schedule of a problem that the checker can judge it by."""

from dataclasses import replace

from ...model import InputError, Job, Problem, Schedule, ScheduledOperation
from ...model.incidents import Incidents, LostWork
from ...model.notes import note
from ...model.ticks import NEVER, to_time
from ..stochastic.sampling import Replication
from .machine import SimulatedMachine
from .simulated import SimulatedShop


def outcome(shop: SimulatedShop, drawn: Replication) -> Schedule:
    """Return the run's schedule.

    The jobs of its problem are those that came, with their actual times and reworks, and stops are outages in its
    calendars.
    """
    numbered = shop.numbered
    problem = drawn.actual or drawn.estimated
    rows = list(problem.state.started)
    if numbered.can_grow or shop.disturbances.changed:
        jobs = []
        for index in range(len(numbered.jobs)):
            job = _job_as_done(shop, problem, index, rows)
            if job:
                jobs.append(job)
        if not jobs:
            raise InputError("the processes have cancelled every job before it began, so there is no result")
        problem = problem._unchecked(jobs=jobs)
    else:
        rows += numbered.rows(shop.timings())
    outages = {numbered.machines[machine.index].name: _outages(machine, shop.now) for machine in shop.machines}
    if any(outages.values()):
        problem = problem._unchecked(shop=problem.shop._with_outages(outages))
    if shop.lost or shop.pool_repairs or shop.cancelled:
        problem = problem._unchecked(incidents=_incidents(shop, problem))
    rows.sort(key=lambda row: row.setup_start)
    return Schedule(problem, rows)


def _outages(machine: SimulatedMachine, now: int) -> list[tuple[float, float]]:
    """Return the machine's stops that have a length. One whose end is unknown ends with the run."""
    windows = []
    for outage in machine.outages:
        end = outage.end if outage.end < NEVER else now
        if end > outage.begin:
            windows.append((to_time(outage.begin), to_time(end)))
    return windows


def _incidents(shop: SimulatedShop, problem: Problem) -> Incidents:
    numbered = shop.numbered
    lost_work = list(problem.incidents.lost_work)
    for job in sorted({numbered.tasks[task].job for task in shop.lost}):
        route = list(shop.route(job))
        for number, task in enumerate(route, route[0].number):  # as they came about, with any rework
            for begin, end in shop.lost.get(task.index, ()):
                lost_work.append(LostWork(numbered.jobs[job].id, number, to_time(begin), to_time(end)))
    if shop.lost:
        note("Work that may not pause was cut off, and done anew. The schedule shows the tries that succeeded.")
    cancelled = sorted(shop.cancelled & problem._jobs.keys())
    return Incidents(tuple(lost_work), tuple(shop.pool_repairs), tuple(cancelled))


def _job_as_done(shop: SimulatedShop, problem: Problem, index: int, rows: list[ScheduledOperation]) -> Job | None:
    """Return the job with the operations that it really had, or None if it had none, and add their `rows`."""
    numbered = shop.numbered
    job = problem.jobs[index] if index < len(problem.jobs) else numbered.jobs[index]
    last_started = numbered.last_started.get(job.id)
    operations = list(job.operations[: last_started.operation]) if last_started else []
    for task in shop.route(index):
        operations.append(shop.disturbances.operation(task))
        row = numbered.row(task, shop.timing(task))
        if row.operation != len(operations):  # rework has moved it along the route
            row = row._replace(operation=len(operations))
        rows.append(row)
    if tuple(operations) == job.operations:
        return job
    return replace(job, operations=operations) if operations else None

"""What has really happened in a run, as a schedule of a problem that the checker can judge it by."""

from dataclasses import replace

from ...model import InputError, Job, Problem, Schedule, ScheduledOperation
from ...model.incidents import Incidents, LostWork
from ...model.notes import note
from ...model.ticks import NEVER, to_time
from ..stochastic.sampling import Replication
from .simulated import SimulatedShop


def outcome(shop: SimulatedShop, drawn: Replication) -> Schedule:
    """Its jobs are those that came, with their actual times and reworks. Stops are outages in its calendars."""
    numbered, problem = shop.numbered, drawn.actual or drawn.estimated
    rows = list(problem.state.started)
    if numbered.can_grow or shop.chance.changed:
        jobs = [job for index in range(len(numbered.jobs)) if (job := _as_done(shop, problem, index, rows))]
        if not jobs:
            raise InputError("the processes have cancelled every job before it began, so there is no result")
        problem = problem._unchecked(jobs=jobs)
    else:
        rows += numbered.rows(shop.timings())
    outages = {
        numbered.machines[machine.index].name: [
            (to_time(outage.begin), to_time(end))
            for outage in machine.outages
            if (end := outage.end if outage.end < NEVER else shop.now) > outage.begin
        ]
        for machine in shop.machines
    }
    if any(outages.values()):
        problem = problem._unchecked(shop=problem.shop._with_outages(outages))
    if shop.lost or shop.pool_repairs or shop.cancelled:
        problem = problem._unchecked(incidents=_incidents(shop, problem))
    rows.sort(key=lambda row: row.setup_start)
    return Schedule(problem, rows)


def _incidents(shop: SimulatedShop, problem: Problem) -> Incidents:
    numbered, lost_work = shop.numbered, list(problem.incidents.lost_work)
    for index in sorted({numbered.tasks[task].job for task in shop.lost}):
        route = list(shop.route(index))
        for number, task in enumerate(route, route[0].number):  # as they came about, with any rework
            for begin, end in shop.lost.get(task.index, ()):
                lost_work.append(LostWork(numbered.jobs[index].id, number, to_time(begin), to_time(end)))
    if shop.lost:
        note("Work that may not pause was cut off, and done anew. The schedule shows the tries that succeeded.")
    cancelled = sorted(shop.cancelled & problem._jobs.keys())
    return Incidents(tuple(lost_work), tuple(shop.pool_repairs), tuple(cancelled))


def _as_done(shop: SimulatedShop, problem: Problem, index: int, rows: list[ScheduledOperation]) -> Job | None:
    """Add the job's rows, numbered as they came about."""
    numbered = shop.numbered
    job = problem.jobs[index] if index < len(problem.jobs) else numbered.jobs[index]
    started = numbered.last_started.get(job.id)
    operations = list(job.operations[: started.operation if started else 0])
    for task in shop.route(index):
        operations.append(shop.chance.operation(task))
        row = numbered.row(task, shop.timing(task))
        rows.append(row if row.operation == len(operations) else row._replace(operation=len(operations)))
    if tuple(operations) == job.operations:
        return job
    return replace(job, operations=operations) if operations else None

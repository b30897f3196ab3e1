"""What has really happened in a run, as a schedule of a problem that the checker can judge it by."""

from dataclasses import replace

from ...model import InputError, Job, Problem, Schedule, ScheduledOperation
from ...model.ticks import NEVER, to_time
from ..sampling import Replication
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
    rows.sort(key=lambda row: row.setup_start)
    return Schedule(problem, rows)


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

"""The record of a run as columns, from which all figures are made, whichever engine ran it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..calendar import Calendar, Window
from ..job import Operation, ScheduledOperation
from ..problem import Problem

Array = Any


class Pauses(NamedTuple):
    """The calendars of the pools that one operation needs."""

    setup: tuple[Calendar, ...]
    processing: tuple[Calendar, ...]


class Jobs(NamedTuple):
    """By job. Without a due date, `due` is infinite. `after` holds the numbers of the jobs that some wait for."""

    release: Array
    due: Array
    weight: Array
    after: Mapping[int, Sequence[int]]


class Steps(NamedTuple):
    """By operation, in the order of the jobs and of their routes: what was asked for.

    `family` is a position in `families`, or a negative number of its job's own. `queues` is a position in
    `stage_sets`: the stages that can do it. `lag` is the one after it.
    """

    job: Array
    family: Array
    families: Sequence[str]
    queues: Array
    stage_sets: Sequence[tuple[int, ...]]
    lag: Array
    release: Array
    setup: Array
    failed: Array
    pauses: Mapping[int, Pauses]


class Times(NamedTuple):
    """By operation: where and when it ran."""

    machine: Array
    setup_start: Array
    setup_end: Array
    start: Array
    end: Array


class Record(NamedTuple):
    """Times are in the shop's unit. The jobs of `problem` are not read: `jobs` stands for them.

    `observed_until` is where averages over time end, if not with the run. `lost` holds, by operation, the times at
    which it was processed in vain, and `cancelled` the numbers of the jobs that were given up halfway.
    """

    problem: Problem
    jobs: Jobs
    steps: Steps
    times: Times
    observed_until: float | None
    lost: Mapping[int, Sequence[Window]] = {}
    cancelled: Sequence[int] = ()


def in_route_order(problem: Problem, rows: Sequence[ScheduledOperation]) -> list[ScheduledOperation]:
    """The rows in the order of a record, less those of a job, operation or machine that the problem lacks."""
    jobs, machines = problem._jobs, problem.shop._stage_of
    lists: dict[str, list[ScheduledOperation]] = {job: [] for job in jobs}
    for row in rows:
        if row.job in jobs and row.machine in machines and 0 < row.operation <= len(jobs[row.job].operations):
            lists[row.job].append(row)
    return [row for own in lists.values() for row in sorted(own)]


def record_of(problem: Problem, rows: Sequence[ScheduledOperation]) -> Record:
    """`rows` are `in_route_order`. Jobs without a row are left out."""
    numbers = {job: number for number, job in enumerate(dict.fromkeys(row.job for row in rows))}
    listed = [problem._jobs[job] for job in numbers]
    jobs = Jobs(
        np.array([job.release for job in listed], float),
        np.array([math.inf if job.due is None else job.due for job in listed], float),
        np.array([job.weight for job in listed], float),
        {numbers[job.id]: [numbers[name] for name in job.after if name in numbers] for job in listed if job.after},
    )
    machines = {machine.name: number for number, machine in enumerate(problem.shop.machines)}
    times = Times(
        np.array([machines[row.machine] for row in rows], np.intp),
        *(np.array([row[column] for row in rows], float) for column in range(5, 9)),
    )
    until = problem.last_arrival if problem.until is None else problem.until
    incidents, lost = problem.incidents, {}
    if incidents.lost_work:
        lost = {step: windows for step, row in enumerate(rows) if (windows := incidents.lost_before(row))}
    cancelled = [numbers[job] for job in incidents.cancelled if job in numbers]
    return Record(problem, jobs, _steps(problem, rows, numbers), times, until, lost, cancelled)


def stage_sets(problem: Problem, steps: Iterable[Iterable[str]]) -> list[tuple[int, ...]]:
    """For each step, given by the names of stages or machines, the numbers of the stages that can do it."""
    stages = problem.shop.stages
    stage_of = {name: k for k, stage in enumerate(stages) for name in (stage.name, *(m.name for m in stage.machines))}
    return [tuple(sorted({stage_of[place] for place in step})) for step in steps]


def _steps(problem: Problem, rows: Sequence[ScheduledOperation], numbers: Mapping[str, int]) -> Steps:
    operations = [problem._jobs[row.job].operations[row.operation - 1] for row in rows]
    job = np.array([numbers[row.job] for row in rows], np.intp)
    families: dict[str, int] = {}
    named = np.array([families.setdefault(r.family, len(families)) if r.family else -1 for r in rows], np.intp)
    places: dict[tuple[str, ...], int] = {}
    queues = np.array([places.setdefault(tuple(each.times), len(places)) for each in operations], np.intp)
    return Steps(
        job=job,
        family=np.where(named < 0, -1 - job, named),
        families=list(families),
        queues=queues,
        stage_sets=stage_sets(problem, places),
        lag=np.array([each.lag for each in operations], float),
        release=np.array([each.release for each in operations], float),
        setup=np.array([each.setup for each in operations], float),
        failed=np.array([each.inspection == "failed" for each in operations], bool),
        pauses=_pauses(problem, rows, operations),
    )


def _pauses(problem: Problem, rows: Sequence[ScheduledOperation], operations: list[Operation]) -> dict[int, Pauses]:
    calendars = {pool.name: pool.calendar for pool in problem.shop.resources if pool.calendar}
    pauses = {}
    for step, (row, operation) in enumerate(zip(rows, operations, strict=True)) if calendars else ():
        needs = problem._needs(operation, row.machine)
        if timed := [(calendars[pool], need.during) for pool, need in needs.items() if pool in calendars]:
            pauses[step] = Pauses(
                tuple(calendar for calendar, during in timed if during != "processing"),
                tuple(calendar for calendar, during in timed if during != "setup"),
            )
    return pauses

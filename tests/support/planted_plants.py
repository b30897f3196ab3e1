"""Seeded random plants whose hardest constraints are laid around a schedule, so that one is known to be feasible."""

import itertools
import random
from dataclasses import replace
from graphlib import TopologicalSorter

from random_plants import PLANT, SHOP, random_plant

from shopwright import Calendar, InputError, Pin, Plan, Schedule, Step, check, simulate


def planted_schedule(seed, operations):
    """Return a valid schedule of about so many operations. Its `problem` is the plant."""
    rng = random.Random(seed)
    for attempt in itertools.count():
        features = (*SHOP, *PLANT, "blocking", "buffer")
        problem = random_plant(1000 * seed + attempt, jobs=operations // 2, operations=4, features=features)
        if not 0.8 <= sum(len(job.operations) for job in problem.jobs) / operations <= 1.2:
            continue
        for control in (rng.choice(["EDD", "FIFO", "LWKR"]), _job_by_job(problem, rng)):
            try:
                schedule = simulate(problem, control).schedule
            except InputError:  # a dead end
                continue
            for lay in (_max_lags, _pins, _maintenance, _due_dates, _wip_limit):
                schedule = lay(schedule, rng) if rng.random() < 0.6 else schedule
            assert check(schedule, tolerance=0) == []
            return schedule


def _job_by_job(problem, rng):
    jobs = rng.sample(problem.jobs, len(problem.jobs))
    order = TopologicalSorter({job.id: job.after for job in jobs}).static_order()
    return Plan([Step(job, number + 1, None) for job in order for number in range(len(problem.job(job).operations))])


def _if_valid(schedule, **changes):
    """Return the schedule for the changed problem if it is valid there, and else as it was."""
    try:
        changed = Schedule(replace(schedule.problem, **changes), schedule.operations)
    except InputError:
        return schedule
    return schedule if check(changed, tolerance=0) else changed


def _with_operations(schedule, edits):
    jobs = [
        replace(job, operations=[replace(op, **edits.get((job.id, n), {})) for n, op in enumerate(job.operations, 1)])
        for job in schedule.problem.jobs
    ]
    return _if_valid(schedule, jobs=jobs)


def _max_lags(schedule, rng):
    rows = {row[:2]: row for row in schedule.operations}
    share = rng.choice([0.1, 0.3, 0.6])
    edits = {}
    for (job, number), row in rows.items():
        following = rows.get((job, number + 1))
        if following and rng.random() < share:
            edits[job, number] = {"max_lag": round(following.start - row.end, 6) + rng.choice([0, 0, 1, 5])}
    return _with_operations(schedule, edits)


def _pins(schedule, rng):
    rows = rng.sample(schedule.operations, rng.randint(1, 4))
    return _with_operations(schedule, {row[:2]: {"pin": Pin(row.machine, row.start)} for row in rows})


def _maintenance(schedule, rng):
    def closed(machine):
        rows = sorted((row for row in schedule.operations if row.machine == machine.name), key=lambda row: row.start)
        gaps = [(one.end, other.setup_start) for one, other in itertools.pairwise(rows) if one.end < other.setup_start]
        if not gaps or rng.random() < 0.5:
            return machine
        calendar = machine.calendar or Calendar()
        return replace(machine, calendar=replace(calendar, closed=(*calendar.closed, rng.choice(gaps))))

    shop = schedule.problem.shop
    stages = [replace(stage, machines=[*map(closed, stage.machines)]) for stage in shop.stages]
    return _if_valid(schedule, shop=replace(shop, stages=stages))


def _due_dates(schedule, rng):
    ends = {row.job: row.end for row in sorted(schedule.operations, key=lambda row: row.end)}
    jobs = [replace(job, due=max(job.release, ends[job.id] + rng.randint(-5, 10))) for job in schedule.problem.jobs]
    return _if_valid(schedule, jobs=jobs)


def _wip_limit(schedule, rng):
    for limit in (2, 4, 8, 16, 32):
        limited = _if_valid(schedule, wip_limit=limit)
        if limited is not schedule:
            return limited
    return schedule

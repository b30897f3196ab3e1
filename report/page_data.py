"""What the report's scripts draw, as JSON. Rows are lists that name their job by index, to keep large pages small."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from ..model import Result, Schedule
from ..model.result import tardiness
from ..model.shop import SECONDS_PER_UNIT
from .colours import STATES
from .headline import is_simulation
from .pool_use import PoolUse
from .rendering import script_json
from .timeline import (
    BLOCKED,
    EARLIER_WORK,
    LATE,
    MAJOR_SETUP,
    OUTAGE,
    PIN,
    POOL_OFF,
    TIME_OFF,
    Timeline,
    time_off,
    timeline_of,
)

_BAND_STATES = {EARLIER_WORK: "busy", TIME_OFF: "off", OUTAGE: "down", POOL_OFF: "paused"}


def chart_json(result: Result, pools: list[PoolUse]) -> str:
    """`schedule.js` reads this. The lanes are written one by one, as their rows take far more room than their text."""
    timeline, shop = timeline_of(result), result.problem.shop
    styles = {"minor": timeline.minor_setup, "major": MAJOR_SETUP, "late": LATE, "blocked": BLOCKED, "pin": PIN}
    queues = result.metrics.mean_queue
    rest = {
        "unit": shop.time_unit,
        "startSeconds": shop.start and (shop.start - datetime(1970, 1, 1)).total_seconds(),
        "unitSeconds": SECONDS_PER_UNIT.get(shop.time_unit),
        "end": timeline.end,
        "now": result.problem.state.now,
        "colouredBy": timeline.coloured_by,
        "families": [(family, timeline.colours[family]) for family in sorted(timeline.families)],
        "jobs": list(_jobs(timeline)),
        "stages": [
            {"name": s.name, "buffer": s.buffer, "carts": s.carts_per_family, "meanQueue": queues[s.name]}
            for s in shop.stages
        ],
        "isSimulation": is_simulation(result),
        "meanWip": result.metrics.mean_wip,
        "wipLimit": result.problem.wip_limit,
        "pools": [_pool(use, timeline) for use in pools],
        "states": STATES,
        "styles": {name: style._asdict() for name, style in (styles | {"off": TIME_OFF}).items()},
        "bands": [
            style._asdict() | {"state": _BAND_STATES[style], "stretches": bands}
            for style, bands in timeline.bands.items()
        ],
        "marks": [style._asdict() | {"times": times} for style, times in timeline.marks.items()],
    }
    return f'{{"lanes":[{",".join(map(script_json, _lanes(result.schedule)))}],{script_json(rest)[1:]}'


def _jobs(timeline: Timeline) -> Iterator[tuple[object, ...]]:
    """id, family, colour, due, tardiness, release, when it came in, and what few jobs have."""
    history = timeline.schedule._history
    columns = history.ends.tolist(), history.passage.entered.tolist()
    for number, (job, end, entered) in enumerate(zip(timeline.schedule.problem.jobs, *columns, strict=True)):
        late_by = tardiness(job.due, end) if job.id in timeline.late else 0
        row = job.id, job.family, timeline.colours.get(job.family or job.id), job.due, late_by, job.release, entered
        rare: dict[str, object] = {"quantity": job.quantity} if job.quantity != 1 else {}
        if job.after:
            rare["after"] = history.record.jobs.after[number]
        if job.release < timeline.warm_up:
            rare["isEarly"] = True
        yield (*row, rare) if rare else row


def _lanes(schedule: Schedule) -> Iterator[dict[str, Any]]:
    """A row is its job, operation, whether its setup is major, four times, when it queued, and what few rows have."""
    import numpy as np

    history, rare = schedule._history, _rarities(schedule)
    jobs, times = history.record.steps.job, history.record.times
    numbers = np.array([row.operation for row in schedule._by_route])
    columns = jobs, numbers, history.is_major.astype(int), *times[1:], history.passage.joined
    for machine, steps in zip(history.shop.machines, history._by_machine, strict=True):
        rows = list(zip(*(column[steps].tolist() for column in columns), strict=True))
        if rare:
            rows = [(*row, rare[step]) if step in rare else row for step, row in zip(steps.tolist(), rows, strict=True)]
        yield {"machine": machine.name, "stage": history.shop.stage_of(machine.name).name, "rows": rows}


def _rarities(schedule: Schedule) -> dict[int, dict[str, object]]:
    history, problem = schedule._history, schedule.problem
    steps, left = history.record.steps, history.passage.left
    rare: dict[int, dict[str, object]] = defaultdict(dict)
    for step in (left > history.record.times.end).nonzero()[0].tolist():
        rare[step]["left"] = left[step]
    for step, (row, queues) in enumerate(zip(schedule._by_route, steps.queues.tolist(), strict=True)):
        job = problem._jobs[row.job]
        operation = job.operations[row.operation - 1]
        if len(steps.stage_sets[queues]) > 1:
            rare[step]["queues"] = steps.stage_sets[queues]
        if row.family != job.family:
            rare[step]["family"] = row.family
        if operation.lag:
            rare[step]["lag"] = operation.lag
        if operation.release:
            rare[step]["release"] = operation.release
        if operation.max_lag is not None:
            rare[step]["maxLag"] = operation.max_lag
        if problem.shop._has_calendars and not problem._is_interruptible(operation, row.machine):
            rare[step]["isUnbroken"] = True
        if operation.inspection:
            rare[step]["inspection"] = operation.inspection
        if operation.pin:
            rare[step]["pin"] = {"machine": operation.pin.machine is not None, "start": operation.pin.start is not None}
    return rare


def _pool(use: PoolUse, timeline: Timeline) -> dict[str, Any]:
    """A hold is its job, operation, begin, end and amount."""
    jobs = timeline.schedule._history.record.steps.job
    return {
        "name": use.pool.name,
        "capacity": use.pool.capacity,
        "utilization": use.utilization,
        "off": time_off(use.pool.calendar, timeline.end) if use.pool.calendar else [],
        "holds": [(int(jobs[hold.step]), hold.row.operation, *hold[:3]) for hold in use.holds],
        "repairs": use.repairs,
    }

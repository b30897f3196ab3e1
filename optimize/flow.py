"""A problem seen as a hybrid flow shop, in which all jobs pass the stages in one order and may skip some."""

import heapq
from collections import defaultdict
from itertools import pairwise

import numpy as np

from ..model import InputError
from ..sim.layout import Layout
from ..sim.plans import Array


def flow_positions(layout: Layout) -> Array | None:
    """By task, the place of its stage in the flow, from 0; None if this is no flow shop.

    Stages with nothing left to do are not counted. Where the routes leave the order open, the declared one holds.
    """
    stages = _stages(layout)
    if any(len(choice) > 1 for choice in stages):
        return None
    steps = {(stages[task.index - 1][0], stages[task.index][0]) for task in layout.tasks if not task.is_first}
    waits = dict.fromkeys((choice[0] for choice in stages), 0)
    following = defaultdict(list)
    for before, after in steps:
        following[before].append(after)
        waits[after] += 1
    ready = sorted(stage for stage, count in waits.items() if not count)
    positions: dict[int, int] = {}
    while ready:
        stage = heapq.heappop(ready)
        positions[stage] = len(positions)
        for after in following[stage]:
            waits[after] -= 1
            if not waits[after]:
                heapq.heappush(ready, after)
    return np.array([positions[choice[0]] for choice in stages]) if len(positions) == len(waits) else None


def require_flow(layout: Layout, method: str) -> Array:
    """The flow positions, or an error that names a job whose route stands in the way."""
    positions = flow_positions(layout)
    if positions is None:
        raise InputError(
            f"the method {method} needs a flow shop, in which all jobs pass the stages in one order, "
            f"but {_obstacle(layout)}; use memetic, rkga, three-row or pezzella"
        )
    return positions


def _stages(layout: Layout) -> list[list[int]]:
    return [sorted({layout.specs[machine].stage for machine in task.durations}) for task in layout.tasks]


def _obstacle(layout: Layout) -> str:
    names, jobs = [stage.name for stage in layout.problem.shop.stages], layout.problem.jobs
    routes = list(zip(layout.tasks, _stages(layout), strict=True))
    for task, choice in routes:
        if len(choice) > 1:
            either = f"{names[choice[0]]!r} or {names[choice[1]]!r}"
            return f"operation {task.number} of job {jobs[task.job].id!r} can run on stage {either}"
    return next(
        f"job {jobs[task.job].id!r} goes from stage {names[before]!r} back to {names[after]!r}"
        for (_, (before,)), (task, (after,)) in pairwise(routes)
        if after <= before and not task.is_first
    )

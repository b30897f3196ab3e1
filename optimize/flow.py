"""A problem seen as a hybrid flow shop, in which all jobs pass the stages in one order and may skip some."""

import heapq
from collections import defaultdict
from itertools import pairwise

import numpy as np

from ..model import InputError
from ..sim.instance.numbering import NumberedProblem
from ..sim.timing.setups import NONE
from ..sim.timing.tables import Array


def flow_positions(numbered: NumberedProblem) -> Array | None:
    """By task, the place of its stage in the flow, from 0; None if this is no flow shop.

    Stages with nothing left to do are not counted. Where the routes leave the order open, the declared one holds.
    """
    stages = _stages(numbered)
    if any(len(choice) > 1 for choice in stages):
        return None
    steps = {(stages[task.index - 1][0], stages[task.index][0]) for task in numbered.tasks if not task.is_first}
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


def is_flow(numbered: NumberedProblem) -> bool:
    """Whether jobs pass the stages in one order, each for itself."""
    return "after" not in numbered.features and flow_positions(numbered) is not None


def flow_grid(numbered: NumberedProblem) -> Array:
    """By job and place in the flow, the task or NONE; empty if this is no flow shop. Jobs that are done have no row."""
    positions = flow_positions(numbered)
    if positions is None or not len(positions):
        return np.zeros((0, 0), np.int64)
    rows = np.cumsum([task.is_first for task in numbered.tasks]) - 1
    grid = np.full((rows[-1] + 1, positions.max() + 1), NONE)
    grid[rows, positions] = np.arange(len(rows))
    return grid


def require_flow(numbered: NumberedProblem, method: str) -> Array:
    """The flow positions, or an error that names a job whose route stands in the way."""
    positions = flow_positions(numbered)
    if positions is None:
        raise InputError(
            f"the method {method} needs a flow shop, in which all jobs pass the stages in one order, "
            f"but {_obstacle(numbered)}; use memetic, rkga, three-row or pezzella"
        )
    return positions


def _stages(numbered: NumberedProblem) -> list[list[int]]:
    return [sorted({numbered.specs[machine].stage for machine in task.durations}) for task in numbered.tasks]


def _obstacle(numbered: NumberedProblem) -> str:
    names, jobs = [stage.name for stage in numbered.problem.shop.stages], numbered.problem.jobs
    routes = list(zip(numbered.tasks, _stages(numbered), strict=True))
    for task, choice in routes:
        if len(choice) > 1:
            either = f"{names[choice[0]]!r} or {names[choice[1]]!r}"
            return f"operation {task.number} of job {jobs[task.job].id!r} can run on stage {either}"
    return next(
        f"job {jobs[task.job].id!r} goes from stage {names[before]!r} back to {names[after]!r}"
        for (_, (before,)), (task, (after,)) in pairwise(routes)
        if after <= before and not task.is_first
    )

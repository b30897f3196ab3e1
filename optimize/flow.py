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
    """Return, by task, the place of its stage in the flow, from 0, or None if this is no flow shop.

    Stages with nothing left to do are not counted. Where the routes leave the order open, the declared one holds.
    """
    choices = _stage_choices(numbered)
    if any(len(choice) > 1 for choice in choices):
        return None
    stage_of = [choice[0] for choice in choices]
    arcs = {(stage_of[task.index - 1], stage_of[task.index]) for task in numbered.tasks if not task.is_first}
    in_degrees = dict.fromkeys(stage_of, 0)
    following = defaultdict(list)
    for before, after in arcs:
        following[before].append(after)
        in_degrees[after] += 1
    ready = sorted(stage for stage, count in in_degrees.items() if not count)
    positions: dict[int, int] = {}
    while ready:
        stage = heapq.heappop(ready)
        positions[stage] = len(positions)
        for after in following[stage]:
            in_degrees[after] -= 1
            if not in_degrees[after]:
                heapq.heappush(ready, after)
    if len(positions) < len(in_degrees):  # the routes form a cycle
        return None
    return np.array([positions[stage] for stage in stage_of])


def is_flow(numbered: NumberedProblem) -> bool:
    """Return whether all jobs pass the stages in one order, and none waits for another job."""
    return "after" not in numbered.features and flow_positions(numbered) is not None


def flow_grid(numbered: NumberedProblem) -> Array:
    """Return the task, or NONE, by job and place in the flow.

    Jobs that are done have no row. The grid is empty if this is no flow shop.
    """
    positions = flow_positions(numbered)
    if positions is None or not len(positions):
        return np.zeros((0, 0), np.int64)
    rows = np.cumsum([task.is_first for task in numbered.tasks]) - 1
    grid = np.full((rows[-1] + 1, positions.max() + 1), NONE)
    grid[rows, positions] = np.arange(len(rows))
    return grid


def require_flow(numbered: NumberedProblem, method: str) -> Array:
    """Return the flow positions, or raise an error that names a job whose route stands in the way."""
    positions = flow_positions(numbered)
    if positions is None:
        raise InputError(
            f"the method {method} needs a flow shop, in which all jobs pass the stages in one order, "
            f"but {_obstacle(numbered)}; use memetic, rkga, three-row or pezzella"
        )
    return positions


def _stage_choices(numbered: NumberedProblem) -> list[list[int]]:
    """Return, by task, the stages that can do it."""
    return [sorted({numbered.specs[machine].stage for machine in task.durations}) for task in numbered.tasks]


def _obstacle(numbered: NumberedProblem) -> str:
    """Return the words for what keeps this problem from being a flow shop."""
    names = [stage.name for stage in numbered.problem.shop.stages]
    jobs = numbered.problem.jobs
    routes = list(zip(numbered.tasks, _stage_choices(numbered), strict=True))
    for task, choice in routes:
        if len(choice) > 1:
            either = f"{names[choice[0]]!r} or {names[choice[1]]!r}"
            return f"operation {task.number} of job {jobs[task.job].id!r} can run on stage {either}"
    return next(
        f"job {jobs[task.job].id!r} goes from stage {names[before]!r} back to {names[after]!r}"
        for (_, (before,)), (task, (after,)) in pairwise(routes)
        if after <= before and not task.is_first
    )

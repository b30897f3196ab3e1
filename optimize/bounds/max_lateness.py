"""Bounds on the latest that a load's tasks end, each with its tail added: for the makespan and its like."""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from ...sim.timing.tables import Array
from .loads import Load

_MOST_PRE_EMPTED = 50_000  # tasks, over all loads, which take about 0.1 s


def latest_end(loads: Sequence[Load], tails: Array, bound: float) -> float:
    """No lower than `bound`. `tails` go by task, and are minus infinity for a task that does not count."""
    own = [(load, tails[load.tasks] + load.rests) for load in loads]
    quick = [max(lanes_end(*each), _subset_end(*each)) for each in own]
    bound, left = max([bound, *quick]), _MOST_PRE_EMPTED
    for index in np.argsort(quick)[::-1]:
        load, after = own[index]
        at_worst = load.supply.when(load.supply.by(load.heads.max()) + load.work.sum()) + after.max()
        if at_worst > bound and np.ptp(load.heads) and len(after) <= left:
            bound, left = max(bound, _pre_emptive_end(load, after)), left - len(after)
    return float(bound)


def lanes_end(load: Load, tails: Array, more_work: float = 0) -> float:
    """Each lane that is used waits for one task's head, and is followed by one's tail."""
    if tails.min() == -math.inf:
        return -math.inf
    count, work = min(len(load.lanes), len(load.work)), load.work.sum() + more_work
    heads = np.sort(load.heads) if load.first_heads is None else load.first_heads
    idle = np.maximum(heads[:count], sorted(lane.free for lane in load.lanes)[:count]) + np.sort(tails)[:count]
    speeds = load.speeds[:count]
    round_the_clock = ((np.cumsum(idle * speeds) + work + load.changes_left[:count]) / np.cumsum(speeds)).min()
    on_shift = load.supply.when(load.supply.by(load.heads.min()) + work + load.changes_left[-1]) + tails.min()
    return float(max(round_the_clock, on_shift))


def _subset_end(load: Load, tails: Array) -> float:
    """The tasks that come late, and those with long tails, bind on their own."""
    bound = -math.inf
    for order in (np.argsort(-load.heads), np.argsort(-tails)):
        done = load.supply.by(np.minimum.accumulate(load.heads[order])) + np.cumsum(load.work[order])
        bound = max(bound, (load.supply.when(done) + np.minimum.accumulate(tails[order])).max())
    return bound


def _pre_emptive_end(load: Load, tails: Array) -> float:
    """Jackson's rule on one machine as fast as all lanes: the longest tail first, and any task may be interrupted."""
    order = np.argsort(load.heads)
    comes, left = [*load.supply.by(load.heads[order]).tolist(), math.inf], load.work[order].tolist()
    waiting: list[tuple[float, int]] = []
    ends, done = [0.0] * len(left), 0.0
    for task, tail in enumerate(tails[order].tolist()):
        heapq.heappush(waiting, (-tail, task))
        done = comes[task]
        while waiting and done + left[waiting[0][1]] <= comes[task + 1]:
            first = heapq.heappop(waiting)[1]
            ends[first] = done = done + left[first]
        if waiting:
            left[waiting[0][1]] -= comes[task + 1] - done
    return float((load.supply.when(np.array(ends)) + tails[order]).max())

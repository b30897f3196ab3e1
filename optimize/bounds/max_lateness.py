"""Bounds on the maximum of end plus tail over the tasks of a load: for the makespan, and for any maximum lateness."""

import heapq
import math
from collections.abc import Sequence

import numpy as np

from ...sim.timing.tables import Array
from .loads import Load

_MOST_PREEMPTIVE_TASKS = 50_000  # over all loads, which take about 0.1 s


def max_lateness_bound(loads: Sequence[Load], tails: Array, bound: float) -> float:
    """Return the highest bound that any of the loads gives, or `bound` if that is higher.

    `tails` go by task, and are minus infinity for a task that does not count. All loads get two quick bounds. The
    slower preemptive one is for the most promising loads, and only where it could be higher.
    """
    load_tails = [tails[load.tasks] + load.processing_left for load in loads]
    quick_bounds = [
        max(workload_bound(load, its_tails), _subset_bound(load, its_tails))
        for load, its_tails in zip(loads, load_tails, strict=True)
    ]
    bound = max([bound, *quick_bounds])
    tasks_left = _MOST_PREEMPTIVE_TASKS
    for index in np.argsort(quick_bounds)[::-1]:
        load = loads[index]
        its_tails = load_tails[index]
        if len(its_tails) > tasks_left or not np.ptp(load.heads):
            continue
        latest_end = load.capacity.time_for(load.capacity.work_by(load.heads.max()) + load.work.sum())
        if latest_end + its_tails.max() > bound:
            bound = max(bound, _preemptive_bound(load, its_tails))
            tasks_left -= len(its_tails)
    return float(bound)


def workload_bound(load: Load, tails: Array, more_work: float = 0) -> float:
    """Return a bound from sharing all of the load's work, and `more_work`, evenly among its servers.

    Each server that is used first waits for one task's head, and its last task is followed by a tail. The bound is the
    least over the number of servers used. That ignores calendars, so a second bound counts the working hours instead,
    with only the least head and tail.
    """
    if tails.min() == -math.inf:
        return -math.inf
    count = min(len(load.servers), len(load.work))
    work = load.work.sum() + more_work
    arrivals = np.sort(load.heads) if load.first_arrivals is None else load.first_arrivals
    free = sorted(server.free for server in load.servers)
    idle = np.maximum(arrivals[:count], free[:count]) + np.sort(tails)[:count]
    speeds = load.speeds[:count]
    by_servers_used = (np.cumsum(idle * speeds) + work + load.extra_work[:count]) / np.cumsum(speeds)
    in_working_hours = load.end_of(work + load.extra_work[-1]) + tails.min()
    return float(max(by_servers_used.min(), in_working_hours))


def _subset_bound(load: Load, tails: Array) -> float:
    """Return the most of least head + work + least tail, over the tasks with the k latest heads or longest tails."""
    bound = -math.inf
    for order in (np.argsort(-load.heads), np.argsort(-tails)):
        least_heads = np.minimum.accumulate(load.heads[order])
        least_tails = np.minimum.accumulate(tails[order])
        ends = load.capacity.time_for(load.capacity.work_by(least_heads) + np.cumsum(load.work[order]))
        bound = max(bound, (ends + least_tails).max())
    return bound


def _preemptive_bound(load: Load, tails: Array) -> float:
    """Return the value of Jackson's preemptive schedule, on one machine that is as fast as all servers together.

    The released task with the longest tail always runs, which is optimal if tasks may be interrupted. Time is counted
    in the capacity that has passed, which takes calendars and speeds out of the schedule.
    """
    order = np.argsort(load.heads)
    releases = [*load.capacity.work_by(load.heads[order]).tolist(), math.inf]
    work_left = load.work[order].tolist()
    ends = [0.0] * len(work_left)
    released: list[tuple[float, int]] = []  # a heap, with the longest tail on top
    for task, tail in enumerate(tails[order].tolist()):
        heapq.heappush(released, (-tail, task))
        now = releases[task]
        next_release = releases[task + 1]
        while released:
            running = released[0][1]
            if now + work_left[running] > next_release:
                work_left[running] -= next_release - now
                break
            now += work_left[running]
            ends[running] = now
            heapq.heappop(released)
    return float((load.capacity.time_for(np.array(ends)) + tails[order]).max())

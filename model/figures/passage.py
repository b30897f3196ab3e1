"""How jobs passed through the shop: when each came in, joined each queue, and left each machine."""

import heapq
import math
from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from .record import Array, Record


class Passage(NamedTuple):
    """By job, when it `entered` the shop; by operation, when it `joined` its queue and `left` its machine.

    An operation that a machine took straight from the one before, or from outside, joined when its setup started.
    """

    entered: Array
    joined: Array
    left: Array


def passage_of(record: Record, firsts: Array, lasts: Array) -> Passage:
    """`firsts` and `lasts` hold each job's first and last operation."""
    jobs, steps, times, shop = record.jobs, record.steps, record.times, record.problem.shop
    stages = [stage for stage in shop.stages for _ in stage.machines]
    waits_for_lag = np.array([stage.setup_timing == "after-lag" for stage in stages])[times.machine]
    first_start = times.start.copy()
    for step, windows in record.lost.items():
        first_start[step] = windows[0][0]
    taken = np.where(waits_for_lag & (times.setup_end > times.setup_start), times.setup_start, first_start)
    arcs = [(lasts[before], firsts[job]) for job, others in jobs.after.items() for before in others]
    inner = np.flatnonzero(steps.job[1:] == steps.job[:-1])
    before, following = np.hstack([[inner, inner + 1], np.array(arcs, np.intp).reshape(-1, 2).T])

    offered, lag_over = np.zeros(len(taken)), steps.release.copy()
    offered[firsts] = jobs.release
    np.maximum.at(offered, following, times.end[before])
    np.maximum.at(lag_over, following, (times.end + steps.lag).round(6)[before])
    if record.problem.wip_limit is not None:
        admitted = _admissions(offered[firsts], times.end[lasts], record.problem.wip_limit)
        offered[firsts] = np.maximum(offered[firsts], np.minimum(admitted, taken[firsts]))
    ready = np.minimum(np.where(waits_for_lag, np.maximum(offered, lag_over), offered), taken)

    sizes = [math.inf if stage.buffer is None else stage.buffer for stage in shop.stages]
    is_bounded = np.array([all(sizes[s] < math.inf for s in each) for each in steps.stage_sets], bool)[steps.queues]
    blocks = np.array([stage.blocking for stage in stages])[times.machine]
    stays_behind = np.zeros(len(taken), bool)
    stays_behind[inner + 1] = blocks[inner]
    placed = np.where(stays_behind, taken, np.minimum(offered, taken))  # a job is in the buffer during its lag
    if is_bounded.any():
        _fill_buffers(record, sizes, np.flatnonzero(~stays_behind & (offered < taken)), placed, taken)

    left, freed = times.end.copy(), (placed * (is_bounded | stays_behind))[inner + 1]
    stays_on = times.machine[inner] == times.machine[inner + 1]  # a job does not block its own next setup
    left[inner] = np.maximum(left[inner], np.where(stays_on, np.minimum(freed, times.setup_start[inner + 1]), freed))
    entered = np.maximum(offered, placed * is_bounded)[firsts]
    return Passage(entered, np.maximum(ready, np.minimum(placed, times.setup_start)), left)


def _admissions(releases: Array, ends: Array, limit: int) -> Array:
    """Each job comes in at its release, or when a job before it has made room."""
    admitted, order = releases.copy(), np.argsort(releases, kind="stable")
    inside: list[float] = []
    for job, end in zip(order.tolist(), ends[order].tolist(), strict=True):
        if len(inside) < limit:
            heapq.heappush(inside, end)
        else:
            admitted[job] = max(admitted[job], heapq.heapreplace(inside, end))
    return admitted


def _fill_buffers(record: Record, sizes: list[float], waiting: Array, placed: Array, taken: Array) -> None:
    """Move `placed` from when each waiting operation asked for room to when it found room, or else was taken."""
    queues = [record.steps.stage_sets[each] for each in record.steps.queues.tolist()]
    moments = np.concatenate([taken[waiting], placed[waiting]])
    order = np.argsort(moments, kind="stable")  # within an instant, room is made before it is asked for
    room, place_of = list(sizes), {}
    held: set[int] = set()
    lines: dict[int, deque[int]] = defaultdict(deque)
    for event, step, now in zip(
        *(each[order].tolist() for each in (np.arange(len(order)), np.tile(waiting, 2), moments)), strict=True
    ):
        if event >= len(waiting):
            stage = next((stage for stage in queues[step] if room[stage] > 0), None)
            if stage is not None:
                place_of[step], room[stage] = stage, room[stage] - 1
                continue
            held.add(step)
            for stage in queues[step]:
                lines[stage].append(step)
        elif step in held:
            held.remove(step)
            placed[step] = now
        else:
            stage = place_of.pop(step)
            line = lines[stage]
            while line and line[0] not in held:
                line.popleft()
            if line:
                held.remove(line[0])
                place_of[line[0]], placed[line[0]] = stage, now
            else:
                room[stage] += 1

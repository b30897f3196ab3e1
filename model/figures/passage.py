"""How jobs passed through the shop: when each came in, joined each queue, and left each machine.

A schedule does not say where a job waits. It only sets bounds: a job cannot be in the shop or in a buffer before it is
offered there, and it has to be there once its operation takes it or its last machine sets up for another. Between those
bounds, each job is taken to move on as early as there is room for it.
"""

import heapq
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..rings import rings
from .record import Array, Record

_BEGINS, _BECOMES_OPTIONAL, _ENDS = range(3)  # the events of a stay


class Passage(NamedTuple):
    """By job, when it `entered` the shop; by operation, when it `joined` its queue and `left` its machine.

    An operation that a machine took straight from the one before, or from outside, joined when its setup started.
    """

    entered: Array
    joined: Array
    left: Array


def passage_of(record: Record, firsts: Array, lasts: Array) -> Passage:
    """Work out the passage. `firsts` and `lasts` hold each job's first and last operation."""
    steps, times = record.steps, record.times
    stages = [stage for stage in record.problem.shop.stages for _ in stage.machines]
    waits_for_lag = np.array([stage.setup_timing == "after-lag" for stage in stages])[times.machine]
    blocks = np.array([stage.blocking for stage in stages])[times.machine]
    previous = np.flatnonzero(steps.job[1:] == steps.job[:-1])  # the operations that have a next one in their job
    following = previous + 1

    pushers = _pushers(record, previous)
    taken = _taken(record, waits_for_lag)
    swapped = _swapped(record, pushers, taken)
    taken[swapped] = times.setup_start[swapped]
    offered, lag_over = _offered(record, firsts, lasts, previous)
    first_setups = np.minimum.reduceat(times.setup_start, firsts)
    admitted = _admitted(record, offered[firsts], first_setups, taken[firsts], times.end[lasts])
    offered[firsts] = np.maximum(offered[firsts], admitted)
    ready = np.minimum(np.where(waits_for_lag, np.maximum(offered, lag_over), offered), taken)

    stays_behind = np.zeros(len(taken), bool)  # on a blocking machine, until it is taken
    stays_behind[following] = blocks[previous]
    placed: Array = np.where(stays_behind, taken, np.minimum(offered, taken))  # a lag passes in the buffer
    pushed_out = np.where(pushers < 0, taken, np.minimum(times.setup_start[pushers], taken))
    for waiting, size in _buffers(record):
        placed[waiting] = _earliest_stays(placed[waiting], pushed_out[waiting], taken[waiting], size)

    left = times.end.copy()
    stays_on = times.machine[previous] == times.machine[following]  # a job does not block its own next setup
    freed = np.where(stays_on, np.minimum(placed, times.setup_start)[following], placed[following])
    left[previous] = np.maximum(left[previous], freed)
    entered = np.minimum(placed[firsts], np.maximum(first_setups, admitted))
    return Passage(entered, np.maximum(ready, np.minimum(placed, times.setup_start)), left)


def _pushers(record: Record, previous: Array) -> Array:
    """Return, by operation, the other one that came next on its job's previous machine, or -1."""
    times = record.times
    order = np.lexsort((times.start, times.machine))
    is_same_machine = times.machine[order[1:]] == times.machine[order[:-1]]
    next_on_machine = np.full(len(order), -1)
    next_on_machine[order[:-1][is_same_machine]] = order[1:][is_same_machine]
    pushers = np.full(len(order), -1)
    pushers[previous + 1] = next_on_machine[previous]
    pushers[pushers == np.arange(len(order))] = -1
    return pushers


def _taken(record: Record, waits_for_lag: Array) -> Array:
    """Return when each operation took its job."""
    times = record.times
    first_start = times.start.copy()
    for step, windows in record.lost.items():
        first_start[step] = windows[0][0]
    return np.where(waits_for_lag & (times.setup_end > times.setup_start), times.setup_start, first_start)


def _swapped(record: Record, pushers: Array, taken: Array) -> list[int]:
    """Return the operations whose jobs changed machines in a ring, all as their setups began."""
    times = record.times
    stages = [stage for stage in record.problem.shop.stages for _ in stage.machines]
    blocks = np.array([stage.blocking for stage in stages])[times.machine]
    has_buffer = np.array([stage.buffer is not None for stage in stages])[times.machine]
    moved = np.where(times.setup_end > times.setup_start, times.setup_start, taken)
    at_once = np.flatnonzero((pushers >= 0) & (blocks[pushers] | has_buffer) & (moved <= times.setup_start[pushers]))
    if (taken[at_once] == times.setup_start[at_once]).all():
        return []
    waits_for = dict(zip(at_once.tolist(), pushers[at_once].tolist(), strict=True))
    return [step for ring in rings(waits_for) for step in ring]


def _offered(record: Record, firsts: Array, lasts: Array, previous: Array) -> tuple[Array, Array]:
    """Return, by operation, when its predecessors had ended, and when their lags were over and its material there."""
    jobs, steps, times = record.jobs, record.steps, record.times
    assembly_arcs = [(lasts[part], firsts[job]) for job, parts in jobs.after.items() for part in parts]
    before, after = np.hstack([[previous, previous + 1], np.array(assembly_arcs, np.intp).reshape(-1, 2).T])
    offered = np.zeros(len(times.end))
    offered[firsts] = jobs.release
    np.maximum.at(offered, after, times.end[before])
    lag_over = steps.release.copy()
    np.maximum.at(lag_over, after, (times.end + steps.lag).round(6)[before])
    return offered, lag_over


def _admitted(record: Record, offered: Array, first_setups: Array, taken: Array, ends: Array) -> Array:
    """Return from when the `wip_limit` had room for each job. Jobs for which a setup has begun get the room first."""
    limit = record.problem.wip_limit
    if limit is None:
        return np.zeros(len(offered))
    needed = _earliest_stays(first_setups, taken, ends, limit)
    return _earliest_stays(np.minimum(offered, needed), needed, ends, limit)


def _buffers(record: Record) -> list[tuple[Array, int]]:
    """Return, for each set of stages with limited buffers, the operations that can wait nowhere else, and its room."""
    steps = record.steps
    sizes = {
        number: stage.buffer for number, stage in enumerate(record.problem.shop.stages) if stage.buffer is not None
    }
    buffers = []
    for stages in sorted(set(steps.stage_sets), key=lambda stages: (len(stages), stages)):
        if sizes.keys() >= set(stages):
            is_within = np.array([set(others) <= set(stages) for others in steps.stage_sets], bool)
            buffers.append((np.flatnonzero(is_within[steps.queues]), sum(sizes[stage] for stage in stages)))
    return buffers


def _earliest_stays(earliest: Array, latest: Array, ends: Array, room: int) -> Array:
    """Return when each stay begins, from `earliest` to `latest`, so that there is `room` for all until their `ends`.

    The sweep goes backward in time, and lets each stay reach back from its end. Whenever that makes too many, the one
    that asked last begins there, unless it has to be in by then. For a rule's schedule, that is first come, first
    served.
    """
    stays = np.flatnonzero(earliest < ends)
    moments = np.concatenate([earliest[stays], np.maximum(earliest, latest)[stays], ends[stays]])
    kinds = np.repeat([_BEGINS, _BECOMES_OPTIONAL, _ENDS], len(stays))
    order = np.argsort(-moments)
    begins = earliest.tolist()
    present: set[int] = set()
    optional: list[tuple[float, int]] = []  # a heap with the last to ask on top; an entry may be out of date
    events = zip(moments[order].tolist(), kinds[order].tolist(), np.tile(stays, 3)[order].tolist(), strict=True)
    for now, instant in groupby(events, key=itemgetter(0)):
        for _, kind, stay in instant:
            if kind == _ENDS:
                present.add(stay)
            elif kind == _BECOMES_OPTIONAL:
                heapq.heappush(optional, (-begins[stay], -stay))
            else:
                present.discard(stay)
        while len(present) > room and optional:
            last = -heapq.heappop(optional)[1]
            if last in present:
                present.remove(last)
                begins[last] = now
    return np.array(begins, float)

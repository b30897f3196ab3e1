"""The graph of a shop in which jobs block their machines, and the longest paths between all its tasks.

A path leads from start to start. A task that blocks gives up its machine when its job's next task starts, so that is
where the arc to its follower sets out, with no length. A ring of such arcs is a swap: its tasks start together, and
share one *rank*. Any other circle is a deadlock.
"""

from typing import NamedTuple

import numpy as np

from ....sim.compiling.compiler import int64, noinline, unsigned
from ....sim.timing.setups import NONE
from ....sim.timing.tables import Array, record

# `lag` leads from its end to the start of the job's next task. `ring` is the next task of its swap, or else itself.
STOP = record("before after machine ring", "length lag release blocks is_first is_last is_in rank waits start tail")
NO_PATH = -(2**30)  # all lengths together are less than this is long
LANES = 32  # rows of the table are worked on in whole blocks of this size, for which vector instructions need no rest


class Yard(NamedTuple):
    """The tasks' `stops` are followed by one for each machine, which stands before its first task and after its last,
    and whose `length` is the time until it is free."""

    stops: Array
    order: Array  # [rank]: one of its tasks
    distances: Array  # [rank, rank]; only those from the block of the first rank on are kept


def gives_way(stops: Array, task: int) -> tuple[int, int]:
    """The task's machine is free so long after the start of this task."""
    return (int64(task) + 1, 0) if stops[task].blocks else (int64(task), int64(stops[task].length))


def distance(yard: Yard, source: int, target: int) -> int:
    """Negative if there is no path, as to or from a machine's own stop."""
    one, other = yard.stops[unsigned(source)].rank, yard.stops[unsigned(target)].rank
    return int64(yard.distances[unsigned(one), unsigned(other)]) if 0 <= one <= other else NO_PATH


def link(stops: Array, task: int, machine: int, after: int, length: int) -> None:
    stop, before = stops[task], stops[after].before
    stop.before, stop.after, stop.machine, stop.length, stop.is_in = before, after, machine, length, True
    stops[before].after = stops[after].before = task


def unlink(stops: Array, task: int) -> None:
    stop = stops[task]
    stops[stop.before].after, stops[stop.after].before, stop.is_in = stop.after, stop.before, False


def _arc(stops: Array, count: int, task: int, kind: int) -> tuple[int, int]:
    """Where an arc from the task leads, or NONE, and its length: in its job, on its machine, or on its job's last."""
    stop = stops[unsigned(task)]
    if kind == 0:
        return NONE if stop.is_last else task + 1, stop.length + stop.lag
    if kind == 1:
        return NONE if stop.blocks or stop.after >= count else int64(stop.after), stop.length
    if stop.is_first or not stops[unsigned(task - 1)].blocks:
        return NONE, 0
    follower = int64(stops[unsigned(task - 1)].after)
    return NONE if follower >= count or follower == task else follower, 0


@noinline
def rank_tasks(yard: Yard) -> int:
    """Give ranks and starts to the tasks that are in. Return the number of ranks, or NONE for a deadlock."""
    stops, count, ranks, missing = yard.stops, len(yard.order), 0, 0
    for task in range(count):
        stop = stops[task]
        stop.ring, stop.rank, stop.start = task, NONE, stop.release
        if stop.is_in:
            is_led = stop.before < count and (stop.before != task - 1 or stop.is_first or not stops[stop.before].blocks)
            stop.waits, stop.tail, missing = 1 - stop.is_first + is_led, NONE, missing + 1
            stop.start = max(stop.start, 0 if stop.before < count else stops[stop.before].length)
    for task in range(count):
        if stops[task].is_in and stops[task].tail == NONE:
            _find_swap(stops, count, task)
        if stops[task].is_in and stops[task].waits == 0:
            yard.order[unsigned(ranks)], ranks = task, ranks + 1
    rank = 0
    while rank < ranks:
        task = first = int64(yard.order[unsigned(rank)])
        start = _latest_start(stops, first)
        while stops[unsigned(task)].rank == NONE:
            stops[unsigned(task)].start, stops[unsigned(task)].rank, missing = start, rank, missing - 1
            for kind in range(3 if stops[unsigned(task)].ring == task else 2):
                target, length = _arc(stops, count, task, kind)
                if target != NONE:
                    stop = stops[unsigned(target)]
                    stop.start, stop.waits = max(stop.start, start + length), stop.waits - 1
                    if stop.waits == 0 and _is_ready(stops, target):
                        yard.order[unsigned(ranks)], ranks = target, ranks + 1
            task = int64(stops[unsigned(task)].ring)
        rank += 1
    return NONE if missing else ranks


def _find_swap(stops: Array, count: int, first: int) -> None:
    """Follow the arcs of no length, marking the way in `tail`. If they come round, they hold nothing up."""
    task = first
    while task != NONE and stops[unsigned(task)].tail == NONE:
        stops[unsigned(task)].tail, task = 0, _arc(stops, count, task, 2)[0]
    is_swap = task == first
    while is_swap and stops[unsigned(task)].ring == task:
        stop = stops[unsigned(task)]
        stop.ring, stop.waits = _arc(stops, count, task, 2)[0], stop.waits - 1
        task = int64(stop.ring)


def _is_ready(stops: Array, first: int) -> bool:
    task = int64(stops[unsigned(first)].ring)
    while task != first and stops[unsigned(task)].waits == 0:
        task = int64(stops[unsigned(task)].ring)
    return task == first


def _latest_start(stops: Array, first: int) -> int:
    task, start = int64(stops[unsigned(first)].ring), int64(stops[unsigned(first)].start)
    while task != first:
        task, start = int64(stops[unsigned(task)].ring), max(start, stops[unsigned(task)].start)
    return start


def measure_distances(yard: Yard, ranks: int) -> None:
    """Fill the table, and give each task its tail: the longest path from its start to the end."""
    stops, count, end = yard.stops, len(yard.order), (ranks + LANES - 1) & -LANES
    for rank in range(ranks - 1, -1, -1):
        row, first, tail = yard.distances[unsigned(rank)], int64(yard.order[unsigned(rank)]), 0
        own = row[rank & -LANES : end]
        for column in range(len(own)):
            own[column] = NO_PATH
        row[unsigned(rank)], task = 0, first
        while True:
            tail = max(tail, stops[unsigned(task)].length)
            for kind in range(3 if stops[unsigned(task)].ring == task else 2):
                target, length = _arc(stops, count, task, kind)
                if target != NONE:
                    later, tail = stops[unsigned(target)].rank, max(tail, length + stops[unsigned(target)].tail)
                    _extend(row[later & -LANES : end], yard.distances[unsigned(later), later & -LANES : end], length)
            task = int64(stops[unsigned(task)].ring)
            if task == first:
                break
        while True:
            stops[unsigned(task)].tail, task = tail, int64(stops[unsigned(task)].ring)
            if task == first:
                break


def _extend(own: Array, other: Array, length: int) -> None:
    for column in range(len(own)):
        own[column] = max(own[column], np.int32(other[column] + length))

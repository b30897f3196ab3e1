"""The graph of a shop in which jobs block their machines, and the longest paths between all its tasks.

A path leads from start to start. A task that blocks gives up its machine when its job's next task starts, so that is
where the arc to its follower sets out, with no length. A ring of such arcs is a swap: its tasks start together, and
share one *rank*. Any other cycle is a deadlock.
"""

from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, noinline, unsigned
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, record

# `before` and `after` are its neighbours on its machine, and `ring` the next task of its swap, or else itself. `lag`
# leads from its end to the start of the job's next task. While ranks are given, it `waits` for so many arcs.
NODE_RECORD = record(
    index="before after machine ring", whole="length lag release blocks is_first is_last is_in rank waits start tail"
)
NO_PATH = -(2**30)  # all lengths together are less than this is long
BLOCK = 32  # rows of the table are worked on in whole blocks of this size, for which vector instructions need no rest

# The arcs from a task: to the next of its job, to the next on its machine, and to the next on the machine it leaves.
_IN_JOB, _ON_MACHINE, _BY_LEAVING = range(3)


class BlockingGraph(NamedTuple):
    """The tasks' `nodes` are followed by one for each machine.

    That stands before the machine's first task and after its last, and its `length` is the time until it is free.
    """

    nodes: Array
    order: Array  # [rank]: one of its tasks
    distances: Array  # [rank, rank]; only those from the block of the first rank on are kept


def frees_machine(nodes: Array, task: int) -> tuple[int, int]:
    """Return a task, and how long after its start this task's machine is free."""
    return (int64(task) + 1, 0) if nodes[task].blocks else (int64(task), int64(nodes[task].length))


def distance(graph: BlockingGraph, source: int, target: int) -> int:
    """Return the longest path. It is negative if there is none, as to or from a machine's own node."""
    one = graph.nodes[unsigned(source)].rank
    other = graph.nodes[unsigned(target)].rank
    return int64(graph.distances[unsigned(one), unsigned(other)]) if 0 <= one <= other else NO_PATH


def link(nodes: Array, task: int, machine: int, after: int, length: int) -> None:
    node = nodes[task]
    node.before = nodes[after].before
    node.after = after
    node.machine = machine
    node.length = length
    node.is_in = True
    nodes[node.before].after = nodes[after].before = task


def unlink(nodes: Array, task: int) -> None:
    node = nodes[task]
    nodes[node.before].after = node.after
    nodes[node.after].before = node.before
    node.is_in = False


def _arc(nodes: Array, count: int, task: int, kind: int) -> tuple[int, int]:
    """Return where the task's arc of this kind leads, or NONE, and its length."""
    node = nodes[unsigned(task)]
    if kind == _IN_JOB:
        return NONE if node.is_last else task + 1, node.length + node.lag
    if kind == _ON_MACHINE:
        return NONE if node.blocks or node.after >= count else int64(node.after), node.length
    if node.is_first or not nodes[unsigned(task - 1)].blocks:
        return NONE, 0
    follower = int64(nodes[unsigned(task - 1)].after)
    return NONE if follower >= count or follower == task else follower, 0


def _kinds(nodes: Array, task: int) -> int:
    """Return how many kinds of arc lead out of the task's rank. In a swap, the last kind stays within it."""
    return _BY_LEAVING + int64(nodes[unsigned(task)].ring == task)


@noinline
def rank_tasks(graph: BlockingGraph) -> int:
    """Give ranks and starts to the tasks that are in. Return the number of ranks, or NONE for a deadlock."""
    nodes = graph.nodes
    count = len(graph.order)
    missing = _reset(nodes, count)
    ranks = 0
    for task in range(count):
        if nodes[task].is_in and nodes[task].tail == NONE:
            _find_swap(nodes, count, task)
        if nodes[task].is_in and nodes[task].waits == 0:
            graph.order[unsigned(ranks)] = task
            ranks += 1
    rank = 0
    while rank < ranks:
        task = int64(graph.order[unsigned(rank)])
        start = _latest_start(nodes, task)
        while nodes[unsigned(task)].rank == NONE:
            nodes[unsigned(task)].start = start
            nodes[unsigned(task)].rank = rank
            missing -= 1
            for kind in range(_kinds(nodes, task)):
                target, length = _arc(nodes, count, task, kind)
                if target != NONE:
                    node = nodes[unsigned(target)]
                    node.start = max(node.start, start + length)
                    node.waits -= 1
                    if node.waits == 0 and _is_ready(nodes, target):
                        graph.order[unsigned(ranks)] = target
                        ranks += 1
            task = int64(nodes[unsigned(task)].ring)
        rank += 1
    return NONE if missing else ranks


def _reset(nodes: Array, count: int) -> int:
    """Make each task wait for its arcs again. Return how many tasks are in."""
    present = 0
    for task in range(count):
        node = nodes[task]
        node.ring = task
        node.rank = NONE
        node.start = node.release
        if node.is_in:
            stays_on_machine = node.before == task - 1 and not node.is_first and nodes[node.before].blocks
            node.waits = 1 - node.is_first + (node.before < count and not stays_on_machine)
            node.tail = NONE
            node.start = max(node.start, 0 if node.before < count else nodes[node.before].length)
            present += 1
    return present


def _find_swap(nodes: Array, count: int, first: int) -> None:
    """Follow the arcs of no length, marking the way in `tail`. If they come round, they hold nothing up."""
    task = first
    while task != NONE and nodes[unsigned(task)].tail == NONE:
        nodes[unsigned(task)].tail = 0
        task, _ = _arc(nodes, count, task, _BY_LEAVING)
    is_swap = task == first
    while is_swap and nodes[unsigned(task)].ring == task:
        node = nodes[unsigned(task)]
        task, _ = _arc(nodes, count, task, _BY_LEAVING)
        node.ring = task
        node.waits -= 1


def _is_ready(nodes: Array, first: int) -> bool:
    """Whether no other task of its swap waits for anything."""
    task = int64(nodes[unsigned(first)].ring)
    while task != first and nodes[unsigned(task)].waits == 0:
        task = int64(nodes[unsigned(task)].ring)
    return task == first


def _latest_start(nodes: Array, first: int) -> int:
    start = int64(nodes[unsigned(first)].start)
    task = int64(nodes[unsigned(first)].ring)
    while task != first:
        start = max(start, nodes[unsigned(task)].start)
        task = int64(nodes[unsigned(task)].ring)
    return start


def measure_distances(graph: BlockingGraph, ranks: int) -> None:
    """Fill the table, and give each task its tail: the longest path from its start to the end."""
    nodes = graph.nodes
    end = (ranks + BLOCK - 1) & -BLOCK
    for rank in range(ranks - 1, -1, -1):
        row = graph.distances[unsigned(rank)]
        _clear(row[rank & -BLOCK : end])
        row[unsigned(rank)] = 0
        task = first = int64(graph.order[unsigned(rank)])
        tail = 0
        while True:
            tail = max(tail, nodes[unsigned(task)].length)
            for kind in range(_kinds(nodes, task)):
                target, length = _arc(nodes, len(graph.order), task, kind)
                if target != NONE:
                    later = nodes[unsigned(target)].rank
                    tail = max(tail, length + nodes[unsigned(target)].tail)
                    _extend(row[later & -BLOCK : end], graph.distances[unsigned(later), later & -BLOCK : end], length)
            task = int64(nodes[unsigned(task)].ring)
            if task == first:
                break
        while True:
            nodes[unsigned(task)].tail = tail
            task = int64(nodes[unsigned(task)].ring)
            if task == first:
                break


def _clear(own: Array) -> None:
    for column in range(len(own)):
        own[column] = NO_PATH


def _extend(own: Array, other: Array, length: int) -> None:
    for column in range(len(own)):
        own[column] = max(own[column], np.int32(other[column] + length))

"""A plan as a graph of job and machine arcs, with the longest path to and from each task."""

from typing import NamedTuple

import numpy as np

from ....sim.compiling.compiler import int64
from ....sim.timing.tables import Array, Sequencing


class Graph(NamedTuple):
    """The `nodes` are those of a skeleton, linked."""

    nodes: Array
    order: Array  # every arc points forward in it
    marks: Array
    spare: Array


def graph_of(nodes: Array, order: Array) -> Graph:
    """Its paths are yet to be measured."""
    return Graph(nodes, order, np.zeros(len(nodes), np.bool_), np.zeros(len(order), np.uint32))


def ready(nodes: Array, task: int) -> int:
    """When the task's job lets it begin."""
    return int64(nodes[nodes[task].job_before].end + nodes[task].lag)


def rest(nodes: Array, task: int) -> int:
    """The longest path from the task's end that begins with its job's arc."""
    return int64(nodes[nodes[task].job_after].tail + nodes[task].lead)


def measure(graph: Graph, low: int, high: int) -> None:
    """Update the paths, after a change to the tasks from position `low` of the order up to `high`."""
    nodes = graph.nodes
    for position in range(low, len(graph.order)):
        task = graph.order[position]
        nodes[task].end = max(ready(nodes, task), nodes[nodes[task].before].end) + nodes[task].length
    for position in range(high - 1, -1, -1):
        task = graph.order[position]
        nodes[task].tail = max(rest(nodes, task), nodes[nodes[task].after].tail) + nodes[task].length


def may_lead_to(graph: Graph, one: int, other: int) -> bool:
    """False only if there is no path from one node to the other, as when either is no task."""
    first, second, count = graph.nodes[one], graph.nodes[other], len(graph.order)
    is_possible = (first.end <= second.end - second.length) & (first.tail - first.length >= second.tail)
    return bool((one == other) | ((one < count) & (other < count) & is_possible & (first.rank < second.rank)))


def reinsert(graph: Graph, task: int, machine: int, before: int, length: int) -> tuple[int, int]:
    """Put the task on the machine behind the node `before`. Return the stretch of the order that has changed."""
    nodes, node, count = graph.nodes, graph.nodes[task], len(graph.order)
    nodes[node.before].after, nodes[node.after].before = node.after, node.before
    after, rank = int64(nodes[before].after), int64(node.rank)
    node.before, node.after, node.machine, node.length = before, after, machine, length
    nodes[before].after = nodes[after].before = task
    goal = rank
    if before < count and nodes[before].rank > rank:
        goal = int64(nodes[before].rank)
    elif after < count and nodes[after].rank < rank:
        goal = int64(nodes[after].rank)
    _carry(graph, rank, goal)
    return min(rank, goal), max(rank, goal) + 1


def _carry(graph: Graph, rank: int, goal: int) -> None:
    """Move a task in the order to just past position `goal`, with all on the way that must stay on its far side."""
    nodes, marks, direction = graph.nodes, graph.marks, 1 if goal >= rank else -1
    marks[graph.order[rank]] = True
    target, taken = rank, 0
    for position in range(rank, goal + direction, direction):
        task = graph.order[position]
        node = nodes[task]
        in_job, on_machine = (node.job_before, node.before) if direction == 1 else (node.job_after, node.after)
        if marks[task] | marks[in_job] | marks[on_machine]:
            marks[task], graph.spare[taken] = True, task
            taken += 1
        else:
            graph.order[target], node.rank = task, target
            target += direction
    for member in range(taken):
        task = graph.spare[member]
        graph.order[target], nodes[task].rank, marks[task] = task, target, False
        target += direction


def keep(graph: Graph, best: Array) -> None:
    """Note each task's rank and machine in the two rows of `best`."""
    for task in range(best.shape[1]):
        best[0, task], best[1, task] = graph.nodes[task].rank, graph.nodes[task].machine


def plan_in(best: Array) -> Sequencing:
    """The plan with the tasks in order of the first row, on the machines in the second."""
    return Sequencing.of(best[0].argsort(kind="stable"), best[1])

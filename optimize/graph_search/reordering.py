"""Moves a task in the sequence of its machine or of a unit, and keeps the order of the whole graph topological.

A *sequence* is named by its unit, or by NONE for the task's machine. Two tasks that share several sequences, such as a
machine and a tool, pass each other in all of them at once.
"""

from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, unsigned
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array
from .graph import Graph, by_job, if_behind
from .precedence_graph import BACKWARDS, FORWARDS
from .relaxed_shop import Changeovers
from .units import Units

LEAVING = -3  # in place of a sequence: the task leaves its machine, and keeps its place on all its units


class Ranks(NamedTuple):
    of: Array  # [node]: its place in the graph's order
    marks: Array
    spare: Array


def ranks_of(graph: Graph) -> Ranks:
    ranks = np.zeros(len(graph.lengths), np.uint32)
    ranks[graph.order] = np.arange(len(graph.order))
    return Ranks(ranks, np.zeros(len(ranks), np.bool_), np.zeros(len(graph.order), np.uint32))


def hold_on(units: Units, task: int, unit: int) -> int:
    hold = int64(units.firsts[task])
    while units.holds[unsigned(hold)].unit != unit:
        hold += 1
    return hold


def neighbour(graph: Graph, units: Units | None, way: int, task: int, unit: int) -> int:
    """Return the node that comes before the task in the sequence, as this way sees it."""
    if units is not None:  # noqa: SIM102  numba drops the branch only if the test stands alone
        if unit != NONE:
            return int64(units.holds[units.chains[way, hold_on(units, task, unit)]].task)
    return int64(graph.neighbours[way, unsigned(task)])


def by_others(graph: Graph, units: Units | None, setups: Changeovers | None, way: int, task: int, unit: int) -> float:
    """Return the longest path up to the task from outside this sequence."""
    task = unsigned(task)
    path = by_job(graph, way, task)
    if units is not None:
        if unit >= 0:
            before = _outsider_on_machine(graph, units, way, task, unit)
            path = max(path, if_behind(graph, setups, way, graph.machines[task], before, task))
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            if units.holds[hold].unit != unit:
                path = max(path, graph.paths[way, _outsider_on_unit(graph, units, way, hold, unit)])
    return path


def is_tied(graph: Graph, units: Units | None, ranks: Ranks, way: int, task: int, unit: int, node: int) -> bool:
    """Whether the node may have to stay on this side of the task, for a path that leaves this sequence."""
    task = unsigned(task)
    tied = _may_lead_to(graph, ranks, way, node, int64(graph.jobs[way, task]))
    if units is not None:
        if unit >= 0:
            tied |= _may_lead_to(graph, ranks, way, node, int64(_outsider_on_machine(graph, units, way, task, unit)))
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            if units.holds[hold].unit != unit:
                tied |= _may_lead_to(graph, ranks, way, node, int64(_outsider_on_unit(graph, units, way, hold, unit)))
    return tied


def _outsider_on_machine(graph: Graph, units: Units, way: int, task: int, unit: int) -> int:
    """Return the nearest node before the task on its machine that does not hold the unit."""
    node: int = graph.neighbours[way, task]
    while _holds(units, node, unit):
        node = graph.neighbours[way, node]
    return node


def _outsider_on_unit(graph: Graph, units: Units, way: int, hold: int, unit: int) -> int:
    """Return the nearest task before the hold on its own unit that is not in the sequence of this other `unit`."""
    machine = graph.machines[units.holds[hold].task]
    earlier = units.chains[way, hold]
    while True:
        task: int = units.holds[earlier].task
        is_inside = graph.machines[task] == machine if unit == NONE else _holds(units, task, unit)
        if not is_inside:
            return task
        earlier = units.chains[way, earlier]


def _holds(units: Units, node: int, unit: int) -> bool:
    does = False
    for hold in range(units.firsts[node], units.firsts[node + 1]):
        does |= units.holds[hold].unit == unit
    return does


def _may_lead_to(graph: Graph, ranks: Ranks, way: int, one: int, other: int) -> bool:
    """False only if this way has no path from one node to the other, as when either is outside the order."""
    first = unsigned(other if way else one)
    second = unsigned(one if way else other)
    count = len(graph.order)
    by_heads = graph.paths[FORWARDS, first] <= graph.paths[FORWARDS, second] - graph.lengths[second] + 0.5
    by_tails = graph.paths[BACKWARDS, first] - graph.lengths[first] + 0.5 >= graph.paths[BACKWARDS, second]
    is_possible = by_heads & by_tails & (ranks.of[first] < ranks.of[second])
    return bool((first < count) & (second < count) & ((first == second) | is_possible))


def move_on_machine(graph: Graph, task: int, machine: int, before: int, length: float) -> None:
    _relink(graph.neighbours, task, before)
    graph.machines[task] = machine
    graph.lengths[task] = length


def pass_neighbour(graph: Graph, units: Units | None, way: int, task: int, other: int) -> None:
    """Move the task past the other in each sequence in which this way meets that one just before it."""
    if graph.neighbours[way, task] == other:
        _relink(graph.neighbours, task, other if way == BACKWARDS else int64(graph.neighbours[FORWARDS, other]))
    if units is not None:
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            passed = units.chains[way, hold]
            if units.holds[passed].task == other:
                _relink(units.chains, hold, int64(passed if way == BACKWARDS else units.chains[FORWARDS, passed]))


def _relink(links: Array, member: int, before: int) -> None:
    links[BACKWARDS, links[FORWARDS, member]] = links[BACKWARDS, member]
    links[FORWARDS, links[BACKWARDS, member]] = links[FORWARDS, member]
    after = links[BACKWARDS, before]
    links[FORWARDS, member] = before
    links[BACKWARDS, member] = after
    links[BACKWARDS, before] = links[FORWARDS, after] = member


def restore_order(graph: Graph, units: Units | None, ranks: Ranks, task: int, unit: int) -> tuple[int, int]:
    """Move a task that has new neighbours in the order too. Return the stretch of the order that has changed.

    All on its way that has to stay on its far side goes along.
    """
    count = len(graph.order)
    before = neighbour(graph, units, FORWARDS, task, unit)
    after = neighbour(graph, units, BACKWARDS, task, unit)
    rank = goal = int64(ranks.of[task])
    if before < count and ranks.of[before] > rank:
        goal = int64(ranks.of[before])
    elif after < count and ranks.of[after] < rank:
        goal = int64(ranks.of[after])
    way = FORWARDS if goal >= rank else BACKWARDS
    step = 1 - 2 * way
    marks = ranks.marks
    marks[task] = True
    free = rank
    carried = 0
    for place in range(rank, goal + step, step):
        node = graph.order[unsigned(place)]
        goes_along = marks[node] | marks[graph.jobs[way, node]] | marks[graph.neighbours[way, node]]
        if units is not None:
            for hold in range(units.firsts[node], units.firsts[node + 1]):
                goes_along |= marks[units.holds[units.chains[way, hold]].task]
        if goes_along:
            marks[node] = True
            ranks.spare[unsigned(carried)] = node
            carried += 1
        else:
            graph.order[unsigned(free)] = node
            ranks.of[node] = free
            free += step
    for member in range(carried):
        node = ranks.spare[member]
        marks[node] = False
        graph.order[unsigned(free)] = node
        ranks.of[node] = free
        free += step
    return min(rank, goal), max(rank, goal) + 1

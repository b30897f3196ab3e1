"""Moves a task in the sequence of its machine or of a unit, and keeps the order of the whole graph topological.

A *sequence* is named by its unit, or by NONE for the task's machine.
"""

from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, unsigned
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array
from .graph import Graph, by_job, by_machine, by_unit
from .precedence_graph import BACKWARDS, FORWARDS
from .relaxed_shop import Changeovers
from .units import Units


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
    """Return the longest path up to the task by all of its arcs but that of this sequence."""
    task = unsigned(task)
    path = by_job(graph, way, task)
    if units is not None:
        if unit != NONE:
            path = max(path, by_machine(graph, setups, way, task))
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            if units.holds[hold].unit != unit:
                path = max(path, by_unit(graph, units, way, hold))
    return path


def is_tied(graph: Graph, units: Units | None, ranks: Ranks, way: int, task: int, unit: int, node: int) -> bool:
    """Whether the node may have to stay on this side of the task, for an arc other than that of this sequence."""
    task = unsigned(task)
    tied = _may_lead_to(graph, ranks, way, node, int64(graph.jobs[way, task]))
    if units is not None:
        if unit != NONE:
            tied |= _may_lead_to(graph, ranks, way, node, int64(graph.neighbours[way, task]))
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            if units.holds[hold].unit != unit:
                tied |= _may_lead_to(graph, ranks, way, node, int64(units.holds[units.chains[way, hold]].task))
    return tied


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


def move_on_unit(units: Units, task: int, unit: int, other: int, is_after: bool) -> None:
    hold = hold_on(units, other, unit)
    _relink(units.chains, hold_on(units, task, unit), hold if is_after else int64(units.chains[FORWARDS, hold]))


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

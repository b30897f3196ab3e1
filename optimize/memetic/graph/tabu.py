"""Tabu search on a critical path, with estimated moves.

Within a machine it uses the neighbourhood N7 of Zhang, Li, Guan and Rao (2007); to another machine, the insertions of
Mastrolilli and Gambardella (2000). A move may not restore an order of two tasks, or a machine, that was lately undone.
"""

from typing import NamedTuple

import numpy as np

from ....model.ticks import NEVER
from ....sim.compiling.compiler import int64, kernel
from ....sim.timing.setups import NONE
from ....sim.timing.tables import Array, record
from ..random_numbers import below
from .outline import Choices
from .paths import Graph, keep, may_lead_to, measure, ready, reinsert, rest

TALLY = record("", "moves step best task machine before length estimate ties")

_ORDER_TENURE, _MACHINE_TENURE = 3, 10  # the fewest steps for which undoing a move is forbidden
_TABLE_SIZE = 2**15
_MOST_TASKS_TRIED = 100  # of one critical path, so that a step stays short in a large shop
_FARTHEST = 40  # how many tasks a move may pass on its own machine
_FORBIDDEN = 2**60  # as an estimate: such a move is made only if there is no other


class Memory(NamedTuple):
    """`expiry` holds, by the hash of two nodes, the step until which the first may not be put before the second."""

    expiry: Array
    sinks: Array
    path: Array
    best: Array
    dice: Array
    tallies: Array  # one record: counts, and the best move of this step so far


def new_memory(graph: Graph, sinks: Array, tasks: int, dice: Array) -> Memory:
    tallies, path = np.zeros(1, TALLY), np.zeros(len(graph.order) + 1, np.int64)
    tallies["best"] = NEVER
    return Memory(np.zeros(_TABLE_SIZE, np.int32), sinks, path, np.zeros((2, tasks), np.int64), dice, tallies)


@kernel
def search_critical_paths(choices: Choices, graph: Graph, memory: Memory, work: int, steps: int) -> None:
    tally, count = memory.tallies[0], len(graph.order)
    low, high, tally.moves = 0, count, 0
    while True:
        measure(graph, low, high)
        value, size = _critical_path(graph, memory)
        if value < tally.best:
            tally.best = value
            keep(graph, memory.best)
        if work <= 0 or tally.moves >= steps:
            return
        tally.task, tally.estimate = NONE, NEVER
        work -= count // 5 + _try_moves(choices, graph, memory, size) // 4 + 4
        tally.moves, tally.step = tally.moves + 1, tally.step + 1
        low, high = count, 0
        if tally.task != NONE:
            _forbid_undoing(graph, memory)
            low, high = reinsert(graph, tally.task, tally.machine, tally.before, tally.length)


def _critical_path(graph: Graph, memory: Memory) -> tuple[int, int]:
    """Put one of the longest paths, at random, into `memory.path` from its end on. Return its length and its size."""
    nodes, count = graph.nodes, len(graph.order)
    value, task, ties = -NEVER, 0, 0
    for last in memory.sinks:
        length = nodes[last].end + nodes[last].lead
        if length >= value:
            ties = ties + 1 if length == value else 1
            value, task = length, last if below(memory.dice, ties) == 0 else task
    size = 0
    while task < count:
        node = nodes[task]
        memory.path[size] = task
        by_job, by_machine = ready(nodes, task), nodes[node.before].end
        is_job = by_job > by_machine or (by_job == by_machine and below(memory.dice, 2) == 0)
        size, task = size + 1, int64(node.job_before if is_job else node.before)
    for position in range(size // 2):
        memory.path[position], memory.path[size - 1 - position] = (
            memory.path[size - 1 - position],
            memory.path[position],
        )
    return value, size


def _try_moves(choices: Choices, graph: Graph, memory: Memory, size: int) -> int:
    """Leave the best move in the tally, and return how many nodes were looked at."""
    nodes, path, work = graph.nodes, memory.path, 0
    low = min(
        max(0, below(memory.dice, size + _MOST_TASKS_TRIED) - _MOST_TASKS_TRIED), max(0, size - _MOST_TASKS_TRIED)
    )
    first = last = -1  # of the block of tasks that follow one another on a machine
    for position in range(min(size, low + _MOST_TASKS_TRIED)):
        task = path[position]
        if position > last:
            first = last = position
            while last + 1 < size and nodes[path[last]].after == path[last + 1]:
                last += 1
        if position < low or task >= memory.best.shape[1]:  # a joint never moves
            continue
        is_outer = position in (first, last)
        for target in range(first, last + 1, 1 if is_outer else last - first):
            if target != position and target != position - 1 and abs(target - position) <= _FARTHEST:
                work += _try_shift(graph, memory, position, target)
        for number in range(choices.firsts[task], choices.firsts[task + 1]):
            option = choices.options[number]
            if option.machine != nodes[task].machine:
                work += _try_machine(graph, memory, task, int64(option.machine), option.length)
    return work


def _try_shift(graph: Graph, memory: Memory, position: int, target: int) -> int:
    """Estimate moving a task of the path to just past another of its block, as Balas and Vazacopoulos do."""
    nodes, path, step = graph.nodes, memory.path, memory.tallies[0].step
    task, other, is_forward = path[position], path[target], target > position
    node, low, high = nodes[task], min(position, target), max(position, target)
    if may_lead_to(graph, node.job_after if is_forward else other, other if is_forward else node.job_before):
        return 1
    end, estimate, is_tabu = nodes[nodes[path[low]].before].end, -NEVER, False
    for place in range(low, high + 1):
        passed = path[place + 1 if is_forward else place - 1] if place != target else task
        end = max(end, ready(nodes, passed)) + nodes[passed].length
        estimate = max(estimate, end + rest(nodes, passed))
        is_tabu |= memory.expiry[_slot(passed, task) if is_forward else _slot(task, passed)] > step
    estimate = max(estimate, end + nodes[nodes[path[high]].after].tail)
    before = other if is_forward else int64(nodes[other].before)
    _consider(memory, (task, int64(node.machine), before, node.length), estimate, 0, is_tabu)
    return 2 * (high - low + 1)


def _try_machine(graph: Graph, memory: Memory, task: int, machine: int, length: int) -> int:
    """Estimate the best place for the task on another machine."""
    nodes, node, count = graph.nodes, graph.nodes[task], len(graph.order)
    begin, behind = ready(nodes, task), rest(nodes, task)
    before, work = count + machine, 3
    after, best, place = int64(nodes[before].after), NEVER, NONE
    while after < count and nodes[after].end <= begin and nodes[after].tail > behind:
        before, after, work = after, int64(nodes[after].after), work + 1
    while not may_lead_to(graph, node.job_after, before):
        estimate = max(begin, nodes[before].end) + max(behind, nodes[after].tail)
        if estimate < best and not may_lead_to(graph, after, node.job_before):
            best, place = estimate, before
        if after >= count or (nodes[after].tail <= behind and place != NONE):
            break
        before, after, work = after, int64(nodes[after].after), work + 2
    if place != NONE:
        is_tabu = memory.expiry[_slot(task, count + machine)] > memory.tallies[0].step
        _consider(memory, (task, machine, place, length), best + length, length - node.length, is_tabu)
    return work


def _consider(memory: Memory, move: tuple[int, int, int, int], estimate: int, added: int, is_tabu: bool) -> None:
    """Keep the move if it is the best so far. Work that it adds counts against it, and ties are drawn by lot."""
    tally = memory.tallies[0]
    key = _FORBIDDEN if is_tabu and estimate >= tally.best else estimate + added // 2
    if key <= tally.estimate:
        tally.ties = tally.ties + 1 if key == tally.estimate else 1
        if below(memory.dice, tally.ties) == 0:
            (tally.task, tally.machine, tally.before, tally.length), tally.estimate = move, key


def _forbid_undoing(graph: Graph, memory: Memory) -> None:
    tally, nodes, count = memory.tallies[0], graph.nodes, len(graph.order)
    task, node = tally.task, graph.nodes[tally.task]
    if tally.machine != node.machine:
        memory.expiry[_slot(task, count + node.machine)] = (
            tally.step + _MACHINE_TENURE + below(memory.dice, _MACHINE_TENURE)
        )
        return
    until, passed = tally.step + _ORDER_TENURE + below(memory.dice, 2 * _ORDER_TENURE), task
    if tally.before < count and nodes[tally.before].rank > node.rank:
        while passed != tally.before:
            passed = int64(nodes[passed].after)
            memory.expiry[_slot(task, passed)] = until
    else:
        while nodes[passed].before != tally.before:
            passed = int64(nodes[passed].before)
            memory.expiry[_slot(passed, task)] = until


def _slot(one: int, other: int) -> int:
    return (int64(one) * 181 + other) & (_TABLE_SIZE - 1)

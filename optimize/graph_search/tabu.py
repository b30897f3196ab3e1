"""Tabu search on a critical path, with moves that are judged from heads and tails.

Within the sequence of a machine or a tool it uses the neighbourhood N7 of Zhang, Li, Guan and Rao (2007), with the
estimates of Balas and Vazacopoulos (1998). To another machine it uses the insertions of Mastrolilli and Gambardella
(2000). A move may not restore an order of two tasks, or a machine, that was lately undone.
"""

from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, kernel, unsigned
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, record
from ..local_search.random_numbers import below, new_rng
from .deadlines import Deadlines, balance_anchors, cost_of, set_windows, violation_of
from .graph import (
    Graph,
    attach_changeover,
    attach_changeovers,
    by_job,
    by_machine,
    by_unit,
    changeover,
    if_behind,
    measure,
    update_changeover,
)
from .incumbent import Incumbent, keep, keep_if_best
from .precedence_graph import BACKWARDS, FORWARDS, NO_PATH
from .relaxed_shop import Changeovers, MachineOptions
from .reordering import (
    LEAVING,
    Ranks,
    by_others,
    is_tied,
    move_on_machine,
    neighbour,
    pass_neighbour,
    ranks_of,
    restore_order,
)
from .units import Units

# A move takes the `task` past the `other` in the sequence of a `unit`; or to another `machine`, behind the `other`.
_MOVE_RECORD = record(whole="task other unit machine ties is_tabu", real="length estimate")
_COUNTS_RECORD = record(whole="moves step last_gain aspires_from", real="least_lateness")
# A node of a critical path, and the sequence by which it follows the node before it.
_LINK_RECORD = record(whole="node unit")
_BY_JOB = -2

_TABLE_SIZE = 2**15
_MOST_TASKS_TRIED = 100  # of one critical path, so that a step stays short in a large shop
_FARTHEST = 40  # how many tasks a move may pass in a sequence
_FORBIDDEN = 2.0**60  # as an estimate: such a move is made only if there is no other
_ADDED_WORK = 0.5  # so much of the work that a slower machine adds counts against the move
_STEPS_AN_ANCHORING = 5  # after which the anchors of maximum lags are moved
_DOUBT = 10  # after a tabu move that has not kept its promise of a record, none is believed for so many steps
_TENURE = 3  # the fewest steps for which an order may not be restored
_MACHINE_TENURE = 10  # the fewest steps for which a task may not go back to a machine


class TabuState(NamedTuple):
    """`expiry` holds, by the hash of two nodes, the step until which the first may not be put before the second."""

    expiry: Array
    ranks: Ranks
    ends: Array  # the nodes that have deadlines
    path: Array
    moves: Array  # one record: the best move of this step so far
    counts: Array  # one record
    rng: Array


def new_tabu_state(graph: Graph, deadlines: Deadlines, generator: np.random.Generator) -> TabuState:
    ends = np.concatenate([deadlines.jobs["node"], deadlines.fixed["node"], deadlines.max_lags["second"]])
    return TabuState(
        expiry=np.zeros(_TABLE_SIZE, np.int32),
        ranks=ranks_of(graph),
        ends=np.unique(ends),
        path=np.zeros(len(graph.order) + 1, _LINK_RECORD),
        moves=np.zeros(1, _MOVE_RECORD),
        counts=np.array([(0, 0, 0, 0, np.inf)], _COUNTS_RECORD),
        rng=new_rng(generator),
    )


@kernel
def search_critical_paths(
    graph: Graph,
    units: Units | None,
    setups: Changeovers | None,
    options: MachineOptions,
    deadlines: Deadlines,
    state: TabuState,
    incumbent: Incumbent,
    closest: Incumbent,
    work: int,
    moves: int,
) -> None:
    """Make moves until the `work` or the `moves` are used up. The `closest` plan is that with the least lateness."""
    counts = state.counts[0]
    counts.moves = 0
    count = len(graph.order)
    low = 0
    high = count
    attach_changeovers(graph, setups)
    set_windows(graph, deadlines, True)
    while True:
        measure(graph, units, setups, FORWARDS, 0.0, low)
        measure(graph, units, setups, BACKWARDS, 0.0, count - high)
        work -= (count - low + high) // 5 + 4
        lateness, last = _latest(graph, state)
        violation = violation_of(graph, deadlines)
        cost = cost_of(graph, deadlines) + _setup_cost(graph, deadlines)
        if keep_if_best(incumbent, graph, violation, cost) and not violation:
            counts.last_gain = counts.step
        if lateness < counts.least_lateness:
            keep(closest, graph, violation, cost)
            counts.least_lateness = lateness
            counts.last_gain = counts.step
        elif state.moves[0].is_tabu:
            counts.aspires_from = counts.step + _DOUBT
        if work <= 0 or counts.moves >= moves:
            return
        size = _trace_critical_path(graph, units, setups, state, last)
        work -= _choose_move(graph, units, setups, options, state, size) // 4
        counts.moves += 1
        counts.step += 1
        is_balanced = len(deadlines.max_lags) and counts.step % _STEPS_AN_ANCHORING == 0
        if is_balanced:
            balance_anchors(graph, deadlines, 1.0)
        low, high = _make_move(graph, units, setups, state)
        if is_balanced:
            set_windows(graph, deadlines, True)
            low = 0
            high = count


def _setup_cost(graph: Graph, deadlines: Deadlines) -> float:
    total = 0.0
    if deadlines.setup:
        for length in graph.changeovers:
            total += length
    return deadlines.setup * total


def _latest(graph: Graph, state: TabuState) -> tuple[float, int]:
    """Return the greatest lateness, and one of the nodes that have it, at random."""
    greatest = NO_PATH
    last = ties = 0
    for node in state.ends:
        tail = graph.bounds[BACKWARDS, node]
        if graph.jobs[BACKWARDS, node] >= len(graph.order):
            tail = max(tail, graph.lags[BACKWARDS, node])
        lateness = graph.paths[FORWARDS, node] + tail
        if lateness >= greatest:
            ties = ties + 1 if lateness == greatest else 1
            greatest = lateness
            last = int64(node) if below(state.rng, ties) == 0 else last
    return greatest, last


def _trace_critical_path(
    graph: Graph, units: Units | None, setups: Changeovers | None, state: TabuState, node: int
) -> int:
    """Write a longest path to the node into the state, from that node back. Return its size."""
    size = 0
    while node < len(graph.order):
        node = unsigned(node)
        longest = by_job(graph, FORWARDS, node)
        is_released = longest == graph.bounds[FORWARDS, node]
        before = len(graph.order) if is_released else int64(graph.jobs[FORWARDS, node])
        unit = _BY_JOB
        path = by_machine(graph, setups, FORWARDS, node)
        is_attached = False
        if setups is not None:  # a changeover that has lengthened the lag is the machine's doing too
            is_attached = graph.lags[FORWARDS, node] > setups.lags[node] and below(state.rng, 4) == 0
        if path > longest or (path == longest and below(state.rng, 2)) or is_attached:
            longest = max(longest, path)
            before = int64(graph.neighbours[FORWARDS, node])
            unit = NONE
        if units is not None:
            for hold in range(units.firsts[node], units.firsts[node + 1]):
                path = by_unit(graph, units, FORWARDS, hold)
                if path > longest or (path == longest and below(state.rng, 2)):
                    longest = path
                    before = int64(units.holds[units.chains[FORWARDS, hold]].task)
                    unit = int64(units.holds[hold].unit)
        state.path[unsigned(size)].node = node
        state.path[unsigned(size)].unit = unit if before < len(graph.order) else _BY_JOB
        size += 1
        node = before
    return size


def _choose_move(
    graph: Graph, units: Units | None, setups: Changeovers | None, options: MachineOptions, state: TabuState, size: int
) -> int:
    """Leave the best move in the state, and return how many nodes were looked at.

    A *block* is a stretch of the path in one sequence. Its outer tasks may go anywhere in it, and others to its ends.
    """
    path = state.path
    state.moves[0].task = NONE
    state.moves[0].estimate = np.inf
    low = below(state.rng, size + _MOST_TASKS_TRIED) - _MOST_TASKS_TRIED
    low = max(0, min(low, size - _MOST_TASKS_TRIED))
    high = min(size, low + _MOST_TASKS_TRIED)
    work = first = 0
    while first < high:
        unit = path[unsigned(first)].unit
        last = first + 1
        while unit != _BY_JOB and path[unsigned(last)].unit == unit:
            last += 1
        if unit != _BY_JOB and path[unsigned(first)].node < graph.movable:
            for place in range(max(first, low), min(last + 1, high)):
                is_outer = place in (first, last)
                for target in range(first, last + 1, 1 if is_outer else last - first):
                    if target != place and target != place + 1 and abs(target - place) <= _FARTHEST:
                        work += _try_shift(graph, units, setups, state, place, target, unit)
        first = last
    for place in range(low, high):
        task = unsigned(path[unsigned(place)].node)
        for number in range(options.firsts[task], options.firsts[task + 1]):
            option = options.options[number]
            if option.machine != graph.machines[task]:
                work += _try_machine(graph, units, setups, state, task, int64(option.machine), option.length)
    return work


def _try_shift(
    graph: Graph, units: Units | None, setups: Changeovers | None, state: TabuState, place: int, target: int, unit: int
) -> int:
    """Estimate moving a task of the path to just past another of its block. Return the number of nodes looked at."""
    path = state.path
    task = path[unsigned(place)].node
    other = path[unsigned(target)].node
    is_later = target < place
    if is_tied(graph, units, state.ranks, BACKWARDS if is_later else FORWARDS, task, unit, other):
        return 1
    earliest = max(place, target)
    latest = min(place, target)
    machine = graph.machines[unsigned(task)]
    previous = neighbour(graph, units, FORWARDS, path[unsigned(earliest)].node, unit)
    end = graph.paths[FORWARDS, unsigned(previous)]
    estimate = NO_PATH
    is_tabu = False
    for turn in range(earliest, latest - 1, -1):
        node = task if turn == target else path[unsigned(turn - 1 if is_later else turn + 1)].node
        if unit == NONE:
            end += changeover(graph, setups, FORWARDS, machine, previous, node)
        end = max(end, by_others(graph, units, setups, FORWARDS, node, unit)) + graph.lengths[unsigned(node)]
        estimate = max(estimate, end + by_others(graph, units, setups, BACKWARDS, node, unit))
        is_tabu |= state.expiry[_hash(node, task) if is_later else _hash(task, node)] > state.counts[0].step
        previous = node
    following = neighbour(graph, units, BACKWARDS, path[unsigned(latest)].node, unit)
    if unit == NONE:
        end += changeover(graph, setups, FORWARDS, machine, previous, following)
    estimate = max(estimate, end + graph.paths[BACKWARDS, unsigned(following)])
    if _is_best_move(state, estimate, 0.0, is_tabu):
        move = state.moves[0]
        move.task, move.other, move.unit, move.machine = task, other, unit, NONE
    return 2 * (earliest - latest + 1)


def _try_machine(
    graph: Graph,
    units: Units | None,
    setups: Changeovers | None,
    state: TabuState,
    task: int,
    machine: int,
    length: float,
) -> int:
    """Estimate the best place for the task on another machine. Return the number of nodes looked at."""
    count = len(graph.order)
    heads = graph.paths[FORWARDS]
    tails = graph.paths[BACKWARDS]
    later = graph.neighbours[BACKWARDS]
    ready = by_others(graph, units, setups, FORWARDS, task, LEAVING)
    rest = by_others(graph, units, setups, BACKWARDS, task, LEAVING)
    before = unsigned(count + machine)
    work = 3
    while later[before] < count and heads[later[before]] <= ready and tails[later[before]] > rest:
        before = unsigned(int64(later[before]))
        work += 1
    best = np.inf
    place = NONE
    while not is_tied(graph, units, state.ranks, BACKWARDS, task, LEAVING, before):
        after = unsigned(int64(later[before]))
        estimate = max(ready, if_behind(graph, setups, FORWARDS, machine, before, task))
        estimate += max(rest, if_behind(graph, setups, BACKWARDS, machine, after, task))
        if estimate < best and not is_tied(graph, units, state.ranks, FORWARDS, task, LEAVING, after):
            best = estimate
            place = before
        if after >= count or (tails[after] <= rest and place != NONE):
            break
        before = after
        work += 2
    is_tabu = state.expiry[_hash(task, count + machine)] > state.counts[0].step
    if place != NONE and _is_best_move(state, best + length, _ADDED_WORK * (length - graph.lengths[task]), is_tabu):
        move = state.moves[0]
        move.task, move.other, move.unit, move.machine, move.length = task, place, NONE, machine, length
    return work


def _is_best_move(state: TabuState, estimate: float, surcharge: float, is_tabu: bool) -> bool:
    """Whether the move is the best of this step so far. A tabu one has to promise a record. Ties are drawn by lot."""
    move = state.moves[0]
    counts = state.counts[0]
    aspires = estimate < counts.least_lateness and counts.step >= counts.aspires_from
    key = _FORBIDDEN if is_tabu and not aspires else estimate + surcharge
    if key > move.estimate:
        return False
    move.ties = move.ties + 1 if key == move.estimate else 1
    move.estimate = key
    is_best = below(state.rng, move.ties) == 0
    move.is_tabu = is_tabu if is_best else move.is_tabu
    return is_best


def _make_move(graph: Graph, units: Units | None, setups: Changeovers | None, state: TabuState) -> tuple[int, int]:
    """Make the chosen move, if there is one, and forbid to undo it. Return the stretch of the order that it affects."""
    move = state.moves[0]
    task = move.task
    if task == NONE:
        return len(graph.order), 0
    step = state.counts[0].step
    follower = int64(graph.neighbours[BACKWARDS, task])
    if move.machine != NONE:
        left = _hash(task, len(graph.order) + graph.machines[task])
        state.expiry[left] = step + _MACHINE_TENURE + below(state.rng, _MACHINE_TENURE)
        move_on_machine(graph, task, move.machine, move.other, move.length)
    else:
        is_later = state.ranks.of[move.other] > state.ranks.of[task]
        way = BACKWARDS if is_later else FORWARDS
        until = step + _TENURE + below(state.rng, 2 * _TENURE)
        passed = task
        while passed != move.other:
            passed = neighbour(graph, units, way, task, move.unit)
            pass_neighbour(graph, units, way, task, passed)
            state.expiry[_hash(task, passed) if is_later else _hash(passed, task)] = until
    low, high = restore_order(graph, units, state.ranks, task, move.unit)
    if setups is not None:
        for node in (follower, task, int64(graph.neighbours[BACKWARDS, task])):
            changed = update_changeover(graph, setups, node)
            if changed < graph.tasks:
                attach_changeover(graph, setups, changed)
                high = max(high, int64(state.ranks.of[changed]) + 1)
    return low, high


def _hash(one: int, other: int) -> int:
    return (int64(one) * 181 + other) & (_TABLE_SIZE - 1)

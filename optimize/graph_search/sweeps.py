"""Simulated annealing in sweeps through the graph, in which a move takes the same short time in a shop of any size.

A sweep visits the nodes in order of time. Behind its front the heads are up to date. Before it the tails are, which the
previous sweep has left on its way back. So a move at the front is judged from a few neighbours. It is judged by the
longest path through the tasks that it touches, critical or not, which keeps slack where it will be needed. Paths are
joined by a soft maximum, whose *blur* lets those count too that are nearly as long.
"""

import numpy as np

from ...sim.compiling.compiler import int64, kernel, unsigned
from ...sim.timing.setups import NONE
from ..local_search.random_numbers import below, new_rng
from .deadlines import Deadlines, balance_anchors, follow_ends, note_blurred_ends, set_windows, violation_of
from .graph import Graph, attach_changeovers, measure, path_to
from .incumbent import Incumbent, measure_truly
from .precedence_graph import BACKWARDS, FORWARDS, NO_PATH
from .relaxed_shop import Changeovers, MachineOptions
from .sweep_moves import DRAWS, SweepState, choose_units, loss_by_passing, pass_other, try_machine
from .units import Units

SWEEPS_A_ROUND = 6  # after which the true cost is measured, and the order is sorted anew
_TIGHTNESS = 0.2  # of the anchors. With more, they hold up the ends that the deadlines follow, and both drift off
_URGENCY = 0.7  # of the violation: jobs count as that late, so that windows count most, but not alone
_EXPONENTIAL_DRAWS = -np.log((np.arange(DRAWS) + 0.5) / DRAWS)


def new_sweep_state(graph: Graph, generator: np.random.Generator) -> SweepState:
    nodes = len(graph.lengths)
    return SweepState(
        passed=np.zeros(2 * nodes, np.int32),
        places=np.full(nodes, NONE, np.int32),
        fronts=np.zeros(nodes - len(graph.order) - 1, np.uint32),
        draws=generator.permutation(_EXPONENTIAL_DRAWS),
        rng=new_rng(generator),
    )


@kernel
def anneal_in_sweeps(
    graph: Graph,
    units: Units | None,
    setups: Changeovers | None,
    options: MachineOptions,
    deadlines: Deadlines,
    state: SweepState,
    incumbent: Incumbent,
    temperature: float,
    blur: float,
    rounds: int,
) -> None:
    """Sweep to and fro, and keep the best plan. A first round only measures, since the blur may have changed."""
    for number in range(rounds + 1):
        if number:
            for turn in range(SWEEPS_A_ROUND):
                _sweep(graph, units, setups, options, state, turn & 1, temperature, blur)
        changeovers = attach_changeovers(graph, setups)
        if deadlines.are_moving:
            measure(graph, units, setups, FORWARDS, blur, 0)
            note_blurred_ends(graph, deadlines)
            if number:
                balance_anchors(graph, deadlines, _TIGHTNESS)
        measure_truly(incumbent, graph, units, setups, deadlines, deadlines.setup * changeovers)
        if deadlines.are_moving:
            follow_ends(graph, deadlines, _URGENCY * violation_of(graph, deadlines))
            set_windows(graph, deadlines, True)
        if number == 0 or deadlines.are_moving or setups is not None:
            measure(graph, units, setups, BACKWARDS, blur, 0)
        _sort_anew(graph, state)


def _sweep(
    graph: Graph,
    units: Units | None,
    setups: Changeovers | None,
    options: MachineOptions,
    state: SweepState,
    way: int,
    temperature: float,
    blur: float,
) -> None:
    """Let each node in turn try another machine, other units, and to pass the one before it. Reverse the order."""
    _reset_fronts(graph, units, state, way)
    draw = below(state.rng, DRAWS)
    size = 0
    for node in graph.order:
        draw += 1
        choices = int64(options.firsts[node + 1]) - options.firsts[node]
        if choices > 1:
            option = options.options[unsigned(options.firsts[node] + below(state.rng, choices))]
            allowed = temperature * state.draws[(draw + DRAWS // 2) & (DRAWS - 1)]
            try_machine(graph, setups, state, way, node, option, allowed, blur)
        other = graph.neighbours[way, node]
        if units is not None:
            other = choose_units(graph, units, state, way, node, temperature, blur)
        graph.paths[way, node] = path_to(graph, units, setups, way, node, blur)
        state.passed[unsigned(size)] = node
        state.places[node] = size
        state.fronts[graph.machines[node]] = node
        size += 1
        has_gone_on = state.places[graph.jobs[1 - way, other]] != NONE  # then a swap could close a cycle
        if (other < graph.movable) & (node < graph.movable) & ~has_gone_on:
            loss = loss_by_passing(graph, units, setups, state, way, node, other, blur)
            if loss < temperature * state.draws[draw & (DRAWS - 1)]:
                pass_other(graph, units, setups, state, way, node, other, blur)
                state.passed[unsigned(state.places[other])] = NONE
                state.passed[unsigned(size)] = other
                state.places[other] = size
                size += 1
    kept = 0
    for place in range(size - 1, -1, -1):
        passed = state.passed[unsigned(place)]
        if passed != NONE:
            graph.order[unsigned(kept)] = passed
            state.places[unsigned(passed)] = NONE
            kept += 1


def _reset_fronts(graph: Graph, units: Units | None, state: SweepState, way: int) -> None:
    for machine in range(len(state.fronts)):
        state.fronts[machine] = len(graph.order) + machine
    if units is not None:
        for unit in range(len(units.fronts)):
            units.fronts[unit] = len(units.holds) - (2 - way) * len(units.fronts) + unit


def _sort_anew(graph: Graph, state: SweepState) -> None:
    """Sort the order by a time between each node's earliest and its latest, which is drawn at random.

    A task can pass only one whose successors the front has yet to reach, so each order opens other moves. It is a
    counting sort, and uses up the heads.
    """
    times = graph.paths[FORWARDS]
    tails = graph.paths[BACKWARDS]
    counts = state.passed
    buckets = state.places
    count = len(graph.order)
    early = below(state.rng, DRAWS) / DRAWS
    part = below(state.rng, DRAWS) / DRAWS
    low = -NO_PATH
    high = NO_PATH
    for node in range(count):
        times[node] = early * (times[node] + tails[node]) - tails[node] + (part - early) * graph.lengths[node]
        low = min(low, times[node])
        high = max(high, times[node])
        counts[node] = 0
    counts[count] = 0
    scale = (count - 1) / (high - low + 1)
    for node in graph.order:  # rounding must not put a junction before its predecessors
        least = max(buckets[graph.jobs[FORWARDS, node]], buckets[graph.neighbours[FORWARDS, node]])
        buckets[node] = max(least, int((times[node] - low) * scale))
        counts[unsigned(buckets[node] + 1)] += 1
    for bucket in range(count):
        counts[bucket + 1] += counts[bucket]
    for node in graph.order:
        bucket = unsigned(buckets[node])
        state.passed[unsigned(count + 1 + counts[bucket])] = node
        counts[bucket] += 1
        buckets[node] = NONE
    for place in range(count):
        graph.order[place] = state.passed[count + 1 + place]

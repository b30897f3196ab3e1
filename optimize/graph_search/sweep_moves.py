"""The moves at the front of a sweep: to another machine, to other units of a pool, and past the task before.

Heads and tails are named as this `way` sees them: `into` a task is the side that the front has passed.
"""

from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, unsigned
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array
from ..local_search.random_numbers import below
from .graph import Graph, by_job, by_machine, by_unit, changeover, if_behind, path_to, soft_max, update_changeover
from .precedence_graph import BACKWARDS, NO_PATH
from .relaxed_shop import Changeovers
from .units import Units, hand_over, partner

DRAWS = 1024

# So much of the work that a move adds counts against it, beyond the paths.
_ADDED_WORK = 0.25  # on a slower machine
_ADDED_SETUP = 0.6

_UNITS_TRIED = 3  # by each hold in each sweep
_UNIT_HEAT = 0.3  # of the temperature. Hotter, busy units stand idle; colder, they settle before the machines do
_BY_UNIT = 5  # one task in so many tries to pass the one before it on a unit, and not the one on its machine


class SweepState(NamedTuple):
    passed: Array  # the nodes behind the front, with gaps
    places: Array  # [node]: its place among those, or NONE
    fronts: Array  # [machine]: its last node among those
    draws: Array  # how many temperatures a move may lose, in random order
    rng: Array


def try_machine(
    graph: Graph,
    setups: Changeovers | None,
    state: SweepState,
    way: int,
    task: int,
    option: Array,
    allowed: float,
    blur: float,
) -> None:
    """Put the task, which the front is about to pass, at the front on another machine if that loses little enough."""
    heads = graph.paths[way]
    tails = graph.paths[1 - way]
    earlier = graph.neighbours[way]
    later = graph.neighbours[1 - way]
    before = earlier[task]
    after = later[task]
    new_before = state.fronts[option.machine]
    new_after = later[new_before]
    ready = by_job(graph, way, task)
    rest = by_job(graph, 1 - way, task)
    old_in, old_out, closed = _changeovers_around(graph, setups, way, graph.machines[task], before, task, after)
    new_in, new_out, opened = _changeovers_around(graph, setups, way, option.machine, new_before, task, new_after)
    old = soft_max(ready, heads[before] + old_in, blur) + graph.lengths[task]
    old += soft_max(rest, tails[after] + old_out, blur)
    old = soft_max(old, heads[new_before] + opened + tails[new_after], blur)
    new = soft_max(ready, heads[new_before] + new_in, blur) + option.length
    new += soft_max(rest, tails[new_after] + new_out, blur)
    new = soft_max(new, heads[before] + closed + tails[after], blur)
    added = _ADDED_WORK * (option.length - graph.lengths[task])
    added += _ADDED_SETUP * ((new_in + new_out - opened) - (old_in + old_out - closed))
    if (new - old + added < allowed) & (new_before != before):
        later[before] = after
        earlier[after] = before
        earlier[task] = new_before
        later[task] = new_after
        later[new_before] = earlier[new_after] = task
        graph.machines[task] = option.machine
        graph.lengths[task] = option.length
        if setups is not None:
            for changed in (before if way else after, graph.neighbours[BACKWARDS, task], task):
                update_changeover(graph, setups, changed)


def _changeovers_around(
    graph: Graph, setups: Changeovers | None, way: int, machine: int, before: int, task: int, after: int
) -> tuple[float, float, float]:
    """Return the changeovers into the task and out of it between these nodes, and that between them without it."""
    into = changeover(graph, setups, way, machine, before, task)
    out = changeover(graph, setups, way, machine, task, after)
    return into, out, changeover(graph, setups, way, machine, before, after)


def choose_units(
    graph: Graph, units: Units, state: SweepState, way: int, task: int, temperature: float, blur: float
) -> int:
    """Let the task try some other units, and take them. Return the node that it should try to pass."""
    holds = units.holds
    earlier = units.chains[way]
    tail = graph.paths[1 - way, task]
    for hold in range(units.firsts[task], units.firsts[task + 1]):
        if holds[hold].units == 1:
            continue
        for _ in range(_UNITS_TRIED):
            giver = units.fronts[unsigned(holds[hold].first_unit + below(state.rng, int64(holds[hold].units)))]
            head = by_unit(graph, units, way, hold)
            other_head = graph.paths[way, holds[giver].task]
            other_tail = by_unit(graph, units, 1 - way, giver)
            old = soft_max(head + tail, other_head + other_tail, blur)
            new = soft_max(other_head + tail, head + other_tail, blur)
            if new - old < _UNIT_HEAT * temperature * state.draws[unsigned(below(state.rng, DRAWS))]:
                hand_over(earlier, units.chains[1 - way], giver, hold)
    other: int = graph.neighbours[way, task]
    for hold in range(units.firsts[task], units.firsts[task + 1]):
        holds[hold].unit = holds[earlier[hold]].unit
        units.fronts[holds[hold].unit] = hold
        if below(state.rng, _BY_UNIT if holds[hold].units > 1 else 2) == 0:
            other = holds[earlier[hold]].task
    return other


def loss_by_passing(
    graph: Graph,
    units: Units | None,
    setups: Changeovers | None,
    state: SweepState,
    way: int,
    task: int,
    other: int,
    blur: float,
) -> float:
    """Return how much longer the paths through both get if the task, just behind the front, goes before the other.

    In pools that both need, the task first takes the other's units. The loss is infinite if the other has to stay.
    """
    back = 1 - way
    heads = graph.paths[way]
    earlier = graph.neighbours[way]
    later = graph.neighbours[back]
    machine = graph.machines[other]
    # The paths into and out of each by arcs that the two do not share, and out of whichever is last by those they do.
    task_in = by_job(graph, way, task)
    task_out = by_job(graph, back, task)
    other_in = by_job(graph, way, other)
    other_out = by_job(graph, back, other)
    last_out = by_machine(graph, setups, back, task)
    between = added_behind = added = 0.0  # changeovers: between the two, and what is added behind them and in all
    is_neighbour = units is None or earlier[task] == other
    if is_neighbour:
        task_in = soft_max(task_in, if_behind(graph, setups, way, machine, earlier[other], task), blur)
        if setups is not None:
            old_in, old_between, new_in = _changeovers_around(graph, setups, way, machine, earlier[other], other, task)
            between, new_out, old_out = _changeovers_around(graph, setups, way, machine, task, other, later[task])
            added_behind = new_out - old_out
            added = new_in - old_in + between - old_between + added_behind
    old_bypass = new_bypass = NO_PATH  # through the units that the two swap, and not through both tasks
    if units is not None:
        if not is_neighbour:
            if state.places[later[other]] != NONE:
                return np.inf
            task_in = soft_max(task_in, by_machine(graph, setups, way, task), blur)
            task_out = soft_max(task_out, last_out, blur)
            last_out = NO_PATH
            other_in = soft_max(other_in, by_machine(graph, setups, way, other), blur)
            other_out = soft_max(other_out, by_machine(graph, setups, back, other), blur)
        for hold in range(units.firsts[other], units.firsts[other + 1]):
            following = units.holds[units.chains[back, hold]].task
            if state.places[following] != NONE and following != task:
                return np.inf
            if partner(units, hold, task) == NONE:
                other_in = soft_max(other_in, by_unit(graph, units, way, hold), blur)
                other_out = soft_max(other_out, graph.paths[back, following], blur)
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            head = by_unit(graph, units, way, hold)
            tail = by_unit(graph, units, back, hold)
            mate = partner(units, hold, other)
            if mate == NONE:
                task_in = soft_max(task_in, head, blur)
                task_out = soft_max(task_out, tail, blur)
                continue
            task_in = soft_max(task_in, by_unit(graph, units, way, mate), blur)
            last_out = soft_max(last_out, tail, blur)
            if units.chains[way, hold] != mate:
                tail = by_unit(graph, units, back, mate)
                old_bypass = max(old_bypass, heads[other] + tail)
                new_bypass = max(new_bypass, head + tail)
    task_end = task_in + graph.lengths[task]
    other_end = soft_max(other_in, task_end + between, blur) + graph.lengths[other]
    old = soft_max(heads[task] + soft_max(task_out, last_out, blur), heads[other] + other_out, blur)
    new = soft_max(task_end + task_out, other_end + soft_max(other_out, last_out + added_behind, blur), blur)
    if units is not None:
        old = soft_max(old, old_bypass, blur)
        new = soft_max(new, new_bypass, blur)
    return new - old + _ADDED_SETUP * added


def pass_other(
    graph: Graph,
    units: Units | None,
    setups: Changeovers | None,
    state: SweepState,
    way: int,
    task: int,
    other: int,
    blur: float,
) -> None:
    """Make the move that `loss_by_passing` has judged."""
    if graph.neighbours[way, task] == other:
        _swap(graph.neighbours[way], graph.neighbours[1 - way], other, task)
        state.fronts[graph.machines[task]] = other
        if setups is not None:
            for changed in (task, other, graph.neighbours[BACKWARDS, task if way else other]):
                update_changeover(graph, setups, changed)
    if units is not None:
        holds = units.holds
        earlier = units.chains[way]
        later = units.chains[1 - way]
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            units.fronts[holds[earlier[hold]].unit] = earlier[hold]
            if partner(units, hold, other) != NONE:
                hand_over(earlier, later, partner(units, hold, other), hold)
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            before = earlier[hold]
            is_shared = holds[before].task == other
            holds[hold].unit = holds[before].unit
            units.fronts[holds[hold].unit] = before if is_shared else hold
            if is_shared:
                _swap(earlier, later, before, hold)
    graph.paths[way, task] = path_to(graph, units, setups, way, task, blur)
    graph.paths[way, other] = path_to(graph, units, setups, way, other, blur)


def _swap(earlier: Array, later: Array, first: int, second: int) -> None:
    """Swap two neighbours in a doubly linked list."""
    before = earlier[first]
    after = later[second]
    later[before] = second
    earlier[second] = before
    later[second] = first
    earlier[first] = second
    later[first] = after
    earlier[after] = first

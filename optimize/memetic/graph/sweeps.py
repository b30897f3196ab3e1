"""Annealing in sweeps through the graph, in which a move takes the same short time in a shop of any size.

A sweep visits the nodes in order of time. Behind it the paths from the start are up to date, and before it those to the
end, which the previous sweep has left on its way back. So a change at its front is judged from a few neighbours: a task
passes the one before it, goes to another machine, or takes another unit of a pool. A move is judged by the longest path
through the tasks that it touches, critical or not, which keeps slack where it will be needed.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from ....sim.compiling.compiler import int64, kernel, unsigned
from ....sim.timing.setups import NONE
from ....sim.timing.tables import Array
from ..random_numbers import below
from .aims import Aims, aim, cost_of, note_blurred_ends
from .net import (
    LOTS,
    NO_PATH,
    Net,
    attach_changeovers,
    by_job,
    by_machine,
    by_unit,
    gap,
    join,
    measure,
    path_to,
    sort_anew,
)
from .outline import Changeovers, Choices
from .units import Units, hand_over, partner

# So much of the work that a move adds counts against it, beyond the paths: that of a slower machine, and changeovers.
_ADDED_WORK, _ADDED_SETUP = 0.25, 0.6
_UNITS_TRIED = 3  # by each hold in each sweep
_UNIT_HEAT = 0.3  # of the temperature. Hotter, busy units stand idle; colder, they settle before the machines do
_BY_UNIT = 5  # one task in so many tries to pass the one before it on a unit, and not the one on its machine
SWEEPS_A_ROUND = 6  # after which the true cost is measured, and the order is sorted anew


@cache
def sweeper(has_units: bool, has_setups: bool) -> Callable[..., None]:
    """A kernel for each kind of shop: given None for units or setups, it is compiled without what concerns them."""
    return kernel(anneal_in_sweeps)


def anneal_in_sweeps(
    net: Net,
    choices: Choices,
    aims: Aims,
    units: Units | None,
    setups: Changeovers | None,
    heat: float,
    blur: float,
    rounds: int,
) -> None:
    """Sweep to and fro, and keep the best plan. A first round only measures, since the blur may have changed."""
    for number in range(rounds + 1):
        for turn in range(SWEEPS_A_ROUND if number else 0):
            _sweep(net, choices, units, setups, turn & 1, heat, blur)
        changeovers = 0.0
        if setups is not None:
            changeovers = attach_changeovers(net, setups)
        if aims.is_priced:
            measure(net, units, setups, 0, blur)
            note_blurred_ends(net, aims)
        measure(net, units, setups, 0, 0.0)
        _keep_if_best(net, cost_of(net, aims) + aims.setup * changeovers)
        if aims.is_priced:
            aim(net, aims)
        if number == 0 or aims.is_priced or setups is not None:
            measure(net, units, setups, 1, blur)
        sort_anew(net)


def _keep_if_best(net: Net, cost: float) -> None:
    if cost < net.tallies[0].best:
        net.tallies[0].best = cost
        for task in range(net.best.shape[1]):
            net.best[0, task], net.best[1, task] = net.paths[0, task] - net.lengths[task], net.machines[task]


def _sweep(
    net: Net, choices: Choices, units: Units | None, setups: Changeovers | None, way: int, heat: float, blur: float
) -> None:
    count, tasks, size, lot = len(net.order), net.best.shape[1], 0, below(net.dice, LOTS)
    for machine in range(len(net.fronts)):
        net.fronts[machine] = count + machine
    if units is not None:
        for unit in range(len(units.fronts)):
            units.fronts[unit] = len(units.holds) - (2 - way) * len(units.fronts) + unit
    for node in net.order:
        lot, other, options = lot + 1, net.rings[way, node], int64(choices.firsts[node + 1]) - choices.firsts[node]
        if options > 1:
            option = choices.options[unsigned(choices.firsts[node] + below(net.dice, options))]
            _try_machine(net, setups, way, node, option, heat * net.lots[(lot + LOTS // 2) & (LOTS - 1)], blur)
            other = net.rings[way, node]
        if units is not None:
            other = _choose_units(net, units, way, node, heat * _UNIT_HEAT, blur)
        net.paths[way, node] = path_to(net, units, setups, way, node, blur)
        net.passed[unsigned(size)], net.places[node], net.fronts[net.machines[node]] = node, size, node
        size += 1
        if (other < tasks) & (node < tasks) & (net.places[net.jobs[1 - way, other]] == NONE):
            loss = _loss_by_passing(net, units, setups, way, node, other, blur)
            if loss < heat * net.lots[lot & (LOTS - 1)]:
                _pass(net, units, setups, way, node, other, blur)
                net.passed[unsigned(net.places[other])], net.passed[unsigned(size)], net.places[other] = (
                    NONE,
                    other,
                    size,
                )
                size += 1
    kept = 0
    for place in range(size - 1, -1, -1):
        node = net.passed[unsigned(place)]
        if node != NONE:
            net.order[unsigned(kept)], net.places[unsigned(node)] = node, NONE
            kept += 1


def _try_machine(
    net: Net, setups: Changeovers | None, way: int, task: int, option: Array, allowed: float, blur: float
) -> None:
    """Put the task, which the front is about to pass, at the front on another machine."""
    heads, tails, earlier, later = net.paths[way], net.paths[1 - way], net.rings[way], net.rings[1 - way]
    before, after, new_before = earlier[task], later[task], net.fronts[option.machine]
    new_after, ready, rest = later[new_before], by_job(net, way, task), by_job(net, 1 - way, task)
    old_in, old_out, closed = _gaps(net, setups, way, net.machines[task], before, task, after)
    new_in, new_out, opened = _gaps(net, setups, way, option.machine, new_before, task, new_after)
    old = join(ready, heads[before] + old_in, blur) + net.lengths[task] + join(rest, tails[after] + old_out, blur)
    new = join(ready, heads[new_before] + new_in, blur) + option.length + join(rest, tails[new_after] + new_out, blur)
    old = join(old, heads[new_before] + opened + tails[new_after], blur)
    new = join(new, heads[before] + closed + tails[after], blur)
    added = _ADDED_SETUP * ((new_in + new_out - opened) - (old_in + old_out - closed))
    if (new - old + _ADDED_WORK * (option.length - net.lengths[task]) + added < allowed) & (new_before != before):
        later[before], earlier[after] = after, before
        earlier[task], later[task], later[new_before], earlier[new_after] = new_before, new_after, task, task
        net.machines[task], net.lengths[task] = option.machine, option.length


def _gaps(
    net: Net, setups: Changeovers | None, way: int, machine: int, before: int, task: int, after: int
) -> tuple[float, float, float]:
    """The changeovers into the task and out of it between these nodes, and that between them without it."""
    into, out = gap(net, setups, way, machine, before, task), gap(net, setups, way, machine, task, after)
    return into, out, gap(net, setups, way, machine, before, after)


def _choose_units(net: Net, units: Units, way: int, task: int, heat: float, blur: float) -> int:
    """Let the task try some other units, and take them. Return the node that it should try to pass."""
    holds, earlier, later, other = units.holds, units.chains[way], units.chains[1 - way], net.rings[way, task]
    tail = net.paths[1 - way, task]
    for hold in range(units.firsts[task], units.firsts[task + 1]):
        for _ in range(_UNITS_TRIED if holds[hold].units > 1 else 0):
            giver = units.fronts[unsigned(holds[hold].first_unit + below(net.dice, int64(holds[hold].units)))]
            head, other_head = by_unit(net, units, way, hold), net.paths[way, holds[giver].task]
            other_tail = by_unit(net, units, 1 - way, giver)
            loss = join(other_head + tail, head + other_tail, blur) - join(head + tail, other_head + other_tail, blur)
            if loss < heat * net.lots[unsigned(below(net.dice, LOTS))]:
                hand_over(earlier, later, giver, hold)
    for hold in range(units.firsts[task], units.firsts[task + 1]):
        holds[hold].unit = holds[earlier[hold]].unit
        units.fronts[holds[hold].unit] = hold
        if below(net.dice, _BY_UNIT if holds[hold].units > 1 else 2) == 0:
            other = holds[earlier[hold]].task
    return other  # type: ignore[no-any-return]


def _loss_by_passing(
    net: Net, units: Units | None, setups: Changeovers | None, way: int, task: int, other: int, blur: float
) -> float:
    """How much longer the paths through both get if the task, just behind the front, goes before the other.

    In pools that both need, the task first takes the other's units. The loss is infinite if the other has to stay.
    """
    back, heads, tails = 1 - way, net.paths[way], net.paths[1 - way]
    earlier, later = net.rings[way], net.rings[back]
    # The paths into and out of each by arcs that the two do not share, and out of whichever is last by those they do.
    own_in, own_out = by_job(net, way, task), by_job(net, back, task)
    other_in, other_out = by_job(net, way, other), by_job(net, back, other)
    machine, is_neighbour = net.machines[other], units is None or earlier[task] == other
    last_out = by_machine(net, setups, back, net.machines[task], later[task], task)
    between = new_out = added = 0.0  # changeovers: between the two, and what is added behind them and in all
    if is_neighbour:
        own_in = join(own_in, by_machine(net, setups, way, machine, earlier[other], task), blur)
        if setups is not None:
            old_in, old_between, new_in = _gaps(net, setups, way, machine, earlier[other], other, task)
            between, out, old_out = _gaps(net, setups, way, machine, task, other, later[task])
            new_out = out - old_out
            added = new_in - old_in + between - old_between + new_out
    if units is not None:
        old_bypass = new_bypass = NO_PATH
        if not is_neighbour:
            if net.places[later[other]] != NONE:
                return np.inf
            own_in = join(own_in, by_machine(net, setups, way, net.machines[task], earlier[task], task), blur)
            own_out, last_out = join(own_out, last_out, blur), NO_PATH
            other_in = join(other_in, by_machine(net, setups, way, machine, earlier[other], other), blur)
            other_out = join(other_out, by_machine(net, setups, back, machine, later[other], other), blur)
        for hold in range(units.firsts[other], units.firsts[other + 1]):
            following = units.holds[units.chains[back, hold]].task
            if net.places[following] != NONE and following != task:
                return np.inf
            if partner(units, hold, task) == NONE:
                other_in = join(other_in, by_unit(net, units, way, hold), blur)
                other_out = join(other_out, tails[following], blur)
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            head, tail = by_unit(net, units, way, hold), by_unit(net, units, back, hold)
            mate = partner(units, hold, other)
            if mate == NONE:
                own_in, own_out = join(own_in, head, blur), join(own_out, tail, blur)
                continue
            own_in, last_out = join(own_in, by_unit(net, units, way, mate), blur), join(last_out, tail, blur)
            if units.chains[way, hold] != mate:
                tail = by_unit(net, units, back, mate)
                old_bypass, new_bypass = max(old_bypass, heads[other] + tail), max(new_bypass, head + tail)
    own_end = own_in + net.lengths[task]
    other_end = join(other_in, own_end + between, blur) + net.lengths[other]
    old = join(heads[task] + join(own_out, last_out, blur), heads[other] + other_out, blur)
    new = join(own_end + own_out, other_end + join(other_out, last_out + new_out, blur), blur)
    if units is not None:
        old, new = join(old, old_bypass, blur), join(new, new_bypass, blur)
    return new - old + _ADDED_SETUP * added


def _pass(
    net: Net, units: Units | None, setups: Changeovers | None, way: int, task: int, other: int, blur: float
) -> None:
    if net.rings[way, task] == other:
        _swap(net.rings[way], net.rings[1 - way], other, task)
        net.fronts[net.machines[task]] = other
    if units is not None:
        holds, earlier, later = units.holds, units.chains[way], units.chains[1 - way]
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            units.fronts[holds[earlier[hold]].unit] = earlier[hold]
            if partner(units, hold, other) != NONE:
                hand_over(earlier, later, partner(units, hold, other), hold)
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            before = earlier[hold]
            holds[hold].unit, is_shared = holds[before].unit, holds[before].task == other
            units.fronts[holds[hold].unit] = before if is_shared else hold
            if is_shared:
                _swap(earlier, later, before, hold)
    net.paths[way, task] = path_to(net, units, setups, way, task, blur)
    net.paths[way, other] = path_to(net, units, setups, way, other, blur)


def _swap(earlier: Array, later: Array, first: int, second: int) -> None:
    before, after = earlier[first], later[second]
    later[before], earlier[second], later[second] = second, before, first
    earlier[first], later[first], earlier[after] = second, after, first

"""Annealing in sweeps through the graph, in which a move takes the same short time in a shop of any size.

A sweep visits the nodes in order of time. Behind it the paths from the start are up to date, and before it those to the
end, which the previous sweep has left on its way back. So a change at its front is judged exactly from a few
neighbours: a task passes the one before it, goes to another machine, or takes another unit of a pool. A move is judged
by the longest path through the tasks that it touches, critical or not, which keeps slack where it will be needed. And
paths are joined by a *blurred* maximum, in which the runner-up counts a little.

Arrays with a first index of `way` hold the shop as seen forwards (0) and backwards (1).
"""

from typing import NamedTuple

import numpy as np

from ...sim.plans import Array
from ...sim.timing import NONE
from ...sim.twin.compiler import index, kernel, rarely, wide
from ...sim.twin.tables import record
from .outline import Choices
from .random_numbers import below
from .skeleton import FAR, Skeleton
from .units import Units, hand_over, partner

TALLY = record("", "", "best makespan")
LOTS = 1024
_LOTS = -np.log((np.arange(LOTS) + 0.5) / LOTS)  # exponentially distributed
_ADDED = 0.25  # so much of the work that another machine adds counts against it, beyond the paths
_UNITS_TRIED = 3  # by each hold in each sweep
_UNIT_HEAT = 0.3  # of the temperature. Hotter, busy units stand idle; colder, they settle before the machines do
_BY_UNIT = 5  # one task in so many tries to pass the one before it on a unit, and not the one on its machine
SWEEPS_A_ROUND = 6  # after which the true length is measured, and the order is sorted anew
_NO_PATH = -float(FAR)


class Net(NamedTuple):
    """The graph, column by column. A path reaches from where its way sets out up to the node's far end."""

    jobs: Array  # [way, node]: its predecessor in its job,
    lags: Array  # the lag from that,
    rings: Array  # and its predecessor on its machine
    paths: Array
    lengths: Array
    machines: Array
    order: Array  # for the next sweep
    passed: Array  # the nodes behind the front, with gaps
    places: Array  # [node]: its place among those, or NONE
    fronts: Array  # [machine]: its last node among those
    sinks: Array
    best: Array  # [start or machine, task]
    lots: Array  # by how much a move may lose, in random order
    dice: Array
    tallies: Array


def net_of(skeleton: Skeleton, nodes: Array, order: Array, tasks: int, dice: Array, rng: np.random.Generator) -> Net:
    def both(forwards: str, backwards: str, kind: type) -> Array:
        return np.array([nodes[forwards], nodes[backwards]], kind)

    return Net(
        jobs=both("job_before", "job_after", np.uint32),
        lags=both("lag", "lead", float),
        rings=both("before", "after", np.uint32),
        paths=both("end", "tail", float),
        lengths=nodes["length"].astype(float),
        machines=nodes["machine"].copy(),
        order=order,
        passed=np.zeros(2 * len(nodes), np.int32),
        places=np.full(len(nodes), NONE, np.int32),
        fronts=np.zeros(len(nodes) - len(order) - 1, np.uint32),
        sinks=skeleton.sinks.astype(np.uint32),
        best=np.zeros((2, tasks)),
        lots=rng.permutation(_LOTS),
        dice=dice,
        tallies=np.array([(np.inf, 0)], TALLY),
    )


def _anneal(net: Net, choices: Choices, units: Units | None, heat: float, blur: float, rounds: int) -> None:
    """Sweep to and fro. The paths to the end are measured first, since the blur or the leads may have changed."""
    _measure(net, units, 1, blur)
    for number in range(rounds + 1):
        for turn in range(SWEEPS_A_ROUND if number else 0):
            _sweep(net, choices, units, turn & 1, heat, blur)
        _take_stock(net, units)


anneal_in_sweeps = kernel(_anneal)  # given None for its units, it is compiled without all that concerns them
anneal_with_units = kernel(_anneal)


def _join(one: float, other: float, blur: float) -> float:
    """The maximum, and up to a quarter of the blur more if the two are closer than that."""
    overlap = blur - abs(one - other)
    overlap = overlap if overlap > 0 else 0.0
    return (one if one > other else other) + overlap * overlap * (0.25 / (blur + 1e-9))


def _by_job(net: Net, way: int, node: int) -> float:
    path: float = net.paths[way, net.jobs[way, node]] + net.lags[way, node]
    return path


def _path(net: Net, units: Units | None, way: int, node: int, blur: float) -> float:
    path = _join(_by_job(net, way, node), net.paths[way, net.rings[way, node]], blur)
    if units is not None:
        for hold in range(units.firsts[node], units.firsts[node + 1]):
            path = _join(path, _by_unit(net, units, way, hold), blur)
    return path + net.lengths[node]  # type: ignore[no-any-return]


def _by_unit(net: Net, units: Units, way: int, hold: int) -> float:
    path: float = net.paths[way, units.holds[units.chains[way, hold]].task]
    return path


@rarely
def _measure(net: Net, units: Units | None, way: int, blur: float) -> None:
    for place in range(len(net.order)):
        node = net.order[index(len(net.order) - 1 - place if way else place)]
        net.paths[way, node] = _path(net, units, way, node, blur)


def _take_stock(net: Net, units: Units | None) -> None:
    """Keep the plan if it is the best. Then sort the order by a time between each node's earliest and its latest,
    which is drawn by lot: a task can pass only one whose successors the front has yet to reach."""
    _measure(net, units, 0, 0.0)
    tally, ends, tails, count = net.tallies[0], net.paths[0], net.paths[1], len(net.order)
    longest, tally.makespan = _NO_PATH, 0.0
    for sink in net.sinks:
        longest, tally.makespan = max(longest, ends[sink] + net.lags[1, sink]), max(tally.makespan, ends[sink])
    if longest < tally.best:
        tally.best = longest
        for task in range(net.best.shape[1]):
            net.best[0, task], net.best[1, task] = ends[task] - net.lengths[task], net.machines[task]
    early, part, low, high = below(net.dice, LOTS) / LOTS, below(net.dice, LOTS) / LOTS, -_NO_PATH, _NO_PATH
    for node in range(count):
        time = ends[node] = early * (ends[node] + tails[node]) - tails[node] + (part - early) * net.lengths[node]
        low, high, net.passed[node] = min(low, time), max(high, time), 0
    net.passed[count], scale = 0, (count - 1) / (high - low + 1)
    for node in net.order:  # a counting sort, in which rounding cannot put a joint before its predecessors
        least = max(net.places[net.jobs[0, node]], net.places[net.rings[0, node]])
        net.places[node] = max(least, int((ends[node] - low) * scale))
        net.passed[index(net.places[node] + 1)] += 1
    for bucket in range(count):
        net.passed[bucket + 1] += net.passed[bucket]
    for node in net.order:
        bucket = index(net.places[node])
        net.passed[index(count + 1 + net.passed[bucket])], net.places[node] = node, NONE
        net.passed[bucket] += 1
    for place in range(count):
        net.order[place] = net.passed[count + 1 + place]


def _sweep(net: Net, choices: Choices, units: Units | None, way: int, heat: float, blur: float) -> None:
    count, tasks, size, lot = len(net.order), net.best.shape[1], 0, below(net.dice, LOTS)
    for machine in range(len(net.fronts)):
        net.fronts[machine] = count + machine
    if units is not None:
        for unit in range(len(units.fronts)):
            units.fronts[unit] = len(units.holds) - (2 - way) * len(units.fronts) + unit
    for node in net.order:
        lot, other, options = lot + 1, net.rings[way, node], wide(choices.firsts[node + 1]) - choices.firsts[node]
        if options > 1:
            option = choices.options[index(choices.firsts[node] + below(net.dice, options))]
            _try_machine(net, way, node, option, heat * net.lots[(lot + LOTS // 2) & (LOTS - 1)], blur)
            other = net.rings[way, node]
        if units is not None:
            other = _choose_units(net, units, way, node, heat * _UNIT_HEAT, blur)
        net.paths[way, node] = _path(net, units, way, node, blur)
        net.passed[index(size)], net.places[node], net.fronts[net.machines[node]] = node, size, node
        size += 1
        if (other < tasks) & (node < tasks) & (net.places[net.jobs[1 - way, other]] == NONE):
            loss = _loss_by_passing(net, units, way, node, other, blur)
            if loss < heat * net.lots[lot & (LOTS - 1)]:
                _pass(net, units, way, node, other, blur)
                net.passed[index(net.places[other])], net.passed[index(size)], net.places[other] = NONE, other, size
                size += 1
    kept = 0
    for place in range(size - 1, -1, -1):
        node = net.passed[index(place)]
        if node != NONE:
            net.order[index(kept)], net.places[index(node)] = node, NONE
            kept += 1


def _try_machine(net: Net, way: int, task: int, option: Array, allowed: float, blur: float) -> None:
    """Put the task, which the front is about to pass, at the front on another machine."""
    heads, tails, earlier, later = net.paths[way], net.paths[1 - way], net.rings[way], net.rings[1 - way]
    before, after, new_before = earlier[task], later[task], net.fronts[option.machine]
    new_after, ready, rest = later[new_before], _by_job(net, way, task), _by_job(net, 1 - way, task)
    old = _join(ready, heads[before], blur) + net.lengths[task] + _join(rest, tails[after], blur)
    new = _join(ready, heads[new_before], blur) + option.length + _join(rest, tails[new_after], blur)
    old, new = _join(old, heads[new_before] + tails[new_after], blur), _join(new, heads[before] + tails[after], blur)
    if (new - old + _ADDED * (option.length - net.lengths[task]) < allowed) & (new_before != before):
        later[before], earlier[after] = after, before
        earlier[task], later[task], later[new_before], earlier[new_after] = new_before, new_after, task, task
        net.machines[task], net.lengths[task] = option.machine, option.length


def _choose_units(net: Net, units: Units, way: int, task: int, heat: float, blur: float) -> int:
    """Let the task try some other units, and take them. Return the node that it should try to pass."""
    holds, earlier, later, other = units.holds, units.chains[way], units.chains[1 - way], net.rings[way, task]
    tail = net.paths[1 - way, task]
    for hold in range(units.firsts[task], units.firsts[task + 1]):
        for _ in range(_UNITS_TRIED if holds[hold].units > 1 else 0):
            giver = units.fronts[index(holds[hold].first_unit + below(net.dice, wide(holds[hold].units)))]
            head, other_head = _by_unit(net, units, way, hold), net.paths[way, holds[giver].task]
            other_tail = _by_unit(net, units, 1 - way, giver)
            loss = _join(other_head + tail, head + other_tail, blur) - _join(head + tail, other_head + other_tail, blur)
            if loss < heat * net.lots[index(below(net.dice, LOTS))]:
                hand_over(earlier, later, giver, hold)
    for hold in range(units.firsts[task], units.firsts[task + 1]):
        holds[hold].unit = holds[earlier[hold]].unit
        units.fronts[holds[hold].unit] = hold
        if below(net.dice, _BY_UNIT if holds[hold].units > 1 else 2) == 0:
            other = holds[earlier[hold]].task
    return other  # type: ignore[no-any-return]


def _loss_by_passing(net: Net, units: Units | None, way: int, task: int, other: int, blur: float) -> float:
    """How much longer the paths through both get if the task, just behind the front, goes before the other.

    In pools that both need, the task first takes the other's units. The loss is infinite if the other has to stay.
    """
    back, heads, tails = 1 - way, net.paths[way], net.paths[1 - way]
    earlier, later = net.rings[way], net.rings[back]
    # The paths into and out of each by arcs that the two do not share, and out of whichever is last by those they do.
    own_in, own_out = _by_job(net, way, task), _by_job(net, back, task)
    other_in, other_out = _by_job(net, way, other), _by_job(net, back, other)
    last_out = tails[later[task]]
    if units is None:
        own_in = _join(own_in, heads[earlier[other]], blur)
    if units is not None:
        old_bypass = new_bypass = _NO_PATH
        if earlier[task] == other:
            own_in = _join(own_in, heads[earlier[other]], blur)
        elif net.places[later[other]] != NONE:
            return np.inf
        else:
            own_in, own_out = _join(own_in, heads[earlier[task]], blur), _join(own_out, last_out, blur)
            other_in, other_out = (
                _join(other_in, heads[earlier[other]], blur),
                _join(other_out, tails[later[other]], blur),
            )
            last_out = _NO_PATH
        for hold in range(units.firsts[other], units.firsts[other + 1]):
            following = units.holds[units.chains[back, hold]].task
            if net.places[following] != NONE and following != task:
                return np.inf
            if partner(units, hold, task) == NONE:
                other_in = _join(other_in, _by_unit(net, units, way, hold), blur)
                other_out = _join(other_out, tails[following], blur)
        for hold in range(units.firsts[task], units.firsts[task + 1]):
            head, tail = _by_unit(net, units, way, hold), _by_unit(net, units, back, hold)
            mate = partner(units, hold, other)
            if mate == NONE:
                own_in, own_out = _join(own_in, head, blur), _join(own_out, tail, blur)
                continue
            own_in, last_out = _join(own_in, _by_unit(net, units, way, mate), blur), _join(last_out, tail, blur)
            if units.chains[way, hold] != mate:
                tail = _by_unit(net, units, back, mate)
                old_bypass, new_bypass = max(old_bypass, heads[other] + tail), max(new_bypass, head + tail)
    own_end = own_in + net.lengths[task]
    other_end = _join(other_in, own_end, blur) + net.lengths[other]
    old = _join(heads[task] + _join(own_out, last_out, blur), heads[other] + other_out, blur)
    new = _join(own_end + own_out, other_end + _join(other_out, last_out, blur), blur)
    if units is not None:
        old, new = _join(old, old_bypass, blur), _join(new, new_bypass, blur)
    return new - old


def _pass(net: Net, units: Units | None, way: int, task: int, other: int, blur: float) -> None:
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
    net.paths[way, task] = _path(net, units, way, task, blur)
    net.paths[way, other] = _path(net, units, way, other, blur)


def _swap(earlier: Array, later: Array, first: int, second: int) -> None:
    before, after = earlier[first], later[second]
    later[before], earlier[second], later[second] = second, before, first
    earlier[first], later[first], earlier[after] = second, after, first

"""The graph as sweeps see it: in columns, in both directions, and with paths that are joined by a blurred maximum.

Arrays with a first index of `way` hold the shop as seen forwards (0) and backwards (1).
"""

from typing import NamedTuple

import numpy as np

from ....model.ticks import NEVER
from ....sim.compiling.compiler import noinline, unsigned
from ....sim.timing.setups import AFTER_LAG, DURING_LAG, NONE, setup_between
from ....sim.timing.tables import Array, record
from ..random_numbers import below
from .outline import Changeovers
from .skeleton import FAR, Skeleton
from .units import Units

LOTS = 1024
_LOTS = -np.log((np.arange(LOTS) + 0.5) / LOTS)  # exponentially distributed
NO_PATH = -float(FAR)
_TALLY = record("", "", "best")


class Net(NamedTuple):
    """A path reaches from where its way sets out up to the node's far end."""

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
        tallies=np.full(1, np.inf, _TALLY),
    )


def join(one: float, other: float, blur: float) -> float:
    """The maximum, and up to a quarter of the blur more if the two are closer than that."""
    overlap = blur - abs(one - other)
    overlap = overlap if overlap > 0 else 0.0
    return (one if one > other else other) + overlap * overlap * (0.25 / (blur + 1e-9))


def gap(net: Net, setups: Changeovers | None, way: int, machine: int, one: int, other: int) -> float:
    """What a changeover adds between two nodes on the machine, of which this way meets `one` first."""
    if setups is None:
        return 0.0
    first, second = (other, one) if way else (one, other)
    if second >= net.best.shape[1]:
        return 0.0
    spec = setups.specs[machine]
    setup = setup_between(spec, setups.families[first], setups.families[second], True, setups.matrices)
    length: float = setups.forbidden if setup == NEVER else (setup - spec.minor) * setups.stretches[machine]
    return length


def by_job(net: Net, way: int, node: int) -> float:
    path: float = net.paths[way, net.jobs[way, node]] + net.lags[way, node]
    return path


def by_machine(net: Net, setups: Changeovers | None, way: int, machine: int, before: int, node: int) -> float:
    """The path to the node if it stands behind `before` on the machine."""
    path: float = net.paths[way, before]
    if setups is None:
        return path
    return path + gap(net, setups, way, machine, before, node)


def by_unit(net: Net, units: Units, way: int, hold: int) -> float:
    path: float = net.paths[way, units.holds[units.chains[way, hold]].task]
    return path


def path_to(net: Net, units: Units | None, setups: Changeovers | None, way: int, node: int, blur: float) -> float:
    path = join(
        by_job(net, way, node), by_machine(net, setups, way, net.machines[node], net.rings[way, node], node), blur
    )
    if units is not None:
        for hold in range(units.firsts[node], units.firsts[node + 1]):
            path = join(path, by_unit(net, units, way, hold), blur)
    return path + net.lengths[node]  # type: ignore[no-any-return]


@noinline
def measure(net: Net, units: Units | None, setups: Changeovers | None, way: int, blur: float) -> None:
    for place in range(len(net.order)):
        node = net.order[unsigned(len(net.order) - 1 - place if way else place)]
        net.paths[way, node] = path_to(net, units, setups, way, node, blur)


def attach_changeovers(net: Net, setups: Changeovers) -> float:
    """Lengthen the lag before each task whose changeover has to wait for its job. Return the sum of all changeovers."""
    total = 0.0
    for task in range(net.best.shape[1]):
        machine, previous = net.machines[task], net.jobs[0, task]
        length, lag = gap(net, setups, 0, machine, net.rings[0, task], task), setups.lags[task]
        timing, total = setups.specs[machine].timing, total + length
        if timing == AFTER_LAG or previous >= len(net.order):
            lag += length
        elif timing == DURING_LAG:
            lag = max(lag, length)
        net.lags[0, task] = lag
        if previous < len(net.order):
            net.lags[1, previous] = lag
    return total


def sort_anew(net: Net) -> None:
    """Sort the order by a time between each node's earliest and its latest, which is drawn by lot: a task can pass
    only one whose successors the front has yet to reach. This uses up the forward paths."""
    ends, tails, count = net.paths[0], net.paths[1], len(net.order)
    early, part, low, high = below(net.dice, LOTS) / LOTS, below(net.dice, LOTS) / LOTS, -NO_PATH, NO_PATH
    for node in range(count):
        time = ends[node] = early * (ends[node] + tails[node]) - tails[node] + (part - early) * net.lengths[node]
        low, high, net.passed[node] = min(low, time), max(high, time), 0
    net.passed[count], scale = 0, (count - 1) / (high - low + 1)
    for node in net.order:  # a counting sort, in which rounding cannot put a joint before its predecessors
        least = max(net.places[net.jobs[0, node]], net.places[net.rings[0, node]])
        net.places[node] = max(least, int((ends[node] - low) * scale))
        net.passed[unsigned(net.places[node] + 1)] += 1
    for bucket in range(count):
        net.passed[bucket + 1] += net.passed[bucket]
    for node in net.order:
        bucket = unsigned(net.places[node])
        net.passed[unsigned(count + 1 + net.passed[bucket])], net.places[node] = node, NONE
        net.passed[bucket] += 1
    for place in range(count):
        net.order[place] = net.passed[count + 1 + place]

"""A plan as a disjunctive graph, and its longest paths.

Arrays with a first index of `way` hold the shop as seen FORWARDS and BACKWARDS, so one piece of code serves both. A
forward path is a head: it reaches from time 0 to a node's end. A backward path is a tail: it reaches from a node's
start to a deadline, and is less that deadline. So a head and a tail add up to a lateness.

`units` and `setups` are None in a shop without them, and the code that concerns them is then not compiled.
"""

from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, noinline, unsigned
from ...sim.timing.setups import AFTER_LAG, DURING_LAG, setup_between
from ...sim.timing.tables import Array, Sequencing
from .precedence_graph import BACKWARDS, FORWARDS, NO_PATH
from .relaxed_shop import Changeovers, RelaxedShop
from .units import Units


class Graph(NamedTuple):
    """The nodes are numbered as `precedence_graph` says. Those below `movable`, tasks and closures, are on machines."""

    jobs: Array  # [way, node]: its neighbour in its job
    lags: Array  # [way, node]: the length of that arc
    bounds: Array  # [way, node]: the least path up to it, for a window of time
    neighbours: Array  # [way, node]: on its machine
    paths: Array  # [way, node]
    lengths: Array
    changeovers: Array  # [node]: that from its neighbour before it
    machines: Array
    order: Array  # every arc points forwards in it
    tasks: int
    movable: int


def graph_of(shop: RelaxedShop, plan: Sequencing, starts: Array) -> Graph:
    """Return the graph, not yet measured, of a plan that names all machines and is in order of `starts`."""
    arcs = shop.arcs
    count = len(arcs.anchors)
    nodes = arcs.jobs.shape[1]
    closures = np.array(shop.closures, np.int64).reshape(-1, 3)
    machines = np.full(nodes, nodes - 2 - count, np.uint32)
    machines[: shop.movable] = np.append(plan.machine, closures[:, 0])
    lengths = np.zeros(nodes)
    lengths[: shop.movable] = np.append(shop.lengths_on(plan.machine), closures[:, 2] - closures[:, 1])
    places = np.append(plan.order.argsort(), _closure_places(plan, starts + lengths[: shop.tasks] / 2, closures))
    order = np.lexsort((arcs.offsets, places[arcs.anchors])).astype(np.uint32)
    neighbours = arcs.neighbours.copy()
    link_machines(neighbours, order[order < shop.movable], machines, range(count, nodes - 2))
    paths = np.zeros((2, nodes))
    paths[:, count:-1] = NO_PATH
    paths[FORWARDS, count:-2] = shop.first_free
    bounds = np.full((2, nodes), NO_PATH)
    return Graph(
        jobs=arcs.jobs,
        lags=arcs.lags.copy(),
        bounds=bounds,
        neighbours=neighbours,
        paths=paths,
        lengths=lengths,
        changeovers=np.zeros(nodes),
        machines=machines,
        order=order,
        tasks=shop.tasks,
        movable=shop.movable,
    )


def _closure_places(plan: Sequencing, middles: Array, closures: Array) -> Array:
    """Return where each closure stands in the plan's order: before its machine's first task that is mostly later."""
    machines, begins, ends = closures.T[:, :, None]
    is_later = (plan.machine[plan.order] == machines) & (middles[plan.order] >= (begins + ends) / 2)
    return np.where(is_later.any(axis=1), is_later.argmax(axis=1) - 0.5, len(middles))


def link_machines(neighbours: Array, order: Array, machines: Array, own_nodes: range) -> None:
    """Link each machine's own node and its tasks, in this order, into a ring."""
    first_head = own_nodes.start
    heads = np.array(own_nodes)
    members = np.append(heads, order)
    owners = np.append(heads - first_head, machines[order])
    by_machine = owners.argsort(kind="stable")
    ring = members[by_machine]
    following = np.roll(ring, -1)
    following = np.where(following >= first_head, first_head + owners[by_machine], following)
    neighbours[BACKWARDS, ring] = following
    neighbours[FORWARDS, following] = ring


def soft_max(one: float, other: float, blur: float) -> float:
    """Return the maximum, and up to a quarter of the blur more if the two are closer than that."""
    if blur == 0:
        return one if one > other else other
    overlap = blur - abs(one - other)
    overlap = overlap if overlap > 0 else 0.0
    return (one if one > other else other) + overlap * overlap * (0.25 / (blur + 1e-9))


def changeover(graph: Graph, setups: Changeovers | None, way: int, machine: int, one: int, other: int) -> float:
    """Return what a changeover adds between two nodes on the machine, of which this way meets `one` first."""
    if setups is None:
        return 0.0
    first = int64(other if way else one)
    second = int64(one if way else other)
    if second >= graph.tasks:
        return 0.0
    while (graph.tasks <= first < graph.movable) | (first == second):  # a setup looks back past a closure
        first = int64(graph.neighbours[FORWARDS, unsigned(first)])
    spec = setups.specs[machine]
    families = setups.families
    setup = setup_between(spec, families[unsigned(first)], families[unsigned(second)], True, setups.matrices)
    length: float = setups.forbidden if setup == NEVER else (setup - spec.minor) * setups.stretches[machine]
    return length


def by_job(graph: Graph, way: int, node: int) -> float:
    """Return the longest path up to the node that does not come from its machine or its units."""
    path: float = graph.paths[way, graph.jobs[way, node]] + graph.lags[way, node]
    bound: float = graph.bounds[way, node]
    return path if path > bound else bound


def by_machine(graph: Graph, setups: Changeovers | None, way: int, node: int) -> float:
    """Return the path up to the node from its neighbour on its machine."""
    before = graph.neighbours[way, node]
    path: float = graph.paths[way, before]
    if setups is None:
        return path
    length: float = graph.changeovers[before if way else node]
    return path + length


def if_behind(graph: Graph, setups: Changeovers | None, way: int, machine: int, before: int, node: int) -> float:
    """Return the path up to the node if it stood behind `before` on the machine."""
    path: float = graph.paths[way, before]
    if setups is None:
        return path
    return path + changeover(graph, setups, way, machine, before, node)


def by_unit(graph: Graph, units: Units, way: int, hold: int) -> float:
    path: float = graph.paths[way, units.holds[units.chains[way, hold]].task]
    return path


def path_to(graph: Graph, units: Units | None, setups: Changeovers | None, way: int, node: int, blur: float) -> float:
    """Return the longest path up to and through the node, from those of its neighbours."""
    path = soft_max(by_job(graph, way, node), by_machine(graph, setups, way, node), blur)
    if units is not None:
        for hold in range(units.firsts[node], units.firsts[node + 1]):
            path = soft_max(path, by_unit(graph, units, way, hold), blur)
    length: float = graph.lengths[node]
    return path + length


@noinline
def measure(graph: Graph, units: Units | None, setups: Changeovers | None, way: int, blur: float, skip: int) -> None:
    """Work out the paths of this way, but for the first `skip` nodes that it meets."""
    count = len(graph.order)
    if blur == 0:  # with a constant, the blur is compiled away
        for place in range(skip, count):
            node = graph.order[unsigned(count - 1 - place if way else place)]
            graph.paths[way, node] = path_to(graph, units, setups, way, node, 0.0)
    else:
        for place in range(skip, count):
            node = graph.order[unsigned(count - 1 - place if way else place)]
            graph.paths[way, node] = path_to(graph, units, setups, way, node, blur)


def update_changeover(graph: Graph, setups: Changeovers, node: int) -> int:
    """Look up the changeover before the node, or if that is a closure before the next task. Return that task."""
    node = int64(node)
    while graph.tasks <= node < graph.movable:
        node = int64(graph.neighbours[BACKWARDS, unsigned(node)])
    task = unsigned(node)
    if task < graph.tasks:
        before = graph.neighbours[FORWARDS, task]
        graph.changeovers[task] = changeover(graph, setups, FORWARDS, graph.machines[task], before, task)
    return task


def attach_changeover(graph: Graph, setups: Changeovers, task: int) -> None:
    """Lengthen the lag before the task if its changeover has to wait for its job."""
    previous = graph.jobs[FORWARDS, task]
    timing = setups.specs[graph.machines[task]].timing
    lag = setups.lags[task]
    if timing == AFTER_LAG or previous >= len(graph.order):
        lag += graph.changeovers[task]
    elif timing == DURING_LAG:
        lag = max(lag, graph.changeovers[task])
    graph.lags[FORWARDS, task] = lag
    if previous < len(graph.order):
        graph.lags[BACKWARDS, previous] = lag


@noinline
def attach_changeovers(graph: Graph, setups: Changeovers | None) -> float:
    """Look up and attach the changeovers of all tasks, and return their sum."""
    total = 0.0
    if setups is not None:
        for task in range(graph.tasks):
            update_changeover(graph, setups, task)
            attach_changeover(graph, setups, task)
            total += graph.changeovers[task]
    return total

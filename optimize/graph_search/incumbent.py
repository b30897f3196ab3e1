"""The best plan that a run on the graph has met: that with the least violation, and then with the least cost."""

from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import noinline
from ...sim.timing.tables import Array, Sequencing, record
from .deadlines import Deadlines, cost_of, push_for_max_lags, set_windows, violation_of
from .graph import Graph, measure
from .precedence_graph import FORWARDS
from .relaxed_shop import Changeovers
from .units import Units

_VALUE_RECORD = record(real="violation cost")
_MOST_PUSHES = 6  # rounds of them; what is then left of a maximum lag counts as a violation


class Incumbent(NamedTuple):
    values: Array  # one record
    starts: Array  # [task]
    machines: Array

    @classmethod
    def none_yet(cls, tasks: int) -> "Incumbent":
        return cls(np.full(1, np.inf, _VALUE_RECORD), np.zeros(tasks), np.zeros(tasks, np.int32))

    @property
    def value(self) -> tuple[float, float]:
        violation, cost = self.values[0].tolist()
        return violation, cost

    def plan(self) -> Sequencing:
        return Sequencing.of(self.starts.argsort(kind="stable"), self.machines)


def keep_if_best(incumbent: Incumbent, graph: Graph, violation: float, cost: float) -> bool:
    best = incumbent.values[0]
    is_best = (violation, cost) < (best.violation, best.cost)
    if is_best:
        keep(incumbent, graph, violation, cost)
    return is_best


def keep(incumbent: Incumbent, graph: Graph, violation: float, cost: float) -> None:
    """Keep the graph's plan, whose heads have to be free of blur."""
    incumbent.values[0].violation = violation
    incumbent.values[0].cost = cost
    for task in range(graph.tasks):
        incumbent.starts[task] = graph.paths[FORWARDS, task] - graph.lengths[task]
        incumbent.machines[task] = graph.machines[task]


@noinline
def measure_truly(
    incumbent: Incumbent,
    graph: Graph,
    units: Units | None,
    setups: Changeovers | None,
    deadlines: Deadlines,
    setup_cost: float,
) -> None:
    """Work out the heads without blur or anchors, and keep the plan if it is the best."""
    best = incumbent.values[0]
    set_windows(graph, deadlines, False)
    measure(graph, units, setups, FORWARDS, 0.0, 0)
    for _ in range(_MOST_PUSHES):
        is_beaten = best.violation == 0 and cost_of(graph, deadlines) + setup_cost >= best.cost
        if is_beaten or not push_for_max_lags(graph, deadlines):
            break
        measure(graph, units, setups, FORWARDS, 0.0, 0)
    keep_if_best(incumbent, graph, violation_of(graph, deadlines), cost_of(graph, deadlines) + setup_cost)

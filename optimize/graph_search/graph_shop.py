"""A shop made ready for the graph search: its arcs, deadlines and pools, from which each run gets its own graph."""

from ...sim.timing.tables import Array, Sequencing
from ..search import Search
from .deadlines import Deadlines, deadlines_of
from .graph import Graph, graph_of
from .precedence_graph import BACKWARDS
from .relaxed_shop import RelaxedShop
from .units import UnitDemand, Units

# The work of a sweep for each task, and for each of its holds; and how many times that with changeovers.
_WORK_A_VISIT = 0.8
_WORK_A_HOLD = 1.6
_WITH_CHANGEOVERS = 2


class GraphShop:
    """All that the graphs of one shop share. One that `is_plain` has only jobs and machines."""

    def __init__(self, search: Search, is_plain: bool = False) -> None:
        self.shop = RelaxedShop(search, is_plain)
        self.deadlines = deadlines_of(search, self.shop)
        demand = None if is_plain else UnitDemand(search.engine.compiled)
        self._demand = demand if demand and demand.sizes else None
        self.has_pools = bool(self._demand and max(self._demand.sizes) > 1)
        holds = self._demand.holds_per_task if self._demand else 0
        self.sweep_work = self.shop.tasks * (_WORK_A_VISIT + _WORK_A_HOLD * holds)
        self.sweep_work *= 1 if self.shop.changeovers is None else _WITH_CHANGEOVERS

    def graph(self, plan: Sequencing, starts: Array) -> tuple[Graph, Units | None, Deadlines]:
        """Return what one run works on."""
        graph = graph_of(self.shop, plan, starts)
        ends = starts + graph.lengths[: graph.tasks]
        units = self._demand.units(plan, ends, len(graph.lengths)) if self._demand else None
        graph.lags[BACKWARDS, self.deadlines.jobs["node"]] = self.deadlines.jobs["lead"]
        return graph, units, self.deadlines.for_run(ends)

    def job_ends(self, starts: Array, machines: Array) -> Array:
        return (starts + self.shop.lengths_on(machines))[self.shop.arcs.anchors[self.deadlines.jobs["node"]]]

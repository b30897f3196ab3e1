"""Annealing as a local search: with greedy machines, a flow shop stage by stage, and then with machines as planned."""

from collections.abc import Iterator

from ...model.ticks import TICKS_PER_UNIT
from ...sim.engines import sequencing_of
from ...sim.plans import Sequencing
from ..flow import flow_positions
from ..search import Search
from .annealing import Annealer, Cooling, anneal_lists
from .local_search import LocalSearch, Run
from .outline import is_flow, is_plain_graph
from .pace import Pace, Stride
from .seeds import due_date_lists
from .shared_cooling import Team

_HOT, _COLD = 2.2, 0.021  # in lengths of a typical task
_MOVES_PER_TASK_AND_JOB = 300  # beyond this, a fresh start gains more than slower cooling
_POLISH_FROM = 0.95  # of a run's time, at the latest
_PINNED_SHARE = 0.3  # of children; some optima are beyond the reach of greedy machines


class AnnealingSearch(LocalSearch):
    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        if search.workers > 1:
            anneal_lists.compile_ahead(f"{__package__}.precompile")
        self._twin, self._lanes = search.engine.twin, flow_positions(search.numbered)
        self._annealer = Annealer(search, pace)
        tasks, jobs = len(search.numbered.tasks), int(self._twin.tables.tasks["is_first"].sum())
        self.moves = _MOVES_PER_TASK_AND_JOB * tasks * jobs
        # If the budget is too short for one whole cooling, all chains share it, and it begins cooler.
        effort = min(1, pace.total_moves / self.moves)
        self._teams = (Team(search), Team(search)) if effort < 1 else (None, None)
        self._hot = _HOT * effort**0.3

    @classmethod
    def suits(cls, search: Search) -> bool:
        return is_flow(search) or not is_plain_graph(search)

    def improve(self, run: Run) -> Iterator[Stride]:
        plan, rng, teams, began = run.plan, run.rng, self._teams, self.search.spent
        cooling = Cooling(self._hot, min(_COLD, self._hot / 4), self.moves, began + _POLISH_FROM * (run.until - began))
        polish = Cooling(cooling.cold / 5, cooling.cold / 20, cooling.moves / 8, run.until)
        if run.seeds or teams[0] or rng.random() > _PINNED_SHARE:
            orders = [each.order for each in (plan, *run.seeds)]
            if run.seeds and self._lanes is not None:
                orders += due_date_lists(self._twin.tables, self._lanes, self.search.lower_bound * TICKS_PER_UNIT)
            for stride in self._annealer.run([Sequencing.of(o) for o in orders], self._lanes, cooling, rng, teams[0]):
                plan = stride.plan
                yield stride
        else:
            polish = Cooling(cooling.hot * 0.3 ** rng.integers(3), cooling.cold / 4, 2 * cooling.moves, run.until)
        yield from self._annealer.run([sequencing_of(self._twin.plan_slots(plan))], None, polish, rng, teams[1])

"""Which local searches a child goes through, chosen from the structure of the problem and fitted to the budget.

A job shop whose objective is a critical path gets tabu search. Any other shop is annealed with greedy machines, a flow
shop stage by stage, and is then polished with the machines as part of the plan.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ...model.ticks import TICKS_PER_UNIT
from ...sim.engines import sequencing_of
from ...sim.numbering import NumberedProblem
from ...sim.plans import Sequencing
from ..flow import flow_positions
from ..search import Search
from .annealing import Annealer, Cooling
from .graph import has_critical_path
from .pace import Pace, Stride
from .seeds import due_date_lists
from .shared_cooling import Team
from .tabu import tabu_search

_HOT, _COLD = 2.2, 0.021  # in lengths of a typical task
_MOVES_PER_TASK_AND_JOB = 300  # beyond this, a fresh start gains more than slower cooling
_PATIENCE_PER_TASK = 50
_POLISH_FROM = 0.95  # of the budget, at the latest
_PINNED_SHARE = 0.3  # of children; some optima are beyond the reach of greedy machines


def needs_annealing(numbered: NumberedProblem) -> bool:
    return not has_critical_path(numbered) or flow_positions(numbered) is not None


class Improver:
    """`best` is the best plan so far, which the population keeps up to date. `population` is the size that fits."""

    def __init__(self, search: Search, pace: Pace, best: Sequencing) -> None:
        self.best, self._search, self._pace, self._twin = best, search, pace, search.engine.twin
        self._lanes, self._has_path = flow_positions(search.numbered), has_critical_path(search.numbered)
        self._anneals = needs_annealing(search.numbered)
        self._annealer = Annealer(search, pace)
        tasks, jobs = len(search.numbered.tasks), int(self._twin.tables.tasks["is_first"].sum())
        self._moves, self._patience = _MOVES_PER_TASK_AND_JOB * tasks * jobs, _PATIENCE_PER_TASK * tasks
        # If the budget is too short for one whole cooling, all chains share it, and it begins cooler.
        effort = min(1, pace.total_moves / self._moves)
        self._teams = (Team(search), Team(search)) if effort < 1 else None
        hot = _HOT * effort**0.3
        self._cooling = Cooling(hot, min(_COLD, hot / 4), self._moves, _POLISH_FROM)
        children = pace.chains * pace.total_moves / (self._moves if self._anneals else 2 * self._patience)
        self.population = int(np.clip(children**0.5, 2, 30))

    def improve(self, plans: Sequence[Sequencing], rng: np.random.Generator, is_first: bool) -> Iterator[Stride]:
        """Strides from the best of the plans, each with the best plan that they have found so far."""
        best: Stride | None = None
        for stride in self._strides(plans, rng, is_first):
            best = stride if best is None or stride.value <= best.value else best
            yield best._replace(moves=stride.moves)

    def _strides(self, plans: Sequence[Sequencing], rng: np.random.Generator, is_first: bool) -> Iterator[Stride]:
        plan, cooling, teams = self.best if is_first else plans[0], self._cooling, self._teams or (None, None)
        polish = Cooling(cooling.cold / 5, cooling.cold / 20, cooling.moves / 8, 1)
        if self._anneals and (is_first or self._teams or rng.random() > _PINNED_SHARE):
            orders = [each.order for each in plans]
            if is_first and self._lanes is not None:
                orders += due_date_lists(self._twin.tables, self._lanes, self._search.lower_bound * TICKS_PER_UNIT)
            for stride in self._annealer.run([Sequencing.of(o) for o in orders], self._lanes, cooling, rng, teams[0]):
                plan = stride.plan
                yield stride
            plan = self.best if self._search.spent >= cooling.until else plan
        elif self._anneals:
            polish = Cooling(cooling.hot * 0.3 ** rng.integers(3), cooling.cold / 4, 2 * cooling.moves, 1)
        plan = sequencing_of(self._twin.plan_slots(plan))
        if self._has_path:
            yield from tabu_search(self._search, self._pace, plan, self._patience, rng)
        else:
            yield from self._annealer.run([plan], None, polish, rng, teams[1])

"""The search for a front with any method: each term alone, then weighted sums, each from the best plan so far."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...model import Objective, Policy, Progress, Rule
from ...model.objective import SETUP_TIME
from ...sim.dispatch.compiled.priorities import Policies
from ...sim.engines import CompiledEngine
from ...sim.instance.numbering import NumberedProblem
from ...sim.instance.plans import sequencing_of
from ...sim.timing.tables import Array, Sequencing
from ..bounds import lower_bound
from ..conflicts import require_feasible
from ..fixed_rules import FixedRules
from ..methods import Method
from ..search import Budget, Found, Search
from .archive import Archive
from .neighbours import Neighbourhood
from .weights import next_weights

# Set with benchmarks/trade_offs.py. The ends get most of the time, since every later search starts from their plans.
_ENDS_SHARE = 2 / 3
_MAKESPAN_EFFORT = 0.5  # beside that for any other end: a tardiness, say, gains far more from a longer search
_ROUNDS = 8  # of a weighted sum and then of neighbours: about as many as a front shows plans between its ends
_NEIGHBOURS_SHARE = 0.15  # of a round
_MOST_NEIGHBOURS = 64  # in one batch
_TASKS_PER_BATCH = 20_000  # a batch of neighbours then takes a few milliseconds


class Weighting(NamedTuple):
    """A weighted sum that has been searched, and what is known about it."""

    weights: Array
    lower_bound: float
    fixed_rules: FixedRules


class FrontSearch:
    """A series of searches that fills an `archive` with the front of the terms.

    It spends the budget of `whole`, whose problem has the objective of the first term alone. A number of generations
    holds for each of its searches.
    """

    def __init__(
        self,
        whole: Search,
        terms: Sequence[str],
        method: Method,
        settings: Any,
        on_progress: Callable[[int, float], None] | None = None,
    ) -> None:
        self._whole = whole
        self._terms = terms
        self._method = method
        self._settings = settings
        self._on_progress = on_progress
        self._steps = 0  # how many searches have ended
        self._ends = [whole.engine, *(self._new_engine({term: 1}) for term in terms[1:])]
        self.archive = Archive([engine.compiled for engine in self._ends], self._new_engine({SETUP_TIME: 1}).compiled)
        self.lower_bounds = [lower_bound(engine.numbered, engine.compiled.tables) for engine in self._ends]
        self.searched: list[Weighting] = []

    def run(self) -> None:
        """Search for the ends of the front, and then for the plans between them."""
        if self._whole.start is not None:
            self.archive.offer(self._whole.start)
        self._search_ends()
        self._search_between_ends()

    def _search_ends(self) -> None:
        count = len(self._terms)
        efforts = np.array([_MAKESPAN_EFFORT if term == "makespan" else 1 for term in self._terms])
        shares = _ENDS_SHARE * efforts / efforts.sum()
        for term, weights in enumerate(np.eye(count)):
            if not self.searched or not self._is_over:
                share_of_rest = float(shares[term] / (1 - shares[:term].sum()))
                self._search(weights, share_of_rest, is_last_chance=term + 1 == count)

    def _search_between_ends(self) -> None:
        share = _NEIGHBOURS_SHARE if self._method.warm_starts else 0  # a published method is left as it is
        for left in range(_ROUNDS, 0, -1):
            if self._is_over:
                break
            weights = next_weights([weighting.weights for weighting in self.searched], self.archive.values)
            if weights is None:  # no gap is left, so the searches so far get more time, in turn
                weights = self.searched[(_ROUNDS - left) % len(self.searched)].weights
            self._search(weights, (1 - share) / left)
            if share and self.archive.points and not self._is_over:
                self._try_neighbours(share / (left - 1 + share))

    def engine(self, weights: Array) -> CompiledEngine:
        """Return an engine that scores this weighted sum."""
        if np.count_nonzero(weights) == 1:
            return self._ends[int(weights.argmax())]
        weighted_terms = zip(self._terms, weights.tolist(), strict=True)
        return self._new_engine({term: weight for term, weight in weighted_terms if weight})

    def _new_engine(self, weights: dict[str, float]) -> CompiledEngine:
        problem = self._whole.problem
        engine = self._whole.engine
        goal = Objective(weights, problem.goal.permitted_tardiness)
        return type(engine)(NumberedProblem(problem._unchecked(objective=goal)), engine.seed)

    @property
    def _is_over(self) -> bool:
        whole = self._whole
        is_ideal = (self.archive.values <= np.add(self.lower_bounds, 2e-6)).all(axis=1).any()
        return bool(is_ideal or whole.interrupted or whole.seconds >= (whole.budget.time_limit or np.inf))

    def _budget(self, share: float) -> Budget:
        """Return a budget with this share of the time that is left."""
        budget = self._whole.budget
        if budget.time_limit is None:
            return budget
        return replace(budget, time_limit=max(1e-3, share * (budget.time_limit - self._whole.seconds)))

    def _search(self, weights: Array, share: float, is_last_chance: bool = False) -> None:
        """Run the method on this weighted sum, for this share of the time that is left."""
        whole = self._whole
        archive = self.archive
        engine = self.engine(weights)
        start = archive.best(weights).candidate if archive.points and self._method.warm_starts else whole.start
        if isinstance(start, Policy):
            start = sequencing_of(engine.compiled.policy_slots(start))
        with _Part(whole, archive, engine, self._budget(share), start, self._steps, self._report) as part:
            bound_of_sum = lower_bound(engine.numbered, engine.compiled.tables) if engine not in self._ends else 0
            part.lower_bound = max(bound_of_sum, float(weights @ self.lower_bounds))
            found = self._method.run(part, self._settings) if engine.numbered.tasks else Found(Sequencing.of([]))
            archive.offer(found.best)
            if not archive.points and (is_last_chance or self._is_over or found.lower_bound == np.inf):
                found = require_feasible(part, found)
                archive.offer(found.best)
            bound = max(part.lower_bound, found.lower_bound)
            self.searched.append(Weighting(weights, bound, part.fixed_rules[0]))
        if engine in self._ends:
            self.lower_bounds[self._ends.index(engine)] = bound
        whole.evaluations += part.evaluations
        self._steps += 1

    def _try_neighbours(self, share: float) -> None:
        """Offer the archive neighbours of its own points, for this share of the time that is left."""
        whole = self._whole
        archive = self.archive
        compiled = whole.engine.compiled
        count = int(np.clip(_TASKS_PER_BATCH // len(compiled.numbered.tasks), 1, _MOST_NEIGHBOURS))
        with _Part(whole, archive, compiled, self._budget(share), None, self._steps, None) as part:
            neighbourhood = Neighbourhood(whole)
            while not part.is_over:
                plan = archive.points[whole.rng.integers(len(archive.points))].candidate
                slots = compiled.policy_slots(plan) if isinstance(plan, Policy) else compiled.plan_slots(plan)
                is_held = compiled.is_plant and bool(whole.rng.integers(2))
                archive.offer_all(neighbourhood.draw(sequencing_of(slots, is_held), count))
                part.generation += 1
                whole.evaluations += count

    def _report(self, _: Progress, share: float) -> None:
        if self._on_progress:
            budget = self._whole.budget
            by_time = self._whole.seconds / (budget.time_limit or np.inf)
            by_steps = 0.0 if budget.generations is None else (self._steps + share) / (len(self._terms) + _ROUNDS)
            self._on_progress(len(self.archive.points), min(1.0, max(by_time, by_steps)))


class _Part(Search):
    """One search of several. It ends on the whole one's Ctrl-C, and offers the best of each batch to the archive."""

    def __init__(
        self,
        whole: Search,
        archive: Archive,
        engine: CompiledEngine,
        budget: Budget,
        start: Sequencing | None,
        number: int,
        on_progress: Callable[[Progress, float], None] | None,
    ) -> None:
        super().__init__(
            engine, budget, seed=whole.seed + number, workers=whole.workers, start=start, on_progress=on_progress
        )
        self._whole = whole
        self._archive = archive

    @property
    def is_over(self) -> bool:
        self.interrupted = self._whole.interrupted
        return super().is_over

    def score_plans(self, plans: Sequencing) -> Array:
        values = super().score_plans(plans)
        if len(values):
            self._archive.offer(Sequencing(*(column[values.argmin()] for column in plans)))
        return values

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        values = super().score_policies(policies, rules)
        if len(values):
            times, positions = (column[values.argmin()] for column in policies)
            self._archive.offer(self.engine.policy(times, positions, rules))
        return values

    def record(self, value: float) -> None:
        self.interrupted = self._whole.interrupted
        super().record(value)

"""The memetic algorithm: a few good and unlike plans, whose children are improved by local search on all cores."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ...sim.timing.tables import Array, Sequencing
from ..genetic_algorithm import Evolution, Individual
from ..search import Found, Search
from .annealing_search import AnnealingSearch
from .breeding import distances, places, recombine, shaken
from .portfolio import Chain, Portfolio
from .rankings import search_rankings
from .seeds import first_plans, staggered_lists
from .tidying import tidied
from .windows import suits_windows

_SHAKE = 0.25  # of the whole order, by which jobs are shifted for a fresh start


class Member(NamedTuple):
    """A plan. Only a `settled` one, whose local search has ended, stays in the population and has children."""

    plan: Sequencing
    settled: bool = False


Population = list[Individual[Member]]


def memetic(search: Search, _: object) -> Found:
    if search.engine.has_limits:
        return search_rankings(search)
    AnnealingSearch.compile_ahead(search)
    return Found(tidied(search, _Memetic(search).run().genes.plan))


class _Memetic(Evolution[Member]):
    """In one generation, each of a few chains of local search takes a stride. One that has ended gets a new child."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._portfolio = Portfolio(search)
        self._seeds = first_plans(search)
        if suits_windows(search):
            self._seeds += map(Sequencing.of, staggered_lists(search.engine.compiled))
        self._best = self._seeds[0]
        self._chains: list[Chain | None] = [None] * self._portfolio.chains
        self._children = 0
        self._spread = 0.0

    def first(self) -> list[Member]:
        return [Member(plan) for plan in self._seeds]

    def breed(self, population: Population) -> list[Member]:
        search, settled = self.search, [individual for individual in population if individual.genes.settled]
        chains = [
            c or self._portfolio.start(self._best, self._seeds, lambda: self._child(settled)) for c in self._chains
        ]
        children = []
        for seat, (chain, moves) in enumerate(zip(chains, search.map(Chain.advance, chains), strict=True)):
            search.evaluations += moves
            self._chains[seat] = None if chain.has_ended else chain
            if chain.has_ended:
                self._portfolio.credit(chain)
            if chain.has_ended or chain.value < search.best - 1e-6:
                children.append(Member(chain.plan, settled=chain.has_ended))
        return children

    def evaluate(self, genes: Sequence[Member]) -> list[float]:
        plans = Sequencing.of(*zip(*(member.plan for member in genes), strict=True))
        return list(self.search.score_plans(plans).tolist())

    def after_generation(self, best: Individual[Member]) -> bool:
        self._best = best.genes.plan
        return True

    def replace(self, parents: Population, children: Population) -> Population:
        """The best that keep a distance from one another. It shrinks to nothing as the budget is spent."""
        if not any(child.genes.settled for child in children):
            return parents
        everyone = sorted((i for i in children + parents if i.genes.settled), key=attrgetter("value"))
        size = self._portfolio.population
        if len(everyone) <= size:
            return everyone
        apart = distances(np.array([places(individual.genes.plan) for individual in everyone]))
        self._spread = self._spread or float(apart.mean())
        return [everyone[index] for index in _unlike(apart, size, 0.5 * self._spread * (1 - self.search.spent))]

    def _child(self, settled: Population) -> tuple[Sequencing, bool]:
        """A plan to improve, and whether it is bred: until the population is full, it is the best one, shaken."""
        rng, portfolio = self.search.rng, self._portfolio
        self._children += 1
        if len(settled) < 2 or self._children + portfolio.chains <= portfolio.population:
            return shaken(self._best, self.search.numbered, _SHAKE, rng), False
        (one,) = self.tools.selTournament(settled, 1, 2)
        (other,) = self.tools.selRandom([individual for individual in settled if individual is not one], 1)
        return recombine(one.genes.plan, other.genes.plan, rng), True


def _unlike(apart: Array, count: int, least: float) -> list[int]:
    """Take each time the first row that is farther than `least` from all taken, or failing that the farthest."""
    taken, nearest = [0], apart[0].copy()
    while len(taken) < count:
        nearest[taken] = -1
        taken.append(int(np.argmax(nearest > least if nearest.max() > least else nearest)))
        nearest = np.minimum(nearest, apart[taken[-1]])
    return taken

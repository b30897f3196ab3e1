"""The memetic algorithm: a few good and unlike plans, whose children are improved by local search on all cores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.objective import MOVED
from ...sim.timing.tables import Array, Sequencing
from ..genetic_algorithm import Evolution, Individual
from ..list_search.search import ListSearch
from ..list_search.ties import tidied
from ..local_search.interface import Genes
from ..search import Found, Search
from .breeding import distances, places, recombine, shaken
from .portfolio import Chain, Child, Portfolio
from .seeds import first_plans

MEMETIC_SUPPORTS = (
    "needs",
    "after",
    "max_lag",
    "blocking",
    "interruptible = false",
    "a pinned start",
    "forbidden changeovers",
    "an operation's setup",
    "an operation's release",
    "begun setups",
    "varied setups",
    MOVED,
    "buffer",
    "wip_limit",
)

_SHAKE = 0.25  # of the whole order, by which jobs are shifted for a fresh start
_FIRST_DISTANCE = 0.5  # of the mean distance in the first population, which survivors keep from one another


class Member(NamedTuple):
    """A plan. Only one whose local search has ended has `genes`, stays in the population, and has children."""

    plan: Sequencing
    genes: Genes | None = None
    places: Array = None


Population = list[Individual[Member]]


def memetic(search: Search, _: object) -> Found:
    ListSearch.compile_ahead(search)
    return Found(tidied(search, _Memetic(search).run().genes.plan))


class _Memetic(Evolution[Member]):
    """In a generation, each of a few chains of local search makes a batch of moves. One that ends gets a child."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._portfolio = Portfolio(search)
        self._seeds = first_plans(search)
        self._best = self._seeds[0]
        self._chains: list[Chain | None] = [None] * self._portfolio.chains
        self._children = 0
        self._spread = 0.0
        self._measured: Sequence[Member] = ()
        self._apart = np.zeros((1, 1))

    def first(self) -> list[Member]:
        return [Member(plan) for plan in self._seeds]

    def breed(self, population: Population) -> list[Member]:
        search = self.search
        parents = [individual for individual in population if individual.genes.genes]
        chains = [
            chain or self._portfolio.start(self._best, self._seeds, lambda: self._child(parents))
            for chain in self._chains
        ]
        search.evaluations += sum(search.map(Chain.advance, chains))
        self._chains = [None if chain.has_ended else chain for chain in chains]
        children = []
        for chain in chains:
            if chain.has_ended:
                self._portfolio.credit(chain)
                children.append(self._settled(chain))
            elif chain.best.value < search.best - 1e-6:
                children.append(Member(chain.best.plan))
        return children

    def _settled(self, chain: Chain) -> Member:
        genes = chain.best.genes
        if genes is None:
            slots = self.search.engine.compiled.plan_slots(chain.best.plan)
            genes = Genes(slots["start"].astype(float), slots["machine"])
        return Member(chain.best.plan, genes, places(genes))

    def evaluate(self, genes: Sequence[Member]) -> list[float]:
        plans = Sequencing.of(*zip(*(member.plan for member in genes), strict=True))
        return list(self.search.score_plans(plans).tolist())

    def after_generation(self, best: Individual[Member]) -> bool:
        self._best = self.search.best_plan = best.genes.plan
        return True

    def replace(self, parents: Population, children: Population) -> Population:
        """Return the best that keep a distance from one another. It shrinks to nothing as the budget is spent."""
        if not any(child.genes.genes for child in children):
            return parents
        everyone = []
        for individual in children + parents:
            if individual.genes.genes:
                individual.fitness.values = (self._portfolio.leader.merit(individual.genes.genes, individual.value),)
                everyone.append(individual)
        everyone.sort(key=lambda individual: individual.fitness, reverse=True)
        size = self._portfolio.population
        if len(everyone) <= size:
            return everyone
        apart = self._distances([individual.genes for individual in everyone])
        self._spread = self._spread or float(apart.mean())
        least = _FIRST_DISTANCE * self._spread * (1 - self.search.spent)
        return [everyone[index] for index in _unlike(apart, size, least)]

    def _distances(self, members: Sequence[Member]) -> Array:
        """Return the distance between each two members. Those among the last call's members are known already."""
        known = {id(member): row for row, member in enumerate(self._measured)}
        rows = np.array([known.get(id(member), 0) for member in members])
        self._apart = self._apart[np.ix_(rows, rows)]
        all_places = np.array([member.places for member in members])
        for row, member in enumerate(members):
            if id(member) not in known:
                self._apart[row] = self._apart[:, row] = distances(member.places, all_places)
        self._measured = members
        return self._apart

    def _child(self, parents: Population) -> Child:
        """Return a plan to improve. Until the population is full, it is the best one, shaken."""
        rng = self.search.rng
        self._children += 1
        if len(parents) < 2 or self._children + self._portfolio.chains <= self._portfolio.population:
            return Child(shaken(self._best, self.search.numbered, _SHAKE, rng))
        (one,) = self.tools.selTournament(parents, 1, 2)
        (other,) = self.tools.selRandom([individual for individual in parents if individual is not one], 1)
        genes = recombine(one.genes.genes, other.genes.genes, rng)
        return Child(Sequencing.of(genes.starts.argsort(kind="stable"), genes.machines), genes.starts)


def _unlike(apart: Array, count: int, least: float) -> list[int]:
    """Take each time the first row that is farther than `least` from all taken, or failing that the farthest."""
    taken = [0]
    nearest = apart[0].copy()
    while len(taken) < count:
        nearest[taken] = -1
        taken.append(int(np.argmax(nearest > least if nearest.max() > least else nearest)))
        nearest = np.minimum(nearest, apart[taken[-1]])
    return taken

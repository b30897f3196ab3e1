"""What the published GAs share: genomes that are arrays and decode to plans, elitism and the roulette wheel."""

from abc import abstractmethod
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from ...model import InputError
from ...model.errors import require_chance, require_count
from ...sim.timing.tables import Array, Sequencing
from ..genetic_algorithm import Evolution, Individual
from ..search import Found, Search

Population = list[Individual[Array]]

_MOST_GENES = 50_000_000  # population × operations; a generation is held in memory several times over


class PlanEvolution(Evolution[Array]):
    """An evolution whose operators work on a whole generation at once, as one array with a genome in each row."""

    def __init__(self, search: Search, population: int) -> None:
        super().__init__(search)
        self.rng = search.rng
        self.tables = search.engine.compiled.tables
        self.task_count = len(self.tables.tasks)
        if population * self.task_count > _MOST_GENES:
            raise InputError(
                f"a population of {population:,} is too large for {self.task_count:,} operations; "
                f"set it to {_MOST_GENES // self.task_count:,} or less"
            )

    @abstractmethod
    def decode(self, genes: Array) -> Sequencing:
        """Return a plan for each genome."""

    def evaluate(self, genes: Sequence[Array]) -> list[float]:
        return list(self.search.score_plans(self.decode(np.asarray(genes))).tolist())

    def found(self) -> Found:
        """Evolve, and return the best plan."""
        best = self.run()
        return Found(only_plan(self.decode(best.genes[None])))

    def _born(self, genes: Sequence[Array]) -> Population:
        children = super()._born(genes)
        for child in children:
            child.genes = child.genes.copy()  # as a view, a survivor would keep its whole generation in memory
        return children


def only_plan(plans: Sequencing) -> Sequencing:
    """Return the plan in a batch of one."""
    return Sequencing(*(column[0] for column in plans))


def genes_of(individuals: Population) -> Array:
    """Return a copy of their genomes, one in each row."""
    return np.array([individual.genes for individual in individuals])


def ranked(population: Population) -> Population:
    """Return the individuals, the best first."""
    return sorted(population, key=attrgetter("value"))


def roulette(population: Population, count: int, rng: np.random.Generator) -> Population:
    """Draw individuals, with replacement, in proportion to 1 / objective.

    DEAP's roulette walks the population for each draw, which would take longer than the scoring.
    """
    wheel = np.cumsum([1 / max(individual.value, 1e-6) for individual in population])
    return [population[index] for index in np.searchsorted(wheel, rng.random(count) * wheel[-1])]


def roulette_without_repeats(population: Population, count: int, rng: np.random.Generator) -> Population:
    """Draw like `roulette`, but without replacement.

    Each gets an exponential time at a rate of 1 / objective, and the earliest are drawn. That has the same chances.
    """
    arrivals = rng.exponential(np.maximum([individual.value for individual in population], 1e-6))
    return [population[index] for index in arrivals.argsort(kind="stable")[:count]]


def require_rates(population: int, **rates: float) -> None:
    """Refuse a population that is too small or too large, and any rate that is not a chance."""
    require_count("the population", population, 2, 100_000)
    for name, rate in rates.items():
        require_chance(f"the {name} rate", rate)


def require_shares(**shares: float) -> None:
    """Refuse shares of one generation that add up to more than all of it."""
    if sum(shares.values()) > 1 + 1e-9:
        listed = " + ".join(f"{name} {share:g}" for name, share in shares.items())
        raise InputError(f"{listed} is more than 1, but they are shares of one generation; lower one of them")

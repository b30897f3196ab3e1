"""The one evolution loop, on DEAP. A method supplies its genome's operators and its replacement scheme."""

import random
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

from deap import base

from .search import Search

G = TypeVar("G")


class Cost(base.Fitness):  # type: ignore[misc]
    """A DEAP fitness to be minimized; an ordinary class, as those of `creator` are globals that pickle badly."""

    weights = (-1.0,)


class Individual(Generic[G]):
    """Genes and their objective `value`, which DEAP's selections read as `fitness`."""

    __slots__ = ("fitness", "genes", "value")

    def __init__(self, genes: G, value: float) -> None:
        self.genes, self.value = genes, value
        self.fitness = Cost()
        self.fitness.wvalues = (-value,)


class Evolution(ABC, Generic[G]):
    """A genome with its operators and its replacement scheme."""

    def __init__(self, search: Search) -> None:
        self.search = search

    @abstractmethod
    def first(self) -> Sequence[G]:
        """The genes of the first population."""

    @abstractmethod
    def breed(self, population: list[Individual[G]]) -> Sequence[G]:
        """The genes of the children. The parents' genes must stay as they are."""

    @abstractmethod
    def evaluate(self, genes: Sequence[G]) -> Sequence[float]:
        """The objective of each."""

    @abstractmethod
    def replace(self, parents: list[Individual[G]], children: list[Individual[G]]) -> list[Individual[G]]:
        """The next population."""

    def after_generation(self, best: Individual[G]) -> bool:
        """Called with the best individual so far. Return False to stop before the budget is spent."""
        return True

    def run(self) -> Individual[G]:
        """Evolve until the search is over, and return the best individual that ever lived."""
        search, users_state = self.search, random.getstate()
        random.seed(search.seed)  # DEAP's operators draw from the global generator
        try:
            population = self._born(self.first())
            best = min(population, key=_value)
            search.record(best.value)
            while self.after_generation(best) and not search.is_over:
                children = self._born(self.breed(population))
                best = min([best, *children], key=_value)
                population = self.replace(population, children)
                search.generation += 1
                search.record(best.value)
            return best
        finally:
            random.setstate(users_state)

    def _born(self, genes: Sequence[G]) -> list[Individual[G]]:
        return list(map(Individual, genes, map(float, self.evaluate(genes)))) if len(genes) else []


def _value(individual: Individual[G]) -> float:
    return individual.value

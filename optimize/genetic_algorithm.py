"""The one evolution loop, on DEAP. A method supplies its genome's operators and its replacement scheme."""

import random
from abc import ABC, abstractmethod
from collections.abc import Sequence
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any, Generic, TypeVar

from deap import base, tools

from .search import Search

G = TypeVar("G")


class Cost(base.Fitness):  # type: ignore[misc]
    """A DEAP fitness to be minimized; an ordinary class, as those of `creator` are globals that pickle badly."""

    weights = (-1.0,)


class Individual(Generic[G]):
    """Genes and their objective `value`, which DEAP's selections read as `fitness`."""

    __slots__ = ("fitness", "genes", "value")

    def __init__(self, genes: G, value: float) -> None:
        self.genes = genes
        self.value = value
        self.fitness = Cost()
        self.fitness.wvalues = (-value,)


def drawing_from(generator: random.Random, *modules: ModuleType) -> Any:
    """Return a namespace with copies of the functions of these DEAP modules, which draw from the generator.

    DEAP draws from the global `random`, which all threads and the user's own code share. DEAP itself is left as it is.
    """
    copies = {}
    for module in modules:
        scope = vars(module) | {"random": generator}
        for name, function in vars(module).items():
            if isinstance(function, FunctionType) and function.__globals__ is vars(module):
                copies[name] = FunctionType(function.__code__, scope, name, function.__defaults__, function.__closure__)
                scope[name] = copies[name]  # so that the copies call one another
    return SimpleNamespace(**copies)


class Evolution(ABC, Generic[G]):
    """A genome with its operators and its replacement scheme.

    It takes DEAP's operators from `self.tools`, where they draw from `self.random` and not from the global generator.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self.random = random.Random(int(search.seed))
        self.tools = drawing_from(self.random, tools.selection, tools.crossover)

    @abstractmethod
    def first(self) -> Sequence[G]:
        """Return the genes of the first population."""

    @abstractmethod
    def breed(self, population: list[Individual[G]]) -> Sequence[G]:
        """Return the genes of the children. The parents' genes must stay as they are."""

    @abstractmethod
    def evaluate(self, genes: Sequence[G]) -> Sequence[float]:
        """Return the objective of each genome."""

    @abstractmethod
    def replace(self, parents: list[Individual[G]], children: list[Individual[G]]) -> list[Individual[G]]:
        """Return the next population."""

    def after_generation(self, best: Individual[G]) -> bool:
        """Called with the best individual so far. Return False to stop before the budget is spent."""
        return True

    def run(self) -> Individual[G]:
        """Evolve until the search is over, and return the best individual that ever lived."""
        search = self.search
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

    def _born(self, genes: Sequence[G]) -> list[Individual[G]]:
        """Evaluate the genomes, and return them as individuals."""
        if not len(genes):
            return []
        return list(map(Individual, genes, map(float, self.evaluate(genes))))


def _value(individual: Individual[G]) -> float:
    return individual.value

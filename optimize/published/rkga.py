"""The random-keys GA of Kurz and Askin (2004), and its extension to job shops in Symmetry 11(2), 165.

A job's key is a real number: its whole part is the machine of the job's first operation, its fraction the order there.
"""

from dataclasses import dataclass

import numpy as np

from ...model.errors import require_count
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing
from ..flow import flow_positions
from ..genetic_algorithm import Individual
from ..search import Found, Search
from .greedy import complete_greedily
from .schemes import PlanEvolution, Population, genes_of, ranked, require_rates, require_shares


@dataclass(frozen=True)
class RkgaSettings:
    """`crossover` is the chance of a key to come from the first parent. `patience` ends a run that stops improving."""

    population: int = 100
    crossover: float = 0.7
    elite: float = 0.2
    immigration: float = 0.01
    patience: int | None = None

    def __post_init__(self) -> None:
        require_rates(self.population, crossover=self.crossover, elite=self.elite, immigration=self.immigration)
        require_shares(elite=self.elite, immigration=self.immigration)
        if self.patience is not None:
            require_count("the patience", self.patience)


def rkga(search: Search, settings: RkgaSettings) -> Found:
    return Rkga(search, settings).found()


class JobKeys:
    """A key for each job, and its decoder. `firsts` are the jobs' first tasks, which have so many `choices` each."""

    def __init__(self, search: Search) -> None:
        self._search, self._tables = search, search.engine.compiled.tables
        tasks, positions = self._tables.tasks, flow_positions(search.numbered)
        self._is_flow = positions is not None
        self._leads = tasks["is_first"] == 1 if positions is None else positions == 0
        self.firsts = np.flatnonzero(tasks["is_first"])
        self._first_options = tasks["first_option"][self.firsts]
        self.choices = tasks["end_option"][self.firsts] - self._first_options

    def decode(self, genes: Array) -> Sequencing:
        """A key that came from a job with more machines to choose from wraps round."""
        whole = genes.astype(np.int64)
        machines = np.full((len(genes), len(self._leads)), NONE, np.int32)
        machines[:, self.firsts] = self._tables.options[self._first_options + whole % self.choices]
        machines[:, ~self._leads] = NONE
        rankings = self.firsts[(genes - whole).argsort(kind="stable")]
        return complete_greedily(self._search, rankings, machines, self._leads, self._is_flow)


class Rkga(PlanEvolution):
    def __init__(self, search: Search, settings: RkgaSettings) -> None:
        super().__init__(search, settings.population)
        self.settings, self._keys = settings, JobKeys(search)
        self._elite = min(round(settings.elite * settings.population), settings.population - 1)

    def first(self) -> Array:
        return self._random_keys(self.settings.population)

    def breed(self, population: Population) -> Array:
        places = len(population) - self._elite
        immigrants = min(places, round(self.settings.immigration * len(population)))
        one, other = genes_of(population)[self.rng.integers(len(population), size=(2, places - immigrants))]
        children = np.where(self.rng.random(one.shape) < self.settings.crossover, one, other)
        return np.concatenate([children, self._random_keys(immigrants)])

    def decode(self, genes: Array) -> Sequencing:
        return self._keys.decode(genes)

    def replace(self, parents: Population, children: Population) -> Population:
        return ranked(parents)[: self._elite] + children

    def after_generation(self, best: Individual[Array]) -> bool:
        patience, search = self.settings.patience, self.search
        return patience is None or search.generation - search.history[-1].generation < patience

    def _random_keys(self, count: int) -> Array:
        return self.rng.random((count, len(self._keys.firsts))) * self._keys.choices

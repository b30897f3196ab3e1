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
    """The decoder of a key for each unfinished job. Their `first_tasks` have so many machines each: `option_counts`."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._tables = search.engine.compiled.tables
        tasks = self._tables.tasks
        positions = flow_positions(search.numbered)
        self._is_flow = positions is not None
        # In a flow shop, the keys settle the first stage. A job that skips it is placed greedily from the start.
        self._is_keyed = tasks["is_first"] == 1 if positions is None else positions == 0
        self.first_tasks = np.flatnonzero(tasks["is_first"])
        self._first_options = tasks["first_option"][self.first_tasks]
        self.option_counts = tasks["end_option"][self.first_tasks] - self._first_options

    def decode(self, genes: Array) -> Sequencing:
        """Return a plan for each genome. A key that came from a job with more machines to choose from wraps round."""
        whole_parts = genes.astype(np.int64)
        machines = np.full((len(genes), len(self._is_keyed)), NONE, np.int32)
        machines[:, self.first_tasks] = self._tables.options[self._first_options + whole_parts % self.option_counts]
        machines[:, ~self._is_keyed] = NONE
        rankings = self.first_tasks[(genes - whole_parts).argsort(kind="stable")]
        return complete_greedily(self._search, rankings, machines, self._is_keyed, self._is_flow)


class Rkga(PlanEvolution):
    """A generation is the elite, children by biased uniform crossover of random parents, and random immigrants."""

    def __init__(self, search: Search, settings: RkgaSettings) -> None:
        super().__init__(search, settings.population)
        self.settings = settings
        self._keys = JobKeys(search)
        self._elite_count = min(round(settings.elite * settings.population), settings.population - 1)

    def first(self) -> Array:
        return self._random_keys(self.settings.population)

    def breed(self, population: Population) -> Array:
        places = len(population) - self._elite_count
        immigrants = min(places, round(self.settings.immigration * len(population)))
        parents = self.rng.integers(len(population), size=(2, places - immigrants))
        first_parents, second_parents = genes_of(population)[parents]
        is_from_first = self.rng.random(first_parents.shape) < self.settings.crossover
        children = np.where(is_from_first, first_parents, second_parents)
        return np.concatenate([children, self._random_keys(immigrants)])

    def decode(self, genes: Array) -> Sequencing:
        return self._keys.decode(genes)

    def replace(self, parents: Population, children: Population) -> Population:
        return ranked(parents)[: self._elite_count] + children

    def after_generation(self, best: Individual[Array]) -> bool:
        if self.settings.patience is None:
            return True
        last_improvement = self.search.history[-1].generation
        return self.search.generation - last_improvement < self.settings.patience

    def _random_keys(self, count: int) -> Array:
        return self.rng.random((count, len(self._keys.first_tasks))) * self._keys.option_counts

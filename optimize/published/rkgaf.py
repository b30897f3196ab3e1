"""RKGAF, the random-keys GA of Farahmand-Mehr, Fattahi, Kazemi, Zarei and Piri (Manufacturing Review, 2014).

There is a key for every job at every stage, stage after stage: its whole part is the machine, its fraction the order.
With the decoder of `rkga` there is one for every job, as if the shop had a single stage.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...model.errors import unknown
from ...sim.timing.tables import Array, Sequencing
from ..flow import require_flow
from ..search import Found, Search
from .heuristics import ORDERS, heuristic_plans
from .rkga import JobKeys
from .schemes import PlanEvolution, Population, genes_of, ranked, require_rates, require_shares, roulette

DECODERS = ("keys", "rkga")


@dataclass(frozen=True)
class RkgafSettings:
    """The shares of a generation that come from `crossover`, from `mutation` and from copying the `elite`.

    Under the `decoder` "keys", they settle every stage; under "rkga", only the first, and the others go greedily.
    """

    population: int = 100
    crossover: float = 0.8
    mutation: float = 0.05
    elite: float = 0.15
    decoder: str = "keys"

    def __post_init__(self) -> None:
        require_rates(self.population, crossover=self.crossover, mutation=self.mutation, elite=self.elite)
        require_shares(crossover=self.crossover, mutation=self.mutation, elite=self.elite)
        if self.decoder not in DECODERS:
            raise unknown("decoder", self.decoder, DECODERS)


def rkgaf(search: Search, settings: RkgafSettings) -> Found:
    return Rkgaf(search, settings).found()


def modified_ox(one: Array, other: Array, sizes: Array, cuts: Array) -> tuple[Array, Array]:
    """Return two children for each row. From a stage's cut on, the parents exchange fractions and keep their machines.

    `sizes` are the stages' numbers of keys, and `cuts`, by row and stage, the number of keys before the cut.
    """
    stage_begins = sizes.cumsum() - sizes
    is_exchanged = np.arange(sizes.sum()) >= np.repeat(stage_begins + cuts, sizes, axis=1)
    machines = np.floor(one)
    other_machines = np.floor(other)
    return (
        np.where(is_exchanged, machines + (other - other_machines), one),
        np.where(is_exchanged, other_machines + (one - machines), other),
    )


def exchange_keys(keys: Array, one: Array, other: Array) -> None:
    """Apply the dual-point mutation: in each row, the keys at the positions `one` and `other` change places."""
    rows = np.arange(len(keys))[:, None]
    keys[rows, one], keys[rows, other] = keys[rows, other], keys[rows, one]


class Rkgaf(PlanEvolution):
    """Parents are drawn by roulette. The first population holds the plans of the three flow shop heuristics."""

    def __init__(self, search: Search, settings: RkgafSettings) -> None:
        super().__init__(search, settings.population)
        self.settings = settings
        self._positions = require_flow(search.numbered, "rkgaf")
        self._job_keys = JobKeys(search) if settings.decoder == "rkga" else None
        if self._job_keys:
            self._key_tasks = self._job_keys.first_tasks
            self._key_stages = np.zeros_like(self._key_tasks)
        else:
            self._key_tasks = self._positions.argsort(kind="stable")
            self._key_stages = self._positions[self._key_tasks]
        self._stage_sizes = np.bincount(self._key_stages)
        self._stage_begins = self._stage_sizes.cumsum() - self._stage_sizes
        tasks = self.tables.tasks[self._key_tasks]
        self._first_options = tasks["first_option"].astype(np.int32)
        self._option_counts = (tasks["end_option"] - tasks["first_option"]).astype(np.int32)

    def first(self) -> Array:
        keys = self.rng.random((self.settings.population, len(self._key_tasks))) * self._option_counts
        seeds = heuristic_plans(self.search, self._positions, list(ORDERS))
        for genome, order, machines in zip(keys, seeds.order, seeds.machine, strict=False):
            genome[:] = self._encode(order, machines)
        return keys

    def breed(self, population: Population) -> Array:
        count = len(population)
        mutant_count = round(self.settings.mutation * count)
        crossed_count = min(round(self.settings.crossover * count), count - mutant_count)
        if not crossed_count:
            mutant_count = max(1, mutant_count)
        pairs = (crossed_count + 1) // 2
        parents = genes_of(roulette(population, 2 * pairs + mutant_count, self.rng))
        first_parents, second_parents, mutants = np.split(parents, [pairs, 2 * pairs])
        cuts = self.rng.integers(1, np.maximum(2, self._stage_sizes), (pairs, len(self._stage_sizes)))
        crossed = np.concatenate(modified_ox(first_parents, second_parents, self._stage_sizes, cuts))
        self._mutate(mutants)
        return np.concatenate([crossed[:crossed_count], mutants])

    def _mutate(self, genes: Array) -> None:
        """In each genome, exchange two different keys of one stage."""
        stages = self.rng.integers(len(self._stage_sizes), size=(len(genes), 1))
        begins = self._stage_begins[stages]
        sizes = self._stage_sizes[stages]
        one = self.rng.integers(sizes)
        other = (one + self.rng.integers(1, np.maximum(2, sizes))) % sizes
        exchange_keys(genes, begins + one, begins + other)

    def decode(self, genes: Array) -> Sequencing:
        if self._job_keys:
            return self._job_keys.decode(genes)
        whole_parts = genes.astype(np.int32)
        machines = np.empty(genes.shape, np.int32)
        # A key that came from a job with more machines to choose from wraps round.
        machines[:, self._key_tasks] = self.tables.options[self._first_options + whole_parts % self._option_counts]
        return Sequencing.of(self._key_tasks[self._sorted_by_stage(genes - whole_parts)], machines)

    def _sorted_by_stage(self, fractions: Array) -> Array:
        """Return the positions of each genome's keys, stage after stage in the order of their fractions.

        Fractions can be equal. As whole numbers with the position in their lowest bits, they sort alike on every
        processor.
        """
        bits = self.task_count.bit_length()
        ranks = (fractions * 2.0 ** (62 - bits)).astype(np.int64) << bits | np.arange(self.task_count)
        for begin, end in pairwise([*self._stage_begins, self.task_count]):
            ranks[:, begin:end].sort()
        return ranks & ((1 << bits) - 1)

    def replace(self, parents: Population, children: Population) -> Population:
        """Keep the children and the elite. Places that the three shares leave open go to copies drawn by roulette."""
        places = len(parents) - len(children)
        elite = ranked(parents)[: min(places, round(self.settings.elite * len(parents)))]
        return elite + roulette(parents, places - len(elite), self.rng) + children

    def _encode(self, order: Array, machines: Array) -> Array:
        """Return the keys that decode to this plan, with each stage's fractions spread evenly."""
        tasks = self.search.numbered.tasks
        whole_parts = [tasks[task].machines.index(machines[task]) for task in self._key_tasks]
        places_in_plan = order.argsort()[self._key_tasks]
        ranks_in_stage = np.lexsort((places_in_plan, self._key_stages)).argsort() - self._stage_begins[self._key_stages]
        return whole_parts + (ranks_in_stage + 0.5) / self._stage_sizes[self._key_stages]

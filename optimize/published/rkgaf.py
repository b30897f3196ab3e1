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
    """Two children for each row. From a stage's cut on, the parents exchange fractions and keep their machines.

    `sizes` are the stages' numbers of keys, and `cuts`, by row and stage, the number of keys before the cut.
    """
    exchanged = np.arange(sizes.sum()) >= np.repeat(cuts + sizes.cumsum() - sizes, sizes, axis=1)
    machines, other_machines = np.floor(one), np.floor(other)
    return (
        np.where(exchanged, machines + (other - other_machines), one),
        np.where(exchanged, other_machines + (one - machines), other),
    )


def exchange_keys(keys: Array, one: Array, other: Array) -> None:
    """The dual-point mutation: in each row, the keys at the positions `one` change places with those at `other`."""
    rows = np.arange(len(keys))[:, None]
    keys[rows, one], keys[rows, other] = keys[rows, other], keys[rows, one]


class Rkgaf(PlanEvolution):
    def __init__(self, search: Search, settings: RkgafSettings) -> None:
        super().__init__(search, settings.population)
        self.settings = settings
        self._positions = require_flow(search.numbered, "rkgaf")
        self._job_keys = JobKeys(search) if settings.decoder == "rkga" else None
        self._tasks = self._job_keys.firsts if self._job_keys else self._positions.argsort(kind="stable")  # by key
        self._stages = np.zeros_like(self._tasks) if self._job_keys else self._positions[self._tasks]
        self._sizes = np.bincount(self._stages)
        self._begins = self._sizes.cumsum() - self._sizes
        tasks = self.tables.tasks[self._tasks]
        self._first_options = tasks["first_option"].astype(np.int32)
        self._choices = (tasks["end_option"] - tasks["first_option"]).astype(np.int32)

    def first(self) -> Array:
        keys = self.rng.random((self.settings.population, len(self._tasks))) * self._choices
        seeds = heuristic_plans(self.search, self._positions, list(ORDERS))
        for row, order, machines in zip(keys, seeds.order, seeds.machine, strict=False):
            row[:] = self._encode(order, machines)
        return keys

    def breed(self, population: Population) -> Array:
        count = len(population)
        mutants = round(self.settings.mutation * count)
        crossed = min(round(self.settings.crossover * count), count - mutants)
        mutants = mutants if crossed else max(1, mutants)
        pairs, stages = (crossed + 1) // 2, len(self._sizes)
        pool = genes_of(roulette(population, 2 * pairs + mutants, self.rng))
        cuts = self.rng.integers(1, np.maximum(2, self._sizes), (pairs, stages))
        children = np.concatenate(modified_ox(pool[:pairs], pool[pairs : 2 * pairs], self._sizes, cuts))
        mutated = self.rng.integers(stages, size=(mutants, 1))
        begins, sizes = self._begins[mutated], self._sizes[mutated]
        one = self.rng.integers(sizes)
        other = (one + self.rng.integers(1, np.maximum(2, sizes))) % sizes
        exchange_keys(pool[2 * pairs :], begins + one, begins + other)
        return np.concatenate([children[:crossed], pool[2 * pairs :]])

    def decode(self, genes: Array) -> Sequencing:
        if self._job_keys:
            return self._job_keys.decode(genes)
        whole = genes.astype(np.int32)
        order, machines = np.empty((2, *genes.shape), np.int32)
        # A key that came from a job with more machines to choose from wraps round.
        machines[:, self._tasks] = self.tables.options[self._first_options + whole % self._choices]
        # Fractions can be equal. With the key's place in their lowest bits, they sort alike on every processor.
        bits = self.size.bit_length()
        ranks = ((genes - whole) * 2.0 ** (62 - bits)).astype(np.int64) << bits | np.arange(self.size)
        for begin, end in pairwise([*self._begins, self.size]):
            ranks[:, begin:end].sort()
        order[:] = self._tasks[ranks & ((1 << bits) - 1)]
        return Sequencing.of(order, machines)

    def replace(self, parents: Population, children: Population) -> Population:
        """The children and the elite. Places that the three shares leave open go to copies drawn by roulette."""
        places = len(parents) - len(children)
        elite = ranked(parents)[: min(places, round(self.settings.elite * len(parents)))]
        return elite + roulette(parents, places - len(elite), self.rng) + children

    def _encode(self, order: Array, machines: Array) -> Array:
        """The keys that decode to this plan, with each stage's fractions spread evenly."""
        tasks, positions = self.search.numbered.tasks, self._stages
        whole = [list(tasks[task].durations).index(machines[task]) for task in self._tasks]
        ranks = np.lexsort((order.argsort()[self._tasks], positions)).argsort() - self._begins[positions]
        return whole + (ranks + 0.5) / self._sizes[positions]

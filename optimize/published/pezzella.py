"""Pezzella, Morganti and Ciaschetti's GA for flexible job shops, at the settings of Sanatizadeh et al.

A gene is a (job, operation, machine). The genome keeps their order and their machines in two rows.
"""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...model.errors import unknown
from ...model.ticks import NEVER
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing
from ..search import Found, Search
from .pezzella_operators import MACHINE, ORDER, assign_global_minimum, assign_in_turn, breed_pairs
from .schemes import PlanEvolution, Population, genes_of, ranked, require_rates, require_shares

SELECTIONS = ("binary-tournament", "n-size-tournament", "linear-ranking")

_GLOBAL_MINIMUM_SHARE = 0.1
_RANDOM_SHARE, _MOST_WORK_SHARE = 0.2, 0.4  # the other first sequences go by the most operations remaining


@dataclass(frozen=True)
class PezzellaSettings:
    """Each pair of parents gets one operator. `crossover` and `mutation` are each split between order and machines."""

    population: int = 20
    crossover: float = 0.9
    mutation: float = 0.1
    elite: float = 0.05
    selection: str = "mixed"

    def __post_init__(self) -> None:
        require_rates(self.population, crossover=self.crossover, mutation=self.mutation, elite=self.elite)
        require_shares(crossover=self.crossover, mutation=self.mutation)
        if self.selection not in ("mixed", *SELECTIONS):
            raise unknown("selection", self.selection, ("mixed", *SELECTIONS))


def pezzella(search: Search, settings: PezzellaSettings) -> Found:
    return Pezzella(search, settings).found()


class Pezzella(PlanEvolution):
    def __init__(self, search: Search, settings: PezzellaSettings) -> None:
        super().__init__(search, settings.population)
        self.settings = settings
        self._operator_wheel = np.cumsum([settings.crossover / 2] * 2 + [settings.mutation / 2] * 2)
        self._rank_wheel = list(accumulate(range(settings.population, 0, -1)))
        self._jobs = self.tables.tasks["job"].astype(np.int64)

    def first(self) -> Array:
        machines = self._assignments()
        return np.stack([self._sequences(machines), machines], axis=1).astype(np.int32)

    def breed(self, population: Population) -> Array:
        pairs = (len(population) + 1) // 2
        parents, draws = genes_of(self._select(population, 2 * pairs)), self.rng.random((pairs, 5))
        children, operators = parents.copy(), self._operator_wheel.searchsorted(draws[:, 4], "right")
        breed_pairs(self.tables.tasks, self.tables.options, parents, operators, draws, children)
        return children[: len(population)]

    def decode(self, genes: Array) -> Sequencing:
        return Sequencing.of(genes[:, ORDER], genes[:, MACHINE])

    def replace(self, parents: Population, children: Population) -> Population:
        """The children, of whom the worst make way for any better ones among the elite."""
        elite = ranked(parents)[: round(self.settings.elite * len(parents))]
        return ranked(children + elite)[: len(parents)]

    def _select(self, population: Population, count: int) -> Population:
        selection = self.random.choice(SELECTIONS) if self.settings.selection == "mixed" else self.settings.selection
        if selection == "binary-tournament":
            return list(self.tools.selTournament(population, count, 2))
        if selection == "linear-ranking":
            return self.random.choices(ranked(population), cum_weights=self._rank_wheel, k=count)
        # The least of n uniform draws is Beta(1, n), so a winner's rank is drawn without holding the tournament.
        shares, best_first = self.rng.beta(1, self.random.randint(2, len(population)), count), ranked(population)
        return [best_first[int(share * len(population)) % len(population)] for share in shares.tolist()]

    def _assignments(self) -> Array:
        """Kacem's approach by localization. A machine's load begins at the time when it is free."""
        count, free = self.settings.population, self.tables.first_statuses["free"]
        durations = np.where(self.tables.durations > 0, self.tables.durations, NEVER)
        machines = np.full((count, self.size), NONE, np.int32)
        by_minimum = round(_GLOBAL_MINIMUM_SHARE * count)
        for row in machines[:by_minimum]:
            shuffled = self.rng.permutation(self.size)  # breaks ties
            queues = np.ascontiguousarray(shuffled[durations[shuffled].argsort(axis=0, kind="stable")].T)
            assign_global_minimum(durations, queues, np.zeros(len(free), np.int64), free.copy(), row)
        rest = count - by_minimum
        task_orders = self.rng.random((rest, len(self.tables.jobs))).take(self._jobs, 1).argsort(kind="stable")
        machine_orders = self.rng.random((rest, len(free))).argsort()
        assign_in_turn(durations, task_orders, machine_orders, np.tile(free, (rest, 1)), machines[by_minimum:])
        return machines

    def _sequences(self, machines: Array) -> Array:
        """Each rule takes the job with the most of something left, which sorts the tasks by what is left from them on.

        With exponential amounts, every unfinished job is as likely to be next as any other.
        """
        count = len(machines)
        rules = (self.rng.permutation(count)[:, None] + 0.5) / count
        work = self.tables.durations[np.arange(self.size), machines]
        amounts = np.where(rules < _RANDOM_SHARE + _MOST_WORK_SHARE, work, 1)
        is_random = rules[:, 0] < _RANDOM_SHARE
        amounts[is_random] = 1 + self.rng.exponential(1e6, (is_random.sum(), self.size))
        totals, jobs = amounts.cumsum(axis=1), self.tables.jobs[self._jobs]
        left = totals[:, jobs["end_task"] - 1] - totals + amounts
        elapsed = totals - (totals - amounts)[:, jobs["first_task"]]
        return np.lexsort((self.rng.random(left.shape), np.where(is_random[:, None], elapsed, -left)))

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

_GLOBAL_MINIMUM_SHARE = 0.1  # of the first assignments; the rest take the jobs and the machines in a random order

# The rules for the first sequences. The rest go by the most operations remaining.
_RANDOM_SHARE = 0.2
_MOST_WORK_SHARE = 0.4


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
        # In the order in which `breed_pairs` numbers the operators. What is left of 1 is the chance of a plain copy.
        operator_chances = [settings.crossover / 2] * 2 + [settings.mutation / 2] * 2
        self._operator_wheel = np.cumsum(operator_chances)
        self._rank_wheel = list(accumulate(range(settings.population, 0, -1)))
        self._jobs = self.tables.tasks["job"].astype(np.int64)

    def first(self) -> Array:
        machines = self._first_assignments()
        return np.stack([self._first_sequences(machines), machines], axis=1).astype(np.int32)

    def breed(self, population: Population) -> Array:
        pairs = (len(population) + 1) // 2
        parents = genes_of(self._select(population, 2 * pairs))
        draws = self.rng.random((pairs, 5))  # two for each child, and one for the operator
        operators = self._operator_wheel.searchsorted(draws[:, 4], "right")
        children = parents.copy()
        breed_pairs(self.tables.tasks, self.tables.options, parents, operators, draws, children)
        return children[: len(population)]

    def decode(self, genes: Array) -> Sequencing:
        return Sequencing.of(genes[:, ORDER], genes[:, MACHINE])

    def replace(self, parents: Population, children: Population) -> Population:
        """Keep the children, of whom the worst make way for any better ones among the elite."""
        elite = ranked(parents)[: round(self.settings.elite * len(parents))]
        return ranked(children + elite)[: len(parents)]

    def _select(self, population: Population, count: int) -> Population:
        selection = self.random.choice(SELECTIONS) if self.settings.selection == "mixed" else self.settings.selection
        if selection == "binary-tournament":
            return list(self.tools.selTournament(population, count, 2))
        best_first = ranked(population)
        if selection == "linear-ranking":
            return self.random.choices(best_first, cum_weights=self._rank_wheel, k=count)
        # The least of n uniform draws is Beta(1, n), so a winner's rank is drawn without holding the tournament.
        tournament_size = self.random.randint(2, len(population))
        quantiles = self.rng.beta(1, tournament_size, count)
        return [best_first[int(quantile * len(population)) % len(population)] for quantile in quantiles.tolist()]

    def _first_assignments(self) -> Array:
        """Return machines by genome and task, by Kacem's approach by localization.

        Each task goes where its duration plus the machine's load is least. A load begins when the machine is free.
        """
        free = self.tables.first_statuses["free"]
        durations = np.where(self.tables.durations > 0, self.tables.durations, NEVER)
        machines = np.full((self.settings.population, self.task_count), NONE, np.int32)

        by_minimum = round(_GLOBAL_MINIMUM_SHARE * len(machines))
        for assignment in machines[:by_minimum]:
            shuffled = self.rng.permutation(self.task_count)  # breaks ties
            queues = np.ascontiguousarray(shuffled[durations[shuffled].argsort(axis=0, kind="stable")].T)
            assign_global_minimum(durations, queues, np.zeros(len(free), np.int64), free.copy(), assignment)

        in_turn = len(machines) - by_minimum
        job_keys = self.rng.random((in_turn, len(self.tables.jobs)))
        task_orders = job_keys.take(self._jobs, axis=1).argsort(kind="stable")
        machine_orders = self.rng.random((in_turn, len(free))).argsort()
        assign_in_turn(durations, task_orders, machine_orders, np.tile(free, (in_turn, 1)), machines[by_minimum:])
        return machines

    def _first_sequences(self, machines: Array) -> Array:
        """Return an order of the tasks for each assignment, by one of three dispatching rules.

        Two rules take the job with the most work or the most operations remaining. That is the same as to sort the
        tasks by the amount that remains from them on. The third takes a random job: with exponential amounts, and the
        tasks sorted by the amount up to them, each unfinished job is as likely to be next as any other.
        """
        count = len(machines)
        rule_draws = (self.rng.permutation(count) + 0.5) / count
        is_random = rule_draws < _RANDOM_SHARE
        counts_work = rule_draws < _RANDOM_SHARE + _MOST_WORK_SHARE
        work = self.tables.durations[np.arange(self.task_count), machines]
        amounts = np.where(counts_work[:, None], work, 1)
        amounts[is_random] = 1 + self.rng.exponential(1e6, (is_random.sum(), self.task_count))

        jobs = self.tables.jobs[self._jobs]
        totals = amounts.cumsum(axis=1)
        totals_before = totals - amounts
        remaining = totals[:, jobs["end_task"] - 1] - totals_before
        elapsed = totals - totals_before[:, jobs["first_task"]]
        tie_breakers = self.rng.random(remaining.shape)
        return np.lexsort((tie_breakers, np.where(is_random[:, None], elapsed, -remaining)))

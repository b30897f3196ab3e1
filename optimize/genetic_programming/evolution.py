"""The search for formulas: evolve them on training cases, then choose and shorten the winner on validation cases.

A single case says little about a rule. So each generation meets other cases, and its best children are blended into one
*leader*, from which all of the next are bred. That learns several times as fast as keeping a population of parents.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...model import Phase, Policy
from ...sim.timing.tables import INFEASIBLE, Array
from ..genetic_algorithm import Evolution, Individual
from .breeding import Breeder
from .cases import Cases
from .decision_sample import DecisionSample, choices_in
from .racing import Racer
from .weighted_sums import Genome, shorter, size, text_of

# These were set with benchmarks/evolved_rules.py.
_PARENTS, _CHILDREN = 8, 32
_FIRST_STEP, _LAST_STEP = 0.6, 0.25  # of a weight, as a share of itself
# The share of the budget in which only the usual terms are weighed. A few books can teach little beyond that.
_BROAD_SHARE, _BROAD_SHARE_FOR_BOOKS = 0.15, 0.8
_FIRST_TASKS, _LAST_TASKS = 3_500, 10_000  # in a generation's cases: the differences to be told apart shrink
_FIRST_CASES, _LAST_CASES = 2, 5  # but at least so many
_MOST_CASES, _COPIES = 40, 120  # of a generation; and of books in all, which come round again
_PRICE_OF_A_NODE = 0.0001  # as a share of the objective
_TOLERATED_LOSS = 0.002  # of the winner, for being shorter
_FINALISTS = 8  # leaders, most of them late ones
_AVERAGED_SHARES = 0.1, 0.2, 0.35, 0.5  # of the leaders, the latest, whose mean is a finalist too
_GRACE_SECONDS = 2  # beyond the time limit, in which the winner is still shortened
_SAMPLED_CASES = 5  # for `DecisionSample`


class FormulaEvolution(Evolution[Genome]):
    """Evolves a formula for each of the `groups` of stages. Where there is nothing to choose, `named` stays.

    An individual's value is its rank, since generations meet different cases.
    """

    def __init__(self, racer: Racer, training: Cases, named: Policy, groups: Sequence[Sequence[int]]) -> None:
        super().__init__(racer.search)
        self._racer, self._training, self._named, self._next_case = racer, training, named, 0
        self._groups: list[list[str]] = []
        self._breeders: list[Breeder] = []
        self._leaders: list[Genome] = []
        self._best_parents: list[Genome] = []  # of the first and of the latest generation, which a blend may spoil
        self._are_books = all(source.is_book for source in training.sources)
        self._broad_share, self._broad_leaders = _BROAD_SHARE_FOR_BOOKS if self._are_books else _BROAD_SHARE, 0
        self.lead = 1.0  # the latest leader's objective, as a share of the named rule's on the same cases
        stages, sampled = self.search.problem.shop.stages, range(min(len(training.sources), _SAMPLED_CASES))
        runs = [(case.tables, case.policy_slots(named)) for case in map(training.case, sampled)]
        for group in groups:
            choices = [choice for run in runs for choice in choices_in(*run, group, self.search.rng)]
            if (
                choices
                and (breeder := Breeder(DecisionSample(choices), self.search.problem.goal, self.random)).starts()
            ):
                self._groups.append([stages[stage].name for stage in group])
                self._breeders.append(breeder)

    @property
    def has_choices(self) -> bool:
        return bool(self._breeders)

    def first(self) -> list[Genome]:
        starts = [breeder.starts() for breeder in self._breeders]
        genomes = [tuple(own[n % len(own)] for own in starts) for n in range(max(map(len, starts)))]
        mixed = [tuple(map(self.random.choice, starts)) for _ in range(_CHILDREN)]
        return _distinct([*genomes, *mixed])

    def breed(self, population: list[Individual[Genome]]) -> list[Genome]:
        return _distinct(child for _ in range(_CHILDREN // 2) for child in self._compileds(self._leaders[-1]))

    def evaluate(self, genes: Sequence[Genome]) -> list[float]:
        """Race them, and blend the best into the next leader."""
        numbers = self._next_cases()
        order = self._racer.race(self._training, list(map(self._policy, genes)), numbers, _prices(genes)).order
        parents = [genes[position] for position in order[:_PARENTS]]
        parts = [math.log((len(parents) + 0.5) / rank) for rank in range(1, len(parents) + 1)]
        leader = self._blend(parents, parts)
        self._leaders.append(leader)
        self._best_parents[1:] = parents[:1]
        self._broad_leaders += self.search.spent < self._broad_share
        own, named = self._training.scores(self.search, [self._policy(leader), self._named], numbers[:10]).T
        both = np.maximum(own, named) < INFEASIBLE
        self.lead = float(own[both].sum() / total) if (total := named[both].sum()) else 1.0
        return [float(rank) for rank in np.argsort(order)]

    def replace(self, _: list[Individual[Genome]], children: list[Individual[Genome]]) -> list[Individual[Genome]]:
        return children

    def winner(self, validation: Cases, numbers: Sequence[int], time_limit: float) -> Policy:
        """The finalist that does best on these cases, made as short as it can be at next to no loss."""
        leaders = self._leaders
        ages = np.geomspace(1, len(leaders), _FINALISTS).round().astype(int)
        finalists = [*(leaders[-age] for age in ages), *self._best_parents]
        for end in (self._broad_leaders, len(leaders)):  # a mean of leaders has less of any one generation's luck
            runs = (leaders[end - math.ceil(share * end) : end] for share in _AVERAGED_SHARES)
            finalists += [self._blend(run, [1] * len(run)) for run in runs if run]
        finalists = _distinct(finalists)
        race = self._racer.race(validation, list(map(self._policy, finalists)), numbers, _prices(finalists))
        best, most_loss = finalists[race.order[0]], race.losses[race.order[0]] * (1 + _TOLERATED_LOSS)
        while self.search.seconds < time_limit + _GRACE_SECONDS and (others := self._shorter(best)):
            race = self._racer.race(validation, list(map(self._policy, others)), numbers, _prices(others))
            if race.losses[race.order[0]] > most_loss:
                break
            best = others[race.order[0]]
        return self._policy(best)

    def _policy(self, genome: Genome) -> Policy:
        rules = {name: text for group, text in zip(self._groups, map(text_of, genome), strict=True) for name in group}
        return Policy([Phase(0, {**self._named.phases[0].rules, **rules})])

    def _blend(self, genomes: Sequence[Genome], parts: Sequence[float]) -> Genome:
        by_group = zip(self._breeders, zip(*genomes, strict=True), strict=True)
        return tuple(breeder.blend(formulas, parts) for breeder, formulas in by_group)

    def _compileds(self, genome: Genome) -> Iterable[Genome]:
        step, is_broad = self._between(_FIRST_STEP, _LAST_STEP), self.search.spent < self._broad_share
        pairs = (
            breeder.compileds(formula, step, is_broad) for breeder, formula in zip(self._breeders, genome, strict=True)
        )
        return zip(*pairs, strict=True)

    def _next_cases(self) -> Sequence[int]:
        training, first = self._training, self._next_case
        by_tasks = min(self._between(_FIRST_TASKS, _LAST_TASKS) / training.tasks, _MOST_CASES)
        self._next_case += round(max(by_tasks, self._between(_FIRST_CASES, _LAST_CASES)))
        if not self._are_books:
            return range(first, self._next_case)
        copies = training.count(math.inf, 1, min(max(training.most_kept, _MOST_CASES), _COPIES))
        return self.random.sample(range(copies), self._next_case - first)

    def _between(self, first: float, last: float) -> float:
        """A setting that changes over the search."""
        return first + (last - first) * self.search.spent

    def _shorter(self, genome: Genome) -> list[Genome]:
        return _distinct(
            (*genome[:group], formula, *genome[group + 1 :])
            for group, breeder in enumerate(self._breeders)
            for formula in shorter(genome[group], breeder.choices)
            if size(formula) < size(genome[group])
        )


def _distinct(genomes: Iterable[Genome]) -> list[Genome]:
    return list({tuple(map(text_of, genome)): genome for genome in genomes}.values())


def _prices(genomes: Sequence[Genome]) -> Array:
    return _PRICE_OF_A_NODE * np.array([sum(map(size, genome)) for genome in genomes])

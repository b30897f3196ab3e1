"""The search for formulas: evolve them on training cases, then choose and shorten the winner on validation cases.

A single case says little about a rule. So each generation meets other cases, and its best children are blended into one
*leader*, from which all of the next are bred. That learns several times as fast as keeping a population of parents.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...model import Phase, Policy
from ...sim.plans import INFEASIBLE, Array
from ..genetic_algorithm import Evolution, Individual
from .breeding import Breeder
from .cases import Cases
from .choices import Choices, choices_in
from .judging import Judge
from .sums import Genome, shorter, size, text_of

# These were set with benchmarks/evolved_rules.py.
_PARENTS, _CHILDREN = 8, 32
_FIRST_STEP, _LAST_STEP = 0.6, 0.25  # of a weight, as a share of itself
_FIRST_TASKS, _LAST_TASKS = 3_500, 10_000  # in a generation's cases: the differences to be told apart shrink
_FIRST_CASES, _LAST_CASES = 2, 5  # but at least so many
_MOST_CASES, _COPIES = 40, 120  # of a generation; and of books in all, which come round again
_PRICE_OF_A_NODE = 0.0001  # as a share of the objective
_TOLERATED_LOSS = 0.002  # of the winner, for being shorter
_FINALISTS = 12  # leaders, most of them late ones; each brings its best parent
_GRACE_SECONDS = 2  # beyond the time limit, in which the winner is still shortened
_SAMPLED_CASES = 5  # for `Choices`


class FormulaEvolution(Evolution[Genome]):
    """Evolves a formula for each of the `groups` of stages. Where there is nothing to choose, `named` stays.

    An individual's value is its rank, since generations meet different cases.
    """

    def __init__(self, judge: Judge, training: Cases, named: Policy, groups: Sequence[Sequence[int]]) -> None:
        super().__init__(judge.search)
        self._judge, self._training, self._named, self._next_case = judge, training, named, 0
        self._groups: list[list[str]] = []
        self._breeders: list[Breeder] = []
        self._leaders: list[tuple[Genome, Genome]] = []  # each with its best parent
        self.lead = 1.0  # the latest leader's objective, as a share of the named rule's on the same cases
        stages, sampled = self.search.problem.shop.stages, range(min(len(training.sources), _SAMPLED_CASES))
        runs = [(case.tables, case.policy_slots(named)) for case in map(training.case, sampled)]
        for group in groups:
            choices = [choice for run in runs for choice in choices_in(*run, group, self.search.rng)]
            if choices and (breeder := Breeder(Choices(choices), self.search.problem.goal, self.random)).starts():
                self._groups.append([stages[stage].name for stage in group])
                self._breeders.append(breeder)

    @property
    def has_choices(self) -> bool:
        return bool(self._breeders)

    def first(self) -> list[Genome]:
        starts = [breeder.starts() for breeder in self._breeders]
        genomes = [tuple(own[n % len(own)] for own in starts) for n in range(max(map(len, starts)))]
        mixed = [self._child(tuple(map(self.random.choice, starts))) for _ in range(_CHILDREN)]
        return _distinct([*genomes, *mixed])

    def breed(self, population: list[Individual[Genome]]) -> list[Genome]:
        return _distinct(self._child(self._leaders[-1][0]) for _ in range(_CHILDREN))

    def evaluate(self, genes: Sequence[Genome]) -> list[float]:
        """Race them, and blend the best into the next leader."""
        numbers = self._next_cases()
        order = self._judge.race(self._training, list(map(self._policy, genes)), numbers, _prices(genes)).order
        parents = [genes[position] for position in order[:_PARENTS]]
        parts = [math.log((len(parents) + 0.5) / rank) for rank in range(1, len(parents) + 1)]
        leader = tuple(b.blend(own, parts) for b, own in zip(self._breeders, zip(*parents, strict=True), strict=True))
        self._leaders.append((leader, parents[0]))
        own, named = self._training.scores(self.search, [self._policy(leader), self._named], numbers[:10]).T
        both = np.maximum(own, named) < INFEASIBLE
        self.lead = float(own[both].sum() / total) if (total := named[both].sum()) else 1.0
        return [float(rank) for rank in np.argsort(order)]

    def replace(self, _: list[Individual[Genome]], children: list[Individual[Genome]]) -> list[Individual[Genome]]:
        return children

    def winner(self, validation: Cases, numbers: Sequence[int], time_limit: float) -> Policy:
        """The finalist that does best on these cases, made as short as it can be at next to no loss."""
        ages = np.geomspace(1, len(self._leaders), _FINALISTS).round().astype(int)
        finalists = _distinct(genome for age in ages for genome in self._leaders[-age])
        race = self._judge.race(validation, list(map(self._policy, finalists)), numbers, _prices(finalists))
        best, most_loss = finalists[race.order[0]], race.losses[race.order[0]] * (1 + _TOLERATED_LOSS)
        while self.search.seconds < time_limit + _GRACE_SECONDS and (others := self._shorter(best)):
            race = self._judge.race(validation, list(map(self._policy, others)), numbers, _prices(others))
            if race.losses[race.order[0]] > most_loss:
                break
            best = others[race.order[0]]
        return self._policy(best)

    def _policy(self, genome: Genome) -> Policy:
        rules = {name: text for group, text in zip(self._groups, map(text_of, genome), strict=True) for name in group}
        return Policy([Phase(0, {**self._named.phases[0].rules, **rules})])

    def _child(self, genome: Genome) -> Genome:
        step = self._between(_FIRST_STEP, _LAST_STEP)
        return tuple(breeder.child(formula, step) for breeder, formula in zip(self._breeders, genome, strict=True))

    def _next_cases(self) -> Sequence[int]:
        training, first = self._training, self._next_case
        by_tasks = min(self._between(_FIRST_TASKS, _LAST_TASKS) / training.tasks, _MOST_CASES)
        self._next_case += round(max(by_tasks, self._between(_FIRST_CASES, _LAST_CASES)))
        if not all(source.is_book for source in training.sources):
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

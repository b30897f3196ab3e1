"""The search for formulas: evolve them on training cases, then choose and shorten the winner on validation cases.

A single case says little about a rule. So each generation meets other cases, and its best children are averaged into
one *leader*, from which all of the next are bred: an evolution strategy with weighted recombination and mirrored
mutations. That learns several times as fast as keeping a population of parents. In a first, *linear* phase only the
weights of the usual terms change. After it, the terms themselves evolve too.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...model import Phase, Policy
from ...sim.timing.tables import INFEASIBLE
from ..genetic_algorithm import Evolution, Individual
from .breeding import Breeder
from .cases import Cases
from .decision_sample import DecisionSample, RecordedRun
from .racing import Race, Racer
from .weighted_sums import Genome, shorter_variants, size, text_of

# These were set with benchmarks/evolved_rules.py. A pair is a value at the start of the search, and one at its end.
_PARENTS = 8
_CHILDREN = 32
_STEP = (0.6, 0.25)  # of a weight, as a share of itself
_TASKS_PER_GENERATION = (3_500, 10_000)  # in its cases: the differences to be told apart shrink
_LEAST_CASES_PER_GENERATION = (2, 5)
_MOST_CASES_PER_GENERATION = 40
_MOST_COPIES = 120  # of order books in all, which come round again
_LINEAR_SHARE = 0.15  # of the budget
_LINEAR_SHARE_FOR_BOOKS = 0.8  # a few books can teach little beyond the weights of the usual terms
_PENALTY_PER_NODE = 0.0001  # as a share of the objective
_TOLERATED_LOSS = 0.002  # of the winner, for being shorter
_FINALISTS = 8  # leaders, most of them late ones
_AVERAGED_SHARES = (0.1, 0.2, 0.35, 0.5)  # of the leaders, the latest, whose mean is a finalist too
_GRACE_SECONDS = 2  # beyond the time limit, in which the winner is still shortened
_SAMPLED_CASES = 5  # for a `DecisionSample`
_REPORTED_CASES = 10  # on which `lead` is measured


class FormulaEvolution(Evolution[Genome]):
    """Evolves a formula for each of the `groups` of stages. Where there is nothing to choose, the `named` rule stays.

    An individual's value is its rank, since generations meet different cases. `lead` is the latest leader's objective,
    as a share of the named rule's on the same cases.
    """

    def __init__(self, racer: Racer, training: Cases, named: Policy, groups: Sequence[Sequence[int]]) -> None:
        super().__init__(racer.search)
        self.lead = 1.0
        self._racer = racer
        self._training = training
        self._named = named
        self._next_case = 0
        self._are_books = all(source.is_book for source in training.sources)
        self._leaders: list[Genome] = []
        self._linear_leader_count = 0
        self._best_parents: list[Genome] = []  # of the first and of the latest generation, which a mean may spoil
        self._groups: list[list[str]] = []  # the names of each breeder's stages
        self._breeders: list[Breeder] = []
        self._add_breeders(groups)

    def _add_breeders(self, groups: Sequence[Sequence[int]]) -> None:
        """Add one for each group of stages that has to choose between different jobs under the named rule."""
        problem = self.search.problem
        cases = map(self._training.case, range(min(len(self._training.sources), _SAMPLED_CASES)))
        runs = [RecordedRun(case.tables, case.policy_slots(self._named)) for case in cases]
        for group in groups:
            decisions = [decision for run in runs for decision in run.sample_decisions(group, self.search.rng)]
            if not decisions:
                continue
            breeder = Breeder(DecisionSample(decisions), problem.goal, self.random)
            if breeder.initial_formulas():
                self._groups.append([problem.shop.stages[stage].name for stage in group])
                self._breeders.append(breeder)

    @property
    def has_choices(self) -> bool:
        return bool(self._breeders)

    @property
    def _is_linear_phase(self) -> bool:
        return self.search.spent < (_LINEAR_SHARE_FOR_BOOKS if self._are_books else _LINEAR_SHARE)

    def first(self) -> list[Genome]:
        """Return genomes in which each initial formula comes at least once, and random mixtures of them."""
        by_group = [breeder.initial_formulas() for breeder in self._breeders]
        longest = max(map(len, by_group))
        in_turn = [tuple(formulas[index % len(formulas)] for formulas in by_group) for index in range(longest)]
        mixed = [tuple(map(self.random.choice, by_group)) for _ in range(_CHILDREN)]
        return _distinct([*in_turn, *mixed])

    def breed(self, population: list[Individual[Genome]]) -> list[Genome]:
        leader = self._leaders[-1]
        return _distinct(child for _ in range(_CHILDREN // 2) for child in self._mirrored_children(leader))

    def evaluate(self, genes: Sequence[Genome]) -> list[float]:
        """Race the genomes on new cases, average the best into the next leader, and return their ranks."""
        numbers = self._next_cases()
        order = self._race(genes, self._training, numbers).order
        parents = [genes[position] for position in order[:_PARENTS]]
        portions = [math.log((len(parents) + 0.5) / rank) for rank in range(1, len(parents) + 1)]
        leader = self._recombine(parents, portions)
        self._leaders.append(leader)
        self._best_parents[1:] = parents[:1]
        if self._is_linear_phase:
            self._linear_leader_count += 1
        self.lead = self._share_of_named(leader, numbers[:_REPORTED_CASES])
        return [float(rank) for rank in np.argsort(order)]

    def replace(self, _: list[Individual[Genome]], children: list[Individual[Genome]]) -> list[Individual[Genome]]:
        return children

    def winner(self, validation: Cases, numbers: Sequence[int], time_limit: float) -> Policy:
        """Return the finalist that does best on these cases, made as short as it can be at next to no loss."""
        finalists = self._finalists()
        race = self._race(finalists, validation, numbers)
        best = finalists[race.order[0]]
        most_loss = race.losses[race.order[0]] * (1 + _TOLERATED_LOSS)
        while self.search.seconds < time_limit + _GRACE_SECONDS:
            variants = self._shorter_variants(best)
            if not variants:
                break
            race = self._race(variants, validation, numbers)
            if race.losses[race.order[0]] > most_loss:
                break
            best = variants[race.order[0]]
        return self._policy(best)

    def _finalists(self) -> list[Genome]:
        """Return some leaders, the best parents, and means of the last leaders of each phase, which have less luck."""
        leaders = self._leaders
        ages = np.geomspace(1, len(leaders), _FINALISTS).round().astype(int)
        finalists = [*(leaders[-age] for age in ages), *self._best_parents]
        for end in (self._linear_leader_count, len(leaders)):
            for share in _AVERAGED_SHARES:
                averaged = leaders[end - math.ceil(share * end) : end]
                if averaged:
                    finalists.append(self._recombine(averaged, [1] * len(averaged)))
        return _distinct(finalists)

    def _race(self, genomes: Sequence[Genome], cases: Cases, numbers: Sequence[int]) -> Race:
        penalties = _PENALTY_PER_NODE * np.array([sum(map(size, genome)) for genome in genomes])
        return self._racer.race(cases, list(map(self._policy, genomes)), numbers, penalties)

    def _share_of_named(self, genome: Genome, numbers: Sequence[int]) -> float:
        """Return the genome's objective over the named rule's, on the training cases for which both are feasible."""
        scores, named_scores = self._training.scores(self.search, [self._policy(genome), self._named], numbers).T
        are_feasible = np.maximum(scores, named_scores) < INFEASIBLE
        named_total = named_scores[are_feasible].sum()
        return float(scores[are_feasible].sum() / named_total) if named_total else 1.0

    def _policy(self, genome: Genome) -> Policy:
        rules = dict(self._named.phases[0].rules)
        for stages, formula in zip(self._groups, genome, strict=True):
            rules.update(dict.fromkeys(stages, text_of(formula)))
        return Policy([Phase(0, rules)])

    def _recombine(self, genomes: Sequence[Genome], portions: Sequence[float]) -> Genome:
        by_group = zip(self._breeders, zip(*genomes, strict=True), strict=True)
        return tuple(breeder.recombine(formulas, portions) for breeder, formulas in by_group)

    def _mirrored_children(self, genome: Genome) -> Iterable[Genome]:
        step = self._interpolated(*_STEP)
        is_linear_phase = self._is_linear_phase
        pairs_by_group = [
            breeder.mirrored_children(formula, step, is_linear_phase)
            for breeder, formula in zip(self._breeders, genome, strict=True)
        ]
        return zip(*pairs_by_group, strict=True)

    def _next_cases(self) -> Sequence[int]:
        """Return the numbers of a generation's cases: fresh replications, or some of the copies of the books."""
        training = self._training
        by_tasks = min(self._interpolated(*_TASKS_PER_GENERATION) / training.tasks, _MOST_CASES_PER_GENERATION)
        count = round(max(by_tasks, self._interpolated(*_LEAST_CASES_PER_GENERATION)))
        if self._are_books:
            most_copies = min(max(training.most_kept, _MOST_CASES_PER_GENERATION), _MOST_COPIES)
            return self.random.sample(range(training.count(math.inf, 1, most_copies)), count)
        self._next_case += count
        return range(self._next_case - count, self._next_case)

    def _interpolated(self, first: float, last: float) -> float:
        """Return the present value of a setting that changes evenly over the search."""
        return first + (last - first) * self.search.spent

    def _shorter_variants(self, genome: Genome) -> list[Genome]:
        return _distinct(
            (*genome[:group], variant, *genome[group + 1 :])
            for group, breeder in enumerate(self._breeders)
            for variant in shorter_variants(genome[group], breeder.sample)
            if size(variant) < size(genome[group])
        )


def _distinct(genomes: Iterable[Genome]) -> list[Genome]:
    """Return one of the genomes for each way in which they are written."""
    return list({tuple(map(text_of, genome)): genome for genome in genomes}.values())

"""Which of several policies does best on a set of cases, found with as few runs as will do."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import Policy
from ...sim.timing.tables import INFEASIBLE, Array
from ..search import Search
from .cases import Cases, CaseSource

_FAILURE_PENALTY = 100  # a case without a feasible schedule counts as so many ordinary ones
_LEAST_SURVIVORS = 3


class Race(NamedTuple):
    """The positions of the policies, the best first, and the mean loss of each on the cases that it has run."""

    order: list[int]
    losses: Array


class Racer:
    """Compares policies by their *loss*: the objective as a multiple of what is typical for the case's problem.

    For an order book, a loss above 1 grows only by its logarithm. Otherwise a few copies that no rule can finish in
    time would decide.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self._typical_scores: dict[CaseSource, float] = {}

    def race(self, cases: Cases, policies: Sequence[Policy], numbers: Sequence[int], penalties: Array = 0) -> Race:
        """Rank the policies by successive halving, on the cases with these numbers.

        All run on a fifth of the cases, the better half on up to a half, and the best quarter on all. Most policies
        are plainly bad, and so cost little. `penalties` are added to their losses for the ranking.
        """
        rounds = ((len(numbers) // 5, 1), (len(numbers) // 2, 1 / 2), (len(numbers), 1 / 4))
        running = np.arange(len(policies))
        dropped: list[int] = []
        totals = np.zeros(len(policies))
        losses = np.zeros(len(policies))
        cases_done = 0
        for case_count, surviving_share in rounds:
            if case_count <= cases_done:
                continue
            if cases_done:
                survivors = max(_LEAST_SURVIVORS, math.ceil(surviving_share * len(policies)))
                dropped = [*running[survivors:], *dropped]
                running = running[:survivors]
            new_numbers = numbers[cases_done:case_count]
            scores = cases.scores(self.search, [policies[position] for position in running.tolist()], new_numbers)
            totals[running] += self.as_losses(cases, scores, new_numbers).sum(axis=0)
            losses[running] = totals[running] / case_count
            cases_done = case_count
            running = running[np.lexsort((running, (losses + penalties)[running]))]
        return Race([*running, *dropped], losses)

    def as_losses(self, cases: Cases, scores: Array, numbers: Sequence[int]) -> Array:
        """Return the losses for scores by case and policy."""
        losses = np.zeros(scores.shape)
        for row, number in enumerate(numbers):
            source, _ = cases.origin(number)
            losses[row] = self._losses_on_one_case(source, scores[row])
        return losses

    def _losses_on_one_case(self, source: CaseSource, scores: Array) -> Array:
        """What is typical for a problem is set by its first case: the lower quartile of the scores above 0."""
        is_feasible = scores < INFEASIBLE
        positive = scores[is_feasible & (scores > 0)]
        if source not in self._typical_scores and len(positive):
            self._typical_scores[source] = float(np.quantile(positive, 0.25))
        losses = np.where(is_feasible, scores / self._typical_scores.get(source, 1), 0)
        if source.is_book:
            losses = np.where(losses > 1, 1 + np.log(np.maximum(losses, 1)), losses)
        losses[~is_feasible] = losses.max() + _FAILURE_PENALTY
        return losses

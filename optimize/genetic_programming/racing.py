"""Which of several policies does best on a set of cases, found with as few runs as will do."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import Policy
from ...sim.timing.tables import INFEASIBLE, Array
from ..search import Search
from .cases import Cases, CaseSource

_PRICE_OF_FAILURE = 100  # a case without a feasible schedule counts as so many ordinary ones


class Race(NamedTuple):
    """Positions of policies, the best first, and the mean loss of each on the cases that it has run."""

    order: list[int]
    losses: Array


class Racer:
    """Compares policies by their *loss*: the objective in units of what is usual for the case's problem.

    For a book, it grows only by its logarithm beyond that, or a few copies that nobody can finish in time would decide.
    """

    def __init__(self, search: Search) -> None:
        self.search, self._usual = search, dict[CaseSource, float]()

    def losses(self, cases: Cases, policies: Sequence[Policy], numbers: Sequence[int]) -> Array:
        """By case and policy."""
        return self.as_losses(cases, cases.scores(self.search, policies, numbers), numbers)

    def as_losses(self, cases: Cases, scores: Array, numbers: Sequence[int]) -> Array:
        """What is usual for a problem is set by its first case: the lower quartile of the scores above 0."""
        losses = np.zeros(scores.shape)
        for number, row, loss in zip(numbers, scores, losses, strict=True):
            source, is_feasible = cases.origin(number)[0], row < INFEASIBLE
            if source not in self._usual and len(proper := row[is_feasible & (row > 0)]):
                self._usual[source] = float(np.quantile(proper, 0.25))
            loss[:] = np.where(is_feasible, row / self._usual.get(source, 1), 0)
            if source.is_book:
                loss[:] = np.where(loss > 1, 1 + np.log(np.maximum(loss, 1)), loss)
            loss[~is_feasible] = loss.max() + _PRICE_OF_FAILURE
        return losses

    def race(self, cases: Cases, policies: Sequence[Policy], numbers: Sequence[int], prices: Array = 0) -> Race:
        """All run on a fifth of the cases, the better half on up to a half, and the best quarter on all.

        Most policies are plainly bad, and so cost little. `prices` are added to their losses.
        """
        running, dropped, totals = np.arange(len(policies)), list[int](), np.zeros(len(policies))
        losses, done = np.zeros(len(policies)), 0
        for end, share in ((len(numbers) // 5, 1), (len(numbers) // 2, 1 / 2), (len(numbers), 1 / 4)):
            if end > done:
                count = max(3, math.ceil(share * len(policies))) if done else len(policies)
                running, dropped = running[:count], [*running[count:], *dropped]
                totals[running] += self.losses(cases, [policies[n] for n in running.tolist()], numbers[done:end]).sum(
                    axis=0
                )
                losses[running], done = totals[running] / end, end
                running = running[np.lexsort((running, (losses + prices)[running]))]
        return Race([*running, *dropped], losses)

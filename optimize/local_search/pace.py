"""How a budget is cut into batches of moves, between which the threads of a search meet."""

import math
from typing import NamedTuple

from ..search import Budget, Search

# Work is counted in tasks placed in a plain shop, not in seconds, so that a search by generations repeats exactly.
# This rate only sizes the parts of a search.
_WORK_PER_SECOND = 30_000_000
_WORK_PER_BATCH = 200_000
_LEAST_BATCHES = 50
_CHAINS_THAT_REPEAT = 4  # a search by generations must not depend on the number of workers


class Pace(NamedTuple):
    """A batch ends after so much `work` or so many `moves`. Each of the `chains` has about `total_moves` in all."""

    chains: int
    work: int
    moves: int
    total_moves: float


def pace_of(budget: Budget, workers: int, tasks: int) -> Pace:
    chains = workers if budget.generations is None else _CHAINS_THAT_REPEAT
    work = max(_WORK_PER_BATCH, 30 * tasks)
    total_work = math.inf
    if budget.generations is not None:
        total_work = budget.generations * work
    if budget.time_limit is not None:
        total_work = min(total_work, budget.time_limit * _WORK_PER_SECOND)
    if budget.generations is None and budget.time_limit is not None:
        work = min(work, int(total_work / _LEAST_BATCHES) + 1)
    moves = 2**40
    total_moves = 2 * total_work / tasks  # a move places half of the tasks anew
    if budget.evaluations is not None:
        total_moves = min(total_moves, budget.evaluations / chains)
        moves = int(total_moves / 8) + 1
    return Pace(chains, work, moves, total_moves)


class Countdown:
    """The progress of a run, from 0 to 1, that ends after `moves` or once the share `until` of the budget is spent."""

    def __init__(self, search: Search, moves: float, until: float) -> None:
        self._search = search
        self._moves = moves
        self._began = search.spent
        self._until = until
        self._done = 0
        self.progress = 0.0

    def count(self, moves: int) -> None:
        self._done += moves
        by_budget = (self._search.spent - self._began) / max(self._until - self._began, 1e-9)
        self.progress = max(self._done / self._moves, by_budget)

    def between(self, first: float, last: float) -> float:
        """Return the present value of something that goes from `first` to `last` by equal factors."""
        return float(first * (last / first) ** self.progress)

"""What a local search offers to the memetic algorithm, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...sim.timing.tables import Sequencing
from ..search import Search
from .pace import Pace, Stride


class Run(NamedTuple):
    """One run of a local search, from `plan`, which may leave machines open and need not be feasible.

    A run from the best plan so far has `seeds` too, the warm start and the best rules' plans, and may build a start
    of its own; the run of a child has none. A run is ended once the share `until` of the budget is spent. A plan that
    `is_good`, such as the child of two good ones, has much that is worth keeping.
    """

    plan: Sequencing
    seeds: Sequence[Sequencing]
    until: float
    rng: np.random.Generator
    is_good: bool = False


class LocalSearch(ABC):
    """One kind of local search on one problem. Several of its runs go on at once, in threads.

    `moves` is about how many a run scores if it is not cut short, from which the size of the population follows.
    """

    moves: float

    def __init__(self, search: Search, pace: Pace) -> None:
        self.search, self.pace = search, pace

    @classmethod
    @abstractmethod
    def suits(cls, search: Search) -> bool:
        """Whether it may pay on this problem. Each search that does costs its compilation and a trial."""

    @abstractmethod
    def improve(self, run: Run) -> Iterator[Stride]:
        """Take strides of `pace.work`, which is read anew for each, until the run has nothing more to gain."""

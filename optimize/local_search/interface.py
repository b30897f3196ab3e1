"""What a local search offers to the memetic algorithm, and what it is given."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...sim.timing.tables import Array, Sequencing
from ..search import Search
from .pace import Pace


class Genes(NamedTuple):
    """What a member of the population passes on: by task its machine and its start, in ticks.

    They may come from a relaxed schedule, of which the search that has made it keeps `notes` for itself.
    """

    starts: Array
    machines: Array
    notes: object = None


class Run(NamedTuple):
    """One run of a local search, from `plan`, which may leave machines open and need not be feasible.

    A run from the best plan so far has `seeds` too, the warm start and the best rules' plans, and may build a start
    of its own; the run of a child has none. A run is ended once the share `until` of the budget is spent. A plan that
    `is_good`, such as the child of two good ones, has much that is worth keeping. A child has the `starts` that it has
    inherited.
    """

    plan: Sequencing
    seeds: Sequence[Sequencing]
    until: float
    rng: np.random.Generator
    is_good: bool = False
    starts: Array = None


class Batch(NamedTuple):
    """What one batch of moves did: how many it scored, and the best plan of its run so far with its objective.

    A search that also values plans which are not quite feasible may offer other `genes` than those of that plan.
    """

    moves: int
    plan: Sequencing
    value: float
    genes: Genes | None = None
    is_last: bool = False


class LocalSearch(ABC):
    """One kind of local search on one problem. Several of its runs go on at once, in threads.

    `moves` is about how many a run scores if it is not cut short, from which the size of the population follows.
    """

    moves: float

    def __init__(self, search: Search, pace: Pace) -> None:
        self.search = search
        self.pace = pace
        self.engine = search.engine.compiled

    @classmethod
    @abstractmethod
    def suits(cls, search: Search) -> bool:
        """Whether it may pay on this problem. Each search that does costs its compilation and a trial."""

    @abstractmethod
    def improve(self, run: Run) -> Iterator[Batch]:
        """Make batches of moves, each of `pace.work`, until the run has nothing more to gain."""

    def learn(self, last: Batch) -> None:  # noqa: B027  most searches have nothing to learn
        """Take note of how a run has ended. No other run goes on meanwhile."""

    def merit(self, genes: Genes, value: float) -> float:
        """Return a number by which members of the population are ranked while this search leads, the lowest first."""
        return value

    @property
    def promise(self) -> float:
        """The objective that it expects to reach, if it aims at plans which are better than those that it has found."""
        return math.inf

    def better_of(self, best: Batch, plan: Sequencing) -> Batch:
        """Return the best so far, or the plan if the engine finds it no worse.

        That is the only true value of a plan from a search whose own picture of the shop leaves something out.
        """
        value = self.engine.score(plan)
        return Batch(0, plan, value) if value <= best.value else best

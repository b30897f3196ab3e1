"""Which local search gets the next child: each that suits the shop has a trial, and the one that pays gets the time."""

import math
from collections.abc import Sequence

import numpy as np

from ...sim.plans import Sequencing
from ..search import Search
from .annealing_search import AnnealingSearch
from .balancing import Balancing
from .both_ends import BothEnds
from .iterated_greedy import IteratedGreedy
from .local_search import LocalSearch, Run
from .pace import pace_of
from .tabu import TabuSearch

LOCAL_SEARCHES: tuple[type[LocalSearch], ...] = (IteratedGreedy, BothEnds, Balancing, AnnealingSearch, TabuSearch)

_TRIAL = 0.06  # of the budget


class Chain:
    """A run under way, with the best plan that it has found."""

    def __init__(self, local: LocalSearch, run: Run) -> None:
        self.local, self.run, self._strides = local, run, local.improve(run)
        self.plan, self.value, self.has_ended = run.plan, math.inf, False

    def advance(self) -> int:
        """Take a stride, and return how many moves it has scored."""
        stride = next(self._strides, None)
        self.has_ended = stride is None or self.local.search.spent >= self.run.until
        if stride and stride.value <= self.value:
            self.plan, self.value = stride.plan, stride.value
        return stride.moves if stride else 0


class Portfolio:
    def __init__(self, search: Search) -> None:
        self._search, pace = search, pace_of(search.budget, search.workers, len(search.numbered.tasks))
        self._locals = [kind(search, pace) for kind in LOCAL_SEARCHES if kind.suits(search)]
        self._trials = self._locals * (len(self._locals) > 1)
        self._values = dict.fromkeys(self._locals, math.inf)
        self.chains = self._fresh = pace.chains
        self._total_moves = pace.chains * pace.total_moves

    @property
    def wants_best(self) -> bool:
        return self._fresh > 0

    @property
    def population(self) -> int:
        return int(np.clip((self._total_moves / self._leader.moves) ** 0.5, 2, 30))

    @property
    def _leader(self) -> LocalSearch:
        return min(self._locals, key=self._values.__getitem__)

    def start(self, plan: Sequencing, seeds: Sequence[Sequencing], rng: np.random.Generator) -> Chain:
        if self._search.spent < _TRIAL and self._trials:
            self._trials.append(self._trials.pop(0))
            return Chain(self._trials[-1], Run(plan, seeds, _TRIAL, rng))
        self._fresh -= 1
        return Chain(self._leader, Run(plan, seeds if self._fresh >= 0 else (), 1, rng))

    def credit(self, chain: Chain) -> None:
        self._values[chain.local] = min(self._values[chain.local], chain.value)

"""Which local search gets the next run: each that suits the shop has a trial, and the one that pays gets the time."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...sim.timing.tables import Sequencing
from ..search import Search
from .annealing_search import AnnealingSearch
from .balancing import Balancing
from .both_ends import BothEnds
from .graph.path_search import PathSearch
from .graph.reinsertion import Reinsertion
from .iterated_greedy import IteratedGreedy
from .local_search import LocalSearch, Run
from .pace import pace_of

LOCAL_SEARCHES: tuple[type[LocalSearch], ...] = (
    IteratedGreedy,
    BothEnds,
    Balancing,
    PathSearch,
    Reinsertion,
    AnnealingSearch,
)

_TRIAL = 0.05  # of the budget; a rival's later runs are no longer
# The leader may run so many times as long without a gain as a rival whose trial ended close to its own, or far behind.
_CLOSE_RIVAL, _FAR_RIVAL, _CLOSE = 6, 30, 0.02
_GRACE = 0.01  # of the budget, which each search is taken to have spent in vain
_LAST_WORD = 0.92  # of the budget, from which on the best rival runs


class Chain:
    """A run under way, with the best plan that it has found."""

    def __init__(self, local: LocalSearch, run: Run) -> None:
        self.local, self.run, self._strides = local, run, local.improve(run)
        self.plan, self.value, self.has_ended = run.plan, math.inf, False
        self.began, self.to_beat = local.search.spent, local.search.best

    def advance(self) -> int:
        """Take a stride, and return how many moves it has scored."""
        stride = next(self._strides, None)
        self.has_ended = stride is None or self.local.search.spent >= self.run.until
        if stride and stride.value <= self.value:
            self.plan, self.value = stride.plan, stride.value
        return stride.moves if stride else 0


class Portfolio:
    """The search whose trial ends best is the *leader*. Its rivals get short runs when it has long gained nothing.

    A search may overlook calendars and features of the plant. Where there are any, the best rival has the last word.
    """

    def __init__(self, search: Search) -> None:
        self._search, pace = search, pace_of(search.budget, search.workers, len(search.numbered.tasks))
        self._locals = [kind(search, pace) for kind in LOCAL_SEARCHES if kind.suits(search)]
        self.chains, self._total_moves = pace.chains, pace.chains * pace.total_moves
        has_rivals = len(self._locals) > 1
        trials = has_rivals * math.ceil(len(self._locals) / self.chains) * self.chains
        self._untried = [self._locals[number % len(self._locals)] for number in range(trials)]
        self._trials: list[Chain] = []
        self._outset: Sequencing | None = None
        self._values = dict.fromkeys(self._locals, math.inf)
        self._in_vain = dict.fromkeys(self._locals, _GRACE)
        self._set_out_from: dict[LocalSearch, float] = {}
        self._first_runs = self.chains
        has_more = search.numbered.features or any(machine.calendar for machine in search.numbered.machines)
        self._leader_until = _LAST_WORD if has_rivals and has_more else 1

    @property
    def population(self) -> int:
        return int(np.clip((self._total_moves / self._ranking[0].moves) ** 0.5, 2, 30))

    def start(
        self, best: Sequencing, seeds: Sequence[Sequencing], child: Callable[[], tuple[Sequencing, bool]]
    ) -> Chain:
        """The next run: from the best plan if that is new to its search, or else from a child, which may be bred."""
        search, rng, (leader, *rivals) = self._search, self._search.rng.spawn(1)[0], self._ranking
        until = min(1, search.spent + _TRIAL)
        if self._untried:  # all from the same plan, or a later one would win by what an earlier has found
            self._outset = self._outset or best
            self._trials.append(Chain(self._untried.pop(0), Run(self._outset, seeds, until, rng)))
            return self._trials[-1]
        if self._trials:  # the leader is not yet known
            local, until = leader, max(trial.run.until for trial in self._trials)
        elif search.spent >= self._leader_until:
            return Chain(rivals[0] if rivals else leader, Run(best, seeds, 1, rng, is_good=True))
        elif self._first_runs:
            self._first_runs -= 1
            return Chain(leader, Run(best, seeds, self._leader_until, rng))
        else:
            local = min(self._ranking, key=lambda local: self._in_vain[local] * self._handicap(local))
            if local is leader:
                until = self._leader_until
            elif search.best < self._set_out_from.get(local, math.inf):
                self._set_out_from[local] = search.best
                return Chain(local, Run(best, seeds, until, rng, is_good=True))
        plan, is_bred = child()
        return Chain(local, Run(plan, (), until, rng, is_good=is_bred))

    def credit(self, chain: Chain) -> None:
        """Take note of a run that has ended."""
        if chain in self._trials:
            self._trials.remove(chain)
            self._values[chain.local] = min(self._values[chain.local], chain.value)
        elif chain.value < chain.to_beat - 1e-6:
            self._in_vain[chain.local] = _GRACE
        else:
            self._in_vain[chain.local] += (self._search.spent - chain.began) / self.chains

    @property
    def _ranking(self) -> list[LocalSearch]:
        return sorted(self._locals, key=self._values.__getitem__)

    def _handicap(self, local: LocalSearch) -> float:
        leader = self._ranking[0]
        is_close = self._values[local] <= (1 + _CLOSE) * self._values[leader]
        return 1 if local is leader else _CLOSE_RIVAL if is_close else _FAR_RIVAL

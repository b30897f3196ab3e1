"""Which local search gets the next run: each that suits the shop has a trial, and the one that pays gets the time."""

import math
from collections import Counter, deque
from collections.abc import Callable, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from ...sim.timing.tables import Array, Sequencing
from ..flow import is_flow
from ..graph_search.search import GraphSearch
from ..list_search.search import ListSearch
from ..list_search.windows import WindowSearch
from ..local_search.interface import Batch, LocalSearch, Run
from ..local_search.pace import Pace, pace_of
from ..search import Search
from ..special.balancing import Balancing
from ..special.both_ends import BothEnds
from ..special.iterated_greedy import IteratedGreedy
from ..special.job_reinsertion import JobReinsertion
from ..special.line_annealing import LineAnnealing

# Of equally good trials, the first in this order wins.
LOCAL_SEARCHES: tuple[type[LocalSearch], ...] = (
    IteratedGreedy,
    LineAnnealing,
    BothEnds,
    Balancing,
    JobReinsertion,
    GraphSearch,
    WindowSearch,
    ListSearch,
)

# Shares of the budget.
_TRIAL = 0.04  # a rival's later runs are no longer
_FINAL = 0.12  # a second trial of the two best, if the first has left them close
_LAST_WORD = 0.92  # from then on, the search on whole lists runs
_LAST_WORD_AFTER_WINDOWS = 0.7  # which see less of the plant than any other search
_GRACE = 0.01  # each search is taken to have spent this much in vain

_OPEN_RACE = 0.1  # so close is a general search that may yet overtake
_CLOSE = 0.02
# The leader may run so many times as long without a gain as a rival whose trial ended close to its own, or far behind.
_CLOSE_RIVAL = 6
_FAR_RIVAL = 30


class Child(NamedTuple):
    """A plan to improve, with the starts that it has from its parents if it has any."""

    plan: Sequencing
    starts: Array = None


class Chain:
    """A run under way, with the `best` that it has found."""

    def __init__(self, local: LocalSearch, run: Run) -> None:
        self.local = local
        self.run = run
        self.best = Batch(0, run.plan, math.inf)
        self.has_ended = False
        self.began = local.search.spent
        self.to_beat = local.search.best
        self._batches = local.improve(run)

    def advance(self) -> int:
        """Make a batch of moves, and return how many were scored."""
        batch = next(self._batches, None)
        self.has_ended = batch is None or batch.is_last or self.local.search.spent >= self.run.until
        if batch is None:
            return 0
        if batch.value <= self.best.value:
            self.best = batch
        elif batch.genes:
            self.best = self.best._replace(genes=batch.genes)
        return batch.moves


class Portfolio:
    """The search that has done best in its trial, or promises most, is the *leader*.

    Its rivals get short runs when it has long gained nothing. Most searches overlook calendars and features of the
    plant. Where there are any, the search on whole lists, which sees all, has the last word.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        pace = pace_of(search.budget, search.workers, len(search.numbered.tasks))
        self._locals = _local_searches(search, pace)
        self.chains = pace.chains
        self._total_moves = pace.chains * pace.total_moves
        has_rivals = len(self._locals) > 1
        self._untried = deque(self._locals if has_rivals else ())
        self._trial_length = _TRIAL
        self._trials: list[Chain] = []
        self._trial_plan: Sequencing | None = None
        self._values = dict.fromkeys(self._locals, math.inf)
        self._in_vain = dict.fromkeys(self._locals, _GRACE)
        self._set_out_from: dict[LocalSearch, float] = {}
        self._first_runs = Counter[LocalSearch]()
        self._has_more = search.numbered.features or any(machine.calendar for machine in search.numbered.machines)

    @property
    def leader(self) -> LocalSearch:
        """In a tie, windows have only handed back the plan that they were given."""
        return min(self._locals, key=lambda local: (self._value(local), isinstance(local, WindowSearch)))

    @property
    def population(self) -> int:
        return int(np.clip((self._total_moves / self.leader.moves) ** 0.5, 2, 30))

    def start(self, best: Sequencing, seeds: Sequence[Sequencing], child: Callable[[], Child]) -> Chain:
        """Return the next run: from the best plan if that is new to its search, or else from a child."""
        search = self._search
        (rng,) = search.rng.spawn(1)
        if self._untried:  # all from the same plan, or a later one would win by what an earlier has found
            self._trial_plan = self._trial_plan or best
            until = min(1, search.spent + self._trial_length)
            self._trials.append(Chain(self._untried.popleft(), Run(self._trial_plan, seeds, until, rng)))
            return self._trials[-1]
        local = leader = self.leader
        last_word = self._locals[-1]
        until = _LAST_WORD_AFTER_WINDOWS if isinstance(leader, WindowSearch) else _LAST_WORD
        until = until if self._has_more and leader is not last_word else 1
        if self._trials:  # the leader is not yet known
            return Chain(leader, Run(best, seeds, max(trial.run.until for trial in self._trials), rng))
        if search.spent >= until and leader.promise >= search.best:
            return Chain(last_word, Run(best, seeds, 1, rng, is_good=True))
        until = until if search.spent < until else 1
        if self._first_runs[leader] < self.chains:
            self._first_runs[leader] += 1
            return Chain(leader, Run(best, seeds, until, rng))
        local = min(self._locals, key=lambda local: self._in_vain[local] * self._handicap(local))
        if local is not leader:
            until = min(1, search.spent + _TRIAL)
            if search.best < self._set_out_from.get(local, math.inf):
                self._set_out_from[local] = search.best
                return Chain(local, Run(best, seeds, until, rng, is_good=True))
        plan, starts = child()
        return Chain(local, Run(plan, (), until, rng, is_good=starts is not None, starts=starts))

    def credit(self, chain: Chain) -> None:
        """Take note of a run that has ended."""
        chain.local.learn(chain.best)
        if chain in self._trials:
            self._trials.remove(chain)
            self._values[chain.local] = min(self._values[chain.local], chain.best.value)
            if not self._trials and not self._untried and self._trial_length == _TRIAL:
                self._hold_final()
        elif chain.best.value < chain.to_beat - 1e-6:
            self._in_vain[chain.local] = _GRACE
        elif chain.local.promise >= self._search.best or chain.local is not self.leader:
            self._in_vain[chain.local] += (self._search.spent - chain.began) / self.chains

    def _hold_final(self) -> None:
        """A short trial says little about the general searches, which gain much from time. A special one is quick."""
        first, second, *_ = sorted(self._locals, key=self._value)
        are_general = all(isinstance(local, GraphSearch | WindowSearch | ListSearch) for local in (first, second))
        if are_general and first.promise == math.inf and self._value(second) <= (1 + _OPEN_RACE) * self._value(first):
            self._untried.extend(islice(cycle((first, second)), max(2, self.chains)))
            self._trial_length = _FINAL
            self._trial_plan = None

    def _value(self, local: LocalSearch) -> float:
        return min(self._values[local], local.promise)

    def _handicap(self, local: LocalSearch) -> float:
        if local is self.leader:
            return 1
        return _CLOSE_RIVAL if self._value(local) <= (1 + _CLOSE) * self._value(self.leader) else _FAR_RIVAL


def _local_searches(search: Search, pace: Pace) -> list[LocalSearch]:
    """Where the graph is all that there is to a job shop, the search on lists has nothing to add."""
    searches = []
    for kind in LOCAL_SEARCHES:
        if kind.suits(search):
            searches.append(local := kind(search, pace))
            if isinstance(local, GraphSearch) and local.is_exact and not is_flow(search.numbered):
                break
    return searches

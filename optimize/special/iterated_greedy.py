"""Iterated greedy on a line's job order, after Ruiz and Stützle (2007).

A *round* takes some jobs out, puts each back at its best place, and then moves single jobs or blocks until none gains.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...sim.compiling.compiler import kernel
from ...sim.timing.tables import Array, record
from ..flow import flow_grid
from ..local_search.interface import Batch, LocalSearch, Run
from ..local_search.pace import Pace
from ..local_search.prices import Prices, prices_of
from ..local_search.random_numbers import below, fraction, new_rng
from ..search import Search
from .flow_line import Line, is_line, job_order, line_of, plan_of_order, prices_on_line
from .line_insertion import PartialOrder, insert, new_partial_order, take

# These were set on the scorecard's flow shops and no-wait shops.
_SCATTERED = 4  # so many jobs are taken out from anywhere,
_IN_A_ROW = 7  # or so many from one stretch
_BLOCK_SHARE = 0.3  # where neighbours matter, this share of a descent's moves takes several jobs
_LONGEST_BLOCK = 6
_TEMPERATURE = 0.15  # of the mean loss of the rounds that lose
_MEMORY = 0.02  # the weight of the latest round in that mean
_PATIENCE = 3  # a run ends after this many rounds without a gain for each pair of jobs

_STEP_OVERHEAD = 2  # sending a job down a line takes as long as its stages and so many more visits
_VISITS_PER_WORK = 12
_MOST_VISITS_A_DESCENT = 300_000_000  # beyond this, a search of seconds would not get through its first

# The values are those of the present order, the `lowest` of this descent, and of the orders that are `kept` and
# `best`. `failures` counts the moves since the descent last gained.
_COUNTS_RECORD = record(whole="moves cursor failures idle_rounds", real="value lowest kept best mean_loss")


@kernel
def iterate_greedily(
    line: Line,
    prices: Prices | None,
    partial: PartialOrder,
    kept: Array,
    best: Array,
    all_counts: Array,
    work: int,
    moves: int,
) -> None:
    """Go on until the `work` or the `moves` are used up. `kept` is the order that the last round has left."""
    counts = all_counts[0]
    sizes = partial.counts[0]
    jobs = len(partial.aside)
    block_share = _BLOCK_SHARE if line.is_coupled or len(line.setups) > 2 or prices is not None else 0.0
    counts.moves = sizes.work = 0
    while sizes.work < work and counts.moves < moves:
        size = 1
        is_descent = sizes.aside == 0
        if is_descent:
            counts.cursor = (counts.cursor + 1) % jobs
            if fraction(partial.rng) < block_share:
                size = min(2 + below(partial.rng, _LONGEST_BLOCK - 1), jobs - counts.cursor)
            take(partial, counts.cursor, size)
        counts.value = insert(line, prices, partial, size, counts.cursor)
        counts.moves += 1
        counts.failures += 1
        if counts.value < counts.lowest or not is_descent:
            counts.lowest = counts.value
            counts.failures = 0
        if sizes.aside == 0 and counts.value < counts.best:
            counts.best = counts.value
            counts.idle_rounds = 0
            _copy(partial.order, best)
        if counts.failures >= jobs:
            _end_round(partial, kept, counts)
            _take_some(partial, jobs)


def _end_round(partial: PartialOrder, kept: Array, counts: Array) -> None:
    """Go on from the new order, or from the one before if it loses too much."""
    counts.idle_rounds += 1
    loss = counts.value - counts.kept
    if loss > 0:
        counts.mean_loss += (_MEMORY if counts.mean_loss else 1.0) * (loss - counts.mean_loss)
    if loss <= -_TEMPERATURE * counts.mean_loss * math.log(fraction(partial.rng)):
        counts.kept = counts.value
        _copy(partial.order, kept)
    else:
        _copy(kept, partial.order)
        partial.counts[0].heads = partial.counts[0].tails = 0


def _take_some(partial: PartialOrder, jobs: int) -> None:
    count = min(jobs, _IN_A_ROW if below(partial.rng, 2) else _SCATTERED)
    span = jobs if count == _SCATTERED else count
    first = below(partial.rng, jobs - span + 1)
    for taken in range(count):
        take(partial, first + below(partial.rng, span - taken), 1)


def _copy(source: Array, target: Array) -> None:
    for place in range(len(source)):
        target[place] = source[place]


class IteratedGreedy(LocalSearch):
    """For the makespan of flow shops with one machine a stage: with setups, lags, no-wait or blocking.

    On one machine it also takes objectives to which each job adds, as it copes with setups better than annealing.
    Without it, the scorecard's flow shops lose over 1%: the plain ones, those with setups, and the no-wait ones.
    """

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        self._task_at = flow_grid(search.numbered)
        self._line = line_of(search.numbered, self.engine.tables, self._task_at)
        prices = prices_of(search)
        self._prices = None if prices.is_makespan else prices_on_line(prices, self.engine.tables, self._task_at)
        self._patience = _PATIENCE * len(self._task_at) ** 2
        self.moves = self._patience * len(self._task_at) ** 2

    @classmethod
    def suits(cls, search: Search) -> bool:
        if not is_line(search.numbered, search.engine.compiled.tables):
            return False
        prices = prices_of(search)
        jobs, stages = flow_grid(search.numbered).shape
        visits = jobs**2 * (stages + _STEP_OVERHEAD)
        if prices.is_makespan:
            return bool(visits <= _MOST_VISITS_A_DESCENT)
        is_sum = not (prices.peaks or search.problem.goal.permitted_tardiness)
        return bool(is_sum and stages == 1 and jobs * visits <= _MOST_VISITS_A_DESCENT)

    def improve(self, run: Run) -> Iterator[Batch]:
        jobs, stages = self._task_at.shape
        partial = new_partial_order(self._line, job_order(self._task_at, run.plan), new_rng(run.rng))
        kept_order = partial.order.copy()
        best_order = partial.order.copy()
        counts = np.zeros(1, _COUNTS_RECORD)
        counts[["value", "lowest", "kept", "best"]] = math.inf
        work = self.pace.work * _VISITS_PER_WORK // (stages + _STEP_OVERHEAD) + 1
        moves = min(self.pace.moves, self._patience * jobs)
        best = Batch(0, run.plan, math.inf)
        while counts["idle_rounds"][0] < self._patience:
            record = counts["best"][0]
            iterate_greedily(self._line, self._prices, partial, kept_order, best_order, counts, work, moves)
            if counts["best"][0] < record:
                best = self.better_of(best, plan_of_order(self._task_at, self.engine.tables, best_order[1:-1]))
            yield best._replace(moves=int(counts["moves"][0]))

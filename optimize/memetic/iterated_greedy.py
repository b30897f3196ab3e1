"""Iterated greedy on a line's job order, after Ruiz and Stützle: take some jobs out, put each back, and descend."""

import math
from collections.abc import Iterator

import numpy as np

from ...sim.compiling.compiler import kernel
from ...sim.timing.setups import CONSTANT, NONE
from ...sim.timing.tables import Array, Sequencing, record
from ..flow import flow_grid
from ..search import Search
from .flow_line import Line, line_of
from .insertion import Lineup, insert, new_lineup, take
from .local_search import LocalSearch, Run
from .pace import Pace, Stride
from .prices import Prices, prices_of
from .random_numbers import below, fraction, new_dice
from .strides import scored

# These were set on the scorecard's flow shops, no-wait shops and single machines.
_SCATTERED, _IN_A_ROW = 4, 7  # so many jobs are taken out, from anywhere or else from one stretch
_BLOCK_SHARE, _LONGEST_BLOCK = 0.3, 6  # where neighbours matter, this share of a descent's moves takes several jobs
_TEMPERATURE = 0.15  # of the mean loss of the rounds that lose
_MEMORY = 0.02  # the weight of the latest round in that mean
_PATIENCE = 3  # a run ends after this many rounds without a gain for each pair of jobs
_STEP_OVERHEAD, _VISITS_PER_WORK = 2, 12  # sending a job down a line takes as long as its stages and two more visits
_MOST_VISITS_A_DESCENT = 300_000_000  # beyond this, a search of seconds would not get through its first
_MOST_SETUPS = 8_000_000  # entries of the line's table: 64 MB

_TALLY = record("", "moves cursor failures idle_rounds", "cost lowest kept best loss")


@kernel
def iterate_greedily(
    line: Line, prices: Prices, lineup: Lineup, orders: Array, tallies: Array, is_makespan: bool, work: int, moves: int
) -> None:
    """Go on until the `work` or the `moves` are used up. `orders` holds the order that was last kept, and the best."""
    tally, counts, dice, jobs = tallies[0], lineup.counts[0], lineup.dice, len(lineup.aside)
    block_share = _BLOCK_SHARE if line.is_coupled or len(line.setups) > 2 or not is_makespan else 0.0
    tally.moves = counts.work = 0
    while counts.work < work and tally.moves < moves:
        size, is_descent = 1, counts.aside == 0
        if is_descent:
            tally.cursor = (tally.cursor + 1) % jobs
            if fraction(dice) < block_share:
                size = min(2 + below(dice, _LONGEST_BLOCK - 1), jobs - tally.cursor)
            take(lineup, tally.cursor, size)
        cost = insert(line, prices, lineup, size, min(tally.cursor, counts.jobs), is_makespan)
        tally.failures += 1
        if cost < tally.lowest or not is_descent:
            tally.lowest, tally.failures = cost, 0
        tally.cost, tally.moves = cost, tally.moves + 1
        if counts.aside == 0 and cost < tally.best:
            tally.best, tally.idle_rounds = cost, 0
            _copy(lineup.order, orders[1])
        if tally.failures >= jobs:
            _end_round(lineup, orders[0], tally)
            _take_some(lineup, jobs)


def _end_round(lineup: Lineup, kept: Array, tally: Array) -> None:
    """Go on from the new order, or from the one before if it loses too much."""
    tally.idle_rounds += 1
    if tally.cost > tally.kept:
        tally.loss += (_MEMORY if tally.loss else 1.0) * (tally.cost - tally.kept - tally.loss)
    if tally.cost <= tally.kept - _TEMPERATURE * tally.loss * math.log(fraction(lineup.dice)):
        tally.kept = tally.cost
        _copy(lineup.order, kept)
    else:
        _copy(kept, lineup.order)
        lineup.counts[0].heads = lineup.counts[0].tails = 0


def _take_some(lineup: Lineup, jobs: int) -> None:
    count = min(jobs, _IN_A_ROW if below(lineup.dice, 2) else _SCATTERED)
    span = jobs if count == _SCATTERED else count
    first = below(lineup.dice, jobs - span + 1)
    for taken in range(count):
        take(lineup, first + below(lineup.dice, span - taken), 1)


def _copy(source: Array, target: Array) -> None:
    for place in range(len(source)):
        target[place] = source[place]


class IteratedGreedy(LocalSearch):
    """For one machine, and for flow shops with one machine a stage: with setups, lags, no-wait or blocking.

    Pools, pins and calendars it leaves out, and its trial shows whether they bind.
    """

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        self._tables, self._task_at = search.engine.compiled.tables, flow_grid(search.numbered)
        self._line, prices = line_of(search.numbered, self._tables, self._task_at), prices_of(search)
        self._jobs = self._tables.tasks["job"][self._task_at.max(axis=1)]
        self._prices, self._is_makespan = prices._replace(jobs=prices.jobs[self._jobs]), prices.is_makespan
        self._patience = _PATIENCE * len(self._jobs) ** 2
        self.moves = self._patience * len(self._jobs) ** 2

    @classmethod
    def suits(cls, search: Search) -> bool:
        tables = search.engine.compiled.tables
        if len(tables.options) > len(tables.tasks) or "after" in search.numbered.features:
            return False
        if not (task_at := flow_grid(search.numbered)).size:
            return False
        (jobs, stages), prices = task_at.shape, prices_of(search)
        kinds = len(search.numbered.families) if (tables.machines["setup_kind"] != CONSTANT).any() else 1
        return bool(
            len(np.unique(tables.options)) == stages
            and not (prices.peaks or search.problem.goal.permitted_tardiness)
            and jobs ** (2 if prices.is_makespan else 3) * (stages + _STEP_OVERHEAD) <= _MOST_VISITS_A_DESCENT
            and kinds**2 * stages <= _MOST_SETUPS
        )

    def improve(self, run: Run) -> Iterator[Stride]:
        tables, task_at, present = self._tables, self._task_at, self._task_at != NONE
        mean_places = (run.plan.order.argsort()[task_at] * present).sum(axis=1) / present.sum(axis=1)
        free = tables.first_statuses["free"][tables.options[tables.tasks["first_option"][task_at.max(axis=0)]]]
        lineup = new_lineup(self._line, mean_places.argsort(kind="stable"), free, new_dice(run.rng))
        orders, tally = np.array([lineup.order] * 2), np.array([(0, 0, 0, 0, *[math.inf] * 4, 0)], _TALLY)
        best, stride = math.inf, Stride(0, run.plan, math.inf)
        while tally["idle_rounds"][0] < self._patience:
            work = self.pace.work * _VISITS_PER_WORK // (task_at.shape[1] + _STEP_OVERHEAD) + 1
            moves = min(self.pace.moves, self._patience * len(task_at))
            iterate_greedily(self._line, self._prices, lineup, orders, tally, self._is_makespan, work, moves)
            if tally["best"][0] < best:
                best, tasks = tally["best"][0], task_at[orders[1, 1:-1]].ravel()
                stride = scored(self.search, Sequencing.of(tasks[tasks != NONE], tables.options))
            yield stride._replace(moves=int(tally["moves"][0]))

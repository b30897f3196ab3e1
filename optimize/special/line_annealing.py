"""Annealing on a line's job order, for objectives to which each job adds, such as the total tardiness.

A move changes a stretch of the order. Behind that, each machine is free somewhat earlier or later than before. Those
shifts tell nearly what the remaining jobs will cost, so most moves are given up after a few more jobs.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, kernel, unsigned
from ...sim.timing.tables import Array, record
from ..flow import flow_grid
from ..local_search.interface import Batch, LocalSearch, Run
from ..local_search.pace import Countdown, Pace
from ..local_search.prices import Prices, prices_of
from ..local_search.random_numbers import below, fraction, new_rng
from ..search import Search
from .flow_line import Line, advance, cost_on_line, is_line, job_order, line_of, plan_of_order, prices_on_line

# These were set on flow shops and single machines with due dates. The temperature is steered so that a falling share
# of the moves is accepted although it loses.
_FIRST_ACCEPTANCE = 0.1
_WARM_ACCEPTANCE = 0.02  # for a child of two good orders
_LAST_ACCEPTANCE = 0.0003
_STEERING = 0.3  # the power of the miss by which the temperature is corrected after each batch
_MOVES_PER_PAIR = 3000  # of jobs; then a fresh start gains more than slower cooling
_SWAP_SHARE = 0.4
_BLOCK_SHARE = 0.3
_LONGEST_BLOCK = 8
_DOUBT = 0.5  # later jobs are taken to be delayed by the least shift, and this much of the way to the mean
_LEAST_BATCHES = 40

_STEP_OVERHEAD = 4  # sending a job down a line takes as long as its stages and so many more visits
_VISITS_PER_WORK = 12
_WORK_PER_MOVE = 0.2  # beside a move of the list search

# Of the job at a place: its `cost`, that of all behind it, and the `slope` by which that grows if they are all later.
_PLACE_RECORD = record(whole="end", real="cost behind slope")
_COUNTS_RECORD = record(whole="moves losses", real="best")


class Timed(NamedTuple):
    """An order from place 1 on, with the heads behind each place."""

    order: Array
    heads: Array
    places: Array


class LineState(NamedTuple):
    kept: Timed
    tried: Timed  # it holds only from the first place that a move has changed
    best: Array
    counts: Array  # one record
    rng: Array


@kernel
def anneal_line(line: Line, prices: Prices, state: LineState, temperature: float, work: int, moves: int) -> None:
    """Time the kept order, and try moves until `work` jobs have been sent down the line, or the `moves` are used up."""
    counts = state.counts[0]
    counts.moves = counts.losses = 0
    low = 1
    high = len(state.best) - 1
    leeway = math.inf
    while work > 0 and counts.moves < moves:
        last, loss = _time_tried(line, prices, state, low, high, leeway)
        work -= last - low + 2
        counts.moves += 1
        if loss <= leeway:
            counts.losses += 0 < loss < math.inf
            _keep(line, prices, state, low, last)
        else:
            _copy(state.kept.order, state.tried.order, low, high)
        low, high = _move(state.tried.order, state.rng)
        leeway = -temperature * math.log(fraction(state.rng))
    _copy(state.kept.order, state.tried.order, low, high)


def _move(order: Array, rng: Array) -> tuple[int, int]:
    """Swap two jobs, or shift a job or a block. Return the first and the last place that have changed."""
    jobs = len(order) - 1
    distance = int(jobs ** fraction(rng))  # as likely from 1 to 2 as from 2 to 4, and so on
    low = 1 + below(rng, jobs - distance)
    high = low + distance
    kind = fraction(rng)
    if kind < _SWAP_SHARE:
        order[low], order[high] = order[high], order[low]
        return low, high
    size = min(distance, 2 + below(rng, _LONGEST_BLOCK - 1)) if kind < _SWAP_SHARE + _BLOCK_SHARE else 1
    split = low + size if below(rng, 2) else high + 1 - size
    _reverse(order, low, split - 1)
    _reverse(order, split, high)
    _reverse(order, low, high)
    return low, high


def _reverse(order: Array, low: int, high: int) -> None:
    for step in range((high + 1 - low) // 2):
        one = unsigned(low + step)
        other = unsigned(high - step)
        order[one], order[other] = order[other], order[one]


def _copy(source: Array, target: Array, low: int, high: int) -> None:
    for place in range(low, high + 1):
        target[unsigned(place)] = source[unsigned(place)]


def _time_tried(line: Line, prices: Prices, state: LineState, low: int, high: int, leeway: float) -> tuple[int, float]:
    """Return the last place that had to be timed anew, and the loss; or an estimate of it that exceeds the leeway."""
    kept = state.kept
    tried = state.tried
    last = len(tried.order) - 1
    _copy(kept.heads[low - 1], tried.heads[low - 1], 0, len(line.blocking) - 1)
    loss = 0.0
    for number in range(low, last + 1):
        place = unsigned(number)
        previous = tried.order[unsigned(number - 1)]
        job = tried.order[place]
        end = advance(line, tried.heads[unsigned(number - 1)], tried.heads[place], previous, job)
        cost = cost_on_line(line, prices, previous, job, end) + (prices.makespan * end if number == last else 0.0)
        tried.places[place].end = end
        tried.places[place].cost = cost
        loss += cost - kept.places[place].cost
        if number > high:
            least, mean = _shifts(kept.heads[place], tried.heads[place])
            estimate = loss + (least + _DOUBT * (mean - least)) * kept.places[place].slope
            if estimate > leeway or least == mean == 0:
                return number, estimate
    return last, loss


def _shifts(old: Array, new: Array) -> tuple[int, float]:
    """Return the least and the mean by which the machines are free later than they were."""
    least = NEVER
    total = 0
    for stage in range(len(old)):
        least = min(least, new[stage] - old[stage])
        total += new[stage] - old[stage]
    return least, total / len(old)


def _keep(line: Line, prices: Prices, state: LineState, low: int, high: int) -> None:
    """Make these places of the tried order the kept ones, and bring the sums before them up to date."""
    kept = state.kept
    last = len(kept.order) - 1
    for place in range(low, high + 1):
        kept.order[place] = state.tried.order[place]
        kept.places[place].end = state.tried.places[place].end
        kept.places[place].cost = state.tried.places[place].cost
        _copy(state.tried.heads[place], kept.heads[place], 0, len(line.blocking) - 1)
    for number in range(high, 0, -1):
        own = kept.places[unsigned(number)]
        before = kept.places[unsigned(number - 1)]
        job = int64(kept.order[unsigned(number)])
        rates = prices.jobs[unsigned(job)]
        slope = own.slope + rates.rate + rates.late_rate * (own.end > rates.due) + prices.makespan * (number == last)
        waits_for_release = line.visits[unsigned(job), 0].lag > kept.heads[unsigned(number - 1), 0]
        before.slope = 0.0 if waits_for_release else slope
        before.behind = own.behind + own.cost
    if kept.places[0].behind < state.counts[0].best:
        state.counts[0].best = kept.places[0].behind
        _copy(kept.order, state.best, 0, last)


class LineAnnealing(LocalSearch):
    """For one machine, and for flow shops with one machine a stage, if the jobs' own ends count.

    Without it, the scorecard's flow shops with tardiness lose over 1%.
    """

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        tables = self.engine.tables
        self._task_at = flow_grid(search.numbered)
        self._line = line_of(search.numbered, tables, self._task_at)
        self._prices = prices = prices_on_line(prices_of(search), tables, self._task_at)
        length = float(self._line.visits["length"].mean())
        rates = prices.jobs["rate"] + prices.jobs["late_rate"] + prices.jobs["fine"] / length
        self._unit = length * (prices.makespan + prices.setup + float(rates.mean()))
        self._moves = _MOVES_PER_PAIR * len(self._task_at) ** 2
        self.moves = self._moves * _WORK_PER_MOVE

    @classmethod
    def suits(cls, search: Search) -> bool:
        prices = prices_of(search)
        if prices.is_makespan or prices.peaks or search.problem.goal.permitted_tardiness:
            return False
        return is_line(search.numbered, search.engine.compiled.tables) and len(flow_grid(search.numbered)) > 1

    def improve(self, run: Run) -> Iterator[Batch]:
        state = self._new_state(job_order(self._task_at, run.plan), run.rng)
        counts = state.counts[0]
        work = self.pace.work * _VISITS_PER_WORK // (self._task_at.shape[1] + _STEP_OVERHEAD) + 2 * len(state.best)
        moves = min(self.pace.moves, int(self._moves) // _LEAST_BATCHES) + 1
        first_acceptance = _WARM_ACCEPTANCE if run.is_good else _FIRST_ACCEPTANCE
        temperature = self._unit
        countdown = Countdown(self.search, self._moves, run.until)
        best = Batch(0, run.plan, math.inf)
        while countdown.progress < 1:
            record = counts["best"]
            anneal_line(self._line, self._prices, state, temperature, work, moves)
            if counts["best"] < record:
                best = self.better_of(best, plan_of_order(self._task_at, self.engine.tables, state.best[1:]))
            yield best._replace(moves=int(counts["moves"]))
            countdown.count(int(counts["moves"]))
            wanted = counts["moves"] * countdown.between(first_acceptance, _LAST_ACCEPTANCE)
            temperature *= ((wanted + 1) / (counts["losses"] + 1)) ** _STEERING

    def _new_state(self, order: Array, rng: np.random.Generator) -> LineState:
        places = np.array([len(order), *order], np.uint32)

        def timed() -> Timed:
            heads = np.tile(self._line.first_free, (len(places), 1))
            return Timed(places.copy(), heads, np.zeros(len(places), _PLACE_RECORD))

        return LineState(timed(), timed(), places, np.array([(0, 0, math.inf)], _COUNTS_RECORD), new_rng(rng))

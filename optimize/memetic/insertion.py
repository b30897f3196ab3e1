"""Takes jobs out of a line's order and inserts them where they cost least, with heads and tails to make that cheap."""

import math
from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, noinline, unsigned
from ...sim.timing.tables import Array, record
from .flow_line import Line, advance, join, retreat
from .prices import Prices, price
from .random_numbers import fraction

# Heads are up to date for the first `heads` jobs, and tails for the last `tails`.
_COUNTS = record("", "jobs aside heads tails work")
_IDLE_WEIGHT = 0.01  # of equal makespans, the place that lengthens the paths least wins: 0.3% on the scorecard's lines


class Lineup(NamedTuple):
    """The jobs on the line, from place 1 of `order`, and a stack of those that are set `aside`."""

    counts: Array
    order: Array
    aside: Array
    heads: Array  # [jobs passed, stage], with a last row for trials
    tails: Array  # [jobs to come, stage]
    paid: Array  # [jobs passed]: their cost, without the makespan's
    dice: Array


def new_lineup(line: Line, order: Array, free: Array, dice: Array) -> Lineup:
    """`free` is when each machine is free at the start."""
    count, stages = len(order), len(free)
    heads, tails = np.zeros((count + 2, stages), np.int64), np.zeros((count + 1, stages + 1), np.int64)
    heads[0], ends = free, len(line.kinds) - 1
    counts, places = np.array([(count, 0, 0, 0, 0)], _COUNTS), np.array([ends, *order, ends], np.uint32)
    return Lineup(counts, places, np.zeros(count, np.uint32), heads, tails, np.zeros(count + 1), dice)


@noinline
def take(lineup: Lineup, gap: int, size: int) -> None:
    """Set aside the `size` jobs that follow the first `gap`."""
    counts, order = lineup.counts[0], lineup.order
    for member in range(size):
        lineup.aside[counts.aside + member] = order[gap + 1 + member]
    counts.jobs, counts.aside = counts.jobs - size, counts.aside + size
    for place in range(gap + 1, counts.jobs + 2):
        order[unsigned(place)] = order[unsigned(place + size)]
    counts.heads, counts.tails = min(counts.heads, gap), max(0, min(counts.tails, counts.jobs - gap - 1))


def insert(line: Line, prices: Prices, lineup: Lineup, size: int, origin: int, is_makespan: bool) -> float:
    """Put the last `size` jobs set aside into their best gap, as a block, and return the cost of the line.

    `origin` is a gap that is likely to be good.
    """
    counts, order = lineup.counts[0], lineup.order
    for passed in range(counts.heads, counts.jobs):
        end = advance(line, lineup.heads, passed, passed + 1, order[passed], order[passed + 1])
        if not is_makespan:
            lineup.paid[passed + 1] = lineup.paid[passed] + _cost(line, prices, order[passed], order[passed + 1], end)
    counts.work += counts.jobs - counts.heads
    gap, cost = _by_tails(line, lineup, size) if is_makespan else _by_prices(line, prices, lineup, size, origin)
    for place in range(counts.jobs + 1, gap, -1):
        order[unsigned(place + size)] = order[unsigned(place)]
    counts.heads, counts.tails = gap, max(0, min(counts.tails, counts.jobs - gap - 1))
    counts.jobs, counts.aside = counts.jobs + size, counts.aside - size
    for member in range(size):
        order[gap + 1 + member] = lineup.aside[counts.aside + member]
    return cost


def _by_tails(line: Line, lineup: Lineup, size: int) -> tuple[int, float]:
    """Taillard's way to the gap with the least makespan: all gaps together cost as much as three passes of the line."""
    counts, order, heads, trial = lineup.counts[0], lineup.order, lineup.heads, len(lineup.heads) - 1
    jobs, first, stages = counts.jobs, counts.aside - size, heads.shape[1]
    for row in range(counts.tails + 1, jobs + 1):
        retreat(line, lineup.tails, row, order[jobs - row], order[jobs - row + 1], order[jobs - row + 2])
    counts.work += jobs - counts.tails + (jobs + 1) * (size + 1 + line.looks_ahead)
    counts.tails = jobs
    best_gap, best, least = 0, 0, math.inf
    for gap in range(jobs + 1):
        previous, source, ahead = order[gap], gap, int64(line.looks_ahead & (gap < jobs))
        for member in range(size + ahead):
            job = lineup.aside[unsigned(first + member)] if member < size else order[gap + 1]
            advance(line, heads, unsigned(source), trial, previous, job)
            previous, source = job, trial
        tails = lineup.tails[unsigned(jobs - gap - ahead)]
        makespan, paths = join(line, heads[trial], tails, previous, order[gap + ahead + 1])
        if makespan <= least:
            paths -= _total(heads[gap + ahead], tails)
            key = makespan + _IDLE_WEIGHT * max(0, paths) / stages + fraction(lineup.dice)
            if key < least:
                best_gap, best, least = gap, makespan, key
    return best_gap, float(best)


def _total(heads: Array, tails: Array) -> int:
    total = 0
    for stage in range(len(heads)):
        total += heads[stage] + tails[stage]
    return total


def _by_prices(line: Line, prices: Prices, lineup: Lineup, size: int, origin: int) -> tuple[int, float]:
    """The cheapest gap. One is given up once it loses even if the jobs still to come cost no more than they do now."""
    counts, order, paid, trial = lineup.counts[0], lineup.order, lineup.paid, len(lineup.heads) - 1
    jobs, first, best_gap, least, steps = counts.jobs, counts.aside - size, origin, math.inf, 0
    unavoidable = paid[jobs] + prices.makespan * lineup.heads[jobs, lineup.heads.shape[1] - 1]
    for turn in range(jobs + 1):
        gap = origin + turn if origin + turn <= jobs else jobs - turn
        previous, source, cost, end = order[unsigned(gap)], gap, paid[unsigned(gap)], 0
        for step in range(-size, jobs - gap):
            job = lineup.aside[unsigned(first + size + step)] if step < 0 else order[unsigned(gap + step + 1)]
            end = advance(line, lineup.heads, unsigned(source), trial, previous, job)
            cost, steps = cost + _cost(line, prices, previous, job, end), steps + 1
            previous, source = job, trial
            if step >= 0 and cost + unavoidable - paid[unsigned(gap + step + 1)] > least:
                cost = math.inf
                break
        cost += prices.makespan * end
        if cost < least or (cost == least and fraction(lineup.dice) < 0.5):
            best_gap, least = gap, cost
    counts.work += steps
    return best_gap, least


def _cost(line: Line, prices: Prices, previous: int, job: int, end: int) -> float:
    cost = price(prices.jobs[job], end)
    for stage in range(len(line.blocking) if prices.setup else 0):
        cost += prices.setup * line.setups[line.kinds[previous], line.kinds[job], stage]
    return cost

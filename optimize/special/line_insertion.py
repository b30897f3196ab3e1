"""Takes jobs out of a line's order, and inserts them where the objective is least.

Without `prices`, that is the makespan, for which the method of Taillard (1990) tries all gaps at once.
"""

import math
from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, noinline, unsigned
from ...sim.timing.tables import Array, record
from ..local_search.prices import Prices
from ..local_search.random_numbers import fraction
from .flow_line import Line, advance, cost_on_line, join, retreat

# So many `jobs` are on the line, and so many `aside`. Heads are up to date for the first `heads` jobs, and tails for
# the last `tails`.
_COUNTS_RECORD = record(whole="jobs aside heads tails work")
_IDLE_WEIGHT = 0.01  # of equal makespans, the place that lengthens the paths least wins: 0.3% on the scorecard's lines


class PartialOrder(NamedTuple):
    """The jobs on the line, from place 1 of `order`, and a stack of those that are set `aside`."""

    counts: Array  # one record
    order: Array
    aside: Array
    heads: Array  # [jobs passed, stage], with a last row for trials
    tails: Array  # [jobs to come, stage]
    costs: Array  # [jobs passed]: what those add to the objective
    rng: Array


def new_partial_order(line: Line, order: Array, rng: Array) -> PartialOrder:
    count = len(order)
    stages = len(line.first_free)
    heads = np.zeros((count + 2, stages), np.int64)
    heads[0] = line.first_free
    return PartialOrder(
        counts=np.array([(count, 0, 0, 0, 0)], _COUNTS_RECORD),
        order=np.array([count, *order, count], np.uint32),
        aside=np.zeros(count, np.uint32),
        heads=heads,
        tails=np.zeros((count + 1, stages + 1), np.int64),
        costs=np.zeros(count + 1),
        rng=rng,
    )


@noinline
def take(partial: PartialOrder, gap: int, size: int) -> None:
    """Set aside the `size` jobs that follow the first `gap`."""
    counts = partial.counts[0]
    order = partial.order
    for member in range(size):
        partial.aside[counts.aside + member] = order[gap + 1 + member]
    counts.jobs -= size
    counts.aside += size
    for place in range(gap + 1, counts.jobs + 2):
        order[unsigned(place)] = order[unsigned(place + size)]
    counts.heads = min(counts.heads, gap)
    counts.tails = max(0, min(counts.tails, counts.jobs - gap - 1))


def insert(line: Line, prices: Prices | None, partial: PartialOrder, size: int, likely_gap: int) -> float:
    """Put the last `size` jobs that were set aside into their best gap, as a block. Return the objective."""
    counts = partial.counts[0]
    order = partial.order
    jobs = counts.jobs
    for passed in range(counts.heads, jobs):
        previous = order[passed]
        job = order[passed + 1]
        end = advance(line, partial.heads[passed], partial.heads[passed + 1], previous, job)
        if prices is not None:
            partial.costs[passed + 1] = partial.costs[passed] + cost_on_line(line, prices, previous, job, end)
    counts.work += jobs - counts.heads
    if prices is None:
        gap, value = _shortest_gap(line, partial, size)
    else:
        gap, value = _cheapest_gap(line, prices, partial, size, min(likely_gap, jobs))
    for place in range(jobs + 1, gap, -1):
        order[unsigned(place + size)] = order[unsigned(place)]
    counts.heads = gap
    counts.tails = max(0, jobs - gap - 1)
    counts.jobs += size
    counts.aside -= size
    for member in range(size):
        order[gap + 1 + member] = partial.aside[counts.aside + member]
    return value


def _shortest_gap(line: Line, partial: PartialOrder, size: int) -> tuple[int, float]:
    """Return the gap with the least makespan, and that. With heads and tails, each gap takes one pass of the block."""
    order = partial.order
    heads = partial.heads
    trial = heads[len(heads) - 1]
    counts = partial.counts[0]
    jobs = counts.jobs
    first = counts.aside - size
    for row in range(counts.tails + 1, jobs + 1):
        retreat(line, partial.tails, row, order[jobs - row], order[jobs - row + 1], order[jobs - row + 2])
    counts.work += jobs - counts.tails + (jobs + 1) * (size + 1 + line.looks_ahead)
    best_gap = best = 0
    least = math.inf
    for gap in range(jobs + 1):
        ahead = int64(line.looks_ahead & (gap < jobs))  # then the job behind the gap is sent down the line too
        previous = order[gap]
        source = gap
        for member in range(size + ahead):
            job = partial.aside[unsigned(first + member)] if member < size else order[gap + 1]
            advance(line, heads[unsigned(source)], trial, previous, job)
            previous = job
            source = len(heads) - 1
        tails = partial.tails[unsigned(jobs - gap - ahead)]
        makespan, paths = join(line, trial, tails, previous, order[gap + ahead + 1])
        if makespan <= least:
            paths -= _total(heads[gap + ahead], tails)
            key = makespan + _IDLE_WEIGHT * max(0, paths) / len(trial) + fraction(partial.rng)
            if key < least:
                best_gap = gap
                best = makespan
                least = key
    return best_gap, float(best)


def _cheapest_gap(line: Line, prices: Prices, partial: PartialOrder, size: int, likely_gap: int) -> tuple[int, float]:
    """Return the gap with the least cost, and that. The likely gap is tried first, so that others are given up early.

    That happens once a gap would lose even if the jobs still to come cost no more than they do now.
    """
    counts = partial.counts[0]
    order = partial.order
    heads = partial.heads
    trial = len(heads) - 1
    jobs = counts.jobs
    present = partial.costs[jobs] + prices.makespan * heads[jobs, heads.shape[1] - 1]
    best_gap = likely_gap
    least = math.inf
    steps = 0
    for turn in range(jobs + 1):
        gap = likely_gap + turn if likely_gap + turn <= jobs else jobs - turn
        previous = order[unsigned(gap)]
        source = gap
        cost = partial.costs[unsigned(gap)]
        end = 0
        for step in range(-size, jobs - gap):  # the block, and then the jobs behind the gap
            job = partial.aside[unsigned(counts.aside + step)] if step < 0 else order[unsigned(gap + step + 1)]
            end = advance(line, heads[unsigned(source)], heads[unsigned(trial)], previous, job)
            cost += cost_on_line(line, prices, previous, job, end)
            steps += 1
            previous = job
            source = trial
            if step >= 0 and cost + present - partial.costs[unsigned(gap + step + 1)] > least:
                cost = math.inf
                break
        cost += prices.makespan * end
        if cost < least or (cost == least and fraction(partial.rng) < 0.5):
            best_gap = gap
            least = cost
    counts.work += steps
    return best_gap, least


def _total(heads: Array, tails: Array) -> int:
    total = 0
    for stage in range(len(heads)):
        total += heads[stage] + tails[stage]
    return total

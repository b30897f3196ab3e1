"""Annealing on the job order of a hybrid flow shop, whose first half is decoded forwards and its second backwards.

What decides the makespan is how soon the bottleneck gets work and how soon its last jobs leave. Decoding by arrival
is good at the first, so the end of the schedule is built as the beginning of the mirrored shop. The halves meet at
each stage, where the machine that is free last takes the shortest rest.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import kernel, noinline, unsigned
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing, record
from ..flow import flow_grid
from ..search import Search
from .local_search import LocalSearch, Run
from .pace import Pace, Stride
from .prices import families_matter, prices_of
from .random_numbers import below, fraction, new_dice
from .strides import Countdown, scored

# These were set on the scorecard's hybrid flow shops. Temperatures and blurs are in mean lengths of a task.
_HOT, _COLD = 0.03, 0.005
_FIRST_BLUR, _LAST_BLUR = 0.8, 0.2  # paths that are about this near the longest count too, as a guide
_NEAR = 8  # half of all moves go no farther than this many places
_MOVES_PER_PAIR = 2000  # of jobs; then a fresh start gains more than slower cooling
_TASKS_PER_WORK = 4
_JOB_BITS = 10  # a tick and a job share one number, by which jobs are sorted; beyond that many, moves take too long
_NO_MACHINE = 2**63 - 1
_UNSUITED = ("after", "blocking", "max_lag")  # where jobs overtake freely, these are broken; the rest may not bind

_VISIT = record("", "length lag end")  # the lag follows it in the direction of decoding
_TALLY = record(real="best")


class Halves(NamedTuple):
    """Stages of the second half, 1, are counted from the last. Its times are counted back from the makespan."""

    visits: Array  # [half, stage, job]
    releases: Array  # [job]
    widths: Array  # [half, stage]: the number of machines
    first_free: Array  # [half, stage, machine], in rising order
    free: Array  # [half + 2 if it is on trial, stage, machine], likewise; then the longest path from a release
    orders: Array  # the kept, the tried and the best
    queue: Array
    dice: Array


@kernel
def anneal_both_ends(halves: Halves, temperature: float, blur: float, moves: int, tallies: Array) -> None:
    """Decode the kept order, and try moves. With none, the visits are left with their ends."""
    tally, dice, kept, tried = tallies[0], halves.dice, halves.orders[0], halves.orders[1]
    jobs, cost, front, back = len(kept), math.inf, 0, 1
    low, high = 0, jobs - 1
    for _ in range(moves + 1):
        new_front, new_back = front ^ 2 * (low < jobs // 2), back ^ 2 * (high >= jobs // 2)
        if new_front != front:
            _decode(halves, new_front)
        if new_back != back:
            _decode(halves, new_back)
        makespan, blurred = _meet(halves, new_front, new_back, blur)
        if makespan < tally.best:
            tally.best = makespan
            _copy(tried, halves.orders[2], 0, jobs - 1)
        if blurred <= cost - temperature * math.log(fraction(dice)):
            cost, front, back = blurred, new_front, new_back
            _copy(tried, kept, low, high)
        else:
            _copy(kept, tried, low, high)
        low, high = _move(tried, dice)
    _copy(kept, tried, low, high)


def _move(order: Array, dice: Array) -> tuple[int, int]:
    """Swap two jobs, or shift one within its half. Return the first and the last place that have changed."""
    here = below(dice, len(order))
    reach = _NEAR if below(dice, 2) else len(order)
    first, end = max(0, here - reach), min(len(order), here + reach + 1)
    there = first + below(dice, end - first - 1)
    there += there >= here
    job, step = order[here], 1 if there > here else -1
    if below(dice, 2) or (here < len(order) // 2) != (there < len(order) // 2):
        order[here] = order[there]
    else:
        for place in range(here, there, step):
            order[place] = order[place + step]
    order[there] = job
    return min(here, there), max(here, there)


def _copy(source: Array, target: Array, low: int, high: int) -> None:
    for place in range(low, high + 1):
        target[place] = source[place]


@noinline
def _decode(halves: Halves, row: int) -> None:
    """Stage by stage, give each job of one half, as it arrives, to the machine that is free first."""
    half, order, queue, mask = row & 1, halves.orders[1], halves.queue, 2**_JOB_BITS - 1
    count = (len(order) + half) // 2
    for place in range(count):
        job = order[len(order) - 1 - place] if half else order[place]
        queue[place] = (0 if half else halves.releases[job] << _JOB_BITS) | job
    for stage in range(halves.visits.shape[1]):
        visits, free, width = halves.visits[half, stage], halves.free[row, stage], halves.widths[half, stage]
        _copy(halves.first_free[half, stage], free, 0, width)
        for place in range(count):
            job, end = queue[place] & mask, queue[place] >> _JOB_BITS
            visit = visits[unsigned(job)]
            if visit.length:
                visit.end = end = max(end, free[0]) + visit.length
                for machine in range(width):
                    free[machine] = min(max(free[machine], end), free[machine + 1])
            key = (end + visit.lag) << _JOB_BITS | job
            gap = place
            while gap > 0 and queue[unsigned(gap - 1)] > key:
                queue[unsigned(gap)] = queue[unsigned(gap - 1)]
                gap -= 1
            queue[unsigned(gap)] = key
    longest = 0
    for place in range(count if half else 0):
        longest = max(longest, (queue[place] >> _JOB_BITS) + halves.releases[unsigned(queue[place] & mask)])
    halves.free[row, halves.visits.shape[1], 0] = longest


def _meet(halves: Halves, front: int, back: int, blur: float) -> tuple[int, float]:
    """The makespan, and a smooth maximum of the paths through all machines."""
    stages, free = halves.visits.shape[1], halves.free
    makespan, weight = free[back, stages, 0], 0.0
    for stage in range(stages):
        width = halves.widths[0, stage]
        for machine in range(width):
            makespan = max(makespan, free[front, stage, machine] + free[back, stages - 1 - stage, width - 1 - machine])
    for stage in range(stages):
        width = halves.widths[0, stage]
        for machine in range(width):
            path = free[front, stage, machine] + free[back, stages - 1 - stage, width - 1 - machine]
            weight += _decay((makespan - path) / blur)
    return makespan, makespan + blur * math.log(weight + _decay((makespan - free[back, stages, 0]) / blur))


def _decay(distance: float) -> float:
    """Nearly the exponential of minus the distance, in a fraction of the time."""
    return 1 / (1 + distance / 16) ** 16


class BothEnds(LocalSearch):
    """For the makespan of a flow shop whose stages have identical machines, and no setups that depend on the order."""

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        tables, self._task_at = search.engine.compiled.tables, flow_grid(search.numbered)
        tasks, task_at, present = tables.tasks, self._task_at.T, self._task_at.T != NONE
        machines = tables.options[tasks["first_option"]]
        setups = tables.machines["minor"][machines] + [task.constraints.setup for task in search.numbered.tasks]
        self._visits = np.zeros((2, *task_at.shape), _VISIT)
        forwards, backwards = self._visits[0], self._visits[1, ::-1]
        lengths = tables.durations[np.arange(len(tasks)), machines] + setups
        forwards["length"] = backwards["length"] = present * lengths[task_at]
        backwards["lag"] = present * tasks["lag"][task_at]
        forwards["lag"][:-1] = backwards["lag"][1:]
        self._releases = tables.jobs["previous_end"][tasks["job"][task_at.max(axis=0)]] + backwards["lag"][0]
        backwards["lag"][0] = 0
        by_stage = [list(search.numbered.tasks[task].durations) for task in task_at.max(axis=1)]
        widths = [len(stage) for stage in by_stage]
        self._widths = np.array([widths, widths[::-1]])
        self._first_free = np.full((2, len(widths), max(widths) + 1), _NO_MACHINE)
        for stage, own in enumerate(by_stage):
            self._first_free[0, stage, : len(own)] = np.sort(tables.first_statuses["free"][own])
            self._first_free[1, -1 - stage, : len(own)] = 0
        self._unit, self.moves = float(lengths.mean()), _MOVES_PER_PAIR * len(self._task_at) ** 2

    @classmethod
    def suits(cls, search: Search) -> bool:
        tables, features = search.engine.compiled.tables, search.numbered.features
        if not features.keys().isdisjoint(_UNSUITED) or families_matter(tables) or not prices_of(search).is_makespan:
            return False
        task_at = flow_grid(search.numbered)
        by_stage = (tables.durations[tasks[tasks != NONE]] for tasks in task_at.T)
        return bool(
            2 <= len(task_at) <= 2**_JOB_BITS
            and task_at.shape[1] > 1
            and len(tables.options) > len(tables.tasks)
            and all((own == (own[0] > 0) * own.max(axis=1, keepdims=True)).all() for own in by_stage)
        )

    def improve(self, run: Run) -> Iterator[Stride]:
        search, task_at, present = self.search, self._task_at, self._task_at != NONE
        halves = self._halves(self._order_of(run.plan), run.rng)
        tally, countdown = np.array([(math.inf,)], _TALLY), Countdown(search, self.moves, run.until)
        best, stride = math.inf, Stride(0, run.plan, math.inf)
        while countdown.progress < 1:
            moves = min(self.pace.work * _TASKS_PER_WORK // task_at.size + 1, self.pace.moves, int(self.moves) // 10)
            temperature = self._unit * countdown.between(_HOT, _COLD)
            blur = self._unit * countdown.between(_FIRST_BLUR, _LAST_BLUR)
            anneal_both_ends(halves, temperature, blur, moves, tally)
            if tally["best"][0] < best:
                best, starts = tally["best"][0], self._starts(halves.orders[2], run.rng)
                stride = scored(search, Sequencing.of(task_at[present][starts[present].argsort(kind="stable")]))
            yield stride._replace(moves=moves)
            countdown.count(moves)

    def _halves(self, order: Array, rng: np.random.Generator) -> Halves:
        _, stages, width = self._first_free.shape
        free, orders = np.zeros((4, stages + 1, width), np.int64), np.array([order] * 3, np.uint32)
        queue, visits = np.zeros(len(order), np.int64), self._visits.copy()
        return Halves(visits, self._releases, self._widths, self._first_free, free, orders, queue, new_dice(rng))

    def _order_of(self, plan: Sequencing) -> Array:
        """The first half as the plan begins them, and the second as it ends them."""
        slots, task_at = self.search.engine.compiled.plan_slots(plan), self._task_at
        starts = np.where(task_at == NONE, _NO_MACHINE, slots["start"][task_at]).min(axis=1)
        ends = slots["end"][task_at.max(axis=1)]
        front, back = np.split((starts + ends).argsort(kind="stable"), [len(task_at) // 2])
        return np.append(front[starts[front].argsort(kind="stable")], back[ends[back].argsort(kind="stable")])

    def _starts(self, order: Array, rng: np.random.Generator) -> Array:
        """By job and stage, when the order starts it."""
        halves, tally = self._halves(order, rng), np.array([(math.inf,)], _TALLY)
        anneal_both_ends(halves, 1.0, 1.0, 0, tally)
        forwards, backwards = halves.visits[0].T, halves.visits[1, ::-1].T
        starts, back = forwards["end"] - forwards["length"], order[len(order) // 2 :]
        starts[back] = int(tally["best"][0]) - backwards["end"][back]
        return starts

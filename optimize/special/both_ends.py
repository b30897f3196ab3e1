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
from ..local_search.interface import Batch, LocalSearch, Run
from ..local_search.pace import Countdown, Pace
from ..local_search.prices import families_matter, prices_of
from ..local_search.random_numbers import below, fraction, new_rng
from ..search import Search

# These were set on the scorecard's hybrid flow shops. Temperatures and blurs are in mean lengths of a task. Paths that
# are within about the blur of the longest count too, as a guide.
_HOT = 0.03
_COLD = 0.005
_FIRST_BLUR = 0.8
_LAST_BLUR = 0.2
_NEAR = 8  # half of all moves go no farther than this many places
_MOVES_PER_PAIR = 2000  # of jobs; then a fresh start gains more than slower cooling

_TASKS_PER_WORK = 4
_JOB_BITS = 10  # a tick and a job share one number, by which jobs are sorted; beyond that many, moves take too long
_JOB_MASK = 2**_JOB_BITS - 1
_NO_MACHINE = 2**63 - 1
_UNSUITED = ("after", "blocking", "max_lag")  # where jobs overtake freely, these are broken; the rest may not bind

_FRONT, _BACK = range(2)
_SPARE = 2  # each half has two rows of free times, which differ in this bit: one is kept, and the other tried
_VISIT_RECORD = record(whole="length lag end")  # the lag follows it in the direction of decoding


class Halves(NamedTuple):
    """The back half counts its stages from the last, and its times back from the makespan."""

    visits: Array  # [half, stage, job]
    releases: Array  # [job]
    widths: Array  # [half, stage]: the number of machines
    first_free: Array  # [half, stage, machine], in rising order
    free: Array  # [row, stage, machine], likewise; behind the last stage is the longest path from a release
    kept: Array  # orders of the jobs
    tried: Array
    best: Array
    best_makespan: Array  # one number
    queue: Array
    rng: Array


@kernel
def anneal_both_ends(halves: Halves, temperature: float, blur: float, moves: int) -> None:
    """Decode the kept order, and try moves. With none, the visits are left with their ends."""
    jobs = len(halves.kept)
    cost = math.inf
    front = _FRONT
    back = _BACK
    low = 0
    high = jobs - 1
    for _ in range(moves + 1):
        new_front = front
        new_back = back
        if low < jobs // 2:
            new_front ^= _SPARE
            _decode(halves, new_front)
        if high >= jobs // 2:
            new_back ^= _SPARE
            _decode(halves, new_back)
        makespan, blurred = _meet(halves, new_front, new_back, blur)
        if makespan < halves.best_makespan[0]:
            halves.best_makespan[0] = makespan
            _copy(halves.tried, halves.best, 0, jobs - 1)
        if blurred <= cost - temperature * math.log(fraction(halves.rng)):
            cost = blurred
            front = new_front
            back = new_back
            _copy(halves.tried, halves.kept, low, high)
        else:
            _copy(halves.kept, halves.tried, low, high)
        low, high = _move(halves.tried, halves.rng)
    _copy(halves.kept, halves.tried, low, high)


def _move(order: Array, rng: Array) -> tuple[int, int]:
    """Swap two jobs, or shift one within its half. Return the first and the last place that have changed."""
    here = below(rng, len(order))
    reach = _NEAR if below(rng, 2) else len(order)
    first = max(0, here - reach)
    end = min(len(order), here + reach + 1)
    there = first + below(rng, end - first - 1)
    there += there >= here
    job = order[here]
    if below(rng, 2) or (here < len(order) // 2) != (there < len(order) // 2):
        order[here] = order[there]
    else:
        step = 1 if there > here else -1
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
    half = row & 1
    order = halves.tried
    queue = halves.queue
    stages = halves.visits.shape[1]
    count = (len(order) + half) // 2
    for place in range(count):
        job = order[len(order) - 1 - place] if half == _BACK else order[place]
        queue[place] = (0 if half == _BACK else halves.releases[job] << _JOB_BITS) | job
    for stage in range(stages):
        visits = halves.visits[half, stage]
        free = halves.free[row, stage]
        width = halves.widths[half, stage]
        _copy(halves.first_free[half, stage], free, 0, width)
        for place in range(count):
            job = queue[place] & _JOB_MASK
            end = queue[place] >> _JOB_BITS
            visit = visits[unsigned(job)]
            if visit.length:
                visit.end = end = max(end, free[0]) + visit.length
                for machine in range(width):  # the first time drops out, and the end is sorted in
                    free[machine] = min(max(free[machine], end), free[machine + 1])
            _sort_in(queue, place, (end + visit.lag) << _JOB_BITS | job)
    longest = 0
    if half == _BACK:
        for place in range(count):
            release = halves.releases[unsigned(queue[place] & _JOB_MASK)]
            longest = max(longest, (queue[place] >> _JOB_BITS) + release)
    halves.free[row, stages, 0] = longest


def _sort_in(queue: Array, size: int, key: int) -> None:
    """Add the key to the first `size` of the queue, which are in rising order."""
    gap = size
    while gap > 0 and queue[unsigned(gap - 1)] > key:
        queue[unsigned(gap)] = queue[unsigned(gap - 1)]
        gap -= 1
    queue[unsigned(gap)] = key


def _meet(halves: Halves, front: int, back: int, blur: float) -> tuple[int, float]:
    """Return the makespan, and a smooth maximum of the paths through all machines."""
    stages = halves.visits.shape[1]
    makespan = from_release = halves.free[back, stages, 0]
    for stage in range(stages):
        for machine in range(halves.widths[_FRONT, stage]):
            makespan = max(makespan, _path(halves, front, back, stage, machine))
    weight = _decay((makespan - from_release) / blur)
    for stage in range(stages):
        for machine in range(halves.widths[_FRONT, stage]):
            weight += _decay((makespan - _path(halves, front, back, stage, machine)) / blur)
    return makespan, makespan + blur * math.log(weight)


def _path(halves: Halves, front: int, back: int, stage: int, machine: int) -> int:
    mirrored_stage = halves.visits.shape[1] - 1 - stage
    mirrored_machine = halves.widths[_FRONT, stage] - 1 - machine
    length: int = halves.free[front, stage, machine] + halves.free[back, mirrored_stage, mirrored_machine]
    return length


def _decay(distance: float) -> float:
    """Return nearly the exponential of minus the distance, in a fraction of the time."""
    return 1 / (1 + distance / 16) ** 16


class BothEnds(LocalSearch):
    """For the makespan of a flow shop whose stages have identical machines, and no setups that depend on the order.

    Without it, the scorecard's hybrid flow shops lose over 1%.
    """

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        tables = self.engine.tables
        tasks = tables.tasks
        self._task_at = flow_grid(search.numbered)
        task_at = self._task_at.T
        is_visited = task_at != NONE
        machines = tables.options[tasks["first_option"]]
        setups = tables.machines["minor"][machines] + [task.constraints.setup for task in search.numbered.tasks]
        lengths = tables.durations[np.arange(len(tasks)), machines] + setups
        self._unit = float(lengths.mean())
        self.moves = _MOVES_PER_PAIR * len(self._task_at) ** 2

        self._visits = np.zeros((2, *task_at.shape), _VISIT_RECORD)
        forwards = self._visits[_FRONT]
        backwards = self._visits[_BACK, ::-1]
        forwards["length"] = backwards["length"] = is_visited * lengths[task_at]
        backwards["lag"] = is_visited * tasks["lag"][task_at]
        forwards["lag"][:-1] = backwards["lag"][1:]
        self._releases = tables.jobs["previous_end"][tasks["job"][task_at.max(axis=0)]] + backwards["lag"][0]
        backwards["lag"][0] = 0

        by_stage = [list(search.numbered.tasks[task].durations) for task in task_at.max(axis=1)]
        widths = [len(stage) for stage in by_stage]
        self._widths = np.array([widths, widths[::-1]])
        self._first_free = np.full((2, len(widths), max(widths) + 1), _NO_MACHINE)
        for stage, own in enumerate(by_stage):
            self._first_free[_FRONT, stage, : len(own)] = np.sort(tables.first_statuses["free"][own])
            self._first_free[_BACK, -1 - stage, : len(own)] = 0

    @classmethod
    def suits(cls, search: Search) -> bool:
        tables = search.engine.compiled.tables
        if not search.numbered.features.keys().isdisjoint(_UNSUITED) or len(tables.options) == len(tables.tasks):
            return False
        if families_matter(tables) or not prices_of(search).is_makespan:
            return False
        task_at = flow_grid(search.numbered)
        jobs, stages = task_at.shape
        by_stage = (tables.durations[tasks[tasks != NONE]] for tasks in task_at.T)
        are_identical = all((own == (own[0] > 0) * own.max(axis=1, keepdims=True)).all() for own in by_stage)
        return bool(2 <= jobs <= 2**_JOB_BITS and stages > 1 and are_identical)

    def improve(self, run: Run) -> Iterator[Batch]:
        halves = self._halves(self._order_of(run.plan), run.rng)
        moves = min(self.pace.work * _TASKS_PER_WORK // self._task_at.size + 1, self.pace.moves, int(self.moves) // 10)
        countdown = Countdown(self.search, self.moves, run.until)
        best = Batch(0, run.plan, math.inf)
        while countdown.progress < 1:
            temperature = self._unit * countdown.between(_HOT, _COLD)
            blur = self._unit * countdown.between(_FIRST_BLUR, _LAST_BLUR)
            record = halves.best_makespan[0]
            anneal_both_ends(halves, temperature, blur, moves)
            if halves.best_makespan[0] < record:
                best = self.better_of(best, self._plan_of(halves.best, run.rng))
            yield best._replace(moves=moves)
            countdown.count(moves)

    def _halves(self, order: Array, rng: np.random.Generator) -> Halves:
        _, stages, width = self._first_free.shape
        kept, tried, best = np.array([order] * 3, np.uint32)
        return Halves(
            visits=self._visits.copy(),
            releases=self._releases,
            widths=self._widths,
            first_free=self._first_free,
            free=np.zeros((2 * _SPARE, stages + 1, width), np.int64),
            kept=kept,
            tried=tried,
            best=best,
            best_makespan=np.array([_NO_MACHINE]),
            queue=np.zeros(len(order), np.int64),
            rng=new_rng(rng),
        )

    def _order_of(self, plan: Sequencing) -> Array:
        """Return the first half of the jobs as the plan begins them, and the second as it ends them."""
        slots = self.engine.plan_slots(plan)
        task_at = self._task_at
        starts = np.where(task_at == NONE, _NO_MACHINE, slots["start"][task_at]).min(axis=1)
        ends = slots["end"][task_at.max(axis=1)]
        front, back = np.split((starts + ends).argsort(kind="stable"), [len(task_at) // 2])
        return np.append(front[starts[front].argsort(kind="stable")], back[ends[back].argsort(kind="stable")])

    def _plan_of(self, order: Array, rng: np.random.Generator) -> Sequencing:
        """Return the tasks by the starts that this order of the jobs gives them."""
        halves = self._halves(order, rng)
        anneal_both_ends(halves, 1.0, 1.0, 0)
        forwards = halves.visits[_FRONT].T
        backwards = halves.visits[_BACK, ::-1].T
        starts = forwards["end"] - forwards["length"]
        back = order[len(order) // 2 :]
        starts[back] = halves.best_makespan[0] - backwards["end"][back]
        is_visited = self._task_at != NONE
        return Sequencing.of(self._task_at[is_visited][starts[is_visited].argsort(kind="stable")])

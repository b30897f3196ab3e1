"""Annealing for shops with blocking: take a few whole jobs out, and put each back at the best places for all its tasks.

Where jobs block, to move one task nearly always ends in a deadlock. With the longest paths between all other tasks at
hand, a search in depth finds places for a whole job that are free of deadlocks, and knows their cost exactly.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....model.ticks import NEVER
from ....sim.compiling.compiler import int64, kernel, unsigned
from ....sim.timing.setups import NONE
from ....sim.timing.tables import Array, Sequencing, record
from ...search import Search
from ..local_search import LocalSearch, Run
from ..pace import Pace, Stride
from ..prices import price, prices_of
from ..random_numbers import below, fraction, new_dice
from ..strides import Countdown, scored
from .blocking import LANES, NO_PATH, STOP, Yard, distance, gives_way, link, measure_distances, rank_tasks, unlink
from .outline import Choices, Outline, timed

# A place that is tried for one task of a job: on which of its options and before which stop; its `start` there, the
# task that it waits for (`source`), and the longest path through the job so far. `rest` is the least time from its
# end to the job's, and `best_*` its part of the best choice.
_PLACE = record("", "option first_option after start source longest rest best_option best_after")
_JOB = record("", "first end", "due rate late_rate fine")
_TALLY = record("", "moves work", "cost best")

# These were set on the scorecard's blocking shops. Heat is in lengths of a typical task, for the makespan.
_HOT, _COLD = 0.5, 0.1
_MOVES = 3_000  # of a whole cooling, for each pair of jobs
_FEWEST_JOBS, _MOST_JOBS = 1, 4  # in one move
_PLACES_A_TASK = 60  # that a search for a job's places may go on from
_MOST_TASKS = 1_500  # the table grows with their square: here, a move takes a millisecond
_ENTRIES_A_WORK = 150
_LEFT_TO_OTHERS = {"after", "max_lag", "a pinned start"}


class Errand(NamedTuple):
    """What a run keeps beside its yard. `jobs` have their tasks and their prices, in the yard's unit of time."""

    jobs: Array
    makespan: float  # its price
    is_priced: bool  # whether jobs have a price too
    kept: Array  # the stops, as they were before a move
    best: Array
    taken: Array  # all jobs, those that are out first
    places: Array
    job_ends: Array  # [number of tasks placed, job]
    dice: Array
    tallies: Array


@kernel
def reinsert_jobs(yard: Yard, choices: Choices, errand: Errand, temperature: float, work: int, moves: int) -> None:
    """The first move of a run keeps the plan that it is given, or puts in all jobs anew if that has a deadlock."""
    tally, stops, jobs, dice = errand.tallies[0], yard.stops, errand.jobs, errand.dice
    tally.moves = tally.work = 0
    while tally.work < work and tally.moves < moves:
        count = min(len(jobs), _FEWEST_JOBS + below(dice, _MOST_JOBS - _FEWEST_JOBS + 1))
        limit, is_first = tally.cost - temperature * math.log(fraction(dice)), tally.cost == np.inf
        if is_first:
            count = len(jobs) if rank_tasks(yard) == NONE else 0
        for number in range(count):
            other = number if is_first else number + below(dice, len(jobs) - number)
            errand.taken[number], errand.taken[other] = errand.taken[other], errand.taken[number]
            for task in range(jobs[errand.taken[number]].first, jobs[errand.taken[number]].end):
                unlink(stops, task)
        cost = np.inf
        for number in range(count + 1):
            ranks = rank_tasks(yard)
            cost = _cost_so_far(stops, errand)
            if number == count or cost > limit:
                break
            measure_distances(yard, ranks)
            tally.work += ranks + ranks * ranks // _ENTRIES_A_WORK
            if not _insert(yard, choices, errand, errand.taken[number], limit):
                cost = np.inf
                break
        tally.moves, tally.work = tally.moves + 1, tally.work + len(stops)
        is_taken = cost <= limit
        tally.cost = cost if is_taken else tally.cost
        _copy(stops if is_taken else errand.kept, errand.kept if is_taken else stops)
        if cost < tally.best:
            tally.best = cost
            _copy(stops, errand.best)


def _copy(source: Array, target: Array) -> None:
    for number in range(len(source)):
        target[number] = source[number]


def _cost_so_far(stops: Array, errand: Errand) -> float:
    """That of the jobs that are in, whose ends become the first row of `job_ends`."""
    for number in range(len(errand.jobs)):
        last = stops[errand.jobs[number].end - 1]
        errand.job_ends[0, number] = last.start + last.length if last.is_in else 0
    return _cost(errand, 0)


def _cost(errand: Errand, row: int) -> float:
    total, latest = 0.0, 0
    for number in range(len(errand.jobs)):
        end = errand.job_ends[row, number]
        total, latest = total + price(errand.jobs[number], end), max(latest, end)
    return total + errand.makespan * latest


def _insert(yard: Yard, choices: Choices, errand: Errand, job: int, limit: float) -> bool:
    """Put the job in where it costs least, if that is within the limit. Without a limit, it goes last if need be.

    For the makespan, the cost of a choice is the longest path through the job.
    """
    stops, places, count, first = yard.stops, errand.places, len(yard.order), errand.jobs[job].first
    size, depth, is_found = errand.jobs[job].end - first, 0, limit == np.inf
    rest = 0
    for number in range(size - 1, -1, -1):
        places[number].best_option = low = int64(choices.firsts[first + number])
        places[number].best_after, least = count + choices.options[low].machine, NEVER
        for option in range(low, choices.firsts[first + number + 1]):
            least = min(least, choices.options[option].length)
        places[number].rest = rest = rest + stops[first + number].lag
        rest += least
    tries, places[0].option = _PLACES_A_TASK * size, NONE
    while depth >= 0 and tries > 0:
        cost = _next_place(yard, choices, errand, job, depth, limit)
        tries, errand.tallies[0].work = tries - 1, errand.tallies[0].work + 2
        if cost == np.inf:
            depth -= 1
        elif depth + 1 < size:
            depth += 1
            places[depth].option = NONE
        else:
            is_found, limit = True, cost - 1e-6
            for number in range(size):
                places[number].best_option, places[number].best_after = places[number].option, places[number].after
    for number in range(size if is_found else 0):
        chosen = choices.options[places[number].best_option]
        link(stops, first + number, chosen.machine, places[number].best_after, chosen.length)
    return is_found


def _next_place(yard: Yard, choices: Choices, errand: Errand, job: int, depth: int, limit: float) -> float:
    """Move the task at this depth on to its next possible place. Return the least cost there, or infinity for none."""
    stops, places, count, task = yard.stops, errand.places, len(yard.order), errand.jobs[job].first + depth
    place, own, low, high = places[depth], stops[task], int64(choices.firsts[task]), int64(choices.firsts[task + 1])
    ready, longest = own.release, 0
    if depth:
        length = choices.options[places[depth - 1].option].length
        ready, longest = max(ready, places[depth - 1].start + length + stops[task - 1].lag), places[depth - 1].longest
    is_spent = place.option != NONE and place.after >= count  # the machine has no more places
    if place.option == NONE:
        place.option = place.first_option = low + below(errand.dice, high - low)
        place.after = count + choices.options[place.option].machine
    while True:
        if is_spent:
            place.option = low if place.option + 1 == high else place.option + 1
            if place.option == place.first_option:
                return np.inf
            place.after = count + choices.options[place.option].machine
        before, length = place.after, choices.options[unsigned(place.option)].length
        place.after = after = int64(stops[unsigned(before)].after)
        is_spent, held = after >= count, length + own.lag * own.blocks
        if errand.makespan * (ready + held + stops[unsigned(after)].tail) > limit:
            continue
        place.source, wait = gives_way(stops, before)
        start = _start(yard, choices, errand, task, depth, wait)
        if start == NEVER:
            is_spent = True
            continue
        place.start = start = max(start, ready)
        end = start + length + place.rest
        place.longest = max(longest, end)
        if depth and stops[task - 1].blocks:
            place.longest = max(place.longest, start + stops[unsigned(places[depth - 1].after)].tail)
        if errand.makespan * place.longest + price(errand.jobs[job], end) > limit:
            is_spent = True
            continue
        place.longest = max(place.longest, start + held + stops[unsigned(after)].tail)
        cost: float = errand.makespan * place.longest
        if cost <= limit and _is_clear(yard, places, depth):
            cost = _priced(yard, errand, job, depth, start + held, end) if errand.is_priced else cost
            if cost <= limit:
                return cost


def _start(yard: Yard, choices: Choices, errand: Errand, task: int, depth: int, wait: int) -> int:
    """When the machine is free for the task, given what the job's earlier tasks delay; NEVER if it waits for itself."""
    places, source = errand.places, errand.places[depth].source
    start = yard.stops[unsigned(source)].start
    for number in range(depth):
        place = places[number]
        gap = distance(yard, place.after, source)
        if gap >= 0:
            if not yard.stops[unsigned(task - depth + number)].blocks:
                start = max(start, place.start + choices.options[unsigned(place.option)].length + gap)
            elif number + 1 < depth:
                start = max(start, places[number + 1].start + gap)
            elif gap + wait > 0:
                return NEVER
    return int64(start + wait)


def _is_clear(yard: Yard, places: Array, depth: int) -> bool:
    """Whether nothing that the job has waited for waits for the stop that would follow this task."""
    for number in range(depth, -1, -1):  # noqa: SIM110  numba knows no `all` of a generator
        if distance(yard, places[depth].after, places[number].source) >= 0:
            return False
    return True


def _priced(yard: Yard, errand: Errand, job: int, depth: int, leaves: int, own_end: int) -> float:
    """The cost with all jobs' ends as the tasks placed so far delay them, which become the next row of `job_ends`."""
    place, stops = errand.places[depth], yard.stops
    was_blocked = depth > 0 and stops[errand.jobs[job].first + depth - 1].blocks
    for number in range(len(errand.jobs)):
        last, end = errand.jobs[number].end - 1, errand.job_ends[depth, number]
        gap = distance(yard, place.after, last)
        end = max(end, leaves + gap + stops[unsigned(last)].length) if gap >= 0 else end
        gap = distance(yard, errand.places[depth - 1].after, last) if was_blocked else NO_PATH
        errand.job_ends[depth + 1, number] = (
            max(end, place.start + gap + stops[unsigned(last)].length) if gap >= 0 else end
        )
    errand.job_ends[depth + 1, job] = own_end
    return _cost(errand, depth + 1)


class Reinsertion(LocalSearch):
    """For shops with blocking on some or all stages, in outline, and for any objective that jobs add up to."""

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        self._outline, tables, prices = Outline(search), search.engine.compiled.tables, prices_of(search)
        nodes, options, is_open = (
            self._outline.skeleton.nodes,
            self._outline.choices.options,
            tables.jobs["first_task"] < tables.jobs["end_task"],
        )
        times = np.concatenate([options["length"], nodes["lag"], nodes["end"]])
        self._grain = max(int(np.gcd.reduce(times)), int(2 * times.sum(dtype=float) / -NO_PATH) + 1)
        self._choices = self._outline.choices._replace(options=options.copy())
        self._choices.options["length"] = -(-options["length"] // self._grain)
        self._jobs = np.zeros(is_open.sum(), _JOB)
        self._jobs["first"], self._jobs["end"] = tables.jobs["first_task"][is_open], tables.jobs["end_task"][is_open]
        own = prices.jobs[is_open]
        self._jobs["due"] = self._outline.worked(own["due"].clip(0, NEVER // 4).astype(np.int64)) / self._grain
        self._jobs["rate"], self._jobs["late_rate"], self._jobs["fine"] = (
            own["rate"],
            own["late_rate"],
            own["fine"] / self._grain,
        )
        self._makespan, self._is_priced = prices.makespan + prices.peaks, not prices.is_makespan
        self._typical = self._outline.typical / self._grain
        rates = self._jobs["rate"] + self._jobs["late_rate"] + self._jobs["fine"] / self._typical
        self._unit = self._typical * (self._makespan + rates.mean() * len(rates) ** 0.5)
        self._moves = _MOVES * len(self._jobs) ** 2
        self.moves = self._moves * 2 * _MOST_JOBS

    @classmethod
    def suits(cls, search: Search) -> bool:
        features = search.numbered.features
        return (
            "blocking" in features
            and _LEFT_TO_OTHERS.isdisjoint(features)
            and len(search.numbered.tasks) <= _MOST_TASKS
        )

    def improve(self, run: Run) -> Iterator[Stride]:
        search, (plan, _) = self.search, timed(self.search, run.plan)
        yard, tasks, jobs = self._yard(plan), len(plan.order), self._jobs
        longest = int((jobs["end"] - jobs["first"]).max())
        errand = Errand(
            jobs=jobs,
            makespan=self._makespan,
            is_priced=self._is_priced,
            kept=yard.stops.copy(),
            best=yard.stops.copy(),
            taken=plan.order.argsort()[jobs["first"]].argsort(),
            places=np.zeros(longest, _PLACE),
            job_ends=np.zeros((longest + 1, len(jobs)), np.int64),
            dice=new_dice(run.rng),
            tallies=np.array([(0, 0, math.inf, math.inf)], _TALLY),
        )
        countdown, best, tally = Countdown(search, self._moves, run.until), Stride(0, plan, math.inf), errand.tallies[0]
        while countdown.progress < 1:
            record, moves = tally["best"], min(self.pace.moves, self._moves // 20)
            reinsert_jobs(
                yard, self._choices, errand, self._unit * countdown.between(_HOT, _COLD), self.pace.work, moves
            )
            if tally["best"] < record:
                stops = errand.best[:tasks]
                found = scored(search, Sequencing.of(np.lexsort((stops["rank"], stops["start"])), stops["machine"]))
                best = min(found, best, key=lambda stride: stride.value)
            yield best._replace(moves=int(tally["moves"]))
            countdown.count(int(tally["moves"]))

    def _yard(self, plan: Sequencing) -> Yard:
        numbered, tables, skeleton = self.search.numbered, self.search.engine.compiled.tables, self._outline.skeleton
        (nodes, _), tasks, joints = self._outline.linked(plan), len(plan.order), len(skeleton.anchors) - len(plan.order)
        stops = np.zeros(tasks + len(tables.machines), STOP)
        plain, own = np.delete(nodes[:-2], np.s_[tasks : tasks + joints]), stops[:tasks]
        for name in ("before", "after"):
            stops[name] = plain[name] - joints * (plain[name] >= tasks)
        stops["machine"], stops["rank"] = plain["machine"], NONE
        stops["length"] = -(-(plain["length"] + plain["end"]) // self._grain)
        own["is_first"], own["is_last"], own["is_in"] = tables.tasks["is_first"], tables.tasks["is_last"], True
        own["lag"] = (1 - own["is_last"]) * (plain["lead"][:tasks] // self._grain)
        from_outside = np.flatnonzero(nodes["job_before"][: tasks + joints] == len(nodes) - 1)
        own["release"][skeleton.anchors[from_outside]] = nodes["lag"][from_outside] // self._grain
        blocks = np.array([numbered.problem.shop.stages[spec.stage].blocking for spec in numbered.specs])
        own["blocks"] = (1 - own["is_last"]) * np.logical_or.reduceat(
            blocks[tables.options], tables.tasks["first_option"].astype(int)
        )
        return Yard(stops, np.zeros(tasks, np.uint32), np.zeros((tasks, -(-tasks // LANES) * LANES), np.int32))

"""Builds the schedule of a changed list from the first place where it can differ, and gives up on hopeless ones."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, lowest_bit, unsigned
from ...sim.timing.tables import Array, PartialSchedule, Tables
from .guide import Guide
from .lists import Change, Lists, Walk, extent


class Limits(NamedTuple):
    """Decoding gives up as soon as the tasks placed so far have more lateness or more waste than this."""

    lateness: float
    waste: float


class Decoded(NamedTuple):
    """`value` is the engine's. `cost` is the objective with a penalty for faults, which counts as lateness too."""

    is_whole: bool
    work: int
    setup: int = 0
    value: float = math.inf
    cost: float = math.inf
    lateness: float = 0.0
    waste: float = 0.0


Decode = Callable[[Tables, Any, PartialSchedule, Walk, Guide, Change, Limits, bool], Decoded]


def decoder(
    begin: Callable[[Tables, Any, PartialSchedule, Walk, Change], Change],
    restore: Callable[[Tables, Any, PartialSchedule, Array, int], None],
    put: Callable[[Tables, Any, PartialSchedule, Lists, Array, int, int], tuple[int, int, int]],
    finish: Callable[[Tables, Any, PartialSchedule, int], tuple[float, float]],
) -> Decode:
    """The decoding for one way of placing tasks, whose functions share some `placing` of their own.

    - `begin` clears the schedule, and says how much of the kept schedule the change may have touched.
    - `restore` puts a kept step back.
    - `put` places a task and fills in its step. It returns the position that comes next, which is an earlier one if
      it has taken tasks off again, the tick from which the machine was free, and the task's fault.
    - `finish` gives the engine's value, and the objective regardless of faults.
    """

    def decode(
        tables: Tables,
        placing: Any,
        schedule: PartialSchedule,
        walk: Walk,
        guide: Guide,
        change: Change,
        limits: Limits,
        is_fifo: bool,
    ) -> Decoded:
        """Place `walk.tried`. With `is_fifo`, later lanes ignore their priorities and take the tasks as they arrive."""
        low, _, changed_at = begin(tables, placing, schedule, walk, change)
        first, end = extent(walk)
        work, setups, lateness, waste, penalty = (end - first) // 4 + 8, 0, 0.0, 0.0, 0.0
        for lane in walk.lanes:
            position, has_queue = int64(lane.begin), lane.begin > first
            if has_queue:
                _open_queue(tables.tasks, schedule.job_ends, walk, lane)
            while position < lane.end:
                step = walk.steps[unsigned(position)]
                if step.chosen_at >= changed_at if has_queue else position >= low:
                    break
                restore(tables, placing, schedule, step, position)
                setups, lateness, waste = setups + step.setup, lateness + step.lateness, waste + step.waste
                position, penalty = position + 1, penalty + step.penalty
                if has_queue:
                    _toggle(walk.waiting, walk.tried.rank[step.task])
            lane.resume, arrived, now, word = position, int64(lane.begin), 0, int64(lane.begin) >> 6
            while position < lane.end:
                task, step = int64(walk.tried.order[unsigned(position)]), walk.tried_steps[unsigned(position)]
                if has_queue and is_fifo:
                    now, task = walk.arrivals[unsigned(position)].time, int64(walk.arrivals[unsigned(position)].task)
                elif has_queue:
                    now = max(_first_free(schedule.statuses, lane), walk.arrivals[unsigned(position)].time)
                    task, arrived, word = _take_from_queue(walk, lane, now, arrived, word)
                following, was_free, fault = put(tables, placing, schedule, walk.tried, step, unsigned(task), position)
                work += 1
                while position > following:
                    position -= 1
                    step = walk.tried_steps[position]
                    setups, lateness, waste = setups - step.setup, lateness - step.lateness, waste - step.waste
                    penalty -= step.penalty
                if position == following:
                    continue
                late = _lateness(guide.tasks[unsigned(task)], step.end)
                step.penalty = guide.fault_cost * math.sqrt(fault / guide.length) if fault else 0.0
                step.waste = guide.finishing[step.machine] * (step.end - was_free) + guide.setup * step.setup
                step.waste += guide.tasks[unsigned(task)].rate * step.end - guide.tasks[unsigned(task)].work
                if (lateness + late + step.penalty > limits.lateness) | (waste + step.waste > limits.waste):
                    return Decoded(False, work, 0, math.inf, math.inf, 0.0, 0.0)
                step.chosen_at, step.lateness = now, late * guide.tasks[unsigned(task)].is_last + step.penalty
                setups, lateness, waste = setups + step.setup, lateness + step.lateness, waste + step.waste
                changed_at = min(changed_at, step.end, walk.steps[unsigned(position)].end)
                position, penalty = following, penalty + step.penalty
        value, objective = finish(tables, placing, schedule, setups)
        return Decoded(True, work, setups, value, objective + penalty, lateness, waste)

    return decode


def _lateness(target: Array, end: int) -> float:
    return target.late_rate * (end - target.deadline) + target.fine if end > target.deadline else 0.0


def _open_queue(tasks: Array, job_ends: Array, walk: Walk, lane: Array) -> None:
    """Empty the lane's queue, and sort its arrivals: by insertion, as the order is nearly that of the last decoding."""
    for word in range(lane.begin >> 6, (lane.end >> 6) + 1):
        walk.waiting[word] = 0
    arrivals = walk.arrivals
    for position in range(lane.begin, lane.end):
        task, place = arrivals[position].task, int64(position)
        time = max(job_ends[tasks[task].job] + tasks[task].lag, walk.releases[task])
        while place > lane.begin and arrivals[unsigned(place - 1)].time > time:
            arrivals[unsigned(place)] = arrivals[unsigned(place - 1)]
            place -= 1
        arrivals[unsigned(place)].time, arrivals[unsigned(place)].task = time, task


def _take_from_queue(walk: Walk, lane: Array, now: int, arrived: int, word: int) -> tuple[int, int, int]:
    """The first by priority of those that have come by `now`, the next to arrive, and the first word with a bit."""
    while arrived < lane.end and walk.arrivals[unsigned(arrived)].time <= now:
        word = min(word, _toggle(walk.waiting, walk.tried.rank[walk.arrivals[unsigned(arrived)].task]))
        arrived += 1
    while walk.waiting[unsigned(word)] == 0:
        word += 1
    bits = walk.waiting[unsigned(word)]
    walk.waiting[unsigned(word)] = bits & (bits - 1)
    return int64(walk.tried.order[unsigned(word * 64 + lowest_bit(bits))]), arrived, word


def _toggle(waiting: Array, rank: int) -> int:
    """Put a task into the queue or take it out, and return the word that holds its bit."""
    word = int64(rank) >> 6
    waiting[word] ^= 1 << (int64(rank) & 63)
    return word


def _first_free(statuses: Array, lane: Array) -> int:
    first = NEVER
    for machine in range(lane.first_machine, lane.end_machine):
        first = min(first, statuses[machine].free)
    return first

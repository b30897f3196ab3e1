"""Builds the schedule of a changed list from the first place where it can differ, and gives up on hopeless ones."""

import math
from typing import NamedTuple

from ...sim.compiling.compiler import int64, noinline, unsigned
from ...sim.timing.objective import score, unless_violated
from ...sim.timing.tables import Array, PartialSchedule, Tables
from ...sim.timing.timelines import Timelines
from .guide import Guide
from .queues import first_free, open_queue, take_from_queue, toggle
from .state import AnnealingState, Change, extent
from .steps import place_step, restore_step, rewind

# A list may undo so many placements for each that it has to make, and in any case.
_REDONE_PER_TASK = 4
_REDONE_ANYWAY = 300


class Limits(NamedTuple):
    """Decoding gives up once the tasks placed so far have more lateness or more waste than this."""

    lateness: float
    waste: float


class Decoded(NamedTuple):
    """`value` is the engine's. `cost` is the objective with a penalty for violations, which counts as lateness too."""

    is_whole: bool
    setup: int
    value: float
    cost: float
    lateness: float
    waste: float


@noinline
def decode(
    tables: Tables,
    timelines: Timelines | None,
    schedule: PartialSchedule,
    state: AnnealingState,
    guide: Guide,
    change: Change,
    limits: Limits,
    is_fifo: bool,
) -> Decoded:
    """Place the tried list. With `is_fifo`, later sections ignore their priorities and take tasks as they arrive."""
    first, end = extent(state)
    changed_at = change.tick
    position = rewind(tables, timelines, schedule, state, min(change.low, int64(state.sections[0].end)))
    lateness = state.sums[position].lateness
    waste = state.sums[position].waste
    work = 8
    if timelines is None:
        work += (end - first) // 4
    else:
        timelines.counts[0].may_redo = _REDONE_PER_TASK * (end - position) + _REDONE_ANYWAY
        timelines.counts[0].may_redo *= len(state.sections) == 1  # a later section could not be placed again
    frontier = position - 1
    for section in state.sections:
        has_queue = section.begin > first
        if has_queue:
            open_queue(tables.tasks, schedule.job_ends, state, section)
            position = int64(section.begin)
            if timelines is None:  # in a plant, the sections may share pools
                position = _restore_queue(tables, schedule, state, section, changed_at)
            lateness += state.sums[position].lateness - state.sums[section.begin].lateness
            waste += state.sums[position].waste - state.sums[section.begin].waste
        section.resume = position
        arrived = int64(section.begin)
        word = arrived >> 6
        now = 0
        while position < section.end:
            task = int64(state.tried.order[unsigned(position)])
            if has_queue and is_fifo:
                now = state.arrivals[unsigned(position)].time
                task = int64(state.arrivals[unsigned(position)].task)
            elif has_queue:
                now = max(first_free(schedule.statuses, section), state.arrivals[unsigned(position)].time)
                task, arrived, word = take_from_queue(state, section, now, arrived, word)
            following, extension = place_step(tables, timelines, schedule, state, task, position, frontier)
            work += 1
            if timelines is not None:
                frontier = max(frontier, position)
                if following < position:
                    for undone in range(following, position):
                        step = state.tried_steps[undone] if undone >= section.resume else state.steps[undone]
                        lateness -= step.lateness
                        waste -= step.waste
                    section.resume = min(int64(section.resume), following)
                    position = following
                    continue
            step = state.tried_steps[unsigned(position)]
            late = _price_step(tables, timelines, guide, step, extension)
            step.chosen_at = now
            waste += step.waste
            if (lateness + late > limits.lateness) | (waste > limits.waste):
                state.counts[0].work += work
                return Decoded(False, 0, math.inf, math.inf, 0.0, 0.0)
            lateness += step.lateness
            changed_at = min(changed_at, step.end, state.steps[unsigned(position)].end)
            position = following
    state.counts[0].work += work
    return _finish(tables, timelines, schedule, state, lateness, waste)


def _restore_queue(
    tables: Tables, schedule: PartialSchedule, state: AnnealingState, section: Array, changed_at: int
) -> int:
    """Put back the section's steps that were chosen before anything changed. Return the position behind them."""
    position = int64(section.begin)
    while position < section.end and state.steps[unsigned(position)].chosen_at < changed_at:
        restore_step(tables, None, schedule, state, position)
        toggle(state.waiting, state.tried.rank[state.steps[unsigned(position)].task])  # its arrival toggles it back
        position += 1
    return position


def _price_step(tables: Tables, timelines: Timelines | None, guide: Guide, step: Array, extension: int) -> float:
    """Fill in the step's share of the cost. Return the least lateness that its job will have, with its penalty."""
    target = guide.tasks[step.task]
    late = target.late_rate * (step.end - target.deadline) + target.fine if step.end > target.deadline else 0.0
    step.waste = guide.finishing[step.machine] * extension + guide.setup * step.setup
    step.waste += target.rate * step.end - target.work
    step.penalty = 0.0
    if timelines is not None:
        if step.violation:
            step.penalty = guide.violation_cost * math.sqrt(step.violation / guide.length)
        step.penalty += guide.move * step.moved
    step.lateness = late * target.is_last + step.penalty
    least: float = late + step.penalty
    return least


def _finish(
    tables: Tables,
    timelines: Timelines | None,
    schedule: PartialSchedule,
    state: AnnealingState,
    lateness: float,
    waste: float,
) -> Decoded:
    setup = moved = 0
    violation = penalty = 0.0
    for section in state.sections:
        setup += state.sums[section.resume].setup - state.sums[section.begin].setup
        for position in range(section.resume, section.end):
            setup += state.tried_steps[position].setup
    if timelines is not None:
        first = state.sections[0]
        moved = state.sums[first.resume].moved
        violation = float(state.sums[first.resume].violation)
        penalty = state.sums[first.resume].penalty
        for position in range(first.resume, extent(state)[1]):
            step = state.tried_steps[unsigned(position)]
            moved += step.moved
            violation += step.violation
            penalty += step.penalty
    if extent(state)[1] - extent(state)[0] < len(tables.tasks):  # the guide alone judges a window
        return Decoded(True, setup, math.inf, lateness, lateness, waste)
    value = objective = score(tables, schedule.job_ends, setup)
    if timelines is not None:
        value += timelines.plant.moved_weight * moved
    return Decoded(True, setup, unless_violated(value, violation), objective + penalty, lateness, waste)


def keep_steps(timelines: Timelines | None, state: AnnealingState) -> None:
    """Make the tried steps the kept ones, and add up their costs."""
    for section in state.sections:
        for position in range(section.resume, section.end):
            state.steps[position] = state.tried_steps[position]
    end = extent(state)[1]
    for position in range(state.sections[0].resume, end):
        step = state.steps[unsigned(position)]
        before = state.sums[unsigned(position)]
        sums = state.sums[unsigned(position + 1)]
        sums.setup = before.setup + step.setup
        sums.lateness = before.lateness + step.lateness
        sums.waste = before.waste + step.waste
        if timelines is not None:
            sums.moved = before.moved + step.moved
            sums.violation = before.violation + step.violation
            sums.penalty = before.penalty + step.penalty
    state.counts[0].valid = end

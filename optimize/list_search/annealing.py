"""The compiled loop of simulated annealing on a list: what a list costs, and which moves are accepted."""

import math
from typing import NamedTuple

from ...model.ticks import NEVER
from ...sim.compiling.compiler import by_address, int64, kernel, unsigned
from ...sim.timing.tables import Array, PartialSchedule, Tables
from ...sim.timing.timelines import Timelines, clear_timelines
from ..local_search.random_numbers import fraction
from .decoding import Decoded, Limits, decode, keep_steps
from .guide import Guide, imbalance
from .justification import Mirror, justify
from .moves import move
from .picking import MoveMix
from .state import AnnealingState, Change, copy_list, extent

_MOST_EMPTY_MOVES = 200  # after so many in a row that change nothing, the list is taken to offer none
_NO_LIMITS = Limits(math.inf, math.inf)


class Heat(NamedTuple):
    """The state of the cooling, in ticks of the objective. The margins say how far a decoding may run behind."""

    temperature: float
    guidance: float  # the weight of the guide beside the objective
    tolerance: float  # how much of an uneven finish is left out of the cost
    strictness: float  # the weight of lateness in the cost
    lateness_margin: float
    waste_margin: float
    justifying_margin: float


@kernel
def anneal_list(
    tables: Tables,
    timelines: Timelines | None,
    mirror: Mirror | None,
    schedule: PartialSchedule,
    state: AnnealingState,
    guide: Guide,
    mix: MoveMix,
    heat: Heat,
    work: int,
    moves: int,
) -> None:
    """Decode the state's list, and then try moves until the `work` or the `moves` are used up."""
    shop = by_address(tables)
    plant = by_address(timelines)
    mirrored = by_address(mirror)
    _anneal(shop, plant, mirrored, by_address(schedule), by_address(state), by_address(guide), mix, heat, work, moves)


def _anneal(
    tables: Tables,
    timelines: Timelines | None,
    mirror: Mirror | None,
    schedule: PartialSchedule,
    state: AnnealingState,
    guide: Guide,
    mix: MoveMix,
    heat: Heat,
    work: int,
    moves: int,
) -> None:
    counts = state.counts[0]
    first, end = extent(state)
    if timelines is not None:  # noqa: SIM102  numba drops the branch only if the test stands alone
        if counts.booked == 0:
            clear_timelines(tables, timelines, schedule)
    counts.moves = counts.work = 0
    change = Change(first, end, -NEVER)
    leeway = math.inf
    while change.low < change.high:
        limits = _limits(state, guide, heat, leeway)
        decoded = decode(tables, timelines, schedule, state, guide, change, limits, mix.is_fifo)
        if mirror is not None:
            is_promising = decoded.cost <= counts.value + leeway + heat.justifying_margin
            if mix.justifies and is_promising and counts.moves and _has_new_times(state):
                justify(tables, schedule, mirror, state)
                change = Change(first, end, -NEVER)
                decoded = decode(tables, timelines, schedule, state, guide, change, _NO_LIMITS, mix.is_fifo)
        _accept_or_undo(tables, timelines, schedule, state, guide, heat, change, decoded, leeway)
        counts.moves += 1
        if counts.work >= work or counts.moves >= moves:
            return
        leeway = -heat.temperature * math.log(fraction(state.rng))
        for _ in range(_MOST_EMPTY_MOVES):
            change = move(tables, timelines, state, mix)
            if change.low < change.high:
                break


def _limits(state: AnnealingState, guide: Guide, heat: Heat, leeway: float) -> Limits:
    """Return how much a list may have lost on its first tasks, if it is to lose no more than `leeway` in the end."""
    kept = state.sums[extent(state)[1]]
    lateness = max(kept.lateness, guide.free_lateness) + (leeway + heat.lateness_margin) / heat.strictness
    waste = kept.waste + (state.counts[0].removable + leeway + heat.waste_margin) / heat.guidance
    return Limits(lateness, waste)


def _has_new_times(state: AnnealingState) -> bool:
    """Whether the tried list has given any task another end than the kept one has."""
    for position in range(state.sections[0].resume, len(state.steps)):
        step = state.tried_steps[position]
        if step.end != state.steps[state.kept.rank[step.task]].end:
            return True
    return False


def _accept_or_undo(
    tables: Tables,
    timelines: Timelines | None,
    schedule: PartialSchedule,
    state: AnnealingState,
    guide: Guide,
    heat: Heat,
    change: Change,
    decoded: Decoded,
    leeway: float,
) -> None:
    counts = state.counts[0]
    cost = uneven = math.inf
    if decoded.is_whole:
        flow = guide.flow * _total(schedule.job_ends) if guide.flow else 0.0
        uneven = guide.makespan * imbalance(tables, schedule)
        cost = decoded.cost + heat.guidance * (decoded.waste + flow) - min(heat.tolerance, uneven)
        cost += (heat.strictness - 1) * max(0.0, decoded.lateness - guide.free_lateness)
    is_best = decoded.value < counts.best or (decoded.value == counts.best and decoded.setup < counts.best_setup)
    if not (decoded.is_whole and (is_best or cost <= counts.cost + leeway)):
        copy_list(state.kept, state.tried, change.low, change.high)
        return
    copy_list(state.tried, state.kept, change.low, change.high)
    keep_steps(timelines, state)
    counts.cost = cost
    counts.value = decoded.value
    counts.removable = heat.strictness * (decoded.lateness - state.sums[extent(state)[0]].lateness)
    counts.removable += max(0.0, uneven - heat.tolerance)
    counts.last = _last_position(schedule, state)
    if is_best:
        counts.best = decoded.value
        counts.best_setup = decoded.setup
        _note_best(timelines, state)


def _total(ticks: Array) -> float:
    total = 0.0
    for tick in ticks:
        total += tick
    return total


def _last_position(schedule: PartialSchedule, state: AnnealingState) -> int:
    """Return the position of the task that ends last."""
    first, end = extent(state)
    last = end - 1
    latest = 0
    for status in schedule.statuses:
        if status.task >= 0 and status.free > latest:
            latest = status.free
            last = max(first, int64(state.kept.rank[unsigned(status.task)]))
    return last


def _note_best(timelines: Timelines | None, state: AnnealingState) -> None:
    """In a plant each task is held to its times, as it may have filled a gap or been held back."""
    best = state.best
    for position in range(len(state.steps)):
        step = state.steps[position]
        best.order[position] = step.task
        best.machine[step.task] = step.machine
        best.cart[step.task] = step.cart
        if timelines is not None:
            best.holds[step.task, 0] = step.setup_start
            best.holds[step.task, 1] = step.start

"""Where in the list a move begins: mostly where time is wasted or a job is late, or on a critical path."""

from typing import NamedTuple

from ...sim.compiling.compiler import int64, unsigned
from ...sim.timing.setups import NONE
from ...sim.timing.tables import JOB, Array
from ..local_search.random_numbers import below, fraction
from .state import AnnealingState, extent

_REACH_OF_BURDEN = 5  # the cause of waste lies at most 2 to the power of this, less one, steps before it


class MoveMix(NamedTuple):
    """How often a move is of each kind. The defaults were set on order books and flow shops with lags."""

    focus: float = 0.7  # it begins near a task that wastes time or is late
    critical: float = 0.0  # it lets a task on a critical path pass the one that it waits for
    hold: float = 0.0  # in a plant, it makes tasks wait, or no longer
    shift: float = 0.0  # it shifts a task or a whole job, whatever lies in between
    later_section: float = 0.0  # it changes priorities at a later stage
    all_sections: float = 0.33  # a move in the first section is repeated in the later ones
    family: float = 0.12  # its partner is of the same family
    run: float = 0.2  # it takes the tasks that follow on the same machine along
    swap: float = 0.42
    reassign: float = 0.0  # 0 exactly where decoding chooses the machines
    by_jobs: bool = False  # each job's tasks stand together, and have to stay so
    is_fifo: bool = False  # later sections go by arrival, so no move changes them
    justifies: bool = False  # each move is followed by a backward and a forward pass
    reach: int = 7  # a partner is at most 2 to the power of this many candidates away


def pick_step(tasks: Array, state: AnnealingState, mix: MoveMix, index: int) -> int:
    """Return the position in this section at which a move begins."""
    section = state.sections[index]
    if index == 0 and fraction(state.rng) < mix.focus:
        position = _by_burden(state, 1.0)
        if position >= section.end:
            task = state.task_at[tasks[state.steps[position].task].job, 0]
            position = NONE if task == NONE else int64(state.kept.rank[task])
        if position != NONE:
            return max(int64(section.begin), position - below(state.rng, 1 << below(state.rng, _REACH_OF_BURDEN)))
    return int64(section.begin) + below(state.rng, int64(section.end) - section.begin)


def _by_burden(state: AnnealingState, waste_weight: float) -> int:
    """Return a position drawn in proportion to its step's lateness and waste, or NONE if there is none of either."""
    low, high = extent(state)
    sums = state.sums
    before = sums[low].lateness + waste_weight * sums[low].waste
    burden = sums[high].lateness + waste_weight * sums[high].waste - before
    if burden <= 0:
        return NONE
    drawn = before + burden * fraction(state.rng)
    while high - low > 1:
        middle = (low + high) >> 1
        is_below = sums[unsigned(middle)].lateness + waste_weight * sums[unsigned(middle)].waste < drawn
        low = middle if is_below else low
        high = high if is_below else middle
    return low


def pick_critical(state: AnnealingState) -> tuple[int, int]:
    """Return the positions of a task on a critical path and of the task that it waits for, or NONE for both.

    The path is that of a late job or a violation, or that of the task which ends last.
    """
    first, end = extent(state)
    position = _by_burden(state, 0.0) if below(state.rng, 4) else NONE
    if position == NONE:
        position = state.counts[0].last
    waiting = holding = NONE
    met = 0
    for _ in range(end - first):
        step = state.steps[unsigned(position)]
        if step.causer == NONE or not first <= state.kept.rank[step.causer] < position:
            break
        if step.cause != JOB:
            met += 1
            if below(state.rng, met) == 0:
                waiting = position
                holding = int64(state.kept.rank[step.causer])
        position = int64(state.kept.rank[step.causer])
    return waiting, holding


def pick_near(state: AnnealingState, here: int, farthest: int) -> int:
    """Return a position at most so far away: as likely within 2 places as from 2 to 4, from 4 to 8, and so on."""
    first, end = extent(state)
    reach = int(2 * min(farthest, end - first) ** fraction(state.rng))
    first = max(first, here - reach)
    end = min(end, here + reach + 1)
    return first + below(state.rng, end - first)

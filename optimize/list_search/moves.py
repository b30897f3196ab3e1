"""The moves of annealing: which kind is made, and those kinds that do not go by a machine."""

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, noinline
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Tables
from ...sim.timing.timelines import Timelines
from ..local_search.random_numbers import below, fraction
from .machine_moves import move_by_machine, reassign, with_whole_jobs
from .picking import MoveMix, pick_critical, pick_near, pick_step
from .restoring import restore
from .shifting import gather, rearrange
from .state import AnnealingState, Change, extent

_NO_CHANGE = Change(0, 0, NEVER)
_SINGLE_SHARE = 0.4  # of the shifts: those of one task, which can pass those that it shares a pool with
_LONGEST_BLOCK = 4  # of jobs that move together
_RESTORING_SHARE = 0.7  # of the moves on holds, in a replan
_WAITING_SHARE = 0.35  # of the rest; the others lift holds, and far more at a time, so that none goes stale


@noinline
def move(tables: Tables, timelines: Timelines | None, state: AnnealingState, mix: MoveMix) -> Change:
    """Change the tried list. The change is empty if the move has come to nothing."""
    draw = fraction(state.rng)
    if draw < mix.critical:
        change = _pass_causer(tables, state, mix)
    elif draw >= mix.critical + mix.shift + mix.hold:
        change = move_by_machine(tables, state, mix)
    else:
        here = pick_step(tables.tasks, state, mix, 0)
        there = pick_near(state, here, len(state.steps) if mix.by_jobs else 1 << mix.reach)
        if timelines is not None:  # noqa: SIM102  numba drops the branch only if the test stands alone
            if draw >= mix.critical + mix.shift:
                if timelines.plant.moved_weight and fraction(state.rng) < _RESTORING_SHARE:
                    return restore(tables, timelines.plant.tasks, state, here, there)
                if fraction(state.rng) < _WAITING_SHARE:
                    return _wait(state, here, there)
                return _lift(state, min(here, there), max(here, there) + 1)
        change = _move_jobs(tables, state, here, there) if mix.by_jobs else _shift(tables, state, here, there)
    if timelines is not None:  # a task that goes ahead is not held back
        task = state.groups[0, 0]
        if change.low <= state.tried.rank[task] < min(change.high, state.kept.rank[task]):
            state.tried.holds[task, 0] = state.tried.holds[task, 1] = 0
    return change


def _pass_causer(tables: Tables, state: AnnealingState, mix: MoveMix) -> Change:
    """Put a critical task before the task that it waits for, or that one behind it; or give either another machine."""
    waiting, holding = pick_critical(state)
    if waiting == NONE:
        return _NO_CHANGE
    is_after = below(state.rng, 2) == 0
    here, there = (holding, waiting) if is_after else (waiting, holding)
    task = state.groups[0, 0] = state.steps[here].task
    other = state.groups[1, 0] = state.steps[there].task
    if mix.reassign and tables.tasks[task].end_option > tables.tasks[task].first_option + 1 and below(state.rng, 2):
        reassign(tables, state, int64(task))
        return Change(here, here + 1, NEVER)
    if tables.tasks[task].job == tables.tasks[other].job:
        return _NO_CHANGE
    size = with_whole_jobs(tables, state, 0, 1) if mix.by_jobs else 1
    others = with_whole_jobs(tables, state, 1, 1) if mix.by_jobs else 1
    low, high = rearrange(tables.tasks, state, size, others, False, is_after)
    return Change(low, high, NEVER)


def _shift(tables: Tables, state: AnnealingState, here: int, there: int) -> Change:
    """Move a task by the distance between these positions, or each of its job's, or have two jobs trade places so."""
    least, most = extent(state)
    low = most
    high = 0
    if here == there:
        return _NO_CHANGE
    is_single = fraction(state.rng) < _SINGLE_SHARE
    is_trade = not is_single and below(state.rng, 2) == 0
    for side in range(1 + is_trade):
        chosen = int64(state.steps[there if side else here].task)
        distance = here - there if side else there - here
        job = tables.jobs[tables.tasks[chosen].job]
        first, end = (chosen, chosen + 1) if is_single else (int64(job.first_task), int64(job.end_task))
        for member in range(end - first):
            task = end - 1 - member if distance > 0 else first + member
            position = int64(state.tried.rank[task])
            if least <= position < most:
                gap = min(most, max(least, position + distance + (distance > 0)))
                state.groups[0, 0] = task
                gather(tables.tasks, state, 0, 1, gap)
                low = min(low, position, gap)
                high = max(high, position + 1, gap)
    return Change(low, high, NEVER)


def _move_jobs(tables: Tables, state: AnnealingState, here: int, there: int) -> Change:
    """In a list of whole jobs, put a few in a row beside another, or swap them with it."""
    size = _jobs_from(tables, state, 0, here, 1 + below(state.rng, 1 + below(state.rng, _LONGEST_BLOCK)))
    others = _jobs_from(tables, state, 1, there, 1)
    if 0 <= int64(state.tried.rank[state.groups[1, 0]]) - state.tried.rank[state.groups[0, 0]] < size:
        return _NO_CHANGE
    low, high = rearrange(tables.tasks, state, size, others, below(state.rng, 3) == 0, there > here)
    return Change(low, high, NEVER)


def _jobs_from(tables: Tables, state: AnnealingState, group: int, position: int, jobs: int) -> int:
    """Make the tasks of so many jobs, from the one at this position on, a group. Return its size."""
    order = state.tried.order
    first = int64(state.tried.rank[tables.jobs[tables.tasks[order[position]].job].first_task])
    size = 0
    while jobs and first + size < extent(state)[1]:
        task = state.groups[group, size] = order[first + size]
        jobs -= int64(tables.tasks[task].is_last)
        size += 1
    return size


def _wait(state: AnnealingState, here: int, there: int) -> Change:
    """Let a task's setup or processing wait for another's to end, or its setup until its processing is due."""
    step = state.steps[here]
    other = state.steps[there]
    tick = other.end if below(state.rng, 2) else other.setup_end
    part = below(state.rng, 2)
    if here == there:
        tick = step.start - step.setup
        part = 0
    if tick <= (step.start if part else step.setup_start) and state.kept.holds[step.task, part] <= tick:
        return _NO_CHANGE
    state.tried.holds[step.task, part] = tick
    return Change(here, here + 1, NEVER)


def _lift(state: AnnealingState, low: int, high: int) -> Change:
    """Free the tasks at these positions of their holds."""
    holds = state.tried.holds
    is_new = False
    for position in range(low, high):
        task = state.tried.order[position]
        is_new |= holds[task, 0] + holds[task, 1] > 0
        holds[task, 0] = holds[task, 1] = 0
    return Change(low, high, NEVER) if is_new else _NO_CHANGE

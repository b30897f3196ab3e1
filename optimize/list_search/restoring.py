"""The move of a replan: some tasks go back to the machines and the starts that they had in the old plan."""

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, noinline
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Tables
from ..local_search.random_numbers import below
from .shifting import gather
from .state import AnnealingState, Change

# Which tasks go back: those of a stretch of the list, of a job, or all that follow on a machine.
_STRETCH, _JOB, _MACHINE = range(3)


@noinline
def restore(tables: Tables, planned: Array, state: AnnealingState, here: int, there: int) -> Change:
    """Restore the task at position `here`, and some others with it. `planned` has each task's old machine and start."""
    chosen = state.steps[here].task
    kind = below(state.rng, 3)
    first = 0 if kind == _JOB else min(here, there)
    end = max(here, there) + 1 if kind == _STRETCH else len(state.steps)
    low = len(state.steps)
    high = 0
    for position in range(first, end):
        step = state.steps[position]
        task = int64(step.task)
        machine = planned[task].planned_machine
        is_of_job = tables.tasks[task].job == tables.tasks[chosen].job
        is_of_machine = machine == planned[chosen].planned_machine
        is_member = is_of_job if kind == _JOB else kind == _STRETCH or is_of_machine
        is_held = not step.moved and state.kept.holds[task, 1] == step.start
        if is_held or not (is_member and NONE < machine < NEVER and tables.durations[task, machine]):
            continue
        if machine != state.tried.machine[task]:
            state.tried.machine[task] = machine
            state.tried.cart[task] = NONE
        state.tried.holds[task, 0] = 0
        state.tried.holds[task, 1] = planned[task].planned_start
        rank = int64(state.tried.rank[task])
        gap = _gap_by_time(state, rank, planned[task].planned_start)
        state.groups[0, 0] = task
        gather(tables.tasks, state, 0, 1, gap)
        low = min(low, rank, gap)
        high = max(high, rank + 1, gap)
    return Change(low, high, NEVER)


def _gap_by_time(state: AnnealingState, rank: int, start: int) -> int:
    """Return the gap nearest to this rank that has earlier starts before it, and later ones behind it."""
    gap = rank
    while gap > 0 and _start_at(state, gap - 1) > start:
        gap -= 1
    if gap == rank:
        gap += 1
        while gap < len(state.steps) and _start_at(state, gap) <= start:
            gap += 1
    return gap


def _start_at(state: AnnealingState, position: int) -> int:
    """Return when the task at this position of the tried list is meant to start."""
    task = state.tried.order[position]
    is_restored = state.tried.holds[task, 1] != state.kept.holds[task, 1]
    return int64(state.tried.holds[task, 1] if is_restored else state.steps[state.kept.rank[task]].start)

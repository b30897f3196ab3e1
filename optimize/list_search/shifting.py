"""Moves a group of tasks within the list. Each task stays behind its predecessors, so that any list is a valid one."""

from ...sim.compiling.compiler import int64, noinline, unsigned
from ...sim.timing.tables import Array
from .state import AnnealingState


def rearrange(
    tasks: Array, state: AnnealingState, size: int, others: int, is_swap: bool, is_after: bool
) -> tuple[int, int]:
    """Move group 0 next to group 1, or swap them. Return the positions between which the list has changed."""
    begin, end = _span(state.tried.rank, state.groups[0], size)
    other_begin, other_end = _span(state.tried.rank, state.groups[1], others)
    low = min(begin, other_begin)
    high = max(end, other_end)
    if is_swap:
        gather(tasks, state, 0, size, low if begin > other_begin else high)
        gather(tasks, state, 1, others, high if begin > other_begin else low)
    else:
        gather(tasks, state, 0, size, other_end if is_after else other_begin)
    return low, high


def _span(ranks: Array, group: Array, size: int) -> tuple[int, int]:
    begin = len(ranks)
    end = 0
    for member in range(size):
        rank = int64(ranks[group[member]])
        begin = min(begin, rank)
        end = max(end, rank + 1)
    return begin, end


@noinline
def gather(tasks: Array, state: AnnealingState, group: int, size: int, gap: int) -> None:
    """Move the group to just before position `gap`. Tasks that it must not pass go along."""
    order = state.tried.order
    rank = state.tried.rank
    marks = state.marks
    begin, end = _span(rank, state.groups[group], size)
    for member in range(size):
        marks[state.groups[group, member]] = True
    for direction in (1, -1):
        first, last = (min(begin, gap), gap) if direction == 1 else (max(end, gap) - 1, gap - 1)
        free = first
        taken = 0
        for position in range(first, last, direction):
            task = order[unsigned(position)]
            if marks[task] or _is_tied(tasks, state, int64(task), direction):
                marks[task] = True
                state.spare[unsigned(taken)] = task
                taken += 1
            else:
                order[unsigned(free)] = task
                rank[task] = free
                free += direction
        for member in range(taken):
            task = state.spare[member]
            marks[task] = False
            order[unsigned(free)] = task
            rank[task] = free
            free += direction


def _is_tied(tasks: Array, state: AnnealingState, task: int, direction: int) -> bool:
    """Whether a predecessor of the task is marked; or with a `direction` of -1, a successor."""
    item = tasks[unsigned(task)]
    if not (item.is_first if direction == 1 else item.is_last):
        return bool(state.marks[unsigned(task - direction)])
    firsts = state.assemblies.firsts[int64(direction == -1)]
    is_tied = False
    for row in range(firsts[unsigned(task)], firsts[unsigned(task + 1)]):
        is_tied |= state.marks[state.assemblies.tasks[row]]
    return is_tied

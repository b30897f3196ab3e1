"""Moves among the tasks that compete for a machine: one task, or a run of one family, goes beside another or swaps."""

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, noinline
from ...sim.timing.setups import CONSTANT, NONE
from ...sim.timing.tables import Array, Tables
from ..local_search.random_numbers import below, fraction
from .picking import MoveMix, pick_step
from .shifting import rearrange
from .state import AnnealingState, Change

_RUN_AS_PARTNER = 0.8  # a task that lands within a run of another family costs two setups, so it mostly goes beside it
_SWAPS_OF_KIN = 0.3  # beside those of other tasks; within a family, the usual gain is to join two runs
_REACH_AMONG_KIN = 3  # like `MoveMix.reach`
_WHOLE_RUN = 2  # as the side of a task from which its run is taken; 0 is the part before it, and 1 that behind it


@noinline
def move_by_machine(tables: Tables, state: AnnealingState, mix: MoveMix) -> Change:
    rng = state.rng
    sections = len(state.sections)
    index = 1 + below(rng, sections - 1) if sections > 1 and fraction(rng) < mix.later_section else 0
    here = pick_step(tables.tasks, state, mix, index)
    if fraction(rng) < mix.reassign:
        reassign(tables, state, int64(state.steps[here].task))
        return Change(here, here + 1, NEVER)
    has_families = tables.machines[state.steps[here].machine].setup_kind != CONSTANT
    there = partner_of(tables, state, index, here, has_families and fraction(rng) < mix.family, mix.reach)
    if there == NONE:
        return Change(0, 0, NEVER)
    if below(rng, 2):
        here, there = there, here
    is_kin = tables.tasks[state.steps[there].task].family == tables.tasks[state.steps[here].task].family
    is_swap = fraction(rng) < mix.swap * (_SWAPS_OF_KIN if is_kin and has_families else 1.0)
    size = collect_run(tables, state, 0, index, here, there, fraction(rng) < mix.run)
    partner_is_run = fraction(rng) < (mix.run if is_swap or is_kin else _RUN_AS_PARTNER)
    others = collect_run(tables, state, 1, index, there, here, partner_is_run)
    if mix.reassign > 0:
        _hand_over(tables, state, 0, size, state.steps[there].machine)
        _hand_over(tables, state, 1, others * is_swap, state.steps[here].machine)
    is_after = below(rng, 2) == 0 if is_kin else there > here
    low = len(state.steps)
    high = 0
    last = sections if index == 0 and fraction(rng) < mix.all_sections else index + 1
    for section in range(index, last):
        if section > index:
            size = _carry_over(tables.tasks, state, 0, size, section)
            others = _carry_over(tables.tasks, state, 1, others, section)
        if size and others:
            if mix.by_jobs:
                size = with_whole_jobs(tables, state, 0, size)
                others = with_whole_jobs(tables, state, 1, others)
            begin, end = rearrange(tables.tasks, state, size, others, is_swap, is_after)
            low = min(low, begin)
            high = max(high, end)
    return Change(low, high, _first_arrival(tables, state, index, size, others * is_swap) if index else NEVER)


def partner_of(tables: Tables, state: AnnealingState, index: int, here: int, same_family: bool, reach: int) -> int:
    """Return the step of a task on a machine that could do this one, more likely a near one; NONE if there is none."""
    task = state.steps[here].task
    item = tables.tasks[task]
    section = state.sections[index]
    direction = 2 * below(state.rng, 2) - 1
    left = 1 + below(state.rng, 2 << below(state.rng, _REACH_AMONG_KIN if same_family else reach))
    found = NONE
    position = here + direction
    while left and section.begin <= position < section.end:
        step = state.steps[position]
        other = tables.tasks[step.task]
        competes = tables.durations[task, step.machine] > 0 and other.job != item.job
        if competes and (other.family == item.family or not same_family):
            found = position
            left -= 1
        position += direction
    return found


def collect_run(
    tables: Tables, state: AnnealingState, group: int, index: int, at: int, fence: int, is_run: bool
) -> int:
    """Make the task at this step a group, or its run of one family on its machine up to `fence`. Return its size."""
    steps = state.steps
    machine = steps[at].machine
    if not is_run or tables.machines[machine].setup_kind == CONSTANT:
        state.groups[group, 0] = steps[at].task
        return 1
    section = state.sections[index]
    family = tables.tasks[steps[at].task].family
    side = min(below(state.rng, 4), _WHOLE_RUN)
    first = at
    if side != 1:
        for position in range(at - 1, fence if fence < at else int64(section.begin) - 1, -1):
            if steps[position].machine == machine:
                if tables.tasks[steps[position].task].family != family:
                    break
                first = position
    size = 0
    for position in range(first, at + 1 if side == 0 else fence if fence > at else int64(section.end)):
        if steps[position].machine == machine:
            if tables.tasks[steps[position].task].family != family:
                break
            state.groups[group, size] = steps[position].task
            size += 1
    return size


@noinline
def with_whole_jobs(tables: Tables, state: AnnealingState, group: int, size: int) -> int:
    """Replace the group's tasks, which are in the list's order, by all tasks of their jobs. Return their number."""
    count = 0
    previous = NONE
    for member in range(size):
        state.spare[member] = tables.tasks[state.groups[group, member]].job
    for member in range(size):
        if state.spare[member] != previous:
            previous = int64(state.spare[member])
            for task in range(tables.jobs[previous].first_task, tables.jobs[previous].end_task):
                state.groups[group, count] = task
                count += 1
    return count


def _hand_over(tables: Tables, state: AnnealingState, group: int, size: int, machine: int) -> None:
    for member in range(size):
        task = state.groups[group, member]
        if tables.durations[task, machine] > 0:
            state.tried.machine[task] = machine
            state.tried.cart[task] = NONE


def reassign(tables: Tables, state: AnnealingState, task: int) -> None:
    """Give the task any of its machines, and any of its carts or the best."""
    item = tables.tasks[task]
    machine = tables.options[item.first_option + below(state.rng, int64(item.end_option) - item.first_option)]
    spec = tables.machines[machine]
    cart = below(state.rng, 2 * spec.carts)
    state.tried.machine[task] = machine
    state.tried.cart[task] = spec.first_cart + item.family * spec.carts + cart if cart < spec.carts else NONE


def _carry_over(tasks: Array, state: AnnealingState, group: int, size: int, section: int) -> int:
    """Replace the group's tasks by those of the same jobs in this section. Return their number."""
    count = 0
    for member in range(size):
        task = state.task_at[tasks[state.groups[group, member]].job, section]
        if task != NONE:
            state.groups[group, count] = task
            count += 1
    return count


def _first_arrival(tables: Tables, state: AnnealingState, index: int, size: int, others: int) -> int:
    """Return a tick before which none of the moved tasks has come to its stage."""
    tick = NEVER
    for group in range(2):
        for member in range(others if group else size):
            task = state.groups[group, member]
            state.marks[task] = True
            if tables.tasks[task].is_first:
                tick = min(tick, tables.jobs[tables.tasks[task].job].previous_end)
    for position in range(state.sections[index].begin):
        following = state.steps[position].task + 1
        if state.marks[following] and state.section_of[following] == index:
            tick = min(tick, state.steps[position].end)
    for group in range(2):
        for member in range(others if group else size):
            state.marks[state.groups[group, member]] = False
    return tick

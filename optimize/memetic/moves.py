"""The moves of annealing. Each keeps every task behind its predecessors, so that any list is a valid one."""

from typing import NamedTuple

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, noinline
from ...sim.timing.setups import CONSTANT, NONE
from ...sim.timing.tables import Array, Tables
from .lists import Change, Walk, extent
from .random_numbers import below, fraction

_RUN_AS_PARTNER = 0.8  # a task that lands within a run of another family costs two setups, so it mostly goes beside it
_SWAPS_OF_KIN = 0.3  # beside those of other tasks; within a family, the usual gain is to join two runs
_REACH_AMONG_KIN = 3  # like `Mix.reach`
_REACH_OF_BURDEN = 5  # the cause of waste lies at most 2 to the power of this, less one, steps before it


class Mix(NamedTuple):
    """How often a move is of each kind. The defaults were set on order books and flow shops with lags."""

    focus: float = 0.7  # it begins near a task that wastes time or is late
    later_lane: float = 0.0  # it changes priorities at a later stage
    all_lanes: float = 0.33  # a move in the first lane is repeated in the later ones
    family: float = 0.12  # its partner is of the same family
    run: float = 0.2  # it takes the tasks that follow on the same machine along
    swap: float = 0.42
    reassign: float = 0.0  # 0 exactly where decoding chooses the machines
    hold: float = 0.0  # in a plant, it makes tasks wait, or no longer
    job: float = 0.0  # in a plant, it takes a whole job
    by_jobs: bool = False  # each job's tasks stand together, and have to stay so
    is_fifo: bool = False  # later lanes go by arrival, so no move changes them
    reach: int = 7  # a partner is at most 2 to the power of this many candidates away


@noinline
def move(tables: Tables, walk: Walk, mix: Mix, burden: float) -> Change:
    """Put a task or a run of tasks next to a partner that competes for its machines, or swap the two."""
    dice, lanes = walk.dice, len(walk.lanes)
    index = 1 + below(dice, lanes - 1) if lanes > 1 and fraction(dice) < mix.later_lane else 0
    here = pick_step(tables, walk, mix, index, burden)
    if fraction(dice) < mix.reassign:
        _reassign(tables, walk, int64(walk.steps[here].task))
        return Change(here, here + 1, NEVER)
    has_families = tables.machines[walk.steps[here].machine].setup_kind != CONSTANT
    there = _partner(tables, walk, index, here, has_families and fraction(dice) < mix.family, mix.reach)
    if there == NONE:
        return Change(len(walk.steps), 0, NEVER)
    if below(dice, 2):
        here, there = there, here
    is_kin = tables.tasks[walk.steps[there].task].family == tables.tasks[walk.steps[here].task].family
    is_swap = fraction(dice) < mix.swap * (_SWAPS_OF_KIN if is_kin and has_families else 1.0)
    size = _group(tables, walk, 0, index, here, there, fraction(dice) < mix.run)
    others = _group(
        tables, walk, 1, index, there, here, fraction(dice) < (mix.run if is_swap or is_kin else _RUN_AS_PARTNER)
    )
    if mix.reassign > 0:
        _hand_over(tables, walk, 0, size, walk.steps[there].machine)
        _hand_over(tables, walk, 1, others * is_swap, walk.steps[here].machine)
    is_after = below(dice, 2) == 0 if is_kin else there > here
    low, high, tick = len(walk.steps), 0, NEVER
    for lane in range(index, lanes if index == 0 and fraction(dice) < mix.all_lanes else index + 1):
        if lane > index:
            size, others = (
                _carry_over(tables.tasks, walk, 0, size, lane),
                _carry_over(tables.tasks, walk, 1, others, lane),
            )
        if size and others:
            begin, end = rearrange(tables.tasks, walk, size, others, is_swap, is_after)
            low, high = min(low, begin), max(high, end)
    if index:
        tick = _first_arrival(tables, walk, index, size, others * is_swap)
    return Change(low, high, tick)


def pick_step(tables: Tables, walk: Walk, mix: Mix, index: int, burden: float) -> int:
    """The position in this lane at which a move begins. `burden` is the waste and lateness of all steps."""
    if index == 0 and burden > 0 and fraction(walk.dice) < mix.focus:
        return _near_burden(tables.tasks, walk, burden)
    lane = walk.lanes[index]
    return int64(lane.begin) + below(walk.dice, int64(lane.end) - lane.begin)


def _near_burden(tasks: Array, walk: Walk, burden: float) -> int:
    """A step of the first lane at or shortly before one drawn in proportion to its share of the waste and lateness."""
    first, end = extent(walk)
    left, position = burden * fraction(walk.dice), first
    while position + 1 < end:
        left -= walk.steps[position].waste + walk.steps[position].lateness
        if left <= 0:
            break
        position += 1
    if position >= walk.lanes[0].end:
        task = walk.task_at[tasks[walk.steps[position].task].job, 0]
        position = below(walk.dice, walk.lanes[0].end) if task == NONE else int64(walk.kept.rank[task])
    return max(first, position - below(walk.dice, 1 << below(walk.dice, _REACH_OF_BURDEN)))


def _partner(tables: Tables, walk: Walk, index: int, here: int, same_family: bool, reach: int) -> int:
    """The step of a task on a machine that could do this one, more likely a near one; NONE if there is none."""
    task, lane = walk.steps[here].task, walk.lanes[index]
    family, direction, found = tables.tasks[task].family, 2 * below(walk.dice, 2) - 1, NONE
    left = 1 + below(walk.dice, 2 << below(walk.dice, _REACH_AMONG_KIN if same_family else reach))
    position = here + direction
    while left and lane.begin <= position < lane.end:
        step = walk.steps[position]
        other = tables.tasks[step.task]
        fits = tables.durations[task, step.machine] > 0 and other.job != tables.tasks[task].job
        if fits and (other.family == family or not same_family):
            found, left = position, left - 1
        position += direction
    return found


def _group(tables: Tables, walk: Walk, group: int, index: int, at: int, fence: int, is_run: bool) -> int:
    """Collect the task at this step, or its run of one family on its machine as far as `fence`. Return their number."""
    lane, steps = walk.lanes[index], walk.steps
    machine, family, first = steps[at].machine, tables.tasks[steps[at].task].family, at
    is_run = is_run and tables.machines[machine].setup_kind != CONSTANT
    sides = below(walk.dice, 4) if is_run else NONE  # 0: only the part before it; 1: only the part after it
    if is_run and sides != 1:
        for position in range(at - 1, fence if fence < at else int64(lane.begin) - 1, -1):
            if steps[position].machine == machine:
                if tables.tasks[steps[position].task].family != family:
                    break
                first = position
    size = 0
    for position in range(first, at + 1 if sides < 1 else fence if fence > at else int64(lane.end)):
        if steps[position].machine == machine:
            if tables.tasks[steps[position].task].family != family:
                break
            walk.groups[group, size] = steps[position].task
            size += 1
    return size


def _hand_over(tables: Tables, walk: Walk, group: int, size: int, machine: int) -> None:
    for member in range(size):
        task = walk.groups[group, member]
        if tables.durations[task, machine] > 0:
            walk.tried.machine[task], walk.tried.cart[task] = machine, NONE


def _reassign(tables: Tables, walk: Walk, task: int) -> None:
    """Give the task any of its machines, and any of its carts or the best."""
    item = tables.tasks[task]
    machine = tables.options[item.first_option + below(walk.dice, int64(item.end_option) - item.first_option)]
    spec = tables.machines[machine]
    cart = below(walk.dice, 2 * spec.carts)
    walk.tried.machine[task] = machine
    walk.tried.cart[task] = spec.first_cart + item.family * spec.carts + cart if cart < spec.carts else NONE


def _carry_over(tasks: Array, walk: Walk, group: int, size: int, lane: int) -> int:
    """Replace the group's tasks by those of the same jobs in this lane."""
    count = 0
    for member in range(size):
        task = walk.task_at[tasks[walk.groups[group, member]].job, lane]
        if task != NONE:
            walk.groups[group, count] = task
            count += 1
    return count


def _first_arrival(tables: Tables, walk: Walk, index: int, size: int, others: int) -> int:
    """A tick before which none of the moved tasks has come to its stage."""
    tick, lane = NEVER, walk.lanes[index - 1]
    for group in range(2):
        for member in range(others if group else size):
            task = walk.groups[group, member]
            tick = min(tick, tables.jobs[tables.tasks[task].job].previous_end if tables.tasks[task].is_first else NEVER)
            walk.marks[task] = True
    for position in range(lane.end):
        if walk.marks[walk.steps[position].task + 1] and walk.lane_of[walk.steps[position].task + 1] == index:
            tick = min(tick, walk.steps[position].end)
    for group in range(2):
        for member in range(others if group else size):
            walk.marks[walk.groups[group, member]] = False
    return tick


def _span(ranks: Array, group: Array, size: int) -> tuple[int, int]:
    begin, end = len(ranks), 0
    for member in range(size):
        rank = int64(ranks[group[member]])
        begin, end = min(begin, rank), max(end, rank + 1)
    return begin, end


def rearrange(tasks: Array, walk: Walk, size: int, others: int, is_swap: bool, is_after: bool) -> tuple[int, int]:
    """Move group 0 next to group 1, or swap them. Return the positions between which the list has changed."""
    begin, end = _span(walk.tried.rank, walk.groups[0], size)
    other_begin, other_end = _span(walk.tried.rank, walk.groups[1], others)
    low, high = min(begin, other_begin), max(end, other_end)
    if is_swap:
        gather(tasks, walk, 0, size, low if begin > other_begin else high)
        gather(tasks, walk, 1, others, high if begin > other_begin else low)
    else:
        gather(tasks, walk, 0, size, other_end if is_after else other_begin)
    return low, high


@noinline
def gather(tasks: Array, walk: Walk, group: int, size: int, gap: int) -> None:
    """Move the group to just before position `gap`. Tasks that it must not pass go along."""
    order, marks = walk.tried.order, walk.marks
    begin, end = _span(walk.tried.rank, walk.groups[group], size)
    for member in range(size):
        marks[walk.groups[group, member]] = True
    for direction in (1, -1):
        first, last = (min(begin, gap), gap) if direction == 1 else (max(end, gap) - 1, gap - 1)
        target, taken = first, 0
        for position in range(first, last, direction):
            task = int64(order[position])
            is_outermost = tasks[task].is_first if direction == 1 else tasks[task].is_last
            if marks[task] or (_is_tied(walk, task, direction) if is_outermost else marks[task - direction]):
                marks[task], walk.spare[taken] = True, task
                taken += 1
            else:
                order[target], walk.tried.rank[task] = task, target
                target += direction
        for member in range(taken):
            task = walk.spare[member]
            order[target], walk.tried.rank[task], marks[task] = task, target, False
            target += direction


def _is_tied(walk: Walk, task: int, direction: int) -> bool:
    """Whether a marked task of another job has to stay before this one, or with a `direction` of -1 behind it."""
    own, is_tied = int64(direction == 1), False
    for pair in range(len(walk.parts)):
        is_tied |= walk.parts[pair, own] == task and walk.marks[walk.parts[pair, 1 - own]]
    return is_tied

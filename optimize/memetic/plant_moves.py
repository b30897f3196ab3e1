"""The further moves that a plant needs: of whole jobs, past tasks of other machines, and of the tasks' holds."""

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, noinline
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Tables
from .annealing import annealing
from .lists import Change, Walk, extent
from .moves import Mix, gather, move, pick_step, rearrange
from .plant_decoding import Placing, decode_in_plant
from .random_numbers import below, fraction

_SINGLE_SHARE = 0.4  # of the shifts: those of one task, which can pass those that it shares a pool with
_LONGEST_BLOCK = 4  # of jobs that move together
_WAITING_SHARE = 0.35  # of the moves on holds; the others lift holds, and far more at a time, so that none goes stale


@noinline
def _vary(tables: Tables, placing: Placing, walk: Walk, mix: Mix, burden: float) -> Change:
    draw = fraction(walk.dice)
    if draw >= mix.hold + mix.job:
        change = move(tables, walk, mix, burden)
    else:
        here = pick_step(tables, walk, mix, 0, burden)
        there = _near(walk, here, len(walk.steps) if mix.by_jobs else 1 << mix.reach)
        if draw < mix.hold:
            is_wait = fraction(walk.dice) < _WAITING_SHARE
            return _wait(walk, here, there) if is_wait else _lift(placing, walk, min(here, there), max(here, there) + 1)
        change = _move_jobs(tables, walk, here, there) if mix.by_jobs else _shift(tables, walk, here, there)
    task = walk.groups[0, 0]
    if change.low <= walk.tried.rank[task] < min(change.high, walk.kept.rank[task]):
        walk.tried.holds[task, 0] = walk.tried.holds[task, 1] = 0
    return change


def _near(walk: Walk, here: int, farthest: int) -> int:
    """A position at most so far away, as likely within 2 places as from 2 to 4, from 4 to 8, and so on."""
    first, end = extent(walk)
    reach = int(2 * min(farthest, end - first) ** fraction(walk.dice))
    first, end = max(first, here - reach), min(end, here + reach + 1)
    return first + below(walk.dice, end - first)


def _wait(walk: Walk, here: int, there: int) -> Change:
    """Let a task's setup or processing wait for another's to end, or its setup until its processing is due."""
    step, other, holds = walk.steps[here], walk.steps[there], walk.tried.holds
    tick, part = other.end if below(walk.dice, 2) else other.setup_end, below(walk.dice, 2)
    if here == there:
        tick, part = step.start - step.setup, 0
    holds[step.task, part] = tick
    is_new = tick > (step.start if part else step.setup_start) or walk.kept.holds[step.task, part] > tick
    if not is_new:
        holds[step.task, part] = walk.kept.holds[step.task, part]
    return Change(here, here + is_new, NEVER)


def _lift(placing: Placing, walk: Walk, low: int, high: int) -> Change:
    """Free these tasks of their holds; or, where moved operations cost, put them back as they had been planned."""
    lists, is_new = walk.tried, False
    as_planned = placing.plant.moved_weight > 0 and below(walk.dice, 4) > 0
    for position in range(low, high):
        task = lists.order[position]
        item, hold, machine = placing.plant.plant.tasks[task], 0, int64(lists.machine[task])
        if (
            as_planned
            and NONE < item.planned_machine < NEVER
            and placing.plant.plant.durations[task, item.planned_machine]
        ):
            hold, machine = item.planned_start, item.planned_machine
        if machine != lists.machine[task] or lists.holds[task, 0] or lists.holds[task, 1] != hold:
            lists.cart[task] = lists.cart[task] if machine == lists.machine[task] else NONE
            lists.holds[task, 0], lists.holds[task, 1], lists.machine[task], is_new = 0, hold, machine, True
    return Change(low, high if is_new else low, NEVER)


def _shift(tables: Tables, walk: Walk, here: int, there: int) -> Change:
    """Move a task by the distance between these positions, or each of its job's, or have two jobs trade places so."""
    low, high, (least, most) = len(walk.steps), 0, extent(walk)
    is_single = fraction(walk.dice) < _SINGLE_SHARE
    for side in range(1 + (not is_single and below(walk.dice, 2) == 0)):
        chosen, distance = int64(walk.steps[there if side else here].task), here - there if side else there - here
        job = tables.jobs[tables.tasks[chosen].job]
        first, end = (chosen, chosen + 1) if is_single else (int64(job.first_task), int64(job.end_task))
        for member in range(end - first if distance else 0):
            task = end - 1 - member if distance > 0 else first + member
            position = int64(walk.tried.rank[task])
            if not least <= position < most:
                continue
            gap = min(most, max(least, position + distance + (distance > 0)))
            walk.groups[0, 0] = task
            gather(tables.tasks, walk, 0, 1, gap)
            low, high = min(low, position, gap), max(high, position + 1, gap)
    return Change(low, high, NEVER)


def _move_jobs(tables: Tables, walk: Walk, here: int, there: int) -> Change:
    """In a list of whole jobs, put a few in a row beside another, or swap them with it."""
    size = _jobs_from(tables, walk, 0, here, 1 + below(walk.dice, 1 + below(walk.dice, _LONGEST_BLOCK)))
    others = _jobs_from(tables, walk, 1, there, 1)
    if 0 <= int64(walk.tried.rank[walk.groups[1, 0]]) - walk.tried.rank[walk.groups[0, 0]] < size:
        return Change(0, 0, NEVER)
    low, high = rearrange(tables.tasks, walk, size, others, below(walk.dice, 3) == 0, there > here)
    return Change(low, high, NEVER)


def _jobs_from(tables: Tables, walk: Walk, group: int, position: int, jobs: int) -> int:
    """Collect the tasks of so many jobs, from the one at this position on. Return their number."""
    order, size = walk.tried.order, 0
    first = int64(walk.tried.rank[tables.jobs[tables.tasks[order[position]].job].first_task])
    while jobs and first + size < len(order):
        walk.groups[group, size] = task = order[first + size]
        size, jobs = size + 1, jobs - int64(tables.tasks[task].is_last)
    return size


anneal_plant_lists = annealing("anneal_plant_lists", decode_in_plant, _vary)

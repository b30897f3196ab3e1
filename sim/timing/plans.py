"""Times a plan: its tasks are placed one by one in its order, each as early as it can run.

A task goes behind all that is on its machine and its cart, and into the first gap of its pools. Where a maximum lag,
blocking or a full buffer demands it, earlier tasks are held back and placed again. What cannot be mended so is a
*violation*, and placing carries on regardless.

Each function takes the `timelines` of a plant, or None for a plain shop. With None it is compiled without them.
"""

from ..compiling.compiler import by_address, int64, kernel, noinline, unsigned
from .gaps import best_choice
from .holding_back import hold_back
from .objective import count_moved, score, unless_violated
from .placing import best_fit, clear, occupy, ready_in_shop, write_slot
from .swaps import mark_swaps
from .tables import Array, PartialSchedule, Sequencing, Tables
from .timelines import Timelines, book, cancel, clear_timelines, hold, is_reserved, lift_reservation, reserve

# One plan may undo so many placements, for each task and in any case.
_REDONE_PER_TASK = 40
_REDONE_ANYWAY = 2_000


@kernel
def time_plans(
    tables: Tables, timelines: Timelines | None, schedule: PartialSchedule, plans: Sequencing, values: Array
) -> None:
    """Score plans, given as one row each. The schedule is that of the last."""
    _time_plans(by_address(tables), by_address(timelines), by_address(schedule), plans, values)


def _time_plans(
    tables: Tables, timelines: Timelines | None, schedule: PartialSchedule, plans: Sequencing, values: Array
) -> None:
    for row in range(len(values)):
        plan = Sequencing(plans.order[row], plans.machine[row], plans.cart[row], plans.holds[row])
        if timelines is None:
            values[row] = _time_in_shop(tables, schedule, plan)
        else:
            values[row] = _time_in_plant(tables, timelines, schedule, plan)


def _time_in_shop(tables: Tables, schedule: PartialSchedule, plan: Sequencing) -> float:
    clear(tables, schedule)
    for task in plan.order:
        ready = ready_in_shop(tables, schedule, task, plan.holds[task, 0], plan.holds[task, 1])
        slot = best_fit(tables, schedule, task, int64(plan.machine[task]), int64(plan.cart[task]), ready)
        occupy(tables, schedule, task, slot.machine, slot.cart, slot.end)
        write_slot(schedule.slots[task], slot)
    return score(tables, schedule.job_ends, _total_setup(schedule))


def _time_in_plant(tables: Tables, timelines: Timelines, schedule: PartialSchedule, plan: Sequencing) -> float:
    clear_timelines(tables, timelines, schedule)
    if timelines.plant.holds_machines:
        mark_swaps(tables, timelines, plan)
    timelines.counts[0].may_redo = _REDONE_PER_TASK * len(plan.order) + _REDONE_ANYWAY
    for task in range(len(plan.order)):
        hold(timelines, task, plan.holds[task, 0], plan.holds[task, 1])
    position = 0
    while position < len(plan.order):
        task = int64(plan.order[position])
        back = place(tables, timelines, schedule, task, int64(plan.machine[task]), int64(plan.cart[task]), position)
        for undone in range(position - 1, back - 1, -1):
            cancel(tables, timelines, schedule, int64(plan.order[undone]))
        position = back
    violation = 0.0
    for task in range(len(plan.order)):
        violation += timelines.entries[task].violation
    value = score(tables, schedule.job_ends, _total_setup(schedule))
    if timelines.plant.moved_weight:
        value += timelines.plant.moved_weight * count_moved(timelines.plant.tasks, schedule.slots)
    return unless_violated(value, violation)


def _total_setup(schedule: PartialSchedule) -> int:
    total = 0
    for slot in schedule.slots:
        total += slot.setup
    return total


@noinline
def place(
    tables: Tables, timelines: Timelines, schedule: PartialSchedule, task: int, machine: int, cart: int, position: int
) -> int:
    """Book the task at this position of the plan, and return the next position.

    If the task holds an earlier one back instead, that one's position is returned. The caller then has to cancel all
    bookings from there on.
    """
    if is_reserved(timelines, task):
        lift_reservation(timelines, task)
    slot, before, violation = best_choice(tables, timelines, schedule, task, machine, cart)
    if timelines.plant.is_coupled:
        back, late = hold_back(tables, timelines, schedule, task, slot, position)
        violation += late
        if back < position:
            timelines.counts[0].may_redo -= position - back + 1
            if is_reserved(timelines, task):
                reserve(timelines, task)
            return back
    book(tables, timelines, schedule, task, slot, before, position)
    timelines.entries[unsigned(task)].violation = violation
    return position + 1

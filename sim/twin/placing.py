"""Compiled steps from which every schedule is built: try a task on a machine, put it there, and score the result."""

from typing import NamedTuple

from ...model.objective import MAX, MEAN, TERMS, Outcome
from ...model.ticks import NEVER
from ..compiling.compiler import int64, kernel, switch, unsigned
from ..timing.setups import AFTER_LAG, NONE, cart_is_ready, earliest_setup, pick_cart, setup_length
from ..timing.tables import Array, PartialSchedule, Sequencing, Tables
from .working_time import work

job_cost = switch([term.cost for term in TERMS.values()])


class Slot(NamedTuple):
    """Where and when a task would run. `setup` is the setup's working time."""

    machine: int
    cart: int
    setup: int
    setup_start: int
    setup_end: int
    start: int
    end: int


def clear(tables: Tables, schedule: PartialSchedule) -> None:
    """Take all tasks off the schedule."""
    clear_machines(tables, schedule)
    for job in range(len(tables.jobs)):
        schedule.job_ends[job] = tables.jobs[job].previous_end


def clear_machines(tables: Tables, schedule: PartialSchedule) -> None:
    for machine in range(len(tables.machines)):
        schedule.statuses[machine] = tables.first_statuses[machine]
    for cart in range(len(tables.first_carts)):
        schedule.carts[cart] = tables.first_carts[cart]


def fit(tables: Tables, schedule: PartialSchedule, task: int, machine: int, cart: int, not_before: int) -> Slot:
    """The task's earliest slot after all that is on the machine. With `cart` NONE, the best cart is taken."""
    task, machine = unsigned(task), unsigned(machine)
    item, spec, status = tables.tasks[task], tables.machines[machine], schedule.statuses[machine]
    previous_end, duration = schedule.job_ends[item.job], tables.durations[task, machine]
    begin = earliest_setup(spec.timing, tables.jobs[item.job].release, previous_end, item.lag)
    begin = max(begin, status.free, not_before)
    if cart == NONE:
        cart = pick_cart(spec, machine, item.family, begin, schedule.statuses, schedule.carts)
    if cart != NONE:
        begin = max(begin, schedule.carts[unsigned(cart)].free)
    setup = setup_length(
        spec, status, item.family, cart_is_ready(machine, status, cart, schedule.carts), tables.matrices
    )
    setup_end = begin + setup
    start = max(setup_end, previous_end + item.lag)
    end = start + duration
    if spec.machine_calendar != NONE:
        begin, setup_end = work(tables, spec, begin, setup)
        start, end = work(tables, spec, max(setup_end, previous_end + item.lag), duration)
    return Slot(int64(machine), cart, setup, begin, setup_end, start, end)


def best_fit(
    tables: Tables, schedule: PartialSchedule, task: int, machine: int, cart: int, not_before: int = 0
) -> Slot:
    """Like `fit`; with `machine` NONE, on the machine that ends the task first, ties going to the first declared."""
    item = tables.tasks[task]
    best = Slot(NONE, NONE, 0, 0, 0, 0, NEVER)
    count = int64(item.end_option) - item.first_option if machine == NONE else 1
    for position in range(count):
        option = int64(tables.options[item.first_option + position]) if machine == NONE else machine
        slot = fit(tables, schedule, task, option, cart, not_before)
        if slot.end < best.end:
            best = slot
    return best


def occupy(tables: Tables, schedule: PartialSchedule, task: int, machine: int, cart: int, end: int) -> None:
    """Leave the machine, the cart and the job as they are after the task."""
    item, status = tables.tasks[unsigned(task)], schedule.statuses[unsigned(machine)]
    status.free, status.family, status.cart = end, item.family, cart
    schedule.job_ends[item.job] = end
    if cart != NONE:
        held = schedule.carts[unsigned(cart)]
        held.free, held.machine = end, machine


def place(tables: Tables, schedule: PartialSchedule, task: int, slot: Slot) -> None:
    """Occupy the slot, and record it."""
    occupy(tables, schedule, task, slot.machine, slot.cart, slot.end)
    kept = schedule.slots[unsigned(task)]
    kept.machine, kept.cart, kept.setup, kept.setup_start, kept.setup_end, kept.start, kept.end = slot


def score(tables: Tables, job_ends: Array, setup: int) -> float:
    """The objective, in ticks, if jobs end at `job_ends` and setups take `setup` in all."""
    value = 0.0
    for term in tables.terms:
        total = float(setup) if term.cost == NONE else _fold(tables.jobs, job_ends, term.cost, term.fold)
        value += term.weight * max(0.0, total - term.allowance)
    return value


def _fold(jobs: Array, job_ends: Array, cost: int, fold: int) -> float:
    total = highest = 0.0
    for number in range(len(jobs)):
        job = jobs[number]
        value = job_cost(cost, Outcome(float(job_ends[number]), float(job.release), job.due, job.weight))
        total, highest = total + value, max(highest, value)
    return highest if fold == MAX else total / len(jobs) if fold == MEAN else total


def _started_later(tables: Tables, schedule: PartialSchedule, task: int, slot: Slot, hold: int) -> Slot:
    spec = tables.machines[slot.machine]
    start, end = work(tables, spec, hold, tables.durations[task, slot.machine])
    if slot.setup == 0 and spec.timing == AFTER_LAG:
        return Slot(slot.machine, slot.cart, 0, start, start, start, end)
    return Slot(slot.machine, slot.cart, slot.setup, slot.setup_start, slot.setup_end, start, end)


@kernel
def run_plans(tables: Tables, schedule: PartialSchedule, plans: Sequencing, values: Array) -> None:
    """Score plans, given as one row each. The schedule keeps the last one's schedule."""
    for row in range(len(values)):
        clear(tables, schedule)
        setup = 0
        for position in range(len(tables.tasks)):
            task = int64(plans.order[row, position])
            machine, cart = int64(plans.machine[row, task]), int64(plans.cart[row, task])
            slot = best_fit(tables, schedule, task, machine, cart, plans.holds[row, task, 0])
            if slot.start < plans.holds[row, task, 1]:
                slot = _started_later(tables, schedule, task, slot, plans.holds[row, task, 1])
            place(tables, schedule, task, slot)
            setup += slot.setup
        values[row] = score(tables, schedule.job_ends, setup)

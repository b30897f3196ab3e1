"""The steps of a decoding, on the timing core: place a task anew, put a kept one back, and take tasks out again.

With `timelines` of None, each function is compiled for a plain shop.
"""

from ...sim.compiling.compiler import int64, noinline, unsigned
from ...sim.timing.objective import has_moved
from ...sim.timing.placing import best_fit, clear, occupy, read_slot, ready_in_shop
from ...sim.timing.plans import place
from ...sim.timing.tables import Array, PartialSchedule, Tables
from ...sim.timing.timelines import Timelines, book, cancel, hold, is_reserved, lift_reservation
from .state import AnnealingState


def rewind(
    tables: Tables, timelines: Timelines | None, schedule: PartialSchedule, state: AnnealingState, low: int
) -> int:
    """Leave the schedule with the kept steps that a change from position `low` on cannot touch. Return their number."""
    if timelines is None:
        clear(tables, schedule)
        for position in range(low):
            restore_step(tables, timelines, schedule, state, position)
    else:
        changed = low
        while low > state.sections[0].begin and state.steps[low - 1].frontier >= changed:
            low -= 1
        cancel_steps(tables, timelines, schedule, state, min(low, state.counts[0].valid))
        if timelines.plant.holds_machines:
            for entry in range(len(tables.tasks), len(timelines.entries)):
                timelines.entries[entry].stays_until = 0
        for position in range(state.counts[0].booked, low):
            restore_step(tables, timelines, schedule, state, position)
        state.counts[0].valid = low
    return low


def restore_step(
    tables: Tables, timelines: Timelines | None, schedule: PartialSchedule, state: AnnealingState, position: int
) -> None:
    step = state.steps[unsigned(position)]
    task = int64(step.task)
    if timelines is None:
        occupy(tables, schedule, task, int64(step.machine), step.cart, step.end)
    else:
        if is_reserved(timelines, task):
            lift_reservation(timelines, task)
        hold(timelines, task, state.kept.holds[step.task, 0], state.kept.holds[step.task, 1])
        book(tables, timelines, schedule, task, read_slot(step), step.before, position)
        state.booked[unsigned(position)] = task
        state.counts[0].booked = position + 1


@noinline
def cancel_steps(
    tables: Tables, timelines: Timelines, schedule: PartialSchedule, state: AnnealingState, position: int
) -> None:
    """Cancel the bookings from this position on."""
    counts = state.counts[0]
    while counts.booked > position:
        counts.booked -= 1
        cancel(tables, timelines, schedule, int64(state.booked[unsigned(counts.booked)]))
    counts.valid = min(counts.valid, position)


def place_step(
    tables: Tables,
    timelines: Timelines | None,
    schedule: PartialSchedule,
    state: AnnealingState,
    task: int,
    position: int,
    frontier: int,
) -> tuple[int, int]:
    """Place the task and fill in its tried step. Return the next position, and by how much its machine ends later.

    The position is an earlier one if the task has held others back. `frontier` is the highest that was reached before.
    """
    tried = state.tried
    step = state.tried_steps[unsigned(position)]
    machine = int64(tried.machine[unsigned(task)])
    cart = int64(tried.cart[unsigned(task)])
    if timelines is None:
        slot = best_fit(tables, schedule, task, machine, cart, ready_in_shop(tables, schedule, task, 0, 0))
        extension = slot.end - schedule.statuses[unsigned(slot.machine)].free
        occupy(tables, schedule, task, slot.machine, slot.cart, slot.end)
    else:
        if position > frontier:
            hold(timelines, task, tried.holds[unsigned(task), 0], tried.holds[unsigned(task), 1])
        back = place(tables, timelines, schedule, task, machine, cart, position)
        if back < position:
            cancel_steps(tables, timelines, schedule, state, back)
            return back, 0
        slot = read_slot(schedule.slots[unsigned(task)])
        entry = timelines.entries[unsigned(task)]
        is_last = schedule.statuses[unsigned(slot.machine)].task == task
        extension = slot.end - timelines.entries[entry.before].free if is_last else 0
        _fill_in_for_plant(timelines, step, task, max(position, frontier), schedule.slots[unsigned(task)])
        state.booked[unsigned(position)] = task
        state.counts[0].booked = position + 1
    step.task = task
    step.machine = slot.machine
    step.cart = slot.cart
    step.setup = slot.setup
    step.end = slot.end
    step.cause = slot.cause
    step.causer = slot.causer
    return position + 1, extension


def _fill_in_for_plant(timelines: Timelines, step: Array, task: int, frontier: int, slot: Array) -> None:
    entry = timelines.entries[unsigned(task)]
    step.setup_start = slot.setup_start
    step.setup_end = slot.setup_end
    step.start = slot.start
    step.violation = entry.violation
    step.moved = has_moved(timelines.plant.tasks[unsigned(task)], slot.machine, slot.start)
    step.before = entry.before
    step.frontier = frontier

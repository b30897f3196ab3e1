"""What a task asks of those that are booked before it.

If it takes its job too late for a maximum lag, its predecessor has to end later. If its job has nowhere to wait, what
follows on the previous machine has to begin later. Either task is given a hold, and placing goes on from there.
"""

from ..compiling.compiler import int64, noinline
from .calendars import start_of_work
from .operations import takes_at_setup
from .profiles import room_until
from .setups import NONE
from .tables import PartialSchedule, Slot, Tables
from .timelines import Timelines, frees_machine_at, takes_job_at

# Tasks that hold each other back in a ring would go on for ever, so one task may push only so often. In a ring the
# push is mostly the same each time, and such a push counts as several.
_MOST_PUSHES = 64
_SAME_PUSH = 16


@noinline
def hold_back(
    tables: Tables, timelines: Timelines, schedule: PartialSchedule, task: int, slot: Slot, position: int
) -> tuple[int, int]:
    """Return the position from which to place again, and by how much the task is too late for others.

    The position is its own if it asks nothing of others, or if it has to be booked as a violation.
    """
    entry = timelines.entries[task]
    may_push = timelines.counts[0].may_redo > 0 and entry.pushes < _MOST_PUSHES
    for_lags, excess = _keep_maximum_lags(tables, timelines, schedule, task, slot, may_push)
    for_room, overlap = _keep_previous_machine(tables, timelines, task, slot, may_push)
    back = min(position, for_lags, for_room)
    late = excess + overlap
    if back < position:
        entry.pushes += _SAME_PUSH if late == entry.last_push else 1
        entry.last_push = late
    return back, late + max(0, takes_job_at(tables, slot) - timelines.plant.tasks[task].deadline)


def _keep_maximum_lags(
    tables: Tables, timelines: Timelines, schedule: PartialSchedule, task: int, slot: Slot, may_push: bool
) -> tuple[int, int]:
    plant = timelines.plant
    taken = takes_job_at(tables, slot)
    back = len(tables.tasks)
    excess = 0
    for row in range(plant.tasks[task].first_arc, plant.tasks[task].end_arc):
        arc = plant.arcs[row]
        other = timelines.entries[arc.task]
        if other.position != NONE and taken > other.free + arc.max_lag:
            excess += taken - arc.max_lag - other.free
            if may_push and plant.constraints[arc.task].pin == NONE:
                back = min(back, _end_later(tables, timelines, schedule, int64(arc.task), taken - arc.max_lag))
    return back, excess


def _end_later(tables: Tables, timelines: Timelines, schedule: PartialSchedule, task: int, end: int) -> int:
    """Hold the task back to end no earlier, with the tasks before it in its job that must. Return their position."""
    plant = timelines.plant
    while True:
        slot = schedule.slots[task]
        entry = timelines.entries[task]
        calendar = plant.modes[plant.mode_of[task, slot.machine]].processing_calendar
        start = start_of_work(plant.calendars, calendar, end, tables.durations[task, slot.machine])
        entry.start_from = max(slot.start + 1, start)
        entry.pushes = 0
        item = plant.tasks[task]
        if item.end_arc != item.first_arc + 1 or takes_at_setup(tables.machines[slot.machine].timing, slot.setup):
            return int64(entry.position)
        arc = plant.arcs[item.first_arc]
        previous = timelines.entries[arc.task]
        end = entry.start_from - arc.max_lag
        if end <= previous.free or plant.constraints[arc.task].pin != NONE or previous.position == NONE:
            return int64(entry.position)
        task = int64(arc.task)


def _keep_previous_machine(
    tables: Tables, timelines: Timelines, task: int, slot: Slot, may_push: bool
) -> tuple[int, int]:
    """Let the job stay on its previous machine for as long as it blocks that, or finds no place in a buffer.

    Of the job's previous task and its follower there, the one that is later in the plan gives way when they are placed
    again.
    """
    plant = timelines.plant
    item = plant.tasks[task]
    back = len(tables.tasks)
    if item.previous == NONE:
        return back, 0
    previous = timelines.entries[item.previous]
    leaves = frees_machine_at(tables, previous, timelines.entries[task], slot)
    if not previous.blocks:
        taken = leaves
        leaves = min(taken, timelines.entries[previous.after].begin)
        for row in range(item.first_buffer, item.end_buffer):
            if leaves < taken:
                leaves, _ = room_until(timelines.profiles, plant.buffers[row], leaves, taken)
    overlap = 0
    for follower in (int64(previous.after), int64(previous.after_on_cart) if previous.blocks else NONE):
        if follower != NONE and timelines.entries[follower].begin < leaves:
            overlap += leaves - timelines.entries[follower].begin
            position = previous.position if previous.task != NONE else timelines.entries[follower].position
            if may_push and position != NONE:
                back = min(back, position)
                previous.stays_until = max(previous.stays_until, leaves)
    takes_own_cart = slot.cart != NONE and timelines.last_on_cart[slot.cart] == item.previous
    if takes_own_cart and previous.blocks and previous.machine != slot.machine:
        overlap += leaves - slot.setup_start  # the job itself holds the cart that its setup needs
    return back, overlap

"""What a plant's schedule needs besides its slots: a timeline for each machine, and profiles of pools and buffers.

Tasks are booked one at a time, and can be cancelled again in the opposite order.
"""

from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ..compiling.compiler import int64, noinline, unsigned
from .operations import AT_BEGIN, held_span, taken_at, takes_at_setup
from .placing import clear, occupy, read_slot, write_slot
from .profiles import Profiles, add_use, remove_use, reset_profiles
from .records import FOR_BOTH, Calendars
from .setups import NONE
from .tables import Array, PartialSchedule, Slot, Tables, record

PLAN_TASK_RECORD = record(
    # Its predecessors are `arcs`, and its job waits for it in `buffers`. It `enters` or `exits` a shop with a limit on
    # jobs. Its machines `are_interchangeable` if there are many, and it makes no difference which one it takes.
    index="first_arc end_arc first_buffer end_buffer enters exits are_interchangeable",
    # `previous` is the entry behind which its job waits, or NONE. The `reserved_machine` is the only one of a pin.
    small="previous reserved_machine",
    # What work that has started, its release and its material allow. `deadline` is by when it has to take its job.
    # Work that has started may have left its job `in_buffer_from` some time, and a `begun_setup` of some length.
    whole="release previous_end arrival deadline in_buffer_from begun_setup planned_machine planned_start",
)
ARC_RECORD = record(index="task", whole="lag max_lag")

# A machine's timeline is a ring of entries in order of time. Its own entry closes the ring, and says how it stands at
# the start. Entries have the fields of a machine's status, and so can stand for that.
ENTRY_RECORD = record(
    # Between this task and its job's next, the job needs a place in these `buffers`, unless it `blocks` the machine.
    # A machine's own entry `is_awaiting` the task whose setup has begun. A task in a ring `swaps`.
    index="before after first_buffer end_buffer blocks is_awaiting swaps",
    # `position` is its place in the plan once it is booked, and NONE before. `reserved_behind` is the entry that its
    # reservation followed. `before_on_cart` and `after_on_cart` link it with the other users of its cart.
    # Its `follower` is the next task on its machine in the plan, while rings are sought.
    small="task family cart machine position reserved_behind before_on_cart after_on_cart follower pushes",
    # It has the machine from `begin` until `free`. Its holds are `setup_from`, `start_from` and `stays_until`: the
    # last says that its job has to keep the machine until then. From `waits_from` on, the job is in a buffer or
    # with its next operation. `pushed_out_until` is how long the job before it waits in a buffer for its sake.
    whole="begin free setup_from start_from stays_until waits_from pushed_out_until last_push violation",
)
_COUNTS_RECORD = record(whole="may_redo")


class PlanTables(NamedTuple):
    """What never changes while plans are placed in a plant. A claim's `pool` is a profile, and its amount is packed."""

    tasks: Array
    constraints: Array
    arcs: Array
    mode_of: Array  # [task, machine]
    modes: Array
    claims: Array
    calendars: Calendars
    is_blocking: Array  # [machine]
    buffers: Array  # their profiles
    wip_profile: int
    reservations: Array  # the pinned tasks that have one machine, in order of time
    first_entries: Array  # of the tasks, of the machines, and of an idle machine
    first_profiles: Profiles
    last_on_cart: Array  # the entries that hold the carts at the start
    holds_machines: bool  # whether a job can stay on its machine, for blocking or a full buffer
    is_coupled: bool  # whether a task can hold back one that is booked before it
    moved_weight: float  # in ticks of the objective


class Timelines(NamedTuple):
    """A task may go into a gap before the last `depth` tasks of its machine. With 0, machines keep the plan's order."""

    plant: PlanTables
    entries: Array
    profiles: Profiles
    last_on_cart: Array
    counts: Array  # one record: how many placements may yet be undone
    depth: int
    setup_weight: int  # in the choice of a machine, each tick of setup counts as so many of a later end


def empty_timelines(plant: PlanTables, depth: int = 0, setup_weight: int = 0) -> Timelines:
    profiles = Profiles(plant.first_profiles.spans.copy(), plant.first_profiles.steps.copy())
    counts = np.zeros(1, _COUNTS_RECORD)
    return Timelines(
        plant, plant.first_entries.copy(), profiles, plant.last_on_cart.copy(), counts, depth, setup_weight
    )


@noinline
def clear_timelines(tables: Tables, timelines: Timelines, schedule: PartialSchedule) -> None:
    """Take all tasks out. Where tasks may fill gaps, each pinned one has its time reserved."""
    plant = timelines.plant
    clear(tables, schedule)
    reset_profiles(timelines.profiles, plant.first_profiles)
    for entry in range(len(timelines.entries)):
        timelines.entries[entry] = plant.first_entries[entry]
    for cart in range(len(timelines.last_on_cart)):
        timelines.last_on_cart[cart] = plant.last_on_cart[cart]
    if timelines.depth:
        for task in plant.reservations:
            own = len(plant.tasks) + plant.tasks[task].reserved_machine
            timelines.entries[task].reserved_behind = timelines.entries[own].before
            reserve(timelines, int64(task))


def hold(timelines: Timelines, task: int, setup_from: int, start_from: int) -> None:
    """Give a task that is not booked the plan's holds, in place of those that other tasks have forced on it."""
    entry = timelines.entries[unsigned(task)]
    entry.setup_from = setup_from
    entry.start_from = start_from
    entry.stays_until = entry.pushes = entry.last_push = 0


def is_reserved(timelines: Timelines, task: int) -> bool:
    return bool(timelines.depth and timelines.plant.tasks[unsigned(task)].reserved_machine != NONE)


@noinline
def reserve(timelines: Timelines, task: int) -> None:
    """Keep the machine and the pools free for the processing of a pinned task."""
    entry = timelines.entries[task]
    entry.begin = timelines.plant.first_entries[task].begin
    entry.free = timelines.plant.first_entries[task].free
    _link(timelines.entries, task, int64(entry.reserved_behind))
    _use_pools(timelines, task, _reserved_slot(timelines, task), True)


@noinline
def lift_reservation(timelines: Timelines, task: int) -> None:
    timelines.entries[task].reserved_behind = timelines.entries[task].before
    _unlink(timelines.entries, task)
    _use_pools(timelines, task, _reserved_slot(timelines, task), False)


def _reserved_slot(timelines: Timelines, task: int) -> Slot:
    entry = timelines.entries[task]
    machine = int64(timelines.plant.tasks[task].reserved_machine)
    return Slot(machine, NONE, 0, entry.begin, entry.begin, entry.begin, entry.free, 0, NONE)


def takes_job_at(tables: Tables, slot: Slot) -> int:
    """Return when the operation takes its job from wherever that waits."""
    timing = tables.machines[unsigned(slot.machine)].timing
    return slot.setup_start if takes_at_setup(timing, slot.setup) else slot.start


def frees_machine_at(tables: Tables, previous: Array, entry: Array, slot: Slot) -> int:
    """Return when the operation takes its job off the previous machine. A job does not block its own next setup."""
    if (previous.blocks and previous.machine == slot.machine) or (entry.swaps and slot.setup):
        return slot.setup_start
    return takes_job_at(tables, slot)


def book(
    tables: Tables, timelines: Timelines, schedule: PartialSchedule, task: int, slot: Slot, before: int, position: int
) -> None:
    """Give the task its slot, right behind the entry `before`."""
    entries = timelines.entries
    entry = entries[unsigned(task)]
    entry.position = position
    entry.machine = slot.machine
    entry.cart = slot.cart
    entry.begin = slot.setup_start
    entry.free = slot.end
    _link(entries, task, before)
    write_slot(schedule.slots[unsigned(task)], slot)
    if slot.end >= schedule.statuses[unsigned(slot.machine)].free:
        occupy(tables, schedule, task, slot.machine, slot.cart, slot.end)
    else:
        schedule.job_ends[tables.tasks[unsigned(task)].job] = slot.end
    if slot.cart != NONE:
        entry.before_on_cart = timelines.last_on_cart[slot.cart]
        timelines.last_on_cart[slot.cart] = task
        if entry.before_on_cart != NONE:
            entries[entry.before_on_cart].after_on_cart = task
    _use_pools(timelines, task, slot, True)
    if timelines.plant.holds_machines or timelines.plant.wip_profile != NONE:
        _book_places(tables, timelines, task, slot)


def cancel(tables: Tables, timelines: Timelines, schedule: PartialSchedule, task: int) -> None:
    """Undo the last booking, which is that of this task."""
    entries = timelines.entries
    entry = entries[unsigned(task)]
    slot = read_slot(schedule.slots[unsigned(task)])
    if timelines.plant.holds_machines or timelines.plant.wip_profile != NONE:
        _cancel_places(tables, timelines, task, slot)
    _use_pools(timelines, task, slot, False)
    _unlink(entries, task)
    entry.position = NONE
    status = schedule.statuses[unsigned(slot.machine)]
    if status.task == task:
        last = entries[entry.before]
        while last.position == NONE and last.task != NONE:  # a reservation
            last = entries[last.before]
        status.free, status.family, status.cart, status.task = last.free, last.family, last.cart, last.task
    if slot.cart != NONE:
        _hand_cart_back(tables, timelines, schedule, slot.cart, int64(entry.before_on_cart))
    if is_reserved(timelines, task):
        reserve(timelines, task)


def _hand_cart_back(tables: Tables, timelines: Timelines, schedule: PartialSchedule, cart: int, holder: int) -> None:
    timelines.last_on_cart[cart] = holder
    schedule.carts[cart] = tables.first_carts[cart]
    if holder != NONE:
        entry = timelines.entries[holder]
        entry.after_on_cart = NONE
        if entry.task != NONE:
            status = schedule.carts[cart]
            status.free, status.machine, status.task = entry.free, entry.machine, holder


def _link(entries: Array, task: int, before: int) -> None:
    entry = entries[unsigned(task)]
    entry.before = before
    entry.after = entries[unsigned(before)].after
    entries[entry.after].before = task
    entries[unsigned(before)].after = task


def _unlink(entries: Array, task: int) -> None:
    entry = entries[unsigned(task)]
    entries[entry.before].after = entry.after
    entries[entry.after].before = entry.before


def _use_pools(timelines: Timelines, task: int, slot: Slot, is_added: bool) -> None:
    plant = timelines.plant
    mode = plant.modes[plant.mode_of[unsigned(task), unsigned(slot.machine)]]
    for number in range(mode.first_claim, mode.end_claim):
        claim = plant.claims[unsigned(number)]
        amount = claim.amount
        since, until = held_span(claim, slot.setup, slot.setup_start, slot.setup_end, slot.start, slot.end)
        if plant.tasks[unsigned(task)].begun_setup != NONE and taken_at(claim, slot.setup) == AT_BEGIN:
            # What a begun setup holds is in the profile from the start, and for good if it is for the processing too.
            amount = -amount
            since = slot.end
            until = NEVER if claim.during == FOR_BOTH else since
        _use(timelines.profiles, claim.pool, amount, since, until, task, is_added)


def _use(profiles: Profiles, profile: int, amount: int, since: int, until: int, task: int, is_added: bool) -> None:
    if since < until and is_added:
        add_use(profiles, profile, amount, since, until, task)
    elif since < until:
        remove_use(profiles, profile, amount, since, until, task)


@noinline
def _book_places(tables: Tables, timelines: Timelines, task: int, slot: Slot) -> None:
    """Note how long jobs wait on machines and in buffers now that the task is booked.

    A job stays on its machine until the next setup there pushes it out. It then needs a place in the buffer until its
    next operation takes it. That stay is booked with the later of those two tasks.
    """
    entries = timelines.entries
    entry = entries[task]
    is_last = tables.tasks[task].is_last
    entry.blocks = not is_last and (timelines.plant.is_blocking[slot.machine] or entries[task + 1].swaps)
    entry.waits_from = 0
    pushed = entries[entry.before]
    entry.pushed_out_until = 0 if pushed.blocks else pushed.waits_from
    if entry.pushed_out_until > slot.setup_start:
        pushed.waits_from = slot.setup_start
    previous = timelines.plant.tasks[task].previous
    if previous != NONE:
        behind = entries[previous]
        behind.waits_from = frees_machine_at(tables, behind, entry, slot)
        if not behind.blocks and behind.after != task:
            behind.waits_from = min(behind.waits_from, entries[behind.after].begin)
    _use_places(tables, timelines, task, slot, True)


@noinline
def _cancel_places(tables: Tables, timelines: Timelines, task: int, slot: Slot) -> None:
    entries = timelines.entries
    entry = entries[task]
    _use_places(tables, timelines, task, slot, False)
    previous = timelines.plant.tasks[task].previous
    if previous != NONE:
        entries[previous].waits_from = 0
    if entry.pushed_out_until > slot.setup_start:
        entries[entry.before].waits_from = entry.pushed_out_until


@noinline
def _use_places(tables: Tables, timelines: Timelines, task: int, slot: Slot, is_added: bool) -> None:
    plant = timelines.plant
    profiles = timelines.profiles
    item = plant.tasks[task]
    entry = timelines.entries[task]
    taken = takes_job_at(tables, slot)
    pushed = timelines.entries[entry.before]
    for row in range(pushed.first_buffer, pushed.end_buffer):
        _use(profiles, plant.buffers[row], 1, slot.setup_start, entry.pushed_out_until, NONE, is_added)
    for row in range(item.first_buffer, item.end_buffer):
        if item.in_buffer_from != NONE:  # until this task takes it, that place is booked for good
            _use(profiles, plant.buffers[row], -1, max(taken, item.in_buffer_from), NEVER, NONE, is_added)
        elif item.previous != NONE and not timelines.entries[item.previous].blocks:
            _use(profiles, plant.buffers[row], 1, timelines.entries[item.previous].waits_from, taken, task, is_added)
    if item.enters:
        _use(profiles, plant.wip_profile, 1, taken, NEVER, NONE, is_added)
    if item.exits:
        _use(profiles, plant.wip_profile, -1, slot.end, NEVER, NONE, is_added)

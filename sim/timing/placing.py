"""The steps from which every schedule is built: fit a task behind a machine's work, and occupy that slot.

They know jobs, machines, setups, carts and calendars, which is all that a plain shop has. `gaps` builds on them for
plants.
"""

from typing import NamedTuple

from ...model.ticks import NEVER
from ..compiling.compiler import int64, unsigned
from .operations import times_in_mode
from .records import Calendars
from .setups import CONSTANT, NONE, cart_is_ready, earliest_setup, pick_cart, setup_length
from .tables import CART, JOB, MACHINE, Array, PartialSchedule, Slot, Tables

_MACHINE_BITS = 11  # enough for the limit on machines, and few enough to leave room for any tick


class Ready(NamedTuple):
    """When a task may run, as far as its job and its holds in the plan go."""

    release: int  # of its job
    previous_end: int  # of its predecessors
    arrival: int  # when its lags are over and its material has come
    setup_from: int
    start_from: int
    causer: int  # the predecessor that decides the arrival, or NONE


def clear(tables: Tables, schedule: PartialSchedule) -> None:
    """Take all tasks out of the schedule."""
    for machine in range(len(tables.machines)):
        schedule.statuses[machine] = tables.first_statuses[machine]
    for cart in range(len(tables.first_carts)):
        schedule.carts[cart] = tables.first_carts[cart]
    for job in range(len(tables.jobs)):
        schedule.job_ends[job] = tables.jobs[job].previous_end


def ready_in_shop(tables: Tables, schedule: PartialSchedule, task: int, setup_from: int, start_from: int) -> Ready:
    """Return when a task may run whose only predecessor is its job's previous one."""
    item = tables.tasks[unsigned(task)]
    previous_end = schedule.job_ends[item.job]
    causer = NONE if item.is_first else int64(task) - 1
    return Ready(tables.jobs[item.job].release, previous_end, previous_end + item.lag, setup_from, start_from, causer)


def set_up_behind(
    tables: Tables, schedule: PartialSchedule, task: int, machine: int, cart: int, ready: Ready, before: Array
) -> Slot:
    """Return the task's cart and setup on the machine, and from when that and the processing may begin.

    `before` says how the machine stands after the work that the task follows. With `cart` NONE, the best one is taken.
    The slot's ends are left to `in_working_time`.
    """
    spec = tables.machines[unsigned(machine)]
    family = tables.tasks[unsigned(task)].family
    begin = max(_job_allows(spec, ready), ready.setup_from)
    waits = before.free > begin
    cause = MACHINE if waits else JOB
    causer = int64(before.task) if waits else ready.causer
    begin = max(begin, before.free)
    if cart == NONE:
        cart = pick_cart(spec, machine, family, begin, schedule.statuses, schedule.carts)
    if cart != NONE:
        status = schedule.carts[unsigned(cart)]
        waits = status.free > begin
        cause = CART if waits else cause
        causer = status.task if waits else causer
        begin = max(begin, status.free)
    setup = setup_length(spec, before, family, cart_is_ready(machine, before, cart, schedule.carts), tables.matrices)
    return Slot(int64(machine), cart, setup, begin, 0, max(ready.arrival, ready.start_from), 0, cause, causer)


def in_working_time(tables: Tables, calendars: Calendars, mode: Array, task: int, slot: Slot, ready: Ready) -> Slot:
    """Return the slot with its four times, none of them earlier than before. It ends NEVER if no shift holds it."""
    timing = tables.machines[unsigned(slot.machine)].timing
    duration = tables.durations[unsigned(task), unsigned(slot.machine)]
    times = times_in_mode(calendars, mode, timing, duration, slot.setup, slot.setup_start, slot.start)
    waits_for_job = max(ready.arrival, ready.start_from) > slot.setup_start + slot.setup and slot.cause <= CART
    cause = JOB if waits_for_job else slot.cause
    causer = ready.causer if waits_for_job else slot.causer
    return Slot(slot.machine, slot.cart, slot.setup, times[0], times[1], times[2], times[3], cause, causer)


def fit(tables: Tables, schedule: PartialSchedule, task: int, machine: int, cart: int, ready: Ready) -> Slot:
    """Return the task's earliest slot behind all that is on the machine."""
    slot = set_up_behind(tables, schedule, task, machine, cart, ready, schedule.statuses[unsigned(machine)])
    return in_working_time(tables, tables.calendars, tables.machines[unsigned(machine)], task, slot, ready)


def best_fit(tables: Tables, schedule: PartialSchedule, task: int, machine: int, cart: int, ready: Ready) -> Slot:
    """Like `fit`; with `machine` NONE, on the machine that ends the task first, ties going to the first declared."""
    item = tables.tasks[unsigned(task)]
    if machine == NONE and item.are_alike:
        machine, end = _first_to_end(tables, schedule, task, ready)
        slot = fit(tables, schedule, task, machine, cart, ready)
        if slot.end == end:
            return slot
        machine = NONE  # time off is in the way, so another machine may be sooner
    best = Slot(NONE, NONE, 0, 0, 0, 0, NEVER, JOB, NONE)
    count = int64(item.end_option) - item.first_option if machine == NONE else 1
    for position in range(count):
        option = int64(tables.options[unsigned(item.first_option + position)]) if machine == NONE else machine
        slot = fit(tables, schedule, task, option, cart, ready)
        if slot.end < best.end:
            best = slot
    return best


def _first_to_end(tables: Tables, schedule: PartialSchedule, task: int, ready: Ready) -> tuple[int, int]:
    """Return which of the task's machines, which are alike, would end it first without calendars, and when.

    Searches spend most of their time here. The end and the machine share one number, whose minimum needs no branch.
    """
    item = tables.tasks[unsigned(task)]
    first = tables.options[item.first_option]
    end = first + unsigned(int64(item.end_option) - item.first_option)
    spec = tables.machines[first]
    begin = max(_job_allows(spec, ready), ready.setup_from)
    start = max(ready.arrival, ready.start_from)
    cart = NONE
    if spec.carts:
        cart = spec.first_cart + item.family
        begin = max(begin, schedule.carts[unsigned(cart)].free)
    durations = tables.durations[unsigned(task)]
    best = 2**63 - 1
    if spec.setup_kind == CONSTANT:  # a loop of its own is quicker than a test within the loop
        for machine in range(first, end):
            set_up = max(begin, schedule.statuses[unsigned(machine)].free) + spec.minor
            best = min(best, (max(set_up, start) + durations[unsigned(machine)]) << _MACHINE_BITS | machine)
    else:
        for machine in range(first, end):
            status = schedule.statuses[unsigned(machine)]
            is_mounted = cart_is_ready(machine, status, cart, schedule.carts)
            set_up = max(begin, status.free) + setup_length(spec, status, item.family, is_mounted, tables.matrices)
            best = min(best, (max(set_up, start) + durations[unsigned(machine)]) << _MACHINE_BITS | machine)
    return best & (2**_MACHINE_BITS - 1), best >> _MACHINE_BITS


def _job_allows(spec: Array, ready: Ready) -> int:
    return earliest_setup(spec.timing, ready.release, ready.previous_end, ready.arrival - ready.previous_end)


def occupy(tables: Tables, schedule: PartialSchedule, task: int, machine: int, cart: int, end: int) -> None:
    """Leave the machine, the cart and the job as they are after the task."""
    item = tables.tasks[unsigned(task)]
    schedule.job_ends[item.job] = end
    status = schedule.statuses[unsigned(machine)]
    status.free = end
    status.family = item.family
    status.cart = cart
    status.task = task
    if cart != NONE:
        held = schedule.carts[unsigned(cart)]
        held.free = end
        held.machine = machine
        held.task = task


def write_slot(row: Array, slot: Slot) -> None:
    row.machine, row.cart, row.setup, row.setup_start, row.setup_end, row.start, row.end, row.cause, row.causer = slot


def read_slot(row: Array) -> Slot:
    machine = int64(row.machine)
    return Slot(machine, row.cart, row.setup, row.setup_start, row.setup_end, row.start, row.end, row.cause, row.causer)

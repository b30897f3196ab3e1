"""Finds the earliest slot for a task in a plant: a machine, a place on its timeline, and room in its pools.

What the slot asks of tasks that are booked already, for a maximum lag or for blocking, is left to `holding_back`.
"""

from typing import NamedTuple

from ...model.ticks import NEVER, TICKS_PER_UNIT
from ..compiling.compiler import int64, noinline, unsigned
from .operations import AT_BEGIN, held_span, taken_at, with_own_setup
from .placing import Ready, in_working_time, set_up_behind
from .profiles import first_room, room_until
from .setups import AFTER_LAG, NONE, setup_between
from .tables import CART, JOB, MACHINE, POOL, Array, PartialSchedule, Slot, Tables
from .timelines import Timelines, is_reserved, takes_job_at

BREACH = 100 * TICKS_PER_UNIT  # the violation of what has no length of its own, such as a forbidden changeover
_STEPS_PER_TASK = 16  # a pool serves many machines, so its profile is searched so much deeper than a timeline


class Choice(NamedTuple):
    """A slot, the entry that it follows on its machine, and by how many ticks it breaks constraints."""

    slot: Slot
    before: int
    violation: int


def best_choice(
    tables: Tables, timelines: Timelines, schedule: PartialSchedule, task: int, machine: int, cart: int
) -> Choice:
    """Return the task's earliest slot on the machine.

    With `machine` NONE it is on the best one: that which breaks the least, then takes the job in time for its maximum
    lags, and then ends the task first. If the timelines have a weight for setups, a long setup counts as a later end.
    """
    item = tables.tasks[unsigned(task)]
    ready, deadline, violation = _ready(timelines, task)
    if is_reserved(timelines, task):
        machine = int64(timelines.plant.tasks[unsigned(task)].reserved_machine)
    if machine == NONE and timelines.depth and timelines.plant.tasks[unsigned(task)].are_interchangeable:
        first = int64(tables.options[item.first_option])
        choice = _behind(tables, timelines, schedule, task, first, NONE, ready, len(timelines.entries) - 1)
        for option in range(first, first + item.end_option - item.first_option):
            if schedule.statuses[unsigned(option)].free <= choice.slot.setup_start:
                last = int64(timelines.entries[unsigned(len(tables.tasks) + option)].before)
                return Choice(Slot(option, *choice.slot[1:]), last, violation + choice.violation)
    best = Choice(Slot(NONE, NONE, 0, 0, 0, 0, NEVER, JOB, NONE), NONE, NEVER)
    least_delay = 0
    count = int64(item.end_option) - item.first_option if machine == NONE else 1
    for position in range(count):
        option = int64(tables.options[unsigned(item.first_option + position)]) if machine == NONE else machine
        to_beat = NEVER if best.violation or least_delay else _price(timelines, best.slot)
        choice = _on_machine(tables, timelines, schedule, task, option, cart, ready, to_beat)
        if choice.before == NONE:
            continue
        delay = max(0, takes_job_at(tables, choice.slot) - deadline)
        price = _price(timelines, choice.slot)
        if (choice.violation, delay, price) < (best.violation, least_delay, _price(timelines, best.slot)):
            best = choice
            least_delay = delay
    return Choice(best.slot, best.before, violation + best.violation)


def _price(timelines: Timelines, slot: Slot) -> int:
    return slot.end + timelines.setup_weight * slot.setup


def _ready(timelines: Timelines, task: int) -> tuple[Ready, int, int]:
    """Return when the task may run, by when it has to take its job, and the violation if it is out of turn."""
    plant = timelines.plant
    item = plant.tasks[unsigned(task)]
    previous_end = item.previous_end
    arrival = item.arrival
    deadline = item.deadline
    causer = NONE
    violation = 0
    for row in range(item.first_arc, item.end_arc):
        arc = plant.arcs[unsigned(row)]
        other = timelines.entries[arc.task]
        if other.position == NONE:
            violation += BREACH
            continue
        causer = int64(arc.task) if other.free + arc.lag >= arrival else causer
        previous_end = max(previous_end, other.free)
        arrival = max(arrival, other.free + arc.lag)
        deadline = min(deadline, other.free + arc.max_lag)
    if item.enters:
        room, _ = room_until(timelines.profiles, plant.wip_profile, arrival, NEVER)
        violation += BREACH * (room == NEVER)
        arrival = arrival if room == NEVER else room
    entry = timelines.entries[unsigned(task)]
    start_from = max(entry.start_from, plant.constraints[unsigned(task)].pin)
    return Ready(item.release, previous_end, arrival, entry.setup_from, start_from, causer), deadline, violation


def _on_machine(
    tables: Tables,
    timelines: Timelines,
    schedule: PartialSchedule,
    task: int,
    machine: int,
    cart: int,
    ready: Ready,
    to_beat: int,
) -> Choice:
    """Return the first slot on the machine. It follows NONE if it cannot end before `to_beat`."""
    entries = timelines.entries
    own = len(tables.tasks) + machine
    duration = tables.durations[unsigned(task), unsigned(machine)]
    end = max(ready.arrival, ready.start_from) + duration
    before = int64(entries[unsigned(own)].before)
    if timelines.depth and not tables.machines[unsigned(machine)].carts:  # who has a cart depends on the order
        before = _first_gap(timelines, task, own, duration, end)
    while max(end, entries[unsigned(before)].free + duration) < to_beat:
        choice = _behind(tables, timelines, schedule, task, machine, cart, ready, before)
        after = int64(entries[unsigned(before)].after)
        if after == own or _leaves_room(tables, timelines, schedule, task, choice, after):
            return choice
        end = end if choice.violation else choice.slot.end
        before = after
        while entries[entries[unsigned(before)].after].begin < max(end, entries[unsigned(before)].free + duration):
            before = int64(entries[unsigned(before)].after)
    return Choice(Slot(NONE, NONE, 0, 0, 0, 0, NEVER, JOB, NONE), NONE, NEVER)


def _first_gap(timelines: Timelines, task: int, own: int, duration: int, end: int) -> int:
    """Return the entry before the machine's first gap that is long enough, and lasts until `end`; or else its last."""
    entries = timelines.entries
    first = other = int64(entries[unsigned(own)].before)
    depth = timelines.depth if timelines.plant.constraints[unsigned(task)].pin == NONE else len(entries)
    while other != own and depth and entries[unsigned(other)].begin >= end:
        entry = entries[unsigned(other)]
        other = int64(entry.before)
        first = other if entry.begin - entries[entry.before].free >= duration else first
        depth -= entry.position != NONE
    return first


def _leaves_room(
    tables: Tables, timelines: Timelines, schedule: PartialSchedule, task: int, choice: Choice, after: int
) -> bool:
    """Whether the entry behind a gap can stay as it is if the task goes there."""
    slot = choice.slot
    entry = timelines.entries[unsigned(after)]
    free = max(slot.end, timelines.entries[unsigned(task)].stays_until)
    if free > entry.begin or choice.violation >= BREACH or timelines.plant.tasks[unsigned(after)].begun_setup != NONE:
        return False
    spec = tables.machines[unsigned(slot.machine)]
    changeover = setup_between(spec, tables.tasks[unsigned(task)].family, entry.family, True, tables.matrices)
    needed = with_own_setup(timelines.plant.constraints[unsigned(after)], changeover)
    if entry.position == NONE:  # a reservation: its setup has yet to be placed, and other tasks may yet come between
        return bool(needed == NEVER or free + needed <= entry.begin)
    booked = schedule.slots[unsigned(after)].setup
    return bool(needed == booked or 0 < needed < booked)


@noinline
def _behind(
    tables: Tables,
    timelines: Timelines,
    schedule: PartialSchedule,
    task: int,
    machine: int,
    cart: int,
    ready: Ready,
    before: int,
) -> Choice:
    """Return the task's earliest slot behind this entry, whatever follows that."""
    plant = timelines.plant
    item = plant.tasks[unsigned(task)]
    constraints = plant.constraints[unsigned(task)]
    spec = tables.machines[unsigned(machine)]
    mode = plant.modes[plant.mode_of[unsigned(task), unsigned(machine)]]
    slot = set_up_behind(tables, schedule, task, machine, cart, ready, timelines.entries[unsigned(before)])
    _, cart, setup, begin, _, start, _, cause, causer = slot
    violation = 0
    if item.begun_setup != NONE:
        cart = int64(timelines.entries[len(tables.tasks) + machine].cart)
        setup = 0
        begin = max(begin, constraints.set_up_at)
    else:
        violation += BREACH * timelines.entries[unsigned(before)].is_awaiting
        if cart != NONE and timelines.last_on_cart[cart] != NONE:
            violation += BREACH * timelines.entries[timelines.last_on_cart[cart]].is_awaiting
        if setup == NEVER:
            setup = spec.major
            violation += BREACH
        setup = with_own_setup(constraints, setup)
        if plant.holds_machines:
            begin, cause, causer = _when_vacated(timelines, task, before, cart, begin, cause, causer)
        if timelines.depth and spec.timing != AFTER_LAG and _can_set_up_late(mode, setup):
            begin = max(begin, start - setup)  # an early setup would take up a gap
    slot = _with_pools(tables, timelines, task, Slot(machine, cart, setup, begin, 0, start, 0, cause, causer), ready)
    if slot.end == NEVER:
        start = max(begin + setup, start)
        end = start + tables.durations[task, machine]
        return Choice(Slot(machine, cart, setup, begin, begin + setup, start, end, cause, causer), before, 2 * BREACH)
    if constraints.pin != NONE:
        violation += slot.start - constraints.pin
    return Choice(slot, before, violation)


def _can_set_up_late(mode: Array, setup: int) -> bool:
    """Whether neither time off nor a pool can delay a setup that is put off until its job is about to come."""
    return bool(setup == 0 or (mode.setup_calendar == NONE and mode.first_claim == mode.end_claim))


@noinline
def _when_vacated(
    timelines: Timelines, task: int, before: int, cart: int, begin: int, cause: int, causer: int
) -> tuple[int, int, int]:
    """Return from when, `begin` or later, other jobs have left the machine and the cart; and the cause of the wait."""
    plant = timelines.plant
    own = int64(plant.tasks[task].previous)
    holder = timelines.last_on_cart[cart] if cart != NONE else NONE
    if holder not in (NONE, own) and timelines.entries[holder].blocks:
        entry = timelines.entries[holder]
        if max(entry.stays_until, entry.waits_from) > begin:
            begin, cause, causer = max(entry.stays_until, entry.waits_from), CART, int64(entry.task)
    if before == own:
        return begin, cause, causer
    entry = timelines.entries[before]
    vacated = max(begin, entry.stays_until, entry.waits_from if entry.blocks else 0)
    for row in range(entry.first_buffer, entry.end_buffer):
        if vacated < entry.waits_from:
            vacated, _ = room_until(timelines.profiles, plant.buffers[row], vacated, entry.waits_from)
    if vacated > begin:
        return vacated, MACHINE, int64(entry.task)
    return begin, cause, causer


def _with_pools(tables: Tables, timelines: Timelines, task: int, wish: Slot, ready: Ready) -> Slot:
    """Return the first slot from the wished times on in which the pools have room. It ends NEVER if there is none."""
    plant = timelines.plant
    mode = plant.modes[plant.mode_of[unsigned(task), unsigned(wish.machine)]]
    begun_setup = plant.tasks[unsigned(task)].begun_setup
    constraints = plant.constraints[unsigned(task)]
    depth = _STEPS_PER_TASK * timelines.depth if timelines.depth and constraints.pin == NONE else NEVER
    machine, cart, setup, begin, _, start, _, cause, causer = wish
    settled = NONE  # a claim that is known to have room
    while True:
        wish = Slot(machine, cart, setup, begin, 0, start, 0, cause, causer)
        slot = in_working_time(tables, plant.calendars, mode, task, wish, ready)
        if begun_setup != NONE:
            slot = Slot(machine, cart, begun_setup, constraints.begun_at, constraints.set_up_at, *slot[5:])
        if slot.end == NEVER:
            return slot
        has_room = True
        for number in range(mode.first_claim, mode.end_claim):
            claim = plant.claims[unsigned(number)]
            since, until = held_span(claim, slot.setup, slot.setup_start, slot.setup_end, slot.start, slot.end)
            with_setup = taken_at(claim, slot.setup) == AT_BEGIN
            if since >= until or number == settled or (with_setup and begun_setup != NONE):
                continue
            length = _least_hold(tables, claim, task, slot)
            room, holder = first_room(timelines.profiles, claim, since, until, length, depth)
            if room == NEVER:
                return Slot(machine, cart, setup, begin, begin, NEVER, NEVER, cause, causer)
            if room > since:
                begin = room if with_setup else begin
                start = start if with_setup else room
                cause = POOL
                causer = holder
                settled = number if setup == 0 and mode.processing_calendar == NONE else NONE
                has_room = False
                break
        if has_room:
            return slot


def _least_hold(tables: Tables, claim: Array, task: int, slot: Slot) -> int:
    """Return how long the task holds the claim's units if it neither pauses nor waits."""
    end = slot.setup + tables.durations[unsigned(task), unsigned(slot.machine)]
    since, until = held_span(claim, slot.setup, 0, slot.setup, slot.setup, end)
    return until - since

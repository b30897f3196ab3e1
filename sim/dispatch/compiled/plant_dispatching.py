"""How machines get their work in the compiled event loop for plants."""

from ....model.ticks import NEVER
from ...compiling.compiler import int64, noinline
from ...timing.calendars import end_of_work
from ...timing.operations import AT_START, advance, begin_setup, mode_on, setup_for, takes_at_setup
from ...timing.records import BLOCKED, IDLE, WAITING
from ...timing.setups import NONE
from ...timing.tables import Array
from ..bookings import MOST_TRIED, look_ahead, may_retry, when_booked
from ..flow import let_go
from ..starting import free_cart, when_to_begin, when_to_start
from ..swaps import find_swap, swap_setup
from .plant_state import Loop, expected_end, is_held, joined, leave_queues
from .priorities import Rulebook, first_choice, shortlist

# The steps of a round, each of which goes over all machines.
_START_PROCESSING, _BEGIN_BOOKED, _CHOOSE = range(3)

# A machine looks for work tier by tier. From `_FIRST_HELD` on, each tier is one job that a full buffer holds back.
_URGENT, _ORDINARY, _FIRST_HELD = range(3)


def dispatch(loop: Loop, book: Rulebook, rules: Array) -> None:
    """Begin and start whatever should now. `rules` holds, by stage, a rule of the `book`."""
    running = loop.running
    clock = loop.clock[0]
    for step in range(_CHOOSE + 1):
        for machine in loop.choosing_order:
            station = running.stations[machine]
            if station.free > clock.now:
                clock.wake = min(clock.wake, station.free)
            elif step == _START_PROCESSING:
                if station.phase == WAITING:
                    _try_to_start(loop, machine)
            elif station.phase == IDLE:
                if step == _BEGIN_BOOKED:
                    _begin_booked(loop, machine)
                else:
                    _choose(loop, book, rules[loop.tables.machines[machine].stage], machine)
    is_any_blocked = False
    for station in running.stations:
        is_any_blocked |= station.phase == BLOCKED
    if is_any_blocked and not clock.changed:
        _swap(loop)


@noinline
def _try_to_start(loop: Loop, machine: int) -> None:
    """Start processing on a machine that is set up, if its job, its calendars and its pools allow it."""
    plant = loop.plant.plant
    running = loop.running
    clock = loop.clock[0]
    station = running.stations[machine]
    task = int64(station.task)
    when = when_to_start(plant, running, task, machine, station.setup, station.not_before, clock.now)
    if when > clock.now:
        clock.wake = min(clock.wake, when)
        return
    advance(plant, running, machine, AT_START)
    if not takes_at_setup(plant.machines[machine].timing, station.setup):
        _take_job(loop, task)
    running.jobs[plant.tasks[task].job].ready = NONE
    calendar = mode_on(plant, task, machine).processing_calendar
    slot = loop.schedule.slots[task]
    slot.start = clock.now
    slot.end = end_of_work(plant.calendars, calendar, clock.now, plant.durations[task, machine])
    loop.machines[machine].timer = slot.end
    pin = plant.constraints[task].pin
    if pin != NONE:
        clock.fault += clock.now - pin


def _take_job(loop: Loop, task: int) -> None:
    clock = loop.clock[0]
    job = loop.running.jobs[loop.tables.tasks[task].job]
    clock.fault += max(0, clock.now - job.deadline)
    if let_go(loop.running, job, clock.now):
        clock.changed = True


@noinline
def _option(loop: Loop, task: int, machine: int, not_before: int) -> tuple[int, int, int]:
    """Return when the machine could begin the task, with which cart and with which setup."""
    plant = loop.plant.plant
    running = loop.running
    now = loop.clock[0].now
    cart, when = free_cart(plant, running, task, machine, now)
    setup = setup_for(plant, running.stations, running.carts, task, machine, cart)
    if when <= now:
        when = when_to_begin(plant, running, task, machine, setup, not_before, now)
    return when, cart, setup


def _begin_booked(loop: Loop, machine: int) -> None:
    """Begin the first of the machine's booked tasks that can begin now."""
    running = loop.running
    clock = loop.clock[0]
    task = int64(running.stations[machine].booked)
    while task != NONE:
        booking = running.bookings[task]
        when = when_booked(loop.plant.plant, running, task, clock.now)
        if when == clock.now:
            when, cart, setup = _option(loop, task, machine, booking.start)
            if when == clock.now:
                _begin(loop, task, machine, cart, setup)
                return
        clock.wake = min(clock.wake, when)
        task = int64(booking.next)


def _choose(loop: Loop, book: Rulebook, rule: int, machine: int) -> None:
    """Begin the best task that harms no booking.

    The tasks that lead up to a pinned start come first, then the rest of the queue, both in the rule's order, and last
    the jobs that are held back, in the order in which they came.
    """
    clock = loop.clock[0]
    line = loop.lines[loop.tables.machines[machine].stage]
    first_tier = _URGENT if loop.plant.plant.looks_ahead else _ORDINARY
    wake = NEVER
    tried = 0
    for tier in range(first_tier, _FIRST_HELD + line.held_to - line.held_from):
        length, next_chance = _shortlist_tier(loop, machine, tier)
        wake = min(wake, next_chance)
        while length and tried < MOST_TRIED:
            task = first_choice(loop.tables, book, loop.tally, rule, machine, clock.now, length)
            _, cart, setup = _option(loop, task, machine, 0)
            when = _look_ahead(loop, task, machine, setup, False)
            if when == clock.now:
                _begin(loop, task, machine, cart, setup)
                return
            wake = min(wake, when)
            tried += 1
            length -= 1
            _strike_off(loop.tally.shortlist, task, length)
        if tried == MOST_TRIED:
            break
    clock.wake = min(clock.wake, wake)


def _shortlist_tier(loop: Loop, machine: int, tier: int) -> tuple[int, int]:
    """Shortlist the tier's tasks that the machine could begin now. Return how many, and when the next other could."""
    plant = loop.plant.plant
    running = loop.running
    now = loop.clock[0].now
    stage = plant.machines[machine].stage
    line = loop.lines[stage]
    is_queue = tier < _FIRST_HELD
    candidates = line.queued if is_queue else 1
    length = 0
    next_chance = NEVER
    for position in range(candidates):
        if is_queue:
            task = int64(loop.queues[stage, position])
            is_in_tier = (plant.constraints[task].is_urgent != 0) == (tier == _URGENT)
        else:
            task = int64(loop.held[stage, line.held_from + tier - _FIRST_HELD])
            is_in_tier = is_held(loop, task)
        job = running.jobs[plant.tasks[task].job]
        if not is_in_tier or plant.durations[task, machine] == 0 or job.route not in (NONE, machine):
            continue
        if running.begun[task] != NONE or running.bookings[task].machine != NONE:
            continue
        since = joined(loop, job, machine)
        when = max(since, may_retry(job, machine, now))
        if when == now:
            when, _, setup = _option(loop, task, machine, 0)
            if when == now:
                shortlist(loop.tally, length, task, since, setup)
                length += 1
                continue
        next_chance = min(next_chance, when)
    return length, next_chance


def _strike_off(entries: Array, task: int, last: int) -> None:
    """Put the shortlist's `last` entry in the task's place."""
    for position in range(last):
        if entries[position].task == task:
            entries[position] = entries[last]


@noinline
def _look_ahead(loop: Loop, task: int, machine: int, setup: int, keep: bool) -> int:
    if not loop.plant.plant.looks_ahead:
        return int64(loop.clock[0].now)
    for other in range(len(loop.machines)):
        expected_end(loop, other)
    return look_ahead(loop.plant.plant, loop.running, task, machine, setup, loop.clock[0].now, keep)


@noinline
def _begin(loop: Loop, task: int, machine: int, cart: int, setup: int) -> None:
    """Begin the task's setup, and book the tasks that have to follow it in time."""
    plant = loop.plant.plant
    running = loop.running
    clock = loop.clock[0]
    booking = running.bookings[task]
    running.stations[machine].not_before = booking.start if booking.machine != NONE else 0
    _look_ahead(loop, task, machine, setup, True)
    clock.changed |= plant.looks_ahead

    leave_queues(loop, task)
    job = running.jobs[plant.tasks[task].job]
    if job.ready == task and job.route != NONE:
        loop.machines[job.route].queued_work -= plant.durations[task, job.route]
    if takes_at_setup(plant.machines[machine].timing, setup):
        _take_job(loop, task)
    begin_setup(plant, running, task, machine, cart, setup)

    slot = loop.schedule.slots[task]
    slot.machine = machine
    slot.cart = cart
    slot.setup = setup
    slot.setup_start = clock.now
    slot.setup_end = end_of_work(plant.calendars, mode_on(plant, task, machine).setup_calendar, clock.now, setup)
    loop.machines[machine].timer = slot.setup_end
    if setup == 0:
        _try_to_start(loop, machine)


def _swap(loop: Loop) -> None:
    """Let a ring of blocked machines swap their jobs, if there is one."""
    plant = loop.plant.plant
    running = loop.running
    clock = loop.clock[0]
    first, again = find_swap(plant, running, clock.now)
    clock.wake = min(clock.wake, again)
    if first == NONE:
        return
    clock.changed = True

    # The tasks and their setups are noted first, on the shortlist, as the machines forget them when the jobs leave.
    moves = loop.tally.shortlist
    size = 0
    machine = first
    while size == 0 or machine != first:
        source = int64(running.stations[machine].takes_from)
        shortlist(loop.tally, size, running.stations[source].task, 0, swap_setup(plant, running, machine))
        size += 1
        machine = source
    for move in range(size):
        let_go(running, running.jobs[plant.tasks[moves[move].task].job], clock.now)
    for move in range(size):
        station = running.stations[machine]
        _begin(loop, int64(moves[move].task), machine, station.swap_cart, moves[move].setup)
        machine = int64(station.takes_from)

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
from .plant_state import Loop, change_queues, expect, is_held, joined
from .priorities import Rulebook, first_choice, shortlist


def dispatch(loop: Loop, book: Rulebook, rules: Array) -> None:
    core, running, clock = loop.plant.plant, loop.running, loop.clock[0]
    for step in range(3):  # those that are set up start; booked tasks begin; idle machines choose
        for turn in loop.machines:
            machine = int64(turn.machine)
            station = running.stations[machine]
            if station.free > clock.now:
                clock.wake = min(clock.wake, station.free)
            elif station.phase != (WAITING if step == 0 else IDLE):
                continue
            elif step == 0:
                _try_to_start(loop, machine)
            elif step == 1:
                _begin_booked(loop, machine)
            else:
                _choose(loop, book, rules[core.machines[machine].stage], machine)
    is_blocked = False
    for station in running.stations:
        is_blocked |= station.phase == BLOCKED
    if is_blocked and not clock.changed:
        _swap(loop)


@noinline
def _try_to_start(loop: Loop, machine: int) -> None:
    core, running, clock = loop.plant.plant, loop.running, loop.clock[0]
    station = running.stations[machine]
    task = int64(station.task)
    when = when_to_start(core, running, task, machine, station.setup, station.not_before, clock.now)
    if when > clock.now:
        clock.wake = min(clock.wake, when)
        return
    advance(core, running, machine, AT_START)
    if not takes_at_setup(core.machines[machine].timing, station.setup):
        _take(loop, task)
    slot, pin = loop.schedule.slots[task], core.constraints[task].pin
    running.jobs[core.tasks[task].job].ready, slot.start = NONE, clock.now
    slot.end = end_of_work(
        core.calendars, mode_on(core, task, machine).processing_calendar, clock.now, core.durations[task, machine]
    )
    loop.machines[machine].timer = slot.end
    clock.fault += clock.now - pin if pin != NONE else 0


def _take(loop: Loop, task: int) -> None:
    clock, job = loop.clock[0], loop.running.jobs[loop.tables.tasks[task].job]
    clock.fault += max(0, clock.now - job.deadline)
    if let_go(loop.running, job, clock.now):
        clock.changed = True


@noinline
def _offer_of(loop: Loop, task: int, machine: int, not_before: int) -> tuple[int, int, int]:
    """When the machine could begin the task, with which cart and which setup."""
    core, running, now = loop.plant.plant, loop.running, loop.clock[0].now
    cart, when = free_cart(core, running, task, machine, now)
    setup = setup_for(core, running.stations, running.carts, task, machine, cart)
    return when if when > now else when_to_begin(core, running, task, machine, setup, not_before, now), cart, setup


def _begin_booked(loop: Loop, machine: int) -> None:
    running, clock = loop.running, loop.clock[0]
    task = int64(running.stations[machine].booked)
    while task != NONE:
        booking = running.bookings[task]
        when, cart, setup = when_booked(loop.plant.plant, running, task, clock.now), NONE, 0
        if when == clock.now:
            when, cart, setup = _offer_of(loop, task, machine, booking.start)
        if when == clock.now:
            _begin(loop, task, machine, cart, setup)
            return
        clock.wake = min(clock.wake, when)
        task = int64(booking.next)


def _choose(loop: Loop, book: Rulebook, rule: int, machine: int) -> None:
    """Urgent tasks come first, then the rest of the queue, and then the jobs that are held back, in their order."""
    core, running, clock, entries = loop.plant.plant, loop.running, loop.clock[0], loop.tally.shortlist
    stage, wake, tried = core.machines[machine].stage, NEVER, 0
    line = loop.lines[stage]
    for tier in range(0 if core.looks_ahead else 1, 2 + line.held_to - line.held_from):
        length = 0
        for position in range(line.queued if tier < 2 else 1):
            task = int64(loop.queues[stage, position] if tier < 2 else loop.held[stage, line.held_from + tier - 2])
            job = running.jobs[core.tasks[task].job]
            is_meant = core.constraints[task].is_urgent != tier if tier < 2 else is_held(loop, task)
            if not is_meant or core.durations[task, machine] == 0 or job.route not in (NONE, machine):
                continue
            if running.begun[task] != NONE or running.bookings[task].machine != NONE:
                continue
            when, setup = max(joined(loop, job, machine), may_retry(job, machine, clock.now)), 0
            if when == clock.now:
                when, _, setup = _offer_of(loop, task, machine, 0)
            if when == clock.now:
                shortlist(loop.tally, length, task, joined(loop, job, machine), setup)
                length += 1
            else:
                wake = min(wake, when)
        while length and tried < MOST_TRIED:
            task = first_choice(loop.tables, book, loop.tally, rule, machine, clock.now, length)
            _, cart, setup = _offer_of(loop, task, machine, 0)
            when = _look_ahead(loop, task, machine, setup, False)
            if when == clock.now:
                _begin(loop, task, machine, cart, setup)
                return
            wake, tried, length = min(wake, when), tried + 1, length - 1
            for position in range(length):
                if entries[position].task == task:
                    entries[position] = entries[length]
        if tried == MOST_TRIED:
            break
    clock.wake = min(clock.wake, wake)


@noinline
def _look_ahead(loop: Loop, task: int, machine: int, setup: int, keep: bool) -> int:
    if not loop.plant.plant.looks_ahead:
        return int64(loop.clock[0].now)
    for other in range(len(loop.machines)):
        expect(loop, other)
    return look_ahead(loop.plant.plant, loop.running, task, machine, setup, loop.clock[0].now, keep)


@noinline
def _begin(loop: Loop, task: int, machine: int, cart: int, setup: int) -> None:
    core, running, clock = loop.plant.plant, loop.running, loop.clock[0]
    station, slot, job = running.stations[machine], loop.schedule.slots[task], running.jobs[core.tasks[task].job]
    station.not_before = running.bookings[task].start if running.bookings[task].machine != NONE else 0
    _look_ahead(loop, task, machine, setup, True)
    clock.changed |= core.looks_ahead
    change_queues(loop, task, -1)
    if job.ready == task and job.route != NONE:
        loop.machines[job.route].queued_work -= core.durations[task, job.route]
    if takes_at_setup(core.machines[machine].timing, setup):
        _take(loop, task)
    begin_setup(core, running, task, machine, cart, setup)
    slot.machine, slot.cart, slot.setup, slot.setup_start = machine, cart, setup, clock.now
    loop.machines[machine].timer = slot.setup_end = end_of_work(
        core.calendars, mode_on(core, task, machine).setup_calendar, clock.now, setup
    )
    if setup == 0:
        _try_to_start(loop, machine)


def _swap(loop: Loop) -> None:
    core, running, clock, entries = loop.plant.plant, loop.running, loop.clock[0], loop.tally.shortlist
    first, again = find_swap(core, running, clock.now)
    clock.wake, clock.changed = min(clock.wake, again), first != NONE
    machine, size = first, 0
    while machine != NONE and (size == 0 or machine != first):
        source = int64(running.stations[machine].takes_from)
        shortlist(loop.tally, size, running.stations[source].task, machine, swap_setup(core, running, machine))
        machine, size = source, size + 1
    for move in range(size):
        let_go(running, running.jobs[core.tasks[entries[move].task].job], clock.now)
    for move in range(size):
        machine = entries[move].joined
        _begin(loop, int64(entries[move].task), machine, running.stations[machine].swap_cart, entries[move].setup)

"""Blocked machines whose jobs wait for one another in a ring, and so can all move on in one instant.

Each job of a ring leaves its machine as the setup of its next operation begins, whatever the setup timing. If that
setup has no length, its processing has to start at once.
"""

from ...model.ticks import NEVER
from ..compiling.compiler import int64, noinline
from ..timing.operations import AT_BEGIN, AT_START, hand_over, has_room, mode_on, with_own_setup
from ..timing.records import BLOCKED, Plant, Running, Table
from ..timing.setups import NONE, cart_is_ready, setup_length
from .starting import free_cart, job_allows, when_to_begin, when_to_start


@noinline
def find_swap(plant: Plant, running: Running, now: int) -> tuple[int, int]:
    """Return a machine on a ring of `takes_from`, or NONE, and the first later tick at which there may be a ring.

    Each blocked machine points to the first blocked machine whose job it could take. One that can take none drops out,
    and those that pointed to it move on. The pointers that remain form rings. If the tasks of each ring cannot all have
    their pool units and carts, a machine that lacks them moves on too. Pointers only advance, so the search is short.
    """
    stations = running.stations
    for station in stations:
        can_swap = station.phase == BLOCKED and station.stops == 0 and station.free <= now
        station.takes_from = 0 if can_swap else NONE
    again = NEVER
    while True:
        again = min(again, _settle_pointers(plant, running, now))
        misfit = NONE
        for first in range(len(stations)):
            if _leads_to(stations, first, first):
                misfit = _misfit(plant, running, first, now)
                if misfit == NONE:
                    return first, again
        if misfit == NONE:
            return NONE, again
        _point_to_next(stations, misfit)


def swap_setup(plant: Plant, running: Running, machine: int) -> int:
    """Return the machine's setup for the job that it takes in a swap."""
    station = running.stations[machine]
    task = running.stations[station.takes_from].task
    is_ready = cart_is_ready(machine, station, station.swap_cart, running.carts)
    setup = setup_length(plant.machines[machine], station, plant.tasks[task].family, is_ready, plant.matrices)
    return with_own_setup(plant.constraints[task], setup)


def _settle_pointers(plant: Plant, running: Running, now: int) -> int:
    """Advance each pointer to a job that can be taken now. Return the first tick at which one passed over could be."""
    stations = running.stations
    again = NEVER
    has_dropped_out = True
    while has_dropped_out:
        has_dropped_out = False
        for machine in range(len(stations)):
            station = stations[machine]
            while station.takes_from != NONE:
                if stations[station.takes_from].takes_from != NONE:
                    when = _when_to_take(plant, running, machine, int64(station.takes_from), now)
                    if when == now:
                        break
                    again = min(again, when)
                _point_to_next(stations, machine)
                if station.takes_from == NONE:
                    has_dropped_out = True
    return again


def _point_to_next(stations: Table, machine: int) -> None:
    following = stations[machine].takes_from + 1
    stations[machine].takes_from = following if following < len(stations) else NONE


def _leads_to(stations: Table, first: int, wanted: int) -> bool:
    """Whether the pointers lead from the machine `first` to the one that is `wanted`."""
    machine = int64(stations[first].takes_from)
    for _ in range(len(stations)):
        if machine in (NONE, wanted):
            break
        machine = int64(stations[machine].takes_from)
    return machine == wanted


def _when_to_take(plant: Plant, running: Running, machine: int, source: int, now: int) -> int:
    """Return when the machine could take the job on `source` if its own were gone, and note the cart for that."""
    task = int64(running.stations[source].task)
    job = running.jobs[plant.tasks[task].job]
    sent_to = int64(job.route)
    not_before = 0
    if plant.looks_ahead and running.bookings[task].machine != NONE:
        booking = running.bookings[task]
        if booking.begin > now:
            return int64(booking.begin)
        sent_to = int64(booking.machine)
        not_before = booking.start
    is_waiting = job.ready == task and running.begun[task] == NONE
    if not is_waiting or plant.durations[task, machine] == 0 or sent_to not in (NONE, machine):
        return NEVER
    when = job_allows(plant, job, task, machine)
    if when <= now:
        when = _choose_cart(plant, running, task, machine, source, now)
    if when > now:
        return when
    setup = swap_setup(plant, running, machine)
    when = when_to_begin(plant, running, task, machine, setup, not_before, now)
    if when != now or source == machine or setup > 0:
        return when
    return when_to_start(plant, running, task, machine, setup, not_before, now)


def _choose_cart(plant: Plant, running: Running, task: int, machine: int, source: int, now: int) -> int:
    """Set the machine's `swap_cart`, and return when that is free. The swap itself may free it."""
    station = running.stations[machine]
    family = plant.tasks[task].family
    station.swap_cart, free = free_cart(plant, running, task, machine, now)
    if free == now:
        return now
    for holder in (machine, source, int64(running.carts[station.swap_cart].machine)):
        if holder < 0 or plant.machines[holder].stage != plant.machines[machine].stage:
            continue
        other = running.stations[holder]
        has_cart = other.family == family and other.cart != NONE and running.carts[other.cart].machine == holder
        if has_cart and other.takes_from != NONE:
            station.swap_cart = other.cart
            return now
    return free


def _misfit(plant: Plant, running: Running, first: int, now: int) -> int:
    """Return a machine of the ring that lacks its pool units or its cart beside the others, or NONE."""
    stations = running.stations
    misfit = NONE
    for sign in (1, -1):  # the first round takes the units, and the second gives them back
        machine = first
        while True:
            source = int64(stations[machine].takes_from)
            setup = swap_setup(plant, running, machine)
            mode = mode_on(plant, stations[source].task, machine)
            moment = AT_BEGIN if setup else AT_START
            if sign > 0 and misfit == NONE:
                has_units = has_room(plant, running.levels, mode, setup, moment)
                if not has_units or not _gets_cart(running, machine, now):
                    misfit = machine
            hand_over(plant, running.levels, mode, setup, moment, sign)
            machine = source
            if machine == first:
                break
    return misfit


def _gets_cart(running: Running, machine: int, now: int) -> bool:
    """Whether the machine's cart is free or held within its ring, and no other machine of the ring wants it."""
    stations = running.stations
    cart = stations[machine].swap_cart
    if cart == NONE:
        return True
    if running.carts[cart].free > now and not _leads_to(stations, machine, int64(running.carts[cart].machine)):
        return False
    other = int64(stations[machine].takes_from)
    while other != machine:
        if stations[other].swap_cart == cart:
            return False
        other = int64(stations[other].takes_from)
    return True

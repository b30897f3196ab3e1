"""Blocked machines whose jobs wait for one another in a ring, and so can all move on in one instant."""

from ...model.ticks import NEVER
from ..compiling.compiler import int64, noinline
from ..timing.operations import AT_BEGIN, AT_START, hand_over, has_room, mode_on, takes_at_setup, with_own_setup
from ..timing.records import BLOCKED, Plant, Running
from ..timing.setups import NONE, cart_is_ready, setup_length
from .starting import free_cart, job_allows, when_to_begin, when_to_start


@noinline
def find_swap(plant: Plant, running: Running, now: int) -> tuple[int, int]:
    """A machine on a ring of `takes_from`, or NONE, and the first later tick at which there may be one."""
    stations, again, is_settled = running.stations, NEVER, False
    for machine in range(len(stations)):
        is_stuck = stations[machine].phase == BLOCKED and stations[machine].stops == 0
        stations[machine].takes_from = 0 if is_stuck and stations[machine].free <= now else NONE
    while not is_settled:  # each machine moves on to the first job that it can take, of those still in question
        is_settled = True
        for machine in range(len(stations)):
            station = stations[machine]
            while station.takes_from != NONE:
                if stations[station.takes_from].takes_from != NONE:
                    when = _when_to_take(plant, running, machine, int64(station.takes_from), now)
                    if when == now:
                        break
                    again = min(again, when)
                station.takes_from = station.takes_from + 1 if station.takes_from + 1 < len(stations) else NONE
                is_settled = is_settled and station.takes_from != NONE
    for first in range(len(stations)):
        machine = int64(stations[first].takes_from)
        for _ in range(len(stations)):
            if machine in (NONE, first):
                break
            machine = int64(stations[machine].takes_from)
        if machine == first and _all_fit(plant, running, first):
            return first, again
    return NONE, again


def swap_setup(plant: Plant, running: Running, machine: int) -> int:
    """The setup for the job that the machine takes."""
    station = running.stations[machine]
    task, spec = running.stations[station.takes_from].task, plant.machines[machine]
    is_ready = cart_is_ready(machine, station, station.swap_cart, running.carts)
    setup = setup_length(spec, station, plant.tasks[task].family, is_ready, plant.matrices)
    return with_own_setup(plant.constraints[task], setup)


def _when_to_take(plant: Plant, running: Running, machine: int, source: int, now: int) -> int:
    station, task = running.stations[machine], int64(running.stations[source].task)
    item, job = plant.tasks[task], running.jobs[plant.tasks[task].job]
    sent_to, not_before = int64(job.route), 0
    if plant.looks_ahead and running.bookings[task].machine != NONE:
        sent_to, not_before = int64(running.bookings[task].machine), running.bookings[task].start
        if running.bookings[task].begin > now:
            return int64(running.bookings[task].begin)
    if (
        job.ready != task
        or running.begun[task] != NONE
        or plant.durations[task, machine] == 0
        or sent_to not in (NONE, machine)
    ):
        return NEVER
    allowed = job_allows(plant, job, task, machine)
    if allowed > now:
        return allowed
    station.swap_cart, cart_free = free_cart(plant, running, task, machine, now)
    if cart_free > now:  # one of the two machines may be about to let go of one
        spec, other = plant.machines[machine], running.stations[source]
        if station.family == item.family and _has_its_cart(running, machine):
            station.swap_cart = station.cart
        elif (
            other.family == item.family
            and plant.machines[source].stage == spec.stage
            and _has_its_cart(running, source)
        ):
            station.swap_cart = other.cart
        else:
            return cart_free
    setup = swap_setup(plant, running, machine)
    when = when_to_begin(plant, running, task, machine, setup, not_before, now)
    if when != now or source == machine or takes_at_setup(plant.machines[machine].timing, setup):
        return when
    return NEVER if setup else when_to_start(plant, running, task, machine, setup, not_before, now)


def _has_its_cart(running: Running, machine: int) -> bool:
    cart = running.stations[machine].cart
    return bool(cart != NONE and running.carts[cart].machine == machine)


def _all_fit(plant: Plant, running: Running, first: int) -> bool:
    """Whether the ring's tasks, each of which could begin alone, also find their units and carts together."""
    stations, fit = running.stations, True
    for sign in (1, -1):
        machine = first
        while True:
            source, setup = int64(stations[machine].takes_from), swap_setup(plant, running, machine)
            mode, moment = mode_on(plant, stations[source].task, machine), AT_BEGIN if setup else AT_START
            fit = fit and (sign < 0 or has_room(plant, running.levels, mode, setup, moment))
            hand_over(plant, running.levels, mode, setup, moment, sign)
            other = source
            while other != first:
                fit = fit and (
                    stations[machine].swap_cart == NONE or stations[machine].swap_cart != stations[other].swap_cart
                )
                other = int64(stations[other].takes_from)
            machine = source
            if machine == first:
                break
    return fit

"""How a dispatcher, which otherwise cannot see ahead, keeps pinned starts and maximum lags.

A pinned task has its machine booked from the start of the run. A task with a maximum lag begins only if the tasks
behind it can be booked in time. No other task begins if it is expected to get in the way of a booking.

Each machine's bookings are a linked list in order of time, from `Station.booked` along `Booking.next`. The booking of a
task that has begun is not in that list, and holds the times that are expected for it.
"""

from ...model.ticks import NEVER
from ..compiling.compiler import int64, noinline
from ..timing.operations import Times, earliest_times, held_span, mode_on, takes_at_setup, with_own_setup
from ..timing.records import BLOCKED, IDLE, PROCESSING, SETUP, Plant, Running, Table
from ..timing.setups import AFTER_LAG, DURING_LAG, NONE, setup_between
from .starting import job_allows

MOST_TRIED = 30  # of the waiting tasks in one choice, so that a long queue does not make each choice slow
_MOST_RETRIES = 50  # in a shop that stands still; waiting any longer will not help the job


@noinline
def look_ahead(plant: Plant, running: Running, task: int, machine: int, setup: int, now: int, keep: bool) -> int:
    """Return when the task can begin without harm to a booking.

    It is booked on trial, and so are the tasks that have to follow it in time. With `keep`, their bookings stay. A task
    that was booked already begins in any case, and so does one that has long waited in vain in an idle shop.
    """
    job = running.jobs[plant.tasks[task].job]
    booking = running.bookings[task]
    is_booked = booking.machine != NONE
    not_before = job.arrival
    if is_booked:
        not_before = max(not_before, booking.start)
        unbook(running, task)
    booking.setup = setup
    _set_times(booking, earliest_times(plant, task, machine, setup, now, not_before))
    wait = 0 if is_booked else _wait_for_bookings(plant, running, task, machine, now)
    if wait == 0:
        book(running, task, machine)
        wait = _book_successors(plant, running, task, now, keep)
        unbook(running, task)
        if wait and not is_booked and _stands_still(running):
            job.retries += 1
    if wait == 0 or is_booked or job.retries > _MOST_RETRIES:
        return now
    if wait < NEVER:
        job.retry_on = machine
        job.retry_at = now + wait
    return min(NEVER, now + wait)


def may_retry(job: Table, machine: int, now: int) -> int:
    """Return when it is worth looking ahead for this job on this machine."""
    return max(now, job.retry_at) if job.retry_on == machine else now


def when_booked(plant: Plant, running: Running, task: int, now: int) -> int:
    """Return when the booking and the job let the setup begin. A machine sets up ahead only behind begun work."""
    booking = running.bookings[task]
    job = running.jobs[plant.tasks[task].job]
    if job.ready != task and (plant.tasks[task].is_first or running.begun[task - 1] == NONE):
        return NEVER
    return max(now, booking.begin, job_allows(plant, job, task, booking.machine))


@noinline
def book(running: Running, task: int, machine: int) -> None:
    """Enter the task, whose times are filled in, into the machine's bookings."""
    booking = running.bookings[task]
    station = running.stations[machine]
    before = NONE
    after = int64(station.booked)
    while after != NONE and running.bookings[after].start <= booking.start:
        before = after
        after = int64(running.bookings[after].next)
    booking.machine = machine
    booking.next = after
    if before == NONE:
        station.booked = task
    else:
        running.bookings[before].next = task


def unbook(running: Running, task: int) -> None:
    booking = running.bookings[task]
    station = running.stations[booking.machine]
    if station.booked == task:
        station.booked = booking.next
    else:
        before = running.bookings[station.booked]
        while before.next != task:
            before = running.bookings[before.next]
        before.next = booking.next
    booking.machine = NONE


def _set_times(booking: Table, times: Times) -> None:
    booking.begin, booking.setup_end, booking.start, booking.end = times


def _book_successors(plant: Plant, running: Running, first: int, now: int, keep: bool) -> int:
    """Return how much later the task would have to be for all maximum lags behind it to be kept; 0 if they are."""
    task = first
    wait = 0
    newly_booked = 0
    while wait == 0 and plant.constraints[task].max_lag < NEVER and plant.tasks[task].following != NONE:
        previous_end = running.bookings[task].end
        deadline = previous_end + plant.constraints[task].max_lag
        task = int64(plant.tasks[task].following)
        booking = running.bookings[task]
        machine = max(int64(booking.machine), int64(running.begun[task]))  # at most one of them is not NONE
        if machine != NONE:
            wait = max(0, _takes_job_at(plant, booking, machine) - deadline)
            break
        wait = _book_soonest(plant, running, task, previous_end, deadline, now)
        if wait == 0:
            newly_booked += 1
    if wait != 0 or not keep:
        task = first
        for _ in range(newly_booked):
            task = int64(plant.tasks[task].following)
            unbook(running, task)
    return wait


def _book_soonest(plant: Plant, running: Running, task: int, previous_end: int, deadline: int, now: int) -> int:
    """Book the machine that ends the task first, of those that take it in time. Return by how much all are late."""
    booking = running.bookings[task]
    best = NONE
    best_end = NEVER
    least_wait = NEVER
    for machine in range(len(running.stations)):
        if plant.durations[task, machine] and _find_gap(plant, running, task, machine, previous_end, now):
            wait = max(0, _takes_job_at(plant, booking, machine) - deadline)
            least_wait = min(least_wait, wait)
            if wait == 0 and booking.end < best_end:
                best = machine
                best_end = booking.end
    if best != NONE:
        _find_gap(plant, running, task, best, previous_end, now)
        book(running, task, best)
    return least_wait


@noinline
def _find_gap(plant: Plant, running: Running, task: int, machine: int, previous_end: int, now: int) -> bool:
    """Fill in the first times at which the machine could be booked for the task. Return whether there are any."""
    booking = running.bookings[task]
    station = running.stations[machine]
    spec = plant.machines[machine]
    operation = plant.tasks[task]
    constraints = plant.constraints[task]
    if previous_end >= NEVER or (station.phase == BLOCKED and plant.tasks[station.task].job != operation.job):
        return False
    arrival = max(previous_end + operation.lag, constraints.release)
    tick = max(now, station.free)
    if spec.timing == AFTER_LAG:
        tick = max(tick, arrival)
    elif spec.timing == DURING_LAG:
        tick = max(tick, previous_end)
    while tick < NEVER:
        family_before = int64(station.family)
        after = int64(station.booked)
        while after != NONE and running.bookings[after].start < max(tick, arrival):
            family_before = int64(plant.tasks[after].family)
            after = int64(running.bookings[after].next)
        changeover = setup_between(spec, family_before, operation.family, spec.carts == 0, plant.matrices)
        booking.setup = with_own_setup(constraints, changeover)
        if booking.setup == NEVER:  # it is forbidden here, but may be allowed behind the next booking
            tick = NEVER if after == NONE else running.bookings[after].end
            continue
        begin = max(tick, arrival - booking.setup)
        _set_times(booking, earliest_times(plant, task, machine, booking.setup, begin, arrival))
        wait = _wait_for_bookings(plant, running, task, machine, now)
        if wait == 0:
            return True
        tick = booking.begin + wait
    return False


@noinline
def _wait_for_bookings(plant: Plant, running: Running, task: int, machine: int, now: int) -> int:
    """Return how long at least the task, with the times in its booking, has to wait; 0 if it is in no one's way."""
    booking = running.bookings[task]
    spec = plant.machines[machine]
    if booking.end == NEVER:
        return NEVER
    for rival_machine in range(len(running.stations)):
        shares_carts = spec.carts != 0 and plant.machines[rival_machine].stage == spec.stage
        if rival_machine == machine or shares_carts:
            wait = _wait_for_machine(plant, running, task, machine, rival_machine, now)
            if wait:
                return wait
    mode = mode_on(plant, task, machine)
    for claim in range(mode.first_claim, mode.end_claim):
        wait = _wait_for_pool(plant, running, booking, plant.claims[claim], now)
        if wait:
            return wait
    return 0


def _wait_for_machine(plant: Plant, running: Running, task: int, machine: int, rival_machine: int, now: int) -> int:
    """Return how long the task has to wait for the work on its own machine, or for its family's on another.

    Only the first such work that it has not passed matters. The task may come before that if it ends in time, and
    does not make the setup that is booked there too short.
    """
    booking = running.bookings[task]
    operation = plant.tasks[task]
    rival = _first_on(running, rival_machine)
    while rival != NONE:
        rival_booking = running.bookings[rival]
        rival_family = plant.tasks[rival].family
        until = _occupies_until(plant, running, rival, rival_machine, operation.job, now)
        if until > booking.begin and (rival_machine == machine or rival_family == operation.family):
            is_in_the_way = rival_booking.begin < booking.end
            if not is_in_the_way and rival_machine == machine:
                needed = setup_between(plant.machines[machine], operation.family, rival_family, True, plant.matrices)
                is_in_the_way = with_own_setup(plant.constraints[rival], needed) > rival_booking.setup
            return int64(until - booking.begin) if is_in_the_way else 0
        rival = _next_on(running, rival_machine, rival)
    return 0


def _wait_for_pool(plant: Plant, running: Running, booking: Table, claim: Table, now: int) -> int:
    """Return how long the claim has to wait. All holds that overlap it are taken to overlap one another too."""
    begin, end = _held_span(claim, booking)
    if begin >= end:
        return 0
    used = claim.amount + running.levels[claim.pool].elsewhere
    first_return = NEVER
    for machine in range(len(running.stations)):
        rival = _first_on(running, machine)
        while rival != NONE and running.bookings[rival].begin < end:
            if _occupies_until(plant, running, rival, machine, NONE, now) > 0:
                mode = mode_on(plant, rival, machine)
                for number in range(mode.first_claim, mode.end_claim):
                    rival_claim = plant.claims[number]
                    since, until = _held_span(rival_claim, running.bookings[rival])
                    if rival_claim.pool == claim.pool and max(since, begin) < min(until, end):
                        used += rival_claim.amount
                        first_return = min(first_return, until)
            rival = _next_on(running, machine, rival)
    if used <= plant.capacities[claim.pool]:
        return 0
    return NEVER if first_return == NEVER else first_return - begin


def _held_span(claim: Table, booking: Table) -> tuple[int, int]:
    return held_span(claim, booking.setup, booking.begin, booking.setup_end, booking.start, booking.end)


def _occupies_until(plant: Plant, running: Running, task: int, machine: int, asking_job: int, now: int) -> int:
    """Return until when the task keeps other jobs off its machine; 0 for an overdue booking, which keeps none."""
    booking = running.bookings[task]
    if not _has_in_hand(running.stations[machine], task):
        return 0 if booking.start < now else int64(booking.end)
    operation = plant.tasks[task]
    is_blocking = plant.stages[plant.machines[machine].stage].is_blocking
    if operation.following == NONE or not is_blocking or operation.job == asking_job:
        return int64(booking.end)
    following = running.bookings[operation.following]
    if following.machine == NONE:
        return NEVER
    return int64(max(booking.end, _takes_job_at(plant, following, following.machine)))


def _first_on(running: Running, machine: int) -> int:
    """Return the machine's task in hand, or else its first booking."""
    station = running.stations[machine]
    return int64(station.booked if station.phase in (IDLE, BLOCKED) else station.task)


def _next_on(running: Running, machine: int, task: int) -> int:
    station = running.stations[machine]
    return int64(station.booked if _has_in_hand(station, task) else running.bookings[task].next)


def _has_in_hand(station: Table, task: int) -> bool:
    return bool(station.task == task and station.phase != BLOCKED)


def _takes_job_at(plant: Plant, booking: Table, machine: int) -> int:
    return int64(booking.begin if takes_at_setup(plant.machines[machine].timing, booking.setup) else booking.start)


def _stands_still(running: Running) -> bool:
    working = 0
    for machine in range(len(running.stations)):
        working += running.stations[machine].phase in (SETUP, PROCESSING)
    return working == 0

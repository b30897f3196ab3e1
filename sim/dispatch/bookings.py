"""How a dispatcher, which otherwise cannot see ahead, keeps pinned starts and greatest lags.

A pinned task has its machine booked from the outset. A task with a greatest lag begins only if the tasks behind it can
be booked in time. No other task begins if it is expected to get in the way of a booking.
"""

from ...model.ticks import NEVER
from ..compiling.compiler import int64, noinline
from ..timing.operations import earliest_times, held_span, mode_on, takes_at_setup, with_own_setup
from ..timing.records import BLOCKED, IDLE, PROCESSING, SETUP, Plant, Running, Table
from ..timing.setups import AFTER_LAG, ANTICIPATORY, NONE, setup_between
from .starting import job_allows

MOST_TRIED = 30  # of the waiting tasks in one choice, so that a long queue does not make each choice slow
_MOST_RETRIES = 50  # in a shop that stands still; waiting any longer will not help the job


@noinline
def look_ahead(plant: Plant, running: Running, task: int, machine: int, setup: int, now: int, keep: bool) -> int:
    """When the task can begin without harm to a booking. With `keep`, book the tasks that have to follow it in time."""
    job, own = running.jobs[plant.tasks[task].job], running.bookings[task]
    is_booked = own.machine != NONE
    start = own.start if is_booked else job.arrival
    if is_booked:
        unbook(running, task)
    own.setup = setup
    own.begin, own.setup_end, own.start, own.end = earliest_times(
        plant, task, machine, setup, now, max(start, job.arrival)
    )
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
        job.retry_on, job.retry_at = machine, now + wait
    return min(NEVER, now + wait)


def may_retry(job: Table, machine: int, now: int) -> int:
    """When it is worth looking ahead for this job on this machine."""
    return max(now, job.retry_at) if job.retry_on == machine else now


def when_booked(plant: Plant, running: Running, task: int, now: int) -> int:
    """When the booking and the job let the task's setup begin. A machine sets up ahead only behind begun work."""
    item, booking = plant.tasks[task], running.bookings[task]
    job = running.jobs[item.job]
    if job.ready != task and (item.is_first or running.begun[task - 1] == NONE):
        return NEVER
    return max(now, booking.begin, job_allows(plant, job, task, booking.machine))


def unbook(running: Running, task: int) -> None:
    own = running.bookings[task]
    station = running.stations[own.machine]
    if station.booked == task:
        station.booked = own.next
    else:
        other = running.bookings[station.booked]
        while other.next != task:
            other = running.bookings[other.next]
        other.next = own.next
    own.machine = NONE


@noinline
def book(running: Running, task: int, machine: int) -> None:
    """Enter the task, whose times are filled in, into the machine's bookings, which are in order of time."""
    own, station, last = running.bookings[task], running.stations[machine], NONE
    own.machine, own.next = machine, station.booked
    while own.next != NONE and running.bookings[own.next].start <= own.start:
        last, own.next = int64(own.next), running.bookings[own.next].next
    if last == NONE:
        station.booked = task
    else:
        running.bookings[last].next = task


def _book_successors(plant: Plant, running: Running, first: int, now: int, keep: bool) -> int:
    """How much later the task would have to be for all greatest lags behind it to be kept; 0 if they are."""
    task, wait, booked = first, 0, 0
    while wait == 0 and plant.constraints[task].max_lag < NEVER and plant.tasks[task].following != NONE:
        previous, deadline = running.bookings[task], running.bookings[task].end + plant.constraints[task].max_lag
        task = int64(plant.tasks[task].following)
        own = running.bookings[task]
        machine = max(int64(own.machine), int64(running.begun[task]))  # at most one of them is not NONE
        if machine != NONE:
            wait = max(0, _take(plant, own, machine) - deadline)
            break
        wait = _book_soonest(plant, running, task, previous.end, deadline, now)
        booked += wait == 0
    task = first
    for _ in range(0 if keep and wait == 0 else booked):
        task = int64(plant.tasks[task].following)
        unbook(running, task)
    return wait


def _book_soonest(plant: Plant, running: Running, task: int, previous_end: int, deadline: int, now: int) -> int:
    """Book the machine that ends the task first, of those that take it in time; or say by how much all are late."""
    own, best, best_end, least_wait = running.bookings[task], NONE, NEVER, NEVER
    for machine in range(len(running.stations)):
        if plant.durations[task, machine] and _find_gap(plant, running, task, machine, previous_end, now):
            wait = max(0, _take(plant, own, machine) - deadline)
            least_wait = min(least_wait, wait)
            if wait == 0 and own.end < best_end:
                best, best_end = machine, own.end
    if best != NONE:
        _find_gap(plant, running, task, best, previous_end, now)
        book(running, task, best)
    return least_wait


@noinline
def _find_gap(plant: Plant, running: Running, task: int, machine: int, previous_end: int, now: int) -> bool:
    """Fill in the first times at which the machine could be booked for the task, if there are any."""
    own, spec, item, constraints = (
        running.bookings[task],
        plant.machines[machine],
        plant.tasks[task],
        plant.constraints[task],
    )
    arrival, tick = max(previous_end + item.lag, constraints.release), max(now, running.stations[machine].free)
    station = running.stations[machine]
    if previous_end >= NEVER or (station.phase == BLOCKED and plant.tasks[station.task].job != item.job):
        return False
    tick = max(tick, arrival if spec.timing == AFTER_LAG else previous_end if spec.timing != ANTICIPATORY else 0)
    while tick < NEVER:
        family, other = int64(station.family), int64(station.booked)
        while other != NONE and running.bookings[other].start < max(tick, arrival):
            family, other = int64(plant.tasks[other].family), int64(running.bookings[other].next)
        own.setup = with_own_setup(
            constraints, setup_between(spec, family, item.family, spec.carts == 0, plant.matrices)
        )
        if own.setup == NEVER:
            tick = NEVER if other == NONE else running.bookings[other].end
            continue
        begin = max(tick, arrival - own.setup)
        own.begin, own.setup_end, own.start, own.end = earliest_times(plant, task, machine, own.setup, begin, arrival)
        wait = _wait_for_bookings(plant, running, task, machine, now)
        if wait == 0:
            return True
        tick = own.begin + wait
    return False


@noinline
def _wait_for_bookings(plant: Plant, running: Running, task: int, machine: int, now: int) -> int:
    """How long the task, with the times in its booking, has to wait at least for others; 0 if it is in no one's way."""
    own, spec, item = running.bookings[task], plant.machines[machine], plant.tasks[task]
    mode, is_next = mode_on(plant, task, machine), True
    if own.end == NEVER:
        return NEVER
    for index in range(len(running.stations)):
        if index != machine and not (spec.carts and plant.machines[index].stage == spec.stage):
            continue
        other = _first(running, index)
        while other != NONE:
            theirs, their_task = running.bookings[other], plant.tasks[other]
            until = _leaves(plant, running, other, index, item.job, now)
            if until > own.begin and (index == machine or their_task.family == item.family):
                if theirs.begin < own.end:
                    return int64(until - own.begin)
                if index == machine and is_next:
                    needed = setup_between(spec, item.family, their_task.family, True, plant.matrices)
                    if with_own_setup(plant.constraints[other], needed) > theirs.setup:
                        return int64(until - own.begin)
                    is_next = False
                break
            other = _next(running, index, other)
    for number in range(mode.first_claim, mode.end_claim):
        wait = _wait_for_pool(plant, running, own, plant.claims[number], now)
        if wait:
            return wait
    return 0


def _wait_for_pool(plant: Plant, running: Running, own: Table, claim: Table, now: int) -> int:
    """All holds that overlap this one are taken to overlap one another too."""
    begin, end = held_span(claim, own.setup, own.begin, own.setup_end, own.start, own.end)
    used, first_back = claim.amount + running.levels[claim.pool].elsewhere, NEVER
    for machine in range(len(running.stations) if begin < end else 0):
        other = _first(running, machine)
        while other != NONE and running.bookings[other].begin < end:
            theirs, mode = running.bookings[other], mode_on(plant, other, machine)
            is_live = _leaves(plant, running, other, machine, NONE, now) > 0
            for number in range(mode.first_claim, mode.end_claim if is_live else 0):
                their = plant.claims[number]
                since, until = held_span(their, theirs.setup, theirs.begin, theirs.setup_end, theirs.start, theirs.end)
                if their.pool == claim.pool and max(since, begin) < min(until, end):
                    used, first_back = used + their.amount, min(first_back, until)
            other = _next(running, machine, other)
    if begin >= end or used <= plant.capacities[claim.pool]:
        return 0
    return NEVER if first_back == NEVER else first_back - begin


def _leaves(plant: Plant, running: Running, task: int, machine: int, asking_job: int, now: int) -> int:
    """Until when the task keeps others off its machine; 0 for a booking that is overdue, which keeps none."""
    station, booking = running.stations[machine], running.bookings[task]
    if not _has_in_hand(station, task):
        return 0 if booking.start < now else int64(booking.end)
    item = plant.tasks[task]
    if item.following == NONE or not plant.stages[plant.machines[machine].stage].is_blocking or item.job == asking_job:
        return int64(booking.end)
    following = running.bookings[item.following]
    return NEVER if following.machine == NONE else max(booking.end, _take(plant, following, following.machine))


def _first(running: Running, machine: int) -> int:
    """The machine's task in hand, or else its first booking."""
    station = running.stations[machine]
    return int64(station.booked if station.phase in (IDLE, BLOCKED) else station.task)


def _next(running: Running, machine: int, task: int) -> int:
    station = running.stations[machine]
    return int64(station.booked if _has_in_hand(station, task) else running.bookings[task].next)


def _has_in_hand(station: Table, task: int) -> bool:
    return bool(station.task == task and station.phase != BLOCKED)


def _take(plant: Plant, booking: Table, machine: int) -> int:
    return int64(booking.begin if takes_at_setup(plant.machines[machine].timing, booking.setup) else booking.start)


def _stands_still(running: Running) -> bool:
    working = 0
    for machine in range(len(running.stations)):
        working += running.stations[machine].phase in (SETUP, PROCESSING)
    return working == 0

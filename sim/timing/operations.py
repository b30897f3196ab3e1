"""The course of one operation: its setup, the wait for its job and its pools, and its processing."""

from ...model.ticks import NEVER
from ..compiling.compiler import noinline
from .calendars import end_of_work, first_long_stretch, next_working_tick
from .records import FOR_BOTH, FOR_PROCESSING, FOR_SETUP, PROCESSING, SETUP, WAITING, Calendars, Plant, Running, Table
from .setups import AFTER_LAG, NONE, cart_is_ready, setup_length

AT_BEGIN, AT_SETUP_END, AT_START, AT_END = range(4)  # the moments at which units of a pool change hands

Times = tuple[int, int, int, int]  # the start and the end of a setup, and those of the processing


def mode_on(plant: Plant, task: int, machine: int) -> Table:
    return plant.modes[plant.mode_of[task, machine]]


def with_own_setup(constraints: Table, setup: int) -> int:
    """Return the machine's setup with the operation's own setup and factor. A forbidden one stays NEVER."""
    if setup == NEVER:
        return setup
    total: int = setup + constraints.setup
    return total if constraints.setup_factor == 1 else int(total * constraints.setup_factor + 0.5)


def setup_for(plant: Plant, statuses: Table, carts: Table, task: int, machine: int, cart: int) -> int:
    """Return the length of the setup that the machine, as it now stands, needs for the task."""
    status = statuses[machine]
    is_ready = cart_is_ready(machine, status, cart, carts)
    setup = setup_length(plant.machines[machine], status, plant.tasks[task].family, is_ready, plant.matrices)
    return with_own_setup(plant.constraints[task], setup)


def takes_at_setup(timing: int, setup: int) -> bool:
    """Return whether an operation takes its job when its setup starts, rather than when its processing does."""
    return timing == AFTER_LAG and setup > 0


def taken_at(claim: Table, setup: int) -> int:
    """Return the moment at which an operation takes the claim's units, or NONE if it needs none."""
    if setup > 0 and claim.during != FOR_PROCESSING:
        return AT_BEGIN
    return NONE if claim.during == FOR_SETUP else AT_START


def given_back_at(claim: Table, setup: int) -> int:
    """Return the moment at which an operation gives the claim's units back, or NONE if it needs none."""
    if claim.during in (FOR_PROCESSING, FOR_BOTH):
        return AT_END
    return AT_SETUP_END if setup > 0 else NONE


def held_span(claim: Table, setup: int, begin: int, setup_end: int, start: int, end: int) -> tuple[int, int]:
    """Return from when to when an operation with these times holds the units. The span is empty if it needs none."""
    if claim.during == FOR_SETUP:
        return begin, setup_end
    since = begin if taken_at(claim, setup) == AT_BEGIN else start
    return since, end


def first_start(calendars: Calendars, mode: Table, tick: int, duration: int) -> int:
    """Return the first tick from `tick` on at which the calendar lets processing start; NEVER if no shift holds it."""
    if mode.is_uninterruptible:
        return first_long_stretch(calendars, mode.processing_calendar, tick, duration)
    return next_working_tick(calendars, mode.processing_calendar, tick)


@noinline
def earliest_times(plant: Plant, task: int, machine: int, setup: int, begin: int, start: int) -> Times:
    """Return the task's times on the machine, from no earlier than `begin` and `start`, if no pool is short."""
    mode = mode_on(plant, task, machine)
    timing = plant.machines[machine].timing
    return times_in_mode(plant.calendars, mode, timing, plant.durations[task, machine], setup, begin, start)


def times_in_mode(
    calendars: Calendars, mode: Table, timing: int, duration: int, setup: int, begin: int, start: int
) -> Times:
    """Return when a setup that may begin at `begin`, and processing that may start at `start`, run.

    Both pause outside their calendars. Non-interruptible processing that fits into no shift starts and ends NEVER.
    """
    if (mode.setup_calendar == NONE) & (mode.processing_calendar == NONE):
        setup_end = begin + setup
        start = max(setup_end, start)
        end = start + duration
    else:
        begin, setup_end, start, end = _in_calendars(calendars, mode, duration, setup, begin, start)
    if (setup == 0) & (timing == AFTER_LAG) & (start != NEVER):
        return start, start, start, end
    return begin, setup_end, start, end


@noinline
def _in_calendars(calendars: Calendars, mode: Table, duration: int, setup: int, begin: int, start: int) -> Times:
    begin = next_working_tick(calendars, mode.setup_calendar if setup else mode.machine_calendar, begin)
    setup_end = end_of_work(calendars, mode.setup_calendar, begin, setup)
    start = first_start(calendars, mode, max(setup_end, start), duration)
    if start == NEVER:
        return begin, setup_end, NEVER, NEVER
    return begin, setup_end, start, end_of_work(calendars, mode.processing_calendar, start, duration)


def has_room(plant: Plant, levels: Table, mode: Table, setup: int, moment: int) -> bool:
    """Return whether the pools can spare all the units that an operation takes at this moment."""
    for number in range(mode.first_claim, mode.end_claim):
        claim = plant.claims[number]
        level = levels[claim.pool]
        if (
            taken_at(claim, setup) == moment
            and level.tasks + level.elsewhere + claim.amount > plant.capacities[claim.pool]
        ):
            return False
    return True


def hand_over(plant: Plant, levels: Table, mode: Table, setup: int, moment: int, sign: int) -> None:
    """Take or give back the units that change hands at this moment; with a `sign` of -1, undo that."""
    for number in range(mode.first_claim, mode.end_claim):
        claim = plant.claims[number]
        if taken_at(claim, setup) == moment:
            levels[claim.pool].tasks += sign * claim.amount
        elif given_back_at(claim, setup) == moment:
            levels[claim.pool].tasks -= sign * claim.amount


def begin_setup(plant: Plant, running: Running, task: int, machine: int, cart: int, setup: int) -> None:
    """Give the task its machine, its cart, and the units of pools that its setup needs."""
    station = running.stations[machine]
    station.task = task
    station.setup = setup
    station.phase = SETUP if setup else WAITING
    station.family = plant.tasks[task].family
    station.cart = cart
    running.begun[task] = machine
    if cart != NONE:
        running.carts[cart].free = NEVER
        running.carts[cart].machine = machine
    if not plant.is_always_open:
        hand_over(plant, running.levels, mode_on(plant, task, machine), setup, AT_BEGIN, 1)


def advance(plant: Plant, running: Running, machine: int, moment: int) -> None:
    """Take the machine's task past the end of its setup, the start of its processing, or its end."""
    station = running.stations[machine]
    station.phase = WAITING if moment == AT_SETUP_END else PROCESSING
    if not plant.is_always_open:
        hand_over(plant, running.levels, mode_on(plant, station.task, machine), station.setup, moment, 1)


def follow(job: Table, end: int, lag: int, max_lag: int) -> None:
    """Update the job's times for a predecessor that ends at `end`, and has this minimum and maximum lag."""
    if end > job.previous_end:
        job.previous_end = end
    if end + lag > job.arrival:
        job.arrival = end + lag
    if end + max_lag < job.deadline:
        job.deadline = end + max_lag

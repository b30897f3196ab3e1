"""When a machine of a running shop can begin a setup, and when it can start processing.

Each function that answers *when* gives `now` if the thing can happen at once, a later tick if only the clock is against
it, and NEVER if it has to wait for something else.
"""

from ...model.ticks import NEVER
from ..compiling.compiler import int64, noinline
from ..timing.calendars import next_working_tick
from ..timing.operations import AT_BEGIN, AT_START, first_start, has_room, mode_on
from ..timing.records import Plant, Running, Table
from ..timing.setups import AFTER_LAG, ANTICIPATORY, NONE, earliest_setup, pick_cart


def job_allows(plant: Plant, job: Table, task: int, machine: int) -> int:
    """Return when the job lets the task's setup begin. The task has to be `ready`, unless setups are anticipatory."""
    timing = plant.machines[machine].timing
    if job.ready != task:
        return int64(job.release) if timing == ANTICIPATORY and job.is_admitted else NEVER
    return earliest_setup(timing, job.release, job.previous_end, job.arrival - job.previous_end)


def free_cart(plant: Plant, running: Running, task: int, machine: int, now: int) -> tuple[int, int]:
    """Return the cart that the machine would take, or NONE if it needs none, and when that is free."""
    cart = pick_cart(plant.machines[machine], machine, plant.tasks[task].family, now, running.stations, running.carts)
    free = now if cart == NONE else max(now, running.carts[cart].free)
    return cart, free


def when_open(plant: Plant, levels: Table, mode: Table, timing: int, setup: int, now: int) -> int:
    """Return when calendars and pools let a setup begin. Under `after-lag`, one of no length is like the start."""
    if setup > 0:
        calendar = mode.setup_calendar
        moment = AT_BEGIN
    elif timing == AFTER_LAG:
        calendar = mode.processing_calendar
        moment = AT_START
    else:
        calendar = mode.machine_calendar
        moment = AT_BEGIN
    if not has_room(plant, levels, mode, setup, moment):
        return NEVER
    return next_working_tick(plant.calendars, calendar, now)


@noinline
def when_to_begin(
    plant: Plant, running: Running, task: int, machine: int, setup: int, not_before: int, now: int
) -> int:
    """Return when an idle machine can begin this setup. Under `after-lag`, one of no length waits for the start."""
    timing = plant.machines[machine].timing
    if setup == NEVER:
        return NEVER
    if setup == 0 and timing == AFTER_LAG:
        return when_to_start(plant, running, task, machine, setup, not_before, now)
    return when_open(plant, running.levels, mode_on(plant, task, machine), timing, setup, now)


@noinline
def when_to_start(
    plant: Plant, running: Running, task: int, machine: int, setup: int, not_before: int, now: int
) -> int:
    """Return when a machine that is set up can start processing."""
    job = running.jobs[plant.tasks[task].job]
    if job.ready != task:
        return NEVER
    earliest = max(now, not_before, job.arrival, plant.constraints[task].pin)
    if plant.is_always_open:
        return int64(earliest)
    mode = mode_on(plant, task, machine)
    if not has_room(plant, running.levels, mode, setup, AT_START):
        return NEVER
    return first_start(plant.calendars, mode, earliest, plant.durations[task, machine])

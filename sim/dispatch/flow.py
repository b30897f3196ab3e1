"""How a job moves on: what its predecessors ask of it, and the machine or the place in a buffer that it holds."""

from ...model.ticks import NEVER
from ..compiling.compiler import int64
from ..timing.operations import follow, takes_at_setup
from ..timing.records import BLOCKED, IDLE, Plant, Running, Table
from ..timing.setups import NONE


def leave_operation(plant: Plant, running: Running, machine: int, following: int, now: int) -> None:
    """End the machine's task. Its job stays on the machine until the shop lets it move on to `following`."""
    station = running.stations[machine]
    job = running.jobs[plant.tasks[station.task].job]
    if following == NONE:
        vacate(running, machine, now)
        return
    job.deadline = NEVER
    follow(job, now, plant.tasks[following].lag, plant.constraints[station.task].max_lag)
    job.holding = machine
    station.phase = BLOCKED
    station.task = following


def make_ready(plant: Plant, running: Running, task: int, needs_place: bool, now: int) -> bool:
    """Make a task whose predecessors have ended its job's next. Return whether it is held back until it has a place."""
    job = running.jobs[plant.tasks[task].job]
    job.ready = task
    job.is_admitted = True
    job.arrival = max(job.arrival, plant.constraints[task].release)
    job.route = NONE
    job.retry_on = NONE
    job.retries = 0

    machine = running.begun[task]
    is_taken = machine != NONE and takes_at_setup(plant.machines[machine].timing, running.stations[machine].setup)
    is_blocked = job.holding != NONE and plant.stages[plant.machines[job.holding].stage].is_blocking
    if is_taken or is_blocked or job.place != NONE:
        return False
    job.is_held = needs_place
    if not job.is_held:
        let_go(running, job, now)
    return bool(job.is_held)


def take_place(plant: Plant, running: Running, job: Table, stage: int, now: int) -> bool:
    """Move a job that is held back into the stage's buffer. Return whether there was room."""
    if running.places[stage] >= plant.stages[stage].buffer:
        return False
    let_go(running, job, now)
    job.place = stage
    running.places[stage] += 1
    return True


def let_go(running: Running, job: Table, now: int) -> bool:
    """Take the job from where it has been waiting. Return whether that frees a machine or a place."""
    frees = job.holding != NONE or job.place != NONE
    if job.holding != NONE:
        vacate(running, int64(job.holding), now)
    if job.place != NONE:
        running.places[job.place] -= 1
    job.holding = NONE
    job.place = NONE
    job.is_held = False
    return bool(frees)


def vacate(running: Running, machine: int, now: int) -> None:
    """Free the machine, and its cart unless a plan has meanwhile taken that elsewhere."""
    station = running.stations[machine]
    station.phase = IDLE
    station.task = NONE
    if station.cart != NONE and running.carts[station.cart].machine == machine:
        running.carts[station.cart].free = now

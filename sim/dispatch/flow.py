"""How a job moves on: what its predecessors ask of it, and the machine or the place in a buffer that it holds."""

from ...model.ticks import NEVER
from ..compiling.compiler import int64
from ..timing.operations import follow, takes_at_setup
from ..timing.records import BLOCKED, IDLE, Plant, Running, Table
from ..timing.setups import NONE


def leave_operation(plant: Plant, running: Running, machine: int, following: int, now: int) -> None:
    """The machine's task has ended. Its job stays on the machine until the shop lets it move on to `following`."""
    station = running.stations[machine]
    job = running.jobs[plant.tasks[station.task].job]
    if following == NONE:
        vacate(running, machine, now)
        return
    job.deadline = NEVER
    follow(job, now, plant.tasks[following].lag, plant.constraints[station.task].max_lag)
    station.phase, station.task, job.holding = BLOCKED, following, machine


def make_ready(plant: Plant, running: Running, task: int, now: int) -> bool:
    """The task's predecessors have ended, and its job is in the shop. Return whether a full buffer holds it back."""
    job, machine = running.jobs[plant.tasks[task].job], running.begun[task]
    job.ready, job.is_admitted, job.route = task, True, NONE
    job.arrival, job.retry_on, job.retries = max(job.arrival, plant.constraints[task].release), NONE, 0
    is_taken = machine != NONE and takes_at_setup(plant.machines[machine].timing, running.stations[machine].setup)
    is_blocked = job.holding != NONE and plant.stages[plant.machines[job.holding].stage].is_blocking
    if is_taken or is_blocked or job.place != NONE:
        return False
    job.is_held = plant.tasks[task].needs_place
    if not job.is_held:
        let_go(running, job, now)
    return bool(job.is_held)


def take_place(plant: Plant, running: Running, job: Table, stage: int, now: int) -> bool:
    """Move a job that is held back into the stage's buffer, if there is room."""
    if running.places[stage] >= plant.stages[stage].buffer:
        return False
    let_go(running, job, now)
    job.place = stage
    running.places[stage] += 1
    return True


def let_go(running: Running, job: Table, now: int) -> bool:
    """The job leaves where it has been waiting. Return whether that frees a machine or a place."""
    frees = job.holding != NONE or job.place != NONE
    if job.holding != NONE:
        vacate(running, int64(job.holding), now)
    if job.place != NONE:
        running.places[job.place] -= 1
    job.holding, job.place, job.is_held = NONE, NONE, False
    return bool(frees)


def vacate(running: Running, machine: int, now: int) -> None:
    station = running.stations[machine]
    station.phase, station.task = IDLE, NONE
    if station.cart != NONE:
        running.carts[station.cart].free = now

"""A plant's initial state: what started work still holds, what each job waits for, and what is pinned."""

from collections import Counter, defaultdict
from itertools import accumulate, groupby
from typing import NamedTuple

from ...model import Job, ScheduledOperation
from ...model.ticks import NEVER, length_ticks, to_ticks
from ...model.working_time import WorkingTime
from ..timing.operations import begin_setup, follow, held_span, mode_on, takes_at_setup
from ..timing.records import BLOCKED, FOR_PROCESSING, Booking, JobState, Level, Running, Station
from ..timing.setups import NONE, UNUSED, CartStatus
from .begun_swaps import swapped_operations
from .plant import NumberedPlant
from .tasks import Task


class LevelStep(NamedTuple):
    """From `tick` on, so much of the pool is in use."""

    tick: int
    pool: int
    level: int


def initial_state(plant: NumberedPlant) -> Running:
    """Return the state from which a run begins, as Python objects."""
    numbered = plant.numbered
    carts = {cart: CartStatus(status.free, status.machine) for cart, status in numbered.used_carts.items()}
    running = Running(
        stations=[Station(status.free, status.family, status.cart) for status in numbered.machine_statuses()],
        carts=defaultdict(lambda: CartStatus(0, UNUSED), carts),
        levels=[Level() for _ in plant.plant.capacities],
        jobs=[JobState(release, release, release) for release in numbered.releases],
        bookings=defaultdict(Booking),
        begun=[NONE] * len(numbered.tasks),
        places=[0] * len(plant.plant.stages),
    )
    state = numbered.problem.state
    if state.setups:
        for task in numbered.tasks:
            if task.constraints.begun_setup:
                _resume_setup(plant, running, task, *task.constraints.begun_setup)
    if numbered.last_started or "after" in numbered.features:
        rows = sorted((*state.started, *state.setups), key=lambda row: row.setup_start)
        swapped = swapped_operations(numbered.problem)
        for task in numbered.tasks:
            if task.is_first:
                _wait_for_predecessors(plant, running, task, rows, swapped)
        for job in numbered.last_started:
            running.jobs[numbered.job_index[job]].is_admitted = True
    return running


def lags_after(job: Job, number: int = 0) -> tuple[int, int]:
    """Return the minimum and the maximum lag after the operation with this number, by default the job's last."""
    operation = job.operations[number - 1]
    return length_ticks(operation.lag), NEVER if operation.max_lag is None else to_ticks(operation.max_lag)


def started_levels(plant: NumberedPlant, with_setups: bool = False) -> list[LevelStep]:
    """Return the steps in what started operations hold of the pools from now on, in order of time.

    If `with_setups` is true, begun setups count too, as if they never ended.
    """
    problem = plant.numbered.problem
    if not problem.shop.resources:
        return []
    rows = list(problem.state.started)
    if with_setups:
        rows += [row._replace(start=NEVER, end=NEVER) for row in problem.state.setups]
    changes = Counter[tuple[int, int]]()  # by pool and tick
    for row in rows:
        moments = row.setup_start, row.setup_end, problem.incidents.first_start(row), row.end
        setup_start, setup_end, start, end = (NEVER if time == NEVER else to_ticks(time) for time in moments)
        operation = problem.job(row.job).operations[row.operation - 1]
        for claim in plant.claims(problem._needs(operation, row.machine)):
            since, until = held_span(claim, setup_end - setup_start, setup_start, setup_end, start, end)
            since = max(since, plant.numbered.now)
            if until > since:
                changes[claim.pool, since] += claim.amount
                changes[claim.pool, until] -= claim.amount
    steps: list[LevelStep] = []
    for pool, keys in groupby(sorted(changes), key=lambda key: key[0]):
        ticks = [tick for _, tick in keys]
        levels = accumulate(changes[pool, tick] for tick in ticks)
        steps += [LevelStep(tick, pool, level) for tick, level in zip(ticks, levels, strict=True)]
    return sorted(steps)


def _resume_setup(plant: NumberedPlant, running: Running, task: Task, begin: int, end: int) -> None:
    """Give the task its machine, on which its setup has begun and runs from `begin` to `end`."""
    (machine,) = task.durations
    core = plant.plant
    pools = plant.numbered.problem.shop.resources
    mode = mode_on(core, task.index, machine)
    claims = core.claims[mode.first_claim : mode.end_claim]
    calendars = [plant.numbered.machines[machine].calendar]
    calendars += [pools[claim.pool].calendar for claim in claims if claim.during != FOR_PROCESSING]
    setup = WorkingTime(filter(None, calendars)).between(begin, end)
    begin_setup(core, running, task.index, machine, running.stations[machine].cart, setup)
    running.jobs[task.job].is_admitted = True


def _wait_for_predecessors(
    plant: NumberedPlant, running: Running, task: Task, rows: list[ScheduledOperation], swapped: set[tuple[str, int]]
) -> None:
    """Note which predecessors of a job's first task have started and how many are missing, and where the job waits."""
    numbered = plant.numbered
    state = running.jobs[task.job]
    job = numbered.jobs[task.job]
    has_started = job.id in numbered.last_started
    preceding_jobs = [job] if has_started else [numbered.problem.job(name) for name in job.after]
    for other in preceding_jobs:
        last = numbered.last_started.get(other.id)
        if last and (other is job or last.operation == len(other.operations)):
            follow(state, to_ticks(last.end), *lags_after(other, last.operation))
        else:
            state.missing += 1
    machine = running.begun[task.index]
    if machine != NONE and takes_at_setup(numbered.specs[machine].timing, running.stations[machine].setup):
        state.deadline = NEVER
    elif has_started and (job.id, task.number) not in swapped:
        _wait_somewhere(plant, running, task, numbered.last_started[job.id], rows)


def _wait_somewhere(
    plant: NumberedPlant, running: Running, task: Task, last: ScheduledOperation, rows: list[ScheduledOperation]
) -> None:
    """Put a job that is not free to leave its last machine on that machine, or into a buffer.

    The job is still on the machine unless that has later work. Then it has a place in a buffer or, if the machine is
    blocking, has to be taken before the setup of that work starts.
    """
    numbered = plant.numbered
    stages = plant.plant.stages
    state = running.jobs[task.job]
    machine = numbered.machine_index[last.machine]
    station = running.stations[machine]
    is_blocking = stages[numbered.specs[machine].stage].is_blocking
    if not is_blocking and not task.needs_place:
        return
    later = next((row for row in rows if row.machine == last.machine and row.start > last.start), None)
    if later is None:
        station.phase = BLOCKED
        station.task = task.index
        state.holding = machine
        if station.cart != NONE:
            running.carts[station.cart].free = NEVER
    elif not is_blocking:
        # The job takes the first buffer that has room, or else the first of all.
        state.place = min(task.stages, key=lambda stage: running.places[stage] >= stages[stage].buffer)
        running.places[state.place] += 1
    elif later.job != last.job:
        state.deadline = min(state.deadline, to_ticks(later.setup_start))

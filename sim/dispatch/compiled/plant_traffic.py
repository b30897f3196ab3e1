"""How jobs come, move on and join their queues in the compiled event loop for plants."""

from ....model.ticks import NEVER
from ....rules.routing import POOLED, routing_key
from ...compiling.compiler import int64, noinline
from ...timing.operations import AT_END, AT_SETUP_END, advance, follow
from ...timing.records import PROCESSING, SETUP
from ...timing.setups import NONE
from ..flow import leave_operation, make_ready, take_place
from .plant_state import (
    JOINS,
    LEAVES,
    READY,
    Loop,
    add_event,
    expected_end,
    has_due_event,
    is_held,
    join_queues,
    joined,
    new_stage,
    pop_event,
)


def take_in(loop: Loop) -> None:
    """Let all happen that does at this instant without anyone's choosing."""
    _change_pool_levels(loop)
    _complete_work(loop)
    clock = loop.clock[0]
    while has_due_event(loop, READY):
        kind, task = pop_event(loop)
        if kind == LEAVES:
            clock.in_shop -= 1
        elif loop.running.jobs[loop.tables.tasks[task].job].is_admitted:
            _enter(loop, task)
        else:
            loop.outside[clock.outside_to] = task
            clock.outside_to += 1
    _admit_jobs(loop)


def move_up(loop: Loop) -> None:
    """Give the free places in buffers to the jobs that are held back, and let those whose time has come queue."""
    running = loop.running
    tables = loop.tables
    for stage in range(len(loop.lines)):
        line = loop.lines[stage]
        while line.held_from < line.held_to:
            task = int64(loop.held[stage, line.held_from])
            if is_held(loop, task):
                job = running.jobs[tables.tasks[task].job]
                if not take_place(loop.plant.plant, running, job, stage, loop.clock[0].now):
                    break
                _offer(loop, task)
            line.held_from += 1
    while has_due_event(loop, JOINS):
        _, task = pop_event(loop)
        if running.begun[task] == NONE:
            join_queues(loop, task)
            if tables.routing != POOLED and running.bookings[task].machine == NONE:
                _route(loop, task)


def _change_pool_levels(loop: Loop) -> None:
    """Bring up to date how much of each pool the work of the initial state holds."""
    clock = loop.clock[0]
    steps = loop.level_steps
    while clock.level_step < len(steps) and steps[clock.level_step, 0] <= clock.now:
        pool = steps[clock.level_step, 1]
        loop.running.levels[pool].elsewhere = steps[clock.level_step, 2]
        clock.level_step += 1


def _complete_work(loop: Loop) -> None:
    for machine in range(len(loop.machines)):
        station = loop.running.stations[machine]
        if station.phase in (SETUP, PROCESSING) and loop.machines[machine].timer == loop.clock[0].now:
            has_ended = station.phase == PROCESSING
            advance(loop.plant.plant, loop.running, machine, AT_END if has_ended else AT_SETUP_END)
            if has_ended:
                _finish(loop, machine, int64(station.task))


def _admit_jobs(loop: Loop) -> None:
    clock = loop.clock[0]
    while clock.outside_from < clock.outside_to and clock.in_shop < clock.wip_limit:
        task = int64(loop.outside[clock.outside_from])
        clock.outside_from += 1
        clock.in_shop += 1
        if clock.wip_limit < NEVER:  # in its first queue, the time spent outside gives a job no precedence
            follow(loop.running.jobs[loop.tables.tasks[task].job], clock.now, 0, NEVER)
        _enter(loop, task)


def _finish(loop: Loop, machine: int, task: int) -> None:
    """Send the job on to its next task, or else out of the shop, and tell the assemblies that wait for it."""
    plant = loop.plant.plant
    clock = loop.clock[0]
    operation = plant.tasks[task]
    clock.done += 1
    loop.schedule.job_ends[operation.job] = clock.now
    leave_operation(plant, loop.running, machine, operation.following, clock.now)
    if operation.following != NONE:
        add_event(loop, clock.now, READY, operation.following)
        return
    clock.in_shop -= 1
    for link in range(operation.first_after, operation.end_after):
        successor = loop.plant.links[link]
        assembly = loop.running.jobs[plant.tasks[successor].job]
        follow(assembly, clock.now, operation.lag_after, plant.constraints[task].max_lag)
        assembly.missing -= 1
        if assembly.missing == 0:
            add_event(loop, assembly.previous_end, READY, successor)


@noinline
def _enter(loop: Loop, task: int) -> None:
    """Let a task whose predecessors have ended join its queues, or else wait for a place in a buffer."""
    plant = loop.plant.plant
    if not make_ready(plant, loop.running, task, plant.tasks[task].needs_place, loop.clock[0].now):
        _offer(loop, task)
        return
    for option in range(loop.tables.tasks[task].first_option, loop.tables.tasks[task].end_option):
        stage = new_stage(loop.tables, task, option)
        if stage != NONE:
            loop.held[stage, loop.lines[stage].held_to] = task
            loop.lines[stage].held_to += 1


def _offer(loop: Loop, task: int) -> None:
    """Have the task join its queues when the first of its machines sees it."""
    if loop.running.begun[task] != NONE:
        return
    job = loop.running.jobs[loop.tables.tasks[task].job]
    joins_at = NEVER
    for option in range(loop.tables.tasks[task].first_option, loop.tables.tasks[task].end_option):
        joins_at = min(joins_at, joined(loop, job, loop.tables.options[option]))
    add_event(loop, joins_at, JOINS, task)


def _route(loop: Loop, task: int) -> None:
    """Send the task to the machine with the lowest key by the routing rule."""
    tables = loop.tables
    first_option = int64(tables.tasks[task].first_option)
    options = tables.tasks[task].end_option - first_option
    best = NONE
    lowest = (0, 0)
    for option in range(options):
        machine = int64(tables.options[first_option + option])
        load = loop.machines[machine].queued_work + expected_end(loop, machine) - loop.clock[0].now
        key = routing_key(tables.routing, option, options, loop.draws[task], tables.durations[task, machine], load)
        if best == NONE or key < lowest:
            best = machine
            lowest = key
    loop.running.jobs[tables.tasks[task].job].route = best
    loop.machines[best].queued_work += tables.durations[task, best]

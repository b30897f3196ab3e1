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
    change_queues,
    expect,
    is_held,
    joined,
    new_stage,
    pop_event,
)


def take_in(loop: Loop) -> None:
    """All that happens at this instant without anyone's choosing."""
    core, running, clock = loop.plant.plant, loop.running, loop.clock[0]
    while clock.level_step < len(loop.level_steps) and loop.level_steps[clock.level_step, 0] <= clock.now:
        running.levels[loop.level_steps[clock.level_step, 1]].elsewhere = loop.level_steps[clock.level_step, 2]
        clock.level_step += 1
    for machine in range(len(loop.machines)):
        station = running.stations[machine]
        if station.phase in (SETUP, PROCESSING) and loop.machines[machine].timer == clock.now:
            has_ended = station.phase == PROCESSING
            advance(core, running, machine, AT_END if has_ended else AT_SETUP_END)
            if has_ended:
                _finish(loop, machine, int64(station.task))
    while clock.events and loop.events[0, 0] <= clock.now and loop.events[0, 1] >> 32 != JOINS:
        kind, task = pop_event(loop)
        if kind == LEAVES:
            clock.in_shop -= 1
        elif running.jobs[core.tasks[task].job].is_admitted:
            _enter(loop, task)
        else:
            loop.outside[clock.outside_to] = task
            clock.outside_to += 1
    while clock.outside_from < clock.outside_to and clock.in_shop < clock.wip_limit:
        task = int64(loop.outside[clock.outside_from])
        clock.in_shop, clock.outside_from = clock.in_shop + 1, clock.outside_from + 1
        if clock.wip_limit < NEVER:  # in its first queue, the time spent outside gives a job no precedence
            follow(running.jobs[core.tasks[task].job], clock.now, 0, NEVER)
        _enter(loop, task)


def move_up(loop: Loop) -> None:
    """Jobs that are held back take the free places, and jobs whose time has come join their queues."""
    core, running, clock, tables = loop.plant.plant, loop.running, loop.clock[0], loop.tables
    for stage in range(len(loop.lines)):
        line = loop.lines[stage]
        while line.held_from < line.held_to:
            task = int64(loop.held[stage, line.held_from])
            if is_held(loop, task):
                if not take_place(core, running, running.jobs[core.tasks[task].job], stage, clock.now):
                    break
                _offer(loop, task)
            line.held_from += 1
    while clock.events and loop.events[0, 0] <= clock.now:
        task = pop_event(loop)[1]
        if running.begun[task] == NONE:
            change_queues(loop, task, 1)
            if tables.routing != POOLED and running.bookings[task].machine == NONE:
                _route(loop, task)


def _finish(loop: Loop, machine: int, task: int) -> None:
    core, clock, item = loop.plant.plant, loop.clock[0], loop.plant.plant.tasks[task]
    clock.done, loop.schedule.job_ends[item.job] = clock.done + 1, clock.now
    leave_operation(core, loop.running, machine, item.following, clock.now)
    if item.following != NONE:
        add_event(loop, clock.now, READY, item.following)
        return
    clock.in_shop -= 1
    for link in range(item.first_after, item.end_after):
        job = loop.running.jobs[core.tasks[loop.plant.links[link]].job]
        follow(job, clock.now, item.lag_after, core.constraints[task].max_lag)
        job.missing -= 1
        if job.missing == 0:
            add_event(loop, job.previous_end, READY, loop.plant.links[link])


@noinline
def _enter(loop: Loop, task: int) -> None:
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
    job, joins = loop.running.jobs[loop.tables.tasks[task].job], NEVER
    for option in range(loop.tables.tasks[task].first_option, loop.tables.tasks[task].end_option):
        joins = min(joins, joined(loop, job, loop.tables.options[option]))
    if loop.running.begun[task] == NONE:
        add_event(loop, joins, JOINS, task)


def _route(loop: Loop, task: int) -> None:
    tables, now = loop.tables, loop.clock[0].now
    first = int64(tables.tasks[task].first_option)
    options, best, lowest = tables.tasks[task].end_option - first, NONE, (0, 0)
    for option in range(options):
        machine = int64(tables.options[first + option])
        load = loop.machines[machine].queued_work + expect(loop, machine) - now
        key = routing_key(tables.routing, option, options, loop.draws[task], tables.durations[task, machine], load)
        if best == NONE or key < lowest:
            best, lowest = machine, key
    loop.running.jobs[tables.tasks[task].job].route = best
    loop.machines[best].queued_work += tables.durations[task, best]

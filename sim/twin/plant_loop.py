"""What the compiled event loop for plants works on: its arrays, its events and its queues."""

from typing import NamedTuple

from ..compiling.compiler import rarely, wide
from ..core.operations import (
    course,
)
from ..core.records import BLOCKED, IDLE, PROCESSING, Running
from ..plans import Array
from ..timing import AFTER_LAG, NONE
from .plant_tables import PlantTables
from .priorities import Tally, count
from .tables import Floor, Tables, record

CLOCK = record(
    "", "now wake changed events in_shop outside_from outside_to level_step done fault idle_instants wip_limit"
)
LINE = record("", "queued held_from held_to")
TURN = record("", "machine timer queued_work")
# The code of an event has its kind in the upper half, and in the lower the task or job that it is about.
LEAVES, READY, JOINS = range(3)


class Loop(NamedTuple):
    """All that one run reads and writes."""

    tables: Tables
    plant: PlantTables
    floor: Floor
    running: Running
    tally: Tally
    clock: Array  # one record
    events: Array  # a heap of [tick, code]
    lines: Array  # [stage]
    queues: Array  # [stage, position]
    held: Array  # [stage, position]
    outside: Array  # first tasks of the jobs that the limit keeps out
    machines: Array  # a `machine` in the choosing order; and by machine, the end of its setup or processing
    level_steps: Array  # [tick, pool, level]
    draws: Array


@rarely
def add_event(loop: Loop, tick: int, kind: int, subject: int) -> None:
    events, clock = loop.events, loop.clock[0]
    tick, code, slot = max(tick, clock.now), kind << 32 | wide(subject), wide(clock.events)
    clock.events += 1
    while slot and (tick, code) < (events[(slot - 1) >> 1, 0], events[(slot - 1) >> 1, 1]):
        events[slot, 0], events[slot, 1], slot = events[(slot - 1) >> 1, 0], events[(slot - 1) >> 1, 1], (slot - 1) >> 1
    events[slot, 0], events[slot, 1] = tick, code


@rarely
def pop_event(loop: Loop) -> tuple[int, int]:
    events, clock = loop.events, loop.clock[0]
    clock.events -= 1
    first, tick, code, slot = events[0, 1], events[clock.events, 0], events[clock.events, 1], 0
    while 2 * slot + 1 < clock.events:
        child = 2 * slot + 1
        if child + 1 < clock.events:
            child += (events[child + 1, 0], events[child + 1, 1]) < (events[child, 0], events[child, 1])
        if (tick, code) <= (events[child, 0], events[child, 1]):
            break
        events[slot, 0], events[slot, 1], slot = events[child, 0], events[child, 1], child
    events[slot, 0], events[slot, 1] = tick, code
    return first >> 32, first & (2**32 - 1)


@rarely
def change_queues(loop: Loop, task: int, change: int) -> None:
    for option in range(loop.tables.tasks[task].first_option, loop.tables.tasks[task].end_option):
        stage = new_stage(loop.tables, task, option)
        if stage == NONE:
            continue
        line, queue, position = loop.lines[stage], loop.queues[stage], 0
        while change < 0 and position < line.queued and queue[position] != task:
            position += 1
        if change > 0:
            queue[line.queued] = task
        elif position < line.queued:
            queue[position] = queue[line.queued - 1]
        else:
            return
        line.queued += change
        count(loop.tables, loop.tally, task, stage, change)


def new_stage(tables: Tables, task: int, option: int) -> int:
    """The stage of one of the task's options, or NONE if the option before is at the same."""
    stage = tables.machines[tables.options[option]].stage
    is_new = option == tables.tasks[task].first_option or tables.machines[tables.options[option - 1]].stage != stage
    return wide(stage) if is_new else NONE


def joined(loop: Loop, job: Array, machine: int) -> int:
    return wide(job.arrival if loop.tables.machines[machine].timing == AFTER_LAG else job.previous_end)


def is_held(loop: Loop, task: int) -> bool:
    job = loop.running.jobs[loop.tables.tasks[task].job]
    return bool(job.is_held and job.ready == task)


@rarely
def expect(loop: Loop, machine: int) -> int:
    """When the machine should be done, which is also written into the booking of its task in hand."""
    core, station, now = loop.plant.plant, loop.running.stations[machine], loop.clock[0].now
    if station.phase in (IDLE, BLOCKED):
        return wide(max(now, station.free))
    task = wide(station.task)
    slot, own, job = loop.floor.slots[task], loop.running.bookings[task], loop.running.jobs[core.tasks[task].job]
    own.setup, own.begin, own.setup_end, own.start, own.end = (
        slot.setup,
        slot.setup_start,
        slot.setup_end,
        slot.start,
        slot.end,
    )
    if station.phase != PROCESSING:
        start = max(now, slot.setup_end, station.not_before, core.terms[task].pin, job.arrival)
        _, _, own.start, own.end = course(core, task, machine, 0, start, start)
    return wide(own.end)

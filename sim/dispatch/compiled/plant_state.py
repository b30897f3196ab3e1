"""What the compiled event loop for plants works on: its arrays, its events and its queues."""

from typing import NamedTuple

from ...compiling.compiler import int64, noinline
from ...instance.plant_tables import PlantTables
from ...timing.operations import earliest_times
from ...timing.records import BLOCKED, IDLE, PROCESSING, Running
from ...timing.setups import AFTER_LAG, NONE
from ...timing.tables import Array, PartialSchedule, Tables, record
from .priorities import Tally, count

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
    schedule: PartialSchedule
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


@noinline
def add_event(loop: Loop, tick: int, kind: int, subject: int) -> None:
    events, clock = loop.events, loop.clock[0]
    tick, code, slot = max(tick, clock.now), kind << 32 | int64(subject), int64(clock.events)
    clock.events += 1
    while slot and (tick, code) < (events[(slot - 1) >> 1, 0], events[(slot - 1) >> 1, 1]):
        events[slot, 0], events[slot, 1], slot = events[(slot - 1) >> 1, 0], events[(slot - 1) >> 1, 1], (slot - 1) >> 1
    events[slot, 0], events[slot, 1] = tick, code


@noinline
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


@noinline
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
    return int64(stage) if is_new else NONE


def joined(loop: Loop, job: Array, machine: int) -> int:
    return int64(job.arrival if loop.tables.machines[machine].timing == AFTER_LAG else job.previous_end)


def is_held(loop: Loop, task: int) -> bool:
    job = loop.running.jobs[loop.tables.tasks[task].job]
    return bool(job.is_held and job.ready == task)


@noinline
def expect(loop: Loop, machine: int) -> int:
    """When the machine should be done, which is also written into the booking of its task in hand."""
    core, station, now = loop.plant.plant, loop.running.stations[machine], loop.clock[0].now
    if station.phase in (IDLE, BLOCKED):
        return int64(max(now, station.free))
    task = int64(station.task)
    slot, own, job = loop.schedule.slots[task], loop.running.bookings[task], loop.running.jobs[core.tasks[task].job]
    own.setup, own.begin, own.setup_end, own.start, own.end = (
        slot.setup,
        slot.setup_start,
        slot.setup_end,
        slot.start,
        slot.end,
    )
    if station.phase != PROCESSING:
        start = max(now, slot.setup_end, station.not_before, core.constraints[task].pin, job.arrival)
        _, _, own.start, own.end = earliest_times(core, task, machine, 0, start, start)
    return int64(own.end)

"""What the compiled event loop for plants works on: its arrays, its events and its queues."""

from typing import NamedTuple

from ...compiling.compiler import int64, noinline
from ...instance.plant_tables import PlantTables
from ...timing.operations import earliest_times
from ...timing.records import BLOCKED, IDLE, PROCESSING, Running
from ...timing.setups import AFTER_LAG, NONE
from ...timing.tables import Array, PartialSchedule, Tables, record
from .priorities import Tally, count

# The scalars of a run. `wake` is the next tick at which something that now waits for the clock can happen, `changed`
# whether this instant needs another round, and `fault` the ticks by which pins and maximum lags have been missed.
# `events`, `in_shop` and `done` are counts, and `outside_from`, `outside_to` and `level_step` positions in arrays.
CLOCK = record(
    whole="now wake changed events in_shop outside_from outside_to level_step done fault idle_instants wip_limit"
)

# By stage: the length of its queue, and the part of its row in `held` that is still in use.
LINE = record(whole="queued held_from held_to")

# By machine: when its setup or processing ends, and the work that has been routed to it.
MACHINE_LOAD = record(whole="timer queued_work")

# The kinds of events, in their order within an instant: a job leaves, a task is ready, a task joins its queues.
LEAVES, READY, JOINS = range(3)

# The code of an event has its kind in the upper half, and in the lower the task or job that it is about.
_KIND_SHIFT = 32
_SUBJECT_MASK = 2**_KIND_SHIFT - 1


class Loop(NamedTuple):
    """All that one run reads and writes."""

    tables: Tables
    plant: PlantTables
    schedule: PartialSchedule
    running: Running
    tally: Tally
    clock: Array  # one record
    events: Array  # a binary heap of [tick, code]
    lines: Array  # [stage]
    queues: Array  # [stage, position]
    held: Array  # [stage, position]: the tasks that wait for a place in its buffer
    outside: Array  # first tasks of the jobs that the limit keeps out
    machines: Array  # [machine]
    choosing_order: Array  # of the machines
    level_steps: Array  # [tick, pool, level]
    draws: Array  # [task], for random routing


@noinline
def add_event(loop: Loop, tick: int, kind: int, subject: int) -> None:
    events = loop.events
    clock = loop.clock[0]
    tick = max(tick, clock.now)
    code = kind << _KIND_SHIFT | int64(subject)
    position = int64(clock.events)
    clock.events += 1
    while position:
        parent = (position - 1) >> 1
        if (tick, code) >= _event_at(events, parent):
            break
        events[position, 0], events[position, 1] = _event_at(events, parent)
        position = parent
    events[position, 0], events[position, 1] = tick, code


@noinline
def pop_event(loop: Loop) -> tuple[int, int]:
    """Remove the first event, and return its kind and its subject."""
    events = loop.events
    clock = loop.clock[0]
    first_code = events[0, 1]
    clock.events -= 1
    last = _event_at(events, clock.events)
    position = 0
    while 2 * position + 1 < clock.events:
        child = 2 * position + 1
        if child + 1 < clock.events:
            child += _event_at(events, child + 1) < _event_at(events, child)
        if last <= _event_at(events, child):
            break
        events[position, 0], events[position, 1] = _event_at(events, child)
        position = child
    events[position, 0], events[position, 1] = last
    return first_code >> _KIND_SHIFT, first_code & _SUBJECT_MASK


def has_due_event(loop: Loop, last_kind: int) -> bool:
    """Whether the first event is at this instant, and of this kind or an earlier one."""
    clock = loop.clock[0]
    return bool(clock.events > 0 and loop.events[0, 0] <= clock.now and loop.events[0, 1] >> _KIND_SHIFT <= last_kind)


def _event_at(events: Array, position: int) -> tuple[int, int]:
    return events[position, 0], events[position, 1]


@noinline
def join_queues(loop: Loop, task: int) -> None:
    for option in range(loop.tables.tasks[task].first_option, loop.tables.tasks[task].end_option):
        stage = new_stage(loop.tables, task, option)
        if stage != NONE:
            line = loop.lines[stage]
            loop.queues[stage, line.queued] = task
            line.queued += 1
            count(loop.tables, loop.tally, task, stage, 1)


@noinline
def leave_queues(loop: Loop, task: int) -> None:
    """Take the task out of its queues, if it is in them."""
    for option in range(loop.tables.tasks[task].first_option, loop.tables.tasks[task].end_option):
        stage = new_stage(loop.tables, task, option)
        if stage == NONE:
            continue
        line = loop.lines[stage]
        queue = loop.queues[stage]
        position = 0
        while position < line.queued and queue[position] != task:
            position += 1
        if position == line.queued:
            return
        line.queued -= 1
        queue[position] = queue[line.queued]
        count(loop.tables, loop.tally, task, stage, -1)


def new_stage(tables: Tables, task: int, option: int) -> int:
    """Return the stage of one of the task's options, or NONE if the option before is at the same."""
    stage = tables.machines[tables.options[option]].stage
    is_new = option == tables.tasks[task].first_option or tables.machines[tables.options[option - 1]].stage != stage
    return int64(stage) if is_new else NONE


def joined(loop: Loop, job: Array, machine: int) -> int:
    """Return when the machine, which cannot see ahead, first sees the job's ready task."""
    return int64(job.arrival if loop.tables.machines[machine].timing == AFTER_LAG else job.previous_end)


def is_held(loop: Loop, task: int) -> bool:
    """Whether the task waits for a place in a buffer."""
    job = loop.running.jobs[loop.tables.tasks[task].job]
    return bool(job.is_held and job.ready == task)


@noinline
def expected_end(loop: Loop, machine: int) -> int:
    """Return when the machine should be done, and write the times of its task in hand into that task's booking."""
    plant = loop.plant.plant
    station = loop.running.stations[machine]
    now = loop.clock[0].now
    if station.phase in (IDLE, BLOCKED):
        return int64(max(now, station.free))
    task = int64(station.task)
    slot = loop.schedule.slots[task]
    booking = loop.running.bookings[task]
    booking.setup = slot.setup
    booking.begin = slot.setup_start
    booking.setup_end = slot.setup_end
    booking.start = slot.start
    booking.end = slot.end
    if station.phase != PROCESSING:
        arrival = loop.running.jobs[plant.tasks[task].job].arrival
        start = max(now, slot.setup_end, station.not_before, plant.constraints[task].pin, arrival)
        _, _, booking.start, booking.end = earliest_times(plant, task, machine, 0, start, start)
    return int64(booking.end)

"""The compiled event loop that runs policies on a plant. It takes the steps of the SimPy shop, in the same order."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import Rule
from ...model.ticks import NEVER, TICKS_PER_UNIT
from ...rules.routing import POOLED, routing_key
from ..core.bookings import MOST_TRIED, look_ahead, may_retry, when_booked
from ..core.flow import follow, leave_operation, let_go, make_ready, take_place
from ..core.hours import after
from ..core.operations import (
    AT_END,
    AT_SETUP_END,
    AT_START,
    advance,
    begin_setup,
    course,
    free_cart,
    mode_on,
    setup_for,
    takes_at_setup,
    when_to_begin,
    when_to_start,
)
from ..core.records import BLOCKED, IDLE, MOST_IDLE_INSTANTS, PROCESSING, SETUP, WAITING, Running
from ..core.swaps import find_swap, swap_setup
from ..outset import book_pins, highest_to_come, outset, started_levels
from ..plans import Array
from ..plant import NumberedPlant
from ..timing import AFTER_LAG, NONE
from .compiler import kernel, rarely, wide
from .placing import score
from .plant_tables import PlantTables, as_arrays, outcome
from .priorities import Policies, Rulebook, Tally, clear_tally, count, first_choice, new_tally, rulebook, shortlist
from .tables import Floor, Tables, new_floor, record

CLOCK = record("", "now wake changed events in_shop outside_from outside_to level_step done fault idle_instants wip_limit")
LINE = record("", "queued held_from held_to")
TURN = record("", "machine timer queued_work")
# The code of an event is its kind, times the number of tasks or jobs, plus the task or job that it is about.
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


class PlantPolicyRunner:
    """Runs policies on one plant. Threads may share it; each call borrows scratch arrays that no other is using."""

    def __init__(self, plant: NumberedPlant, tables: Tables, plant_tables: PlantTables, draws: Array) -> None:
        self._plant, self._tables, self._plant_tables, self._draws = plant, tables, plant_tables, draws
        running = outset(plant)
        book_pins(plant, running, plant.numbered.tasks)
        self._first, self._spare = as_arrays(running, tables), list[Loop]()

    def run(self, policies: Policies, rules: Sequence[Rule], keep: bool = False) -> tuple[Array, Array]:
        """The objective of each policy in ticks, and with `keep` the last one's slots."""
        try:
            loop = self._spare.pop()
        except IndexError:
            loop = self._new_loop()
        values = np.zeros(len(policies.times))
        run_plant_policies(loop, self._first, rulebook(rules, self._plant.numbered), policies, values)
        slots = loop.floor.slots.copy() if keep else None
        self._spare.append(loop)
        return values, slots

    def _new_loop(self) -> Loop:
        numbered, tables = self._plant.numbered, self._tables
        stages, jobs, tasks = len(self._first.places), len(tables.jobs), len(tables.tasks)
        clock, machines = np.zeros(1, CLOCK), np.zeros(len(tables.machines), TURN)
        clock["wip_limit"], machines["machine"] = numbered.problem.wip_limit or NEVER, numbered.choosing_order
        steps = list(highest_to_come(started_levels(self._plant), numbered.now))
        return Loop(
            tables=tables,
            plant=self._plant_tables,
            floor=new_floor(tables),
            running=Running(*(table.copy() for table in self._first)),
            tally=new_tally(tables),
            clock=clock,
            events=np.zeros((jobs + 2 * tasks + 1, 2), np.int64),
            lines=np.zeros(stages, LINE),
            queues=np.zeros((stages, jobs), np.int32),
            held=np.zeros((stages, tasks if "buffer" in numbered.features else 0), np.int32),
            outside=np.zeros(jobs, np.int64),
            machines=machines,
            level_steps=np.array(steps, np.int64).reshape(-1, 3),
            draws=self._draws,
        )


@kernel
def run_plant_policies(loop: Loop, first: Running, book: Rulebook, policies: Policies, values: Array) -> None:
    """Score the policies. One that runs into a dead end, or misses a pin or a lag, scores above INFEASIBLE."""
    clock, slots = loop.clock[0], loop.floor.slots
    for row in range(len(values)):
        _reset(loop, first)
        phase = 0
        while clock.now < NEVER and clock.done < len(slots):
            while phase + 1 < policies.times.shape[1] and policies.times[row, phase + 1] <= clock.now:
                phase += 1
            _take_in(loop)
            clock.changed = True
            while clock.changed:
                clock.changed, clock.wake = False, NEVER
                _move_up(loop)
                _dispatch(loop, book, policies.rules[row, phase])
            clock.now = _next_instant(loop)
        setup = 0
        for task in range(len(slots)):
            setup += slots[task].setup
        fault = float(clock.fault + 100 * TICKS_PER_UNIT * (len(slots) - clock.done))
        values[row] = outcome(loop.plant, slots, score(loop.tables, loop.floor.job_ends, setup), fault)


def _reset(loop: Loop, first: Running) -> None:
    running, clock, tables = loop.running, loop.clock[0], loop.tables
    clock.now = tables.now
    clock.events = clock.in_shop = clock.outside_from = clock.outside_to = 0
    clock.level_step = clock.done = clock.fault = clock.idle_instants = 0
    clear_tally(loop.tally)
    for cart in range(len(first.carts)):
        running.carts[cart] = first.carts[cart]
    for pool in range(len(first.levels)):
        running.levels[pool] = first.levels[pool]
    for stage in range(len(first.places)):
        line, running.places[stage] = loop.lines[stage], first.places[stage]
        line.queued = line.held_from = line.held_to = 0
    for task in range(len(first.begun)):
        running.begun[task], running.bookings[task] = first.begun[task], first.bookings[task]
        slot = loop.floor.slots[task]
        slot.machine, slot.cart = tables.options[tables.tasks[task].first_option], NONE
        slot.setup, slot.setup_start, slot.setup_end, slot.start, slot.end = 0, NEVER, NEVER, NEVER, NEVER
    for machine in range(len(first.stations)):
        running.stations[machine] = station = first.stations[machine]
        loop.machines[machine].queued_work = 0
        if station.phase in (SETUP, WAITING):
            slot, terms = loop.floor.slots[station.task], loop.plant.plant.terms[station.task]
            slot.cart, slot.setup = station.cart, station.setup
            slot.setup_start, slot.setup_end = terms.begun_at, terms.set_up_at
            loop.machines[machine].timer = max(clock.now, terms.set_up_at)
    for job in range(len(first.jobs)):
        running.jobs[job] = state = first.jobs[job]
        loop.floor.job_ends[job], clock.in_shop = tables.jobs[job].previous_end, clock.in_shop + state.is_admitted
        if tables.jobs[job].first_task == tables.jobs[job].end_task:
            _add_event(loop, tables.jobs[job].previous_end, LEAVES, job)
        elif state.missing == 0:
            _add_event(loop, state.previous_end, READY, tables.jobs[job].first_task)


def _next_instant(loop: Loop) -> int:
    clock = loop.clock[0]
    tick = loop.events[0, 0] if clock.events else NEVER
    if clock.level_step < len(loop.level_steps):
        tick = min(tick, loop.level_steps[clock.level_step, 0])
    for machine in range(len(loop.machines)):
        if loop.running.stations[machine].phase in (SETUP, PROCESSING):
            tick = min(tick, loop.machines[machine].timer)
    clock.idle_instants = clock.idle_instants + 1 if tick == NEVER else 0
    return NEVER if clock.idle_instants > MOST_IDLE_INSTANTS else min(tick, wide(clock.wake))


def _take_in(loop: Loop) -> None:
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
                _finish(loop, machine, wide(station.task))
    while clock.events and loop.events[0, 0] <= clock.now and loop.events[0, 1] >> 32 != JOINS:
        kind, task = _pop_event(loop)
        if kind == LEAVES:
            clock.in_shop -= 1
        elif running.jobs[core.tasks[task].job].is_admitted:
            _enter(loop, task)
        else:
            loop.outside[clock.outside_to] = task
            clock.outside_to += 1
    while clock.outside_from < clock.outside_to and clock.in_shop < clock.wip_limit:
        clock.in_shop, clock.outside_from = clock.in_shop + 1, clock.outside_from + 1
        _enter(loop, loop.outside[clock.outside_from - 1])


def _finish(loop: Loop, machine: int, task: int) -> None:
    core, clock, item = loop.plant.plant, loop.clock[0], loop.plant.plant.tasks[task]
    clock.done, loop.floor.job_ends[item.job] = clock.done + 1, clock.now
    leave_operation(core, loop.running, machine, item.following, clock.now)
    if item.following != NONE:
        _add_event(loop, clock.now, READY, item.following)
        return
    clock.in_shop -= 1
    for link in range(item.first_after, item.end_after):
        job = loop.running.jobs[core.tasks[loop.plant.links[link]].job]
        follow(job, clock.now, item.lag_after, core.terms[task].max_lag)
        job.missing -= 1
        if job.missing == 0:
            _add_event(loop, job.previous_end, READY, loop.plant.links[link])


@rarely
def _enter(loop: Loop, task: int) -> None:
    if not make_ready(loop.plant.plant, loop.running, task, loop.clock[0].now):
        _offer(loop, task)
        return
    for option in range(loop.tables.tasks[task].first_option, loop.tables.tasks[task].end_option):
        stage = _new_stage(loop.tables, task, option)
        if stage != NONE:
            loop.held[stage, loop.lines[stage].held_to] = task
            loop.lines[stage].held_to += 1


def _offer(loop: Loop, task: int) -> None:
    job, joins = loop.running.jobs[loop.tables.tasks[task].job], NEVER
    for option in range(loop.tables.tasks[task].first_option, loop.tables.tasks[task].end_option):
        joins = min(joins, _joined(loop, job, loop.tables.options[option]))
    if loop.running.begun[task] == NONE:
        _add_event(loop, joins, JOINS, task)


def _joined(loop: Loop, job: Array, machine: int) -> int:
    return wide(job.arrival if loop.tables.machines[machine].timing == AFTER_LAG else job.previous_end)


def _new_stage(tables: Tables, task: int, option: int) -> int:
    """The stage of one of the task's options, or NONE if the option before is at the same."""
    stage = tables.machines[tables.options[option]].stage
    is_new = option == tables.tasks[task].first_option or tables.machines[tables.options[option - 1]].stage != stage
    return wide(stage) if is_new else NONE


def _is_held(loop: Loop, task: int) -> bool:
    job = loop.running.jobs[loop.tables.tasks[task].job]
    return bool(job.is_held and job.ready == task)


def _move_up(loop: Loop) -> None:
    """Jobs that are held back take the free places, and jobs whose time has come join their queues."""
    core, running, clock, tables = loop.plant.plant, loop.running, loop.clock[0], loop.tables
    for stage in range(len(loop.lines)):
        line = loop.lines[stage]
        while line.held_from < line.held_to:
            task = wide(loop.held[stage, line.held_from])
            if _is_held(loop, task):
                if not take_place(core, running, running.jobs[core.tasks[task].job], stage, clock.now):
                    break
                _offer(loop, task)
            line.held_from += 1
    while clock.events and loop.events[0, 0] <= clock.now:
        task = _pop_event(loop)[1]
        if running.begun[task] == NONE:
            _change_queues(loop, task, 1)
            if tables.routing != POOLED and running.bookings[task].machine == NONE:
                _route(loop, task)


@rarely
def _change_queues(loop: Loop, task: int, change: int) -> None:
    for option in range(loop.tables.tasks[task].first_option, loop.tables.tasks[task].end_option):
        stage = _new_stage(loop.tables, task, option)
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


def _route(loop: Loop, task: int) -> None:
    tables, now = loop.tables, loop.clock[0].now
    first = wide(tables.tasks[task].first_option)
    options, best, lowest = tables.tasks[task].end_option - first, NONE, (0, 0)
    for option in range(options):
        machine = wide(tables.options[first + option])
        load = loop.machines[machine].queued_work + _expect(loop, machine) - now
        key = routing_key(tables.routing, option, options, loop.draws[task], tables.durations[task, machine], load)
        if best == NONE or key < lowest:
            best, lowest = machine, key
    loop.running.jobs[tables.tasks[task].job].route = best
    loop.machines[best].queued_work += tables.durations[task, best]


@rarely
def _expect(loop: Loop, machine: int) -> int:
    """When the machine should be done, which is also written into the booking of its task in hand."""
    core, station, now = loop.plant.plant, loop.running.stations[machine], loop.clock[0].now
    if station.phase in (IDLE, BLOCKED):
        return max(now, station.free)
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


def _dispatch(loop: Loop, book: Rulebook, rules: Array) -> None:
    core, running, clock = loop.plant.plant, loop.running, loop.clock[0]
    for step in range(3):  # those that are set up start; booked tasks begin; idle machines choose
        for turn in loop.machines:
            machine = wide(turn.machine)
            station = running.stations[machine]
            if station.free > clock.now:
                clock.wake = min(clock.wake, station.free)
            elif station.phase != (WAITING if step == 0 else IDLE):
                continue
            elif step == 0:
                _try_to_start(loop, machine)
            elif step == 1:
                _begin_booked(loop, machine)
            else:
                _choose(loop, book, rules[core.machines[machine].stage], machine)
    is_blocked = False
    for station in running.stations:
        is_blocked |= station.phase == BLOCKED
    if is_blocked and not clock.changed:
        _swap(loop)


@rarely
def _try_to_start(loop: Loop, machine: int) -> None:
    core, running, clock = loop.plant.plant, loop.running, loop.clock[0]
    station = running.stations[machine]
    task = wide(station.task)
    when = when_to_start(core, running, task, machine, station.setup, station.not_before, clock.now)
    if when > clock.now:
        clock.wake = min(clock.wake, when)
        return
    advance(core, running, machine, AT_START)
    if not takes_at_setup(core.machines[machine].timing, station.setup):
        _take(loop, task)
    slot, pin = loop.floor.slots[task], core.terms[task].pin
    running.jobs[core.tasks[task].job].ready, slot.start = NONE, clock.now
    slot.end = after(core, mode_on(core, task, machine).processing_hours, clock.now, core.durations[task, machine])
    loop.machines[machine].timer = slot.end
    clock.fault += clock.now - pin if pin != NONE else 0


def _take(loop: Loop, task: int) -> None:
    clock, job = loop.clock[0], loop.running.jobs[loop.tables.tasks[task].job]
    clock.fault += max(0, clock.now - job.deadline)
    if let_go(loop.running, job, clock.now):
        clock.changed = True


@rarely
def _offer_of(loop: Loop, task: int, machine: int, not_before: int) -> tuple[int, int, int]:
    """When the machine could begin the task, with which cart and which setup."""
    core, running, now = loop.plant.plant, loop.running, loop.clock[0].now
    cart, when = free_cart(core, running, task, machine, now)
    setup = setup_for(core, running.stations, running.carts, task, machine, cart)
    return when if when > now else when_to_begin(core, running, task, machine, setup, not_before, now), cart, setup


def _begin_booked(loop: Loop, machine: int) -> None:
    running, clock = loop.running, loop.clock[0]
    task = wide(running.stations[machine].booked)
    while task != NONE:
        booking = running.bookings[task]
        when, cart, setup = when_booked(loop.plant.plant, running, task, clock.now), NONE, 0
        if when == clock.now:
            when, cart, setup = _offer_of(loop, task, machine, booking.start)
        if when == clock.now:
            _begin(loop, task, machine, cart, setup)
            return
        clock.wake = min(clock.wake, when)
        task = wide(booking.next)


def _choose(loop: Loop, book: Rulebook, rule: int, machine: int) -> None:
    """Urgent tasks come first, then the rest of the queue, and then the jobs that are held back, in their order."""
    core, running, clock, entries = loop.plant.plant, loop.running, loop.clock[0], loop.tally.shortlist
    stage, wake, tried = core.machines[machine].stage, NEVER, 0
    line = loop.lines[stage]
    for tier in range(0 if core.looks_ahead else 1, 2 + line.held_to - line.held_from):
        length = 0
        for position in range(line.queued if tier < 2 else 1):
            task = wide(loop.queues[stage, position] if tier < 2 else loop.held[stage, line.held_from + tier - 2])
            job = running.jobs[core.tasks[task].job]
            is_meant = core.terms[task].is_urgent != tier if tier < 2 else _is_held(loop, task)
            if not is_meant or core.durations[task, machine] == 0 or job.route not in (NONE, machine):
                continue
            if running.begun[task] != NONE or running.bookings[task].machine != NONE:
                continue
            when, setup = max(_joined(loop, job, machine), may_retry(job, machine, clock.now)), 0
            if when == clock.now:
                when, _, setup = _offer_of(loop, task, machine, 0)
            if when == clock.now:
                shortlist(loop.tally, length, task, _joined(loop, job, machine), setup)
                length += 1
            else:
                wake = min(wake, when)
        while length and tried < MOST_TRIED:
            task = first_choice(loop.tables, book, loop.tally, rule, machine, clock.now, length)
            _, cart, setup = _offer_of(loop, task, machine, 0)
            when = _look_ahead(loop, task, machine, setup, False)
            if when == clock.now:
                _begin(loop, task, machine, cart, setup)
                return
            wake, tried, length = min(wake, when), tried + 1, length - 1
            for position in range(length):
                if entries[position].task == task:
                    entries[position] = entries[length]
        if tried == MOST_TRIED:
            break
    clock.wake = min(clock.wake, wake)


@rarely
def _look_ahead(loop: Loop, task: int, machine: int, setup: int, keep: bool) -> int:
    if not loop.plant.plant.looks_ahead:
        return wide(loop.clock[0].now)
    for other in range(len(loop.machines)):
        _expect(loop, other)
    return look_ahead(loop.plant.plant, loop.running, task, machine, setup, loop.clock[0].now, keep)


@rarely
def _begin(loop: Loop, task: int, machine: int, cart: int, setup: int) -> None:
    core, running, clock = loop.plant.plant, loop.running, loop.clock[0]
    station, slot, job = running.stations[machine], loop.floor.slots[task], running.jobs[core.tasks[task].job]
    station.not_before = running.bookings[task].start if running.bookings[task].machine != NONE else 0
    _look_ahead(loop, task, machine, setup, True)
    clock.changed |= core.looks_ahead
    _change_queues(loop, task, -1)
    if job.ready == task and job.route != NONE:
        loop.machines[job.route].queued_work -= core.durations[task, job.route]
    if takes_at_setup(core.machines[machine].timing, setup):
        _take(loop, task)
    begin_setup(core, running, task, machine, cart, setup)
    slot.machine, slot.cart, slot.setup, slot.setup_start = machine, cart, setup, clock.now
    loop.machines[machine].timer = slot.setup_end = after(
        core, mode_on(core, task, machine).setup_hours, clock.now, setup
    )
    if setup == 0:
        _try_to_start(loop, machine)


def _swap(loop: Loop) -> None:
    core, running, clock, entries = loop.plant.plant, loop.running, loop.clock[0], loop.tally.shortlist
    first, again = find_swap(core, running, clock.now)
    clock.wake, clock.changed = min(clock.wake, again), first != NONE
    machine, size = first, 0
    while machine != NONE and (size == 0 or machine != first):
        source = wide(running.stations[machine].takes_from)
        shortlist(loop.tally, size, running.stations[source].task, machine, swap_setup(core, running, machine))
        machine, size = source, size + 1
    for move in range(size):
        let_go(running, running.jobs[core.tasks[entries[move].task].job], clock.now)
    for move in range(size):
        machine = entries[move].joined
        _begin(loop, wide(entries[move].task), machine, running.stations[machine].swap_cart, entries[move].setup)


@rarely
def _add_event(loop: Loop, tick: int, kind: int, subject: int) -> None:
    events, clock = loop.events, loop.clock[0]
    tick, code, slot = max(tick, clock.now), kind << 32 | wide(subject), wide(clock.events)
    clock.events += 1
    while slot and (tick, code) < (events[(slot - 1) >> 1, 0], events[(slot - 1) >> 1, 1]):
        events[slot, 0], events[slot, 1], slot = events[(slot - 1) >> 1, 0], events[(slot - 1) >> 1, 1], (slot - 1) >> 1
    events[slot, 0], events[slot, 1] = tick, code


@rarely
def _pop_event(loop: Loop) -> tuple[int, int]:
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

"""The compiled event loop that runs policies."""

from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...rules.routing import POOLED, routing_key
from ..numbering import NumberedProblem
from ..plans import Array
from ..timing import AFTER_LAG, NONE
from .compiler import kernel, lowest_bit, wide
from .placing import clear, fit, place, score
from .queues import Queues, Rankings, choose, new_queues, toggle
from .tables import Floor, Tables
from .working_time import work

# An event is a time and a code: a task's index when it joins a queue, WAKE, or below that a machine that is free.
WAKE = -1


class Policies(NamedTuple):
    """Policies in numbers, a row each."""

    times: Array  # [policy, phase], ascending from 0
    rules: Array  # [policy, phase, stage]: a position in RULE_NAMES


class Agenda(NamedTuple):
    """The scratch arrays of the event loop."""

    queues: Queues
    first_events: Array
    events: Array  # [event, (time, code)], the latest first
    choosing_order: Array
    idle: Array  # bits, by position in the choosing order
    queued_work: Array  # [machine]
    draws: Array  # [task]: its random number for routing
    waits_for_lag: Array  # [task]: how many of the ways to do it wait for the lag: 0 none, 1 some, 2 all


def new_agenda(numbered: NumberedProblem, tables: Tables, rankings: Rankings, draws: Array) -> Agenda:
    waits = tables.machines["timing"] == AFTER_LAG
    able = tables.durations > 0
    waits_for_lag = (able & waits).any(axis=1).astype(np.int64) + ~(able & ~waits).any(axis=1)
    events = [
        (int(tables.first_statuses["free"][m]), WAKE - 1 - turn) for turn, m in enumerate(numbered.choosing_order)
    ]
    events += [(int(free), WAKE) for free in tables.first_carts["free"] if free > numbered.now]
    for task in (task for task in numbered.tasks if task.is_first):
        previous_end, kind = numbered.previous_ends[task.job], waits_for_lag[task.index]
        events.append((max(numbered.now, previous_end + (task.lag if kind == 2 else 0)), task.index))
        if kind == 1:
            events.append((max(numbered.now, previous_end + task.lag), WAKE))
    return Agenda(
        queues=new_queues(tables, rankings),
        first_events=np.array([(NEVER, WAKE), *sorted(events, reverse=True)], np.int64),
        events=np.zeros((len(events) + 2 * len(numbered.tasks) + 1, 2), np.int64),
        choosing_order=np.array(numbered.choosing_order, np.uint32),
        idle=np.zeros(len(numbered.machines) // 64 + 1, np.int64),
        queued_work=np.zeros(len(numbered.machines), np.int64),
        draws=draws,
        waits_for_lag=waits_for_lag,
    )


@kernel
def run_policies(
    tables: Tables, floor: Floor, rankings: Rankings, agenda: Agenda, policies: Policies, values: Array
) -> None:
    """Score the policies. The floor keeps the last one's schedule."""
    for row in range(len(values)):
        clear(tables, floor)
        setup = _run_policy(tables, floor, rankings, agenda, policies, row)
        values[row] = score(tables, floor.job_ends, setup)


def _run_policy(tables: Tables, floor: Floor, rankings: Rankings, agenda: Agenda, policies: Policies, row: int) -> int:
    events, queues, top = agenda.events, agenda.queues, len(agenda.first_events) - 1
    for event in range(top + 1):
        events[event, 0], events[event, 1] = agenda.first_events[event, 0], agenda.first_events[event, 1]
    for word in range(len(agenda.idle)):
        agenda.idle[word] = 0
    phase = setup = 0
    while top > 0:
        now = events[top, 0]
        while events[top, 0] == now:
            _take_in(tables, floor, rankings, agenda, events[top, 1], now)
            top -= 1
        while phase + 1 < policies.times.shape[1] and policies.times[row, phase + 1] <= now:
            phase += 1
        for word in range(len(agenda.idle)):
            idle = agenda.idle[word]
            while idle:
                turn = word * 64 + lowest_bit(idle)
                idle &= idle - 1
                machine = wide(agenda.choosing_order[turn])
                spec, status = tables.machines[machine], floor.statuses[machine]
                if queues.lengths[spec.stage] == 0:
                    continue
                busy_until = now
                if not status.opens <= now < status.closes:
                    busy_until = work(spec, status, tables.windows, now, 0)[0]
                if busy_until == now:
                    task = choose(tables, floor, rankings, queues, machine, policies.rules[row, phase, spec.stage], now)
                    if task == NONE:
                        continue
                    slot = fit(tables, floor, task, machine, NONE, now)
                    place(tables, floor, task, slot)
                    top = _leave_queue(tables, rankings, agenda, top, task, slot.end)
                    setup, busy_until = setup + slot.setup, slot.end
                agenda.idle[word] ^= 1 << (turn & 63)
                top = _add_event(events, top, busy_until, WAKE - 1 - turn)
    return setup


def _take_in(tables: Tables, floor: Floor, rankings: Rankings, agenda: Agenda, code: int, now: int) -> None:
    if code < WAKE:
        turn = WAKE - 1 - code
        agenda.idle[turn >> 6] |= 1 << (turn & 63)
    elif code != WAKE:
        toggle(tables, rankings, agenda.queues, code, 1)
        if tables.routing != POOLED:
            _route(tables, floor, agenda, code, now)


def _route(tables: Tables, floor: Floor, agenda: Agenda, task: int, now: int) -> None:
    first = wide(tables.tasks[task].first_option)
    count = tables.tasks[task].end_option - first
    best, lowest = NONE, (0, 0)
    for option in range(count):
        machine = wide(tables.options[first + option])
        load = agenda.queued_work[machine] + max(0, floor.statuses[machine].free - now)
        key = routing_key(tables.routing, option, count, agenda.draws[task], tables.durations[task, machine], load)
        if best == NONE or key < lowest:
            best, lowest = machine, key
    agenda.queues.routes[task] = best
    agenda.queued_work[best] += tables.durations[task, best]


def _leave_queue(tables: Tables, rankings: Rankings, agenda: Agenda, top: int, task: int, end: int) -> int:
    """Take a task that has begun out of the queues, and announce the job's next one."""
    toggle(tables, rankings, agenda.queues, task, -1)
    route = agenda.queues.routes[task]
    if route != NONE:
        agenda.queued_work[route] -= tables.durations[task, route]
    if not tables.tasks[task].is_last:
        lag, waits = tables.tasks[task + 1].lag, agenda.waits_for_lag[task + 1]
        top = _add_event(agenda.events, top, end + lag if waits == 2 else end, task + 1)
        if waits == 1:
            top = _add_event(agenda.events, top, end + lag, WAKE)
    return top


def _add_event(events: Array, top: int, time: int, code: int) -> int:
    """Few events are sooner than a new one, so a sorted array beats a heap."""
    slot = top
    while events[slot, 0] < time or (events[slot, 0] == time and events[slot, 1] < code):
        events[slot + 1, 0], events[slot + 1, 1] = events[slot, 0], events[slot, 1]
        slot -= 1
    events[slot + 1, 0], events[slot + 1, 1] = time, code
    return top + 1

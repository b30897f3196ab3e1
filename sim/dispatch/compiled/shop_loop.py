"""The compiled event loop that runs policies."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ....model import Rule
from ....model.ticks import NEVER
from ....rules.routing import POOLED, routing_key
from ...compiling.compiler import int64, kernel, lowest_bit, unsigned
from ...instance.numbering import NumberedProblem
from ...timing.calendars import next_working_tick
from ...timing.objective import score
from ...timing.placing import clear, fit, occupy, ready_in_shop, write_slot
from ...timing.setups import AFTER_LAG, NONE
from ...timing.tables import Array, PartialSchedule, Tables, empty_schedule
from .priorities import PLACE, Policies, Rulebook, Tally, describe_operations, new_tally, rulebook, texts_of
from .queues import Queues, choose, new_queues, sort_by_ranking, sort_tasks, sortable, toggle

# An event is a time and a code: a task's index when it joins a queue, WAKE, or below that a machine that is free.
WAKE = -1

# Of the machines that can do a task, some or all may wait with their setup until the task's lag is over.
_SOME_WAIT = 1
_ALL_WAIT = 2

_SORTED_RANKINGS = 4  # each order of the queues slows all runs of a call, so further rankings are interpreted


class Agenda(NamedTuple):
    """The scratch arrays of the event loop."""

    queues: Queues
    tally: Tally
    first_events: Array
    events: Array  # [event, (time, code)], the latest first
    choosing_order: Array
    idle: Array  # bits, by position in the choosing order
    queued_work: Array  # [machine]
    draws: Array  # [task]: its random number for routing
    waits_for_lag: Array  # [task]: _SOME_WAIT, _ALL_WAIT, or 0 if none of its machines waits


class PolicyRunner:
    """Runs policies on one problem. Threads may share it; each call borrows scratch arrays that no other is using."""

    def __init__(self, numbered: NumberedProblem, tables: Tables, draws: Array) -> None:
        self._numbered = numbered
        self._tables = tables
        self._draws = draws
        self._operations = describe_operations(tables)
        self._spare: dict[frozenset[str], list[tuple[PartialSchedule, Agenda, tuple[str, ...]]]] = {}

    def run(self, policies: Policies, rules: Sequence[Rule], keep: bool = False) -> tuple[Array, Array]:
        """Return the objective of each policy in ticks, and with `keep` the last one's slots."""
        names, wanted = _order_names(texts_of(rules))
        spare = self._spare.setdefault(wanted, [])
        try:
            schedule, agenda, kept = spare.pop()
        except IndexError:
            schedule = empty_schedule(self._tables)
            agenda, kept = new_agenda(self._numbered, self._tables, self._operations, wanted, self._draws)
        book = rulebook(rules, self._numbered)
        values = np.empty(len(policies.times))
        run_policies(self._tables, schedule, agenda, book, _positions(names, kept), policies, values)
        slots = schedule.slots.copy() if keep else None
        spare.append((schedule, agenda, kept))
        return values, slots


@lru_cache(maxsize=256)
def _order_names(texts: tuple[str | None, ...]) -> tuple[tuple[str | None, ...], frozenset[str]]:
    """Return, by rule, the name of the fixed order that it follows or None, and the set of all those names.

    Among the `texts` of the rules, None stands for a ranking.
    """
    rankings = (f"ranking {number}" for number in range(_SORTED_RANKINGS))
    names = tuple(next(rankings, None) if text is None else sortable(text) for text in texts)
    return names, frozenset(filter(None, names))


@lru_cache(maxsize=256)
def _positions(names: tuple[str | None, ...], kept: tuple[str, ...]) -> Array:
    """Return the position of each name among the orders that are `kept`, or NONE."""
    return np.array([kept.index(name) if name in kept else NONE for name in names], np.int64)


def new_agenda(
    numbered: NumberedProblem, tables: Tables, operations: Array, names: Collection[str], draws: Array
) -> tuple[Agenda, tuple[str, ...]]:
    """Return the agenda, and those of the named rules in whose orders it keeps its queues."""
    now = numbered.now
    machine_waits = tables.machines["timing"] == AFTER_LAG
    is_eligible = tables.durations > 0
    any_waits = (is_eligible & machine_waits).any(axis=1)
    all_wait = ~(is_eligible & ~machine_waits).any(axis=1)
    waits_for_lag = any_waits.astype(np.int64) + all_wait

    first_tasks = np.flatnonzero(tables.tasks["is_first"])
    previous_ends = tables.jobs["previous_end"][tables.tasks["job"][first_tasks]]
    lag_ends = previous_ends + tables.tasks["lag"][first_tasks]
    joins = np.where(waits_for_lag[first_tasks] == _ALL_WAIT, lag_ends, previous_ends)

    free_from = tables.first_statuses["free"]
    events = [(int(free_from[machine]), WAKE - 1 - turn) for turn, machine in enumerate(numbered.choosing_order)]
    events += [(int(free), WAKE) for free in tables.first_carts["free"] if free > now]
    events += zip(np.maximum(now, joins).tolist(), first_tasks.tolist(), strict=True)
    events += [(max(now, int(end)), WAKE) for end in lag_ends[waits_for_lag[first_tasks] == _SOME_WAIT]]

    # Tasks are taken in by time and index, which is FIFO's order unless some joined earlier or join twice.
    joined_in_turn = np.all(np.diff(joins[joins <= now]) >= 0)
    some_join_twice = np.any((waits_for_lag == _SOME_WAIT) & (tables.tasks["lag"] > 0))
    orders = sort_tasks(tables, operations, names, bool(joined_in_turn and not some_join_twice))
    agenda = Agenda(
        queues=new_queues(tables, orders),
        tally=new_tally(tables, operations),
        first_events=np.array([(NEVER, WAKE), *sorted(events, reverse=True)], np.int64),
        events=np.zeros((len(events) + 2 * len(numbered.tasks) + 1, 2), np.int64),
        choosing_order=np.array(numbered.choosing_order, np.uint32),
        idle=np.zeros(len(numbered.machines) // 64 + 1, np.int64),
        queued_work=np.zeros(len(numbered.machines), np.int64),
        draws=draws,
        waits_for_lag=waits_for_lag,
    )
    return agenda, tuple(orders)


@kernel
def run_policies(
    tables: Tables,
    schedule: PartialSchedule,
    agenda: Agenda,
    book: Rulebook,
    orders: Array,
    policies: Policies,
    values: Array,
) -> None:
    """Score the policies, and keep the last one's schedule. `orders` are by rule the one that it follows, or NONE."""
    for rule in range(len(orders)):
        step = book.steps[book.rules[rule].first_step]
        if step.code == PLACE and orders[rule] != NONE:
            sort_by_ranking(tables, agenda.queues, agenda.tally, orders[rule], book.places[int(step.value)])
    for row in range(len(values)):
        clear(tables, schedule)
        setup = _run_policy(tables, schedule, agenda, book, orders, policies, row)
        values[row] = score(tables, schedule.job_ends, setup)


def _run_policy(
    tables: Tables,
    schedule: PartialSchedule,
    agenda: Agenda,
    book: Rulebook,
    orders: Array,
    policies: Policies,
    row: int,
) -> int:
    """Run the policy in this row, and return the total setup time of its schedule.

    At each instant, all events are taken in first. Then each idle machine, in the choosing order, takes the task that
    the rule of its stage gives it. `top` is the position of the next event.
    """
    events = agenda.events
    queues = agenda.queues
    tally = agenda.tally
    top = len(agenda.first_events) - 1
    for event in range(top + 1):
        events[event, 0], events[event, 1] = agenda.first_events[event, 0], agenda.first_events[event, 1]
    for word in range(len(agenda.idle)):
        agenda.idle[word] = 0
    phase = 0
    setup = 0
    joined = 0
    while top > 0:
        now = events[top, 0]
        while events[top, 0] == now:
            code = events[top, 1]
            if code < WAKE:
                turn = WAKE - 1 - code
                agenda.idle[turn >> 6] |= 1 << (turn & 63)
            elif code != WAKE:
                if queues.as_they_join != NONE:
                    queues.rank[code, queues.as_they_join] = joined
                    queues.task[queues.as_they_join, joined] = code
                    joined += 1
                toggle(tables, queues, tally, code, 1)
                if tables.routing != POOLED:
                    _route(tables, schedule, agenda, code, now)
            top -= 1
        while phase + 1 < policies.times.shape[1] and policies.times[row, phase + 1] <= now:
            phase += 1
        for word in range(len(agenda.idle)):
            idle = agenda.idle[word]
            while idle:
                turn = word * 64 + lowest_bit(idle)
                idle &= idle - 1
                machine = int64(agenda.choosing_order[turn])
                spec = tables.machines[machine]
                if tally.waiting[spec.stage, -1].jobs == 0:
                    continue
                busy_until = next_working_tick(tables.calendars, spec.machine_calendar, now)
                if busy_until == now:
                    if tables.routing != POOLED and agenda.queued_work[machine] == 0:
                        continue
                    rule = int64(policies.rules[row, phase, spec.stage])
                    task = choose(tables, schedule, queues, tally, book, rule, orders[rule], machine, now)
                    if task == NONE:
                        continue
                    ready = ready_in_shop(tables, schedule, task, now, 0)
                    slot = fit(tables, schedule, task, machine, NONE, ready)
                    occupy(tables, schedule, task, machine, slot.cart, slot.end)
                    write_slot(schedule.slots[unsigned(task)], slot)
                    top = _leave_queue(tables, agenda, top, task, slot.end)
                    setup += slot.setup
                    busy_until = slot.end
                agenda.idle[word] ^= 1 << (turn & 63)
                top = _add_event(events, top, busy_until, WAKE - 1 - turn)
    return setup


def _route(tables: Tables, schedule: PartialSchedule, agenda: Agenda, task: int, now: int) -> None:
    """Send the task to the machine that the routing rule prefers."""
    first = int64(tables.tasks[task].first_option)
    count = tables.tasks[task].end_option - first
    best = NONE
    lowest = (0, 0)
    for option in range(count):
        machine = int64(tables.options[first + option])
        load = agenda.queued_work[machine] + max(0, schedule.statuses[machine].free - now)
        key = routing_key(tables.routing, option, count, agenda.draws[task], tables.durations[task, machine], load)
        if best == NONE or key < lowest:
            best = machine
            lowest = key
    agenda.queues.routes[task] = best
    agenda.queued_work[best] += tables.durations[task, best]


def _leave_queue(tables: Tables, agenda: Agenda, top: int, task: int, end: int) -> int:
    """Take a task that has begun out of the queues, add the events of its job's next one, and return the new `top`."""
    toggle(tables, agenda.queues, agenda.tally, task, -1)
    route = agenda.queues.routes[task]
    if route != NONE:
        agenda.queued_work[route] -= tables.durations[task, route]
    if not tables.tasks[task].is_last:
        lag = tables.tasks[task + 1].lag
        waits = agenda.waits_for_lag[task + 1]
        joins = end + lag if waits == _ALL_WAIT else end
        top = _add_event(agenda.events, top, joins, task + 1)
        if waits == _SOME_WAIT:
            top = _add_event(agenda.events, top, end + lag, WAKE)
    return top


def _add_event(events: Array, top: int, time: int, code: int) -> int:
    """Insert the event, and return the new `top`. Few events are sooner than it, so a sorted array beats a heap."""
    slot = top
    while events[slot, 0] < time or (events[slot, 0] == time and events[slot, 1] < code):
        events[slot + 1, 0], events[slot + 1, 1] = events[slot, 0], events[slot, 1]
        slot -= 1
    events[slot + 1, 0], events[slot + 1, 1] = time, code
    return top + 1

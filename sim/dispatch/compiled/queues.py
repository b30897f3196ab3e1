"""Compiled queues, and a machine's choice from them.

A stage's queue is a set of bits, kept once in the order of each named rule whose order never changes. Such a rule
then takes the first eligible task, where any other has to look at them all.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ....model.formulas import OPERATIONS, Formula
from ....model.ticks import TICKS_PER_UNIT
from ....rules.dispatching import RULES, SETUP_FIRST, read_rule
from ....rules.routing import POOLED
from ....rules.terminals import OF_THE_OPERATION
from ...compiling.compiler import int64, lowest_bit, unsigned
from ...timing.setups import BY_FAMILY, FRESH, NONE, cart_is_ready, joins_queue, pick_cart, setup_length
from ...timing.tables import Array, PartialSchedule, Tables
from .priorities import Rulebook, Tally, count, first_choice, shortlist

_AS_THEY_JOIN = "FIFO"
_SORTABLE: dict[str, str] = {
    prefix + name: name for name in RULES for prefix in ("", SETUP_FIRST) if read_rule(name).formula_is_fixed
}


class Queues(NamedTuple):
    """The tasks that wait, in several orders. The order `as_they_join`, unless it is NONE, is made during a run."""

    rank: Array  # [task, order]
    task: Array  # [order, rank]
    as_they_join: int
    bits: Array  # [stage, order, word]
    words: Array  # [stage, order, group]: a bit for each word of `bits` that may hold any
    routes: Array  # [task]: the machine to which it was sent, or NONE


def sortable(rule: str) -> str | None:
    """Return the named rule whose order this one follows, or None if its order can change."""
    return _SORTABLE.get(rule)


def sort_tasks(tables: Tables, operations: Array, names: Collection[str], join_in_turn: bool) -> dict[str, Array]:
    """Return the tasks in the order of each of the named rules that orders them alike on all machines.

    A name that is no rule's gets an order which a ranking is to fill in.
    """
    orders = {}
    all_tasks = np.arange(len(tables.tasks))
    for name in names:
        if name == _AS_THEY_JOIN or name not in RULES:
            if join_in_turn or name not in RULES:
                orders[name] = all_tasks
            continue
        rule = read_rule(name)
        first_machines = tables.options[tables.tasks["first_option"]]
        order = np.argsort(_values(rule.formula, tables, operations, all_tasks, first_machines), kind="stable")
        if "duration" not in rule.terminals or _holds_on_all_machines(rule.formula, tables, operations, order):
            orders[name] = order
    return orders


def _holds_on_all_machines(formula: Formula, tables: Tables, operations: Array, order: Array) -> bool:
    """Return whether the formula puts the tasks that each machine can do into this order."""
    for machine in range(len(tables.machines)):
        tasks = order[tables.durations[order, machine] > 0]
        if not _is_sorted(_values(formula, tables, operations, tasks, machine), tasks):
            return False
    return True


def _values(formula: Formula, tables: Tables, operations: Array, tasks: Array, machines: Array) -> Array:
    """Return the value of a fixed formula for each of the tasks, on one machine for all or on one for each."""
    if isinstance(formula, tuple):
        arguments = (_values(argument, tables, operations, tasks, machines) for argument in formula[1:])
        return np.vectorize(OPERATIONS[formula[0]], [float])(*arguments)
    if formula in OF_THE_OPERATION:
        return operations["facts"][tasks, OF_THE_OPERATION.index(formula)]
    if formula == "duration":
        return tables.durations[tasks, machines] / TICKS_PER_UNIT
    return np.full(len(tasks), formula)


def _is_sorted(keys: Array, tasks: Array) -> bool:
    """Return whether the keys rise, and the tasks do where keys are equal."""
    return bool(np.all((keys[:-1] < keys[1:]) | ((keys[:-1] == keys[1:]) & (tasks[:-1] < tasks[1:]))))


def new_queues(tables: Tables, orders: dict[str, Array]) -> Queues:
    """Return empty queues that are kept in these orders, or in that of the tasks' indices if there are none."""
    stage_count = int(tables.machines["stage"].max()) + 1
    task_count = len(tables.tasks)
    task_at = np.array(list(orders.values()) or [np.arange(task_count)], np.uint32)
    return Queues(
        rank=np.ascontiguousarray(np.argsort(task_at, axis=1).T, np.uint32),
        task=task_at,
        as_they_join=list(orders).index(_AS_THEY_JOIN) if _AS_THEY_JOIN in orders else NONE,
        bits=np.zeros((stage_count, len(task_at), task_count // 64 + 1), np.int64),
        words=np.zeros((stage_count, len(task_at), task_count // 64**2 + 1), np.int64),
        routes=np.full(task_count, NONE),
    )


def sort_by_ranking(tables: Tables, queues: Queues, tally: Tally, order: int, places: Array) -> None:
    """Put one of the orders into that of the jobs' places, while nothing waits."""
    for job in range(len(places)):
        tally.shortlist[int(places[job])].task = job
    rank = 0
    for place in range(len(places)):
        job_record = tables.jobs[tally.shortlist[place].task]
        for task in range(job_record.first_task, job_record.end_task):
            queues.task[order, rank] = task
            queues.rank[task, order] = rank
            rank += 1


def toggle(tables: Tables, queues: Queues, tally: Tally, task: int, change: int) -> None:
    """Put a task into the queues of its stages (`change` +1), or take it out (-1)."""
    task_record = tables.tasks[task]
    option = int64(task_record.first_option)
    last_stage = tables.machines[tables.options[task_record.end_option - 1]].stage
    while True:
        stage = tables.machines[tables.options[option]].stage
        count(tables, tally, task, stage, change)
        for order in range(len(queues.task)):
            rank = int64(queues.rank[task, order])
            queues.bits[stage, order, rank >> 6] ^= 1 << (rank & 63)
            queues.words[stage, order, rank >> 12] |= 1 << (rank >> 6 & 63)
        if stage == last_stage:
            return
        while tables.machines[tables.options[option]].stage == stage:
            option += 1


def choose(
    tables: Tables,
    schedule: PartialSchedule,
    queues: Queues,
    tally: Tally,
    book: Rulebook,
    rule: int,
    order: int,
    machine: int,
    now: int,
) -> int:
    """Return the waiting task that the rule gives this machine, or NONE.

    `order` is the order of the queues that the rule follows, or NONE. With one, the scan ends at the first eligible
    task whose setup cannot be beaten. Without one, all eligible tasks go on a shortlist, from which the rule chooses.
    A rule that puts short setups first looks at the mounted family before any other.
    """
    machine = unsigned(machine)
    spec = tables.machines[machine]
    status = schedule.statuses[machine]
    is_ranked = order != NONE
    order = unsigned(max(0, order))
    setup_first = book.rules[rule].setup_first > 0
    reads_setup = book.rules[rule].reads_setup > 0
    least_setup = spec.minor
    only_family = NONE
    if setup_first and spec.setup_kind == BY_FAMILY and status.family != FRESH and spec.minor < spec.major:
        mounted = status.family >= 0 and (spec.carts == 0 or status.cart != NONE)
        mounted = mounted and cart_is_ready(machine, status, status.cart, schedule.carts)
        if mounted and tally.waiting[spec.stage, status.family].jobs > 0:
            only_family = status.family
        else:
            least_setup = spec.major
    best = NONE
    best_setup = 0
    length = 0  # of the shortlist
    stage = unsigned(spec.stage)
    timing = spec.timing
    is_routed = tables.routing != POOLED
    for _ in range(2):  # again with all families, if none of the mounted one is eligible
        for group in range(queues.words.shape[2]):
            words = queues.words[stage, order, group]
            while words:
                word = group * 64 + lowest_bit(words)
                words &= words - 1
                bits = queues.bits[stage, order, word]
                if bits == 0:
                    queues.words[stage, order, group] ^= 1 << (word & 63)
                while bits:
                    task = int64(queues.task[order, unsigned(word * 64 + lowest_bit(bits))])
                    bits &= bits - 1
                    candidate = tables.tasks[task]
                    if only_family != NONE and candidate.family != only_family:
                        continue
                    joined = joins_queue(timing, schedule.job_ends[candidate.job], candidate.lag)
                    if (
                        joined > now
                        or tables.durations[task, machine] == 0
                        or (is_routed and queues.routes[task] != machine)
                    ):
                        continue
                    cart = pick_cart(spec, machine, candidate.family, now, schedule.statuses, schedule.carts)
                    if cart != NONE and schedule.carts[unsigned(cart)].free > now:
                        continue
                    setup = 0
                    if reads_setup:
                        ready = cart_is_ready(machine, status, cart, schedule.carts)
                        setup = setup_length(spec, status, candidate.family, ready, tables.matrices)
                    if not is_ranked:
                        shortlist(tally, unsigned(length), task, joined, setup)
                        length += 1
                    elif setup <= least_setup:
                        return task
                    elif best == NONE or setup < best_setup:
                        best = task
                        best_setup = setup
        if best != NONE or length > 0 or only_family == NONE:
            break
        only_family = NONE
        least_setup = spec.major
    return first_choice(tables, book, tally, rule, machine, now, length) if length else best

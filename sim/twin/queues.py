"""Compiled queues, and a machine's choice from them.

A stage's queue is a set of bits, kept once in the order of each timeless rule. Such a rule then takes the first
eligible task, where any other has to look at them all.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...rules.dispatching import RULES, SETUP_FIRST, Candidate
from ..plans import Array
from ..timing import BY_FAMILY, FRESH, NONE, cart_is_ready, joins_queue, pick_cart, setup_length
from .compiler import kernel, lowest_bit, switch, wide
from .tables import Floor, Tables

RULE_COUNT = len(RULES)  # a rule's code is its position in RULE_NAMES; the SST rules follow the plain ones
priority = switch([rule.priority for rule in RULES.values()])


class Rankings(NamedTuple):
    """Orders of all tasks. `of_rule` is the ranking that a plain rule follows, or NONE."""

    of_rule: Array
    rank: Array  # [task, ranking]
    task: Array  # [ranking, rank]


class Queues(NamedTuple):
    bits: Array  # [stage, ranking, word]
    lengths: Array  # [stage]
    family_lengths: Array  # [stage, family], where setups go by family
    routes: Array  # [task]: the machine to which it was sent, or NONE


def rank_tasks(tables: Tables, rule_names: Collection[str]) -> Rankings:
    """Rank the tasks for those of the rules that order them alike at all times and on all machines."""
    of_rule, orders = np.full(RULE_COUNT, NONE), list[Array]()
    keys = np.zeros(tables.durations.shape)
    for code, (name, rule) in enumerate(RULES.items()):
        if rule.timeless and (name in rule_names or SETUP_FIRST + name in rule_names):
            _priorities(tables, code, keys)
            first_machines = tables.options[tables.tasks["first_option"]]
            order = np.argsort(keys[np.arange(len(keys)), first_machines], kind="stable")
            own = (order[tables.durations[order, machine] > 0] for machine in range(keys.shape[1]))
            if all(_is_sorted(keys[tasks, machine], tasks) for machine, tasks in enumerate(own)):
                of_rule[code] = len(orders)
                orders.append(order)
    task = np.array(orders or [np.arange(len(keys))], np.uint32)
    return Rankings(of_rule, np.ascontiguousarray(np.argsort(task, axis=1).T, np.uint32), task)


def _is_sorted(keys: Array, tasks: Array) -> bool:
    return bool(np.all((keys[:-1] < keys[1:]) | ((keys[:-1] == keys[1:]) & (tasks[:-1] < tasks[1:]))))


@kernel
def _priorities(tables: Tables, rule: int, keys: Array) -> None:
    for task in range(len(keys)):
        for machine in range(len(tables.machines)):
            keys[task, machine] = priority(rule, _candidate(tables, task, machine, 0, 0))


def new_queues(tables: Tables, rankings: Rankings) -> Queues:
    stages, tasks = int(tables.machines["stage"].max()) + 1, len(tables.tasks)
    families = int(max(tables.tasks["family"].max(initial=0), tables.first_statuses["family"].max())) + 1
    return Queues(
        np.zeros((stages, len(rankings.task), tasks // 64 + 1), np.int64),
        np.zeros(stages, np.int64),
        np.zeros((stages, families), np.int32),
        np.full(tasks, NONE),
    )


def toggle(tables: Tables, rankings: Rankings, queues: Queues, task: int, change: int) -> None:
    """Put a task into the queues of its stages (`change` +1), or take it out (-1)."""
    item, option = tables.tasks[task], wide(tables.tasks[task].first_option)
    last_stage = tables.machines[tables.options[item.end_option - 1]].stage
    while True:
        stage = tables.machines[tables.options[option]].stage
        queues.lengths[stage] += change
        queues.family_lengths[stage, item.family] += change
        for ranking in range(len(rankings.task)):
            rank = wide(rankings.rank[task, ranking])
            queues.bits[stage, ranking, rank >> 6] ^= 1 << (rank & 63)
        if stage == last_stage:
            return
        while tables.machines[tables.options[option]].stage == stage:
            option += 1


def choose(tables: Tables, floor: Floor, rankings: Rankings, queues: Queues, machine: int, code: int, now: int) -> int:
    """The waiting task that the rule gives this machine, or NONE."""
    spec, status = tables.machines[machine], floor.statuses[machine]
    setup_first, rule = code >= RULE_COUNT, code % RULE_COUNT
    ranked, ranking = rankings.of_rule[rule] != NONE, max(0, rankings.of_rule[rule])
    least_setup, only_family = spec.minor if setup_first else 0, NONE
    if setup_first and spec.setup_kind == BY_FAMILY and status.family != FRESH and spec.minor < spec.major:
        mounted = status.family >= 0 and (spec.carts == 0 or status.cart != NONE)
        if not (mounted and cart_is_ready(machine, status, status.cart, floor.carts)):
            setup_first, least_setup = False, 0  # every task needs a major setup
        elif queues.family_lengths[spec.stage, status.family] == 0:
            setup_first, least_setup = False, 0
        else:
            only_family = status.family
    best, best_setup, best_key = NONE, 0, 0.0
    for _ in range(2):  # again with all families, if none of the mounted one is eligible
        for word in range(queues.bits.shape[2]):
            bits = queues.bits[spec.stage, ranking, word]
            while bits:
                task = wide(rankings.task[ranking, word * 64 + lowest_bit(bits)])
                bits &= bits - 1
                item = tables.tasks[task]
                if only_family != NONE and item.family != only_family:
                    continue
                joined = joins_queue(spec.timing, floor.job_ends[item.job], item.lag)
                key = 0.0 if ranked else priority(rule, _candidate(tables, task, machine, now, joined))
                if best != NONE and not setup_first and key > best_key:
                    continue
                if joined > now or tables.durations[task, machine] == 0 or queues.routes[task] not in (NONE, machine):
                    continue
                cart = pick_cart(spec, machine, item.family, now, floor.statuses, floor.carts)
                if cart != NONE and floor.carts[cart].free > now:
                    continue
                setup = 0
                if setup_first:
                    ready = cart_is_ready(machine, status, cart, floor.carts)
                    setup = setup_length(spec, status, item.family, ready, tables.matrices)
                if best == NONE or (setup, key, 0 if ranked else task) < (best_setup, best_key, 0 if ranked else best):
                    best, best_setup, best_key = task, setup, key
                    if ranked and setup <= least_setup:
                        return best
        if best != NONE or only_family == NONE:
            break
        only_family = NONE
    return best


def _candidate(tables: Tables, task: int, machine: int, now: int, joined: int) -> Candidate:
    item = tables.tasks[task]
    job, duration = tables.jobs[item.job], float(tables.durations[task, machine])
    return Candidate(float(now), float(joined), duration, float(item.remaining), job.due, job.weight)

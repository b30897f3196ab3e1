"""How the compiled engine ranks waiting operations: rules as arrays of steps, and an interpreter for them.

A step is carried out for all eligible operations at once, so that its cost is that of a tight loop.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from ....model import Policy, Ranking, Rule, Shop
from ....model.formulas import MAX_NESTING, NEGATE, OPERATIONS, Formula, ceil, divide, parts
from ....model.ticks import TICKS_PER_UNIT, to_ticks
from ....rules.dispatching import RULE_NAMES, read_rule
from ....rules.terminals import OF_THE_OPERATION, TERMINALS
from ...compiling.compiler import int64
from ...instance.numbering import NumberedProblem
from ...timing.tables import Array, Tables, record

# A step pushes a terminal, a number or a job's place in a ranking, or replaces the top of the stack by its result.
_CODES = {name: code for code, name in enumerate((*TERMINALS, "number", "place", *OPERATIONS))}
DURATION, MEAN_SETUP, JOINED, NOW, SETUP = map(_CODES.get, ("duration", "mean_setup", "joined", "now", "setup"))
SLACK, CRITICAL_RATIO, NEXT_QUEUE = map(_CODES.get, ("slack", "critical_ratio", "next_queue"))
QUEUE_WORK, QUEUE_JOBS, FAMILY_WORK = map(_CODES.get, ("queue_work", "queue_jobs", "family_work"))
NUMBER, PLACE, ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MINUS, ABS, CEIL = (
    _CODES[name] for name in ("number", "place", "+", "-", "*", "/", "min", NEGATE, "abs", "ceil")
)
FACTS = len(OF_THE_OPERATION)  # the terminals with the lowest codes, which are looked up
_STACK = 3 * (MAX_NESTING + 2)  # each level of a formula can hold an argument, a sum and a product open

RULE = record("first_step end_step setup_first reads_setup")
STEP = record("", "code", "value")
WAITING = record("", "jobs work")
ENTRY = record("task", "joined setup")
OPERATION = np.dtype([("facts", np.float64, FACTS), ("work", np.int64), ("next_stage", np.int64)])
_NO_PLACES = np.empty((0, 0))


class Policies(NamedTuple):
    """Policies in numbers, a row each."""

    times: Array  # [policy, phase], ascending from 0
    rules: Array  # [policy, phase, stage]: a position in a list of rules


class Rulebook(NamedTuple):
    """A list of rules in numbers."""

    rules: Array
    steps: Array
    places: Array  # [ranking, job]: each job has a place of its own, from 0


class Tally(NamedTuple):
    """What waits, and the scratch arrays in which one choice is made."""

    operations: Array  # [task]
    waiting: Array  # [stage, family]; the last column is for all families, and the last row for no stage
    shortlist: Array
    stack: Array  # [level, position in the shortlist]


def encode_policies(policies: Sequence[Policy], shop: Shop) -> tuple[Policies, list[Rule]]:
    """The policies in numbers, and the list of their rules. Those with fewer phases repeat their last."""
    longest = max(len(policy.phases) for policy in policies)
    phases = [phase for p in policies for phase in (*p.phases, *repeat(p.phases[-1], longest - len(p.phases)))]
    stages = [stage.name for stage in shop.stages]
    named = [rules[stage] for _, rules in phases for stage in stages]
    rules = sorted(dict.fromkeys(named), key=str)  # so that the same few rules find their rulebook again
    positions = {rule: position for position, rule in enumerate(rules)}
    times = np.array([to_ticks(time) for time, _ in phases], np.int64).reshape(len(policies), longest)
    codes = np.array([positions[rule] for rule in named], np.uint32)
    return Policies(times, codes.reshape(len(policies), longest, len(stages))), rules


def encode_plain(candidate: object, stages: Sequence[str]) -> tuple[Policies, Sequence[Rule]] | None:
    """A short cut for what searches make by the thousand: a ranking, or a policy of exact names for just these stages.

    All else gives None, and has to be checked and encoded in full.
    """
    if isinstance(candidate, Ranking):
        return _one_rule(len(stages)), (candidate,)
    if not isinstance(candidate, Policy):
        return None
    times, phases = zip(*candidate.phases, strict=True)
    try:
        named = [rules[stage] for rules in phases for stage in stages]
        positions = _named_positions(frozenset(named))
    except (LookupError, TypeError):
        return None
    if positions is None or sum(map(len, phases)) != len(named):
        return None
    codes = np.array([positions[name] for name in named], np.uint32).reshape(1, len(times), len(stages))
    return Policies(np.array([round(time * TICKS_PER_UNIT) for time in times], np.int64, ndmin=2), codes), (*positions,)


@cache
def _one_rule(stages: int) -> Policies:
    return Policies(np.zeros((1, 1), np.int64), np.zeros((1, 1, stages), np.uint32))


@lru_cache(maxsize=256)
def _named_positions(rules: frozenset[Any]) -> dict[Rule, int] | None:
    return {name: position for position, name in enumerate(sorted(rules))} if rules.issubset(RULE_NAMES) else None


def texts_of(rules: Sequence[Rule]) -> tuple[Any, ...]:
    """The names and formulas, with None for each ranking."""
    return tuple([None if isinstance(rule, Ranking) else rule for rule in rules])


def rulebook(rules: Sequence[Rule], numbered: NumberedProblem) -> Rulebook:
    texts, places = texts_of(rules), _NO_PLACES
    if None in texts:
        places = np.empty((texts.count(None), len(numbered.job_index)))
        for row, ranking in enumerate([rule for rule in rules if isinstance(rule, Ranking)]):
            order = _job_order(ranking, numbered.job_index)
            places[row][order] = np.arange(len(order), dtype=float)
    return Rulebook(*_rules_and_steps(texts), places)


def _job_order(ranking: Ranking, jobs: Mapping[str, int]) -> Array:
    """All jobs: first those of the ranking, which may name others too, and then the rest."""
    if len(ranking.ids) == len(jobs):
        try:
            return np.fromiter(map(jobs.__getitem__, ranking.ids), np.intp, len(jobs))
        except KeyError:
            pass
    return np.array([jobs[name] for name in dict.fromkeys((*ranking.ids, *jobs)) if name in jobs], np.intp)


@lru_cache(maxsize=256)
def _rules_and_steps(texts: tuple[str | None, ...]) -> tuple[Array, Array]:
    """None stands for a ranking."""
    heads, steps, rankings = [], bytearray(), iter(range(len(texts)))
    for text in texts:
        own, *flags = _encoded(text) if text else (np.array((PLACE, next(rankings)), STEP).tobytes(), False, False)
        heads.append((len(steps) // STEP.itemsize, (len(steps) + len(own)) // STEP.itemsize, *flags))
        steps += own
    return np.array(heads, RULE), np.frombuffer(steps, STEP).copy()


@lru_cache(maxsize=1024)
def _encoded(text: str) -> tuple[bytes, bool, bool]:
    def step(part: Formula) -> tuple[int, float]:
        if isinstance(part, str | tuple):
            return _CODES[part if isinstance(part, str) else part[0]], 0
        return NUMBER, part

    rule = read_rule(text)
    return np.array(list(map(step, parts(rule.formula))), STEP).tobytes(), rule.setup_first, rule.reads_setup


def describe_operations(tables: Tables) -> Array:
    """By task, the terminals that depend on nothing else, its work, and where the next one is quickest."""
    tasks, operations = tables.tasks, np.zeros(len(tables.tasks), OPERATION)
    jobs, index, is_last = tables.jobs[tasks["job"]], np.arange(len(tasks)), tasks["is_last"] > 0
    quickest = (tables.durations.view(np.uint64) - np.uint64(1)).argmin(axis=1)  # a duration of 0 wraps around
    operations["work"] = work = tables.durations[index, quickest]
    operations["next_stage"] = np.where(is_last, -1, np.roll(tables.machines["stage"][quickest], -1))
    due, remaining = jobs["due"], tasks["remaining"]
    later = (remaining - work) / remaining[jobs["first_task"]]
    times = {
        "remaining": remaining,
        "due": due,
        "release": jobs["release"],
        "latest_start": due - remaining,
        "operation_due": due - np.where(np.isinf(due), 0, due - jobs["release"]) * later,
        "next_duration": np.where(is_last, 0, np.roll(work, -1)),
    }
    counts = {"weight": jobs["weight"], "operations_left": jobs["end_task"] - index}
    for column, name in enumerate(OF_THE_OPERATION):
        operations["facts"][:, column] = counts[name] if name in counts else times[name] / TICKS_PER_UNIT
    return operations


def new_tally(tables: Tables, operations: Array = None) -> Tally:
    """`operations` are those of `describe_operations`, which tallies may share."""
    stages, jobs = int(tables.machines["stage"].max()) + 1, len(tables.jobs)
    families = int(max(tables.tasks["family"].max(initial=0), tables.first_statuses["family"].max())) + 1
    return Tally(
        describe_operations(tables) if operations is None else operations,
        np.zeros((stages + 1, families + 1), WAITING),
        np.zeros(jobs, ENTRY),
        np.empty((_STACK, jobs)),
    )


def clear_tally(tally: Tally) -> None:
    for queues in tally.waiting:
        for queue in queues:
            queue.jobs = queue.work = 0


def count(tables: Tables, tally: Tally, task: int, stage: int, change: int) -> None:
    """Count a task that joins the stage's queue (`change` +1), or leaves it (-1)."""
    own, whole = tally.waiting[stage, tables.tasks[task].family], tally.waiting[stage, -1]
    work = change * tally.operations[task].work
    own.jobs, own.work, whole.jobs, whole.work = (
        own.jobs + change,
        own.work + work,
        whole.jobs + change,
        whole.work + work,
    )


def shortlist(tally: Tally, position: int, task: int, joined: int, setup: int) -> None:
    entry = tally.shortlist[position]
    entry.task, entry.joined, entry.setup = task, joined, setup


def first_choice(tables: Tables, book: Rulebook, tally: Tally, rule: int, machine: int, now: int, length: int) -> int:
    """Of the first `length` tasks on the shortlist, the one that the rule gives the machine."""
    entries, stack, head, top = tally.shortlist, tally.stack, book.rules[rule], -1
    if length == 1:
        return int64(entries[0].task)
    for position in range(head.first_step, head.end_step):
        step = book.steps[position]
        if step.code <= PLACE:
            top += 1
            _push(tables, book.places, tally, step.code, step.value, machine, now, stack[top], length)
        else:
            top -= step.code < MINUS
            _calculate(step.code, stack[top], stack[top + 1], length)
    best, lowest, least_setup = len(tables.tasks), math.inf, 2**62
    for position in range(length):
        task, setup, value = (
            int64(entries[position].task),
            entries[position].setup * head.setup_first,
            stack[0, position],
        )
        if setup < least_setup or (setup == least_setup and not value > lowest):
            value = math.inf if math.isnan(value) else value
            if setup < least_setup or value < lowest or (value == lowest and task < best):
                best, lowest, least_setup = task, value, setup
    return best


def _push(
    tables: Tables,
    places: Array,
    tally: Tally,
    code: int,
    number: float,
    machine: int,
    now: int,
    row: Array,
    length: int,
) -> None:
    spec, entries = tables.machines[machine], tally.shortlist
    if code < FACTS:
        for position in range(length):
            row[position] = tally.operations[entries[position].task].facts[code]
    elif code in (SLACK, CRITICAL_RATIO):
        for position in range(length):
            item = tables.tasks[entries[position].task]
            left = tables.jobs[item.job].due - now
            row[position] = (left - item.remaining) / TICKS_PER_UNIT if code == SLACK else left / item.remaining
    elif code in (NUMBER, NOW, MEAN_SETUP, QUEUE_WORK, QUEUE_JOBS):
        queue = tally.waiting[spec.stage, -1]
        if code != NUMBER:
            ticks = now if code == NOW else queue.work if code == QUEUE_WORK else (spec.minor + spec.major) / 2
            number = queue.jobs if code == QUEUE_JOBS else ticks / TICKS_PER_UNIT
        for position in range(length):
            row[position] = number
    else:
        for position in range(length):
            entry = entries[position]
            if code == PLACE:
                row[position] = places[int(number), tables.tasks[entry.task].job]
            elif code == DURATION:
                row[position] = tables.durations[entry.task, machine] / TICKS_PER_UNIT
            elif code in (JOINED, SETUP):
                row[position] = (entry.joined if code == JOINED else entry.setup) / TICKS_PER_UNIT
            elif code == NEXT_QUEUE:
                row[position] = tally.waiting[tally.operations[entry.task].next_stage, -1].work / TICKS_PER_UNIT
            else:
                family = tally.waiting[spec.stage, tables.tasks[entry.task].family]
                row[position] = family.work / TICKS_PER_UNIT if code == FAMILY_WORK else family.jobs


def _calculate(code: int, row: Array, second: Array, length: int) -> None:
    """`OPERATIONS`, for a row of values."""
    for position in range(length):
        a, b = row[position], second[position]
        if code <= MULTIPLY:
            a = a + b if code == ADD else a - b if code == SUBTRACT else a * b
        elif code == DIVIDE:
            a = divide(a, b)
        elif code < MINUS:
            a = b if (b < a if code == MIN else b > a) else a
        elif code <= ABS:
            a = -a if code == MINUS else abs(a)
        elif code == CEIL:
            a = ceil(a)
        else:
            a = -math.inf if a <= 0 else math.log(a)
        row[position] = a

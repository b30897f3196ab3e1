"""How the compiled engine ranks waiting operations: rules as arrays of steps, and an interpreter for them.

A rule's formula is a program for a stack machine, in postfix order. Each level of the stack is a row, with a value for
each eligible operation. A step is carried out for the whole row at once, so that its cost is that of a tight loop.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ....model import Phase, Policy, Ranking, Rule, Shop
from ....model.formulas import MAX_NESTING, NEGATE, OPERATIONS, Formula, ceil, divide, parts
from ....model.ticks import TICKS_PER_UNIT, to_ticks
from ....rules.dispatching import RULE_NAMES, read_rule
from ....rules.terminals import OF_THE_OPERATION, TERMINALS
from ...compiling.compiler import int64
from ...instance.numbering import NumberedProblem
from ...timing.tables import Array, Tables, record

# A step pushes a terminal, a number or a job's place in a ranking, or replaces the top of the stack by its result.
# The codes are in that order, and operations of two arguments come before those of one.
_CODES = {name: code for code, name in enumerate((*TERMINALS, "number", "place", *OPERATIONS))}
FACTS = len(OF_THE_OPERATION)  # the terminals with the lowest codes, which are looked up
DURATION = _CODES["duration"]
MEAN_SETUP = _CODES["mean_setup"]
JOINED = _CODES["joined"]
NOW = _CODES["now"]
SETUP = _CODES["setup"]
SLACK = _CODES["slack"]
CRITICAL_RATIO = _CODES["critical_ratio"]
NEXT_QUEUE = _CODES["next_queue"]
QUEUE_WORK = _CODES["queue_work"]
QUEUE_JOBS = _CODES["queue_jobs"]
FAMILY_WORK = _CODES["family_work"]
NUMBER = _CODES["number"]
PLACE = _CODES["place"]  # the last that pushes
ADD = _CODES["+"]
SUBTRACT = _CODES["-"]
MULTIPLY = _CODES["*"]
DIVIDE = _CODES["/"]
MIN = _CODES["min"]
MAX = _CODES["max"]
NEGATIVE = _CODES[NEGATE]  # the first with one argument
ABS = _CODES["abs"]
CEIL = _CODES["ceil"]

_STACK_LEVELS = 3 * (MAX_NESTING + 2)  # each level of a formula can hold an argument, a sum and a product open
_LONGER_THAN_ANY_SETUP = 2**62

RULE = record(index="first_step end_step setup_first reads_setup")
STEP = record(whole="code", real="value")
WAITING = record(whole="jobs work")
ENTRY = record(index="task", whole="joined setup")
OPERATION = np.dtype([("facts", np.float64, FACTS), ("work", np.int64), ("next_stage", np.int64)])
_NO_PLACES = np.empty((0, 0))


class Policies(NamedTuple):
    """Policies in numbers, a row each."""

    times: Array  # [policy, phase], ascending from 0
    rules: Array  # [policy, phase, stage]: a position in a list of rules


class Rulebook(NamedTuple):
    """A list of rules in numbers."""

    rules: Array  # [rule]: where its steps are, and how it treats setups
    steps: Array
    places: Array  # [ranking, job]: each job has a place of its own, from 0


class Tally(NamedTuple):
    """What waits, and the scratch arrays in which one choice is made."""

    operations: Array  # [task]
    waiting: Array  # [stage, family]; the last column is for all families, and the last row for no stage
    shortlist: Array  # the operations that are eligible in this choice
    stack: Array  # [level, position in the shortlist]


class _EncodedRule(NamedTuple):
    steps: bytes  # records of STEP
    setup_first: bool
    reads_setup: bool


def encode_policies(policies: Sequence[Policy], shop: Shop) -> tuple[Policies, list[Rule]]:
    """Return the policies in numbers, and the list of their rules. Those with fewer phases repeat their last."""
    phase_count = max(len(policy.phases) for policy in policies)
    phases: list[Phase] = []
    for policy in policies:
        phases += policy.phases
        phases += [policy.phases[-1]] * (phase_count - len(policy.phases))
    stages = [stage.name for stage in shop.stages]
    used_rules = [phase.rules[stage] for phase in phases for stage in stages]
    rules = sorted(dict.fromkeys(used_rules), key=str)  # so that the same few rules find their rulebook again
    positions = {rule: position for position, rule in enumerate(rules)}
    times = np.array([to_ticks(time) for time, _ in phases], np.int64)
    codes = np.array([positions[rule] for rule in used_rules], np.uint32)
    shape = (len(policies), phase_count)
    return Policies(times.reshape(shape), codes.reshape(*shape, len(stages))), rules


def encode_plain(candidate: object, stages: Sequence[str]) -> tuple[Policies, Sequence[Rule]] | None:
    """Encode a ranking, or a policy of exact rule names for just these stages, without checking it first.

    This is a short cut for what searches make by the thousand. All else gives None, and has to be checked and encoded
    in full.
    """
    if isinstance(candidate, Ranking):
        return _one_rule(len(stages)), (candidate,)
    if not isinstance(candidate, Policy):
        return None
    times, rules_by_phase = zip(*candidate.phases, strict=True)
    try:
        names = [rules[stage] for rules in rules_by_phase for stage in stages]
        positions = _named_positions(frozenset(names))
    except (LookupError, TypeError):  # a stage is missing, or a rule is no name
        return None
    has_other_stages = sum(map(len, rules_by_phase)) != len(names)
    if positions is None or has_other_stages:
        return None
    ticks = np.array([round(time * TICKS_PER_UNIT) for time in times], np.int64, ndmin=2)
    codes = np.array([positions[name] for name in names], np.uint32).reshape(1, len(times), len(stages))
    return Policies(ticks, codes), tuple(positions)


@cache
def _one_rule(stages: int) -> Policies:
    """Return the policy that uses the first rule always and everywhere."""
    return Policies(np.zeros((1, 1), np.int64), np.zeros((1, 1, stages), np.uint32))


@lru_cache(maxsize=256)
def _named_positions(rules: frozenset[Any]) -> dict[Rule, int] | None:
    """Return each rule's position in alphabetical order, or None unless all are exact names of rules."""
    if not rules.issubset(RULE_NAMES):
        return None
    return {name: position for position, name in enumerate(sorted(rules))}


def texts_of(rules: Sequence[Rule]) -> tuple[Any, ...]:
    """Return the rules' names and formulas, with None for each ranking."""
    return tuple([None if isinstance(rule, Ranking) else rule for rule in rules])


def rulebook(rules: Sequence[Rule], numbered: NumberedProblem) -> Rulebook:
    """Return the rules as the interpreter reads them."""
    texts = texts_of(rules)
    places = _NO_PLACES
    if None in texts:
        rankings = [rule for rule in rules if isinstance(rule, Ranking)]
        places = np.empty((len(rankings), len(numbered.job_index)))
        for row, ranking in enumerate(rankings):
            order = _job_order(ranking, numbered.job_index)
            places[row][order] = np.arange(len(order), dtype=float)
    rule_records, steps = _rules_and_steps(texts)
    return Rulebook(rule_records, steps, places)


def _job_order(ranking: Ranking, jobs: Mapping[str, int]) -> Array:
    """Return the numbers of all jobs: first those of the ranking, which may name others too, and then the rest."""
    if len(ranking.ids) == len(jobs):
        try:
            return np.fromiter(map(jobs.__getitem__, ranking.ids), np.intp, len(jobs))
        except KeyError:
            pass  # it names another job, and so lacks one of these
    return np.array([jobs[name] for name in dict.fromkeys((*ranking.ids, *jobs)) if name in jobs], np.intp)


@lru_cache(maxsize=256)
def _rules_and_steps(texts: tuple[str | None, ...]) -> tuple[Array, Array]:
    """Return a record for each rule, and the steps of all of them in a row. The text None stands for a ranking."""
    records = []
    steps = bytearray()
    rankings = 0
    for text in texts:
        if text is None:
            rule = _EncodedRule(np.array((PLACE, rankings), STEP).tobytes(), setup_first=False, reads_setup=False)
            rankings += 1
        else:
            rule = _encoded(text)
        first_step = len(steps) // STEP.itemsize
        steps += rule.steps
        records.append((first_step, len(steps) // STEP.itemsize, rule.setup_first, rule.reads_setup))
    return np.array(records, RULE), np.frombuffer(steps, STEP).copy()


@lru_cache(maxsize=1024)
def _encoded(text: str) -> _EncodedRule:
    rule = read_rule(text)
    steps = np.array([_step(part) for part in parts(rule.formula)], STEP)
    return _EncodedRule(steps.tobytes(), rule.setup_first, rule.reads_setup)


def _step(part: Formula) -> tuple[int, float]:
    """Return the code and the value of the step for a terminal, an operation or a number."""
    if isinstance(part, str):
        return _CODES[part], 0
    if isinstance(part, tuple):
        return _CODES[part[0]], 0
    return NUMBER, part


def describe_operations(tables: Tables) -> Array:
    """Return, by task, what rules read of it that never changes.

    That is the terminals which depend on nothing else, its work on the quickest machine, and the stage of the
    quickest machine for its job's next task.
    """
    tasks = tables.tasks
    jobs = tables.jobs[tasks["job"]]
    index = np.arange(len(tasks))
    is_last = tasks["is_last"] > 0
    # A machine that cannot do a task has a duration of 0. Less 1 and unsigned, that is the largest of all.
    quickest = (tables.durations.view(np.uint64) - np.uint64(1)).argmin(axis=1)
    work = tables.durations[index, quickest]
    due = jobs["due"]
    remaining = tasks["remaining"]
    allowance = np.where(np.isinf(due), 0, due - jobs["release"])
    share_of_later_work = (remaining - work) / remaining[jobs["first_task"]]
    facts = {
        "remaining": remaining / TICKS_PER_UNIT,
        "due": due / TICKS_PER_UNIT,
        "weight": jobs["weight"],
        "release": jobs["release"] / TICKS_PER_UNIT,
        "latest_start": (due - remaining) / TICKS_PER_UNIT,
        "operation_due": (due - allowance * share_of_later_work) / TICKS_PER_UNIT,
        "operations_left": jobs["end_task"] - index,
        "next_duration": np.where(is_last, 0, np.roll(work, -1)) / TICKS_PER_UNIT,
    }
    operations = np.zeros(len(tasks), OPERATION)
    operations["work"] = work
    operations["next_stage"] = np.where(is_last, -1, np.roll(tables.machines["stage"][quickest], -1))
    for column, name in enumerate(OF_THE_OPERATION):
        operations["facts"][:, column] = facts[name]
    return operations


def new_tally(tables: Tables, operations: Array = None) -> Tally:
    """Return a tally in which nothing waits. `operations` are those of `describe_operations`, which tallies share."""
    stages = int(tables.machines["stage"].max()) + 1
    families = int(max(tables.tasks["family"].max(initial=0), tables.first_statuses["family"].max())) + 1
    return Tally(
        operations=describe_operations(tables) if operations is None else operations,
        waiting=np.zeros((stages + 1, families + 1), WAITING),
        shortlist=np.zeros(len(tables.jobs), ENTRY),
        stack=np.empty((_STACK_LEVELS, len(tables.jobs))),
    )


def clear_tally(tally: Tally) -> None:
    """Empty all queues."""
    for queues in tally.waiting:
        for queue in queues:
            queue.jobs = 0
            queue.work = 0


def count(tables: Tables, tally: Tally, task: int, stage: int, change: int) -> None:
    """Count a task that joins the stage's queue (`change` +1), or leaves it (-1)."""
    work = change * tally.operations[task].work
    family_queue = tally.waiting[stage, tables.tasks[task].family]
    family_queue.jobs += change
    family_queue.work += work
    stage_queue = tally.waiting[stage, -1]
    stage_queue.jobs += change
    stage_queue.work += work


def shortlist(tally: Tally, position: int, task: int, joined: int, setup: int) -> None:
    """Put an eligible task on the shortlist, with when it joined the queue and the setup that it would need."""
    entry = tally.shortlist[position]
    entry.task = task
    entry.joined = joined
    entry.setup = setup


def first_choice(tables: Tables, book: Rulebook, tally: Tally, rule: int, machine: int, now: int, length: int) -> int:
    """Return the task that the rule gives the machine, of the first `length` on the shortlist.

    The lowest value of the formula wins; under a rule that puts setups first, among the shortest setups. A value that
    is not a number comes last, and a tie goes to the task that comes first in the input.
    """
    entries = tally.shortlist
    if length == 1:
        return int64(entries[0].task)
    rule_record = book.rules[rule]
    stack = tally.stack
    top = -1
    for position in range(rule_record.first_step, rule_record.end_step):
        step = book.steps[position]
        if step.code <= PLACE:
            top += 1
            _push(tables, book.places, tally, step.code, step.value, machine, now, stack[top], length)
        else:
            if step.code < NEGATIVE:
                top -= 1
            _calculate(step.code, stack[top], stack[top + 1], length)
    best_task = len(tables.tasks)
    best_value = math.inf
    best_setup = _LONGER_THAN_ANY_SETUP
    for position in range(length):
        setup = entries[position].setup * rule_record.setup_first
        value = stack[0, position]
        if setup > best_setup or (setup == best_setup and value > best_value):
            continue
        if math.isnan(value):
            value = math.inf
        task = int64(entries[position].task)
        if setup < best_setup or value < best_value or (value == best_value and task < best_task):
            best_task = task
            best_value = value
            best_setup = setup
    return best_task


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
    """Fill the row with the value that a step pushes for each task on the shortlist. Times are in time units."""
    spec = tables.machines[machine]
    entries = tally.shortlist
    if code < FACTS:
        for position in range(length):
            row[position] = tally.operations[entries[position].task].facts[code]
    elif code in (SLACK, CRITICAL_RATIO):
        for position in range(length):
            task = tables.tasks[entries[position].task]
            time_left = tables.jobs[task.job].due - now
            if code == SLACK:
                row[position] = (time_left - task.remaining) / TICKS_PER_UNIT
            else:
                row[position] = time_left / task.remaining
    elif code in (NUMBER, NOW, MEAN_SETUP, QUEUE_WORK, QUEUE_JOBS):  # the same for all tasks
        stage_queue = tally.waiting[spec.stage, -1]
        if code == NOW:
            number = now / TICKS_PER_UNIT
        elif code == MEAN_SETUP:
            number = (spec.minor + spec.major) / 2 / TICKS_PER_UNIT
        elif code == QUEUE_WORK:
            number = stage_queue.work / TICKS_PER_UNIT
        elif code == QUEUE_JOBS:
            number = stage_queue.jobs
        for position in range(length):
            row[position] = number
    else:
        for position in range(length):
            entry = entries[position]
            if code == PLACE:
                row[position] = places[int(number), tables.tasks[entry.task].job]
            elif code == DURATION:
                row[position] = tables.durations[entry.task, machine] / TICKS_PER_UNIT
            elif code == JOINED:
                row[position] = entry.joined / TICKS_PER_UNIT
            elif code == SETUP:
                row[position] = entry.setup / TICKS_PER_UNIT
            elif code == NEXT_QUEUE:
                next_stage = tally.operations[entry.task].next_stage
                row[position] = tally.waiting[next_stage, -1].work / TICKS_PER_UNIT
            else:
                family_queue = tally.waiting[spec.stage, tables.tasks[entry.task].family]
                row[position] = family_queue.work / TICKS_PER_UNIT if code == FAMILY_WORK else family_queue.jobs


def _calculate(code: int, row: Array, second_row: Array, length: int) -> None:
    """Replace each value in the row by the result of one of `OPERATIONS`, which may take a second argument.

    The operation is chosen outside the loops, which keeps them tight.
    """
    if code == ADD:
        for position in range(length):
            row[position] += second_row[position]
    elif code == SUBTRACT:
        for position in range(length):
            row[position] -= second_row[position]
    elif code == MULTIPLY:
        for position in range(length):
            row[position] *= second_row[position]
    elif code == DIVIDE:
        for position in range(length):
            row[position] = divide(row[position], second_row[position])
    elif code in (MIN, MAX):
        for position in range(length):
            first = row[position]
            second = second_row[position]
            takes_second = second < first if code == MIN else second > first
            row[position] = second if takes_second else first
    elif code in (NEGATIVE, ABS):
        for position in range(length):
            row[position] = -row[position] if code == NEGATIVE else abs(row[position])
    elif code == CEIL:
        for position in range(length):
            row[position] = ceil(row[position])
    else:
        for position in range(length):
            row[position] = -math.inf if row[position] <= 0 else math.log(row[position])

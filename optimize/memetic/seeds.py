"""The plans and lists from which the search sets out."""

import numpy as np

from ...sim.engines import CompiledEngine, sequencing_of
from ...sim.timing.setups import CONSTANT
from ...sim.timing.tables import INFEASIBLE, Array, Sequencing, Tables
from ..search import Search

_RULES = 4
# How far ahead a batch gathers its family, in shares of the slack. The best is found by trying: it depends on the
# number of families and the length of a setup.
_BATCH_REACHES = (0, 0.25, 0.5, 1, 1.4, 2, 2.8)
_LEAST_SLACK = 4  # setups; even a shop that is late gains by batches that reach so far
_HEAD_START = 2  # a job begins at least this many times its work before the first stage ends, so that it is not last
_STRETCHES = (1, 1.5, 3)  # how many times its work a job is taken to stay in the shop


def first_plans(search: Search) -> list[Sequencing]:
    """The warm start, if there is one, and the plans of the best fixed rules. Of a dead end, only its order is kept."""
    compiled = search.engine.compiled
    plans = [] if search.start is None else [_plan_of(compiled, compiled.plan_slots(search.start))]
    for rules in search.fixed_rules[:_RULES]:
        plan = _plan_of(compiled, rules.slots(compiled))
        plans.append(plan if rules.value < INFEASIBLE else Sequencing.of(plan.order))
    return plans


def pinned_forms(compiled: CompiledEngine, plan: Sequencing) -> list[Sequencing]:
    """The plan with its machines and carts chosen. In a plant also without holds, which leaves more room for moves."""
    if not compiled.is_plant:
        return [sequencing_of(compiled.plan_slots(plan))]
    order = in_order(compiled, plan.order)
    held = _plan_of(compiled, compiled.plan_slots(Sequencing.of(order, *plan[1:])))
    return [Sequencing.of(each, held.machine, held.cart) for each in (held.order, order)] + [held]


def _plan_of(compiled: CompiledEngine, slots: Array) -> Sequencing:
    """In a plant, a task that went ahead of its slot could take what another needs, so each is held to its times."""
    plan = sequencing_of(slots)
    if not compiled.is_plant:
        return plan
    holds = np.column_stack([slots["setup_start"], slots["start"]])
    return Sequencing.of(in_order(compiled, plan.order), plan.machine, plan.cart, holds)


def in_order(compiled: CompiledEngine, order: Array) -> Array:
    """The order with each task that stands before a predecessor moved to just behind it."""
    numbered, jobs = compiled.numbered, compiled.tables.jobs
    if not compiled.is_plant:
        return order
    keys = (order.argsort() * len(order)).tolist()
    for first, end in jobs[["first_task", "end_task"]][numbered.job_order].tolist():
        for task in numbered.tasks[first:end]:
            for before in numbered.predecessors(task):
                keys[task.index] = max(keys[task.index], keys[before] + 1)
    return np.argsort(keys, kind="stable")


def by_jobs(tables: Tables, order: Array) -> Array:
    """All tasks of a job together, where its first stands in the order."""
    return order.argsort()[tables.jobs["first_task"][tables.tasks["job"]]].argsort(kind="stable")


def staggered_lists(compiled: CompiledEngine) -> list[Array]:
    """Jobs enter by due date at the pace of the machines, and their tasks follow at several distances.

    Rules give a scarce pool to the machines that ask first, which can starve a stage for good. These lists cannot.
    """
    tasks, jobs = compiled.tables.tasks, compiled.tables.jobs
    work, entries = np.bincount(tasks["job"], tasks["remaining"] * tasks["is_first"], len(jobs)), np.zeros(len(jobs))
    by_due = np.lexsort((jobs["previous_end"], jobs["due"]))
    entries[by_due] = compiled.tables.now + work[by_due].cumsum() / len(compiled.tables.machines)
    entries, heads = np.maximum(entries, jobs["previous_end"])[tasks["job"]], work[tasks["job"]] - tasks["remaining"]
    return [in_order(compiled, (entries + stretch * heads).argsort(kind="stable")) for stretch in _STRETCHES]


def due_date_lists(tables: Tables, lanes: Array) -> list[Array]:
    """Tasks by due date, with the first lane's gathered into batches of one family, for several sizes of batch."""
    tasks, jobs = tables.tasks, tables.jobs[tables.tasks["job"]]
    by_due = np.lexsort((jobs["previous_end"], jobs["due"]))
    first, later = by_due[lanes[by_due] == 0], by_due[lanes[by_due] > 0]
    machines = tables.options[tasks["first_option"][first]]
    spec, remaining = tables.machines[machines[0]], tasks["remaining"][first]
    if spec["setup_kind"] == CONSTANT:
        return [by_due]
    width = (tables.machines["stage"] == spec["stage"]).sum()
    times = (tables.durations[first, machines] + spec["minor"]).cumsum() / width
    slacks = np.minimum.accumulate((jobs["due"][first] - times - remaining)[::-1])[::-1]
    slacks = slacks.clip(_LEAST_SLACK * spec["major"], times[-1])
    times = np.minimum(times, times[-1] - _HEAD_START * remaining)
    turns = times.argsort(kind="stable")
    first, times, slacks, families = first[turns], times[turns], slacks[turns], tasks["family"][first[turns]].tolist()
    return [np.append(first[_batched(families, times, reach * slacks)], later) for reach in _BATCH_REACHES]


def _batched(families: list[int], times: Array, reaches: Array) -> Array:
    """Positions, reordered so that each batch holds its family's members up to the reach of its first."""
    opened: dict[int, tuple[int, float]] = {}
    batches = []
    for position, (family, time, reach) in enumerate(zip(families, times.tolist(), reaches.tolist(), strict=True)):
        if family not in opened or time > opened[family][1]:
            opened[family] = position, time + reach
        batches.append(opened[family][0])
    return np.argsort(batches, kind="stable")

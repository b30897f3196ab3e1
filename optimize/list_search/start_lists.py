"""The lists from which annealing may set out, besides those of the best rules."""

import numpy as np

from ...sim.engines import CompiledEngine
from ...sim.instance.plans import sequencing_of
from ...sim.timing.setups import CONSTANT, NONE
from ...sim.timing.tables import Array, Sequencing, Tables

# How far ahead a batch gathers its family, in shares of the slack. The best is found by trying: it depends on the
# number of families and the length of a setup.
_BATCH_REACHES = (0, 0.25, 0.5, 1, 1.4, 2, 2.8)
_LEAST_SLACK = 4  # setups; even a shop that is late gains by batches that reach so far
_HEAD_START = 2  # a job begins at least this many times its work before the first stage ends, so that it is not last
_STRETCHES = (1, 1.5, 3)  # how many times its work a job is taken to stay in the shop


def job_list(engine: CompiledEngine, keys: Array) -> Array:
    """Return all tasks job by job, in order of the jobs' keys. The parts of an assembly come right before it."""
    numbered = engine.numbered
    jobs = np.argsort(keys, kind="stable").tolist()
    if "after" in numbered.features:
        listed: dict[int, None] = {}
        stack = jobs[::-1]
        while stack:
            parts = (numbered.job_index[part] for part in numbered.jobs[stack[-1]].after)
            missing = sorted((part for part in parts if part not in listed), key=keys.__getitem__, reverse=True)
            if missing:
                stack += missing
            else:
                listed[stack.pop()] = None
        jobs = list(listed)
    return np.argsort(jobs)[engine.tables.tasks["job"]].argsort(kind="stable")


def by_jobs(engine: CompiledEngine, order: Array) -> Array:
    """Return the order with all tasks of a job together, where its first stands."""
    first_tasks = engine.tables.jobs["first_task"].clip(max=len(order) - 1)
    return job_list(engine, order.argsort()[first_tasks])


def job_lists(engine: CompiledEngine) -> list[Array]:
    """Return lists of whole jobs: by due date and by length, with those that are tied to a time first.

    In a third list, each job stands where it has to begin, for its due date or for its pin.
    """
    tables = engine.tables
    jobs = tables.tasks["job"]
    ties = np.full(len(tables.jobs), np.inf)
    pins = np.array([task.constraints.pin for task in engine.numbered.tasks])
    np.minimum.at(ties, jobs[pins != NONE], pins[pins != NONE])
    ties[[engine.numbered.job_index[job] for job in engine.numbered.last_started]] = -1
    work = np.bincount(jobs, tables.tasks["remaining"] * tables.tasks["is_first"], len(ties))
    orders = [np.lexsort((tables.jobs["previous_end"], key, ties)) for key in (tables.jobs["due"], -work)]
    orders.append(np.lexsort((tables.jobs["previous_end"], np.minimum(ties, tables.jobs["due"] - work))))
    return [job_list(engine, order.argsort()) for order in orders]


def staggered_lists(engine: CompiledEngine) -> list[Array]:
    """Return lists in which jobs enter by due date at the pace of the machines, and their tasks follow at a distance.

    Rules give a scarce pool to the machines that ask first, which can starve a stage for good. These lists cannot.
    """
    numbered = engine.numbered
    tables = engine.tables
    tasks = tables.tasks
    jobs = tables.jobs
    work = np.bincount(tasks["job"], tasks["remaining"] * tasks["is_first"], len(jobs))
    by_due = np.lexsort((jobs["previous_end"], jobs["due"]))
    entries = np.zeros(len(jobs))
    entries[by_due] = tables.now + work[by_due].cumsum() / len(tables.machines)
    heads = work[tasks["job"]] - tasks["remaining"]
    lists = []
    for stretch in _STRETCHES:
        ready = np.maximum(entries, jobs["previous_end"])
        if "after" in numbered.features:
            for job in numbered.job_order:
                for part in map(numbered.job_index.__getitem__, numbered.jobs[job].after):
                    ready[job] = max(ready[job], ready[part] + stretch * work[part])
        lists.append((ready[tasks["job"]] + stretch * heads).argsort(kind="stable"))
    return lists


def due_date_lists(tables: Tables, sections: Array) -> list[Array]:
    """Return the tasks by due date, with the first stage's in batches of one family, for several sizes of batch."""
    tasks = tables.tasks
    jobs = tables.jobs[tasks["job"]]
    by_due = np.lexsort((jobs["previous_end"], jobs["due"]))
    first = by_due[sections[by_due] == 0]
    later = by_due[sections[by_due] > 0]
    machines = tables.options[tasks["first_option"][first]]
    spec = tables.machines[machines[0]]
    if spec["setup_kind"] == CONSTANT:
        return [by_due]
    remaining = tasks["remaining"][first]
    width = (tables.machines["stage"] == spec["stage"]).sum()
    times = (tables.durations[first, machines] + spec["minor"]).cumsum() / width
    slacks = np.minimum.accumulate((jobs["due"][first] - times - remaining)[::-1])[::-1]
    slacks = slacks.clip(_LEAST_SLACK * spec["major"], times[-1])
    times = np.minimum(times, times[-1] - _HEAD_START * remaining)
    turns = times.argsort(kind="stable")
    first = first[turns]
    families = tasks["family"][first].tolist()
    batchings = (_batched(families, times[turns], reach * slacks[turns]) for reach in _BATCH_REACHES)
    return [np.append(first[positions], later) for positions in batchings]


def _batched(families: list[int], times: Array, reaches: Array) -> Array:
    """Return the positions, reordered so that each batch holds its family's members up to the reach of its first."""
    opened: dict[int, tuple[int, float]] = {}
    batches = []
    for position, (family, time, reach) in enumerate(zip(families, times.tolist(), reaches.tolist(), strict=True)):
        if family not in opened or time > opened[family][1]:
            opened[family] = position, time + reach
        batches.append(opened[family][0])
    return np.argsort(batches, kind="stable")


def pinned_plans(engine: CompiledEngine, plan: Sequencing) -> list[Sequencing]:
    """Return the plan with its machines and carts fixed. In a plant, it comes with its times held and without.

    If moved operations cost, it also comes with each task held to its old start, wherever that is in reach.
    """
    slots = engine.plan_slots(plan)
    plans = [sequencing_of(slots)]
    if engine.is_plant:
        plans += [Sequencing.of(plan.order, slots["machine"], slots["cart"]), sequencing_of(slots, held=True)]
    if engine.is_plant and engine.plan_tables.moved_weight:
        planned = engine.plan_tables.tasks
        stays = (slots["machine"] == planned["planned_machine"]) & (slots["start"] <= planned["planned_start"])
        plans.insert(0, sequencing_of(slots))
        plans[0].holds[:, 1] = stays * planned["planned_start"]
    return plans

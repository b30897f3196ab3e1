"""Lower bounds on the objective: from each job alone, from the load on groups of machines, and from the carts."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..model import Machine
from ..model.objective import EXCESS_TARDINESS, SETUP_TIME, Outcome, term_value
from ..model.ticks import TICKS_PER_UNIT, to_ticks, to_time
from ..sim.numbering import NumberedProblem
from ..sim.plans import Array
from ..sim.timing import BY_FAMILY, BY_MATRIX, UNKNOWN, earliest_setup
from ..sim.twin.tables import Tables

_MOST_GROUPS = 200  # of the groups that flexible routes form, besides stages and single machines


class _Load(NamedTuple):
    """Tasks that only one group of machines (or of carts) can do. Work is in ticks at speed 1, with the least setup."""

    jobs: Array
    heads: Array  # the earliest processing start, less the least setup
    work: Array
    tails: Array
    speeds: Array  # the fastest first
    free: Array  # ascending
    changes: Array  # by family, the work of changing to it beyond the least setup; the largest first
    machines: Sequence[Machine] = ()
    least_setup: float = 0


def lower_bound(numbered: NumberedProblem, tables: Tables) -> float:
    """A value that no schedule's objective is below, in time units."""
    goal = numbered.problem.goal
    heads, ends = _earliest(numbered)
    loads = list(_loads(numbered, tables, heads))
    jobs = [
        Outcome(to_time(end), job.release, to_time(due), job.weight)
        for job, end, due in zip(numbered.problem.jobs, ends, numbered.dues, strict=True)
    ]
    step = time_step(numbered, tables)
    releases, dues = tables.jobs["release"], tables.jobs["due"]
    total = 0.0
    for name, weight in goal.weights.items():
        bound = _least_setup_time(numbered, tables) if name == SETUP_TIME else term_value(name, jobs)
        for load in loads:
            if name in ("makespan", "max-flow-time"):
                tails = load.tails if name == "makespan" else load.tails - releases[load.jobs]
                bound = max(bound, to_time(math.ceil(_latest_end(load._replace(tails=tails)) / step - 1e-6) * step))
            elif name == "mean-flow-time":
                bound = max(bound, to_time(_total_excess(load, np.array(ends), releases)) / len(jobs))
            elif name in (EXCESS_TARDINESS, "total-tardiness", "mean-tardiness"):
                excess = to_time(_total_excess(load, np.array(ends), dues))
                bound = max(bound, excess / len(jobs) if name == "mean-tardiness" else excess)
        total += weight * max(0.0, bound - (goal.permitted_tardiness if name == EXCESS_TARDINESS else 0))
    return math.floor(total * TICKS_PER_UNIT + 0.1) / TICKS_PER_UNIT


def _earliest(numbered: NumberedProblem) -> tuple[Array, list[int]]:
    """Each task's head and each job's earliest end, as if every job had the shop to itself."""
    statuses, _ = numbered.start()
    heads, ends = [], list(numbered.previous_ends)
    for task in numbered.tasks:
        head = end = math.inf
        arrival, seen = ends[task.job] + task.lag, None
        for machine, duration in task.durations.items():
            spec, free = numbered.specs[machine], statuses[machine].free
            calendar = numbered.machines[machine].calendar
            if seen == (seen := (spec.stage, free, duration, calendar)):
                continue
            begin = max(free, earliest_setup(spec.timing, numbered.releases[task.job], ends[task.job], task.lag))
            start = max(begin + spec.minor, arrival)
            done = (
                calendar._after(max(calendar._after(begin, spec.minor), arrival), duration)
                if calendar
                else start + duration
            )
            head, end = min(head, start - spec.minor), min(end, done)
        heads.append(head)
        ends[task.job] = int(end)
    return np.array(heads, np.float64), ends


def _loads(numbered: NumberedProblem, tables: Tables, heads: Array) -> Iterator[_Load]:
    by_options: dict[frozenset[int], list[int]] = defaultdict(list)
    for task in numbered.tasks:
        by_options[frozenset(task.durations)].append(task.index)
    stage_of = tables.machines["stage"]
    stages = [frozenset(np.flatnonzero(stage_of == stage).tolist()) for stage in range(stage_of.max() + 1)]
    common = sorted(by_options, key=lambda group: (len(group) > 1, -len(by_options[group])))
    groups = dict.fromkeys([*stages, frozenset(range(len(stage_of))), *common[: _MOST_GROUPS + len(stage_of)]])
    for group in groups:
        tasks = np.array([task for options, own in by_options.items() if options <= group for task in own], np.int64)
        if len(tasks):
            yield from _group_loads(numbered, tables, heads, sorted(group), tasks, is_stage=group in stages)


def _group_loads(
    numbered: NumberedProblem, tables: Tables, heads: Array, group: list[int], tasks: Array, is_stage: bool
) -> Iterator[_Load]:
    speeds = np.array([numbered.machines[machine].speed for machine in group], np.float64)
    durations, setups = tables.durations[np.ix_(tasks, group)], tables.machines["minor"][group]
    occupied = np.where(durations > 0, durations + setups, np.inf)
    items, spec = tables.tasks[tasks], numbered.specs[group[0]]
    families, changes = np.unique(items["family"]).astype(np.int64), np.zeros(0)
    if spec is numbered.specs[group[-1]] and spec.setup_kind == BY_FAMILY:
        changes = np.full(len(families), spec.major - spec.minor)
    elif spec is numbered.specs[group[-1]] and spec.setup_kind == BY_MATRIX and spec.families > 1:
        first = spec.first_entry - UNKNOWN * spec.families
        matrix = tables.matrices[first : first + spec.families**2].reshape(spec.families, -1)
        changes = (matrix + np.diag(np.full(spec.families, np.inf))).min(axis=0)[families] - spec.minor
    yield _Load(
        jobs=items["job"],
        heads=heads[tasks],
        work=(occupied * speeds).min(axis=1),
        tails=items["tail"].astype(np.float64),
        speeds=np.sort(speeds)[::-1],
        free=np.sort(tables.first_statuses["free"][group]),
        changes=np.sort(changes)[::-1] * speeds.min(),
        machines=[numbered.machines[machine] for machine in group],
        least_setup=float((setups * speeds).sum()),
    )
    if is_stage and spec.carts:
        work = occupied.min(axis=1)
        for family in np.argsort(np.bincount(items["family"], work))[-5:]:  # only the busiest carts can bind
            if (own := items["family"] == family).any():
                ones = np.ones(spec.carts)
                yield _Load(
                    items["job"][own], heads[tasks][own], work[own], items["tail"][own], ones, ones * 0, ones[:0]
                )


def _latest_end(load: _Load) -> float:
    """A bound on the latest of the tasks' ends plus their tails."""
    # If k machines are used, each waits for one task's head and is followed by one's tail, and all but k families
    # need a change.
    k = min(len(load.speeds), len(load.work))
    idle = np.maximum(np.sort(load.heads)[:k], load.free[:k]) + np.sort(load.tails)[:k]
    changes = np.array([load.changes[used:].sum() for used in range(1, k + 1)])
    speeds = load.speeds[:k]
    bound = ((np.cumsum(idle * speeds) + load.work.sum() + changes) / np.cumsum(speeds)).min()
    # The tasks that come late, and those with long tails, bind on their own.
    for one, other in ((load.heads, load.tails), (load.tails, load.heads)):
        order = np.argsort(-one)
        spans = one[order] + np.cumsum(load.work[order]) / load.speeds.sum() + np.minimum.accumulate(other[order])
        bound = max(bound, spans.max())
    if any(machine.calendar for machine in load.machines):
        work = load.work.sum() + changes[-1] - load.least_setup
        bound = max(bound, _worked_off(load.machines, load.heads.min(), work) + load.tails.min())
    return float(bound)


def _worked_off(machines: Sequence[Machine], begin: float, work: float) -> float:
    """A tick before which the machines, in their working time, cannot have done `work`."""

    def done(tick: float) -> bool:
        return sum(m.speed * to_ticks(m.working_time(to_time(begin), to_time(tick))) for m in machines) >= work

    low, high = begin, begin + 1
    while not done(high):
        low, high = high, 2 * high - begin
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if done(middle) else (middle, high)
    return low


def _total_excess(load: _Load, ends: Array, marks: Array) -> float:
    """A bound on the sum over all jobs of how much later than its mark each one ends.

    The i-th job to leave the group cannot do so before the i smallest amounts of work are done, and pairing those
    times with the marks in order gives the least excess.
    """
    work = np.bincount(load.jobs, load.work, minlength=len(ends))
    own = work > 0
    leaves = load.heads.min() + np.cumsum(np.sort(work[own])) / load.speeds.sum() + load.tails.min()
    excess = np.maximum(np.maximum(leaves, np.sort(ends[own])) - np.sort(marks[own]), 0).sum()
    return float(excess + np.maximum(ends[~own] - marks[~own], 0).sum())


def _least_setup_time(numbered: NumberedProblem, tables: Tables) -> float:
    spent = -tables.terms["allowance"][tables.terms["cost"] < 0].sum()
    return to_time(float(spent) + sum(min(numbered.specs[m].minor for m in task.durations) for task in numbered.tasks))


def time_step(numbered: NumberedProblem, tables: Tables) -> int:
    """Some optimal schedule has only multiples of this as times, so a bound can be rounded up to one."""
    columns = [tables.durations, tables.matrices, tables.windows, tables.tasks["lag"], tables.first_carts["free"]]
    columns += [tables.jobs["release"], tables.jobs["previous_end"], tables.first_statuses["free"]]
    columns += [tables.machines[name] for name in ("minor", "major", "period")]
    return max(1, math.gcd(numbered.now, *(int(np.gcd.reduce(column.ravel())) for column in columns)))

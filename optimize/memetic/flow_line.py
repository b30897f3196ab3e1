"""A flow shop with one machine a stage, which jobs pass in one order, and the heads and tails of such an order.

A line leaves out calendars, pools and carts, and lets a job that skips a stage pass it in no time. So its times may
only be near the true ones, and the plans that come of it are scored by the engine.
"""

from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import noinline
from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.setups import AFTER_LAG, ANTICIPATORY, BY_FAMILY, BY_MATRIX, CONSTANT, FRESH, NONE, UNKNOWN
from ...sim.timing.tables import Array, Tables, record

# The lags lead up to the visit; a job's first lag is its release. `attached` is 1 if the setup needs the job.
VISIT = record("", "length lag max_lag attached")
_FORBIDDEN_COST = 100  # a forbidden changeover takes this many times as long as the longest visit or allowed setup


class Line(NamedTuple):
    """Jobs with the same families all along the line are of one kind. One more job and kind stands for both ends."""

    visits: Array  # [job, stage]
    kinds: Array  # [job]
    setups: Array  # [previous kind, kind, stage]
    blocking: Array  # [stage]
    is_coupled: bool  # a late start at one stage can hold a job back at an earlier one
    looks_ahead: bool  # a job's own tails depend on the job before it


def line_of(numbered: NumberedProblem, tables: Tables, task_at: Array) -> Line:
    """`task_at` has the task of each job at each stage, or NONE."""
    tasks, present, stages = tables.tasks, task_at != NONE, numbered.problem.shop.stages
    machines = tables.options[tasks["first_option"][task_at.max(axis=0)]]
    specs, terms = tables.machines[machines], [task.constraints for task in numbered.tasks]
    visits = np.zeros((len(task_at) + 1, len(machines)), VISIT)
    own = visits[:-1]
    own["length"] = present * (tables.durations[task_at, machines] + np.array([t.setup for t in terms])[task_at])
    own["lag"] = present * tasks["lag"][task_at]
    own["lag"][:, 0] += tables.jobs["previous_end"][tasks["job"][task_at.max(axis=1)]]
    max_lags = np.where(tasks["is_first"], NEVER, np.roll([t.max_lag for t in terms], 1))
    own["max_lag"] = np.where(present, max_lags[task_at], NEVER)
    is_hidden = (specs["timing"] == ANTICIPATORY) | ((specs["timing"] != AFTER_LAG) & (own["lag"] > specs["minor"]))
    own["attached"], own["attached"][:, 0] = ~is_hidden, 1
    is_varied = specs["setup_kind"] != CONSTANT
    families, kinds = np.unique(
        np.where(present, tasks["family"][task_at].astype(np.int64) * is_varied, NONE), axis=0, return_inverse=True
    )
    setups = np.zeros((len(families) + 1, len(families) + 1, len(machines)), np.int64)
    for stage, machine in enumerate(machines):
        setups[:, :-1, stage] = _setups(tables, machine, families[:, stage])
    setups[setups == NEVER] = _FORBIDDEN_COST * max(own["length"].max(), setups[setups < NEVER].max())
    blocking = np.array([stages[stage].blocking for stage in specs["stage"]], np.bool_)
    is_coupled = bool(blocking.any() or (own["max_lag"] < NEVER).any())
    looks_ahead = bool((own["attached"] * is_varied)[:, 1:].any() or (is_varied[0] and own["lag"][:, 0].any()))
    return Line(visits, np.append(kinds, len(families)).astype(np.uint32), setups, blocking, is_coupled, looks_ahead)


def _setups(tables: Tables, machine: int, families: Array) -> Array:
    """From each of the families, and lastly from how the machine stands at the start, to each of them."""
    spec, previous = tables.machines[machine], np.append(families, tables.first_statuses["family"][machine])[:, None]
    if spec["setup_kind"] == BY_MATRIX:
        setups = tables.matrices[spec["first_entry"] + (previous - UNKNOWN) * spec["families"] + families.clip(0)]
    else:
        is_major = (spec["setup_kind"] == BY_FAMILY) & (previous != families) & (previous != FRESH)
        setups = np.where(is_major, spec["major"], spec["minor"])
    return setups * (families != NONE)


def advance(line: Line, heads: Array, source: int, target: int, previous: int, job: int) -> int:
    """Send the job down the line, whose machines are free at `heads[source]`, and then at `heads[target]`.

    Return its end.
    """
    visits, setups = line.visits[job], line.setups[line.kinds[previous], line.kinds[job]]
    before, after, end = heads[source], heads[target], 0
    for stage in range(len(visits)):
        visit, setup = visits[stage], setups[stage]
        end = max(before[stage] + setup + visit.length, end + (visit.lag + visit.attached * setup + visit.length))
        after[stage] = end
    if line.is_coupled:
        _hold_back(visits, setups, line.blocking, after)
    return end


def _hold_back(visits: Array, setups: Array, blocking: Array, free: Array) -> None:
    end = free[len(visits) - 1]
    for stage in range(len(visits) - 1, 0, -1):
        visit = visits[stage]
        taken = end - visit.length - visit.attached * setups[stage]
        end = max(free[stage - 1], taken - visit.max_lag)
        free[stage - 1] = taken if blocking[stage - 1] else end


@noinline
def retreat(line: Line, tails: Array, row: int, previous: int, job: int, following: int) -> None:
    """Put the job before those whose tails are in the row above. A tail is the longest path from a start to the end.

    A last column holds the longest path from the release of any of these jobs.
    """
    visits, kind, later, own = line.visits[job], line.kinds[job], tails[row - 1], tails[row]
    setups, next_setups = line.setups[line.kinds[previous], kind], line.setups[kind, line.kinds[following]]
    tail = 0
    for stage in range(len(visits) - 1, -1, -1):
        visit = visits[stage]
        tail, lead = max(tail, later[stage] + next_setups[stage]) + visit.length, visit.attached * setups[stage]
        if line.is_coupled and stage and line.blocking[stage - 1]:
            tail = max(tail, later[stage - 1] + next_setups[stage - 1] - lead)
        own[stage] = tail
        tail += visit.lag + lead
    own[len(visits)] = max(tail, later[len(visits)])
    for stage in range(1, len(visits) if line.is_coupled else 0):
        visit = visits[stage]
        leeway = visits[stage - 1].length + visit.max_lag + visit.attached * setups[stage]
        own[stage] = max(own[stage], own[stage - 1] - leeway)


def join(line: Line, heads: Array, tails: Array, previous: int, following: int) -> tuple[int, int]:
    """The makespan where these heads meet these tails, and the sum of the longest paths through each machine."""
    setups = line.setups[line.kinds[previous], line.kinds[following]]
    longest, total = tails[len(setups)], 0
    for stage in range(len(setups)):
        path = heads[stage] + setups[stage] + tails[stage]
        longest, total = max(longest, path), total + path
    return longest, total

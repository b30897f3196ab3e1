"""A flow shop with one machine a stage, which jobs pass in one order, and the heads and tails of such an order.

A line leaves out calendars, pools and carts, and lets a job that skips a stage pass it in no time. So its times may
only be near the true ones.
"""

from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import noinline
from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.setups import AFTER_LAG, ANTICIPATORY, BY_FAMILY, BY_MATRIX, CONSTANT, FRESH, NONE, UNKNOWN
from ...sim.timing.tables import Array, Sequencing, Tables, record
from ..flow import flow_grid
from ..local_search.prices import Prices, price

# A job's visit to a stage. The lags lead up to it; a job's first lag is its release. `attached` is 1 if the setup
# needs the job.
_VISIT_RECORD = record(whole="length lag max_lag attached")
_FORBIDDEN_COST = 100  # a forbidden changeover takes this many times as long as the longest visit or allowed setup
_MOST_SETUPS = 8_000_000  # entries of the line's table: 64 MB


class Line(NamedTuple):
    """Jobs with the same families all along the line are of one kind. One more job and kind stands for both ends."""

    visits: Array  # [job, stage]
    kinds: Array  # [job]
    setups: Array  # [previous kind, kind, stage]
    blocking: Array  # [stage]
    first_free: Array  # [stage]
    is_coupled: bool  # a late start at one stage can hold a job back at an earlier one
    looks_ahead: bool  # a job's own tails depend on the job before it


def is_line(numbered: NumberedProblem, tables: Tables) -> bool:
    if len(tables.options) > len(tables.tasks) or "after" in numbered.features:
        return False
    stages = flow_grid(numbered).shape[1]
    kinds = len(numbered.families) if (tables.machines["setup_kind"] != CONSTANT).any() else 1
    return bool(0 < stages == len(np.unique(tables.options)) and kinds**2 * stages <= _MOST_SETUPS)


def job_order(task_at: Array, plan: Sequencing) -> Array:
    """Return the jobs by the mean place of their tasks in the plan. `task_at` is the `flow_grid`."""
    is_visited = task_at != NONE
    places = plan.order.argsort()[task_at] * is_visited
    return (places.sum(axis=1) / is_visited.sum(axis=1)).argsort(kind="stable")


def plan_of_order(task_at: Array, tables: Tables, order: Array) -> Sequencing:
    tasks = task_at[order].ravel()
    return Sequencing.of(tasks[tasks != NONE], tables.options)


def prices_on_line(prices: Prices, tables: Tables, task_at: Array) -> Prices:
    """Return the prices with the jobs numbered as the line has them."""
    return prices._replace(jobs=prices.jobs[tables.tasks["job"][task_at.max(axis=1)]])


def cost_on_line(line: Line, prices: Prices, previous: int, job: int, end: int) -> float:
    """Return what a job that ends then adds to the objective, with its setups behind the previous job."""
    cost = price(prices.jobs[job], end)
    if prices.setup:
        for setup in line.setups[line.kinds[previous], line.kinds[job]]:
            cost += prices.setup * setup
    return cost


def line_of(numbered: NumberedProblem, tables: Tables, task_at: Array) -> Line:
    machines = tables.options[task_at.max(axis=0)]
    specs = tables.machines[machines]
    visits = _visits(numbered, tables, task_at, machines)
    own = visits[:-1]
    is_varied = specs["setup_kind"] != CONSTANT
    by_job = np.where(task_at != NONE, tables.tasks["family"][task_at].astype(np.int64) * is_varied, NONE)
    families, kinds = np.unique(by_job, axis=0, return_inverse=True)
    setups = np.zeros((len(families) + 1, len(families) + 1, len(machines)), np.int64)
    for stage, machine in enumerate(machines):
        setups[:, :-1, stage] = _setups(tables, machine, families[:, stage])
    setups[setups == NEVER] = _FORBIDDEN_COST * max(own["length"].max(), setups[setups < NEVER].max())
    stages = [numbered.problem.shop.stages[stage] for stage in specs["stage"]]
    has_no_room = [stage.buffer == 0 for stage in stages[1:]] + [False]
    blocking = np.array([stage.blocking for stage in stages]) | has_no_room
    return Line(
        visits=visits,
        kinds=np.append(kinds, len(families)).astype(np.uint32),
        setups=setups,
        blocking=blocking,
        first_free=tables.first_statuses["free"][machines],
        is_coupled=bool(blocking.any() or (own["max_lag"] < NEVER).any()),
        looks_ahead=bool((own["attached"] * is_varied)[:, 1:].any() or (is_varied[0] and own["lag"][:, 0].any())),
    )


def _visits(numbered: NumberedProblem, tables: Tables, task_at: Array, machines: Array) -> Array:
    tasks = tables.tasks
    specs = tables.machines[machines]
    is_visited = task_at != NONE
    own_setups = np.array([task.constraints.setup for task in numbered.tasks])
    max_lags = np.where(tasks["is_first"], NEVER, np.roll([task.constraints.max_lag for task in numbered.tasks], 1))
    visits = np.zeros((len(task_at) + 1, len(machines)), _VISIT_RECORD)
    own = visits[:-1]
    own["length"] = is_visited * (tables.durations[task_at, machines] + own_setups[task_at])
    own["lag"] = is_visited * tasks["lag"][task_at]
    own["lag"][:, 0] += tables.jobs["previous_end"][tasks["job"][task_at.max(axis=1)]]
    own["max_lag"] = np.where(is_visited, max_lags[task_at], NEVER)
    is_hidden = (specs["timing"] == ANTICIPATORY) | ((specs["timing"] != AFTER_LAG) & (own["lag"] > specs["minor"]))
    own["attached"] = ~is_hidden
    own["attached"][:, 0] = 1
    return visits


def _setups(tables: Tables, machine: int, families: Array) -> Array:
    """Return the setups from each of the families, and lastly from the machine's first state, to each of them."""
    spec = tables.machines[machine]
    previous = np.append(families, tables.first_statuses["family"][machine])[:, None]
    if spec["setup_kind"] == BY_MATRIX:
        setups = tables.matrices[spec["first_entry"] + (previous - UNKNOWN) * spec["families"] + families.clip(0)]
    else:
        is_major = (spec["setup_kind"] == BY_FAMILY) & (previous != families) & (previous != FRESH)
        setups = np.where(is_major, spec["major"], spec["minor"])
    return setups * (families != NONE)


def advance(line: Line, before: Array, after: Array, previous: int, job: int) -> int:
    """Send the job down the line, whose machines are free at the heads `before`, and then at the heads `after`.

    Return its end.
    """
    visits = line.visits[job]
    setups = line.setups[line.kinds[previous], line.kinds[job]]
    end = 0
    for stage in range(len(visits)):
        visit = visits[stage]
        setup = setups[stage]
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
    visits = line.visits[job]
    later = tails[row - 1]
    own = tails[row]
    setups = line.setups[line.kinds[previous], line.kinds[job]]
    next_setups = line.setups[line.kinds[job], line.kinds[following]]
    tail = 0
    for stage in range(len(visits) - 1, -1, -1):
        visit = visits[stage]
        lead = visit.attached * setups[stage]
        tail = max(tail, later[stage] + next_setups[stage]) + visit.length
        if line.is_coupled and stage and line.blocking[stage - 1]:
            tail = max(tail, later[stage - 1] + next_setups[stage - 1] - lead)
        own[stage] = tail
        tail += visit.lag + lead
    own[len(visits)] = max(tail, later[len(visits)])
    if line.is_coupled:
        for stage in range(1, len(visits)):
            visit = visits[stage]
            leeway = visits[stage - 1].length + visit.max_lag + visit.attached * setups[stage]
            own[stage] = max(own[stage], own[stage - 1] - leeway)


def join(line: Line, heads: Array, tails: Array, previous: int, following: int) -> tuple[int, int]:
    """Return the makespan where these heads meet these tails, and the sum of the longest paths through each machine."""
    setups = line.setups[line.kinds[previous], line.kinds[following]]
    longest = tails[len(setups)]
    total = 0
    for stage in range(len(setups)):
        path = heads[stage] + setups[stage] + tails[stage]
        longest = max(longest, path)
        total += path
    return longest, total

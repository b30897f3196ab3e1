"""Johnson's rule (g/2, g/2), SPTCH and Palmer's slope index, as Farahmand-Mehr et al. (2014) adapt them to lags."""

from collections import Counter, defaultdict
from collections.abc import Callable

import numpy as np

from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.setups import BY_MATRIX, FRESH, NONE, MachineStatus, setup_length
from ...sim.timing.tables import Array, Sequencing
from ..flow import require_flow
from ..search import Found, Search
from .greedy import complete_greedily
from .schemes import only_plan


def johnson_order(times: Array) -> Array:
    """Return the order of Johnson's rule, with the two halves of the stages as its two machines.

    Jobs whose first half is the shorter come first, by that half. The others follow, the longest second half first.
    """
    half = times.shape[1] // 2
    first_halves = times[:, :half].sum(axis=1)
    second_halves = times[:, half:].sum(axis=1)
    comes_first = first_halves < second_halves
    return np.lexsort((np.where(comes_first, first_halves, -second_halves), ~comes_first))


def sptch_order(times: Array) -> Array:
    """Return the jobs by their time at the first stage, the shortest first."""
    return times[:, 0].argsort(kind="stable")


def palmer_order(times: Array) -> Array:
    """Return the jobs by their slope index: those whose times grow the most from stage to stage come first."""
    stage_count = times.shape[1]
    slope_indices = times @ (2 * np.arange(stage_count) - (stage_count - 1))
    return (-slope_indices).argsort(kind="stable")


ORDERS: dict[str, Callable[[Array], Array]] = {"johnson": johnson_order, "sptch": sptch_order, "palmer": palmer_order}


def heuristic(name: str) -> Callable[[Search, object], Found]:
    """Return the method that orders the first stage by this one of `ORDERS`."""

    def run(search: Search, _: object) -> Found:
        plans = heuristic_plans(search, require_flow(search.numbered, name), [name])
        search.record(float(search.score_plans(plans)[0]))
        return Found(only_plan(plans))

    return run


def heuristic_plans(search: Search, positions: Array, names: list[str]) -> Sequencing:
    """Return a plan for each of these `ORDERS`. `positions` say, by task, where its stage comes in the flow."""
    first_tasks = np.flatnonzero(search.engine.compiled.tables.tasks["is_first"])
    times = modified_times(search.numbered, positions)
    rankings = np.array([first_tasks[ORDERS[name](times)] for name in names])
    open_machines = np.full((len(names), len(positions)), NONE)
    return complete_greedily(search, rankings, open_machines, positions == 0, True)


def modified_times(numbered: NumberedProblem, positions: Array) -> Array:
    """Return, by unfinished job and stage, the shortest duration plus the longer of the lag and the least setup."""
    rows = np.cumsum([task.is_first for task in numbered.tasks]) - 1
    times = np.zeros((rows[-1] + 1, positions.max() + 1), np.int64)
    times[rows, positions] = [
        min(task.durations.values()) + max(task.lag, setup)
        for task, setup in zip(numbered.tasks, _least_setups(numbered), strict=True)
    ]
    return times


def _least_setups(numbered: NumberedProblem) -> list[int]:
    """Return, by task, the shortest setup that it can get, after another job or on a machine that has not worked."""
    specs = [numbered.specs[task.machines[0]] for task in numbered.tasks]
    visits: dict[int, Counter[int]] = defaultdict(Counter)  # by stage and family
    for task, spec in zip(numbered.tasks, specs, strict=True):
        visits[spec.stage][task.family] += 1
    least: dict[tuple[int, int], int] = {}
    for task, spec in zip(numbered.tasks, specs, strict=True):
        if (spec.stage, task.family) in least:
            continue
        predecessors = [FRESH]
        if spec.setup_kind == BY_MATRIX:
            predecessors += [family for family, jobs in visits[spec.stage].items() if family != task.family or jobs > 1]
        least[spec.stage, task.family] = min(
            setup_length(spec, MachineStatus(0, family, NONE), task.family, True, numbered.matrices)
            for family in predecessors
        )
    return [least[spec.stage, task.family] for task, spec in zip(numbered.tasks, specs, strict=True)]

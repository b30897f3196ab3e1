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
    """Jobs whose first half is the shorter, by that half; then the others, by their second half, the longest first."""
    half = times.shape[1] // 2
    first, second = times[:, :half].sum(axis=1), times[:, half:].sum(axis=1)
    return np.lexsort((np.where(first < second, first, -second), first >= second))


def sptch_order(times: Array) -> Array:
    return times[:, 0].argsort(kind="stable")


def palmer_order(times: Array) -> Array:
    """The highest slope index first: a job whose times grow from stage to stage."""
    stages = times.shape[1]
    return (times @ (stages - 1 - 2 * np.arange(stages))).argsort(kind="stable")


ORDERS: dict[str, Callable[[Array], Array]] = {"johnson": johnson_order, "sptch": sptch_order, "palmer": palmer_order}


def heuristic(name: str) -> Callable[[Search, object], Found]:
    """The method that orders the first stage in the way of this name."""

    def run(search: Search, _: object) -> Found:
        plans = heuristic_plans(search, require_flow(search.numbered, name), [name])
        search.record(float(search.score_plans(plans)[0]))
        return Found(only_plan(plans))

    return run


def heuristic_plans(search: Search, positions: Array, names: list[str]) -> Sequencing:
    firsts = np.flatnonzero(search.engine.compiled.tables.tasks["is_first"])
    times = modified_times(search.numbered, positions)
    rankings = np.array([firsts[ORDERS[name](times)] for name in names])
    return complete_greedily(search, rankings, np.full((len(names), len(positions)), NONE), positions == 0, True)


def modified_times(numbered: NumberedProblem, positions: Array) -> Array:
    """By unfinished job and stage, in ticks: the shortest duration, plus the longer of the lag and the least setup."""
    rows = np.cumsum([task.is_first for task in numbered.tasks]) - 1
    times = np.zeros((rows[-1] + 1, positions.max() + 1), np.int64)
    times[rows, positions] = [
        min(task.durations.values()) + max(task.lag, setup)
        for task, setup in zip(numbered.tasks, _least_setups(numbered), strict=True)
    ]
    return times


def _least_setups(numbered: NumberedProblem) -> list[int]:
    """By task, the shortest setup that it can get, after another job or on a machine that has not worked yet."""
    specs = [numbered.specs[next(iter(task.durations))] for task in numbered.tasks]
    visitors: dict[int, Counter[int]] = defaultdict(Counter)
    for task, spec in zip(numbered.tasks, specs, strict=True):
        visitors[spec.stage][task.family] += 1
    least: dict[tuple[int, int], int] = {}
    for task, spec in zip(numbered.tasks, specs, strict=True):
        if (spec.stage, task.family) not in least:
            others = visitors[spec.stage].items() if spec.setup_kind == BY_MATRIX else ()
            before = [FRESH, *(family for family, jobs in others if family != task.family or jobs > 1)]
            least[spec.stage, task.family] = min(
                setup_length(spec, MachineStatus(0, family, NONE), task.family, True, numbered.matrices)
                for family in before
            )
    return [least[spec.stage, task.family] for task, spec in zip(numbered.tasks, specs, strict=True)]

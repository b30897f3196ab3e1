"""Puts operations back on their old machines and starts, wherever that costs nothing."""

from dataclasses import replace

import numpy as np

from ...model import Schedule
from ...model.objective import MOVED
from ...model.ticks import to_ticks
from ...optimize.list_search.start_lists import pinned_plans
from ...optimize.list_search.ties import steadied
from ...optimize.search import Budget, Search
from ...sim.engines import CompiledEngine
from ...sim.instance.plans import sequencing_of, tasks_by_name
from ...sim.stochastic.sampling import Seed
from ...sim.timing.tables import Sequencing
from ..planning import Planning, stop_on_ctrl_c

_PRICE_OF_A_MOVE = 1e-6  # the least that the objective can show, so that moves only settle its ties
_MOST_PLACEMENTS = 400_000  # of tasks, in the attempts to restore setups: a fraction of a second


def stabilized(best: Schedule, expected: Schedule, budget: Budget, seed: int) -> Schedule:
    """Return a schedule whose objective is no worse than that of `best`, and that is as close to the old one as can be.

    `expected` is the old schedule with its delays, and may lack jobs.
    """
    problem = best.problem
    weights = {MOVED: _PRICE_OF_A_MOVE, **problem.goal.weights}
    priced = problem._unchecked(objective=replace(problem.goal, weights=weights))
    planning = Planning(priced, "compiled", Seed(), best)
    engine = planning.engine
    if planning.start is None or not engine.numbered.tasks:
        return best
    plan = planning.start
    value = engine.score(plan)
    if MOVED not in problem.goal.weights:
        starts = [*pinned_plans(engine, plan), *pinned_plans(engine, engine.sequencing(expected, partial=True))]
        with Search(engine, budget, seed=seed, workers=1) as search, stop_on_ctrl_c(search):
            search.record(value)
            plan = min(plan, steadied(search, starts), key=engine.score)
    plan = _with_old_setups(engine, plan)
    if plan is planning.start:
        return best
    steady = Schedule(problem, planning.replay(engine, plan).operations)
    return steady if steady.objective <= best.objective else best


def _with_old_setups(engine: CompiledEngine, plan: Sequencing) -> Sequencing:
    """Give the operations that have stayed the old starts of their setups too: all at once, or else half by half."""
    numbered = engine.numbered
    slots = engine.plan_slots(plan)
    tasks = tasks_by_name(numbered)
    early = {}
    for row in numbered.problem.state.planned:
        if row[:2] in tasks:
            task = tasks[row[:2]].index
            machine, setup_start, start = slots[task][["machine", "setup_start", "start"]].tolist()
            has_stayed = numbered.machines[machine].name == row.machine and start == to_ticks(row.start)
            if has_stayed and setup_start < to_ticks(row.setup_start):
                early[task] = to_ticks(row.setup_start)
    if not early:
        return plan
    best = sequencing_of(slots, held=True)
    groups = [list(early)]
    for _ in range(1 + _MOST_PLACEMENTS // len(slots)):
        if not groups:
            break
        group = groups.pop(0)
        tried = Sequencing.of(*best)
        tried.holds[group, 0] = [early[task] for task in group]
        if np.array_equal(engine.plan_slots(tried)["start"], slots["start"]):
            best = plan = tried
        elif len(group) > 1:
            groups += group[::2], group[1::2]
    return plan

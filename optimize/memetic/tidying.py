"""The last step of a search: of the schedules that are as good as the one found, seek that with the least setup."""

import math

import numpy as np

from ...sim.timing.tables import INFEASIBLE, Sequencing
from ..search import Search
from .annealing_search import AnnealingSearch
from .guide import least_setups, tidying_guide
from .local_search import Run
from .pace import pace_of
from .prices import setups_vary

_SHARE_IF_SPARE = 0.2  # of the budget, if the search has met its bound
_SHARE, _MOST_SECONDS = 0.02, 0.1  # on top of a budget that is spent


def tidied(search: Search, plan: Sequencing) -> Sequencing:
    """A plan whose objective is no worse, and whose setups take no longer unless it is better."""
    compiled, limit, tasks = search.engine.compiled, search.budget.time_limit, len(plan.order)
    if search.interrupted or search.best >= INFEASIBLE or not setups_vary(compiled.tables):
        return plan
    pace, spare = pace_of(search.budget, search.workers, tasks), min(_SHARE_IF_SPARE, 1 - search.spent)
    moves = pace.total_moves * max(spare, min(_SHARE, _MOST_SECONDS / limit if limit else 1))
    if moves < tasks and not spare:
        return plan
    least, setups = least_setups(search), compiled.plan_slots(plan)["setup"]
    if (setups <= least).all():
        return plan
    guide = tidying_guide(search, float((setups - least)[setups > least].mean()))
    local = AnnealingSearch(search, pace._replace(total_moves=math.inf), guide, moves)
    best = compiled.score(plan), setups.sum()
    for stride in local.improve(Run(plan, [plan], math.inf, np.random.default_rng(search.seed))):
        if stride.value <= best[0] + 1e-6:
            own = compiled.score(stride.plan), compiled.plan_slots(stride.plan)["setup"].sum()
            plan, best = (stride.plan, own) if own < best else (plan, best)
        if search.interrupted or (limit and search.seconds > limit + 2 * _MOST_SECONDS):
            break
    search.record(best[0])
    return plan

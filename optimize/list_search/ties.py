"""Among the plans that are as good as a given one, the list search seeks the least setup or the fewest changes.

It then anneals at a temperature at which only that can change, and the objective cannot get worse.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...sim.timing.tables import INFEASIBLE, Array, Sequencing
from ..local_search.interface import Batch
from ..local_search.pace import pace_of
from ..local_search.prices import setups_vary
from ..search import Search
from .annealer import Annealer
from .cooling import Cooling, Form
from .guide import Guide, guide_of
from .start_lists import pinned_plans

# Of the budget: if the search has met its bound, and on top of a budget that is spent.
_SPARE_SHARE = 0.2
_EXTRA_SHARE = 0.02
_MOST_EXTRA_SECONDS = 0.1

_SETUP_WEIGHT = 0.001  # beside the objective
_MOVES_PER_PAIR = 100  # of tasks; a small problem has its best plan by then

# In typical setups, or in moved operations.
_HOT = 0.3
_COLD = 0.1


def tidied(search: Search, plan: Sequencing) -> Sequencing:
    """Return a plan whose objective is no worse, and whose setups take no longer unless it is better."""
    engine = search.engine.compiled
    if search.interrupted or search.best >= INFEASIBLE or not setups_vary(engine.tables):
        return plan
    if search.seconds_left < -_MOST_EXTRA_SECONDS:
        return plan
    least = _least_setups(search)
    avoidable = engine.plan_slots(plan)["setup"] - least
    if (avoidable <= 0).all():
        return plan
    limit = search.budget.time_limit or math.inf
    extra = min(_EXTRA_SHARE, _MOST_EXTRA_SECONDS / limit) or _EXTRA_SHARE
    share = max(extra, min(_SPARE_SHARE, 1 - search.spent))
    guide = guide_of(search).without_finishing()
    weight = _SETUP_WEIGHT * guide.unit / guide.length
    guide.tasks["work"] = weight * least
    guide = guide._replace(setup=weight, unit=weight * float(avoidable[avoidable > 0].mean()))

    def quality(plan: Sequencing) -> tuple[float, int]:
        return engine.score(plan), engine.plan_slots(plan)["setup"].sum()

    *_, last = _anneal(search, pinned_plans(engine, plan), guide, share, search.seconds + share * limit)
    plan = min(plan, last.plan, key=quality)
    search.record(engine.score(plan))
    return plan


def steadied(search: Search, plans: Sequence[Sequencing]) -> Sequencing:
    """Return the best that the search's budget makes of these plans. Moved operations have a very low price in it."""
    guide = guide_of(search).without_finishing()
    *_, last = _anneal(search, plans, guide._replace(unit=guide.move), 1, search.budget.time_limit or math.inf)
    return last.plan


def _anneal(search: Search, plans: Sequence[Sequencing], guide: Guide, share: float, seconds: float) -> Iterator[Batch]:
    """Anneal for as many moves as this share of the budget holds, but only until the search is so many seconds old."""
    tasks = len(search.numbered.tasks)
    pace = pace_of(search.budget, 1, tasks)
    annealer = Annealer(search, pace)
    moves = min(share * pace.total_moves / annealer.slowness, _MOVES_PER_PAIR * tasks**2)
    cooling = Cooling(_HOT, _COLD, max(1, moves), math.inf)
    rng = np.random.default_rng(search.seed)
    for batch in annealer.run(plans, Form(is_pinned=True, is_guided=False), guide, cooling, rng):
        yield batch
        if search.interrupted or search.seconds >= seconds:
            return


def _least_setups(search: Search) -> Array:
    """Return by task the shortest setup that any plan can give it."""
    tables = search.engine.compiled.tables
    least = np.minimum.reduceat(tables.machines["minor"][tables.options], tables.tasks["first_option"])
    return least + [task.constraints.setup for task in search.numbered.tasks]

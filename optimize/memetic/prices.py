"""The objective as a price list: what each job costs by when it ends, which a search can add up as it goes."""

from typing import NamedTuple

import numpy as np

from ...model.objective import MAX, MEAN, SETUP_TIME, TERMS, Outcome
from ...model.ticks import TICKS_PER_UNIT
from ...sim.plans import Array
from ...sim.twin.tables import record
from ..search import Search

PRICE = record("", "", "due rate late_rate fine")  # a cost for each tick, a further one if late, and one for being late


class Prices(NamedTuple):
    """All are in ticks of the objective. `peaks` weighs the terms, other than the makespan, that the worst job sets."""

    jobs: Array
    makespan: float
    setup: float
    peaks: float

    @property
    def is_makespan(self) -> bool:
        """Whether nothing but the makespan can count."""
        jobs = self.jobs
        return not (self.setup or self.peaks or jobs["rate"].any() or jobs["late_rate"].any() or jobs["fine"].any())


def prices_of(search: Search) -> Prices:
    """Each term is probed around a due date. A due date that no plan as good as the rules' can miss has no price."""
    weights, jobs = search.problem.goal.weights, search.engine.twin.tables.jobs
    summed = [name for name in weights if name in TERMS and TERMS[name].fold != MAX]
    peaks = [name for name in weights if name in TERMS and TERMS[name].fold == MAX and name != "makespan"]

    def cost(end: int, weight: float) -> float:
        outcome = Outcome(end, 0, 1, weight)
        return sum(_scale(name, len(jobs)) * weights[name] * TERMS[name].cost(outcome) for name in summed)

    distinct, of_job = np.unique(jobs["weight"], return_inverse=True)
    rate, step, late_step = np.diff([[cost(end, weight) for weight in distinct] for end in range(4)], axis=0)[:, of_job]
    makespan = weights.get("makespan", 0)
    horizon = search.fixed_rules[0].value * TICKS_PER_UNIT / makespan if makespan else np.inf
    prices, binds = np.zeros(len(jobs), PRICE), jobs["due"] < horizon
    prices["due"], prices["rate"] = jobs["due"], rate
    prices["late_rate"], prices["fine"] = binds * (late_step - rate), binds * (step - late_step)
    return Prices(
        prices, float(makespan), float(weights.get(SETUP_TIME, 0)), float(sum(map(weights.__getitem__, peaks)))
    )


def _scale(name: str, jobs: int) -> float:
    return (TICKS_PER_UNIT if TERMS[name].counts else 1) / (jobs if TERMS[name].fold == MEAN else 1)


def price(job: Array, end: int) -> float:
    cost: float = job.rate * end
    return cost + job.late_rate * (end - job.due) + job.fine if end > job.due else cost

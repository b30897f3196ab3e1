"""The objective as a price list: what each job costs by when it ends, which a search can add up as it goes."""

from typing import NamedTuple

import numpy as np

from ...model.objective import MAX, MEAN, SETUP_TIME, TERMS, Outcome
from ...model.ticks import TICKS_PER_UNIT
from ...sim.timing.tables import Array, Tables, record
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
    """Each term is probed around a due date.

    What cannot matter has no price: a due date that no plan as good as the rules' can miss, and setups that are the
    same in any plan. If all jobs are released at once, the longest flow time is the makespan.
    """
    weights, tables = dict(search.problem.goal.weights), search.engine.compiled.tables
    jobs, makespan = tables.jobs, weights.pop("makespan", 0)
    horizon = search.fixed_rules[0].value * TICKS_PER_UNIT / makespan if makespan else np.inf
    prices, binds = np.zeros(len(jobs), PRICE), jobs["due"] < horizon
    if not np.ptp(jobs["release"]):
        makespan += weights.pop("max-flow-time", 0)
    if not binds.any():
        weights.pop("max-tardiness", None)
    summed = [name for name in weights if name in TERMS and TERMS[name].fold != MAX]
    peaks = sum(weights[name] for name in weights if name in TERMS and TERMS[name].fold == MAX)

    def cost(end: int, weight: float) -> float:
        outcome = Outcome(end, 0, 1, weight)
        return sum(_scale(name, len(jobs)) * weights[name] * TERMS[name].cost(outcome) for name in summed)

    distinct, of_job = np.unique(jobs["weight"], return_inverse=True)
    rate, step, late_step = np.diff([[cost(end, weight) for weight in distinct] for end in range(4)], axis=0)[:, of_job]
    prices["due"], prices["rate"] = jobs["due"], rate
    prices["late_rate"], prices["fine"] = binds * (late_step - rate), binds * (step - late_step)
    return Prices(prices, float(makespan), float(weights.get(SETUP_TIME, 0) * setups_vary(tables)), float(peaks))


def setups_vary(tables: Tables) -> bool:
    """Whether any task's setup depends on its machine, or on the task before it."""
    specs, firsts = tables.machines[["minor", "major"]][tables.options], tables.tasks["first_option"]
    return bool((np.maximum.reduceat(specs["major"], firsts) > np.minimum.reduceat(specs["minor"], firsts)).any())


def families_matter(tables: Tables) -> bool:
    """Whether a task can be held up by a changeover, beyond the first on each machine, or by a cart."""
    specs, families = tables.machines, tables.tasks["family"]
    return bool(specs["carts"].any() or (np.ptp(families) and (specs["major"] > specs["minor"]).any()))


def _scale(name: str, jobs: int) -> float:
    return (TICKS_PER_UNIT if TERMS[name].counts else 1) / (jobs if TERMS[name].fold == MEAN else 1)


def price(job: Array, end: int) -> float:
    cost: float = job.rate * end
    return cost + job.late_rate * (end - job.due) + job.fine if end > job.due else cost

"""The objective as a price list: what each job costs by when it ends, which a search can add up as it goes."""

from typing import NamedTuple

import numpy as np

from ...model.objective import MAX, MEAN, MOVED, SETUP_TIME, TERMS, Outcome
from ...model.ticks import TICKS_PER_UNIT
from ...sim.timing.tables import INFEASIBLE, Array, Tables, record
from ..search import Search

# A job costs its `rate` for each tick until it ends. Past its due date it costs its `late_rate` too, and a `fine` once.
PRICE_RECORD = record(real="due rate late_rate fine")


class Prices(NamedTuple):
    """All are in ticks of the objective. `peaks` weighs the terms, other than the makespan, that the worst job sets."""

    jobs: Array
    makespan: float
    setup: float
    peaks: float
    move: float  # of an operation in a replan

    @property
    def has_job_prices(self) -> bool:
        return any(self.jobs[name].any() for name in ("rate", "late_rate", "fine"))

    @property
    def is_makespan(self) -> bool:
        """Whether nothing but the makespan can count."""
        return not (self.setup or self.peaks or self.move or self.has_job_prices)


def prices_of(search: Search) -> Prices:
    """Return the prices of the search's objective.

    What cannot matter has no price: a due date that no plan as good as the best can miss, and setups that are the
    same in any plan. If all jobs are released at once, the longest flow time is the makespan.
    """
    weights = dict(search.problem.goal.weights)
    tables = search.engine.compiled.tables
    makespan = weights.pop("makespan", 0)
    horizon = np.inf
    if makespan:
        to_beat = search.best if search.best < INFEASIBLE else search.fixed_rules[0].value
        horizon = to_beat * TICKS_PER_UNIT / makespan
    can_be_late = tables.jobs["due"] < horizon
    if not np.ptp(tables.jobs["release"]):
        makespan += weights.pop("max-flow-time", 0)
    if not can_be_late.any():
        weights.pop("max-tardiness", None)
    sums = {name: weight for name, weight in weights.items() if name in TERMS and TERMS[name].fold != MAX}
    jobs = _job_prices(tables.jobs, sums)
    jobs["late_rate"] *= can_be_late
    jobs["fine"] *= can_be_late
    return Prices(
        jobs=jobs,
        makespan=float(makespan),
        setup=float(weights.get(SETUP_TIME, 0) * setups_vary(tables)),
        peaks=float(sum(weight for name, weight in weights.items() if name in TERMS and name not in sums)),
        move=float(weights.get(MOVED, 0) * TICKS_PER_UNIT),
    )


def _job_prices(jobs: Array, weights: dict[str, float]) -> Array:
    """Read the prices off the terms themselves, by probing each at four ends around a due date of 1."""

    def cost(end: int, job_weight: float) -> float:
        total = 0.0
        for name, weight in weights.items():
            term = TERMS[name]
            scale = (TICKS_PER_UNIT if term.counts else 1) / (len(jobs) if term.fold == MEAN else 1)
            total += scale * weight * term.cost(Outcome(end, 0, 1, job_weight))
        return total

    distinct, of_job = np.unique(jobs["weight"], return_inverse=True)
    costs = [[cost(end, weight) for weight in distinct] for end in range(4)]
    on_time, turning_late, late = np.diff(costs, axis=0)[:, of_job]
    prices = np.zeros(len(jobs), PRICE_RECORD)
    prices["due"] = jobs["due"]
    prices["rate"] = on_time
    prices["late_rate"] = late - on_time
    prices["fine"] = turning_late - late
    return prices


def price(job: Array, end: float) -> float:
    """Return what the job costs if it ends then."""
    cost: float = job.rate * end
    return cost + job.late_rate * (end - job.due) + job.fine if end > job.due else cost


def setups_vary(tables: Tables) -> bool:
    """Whether any task's setup depends on its machine, or on the task before it."""
    firsts = tables.tasks["first_option"]
    longest = np.maximum.reduceat(tables.machines["major"][tables.options], firsts)
    shortest = np.minimum.reduceat(tables.machines["minor"][tables.options], firsts)
    return bool((longest > shortest).any())


def families_matter(tables: Tables) -> bool:
    """Whether a task can be held up by a changeover, beyond the first on each machine, or by a cart."""
    specs = tables.machines
    has_changeovers = np.ptp(tables.tasks["family"]) and (specs["major"] > specs["minor"]).any()
    return bool(specs["carts"].any() or has_changeovers)

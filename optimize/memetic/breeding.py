"""How two plans make a child, and how far apart two plans are."""

import numpy as np

from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.tables import Array, Sequencing

_FAR = 3  # the distance of a task that is on another machine, or this many places away on its own


def recombine(one: Sequencing, other: Sequencing, rng: np.random.Generator) -> Sequencing:
    """An order between the parents', which keeps all that they agree on, and each task's machine from either."""
    share = rng.uniform(0.3, 0.7)
    ranks = share * one.order.argsort() + (1 - share) * other.order.argsort()
    from_one = rng.random(len(ranks)) < share
    machines, carts = np.where(from_one, one.machine, other.machine), np.where(from_one, one.cart, other.cart)
    return Sequencing.of(ranks.argsort(kind="stable"), machines, carts)


def shaken(plan: Sequencing, numbered: NumberedProblem, strength: float, rng: np.random.Generator) -> Sequencing:
    """The plan with each job shifted, by about `strength` of the whole order, and its machines left open."""
    shifts = rng.normal(0, strength * len(plan.order), len(numbered.jobs))
    for job in numbered.job_order if "after" in numbered.features else ():
        shifts[job] = max(shifts[[job, *(numbered.job_index[part] for part in numbered.jobs[job].after)]])
    return Sequencing.of((plan.order.argsort() + shifts[[task.job for task in numbered.tasks]]).argsort(kind="stable"))


def places(plan: Sequencing) -> Array:
    """By task, its place on its machine, as a number that is far from those of other machines."""
    by_machine = plan.order[plan.machine[plan.order].argsort(kind="stable")]
    machines = plan.machine[by_machine].astype(np.int64)
    result = np.empty(len(machines), np.int64)
    result[by_machine] = np.arange(len(machines)) - machines.searchsorted(machines) + (machines << 32)
    return result


def distances(all_places: Array) -> Array:
    """Between each two rows of `places`, from 0 for the same plan to 1."""
    return np.array([np.minimum(np.abs(all_places - row), _FAR).mean(axis=1) for row in all_places]) / _FAR

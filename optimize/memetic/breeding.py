"""How two members of the population make a child, and how far apart two members are."""

import numpy as np

from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.tables import Array, Sequencing
from ..local_search.interface import Genes

_FAR = 3  # the distance of a task that is on another machine, or this many places away on its own


def recombine(one: Genes, other: Genes, rng: np.random.Generator) -> Genes:
    """Return starts between the parents', which keep every order that they agree on, and each machine from either."""
    share = rng.uniform(0.3, 0.7)
    from_one = rng.random(len(one.starts)) < share
    return Genes(share * one.starts + (1 - share) * other.starts, np.where(from_one, one.machines, other.machines))


def shaken(plan: Sequencing, numbered: NumberedProblem, strength: float, rng: np.random.Generator) -> Sequencing:
    """Return the plan with each job shifted, by about `strength` of the whole order, and its machines left open."""
    shifts = rng.normal(0, strength * len(plan.order), len(numbered.jobs))
    if "after" in numbered.features:
        for job in numbered.job_order:
            parts = [numbered.job_index[part] for part in numbered.jobs[job].after]
            shifts[job] = shifts[[job, *parts]].max()
    places = plan.order.argsort() + shifts[[task.job for task in numbered.tasks]]
    return Sequencing.of(places.argsort(kind="stable"))


def places(genes: Genes) -> Array:
    """Return by task its place on its machine, as a number that is far from those of other machines."""
    by_machine = np.lexsort((genes.starts, genes.machines))
    machines = genes.machines[by_machine].astype(np.int64)
    result = np.empty(len(machines), np.int64)
    result[by_machine] = np.arange(len(machines)) - machines.searchsorted(machines) + (machines << 32)
    return result


def distances(own: Array, all_places: Array) -> Array:
    """Return how far these `places` are from each row of others, from 0 for the same plan to 1."""
    return np.minimum(np.abs(all_places - own), _FAR).mean(axis=1) / _FAR

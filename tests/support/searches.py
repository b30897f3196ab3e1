"""Runs one local search by itself, without the population around it."""

import numpy as np

from shopwright.optimize.local_search.interface import Run
from shopwright.optimize.local_search.pace import pace_of
from shopwright.optimize.memetic.seeds import first_plans
from shopwright.optimize.search import Budget, Search
from shopwright.sim.engines import CompiledEngine
from shopwright.sim.instance.numbering import NumberedProblem
from shopwright.sim.stochastic.sampling import Seed


def engine_of(problem):
    return CompiledEngine(NumberedProblem(problem), Seed())


def suits(kind, problem):
    with Search(engine_of(problem), Budget(evaluations=1), workers=1) as search:
        return bool(search.numbered.tasks) and kind.suits(search)


def batches_of(kind, problem, evaluations, runs=1):
    """Yield each batch of so many runs from the rules' plans, with the generator that has made it."""
    budget = Budget(evaluations=evaluations)
    for seed in range(runs):
        with Search(engine_of(problem), budget, workers=1) as search:
            plans = first_plans(search)
            local = kind(search, pace_of(budget, 1, len(search.numbered.tasks)))
            batches = local.improve(Run(plans[0], plans, 1, np.random.default_rng(seed)))
            for batch in batches:
                search.evaluations += max(batch.moves, 10)
                yield batch, batches
                if search.is_over or batch.is_last:
                    break


def own_and_true(kind, problem, own_value):
    """Return the best value by the search's own reckoning, and by the engine.

    `own_value` reads the first from the local names of the generator that is at work.
    """
    own = true = np.inf
    for batch, generator in batches_of(kind, problem, 400):
        while generator.gi_yieldfrom:
            generator = generator.gi_yieldfrom
        own = min(own, own_value(generator.gi_frame.f_locals))
        true = min(true, batch.value)
    return own, true

"""A program that compiles the annealing kernel into the cache, while its caller compiles the others.

With the argument `plant`, it is the kernel for plants.
"""

import sys

import numpy as np

from ...model import Job, Objective, Operation, Problem, Shop, Stage
from ...sim.engines import CompiledEngine
from ...sim.instance.numbering import NumberedProblem
from ...sim.stochastic.sampling import Seed
from ...sim.timing.tables import Sequencing
from ..search import Budget, Search
from .annealer import Annealer
from .cooling import Cooling, Form
from .guide import guide_of
from .pace import pace_of

if __name__ == "__main__":
    job = Job("j", [Operation({"s": 1}, setup=int("plant" in sys.argv[1:]))])
    objective = Objective.parse("mean-flow-time")  # the guide to a makespan would need the rules' kernel too
    numbered, budget = NumberedProblem(Problem(Shop([Stage("s")]), [job], objective=objective)), Budget(generations=1)
    with Search(CompiledEngine(numbered, Seed()), budget) as search:
        annealer = Annealer(search, pace_of(budget, 1, 1), guide_of(search))
        next(annealer.run([Sequencing.of([0])], Form(), Cooling(1, 1, 1, 1), np.random.default_rng(0), None))

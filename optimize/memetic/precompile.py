"""A program that compiles the annealing kernel into the cache, while its caller compiles the others."""

import numpy as np

from ...model import Job, Operation, Problem, Shop, Stage
from ...sim.engines import CompiledEngine
from ...sim.numbering import NumberedProblem
from ...sim.plans import Sequencing
from ...sim.sampling import Seed
from ..search import Budget, Search
from .annealer import Annealer
from .cooling import Cooling, Form
from .guide import guide_of
from .pace import pace_of

if __name__ == "__main__":
    numbered, budget = (
        NumberedProblem(Problem(Shop([Stage("s")]), [Job("j", [Operation({"s": 1})])])),
        Budget(generations=1),
    )
    with Search(CompiledEngine(numbered, Seed()), budget) as search:
        annealer = Annealer(search, pace_of(budget, 1, 1), guide_of(search))
        next(annealer.run([Sequencing.of([0])], Form(), Cooling(1, 1, 1, 1), np.random.default_rng(0), None))

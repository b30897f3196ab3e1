"""A program that compiles the timing core and the list search into the cache, while its caller compiles the rest.

With the argument `plant`, they are those for plants.
"""

import sys

from ...model import Job, Objective, Operation, Problem, Shop, Stage
from ...sim.engines import CompiledEngine
from ...sim.instance.numbering import NumberedProblem
from ...sim.stochastic.sampling import Seed
from ...sim.timing.tables import Sequencing
from ..local_search.pace import pace_of
from ..search import Budget, Search
from .annealer import Annealer
from .cooling import Cooling, Form
from .guide import guide_of

if __name__ == "__main__":
    job = Job("job", [Operation({"stage": 1}, setup=int("plant" in sys.argv[1:]))])
    objective = Objective.parse("mean-flow-time")  # the guide to a makespan would need the rules' kernel too
    problem = Problem(Shop([Stage("stage")]), [job], objective=objective)
    with Search(CompiledEngine(NumberedProblem(problem), Seed()), Budget(generations=1)) as search:
        search.engine.score(Sequencing.of([0]))
        annealer = Annealer(search, pace_of(search.budget, 1, 1))
        next(annealer.run([Sequencing.of([0])], Form(), guide_of(search), Cooling(1, 1, 1, 1), search.rng))

"""`evolve_policy`: rule sequences that do well on many draws of a random problem, not on one."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..model import InputError, Objective, Policy, Problem, Progress, Rule
from ..model.errors import require_count, unknown
from ..optimize.methods import find_method
from ..optimize.search import Budget, Search
from ..sim.engines import ENGINES, CompiledEngine
from ..sim.numbering import NumberedProblem
from ..sim.plans import Array
from ..sim.sampling import Replication, Seed, replicate
from ..sim.twin.priorities import Policies
from .options import adjusted
from .simulate import run_replication

FIRST_TRAINING_REPLICATION = 1_000_000_000  # beyond any that a comparison reaches


def evolve_policy(
    problem: Problem,
    *,
    replications: int = 20,
    objective: str | Objective | None = None,
    routing: str | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    engine: str = "compiled",
    on_progress: Callable[[Progress, float], None] | None = None,
    **settings: Any,
) -> Policy:
    """Run the rule-switching GA on the mean objective of `replications` draws, by default for 50 generations.

    `compare` never uses these draws, so it reports the policy on jobs that it has not seen. The `compiled` engine
    trains on the arrivals with their estimated times; `simpy` is far slower, and adds varying times and breakdowns.
    Further keywords are the settings of `rule-switching`.
    """
    require_count("the number of replications", replications, 1, 10_000)
    require_count("the seed", seed, 0)
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    if not problem.is_random:
        raise InputError("this problem is not random, so one draw is all there is; use the method rule-switching")
    method, options = find_method("rule-switching", settings)
    problem = adjusted(problem, objective=objective, routing=routing)
    draws = [replicate(problem, Seed(seed, FIRST_TRAINING_REPLICATION + number)) for number in range(replications)]
    budget = Budget(generations=50) if time_limit is None and generations is None else Budget(time_limit, generations)
    averaging = _Averaging(draws, disturbed=engine == "simpy")
    with Search(averaging, budget, seed=seed, workers=workers, on_progress=on_progress) as search:
        policy = method.run(search, options).best
    assert isinstance(policy, Policy)
    return policy


class _Averaging(CompiledEngine):
    """Scores a policy by its mean over the draws. In all else it is the first draw's engine."""

    def __init__(self, draws: Sequence[Replication], disturbed: bool) -> None:
        self._runs = [(drawn, CompiledEngine(NumberedProblem(drawn.estimated), drawn.seed)) for drawn in draws]
        self._disturbed = disturbed
        super().__init__(self._runs[0][1].numbered, draws[0].seed)

    def score_policies(self, policies: Policies, rules: Sequence[Rule]) -> Array:
        if not self._disturbed:
            return np.mean([twin.score_policies(policies, rules) for _, twin in self._runs], axis=0)
        named = [self.policy(times, positions, rules) for times, positions in zip(*policies, strict=True)]
        runs = [[run_replication(drawn, p, None, twin.numbered) for p in named] for drawn, twin in self._runs]
        return np.mean([[run.schedule.objective for run in row] for row in runs], axis=0)

"""`evolve_policy`: rule sequences that do well on many draws of a random problem, not on one."""

from collections.abc import Callable
from typing import Any

from ..model import InputError, Objective, Policy, Problem, Progress
from ..model.errors import require_count, unknown
from ..model.plain_numbers import with_plain_arguments
from ..optimize.methods import find_method
from ..optimize.search import Budget, Search
from ..sim.engines import ENGINES
from ..sim.stochastic.sampling import Seed
from .draws import FIRST_TRAINING_REPLICATION, Draw, SimulatedDraw
from .options import adjusted

_DEFAULT_GENERATIONS = 50


@with_plain_arguments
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
    draw_class = SimulatedDraw if engine == "simpy" else Draw
    seeds = [Seed(seed, FIRST_TRAINING_REPLICATION + number) for number in range(replications)]
    first, *others = [draw_class(problem, training_seed) for training_seed in seeds]
    if time_limit is None and generations is None:
        generations = _DEFAULT_GENERATIONS
    budget = Budget(time_limit, generations)
    with Search(first, budget, seed=seed, workers=workers, on_progress=on_progress, other_draws=others) as search:
        policy = method.run(search, options).best
    assert isinstance(policy, Policy)
    return policy

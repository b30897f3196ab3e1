"""`solve`: from a problem to a checked result, by any method."""

from collections.abc import Callable
from typing import Any

from ..model import Objective, Plan, Problem, Progress, Result, Schedule
from ..model.features import require_supported
from ..model.notes import gathered_notes, note
from ..model.plain_numbers import with_plain_arguments
from ..optimize.bounds import lower_bound
from ..optimize.conflicts import require_feasible
from ..optimize.methods import find_method
from ..optimize.search import Budget, Found, Search
from ..sim.stochastic.sampling import Seed, replicate
from ..sim.timing.tables import Sequencing
from .options import adjusted, note_unused_weights, planned_replication
from .planning import Planning, require_valid_options, stop_on_ctrl_c


@with_plain_arguments
def solve(
    problem: Problem,
    method: str = "memetic",
    *,
    objective: str | Objective | None = None,
    permitted_tardiness: float | None = None,
    planning_period: float | None = None,
    routing: str | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    replication: int | None = None,
    workers: int | None = None,
    engine: str = "compiled",
    start: Schedule | Plan | None = None,
    on_progress: Callable[[Progress, float], None] | None = None,
    **settings: Any,
) -> Result:
    """Search for a good schedule, and return it once it has been replayed in the SimPy shop and checked.

    The search ends at `time_limit` seconds or after `generations`, whichever is first, and at once if it reaches the
    lower bound. With neither, the method's own budget holds: 10 s for `memetic`. The same `seed` and `generations`
    give the same schedule on any number of `workers` (by default, all cores). Ctrl-C ends the search early, and the
    result says `interrupted`. The result is never worse than a valid `start`. After each generation, `on_progress`
    gets the best value and the share of the budget spent. Further keywords are the method's own settings.

    The plan is for estimated times. A problem with random arrivals is refused, unless `replication` asks to plan
    the jobs of that replication of `simulate` as if they were known.
    """
    chosen, options = find_method(method, settings)
    require_valid_options(method, chosen, seed, workers, start)
    budget = chosen.budget if time_limit is None and generations is None else Budget(time_limit, generations)
    with gathered_notes() as notes:
        problem = adjusted(
            problem,
            objective=objective or getattr(problem, "objective", None) or chosen.objective,
            permitted_tardiness=permitted_tardiness,
            planning_period=planning_period,
            routing=routing,
        )
        require_supported(problem, chosen.supports, f"the method {method}")
        note_unused_weights(problem)
        replication = planned_replication(problem, replication)
        draw = Seed(seed, replication or 0)
        planning = Planning(replicate(problem, draw).estimated, engine, draw, start)
        runner = planning.engine
        warm = planning.start
        with (
            Search(runner, budget, seed=seed, workers=workers, start=warm, on_progress=on_progress) as search,
            stop_on_ctrl_c(search),
        ):
            search.lower_bound = lower_bound(runner.numbered, runner.tables)
            found = chosen.run(search, options) if runner.numbered.tasks else Found(Sequencing.of([]))
            if warm is not None and runner.is_plant and runner.compiled.score(warm) < runner.compiled.score(found.best):
                found = found._replace(best=warm)
            found = require_feasible(search, found)
            best = found.best
            last = Progress(search.generation, search.evaluations, round(search.seconds, 4), search.best)
            best_fixed = planning.baseline(runner, search.fixed_rules[0])
        if routing not in (None, "pooled") and isinstance(best, Sequencing):
            note(f"The method {method} chooses the machines, so the routing {routing} holds only for the baseline.")
        schedule = planning.replay(runner, best)
    has_history = search.generation > 0 or replication is not None  # a replication without one is a simulation
    return Result(
        schedule=schedule,
        method=method,
        seed=seed,
        lower_bound=max(search.lower_bound, found.lower_bound),
        evaluations=search.evaluations,
        seconds=last.seconds,
        baseline=best_fixed,
        policy=None if isinstance(best, Sequencing) else best,
        history=(*search.history, last) if has_history else (),
        saving_points=tuple(found.saving_points),
        interrupted=search.interrupted,
        replication=replication,
        notes=tuple(dict.fromkeys((*notes, *problem.notes))),
    )

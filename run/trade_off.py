"""`trade_off`: from a problem and two or three terms to a front of checked results."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..model import Front, InputError, Objective, Plan, Problem, Progress, Result, Schedule
from ..model.features import require_supported
from ..model.notes import gathered_notes, note
from ..model.objective import MOVED
from ..model.plain_numbers import with_plain_arguments
from ..optimize.methods import find_method
from ..optimize.search import Budget, Search
from ..optimize.trade_offs.front_search import FrontSearch, Weighting
from ..sim.stochastic.sampling import Seed, replicate
from ..sim.timing.tables import Array, Sequencing
from .options import adjusted, planned_replication
from .planning import Planning, require_valid_options, stop_on_ctrl_c

_SECONDS = 30  # the ends of a front of two terms then get as much as two runs of `solve`
_MOST_PLANS = 10  # each costs a report, and a person compares no more


@with_plain_arguments
def trade_off(
    problem: Problem,
    terms: str | Sequence[str],
    *,
    method: str = "memetic",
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
    on_progress: Callable[[int, float], None] | None = None,
    **settings: Any,
) -> Front:
    """Search for up to ten plans that trade two or three `terms` of the objective against one another.

    No plan is as good as another in all terms, and each has been replayed in the SimPy shop and checked. The method
    minimizes each term alone, and then weighted sums. `time_limit` is for all of that, and 30 s by default;
    `generations` is for each search, and repeats exactly. `on_progress` gets the number of plans so far and the share
    of the budget spent. All else is as in `solve`.
    """
    terms = _read_terms(terms)
    if "objective" in settings:
        raise InputError("a trade-off has terms in place of an objective; leave the objective out")
    if "saving_points" in settings:
        raise InputError("a trade-off is made of several searches, and so has no saving points; leave them out")
    chosen, options = find_method(method, settings)
    if chosen.budget.generations == 0:
        raise InputError(f"the method {method} makes one plan whatever the objective; a trade-off needs a search")
    require_valid_options(method, chosen, seed, workers, start)
    budget = Budget(_SECONDS if time_limit is None and generations is None else time_limit, generations)
    with gathered_notes() as notes:
        problem = adjusted(
            problem,
            objective="+".join(terms),
            permitted_tardiness=permitted_tardiness,
            planning_period=planning_period,
            routing=routing,
        )
        require_supported(problem, chosen.supports, f"the method {method}")
        if MOVED in terms and not problem.state.planned:
            raise InputError(f"the term {MOVED} counts the changes to an earlier plan, and this problem has none")
        _note_assumptions(problem, terms)
        replication = planned_replication(problem, replication)
        draw = Seed(seed, replication or 0)
        first_term_alone = Objective({terms[0]: 1}, problem.goal.permitted_tardiness)
        drawn = replicate(problem, draw).estimated._unchecked(objective=first_term_alone)
        planning = Planning(drawn, engine, draw, start, for_any_objective=True)
        whole = Search(planning.engine, budget, seed=seed, workers=workers, start=planning.start)
        with whole, stop_on_ctrl_c(whole):
            search = FrontSearch(whole, terms, chosen, options, on_progress)
            search.run()
            seconds = round(whole.seconds, 4)
        points = search.archive.spread(_MOST_PLANS)
        if routing not in (None, "pooled") and any(isinstance(point.candidate, Sequencing) for point in points):
            note(f"The method {method} chooses the machines, so the routing {routing} holds only for the baseline.")
        if len(points) == 1:
            note(f"No trade-off was found: one plan is the best found in each of {', '.join(terms)}.")
        replayed = []
        for point in points:
            weighting = _closest(search.searched, np.array(point.values), search.archive.values)
            scorer = search.engine(weighting.weights)
            schedule = planning.replay(scorer, point.candidate)
            baseline = planning.baseline(scorer, weighting.fixed_rules)
            replayed.append((point.candidate, weighting, schedule, baseline))
    all_notes = tuple(dict.fromkeys((*notes, *problem.notes)))
    results = [
        Result(
            schedule=schedule,
            method=method,
            seed=seed,
            lower_bound=weighting.lower_bound,
            evaluations=whole.evaluations,
            seconds=seconds,
            baseline=baseline,
            policy=None if isinstance(candidate, Sequencing) else candidate,
            interrupted=whole.interrupted,
            history=() if replication is None else (Progress(0, whole.evaluations, seconds, schedule.objective),),
            replication=replication,
            notes=all_notes,
        )
        for candidate, weighting, schedule, baseline in replayed
    ]
    return Front(terms, results, tuple(search.lower_bounds), whole.evaluations, seconds, whole.interrupted, all_notes)


def _read_terms(given: object) -> tuple[str, ...]:
    """Return the names of the terms, which are given as a sequence or as one text with commas."""
    names = given.split(",") if isinstance(given, str) else given
    if not isinstance(names, Sequence) or not 2 <= len(names) <= 3 or not all(isinstance(n, str) for n in names):
        raise InputError(f"a trade-off takes two or three terms, such as makespan,total-tardiness, not {given!r}")
    terms: list[str] = []
    for name in names:
        if "+" in name or "*" in name or not name.strip():
            raise InputError(f"a term of a trade-off is one name, such as makespan, not {name!r}")
        (term,) = Objective.parse(name).weights
        if term in terms:
            raise InputError(f"the term {term} is given twice; a trade-off needs different terms")
        terms.append(term)
    return tuple(terms)


def _note_assumptions(problem: Problem, terms: Sequence[str]) -> None:
    if len(problem._weights) > 1 and not any("weighted" in term for term in terms):
        note("The jobs' weights have no effect on these terms. To count them, use one such as weighted-tardiness.")
    if not problem.arrivals and all(job.due is None for job in problem.jobs):
        for term in terms:
            if "tard" in term:
                note(f"No job has a due date, so {term} is 0 in every plan.")


def _closest(searched: Sequence[Weighting], values: Array, front: Array) -> Weighting:
    """Return the first of the weightings under which these values come nearest to the front's best."""

    def shortfall(weighting: Weighting) -> float:
        sums = front @ weighting.weights
        return round(float((values @ weighting.weights - sums.min()) / (np.ptp(sums) or 1)), 9)

    return min(searched, key=shortfall)

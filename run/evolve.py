"""`evolve`: formulas for a shop, trained on some cases, chosen on others, and tested on still others."""

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..model import Evolved, InputError, Objective, Policy, Problem, Progress
from ..model.errors import require_count
from ..model.evolved import Trial
from ..model.notes import gathered_notes, note
from ..model.plain_numbers import with_plain_arguments
from ..optimize.fixed_rules import fixed_policies
from ..optimize.genetic_programming.cases import Cases, CaseSource
from ..optimize.genetic_programming.evolution import FormulaEvolution
from ..optimize.genetic_programming.racing import Racer
from ..optimize.search import Budget, Search
from ..rules.policies import describe
from ..sim.stochastic.sampling import Seed
from ..sim.timing.tables import INFEASIBLE, Array
from .draws import FIRST_TRAINING_REPLICATION, Draw
from .evaluator import Evaluator
from .options import adjusted
from .solve import _stop_on_ctrl_c

_DEFAULT_SECONDS = 30
_FULL_GENERATIONS = 100  # a search of fewer, or of less than the default time, is judged on fewer cases too
_TRAINING_SHARE = 0.88  # of the time limit. The rest is for choosing and shortening the winner.
_MOST_STAGES_FOR_OWN_FORMULAS = 3  # more formulas than this take far longer to evolve, and nobody reads them
_BOOKS_FOR_ONE_HELD_OUT = 5  # with fewer, training needs them all
_MOST_TASKS_TO_TRY_ALL_RULES = 2_000  # in a book, where all wait at once
_FIRST_VALIDATION_REPLICATION = 2 * FIRST_TRAINING_REPLICATION
# For `Cases.count`: the tasks in all, and the least and the most cases. SimPy is some hundred times slower.
_VALIDATION, _TEST, _SIMULATED_VALIDATION, _SIMULATED_TEST = (4e5, 5, 60), (5e5, 10, 30), (8e3, 5, 20), (12e3, 8, 30)
_SIMULATED_RULES = 2  # of the named ones, the best in the compiled engine


@with_plain_arguments
def evolve(
    problems: Problem | Iterable[Problem],
    *,
    test: Problem | Iterable[Problem] = (),
    objective: str | Objective | None = None,
    routing: str | None = None,
    per_stage: bool | None = None,
    time_limit: float | None = None,
    generations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    on_progress: Callable[[Progress, float], None] | None = None,
) -> Evolved:
    """Evolve dispatching formulas for one or more problems of one shop, and test them against the best named rule.

    The cases are fresh replications of problems with arrivals, and copies of order books with perturbed times. The
    problems in `test` are kept for the test alone. There is a formula `per_stage`, by default in shops of up to three
    stages, or else one for all. The search ends at `time_limit` seconds or after `generations`, by default at 30 s;
    the test comes on top. The same `seed` and `generations` give the same formulas on any number of `workers`. Ctrl-C
    ends the training early, and keeps the best so far. After each generation, `on_progress` gets the leader's
    objective as a share of the named rule's, and the share of the budget spent.
    """
    require_count("the seed", seed, 0)
    if workers is not None:
        require_count("the number of workers", workers, 1, 1024)
    budget = Budget(_DEFAULT_SECONDS if time_limit is None and generations is None else time_limit, generations)
    given, held_out = _listed(problems), _listed(test)
    if not given:
        raise InputError("evolve needs at least one problem to train on")
    with gathered_notes() as notes:
        sources = [CaseSource(each, seed) for each in _of_one_shop([*given, *held_out], objective, routing)]
        sets = _split(sources[: len(given)], sources[len(given) :])
        evolved = _evolved(*sets, per_stage, budget, seed, workers, on_progress)
    own = (text for source in sources for text in source.problem.notes)
    return replace(evolved, notes=tuple(dict.fromkeys([*notes, *own])))


def _evolved(
    training: Cases,
    validation: Cases,
    test: Cases,
    per_stage: bool | None,
    budget: Budget,
    seed: int,
    workers: int | None,
    on_progress: Callable[[Progress, float], None] | None,
) -> Evolved:
    limit, history = budget.time_limit, list[float]()
    generations = math.inf if budget.generations is None else budget.generations
    effort = min(1, (limit or math.inf) / _DEFAULT_SECONDS, generations / _FULL_GENERATIONS)

    def numbers(cases: Cases, tasks: float, least: int, most: int) -> range:
        return range(cases.count(effort * tasks, least, max(least, round(effort * most))))

    def report(point: Progress, spent: float) -> None:
        history.append(evolution.lead)
        if on_progress:
            on_progress(point._replace(objective=evolution.lead), spent)

    first, checks = Draw(training.sources[0].problem, Seed(seed)), numbers(validation, *_VALIDATION)
    budget = replace(budget, time_limit=limit and limit * _TRAINING_SHARE)
    with Search(first, budget, seed=seed, workers=workers, on_progress=report) as search, _stop_on_ctrl_c(search):
        racer, stages = Racer(search), range(len(search.problem.shop.stages))
        is_large = training.tasks > _MOST_TASKS_TO_TRY_ALL_RULES and training.sources[0].is_book
        rules = fixed_policies(search.problem, training.tasks if is_large else 0)
        rules = [rules[position] for position in racer.race(validation, rules, checks).order]
        per_stage = len(stages) <= _MOST_STAGES_FOR_OWN_FORMULAS if per_stage is None else per_stage
        evolution = FormulaEvolution(racer, training, rules[0], [[s] for s in stages] if per_stage else [stages])
        finalists = rules[: _SIMULATED_RULES if _is_disturbed(validation) else 1]
        if evolution.has_choices:
            evolution.run()
            finalists.append(evolution.winner(validation, checks, limit or math.inf))
        else:
            note("No machine ever has a choice between jobs that differ, so there is nothing to evolve.")
        seconds = round(search.seconds, 4)
        checks = numbers(validation, *_SIMULATED_VALIDATION) if _is_disturbed(validation) else checks
        losses = racer.as_losses(validation, _scores(search, validation, finalists, checks), checks).mean(axis=0)
        pair = [finalists[losses.argmin()], finalists[losses[: len(losses) - evolution.has_choices].argmin()]]
        trials = _trials(search, test, pair, numbers(test, *(_SIMULATED_TEST if _is_disturbed(test) else _TEST)))
        books = _books({"test": test, "validation": validation, "training": training}, pair, seed)
    return Evolved(
        policy=pair[0],
        named=describe(pair[1]),
        named_policy=pair[1],
        objective=search.problem.goal,
        trials=trials,
        books=books,
        history=tuple(history),
        seed=seed,
        generations=search.generation,
        evaluations=search.evaluations,
        seconds=seconds,
        interrupted=search.interrupted,
    )


def _listed(problems: Problem | Iterable[Problem]) -> list[Problem]:
    listed = list(problems) if isinstance(problems, Iterable) and not isinstance(problems, str) else [problems]
    for each in listed:
        if not isinstance(each, Problem):
            raise InputError(f"evolve takes problems, such as load gives, not {reprlib.repr(each)}")
    return listed


def _of_one_shop(problems: Sequence[Problem], objective: str | Objective | None, routing: str | None) -> list[Problem]:
    """The problems with the options applied, and each with a name of its own."""
    names = [problem.name for problem in problems]
    names = [name if name and names.count(name) == 1 else f"{name or 'problem'} {n}" for n, name in enumerate(names, 1)]
    problems = [adjusted(problem, objective=objective, routing=routing) for problem in problems]
    first, *others = (p._unchecked(name=name, objective=p.goal) for p, name in zip(problems, names, strict=True))
    for other in others:
        both = f"{first.name} and {other.name}"
        stages = [", ".join(stage.name for stage in each.shop.stages) for each in (first, other)]
        if stages[0] != stages[1]:
            raise InputError(f"{both} are not of one shop: one has the stages {stages[0]}, the other {stages[1]}")
        if other.shop.time_unit != first.shop.time_unit:
            raise InputError(f"{both} are not of one shop: their time units differ")
        if other.goal.weights != first.goal.weights:
            raise InputError(f"{both} have the objectives {first.goal} and {other.goal}; give one objective for all")
    return [first, *others]


def _split(given: list[CaseSource], held_out: list[CaseSource]) -> tuple[Cases, Cases, Cases]:
    """The cases for training, validation and test. Where there are many books, the last are kept out of training."""
    training = validation = given
    if all(source.is_book for source in given) and (count := len(given) // _BOOKS_FOR_ONE_HELD_OUT):
        if not held_out:
            given, held_out = given[:-count], given[-count:]
        training, validation = given[:-count], given[-count:]
    test = Cases(held_out or given, 0)
    if any(source.is_book for source in test.sources):
        copies = "The test cases of an order book are copies of it with perturbed times."
        seen = " Training met other copies of the same books, so a new book may gain less; hold one out with --test."
        note(copies + seen * (not held_out), minor=bool(held_out))
    if _is_disturbed(test) or _is_disturbed(Cases(given, 0)):
        note("Training left out breakdowns, inspections and varying times; the last choice and the test had them all.")
    return Cases(training, FIRST_TRAINING_REPLICATION), Cases(validation, _FIRST_VALIDATION_REPLICATION), test


def _is_disturbed(cases: Cases) -> bool:
    return any(source.is_disturbed for source in cases.sources)


def _scores(search: Search, cases: Cases, policies: Sequence[Policy], numbers: Sequence[int]) -> Array:
    """By case and policy, with all disturbances."""
    if not _is_disturbed(cases):
        return cases.scores(search, policies, numbers)
    draws = (Draw(source.whole_case(n), Seed(search.seed, n)) for source, n in map(cases.origin, numbers))
    return np.array([[draw.simulated_score(policy) for policy in policies] for draw in draws])


def _trials(search: Search, cases: Cases, pair: Sequence[Policy], numbers: Sequence[int]) -> list[Trial]:
    scores = _scores(search, cases, pair[: 1 + (pair[0] != pair[1])], numbers)[:, [0, -1]]
    rows = zip(map(cases.origin, numbers), np.where(scores < INFEASIBLE, scores, math.inf).tolist(), strict=True)
    return [Trial(s.problem.name, f"{'copy' if s.is_book else 'replication'} {n}", *row) for (s, n), row in rows]


def _books(sets: dict[str, Cases], pair: Sequence[Policy], seed: int) -> list[Trial]:
    """Each fixed problem as it is, under the last of the sets that it is in."""
    uses = {source: use for use, cases in sets.items() for source in cases.sources if not source.problem.is_random}
    return [
        Trial(source.problem.name, use, *map(Evaluator(source.problem, seed=seed).score, pair))
        for source, use in uses.items()
    ]

"""`evolve`: formulas for a shop, trained on some cases, chosen on others, and tested on still others."""

import math
import reprlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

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
from .planning import stop_on_ctrl_c

_DEFAULT_SECONDS = 30
_FULL_GENERATIONS = 100  # a search of fewer, or of less than the default time, is judged on fewer cases too
_TRAINING_SHARE = 0.88  # of the time limit. The rest is for choosing and shortening the winner.
_MOST_STAGES_FOR_OWN_FORMULAS = 3  # more formulas than this take far longer to evolve, and nobody reads them
_BOOKS_FOR_ONE_HELD_OUT = 5  # with fewer, training needs them all
_MOST_TASKS_TO_TRY_ALL_RULES = 2_000  # in a book, where all wait at once
_FIRST_VALIDATION_REPLICATION = 2 * FIRST_TRAINING_REPLICATION
_SIMULATED_RULES = 2  # of the named ones, the best in the compiled engine


class _SampleSize(NamedTuple):
    """How many cases to judge policies on: as many as have these tasks in all, within the two limits."""

    tasks: float
    least_cases: int
    most_cases: int

    def numbers(self, cases: Cases, effort: float) -> range:
        """Return the numbers of the cases. An `effort` below 1 makes them fewer."""
        most_cases = max(self.least_cases, round(effort * self.most_cases))
        return range(cases.count(effort * self.tasks, self.least_cases, most_cases))


_VALIDATION = _SampleSize(400_000, 5, 60)
_TEST = _SampleSize(500_000, 10, 30)
# Disturbed cases need the SimPy shop, which is some hundred times slower.
_SIMULATED_VALIDATION = _SampleSize(8_000, 5, 20)
_SIMULATED_TEST = _SampleSize(12_000, 8, 30)


class _Split(NamedTuple):
    training: Cases
    validation: Cases
    test: Cases


class _Outcome(NamedTuple):
    """The policy that did best in validation, which may be a named rule too, and the best named rule."""

    winner: Policy
    named: Policy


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
    if time_limit is None and generations is None:
        time_limit = _DEFAULT_SECONDS
    budget = Budget(time_limit, generations)
    given = _listed(problems)
    held_out = _listed(test)
    if not given:
        raise InputError("evolve needs at least one problem to train on")
    with gathered_notes() as notes:
        sources = [CaseSource(problem, seed) for problem in _of_one_shop([*given, *held_out], objective, routing)]
        split = _split(sources[: len(given)], sources[len(given) :])
        evolved = _evolved(split, per_stage, budget, seed, workers, on_progress)
    input_notes = [text for source in sources for text in source.problem.notes]
    return replace(evolved, notes=tuple(dict.fromkeys([*notes, *input_notes])))


def _evolved(
    split: _Split,
    per_stage: bool | None,
    budget: Budget,
    seed: int,
    workers: int | None,
    on_progress: Callable[[Progress, float], None] | None,
) -> Evolved:
    """Find the best named rule, evolve formulas against it, choose between them in validation, and test both."""
    effort = _effort(budget)
    time_limit = budget.time_limit
    training_budget = replace(budget, time_limit=time_limit and time_limit * _TRAINING_SHARE)
    validation_numbers = _VALIDATION.numbers(split.validation, effort)
    history: list[float] = []

    def report(point: Progress, spent: float) -> None:
        history.append(evolution.lead)
        if on_progress:
            on_progress(point._replace(objective=evolution.lead), spent)

    first_case = Draw(split.training.sources[0].problem, Seed(seed))
    with (
        Search(first_case, training_budget, seed=seed, workers=workers, on_progress=report) as search,
        stop_on_ctrl_c(search),
    ):
        racer = Racer(search)
        rules = _rules_to_try(search.problem, split.training)
        ranking = racer.race(split.validation, rules, validation_numbers).order
        best_rules = [rules[position] for position in ranking]
        evolution = FormulaEvolution(racer, split.training, best_rules[0], _stage_groups(search.problem, per_stage))
        formulas = None
        if evolution.has_choices:
            evolution.run()
            formulas = evolution.winner(split.validation, validation_numbers, time_limit or math.inf)
        else:
            note("No machine ever has a choice between jobs that differ, so there is nothing to evolve.")
        seconds = round(search.seconds, 4)
        outcome = _validated(search, racer, split.validation, best_rules, formulas, effort)
        trials = _trials(search, split.test, outcome, effort)
        books = _book_trials(split, outcome, seed)
    return Evolved(
        policy=outcome.winner,
        named=describe(outcome.named),
        named_policy=outcome.named,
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


def _effort(budget: Budget) -> float:
    """Return the budget as a share of a full one, and at most 1."""
    generations = math.inf if budget.generations is None else budget.generations
    seconds = budget.time_limit or math.inf
    return min(1, seconds / _DEFAULT_SECONDS, generations / _FULL_GENERATIONS)


def _rules_to_try(problem: Problem, training: Cases) -> list[Policy]:
    """Return the named rules that the formulas have to beat. For a large order book they are fewer."""
    is_large_book = training.tasks > _MOST_TASKS_TO_TRY_ALL_RULES and training.sources[0].is_book
    return fixed_policies(problem, training.tasks if is_large_book else 0)


def _stage_groups(problem: Problem, per_stage: bool | None) -> list[Sequence[int]]:
    """Return, for each formula that is to be evolved, the stages that use it."""
    stages = range(len(problem.shop.stages))
    if per_stage is None:
        per_stage = len(stages) <= _MOST_STAGES_FOR_OWN_FORMULAS
    return [[stage] for stage in stages] if per_stage else [stages]


def _validated(
    search: Search, racer: Racer, cases: Cases, best_rules: list[Policy], formulas: Policy | None, effort: float
) -> _Outcome:
    """Choose among the best named rules and the evolved formulas, with all disturbances. A tie goes to a rule."""
    is_disturbed = _is_disturbed(cases)
    rules = best_rules[: _SIMULATED_RULES if is_disturbed else 1]
    finalists = rules if formulas is None else [*rules, formulas]
    sample = _SIMULATED_VALIDATION if is_disturbed else _VALIDATION
    numbers = sample.numbers(cases, effort)
    scores = _scores(search, cases, finalists, numbers)
    losses = racer.as_losses(cases, scores, numbers).mean(axis=0)
    return _Outcome(winner=finalists[losses.argmin()], named=rules[losses[: len(rules)].argmin()])


def _listed(problems: Problem | Iterable[Problem]) -> list[Problem]:
    listed = list(problems) if isinstance(problems, Iterable) and not isinstance(problems, str) else [problems]
    for problem in listed:
        if not isinstance(problem, Problem):
            raise InputError(f"evolve takes problems, such as load gives, not {reprlib.repr(problem)}")
    return listed


def _of_one_shop(problems: Sequence[Problem], objective: str | Objective | None, routing: str | None) -> list[Problem]:
    """Return the problems with the options applied and unique names. Problems of unlike shops are refused."""
    names = [problem.name for problem in problems]
    prepared = []
    for number, given in enumerate(problems, 1):
        name = given.name
        if not name or names.count(name) > 1:
            name = f"{name or 'problem'} {number}"
        problem = adjusted(given, objective=objective, routing=routing)
        prepared.append(problem._unchecked(name=name, objective=problem.goal))
    for other in prepared[1:]:
        _require_alike(prepared[0], other)
    return prepared


def _require_alike(first: Problem, other: Problem) -> None:
    both = f"{first.name} and {other.name}"
    first_stages = ", ".join(stage.name for stage in first.shop.stages)
    other_stages = ", ".join(stage.name for stage in other.shop.stages)
    if first_stages != other_stages:
        raise InputError(f"{both} are not of one shop: one has the stages {first_stages}, the other {other_stages}")
    if other.shop.time_unit != first.shop.time_unit:
        raise InputError(f"{both} are not of one shop: their time units differ")
    if other.goal.weights != first.goal.weights:
        raise InputError(f"{both} have the objectives {first.goal} and {other.goal}; give one objective for all")


def _split(given: list[CaseSource], held_out: list[CaseSource]) -> _Split:
    """Return the cases for training, validation and test. Of many order books, the last are kept out of training.

    Sets that share a source draw different replications of it.
    """
    training = given
    validation = given
    count = len(given) // _BOOKS_FOR_ONE_HELD_OUT
    if count and all(source.is_book for source in given):
        if not held_out:
            held_out = given[-count:]
            given = given[:-count]
        training = given[:-count]
        validation = given[-count:]
    test = Cases(held_out or given, 0)
    if any(source.is_book for source in test.sources):
        text = "The test cases of an order book are copies of it with perturbed times."
        if not held_out:
            text += " Training met other copies of the same books, so a new book may gain less;"
            text += " hold one out with --test."
        note(text, minor=bool(held_out))
    if any(source.is_disturbed for source in (*given, *held_out)):
        note("Training left out breakdowns, inspections and varying times; the last choice and the test had them all.")
    return _Split(Cases(training, FIRST_TRAINING_REPLICATION), Cases(validation, _FIRST_VALIDATION_REPLICATION), test)


def _is_disturbed(cases: Cases) -> bool:
    return any(source.is_disturbed for source in cases.sources)


def _scores(search: Search, cases: Cases, policies: Sequence[Policy], numbers: Sequence[int]) -> Array:
    """Return the objective by case and policy, with all disturbances."""
    if not _is_disturbed(cases):
        return cases.scores(search, policies, numbers)
    scores = []
    for number in numbers:
        source, replication = cases.origin(number)
        draw = Draw(source.whole_case(replication), Seed(search.seed, replication))
        scores.append([draw.simulated_score(policy) for policy in policies])
    return np.array(scores)


def _trials(search: Search, cases: Cases, outcome: _Outcome, effort: float) -> list[Trial]:
    """Score the winner and the named rule on each test case."""
    sample = _SIMULATED_TEST if _is_disturbed(cases) else _TEST
    numbers = sample.numbers(cases, effort)
    policies = [outcome.winner] if outcome.winner == outcome.named else [outcome.winner, outcome.named]
    scores = _scores(search, cases, policies, numbers)
    scores = np.where(scores < INFEASIBLE, scores, math.inf)
    trials = []
    for number, case_scores in zip(numbers, scores.tolist(), strict=True):
        source, replication = cases.origin(number)
        label = f"copy {replication}" if source.is_book else f"replication {replication}"
        trials.append(Trial(source.problem.name, label, case_scores[0], case_scores[-1]))
    return trials


def _book_trials(split: _Split, outcome: _Outcome, seed: int) -> list[Trial]:
    """Score both policies on each fixed problem as it is. It is labelled with the earliest use that was made of it."""
    uses = {}
    for use, cases in (("test", split.test), ("validation", split.validation), ("training", split.training)):
        for source in cases.sources:
            if not source.problem.is_random:
                uses[source] = use
    trials = []
    for source, use in uses.items():
        evaluator = Evaluator(source.problem, seed=seed)
        trials.append(Trial(source.problem.name, use, evaluator.score(outcome.winner), evaluator.score(outcome.named)))
    return trials

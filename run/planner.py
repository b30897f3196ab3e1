"""The planning of one live run: its triggers, and the search or the user's function that makes each new plan."""

import reprlib
from dataclasses import replace
from typing import Any

from ..model import InputError, Objective, Plan, Policy, Problem, Result, Schedule
from ..model.errors import DeadEnd
from ..model.features import features, require_supported
from ..model.notes import note
from ..model.ticks import NEVER
from ..optimize.methods import METHODS, find_method
from ..optimize.search import Budget, Search
from ..rules.policies import as_policy
from ..sim.engines import CompiledEngine
from ..sim.instance.numbering import NumberedProblem
from ..sim.instance.plans import number_plan
from ..sim.shop.dispatcher import Dispatcher
from ..sim.shop.rescheduling import NewPlan, OnEvent, OnView, PastThreshold, Rescheduler, Trigger
from ..sim.stochastic.sampling import Replication, Seed
from ..sim.timing.tables import INFEASIBLE, Sequencing
from .controls import as_control
from .rankings import check_rankings
from .reschedule import TRIGGERS, Reschedule

_DEFAULT_EVALUATIONS = 3_000  # for each plan

# What a tick of setup, and a tick of any job's flow time, costs beside a tick of the objective.
_SETUP_WEIGHT = 0.3
_FLOW_TIME_WEIGHT = 0.1


class Planner:
    """Makes each new plan of a run. It works on one thread and counts evaluations, not seconds, so that runs repeat.

    `policy` is for the jobs that no plan covers.
    """

    def __init__(self, settings: Reschedule, drawn: Replication, has_processes: bool) -> None:
        problem = drawn.estimated
        self._settings = settings
        self._rng = drawn.seed.stream("rescheduling")
        self._is_objective_named = drawn.source.objective is not None
        self._drawn_jobs = problem._jobs
        self._has_processes = has_processes
        self.evaluations = 0
        self.rescheduler: Rescheduler | None = None
        counts_tardiness = any("tard" in term for term in problem.goal.weights)
        default_rule = "EDD" if counts_tardiness else "LWKR"
        self.policy = as_policy(default_rule if settings.rule is None else settings.rule, problem.shop)
        if isinstance(settings.method, str):
            require_supported(
                _without_limits(problem), METHODS[settings.method].supports, f"the method {settings.method}"
            )
        _note_unused(settings)

    def attach(self, dispatcher: Dispatcher) -> Rescheduler:
        """Set up the triggers in the dispatcher's shop, and return the rescheduler that will call this planner."""
        settings = self._settings
        chosen = settings.triggers or ()
        triggers: list[tuple[str, Trigger]] = []
        for name in TRIGGERS:
            if name not in chosen or name == "period":  # a period is a process, below
                continue
            triggers.append((name, PastThreshold(settings._threshold) if name == "threshold" else OnEvent(name)))
        for function in chosen:
            if callable(function):
                name = getattr(function, "__name__", "")
                triggers.append((name if name.isidentifier() else "trigger", OnView(function)))
        self.rescheduler = Rescheduler(dispatcher, self, triggers)
        if "period" in chosen and settings.period:
            dispatcher.shop.clock.process(self.rescheduler.every(settings.period))
        return self.rescheduler

    def __call__(self, problem: Problem, previous: Plan) -> NewPlan | None:
        """Return a plan for the remaining problem, or None if the search finds none."""
        method = self._settings.method
        unlimited = _without_limits(problem)
        if callable(method):
            self.evaluations += 1
            name = getattr(method, "__name__", "of the Reschedule")
            control = _as_returned_control(name, method(problem), unlimited)
            check_rankings(control, problem, has_processes=self._has_processes, other_jobs=self._drawn_jobs)
            return _plan_from_control(name, control, unlimited)
        return self._search(unlimited, method or self._default_method(unlimited), previous)

    def _default_method(self, problem: Problem) -> str:
        """Return the paper's method if a rule is given and the method supports the shop, and else `memetic`."""
        if self._settings.rule is None:
            return "memetic"
        unsupported = [name for name in features(problem) if name not in METHODS["pezzella"].supports]
        if unsupported:
            note(f"In a shop with {unsupported[0]}, the method of {self._settings} is memetic.")
            return "memetic"
        return "pezzella"

    def _search(self, problem: Problem, name: str, previous: Plan) -> NewPlan | None:
        """Run the named method on the problem, from the previous plan if the method can start from one."""
        settings = self._settings
        method, options = find_method(name, {})
        require_supported(problem, method.supports, f"the method {name}")
        goal = problem.goal
        if name == "memetic":
            goal = _look_ahead_objective(problem)
        elif method.objective and not self._is_objective_named:
            goal = Objective.parse(method.objective)
            if goal != problem.goal:
                note(f"The method {name} minimizes its paper's objective, {goal}. For another, give --objective.")
        numbered = NumberedProblem(problem._unchecked(objective=goal, routing="pooled"))
        budget = Budget(evaluations=settings.evaluations or _DEFAULT_EVALUATIONS)
        if name == "pezzella" and settings.rule is not None and not settings.evaluations:
            budget = method.budget
        engine = CompiledEngine(numbered, Seed())
        start = number_plan(numbered, previous, partial=True) if method.warm_starts else None
        try:
            with Search(engine, budget, seed=int(self._rng.integers(2**32)), workers=1, start=start) as search:
                best = method.run(search, options).best
        except DeadEnd:
            return None
        self.evaluations += search.evaluations
        return _timed_plan(engine, best)


def _as_returned_control(name: str, candidate: Any, problem: Problem) -> Policy | Plan | Schedule:
    """Return what a user's method has made as a policy or a plan."""
    if candidate is not None:
        control = as_control(candidate.schedule if isinstance(candidate, Result) else candidate, problem)
        if not isinstance(control, Reschedule):
            return control
    kinds = "a rule, a Ranking, a Policy, a Plan or a Schedule"
    raise InputError(f"the method {name} has to return {kinds}, not {reprlib.repr(candidate)}")


def _plan_from_control(name: str, control: Policy | Plan | Schedule, problem: Problem) -> NewPlan:
    """Return the plan that a user's candidate comes to on estimated times."""
    engine = CompiledEngine(NumberedProblem(problem), Seed())
    if isinstance(control, Plan | Schedule):
        return _timed_plan(engine, engine.sequencing(control))
    try:
        return NewPlan(sorted(engine.run_policy(control).operations, key=lambda row: row.start))
    except DeadEnd:
        note(f"What the method {name} returned would at times have run into a dead end; the rule then took over.")
        return NewPlan([])


def _timed_plan(engine: CompiledEngine, best: Policy | Sequencing) -> NewPlan:
    """Return the expected times of a policy or a plan, without the operations that it never gets to."""
    numbered = engine.numbered
    slots = engine.policy_slots(best) if isinstance(best, Policy) else engine.plan_slots(best)
    timings = slots[["machine", "setup_start", "setup_end", "start", "end"]].tolist()
    is_placed = slots["setup_start"] < NEVER
    order = slots["start"].argsort(kind="stable")
    rows = [numbered.row(numbered.tasks[index], timings[index]) for index in order if is_placed[index]]
    is_feasible = not engine.is_plant or engine.score(best) < INFEASIBLE
    return NewPlan(rows, is_feasible)


def _without_limits(problem: Problem) -> Problem:
    """Return the problem without its buffers and its `wip_limit`.

    A plan is made as if there were room for all jobs. The running shop then holds them back where there is none.
    """
    if problem.wip_limit is None and all(stage.buffer is None for stage in problem.shop.stages):
        return problem
    shop = replace(problem.shop, stages=[replace(stage, buffer=None) for stage in problem.shop.stages])
    return problem._unchecked(shop=shop, wip_limit=None)


def _look_ahead_objective(problem: Problem) -> Objective:
    """Return the objective with small terms that help the jobs yet to come: less setup, and an emptier shop."""
    weights = dict(problem.goal.weights)
    jobs = len(problem.jobs)
    cost_of_a_tick = max(weight / jobs if name.startswith("mean") else weight for name, weight in weights.items())
    weights["setup-time"] = weights.get("setup-time", 0) + _SETUP_WEIGHT * cost_of_a_tick
    weights["mean-flow-time"] = weights.get("mean-flow-time", 0) + _FLOW_TIME_WEIGHT * cost_of_a_tick * jobs
    return replace(problem.goal, weights=weights)


def _note_unused(settings: Reschedule) -> None:
    """Note each setting that will have little or no effect."""
    triggers = settings.triggers or ()
    for name in ("period", "threshold"):
        if getattr(settings, name) is not None and name not in triggers:
            note(f"The {name} has no effect, as it is not among the triggers. To use it, add the trigger {name}.")
    if "threshold" in triggers and "arrival" in triggers:
        note(
            "The threshold will seldom fire, as the plan made at each arrival covers all jobs. To plan by the "
            "threshold alone, make it the only trigger."
        )
    if settings.evaluations is not None and callable(settings.method):
        note("The number of evaluations has no effect on a method that is a function.")

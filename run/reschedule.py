"""Rescheduling as a policy: its settings, and the search that it runs inside the live shop."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..model import InputError, Objective, Plan, Problem, Step
from ..model.errors import require_count, require_number, unknown
from ..model.ticks import to_time
from ..optimize.methods import find_method
from ..optimize.search import Budget, Search
from ..rules.dispatching import rule_name
from ..sim.engines import CompiledEngine
from ..sim.numbering import NumberedProblem
from ..sim.plans import Sequencing, number_plan
from ..sim.rescheduling import Triggers
from ..sim.sampling import Seed

TRIGGERS = ("threshold", "period", "arrival", "breakdown")

_EVALUATIONS = 3_000
_SETUP, _FLOW = 0.3, 0.1  # what a tick of setup, and of any job's flow time, costs beside a tick of the objective


@dataclass(frozen=True, kw_only=True)
class Reschedule:
    """A policy that plans all waiting work anew whenever one of its `triggers` fires.

    By default `memetic` minimizes the problem's objective, from the last plan and on a budget of `evaluations`.
    With a `rule`, it is the method of Sanatizadeh, Badamchizadeh, Khanmohammadi and Ashtiani Haghighi: `pezzella`
    minimizes the makespan when a job that no plan covers has been in the shop for longer than `threshold`, and jobs
    that come later go by the rule. The trigger `period` fires every `period` time units.
    """

    rule: str | None = None
    triggers: Sequence[str] | None = None
    threshold: float = 100
    period: float | None = None
    evaluations: int | None = None

    def __post_init__(self) -> None:
        default = ("threshold",) if self.rule else ("arrival", "breakdown")
        triggers = (*default, *["period"] * (self.period is not None)) if self.triggers is None else self.triggers
        object.__setattr__(self, "triggers", tuple(triggers))
        object.__setattr__(self, "rule", None if self.rule is None else rule_name(self.rule))
        for trigger in triggers:
            if trigger not in TRIGGERS:
                raise unknown("trigger", trigger, TRIGGERS)
        require_number("the threshold", self.threshold)
        if self.period is not None:
            require_number("the rescheduling period", self.period, positive=True)
        elif "period" in triggers:
            raise InputError("the trigger 'period' needs a period")
        if self.evaluations is not None:
            require_count("the number of evaluations", self.evaluations)

    def __str__(self) -> str:
        return f"reschedule:{self.rule}" if self.rule else "reschedule"

    def _triggers(self) -> Triggers:
        chosen = self.triggers or ()
        threshold, period = (
            self.threshold if "threshold" in chosen else None,
            self.period if "period" in chosen else None,
        )
        return Triggers(threshold, period, "arrival" in chosen, "breakdown" in chosen)


class Planner:
    """The rescheduler of one run. It works on one thread and counts evaluations, not seconds, so that runs repeat."""

    def __init__(self, settings: Reschedule, seed: Seed) -> None:
        self._settings, self._rng = settings, seed.stream("rescheduling")
        self.evaluations = 0

    def __call__(self, problem: Problem, previous: Plan) -> Plan:
        published = self._settings.rule is not None
        method, options = find_method("pezzella" if published else "memetic", {})
        goal = Objective.parse("makespan") if published else _with_foresight(problem)
        numbered = NumberedProblem(replace(problem, objective=goal, routing="pooled"))
        engine, evaluations = CompiledEngine(numbered, Seed()), self._settings.evaluations
        budget = method.budget if published and not evaluations else Budget(evaluations=evaluations or _EVALUATIONS)
        start = None if published else number_plan(numbered, previous, partial=True)[0]
        with Search(engine, budget, seed=int(self._rng.integers(2**32)), workers=1, start=start) as search:
            best = method.run(search, options).best
        self.evaluations += search.evaluations
        assert isinstance(best, Sequencing)
        slots = engine.plan_slots(best)
        machines, starts = slots["machine"].tolist(), slots["setup_start"].tolist()
        tasks = [numbered.tasks[index] for index in np.argsort(slots["start"], kind="stable")]
        return Plan(
            [
                Step(
                    problem.jobs[t.job].id,
                    t.number,
                    numbered.machines[machines[t.index]].name,
                    None,
                    to_time(starts[t.index]),
                )
                for t in tasks
            ]
        )


def _with_foresight(problem: Problem) -> Objective:
    """The objective, and a little for what helps the jobs that have yet to come: less setup, and an emptier shop."""
    weights, jobs = dict(problem.goal.weights), len(problem.jobs)
    scale = max(weight / jobs if name.startswith("mean") else weight for name, weight in weights.items())
    for name, weight in (("setup-time", _SETUP * scale), ("mean-flow-time", _FLOW * scale * jobs)):
        weights[name] = weights.get(name, 0) + weight
    return replace(problem.goal, weights=weights)

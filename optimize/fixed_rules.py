"""How fixed dispatching rules do on a problem: the yardstick of every result, and the seeds of a search."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model import Phase, Policy, Problem
from ..rules.dispatching import RULES, SETUP_FIRST, read_rule
from ..sim.dispatch.compiled.priorities import encode_policies
from ..sim.engines import CompiledEngine
from ..sim.timing.tables import INFEASIBLE, Array, Sequencing

# The rules that read nothing but the job: quick to run, and so tried in pairs as well.
SIMPLE_RULES = ("FIFO", "SPT", "EDD", "MST", "CR", "MWCR", "LWKR")

# Beyond so many tasks, trying pairs of rules would take a noticeable share of a search.
_MOST_TASKS_TO_MIX_RULES = 4_000
_MOST_TASKS_TO_MIX_RULES_IN_A_PLANT = 800

# A *look* is a pair of a task and a job, since a rule whose values change looks at every waiting job for every choice.
_MOST_LOOKS = 50_000_000
_MOST_LOOKS_FOR_FORMULAS = 2_000_000  # which keeps the longer formulas to about a hundredth of a second in all
_MOST_LOOKS_IN_A_PLANT = 5_000_000  # there any rule looks at every waiting job, and each look takes longer
_LOOKS_A_SECOND_IN_A_PLANT = 12_000_000  # at the worst, when all jobs wait for one stage
_TOLERATED_SECONDS = 0.4  # beyond a time limit


class FixedRules(NamedTuple):
    value: float
    policy: Policy
    kept_slots: Array = None

    def slots(self, compiled: CompiledEngine) -> Array:
        return compiled.policy_slots(self.policy) if self.kept_slots is None else self.kept_slots


def uniform_rules(problem: Problem, names: Sequence[str] = SIMPLE_RULES) -> tuple[str, ...]:
    """Return those of the named rules, with and without `SST+`, that can differ on this shop."""
    if any(stage.sequence_dependent for stage in problem.shop.stages):
        return (*names, *(SETUP_FIRST + name for name in names))
    return tuple(name for name in names if name != "ATCS")


def fixed_policies(problem: Problem, tasks: int, is_plant: bool = False) -> list[Policy]:
    """Return each rule on all stages, and each pair of one for the stages with family setups and one for the others.

    The more `tasks` the problem has, the fewer of them.
    """
    stages = problem.shop.stages
    looks = tasks * len(problem.jobs)
    simple = [name for name in SIMPLE_RULES if looks <= _MOST_LOOKS or read_rule(name).formula_is_fixed]
    if is_plant and looks > _MOST_LOOKS_IN_A_PLANT:
        simple = ["EDD"]
    others = [name for name in RULES if name not in SIMPLE_RULES and looks <= _MOST_LOOKS_FOR_FORMULAS]
    pairs = [(name, name) for name in uniform_rules(problem, simple)]
    has_both_kinds = len({stage.sequence_dependent for stage in stages}) == 2
    if has_both_kinds and tasks <= (_MOST_TASKS_TO_MIX_RULES_IN_A_PLANT if is_plant else _MOST_TASKS_TO_MIX_RULES):
        pairs += [(first, second) for first, _ in pairs for second in simple if not first.endswith(second)]
    pairs += [(name, name) for name in uniform_rules(problem, others)]  # last, so that a tie goes to a simple rule
    return [
        Policy([Phase(0, {stage.name: with_setups if stage.sequence_dependent else without for stage in stages})])
        for with_setups, without in pairs
    ]


def rank_fixed_rules(
    compiled: CompiledEngine, run: Callable[[Any, Any], Any] = map, time_limit: float | None = None
) -> list[FixedRules]:
    """Return the fixed policies, the best first. `run` is a `map`, which may use several cores.

    If one run of a rule could take longer than the time limit, none is run. The one entry then counts as a dead end,
    and has the slots of the jobs in their given order.
    """
    numbered = compiled.numbered
    problem = numbered.problem
    policies = fixed_policies(problem, len(numbered.tasks), compiled.is_plant)
    seconds = compiled.is_plant * len(numbered.tasks) * len(problem.jobs) / _LOOKS_A_SECOND_IN_A_PLANT
    if time_limit is not None and seconds > time_limit + _TOLERATED_SECONDS:
        order = np.argsort(numbered.job_order)[compiled.tables.tasks["job"]].argsort(kind="stable")
        return [FixedRules(INFEASIBLE, policies[0], compiled.plan_slots(Sequencing.of(order)))]
    if len(policies) <= 2:  # each takes long, and so is run only once
        runs = zip(policies, run(compiled.score_with_slots, policies), strict=True)
        ranked = [FixedRules(value, policy, slots) for policy, (value, slots) in runs]
        return sorted(ranked, key=lambda rules: rules.value)
    coded, rules = encode_policies(policies, problem.shop)

    def score(rows: Array) -> Array:
        return compiled.score_policies(coded._replace(times=coded.times[rows], rules=coded.rules[rows]), rules)

    parts = np.array_split(range(len(policies)), 2 if len(policies) < 50 else 4)
    values = np.concatenate(list(run(score, parts)))
    return [FixedRules(float(values[index]), policies[index]) for index in np.argsort(values, kind="stable")]

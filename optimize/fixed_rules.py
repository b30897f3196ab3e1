"""How fixed dispatching rules do on a problem: the yardstick of every result, and the seeds of a search."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model import Phase, Policy, Problem
from ..rules.dispatching import RULES, SETUP_FIRST, read_rule
from ..sim.dispatch.compiled.priorities import encode_policies
from ..sim.engines import CompiledEngine
from ..sim.timing.tables import Array

# The rules that read nothing but the job: quick to run, and so tried in pairs as well.
SIMPLE_RULES = ("FIFO", "SPT", "EDD", "MST", "CR", "MWCR", "LWKR")

# In a shop and in a plant. Beyond this, trying pairs of rules would take a noticeable share of a search.
_MOST_TASKS_TO_MIX_RULES = 4_000, 800
# Tasks × jobs, since a rule whose values change looks at every waiting job for every choice. The second limit keeps
# the longer formulas to about a hundredth of a second in all.
_MOST_LOOKS, _MOST_LOOKS_FOR_FORMULAS = 50_000_000, 2_000_000
_MOST_LOOKS_IN_A_PLANT = 5_000_000  # there any rule looks at every waiting job, and each look takes longer


class FixedRules(NamedTuple):
    value: float
    policy: Policy
    kept_slots: Array = None

    def slots(self, compiled: CompiledEngine) -> Array:
        return compiled.policy_slots(self.policy) if self.kept_slots is None else self.kept_slots


def uniform_rules(problem: Problem, names: Sequence[str] = SIMPLE_RULES) -> tuple[str, ...]:
    """Those of the named rules, with and without `SST+`, that can differ on this shop."""
    if any(stage.sequence_dependent for stage in problem.shop.stages):
        return (*names, *(SETUP_FIRST + name for name in names))
    return tuple(name for name in names if name != "ATCS")


def fixed_policies(problem: Problem, tasks: int, is_plant: bool = False) -> list[Policy]:
    """Each rule on all stages, and each pair of one for the stages with family setups and a simple one for the others.

    The more `tasks` the problem has, the fewer of them.
    """
    stages, looks = problem.shop.stages, tasks * len(problem.jobs)
    simple = [name for name in SIMPLE_RULES if looks <= _MOST_LOOKS or read_rule(name).formula_is_fixed]
    if is_plant and looks > _MOST_LOOKS_IN_A_PLANT:
        simple = ["EDD"]
    others = [name for name in RULES if name not in SIMPLE_RULES and looks <= _MOST_LOOKS_FOR_FORMULAS]
    pairs = [(name, name) for name in uniform_rules(problem, simple)]
    if len({stage.sequence_dependent for stage in stages}) == 2 and tasks <= _MOST_TASKS_TO_MIX_RULES[is_plant]:
        pairs += [(first, second) for first, _ in pairs for second in simple if not first.endswith(second)]
    pairs += [(name, name) for name in uniform_rules(problem, others)]  # last, so that a tie goes to a simple rule
    return [Policy([Phase(0, {s.name: pair[not s.sequence_dependent] for s in stages})]) for pair in pairs]


def rank_fixed_rules(compiled: CompiledEngine, run: Callable[[Any, Any], Any] = map) -> list[FixedRules]:
    """The fixed policies, the best first."""
    problem = compiled.numbered.problem
    policies = fixed_policies(problem, len(compiled.numbered.tasks), compiled.is_plant)
    if len(policies) <= 2:  # each takes long, and so is run only once
        runs = zip(policies, run(compiled.score_with_slots, policies), strict=True)
        return sorted((FixedRules(value, policy, slots) for policy, (value, slots) in runs), key=lambda own: own.value)
    coded, rules = encode_policies(policies, problem.shop)

    def score(rows: Any) -> Any:
        return compiled.score_policies(coded._replace(times=coded.times[rows], rules=coded.rules[rows]), rules)

    values = np.concatenate(list(run(score, np.array_split(range(len(policies)), 2 if len(policies) < 50 else 4))))
    return [FixedRules(float(values[index]), policies[index]) for index in np.argsort(values, kind="stable")]

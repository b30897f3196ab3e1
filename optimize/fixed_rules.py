"""How fixed dispatching rules do on a problem: the yardstick of every result, and the seeds of a search."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..model import Baseline, Policy, Problem
from ..rules.dispatching import RULE_NAMES, RULES, SETUP_FIRST
from ..rules.policies import as_policy, describe
from ..sim.engines import CompiledEngine
from ..sim.twin.dispatching import Policies

_MOST_TASKS_TO_MIX_RULES = 4_000  # beyond this, trying pairs of rules would take a noticeable share of a search
_MOST_LOOKS = 50_000_000  # tasks × jobs: a rule that is not timeless looks at every waiting job for every choice


class FixedRules(NamedTuple):
    value: float
    policy: Policy


def uniform_rules(problem: Problem) -> tuple[str, ...]:
    """The rules that can differ on this shop."""
    return RULE_NAMES if any(stage.sequence_dependent for stage in problem.shop.stages) else tuple(RULES)


def rank_fixed_rules(twin: CompiledEngine, run: Callable[[Any, Any], Any] = map) -> list[FixedRules]:
    """Each rule on all stages, and each pair of one for the stages with family setups and one for the others."""
    problem = twin.numbered.problem
    stages, names = problem.shop.stages, uniform_rules(problem)
    if len(twin.numbered.tasks) * len(problem.jobs) > _MOST_LOOKS:
        names = tuple(name for name in names if RULES[name.removeprefix(SETUP_FIRST)].timeless)
    pairs = [(name, name) for name in names]
    if (
        len({stage.sequence_dependent for stage in stages}) == 2
        and len(twin.numbered.tasks) <= _MOST_TASKS_TO_MIX_RULES
    ):
        pairs += [(first, second) for first in names for second in RULES if not first.endswith(second)]
    choices = [{stage.name: pair[not stage.sequence_dependent] for stage in stages} for pair in pairs]
    codes = np.array([[[RULE_NAMES.index(name) for name in choice.values()]] for choice in choices], np.uint8)

    def score(part: Any) -> Any:
        return twin.score_policies(Policies(np.zeros((len(part), 1), np.int64), part), RULE_NAMES)

    values = np.concatenate(list(run(score, np.array_split(codes, 2 if len(pairs) < 50 else 4))))
    order = np.argsort(values, kind="stable")
    return [FixedRules(float(values[index]), as_policy(choices[index], problem.shop)) for index in order]


def baseline(twin: CompiledEngine, best: FixedRules) -> Baseline:
    schedule = twin.schedule(twin.policy_slots(best.policy))
    return Baseline(describe(best.policy), schedule.objective, schedule.metrics)

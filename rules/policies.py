"""Policies for a given shop, from the ways in which users name rules."""

import reprlib
from collections.abc import Mapping

from ..model import InputError, Phase, Policy, Ranking, Rule, Shop, Step
from ..model.errors import unknown
from .dispatching import RULE_NAMES, rule_name

RuleChoice = Rule | Mapping[str, Rule] | Policy

_NAMES = frozenset(RULE_NAMES)


def as_policy(choice: RuleChoice, shop: Shop) -> Policy:
    """A policy that names a valid rule for every stage, from one rule, a rule per stage or a policy."""
    stages = [stage.name for stage in shop.stages]
    if not isinstance(choice, Policy | Mapping):
        return Policy([Phase(0, dict.fromkeys(stages, _checked(choice)))])
    if isinstance(choice, Policy) and _is_tidy(choice, stages):
        return choice
    phases = []
    for time, rules in choice.phases if isinstance(choice, Policy) else [(0, choice)]:
        if not isinstance(rules, Mapping):
            raise InputError(f"a phase needs a rule for each stage, as in {{{stages[0]!r}: 'EDD'}}, not {rules!r}")
        for name in rules:
            if name not in stages:
                raise unknown("stage", name, stages)
        if missing := [name for name in stages if name not in rules]:
            raise InputError(f"no rule is given for stage {missing[0]!r}; each of {', '.join(stages)} needs one")
        phases.append(Phase(time, {name: _checked(rules[name]) for name in stages}))
    return Policy(phases)


def describe(policy: Policy) -> str:
    """A short name, such as `EDD` or `smd=SST+MST, aoi=MST`."""
    if len(policy.phases) > 1:
        return f"policy with {len(policy.phases) - 1} switching points"
    names = {
        stage: getattr(rule, "__name__", "custom rule") if callable(rule) else str(rule)
        for stage, rule in policy.phases[0].rules.items()
    }
    if len(set(names.values())) == 1:
        return next(iter(names.values()))
    return ", ".join(f"{stage}={name}" for stage, name in names.items())


def _is_tidy(policy: Policy, stages: list[str]) -> bool:
    """Whether it has just these stages and only names that are spelt our way, as most policies of a search do."""
    try:
        return all(list(rules) == stages and _NAMES.issuperset(rules.values()) for _, rules in policy.phases)
    except (TypeError, AttributeError):  # no mapping, or something in it that is no rule
        return False


def _checked(rule: Rule) -> Rule:
    if isinstance(rule, str):
        return rule_name(rule)
    if not (isinstance(rule, Ranking) or callable(rule)):
        hint = ""
        if isinstance(rule, list | tuple):
            is_plan = rule and isinstance(rule[0], Step)
            hint = "; for steps, give Plan(steps)" if is_plan else "; for an order of jobs, give Ranking(ids)"
        raise InputError(f"a rule is a name, a formula, a Ranking or a function, not {reprlib.repr(rule)}{hint}")
    return rule

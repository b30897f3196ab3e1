"""What can run a shop, from any of the ways in which users name it."""

from pathlib import Path

from ..model import InputError, Plan, Policy, Problem, Schedule
from ..rules.policies import RuleChoice, as_policy, describe
from .reschedule import Reschedule

PolicyChoice = RuleChoice | Path | Reschedule | Plan | Schedule
Control = Policy | Reschedule | Plan | Schedule


def as_control(choice: PolicyChoice, problem: Problem) -> Control:
    """Return the control that the user means, loading a policy from its file if need be."""
    if isinstance(choice, Reschedule | Plan | Schedule):
        return choice
    if isinstance(choice, str):
        name, colon, rule = choice.partition(":")
        if name.lower() == "reschedule":
            return Reschedule(rule=rule if colon else None)
    if isinstance(choice, Path) or (isinstance(choice, str) and choice.lower().endswith(".json")):
        loaded = Policy.load(choice)
        try:
            return as_policy(loaded, problem.shop)
        except InputError as error:
            raise InputError(f"{choice}: {error}") from None
    return as_policy(choice, problem.shop)


def control_name(control: Control) -> str:
    """Return the name under which results show the control."""
    if isinstance(control, Policy):
        return describe(control)
    return str(control) if isinstance(control, Reschedule) else "fixed plan"

"""What can run a shop, from any of the ways in which users name it."""

from pathlib import Path

from ..model import InputError, Plan, Policy, Problem, Ranking, Schedule
from ..model.notes import note
from ..rules.policies import RuleChoice, as_policy, describe
from .reschedule import Reschedule

PolicyChoice = RuleChoice | Path | Reschedule | Plan | Schedule
Control = Policy | Reschedule | Plan | Schedule


def as_control(choice: PolicyChoice, problem: Problem) -> Control:
    if isinstance(choice, str) and choice.lower().partition(":")[0] == "reschedule":
        return Reschedule(rule=choice.partition(":")[2] if ":" in choice else None)
    if isinstance(choice, Path) or (isinstance(choice, str) and choice.lower().endswith(".json")):
        loaded = Policy.load(choice)
        try:
            return as_policy(loaded, problem.shop)
        except InputError as error:
            raise InputError(f"{choice}: {error}") from None
    return choice if isinstance(choice, Reschedule | Plan | Schedule) else as_policy(choice, problem.shop)


def check_rankings(control: Control, problem: Problem) -> None:
    """Say if a ranking names jobs that the problem lacks. Where more jobs can arrive, it may well do so."""
    if not isinstance(control, Policy) or problem.arrivals:
        return
    rankings = {rule: None for _, rules in control.phases for rule in rules.values() if isinstance(rule, Ranking)}
    known = {job.id for job in problem.jobs} if rankings else set()
    for ranking in rankings:
        if strangers := [name for name in ranking.ids if name not in known]:
            if known and len(strangers) == len(ranking.ids):
                ours = f"its ids are like {problem.jobs[0].id!r}, not {strangers[0]!r}"
                raise InputError(f"a Ranking names none of the problem's jobs: {ours}")
            note(f"A Ranking names jobs that the problem lacks, such as {strangers[0]!r}. They are passed over.")


def control_name(control: Control) -> str:
    if isinstance(control, Policy):
        return describe(control)
    return str(control) if isinstance(control, Reschedule) else "fixed plan"

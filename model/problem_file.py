"""`problem.json`: a problem exactly as it was read, so that a result folder stands alone."""

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from .errors import InputError
from .files import FORMAT, json_text, parse_stored
from .objective import WEIGHTED_TARDINESS, Objective
from .problem import Problem

if TYPE_CHECKING:
    from pydantic import TypeAdapter


def problem_to_json(problem: Problem) -> str:
    fields = _adapter().dump_python(problem, mode="json", exclude_defaults=True, warnings=False, fallback=float)
    return json_text({"format": FORMAT, "weights_count": True, "problem": fields}, indent=None)


def problem_from_json(text: str, source: str) -> Problem:
    """Read what `problem_to_json` wrote; errors name `source`."""
    from pydantic import ValidationError

    stored = parse_stored(text, source)
    if "problem" not in stored:
        raise InputError(f"{source}: this is not a problem.json, as it has no key 'problem'")
    try:
        problem = _adapter().validate_python(stored["problem"])
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{source}: {'.'.join(map(str, first['loc'])) or 'problem'}: {first['msg']}") from None
    return problem if stored.get("weights_count") else _with_its_objective_of_1_1(problem)


def _with_its_objective_of_1_1(problem: Problem) -> Problem:
    """Migrate a file of release 1.1 or before, which lacks the key `weights_count`, so that its objective stays.

    There the default objective took no notice of weights, and the weighted tardiness none of a permitted tardiness.
    """
    if problem.goal._permitting_term != WEIGHTED_TARDINESS:
        return problem
    if problem.objective is None:
        return problem._unchecked(objective=Objective.parse("makespan+tardiness"))
    return problem._unchecked(objective=replace(problem.objective, permitted_tardiness=0))


@cache
def _adapter() -> "TypeAdapter[Problem]":
    from pydantic import TypeAdapter

    return TypeAdapter(Problem)

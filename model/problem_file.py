"""`problem.json`: a problem exactly as it was read, so that a result folder stands alone."""

from functools import cache
from typing import TYPE_CHECKING

from .errors import InputError
from .files import FORMAT, json_text, parse_stored
from .problem import Problem

if TYPE_CHECKING:
    from pydantic import TypeAdapter


def problem_to_json(problem: Problem) -> str:
    fields = _adapter().dump_python(problem, mode="json", exclude_defaults=True, warnings=False, fallback=float)
    return json_text({"format": FORMAT, "problem": fields}, indent=None)


def problem_from_json(text: str, source: str) -> Problem:
    """Read what `problem_to_json` wrote; errors name `source`."""
    from pydantic import ValidationError

    stored = parse_stored(text, source)
    if "problem" not in stored:
        raise InputError(f"{source}: this is not a problem.json, as it has no key 'problem'")
    try:
        return _adapter().validate_python(stored["problem"])
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{source}: {'.'.join(map(str, first['loc'])) or 'problem'}: {first['msg']}") from None


@cache
def _adapter() -> "TypeAdapter[Problem]":
    from pydantic import TypeAdapter

    return TypeAdapter(Problem)

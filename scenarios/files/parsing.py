"""Parses a scenario file into its keys, and explains where it departs from them."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from ...model import InputError
from ...model.files import FORMAT, read_bytes
from ...model.limits import MAX_NESTING
from ..options import Join, ReadOptions, all_errors, at, shown
from ..text import decode
from .keys import ScenarioKeys

OPEN = "?"  # what `init` drafts where it cannot know the value

_STRINGS_AND_COMMENTS = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?|#[^\n]*+",
    re.DOTALL,
)
_EXPECTED = {
    "list_type": "a list in [ ]",
    "dict_type": "a table in { }",
    "model_type": "a table in { }",
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "bool_type": "true or false",
}
_EXAMPLES = {
    "resources": 'resources = [{ name = "operators", capacity = 2 }]',
    "needs": 'needs = { setter = "setup", operators = { during = "processing", amount = 0.5 } }',
    "pin": 'pin = { machine = "oven-1", start = 300 }',
}


class ScenarioFile(NamedTuple):
    keys: ScenarioKeys
    path: Path

    @property
    def options(self) -> ReadOptions:
        """What the file says on how to read the tables that it names."""
        keys = self.keys
        products = None if keys.products is None else self.beside(keys.products)
        return ReadOptions(
            sheet=keys.sheet,
            date_order=keys.date_order,
            decimal=keys.decimal,
            encoding=keys.encoding,
            products=products,
            products_sheet=keys.products_sheet,
            times=keys.times,
            columns=keys.columns,
            joins=[Join(self.beside(join.file), join.on, join.sheet) for join in keys.joins],
        )

    def beside(self, name: str) -> Path:
        """The path of a file that this one names."""
        if not name.isprintable():
            raise InputError(f"{self.path}: the file name {shown(name)} has a control character; write paths with /")
        return self.path.parent / name.replace("\\", "/")

    def named_in_errors(self, unless: "ScenarioFile") -> AbstractContextManager[None]:
        return nullcontext() if self is unless else at(self.path)


def read_file(path: Path) -> ScenarioFile:
    return ScenarioFile(_parse_keys(decode(read_bytes(path), str(path)), str(path)), path)


def _parse_keys(text: str, place: str) -> ScenarioKeys:
    _require_shallow(text, place)
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{place}: this is not valid TOML: {error}{_hint(text, str(error))}") from None
    if table.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{place}: format {shown(table['format'])} is not format {FORMAT}; a newer Shopwright may read it"
        )
    if questions := [_question(key, text) for key in _open_keys(table)]:
        raise all_errors(place, questions)
    try:
        return ScenarioKeys.model_validate(table)
    except ValidationError as invalid:
        raise all_errors(place, [_explain(error) for error in invalid.errors()]) from None


def _open_keys(value: Any, key: str = "") -> Iterator[str]:
    """The keys that are still to be filled in. A job may have any text, and so may the words of a status."""
    if value == OPEN:
        yield key
    elif isinstance(value, dict) and key not in ("jobs", "values"):
        for name, inner in value.items():
            yield from _open_keys(inner, name)
    elif isinstance(value, list) and key not in ("jobs", "done", "open", "ignore"):
        for inner in value:
            yield from _open_keys(inner, key)


def _question(key: str, text: str) -> str:
    """With the candidates that `init` wrote behind the key."""
    found = re.search(rf'^\W*{re.escape(key)}\W*=\s*"\?"[ \t]*#(.*)', text, re.MULTILINE)
    return f'{key} is still "{OPEN}"; fill in ' + (found[1].strip()[:500] if found else "its value")


def _require_shallow(text: str, place: str) -> None:
    """The parser recurses on brackets and takes quadratic time on dotted keys, so look before it does."""
    bare = _STRINGS_AND_COMMENTS.sub("", text)
    depths = accumulate(1 if bracket[0] in "[{" else -1 for bracket in re.finditer(r"[][{}]", bare))
    if any(depth > MAX_NESTING for depth in depths) or re.search(rf"(?:\.[^.=,\n]*+){{{MAX_NESTING}}}", bare):
        raise InputError(f"{place}: its keys or lists are nested deeper than the limit of {MAX_NESTING}")


def _hint(text: str, error: str) -> str:
    found = re.search(r"at line (\d+)", error)
    if not found:
        return ""
    line = text.split("\n")[int(found[1]) - 1]
    causes = {"[“”„‘’]": "use straight quotes", "\xa0": "use plain spaces", r"\\": "write paths with /"}  # noqa: RUF001
    advice = [f"; {advice}" for pattern, advice in causes.items() if re.search(pattern, line)]
    return f", in {shown(line.strip())}{''.join(advice)}"


def _explain(error: Any) -> str:
    parts = [part for part in error["loc"] if part not in ("<short>", "<long>")]
    path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")
    if error["type"] == "missing":
        return f"{path}: this key is missing; add it"
    if error["type"] in _EXPECTED:
        example = next((f"; for example, {_EXAMPLES[part]}" for part in parts[:-3:-1] if part in _EXAMPLES), "")
        return f"{path}: must be {_EXPECTED[error['type']]}, not {shown(error['input'])}{example}"
    return f"{path or 'top level'}: {error['msg'].removeprefix('Value error, ')}"

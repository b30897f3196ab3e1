"""The keys of a scenario file and their types, and the errors for a file that departs from them."""

import re
import tomllib
from collections.abc import Callable
from datetime import date, time
from itertools import accumulate
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    ValidationError,
    model_validator,
)

from ...model import Distribution, InputError
from ...model.errors import require_number, unknown
from ...model.files import FORMAT
from ...model.limits import MAX_NESTING
from ..options import all_errors, shown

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


def _number(value: Any) -> Any:
    require_number("the value", value, signed=True)
    return value


def _name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"must be a name in quotes, not {shown(value)}")
    return str(value)


def _moment(value: Any) -> Any:
    return value if isinstance(value, str | date | time) else _number(value)


def _distribution(value: Any) -> Distribution:
    if not isinstance(value, dict):
        return Distribution("constant", {"value": value})
    if not isinstance(value.get("distribution"), str):
        raise InputError('name the distribution, as in { distribution = "exponential", mean = 30 }')
    return Distribution(value["distribution"], {key: value[key] for key in value if key != "distribution"})


def _shape(kind: type) -> Callable[[Any], str]:
    """Chooses between the short and the long form of a key, so that only the form in use reports errors."""
    return lambda value: "<long>" if isinstance(value, kind) else "<short>"


Number = Annotated[float, PlainValidator(_number)]
Name = Annotated[str, PlainValidator(_name)]
Names = Annotated[list[Name], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Moment = Annotated[float | str | date | time, PlainValidator(_moment)]
Random = Annotated[Distribution, PlainValidator(_distribution)]


class _Keys(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            if errors := [str(unknown("key", key, known)) for key in [key for key in table if key not in known][:10]]:
                raise InputError(" ".join(errors))
        return table


class WindowKeys(_Keys):
    begin: Moment = Field(alias="from")
    end: Moment = Field(alias="to")


class ShiftKeys(WindowKeys):
    days: Names | None = None


Period = Annotated[
    WindowKeys, BeforeValidator(lambda day: {"from": day, "to": day} if isinstance(day, str | date) else day)
]


class CalendarKeys(_Keys):
    shifts: list[ShiftKeys] | None = None
    period: Number | None = None
    holidays: list[Period] = []
    maintenance: list[Period] = []
    outages: list[Period] = []


class MachineKeys(_Keys):
    name: Name
    speed: Number = 1
    calendar: CalendarKeys | None = None


class SetupKeys(_Keys):
    minor: Number | None = None
    major: Number | None = None
    matrix: dict[str, dict[str, Number]] | None = None
    initial: dict[str, Number] = {}
    file: str | None = None
    sheet: Name | None = None


NamedMachine = Annotated[MachineKeys, BeforeValidator(lambda name: {"name": name} if isinstance(name, str) else name)]


class StageKeys(_Keys):
    name: Name
    machines: Annotated[
        Annotated[int, Tag("<short>")] | Annotated[list[NamedMachine], Tag("<long>")], Discriminator(_shape(list))
    ] = 1
    setup: Annotated[
        Annotated[Number, Tag("<short>")] | Annotated[SetupKeys, Tag("<long>")], Discriminator(_shape(dict))
    ] = 0
    setup_timing: str = "after-lag"
    carts_per_family: int | None = None
    calendar: CalendarKeys | None = None


class OperationKeys(_Keys):
    on: Names = []
    time: Number | None = None
    times: dict[str, Number] = {}
    lag: Number = 0


class JobKeys(_Keys):
    id: Name
    operations: list[OperationKeys]
    release: Moment = 0
    due: Moment | None = None
    weight: Number = 1
    family: Name | None = None


class JobTypeKeys(_Keys):
    route: list[dict[str, Random]]
    share: Number = 1
    families: dict[str, Number] = {}
    weight: Number = 1
    size: Random | None = None
    lags: list[Number] = []
    shuffle: bool = False


class ArrivalsKeys(_Keys):
    jobs: int
    mix: list[JobTypeKeys]
    rate: Number | None = None
    utilization: Number | None = None
    interarrival: Random | None = None
    due_factor: Number | None = None
    due_allowance: Number | None = None
    name: Name = "J"


class VariationKeys(_Keys):
    factor: Random
    on: Names = []


class BreakdownsKeys(_Keys):
    uptime: Random
    repair: Random
    on: Names = []


class ScenarioKeys(_Keys):
    format: int = FORMAT
    name: Name | None = None
    time_unit: str = "min"
    start: Moment | None = None
    objective: str | None = None
    permitted_tardiness: Number = 0
    routing: str = "pooled"
    shop: str | None = None
    stages: list[StageKeys] = []
    calendar: CalendarKeys | None = None
    jobs: list[JobKeys] = []
    orders: str | None = None
    sheet: Name | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    columns: dict[str, Names] = {}
    arrivals: list[ArrivalsKeys] = []
    variations: list[VariationKeys] = []
    breakdowns: list[BreakdownsKeys] = []


def parse_keys(text: str, place: str) -> ScenarioKeys:
    _require_shallow(text, place)
    try:
        table = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{place}: this is not valid TOML: {error}{_hint(text, str(error))}") from None
    if table.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{place}: format {shown(table['format'])} is not format {FORMAT}; a newer Shopwright may read it"
        )
    try:
        return ScenarioKeys.model_validate(table)
    except ValidationError as invalid:
        raise all_errors(place, [_explain(error) for error in invalid.errors()]) from None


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
        return f"{path}: must be {_EXPECTED[error['type']]}, not {shown(error['input'])}"
    return f"{path or 'top level'}: {error['msg'].removeprefix('Value error, ')}"

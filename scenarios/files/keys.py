"""The keys of a scenario file and their types."""

from collections.abc import Callable, Collection
from datetime import date, time
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, PlainValidator, Tag, model_validator

from ...model import InputError
from ...model.errors import require_number, unknown
from ...model.files import FORMAT
from ...model.shop import FORBIDDEN
from ..options import shown


def _number(value: Any) -> Any:
    require_number("the value", value, signed=True)
    return value


def _name(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"must be a name in quotes, not {shown(value)}")
    return str(value)


def _moment(value: Any) -> Any:
    return value if isinstance(value, str | date | time) else _number(value)


def _changeover(value: Any) -> Any:
    if isinstance(value, str) and value != FORBIDDEN:
        raise InputError(f'must be a number or "{FORBIDDEN}", not {shown(value)}')
    return value if value == FORBIDDEN else _number(value)


def _distribution(value: Any) -> Any:
    return value if isinstance(value, dict) else _number(value)


def _shape(kind: type) -> Callable[[Any], str]:
    """Chooses between the short and the long form of a key, so that only the form in use reports errors."""
    return lambda value: "<long>" if isinstance(value, kind) else "<short>"


Number = Annotated[float, PlainValidator(_number)]
Name = Annotated[str, PlainValidator(_name)]
Names = Annotated[list[Name], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Moment = Annotated[float | str | date | time, PlainValidator(_moment)]
Changeover = Annotated[Any, PlainValidator(_changeover)]
Random = Annotated[float | dict[str, Any], PlainValidator(_distribution)]


def _stray(key: str, known: Collection[str]) -> str:
    """In TOML, all that stands below a [table] belongs to it."""
    advice = f" If {key} is meant for the whole scenario, move it above the first [table] or [[table]]."
    return str(unknown("key", key, known)) + (advice if key in ScenarioKeys.model_fields else "")


class _Keys(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            if errors := [_stray(key, known) for key in [key for key in table if key not in known][:10]]:
                raise InputError(" ".join(errors))
        return table

    def given(self, but: Collection[str] = ()) -> dict[str, Any]:
        """The keys that stand in the file, as arguments for the model's class, whose fields have the same names."""
        return {key: getattr(self, key) for key in self.model_fields_set if key not in but}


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


class ResourceKeys(_Keys):
    name: Name
    capacity: Number = 1
    calendar: CalendarKeys | None = None


class NeedKeys(_Keys):
    during: str = "processing"
    amount: Number = 1


class SetupKeys(_Keys):
    minor: Number | None = None
    major: Number | None = None
    matrix: dict[str, dict[str, Changeover]] | None = None
    initial: dict[str, Changeover] = {}
    file: str | None = None
    sheet: Name | None = None
    columns: dict[str, Any] = {}


class TableKeys(_Keys):
    file: str
    sheet: Name | None = None


class JoinKeys(TableKeys):
    on: Name


class MachineListKeys(TableKeys):
    columns: dict[str, Any] = {}


def _or_just(key: str) -> BeforeValidator:
    """Text stands for a table with this one key."""
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str) else value)


Needs = dict[str, Annotated[NeedKeys, _or_just("during")]]
Setup = Annotated[Annotated[Number, Tag("<short>")] | Annotated[SetupKeys, Tag("<long>")], Discriminator(_shape(dict))]


class MachineKeys(_Keys):
    name: Name
    speed: Number = 1
    calendar: CalendarKeys | None = None
    setup: Setup | None = None
    mounted: Name | None = None
    needs: Needs = {}


class StageKeys(_Keys):
    name: Name
    machines: Annotated[
        Annotated[int, Tag("<short>")] | Annotated[list[Annotated[MachineKeys, _or_just("name")]], Tag("<long>")],
        Discriminator(_shape(list)),
    ] = 1
    setup: Setup = 0
    setup_timing: str = "after-lag"
    carts_per_family: int | None = None
    calendar: CalendarKeys | None = None
    needs: Needs = {}
    blocking: bool = False
    interruptible: bool = True
    buffer: int | None = None


class PinKeys(_Keys):
    machine: Name | None = None
    start: Moment | None = None


class OperationKeys(_Keys):
    on: Names = []
    time: Number | None = None
    times: dict[str, Number] = {}
    lag: Number = 0
    time_per_unit: Number = 0
    family: Name | None = None
    setup: Number = 0
    release: Moment = 0
    max_lag: Number | None = None
    needs: Needs | None = None
    interruptible: bool | None = None
    pin: PinKeys | None = None
    inspection: str | None = None
    step: Name | None = None
    attributes: dict[str, Any] | None = None


class JobKeys(_Keys):
    id: Name
    operations: list[OperationKeys]
    release: Moment = 0
    due: Moment | None = None
    weight: Number = 1
    family: Name | None = None
    quantity: Number = 1
    after: Names = []
    attributes: dict[str, Any] | None = None


class JobTypeKeys(_Keys):
    route: list[dict[str, Random]]
    share: Number = 1
    families: dict[str, Number] = {}
    weight: Number = 1
    size: Random | None = None
    lags: list[Number] = []
    shuffle: bool = False
    independent: bool = False


class RateKeys(ShiftKeys):
    rate: Number


class ArrivalsKeys(_Keys):
    jobs: int | None = None
    mix: list[JobTypeKeys]
    rate: Number | None = None
    utilization: Number | None = None
    interarrival: Random | None = None
    due_factor: Number | None = None
    due_allowance: Number | None = None
    name: Name = "J"
    rates: list[RateKeys] = []
    period: Number | None = None
    calendar: CalendarKeys | None = None
    batch: Random | None = None


class VariationKeys(_Keys):
    factor: Random
    on: Names = []
    of: str = "processing"


class BreakdownsKeys(_Keys):
    uptime: Random
    repair: Random
    on: Names = []
    counts: str = "clock"
    needs: Name | None = None


class InspectionKeys(_Keys):
    on: Names
    fail: Number
    back_to: Name | None = None


class ScenarioKeys(_Keys):
    format: int = FORMAT
    name: Name | None = None
    time_unit: str = "min"
    start: Moment | None = None
    objective: str | None = None
    permitted_tardiness: Number = 0
    routing: str = "pooled"
    shop: str | None = None
    stages: Annotated[
        Annotated[list[StageKeys], Tag("<short>")] | Annotated[MachineListKeys, Tag("<long>")],
        Discriminator(_shape(dict)),
    ] = []
    calendar: CalendarKeys | None = None
    resources: list[ResourceKeys] = []
    jobs: list[JobKeys] = []
    orders: str | None = None
    sheet: Name | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    products: str | None = None
    products_sheet: Name | None = None
    joins: list[JoinKeys] = []
    times: str | None = None
    columns: dict[str, Any] = {}  # checked by the reader of order tables
    arrivals: list[ArrivalsKeys] = []
    variations: list[VariationKeys] = []
    breakdowns: list[BreakdownsKeys] = []
    inspections: list[InspectionKeys] = []
    until: Moment | None = None
    wip_limit: int | None = None

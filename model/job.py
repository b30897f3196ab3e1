"""Jobs and their operations, before and after they are given a machine and a time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from .errors import InputError, built, names_of, require_flag, require_number, unknown
from .plain_numbers import are_plain, make_plain
from .resource import Needs, as_needs

INSPECTIONS = ("passed", "failed")

Attributes = Mapping[str, str | int | float]  # the user's own names and values, on which no plan depends


@dataclass(frozen=True, slots=True)
class Pin:
    """What is fixed about an operation: its `machine`, the `start` of its processing, or both."""

    machine: str | None = None
    start: float | None = None

    def __post_init__(self) -> None:
        make_plain(self)
        if self.machine is None and self.start is None:
            raise InputError("a pin needs a machine, a start or both")
        if self.start is not None:
            require_number("the start of a pin", self.start)


@dataclass(frozen=True, slots=True)
class Operation:
    """One step of a job.

    `times` maps each stage or machine that can do it to its time there at speed 1; a machine's own entry overrides
    its stage's. `time_per_unit` is added for each of the job's `quantity`. `lag` is the least time between its end and
    the start of the job's next operation, and `max_lag` the most until that one takes the job.

    `family` replaces the job's, `setup` is added to the machine's, and `release` is when its material comes. `needs`
    and `interruptible` replace those of its machine and stage. In the result of a run, `inspection` says whether it
    has `passed` or `failed` one, and `setup_factor` how many times as long as expected its setup took.

    `step` is its number or name in the user's own system, by which the floor reports it. `attributes` are the user's
    own names and values.
    """

    times: Mapping[str, float]
    lag: float = 0
    time_per_unit: float = 0
    family: str | None = None
    setup: float = 0
    release: float = 0
    max_lag: float | None = None
    needs: Needs | None = None
    interruptible: bool | None = None
    pin: Pin | None = None
    inspection: str | None = None
    setup_factor: float = 1
    step: str | None = field(default=None, compare=False)
    attributes: Attributes | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.times, (dict, Mapping)) or not self.times:
            raise InputError("an operation needs a time on at least one stage or machine")
        terms = self.lag, self.time_per_unit, self.setup, self.release, self.max_lag
        if not are_plain((*self.times.values(), *terms, self.setup_factor, self.interruptible)):
            make_plain(self)
        for place, time in self.times.items():
            require_number(f"the time on {place!r}", time, positive=not self.time_per_unit)
        # Most operations have none of the rest, and a long run makes a million of them.
        is_plain = terms == (0, 0, 0, 0, None)
        for name in () if is_plain else ("lag", "time_per_unit", "setup", "release", "max_lag"):
            if (value := getattr(self, name)) != 0 and (value is not None or name != "max_lag"):
                require_number("a lag" if name == "lag" else f"an operation's {name}", value)
        if self.setup_factor != 1:
            require_number("an operation's setup_factor", self.setup_factor)
        if self.interruptible is not None:
            require_flag("an operation's interruptible", self.interruptible)
            object.__setattr__(self, "interruptible", bool(self.interruptible))
        if self.family is not None:
            _require_family("an operation", self.family)
        if self.needs is not None:
            object.__setattr__(self, "needs", as_needs(self.needs) or None)
        if self.pin is not None:
            object.__setattr__(self, "pin", built(Pin, self.pin))
        if self.inspection is not None and self.inspection not in INSPECTIONS:
            raise unknown("outcome of an inspection", self.inspection, INSPECTIONS)
        if self.step is not None:
            object.__setattr__(self, "step", str(self.step))
        if self.attributes is not None:
            object.__setattr__(self, "attributes", _as_attributes(self.attributes))

    @property
    def _has_terms(self) -> bool:
        """Whether its timing hangs on more than its times, its lag and its family."""
        is_set = self.max_lag is not None or self.interruptible is not None or self.setup_factor != 1
        return bool(is_set or self.needs or self.pin or self.setup or self.release)


@dataclass(frozen=True, slots=True)
class Job:
    """An order: operations that run one after another. A job without a family is a family of its own.

    `after` names the jobs that must end first: their last operations are the predecessors of its first one.
    `attributes` are the user's own names and values, such as the customer.
    """

    id: str
    operations: Sequence[Operation]
    release: float = 0
    due: float | None = None
    weight: float = 1
    family: str | None = None
    quantity: float = 1
    after: Sequence[str] = ()
    attributes: Attributes | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if not are_plain((self.id, self.release, self.due, self.weight, self.family, self.quantity)):
            make_plain(self)
        object.__setattr__(self, "operations", tuple(self.operations))
        object.__setattr__(self, "after", tuple(dict.fromkeys(names_of(self.after))) if self.after else ())
        if not self.operations:
            raise InputError(f"job {self.id!r} has no operation; give it a time on at least one stage")
        require_number(f"the release of job {self.id!r}", self.release)
        require_number(f"the weight of job {self.id!r}", self.weight)
        require_number(f"the quantity of job {self.id!r}", self.quantity, positive=True)
        if self.due is not None:
            require_number(f"the due date of job {self.id!r}", self.due, signed=True)
        if self.family is not None:
            _require_family(f"job {self.id!r}", self.family)
        if self.attributes is not None:
            object.__setattr__(self, "attributes", _as_attributes(self.attributes))

    def _family_at(self, number: int) -> str | None:
        """The family of the operation with this number, counted from 1."""
        return self.operations[number - 1].family or self.family


def _require_family(owner: str, family: object) -> None:
    if not (isinstance(family, str) and family):
        raise InputError(f"the family of {owner} must be text that is not empty, not {family!r}")


def _as_attributes(attributes: Attributes) -> Attributes | None:
    """A copy that can be stored: each value is text or one of Python's own numbers."""
    if not isinstance(attributes, dict | Mapping):
        raise InputError(f'attributes go by name, such as {{"Customer": "Acme"}}, not {attributes!r}')
    plain = {}
    for name, given in attributes.items():
        value = given.item() if hasattr(given, "item") else given  # NumPy's numbers
        is_number = isinstance(value, int | float) and math.isfinite(value)
        if not isinstance(name, str) or not (isinstance(value, str) or is_number):
            raise InputError(f"an attribute has a name, and text or a number as its value, not {name!r}: {given!r}")
        plain[name] = value
    return plain or None


class ScheduledOperation(NamedTuple):
    """Where and when an operation runs. `operation` counts from 1 within the job."""

    job: str
    operation: int
    stage: str
    machine: str
    family: str | None
    setup_start: float
    setup_end: float
    start: float
    end: float


class Family(NamedTuple):
    """A family as setups and carts see it: `own` marks the family of a single job, whose id is then the `name`."""

    name: str
    own: bool = False


def family_of(job_id: str, family: str | None) -> Family:
    return Family(job_id, own=True) if family is None else Family(family)

"""Pools of whatever an operation holds besides its machine: operators, setters, tools, mechanics."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .calendar import Calendar
from .errors import InputError, built, require_number, unknown
from .plain_numbers import make_plain

DURINGS = ("setup", "processing", "both")


@dataclass(frozen=True)
class Resource:
    """A pool, of which at most `capacity` is held at any instant. Without a `calendar` it is always there."""

    name: str
    capacity: float = 1
    calendar: Calendar | None = None

    def __post_init__(self) -> None:
        make_plain(self)
        require_number(f"the capacity of pool {self.name!r}", self.capacity, positive=True)
        object.__setattr__(self, "calendar", self.calendar and built(Calendar, self.calendar))


@dataclass(frozen=True)
class Need:
    """An `amount` of a pool, held `during` the `setup`, the `processing`, or `both`: from the setup's start to the end.

    Work pauses while the pool is off, and keeps its units meanwhile. A setup of no length needs nothing.
    """

    during: str
    amount: float = 1

    def __post_init__(self) -> None:
        make_plain(self)
        if self.during not in DURINGS:
            raise unknown("time of a need", self.during, DURINGS)
        require_number("the amount of a need", self.amount)


Needs = Mapping[str, Need | str | Mapping[str, Any]]  # by pool; text is the `during` of one unit


def as_needs(needs: Needs | None) -> dict[str, Need]:
    """Each need as a `Need`, from any of the ways to write it."""
    if not isinstance(needs, Mapping | None):
        raise InputError(f'needs go by pool, such as {{"operators": "processing"}}, not {needs!r}')

    def one(need: Need | str | Mapping[str, Any]) -> Need:
        if isinstance(need, str):
            return Need(need)
        return built(Need, {"during": "processing", **need} if isinstance(need, Mapping) else need)

    return {pool: one(need) for pool, need in (needs or {}).items()}

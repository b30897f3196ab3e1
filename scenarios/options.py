"""The options that settle what a file leaves ambiguous, and the way readers name places and values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..model.errors import InputError, unknown
from ..model.errors import at as at


@dataclass(frozen=True)
class ReadOptions:
    """Each option that is None is worked out from the file. `products` is the table of routings."""

    sheet: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    products: Path | None = None
    products_sheet: str | None = None
    times: str | None = None

    def __post_init__(self) -> None:
        for option, sheet in (("--sheet", self.sheet), ("--products-sheet", self.products_sheet)):
            if sheet is not None and not isinstance(sheet, str):
                raise InputError(f"{option} must be a sheet's name, not {sheet!r}")
        if self.times not in (None, "per-unit", "per-order"):
            raise unknown("--times", self.times, ["per-unit", "per-order"])
        if self.date_order not in (None, "dmy", "mdy"):
            raise unknown("--date-order", self.date_order, ["dmy", "mdy"])
        if self.decimal not in (None, "point", "comma"):
            raise unknown("--decimal", self.decimal, ["point", "comma"])

    @property
    def for_orders(self) -> tuple[object, ...]:
        """The options that only an order table can use."""
        return self.products, self.products_sheet, self.times

    def over(self, defaults: "ReadOptions") -> "ReadOptions":
        """These options, with `defaults` for those that are not given."""
        if self.products is not None:  # a sheet goes with its own file
            defaults = replace(defaults, products_sheet=None)
        return ReadOptions(**{key: value or getattr(defaults, key) for key, value in vars(self).items()})


def shown(value: object) -> str:
    """A value as a message quotes it: briefly, and with nothing that a terminal would act on."""
    text = repr(value) if isinstance(value, str | list | dict) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def some(items: Sequence[object], most: int = 10) -> str:
    """A list as a message gives it."""
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def all_errors(place: str, errors: list[str], count: int | None = None) -> InputError:
    """One error that lists the faults of a file: all `count` of them, up to a screenful or two."""
    count = count or len(errors)
    if count == 1:
        return InputError(f"{place}, {errors[0]}")
    lines = errors[:100] + ([f"and {count - 100:,} more"] if count > 100 else [])
    return InputError(f"{place} has {count:,} errors:\n  " + "\n  ".join(lines))

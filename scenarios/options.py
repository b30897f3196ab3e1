"""The settings that say how tables are read, and the way readers name places and values."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..model.errors import InputError, unknown
from ..model.errors import at as at
from ..model.export_format import ExportFormat, StoredTable

Source = Path | StoredTable  # a file, or the copy of a table that a result keeps
Columns = Mapping[str, Any]  # a scenario's [columns]

CHOICES = {"times": ("per-unit", "per-order"), "date_order": ("dmy", "mdy", "ymd"), "decimal": ("point", "comma")}
KEPT_OPTIONS = (*CHOICES, "encoding")  # those that hold for further orders too


class Join(NamedTuple):
    """A further table, whose columns are added to the rows with the same value under the header `on`."""

    source: Source
    on: str
    sheet: str | None = None


@dataclass(frozen=True)
class ReadOptions:
    """Each option that is None is worked out from the file. `products` is the table of routings.

    `earlier` is set when further orders are read for a plan: it is how the plan's own orders were read.
    """

    sheet: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    products: Source | None = None
    products_sheet: str | None = None
    times: str | None = None
    columns: Columns = field(default_factory=dict)
    joins: Sequence[Join] = ()
    earlier: ExportFormat | None = None

    def __post_init__(self) -> None:
        for option, sheet in (("--sheet", self.sheet), ("--products-sheet", self.products_sheet)):
            if sheet is not None and not isinstance(sheet, str):
                raise InputError(f"{option} must be a sheet's name, not {sheet!r}")
        for name, choices in CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown(f"--{name.replace('_', '-')}", getattr(self, name), choices)
        if not isinstance(self.columns, Mapping):
            raise InputError(f'columns go by name, such as {{"due": "Ship by"}}, not {shown(self.columns)}')

    @classmethod
    def like(cls, earlier: ExportFormat) -> "ReadOptions":
        """The options with which further orders are read as those of a plan were."""
        joins = [Join(table, table.on or "") for table in earlier.joins]
        kept: dict[str, Any] = {name: earlier.options.get(name) for name in KEPT_OPTIONS}
        return cls(**kept, products=earlier.routings, columns=earlier.columns, joins=joins, earlier=earlier)

    @property
    def for_orders(self) -> tuple[object, ...]:
        """The options that only an order table can use."""
        return self.products, self.products_sheet, self.times, self.columns, tuple(self.joins)

    def over(self, defaults: "ReadOptions") -> "ReadOptions":
        """These options, with `defaults` for those that are not given."""
        if self.products is not None:  # a sheet goes with its own file
            defaults = replace(defaults, products_sheet=None)
        given: dict[str, Any] = {each.name: value for each in fields(self) if (value := getattr(self, each.name))}
        given["columns"] = {**defaults.columns, **self.columns}
        return replace(defaults, **given)

    def for_table(self, sheet: str | None, columns: Columns | None = None) -> "ReadOptions":
        """The options for a table that is no order table, such as one of changeovers."""
        return ReadOptions(sheet, self.date_order, self.decimal, self.encoding, columns=columns or {})


def as_path(name: object, what: str) -> Path:
    if not isinstance(name, str | os.PathLike) or "\0" in str(name):
        raise InputError(f"{what} must be the name of a file, not {shown(name)}")
    return Path(name)


def shown(value: object) -> str:
    """A value as a message quotes it: briefly, and with nothing that a terminal would act on."""
    text = repr(value) if isinstance(value, str | list | dict) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def some(items: Sequence[object], most: int = 10) -> str:
    """A list as a message gives it."""
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def quoted(items: Sequence[object], most: int = 10) -> str:
    """A list of names as a message gives it."""
    return some([*map(shown, items[:most]), *items[most:]], most)


def all_errors(place: str, errors: list[str], count: int | None = None) -> InputError:
    """One error that lists the faults of a file: all `count` of them, up to a screenful or two."""
    count = count or len(errors)
    if count == 1:
        return InputError(f"{place}, {errors[0]}")
    lines = errors[:100] + ([f"and {count - 100:,} more"] if count > 100 else [])
    return InputError(f"{place} has {count:,} errors:\n  " + "\n  ".join(lines))

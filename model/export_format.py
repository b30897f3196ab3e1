"""How a problem's orders were read. A result keeps it, so that further orders are read in the same way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class StoredTable:
    """The columns of a table that were used or named, under their header.

    `separator` is that of a text file, which tells how it writes numbers. A joined table has the header `on`.
    """

    name: str
    rows: Sequence[Sequence[str | int | float]] = field(repr=False)
    separator: str = ","
    on: str | None = None


@dataclass(frozen=True)
class ExportFormat:
    """`options` are those of `load` that were given, such as `times`, and `columns` is the scenario's [columns].

    `habits` are the `date_order` and the `decimal` that the export proved to have, and `units` what its headers, a row
    of units or a title said of its times. `meanings` has the file, the column and the meaning of each column.
    `unread_priority` says how to use a column of priorities that gave no weights.
    """

    options: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, Any] = field(default_factory=dict)
    routings: StoredTable | None = None
    joins: Sequence[StoredTable] = ()
    habits: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    meanings: Sequence[tuple[str, str, str]] = ()
    unread_priority: str | None = None

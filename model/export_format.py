"""How a problem's orders were read. A result keeps it, so that further orders are read in the same way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class StoredTable:
    """The columns of a table that were used or named. The first row is the header.

    `separator` is that of a text file, which tells how it writes numbers. A joined table has the header `on`.
    """

    name: str
    rows: Sequence[Sequence[str | int | float]]
    separator: str | None = None
    on: str | None = None


@dataclass(frozen=True)
class ExportFormat:
    """`options` are those of `load`, such as `times`, and `columns` is the scenario's [columns]."""

    options: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, Any] = field(default_factory=dict)
    routings: StoredTable | None = None
    joins: Sequence[StoredTable] = ()

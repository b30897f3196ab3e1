"""Copies what was used of a table, for a result to keep."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

from ...model.export_format import StoredTable
from .column import Column
from .sheets import Cell, Unreadable, cell_text
from .table import Table
from .titles import unit_in_titles
from .values import seconds_in


def stored(table: Table, used: Collection[Column], on: str | None = None) -> StoredTable:
    """All rows of the table, as it was found, with those of its columns that are `used`."""
    positions = {column.position for column in used if column.sheet is table.sheet}
    columns = [column for column in table.columns if column.sheet is table.sheet and column.position in positions]
    columns = [column for column in columns if column.position is not None]
    measure, is_sure = unit_in_titles(table.titles)
    rows: list[list[str | int | float]] = [[f"Times in {measure.written()}"]] if is_sure else []
    rows.append([column.header for column in columns])
    if any(column.unit_below for column in columns):
        rows.append([column.unit_below for column in columns])
    cells = [list(map({cell: _plain(cell) for cell in set(c.as_found)}.get, c.as_found)) for c in columns]
    rows += map(list, zip(*cells, strict=True))
    return StoredTable(Path(table.sheet.file).name, rows, table.sheet.delimiter or ",", on)


def _plain(cell: Cell) -> str | int | float:
    """The cell as text or a number that is read alike."""
    if isinstance(cell, Unreadable):
        return "#N/A"
    if isinstance(cell, str | int | float) and not isinstance(cell, bool):
        return cell
    if (seconds := seconds_in(cell)) is not None:
        return f"{cell_text(float(seconds))} s"
    return cell.isoformat() if isinstance(cell, date) else cell_text(cell)

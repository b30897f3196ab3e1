"""Copies what was used of a table, for a result to keep."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

from ...model.export_format import StoredTable
from .column import Column
from .measures import UNSAID, Measure, split_measure
from .sheets import Cell, Unreadable, cell_text
from .table import Table
from .titles import unit_in_titles
from .values import seconds_in


def stored(table: Table, used: Collection[Column], on: str | None = None) -> StoredTable:
    """All rows of the table, as it was found, with those of its columns that are `used`."""
    positions = {column.position for column in used if column.sheet is table.sheet}
    columns = [column for column in table.as_found if column.position in positions]
    unit, is_sure = unit_in_titles(table.titles)
    rows: list[list[str | int | float]] = [[f"Times in {unit}"]] if is_sure else []
    rows.append([_header(column) for column in columns])
    plain = [{cell: _plain(cell) for cell in set(column.cells)} for column in columns]
    rows += map(list, zip(*(map(own.__getitem__, c.cells) for c, own in zip(columns, plain, strict=True)), strict=True))
    return StoredTable(Path(table.sheet.file).name, rows, table.sheet.delimiter or ",", on)


def _header(column: Column) -> str:
    """With the unit that a row under it gave."""
    if column.measure == UNSAID:
        return column.header
    stem, own = split_measure(column.header)
    return f"{stem} ({_written(column.measure.over(own))})"


def _written(measure: Measure) -> str:
    unit = measure.unit or ""
    if measure.is_rate:
        return f"pcs/{unit}"
    if measure.is_clock:
        unit = "h:mm" if unit == "h" else "mm:ss"
    fraction = "" if measure.scale == 1 else f"1/{round(1 / measure.scale)} "
    per = "" if measure.per is None else f"/{measure.per:.0f} pcs" if measure.per else "/order"
    return fraction + unit + per


def _plain(cell: Cell) -> str | int | float:
    """The cell as text or a number that is read alike."""
    if isinstance(cell, Unreadable):
        return "#N/A"
    if isinstance(cell, str | int | float) and not isinstance(cell, bool):
        return cell
    if (seconds := seconds_in(cell)) is not None:
        return f"{cell_text(float(seconds))} s"
    return cell.isoformat() if isinstance(cell, date) else cell_text(cell)

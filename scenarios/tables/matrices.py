"""Reads a setup matrix from a sheet or a CSV file, as a grid or with a row per pair of families."""

from collections.abc import Sequence
from pathlib import Path

from ...model import InputError, SetupMatrix
from ...model.errors import require_count
from ...model.limits import MAX_MATRIX_FAMILIES
from ..options import ReadOptions, at, shown
from .headers import Column, Vocabulary, key
from .sheets import HEADER_ROWS, Cell, Sheet, read_sheet
from .table import Table

_PAIRS = Vocabulary(
    {
        "from": ["previous", "from family", "previous family"],
        "to": ["next", "to family", "next family"],
        "time": ["setup", "setup time", "changeover", "changeover time", "duration"],
    }
)
_INITIAL = ("initial", "start", "none", "empty")

Entry = tuple[int, str | None, str, float]  # the row's index, the previous family, the next one, and the time


def read_matrix(path: Path, time_unit: str, options: ReadOptions) -> SetupMatrix:
    """In a grid, rows are the previous family and columns the next. The family `initial` is a machine's first state."""
    sheet = read_sheet(path, options, _filled)
    in_pairs = any(_PAIRS.likeness(row.cells) == 3 for row in sheet.rows[:HEADER_ROWS])
    table, entries = (_pairs if in_pairs else _grid)(sheet, time_unit, options)
    families = {following for _, _, following, _ in entries}
    matrix: dict[str, dict[str, float]] = {}
    initial: dict[str, float] = {}
    for index, previous, following, time in entries:
        is_initial = previous is None or (previous not in families and key(previous) in _INITIAL)
        row = initial if is_initial else matrix.setdefault(previous or "", {})
        if following in row:
            table.fault(
                index, None, f"the setup from {shown(previous or 'initial')} to {shown(following)} is given twice"
            )
        row[following] = time
    table.finish()
    if not entries:
        raise InputError(
            f"{sheet.place} has no setup times; put the next families in a header and the previous at left"
        )
    with at(sheet.place):
        return SetupMatrix(matrix, initial)


def _filled(cells: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _pairs(sheet: Sheet, time_unit: str, options: ReadOptions) -> tuple[Table, list[Entry]]:
    table = Table.find(sheet, _PAIRS, options, time_unit)
    table.accept_header([])
    previous, following, time = (table.columns[field] for field in _PAIRS.fields)
    table.numeric = [time]
    table.require(following, "the next family")
    table.require(time, "the setup time")
    rows = enumerate(zip(table.texts(previous), table.texts(following), table.durations(time), strict=True))
    return table, [(index, a, b, time) for index, (a, b, time) in rows if b is not None and time is not None]


def _grid(sheet: Sheet, time_unit: str, options: ReadOptions) -> tuple[Table, list[Entry]]:
    early = sheet.rows[:HEADER_ROWS]
    widest = max(_filled(row.cells) for row in early)
    header = next(row for row in early if _filled(row.cells) >= widest - 1)  # its corner may be empty
    table = Table(sheet, header, options, time_unit)
    left = min((next(i for i, cell in enumerate(row.cells) if cell != "") for row in table.rows), default=0)
    table.numeric = [Column(i, table.text(cell)) for i, cell in enumerate(header.cells) if i > left and cell != ""]
    with at(sheet.place):
        require_count("the number of families in a setup matrix", len(table.numeric), 0, MAX_MATRIX_FAMILIES)
        require_count("the number of rows in a setup matrix", len(table.rows), 0, MAX_MATRIX_FAMILIES + 1)
    table.accept_header([])
    labels = Column(left, "previous family")
    table.require(labels, "the previous family, or `initial`")
    families = table.texts(labels)
    return table, [
        (index, families[index], column.header, time)
        for column in table.numeric
        for index, time in enumerate(table.durations(column))
        if time is not None and families[index] is not None
    ]

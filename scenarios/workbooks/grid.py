"""Collects the cells of a sheet, whatever its format, within the limits on size."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ...model import InputError
from ...model.limits import MAX_CELLS, MAX_ROWS

Address = tuple[int, int]  # a row and a column, counted from 0

_NUMBER_AS_TEXT = re.compile(r"\s*[-+]?\d[\d\s.,:']*+[^\W\d]{0,3}\.?\s*")  # with a short unit, if any


class Grid:
    """Rows and columns count from 0. `room` is the number of cells that the workbook may still have."""

    def __init__(self, place: str, room: int) -> None:
        self.hidden_rows: set[int] = set()
        self.merged: list[tuple[range, range]] = []  # the rows and the columns of each merged cell
        self._place = place
        self._room = room
        self._lines: dict[int, list[Any]] = {}
        self._rows = range(0)
        self._width = 0

    @property
    def size(self) -> int:
        return len(self._rows) * self._width

    def put(self, row: int, column: int, value: Any) -> None:
        if value is None or value == "":
            return
        if row not in self._rows or column >= self._width:
            self._grow(row, column)
        line = self._lines.setdefault(row, [])
        if column >= len(line):
            line += [""] * (self._width - len(line))
        line[column] = value

    def unmerge(self) -> list[Address]:
        """Give each row of a merged cell its value. Return where a number is merged over columns, row by row."""
        spread = []
        filled = 0
        for rows, columns in self.merged:
            column = columns.start
            line = self._lines.get(rows.start, [])
            if column >= len(line) or line[column] == "":
                continue
            value = line[column]
            is_number = not isinstance(value, str) or _NUMBER_AS_TEXT.fullmatch(value)
            for row in range(rows.start, min(rows.stop, self._rows.stop)):
                self.put(row, column, value)
                filled += 1
                if is_number and len(columns) > 1:
                    spread.append((row, column))
            if filled > self.size:
                raise ValueError("its merged cells overlap")
        return spread

    def cells(self) -> dict[int, list[Any]]:
        """Return the rows from the first filled one to the last, all of one width, by their numbers from 1."""
        lines = {row + 1: self._lines.get(row, []) for row in self._rows}
        for line in lines.values():
            line += [""] * (self._width - len(line))
        return lines

    def _grow(self, row: int, column: int) -> None:
        rows = self._rows or range(row, row + 1)
        self._rows = range(min(rows.start, row), max(rows.stop, row + 1))
        self._width = max(self._width, column + 1)
        if len(self._rows) > MAX_ROWS or self.size > self._room:
            raise InputError(
                f"{self._place} spans at least {len(self._rows):,} rows and {self._width:,} columns, "
                f"beyond the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells in a workbook. "
                "A stray cell far from the table can cause this: Ctrl+End goes to it"
            )


class StoredSheet(NamedTuple):
    """What the reader of a format gives for each sheet. `fill` puts its cells into a grid."""

    name: str
    visible: bool
    fill: Callable[[Grid], None]

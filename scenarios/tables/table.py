"""A sheet read as a table: finds its header, converts its columns, and gathers every fault on the way."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import TypeVar

from ...model import InputError, Shop
from ...model.errors import require_number
from ...model.files import unguard_text
from ...model.shop import SECONDS_PER_UNIT
from ..options import ReadOptions, all_errors, shown, warn
from . import dates, numerals
from .headers import Column, Vocabulary, key
from .sheets import HEADER_ROWS, Cell, Row, Sheet, column_letters

_NOTHING = ("", "-", "–", "—", "NULL")
_TOTALS = ("total", "totals", "grandtotal", "subtotal", "sum", "summe", "gesamt")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|NV|WERT!|BEZUG!)")

T = TypeVar("T")


def cell_text(cell: Cell) -> str:
    """A cell as a name: the number 7.0 is "7"."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


class Table:
    """The rows under a header. Each converter returns a value per row, with None for an empty or a faulty cell.

    `numeric` names the columns that can hold numbers or dates; together they show how the file writes them.
    """

    def __init__(self, sheet: Sheet, header: Row, options: ReadOptions, time_unit: str) -> None:
        self.sheet, self.header, self.options, self.time_unit = sheet, header, options, time_unit
        self.rows = [row for row in sheet.rows if row.number > header.number]
        self.columns: dict[str, Column] = {}
        self.others: list[Column] = []
        self.header_errors: list[str] = []
        self.numeric: list[Column] = []
        self.faulty: set[int] = set()  # indices into rows
        self._faults: list[tuple[int, int, str]] = []
        self._count = 0

    @classmethod
    def find(cls, sheet: Sheet, vocabulary: Vocabulary, options: ReadOptions, time_unit: str) -> "Table":
        """The table whose header is the early row that names most fields."""
        early = sheet.rows[:HEADER_ROWS]
        header = max(early, key=lambda row: vocabulary.likeness(row.cells))
        if not vocabulary.likeness(header.cells):
            header = max(early, key=lambda row: len(row.cells) - row.cells.count(""))
        table = cls(sheet, header, options, time_unit)
        table.name_columns(vocabulary)
        table._keep_data_rows()
        return table

    def name_columns(self, vocabulary: Vocabulary) -> None:
        headers = [self.text(cell) for cell in self.header.cells]
        self.columns, self.others, self.header_errors = vocabulary.assign(headers)

    def accept_header(self, errors: Sequence[str]) -> None:
        """Refuse a header with any of its own or these errors; else say which columns are left unread."""
        if errors := [*self.header_errors, *errors]:
            raise all_errors(self.sheet.place, [f"row {self.header.number}: {error}" for error in errors])
        unread = [shown(column.header) for column in self.others]
        filled = {i for row in self.rows for i, cell in enumerate(row.cells) if cell != ""}
        nameless = sorted(filled - {i for i, cell in enumerate(self.header.cells) if cell != ""})
        unread += [f"{column_letters(i)} (no header)" for i in nameless if i < len(self.header.cells)]
        if unread:
            warn(f"{self.sheet.place}: ignored the columns {', '.join(unread[:30])}")
        self._check_widths()

    def missing(self, field: str) -> str:
        found = ", ".join(shown(cell) for cell in self.header.cells[:30] if cell != "")
        return f"there is no column {field!r} among {found}"

    def fault(self, index: int, column: Column | None, message: str) -> None:
        self.faulty.add(index)
        self._count += 1
        number = self.rows[index].number
        if len(self._faults) < 10_000:
            where = f"row {number}, {column}" if column else f"row {number}"
            self._faults.append((number, column.position if column else -1, f"{where}: {message}"))

    def finish(self) -> None:
        """Raise one error for all faults, if there are any."""
        if self._faults:
            raise all_errors(self.sheet.place, [fault[2] for fault in sorted(self._faults)], self._count)

    def cells(self, column: Column | None) -> list[Cell]:
        if column is None:
            return [""] * len(self.rows)
        return [row.cells[column.position] if column.position < len(row.cells) else "" for row in self.rows]

    def convert(
        self, column: Column | None, read: Callable[[Cell], T], empty: Sequence[str] = _NOTHING
    ) -> list[T | None]:
        values: list[T | None] = []
        for index, cell in enumerate(self.cells(column)):
            try:
                values.append(None if cell in empty else read(cell))
            except InputError as error:
                values.append(None)
                self.fault(index, column, str(error))
        return values

    def require(self, column: Column | None, what: str) -> None:
        for index, cell in enumerate(self.cells(column)):
            if cell == "":
                self.fault(index, column, f"the cell is empty; fill in {what}, or delete the row")

    def text(self, cell: Cell) -> str:
        if not isinstance(cell, str) or self.sheet.delimiter is None:
            return cell_text(cell)
        if len(cell) > 3 and cell.startswith('="') and cell.endswith('"') and cell.count('"') == 2:
            return cell[2:-1]  # how exports keep a spreadsheet from turning 007 into 7
        return unguard_text(cell)

    def texts(self, column: Column | None) -> list[str | None]:
        def read(cell: Cell) -> str:
            if isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell):
                raise InputError(f"{shown(cell)} is a spreadsheet's error; mend the formula")
            return self.text(cell)

        return self.convert(column, read, empty=[""])

    def numbers(self, column: Column | None) -> list[float | None]:
        decimal = self._decimal(column)
        return self.convert(column, lambda cell: _checked(self._number(cell, decimal)))

    def durations(self, column: Column | None) -> list[float | None]:
        decimal, unit = self._decimal(column), column.unit if column else None
        return self.convert(column, lambda cell: _checked(self._duration(cell, decimal, unit)))

    def moments(self, column: Column | None, shop: Shop, *, end_of_day: bool = False) -> list[float | None]:
        """Times that are given as numbers or as dates."""
        read = self.moment_reader(column, shop, end_of_day=end_of_day)
        return self.convert(column, lambda cell: self.only(cell, read(cell)))

    def moment_reader(
        self, column: Column | None, shop: Shop, *, end_of_day: bool = False
    ) -> Callable[[Cell], list[float]]:
        """A function that gives the times a cell can mean: two if its day and month could be either way round."""
        decimal, unit = self._decimal(column), column.unit if column else None

        def read(cell: Cell) -> list[float]:
            days = self.days(cell)
            times = [dates.to_time(day, shop, end_of_day=end_of_day) for day in days]
            return [
                _checked(t, signed=True) for t in times or [self._duration(cell, decimal, unit, "a number or a date")]
            ]

        return read

    def days(self, cell: Cell) -> list[date]:
        """The dates that a cell can mean."""
        if isinstance(cell, date):
            return [cell] if cell.year > 1900 else []
        if not isinstance(cell, str) or cell.isdigit() or not (found := dates.readings(cell)):
            return []
        if "any" in found or self._date_order is None:
            return list(dict.fromkeys(found.values()))
        if self._date_order not in found:
            raise InputError(f"{shown(cell)} is not a date with --date-order {self._date_order}")
        return [found[self._date_order]]

    @staticmethod
    def only(cell: Cell, times: list[float]) -> float:
        if len(times) > 1:
            raise InputError(
                f"{shown(cell)} can have the day or the month first, and the file does not settle it; "
                "set --date-order dmy or --date-order mdy"
            )
        return times[0]

    def _number(self, cell: Cell, decimal: str | None) -> float:
        if isinstance(cell, str):
            if cell.startswith("=") and self.sheet.delimiter is None:
                raise InputError(f"the formula {shown(cell)} has no value; open the workbook and save it again")
            return numerals.read_number(self.text(cell), decimal, strict=self.options.decimal is not None)
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            raise InputError(f"{cell_text(cell)} is not a number; check the format of the cell")
        return cell

    def _duration(self, cell: Cell, decimal: str | None, unit: str | None, what: str = "a number") -> float:
        seconds = _seconds(cell)
        if isinstance(cell, str) and (":" in cell or not cell[-1].isdigit()):
            seconds = numerals.read_seconds(cell, decimal, strict=self.options.decimal is not None)
        if seconds is None:
            try:
                number = self._number(cell, decimal)
            except InputError as error:
                raise InputError(re.sub("is not a number$", f"is not {what}", str(error))) from None
            if unit in (None, self.time_unit):
                return number
            seconds = number * SECONDS_PER_UNIT[unit or ""]
        return numerals.in_unit(seconds, self.time_unit)

    def _strings(self, columns: Iterable[Column]) -> set[str]:
        return {
            cell for column in columns for cell in self.cells(column) if isinstance(cell, str) and not cell.isdigit()
        }

    def _decimal(self, column: Column | None) -> str | None:
        """The option settles it; else the column, the table, or a comma's being the delimiter."""
        if self.options.decimal or column is None:
            return self.options.decimal
        own = self._strings([column])
        marks = numerals.decimal_marks(own) or self._decimal_marks
        if marks or self.sheet.delimiter != ",":
            return next(iter(marks)) if len(marks) == 1 else None
        if example := min((text for text in own if "," in text and numerals.readings(text)), default=None):
            warn(f"{self.sheet.place}, {column}: read the comma in {example!r} as a thousands mark; see --decimal")
        return "point"

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return numerals.decimal_marks(self._strings(self.numeric))

    @cached_property
    def _date_order(self) -> str | None:
        return self.options.date_order or dates.date_order(self._strings(self.numeric))

    def _keep_data_rows(self) -> None:
        """Leave out the header where it is repeated, and say so for comments, notes under the table and totals."""
        kept, left_out, in_footer = [], [], True
        above = [self.header, *self.rows]
        for row, before in zip(reversed(self.rows), reversed(above[:-1]), strict=True):
            filled = [cell for cell in row.cells if cell != ""]
            first = filled[0] if isinstance(filled[0], str) else ""
            is_note = (
                len(filled) == 1
                and " " in first
                and (first[0] == "#" or (in_footer and row.number > before.number + 1))
            )
            if is_note or (in_footer and key(first) in _TOTALS and self._is_total(row)):
                left_out.append(f"{row.number} ({shown(first)})")
            elif row.cells != self.header.cells:
                kept.append(row)
                in_footer = False
        if left_out:
            warn(f"{self.sheet.place}: left out notes and totals in row {', '.join(left_out[::-1][:30])}")
        self.rows = kept[::-1]

    def _is_total(self, row: Row) -> bool:
        """A row of totals has no words but its label; an order that is merely called Total has a family or a date."""
        words = [cell for cell in row.cells if isinstance(cell, str) and cell and not numerals.readings(cell)]
        return len([word for word in words if ":" not in word]) <= 1

    def _check_widths(self) -> None:
        width = len(self.header.cells)
        for index, row in enumerate(self.rows):
            if extra := [cell for cell in row.cells[width:] if cell != ""]:
                advice = f"put quotes round a cell that holds {self.sheet.delimiter!r}"
                self.fault(index, None, f"{shown(extra[0])} lies beyond the header's {width} columns; {advice}")
        needed = max((column.position for column in self.columns.values()), default=0)
        if short := [str(row.number) for row in self.rows if len(row.cells) <= needed]:
            warn(
                f"{self.sheet.place}: row {', '.join(short[:10])} has fewer cells than the header; "
                "the rest count as empty"
            )


def _seconds(cell: Cell) -> float | None:
    """A spreadsheet keeps 1:30 as a time of day, and 25:30 as a duration or as a moment in the year 1900."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):
        return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    if isinstance(cell, date) and cell.year <= 1900:
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        return (moment - datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)).total_seconds()
    return None


def _checked(value: float, *, signed: bool = False) -> float:
    """Whole numbers come back as int, so that they are written as they were read."""
    value = int(value) if math.isfinite(value) and abs(value) < 1e15 and value == int(value) else value
    require_number("the value", value, signed=signed)
    return value

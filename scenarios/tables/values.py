"""Reads a table's columns as numbers, durations and moments, in the way in which the whole table writes them."""

import math
import re
from collections.abc import Callable, Container, Iterable, Sequence
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import NamedTuple

from ...model import InputError, Shop
from ...model.errors import require_number
from ...model.shop import SECONDS_PER_UNIT
from ..options import shown
from ..workbooks.number_formats import Formatted
from . import dates, numerals
from .headers import Column
from .measures import UNSAID, Measure, measure_of, split_measure
from .sheets import Cell
from .table import Table, cell_text, says_nothing
from .words import fold, words

_LAST_EPOCH = 1904  # workbooks count their days from 1900, or from 1904

Units = Sequence[Measure | None] | None  # of each row


class Work(NamedTuple):
    """A time in the shop's unit, not rounded, and the number of pieces that it is for, as in a `Measure`."""

    time: float
    per: float | None


def tidy(value: float) -> float:
    """Whole numbers come back as int, so that they are written as they were read."""
    return int(value) if math.isfinite(value) and abs(value) < 1e15 and value == int(value) else value


def rounded(time: float) -> float:
    """Without the dust that a change of unit leaves. What is not 0 stays so."""
    near = round(time * 1e6) / 1e6 or time
    return int(near) if near % 1 == 0 else near


class Values:
    """`numeric` are the columns that can hold numbers or dates; together they show how the file writes them."""

    def __init__(self, table: Table, numeric: Iterable[Column], time_unit: str) -> None:
        self.table, self.time_unit = table, time_unit
        self._numeric, self._is_strict = list(numeric), table.options.decimal is not None

    def numbers(self, column: Column | None) -> list[float | None]:
        decimal = self._decimal(column)
        return self.table.convert(column, lambda cell: _checked(self._number(cell, decimal)))

    def counts(self, column: Column | None) -> list[float | None]:
        """Numbers that may say what they count, as in `12 pcs`."""
        decimal = self._decimal(column)

        def read(cell: Cell) -> float:
            bare = numerals.without_words(cell) if isinstance(cell, str) else cell
            is_scaled = isinstance(cell, str) and fold(cell.removeprefix(str(bare))) in words("multiples")
            return _checked(self._number(cell if is_scaled else bare or cell, decimal))

        return self.table.convert(column, read)

    def durations(self, column: Column | None, units: Units = None, but: Container[Cell] = ()) -> list[float | None]:
        return [work and rounded(work.time) for work in self.work(column, units, but)]

    def units(self, column: Column | None) -> list[Measure | None]:
        """Each row's unit of time. Unless the column is strict, one unit of goods discredits all of it."""

        def read(cell: Cell) -> Measure:
            if not (measure := measure_of(self.table.text(cell))):
                raise InputError(f"{shown(self.table.text(cell))} is no unit of time, such as s, min, h or d")
            if measure.unit not in (None, self.time_unit):
                numerals.in_unit(0, self.time_unit)
            return measure

        units = self.table.convert(column, read)
        if column is not None and not column.strict:
            misfits = [message for _, message in self.table.misfits.get(column, [])]
            if misfits or {text.lower() for text in self.table.distinct(column)} == {"m"}:
                self.table.discard(column, misfits[0] if misfits else "'m' may be metres; for minutes, write min")
                return [None] * len(units)
        return units

    def work(self, column: Column | None, units: Units = None, but: Container[Cell] = ()) -> list[Work | None]:
        """A cell's own unit beats its header's, and that beats the one which `units` give for its row.

        The cells in `but` count as empty.
        """
        if column is None:
            return [None] * len(self.table.rows)
        decimal = self._decimal(column)

        def read(cell: Cell, of_row: Measure | None = None) -> Work:
            work = self._work(cell, column, decimal, column.measure.over(of_row or UNSAID))
            return Work(_checked(work.time), work.per)

        return self.table.convert(column, read, lambda cell: cell in but or says_nothing(cell), units)

    def moments(self, column: Column | None, shop: Shop, *, end_of_day: bool = False) -> list[float | None]:
        """Times that are given as numbers or as dates."""
        read = self.moment_reader(column, shop, end_of_day=end_of_day)
        return self.table.convert(column, lambda cell: only(cell, read(cell)))

    def moment_reader(
        self, column: Column | None, shop: Shop, *, end_of_day: bool = False
    ) -> Callable[[Cell], list[float]]:
        """A function that gives the times a cell can mean: two if its day and month could be either way round."""
        decimal = self._decimal(column)

        def read(cell: Cell) -> list[float]:
            assert column is not None
            times = [dates.to_time(day, shop, end_of_day=end_of_day) for day in self.days(cell)]
            times = times or [round(self._work(cell, column, decimal, column.measure, "a number or a date").time, 6)]
            return [_checked(time, signed=True) for time in times]

        return read

    def days(self, cell: Cell) -> list[date]:
        """The dates that a cell can mean."""
        if isinstance(cell, date):
            return [cell] if cell.year > _LAST_EPOCH else []
        if not isinstance(cell, str) or cell.isdigit() or not (found := dates.readings(cell)):
            return []
        if "any" in found or self._date_order is None:
            return list(dict.fromkeys(found.values()))
        if self._date_order not in found:
            raise InputError(f"{shown(cell)} is not a date with --date-order {self._date_order}")
        return [found[self._date_order]]

    def plain_numbers(self, column: Column) -> dict[Cell, float]:
        """The cells of a column that are numbers and no more, with their values."""
        decimal, found = self._decimal(column), {}
        for cell in set(self.table.cells(column)):
            if type(cell) in (int, float) or (isinstance(cell, str) and numerals.readings(cell)):
                try:
                    found[cell] = self._number(cell, decimal)
                except InputError:
                    continue  # converting the column reports it
        return found

    def _number(self, cell: Cell, decimal: str | None) -> float:
        if isinstance(cell, str):
            return numerals.read_number(self.table.text(cell), decimal, strict=self._is_strict)
        if isinstance(cell, Formatted):
            return cell.value
        if isinstance(cell, bool) or not isinstance(cell, int | float):
            raise InputError(f"{cell_text(cell)} is not a number; check the format of the cell")
        return cell

    def _work(self, cell: Cell, column: Column, decimal: str | None, measure: Measure, what: str = "a number") -> Work:
        seconds = seconds_in(cell)
        if isinstance(cell, Formatted) and cell.words:
            if not (own := measure_of(cell.words)):
                self.table.note(f"{column} shows {shown(cell.words)}, which is no unit of time; the numbers count.")
            measure = (own or UNSAID).over(measure)
        elif isinstance(cell, str) and not cell.replace(".", "").isdigit():
            number, own = split_measure(re.sub(r"(?<=\d)(?=[^\W\d])", " ", cell[:100]))
            if own.per is not None and numerals.readings(number):
                cell, measure = number, own.over(measure)
            else:
                seconds = numerals.read_seconds(cell, decimal, strict=self._is_strict)
        if seconds is None:
            try:
                value = self._number(cell, decimal)
            except InputError as error:
                raise InputError(re.sub("is not a number$", f"is not {what}", str(error))) from None
            value = 1 / value if measure.is_rate and value else value
            if measure.unit is None or measure.unit == self.time_unit:
                return Work(value, measure.per)
            seconds = value * SECONDS_PER_UNIT[measure.unit]
        return Work(numerals.in_unit(seconds, self.time_unit), measure.per)

    def _strings(self, columns: Iterable[Column]) -> set[str]:
        cells = {cell for column in columns for cell in self.table.cells(column)}
        return {cell for cell in cells if isinstance(cell, str) and not cell.isdigit()}

    def _decimal(self, column: Column | None) -> str | None:
        """The option settles it; else the column, the table, or a comma's being the delimiter."""
        if self.table.options.decimal or column is None:
            return self.table.options.decimal
        own = self._strings([column])
        marks = numerals.decimal_marks(own) or self._decimal_marks
        if marks or self.table.sheet.delimiter != ",":
            return next(iter(marks)) if len(marks) == 1 else None
        if example := min((text for text in own if "," in text and numerals.readings(text)), default=None):
            self.table.note(f"in {column}, the comma in {example!r} was read as a thousands mark; see --decimal.")
        return "point"

    @cached_property
    def _evidence(self) -> list[set[str]]:
        """The strict columns are heard first, as the others may not be what they seem."""
        return [self._strings(c for c in self._numeric if c.strict is strict) for strict in (True, False)]

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return next(filter(None, map(numerals.decimal_marks, self._evidence)), set())

    @cached_property
    def _date_order(self) -> str | None:
        strict, others = self._evidence
        has_dates = any(re.match(r"\D*\d\d?([-/.]) ?\d\d?\1 ?\d\d", text) for text in strict)
        own = dates.date_order(strict) if has_dates else None
        return self.table.options.date_order or own or dates.date_order(strict | others)


def is_amount(text: str) -> bool:
    """Whether the text is a number or a duration, however the file writes those."""
    try:
        return bool(numerals.readings(text)) or numerals.read_seconds(text, "point") is not None
    except InputError:
        return False


def only(cell: Cell, times: list[float]) -> float:
    if len(times) > 1:
        raise InputError(
            f"{shown(cell)} can have the day or the month first, and the file does not settle it; "
            "set --date-order dmy or --date-order mdy"
        )
    return times[0]


def seconds_in(cell: Cell) -> float | None:
    """A spreadsheet keeps 1:30 as a time of day, and 25:30 as a duration or as a moment soon after its first day."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):
        return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    if isinstance(cell, date) and cell.year <= _LAST_EPOCH:
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        if moment.year == _LAST_EPOCH:
            return (moment - datetime(_LAST_EPOCH, 1, 1)).total_seconds()
        return (moment - datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)).total_seconds()
    return None


def _checked(value: float, *, signed: bool = False) -> float:
    value = tidy(value)
    require_number("the value", value, signed=signed)
    return value

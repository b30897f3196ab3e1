"""Reads a table's columns as numbers and durations, in the way in which the whole table writes them."""

import math
import re
from collections.abc import Container, Iterable, Sequence
from datetime import time, timedelta
from functools import cached_property
from typing import NamedTuple

from ...model import InputError
from ...model.errors import require_number
from ...model.shop import SECONDS_PER_UNIT
from ..options import CHOICES, shown
from ..workbooks.number_formats import Formatted
from . import numerals
from .column import Column, says_nothing
from .declarations import Line
from .doubts import Ambiguous
from .measures import UNSAID, Measure, measure_of, split_measure, unit_named
from .sheets import Cell, cell_text
from .table import Table
from .titles import unit_in_titles
from .words import is_word, parts_of

_TWO_PARTS = re.compile(r"(\d{1,9}):([0-5]\d(?:[.,]\d+)?)")

Units = Sequence[Measure | None] | None  # of each row


class Work(NamedTuple):
    """A time in the shop's unit, and the number of pieces that it is for, as in a `Measure`."""

    time: float
    per: float | None
    is_in_days: bool = False


def tidy(value: float) -> float:
    """Without the dust that a change of unit leaves. Whole numbers come back as int, to be written as they were."""
    if not math.isfinite(value) or abs(value) > 1e15:
        return value
    near = round(value * 1e6) / 1e6
    value = near if abs(near - value) <= 1e-13 * abs(value) else value
    return int(value) if value % 1 == 0 else value


def checked(value: float, *, signed: bool = False) -> float:
    value = tidy(value)
    require_number("the value", value, signed=signed)
    return value


class Values:
    """Each reader returns a value for each row, with None for an empty or a faulty cell.

    The table's numeric columns and the `further` ones together show how the file writes numbers.
    """

    def __init__(self, table: Table, time_unit: str, further: Iterable[Column] = ()) -> None:
        self.table = table
        self.time_unit = time_unit
        self.numeric = [*table.all(*(kind for kind in table.used if table.vocabulary.flag(kind, "numeric"))), *further]
        self._decimals: dict[Column, str | None] = {}

    def numbers(self, column: Column | None) -> list[float | None]:
        """Numbers that may say what they count, as in `12 pcs`."""
        return self.table.convert(column, lambda cell: checked(self.count(cell, column)))

    def durations(self, column: Column | None, units: Units = None, but: Container[Cell] = ()) -> list[float | None]:
        return [work and work.time for work in self.works(column, units, but)]

    def works(self, column: Column | None, units: Units = None, but: Container[Cell] = ()) -> list[Work | None]:
        """`units` are those of the rows. The cells in `but` count as empty."""

        def read(cell: Cell, of_row: Measure | None = None) -> Work:
            assert column is not None
            work = self.work(cell, column, of_row)
            return work._replace(time=checked(work.time))

        return self.table.convert(column, read, lambda cell: cell in but or says_nothing(cell), units)

    def units(self, column: Column | None) -> list[Measure | None]:
        def read(cell: Cell) -> Measure:
            if not (measure := measure_of(cell_text(cell))):
                raise InputError(f"{shown(cell_text(cell))} is no unit of time, such as s, min, h or d")
            return measure

        return self.table.convert(column, read)

    def count(self, cell: Cell, column: Column | None) -> float:
        bare = numerals.without_words(cell) if isinstance(cell, str) else ""
        is_counted = bare and not is_word(str(cell).removeprefix(bare), "multiples")
        return self.number(bare if is_counted else cell, column)

    def is_count(self, cell: Cell) -> bool:
        """Whether the cell is a plain number or one of pieces, and so no duration."""
        words = cell.removeprefix(numerals.without_words(cell)) if isinstance(cell, str) else ""
        return seconds_in(cell) is None and ":" not in cell_text(cell) and not measure_of(words)

    def number(self, cell: Cell, column: Column | None) -> float:
        if isinstance(cell, Formatted):
            return cell.value
        if isinstance(cell, bool) or not isinstance(cell, str | int | float):
            raise InputError(f"{cell_text(cell)} is not a number; check the format of the cell")
        if not isinstance(cell, str):
            return cell
        decimal = self._decimal(column)
        try:
            return numerals.read_number(cell, decimal, strict=bool(self.table.options.decimal))
        except InputError as error:
            if decimal is None and len(numerals.readings(cell)) > 1:
                raise Ambiguous(str(error), [Line("decimal", mark) for mark in CHOICES["decimal"]]) from None
            raise

    def work(self, cell: Cell, column: Column, of_row: Measure | None = None) -> Work:
        """A cell's own unit comes first, then that of its column or its row, then that of a title."""
        measure = column.measure.over(of_row or UNSAID).over(self.stated)
        if isinstance(cell, Formatted) and cell.words:
            if not (own := measure_of(cell.words)):
                raise InputError(f"the cell shows {shown(cell.text)}, which is no time; change its format")
            measure = own.over(measure)
        elif isinstance(cell, str) and not cell.replace(".", "").isdigit():
            number, own = split_measure(re.sub(r"(?<=\d)(?=[^\W\d])", " ", cell[:100]))
            if own.per is not None and numerals.readings(number):  # as in "2 min/pc"
                cell = number
                measure = own.over(measure)
        if (seconds := self._seconds(cell, column, measure)) is not None:
            is_in_days = isinstance(cell, str) and "d" in map(unit_named, parts_of(cell))
            return Work(numerals.in_unit(seconds, self.time_unit), measure.per, is_in_days)
        value = self.number(cell, column)
        value = measure.scale * (1 / value if measure.is_rate and value else value)
        if measure.unit not in (None, self.time_unit):
            value = numerals.in_unit(value * SECONDS_PER_UNIT[measure.unit], self.time_unit)
        return Work(value, measure.per, measure.unit == "d")

    def plain_numbers(self, column: Column) -> dict[Cell, float]:
        """The cells of a column that are numbers and no more, with their values."""
        found: dict[Cell, float] = {}
        for cell in set(column.cells):
            if isinstance(cell, str) and (readings := numerals.readings(cell)):
                found[cell] = readings.get(self._decimal(column) or "", min(readings.values()))
            elif isinstance(cell, int | float) and not isinstance(cell, bool):
                found[cell] = cell
        return found

    def _seconds(self, cell: Cell, column: Column, measure: Measure) -> float | None:
        """The length of a cell that is a duration by itself, such as 1:30 or 90 min."""
        if not isinstance(cell, str):
            seconds = seconds_in(cell)
            if seconds and seconds >= 3600 and seconds % 60 == 0 and measure.is_clock and measure.unit == "min":
                raise InputError(f"the header says mm:ss, but the cell holds {cell_text(cell)}; type it as 0:mm:ss")
            return seconds
        if parts := _TWO_PARTS.fullmatch(cell):
            if measure.is_clock and measure.unit:
                return (int(parts[1]) * 60 + float(parts[2].replace(",", "."))) * SECONDS_PER_UNIT[measure.unit] / 60
            if measure.unit in ("min", "s") or (measure.per and not measure.unit):
                raise self._ambiguous_clock(cell, column)
        if cell.replace(".", "").isdigit():
            return None
        return numerals.read_seconds(cell, self._decimal(column), strict=bool(self.table.options.decimal))

    def _ambiguous_clock(self, cell: str, column: Column) -> Ambiguous:
        text = f"{shown(cell)} can be minutes and seconds, or hours and minutes; end the header with (mm:ss) or (h:mm)"
        kind = self.table.kind_of(column)
        if not kind or not self.table.doubts.declared_in:
            return Ambiguous(text)
        choices = [self.table.amended(kind, column, unit=unit) for unit in ("mm:ss", "h:mm")]
        return Ambiguous(f"{text}, or {self.table.advice(choices[0])}", choices)

    @cached_property
    def stated(self) -> Measure:
        """What a title says of all times."""
        measure, is_sure = unit_in_titles(self.table.titles)
        return measure if is_sure else UNSAID

    def _decimal(self, column: Column | None) -> str | None:
        """The option settles it; else the column, the table, an earlier export, or a comma's being the delimiter."""
        options = self.table.options
        if options.decimal or column is None:
            return options.decimal
        if column not in self._decimals:
            marks = numerals.decimal_marks(_typed([column])) or self._marks_of_the_table
            if not marks and options.earlier and "decimal" in options.earlier.habits:
                marks = {options.earlier.habits["decimal"]}
            elif not marks and column.sheet.delimiter == "," and not any("," in text for text in column.values):
                self._decimals[column] = "point"
                return "point"
            self._decimals[column] = min(marks) if len(marks) == 1 else None
            if len(marks) == 1 and column.sheet.delimiter:
                self.table.habits["decimal"] = min(marks)
        return self._decimals[column]

    @cached_property
    def _marks_of_the_table(self) -> set[str]:
        return numerals.decimal_marks(_typed(self.numeric))


def is_amount(text: str) -> bool:
    """Whether the text is a number or a duration, however the file writes those."""
    try:
        return bool(numerals.readings(text)) or numerals.read_seconds(text, "point") is not None
    except InputError:
        return False


def is_amount_or_percentage(text: str) -> bool:
    return is_amount(text.rstrip("% "))


def is_zero(text: str) -> bool:
    return not any(digit in text for digit in "123456789")


def seconds_in(cell: Cell) -> float | None:
    """A spreadsheet keeps 1:30 as a time of day, and 25:30 as a duration."""
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time):
        return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    return None


def _typed(columns: Iterable[Column]) -> set[str]:
    """The cells that are text. A workbook's own numbers say nothing of how its user writes them."""
    return {cell for column in columns for cell in set(column.cells) if isinstance(cell, str)}

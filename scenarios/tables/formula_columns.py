"""Works out the columns that [columns] declares by a formula over others, such as `[Qty] - [Qty done]`."""

import math
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import NamedTuple

from ...model import InputError, Shop
from ...model.formulas import OPERATIONS, Formula
from ..options import shown
from .column import Column, says_nothing
from .declarations import Entry
from .measures import PER_ORDER, Measure
from .moments import NEEDS_A_START, Moments, is_time_of_day
from .sheets import Cell, Unreadable
from .table import Table, readable
from .values import Values

_MOMENTS = ("due", "release", "done")
_MAY_BE_EMPTY = ("lag", "setup")  # where an empty cell means none

Reader = Callable[[Cell], float]


class _Empty(NamedTuple):
    """The value of an empty cell. It is 0 as a term of a sum, beside a filled cell."""

    header: str


def add_formula_columns(table: Table, shop: Shop) -> None:
    """Give the table a column for each formula whose headers it has. Times and dates count in the shop's unit."""
    for kind, entry in table.vocabulary.entries.items():
        found = {header: table.named(header) for header in entry.inputs}
        if entry.formula is None or not all(found.values()):
            continue
        for header, columns in found.items():
            if len(columns) > 1:
                table.doubt(columns[1], f"and {columns[0]} both answer to [{header}] in a formula; rename one")
        inputs = {header: columns[0] for header, columns in found.items()}
        column = _worked_out(table, kind, entry, inputs, shop)
        table.accounted_for.update(inputs.values())
        table.inputs[column] = list(inputs.values())
        table.columns.append(column)
        table.take(kind, column)


def _worked_out(table: Table, kind: str, entry: Entry, inputs: Mapping[str, Column], shop: Shop) -> Column:
    formula = entry.formula
    assert formula is not None
    values = Values(table, shop.time_unit, inputs.values())
    # The difference of two dates is the same from any start.
    clock = shop if shop.start or kind in _MOMENTS else Shop(shop.stages, shop.time_unit, datetime.now())
    moments = Moments(values, clock)
    dated = {header for header, column in inputs.items() if moments.has_dates(column)}
    end_of_day = kind == "due" and not any(column.fits(is_time_of_day) for column in inputs.values())
    readers = {header: _reader(moments, column, header in dated, end_of_day) for header, column in inputs.items()}
    if dated and kind not in _MOMENTS:
        dated = set(inputs)  # no term beside a date may be missing, or the date itself would be the result
    if dated and clock.start is None:
        table.doubt(inputs[min(dated)], f"holds dates, so {NEEDS_A_START}")

    def cell_of(row: tuple[Cell, ...]) -> Cell:
        if kind.partition("_")[0] in _MAY_BE_EMPTY and all(map(says_nothing, row)):
            return ""
        try:
            terms = {
                header: _term(header, cell, readers[header], dated) for header, cell in zip(inputs, row, strict=True)
            }
            value = _filled(_evaluate(formula, terms))
        except InputError as error:
            return Unreadable(str(error))
        return value if math.isfinite(value) else Unreadable("it divides by 0")

    rows = list(zip(*(column.cells for column in inputs.values()), strict=True)) if inputs else [()] * len(table)
    known = {row: cell_of(row) for row in set(rows)}
    column = Column(table.sheet, None, str(entry.written["formula"]), [known[row] for row in rows], table.rows)
    column.measure = _measure(table, column, entry, inputs, bool(dated), shop.time_unit)
    return column


def _reader(moments: Moments, column: Column, has_dates: bool, end_of_day: bool) -> Reader:
    values = moments.values
    times_in = moments.reader(column, end_of_day=end_of_day)

    def read(cell: Cell) -> float:
        if has_dates:
            return moments.only(cell, times_in(cell))
        if not column.measure.unit and isinstance(cell, str | int | float) and values.is_count(cell):
            return values.count(cell, column)
        work = values.work(cell, column)
        time = work.time / (work.per or 1)
        return 1 / time if column.measure.is_rate and time else time  # a rate stays one: pieces per time unit

    return read


def _term(header: str, cell: Cell, read: Reader, dated: set[str]) -> float | _Empty:
    try:
        if not says_nothing(cell):
            return read(readable(cell))
    except InputError as error:
        raise InputError(f"under {shown(header)}, {error}") from None
    return _filled(_Empty(header)) if header in dated else _Empty(header)


def _evaluate(formula: Formula, terms: Mapping[str, float | _Empty]) -> float | _Empty:
    if not isinstance(formula, tuple):
        return terms[formula] if isinstance(formula, str) else formula
    name, *parts = formula
    arguments = [_evaluate(part, terms) for part in parts]
    if name in ("+", "-") and not any(isinstance(part, float) for part in parts):
        if all(isinstance(argument, _Empty) for argument in arguments):
            return arguments[0]
        arguments = [0.0 if isinstance(argument, _Empty) else argument for argument in arguments]
    return OPERATIONS[str(name)](*map(_filled, arguments))


def _filled(value: float | _Empty) -> float:
    if isinstance(value, _Empty):
        raise InputError(f"the cell under {shown(value.header)} is empty; fill it in")
    return value


def _measure(
    table: Table, column: Column, entry: Entry, inputs: Mapping[str, Column], has_dates: bool, time_unit: str
) -> Measure:
    """The unit of a formula's result, and whether that is the time of one piece or of the whole order."""
    times = [each for each in inputs.values() if each.measure.unit or each.measure.per is not None]
    claims = [table.claims[each].kind for each in inputs.values() if each in table.claims]
    has_quantity = "quantity" in claims or any(each in table.all("quantity") for each in inputs.values())
    per_piece = [bool(each.measure.per) for each in times]
    per: float | None = None
    if has_quantity or has_dates or (times and all(each.measure.per == PER_ORDER for each in times)):
        per = PER_ORDER
    elif times and all(per_piece):
        per = 1
    elif any(per_piece) and entry.measure.per is None:
        table.doubt(column, "mixes times per piece with others; multiply those by the quantity's column")
    is_converted = has_dates or any(each.measure.unit for each in times)
    unit = Measure(time_unit) if is_converted else entry.measure
    return unit._replace(per=per if entry.measure.per is None else entry.measure.per)

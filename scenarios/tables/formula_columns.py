"""Works out the columns that [columns] declares by a formula over others, such as `[Qty] - [Qty done]`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from ...model import InputError, Shop
from ...model.formulas import OPERATIONS, Formula, parts, terminals
from ..options import shown
from .column import Column, says_nothing
from .measures import PER_ORDER, Measure, measure_of
from .moments import NEEDS_A_START, Moments, is_time_of_day
from .sheets import Cell, Unreadable
from .table import Table, readable
from .values import Values
from .words import has_word

_MOMENTS = ("due", "release", "done")
_MAY_BE_EMPTY = ("lag", "setup")  # where an empty cell means none

Term = tuple[Cell, Measure | None]  # a cell, and the unit that its row gives it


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
        column = _FormulaColumn(table, kind, entry.formula, inputs, shop).work_out()
        table.accounted_for.update(inputs.values())
        table.inputs[column] = list(inputs.values())
        table.columns.append(column)
        table.take(kind, column)


class _FormulaColumn:
    """Each of the `inputs`, by its header in the formula, holds dates, durations or plain numbers."""

    def __init__(self, table: Table, kind: str, formula: Formula, inputs: Mapping[str, Column], shop: Shop) -> None:
        self._table = table
        self._kind = kind
        self._formula = formula
        self._inputs = dict(inputs)
        self._declared = table.vocabulary.entry(kind).measure
        self._values = Values(table, shop.time_unit, inputs.values())
        # The difference of two dates is the same from any start.
        clock = shop if shop.start or kind in _MOMENTS else replace(shop, start=datetime.now())
        self._moments = Moments(self._values, clock)
        end_of_day = kind == "due" and not any(column.fits(is_time_of_day) for column in inputs.values())
        self._dates = {
            header: self._moments.reader(column, end_of_day=end_of_day)
            for header, column in inputs.items()
            if self._moments.has_dates(column)
        }
        self._durations = self._find_durations()
        self._has_quantity = any(
            column in table.all("quantity") or column in table.claimants("quantity") for column in inputs.values()
        )

    def work_out(self) -> Column:
        table = self._table
        column = Column(table.sheet, None, str(table.vocabulary.entry(self._kind).written["formula"]), [], table.rows)
        if self._dates and self._moments.shop.start is None:
            table.doubt(column, f"has dates, so {NEEDS_A_START}")
        is_converted = self._settle_units(column) or bool(self._dates)
        unit = Measure(self._values.time_unit) if is_converted else self._declared
        column.measure = unit._replace(per=self._per(column) if self._declared.per is None else self._declared.per)
        terms = [zip(each.cells, self._row_units(header), strict=True) for header, each in self._inputs.items()]
        rows = list(zip(*terms, strict=True)) if terms else [()] * len(table)
        known = {row: self._cell(row) for row in set(rows)}
        column.replace_cells([known[row] for row in rows])
        return column

    def _find_durations(self) -> set[str]:
        """The inputs whose headers say that they are times, and those that are added to such."""
        claims = self._table.claims
        found = {
            header
            for header, column in self._inputs.items()
            if column.measure != Measure()
            or has_word(header, "time_words")
            or (column in claims and self._table.vocabulary.flag(claims[column].kind, "timed"))
        }
        for part in parts(self._formula):
            is_sum = isinstance(part, tuple) and part[0] in ("+", "-", "min", "max")
            if isinstance(part, tuple) and is_sum and terminals(part) & {*found, *self._dates}:
                found.update(term for term in part[1:] if isinstance(term, str))
        return found - set(self._dates)

    def _row_units(self, header: str) -> Sequence[Measure | None]:
        units = self._inputs[header].units or self._table.get("unit")
        if units is None or header not in self._durations:
            return [None] * len(self._table)
        return list(map(measure_of, units.texts))

    def _settle_units(self, result: Column) -> bool:
        """Whether the durations have units. The declared one is then for those that have none, and for days."""
        durations = {header: self._inputs[header] for header in sorted(self._durations)}
        bare = [
            header
            for header, column in durations.items()
            if not (column.measure.unit or self._values.stated.unit or any(self._row_units(header)))
        ]
        if len(bare) == len(durations) and not self._dates:
            return False
        for header, column in durations.items():
            if self._declared.unit and (header in bare or column.measure.unit == "d"):
                self._inputs[header] = replace(column, measure=self._declared._replace(per=column.measure.per))
        others = {column.measure.unit for column in durations.values()} - {None, self._values.time_unit}
        unsure = [header for header in bare if self._values.plain_numbers(durations[header])]
        if unsure and (others or self._dates) and not self._declared.unit:
            line = self._table.amended(self._kind, result, unit=min(filter(None, others), default="d"))
            text = f"has [{unsure[0]}], which names no unit; {self._table.advice(line)}, with the unit that it has"
            self._table.doubt(result, text, line)
        return True

    def _per(self, result: Column) -> float | None:
        """Whether the result is the time of one piece, or of the whole order."""
        pers = {self._inputs[header].measure.per for header in self._durations}
        pers |= {unit.per for header in self._durations for unit in set(self._row_units(header)) if unit and unit.per}
        if self._has_quantity or self._dates or pers == {PER_ORDER}:
            return PER_ORDER
        if pers and all(pers):
            return 1
        if any(pers):
            self._table.doubt(result, "mixes times per piece with others; multiply those by the quantity's column")
        return None

    def _cell(self, row: Sequence[Term]) -> Cell:
        if self._kind.partition("_")[0] in _MAY_BE_EMPTY and all(says_nothing(cell) for cell, _ in row):
            return ""
        try:
            terms = {header: self._term(header, *term) for header, term in zip(self._inputs, row, strict=True)}
            value = _filled(_evaluate(self._formula, terms))
        except InputError as error:
            return Unreadable(str(error))
        return value if math.isfinite(value) else Unreadable("it divides by 0")

    def _term(self, header: str, cell: Cell, of_row: Measure | None) -> float | _Empty:
        column = self._inputs[header]
        if says_nothing(cell):  # without one of two dates, the other would be the result
            is_needed = header in self._dates or (self._dates and self._kind not in _MOMENTS)
            return _filled(_Empty(header)) if is_needed else _Empty(header)
        try:
            if header in self._dates:
                return self._moments.only(cell, self._dates[header](readable(cell)))
            if header not in self._durations and self._values.is_count(readable(cell)):
                return self._values.count(cell, column)
            work = self._values.work(readable(cell), column, of_row)
        except InputError as error:
            raise InputError(f"under {shown(header)}, {error}") from None
        time = work.time / (work.per or 1)
        return 1 / time if column.measure.is_rate and time else time  # a rate stays one: pieces per time unit


def _evaluate(formula: Formula, terms: Mapping[str, float | _Empty]) -> float | _Empty:
    if not isinstance(formula, tuple):
        return terms[formula] if isinstance(formula, str) else formula
    name, *operands = formula
    arguments = [_evaluate(operand, terms) for operand in operands]
    if name in ("+", "-") and not any(isinstance(operand, float) for operand in operands):
        if all(isinstance(argument, _Empty) for argument in arguments):
            return arguments[0]
        arguments = [0.0 if isinstance(argument, _Empty) else argument for argument in arguments]
    return OPERATIONS[str(name)](*map(_filled, arguments))


def _filled(value: float | _Empty) -> float:
    if isinstance(value, _Empty):
        raise InputError(f"the cell under {shown(value.header)} is empty; fill it in")
    return value

"""Reads the cells of each kind of column in an order table."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date, datetime
from typing import Any, NamedTuple

from ...model import InputError, Need, SetupMatrix, Shop
from ...model.errors import unknown
from ...model.resource import DURINGS
from ..options import shown, some
from ..tables import dates, numerals
from ..tables.headers import Column, column_line
from ..tables.measures import PER_ORDER, Measure
from ..tables.names import Names
from ..tables.sheets import Cell
from ..tables.table import Table, says_nothing
from ..tables.values import Values, Work, only, rounded, tidy
from ..tables.words import fold

NEAR_DAYS = 400  # a number is a spreadsheet's day only if that lies so near to the start
_YEARS = range(2000, 2100)  # beyond these, a number does not even look like a day
_AMOUNT = r"\d{1,6}(?:\.\d{1,6})?"
_COUNTED = re.compile(rf"(?:({_AMOUNT}) ?[x×*]? )?(.+?)(?:(?: ?[:=*×] ?| x ?| )({_AMOUNT}))?")
_DURING = re.compile(rf"(.+?)(?:[ :=(]+({'|'.join(DURINGS)})\)?)?", re.IGNORECASE)


class Time(NamedTuple):
    """An operation takes `fixed` + quantity × `each`."""

    fixed: float
    each: float = 0


class Source(ABC):
    """What a column is read from. Times that are `per_piece`, or leave that `unsaid`, record their column."""

    def __init__(self, table: Table, shop: Shop, values: Values) -> None:
        self.table, self.shop, self.values = table, shop, values
        self.per_piece: list[Column] = []
        self.unsaid: list[Column] = []

    @abstractmethod
    def __getitem__(self, name: str) -> Sequence[Any]:
        """The values of another kind of column."""


def texts(source: Source, column: Column) -> list[str | None]:
    return source.table.texts(column)


def numbers(source: Source, column: Column) -> list[float | None]:
    return source.values.numbers(column)


def counts(source: Source, column: Column) -> list[float | None]:
    return source.values.counts(column)


def units(source: Source, column: Column) -> list[Measure | None]:
    return source.values.units(column)


def _units_of(source: Source, column: Column) -> Sequence[Measure | None]:
    own = source.table.unit_columns.get(column.position)
    return source.values.units(own) if own else source["unit"]


def _note_units(source: Source, column: Column, row_units: Sequence[Measure | None]) -> None:
    """Say where a row's unit is overruled, or is missing amid others."""
    table, said = source.table, {measure.unit for measure in set(row_units) if measure and measure.unit}
    if unit := column.measure.unit:
        if others := sorted(said - {unit}):
            table.note(f"{column} was read in {unit}, though rows say {some(others)}. If they are right, rename it.")
    elif said - {source.shop.time_unit} and None in row_units:
        plain, rows = source.values.plain_numbers(column), zip(table.rows, table.cells(column), row_units, strict=True)
        if bare := [row.number for row, cell, measure in rows if measure is None and plain.get(cell)]:
            table.note(f"row {some(bare)} names no unit, so {column} was read in {source.shop.time_unit}. Fill it in.")


def lags(source: Source, column: Column) -> list[float | None]:
    return source.values.durations(column, _units_of(source, column))


def setups(source: Source, column: Column) -> list[float | None]:
    own = [setup or time for setup, time in zip(source["setup_unit"], _units_of(source, column), strict=True)]
    return source.values.durations(column, [None if unit and unit.is_rate else unit for unit in own])


def times(source: Source, column: Column, told: str | None = None) -> list[Time | None]:
    """`--times` beats what the header or the row says. Beside a `time_per_unit`, a time is that of the whole order."""
    told = told or ("per-order" if "time_per_unit" in source.table.columns else source.table.options.times)

    def time_of(work: Work, base: float | None) -> Time:
        per = base if base and work.per in (None, 1) else work.per
        per = (per or 1) if told == "per-unit" else PER_ORDER if told else per
        if per != PER_ORDER and work.time and column not in (said := source.per_piece if per else source.unsaid):
            said.append(column)
        return Time(0, work.time / per) if per else Time(rounded(work.time))

    _note_units(source, column, row_units := _units_of(source, column))
    pairs = list(zip(source.values.work(column, row_units), source["base_quantity"], strict=True))
    known = {(work, base): work and time_of(work, base) for work, base in set(pairs)}
    return [known[pair] for pair in pairs]


def piece_times(source: Source, column: Column) -> list[Time | None]:
    return times(source, column, "per-unit")


def steps(source: Source, column: Column) -> Sequence[float | str | None]:
    """Numbers, which may be dressed as in `OP10` or `10 Saw`; or else words."""
    table = source.table
    names = table.distinct(column)
    plain = [name for name in names if numerals.readings(name)]
    shapes = {re.sub(r"\d+", "0", name.casefold(), count=1) for name in names}
    is_dressed = all(re.match(r"\d{1,9} ?[-:.]? ", f"{name} ") for name in names) or (
        len(shapes) == 1 and all(re.fullmatch(r"\D*\d{1,9}\D*", name) for name in names)
    )
    if is_dressed and len(plain) < len(names):
        return table.convert(column, lambda cell: int(re.findall(r"\d+", table.text(cell))[0]))
    if 2 * len(plain) > len(names) and not all(name[0].isdigit() for name in names - set(plain)):
        return source.values.numbers(column)  # the few words among them are slips
    return source.values.numbers(column) if len(plain) == len(names) else table.convert(column, table.text)


def matrix_families(shop: Shop) -> set[str]:
    """The families that the shop's setup matrices know."""
    setups = {id(setup): setup for stage in shop.stages for setup in map(stage._setup_of, stage.machines)}
    matrices = [setup for setup in setups.values() if isinstance(setup, SetupMatrix)]
    return {name for each in matrices for row in (each.matrix, each.initial, *each.matrix.values()) for name in row}


def families(source: Source, column: Column) -> list[str | None]:
    """As the setup matrices spell them."""
    names, table = Names(matrix_families(source.shop)), source.table
    return table.convert(column, lambda cell: names.restore(table.text(cell)), lambda cell: cell == "")


def needs(source: Source, column: Column) -> list[dict[str, Need] | None]:
    """Lists such as `mould-7, 2 operators (processing)`, or amounts under a header that is a pool's name."""
    pools, table = source.shop._pools, source.table
    names = Names(pools)
    own = next((pool for pool in pools if fold(pool).rstrip("s") == fold(column.header).rstrip("s")), None)

    def need(text: str) -> tuple[str, Need]:
        timed = None if names.find(text) else _DURING.fullmatch(" ".join(text[:200].split()))
        name, during = (timed[1], (timed[2] or "both").lower()) if timed else (text, "both")
        if pool := names.find(name):
            found = Need(during)
        elif own and (amounts := numerals.readings(name)):
            pool, found = own, Need(during, tidy(min(amounts.values())))
        elif (parts := _COUNTED.fullmatch(name[:200])) and (pool := names.find(parts[2])):
            found = Need(during, tidy(float(parts[1] or parts[3] or 1)))
        elif pools and table.wants_hints:
            raise unknown("pool", text[:60], pools)
        else:
            raise InputError(f"{shown(text)} is no pool; if work has to wait for it, list it under `resources`")
        if found.amount > pools[pool].capacity:
            raise InputError(f"{shown(text)} is more than the capacity of {pools[pool].capacity:g}")
        return pool, found

    def read(cell: Cell) -> dict[str, Need]:
        text = table.text(cell)
        return dict(map(need, [text] if own and numerals.readings(text) else names.split(text)))

    return table.convert(column, read)


def releases(source: Source, column: Column) -> list[float | None]:
    """An order that was released on a date before the start is simply there."""
    table, days = source.table, _spreadsheet_days(source, "release", column)
    read = source.values.moment_reader(column, source.shop)

    def release(cell: Cell) -> float:
        cell = days.get(cell, cell)
        if (time := only(cell, read(cell))) < 0 and not source.values.days(cell):
            raise InputError(f"a release must not be negative, but is {time}")
        return max(0, time)

    return table.convert(column, release)


def dues(source: Source, column: Column) -> list[float | None]:
    table, days = source.table, _spreadsheet_days(source, "due", column)
    cells: set[Cell] = {days.get(cell, cell) for cell in set(table.cells(column)) if not says_nothing(cell)}
    if source.shop.start and cells and all(re.search(r"[ T]0?0:00(:00)?$", table.text(cell)) for cell in cells):
        table.note(f"in {column}, all is due at 00:00, the start of the day. Leave out the time to mean the day's end.")
    elif source.shop.start and {date, datetime} <= set(map(type, cells)):
        table.note(f"in {column}, dates without a time, and in a workbook those at 00:00, are due at their day's end.")
    read = source.values.moment_reader(column, source.shop, end_of_day=True)
    return table.convert(column, lambda cell: only(cell, read(days.get(cell) or cell)))


def as_days(values: Values, column: Column) -> dict[Cell, date]:
    """The column's plain numbers as days, if the header has no unit and each of them could be one."""
    days = {cell: dates.from_number(number) for cell, number in values.plain_numbers(column).items()}
    found = {cell: day for cell, day in days.items() if day and day.year in _YEARS}
    return found if len(found) == len(days) and not column.measure.unit else {}


def _spreadsheet_days(source: Source, kind: str, column: Column) -> dict[Cell, date]:
    table, shop, days = source.table, source.shop, as_days(source.values, column)
    if not days:
        return {}
    cell = min(days, key=table.text)
    if shop.start and all(abs(day.toordinal() - shop.start.toordinal()) <= NEAR_DAYS for day in days.values()):
        line = column_line(kind, column, shop.time_unit)
        table.note(
            f"the numbers in {column} were read as a spreadsheet's dates: {table.text(cell)} is {days[cell]}. "
            f"If they are times after the start, put `{line}` in [columns]."
        )
        return days
    if max(day.toordinal() for day in days.values()) - min(day.toordinal() for day in days.values()) <= 2 * NEAR_DAYS:
        table.note(
            f"the numbers in {column} were read as times after the start. If they are dates, so that "
            f"{table.text(cell)} is {days[cell]}, give the scenario a `start` within {NEAR_DAYS} days of them all."
        )
    return {}

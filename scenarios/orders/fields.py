"""Reads the cells of each kind of column in an order table whose columns are settled."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

from ...model import Need, Shop
from ...model.shop import SECONDS_PER_UNIT
from ..options import shown
from ..tables import numerals
from ..tables.column import Column
from ..tables.measures import PER_ORDER, Measure
from ..tables.moments import Moments
from ..tables.names import Names, loose, twins
from ..tables.sheets import Cell, cell_text
from ..tables.table import Table
from ..tables.values import Values, Work, checked
from ..tables.words import has_word
from .columns import matrix_families
from .kinds import general, place_of
from .needs import read_needs


class Time(NamedTuple):
    """An operation takes `fixed` + quantity × `each`."""

    fixed: float
    each: float = 0


class Fields:
    """Each reader gives a value for each row, or None where there is none.

    The columns of times that turn out to be `per_piece`, or leave that `unsaid`, are recorded as they are read.
    """

    def __init__(self, table: Table, shop: Shop, families: Collection[str] = ()) -> None:
        self._known_families = sorted(families)  # of jobs that are there already
        self.table = table
        self.shop = shop
        self.values = Values(table, shop.time_unit)
        self.moments = Moments(self.values, shop)
        self.per_piece: dict[Column, None] = {}
        self.unsaid: dict[Column, None] = {}
        self.skipped: list[int] = []  # the rows of steps that have no time

    @cached_property
    def quantities(self) -> list[float | None]:
        return self.values.numbers(self.table.get("quantity"))

    @cached_property
    def weights(self) -> list[float | None]:
        column = self.table.get("weight")
        declared = self.table.vocabulary.entry("weight").values

        def read(cell: Cell) -> float:
            word = cell_text(cell).casefold()
            return declared[word] if word in declared else checked(self.values.number(cell, column))

        return self.table.convert(column, read)

    @cached_property
    def dues(self) -> list[float | None]:
        column = self.table.get("due")
        if column is not None:
            self._doubt_day_numbers("due", column)
        return self.moments.times(column, end_of_day=True)

    @cached_property
    def releases(self) -> list[float | None]:
        """The latest that any column gives. What was released on a date before the start is simply there."""
        latest: list[float | None] = [None] * len(self.table)
        for column in self.table.all("release"):
            self._doubt_day_numbers("release", column)
            is_dated = self.moments.has_dates(column) or column.position is None
            for index, time in enumerate(self.moments.times(column)):
                if time is not None and time < 0 and not is_dated:
                    self.table.fault(index, column, f"a release must not be negative, but is {time}")
                elif time is not None:
                    latest[index] = max(latest[index] or 0, time)
        return latest

    @cached_property
    def finishes(self) -> list[float | None]:
        """When each row was done, if a column of dates says so."""
        dated = [column for column in self.table.all("done") if self.shop.start and self.moments.has_dates(column)]
        return self.moments.times(dated[0], end_of_day=True) if dated else [None] * len(self.table)

    @cached_property
    def families(self) -> list[str | None]:
        """As the setup matrices spell them, or else as their first row does."""
        column = self.table.get("family")
        known = Names(matrix_families(self.shop))
        texts = self.table.names(column)
        first = {loose(name): name for name in self._known_families}
        names = {text: known.find(text) or first.setdefault(loose(text), text) for text in dict.fromkeys(texts) if text}
        if has_family_setups(self.shop):
            for name, other in twins([*self._known_families, *names.values()]):
                if name in texts and not (known.find(name) and known.find(other)):
                    advice = "if it is the same family, spell it alike, and if not, give it a name that differs more"
                    self.table.fault(texts.index(name), column, f"{shown(name)} is nearly {shown(other)}; {advice}")
        return [text and names[text] for text in texts]

    @cached_property
    def needs(self) -> list[dict[str, Need] | None]:
        return read_needs(self.table, self.shop)

    @cached_property
    def steps(self) -> Sequence[float | str | None]:
        """Numbers, which may be dressed as in `OP10` or `10 Saw`; or else words."""
        column = self.table["step"]
        names = column.values
        plain = {name for name in names if numerals.readings(name)}
        shapes = {re.sub(r"\d+", "0", name.casefold(), count=1) for name in names}
        is_prefixed = len(shapes) == 1 and all(re.fullmatch(r"\D*\d{1,9}\D*", name) for name in names)
        is_captioned = all(re.match(r"\d{1,9} ?[-:.]? ", f"{name} ") for name in names)
        if (is_prefixed or is_captioned) and plain != names and column is not self.table.get("stage"):
            return self.table.convert(column, lambda cell: int(re.findall(r"\d+", cell_text(cell))[0]))
        if 2 * len(plain) > len(names):  # the few words among them are slips
            return self.table.convert(column, lambda cell: checked(self.values.number(cell, column)))
        return self.table.convert(column, cell_text)

    def lags(self, kind: str) -> list[float | None]:
        column = self.table.get(kind)
        return self.values.durations(column, self._row_units(column, self._units) if column else None)

    def setups(self, kind: str) -> list[float | None]:
        units = self.values.units(self.table["setup_unit"]) if "setup_unit" in self.table else self._units
        units = [
            own or (None if usual and usual.is_rate else usual) for own, usual in zip(units, self._units, strict=True)
        ]
        return [work and work.time for work in self._works(kind, [None if u and u.is_rate else u for u in units])]

    def times(self, kind: str) -> list[Time | None]:
        """`--times` beats what a header or a row says. Beside a `time_per_unit`, a time is that of the whole order."""
        column = self.table.get(kind)
        if column is None:
            return [None] * len(self.table)
        told = self.table.options.times
        if "time_per_unit" in self.table:
            told = "per-unit" if kind == "time_per_unit" else "per-order"
        elif column.position is None and column.measure.per is not None:
            told = None  # a formula that has the quantity in it is never multiplied again
        are_rows_told_apart = any(unit and unit.per for unit in set(self._units))  # some say min/pc, and others min

        def time_of(work: Work, base: float | None) -> Time:
            per = base if base and work.per in (None, 1) else work.per
            if per is None and are_rows_told_apart:
                per = PER_ORDER
            if told:
                per = (per or 1) if told == "per-unit" else PER_ORDER
            if work.time and per != PER_ORDER:
                (self.unsaid if per is None else self.per_piece)[column] = None
            return Time(0, work.time / per) if per else Time(work.time)

        bases = self.values.numbers(self.table.get("base_quantity"))
        pairs = list(zip(self._works(kind, self._units), bases, strict=True))
        known = {(work, base): work and time_of(work, base) for work, base in set(pairs)}
        return [known[pair] for pair in pairs]

    @cached_property
    def _units(self) -> list[Measure | None]:
        return self.values.units(self.table.get("unit"))

    def _works(self, kind: str, units: Sequence[Measure | None]) -> list[Work | None]:
        column = self.table.get(kind)
        works = self.values.works(column, self._row_units(column, units) if column else None)
        inputs = self.table.inputs.get(column, []) if column else []
        if any(each.measure.unit == "d" for each in inputs) and self.table.vocabulary.entry(kind).measure.scale == 1:
            works = [work and work._replace(is_in_days=True) for work in works]
        if column is not None and any(work and work.time and work.is_in_days for work in set(works)):
            self._doubt_working_days(kind, column, works)
        return works

    def _row_units(self, column: Column, usual: Sequence[Measure | None]) -> Sequence[Measure | None] | None:
        """Each row's unit for this column. It must not contradict the header, nor be missing amid others."""
        table = self.table
        units = self.values.units(column.units) if column.units else usual
        said = {measure.unit for measure in set(units) if measure and measure.unit}
        if not said or column.position is None:
            return units if any(units) and column.position is not None else None
        numbers = self.values.plain_numbers(column)
        rows = [index for index, cell in enumerate(column.cells) if numbers.get(cell)]
        if not column.measure.unit:
            for index in rows:
                if units[index] is None and said != {self.shop.time_unit} and index not in table.faulty:
                    table.fault(index, column, "the row names no unit, though others do; fill it in")
        elif column.units or general(table.kind_of(column)) == "time" or "setup_unit" in table:
            odd = [index for index in rows if (own := units[index]) and own.unit not in (None, column.measure.unit)]
            source = column.units or table.get("unit") or table["setup_unit"]
            if odd and not table.vocabulary.entry(table.kind_of(column)).measure.unit:
                text = (
                    f"says {shown(source.texts[odd[0]])} in row {table.rows[odd[0]]}, but the header of {column} says"
                )
                table.doubt(source, f"{text} {column.measure.unit}. Take the unit out of that header", ignorable=True)
        return units

    def _doubt_working_days(self, kind: str, column: Column, works: Sequence[Work | None]) -> None:
        """Where machines work in shifts, a day of work is either a working day or 24 hours."""
        rows = [index for index, work in enumerate(works) if work and work.time and work.is_in_days]
        texts = {each.texts[index] for each in self.table.all("stage", "machine") for index in rows}
        names = Names(self.shop._named)
        places = [place_of(kind)] if place_of(kind) else [name for text in texts for name in names.split(text)]
        machines = [machine for place in places for machine in self.shop._named.get(place, ())] or self.shop.machines
        day = SECONDS_PER_UNIT["d"] / SECONDS_PER_UNIT.get(self.shop.time_unit, 1)
        shifts = [machine.calendar for machine in machines if machine.calendar and machine.calendar.shifts]
        hours = min(
            (24 * max(own.working_time(n * day, n * day + day) for n in range(14)) / day for own in shifts), default=24
        )
        if round(hours, 3) >= 24:
            return
        text = f"gives days of work for machines that work {hours:.3g} h a day"
        if column.measure.unit != "d" and column.position is not None:
            self.table.doubt(column, f"{text}, as in row {self.table.rows[rows[0]]}; give those times in hours")
            return
        working, whole = (self.table.amended(kind, column, unit=f"{each:.4g} h") for each in (hours, 24))
        advice = f'If those are working days, {self.table.advice(working)}; if whole ones, the same with "24 h"'
        self.table.doubt(column, f"{text}. {advice}", working, whole)

    def _doubt_day_numbers(self, kind: str, column: Column) -> None:
        days = self.moments.like_days(column) or self.moments.like_compact_dates(column)
        if days and not self.moments.numbered_days(column):
            cell = min(days, key=cell_text)
            line = self.table.amended(kind, column, unit=self.shop.time_unit)
            remedy = "write them so" if self.shop.start else "give the scenario a `start`"
            advice = f"If so, {remedy}. If they are times after the start, {self.table.advice(line)}"
            self.table.doubt(column, f"looks like dates: {cell_text(cell)} may be {days[cell]}. {advice}", line)
        elif has_word(column.header, "periods") and not column.measure.unit and self.values.plain_numbers(column):
            line = self.table.amended(kind, column, unit="7 d")
            advice = f"Give dates. If they are weeks after the start, {self.table.advice(line)}"
            self.table.doubt(column, f"may number weeks or months. {advice}", line)


def has_family_setups(shop: Shop) -> bool:
    return any(stage.sequence_dependent or stage.carts_per_family for stage in shop.stages)

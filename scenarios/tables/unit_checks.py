"""Refuses times whose unit is in doubt, and declarations that name a column which is not there."""

import re
from collections.abc import Sequence

from ..options import shown
from .column import Column
from .declarations import IGNORE, Line, spellings
from .measures import split_measure
from .moments import Moments, is_time_of_day
from .table import Table
from .titles import unit_in_titles
from .values import Values
from .words import is_word, key, parts_of

_IN_BRACKETS = re.compile(r"[(\[]\s*+([^()\[\]]*\w[^()\[\]]*)")


def doubt_units(values: Values, columns: Sequence[Column]) -> None:
    """Plain numbers count in the shop's unit, unless something in their table speaks of another."""
    table = values.table
    in_title, is_stated = unit_in_titles(table.titles)
    others = [(other.measure.unit, str(other)) for other in columns if _hints_at_a_unit(other, values.time_unit)]
    if in_title.unit not in (None, values.time_unit):
        others.insert(0, (in_title.unit, "a title"))
    for column in columns:
        if not any(values.plain_numbers(column).values()):
            continue
        kind = table.kind_of(column)
        entry = table.vocabulary.entry(kind)
        is_declared = entry.measure.unit or column.position is None
        own = split_measure(column.header)[1].unit if column.position is not None else None
        has_unit = column.measure.unit or column.units or "unit" in table or is_stated
        remark = _remark(column.header)
        if own and entry.measure.unit not in (None, own) and key(column.header) not in map(key, entry.headers):
            line = table.amended(kind, column, header=column.header, unit=own)
            text = f"says {own}, but {kind!r} is declared in {entry.measure.unit}. If it is right, {table.advice(line)}"
            table.doubt(column, text, line)
        elif remark and not is_declared and (not has_unit or re.search(r"\d", remark)):
            line = table.amended(kind, column, unit=column.measure.unit or values.time_unit)
            advice = f'{table.advice(line)}, with the unit that it has, such as "h" or "0.01 h"'
            table.doubt(column, f"says {shown(remark)}, which is no known unit of time; {advice}", line)
        elif (speakers := others + _earlier_units(table, column, values.time_unit)) and not has_unit:
            unit, speaker = speakers[0]
            choices = [table.amended(kind, column, unit=each) for each in (unit, values.time_unit)]
            advice = f'{table.advice(choices[0])}, or the same with "{values.time_unit}"'
            table.doubt(column, f"names no unit, and {speaker} speaks of {unit}; {advice}", *choices)


def _earlier_units(table: Table, column: Column, time_unit: str) -> list[tuple[str | None, str]]:
    """The units that a plan's own export had under this header, or under it with a unit."""
    units = table.options.earlier.units if table.options.earlier else {}
    alike = [split_measure(unit)[1].unit for header, unit in units.items() if key(column.header) in spellings(header)]
    return [(unit, "the plan's own export") for unit in alike if unit not in (None, time_unit)]


def _hints_at_a_unit(column: Column, time_unit: str) -> bool:
    """Seconds per piece are usual beside setups in minutes, and so are days for a date. They say nothing of others."""
    unit = column.measure.unit
    if unit in (None, time_unit, "d") or column.measure.is_rate or column.position is None:
        return False
    return not (column.measure.per and unit == "s")


def _remark(header: str) -> str:
    """What a header has in brackets besides a unit, unless that is a word such as `planned`."""
    found = _IN_BRACKETS.search(split_measure(header)[0])
    parts = parts_of(found[1]) if found else ()
    is_harmless = parts and all(is_word(part, "qualifiers", "totals", "order_time", "piece_time") for part in parts)
    return found[1].strip() if found and not is_harmless else ""


def doubt_times_of_day(moments: Moments, kinds: Sequence[str]) -> None:
    """A date and its time of day in two columns are one moment."""
    table = moments.table
    for kind in kinds:
        columns = [column for column in table.claimants(kind) if column in table.unused or column in table.all(kind)]
        clocks = [column for column in columns if column.fits(is_time_of_day)]
        days = [column for column in columns if moments.has_dates(column)]
        if clocks and days:
            line = Line(kind, {"formula": f"[{days[0].header}] + [{clocks[0].header}]"})
            text = f"holds the times of day for {days[0]}. To join them, {table.advice(line)}"
            table.doubt(clocks[0], text, line, ignorable=True, is_usual=True)
            table.accounted_for.add(clocks[0])


def doubt_missing_columns(tables: Sequence[Table]) -> None:
    """Each header that is declared must be in one of the tables, or its values would be missed."""
    first = tables[0]
    # Further orders may have fewer columns than the plan's own, as long as none may be one under a new name.
    is_lenient = first.options.earlier and all(column in first.claims for column in first.unused)
    for kind, entry in first.vocabulary.entries.items():
        if kind == IGNORE or any(kind in table for table in tables if entry.formula is not None):
            continue
        absent = [name for name in (*entry.headers, *entry.inputs) if not any(table.named(name) for table in tables)]
        if entry.formula is not None and not absent:
            first.doubt(None, f"the formula for {kind!r} has columns of two tables; add one under `joins` instead")
        elif entry.formula is not None and not (is_lenient and len(absent) == len(entry.inputs)):
            first.doubt(None, f"the formula for {kind!r} has [{absent[0]}], but there is no such column; correct it")
        elif absent and len(absent) == len(entry.headers) and not is_lenient:
            where = first.doubts.declared_in
            first.doubt(None, f"{shown(absent[0])} is named for {kind!r} in {where}, but there is no such column")

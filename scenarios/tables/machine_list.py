"""Reads a table of work centres or machines, as the stages of a scenario."""

import re
from pathlib import Path
from typing import Any

from ...model import InputError
from ...model.errors import require_count, require_number
from ...model.limits import MAX_MACHINES
from ..options import ReadOptions, shown
from . import numerals
from .declarations import IGNORE, Line
from .doubts import Doubts
from .finding import find_table
from .headers import Vocabulary
from .sheets import Book, Cell, cell_text
from .statuses import is_open
from .table import Table
from .unit_checks import doubt_missing_columns, doubt_units
from .values import Values, checked, is_amount, is_amount_or_percentage
from .words import has_word, is_word

_KINDS = {kind: [f"columns.{kind}"] for kind in ("stage", "machine", "count", "speed", "shifts", "setup")}
_HOURS = re.compile(r"(\d\d?:\d\d)\s*(?:[-–]|to|bis|à|a)\s*(\d\d?:\d\d)")
_EXAMPLE = "mon-fri 06:00-14:00; sat 06:00-12:00"

Keys = dict[str, Any]  # as in a scenario file


def read_machine_list(path: Path, time_unit: str, options: ReadOptions) -> list[Keys]:
    """The keys of each stage, in the order of the rows. A row is a stage with a `count` of machines, or one machine."""
    vocabulary = Vocabulary(_KINDS, options.columns)
    tests = [lambda rows: bool(vocabulary.kinds_of(rows) & {"count", "speed", "shifts"})]
    sheet = Book(path, options.encoding).sheet(vocabulary.likeness, options.sheet, tests=tests, option="`sheet`")
    doubts = Doubts("the `columns` of `stages`", vocabulary.entry(IGNORE).headers)
    table = find_table(sheet, vocabulary, options, doubts)
    _name_columns(table)
    values = Values(table, time_unit)
    doubt_units(values, table.all("setup"))

    stages = table.names(table.get("stage"))
    machines = table.names(table.get("machine"))
    counts = table.convert(table.get("count"), lambda cell: _count(values, cell))
    settings: dict[str, list[Any]] = {
        "speed": table.convert(table.get("speed"), lambda cell: _speed(values, cell)),
        "calendar": table.convert(table.get("shifts"), lambda cell: {"shifts": _shifts(cell_text(cell))}),
        "setup": values.durations(table.get("setup")),
    }
    by_stage: dict[str, list[Keys]] = {}
    for index, (stage, machine, count) in enumerate(zip(stages, machines, counts, strict=True)):
        if (name := stage or machine) is None:
            table.fault(index, None, "the stage and the machine are empty; fill in one of them")
            continue
        own = by_stage.setdefault(name, [])
        keys = {key: column[index] for key, column in settings.items() if column[index] is not None}
        if machine is not None and count in (None, 1):
            own.append({"name": machine, **keys})
        else:
            first = 1 if machine else len(own) + 1
            own += [{"name": f"{machine or name}-{first + number}", **keys} for number in range(count or 1)]
        require_count("the number of machines", sum(map(len, by_stage.values())), 1, MAX_MACHINES)
    doubts.refuse()
    if not by_stage:
        raise InputError(f"{sheet.place} has a header, but no machines under it")
    table.note_unused()
    return [{"name": name, "machines": own} for name, own in by_stage.items()]


def _name_columns(table: Table) -> None:
    table.name_columns({"count": is_amount})
    count = table.get("count")
    if count and table.may_differ("count", count) and ("(" in count.header or not count.fits(_is_few)):
        table.take("count")  # a capacity is as often one in hours
    machines = table.get("machine")
    may_count = machines and is_word(machines.header, "machines") and machines.fits(str.isdigit)
    if machines and may_count and "stage" in table and "count" not in table:
        table.take("count", machines)
        table.take("machine")
    table.take("machine", *table.all("machine")[:1])
    if "stage" not in table and "machine" not in table:
        table.lack("stage")
        table.doubts.refuse()
    table.doubt_rivals()
    table.check_rows()
    doubt_missing_columns([table])
    for column in table.unused:
        if column.fits(lambda text: _HOURS.search(text)):
            line = Line("shifts", column.header)
            table.doubt(column, f"holds working hours; {table.advice(line)}", line, ignorable=True)
        elif has_word(column.header, "figures", "money", "remarks") or column.holds_identifiers:
            continue
        elif column.fits(is_amount_or_percentage):
            advice = f"If it gives the count or the speed, name it so in {table.doubts.declared_in}"
            table.doubt(column, f"holds numbers that are not used. {advice}", ignorable=True)
        elif has_word(column.header, "columns.status") and not column.fits(is_open):
            table.doubt(column, "may say that a machine is out of use. If so, delete its row", ignorable=True)


def _is_few(text: str) -> bool:
    """Fewer than the hours of any shift."""
    return text in ("1", "2", "3", "4", "5")


def _count(values: Values, cell: Cell) -> int:
    count: Any = checked(values.count(cell, values.table["count"]))
    require_count("the count", count, 1, MAX_MACHINES)
    return int(count)


def _speed(values: Values, cell: Cell) -> float:
    """A factor, or a percentage: the cell or the header has the sign for that."""
    column = values.table["speed"]
    is_marked = isinstance(cell, str) and cell.endswith("%")
    speed = values.number(numerals.without_words(str(cell).rstrip("% ")) if is_marked else cell, column)
    is_fraction = not isinstance(cell, str) and speed <= 2  # as a workbook keeps 85%
    if is_marked or ("%" in column.header and not is_fraction):
        speed /= 100
    elif speed > 10 and not values.table.is_declared("speed", column):
        line = Line("speed", column.header)
        raise InputError(
            f"{speed:g} times as fast? For a percentage, add % to the header; if so, {values.table.advice(line)}"
        )
    require_number("the speed", speed, positive=True)
    return checked(speed)


def _shifts(text: str) -> list[Keys]:
    """Hours such as `06:00-14:00`, each for the days that stand before it, or else for those of the hours before."""
    shifts: list[Keys] = []
    if text.replace(" ", "") in ("24/7", "24x7"):
        return shifts
    days = "mon-sun"
    end = 0
    for hours in _HOURS.finditer(text):
        days = text[end : hours.start()].strip(" ,;:+&/\n") or days
        shifts.append({"days": days, "from": hours[1], "to": hours[2]})
        end = hours.end()
    if not shifts or text[end:].strip(" ,;.h"):
        raise InputError(f"{shown(text)} is not a list of shifts such as {_EXAMPLE}")
    return shifts

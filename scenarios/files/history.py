"""Reads one column of recorded values, for an empirical distribution."""

from pathlib import Path

from ...model import InputError
from ...model.files import StrPath
from ..options import ReadOptions, shown
from ..tables.finding import find_table
from ..tables.headers import Vocabulary
from ..tables.sheets import Book
from ..tables.values import Values


def read_column(path: Path, header: str, time_unit: str | None, options: ReadOptions) -> list[float]:
    """Empty cells are skipped. With a `time_unit` the values are durations, and a unit in the header counts."""
    vocabulary = Vocabulary({"values": []}, {"values": header})
    tests = [lambda rows: vocabulary.likeness(vocabulary.header_among(rows).cells) > 0]
    sheet = Book(path, options.encoding).sheet(vocabulary.likeness, options.sheet, tests=tests, option="`sheet`")
    table = find_table(sheet, vocabulary, options)
    table.name_columns()
    if (column := table.columns.get("values")) is None:
        raise InputError(f"{table.sheet.place}: {table.missing(header)}")
    if table.ties:
        raise InputError(f"{table.sheet.place} has several columns {shown(header)}; rename one")
    reader = Values(table, [column], time_unit or "")
    values = [
        value for value in (reader.durations(column) if time_unit else reader.numbers(column)) if value is not None
    ]
    table.finish()
    if not values:
        raise InputError(f"{table.sheet.place}: {column} is empty, so there is nothing to draw from")
    return values


def read_numbers(file: StrPath, column: str, sheet: str | None = None, time_unit: str | None = None) -> list[float]:
    """Read the values of a distribution that is made in Python. It learns its `time_unit` once it is in a problem."""
    return read_column(Path(file), column, time_unit, ReadOptions(sheet=sheet))

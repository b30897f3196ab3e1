"""Reads one column of recorded values, for an empirical distribution."""

from pathlib import Path

from ...model import InputError
from ...model.files import StrPath
from ..options import ReadOptions, quoted, shown
from ..tables.doubts import Doubts
from ..tables.finding import find_table
from ..tables.headers import Vocabulary
from ..tables.sheets import Book
from ..tables.unit_checks import doubt_units
from ..tables.values import Values


def read_column(path: Path, header: str, time_unit: str | None, options: ReadOptions) -> list[float]:
    """Empty cells are skipped. With a `time_unit` the values are durations, and a unit in the header counts."""
    vocabulary = Vocabulary({"values": []}, {"values": header})
    tests = [lambda rows: "values" in vocabulary.kinds_of(rows)]
    sheet = Book(path, options.encoding).sheet(vocabulary.likeness, options.sheet, tests=tests, option="`sheet`")
    table = find_table(sheet, vocabulary, options, Doubts())
    table.name_columns()
    columns = table.named(header)
    if len(columns) != 1:
        headers = quoted([column.header for column in table.columns], 30)
        raise InputError(f"{sheet.place} has {len(columns) or 'no'} columns {shown(header)} among {headers}")
    table.take("values", *columns)
    table.check_rows()
    reader = Values(table, time_unit or "", columns)
    if time_unit:
        doubt_units(reader, columns)
    values = reader.durations(columns[0]) if time_unit else reader.numbers(columns[0])
    table.doubts.refuse()
    if not columns[0].values:
        raise InputError(f"{sheet.place}: {columns[0]} is empty, so there is nothing to draw from")
    return [value for value in values if value is not None]


def read_numbers(file: StrPath, column: str, sheet: str | None = None, time_unit: str | None = None) -> list[float]:
    """Read the values of a distribution that is made in Python. It learns its `time_unit` once it is in a problem."""
    return read_column(Path(file), column, time_unit, ReadOptions(sheet=sheet))

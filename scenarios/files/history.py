"""Reads one column of recorded values, for an empirical distribution."""

from pathlib import Path

from ...model import InputError
from ...model.files import StrPath
from ...model.notes import note
from ..options import ReadOptions, shown
from ..tables.headers import Vocabulary
from ..tables.sheets import read_sheet
from ..tables.table import Table


def read_column(path: Path, header: str, time_unit: str | None, options: ReadOptions) -> list[float]:
    """Empty cells are skipped. With a `time_unit` the values are durations, and a unit in the header counts."""
    vocabulary = Vocabulary({"values": []}, {"values": header}).only([])
    table = Table.find(read_sheet(path, options, vocabulary.likeness), vocabulary, options, time_unit or "")
    if (column := table.columns.get("values")) is None:
        raise InputError(f"{table.sheet.place}: {table.missing(header)}")
    if table.header_errors:
        raise InputError(f"{table.sheet.place} has several columns {shown(header)}; rename one")
    table.numeric = [column]
    values = [value for value in (table.durations if time_unit else table.numbers)(column) if value is not None]
    table.finish()
    if not values:
        raise InputError(f"{table.sheet.place}: {column} is empty, so there is nothing to draw from")
    return values


def read_numbers(file: StrPath, column: str, sheet: str | None = None) -> list[float]:
    """For a distribution that is made in Python, where no shop says what the time unit is."""
    note(f"The numbers in column {shown(column)} of {file} are taken as they stand, in the shop's unit.", minor=True)
    return read_column(Path(file), column, None, ReadOptions(sheet=sheet))

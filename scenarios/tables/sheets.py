"""The one way in for tables: a CSV, TSV, xlsx, xls or ods file becomes a sheet of trimmed cells."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ...model.errors import InputError, unknown
from ...model.files import read_bytes
from ...model.limits import MAX_CELLS, MAX_ROWS
from ..options import ReadOptions, warn
from ..text import decode

HEADER_ROWS = 50  # how many filled rows may come before a header
_DELIMITERS = "\t;|,"  # in a tie, the first is the least likely to be there by chance
_PADDING = " \t\n\r\v\f\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000\ufeff"

Cell = str | float | date | time | timedelta


class Row(NamedTuple):
    """`number` counts from 1, as a spreadsheet or an editor shows it."""

    number: int
    cells: list[Cell]


class Sheet(NamedTuple):
    """The rows that hold anything. `delimiter` is None in a workbook."""

    place: str
    rows: list[Row]
    delimiter: str | None


Likeness = Callable[[Sequence[Cell]], int]  # how many cells of a row look like the header that is sought


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0"))


def read_sheet(path: Path, options: ReadOptions, likeness: Likeness, usual_sheet: str | None = None) -> Sheet:
    """The content decides the format, as exports often carry the wrong suffix."""
    content = read_bytes(path)
    if is_workbook(content):
        sheet = _from_workbook(content, str(path), options.sheet, usual_sheet, likeness)
    else:
        sheet = _from_text(decode(content, str(path), options.encoding), str(path), likeness)
    if not sheet.rows:
        raise InputError(f"{sheet.place} is empty")
    return sheet


def trimmed(text: str) -> str:
    return text.strip(_PADDING)


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def _filled(rows: Iterable[tuple[int, Sequence[Cell]]]) -> Iterator[Row]:
    for number, raw in rows:
        cells = [cell.strip(_PADDING) if isinstance(cell, str) else cell for cell in raw]
        if cells.count("") < len(cells):
            yield Row(number, cells)


def _best(rows: Sequence[Row], likeness: Likeness) -> int:
    return max((likeness(row.cells) for row in rows[:HEADER_ROWS]), default=0)


def _from_workbook(content: bytes, place: str, name: str | None, usual: str | None, likeness: Likeness) -> Sheet:
    from .workbook import read_workbook

    book = read_workbook(content, place, name or usual)
    chosen = [sheet for sheet in book if sheet.chosen]
    if name and not chosen:
        raise InputError(f"{place}: {unknown('sheet', name, [sheet.name for sheet in book])}")
    filled = {sheet.name: rows for sheet in chosen or book if (rows := list(_filled(sheet.cells.items())))}
    if not filled:
        return Sheet(f"{place}, sheet {chosen[0].name!r}" if chosen else place, [], None)
    names = list(filled)
    if len(filled) > 1:
        tables = [sheet for sheet in book if _best(filled.get(sheet.name, []), likeness) >= 2]
        names = [sheet.name for sheet in tables if sheet.visible] or [sheet.name for sheet in tables]
        if len(names) != 1:
            listed = ", ".join(map(repr, list(filled)[:30]))
            raise InputError(f"{place} has several filled sheets; choose one with --sheet: {listed}")
        warn(f"{place}: read the sheet {names[0]!r}, the only one in view with such a table; --sheet chooses another")
    return Sheet(f"{place}, sheet {names[0]!r}", filled[names[0]], None)


def _from_text(text: str, place: str, likeness: Likeness) -> Sheet:
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text[:1000], re.IGNORECASE):
        raise InputError(f"{place} is a web page or XML, not a table; open it in a spreadsheet and save it as xlsx")
    if declared := re.match(r'"?sep=([^\n"])"?[,;\t ]*\n', text, re.IGNORECASE):
        delimiter, text = declared[1], "\n" + text[declared.end() :]
    else:
        head = text[:200_000]
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(head, candidate, likeness))
    if text.count("\n") > MAX_ROWS + 1:
        raise InputError(f"{place} has more rows than the limit of {MAX_ROWS:,}")
    if text.count(delimiter) > MAX_CELLS:
        raise InputError(f"{place} has more cells than the limit of {MAX_CELLS:,}")
    try:
        return Sheet(place, list(_filled(_records(text, delimiter, place))), delimiter)
    except InputError:  # perhaps only spaces after closing quotes, which the csv module does not allow
        text = re.sub(rf'" ++(?={re.escape(delimiter)}|\n|\Z)', '"', text)
        return Sheet(place, list(_filled(_records(text, delimiter, place))), delimiter)


def _fit(head: str, delimiter: str, likeness: Likeness) -> tuple[int, int]:
    reader = csv.reader(io.StringIO(head), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(islice(_filled(enumerate(reader)), HEADER_ROWS))
    except csv.Error:
        return 0, 0
    return _best(rows, likeness), sum(len(row.cells) > 1 for row in rows)


def _records(text: str, delimiter: str, place: str) -> Iterator[tuple[int, Sequence[Cell]]]:
    # Strict, as an open quote would otherwise swallow the rows after it.
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)
    line = 1
    try:
        for record in reader:
            yield line, record
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f'{place}, row {line}: a quote (") is not closed where its cell ends, or the cell is too long ({error})'
        ) from None

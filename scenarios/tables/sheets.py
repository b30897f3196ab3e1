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
from ...model.export_format import StoredTable
from ...model.files import read_bytes, unguard_text
from ...model.limits import MAX_CELLS, MAX_ROWS
from ...model.notes import note
from ..options import Source, quoted
from ..text import decode
from ..workbooks.marks import Unknown
from ..workbooks.number_formats import Formatted
from ..workbooks.opening import Worksheet, read_workbook

HEADER_ROWS = 50  # how many filled rows may come before a header
_DELIMITERS = "\t;|,"  # in a tie, the first is the least likely to be there by chance
_PADDING = " \t\n\r\v\f\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000\ufeff"


class Unreadable(NamedTuple):
    """Stands for a cell that is a fault if its column is used."""

    reason: str

    def __str__(self) -> str:
        return ""


Cell = str | float | date | time | timedelta | Formatted | Unknown | Unreadable


class Row(NamedTuple):
    """`number` counts from 1, as a spreadsheet or an editor shows it."""

    number: int
    cells: list[Cell]

    @property
    def width(self) -> int:
        """How many of its cells are filled."""
        return len(self.cells) - self.cells.count("")

    @property
    def start(self) -> int:
        """The position of its first filled cell."""
        return next(position for position, cell in enumerate(self.cells) if cell != "")


class Sheet(NamedTuple):
    """The rows that hold anything. `file` is the path as the user gave it.

    A text file has a `delimiter`, and `is_unfinished` if no line end follows its last row. The rest is a workbook's,
    as in a `Worksheet`.
    """

    file: str
    rows: list[Row]
    delimiter: str | None = None
    is_unfinished: bool = False
    name: str | None = None
    hidden_rows: frozenset[int] = frozenset()
    spread: Sequence[tuple[int, int]] = ()

    @property
    def place(self) -> str:
        """How an error names it."""
        return self.file if self.name is None else f"{self.file}, sheet {self.name!r}"

    @property
    def label(self) -> str:
        """How a note names it. Notes go into results, so they leave out the folders."""
        return self._replace(file=Path(self.file).name).place


Likeness = Callable[[Sequence[Cell]], float]  # how much a row looks like the header that is sought
SheetTest = Callable[[Sequence[Row]], bool]  # whether these early rows belong to the table that is sought


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0"))


class Book:
    """A file with one table, or a workbook with several. The content decides, as a suffix is often wrong."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        self._source = source
        self._encoding = encoding
        self._file = source.name if isinstance(source, StoredTable) else str(source)
        self._content = b"" if isinstance(source, StoredTable) else read_bytes(source)
        self._whole: list[Worksheet] | None = None
        self._taken: set[str] = set()

    def sheet(
        self,
        likeness: Likeness,
        name: str | None = None,
        *,
        tests: Sequence[SheetTest] = (),
        option: str = "--sheet",
        usual: str | None = None,
    ) -> Sheet:
        """The sheet of that `name`, or the `usual` one, or the one that the first of the `tests` singles out.

        `option` is what names the sheet. Asked again, a workbook looks among its other sheets.
        """
        if isinstance(self._source, StoredTable):
            sheet = Sheet(self._file, list(_filled(enumerate(self._source.rows, 1))), self._source.separator)
        elif is_workbook(self._content):
            sheet = self._worksheet(name, usual, [*tests, lambda rows: _best(rows, likeness) >= 2], option)
        else:
            if name is not None:
                note(f"{Path(self._file).name} is not a workbook, so {option} has no effect.", minor=True)
            sheet = _from_text(decode(self._content, self._file, self._encoding), self._file, likeness)
        if not sheet.rows:
            raise InputError(f"{sheet.place} is empty")
        return sheet

    def has_another(self, test: SheetTest) -> bool:
        """Whether a sheet that has not been read passes the test."""
        if not is_workbook(self._content):
            return False
        others = [_early(sheet) for sheet in self._open(None) if sheet.name not in self._taken]
        return any(test(rows) for rows in others if rows)

    def _open(self, wanted: str | None) -> list[Worksheet]:
        if self._whole is not None and wanted is None:
            return self._whole
        book = read_workbook(self._content, self._file, wanted)
        if not any(sheet.chosen for sheet in book):
            self._whole = book
        return book

    def _worksheet(self, name: str | None, usual: str | None, tests: Sequence[SheetTest], option: str) -> Sheet:
        book = self._open(name or usual)
        chosen = [sheet for sheet in book if sheet.chosen]
        if name and not chosen:
            raise InputError(f"{self._file}: {unknown('sheet', name, [sheet.name for sheet in book])}")
        filled = [sheet for sheet in chosen or book if _early(sheet)]
        if not filled:
            return Sheet(self._file, [], name=chosen[0].name if chosen else None)
        sheet = filled[0] if len(filled) == 1 else self._choose(filled, tests, option)
        self._taken.add(sheet.name)
        rows = list(_filled(sheet.cells.items()))
        return Sheet(self._file, rows, name=sheet.name, hidden_rows=sheet.hidden_rows, spread=sheet.spread)

    def _choose(self, filled: list[Worksheet], tests: Sequence[SheetTest], option: str) -> Worksheet:
        listed = quoted([sheet.name for sheet in filled], 30)
        for test in tests:
            passed = [sheet for sheet in filled if sheet.name not in self._taken and test(_early(sheet))]
            passed = [sheet for sheet in passed if sheet.visible] or passed
            if len(passed) == 1:
                text = f"of {listed}, the sheet {passed[0].name!r} was read; {option} chooses another."
                note(f"{Path(self._file).name}: {text}", minor=True)
                return passed[0]
        raise InputError(f"{self._file} has several filled sheets; choose one with {option}: {listed}")


def cell_text(cell: object) -> str:
    """A cell as a name: the number 7.0 is "7"."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def trimmed(text: str) -> str:
    return text.strip(_PADDING)


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(65 + index % 26)


def _filled(rows: Iterable[tuple[int, Sequence[Cell]]]) -> Iterator[Row]:
    for number, raw in rows:
        cells = [cell.strip(_PADDING) if isinstance(cell, str) else cell for cell in raw]
        if cells.count("") < len(cells):
            yield Row(number, cells)


def _best(rows: Sequence[Row], likeness: Likeness) -> float:
    return max((likeness(row.cells) for row in rows[:HEADER_ROWS]), default=0)


def _early(sheet: Worksheet) -> list[Row]:
    return list(islice(_filled(sheet.cells.items()), HEADER_ROWS))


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
        rows = list(_filled(_records(text, delimiter, place)))
    except InputError:  # perhaps only spaces after closing quotes, which the csv module does not allow
        tight = re.sub(rf'" ++(?={re.escape(delimiter)}|\n|\Z)', '"', text)
        rows = list(_filled(_records(tight, delimiter, place)))
    if '="' in text or "'" in text:
        rows = [Row(number, [_unguarded(str(cell)) for cell in cells]) for number, cells in rows]
    return Sheet(place, rows, delimiter, is_unfinished=not text.endswith("\n"))


def _unguarded(text: str) -> str:
    """Without what keeps a spreadsheet from running text as a formula, or from turning 007 into 7."""
    if text.startswith('="') and re.fullmatch(r'="[^"]+"', text):
        return text[2:-1]
    return unguard_text(text)


def _fit(head: str, delimiter: str, likeness: Likeness) -> tuple[float, int]:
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

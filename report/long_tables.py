"""The middle rows of long tables, put straight into a finished workbook.

XlsxWriter spends about ten microseconds on a cell, which makes it the slowest step of a run with tens of thousands of
operations. So it writes only the first and the last row of a long table, which settles the sheet's extent and
styles, and the rows between are added here as the plain cells of ECMA-376.
"""

import html
import io
import re
import zipfile
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import cache
from string import ascii_uppercase
from typing import Any, Generic, NamedTuple, TypeVar

from .wording import shortened

T = TypeVar("T")

CELL_LENGTH = 32_767
_CHUNK = 10_000  # rows that are in memory as XML at one time
_DAY, _DAY_ZERO = timedelta(days=1), datetime(1899, 12, 30)
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


class MadeRows(Sequence[Sequence[object]], Generic[T]):
    """A row for each item, made from its position and itself when it is read, so that no long table is ever whole."""

    def __init__(self, items: Sequence[T], row: Callable[[int, T], Sequence[object]]) -> None:
        self._items, self._row = items, row

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        positions = range(len(self._items))[index]
        if isinstance(positions, int):
            return self._row(positions, self._items[positions])
        return list(map(self._row, positions, self._items[index]))


class Gap(NamedTuple):
    """A table of up to 26 columns, of whose `length` rows a sheet has only the first, in `line`, and the last.

    Sheets and lines count from 0.
    """

    sheet: int
    line: int
    rows: Sequence[Sequence[object]]
    length: int


def fill_gaps(workbook: bytes, gaps: Sequence[Gap], text_style: int, date_style: int) -> bytes:
    """The workbook with the missing rows, of which a sheet may have one stretch. Styles are given by their index."""
    parts = {f"xl/worksheets/sheet{gap.sheet + 1}.xml": gap for gap in gaps}
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook)) as source,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            content = source.read(name)
            with target.open(name, "w") as part:
                if gap := parts.get(name):
                    at = content.index(f'<row r="{gap.line + gap.length}"'.encode())
                    part.write(content[:at])
                    for first in range(1, gap.length - 1, _CHUNK):
                        rows = gap.rows[first : min(first + _CHUNK, gap.length - 1)]
                        part.write(_rows_xml(rows, gap.line + first, text_style, date_style).encode())
                    content = content[at:]
                part.write(content)
    return buffer.getvalue()


def _rows_xml(rows: Sequence[Sequence[object]], line: int, text_style: int, date_style: int) -> str:
    @cache
    def after_address(value: object) -> str:
        if isinstance(value, int | float):
            return f"><v>{value:.16g}</v></c>"
        if isinstance(value, datetime) and value.year > 1900:
            return f' s="{date_style}"><v>{(value - _DAY_ZERO) / _DAY:.16g}</v></c>'
        if not isinstance(value, str | datetime):  # a number of NumPy's
            return f"><v>{value}</v></c>"
        text = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", shortened(str(value), CELL_LENGTH))
        return f' s="{text_style}" t="inlineStr"><is><t xml:space="preserve">{html.escape(text)}</t></is></c>'

    lines = []
    for number, row in enumerate(rows, line + 1):
        pairs = zip(ascii_uppercase, row, strict=False)
        cells = [f'<c r="{column}{number}"{after_address(value)}' for column, value in pairs if value is not None]
        lines.append(f'<row r="{number}">{"".join(cells)}</row>')
    return "".join(lines)

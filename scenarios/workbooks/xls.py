"""Reads an xls workbook, of Excel 95 or later, with xlrd."""

import io
import struct
from functools import partial
from graphlib import TopologicalSorter
from typing import Any

import xlrd
from xlrd.biffh import XL_BOF, XL_FORMULA
from xlrd.compdoc import CompDoc

from .grid import Address, Grid, StoredSheet
from .marks import Unknown
from .number_formats import as_shown

_WORKSHEET = b"\x10\x00"  # in the record that begins a part
_EMPTY_RESULT = 3
_EMPTY_TEXT = b"\x17\x00"  # "" among the tokens of a formula


def sheets(content: bytes) -> list[StoredSheet]:
    file = CompDoc(content, logfile=io.StringIO(), ignore_workbook_corruption=True)
    # A damaged file can chain its sectors in a circle, which xlrd would follow for ever. This raises instead.
    TopologicalSorter({sector: [following] for sector, following in enumerate(file.SSAT)}).prepare()
    stream = file.get_named_stream("Workbook") or file.get_named_stream("Book")
    if not stream:
        raise ValueError("it holds no sheets")
    book = xlrd.open_workbook(file_contents=stream, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    uncalculated = _uncalculated(stream)
    return [
        StoredSheet(sheet.name, sheet.visibility == 0, partial(_fill, sheet, uncalculated.get(sheet.number, [])))
        for sheet in book.sheets()
    ]


def _fill(sheet: Any, uncalculated: list[Address], grid: Grid) -> None:
    for row in range(sheet.nrows):
        for column, cell in enumerate(sheet.row(row)):
            grid.put(row, column, _value(sheet.book, cell))
    for address in uncalculated:
        grid.put(*address, Unknown("=..."))
    grid.hidden_rows.update(row for row, info in sheet.rowinfo_map.items() if info.hidden)
    grid.merged += [(range(top, bottom), range(left, right)) for top, bottom, left, right in sheet.merged_cells]


def _value(book: Any, cell: Any) -> Any:
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        code = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
        return as_shown(cell.value, code or "", from_1904=bool(book.datemode))
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return Unknown(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value


def _uncalculated(stream: bytes) -> dict[int, list[Address]]:
    """Return the formulas without a value, by the number of their sheet; xlrd does not tell them from empty text.

    A program that cannot calculate stores empty text for every formula, so any other result clears the workbook.
    """
    found: dict[int, list[Address]] = {}
    sheet = -1
    offset = 0
    while offset + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, offset)
        record = stream[offset + 4 : offset + 4 + length]
        offset += 4 + length
        if kind == XL_BOF and record[2:4] == _WORKSHEET:
            sheet += 1
        elif kind == XL_FORMULA:
            row, column, result, marker = struct.unpack_from("<HH2xB5xH", record)
            if (result, marker) != (_EMPTY_RESULT, 0xFFFF):
                return {}
            if _EMPTY_TEXT not in record[22:]:
                found.setdefault(sheet, []).append((row, column))
    return found

"""Reads an xlsx workbook with openpyxl.

`load_workbook` gives a formula or its value but never both, and hidden rows and merged cells only with the whole
workbook in memory. So this file, and no other, uses openpyxl's private parser of rows, and pyproject.toml bounds its
version. Charts, fills and the like are then never read, and cannot keep a table from opening.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any
from xml.etree import ElementTree

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, to_excel
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, MERGE_TAG, ROW_TAG, WorkSheetParser
from openpyxl.xml.constants import ARC_STYLE

from .archive import Archive
from .grid import Address, Grid, StoredSheet
from .marks import Unknown
from .number_formats import as_shown

_MAX_COLUMNS = 16_384


@dataclass
class _Book:
    archive: Archive
    strings: list[str]
    formats: dict[int, str]  # by the number of a cell's style
    from_1904: bool
    asks_to_be_calculated: bool


def sheets(content: bytes, archive: Archive) -> list[StoredSheet]:
    reader = ExcelReader(io.BytesIO(content), keep_links=False)
    reader.archive = archive
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    # openpyxl takes this flag for set where it is missing.
    asks = re.search(rb"fullCalcOnLoad=.(1|true)", archive.read(reader.parser.workbook_part_name))
    book = _Book(archive, reader.shared_strings, _formats(archive), reader.wb.epoch == MAC_EPOCH, bool(asks))
    return [
        StoredSheet(sheet.name, sheet.state in (None, "visible"), partial(_fill, book, link.target))
        for sheet, link in reader.parser.find_sheets()
        if link.Type.endswith("/worksheet")
    ]


def _formats(archive: Archive) -> dict[int, str]:
    if ARC_STYLE not in archive:
        return {}
    styles = ElementTree.XML(archive.read(ARC_STYLE))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = BUILTIN_FORMATS | {int(entry.attrib["numFmtId"]): entry.get("formatCode", "") for entry in own}
    used = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {style: codes.get(number, "") for style, number in enumerate(used)}


def _fill(book: _Book, part: str, grid: Grid) -> None:
    zeros: dict[Address, Unknown] = {}  # the formulas whose stored value is 0
    is_calculated = not book.asks_to_be_calculated
    for cell, formula in _cells(book, part, grid):
        address = (cell["row"] - 1, cell["column"] - 1)
        grid.put(*address, _value(book, cell))
        if formula is None or cell["data_type"] == "e":
            continue
        if cell["data_type"] != "n" or cell["value"]:
            is_calculated = True
        elif cell["value"] is None:
            grid.put(*address, Unknown(f"={formula}"))
        else:
            zeros[address] = Unknown(f"={formula}")
    if not is_calculated:  # a program that cannot calculate stores 0 for each formula, and asks the spreadsheet to
        for address, unknown in zeros.items():
            grid.put(*address, unknown)


def _cells(book: _Book, part: str, grid: Grid) -> Iterator[tuple[dict[str, Any], str | None]]:
    """Yield each cell with its formula, and tell the grid of the hidden rows and merged cells on the way."""
    parser = WorkSheetParser(None, book.strings, data_only=True)
    for _, element in ElementTree.iterparse(book.archive.open(part)):
        if element.tag == ROW_TAG:
            if len(element) > _MAX_COLUMNS:
                raise ValueError(f"a row has more cells than the limit of {_MAX_COLUMNS:,}")
            number, cells = parser.parse_row(element)
            if parser.row_dimensions.pop(str(number), {}).get("hidden") in ("1", "true"):
                grid.hidden_rows.add(number - 1)
            yield from zip(cells, [stored.findtext(FORMULA_TAG) for stored in element], strict=True)
            element.clear()
        elif element.tag == MERGE_TAG:
            for merged in element:
                left, top, right, bottom = range_boundaries(merged.attrib["ref"])
                grid.merged.append((range(top - 1, bottom), range(left - 1, right)))


def _value(book: _Book, cell: dict[str, Any]) -> Any:
    value = cell["value"]
    if cell["data_type"] == "e":
        return Unknown(value or "#N/A")
    if isinstance(value, str):
        return unescape(value)
    if value is None or cell["data_type"] == "b":
        return value
    code = book.formats.get(cell["style_id"], "")
    if cell["data_type"] == "d":  # stored as an ISO text
        return as_shown(to_excel(value), code or "yyyy-mm-dd hh:mm")
    return as_shown(float(value), code, from_1904=book.from_1904)

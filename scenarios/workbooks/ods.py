"""Reads an OpenDocument workbook.

No library reads it as it is shown: calamine gives no formats, merged cells or hidden rows, odfdo misreads a duration
with a fraction of a second, and odfpy is a slower way to the same XML.
"""

import re
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from .archive import Archive
from .grid import Grid, StoredSheet
from .marks import ERROR, Unknown
from .number_formats import as_shown, is_plain

_TABLE, _OFFICE, _STYLE, _NUMBER, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "style", "datastyle", "text")
)
_LIBREOFFICE_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DAY_ZERO = datetime(1899, 12, 30)
_DATE = "yyyy-mm-dd"
_DATE_AND_TIME = "yyyy-mm-dd hh:mm"
_SPACING = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_SHOWN_NUMBER = re.compile(r'([^\d"]*)(\d+)[\d.,\s]*+([^\d"]*)')


class _Cell(NamedTuple):
    """A filled cell as it is stored: once, however often it is repeated. It is merged `down` and `across`."""

    rows: range
    columns: range
    value: Any
    down: int
    across: int
    is_hidden: bool


class _Styles:
    """The hidden sheets' styles, and the number formats of cells, written as an xlsx workbook would."""

    def __init__(self) -> None:
        self.hidden: set[str | None] = set()
        self._codes: dict[str | None, str] = {}
        self._formats: dict[str | None, str] = {}

    def add(self, element: Element) -> None:
        name = element.get(f"{_STYLE}name")
        if element.tag == f"{_STYLE}style":
            self._formats[name] = element.get(f"{_STYLE}data-style-name", "")
            if element.find(f"{_STYLE}table-properties[@{_TABLE}display='false']") is not None:
                self.hidden.add(name)
        elif element.tag in (f"{_NUMBER}date-style", f"{_NUMBER}time-style"):
            self._codes[name] = _DATE if element.find(f"{_NUMBER}hours") is None else _DATE_AND_TIME
        elif element.tag == f"{_NUMBER}number-style":
            self._codes[name] = "".join(map(_code_part, element))

    def code(self, cell: Element) -> str:
        return self._codes.get(self._formats.get(cell.get(f"{_TABLE}style-name"), ""), "")


def sheets(archive: Archive) -> list[StoredSheet]:
    styles = _Styles()
    if "styles.xml" in archive:
        for element in ElementTree.XML(archive.read("styles.xml")).iter():
            styles.add(element)
    found = []
    cells: list[_Cell] = []
    rows = range(0)
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            rows = _following(rows, element.get(f"{_TABLE}number-rows-repeated"))
            cells += _filled_cells(element, rows, styles)
            element.clear()
        elif element.tag == f"{_TABLE}table":
            is_visible = element.get(f"{_TABLE}style-name") not in styles.hidden
            found.append(StoredSheet(element.get(f"{_TABLE}name", ""), is_visible, partial(_fill, cells)))
            cells = []
            rows = range(0)
        elif element.tag.startswith((_STYLE, _NUMBER)):
            styles.add(element)
    return found


def _following(last: range, repeats: str | None) -> range:
    return range(last.stop, last.stop + int(repeats or 1))


def _filled_cells(row: Element, rows: range, styles: _Styles) -> list[_Cell]:
    is_hidden = row.get(f"{_TABLE}visibility") in ("collapse", "filter")
    cells = []
    columns = range(0)
    for cell in row:
        columns = _following(columns, cell.get(f"{_TABLE}number-columns-repeated"))
        if (value := _value(cell, styles)) != "":
            down = int(cell.get(f"{_TABLE}number-rows-spanned", 1))
            across = int(cell.get(f"{_TABLE}number-columns-spanned", 1))
            cells.append(_Cell(rows, columns, value, down, across, is_hidden))
    return cells


def _fill(cells: list[_Cell], grid: Grid) -> None:
    for cell in cells:
        grid.put(cell.rows[-1], cell.columns[-1], cell.value)  # first, so that too many repeats are refused at once
        for row in cell.rows:
            for column in cell.columns:
                grid.put(row, column, cell.value)
                if cell.down > 1 or cell.across > 1:
                    grid.merged.append((range(row, row + cell.down), range(column, column + cell.across)))
        if cell.is_hidden:
            grid.hidden_rows.update(cell.rows)


def _value(cell: Element, styles: _Styles) -> Any:
    """The text that is stored with a value tells its format, where the column holds the style and not the cell."""
    kind = cell.get(f"{_OFFICE}value-type")
    paragraphs = cell.findall(f"{_TEXT}p")
    text = "\n".join(map(_text, paragraphs))
    formula = cell.get(f"{_TABLE}formula")
    if ERROR.fullmatch(text) or cell.get(_LIBREOFFICE_TYPE) == "error":
        return Unknown(text or "#N/A")
    if formula and not paragraphs and kind in (None, "float") and float(cell.get(f"{_OFFICE}value", 0)) == 0:
        return Unknown("=" + formula.partition("=")[2])
    if kind in ("float", "percentage", "currency"):
        code = styles.code(cell)
        if kind == "float" and is_plain(code) and (shown := _SHOWN_NUMBER.fullmatch(text[:100])):
            zeros = len(shown[2]) if shown[2].startswith("0") else 1
            code = f'"{shown[1]}"{"0" * zeros}"{shown[3]}"'
        return as_shown(float(cell.attrib[f"{_OFFICE}value"]), code)
    if kind == "date":
        stored = cell.attrib[f"{_OFFICE}date-value"]
        moment = datetime.fromisoformat(stored)
        code = _DATE_AND_TIME if ":" in (styles.code(cell) or text or stored) else _DATE
        return moment if moment.tzinfo else as_shown((moment - _DAY_ZERO) / timedelta(days=1), code)
    if kind == "time" and (parts := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
        length = days + hours / 24 + minutes / 1440 + seconds / 86_400
        return as_shown(-length if parts[1] else length, "h:mm")
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "").lower() == "true"
    return cell.get(f"{_OFFICE}string-value", text)


def _text(element: Element) -> str:
    if element.tag in _SPACING:
        return _SPACING[element.tag] * min(int(element.get(f"{_TEXT}c", 1)), 100)
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)


def _code_part(part: Element) -> str:
    if part.tag == f"{_NUMBER}number":
        return "0" * min(max(1, int(part.get(f"{_NUMBER}min-integer-digits", 1))), 30)
    return f'"{part.text or ""}"' if part.tag == f"{_NUMBER}text" else ""

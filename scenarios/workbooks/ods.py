"""Finds the marks of a sheet in an OpenDocument workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from .marks import ERROR, Marks
from .number_formats import adds_meaning

_TABLE, _OFFICE, _STYLE, _NUMBER, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "style", "datastyle", "text")
)
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_SHOWN_NUMBER = re.compile(r'([^\d"]*)(\d+)[\d.,\s]*+([^\d"]*)')


def read_marks(archive: zipfile.ZipFile, index: int, height: int, width: int) -> Marks:
    """Rows and cells can be repeated a million times; `height` and `width` say how far the filled ones reach."""
    marks, row = Marks(), 0
    styles = _Styles()
    if "styles.xml" in archive.namelist():
        for element in ElementTree.XML(archive.read("styles.xml")).iter():
            styles.add(element)
    for line in _rows(archive.read("content.xml"), index, styles):
        count = int(line.get(f"{_TABLE}number-rows-repeated", 1))
        rows, column = range(row, max(row + 1, min(row + count, height))), 0
        if line.get(f"{_TABLE}visibility") in ("collapse", "filter"):
            marks.hidden_rows += rows
        for cell in line:
            repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if column < width:
                _mark(marks, cell, rows, range(column, min(column + repeats, width)), styles)
            column += repeats
        row += count
    return marks


class _Styles:
    """The number formats of cells, written as an xlsx workbook would."""

    def __init__(self) -> None:
        self._codes: dict[str | None, str] = {}
        self._formats: dict[str | None, str] = {}

    def add(self, element: Element) -> None:
        if element.tag == f"{_STYLE}style":
            self._formats[element.get(f"{_STYLE}name")] = element.get(f"{_STYLE}data-style-name", "")
        elif element.tag == f"{_NUMBER}number-style":
            self._codes[element.get(f"{_STYLE}name")] = "".join(
                f'"{part.text or ""}"'
                if part.tag == f"{_NUMBER}text"
                else "0" * min(max(1, int(part.get(f"{_NUMBER}min-integer-digits", 1))), 30)
                for part in element
                if part.tag in (f"{_NUMBER}text", f"{_NUMBER}number")
            )

    def code(self, cell: Element, text: str) -> str:
        """The text that is stored with the number tells its format too, where its column holds the style."""
        code = self._codes.get(self._formats.get(cell.get(f"{_TABLE}style-name"), ""), "")
        if not adds_meaning(code) and (parts := _SHOWN_NUMBER.fullmatch(text[:100])):
            return f'"{parts[1]}"{"0" * (len(parts[2]) if parts[2][0] == "0" else 1)}"{parts[3]}"'
        return code


def _rows(xml: bytes, index: int, styles: _Styles) -> Iterator[Element]:
    sheet = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag == f"{_TABLE}table-row":
            if sheet == index:
                yield element
            element.clear()
        elif element.tag == f"{_TABLE}table":
            if (sheet := sheet + 1) > index:
                return
        else:
            styles.add(element)


def _mark(marks: Marks, cell: Element, rows: range, columns: range, styles: _Styles) -> None:
    down, across = (int(cell.get(f"{_TABLE}number-{side}-spanned", 1)) for side in ("rows", "columns"))
    if down > 1 or across > 1:
        marks.merged.append(((rows[0], columns[0]), (rows[0] + down - 1, columns[0] + across - 1)))
    kind, formula = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_TABLE}formula")
    if kind is None and formula is None:
        return
    paragraph = cell.find(f"{_TEXT}p")
    text = "" if paragraph is None else "".join(paragraph.itertext())
    addresses = product(rows, columns)
    if ERROR.fullmatch(text) or any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
        marks.unknown.update(dict.fromkeys(addresses, text or "#N/A"))
    elif (
        formula
        and paragraph is None
        and (kind is None or (kind == "float" and cell.get(f"{_OFFICE}value", "0") == "0"))
    ):
        marks.unknown.update(dict.fromkeys(addresses, "=" + formula.partition("=")[2]))
    elif kind == "time" and (parts := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        seconds = sum(float(n or 0) * size for n, size in zip(parts.groups()[1:], (86400, 3600, 60, 1), strict=True))
        marks.seconds.update(dict.fromkeys(addresses, -seconds if parts[1] else seconds))
    elif kind == "float" and adds_meaning(code := styles.code(cell, text)):
        marks.formats.update(dict.fromkeys(addresses, code))

"""Finds the marks of a sheet in an xlsx workbook."""

import io
import posixpath
import re
import zipfile
from xml.etree import ElementTree

from .marks import Address, Marks
from .number_formats import adds_meaning

_MARKED = re.compile(rb"""t=["']e["']|[<:]f[ >/]|hidden=["'][1t]""")


def read_marks(archive: zipfile.ZipFile, name: str) -> Marks:
    book = ElementTree.XML(archive.read("xl/workbook.xml"))
    xml, formats, marks = archive.read(_part(archive, book, name)), _formats(archive), Marks()
    if not formats and not _MARKED.search(xml):
        return marks
    zeros: dict[Address, str] = {}
    row, is_calculated = 0, not any(_is_on(calc.get("fullCalcOnLoad")) for calc in book.iterfind("{*}calcPr"))
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if not element.tag.endswith("}row"):
            continue
        row, column = int(element.get("r", row + 1)), 0
        if _is_on(element.get("hidden")):
            marks.hidden_rows.append(row - 1)
        space = element.tag.removesuffix("row")
        for cell in element.findall(f"{space}c"):
            letters = cell.get("r", "").rstrip("0123456789")
            column = sum((ord(c) - 64) * 26**k for k, c in enumerate(reversed(letters))) or column + 1
            address, value, formula = (row - 1, column - 1), cell.findtext(f"{space}v"), cell.findtext(f"{space}f")
            if cell.get("t") == "e":
                marks.unknown[address] = value or "#N/A"
            elif formula is not None:
                if value == "0":
                    zeros[address] = f"={formula}"
                elif value or cell.get("t") in ("str", "inlineStr"):
                    is_calculated = True
                else:
                    marks.unknown[address] = f"={formula}"
            if value and (code := formats.get(cell.get("s", "0"))):
                marks.formats[address] = code
        element.clear()
    if not is_calculated:  # a program that cannot calculate stores 0 for each formula, and asks the spreadsheet to
        marks.unknown |= zeros
    return marks


def _is_on(flag: str | None) -> bool:
    return flag in ("1", "true")


def _part(archive: zipfile.ZipFile, book: ElementTree.Element, name: str) -> str:
    entry = next(sheet for sheet in book.iterfind(".//{*}sheet") if sheet.get("name") == name)
    link = next(value for key, value in entry.items() if key.endswith("}id"))
    links = ElementTree.XML(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target))[1:]


def _formats(archive: zipfile.ZipFile) -> dict[str, str]:
    """By the number of a cell's style, its number format if that adds meaning. No built-in one does."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.XML(archive.read("xl/styles.xml"))
    codes = {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    used = (codes.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number): code for number, code in enumerate(used) if adds_meaning(code)}

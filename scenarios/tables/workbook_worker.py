"""The program that opens a workbook, in a process of its own.

calamine lays out a sheet as one dense block, and ends the whole process when it cannot get the memory. A far-off cell
or a damaged file must not do that to the caller, so this runs apart and under a cap. It imports nothing of ours, which
keeps its start short. It takes its request, and gives its answer, as a pickle on the standard streams.
"""

import io
import pickle
import posixpath
import re
import struct
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from xml.etree import ElementTree

_XLS_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}

Fault = tuple[int, int, str]  # a row and a column, counted from 0, and the text to put there


def _read(content: bytes, wanted: str | None, max_rows: int, max_cells: int) -> list[dict[str, Any]]:
    """Every worksheet, with the cells of the `wanted` one, or of all if there is none of that name."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets: list[dict[str, Any]] = [
        {"name": sheet.name, "index": index, "visible": sheet.visible == SheetVisibleEnum.Visible}
        for index, sheet in enumerate(book.sheets_metadata)
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]
    chosen = [entry for entry in sheets if wanted and entry["name"].casefold().split() == wanted.casefold().split()]
    for entry in chosen or sheets:
        sheet = book.get_sheet_by_name(entry["name"])
        entry |= {"chosen": bool(chosen), "height": sheet.height, "width": sheet.width}
        max_cells -= sheet.height * sheet.width
        if sheet.height > max_rows or max_cells < 0:
            break
        entry |= {"start": sheet.start or (0, 0), "cells": sheet.to_python(), "merged": sheet.merged_cell_ranges or []}
        entry["faults"] = list(_faults(content, entry["name"], entry["index"]))
    return sheets


def _faults(content: bytes, name: str, index: int) -> Iterator[Fault]:
    """Cells such as #N/A, and formulas without a value. calamine gives them as empty, which would skip a stage."""
    if not content.startswith(b"PK"):
        yield from _xls_faults(content, index)
        return
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        yield from _ods_faults(archive.read("content.xml"), index)
    elif "xl/workbook.xml" in archive.namelist():
        entry = next(s for s in ElementTree.XML(archive.read("xl/workbook.xml")).iter() if s.get("name") == name)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        links = ElementTree.XML(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(item.attrib["Target"] for item in links if item.get("Id") == link)
        yield from _xlsx_faults(archive.read(posixpath.normpath(posixpath.join("/xl", target))[1:]))


def _xlsx_faults(xml: bytes) -> Iterator[Fault]:
    if not re.search(rb"""t=["']e["']|[<:]f[ >/]""", xml):
        return
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                letters = cell.get("r", "").rstrip("0123456789")
                column = sum((ord(c) - 64) * 26**k for k, c in enumerate(reversed(letters))) or column + 1
                value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
                if cell.get("t") == "e":
                    yield row - 1, column - 1, value or "#N/A"
                elif formula is not None and not value and cell.get("t") not in ("str", "inlineStr"):
                    yield row - 1, column - 1, f"={formula}"
            element.clear()


def _ods_faults(xml: bytes, index: int) -> Iterator[Fault]:
    if b'value-type="error"' not in xml:
        return
    table = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
    row = 0
    for line in ElementTree.XML(xml).findall(f".//{table}table")[index].iter(f"{table}table-row"):
        column, rows = 0, int(line.get(f"{table}number-rows-repeated", 1))
        for cell in line:
            columns = int(cell.get(f"{table}number-columns-repeated", 1))
            if any(key.endswith("}value-type") and value == "error" for key, value in cell.items()):
                yield from ((row + r, column + c, "#N/A") for r in range(rows) for c in range(columns))
            column += columns
        row += rows


def _xls_faults(content: bytes, index: int) -> Iterator[Fault]:
    """Walks the BIFF8 records, for as long as they follow one another in the file, as they do when Excel saves it."""
    offset, sheet, depth = content.find(b"\x09\x08\x10\x00\x00\x06\x05\x00"), -2, 0
    while 0 <= offset <= len(content) - 4 and sheet <= index:
        kind, length = struct.unpack_from("<HH", content, offset)
        record, offset = content[offset + 4 : offset + 4 + length], offset + 4 + length
        if kind == 0x0809:  # a part begins: the workbook's own, a sheet, or a chart inside one
            sheet, depth = sheet + (depth == 0), depth + 1
        elif kind == 0x000A:
            depth -= 1
        elif sheet == index and depth == 1:
            is_constant = kind == 0x0205 and record[7:8] == b"\1"
            if is_constant or (kind == 0x0006 and record[6:7] == b"\2" and record[12:14] == b"\xff\xff"):
                row, column = struct.unpack_from("<HH", record)
                yield row, column, _XLS_ERRORS.get(record[6 if is_constant else 8], "#N/A")


def _main() -> None:
    memory, library, request = pickle.load(sys.stdin.buffer)
    sys.path.append(library)
    if sys.platform != "win32":
        import resource

        for limit, value in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, memory)):
            with suppress(ValueError, OSError):  # a lower cap is in force already, or the system has none
                resource.setrlimit(limit, (value, value))
    pickle.dump(_read(*request), sys.stdout.buffer)


if __name__ == "__main__":
    _main()

"""The program that opens a workbook, in a process of its own.

calamine lays out a sheet as one dense block, and ends the whole process when it cannot get the memory. A far-off cell
or a damaged file must not do that to the caller, so this runs apart and under a cap. It imports only its neighbours,
which keeps its start short. It takes its request, and gives its answer, as a pickle on the standard streams.
"""

import io
import pickle
import sys
import zipfile
from contextlib import suppress
from typing import Any

from . import ods, xls, xlsx
from .marks import Marks


def main() -> None:
    memory, library, request = pickle.load(sys.stdin.buffer)
    sys.path.append(library)
    if sys.platform != "win32":
        import resource

        for limit, value in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_AS, memory)):
            with suppress(ValueError, OSError):  # a lower cap is in force already, or the system has none
                resource.setrlimit(limit, (value, value))
    pickle.dump(_read(*request), sys.stdout.buffer)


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
        top, left = sheet.start or (0, 0)
        marks = _marks(content, entry["name"], entry["index"], top + sheet.height, left + sheet.width)
        marks.merged += sheet.merged_cell_ranges or []
        entry |= {"start": (top, left), "cells": sheet.to_python(), "marks": vars(marks)}
    return sheets


def _marks(content: bytes, name: str, index: int, height: int, width: int) -> Marks:
    if not content.startswith(b"PK"):
        return xls.read_marks(content, index)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        return ods.read_marks(archive, index, height, width)
    return xlsx.read_marks(archive, name) if "xl/workbook.xml" in archive.namelist() else Marks()

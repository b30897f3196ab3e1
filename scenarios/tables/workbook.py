"""Gets the cells out of an xlsx, xls or ods workbook, within the limits on size."""

import importlib.util
import io
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from ...model import InputError
from ...model.limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES

_SECONDS = 120
_STRAY = "A stray cell far from the table can cause this: Ctrl+End goes to it"


class Worksheet(NamedTuple):
    """`cells` begins at row 1 and column A. It is empty for the other sheets if one was `chosen` by name."""

    name: str
    visible: bool
    chosen: bool
    cells: dict[int, list[Any]]


def read_workbook(content: bytes, place: str, wanted: str | None) -> list[Worksheet]:
    memory = 100_000_000 + 32 * MAX_CELLS + 8 * _unpacked_size(content, place)  # calamine needs 32 bytes a cell
    spec = importlib.util.find_spec("python_calamine")
    library = str(Path(spec.origin).parents[1]) if spec and spec.origin else ""
    try:
        worker = subprocess.run(
            [sys.executable, "-I", "-S", str(Path(__file__).with_name("workbook_worker.py"))],
            input=pickle.dumps((memory, library, (content, wanted, MAX_ROWS, MAX_CELLS))),
            capture_output=True,
            timeout=_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{place} did not open within the limit of {_SECONDS} s; save its table as CSV") from None
    if worker.returncode:
        raise _failure(worker.stderr.decode(errors="replace"), place)
    return [_worksheet(entry, place) for entry in pickle.loads(worker.stdout)]


def _unpacked_size(content: bytes, place: str) -> int:
    if not content.startswith(b"PK"):
        return len(content)
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError(f"{place} is damaged or cut short; save or copy the workbook again") from None
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"{place} unpacks to {size:,} bytes, beyond the limit of {MAX_UNPACKED_BYTES:,}")
    return size


def _failure(complaint: str, place: str) -> InputError:
    if "memory" in complaint.lower():
        return InputError(f"{place} is damaged, or spans more than the limit of {MAX_CELLS:,} cells. {_STRAY}")
    if "password" in complaint.lower():
        return InputError(f"{place} is protected by a password; save a copy without one")
    cause = complaint.strip().rpartition("\n")[2].partition(": ")[2][:200]
    return InputError(f"{place} cannot be opened as a workbook ({cause!r}); save it again as xlsx or CSV")


def _worksheet(entry: dict[str, Any], place: str) -> Worksheet:
    if "height" in entry and "cells" not in entry:
        raise InputError(
            f"{place}, sheet {entry['name']!r} spans {entry['height']:,} rows and {entry['width']:,} columns, "
            f"beyond the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells in a workbook. {_STRAY}"
        )
    top, left = entry.get("start", (0, 0))
    if entry.get("height", 0) * (left + entry.get("width", 0)) > MAX_CELLS:
        raise InputError(f"{place}, sheet {entry['name']!r} reaches beyond the limit of {MAX_CELLS:,} cells. {_STRAY}")
    cells = {top + number: [""] * left + row for number, row in enumerate(entry.get("cells", []), 1)}
    for row, column, text in entry.get("faults", []):
        if column < len(cells.get(row + 1, ())):
            cells[row + 1][column] = text
    # A cell that is merged over several rows holds for each of them.
    budget = MAX_CELLS
    for (first, column), (last, _) in entry.get("merged", []):
        if column < len(cells.get(first + 1, ())):
            rows = range(first + 2, min(last + 1, top + len(cells)) + 1)[: max(0, budget)]
            budget -= len(rows)
            for row in rows:
                cells[row][column] = cells[first + 1][column]
    return Worksheet(entry["name"], entry["visible"], entry.get("chosen", False), cells)

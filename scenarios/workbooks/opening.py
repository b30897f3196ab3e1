"""Gets the cells out of an xlsx, xls or ods workbook as it shows them, within the limits on size."""

import importlib.util
import io
import pickle
import subprocess
import sys
import zipfile
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple

from ...model import InputError
from ...model.limits import MAX_CELLS, MAX_ROWS, MAX_TIME, MAX_UNPACKED_BYTES
from .marks import Address, Marks
from .number_formats import formatted

_SECONDS = 120
_START_WORKER = "import sys; sys.path.append(sys.argv[1]); from workbooks.worker import main; main()"
_STRAY = "A stray cell far from the table can cause this: Ctrl+End goes to it"


class Unknown(NamedTuple):
    """A cell whose value nobody knows: an error such as #N/A, or a formula that was never calculated."""

    text: str

    def __str__(self) -> str:
        return self.text


class Worksheet(NamedTuple):
    """`cells` begins at row 1 and column A. It is empty for the other sheets if one was `chosen` by name.

    `hidden_rows` count from 1. `spread` are the numbers that are merged over several columns.
    """

    name: str
    visible: bool
    chosen: bool
    cells: dict[int, list[Any]]
    hidden_rows: frozenset[int]
    spread: list[Address]


def read_workbook(content: bytes, place: str, wanted: str | None) -> list[Worksheet]:
    memory = 100_000_000 + 32 * MAX_CELLS + 8 * _unpacked_size(content, place)  # calamine needs 32 bytes a cell
    spec = importlib.util.find_spec("python_calamine")
    library = str(Path(spec.origin).parents[1]) if spec and spec.origin else ""
    try:
        worker = subprocess.run(
            [sys.executable, "-I", "-S", "-c", _START_WORKER, str(Path(__file__).parents[1])],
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
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError(f"{place} is damaged or cut short; save or copy the workbook again") from None
    if any(member.filename == "xl/workbook.bin" for member in members):
        raise InputError(f"{place} is an xlsb workbook, in which errors and formats cannot be seen; save it as xlsx")
    if (size := sum(member.file_size for member in members)) > MAX_UNPACKED_BYTES:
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
    marks = Marks(**entry.get("marks", {}))
    _show(cells, marks)
    spread = _unmerge(cells, marks, top + len(cells))
    hidden = frozenset(row + 1 for row in marks.hidden_rows)
    return Worksheet(entry["name"], entry["visible"], entry.get("chosen", False), cells, hidden, spread)


def _cell(cells: dict[int, list[Any]], row: int, column: int) -> Any:
    line = cells.get(row + 1, ())
    return line[column] if column < len(line) else None


def _show(cells: dict[int, list[Any]], marks: Marks) -> None:
    shown: dict[Address, Any] = {
        address: formatted(value, code)
        for address, code in marks.formats.items()
        if type(value := _cell(cells, *address)) in (int, float)
    }
    longest = float(MAX_TIME * 3600)  # more is no less beyond the limit, but might not fit a timedelta
    shown |= {address: timedelta(seconds=max(-longest, min(s, longest))) for address, s in marks.seconds.items()}
    shown |= {address: Unknown(text) for address, text in marks.unknown.items()}
    for (row, column), value in shown.items():
        if _cell(cells, row, column) is not None:
            cells[row + 1][column] = value


def _unmerge(cells: dict[int, list[Any]], marks: Marks, height: int) -> list[Address]:
    """A cell that is merged over several rows holds for each of them. Returns the numbers merged over columns."""
    budget, spread = MAX_CELLS, []
    for (first, column), (last, right) in marks.merged:
        if (value := _cell(cells, first, column)) is not None:
            rows = range(first + 2, min(last + 1, height) + 1)[: max(0, budget)]
            budget -= len(rows)
            for row in rows:
                cells[row][column] = value
            if right > column and not isinstance(value, str):
                spread.append((first, column))
    return spread

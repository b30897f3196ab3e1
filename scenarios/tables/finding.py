"""Finds the table on a sheet: its header, a row of units, and the data among titles, page breaks and totals."""

import re
from collections.abc import Sequence
from functools import cache
from itertools import chain, zip_longest

from ...model import InputError
from ...model.limits import MAX_CELLS
from ..options import ReadOptions, shown, some
from .column import Column
from .doubts import Doubts
from .headers import Vocabulary
from .measures import UNSAID, measure_of
from .sheets import HEADER_ROWS, Cell, Row, Sheet, Unreadable, cell_text
from .table import Table
from .totals import amount_in, find_totals, is_total_label, may_be_totals
from .words import fold, is_word, listed

_RULER = re.compile(r"[-=_*+ ]{3,}|[-–—]")
_SHORT = "the row has fewer cells than the header"


def find_table(
    sheet: Sheet, vocabulary: Vocabulary, options: ReadOptions, doubts: Doubts, header: Row | None = None
) -> Table:
    """The table under the `header`, which by default is the row that is most like one."""
    header = header or vocabulary.header_among(sheet.rows)
    titles = [row for row in sheet.rows[:HEADER_ROWS] if row.number < header.number]
    rows = [row for row in sheet.rows[len(titles) + 1 :] if not _is_ruler(row)]
    units = _units(header, rows[0], vocabulary) if rows else {}
    rows = _without_repeats(rows[1:], [header, rows[0]]) if units else _without_repeats(rows, [header])
    remarks = _remarks(rows, header, titles)
    asides = [*titles, *(rows[index] for index in sorted(remarks)[-HEADER_ROWS:])]
    rows = [row for index, row in enumerate(rows) if index not in remarks]
    totals = find_totals(rows)
    left_out = [rows[index].number for index in sorted(totals)]
    rows = [row for index, row in enumerate(rows) if index not in totals]

    numbers = [row.number for row in rows]
    table = Table(sheet, _columns(sheet, header, rows, numbers, units), numbers, vocabulary, options, doubts)
    table.titles = [cell for row in asides for cell in row.cells if cell and isinstance(cell, str)]
    table.broken = _broken(sheet, header, rows)
    if totals:
        table.note(f"left out the totals in row {some(left_out)}.")
    if unsure := [numbers[index] for index in may_be_totals(rows, left_out)]:
        advice = "If it is no order, delete it or call it Total. If it is one, put it first, with an id like the others"
        table.doubt(None, f"row {some(unsure)} holds the sums of other rows, or stands below their total. {advice}")
    if hidden := sorted(sheet.hidden_rows.intersection(numbers)):
        table.note(f"hidden and filtered rows count like all others: row {some(hidden)}.")
    return table


def _columns(sheet: Sheet, header: Row, rows: Sequence[Row], numbers: list[int], units: dict[int, str]) -> list[Column]:
    width = len(header.cells)
    if width * len(rows) > MAX_CELLS:
        raise InputError(f"{sheet.place} has more cells than the limit of {MAX_CELLS:,}")
    # A file may leave out the empty cells at the end of all its rows. If it does not, a short row has lost something.
    is_spelled_out = any(len(row.cells) == width and row.cells[-1] == "" for row in rows)
    missing = Unreadable(f"{_SHORT}; add them, even if empty") if is_spelled_out and sheet.delimiter else ""
    lines: list[Sequence[Cell]] = [header.cells, *(row.cells[:width] for row in rows)]
    columns = []
    for position, (name, *cells) in enumerate(zip_longest(*lines, fillvalue=missing)):
        below = units.get(position, "")
        measure = measure_of(below) or UNSAID
        columns.append(Column(sheet, position, cell_text(name), cells, numbers, measure, None, below, cells))
    index_of = {number: index for index, number in enumerate(numbers)} if sheet.spread else {}
    for row, position in sheet.spread:
        if row + 1 in index_of and position < width:
            reason = "the cell is merged over several columns; unmerge it, and give each its own value"
            columns[position].cells[index_of[row + 1]] = Unreadable(reason)
    return columns


def _broken(sheet: Sheet, header: Row, rows: Sequence[Row]) -> list[str | None]:
    """For each row, why it cannot be trusted at all."""
    width = len(header.cells)
    reasons: list[str | None] = [None] * len(rows)
    for index, row in enumerate(rows):
        if len(row.cells) > width and (extra := [cell for cell in row.cells[width:] if cell != ""]):
            advice = f"put quotes round a cell that holds {sheet.delimiter!r}"
            reasons[index] = f"{shown(extra[0])} lies beyond the header's {width} columns; {advice}"
    if sheet.is_unfinished and rows and rows[-1] is sheet.rows[-1] and any(header.cells[len(rows[-1].cells) :]):
        reasons[-1] = f"{_SHORT}, and the file breaks off there. Export it again, or complete the row"
    return reasons


def _is_ruler(row: Row) -> bool:
    first = row.cells[0]
    if not isinstance(first, str) or first[:1].isalnum():
        return False
    return all(isinstance(cell, str) and (not cell or _RULER.fullmatch(cell)) for cell in row.cells)


def _units(header: Row, row: Row, vocabulary: Vocabulary) -> dict[int, str]:
    """What the row says about each column, if it is a row of units: it has one where a value belongs, and no value."""
    units = {}
    for position, (name, cell) in enumerate(zip(header.cells, row.cells, strict=False)):
        if not isinstance(cell, str):
            return {}
        measure = measure_of(cell)
        if measure is None and any(map(str.isdigit, cell)):
            return {}
        kinds = vocabulary.kinds_in([name])
        if any(vocabulary.flag(kind, "timed") for kind in kinds):
            if measure or re.search(r"h:mm|yy|jj", cell, re.IGNORECASE):
                units[position] = cell
        elif ("quantity" in kinds and is_word(cell, "pieces")) or (
            measure and not kinds and position and row.cells[0] == ""
        ):
            units[position] = cell
    return units


def _without_repeats(rows: list[Row], heads: Sequence[Row]) -> list[Row]:
    """A printed report repeats its header on each page."""

    def plain(row: Row) -> list[str]:
        return [fold(cell_text(cell)) for cell in row.cells if cell != ""]

    for head in heads:
        position = head.start
        word = str(head.cells[position]).casefold()
        rows = [
            row
            for row in rows
            if position >= len(row.cells) or str(row.cells[position]).casefold() != word or plain(row) != plain(head)
        ]
    return rows


def _remarks(rows: Sequence[Row], header: Row, titles: Sequence[Row]) -> set[int]:
    """The indices of comments, of the titles and numbers of pages, and of notes under the table."""
    texts = {cell for cell in set(chain.from_iterable(row.cells for row in rows)) if isinstance(cell, str)}
    pages = {text for text in texts if " " in text and _page_label().search(text[:100])}
    title_shapes = {_shape(row) for row in titles}
    widest_title = min(max((row.width for row in titles), default=0), header.width - 1)
    remarks = set()
    in_footer = True
    for index in reversed(range(len(rows))):
        row = rows[index]
        width = row.width
        if width == 1 and isinstance(text := row.cells[row.start], str) and " " in text:
            is_apart = row.number > (rows[index - 1] if index else header).number + 1
            if text.startswith("#") or (in_footer and is_apart):
                remarks.add(index)
        if pages and not pages.isdisjoint(row.cells) and not any(map(amount_in, row.cells)):
            remarks.add(index)
        if width <= widest_title and _shape(row) in title_shapes:
            remarks.add(index)
        in_footer = in_footer and (index in remarks or any(map(is_total_label, row.cells)))
    return remarks


def _shape(row: Row) -> str:
    """A title is the same on each page, but for its numbers. Without a space it is too like an id."""
    text = " ".join(cell_text(cell)[:100] for cell in row.cells if cell != "")
    return re.sub(r"\d+", "0", text) if " " in text and re.search(r"[^\W\d]{3}", text) else text


@cache
def _page_label() -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(listed('pages'))})\b[.:]? \d+(?: ?(?:/|\w+) ?\d+)?\W*$", re.IGNORECASE)

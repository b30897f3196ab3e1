"""Finds a grid of families on a sheet: the column that labels its rows, and the columns that hold its entries."""

from typing import NamedTuple

from ...model import InputError
from ...model.errors import require_count
from ...model.limits import MAX_MATRIX_FAMILIES
from ..options import ReadOptions, at, shown
from .column import Column
from .doubts import Doubts
from .finding import find_table
from .headers import Vocabulary
from .measures import split_measure
from .names import Names
from .sheets import HEADER_ROWS, Row, Sheet
from .table import Table
from .titles import unit_in_titles
from .values import is_amount
from .words import has_word, is_word, parts_of


class Grid(NamedTuple):
    """In the table, `labels` gives the kind `from`, or `to` if the rows are the next family."""

    table: Table
    labels: Column
    columns: list[Column]


def find_grid(sheet: Sheet, vocabulary: Vocabulary, options: ReadOptions, doubts: Doubts, places: Names) -> Grid:
    table = find_table(sheet, Vocabulary({}), options, doubts, _header(sheet))
    columns = [column for column in table.columns if column.header or column.values]
    if len(columns) < 2:
        raise InputError(f"{sheet.place} has no setup times; put the next families on top and the previous at left")
    first, second, *rest = columns
    on_top = {column.header for column in rest}
    corner = first.header
    is_machine = vocabulary.kinds_in([first.header]) & {"machine", "stage"} or first.fits(places.find)
    if is_machine and second.fits(lambda text: text in on_top or not (is_amount(text) or is_word(text, "forbidden"))):
        table.take("machine", columns.pop(0))
        corner = second.header
    elif len(first.values) == 1 < len(table) and second.fits(on_top.__contains__):
        table.accounted_for.add(columns.pop(0))  # it holds only a word such as From
        corner = f"{min(first.values)} / {'from' if is_word(min(first.values), 'columns.to') else 'to'}"
    elif not first.values.isdisjoint(second.values) and not second.fits(is_amount):
        raise InputError(f"{sheet.place} lists pairs of families; give its columns the headers from, to and time")
    labels, *columns = columns
    if has_word(corner, "columns.to") and not has_word(corner, "columns.from"):
        advice = "Make it `From / To` if the rows are the previous family, or `To / From` if they are the next"
        table.doubt(None, f"the corner {shown(corner)} may speak of the rows or of the columns. {advice}")
    table.take("to" if _is_transposed(corner) else "from", labels)
    columns = [column for column in columns if column.header]
    with at(sheet.place):
        require_count("the number of families in a setup matrix", len(columns), 0, MAX_MATRIX_FAMILIES)
        if "machine" not in table:
            require_count("the number of rows in a setup matrix", len(table), 0, MAX_MATRIX_FAMILIES + 1)

    stated = split_measure(labels.header)[1].over(unit_in_titles([labels.header, *table.titles])[0])
    families = Names(labels.values)
    for column in columns:
        stem, own = split_measure(column.header)
        if own.unit and not families.find(column.header) and families.find(stem):  # as in `white (h)`
            column.header = stem
            column.measure = own
        column.measure = column.measure.over(stated)
    return Grid(table, labels, columns)


def _is_transposed(corner: str) -> bool:
    """Whether the corner names the next family before the previous one, as `To / From` does."""
    parts = parts_of(corner)
    return bool(parts) and is_word(parts[0], "columns.to") and any(is_word(part, "columns.from") for part in parts)


def _header(sheet: Sheet) -> Row:
    """The row with the families on top. Its corner may be empty, and a title above it as wide."""
    early = sheet.rows[:HEADER_ROWS]
    widest = max(row.width for row in early)
    header, *below = (row for row in early if row.width >= widest - 1)
    second_cells = {row.cells[1] for row in (header, *below) if len(row.cells) > 1}
    for row in early[: early.index(header)]:  # beside a column with the word From, two cells of the corner are empty
        names = set(row.cells) - {""}
        if len(names) > 1 and names <= second_cells:
            return row
    at_left = {cell for row in below[1:] for cell in row.cells[:2] if isinstance(cell, str) and cell}
    labels = {text for text in at_left if not is_amount(text)}
    is_title = below and labels.isdisjoint(header.cells) and len(labels.intersection(below[0].cells[1:])) > 1
    return below[0] if is_title else header

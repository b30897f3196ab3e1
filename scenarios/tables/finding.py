"""Finds the table on a sheet: its header, a row of units, and the data among titles, page breaks and totals."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import chain

from ...model import InputError
from ..options import ReadOptions, shown, some
from ..workbooks.number_formats import Formatted
from . import numerals
from .headers import Vocabulary
from .measures import UNSAID, Measure, measure_of
from .sheets import HEADER_ROWS, Cell, Row, Sheet, column_letters
from .table import Table, cell_text
from .values import seconds_in
from .words import fold, listed, words

_RULER = re.compile(r"[-=_*+ ]{3,}|[-–—]")
_SUM_TOLERANCE = 0.005  # a report rounds what it prints, but adds up what it knows


def find_table(sheet: Sheet, vocabulary: Vocabulary, options: ReadOptions) -> Table:
    return table_under(vocabulary.header_among(sheet.rows), sheet, vocabulary, options)


def table_under(header: Row, sheet: Sheet, vocabulary: Vocabulary, options: ReadOptions) -> Table:
    titles = [row for row in sheet.rows[:HEADER_ROWS] if row.number < header.number]
    rows = [row for row in sheet.rows[len(titles) + 1 :] if not _is_ruler(row)]
    units = _units(header, rows[0], vocabulary) if rows else None
    heads = [header, rows.pop(0)] if units is not None else [header]
    table = Table(sheet, header, _without_repeats(rows, heads), vocabulary, options, units or {})
    _leave_out_asides(table, titles)
    _note_what_is_unseen(table)
    return table


def _is_ruler(row: Row) -> bool:
    first = row.cells[0]
    if not isinstance(first, str) or first[:1].isalnum():
        return False
    return all(isinstance(cell, str) and (not cell or _RULER.fullmatch(cell)) for cell in row.cells)


def _units(header: Row, row: Row, vocabulary: Vocabulary) -> dict[int, Measure] | None:
    """What the row says about each column, if it is a row of units: it has one where a value belongs, and no value."""
    units = {}
    for position, (name, cell) in enumerate(zip(header.cells, row.cells, strict=False)):
        if not isinstance(cell, str):
            return None
        kinds, measure = vocabulary.kinds_in([name]), measure_of(cell)
        if measure is None and any(map(str.isdigit, cell)):
            return None
        if any(map(vocabulary.is_timed, kinds)):
            if measure or re.search(r"h:mm|yy|jj", cell, re.IGNORECASE):
                units[position] = measure or UNSAID
        elif "quantity" in kinds and fold(cell) in words("pieces"):
            units[position] = UNSAID
        elif measure and not kinds and position and row.cells[0] == "":
            units[position] = measure
    return units or None


def _without_repeats(rows: list[Row], heads: Sequence[Row]) -> list[Row]:
    """A printed report repeats its header on each page."""

    def plain(row: Row) -> list[str]:
        return [fold(cell_text(cell)) for cell in row.cells if cell != ""]

    for head in heads:
        position, word = next((i, str(cell).casefold()) for i, cell in enumerate(head.cells) if cell != "")
        whole = plain(head)
        rows = [
            row
            for row in rows
            if position >= len(row.cells) or str(row.cells[position]).casefold() != word or plain(row) != whole
        ]
    return rows


def _leave_out_asides(table: Table, titles: Sequence[Row]) -> None:
    """Leave out comments, the titles and numbers of pages, notes under the table, and totals."""
    rows = table.rows
    texts = {cell for cell in set(chain.from_iterable(row.cells for row in rows)) if isinstance(cell, str)}
    labels = {text for text in texts if _total_label().search(text[:100])}
    pages = {text for text in texts if _page_label().search(text[:100])}
    title_shapes, most = {_shape(row) for row in titles}, max((_width(row) for row in titles), default=0)
    remarks, footer = set[int](), len(rows)
    for index in reversed(range(len(rows))):
        row, in_footer = rows[index], footer == index + 1
        width, first = _width(row), next(cell for cell in row.cells if cell != "")
        if width == 1 and isinstance(first, str) and " " in first:
            is_apart = row.number > (rows[index - 1] if index else table.header).number + 1
            if first[0] == "#" or (in_footer and is_apart):
                remarks.add(index)
        is_page = not pages.isdisjoint(row.cells) and not any(_amount(cell) for cell in row.cells)
        if is_page or (width <= most and width < _width(table.header) and _shape(row) in title_shapes):
            remarks.add(index)
        if in_footer and (index in remarks or not labels.isdisjoint(row.cells)):
            footer = index
    totals = _totals(rows, labels, remarks, footer)
    kept = [index for index in range(len(rows)) if index not in remarks and index not in totals]
    while totals and kept and kept[-1] > max(totals) and fold(_label(rows[kept[-1]])) in words("averages"):
        remarks.add(kept.pop())
    if len(kept) > 2 and _label(rows[kept[0]]) in labels and _sums(rows, kept[0], kept[1:]):
        totals.add(kept[0])
    elif len(kept) > 2 and not totals and _looks_like_total(rows, kept[-1], kept[:-1]):
        table.note(f"row {rows[kept[-1]].number} is the sum of those above, but was kept. If it is a total, delete it.")
    asides = [*titles, *(rows[index] for index in sorted(remarks)[-HEADER_ROWS:])]
    table.asides = [cell for row in asides for cell in row.cells if cell and isinstance(cell, str)]
    for indices, what, minor in ((totals, "totals", False), (remarks, "titles and remarks", True)):
        if named := [f"{rows[i].number} ({shown(next(c for c in rows[i].cells if c != ''))})" for i in sorted(indices)]:
            table.note(f"left out the {what} in row {some(named)}.", minor=minor)
    table.keep(row for index, row in enumerate(rows) if index not in remarks and index not in totals)


def _totals(rows: Sequence[Row], labels: set[str], remarks: set[int], footer: int) -> set[int]:
    """An order may be called Total, or be for a customer of that name. So a row must add up, or say nothing else."""
    is_last_unlabelled = len(rows) > 2 and rows[-1].cells[0] == "" != rows[-2].cells[0] and rows[0].cells[0] != ""
    if not labels and not is_last_unlabelled:
        return set()
    totals, count = set[int](), 0
    overall, recent = defaultdict[int, float](float), defaultdict[int, float](float)
    for index, row in enumerate(rows):
        if index in remarks:
            continue
        amounts = {position: found for position, cell in enumerate(row.cells) if (found := _amount(cell))}
        label = next((cell for cell in row.cells if cell in labels), None)
        if label is not None or (is_last_unlabelled and index == len(rows) - 1):
            others = sum(isinstance(c, str) and c != label and bool(fold(c)) and not _amount(c) for c in row.cells)
            hits = max(sum(_is_near(sums[p], value) for p, value in amounts.items()) for sums in (overall, recent))
            is_slim = index > 0 and _width(row) < max(_width(rows[index - 1]), _width(rows[0]))
            is_first = next(cell for cell in row.cells if cell != "") == label
            if label is None:
                is_total = not others and hits == len(amounts) > 0
            else:
                adds_up = hits > 0 and 2 * hits >= len(amounts) and count > 0 and (is_slim or is_first)
                is_of_group = is_slim and (_label(row) == _label(rows[index - 1]) or _is_subtotal(str(label)))
                is_plain = _plain_label().fullmatch(str(label)) and (not others if is_first else is_of_group)
                is_total = bool(adds_up or (is_plain and (index >= footer or is_slim or _is_subtotal(str(label)))))
            if is_total:
                totals.add(index)
                recent.clear()
                continue
        count += 1
        for position, value in amounts.items():
            overall[position] += value
            recent[position] += value
    return totals


def _label(row: Row) -> str:
    return cell_text(next(cell for cell in row.cells if cell != ""))


def _looks_like_total(rows: Sequence[Row], index: int, others: Sequence[int]) -> bool:
    """Under a label in no known language: it adds up, says nothing else, and its label is unlike the last ids."""
    is_odd = len(_label(rows[index])) not in {len(_label(rows[other])) for other in others[-10:]}
    return is_odd and 0 < _sums(rows, index, others) >= _width(rows[index]) - 1


def _sums(rows: Sequence[Row], index: int, others: Sequence[int]) -> int:
    """How many numbers that row has, if each is the sum of its column in the other rows; else 0."""
    amounts = {position: found for position, cell in enumerate(rows[index].cells) if (found := _amount(cell))}
    for position, value in amounts.items():
        cells = (rows[other].cells[position] for other in others if position < len(rows[other].cells))
        parts = [found for cell in cells if (found := _amount(cell))]
        if not _is_near(sum(parts), value):
            return 0
    return len(amounts)


def _is_near(total: float, value: float) -> bool:
    return abs(total - value) <= _SUM_TOLERANCE * value


def _is_subtotal(label: str) -> bool:
    return fold(label).startswith(tuple(words("subtotals")))


@lru_cache(maxsize=4096)
def _amount(cell: Cell) -> float | None:
    """Some value of a number or a duration, which is good for adding it up."""
    if not isinstance(cell, str):
        return (
            cell.value if isinstance(cell, Formatted) else cell if isinstance(cell, int | float) else seconds_in(cell)
        )
    if not cell[:1].isdigit():
        return None
    try:
        found = numerals.readings(cell)
        return max(found.values()) if found else numerals.read_seconds(cell, "point")
    except InputError:
        return None


def _width(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _shape(row: Row) -> str:
    """A title is the same on each page, but for its numbers. Without a space it is too like an id."""
    text = " ".join(cell_text(cell)[:100] for cell in row.cells if cell != "")
    return re.sub(r"\d+", "0", text) if " " in text and re.search(r"[^\W\d]{3}", text) else text


@cache
def _total_label() -> re.Pattern[str]:
    word = "|".join(listed("totals") + listed("subtotals"))
    return re.compile(rf"^\W*(?:{word})\b|\b(?:{word})\W*$", re.IGNORECASE)


@cache
def _plain_label() -> re.Pattern[str]:
    word, partial = "|".join(listed("totals")), "|".join(listed("subtotals"))
    return re.compile(rf"\W*(?:(?:{word})(?:\W*|\s*[(:].*|\W+\d+ [^\W\d]+)|(?:{partial})\b.*)", re.IGNORECASE)


@cache
def _page_label() -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(listed('pages'))})\b[.:]? \d+(?: ?(?:/|\w+) ?\d+)?\W*$", re.IGNORECASE)


def _note_what_is_unseen(table: Table) -> None:
    sheet = table.sheet
    if not sheet.hidden_rows and not sheet.spread:
        return
    numbers = {row.number for row in table.rows}
    if hidden := sorted(numbers & sheet.hidden_rows):
        table.note(f"what is hidden or filtered out was read too: row {some(hidden)}. To leave a row out, delete it.")
    if spread := [f"{column_letters(column)}{row + 1}" for row, column in sheet.spread if row + 1 in numbers]:
        table.note(
            f"{some(spread)} is merged over columns, and counts for the first alone. Unmerge it to fill the rest."
        )

"""Tells the totals of a printed report from its rows of data."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import chain, pairwise

from ...model import InputError
from ..workbooks.number_formats import Formatted
from . import numerals
from .sheets import Cell, Row, cell_text
from .values import seconds_in
from .words import fold, is_word, listed, words

_TOLERANCE = 0.005  # a report rounds what it prints, but adds up what it knows
_MOST_ODD = 10  # rows that are tested for being sums

Amounts = Mapping[int, float]  # by position


def find_totals(rows: Sequence[Row]) -> set[int]:
    """The indices of totals and subtotals, and of the averages behind them.

    An order may be called Total, or be for a customer of that name. So a row must add up, or say nothing else.
    """
    labels = set(filter(is_total_label, set(chain.from_iterable(row.cells for row in rows))))
    is_last_unlabelled = len(rows) > 2 and rows[-1].start > 0 == rows[-2].start == rows[0].start
    end = len(rows)
    while end > 2 and is_word(_label(rows[end - 1]), "averages"):
        end -= 1
    totals = _below_their_rows(rows[:end], labels) if labels or is_last_unlabelled else set()
    if end - 1 in totals or (end < len(rows) and fold(_label(rows[end])) in words("averages", "first")):
        totals.update(range(end, len(rows)))
    others = [row for index, row in enumerate(rows) if index and index not in totals]
    if len(others) > 1 and _label(rows[0]) in labels and _is_sum(rows[0], others):
        totals.add(0)
    return totals


def may_be_totals(rows: Sequence[Row], totals: Sequence[int]) -> list[int]:
    """The indices of rows whose labels are unlike the ids, and that add up or follow the last of the `totals`.

    Those are given by their numbers. Where the ids are no series such as A1, A2, only the last row can be told apart.
    """
    if len(rows) < 3:
        return []
    patterns = list(map(cache(_pattern), map(_label, rows)))  # a long table has each label several times
    usual, count = Counter(patterns).most_common(1)[0]
    if "0" in usual and 2 * count >= len(rows):
        odd = [index for index, pattern in enumerate(patterns) if pattern != usual][-_MOST_ODD:]
    else:
        odd = [len(rows) - 1] if patterns[-1] not in patterns[-11:-1] else []
    regular = [row for index, row in enumerate(rows) if index not in odd]
    found = []
    for before, index in pairwise([-1, *odd]):
        row = rows[index]
        group = rows[before + 1 : index]
        texts = {cell for cell in row.cells[row.start + 1 :] if not amount_in(cell)} - {""}
        adds_up = (len(group) > 1 and _is_sum(row, group)) or _is_sum(row, regular)
        is_below = bool(totals) and row.number > totals[-1] > regular[-1].number
        if is_below or (adds_up and all(texts <= set(other.cells) for other in regular[:10])):
            found.append(index)
    return found


def is_total_label(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.isdigit() and bool(_total_label().search(cell[:100]))


@lru_cache(maxsize=4096)
def amount_in(cell: Cell) -> float | None:
    """Some value of a number or a duration, which is good for adding it up."""
    if isinstance(cell, Formatted):
        return cell.value
    if isinstance(cell, int | float):
        return cell
    if not isinstance(cell, str):
        return seconds_in(cell)
    if not cell[:1].isdigit():
        return None
    try:
        found = numerals.readings(cell)
        return min(found.values()) if found else numerals.read_seconds(cell, "point")
    except InputError:
        return None


def _below_their_rows(rows: Sequence[Row], labels: set[Cell]) -> set[int]:
    totals = set()
    overall: Counter[int] = Counter()
    of_group: Counter[int] = Counter()
    for index, row in enumerate(rows):
        amounts = _amounts(row)
        label = next((str(cell) for cell in row.cells if cell in labels), None)
        if label is not None or index == len(rows) - 1:
            matches = max(_matches(amounts, overall), _matches(amounts, of_group))
            if _is_total(rows, index, label, matches):
                totals.add(index)
                of_group.clear()
                continue
        overall.update(amounts)
        of_group.update(amounts)
    return totals


def _is_total(rows: Sequence[Row], index: int, label: str | None, matches: int) -> bool:
    """`matches` is how many of the row's amounts are the sums of their columns."""
    row = rows[index]
    amounts = len(_amounts(row))
    says_more = any(
        isinstance(cell, str) and cell != label and fold(cell) and not amount_in(cell) for cell in row.cells
    )
    if label is None:
        return row.start > rows[0].start and not says_more and matches == amounts > 0
    is_slim = index > 0 and row.width < max(rows[index - 1].width, rows[0].width)
    is_first = _label(row) == label
    if matches and 2 * matches >= amounts and (is_slim or is_first):
        return True
    if not _plain_label().fullmatch(label):
        return False
    is_subtotal = fold(label).startswith(tuple(words("subtotals")))
    if is_first:
        is_at_the_end = all(any(map(is_total_label, later.cells)) for later in rows[index + 1 : index + 10])
        return not says_more and (is_at_the_end or is_slim or is_subtotal)
    return is_slim and (is_subtotal or _label(row) == _label(rows[index - 1]))


def _is_sum(row: Row, others: Sequence[Row]) -> bool:
    """Whether the row has amounts, and each is the sum of its column in the other rows."""
    amounts = _amounts(row)
    sums = {
        position: sum(amount_in(other.cells[position]) or 0 for other in others if position < len(other.cells))
        for position in amounts
    }
    return 0 < len(amounts) == _matches(amounts, sums)


def _matches(amounts: Amounts, sums: Amounts) -> int:
    return sum(abs(sums[position] - value) <= _TOLERANCE * value for position, value in amounts.items())


def _amounts(row: Row) -> dict[int, float]:
    return {position: amount for position, cell in enumerate(row.cells) if (amount := amount_in(cell))}


def _label(row: Row) -> str:
    return cell_text(row.cells[row.start])


def _pattern(label: str) -> str:
    """What ids of one series have in common: their letters, and where their digits stand."""
    return re.sub(r"\d+", "0", label) if any(map(str.isdigit, label)) else "x" * len(label)


@cache
def _total_label() -> re.Pattern[str]:
    word = "|".join(listed("totals") + listed("subtotals"))
    return re.compile(rf"^\W*(?:{word})\b|\b(?:{word})\W*$", re.IGNORECASE)


@cache
def _plain_label() -> re.Pattern[str]:
    word = "|".join(listed("totals"))
    partial = "|".join(listed("subtotals"))
    return re.compile(rf"\W*(?:(?:{word})(?:\W*|\s*[(:].*|\W+\d+ [^\W\d]+)|(?:{partial})\b.*)", re.IGNORECASE)

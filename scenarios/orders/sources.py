"""Finds an export's tables: the orders, and the routings in another file or on another sheet."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..options import ReadOptions
from ..tables.finding import find_table
from ..tables.headers import CERTAIN, LIKELY, Vocabulary
from ..tables.sheets import Book, Row, SheetTest
from ..tables.table import Table

_TIMES = ("time", "time_per_unit")


def find_tables(path: Path, vocabulary: Vocabulary, options: ReadOptions) -> tuple[Table, Table | None]:
    """Routings are looked for unasked if the orders have no times."""

    def kinds(rows: Sequence[Row]) -> dict[str, int]:
        return vocabulary.kinds_in(vocabulary.header_among(rows).cells)

    def has_times(rows: Sequence[Row]) -> bool:
        return any(kind in _TIMES or kind.startswith("t_") for kind in kinds(rows))

    def is_routings(rows: Sequence[Row]) -> bool:
        return has_times(rows) and not kinds(rows).keys().isdisjoint(("id", "product"))

    def is_order_list(rows: Sequence[Row]) -> bool:
        found = kinds(rows)
        return "id" in found and not has_times(rows) and not found.keys().isdisjoint(("product", "quantity", "due"))

    tests: list[SheetTest] = [
        lambda rows: kinds(rows).get("id", LIKELY) <= CERTAIN and vocabulary.is_surely_table(rows),
        is_order_list,
        lambda rows: "id" in kinds(rows) and has_times(rows),
    ]
    book, is_asked = Book(path, options.encoding), bool(options.products or options.products_sheet)
    sheet = book.sheet(vocabulary.likeness, options.sheet, tests=[is_order_list, *tests] if is_asked else tests)
    orders = find_table(sheet, vocabulary, options)
    if not is_asked and (has_times(sheet.rows) or not book.has_another(is_routings)):
        return orders, None
    if options.products is not None and os.path.realpath(options.products) != os.path.realpath(path):
        book = Book(options.products, options.encoding)
    tests = [is_routings, lambda rows: is_routings(rows) and "product" in kinds(rows)]
    sheet = book.sheet(vocabulary.likeness, options.products_sheet, tests=tests, option="--products-sheet")
    return orders, find_table(sheet, vocabulary, options)

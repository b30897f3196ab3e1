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
_DEMAND = {"product", "quantity"}  # a list of orders without ids


def find_tables(path: Path, vocabulary: Vocabulary, options: ReadOptions) -> tuple[Table, Table | None]:
    """Routings are looked for unasked if the orders have no times."""

    def kinds(rows: Sequence[Row]) -> dict[str, int]:
        return vocabulary.kinds_in(vocabulary.header_among(rows).cells)

    def has_stage_times(rows: Sequence[Row]) -> bool:
        return any(kind.startswith("t_") for kind in kinds(rows))

    def has_times(rows: Sequence[Row]) -> bool:
        return has_stage_times(rows) or not kinds(rows).keys().isdisjoint(_TIMES)

    def is_routings(rows: Sequence[Row]) -> bool:
        return has_times(rows) and not kinds(rows).keys().isdisjoint(("id", "product"))

    def needs_routings(rows: Sequence[Row]) -> bool:
        """Beside a product, a lone `Total hours` says nothing of the steps."""
        found = kinds(rows)
        is_lone = found.get("time") == LIKELY and found.keys().isdisjoint(("step", "stage", "machine"))
        return not has_times(rows) or (is_lone and {"id", "product"} <= found.keys() and not has_stage_times(rows))

    def is_order_list(rows: Sequence[Row]) -> bool:
        found = kinds(rows).keys()
        is_list = not found.isdisjoint(("product", "quantity", "due")) if "id" in found else found >= _DEMAND
        return is_list and needs_routings(rows)

    tests: list[SheetTest] = [
        lambda rows: kinds(rows).get("id", LIKELY) <= CERTAIN and vocabulary.is_surely_table(rows),
        lambda rows: is_order_list(rows) and "id" in kinds(rows),
        lambda rows: "id" in kinds(rows) and has_times(rows),
        is_order_list,
    ]
    book, is_asked = Book(path, options.encoding), bool(options.products or options.products_sheet)
    sheet = book.sheet(
        vocabulary.likeness, options.sheet, tests=[tests[1], is_order_list, *tests] if is_asked else tests
    )
    orders = find_table(sheet, vocabulary, options)
    if not is_asked and not (needs_routings(sheet.rows) and book.has_another(is_routings)):
        return orders, None
    if options.products is not None and os.path.realpath(options.products) != os.path.realpath(path):
        book = Book(options.products, options.encoding)
    tests = [is_routings, lambda rows: is_routings(rows) and "product" in kinds(rows)]
    sheet = book.sheet(vocabulary.likeness, options.products_sheet, tests=tests, option="--products-sheet")
    return orders, find_table(sheet, vocabulary, options)

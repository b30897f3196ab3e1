"""Finds an export's tables: the orders, and the routings in another file or on another sheet."""

import os
from collections.abc import Sequence
from pathlib import Path

from ..options import ReadOptions
from ..tables.doubts import Doubts
from ..tables.finding import find_table
from ..tables.headers import LAST, Vocabulary
from ..tables.measures import UNSAID, measure_of
from ..tables.sheets import Book, Row, SheetTest
from ..tables.table import Table
from ..tables.titles import unit_in_titles


def find_tables(path: Path, vocabulary: Vocabulary, options: ReadOptions, doubts: Doubts) -> list[Table]:
    """The orders, and their routings if there are any. Those are looked for unasked if the orders have no times."""

    def has_plain(kind: str, rows: Sequence[Row]) -> bool:
        """Whether a header gives this kind, and is none of last resort, such as `No` or `Total hours`."""
        headers = [cell for cell in vocabulary.header_among(rows).cells if isinstance(cell, str)]
        weak = {header for header in headers if (found := vocabulary.meaning(header)) and found.level == LAST}
        return kind in vocabulary.kinds_in([h for h in headers if h not in weak or vocabulary.declared_kinds(h)])

    def has_times(rows: Sequence[Row]) -> bool:
        kinds = vocabulary.kinds_of(rows)
        is_whole = "time" in kinds and ("product" not in kinds or has_plain("time", rows))
        return is_whole or any(kind.startswith("t_") or kind == "time_per_unit" for kind in kinds)

    def is_routings(rows: Sequence[Row]) -> bool:
        return has_times(rows) and bool(vocabulary.kinds_of(rows) & {"id", "product"})

    def is_order_list(rows: Sequence[Row]) -> bool:
        kinds = vocabulary.kinds_of(rows)
        is_list = kinds & {"product", "quantity", "due"} if "id" in kinds else kinds >= {"product", "quantity"}
        return bool(is_list) and not has_times(rows)

    tests: list[SheetTest] = [
        lambda rows: has_plain("id", rows) and is_order_list(rows),
        lambda rows: has_plain("id", rows) and has_times(rows),
        lambda rows: "id" in vocabulary.kinds_of(rows) and is_order_list(rows),
        lambda rows: "id" in vocabulary.kinds_of(rows) and has_times(rows),
        is_order_list,
    ]
    book = Book(path, options.encoding)
    sheet = book.sheet(vocabulary.likeness, options.sheet, tests=tests)
    orders = find_table(sheet, vocabulary, options, doubts)
    if options.earlier and not unit_in_titles(orders.titles)[1]:  # its title or its row of units holds here too
        for column in orders.columns:
            column.measure = column.measure.over(measure_of(options.earlier.units.get(column.header, "")) or UNSAID)
    if not (options.products or options.products_sheet):
        if options.joins or has_times(sheet.rows) or not book.has_another(is_routings):
            return [orders]
    elif options.products and not _is_same_file(options.products, path):
        book = Book(options.products, options.encoding)
    tests = [is_routings, lambda rows: is_routings(rows) and "product" in vocabulary.kinds_of(rows)]
    sheet = book.sheet(vocabulary.likeness, options.products_sheet, tests=tests, option="--products-sheet")
    return [orders, find_table(sheet, vocabulary, options, doubts)]


def _is_same_file(source: object, path: Path) -> bool:
    return isinstance(source, Path) and os.path.realpath(source) == os.path.realpath(path)

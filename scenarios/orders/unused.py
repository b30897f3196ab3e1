"""Says how a table's columns were understood, which were not used, and how to use them."""

import re
from collections.abc import Sequence

from ...model import InputError, Shop
from ..options import shown, some
from ..tables import dates
from ..tables.headers import IGNORE, LIKELY, Column, column_line, has_word
from ..tables.measures import measure_of, split_measure, unit_among
from ..tables.names import Names
from ..tables.table import Table, listing
from ..tables.values import is_amount
from ..tables.words import fold, key, words
from .columns import place_test
from .kinds import KINDS, STEP, Fields, kind_of

_LABELS = ("id", "product", "step", "stage")  # a second one of these is mostly the name beside a number
_OFFERED = ("due", "release", "quantity", "family", "weight", "status", "after", "parent", "setup", "lag", "needs")
_MOST_EXPLAINED = 20
_IN_BRACKETS = re.compile(r"[(\[]\s*+(\w[^()\[\]]*)")


def is_remark(header: str) -> bool:
    return has_word(header, "remarks")


def note_columns(tables: Sequence[Fields], *, has_families: bool) -> None:
    """The first of the `tables` has the orders."""
    _note_times(tables)
    if not has_families:
        _note_no_family(tables)
    for fields in tables:
        _note_units(fields)
        _note_unused(fields.table, fields.shop, is_routings=fields is not tables[0], is_routed=len(tables) > 1)
        _note_guesses(fields.table)
    _note_absent([fields.table for fields in tables])


def _note_times(tables: Sequence[Fields]) -> None:
    orders, timed = tables[0].table, tables[-1]
    quantity = orders.columns.get("quantity") or timed.table.columns.get("quantity")
    if timed.per_piece and quantity is None:
        spare = sorted(orders.spare(is_amount), key=lambda column: not has_word(column.header, "columns.quantity"))
        orders.note(
            f"the times in {listing(timed.per_piece)} are per piece, but no column gives a quantity, so each order "
            f"is one piece{orders.hint('quantity', spare) or '. Add a column `quantity`'}."
        )
    elif timed.per_piece and quantity and not orders.options.times:
        timed.table.note(
            f"the times in {listing(timed.per_piece)} are per piece, and were multiplied by {shown(quantity.header)}. "
            "If they are for the whole order, use --times per-order."
        )
    if timed.unsaid and quantity:
        remedy = "If they are per piece, use --times per-unit; --times per-order confirms this"
        if timed.per_piece:
            kind, column = next(pair for pair in timed.table.columns.items() if pair[1] == timed.unsaid[0])
            line = column_line(kind, column, f"{column.measure.unit or timed.shop.time_unit}/pc")
            remedy = f"If they are per piece, put `{line}` in [columns]. --times per-unit and --times per-order set all"
        timed.table.note(
            f"the times in {listing(timed.unsaid)} were taken for the whole order, and not multiplied by "
            f"{shown(quantity.header)}. {remedy}."
        )


def _note_units(fields: Fields) -> None:
    """Beside hours, or under a title that speaks of hours, a column without a unit may well be in hours too."""
    table, unit = fields.table, fields.shop.time_unit
    timed = {kind: column for kind, column in table.columns.items() if table.vocabulary.is_timed(kind)}
    near = [*(column.measure.unit for column in timed.values()), *map(unit_among, table.asides)]
    other = next((each for each in near if each not in (None, unit)), None)
    for kind, column in timed.items():
        aside = _IN_BRACKETS.search(split_measure(column.header)[0])
        has_unit = column.measure.unit or "unit" in table.columns or column.position in table.unit_columns
        is_doubted = (aside and (not has_unit or aside[1][0].isdigit())) or (other and not has_unit)
        if not is_doubted or not any(0 < n < 10_000 for n in fields.values.plain_numbers(column).values()):
            continue
        if aside:
            read = f"{column} was read in {column.measure.unit or unit}, without regard to {shown(aside[1].strip())}"
            table.note(f"{read}. If that is its unit, convert the numbers to s, min, h or d.")
        elif other:
            line = column_line(kind, column, other)
            table.note(
                f"{column} names no unit, and was read in {unit}. If it is in {other}, put `{line}` in [columns]."
            )


def _note_no_family(tables: Sequence[Fields]) -> None:
    if not any(stage.sequence_dependent or stage.carts_per_family for stage in tables[0].shop.stages):
        return
    candidates: dict[tuple[Table, Column], tuple[bool, bool]] = {}
    for table in (fields.table for fields in tables):
        for column in [*table.spare(bool), *filter(None, [table.columns.get("product")])]:
            is_grouping, is_text = has_word(column.header, "groupings"), not table.fits(column, is_amount)
            if is_grouping or (is_text and len(table.distinct(column)) < len(table.rows)):
                candidates[table, column] = not is_grouping, is_remark(column.header)
    table, hint = tables[0].table, ". A column `family` saves setups within one"
    if candidates:
        table, column = min(candidates, key=candidates.__getitem__)
        hint = table.hint("family", [column])
    table.note(f"no column gives a family, so each order is its own{hint}.")


def _note_unused(table: Table, shop: Shop, *, is_routings: bool, is_routed: bool) -> None:
    used = {column.position for column in table.columns.values()}
    plain, unknown = set[Column](), set[Column]()
    for number, (column, kind) in enumerate(sorted(table.unused, key=lambda each: each.column)):
        if column.position in used or column in table.mentioned:
            continue
        if number >= _MOST_EXPLAINED or not table.distinct(column) or (kind in _LABELS and kind in table.columns):
            plain.add(column)
        elif remark := _explain(table, shop, column, kind, is_routings=is_routings, is_routed=is_routed):
            table.note(f"{column} was not used{remark}.", minor=kind == "product")
        else:
            (plain if kind or is_remark(column.header) else unknown).add(column)
    if unknown:
        is_long = "time" in table.columns
        free = [kind for kind in _OFFERED if kind not in table.columns and (is_long or KINDS[kind].of != STEP)]
        free = [kind for kind in free if not is_routings or kind == "family" or KINDS[kind].of == STEP]
        has_numbers = any(text[0].isdigit() for column in unknown for text in table.distinct(column))
        remedy = f" To use one, name it in [columns] under a key such as {', '.join(free[:4])}." * bool(free)
        table.note(f"ignored {listing(unknown)}.{remedy}", minor=not has_numbers)
    if plain:
        table.note(f"ignored {listing(plain)}.", minor=True)


def _explain(table: Table, shop: Shop, column: Column, kind: str | None, *, is_routings: bool, is_routed: bool) -> str:
    """Why a column that looks meaningful gave nothing, and what to do. Empty if there is nothing to say."""
    if kind is None:
        return _suggest(table, shop, column, is_routings=is_routings)
    if kind in table.columns:
        text = f", as {table.columns[kind]} gives {kind_of(kind).meaning}"
        if kind == "time" and column.measure.per and "time_per_unit" not in table.columns:
            text += f". If it comes on top for each piece, {table.advice('time_per_unit', column)}"
        return f"{text}. To use it instead, {table.advice(kind, column)}"
    if kind == "product":
        return "" if is_routed else ". If a table has each product's routing, give that with --products"
    if kind == "setup_unit":
        return ", as no column gives a setup"
    if kind == "base_quantity" and not is_routed:
        return ", as no column gives a quantity"
    if is_routings and kind == "quantity":
        return f". If the times are for so many pieces, {table.advice('base_quantity', column)}"
    if is_routings and kind in ("status", "done"):
        return ". If a step no longer holds, delete its row"
    if kind_of(kind).of != STEP:
        return ", as it belongs in the table of orders" if is_routings and kind != "id" else ""
    if is_routed and not is_routings:
        return "" if kind == "unit" else ", as the routings give the steps; it belongs there"
    if kind in ("setup", "lag") and table.fits(column, is_amount):
        stage = shop.stages[0].name
        return f", as it names no stage. If it is for {stage}, {table.advice(f'{kind}_{stage}', column)}"
    if "time" in table.columns:
        return ", as this table has a row per operation, with its time in one column" if kind not in KINDS else ""
    return ", as the times stand in a column per stage; it needs a table with a row per operation"


def _suggest(table: Table, shop: Shop, column: Column, *, is_routings: bool) -> str:
    """A use for a column whose header is not known, if a word of it or its values point to one."""
    columns, is_long, is_numeric = table.columns, "time" in table.columns, table.fits(column, is_amount)
    if has_word(column.header, "priorities") and "weight" not in columns and not is_routings:
        if is_numeric:
            return f". If a higher number means a more important order, {table.advice('weight', column)}"
        return ". To favour orders, give them a higher number in a column `weight`"
    if is_long and is_numeric and "setup" not in columns and has_word(column.header, "columns.setup"):
        return f". If it is the time of a setup, {table.advice('setup', column)}"
    places, is_place = columns.get("machine") or columns.get("stage"), place_test(shop)
    if not is_numeric and table.fits(column, is_place):
        if is_long and places:
            return f". If a step can run on these too, list them in {places}, with commas between"
        if not places:
            return f". If the row must run there, {table.advice('machine', column)}"
    if "unit" not in columns and table.fits(column, lambda text: text.lower() != "m" and measure_of(text)):
        return f". If it is the unit of the row's times, {table.advice('unit', column)}"
    if is_routings or is_remark(column.header):
        return ""
    return _suggest_for_order(table, shop, column)


def _suggest_for_order(table: Table, shop: Shop, column: Column) -> str:
    columns, texts = table.columns, table.distinct(column)
    if table.fits(column, _is_date):
        is_early = "due" in columns or any(has_word(column.header, f"columns.{each}") for each in ("start", "release"))
        kind, what = ("release", "no work can start before it") if is_early else ("due", "it is the due date")
        start = "" if shop.start else ", and give the scenario a `start`"
        return "" if kind in columns else f". If {what}, {table.advice(kind, column)}{start}"
    if "status" not in columns and any(fold(text) in words("done") for text in texts):
        return f". To leave out what is done by it, {table.advice('status', column)}"
    if table.fits(column, is_amount):
        if has_word(column.header, "columns.quantity"):
            return f". If it is the number of pieces still to make, {table.advice('quantity', column)}"
    elif "after" not in columns and table.plain_texts(column) != table.plain_texts(columns["id"]):
        ids = Names(table.distinct(columns["id"]))
        if table.fits(column, lambda text: all(map(ids.find, ids.split(text)))):
            return f". If a row waits for these orders, {table.advice('after', column)}; `parent` is the reverse"
    return ""


def _is_date(text: str) -> bool:
    try:
        return bool(dates.readings(text))
    except InputError:
        return False


def _note_guesses(table: Table) -> None:
    guesses = [
        f"{shown(column.header) if column.header else column} as {kind_of(kind).meaning}"
        + f" in {column.measure.unit}" * bool(column.measure.unit)
        for kind, column in sorted(table.columns.items(), key=lambda pair: pair[1])
        if column.standing == LIKELY and key(column.header) != key(kind)
    ]
    if guesses:
        table.note(f"read {some(guesses, 30)}. [columns] can say otherwise.", minor=True)


def _note_absent(tables: Sequence[Table]) -> None:
    headers = [table.text(cell) for table in tables for cell in table.header.cells if cell != ""]
    present = {key(name) or name for header in headers for name in (header, split_measure(header)[0])}
    for kind, entry in tables[0].vocabulary.entries.items():
        if kind != IGNORE and entry.headers and not any((key(name) or name) in present for name in entry.headers):
            tables[0].note(f"[columns] names {shown(entry.headers[0])} for {kind!r}, but there is no such column.")

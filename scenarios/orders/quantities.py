"""Refuses a table that leaves open how many pieces there are to make, or whether its times are for one of them."""

from ..options import CHOICES, shown
from ..tables.column import Column, listing
from ..tables.declarations import Line
from ..tables.headers import FIRST
from ..tables.measures import split_measure
from ..tables.table import Table
from ..tables.values import is_amount, is_zero
from ..tables.words import has_word
from .fields import Fields
from .hints import hints_at, is_neutral


def doubt_quantities(orders: Fields, timed: Fields) -> None:
    """`timed` is the table whose times have been read: the orders themselves, or their routings."""
    counted = next((fields for fields in (orders, timed) if "quantity" in fields.table), None)
    if counted is None:
        _doubt_no_quantity(orders.table, timed)
    else:
        if timed.unsaid and any(quantity not in (None, 1) for quantity in counted.quantities):
            _doubt_unsaid(counted.table["quantity"], timed)
        for column in counted.table.unused:
            _doubt_pieces_made(counted.table, column, timed)
    for table in dict.fromkeys([orders.table, timed.table]):
        for column in table.unused:
            if counted and column.fits(is_amount) and column.values - {"0", "1"}:
                _doubt_pieces_per_time(table, column, counted.table, timed)


def _doubt_no_quantity(orders: Table, timed: Fields) -> None:
    """A cycle time is that of one piece. So it is the order's, if the table knows nothing of pieces."""
    if not timed.per_piece:
        return
    numbers = [column for column in orders.unused if column.fits(is_amount)]
    candidates = [column for column in numbers if hints_at(column, "quantity") and not _counts_others(column)]
    is_explicit = any(split_measure(column.header)[1].per for column in timed.per_piece) or orders.options.times
    if is_explicit or candidates or any(map(is_neutral, numbers)):
        hint = f", though the times in {listing(timed.per_piece)} are per piece (--times per-order says otherwise)"
        orders.lack("quantity", candidates, hint=hint)


def _counts_others(column: Column) -> bool:
    return has_word(column.header, "made", "scrap", "other_amounts", "cavities")


def _doubt_unsaid(quantity: Column, timed: Fields) -> None:
    table = timed.table
    if not timed.per_piece:
        table.doubt(
            None,
            f"nothing says whether the times in {listing(timed.unsaid)} are for one piece or for the whole "
            f"{shown(quantity.header)}. Set --times per-unit or --times per-order, "
            "or the key `times` in the scenario",
            *(Line("times", choice) for choice in CHOICES["times"]),
        )
        return
    for column in timed.unsaid:
        unit = column.measure.unit or timed.shop.time_unit
        each, whole = (table.amended(table.kind_of(column), column, unit=f"{unit}/{per}") for per in ("pc", "order"))
        advice = f'If they are per piece, {table.advice(each)}; if not, the same with "{unit}/order"'
        table.doubt(column, f"does not say whether its times are per piece, as others are. {advice}", each, whole)


def _doubt_pieces_made(table: Table, column: Column, timed: Fields) -> None:
    quantity = table["quantity"]
    is_made = has_word(column.header, "made") and not has_word(column.header, "scrap", "time_words", "figures")
    if not is_made or not column.fits(lambda text: is_amount(text.rstrip("% "))) or column.fits(is_zero):
        return
    if quantity.position is None or (quantity in table.claims and table.claims[quantity].level == FIRST):
        return  # it counts only what is still open
    table.accounted_for.add(column)
    is_share = "%" in column.header or any("%" in text for text in column.values)
    if is_share or not timed.per_piece:
        table.doubt(
            column, "says that part of the work is done. Give the time that is left by a formula", ignorable=True
        )
        return
    line = Line("quantity", {"formula": f"max(0, [{quantity.header}] - [{column.header}])"})
    text = f"counts pieces that are made. To plan only the rest, {table.advice(line)}"
    table.doubt(column, text, line, ignorable=True, is_usual=True)


def _doubt_pieces_per_time(table: Table, column: Column, counted: Table, timed: Fields) -> None:
    """A time may be for all cavities of a mould, or for a routing's own lot size."""
    is_per_cycle = has_word(column.header, "cavities") and bool(timed.per_piece)
    is_lot_size = table is not counted and column in table.claimants("quantity")
    says_per_piece = all(split_measure(each.header)[1].per for each in timed.per_piece) and not timed.unsaid
    if "base_quantity" in timed.table or not (is_per_cycle or (is_lot_size and not says_per_piece)):
        return
    table.accounted_for.add(column)
    line = Line("base_quantity", column.header)
    is_whole = column.fits(lambda text: not is_zero(text)) and "" not in column.texts
    if is_per_cycle and table is counted and is_whole:
        pieces = table.term("quantity") if table["quantity"].position is not None else f"({table.term('quantity')})"
        line = Line("quantity", {"formula": f"ceil({pieces} / [{column.header}])"})
    text = f"may say how many pieces a time is for. If so, {table.advice(line)}"
    table.doubt(column, text, line, ignorable=True, is_usual=is_per_cycle and not says_per_piece)

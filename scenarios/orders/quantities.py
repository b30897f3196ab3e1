"""Refuses a table that leaves open how many pieces there are to make, or whether its times are for one of them."""

import re

from ..options import CHOICES, shown
from ..tables.column import Column, listing
from ..tables.declarations import Line
from ..tables.headers import FIRST
from ..tables.measures import split_measure
from ..tables.table import Table
from ..tables.values import is_amount, is_amount_or_percentage, is_zero
from ..tables.words import has_word, is_word
from .fields import Fields
from .hints import hints_at, is_neutral
from .unused import values_that_count


def doubt_quantities(orders: Fields, timed: Fields) -> None:
    """`timed` is the table whose times have been read: the orders themselves, or their routings."""
    counted = next((fields for fields in (orders, timed) if "quantity" in fields.table), None)
    if counted is None:
        _doubt_no_quantity(orders.table, timed)
    else:
        _doubt_multiples(counted.table)
        if timed.unsaid and any(quantity not in (None, 1) for quantity in counted.quantities):
            _doubt_unsaid(counted.table["quantity"], timed)
    for table in dict.fromkeys([orders.table, timed.table]):
        for column in table.spare:
            values = values_that_count(column, orders)
            if values and all(map(is_amount_or_percentage, values)):
                _doubt_progress(table, column, timed)
                if counted and values - {"0", "1"}:
                    _doubt_pieces_per_time(table, column, counted.table, timed)


def _doubt_no_quantity(orders: Table, timed: Fields) -> None:
    """A cycle time is that of one piece. So it is the order's, if the table knows nothing of pieces."""
    numbers = [column for column in orders.unused if column.fits(is_amount) and column.values - {"0", "1"}]
    hinted = [column for column in numbers if hints_at(column, "quantity") and not _counts_others(column)]
    is_explicit = any(split_measure(column.header)[1].per for column in timed.per_piece) or orders.options.times
    if timed.per_piece and (is_explicit or hinted or any(map(is_neutral, numbers))):
        hint = f", though the times in {listing(timed.per_piece)} are per piece (--times per-order says otherwise)"
        orders.lack("quantity", hinted, hint=hint)
    elif timed.unsaid and (counts := [column for column in hinted if has_word(column.header, "amounts")]):
        orders.ask(counts[0], "may give the quantity", Line("quantity", counts[0].header))


def _counts_others(column: Column) -> bool:
    return has_word(column.header, "made", "scrap", "other_amounts", "cavities", "money")


def _doubt_multiples(table: Table) -> None:
    column = table["quantity"]
    remark = re.search(r"[(\[].*", column.header) if column.position is not None else None
    if remark and (re.search("000", remark[0]) or has_word(remark[0], "multiples")):
        line = Line("quantity", {"formula": f"1000 * [{column.header}]"})
        table.doubt(column, f"counts multiples. For thousands, {table.advice(line)}", line)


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


def _doubt_progress(table: Table, column: Column, timed: Fields) -> None:
    """A column may count the pieces that are made or still open, or give the share that is done."""
    header = column.header
    if not column.values or has_word(header, "scrap", "time_words", "money", "other_amounts") or column.measure.unit:
        return
    is_open = has_word(header, "open_amounts")
    is_made = has_word(header, "made") and not is_open and not column.fits(is_zero)
    quantity = table.get("quantity")
    is_settled = (
        quantity is None
        or quantity.position is None
        or (quantity in table.claims and table.claims[quantity].level == FIRST)
    )
    if is_made and (column.holds_shares or (not is_settled and not timed.per_piece)):
        text = "says that part of the work is done. Give the time that is left by a formula"
        table.doubt(column, text, ignorable=True)
    elif is_made and not is_settled:
        line = Line("quantity", {"formula": f"max(0, {table.term('quantity')} - [{header}])"})
        text = f"counts pieces that are made. To plan only the rest, {table.advice(line)}"
        table.doubt(column, text, line, ignorable=True, is_usual=is_word(header, "quantity_done"))
    elif is_open and quantity and not is_settled and column.texts != quantity.texts:
        table.ask(column, "may count the pieces still to make", Line("quantity", header))
    else:
        return
    table.accounted_for.add(column)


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
    table.ask(column, "may say how many pieces a time is for", line, is_usual=is_per_cycle and not says_per_piece)

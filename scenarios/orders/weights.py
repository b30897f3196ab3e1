"""Tells an order's weight in the objective from its mass, and from a priority whose highest value may be 1."""

from ..tables.column import Column
from ..tables.declarations import Line
from ..tables.values import is_amount
from ..tables.words import fold, has_word, is_word, words
from .fields import Fields
from .hints import hints_at

_HEAVIEST = 100  # beyond this, a column `Weight` is more likely a mass


def settle_weights(fields: Fields) -> None:
    table = fields.table
    column = table.get("weight")
    if column is None or not table.may_differ("weight", column) or column.header == "weight":
        return
    is_in_kilograms = any(has_word(text, "masses") for text in (column.header, *column.values))
    numbers = set(fields.values.plain_numbers(column).values())
    beside = table.columns[table.columns.index(column) + 1 :][:1]
    if is_in_kilograms or any(other.fits(lambda text: is_word(text, "masses")) for other in beside):
        table.take("weight")
        table.accounted_for.add(column)
    elif len(numbers) > 1 and (max(numbers) > _HEAVIEST or any(2 * number % 1 for number in numbers)):
        line = Line("weight", column.header)
        text = f"may be a mass. If it does say how important an order is, {table.advice(line)}"
        table.doubt(column, text, line, ignorable=True)


def unread_priority(fields: Fields) -> str | None:
    """How to make weights of a column of priorities. That matters only to an objective that counts weights."""
    table = fields.table
    if "weight" in table:
        return None
    for column in table.unused:
        if hints_at(column, "weight") and not has_word(column.header, "money") and len(set(column.texts)) > 1:
            return (
                f"{column.sheet.label}, {column} gives no weights by itself. {_advice(fields, column)}. "
                f"To count all orders alike, list {column.header!r} under `ignore` there"
            )
    return None


def _advice(fields: Fields, column: Column) -> str:
    table = fields.table
    if column.fits(is_amount):
        lowest = max(fields.values.plain_numbers(column).values(), default=0)
        reversed_line = Line("weight", {"formula": f"{lowest + 1:g} - [{column.header}]"})
        return f"If 1 is the highest, {table.advice(reversed_line)}; if the lowest, `{Line('weight', column.header)}`"
    levels = words("priority_levels")
    ranked = sorted(column.values, key=lambda text: (levels.get(fold(text), len(levels)), text))[:30]
    first = 2 if "" in column.texts else 1  # an empty cell counts 1
    line = Line("weight", {"header": column.header, "values": {text: n for n, text in enumerate(ranked, first)}})
    return f"To give it some, {table.advice(line)}, with your own numbers"

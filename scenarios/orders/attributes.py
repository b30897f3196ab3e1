"""Reads the user's own names and values, which jobs and operations keep for the work lists."""

from collections.abc import Sequence

from ...model.job import Attributes
from ..tables import numerals
from ..tables.column import Column
from ..tables.declarations import ATTRIBUTES
from ..tables.values import is_amount, tidy
from ..tables.words import is_word
from .fields import Fields
from .ids import Groups


class AttributeColumns:
    """Those that [columns] lists, and unasked the customer, the product and the operation's text.

    A column is the job's if its order's rows agree on it, and else the operation's. With `groups` of None, the table
    has routings, and all are the operations'.
    """

    def __init__(self, fields: Fields, groups: Groups | None) -> None:
        table = fields.table
        listed = [
            column for column in table.columns if table.is_declared(ATTRIBUTES, column) and column.position is not None
        ]
        texts = [column for column in table.unused if _is_operation_text(fields, column)]
        of_orders = [column for column in table.unused if is_word(column.header, "customers")] + table.all("product")
        self.columns = list(dict.fromkeys([*listed, *texts, *(of_orders if groups is not None else [])]))
        table.accounted_for.update(self.columns)
        self._values = {column: _values(fields, column, column in listed) for column in self.columns}
        self._of_jobs = [c for c in self.columns if groups is not None and c not in texts and _is_constant(c, groups)]
        self._of_operations = [column for column in self.columns if column not in self._of_jobs]

    def of_job(self, rows: Sequence[int]) -> Attributes | None:
        return self._read(self._of_jobs, rows)

    def of_operation(self, rows: Sequence[int]) -> Attributes | None:
        return self._read(self._of_operations, rows)

    def _read(self, columns: Sequence[Column], rows: Sequence[int]) -> Attributes | None:
        attributes = {}
        for column in columns:
            for index in rows:
                if text := column.texts[index]:
                    attributes[column.header] = self._values[column].get(text, text)
                    break
        return attributes or None


def _is_operation_text(fields: Fields, column: Column) -> bool:
    is_name_of_step = column in fields.table.claimants("step") and not column.fits(is_amount)
    return is_name_of_step or is_word(column.header, "operation_texts")


def _values(fields: Fields, column: Column, may_be_numbers: bool) -> dict[str, str | int | float]:
    """The number of each text, if all are numbers. One with a leading zero is a name."""
    is_numeric = column.fits(lambda text: numerals.readings(text) and not (text[0] == "0" and text[1:2].isdigit()))
    if not (may_be_numbers and is_numeric and all(len(text) < 16 for text in column.values)):
        return {}
    numbers = fields.values.plain_numbers(column)
    return {text: tidy(numbers[cell]) for cell, text in zip(column.cells, column.texts, strict=True) if cell in numbers}


def _is_constant(column: Column, groups: Groups) -> bool:
    texts = column.texts
    return all(len(rows) == 1 or len({texts[index] for index in rows} - {""}) < 2 for rows in groups.values())

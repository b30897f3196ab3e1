"""Reads which pools of people and tools each row of an order table needs."""

import re

from ...model import InputError, Need, Shop
from ...model.errors import unknown
from ...model.resource import DURINGS
from ..options import shown
from ..tables import numerals
from ..tables.column import Column
from ..tables.names import EITHER, Names
from ..tables.sheets import Cell, cell_text
from ..tables.table import Table
from ..tables.values import tidy
from ..tables.words import fold, has_word

_AMOUNT = r"\d{1,6}(?:\.\d{1,6})?"
_COUNTED = re.compile(rf"(?:({_AMOUNT}) ?[x×*]? )?(.+?)(?:(?: ?[:=*×] ?| x ?| )({_AMOUNT}))?")
_DURING = re.compile(rf"(.+?)(?:[ :=(]+({'|'.join(DURINGS)})\)?)?", re.IGNORECASE)


def pool_in_header(column: Column, shop: Shop) -> str | None:
    """The pool of which a column such as `Operators` gives the amounts."""
    return next((pool for pool in shop._pools if fold(pool).rstrip("s") == fold(column.header).rstrip("s")), None)


def keep_needs_that_matter(table: Table, shop: Shop) -> None:
    """Who did a step or which tool it takes changes no plan, unless that is a pool or a tool that steps share."""

    def matters(column: Column) -> bool:
        all_text = "\0".join(column.values).casefold()
        if table.is_declared("needs", column) or pool_in_header(column, shop):
            return True
        if any(pool.casefold() in all_text for pool in shop._pools):
            return True
        is_shared = len(column.values) < sum(text in column.values for text in column.texts)
        return is_shared and len(shop.machines) > 1 and not table.may_differ("needs", column)

    by_name = [column for column in table.unused if pool_in_header(column, shop)]
    table.take("needs", *filter(matters, [*table.all("needs"), *by_name]))


def read_needs(table: Table, shop: Shop) -> list[dict[str, Need] | None]:
    """Lists such as `mould-7, 2 operators (processing)`, from all columns that give any."""
    needs: list[dict[str, Need] | None] = [None] * len(table)
    for column in table.all("needs"):
        reader = _NeedsReader(table, column, shop)
        if not shop._pools and not table.is_declared("needs", column):
            advice = "If work has to wait for them, list them under `resources`"
            table.doubt(column, f"names tools that several steps share. {advice}", ignorable=True)
            continue
        own = table.convert(column, reader.read)
        needs = [
            {**earlier, **more} if earlier and more else earlier or more
            for earlier, more in zip(needs, own, strict=True)
        ]
    return needs


class _NeedsReader:
    def __init__(self, table: Table, column: Column, shop: Shop) -> None:
        self._table = table
        self._pools = shop._pools
        self._names = Names(shop._pools)
        self._own_pool = pool_in_header(column, shop)
        self._lists_choices = has_word(column.header, "choices")

    def read(self, cell: Cell) -> dict[str, Need]:
        text = cell_text(cell)
        names = [text] if self._own_pool and numerals.readings(text) else self._names.split(text)
        is_either = re.search(EITHER, text) and not all(map(self._names.find, re.split(", ?", text)))
        if is_either or (self._lists_choices and len(names) > 1):
            raise InputError(
                f"{shown(text)} is a choice, and a step cannot choose among pools. "
                "Name one, or make one pool of them all, with their number as its capacity"
            )
        return dict(map(self._need, names))

    def _need(self, text: str) -> tuple[str, Need]:
        timed = None if self._names.find(text) else _DURING.fullmatch(" ".join(text[:200].split()))
        name = timed[1] if timed else text
        during = (timed and timed[2]) or "both"
        amount = 1.0
        if not (pool := self._names.find(name)):
            if self._own_pool and (amounts := numerals.readings(name)):
                pool = self._own_pool
                amount = min(amounts.values())
            elif (parts := _COUNTED.fullmatch(name[:200])) and (pool := self._names.find(parts[2])):
                amount = float(parts[1] or parts[3] or 1)
            elif self._pools and self._table.doubts.wants_hints:
                raise unknown("pool", text[:60], self._pools)
            else:
                raise InputError(f"{shown(text)} is no pool; list it under `resources`")
        if amount > self._pools[pool].capacity:
            raise InputError(f"{shown(text)} is more than the capacity of {self._pools[pool].capacity:g}")
        return pool, Need(during.lower(), tidy(amount))

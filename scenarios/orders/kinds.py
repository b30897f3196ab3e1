"""The kinds of column that order tables and routings have. A new kind is an entry in `KINDS`."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...model import Shop
from ..tables.headers import PER_STAGE, Column, Columns, Vocabulary
from ..tables.table import Table
from ..tables.values import Values
from . import cells

ORDER, STEP = "order", "step"  # what a column speaks of

Reader = Callable[[cells.Source, Column], Sequence[Any]]


class Kind(NamedTuple):
    """`sections` of `words.toml` hold its headers, by default `columns.NAME`. `read` gives a value for each row."""

    meaning: str
    of: str
    read: Reader = cells.texts
    is_numeric: bool = False
    sections: tuple[str, ...] | None = None


KINDS = {
    "id": Kind("the order's id", ORDER),
    "product": Kind("the product", ORDER),
    "quantity": Kind("the quantity", ORDER, cells.counts, True),
    "due": Kind("the due date", ORDER, cells.dues, True),
    "release": Kind("the release", ORDER, cells.releases, True),
    "weight": Kind("the weight in the objective", ORDER, cells.numbers, True),
    "family": Kind("the family", ORDER, cells.families),
    "status": Kind("the status", ORDER),
    "order_status": Kind("the status of the whole order", ORDER),
    "done": Kind("whether the row is done", ORDER, sections=("done",)),
    "after": Kind("the orders to wait for", ORDER),
    "parent": Kind("the order that waits", ORDER),
    "step": Kind("the step", STEP, cells.steps, True),
    "stage": Kind("the stage", STEP),
    "machine": Kind("the machine", STEP),
    "time": Kind("the time", STEP, cells.times, True, ("columns.time", "piece_time")),
    "time_per_unit": Kind("the time added for each piece", STEP, cells.piece_times, True, ()),
    "base_quantity": Kind("the number of pieces that a time is for", STEP, cells.counts, True),
    "setup": Kind("the setup", STEP, cells.setups, True),
    "lag": Kind("the lag", STEP, cells.lags, True),
    "unit": Kind("the unit of the row's times", STEP, cells.units),
    "setup_unit": Kind("the unit of the row's setup", STEP, cells.units),
    "needs": Kind("the pools needed", STEP, cells.needs),
}
SECTIONS = {name: (f"columns.{name}",) if kind.sections is None else kind.sections for name, kind in KINDS.items()}


def order_vocabulary(named: Columns, shop: Shop) -> Vocabulary:
    return Vocabulary(SECTIONS, named, shop)


def kind_of(name: str) -> Kind:
    """A stage's own column, such as `t_saw`, is of the kind of a long table's `time`."""
    if name in KINDS:
        return KINDS[name]
    prefix, _, place = name.partition("_")
    kind = KINDS[PER_STAGE[prefix]]
    return kind._replace(meaning=f"{kind.meaning} at {place}")


class Fields(cells.Source):
    """A table whose columns are settled. `fields["due"]` has a value for each row, or None where there is none."""

    def __init__(self, table: Table, shop: Shop) -> None:
        numeric = [column for name, column in table.columns.items() if kind_of(name).is_numeric]
        super().__init__(table, shop, Values(table, numeric, shop.time_unit))
        self._read: dict[str, Sequence[Any]] = {}

    def __getitem__(self, name: str) -> Sequence[Any]:
        if name not in self._read:
            column = self.table.columns.get(name)
            self._read[name] = kind_of(name).read(self, column) if column else [None] * len(self.table.rows)
        return self._read[name]

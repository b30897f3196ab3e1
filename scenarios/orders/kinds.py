"""The kinds of column that order tables and routings have. `data/words.toml` has the headers of each."""

from ...model import Shop
from ..options import ReadOptions
from ..tables.column import Column
from ..tables.headers import PER_STAGE, Vocabulary
from ..tables.table import Table

OF_AN_ORDER = {
    "id": "the order's id",
    "product": "the product",
    "quantity": "the quantity",
    "due": "the due date",
    "release": "the release",
    "weight": "the weight in the objective",
    "family": "the family",
    "status": "the status",
    "order_status": "the status of the whole order",
    "done": "whether the row is done",
    "after": "the orders to wait for",
    "parent": "the order that waits",
}
OF_A_STEP = {
    "step": "the step",
    "stage": "the stage",
    "machine": "the machine",
    "time": "the time",
    "time_per_unit": "the time added for each piece",
    "base_quantity": "the number of pieces that a time is for",
    "setup": "the setup",
    "lag": "the lag",
    "unit": "the unit of the row's times",
    "setup_unit": "the unit of the row's setup",
    "needs": "the pools needed",
}
SECTIONS = {kind: [f"columns.{kind}"] for kind in (*OF_AN_ORDER, *OF_A_STEP)} | {
    "time": ["columns.time", "piece_time"],
    "time_per_unit": [],  # it has no header of its own
}


def order_vocabulary(shop: Shop, options: ReadOptions) -> Vocabulary:
    return Vocabulary(SECTIONS, options.columns, shop, [join.on for join in options.joins])


def general(kind: str) -> str:
    """A stage's own column, such as `t_saw`, is of the kind of a long table's `time`."""
    return kind if kind in SECTIONS else PER_STAGE[kind.partition("_")[0]]


def columns_of(table: Table, *kinds: str) -> list[Column]:
    """The used columns of these general kinds, with those of each stage."""
    return table.all(*(kind for kind in table.used if general(kind) in kinds))


def place_of(kind: str) -> str:
    """The stage or machine of a kind such as `t_saw`; empty for a general kind."""
    return "" if kind in SECTIONS else kind.partition("_")[2]


def meaning_of(kind: str) -> str:
    meaning = (OF_AN_ORDER | OF_A_STEP)[general(kind)]
    return f"{meaning} at {place_of(kind)}" if place_of(kind) else meaning

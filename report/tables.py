"""The tables of comparisons and studies as text."""

import math
from collections.abc import Sequence

from ..model import Comparison, Estimate, Evolved, Front, Study, Table
from ..model.estimates import Cell
from .wording import format_number

_MOST_DECIMALS = 8  # times have six, and a mean of them a few more


def notes_of(findings: Comparison | Study | Evolved | Front) -> Sequence[str]:
    return getattr(findings, "notes", ())


def table_text(table: Table) -> list[list[str]]:
    """The cells as text. The estimates of a column share their decimals, which are enough to tell them apart."""
    decimals = [
        _decimals([cell for cell in column if isinstance(cell, Estimate)]) for column in zip(*table.rows, strict=True)
    ]
    return [[_cell_text(*pair) for pair in zip(row, decimals, strict=True)] for row in table.rows]


def _decimals(estimates: list[Estimate]) -> int:
    """Enough for three digits of the largest mean and two of the narrowest interval, and to show unequal means so."""
    means = {round(estimate.mean, _MOST_DECIMALS) for estimate in estimates}
    halves = {round(e.high - e.mean, _MOST_DECIMALS) for e in estimates if e.high is not None} - {0}
    sizes = [(max(map(abs, means), default=0), 3), (min(halves, default=0), 2)]
    decimals = max([1, *(digits - 1 - math.floor(math.log10(size)) for size, digits in sizes if size)])
    while len({round(mean, decimals) for mean in means | {0}}) < len(means | {0}):
        decimals += 1
    while decimals and all(round(value, decimals) == round(value, decimals - 1) for value in means | halves):
        decimals -= 1
    return decimals


def _cell_text(cell: Cell, decimals: int) -> str:
    if isinstance(cell, Estimate):
        parts = [cell.mean] if cell.high is None or cell.high == cell.mean else [cell.mean, cell.high - cell.mean]
        return " ± ".join(f"{round(part, decimals) + 0.0:,.{decimals}f}" for part in parts)
    return "" if cell is None else cell if isinstance(cell, str) else format_number(cell)

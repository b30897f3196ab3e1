"""A column of a table: its header, its cells, and where they stand in their file."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..options import shown, some
from .measures import UNSAID, Measure
from .sheets import Cell, Sheet, cell_text, column_letters
from .words import has_word, is_word, parts_of

Fit = Callable[[str], object]  # whether the text of a cell is a value of some kind


@dataclass(eq=False)
class Column:
    """`rows` has the number of each cell's row in the `sheet`. A column that a formula works out has no `position`.

    `measure` is what is known of the unit of its times, and `units` is a column that gives one for each row.
    `unit_below` is its cell in a row of units. `as_found` has all its cells, whichever rows are left out later.
    """

    sheet: Sheet
    position: int | None
    header: str
    cells: list[Cell]
    rows: Sequence[int]
    measure: Measure = UNSAID
    units: "Column | None" = None
    unit_below: str = ""
    as_found: Sequence[Cell] = ()

    def __str__(self) -> str:
        if self.position is None:
            return f"the formula {self.header!r}"
        return f"column {column_letters(self.position)} ({shown(self.header) if self.header else 'no header'})"

    @cached_property
    def texts(self) -> list[str]:
        """Each cell's text."""
        known = {cell: cell_text(cell) for cell in set(self.cells)}
        return [known[cell] for cell in self.cells]

    @cached_property
    def values(self) -> set[str]:
        """The texts of the cells that say something."""
        return {text for text in set(self.texts) if not says_nothing(text)}

    @cached_property
    def every_value(self) -> set[str]:
        """The same, in the rows that were left out too."""
        return {text for text in map(cell_text, set(self.as_found)) if not says_nothing(text)}

    @property
    def holds_shares(self) -> bool:
        """Whether its header or a cell says that it holds percentages."""
        return "%" in self.header or has_word(self.header, "shares") or any("%" in text for text in self.values)

    @property
    def holds_identifiers(self) -> bool:
        """Whether its header ends in a word such as `No`, so that its numbers are names."""
        return any(is_word(part, "identifiers") for part in parts_of(self.header)[-1:])

    def fits(self, fit: Fit) -> bool:
        """Whether it has values, and all of them fit."""
        return bool(self.values) and all(map(fit, self.values))

    def fill_down(self) -> None:
        """Give each empty cell the value above it."""
        cells = list(self.cells)
        for index in range(1, len(cells)):
            if cells[index] == "":
                cells[index] = cells[index - 1]
        self.replace_cells(cells)

    def replace_cells(self, cells: list[Cell]) -> None:
        self.cells = cells
        for cached in ("texts", "values"):
            vars(self).pop(cached, None)


def says_nothing(cell: Cell) -> bool:
    """Whether a cell is empty, or holds a dash or the like of n/a."""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return False
    return not cell.strip("-–—") or (cell[0] != "#" and len(cell) < 20 and is_word(cell, "nothing"))


def listing(columns: Iterable[Column]) -> str:
    names = [shown(column.header) if column.header else str(column) for column in columns]
    return f"the column{'s' * (len(names) > 1)} {some(names, 30)}"

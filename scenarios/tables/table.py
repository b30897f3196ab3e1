"""The rows under a header: which column is which, what its cells say, and every fault in them."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from ...model import InputError
from ...model.files import unguard_text
from ...model.notes import note
from ..options import ReadOptions, all_errors, shown, some
from ..workbooks.marks import ERROR
from ..workbooks.opening import Unknown
from .headers import CERTAIN, IGNORE, LIKELY, NAMED, Column, Vocabulary, toml_key, toml_text
from .measures import UNSAID, Measure, split_measure
from .sheets import Cell, Row, Sheet, column_letters
from .words import fold, key, words

_MOST_FAULTS = 10_000  # that are kept; the rest are counted
_MOST_HINTS = 200  # to look for the nearest name takes a millisecond
_MOST_SPARE = 100  # unused columns whose values are looked at

T = TypeVar("T")
Fit = Callable[[str], object]  # whether the text of a cell is a value of some kind


class Unused(NamedTuple):
    """A column that gives nothing, with the kind that its header suggests, if any."""

    column: Column
    kind: str | None = None


def cell_text(cell: Cell) -> str:
    """A cell as a name: the number 7.0 is "7"."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def says_nothing(cell: Cell) -> bool:
    """Whether a cell is empty, or holds a dash or the like of n/a."""
    if not isinstance(cell, str) or cell[:1].isdigit():
        return False
    return not cell.strip("-–—") or (cell[0] != "#" and fold(cell) in words("nothing"))


def listing(columns: Iterable[Column]) -> str:
    names = [shown(c.header) if c.header else f"{column_letters(c.position)} (no header)" for c in sorted(columns)]
    return f"the column{'s' * (len(names) > 1)} {some(names, 30)}"


class Table:
    """Each converter returns a value per row, with None for an empty or a faulty cell.

    `units` are those that a row under the header gives, by position.
    """

    def __init__(
        self,
        sheet: Sheet,
        header: Row,
        rows: list[Row],
        vocabulary: Vocabulary,
        options: ReadOptions,
        units: Mapping[int, Measure],
    ) -> None:
        self.sheet, self.header, self.rows = sheet, header, rows
        self.vocabulary, self.options, self.units = vocabulary, options, units
        self.columns: dict[str, Column] = {}
        self.unused: list[Unused] = []
        self.unit_columns: dict[int, Column] = {}  # by the position of the times that each is for
        self.asides: list[str] = []  # the titles above the table, and the remarks in and under it
        self.mentioned: set[Column] = set()  # unused columns for which a use has been suggested
        self.ties: dict[str, str] = {}  # by kind, the error of two columns with an equal claim
        self.faulty: set[int] = set()  # indices into rows
        self.misfits: dict[Column, list[tuple[int, str]]] = defaultdict(list)  # of columns that are not strict
        self._faults: list[tuple[int, int, str]] = []
        self._count = 0
        self._cells: dict[int, list[Cell]] = {}

    def name_columns(self, fits: Mapping[str, Fit] = {}) -> None:
        """Give each kind its column. Of several, one whose values fit beats one whose header is more usual."""
        claims: dict[str, list[Column]] = defaultdict(list)
        self.columns, self.unused, self.ties, self.unit_columns = {}, [], {}, {}
        for position, cell in enumerate(self.header.cells):
            header, below = self.text(cell), self.units.get(position, UNSAID)
            found = self.vocabulary.claims(position, header, below) if header else {}
            for kind, column in found.items():
                claims[kind].append(column)
            if not found and (header or self.distinct(Column(position, ""))):
                measure = below.over(split_measure(header)[1])
                self.unused.append(Unused(Column(position, header, measure, LIKELY, strict=False)))
        claims.pop(IGNORE, None)
        for kind, rivals in claims.items():
            fit = fits.get(kind) if len(rivals) > 1 else None
            merit = {c: (c.standing != NAMED, bool(fit and not self.fits(c, fit)), c.standing, c.rank) for c in rivals}
            best, *others = sorted(rivals, key=merit.__getitem__)
            if others and best.standing <= CERTAIN and merit[best] == merit[others[0]]:
                remedy = "name one in [columns]" if best.standing == NAMED else self.advice(kind, best)
                remedy = "rename one" if key(best.header) == key(others[0].header) else f"rename one, or {remedy}"
                self.ties[kind] = f"{best} and {others[0]} both give {kind!r}; {remedy}"
            self.columns[kind] = best
            self.unused += [Unused(column, kind) for column in others]

    def take(self, kind: str, column: Column) -> None:
        """Make this the column of that kind, whatever its header says."""
        self.set_aside(kind)
        self.unused = [each for each in self.unused if each.column.position != column.position]
        self.columns[kind] = column

    def set_aside(self, kind: str) -> None:
        self.ties.pop(kind, None)
        if kind in self.columns:
            self.unused.append(Unused(self.columns.pop(kind), kind))

    def insist(self, kind: str, strict: bool = True) -> None:
        """Say whether a value that does not fit is an error. It always is in a column that [columns] names."""
        if kind in self.columns and self.columns[kind].standing != NAMED:
            self.columns[kind] = self.columns[kind]._replace(strict=strict)

    def distinct(self, column: Column) -> set[str]:
        """The texts of the cells that say something."""
        return {self.text(cell) for cell in set(self.cells(column)) if not says_nothing(cell)}

    def fits(self, column: Column, fit: Fit) -> bool:
        """Whether the column has values, and all of them fit."""
        texts = self.distinct(column)
        return bool(texts) and all(map(fit, texts))

    def spare(self, fit: Fit) -> list[Column]:
        """The unused columns whose values fit, from left to right."""
        return [column for column in sorted(c for c, _ in self.unused[:_MOST_SPARE]) if self.fits(column, fit)]

    def advice(self, kind: str, column: Column) -> str:
        """How to make this the column of that kind."""
        if not column.header:
            return f"give it the header {kind!r}"
        line, header = f"{toml_key(kind)} = ", toml_text(column.header[:300])
        if kind in self.vocabulary.entries:
            return f"name {header} under `{toml_key(kind)}` in [columns], which takes a list of headers too"
        return f"add `{line}{header}` to [columns]"

    def refuse_header(self, errors: Iterable[str]) -> None:
        """Raise one error for these, and for columns with an equal claim, if there are any."""
        ties = [error for kind, error in self.ties.items() if kind in self.columns and self.columns[kind].strict]
        if errors := [*ties, *errors]:
            raise all_errors(self.sheet.place, [f"row {self.header.number}: {error}" for error in errors])

    def missing(self, kind: str, candidates: Sequence[Column] = ()) -> str:
        found = ", ".join(shown(cell) for cell in self.header.cells[:30] if cell != "")
        return f"there is no column {kind!r} among {found}{self.hint(kind, candidates, 'is it')}"

    def hint(self, kind: str, candidates: Sequence[Column], does: str = "does") -> str:
        """A further sentence, without its full stop, on the first of the columns that could be of this kind."""
        self.mentioned.update(candidates[:1])
        return f". If {candidates[0]} {does}, {self.advice(kind, candidates[0])}" if candidates else ""

    def note(self, text: str, *, minor: bool = False) -> None:
        note(f"{self.sheet.place}: {text}", minor=minor)

    def fault(self, index: int, column: Column | None, message: str) -> None:
        number = self.rows[index].number
        if column is not None and not column.strict:
            self.misfits[column].append((number, message))
            return
        self.faulty.add(index)
        self._count += 1
        if len(self._faults) < _MOST_FAULTS:
            where = f"row {number}, {column}" if column else f"row {number}"
            self._faults.append((number, column.position if column else -1, f"{where}: {message}"))

    @property
    def wants_hints(self) -> bool:
        return self._count + sum(map(len, self.misfits.values())) < _MOST_HINTS

    def discard(self, column: Column, reason: str) -> None:
        """Do without a column that is not what its header suggests."""
        kinds = [kind for kind, each in self.columns.items() if each == column]
        self.columns = {kind: each for kind, each in self.columns.items() if kind not in kinds}
        self.misfits.pop(column, None)
        self.note(f"{column} was ignored{f' as {kinds[0]!r}' if kinds else ''}: {reason.rstrip('.')}.")

    def finish(self) -> None:
        """Raise one error for all faults, if there are any. Else say which values were ignored."""
        if self._faults:
            raise all_errors(self.sheet.place, [fault[2] for fault in sorted(self._faults)], self._count)
        for column, misfits in list(self.misfits.items()):
            rows, first = list(dict(misfits)), f"in row {misfits[0][0]}, {misfits[0][1].rstrip('.')}"
            if len(rows) >= sum(not says_nothing(cell) for cell in self.cells(column)):
                self.discard(column, f"{first}. Put that right to use the column")
            else:
                self.note(f"what does not fit in {column} was ignored, in row {some(rows)}: {first}.")

    def note_unused(self) -> None:
        if self.unused:
            self.note(f"ignored {listing(column for column, _ in self.unused)}.", minor=True)

    def check_widths(self) -> None:
        width = len(self.header.cells)
        for index, row in enumerate(self.rows):
            if len(row.cells) > width and (extra := [cell for cell in row.cells[width:] if cell != ""]):
                remedy = f"put quotes round a cell that holds {self.sheet.delimiter!r}"
                self.fault(index, None, f"{shown(extra[0])} lies beyond the header's {width} columns; {remedy}")
        needed = max((column.position for column in self.columns.values()), default=0)
        if short := [row.number for row in self.rows if len(row.cells) <= needed]:
            self.note(f"row {some(short)} has fewer cells than the header; the rest count as empty.")

    def cells(self, column: Column | None) -> list[Cell]:
        if column is None:
            return [""] * len(self.rows)
        if (position := column.position) not in self._cells:
            self._cells[position] = [cells[position] if position < len(cells) else "" for _, cells in self.rows]
        return self._cells[position]

    def keep(self, rows: Iterable[Row]) -> None:
        """Go on with these rows. Faults go by the index of their row, so there must be none yet."""
        self.rows = list(rows)
        self._cells.clear()

    def convert(
        self,
        column: Column | None,
        read: Callable[..., T | None],
        is_empty: Callable[[Cell], bool] = says_nothing,
        beside: Sequence[Hashable] | None = None,
    ) -> list[T | None]:
        """`read` takes a cell, and what stands `beside` it if that is given. It sees each such value only once."""
        values: list[T | None] = [None] * len(self.rows)
        known: dict[object, Any] = {}
        for index, cell in enumerate(self.cells(column) if column else ()):
            seen = (cell, type(cell), beside[index] if beside else None)  # to a dict, TRUE and 1 are the same
            if seen not in known:
                try:
                    _require_known(cell)
                    known[seen] = None if is_empty(cell) else read(cell, beside[index]) if beside else read(cell)
                except InputError as error:
                    known[seen] = InputError(str(error))  # without its traceback
            if isinstance(value := known[seen], InputError):
                self.fault(index, column, str(value))
            else:
                values[index] = value
        return values

    def require(self, column: Column | None, what: str) -> None:
        for index, cell in enumerate(self.cells(column) if "" in self.cells(column) else ()):
            if cell == "":
                self.fault(index, column, f"the cell is empty; fill in {what}, or delete the row")

    def text(self, cell: Cell) -> str:
        if not isinstance(cell, str) or self.sheet.delimiter is None:
            return cell_text(cell)
        if cell.startswith('="') and re.fullmatch(r'="[^"]+"', cell):
            return cell[2:-1]  # how exports keep a spreadsheet from turning 007 into 7
        return unguard_text(cell)

    def plain_texts(self, column: Column | None) -> list[str]:
        """Each cell's text, with no fault for any."""
        cells = self.cells(column)
        texts = {cell: self.text(cell) for cell in set(cells)}
        return [texts[cell] for cell in cells]

    def texts(self, column: Column | None) -> list[str | None]:
        return self.convert(column, self.text, lambda cell: cell == "")


def _require_known(cell: Cell) -> None:
    if isinstance(cell, Unknown) and cell.text.startswith("="):
        raise InputError(f"the formula {shown(cell.text)} has no value; open the workbook, recalculate it and save it")
    if isinstance(cell, Unknown) or (isinstance(cell, str) and cell.startswith("#") and ERROR.fullmatch(cell)):
        raise InputError(f"{shown(str(cell))} is a spreadsheet's error; mend the formula")

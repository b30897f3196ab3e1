"""The columns under a header: which of them gives what, and every fault in them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from ...model import InputError
from ...model.notes import note
from ..options import ReadOptions, quoted, shown
from ..workbooks.marks import ERROR, Unknown
from .column import Column, Fit, listing, says_nothing
from .declarations import ATTRIBUTES, IGNORE, Line, spellings
from .doubts import Ambiguous, Doubt, Doubts
from .headers import FIRST, Meaning, Vocabulary, per_in
from .measures import Measure, split_measure
from .sheets import Cell, Sheet, Unreadable, cell_text
from .words import key

T = TypeVar("T")


class Table:
    """`table["due"]` is the column that gives the due date, once `name_columns` has been called.

    `rows` are the numbers of its rows in the sheet, and `broken` says for each what is wrong with it, if anything.
    `titles` are the texts above and under the table.
    """

    def __init__(
        self,
        sheet: Sheet,
        columns: list[Column],
        rows: Sequence[int],
        vocabulary: Vocabulary,
        options: ReadOptions,
        doubts: Doubts,
    ) -> None:
        self.sheet = sheet
        self.columns = columns
        self.rows = rows
        self.vocabulary = vocabulary
        self.options = options
        self.doubts = doubts
        self.broken: Sequence[str | None] = [None] * len(rows)
        self.titles: list[str] = []
        self.used: dict[str, list[Column]] = {}
        self.claims: dict[Column, Meaning] = {}  # what each header says, even if its column is not used
        self.accounted_for: set[Column] = set()  # ignored by request, or used in other ways, as in a formula
        self.inputs: dict[Column, list[Column]] = {}  # of each formula
        self.is_complete = True  # whether it has all the columns that it needs
        self.faulty: set[int] = set()  # indices into the rows
        self.habits: dict[str, str] = {}  # the date order and the decimal mark that its values prove

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, kind: str) -> bool:
        return kind in self.used

    def __getitem__(self, kind: str) -> Column:
        return self.used[kind][0]

    def get(self, kind: str) -> Column | None:
        return next(iter(self.all(kind)), None)

    def all(self, *kinds: str) -> list[Column]:
        return [column for kind in kinds for column in self.used.get(kind, [])]

    @property
    def spare(self) -> list[Column]:
        """The columns that give nothing, from left to right."""
        taken = {*self.all(*self.used), *self.accounted_for}
        return [column for column in self.columns if column not in taken]

    @property
    def unused(self) -> list[Column]:
        """Those of them that have values."""
        return [column for column in self.spare if column.values]

    def named(self, header: str) -> list[Column]:
        """The columns that a declaration means by this header."""
        wanted = key(header) or header
        whole = [column for column in self.columns if spellings(column.header)[0] == wanted]
        return whole or [column for column in self.columns if wanted in spellings(column.header)]

    def kind_of(self, column: Column) -> str:
        """The first kind that the column gives; empty if there is none."""
        return next((kind for kind, columns in self.used.items() if column in columns), "")

    def term(self, kind: str) -> str:
        """How a formula refers to the column of this kind."""
        column = self[kind]
        return column.header if column.position is None else f"[{column.header}]"

    def is_declared(self, kind: str, column: Column) -> bool:
        return column.position is None or kind in self.vocabulary.declared_kinds(column.header)

    def may_differ(self, kind: str, column: Column) -> bool:
        """Whether the column may well give something else than this kind, as its header has several meanings."""
        return not self.is_declared(kind, column) and column in self.claims and self.claims[column].is_homonym

    def claimants(self, kind: str) -> list[Column]:
        """The columns whose headers say that they give this kind, with the best claim first."""
        columns = [column for column, claim in self.claims.items() if claim.kind == kind]
        return sorted(columns, key=self._standing)

    def _standing(self, column: Column) -> tuple[bool, int, int]:
        return not column.values, self.claims[column].level, self.claims[column].rank

    def name_columns(self, fits: Mapping[str, Fit] = {}, *, by_stage: bool = False) -> None:
        """Give each kind its column. `fits` tell the values of some kinds. `by_stage` is for a row per order."""
        claimants: dict[str, list[Column]] = defaultdict(list)
        for column in self.columns:
            for kind in self._claim(column, by_stage):
                claimants[kind].append(column)
        self.accounted_for.update(claimants.pop(IGNORE, []), claimants.pop(ATTRIBUTES, []))
        for kind, columns in claimants.items():
            chosen = self._best(kind, columns, fits.get(kind))
            self.take(kind, *(chosen if self.vocabulary.flag(kind, "several") else chosen[:1]))

    def _claim(self, column: Column, by_stage: bool) -> list[str]:
        """The kinds of which this may be the column."""
        meaning = self.vocabulary.meaning(column.header)
        if by_stage and (meaning is None or meaning.kind != column.header):
            meaning = self.vocabulary.stage_meaning(column.header) or meaning
        declared = self.vocabulary.declared_kinds(column.header)
        if IGNORE in declared:
            return [IGNORE]
        if meaning and declared and meaning.kind not in declared:
            # A product may be the family or the id too, and still leads to its routing.
            is_also = meaning.kind == "product" or declared == [ATTRIBUTES]
            meaning = meaning if is_also else None
        if meaning is None:
            stated = split_measure(column.header)[1]
            column.measure = column.measure.over(stated).over(Measure(per=per_in(column.header)))
            return declared
        self.claims[column] = meaning
        column.measure = column.measure.over(meaning.measure)
        return list(dict.fromkeys([*declared, meaning.kind]))

    def _best(self, kind: str, columns: list[Column], fit: Fit | None) -> list[Column]:
        """The columns that can give this kind, the best first. Declared ones leave no room for others."""
        if declared := [column for column in columns if self.is_declared(kind, column)]:
            return declared
        if fit is not None:
            fitting = [column for column in columns if any(map(fit, column.values))]
            columns = fitting or [column for column in columns if not self.claims[column].is_homonym]
        return sorted(columns, key=self._standing)

    def take(self, kind: str, *columns: Column) -> None:
        """Make these the columns of that kind. Without any, the table has none."""
        self.used.pop(kind, None)
        for column in columns:
            self.used.setdefault(kind, []).append(column)
            if column.position is not None:
                column.measure = self.vocabulary.entry(kind).measure.over(column.measure)

    def keep_kinds(self, kinds: Iterable[str]) -> None:
        self.used = {kind: self.used[kind] for kind in kinds if kind in self.used}

    def rival_of(self, column: Column) -> str | None:
        """The kind to which this unused column has as good a claim as the one that is used, with other values."""
        claim = self.claims.get(column)
        for kind in self.vocabulary.declared_kinds(column.header) or ([claim.kind] if claim else []):
            if kind not in self or self[kind].texts == column.texts:
                continue
            if self.is_declared(kind, column):
                return kind
            if not self.is_declared(kind, self[kind]) and self._level(column) <= self._level(self[kind]):
                return kind
        return None

    def _level(self, column: Column) -> int:
        return self.claims[column].level if column in self.claims else FIRST

    def keep(self, indices: Sequence[int]) -> None:
        """Go on with these rows, in this order."""
        picked: dict[int, list[int]] = {}  # the columns of one file share their numbers of rows
        for column in self.columns:
            column.replace_cells([column.cells[index] for index in indices])
            if id(column.rows) not in picked:
                picked[id(column.rows)] = [column.rows[index] for index in indices]
        for column, rows in [(column, picked[id(column.rows)]) for column in self.columns]:
            column.rows = rows
        self.rows = [self.rows[index] for index in indices]
        self.broken = [self.broken[index] for index in indices]
        self.faulty = {new for new, old in enumerate(indices) if old in self.faulty}

    def convert(
        self,
        column: Column | None,
        read: Callable[..., T | None],
        is_empty: Callable[[Cell], bool] = says_nothing,
        beside: Sequence[Hashable] | None = None,
    ) -> list[T | None]:
        """A value for each row, with None for an empty or a faulty cell.

        `read` takes a cell, and what stands `beside` it if that is given. It sees each such value only once.
        """
        if column is None:
            return [None] * len(self)
        cases = list(zip(column.cells, map(type, column.cells), beside or column.cells, strict=True))  # TRUE is not 1
        known: dict[Hashable, Any] = {}
        errors: dict[Hashable, InputError] = {}
        for case in dict.fromkeys(cases):
            try:
                cell = readable(case[0])
                known[case] = None if is_empty(cell) else read(cell, case[2]) if beside else read(cell)
            except InputError as error:
                errors[case] = error.with_traceback(None)
        if errors:
            self._report(column, [(index, errors[case]) for index, case in enumerate(cases) if case in errors])
        return list(map(known.get, cases))

    def _report(self, column: Column, errors: Sequence[tuple[int, InputError]]) -> None:
        """Of the cells that one setting would settle, only the first is listed."""
        is_asked = False
        for index, error in errors:
            if not isinstance(error, Ambiguous):
                self.fault(index, column, str(error))
            elif not is_asked:
                self.fault(index, column, str(error), error.choices)
                is_asked = True
            self.faulty.add(index)

    def names(self, column: Column | None) -> list[str | None]:
        """Each cell's text, or None if it is empty."""
        return self.convert(column, cell_text, lambda cell: cell == "")

    def require(self, column: Column, what: str) -> None:
        for index, cell in enumerate(column.cells):
            if cell == "" and not self.broken[index]:
                self.fault(index, column, f"the cell is empty; fill in {what}, or delete the row")

    def check_rows(self) -> None:
        for index, reason in enumerate(self.broken):
            if reason:
                self.fault(index, None, reason)

    def fault(self, index: int, column: Column | None, message: str, choices: Sequence[Line] = ()) -> None:
        """Record what is wrong with a cell, or with a whole row."""
        self.faulty.add(index)
        if column is None:
            self.doubts.add(Doubt(self.sheet.place, self.rows[index], f"row {self.rows[index]}: {message}", choices))
        elif not self.broken[index]:
            row = column.rows[index]
            self.doubts.add(Doubt(column.sheet.place, row, f"row {row}, {column}: {message}", choices))

    def doubt(
        self, column: Column | None, text: str, *choices: Line, ignorable: bool = False, is_usual: bool = False
    ) -> None:
        """Record a doubt about a whole column, or about the table."""
        if column is None:
            self.doubts.add(Doubt(self.sheet.place, 0, text, choices))
            return
        header = column.header if ignorable else None
        self.doubts.add(Doubt(column.sheet.place, 0, f"{column} {text}", choices, header, is_usual))

    def ask(self, column: Column, text: str, line: Line, *, is_usual: bool = False) -> None:
        """Record what an unused column may be. The `line` would use it, and it may be ignored too."""
        self.doubt(column, f"{text}. If so, {self.advice(line)}", line, ignorable=True, is_usual=is_usual)

    def lack(self, kind: str, candidates: Sequence[Column] = (), *formulas: Line, hint: str = "") -> None:
        """Record that a column is missing. The `candidates` and the `formulas` could give it."""
        choices = [*(Line(kind, column.header) for column in candidates if column.header), *formulas]
        if not choices:
            hint += f". Add it, or {self.advice(Line(kind, 'ITS HEADER'))}"
        elif candidates and candidates[0].header:
            hint += f". If it is {candidates[0]}, {self.advice(choices[0])}"
        else:
            hint += f". To work it out, {self.advice(choices[0])}"
        headers = quoted([column.header for column in self.columns if column.header], 30)
        self.doubt(None, f"there is no column {kind!r} among {headers}{hint}", *choices or [Line(kind, None)])
        self.accounted_for.update(candidates)
        self.is_complete = False

    def advice(self, line: Line) -> str:
        """How to make a table say what this line does."""
        if self.doubts.declared_in:
            return f"put `{line}` in {self.doubts.declared_in}"
        if isinstance(line.value, Mapping) and "unit" in line.value:
            return f"end its header with ({line.value['unit']})"
        return f"give it the header {line.key!r}"

    def declaring(self, kind: str, column: Column) -> Line:
        """The line that makes this the column of that kind."""
        return Line(kind, {"formula": column.header} if column.position is None else column.header)

    def amended(self, kind: str, column: Column, **keys: Any) -> Line:
        """The line that declares this column as before, but with these keys."""
        written = self.vocabulary.entry(kind).written
        return Line(kind, ({} if "formula" in written else {"header": column.header}) | {**written, **keys})

    def note(self, text: str) -> None:
        note(f"{self.sheet.label}: {text}", minor=True)

    def note_unused(self) -> None:
        for sheet in {id(column.sheet): column.sheet for column in self.unused}.values():
            unused = [column for column in self.unused if column.sheet is sheet]
            note(f"{sheet.label}: ignored {listing(unused)}.", minor=True)

    def doubt_rivals(self) -> None:
        """Refuse a second column of a kind, unless it is only another name for the same thing."""
        for column in self.unused:
            if (kind := self.rival_of(column)) and not self.vocabulary.flag(kind, "label"):
                self.doubt_rival(kind, column)

    def doubt_rival(self, kind: str, column: Column) -> None:
        used = self[kind]
        self.accounted_for.add(column)
        if key(used.header) == key(column.header) or not self.doubts.declared_in:
            self.doubt(column, f"and {used} both give {kind!r}; rename one")
            return
        choices = [Line(kind, each.header) for each in (used, column)]
        advice = f"`{choices[0]}` or `{choices[1]}` in {self.doubts.declared_in}"
        self.doubt(column, f"and {used} both give {kind!r}; put {advice}", *choices)


def readable(cell: Cell) -> Cell:
    """The cell, unless nobody knows its value."""
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason)
    if isinstance(cell, Unknown) and cell.text.startswith("="):
        raise InputError(f"the formula {shown(cell.text)} has no value; open the workbook, recalculate it and save it")
    if isinstance(cell, Unknown) or (isinstance(cell, str) and cell.startswith("#") and ERROR.fullmatch(cell)):
        raise InputError(f"{shown(str(cell))} is a spreadsheet's error; mend the formula")
    return cell

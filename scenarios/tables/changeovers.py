"""Reads changeovers from a sheet or a CSV file, as a grid or with a row per pair of families, and by machine."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from ...model import InputError, SetupMatrix, Shop
from ...model.errors import require_count
from ...model.limits import MAX_MATRIX_FAMILIES
from ...model.shop import FORBIDDEN
from ..options import ReadOptions, at, quoted, shown, some
from . import numerals
from .column import Column
from .declarations import IGNORE, Line
from .doubts import Doubts
from .finding import find_table
from .formula_columns import add_formula_columns
from .grids import find_grid
from .headers import Vocabulary
from .measures import measure_of
from .names import Names, means_any
from .sheets import Book, Cell, Row, cell_text
from .table import Table
from .titles import unit_in_titles
from .unit_checks import doubt_missing_columns, doubt_units
from .values import Units, Values, is_amount, is_zero
from .words import fold, has_word, is_word

_KINDS = {
    "from": ["columns.from"],
    "to": ["columns.to"],
    "time": ["columns.changeover", "columns.setup", "columns.time"],
    "machine": ["columns.machine"],
    "stage": ["columns.stage"],
    "unit": ["columns.unit", "columns.setup_unit"],
}
_NO_TIMES = ("figures", "money", "amounts", "numbering", "scrap", "hints.weight")
_ALL = ""  # the owner of rows that name no machine

Changeover = float | Literal["forbidden"]
Pairs = dict[tuple[str | None, str], Changeover]  # by previous and next family


class _Entry(NamedTuple):
    row: int
    previous: str | None
    following: str
    time: Changeover
    place: str = _ALL  # if its column is that of a machine or a stage


def read_changeovers(
    path: Path, shop: Shop, options: ReadOptions, machines: Sequence[str], stage: str
) -> SetupMatrix | dict[str, SetupMatrix]:
    """One matrix for these `machines` of a `stage`, or one for each. The `shop` has the names and the unit.

    The family `initial` is a machine's first state.
    """
    vocabulary = Vocabulary(_KINDS, options.columns)
    doubts = Doubts("the `columns` of this `setup`", vocabulary.entry(IGNORE).headers)

    def is_list(rows: Sequence[Row]) -> bool:
        return vocabulary.kinds_of(rows) >= {"from", "to"}

    def width(cells: Sequence[Cell]) -> int:
        return len(cells) - cells.count("")

    tests = [lambda rows: any(row.width > 1 for row in rows), is_list]
    sheet = Book(path, options.encoding).sheet(width, options.sheet, tests=tests, option="`sheet`")
    places = Names(shop._named)
    table = find_table(sheet, vocabulary, options, doubts) if is_list(sheet.rows) else None
    if table is not None and _name_list(table, places, shop):
        entries = _list_entries(table, places, shop.time_unit)
    else:
        doubts = Doubts()
        table, labels, columns = find_grid(sheet, vocabulary, options, doubts, places)
        entries = _grid_entries(table, labels, columns, shop.time_unit)
    table.check_rows()

    owners = _owners(table, places)
    by_owner: dict[str, list[_Entry]] = defaultdict(list)
    for entry in entries:
        for owner in [entry.place] if entry.place else owners[entry.row] or [_ALL]:
            by_owner[owner].append(entry)
    families = {entry.following for entry in entries}
    pairs = {owner: _spell_out(_pairs(table, own, families), families) for owner, own in by_owner.items()}
    doubts.refuse()
    if not entries:
        raise InputError(f"{sheet.place} has no setup times; put the next families on top and the previous at left")
    table.note_unused()
    if banned := sorted({table.rows[entry.row] for entry in entries if entry.time == FORBIDDEN}):
        table.note(f"changeovers in row {some(banned)} are forbidden.")
    with at(sheet.place):
        return _matrices(pairs, machines, stage)


def _name_list(table: Table, places: Names, shop: Shop) -> bool:
    """Name the columns, and say whether the table has a row per pair. A grid's families may be called New and Old."""
    table.name_columns({"machine": places.are_all_in, "stage": places.are_all_in, "unit": measure_of})
    add_formula_columns(table, shop)
    return "time" in table or not table["to"].fits(_is_entry) or not table["from"].values.isdisjoint(table["to"].values)


def _list_entries(table: Table, places: Names, time_unit: str) -> list[_Entry]:
    """The times stand in one column, or in a column for each machine."""
    by_place = {column: place for column in table.unused if (place := places.find(column.header))}
    candidates = [column for column in table.unused if _holds_times(column) and column not in by_place]
    if "time" not in table and not by_place and len(candidates) == 1:
        table.take("time", *candidates)
        candidates[0].measure = candidates[0].measure.over(unit_in_titles([candidates[0].header])[0])
    if "time" in table:
        table.require(table["time"], "the setup time")
        by_place = {table["time"]: _ALL}
    elif not by_place:
        table.lack("time", candidates)
    table.accounted_for.update(by_place)
    for column in table.unused:
        may_be_times = _holds_times(column) or (column.fits(is_amount) and not has_word(column.header, *_NO_TIMES))
        if may_be_times and "time" in table and not column.fits(is_zero):
            line = Line("time", {"formula": f"{table.term('time')} + [{column.header}]"})
            table.doubt(column, f"may hold times too. To add them, {table.advice(line)}", line, ignorable=True)
            table.accounted_for.add(column)
        elif "machine" not in table and column.fits(places.are_all_in) and not column.fits(is_amount):
            table.take("machine", column)
    table.doubt_rivals()
    doubt_missing_columns([table])
    table.require(table["to"], "the next family")

    previous = table.names(table["from"])
    following = table.names(table["to"])
    families = Names(filter(None, set(previous) & set(following)))  # a name on one side only may be a slip of case
    previous = list(map(families.restore, previous))
    following = list(map(families.restore, following))
    values = Values(table, time_unit, by_place)
    units = values.units(table.get("unit"))
    doubt_units(values, table.all("time"))
    return [
        entry._replace(place=place)
        for column, place in by_place.items()
        for entry in _entries(values, column, previous, following, units)
    ]


def _holds_times(column: Column) -> bool:
    is_called_so = column.measure.unit or has_word(column.header, "time_words", "columns.changeover", "columns.setup")
    is_other = has_word(column.header, "figures", "money")
    return bool(is_called_so) and not is_other and column.fits(_is_entry) and not column.fits(is_zero)


def _grid_entries(table: Table, labels: Column, columns: Sequence[Column], time_unit: str) -> list[_Entry]:
    """`labels` has the family of each row, which is the previous one unless it gives the kind `to`."""
    table.require(labels, "the family, or `initial`")
    of_rows = list(map(Names(column.header for column in columns).restore, table.names(labels)))
    columns = [column for column in columns if column.header in of_rows or not _holds_only_text(column)]
    table.accounted_for.update(columns)
    values = Values(table, time_unit, columns)
    entries: list[_Entry] = []
    for column in columns:
        on_top = [column.header] * len(table)
        previous, following = (on_top, of_rows) if "to" in table else (of_rows, on_top)
        entries += _entries(values, column, previous, following, None)
    return entries


def _holds_only_text(column: Column) -> bool:
    return column.fits(lambda text: not _is_entry(text))


def _is_mark(text: str) -> bool:
    is_minus_one = -1 in numerals.readings(numerals.without_words(text)).values()
    return is_minus_one or text == "∞" or (not text[:1].isdigit() and is_word(text, "forbidden"))


def _is_entry(text: str) -> bool:
    return is_amount(text) or _is_mark(text) or text.startswith(("#", "="))  # these are to be reported


def _entries(
    values: Values, column: Column, previous: Sequence[str | None], following: Sequence[str | None], units: Units
) -> Iterator[_Entry]:
    """A mark such as −1 forbids a changeover. On the diagonal it is no entry, unless it is the word itself."""
    marks = {cell for cell in set(column.cells) if _is_mark(cell_text(cell))}
    rows = zip(previous, following, column.cells, values.durations(column, units, but=marks), strict=True)
    for index, (before, after, cell, time) in enumerate(rows):
        if after is not None and time is not None:
            yield _Entry(index, before, after, time)
        elif after is not None and cell in marks and (before != after or fold(cell_text(cell)) == FORBIDDEN):
            yield _Entry(index, before, after, FORBIDDEN)


def _owners(table: Table, places: Names) -> list[list[str]]:
    """The machines or the stage that each row is for; none if it is for all."""

    def read(cell: Cell) -> list[str] | None:
        text = cell_text(cell)
        if not places.find(text) and means_any(text):
            return None
        names = places.split(text)
        if strangers := [name for name in names if not places.find(name)]:
            raise InputError(f"the shop has no {quoted(strangers)}; correct the name, or delete the row")
        return names

    owners: list[list[str]] = [[] for _ in table.rows]
    for column in table.all("stage", "machine"):
        if _names_blocks(column.texts):
            column.fill_down()
        owners = [own or wider for own, wider in zip(table.convert(column, read), owners, strict=True)]
    return owners


def _names_blocks(texts: Sequence[str]) -> bool:
    """Whether each name stands once, at the top of its block of rows, and the blocks are equally long."""
    tops = [index for index, text in enumerate(texts) if text]
    if len(tops) < 2 or len(tops) == len(texts) or len({texts[index] for index in tops}) < len(tops):
        return False
    return tops == list(range(0, len(texts), len(texts) // len(tops)))


def _pairs(table: Table, entries: Sequence[_Entry], families: set[str]) -> Pairs:
    pairs: Pairs = {}
    starts = {name for name in {entry.previous for entry in entries} - families if name and is_word(name, "initial")}
    for index, previous, following, time, _ in entries:
        pair = None if previous in starts else previous, following
        if pairs.setdefault(pair, time) != time:
            twice = f"the setup from {shown(previous or 'initial')} to {shown(following)} is given twice"
            table.fault(
                index, None, f"{twice}; keep one, or tell them apart by a column `machine` with the shop's names"
            )
    return pairs


def _spell_out(pairs: Pairs, families: set[str]) -> Pairs:
    """A changeover from `*` or `any` holds for each previous family that has no entry of its own."""
    strangers = {previous for previous, _ in pairs} - families
    wild = {name for name in strangers if name and means_any(name)}
    if not wild:
        return pairs
    require_count("the number of families in a setup matrix", len(families), 0, MAX_MATRIX_FAMILIES)
    usual: Pairs = {}
    for (name, following), time in pairs.items():
        if name in wild:
            usual |= {(previous, following): time for previous in sorted(families - {following})}
    return usual | {pair: time for pair, time in pairs.items() if pair[0] not in wild}


def _matrices(pairs: dict[str, Pairs], machines: Sequence[str], stage: str) -> SetupMatrix | dict[str, SetupMatrix]:
    """A machine's rows replace its stage's, and those the rows for all."""
    common = pairs.get(_ALL, {}) | pairs.get(stage, {})
    own = {machine: pairs[machine] for machine in machines if machine in pairs}
    if not common and (lacking := [machine for machine in machines if machine not in own]):
        raise InputError(
            f"no row is for {quoted(lacking)}. Add its rows, empty the machine in the rows that hold for all, "
            "or give it `setup = 0` in the scenario"
        )
    merged = {pair: time for each in (common, *own.values()) for pair, time in each.items()}
    if len(merged) == len(common) + sum(map(len, own.values())):  # no pair is given twice, so all hold for the stage
        return _matrix(merged)
    return {machine: _matrix(common | own.get(machine, {})) for machine in machines}


def _matrix(pairs: Pairs) -> SetupMatrix:
    rows: dict[str | None, dict[str, Changeover]] = defaultdict(dict)
    for (previous, following), time in pairs.items():
        rows[previous][following] = time
    return SetupMatrix({name: row for name, row in rows.items() if name is not None}, rows.get(None, {}))

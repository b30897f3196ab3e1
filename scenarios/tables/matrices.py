"""Reads changeovers from a sheet or a CSV file, as a grid or with a row per pair of families, and by machine."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from ...model import InputError, SetupMatrix
from ...model.errors import require_count, unknown
from ...model.limits import MAX_MATRIX_FAMILIES
from ...model.shop import FORBIDDEN
from ..options import ReadOptions, at, shown, some
from . import numerals
from .finding import find_table, table_under
from .headers import Column, Vocabulary
from .measures import UNSAID, Measure, split_measure, unit_among
from .names import Names
from .sheets import HEADER_ROWS, Book, Cell, Row, Sheet
from .table import Table, Unused
from .values import Values, is_amount
from .words import fold, words

_KINDS = {
    "from": ["columns.from"],
    "to": ["columns.to"],
    "time": ["columns.changeover", "columns.setup", "columns.time"],
    "machine": ["columns.machine"],
    "stage": ["columns.stage"],
    "unit": ["columns.unit", "columns.setup_unit"],
}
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
    path: Path, time_unit: str, options: ReadOptions, machines: Sequence[str], stage: str, places: Collection[str]
) -> SetupMatrix | dict[str, SetupMatrix]:
    """One matrix for these `machines` of a `stage`, or one for each that has any. `places` are all names in the shop.

    In a grid, rows are the previous family and columns the next. The family `initial` is a machine's first state.
    """
    vocabulary = Vocabulary(_KINDS)

    def is_list(rows: Sequence[Row]) -> bool:
        return {"from", "to"} <= vocabulary.kinds_in(vocabulary.header_among(rows).cells).keys()

    tests = [lambda rows: any(_filled(row.cells) > 1 for row in rows), is_list]
    sheet = Book(path, options.encoding).sheet(_filled, options.sheet, tests=tests, option="`sheet`")
    names = Names(places)
    table = _as_list(sheet, vocabulary, options, names)
    table, entries = _list(table, names, time_unit) if table else _grid(sheet, vocabulary, options, names, time_unit)
    owners = _owners(table, names, places)
    by_owner: dict[str, list[_Entry]] = defaultdict(list)
    for entry in entries:
        for owner in [entry.place] if entry.place else owners[entry.row] or [_ALL]:
            by_owner[owner].append(entry)
    families = {entry.following for entry in entries}
    pairs = {owner: _spell_out(_pairs(table, own, families), families) for owner, own in by_owner.items()}
    table.finish()
    if not entries:
        raise InputError(
            f"{sheet.place} has no setup times; put the next families in a header and the previous at left"
        )
    table.note_unused()
    if banned := sorted({table.rows[entry.row].number for entry in entries if entry.time == FORBIDDEN}):
        table.note(f"changeovers in row {some(banned)} are forbidden. To allow one, give it a time.", minor=True)
    with at(sheet.place):
        return _matrices(table, pairs, machines, stage)


def _filled(cells: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _as_list(sheet: Sheet, vocabulary: Vocabulary, options: ReadOptions, places: Names) -> Table | None:
    """The table with its columns named, if it has a row per pair: two columns then hold the same families."""
    header = vocabulary.header_among(sheet.rows)
    is_named = {"from", "to"} <= vocabulary.kinds_in(header.cells).keys()
    header = header if is_named else _grid_header(sheet)
    if not is_named and _filled(header.cells) > len(_KINDS):
        return None
    body = [row for row in sheet.rows if row.number > header.number]
    trial = Table(sheet, header, body, vocabulary, options, {})
    trial.name_columns({"time": is_amount, "machine": places.find, "stage": places.find})
    labels = [trial.columns[kind] for kind in ("from", "to")] if is_named else []
    if not is_named:
        columns = [
            *(column for column, _ in trial.unused),
            *(c for k, c in trial.columns.items() if k in ("from", "to")),
        ]
        labels = [c for c in sorted(columns) if not any(map(is_amount, trial.distinct(c))) and trial.distinct(c)][-2:]
    is_paired = len(labels) == 2 and not trial.distinct(labels[0]).isdisjoint(trial.distinct(labels[1]))
    if not is_paired and not (is_named and "time" in trial.columns):
        return None
    table = find_table(sheet, vocabulary, options) if is_named else table_under(header, sheet, vocabulary, options)
    table.name_columns({"time": is_amount, "machine": places.find, "stage": places.find})
    if not is_named:
        is_swapped = table.columns.get("to") == labels[0] or table.columns.get("from") == labels[1]
        table.columns = {kind: column for kind, column in table.columns.items() if kind not in ("from", "to")}
        for kind, column in zip(("to", "from") if is_swapped else ("from", "to"), labels, strict=True):
            table.take(kind, column)
        table.note(
            f"changeovers were taken to go from {table.columns['from']} to {table.columns['to']}. "
            "The headers `from` and `to` settle it."
        )
    return table


def _list(table: Table, places: Names, time_unit: str) -> tuple[Table, list[_Entry]]:
    """The times stand in one column, or in a column for each machine."""
    by_place = {column: place for column in table.spare(_is_entry) if (place := places.find(column.header))}
    if "time" not in table.columns and not by_place and len(spare := table.spare(_is_entry)) == 1:
        table.take("time", spare[0])
        table.note(f"{spare[0]} was taken for the time of a changeover. If it is not, add a column `time`.")
    if "time" in table.columns:
        table.insist("time")
        table.require(table.columns["time"], "the setup time")
        by_place = {table.columns["time"]: _ALL}
    table.refuse_header([] if by_place else [f"{table.missing('time')}; give that header to the setups"])
    table.unused = [each for each in table.unused if each.column not in by_place]
    if table.columns.keys().isdisjoint(("machine", "stage")):
        for column in [c for c in table.spare(places.find) if not table.fits(c, is_amount)][:1]:
            table.take("machine", column)
    for kind in ("from", "to"):
        table.insist(kind)
    table.check_widths()
    table.require(table.columns["to"], "the next family")
    previous, following = table.texts(table.columns["from"]), table.texts(table.columns["to"])
    families = Names(filter(None, set(previous) & set(following)))  # a name on one side only may be a slip of case
    previous, following = (list(map(families.restore, side)) for side in (previous, following))
    values, entries = Values(table, by_place, time_unit), list[_Entry]()
    units = values.units(table.columns.get("unit"))
    for column, place in by_place.items():
        is_said = column.measure.unit or "unit" in table.columns
        own = column._replace(strict=True, measure=column.measure if is_said else _stated_unit(table, column.header))
        entries += [entry._replace(place=place) for entry in _entries(values, own, previous, following, units)]
    for column in table.spare(is_amount):
        table.note(f"{column} was not used. If it is part of the changeover, add it to the times.")
        table.unused = [each for each in table.unused if each.column != column]
    return table, entries


def _grid_header(sheet: Sheet) -> Row:
    early = sheet.rows[:HEADER_ROWS]
    widest = max(_filled(row.cells) for row in early)
    header, *below = (row for row in early if _filled(row.cells) >= widest - 1)  # its corner may be empty
    labels = {cell for row in below[1:] for cell in row.cells[:2] if isinstance(cell, str) and not is_amount(cell)} - {
        ""
    }
    for row in early[: early.index(header)]:  # beside a column with the word From, two cells of the corner are empty
        names = set(row.cells) - {""}
        if len(names) > 1 and names <= {other.cells[1] for other in (header, *below) if len(other.cells) > 1}:
            return row
    is_title = below and labels.isdisjoint(header.cells) and len(labels.intersection(below[0].cells[1:])) > 1
    return below[0] if is_title else header


def _grid(
    sheet: Sheet, vocabulary: Vocabulary, options: ReadOptions, places: Names, time_unit: str
) -> tuple[Table, list[_Entry]]:
    header = _grid_header(sheet)
    table = table_under(header, sheet, Vocabulary({}), options)
    left = min((next(i for i, cell in enumerate(row.cells) if cell != "") for row in table.rows), default=0)
    headers = [*map(table.text, header.cells), *[""] * (left + 2)]
    first, second = Column(left, headers[left], strict=False), Column(left + 1, headers[left + 1])
    is_place = vocabulary.kinds_in([first.header]).keys() & {"machine", "stage"} or table.fits(first, places.find)
    has_labels = table.fits(second, lambda text: text in headers[left + 2 :] or not is_amount(text))
    if is_place and has_labels and not table.fits(second, _is_mark):
        table.columns["machine"], left = first, left + 1
    elif len(table.distinct(first)) == 1 < len(table.rows) and table.fits(
        second, set(headers[left + 2 :]).__contains__
    ):
        left += 1  # the first column holds only a word such as From
    measure, known = _stated_unit(table, headers[left]), Names(table.distinct(Column(left, "")))

    def family_column(position: int, name: str) -> Column:
        stem, own = split_measure(name)
        is_dressed = own.unit and not known.find(name) and known.find(stem)  # as in `white (h)`
        return Column(position, stem, own) if is_dressed else Column(position, name, table.units.get(position, measure))

    columns = [family_column(position, name) for position, name in enumerate(headers) if position > left and name]
    with at(sheet.place):
        require_count("the number of families in a setup matrix", len(columns), 0, MAX_MATRIX_FAMILIES)
        if "machine" not in table.columns:
            require_count("the number of rows in a setup matrix", len(table.rows), 0, MAX_MATRIX_FAMILIES + 1)
    table.check_widths()
    labels = Column(left, "previous family")
    table.require(labels, "the previous family, or `initial`")
    previous = list(map(Names(column.header for column in columns).restore, table.texts(labels)))
    corner = [fold(word) for word in re.findall(r"[^\W\d]+", headers[left][:100])]
    if len(corner) > 1 and corner[0] in words("columns.to") and any(word in words("columns.from") for word in corner):
        table.note("rows were read as the previous family, and columns as the next. If not so, transpose the grid.")
    families = set(previous)
    others = [c for c in columns if c.header not in families and table.fits(c, lambda text: not _is_entry(text))]
    table.unused, columns = [Unused(column) for column in others], [c for c in columns if c not in others]
    values = Values(table, columns, time_unit)
    return table, [e for c in columns for e in _entries(values, c, previous, [c.header] * len(previous), None)]


def _stated_unit(table: Table, corner: str) -> Measure:
    """The unit in a grid's corner, or in a title or a remark such as `Changeovers in hours`."""
    for text in [corner, *table.asides]:
        if unit := (split_measure(text)[1].unit if text == corner else None) or unit_among(text):
            table.note(f"the changeovers were read in {unit}, as {shown(text)} says.", minor=text == corner)
            return Measure(unit)
    return UNSAID


def _is_mark(text: str) -> bool:
    return (
        -1 in numerals.readings(numerals.without_words(text)).values()
        or text == "∞"
        or (not text[:1].isdigit() and fold(text) in words("forbidden"))
    )


def _is_entry(text: str) -> bool:
    return is_amount(text) or _is_mark(text) or text.startswith(("#", "="))  # these are to be reported


def _entries(
    values: Values,
    column: Column,
    previous: Sequence[str | None],
    following: Sequence[str | None],
    units: Sequence[Measure | None] | None,
) -> Iterator[_Entry]:
    """A mark such as −1 forbids a changeover. On the diagonal it is no entry, unless it is the word itself."""
    table = values.table
    marks = {cell for cell in set(table.cells(column)) if _is_mark(table.text(cell))}
    rows = zip(previous, following, table.cells(column), values.durations(column, units, but=marks), strict=True)
    for index, (before, after, cell, time) in enumerate(rows):
        if after is not None and time is not None:
            yield _Entry(index, before, after, time)
        elif after is not None and cell in marks and (before != after or fold(table.text(cell)) == FORBIDDEN):
            yield _Entry(index, before, after, FORBIDDEN)


def _owners(table: Table, names: Names, places: Collection[str]) -> list[list[str]]:
    """The machines or the stage that each row is for; none if it is for all."""
    owners: list[list[str]] = [[] for _ in table.rows]
    for column in filter(None, map(table.columns.get, ("stage", "machine"))):
        texts = {text for text in table.distinct(column) if names.find(text) or fold(text) not in words("any")}
        lists = {text: names.split(text) for text in texts - {"*"}}
        strangers = sorted(name for listed in lists.values() for name in listed if not names.find(name))
        if strangers and not any(names.find(name) for listed in lists.values() for name in listed):
            table.discard(column, str(unknown("stage or machine", strangers[0][:100], places)))
            continue
        if strangers:
            table.note(f"the shop has no {some([shown(name) for name in strangers])}, so those rows were ignored.")
        own = table.plain_texts(column)
        said = [text for text in own if text]
        if len(own) > len(said) == len(set(said)) > 1 and len(own) % len(said) == 0 and own[0] and not own[-1]:
            for index in range(1, len(own)):  # each is named once, at the top of its block
                own[index] = own[index] or own[index - 1]
            table.note(f"where {column} is empty, the row was taken to go with the row above. Write `all` if not.")
        owners = [lists.get(text, wider) for text, wider in zip(own, owners, strict=True)]
    return owners


def _pairs(table: Table, entries: Sequence[_Entry], families: set[str]) -> Pairs:
    pairs: Pairs = {}
    starts = {name for name in {e.previous for e in entries} - families if name and fold(name) in words("initial")}
    for index, previous, following, time, _ in entries:
        pair = None if previous in starts else previous, following
        if pairs.get(pair, time) != time:
            remedy = "keep one, or tell them apart by a column `machine` with the shop's names"
            table.fault(
                index,
                None,
                f"the setup from {shown(previous or 'initial')} to {shown(following)} is given twice; {remedy}",
            )
        pairs[pair] = time
    return pairs


def _spell_out(pairs: Pairs, families: set[str]) -> Pairs:
    """A changeover from `*` or `any` holds for each previous family that has no entry of its own."""
    wild = {a for a in {a for a, _ in pairs} - families if a and (a == "*" or fold(a) in words("any"))}
    if not wild:
        return pairs
    require_count("the number of families in a setup matrix", len(families), 0, MAX_MATRIX_FAMILIES)
    usual: Pairs = {(a, b): time for (name, b), time in pairs.items() if name in wild for a in sorted(families - {b})}
    return usual | {pair: time for pair, time in pairs.items() if pair[0] not in wild}


def _matrices(
    table: Table, pairs: dict[str, Pairs], machines: Sequence[str], stage: str
) -> SetupMatrix | dict[str, SetupMatrix]:
    """A machine's rows replace its stage's, and those the rows for all."""
    common = pairs.get(_ALL, {}) | pairs.get(stage, {})
    own = {machine: pairs[machine] for machine in machines if machine in pairs}
    merged = {pair: time for each in (common, *own.values()) for pair, time in each.items()}
    if merged and len(merged) == len(common) + sum(map(len, own.values())):
        if own and len(machines) > 1:
            table.note(
                f"no changeover is given for two machines of {stage}, so each holds for all of them. "
                "To set a machine apart, list its own times."
            )
        return _matrix(merged)
    if idle := [machine for machine in machines if machine not in own and not common]:
        table.note(f"no row is for {some(idle)}, which therefore has no changeovers. Add its rows if it has.")
    return {machine: _matrix(common | own.get(machine, {})) for machine in machines if machine not in idle}


def _matrix(pairs: Pairs) -> SetupMatrix:
    rows: dict[str | None, dict[str, Changeover]] = defaultdict(dict)
    for (previous, following), time in pairs.items():
        rows[previous][following] = time
    return SetupMatrix({name: row for name, row in rows.items() if name is not None}, rows.get(None, {}))

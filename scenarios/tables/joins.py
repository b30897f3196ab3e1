"""Adds the columns of further tables to the rows that have the same value under a common header."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...model import InputError
from ...model.errors import at, require_count
from ...model.limits import MAX_CELLS, MAX_ROWS
from ..options import Join, quoted, shown
from .column import Column
from .declarations import spellings
from .finding import find_table
from .names import Names, loose, rough
from .sheets import Book, Row
from .table import Table
from .words import key

_OF_A_STEP = {"step", "stage", "machine"}  # several matches are then the steps of a route, or their alternatives
_OF_ROUTINGS = {*_OF_A_STEP, "time", "time_per_unit", "setup", "lag"}


def join_tables(tables: Sequence[Table], joins: Iterable[Join]) -> list[tuple[Join, Table]]:
    """Add each join to the one of the orders and the routings that has its header. Returns them with their tables."""
    joined = []
    for join in joins:
        hosts = [table for table in tables if table.named(join.on)]
        if not hosts and tables[0].options.earlier:
            continue  # further orders may bring all that they need
        further = _read(join, tables[0])
        for table in [further] if hosts else [tables[0]]:
            if not table.named(join.on):
                headers = quoted([column.header for column in table.columns], 30)
                raise InputError(f"{table.sheet.place} has no column {shown(join.on)} to join on, among {headers}")
        kinds = further.vocabulary.kinds_in([c.header for c in further.columns if c not in further.named(join.on)])
        _add_columns(hosts[-1] if kinds & _OF_ROUTINGS else hosts[0], further, join.on, bool(kinds & _OF_A_STEP))
        joined.append((join, further))
    return joined


def match_rows(table: Table, column: Column, wanted: Iterable[str]) -> dict[str, list[int]]:
    """For each of the `wanted` names, the rows that have it in this column, whatever their case or spacing.

    A row whose name is only roughly a wanted one is a fault, as it would be lost to a slip.
    """
    by_text: dict[str, list[int]] = defaultdict(list)
    for index, text in enumerate(column.texts):
        by_text[text].append(index)
    by_text.pop("", None)
    by_form: dict[str, list[str]] = defaultdict(list)
    for text in by_text:
        by_form[loose(text)].append(text)
    names = set(wanted)
    matches = {}
    matched = set[str]()
    for name in names:
        texts = by_form.get(loose(name), [])
        if name in texts:
            others = [
                text for text in texts if text not in names and text.casefold().split() == name.casefold().split()
            ]
            texts = [name, *others]
        matched.update(texts)
        matches[name] = sorted(index for text in texts for index in by_text[text])
    if spare := by_text.keys() - matched:
        by_shape = {rough(name): name for name in sorted(names) if matches[name]}
        for text in sorted(spare):
            if twin := by_shape.get(rough(text)):
                advice = "if it is the same, spell it alike, and if not, give it a name that differs more"
                table.fault(by_text[text][0], column, f"{shown(text)} is nearly {shown(twin)}; {advice}")
    return {name: rows for name, rows in matches.items() if rows}


def no_match(text: str, known: Names, table: Table, what: str) -> str:
    """The message for a name that the other `table` lacks."""
    near = known.nearest(text) if table.doubts.wants_hints else None
    hint = f". Did you mean {shown(near)}?" if near else "; add it there"
    return f"{table.sheet.place} has no {what} for {shown(text)}{hint}"


def _read(join: Join, host: Table) -> Table:
    def has_the_header(rows: Sequence[Row]) -> bool:
        return any(key(join.on) in spellings(str(cell)) for cell in host.vocabulary.header_among(rows).cells)

    book = Book(join.source, host.options.encoding)
    sheet = book.sheet(host.vocabulary.likeness, join.sheet, tests=[has_the_header], option="the join's `sheet`")
    return find_table(sheet, host.vocabulary, host.options, host.doubts)


def _add_columns(host: Table, further: Table, on: str, may_repeat: bool) -> None:
    ours = host.named(on)[0]
    theirs = further.named(on)[0]
    matches = match_rows(further, theirs, ours.texts)
    repeats = {text: len(rows) for text, rows in matches.items()} if may_repeat else {}
    size = sum(repeats.get(text, 1) for text in ours.texts)
    with at(f"{host.sheet.place}, joined with {further.sheet.place}"):
        require_count("the number of rows", size, 0, MAX_ROWS)
        require_count("the number of cells", size * (len(host.columns) + len(further.columns)), 0, MAX_CELLS)
    if size > len(host):
        host.keep([index for index, text in enumerate(ours.texts) for _ in range(repeats.get(text, 1))])

    known = Names(theirs.texts)
    reasons = {text: _unmatched(text, matches.get(text, []), may_repeat, known, further) for text in set(ours.texts)}
    picked: list[int | None] = []
    while len(picked) < size:
        text = ours.texts[len(picked)]
        picked += [None] if reasons[text] else matches[text]
    further.check_rows()
    host.broken = [
        own or (reasons[text] and f"by {ours}, {reasons[text]}")
        for own, text in zip(host.broken, ours.texts, strict=True)
    ]
    rows = [0 if index is None else further.rows[index] for index in picked]
    for column in further.columns:
        if column is not theirs:
            cells = ["" if index is None else column.cells[index] for index in picked]
            host.columns.append(replace(column, cells=cells, rows=rows))
    host.accounted_for.add(ours)


def _unmatched(text: str, rows: Sequence[int], may_repeat: bool, known: Names, further: Table) -> str | None:
    """Why a row with this value cannot be joined, if it cannot."""
    if not text:
        return f"the empty cell leads to no row of {further.sheet.place}; fill it in"
    if not rows:
        return no_match(text, known, further, "row")
    if len(rows) > 1 and not may_repeat:
        numbers = ", ".join(str(further.rows[index]) for index in rows[:10])
        return f"{further.sheet.place} has several rows for {shown(text)}, {numbers}; keep one"
    return None

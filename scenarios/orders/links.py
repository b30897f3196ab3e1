"""Reads which orders wait for which, from the columns `after` and `parent`."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from ..options import shown, some
from ..tables.headers import Column
from ..tables.names import Names
from ..tables.table import says_nothing
from .kinds import Fields

Waits = dict[str, dict[str, None]]  # by order, those that it waits for


def read_links(
    fields: Fields,
    groups: Mapping[str, Sequence[int]],
    done: Collection[str],
    empty: Collection[str],
    others: Collection[str],
) -> Waits:
    """A `done` order holds nothing up, and an `empty` one passes its waiting on. `others` can be waited for."""
    table, waits = fields.table, Waits()
    for kind in ("after", "parent"):
        if (column := table.columns.get(kind)) is None:
            continue
        if kind == "after" and not column.strict and _names_steps(fields, groups):
            table.discard(column, "it names steps of the same order, and those run in the order of their numbers")
            continue
        names = Names([*groups, *done, *(others if kind == "after" else ())])
        merged: Waits = defaultdict(dict, {job: dict(before) for job, before in waits.items()})
        for job, other in _pairs(fields, kind, column, groups, names):
            if other not in done:
                merged[job if kind == "after" else other][other if kind == "after" else job] = None
        try:
            order = list(TopologicalSorter(merged).static_order())
        except CycleError as error:
            circle = f"orders wait for each other in a circle: {some([shown(job) for job in error.args[1]], 20)}"
            if column.strict:
                table.fault(groups[error.args[1][0]][0], column, f"{circle}; take one out")
            else:
                table.discard(column, circle)
            continue
        waits = {job: merged[job] for job in order if merged.get(job)}
    for job, before in waits.items():  # each comes behind those that it waits for
        waits[job] = {each: None for other in before for each in (waits.get(other, ()) if other in empty else [other])}
    return waits


def _pairs(
    fields: Fields, kind: str, column: Column, groups: Mapping[str, Sequence[int]], names: Names
) -> list[tuple[str, str]]:
    """Each order with each other one that its rows name. The top of an assembly may name itself."""
    table, texts = fields.table, fields[kind]
    pairs, strangers, late = [], dict[str, int](), []
    for job, rows in groups.items():
        for index in rows:
            if (text := texts[index]) is None or (not names.find(text) and (text == "0" or says_nothing(text))):
                continue
            for name in names.split(text):
                if not names.find(name):
                    strangers.setdefault(name, index)
                elif name != job:
                    pairs.append((job, name))
                    late += [table.rows[index].number] if kind == "after" and text != texts[rows[0]] else []
    if late:
        table.note(f"{column} holds up the whole order, not only the step in row {some(late)}.")
    for name, index in strangers.items() if column.strict else ():
        table.fault(index, column, f"{shown(name)} is no order of this table; add it, or take it out here")
    if strangers and not column.strict:
        reason = f"the table has no order {some([shown(name) for name in strangers])}"
        if pairs:
            table.note(f"part of {column} was ignored: {reason}. If one is still open, add its row.")
        else:
            table.discard(column, reason)
    return pairs


def _names_steps(fields: Fields, groups: Mapping[str, Sequence[int]]) -> bool:
    """Whether each predecessor is another step of its own order, and the first steps have none."""
    table = fields.table
    if "step" not in table.columns:
        return False
    steps, texts = table.plain_texts(table.columns["step"]), fields["after"]
    found = False
    for rows in groups.values():
        if named := [index for index in rows if texts[index] not in (None, "0") and not says_nothing(texts[index])]:
            own = Names(steps[index] for index in rows)
            for index in named:
                before = own.split(texts[index])
                if len(named) == len(rows) or steps[index] in before or not all(map(own.find, before)):
                    return False
            found = found or named[0] != rows[0]
    return found

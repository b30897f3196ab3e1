"""Reads which orders wait for which, from the columns `after` and `parent`."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from ..options import quoted, shown
from ..tables.column import Column, says_nothing
from ..tables.names import Names
from ..tables.table import Table
from .ids import Groups
from .routes import Route
from .steps import IN_TURN

Waits = dict[str, dict[str, None]]  # by order, those that it waits for


def read_links(table: Table, groups: Groups, routes: Mapping[str, Route], known: Names, done: Collection[str]) -> Waits:
    """`known` are all ids that a link may name. An order that is `done` holds nothing up."""
    waits: Waits = defaultdict(dict)
    for column in table.all("after"):
        if not follows_own_steps(table, column, routes):
            for job, index, other in _links(table, column, groups, known):
                if other not in done and other not in waits[job]:
                    _require_first_step(table, column, index, groups[job], routes.get(job))
                    waits[job][other] = None
    for column in table.all("parent"):
        if _are_other_documents(table, column, known):
            table.take("parent")
            continue
        for job, index, parent in _links(table, column, groups, known):
            if parent in groups:
                waits[parent][job] = None
            elif parent not in done:
                table.fault(index, column, f"{shown(parent)} is planned already, and cannot be made to wait")
    try:
        order = list(TopologicalSorter(waits).static_order())
    except CycleError as error:
        circle = error.args[1]
        text = f"orders wait for each other in a circle: {quoted(circle, 20)}; take one link out"
        table.fault(groups[circle[0]][0], table.all("after", "parent")[0], text)
        return {}
    return {job: waits[job] for job in order if waits.get(job)}


def pass_on(waits: Waits, left_out: Collection[str]) -> None:
    """Whatever waits for an order that is left out waits for what that one did. Each comes behind those in `waits`."""
    for job, before in waits.items():
        waits[job] = {
            each: None for other in before for each in (waits.get(other, ()) if other in left_out else [other])
        }


def follows_own_steps(table: Table, column: Column, routes: Mapping[str, Route]) -> bool:
    """Whether the column names steps of the same order. It must then name the step before, as steps run in turn."""
    if "step" not in table:
        return False
    steps = table["step"].texts
    named = {}
    for route in routes.values():
        own = Names(steps[rows[0]] for rows in route.all_rows)
        for index in (index for rows in route.all_rows for index in rows if _is_link(column.texts[index])):
            named[index] = own.split(column.texts[index])
            if not own.are_all_in(column.texts[index]) or steps[index] in named[index]:
                return False
    for route in routes.values():
        is_linked = any(rows[0] in named for rows in route.all_rows)
        for before, rows in pairwise([[], *route.all_rows] if is_linked else []):
            is_in_turn = steps[before[0]] in named.get(rows[0], ()) if before else rows[0] not in named
            if not is_in_turn:
                table.doubt(
                    column, f"does not name the step before in row {table.rows[rows[0]]}. {IN_TURN}", ignorable=True
                )
                return True
    return bool(named)


def _is_link(text: str) -> bool:
    return text != "0" and not says_nothing(text)


def _links(table: Table, column: Column, groups: Groups, known: Names) -> Iterator[tuple[str, int, str]]:
    """Each order, with a row of it and another order that this names. The top of an assembly may name itself."""
    texts = table.names(column)
    for job, rows in groups.items():
        first_rows = {texts[index]: index for index in reversed(rows)}
        for text, index in sorted(first_rows.items(), key=lambda pair: pair[1]):
            if text is None or not (known.find(text) or _is_link(text)):
                continue
            for name in known.split(text):
                if not known.find(name):
                    near = known.nearest(name) if table.doubts.wants_hints else None
                    hint = f"Did you mean {shown(near)}? If it" if near else "If it"
                    table.fault(index, column, f"there is no order {shown(name)}. {hint} is done, take it out here")
                elif name != job:
                    yield job, index, name


def _require_first_step(table: Table, column: Column, index: int, rows: Collection[int], route: Route | None) -> None:
    """An order waits as a whole, so a link must not stand only at a later step."""
    if route is None or not route.steps or len(rows) == 1:
        return
    early = [each for own in route.all_rows[: route.all_rows.index(route.steps[0].rows) + 1] for each in own]
    if column.texts[index] not in {column.texts[each] for each in early}:
        advice = "move the link to the order's first step, or make the steps before this one an order of their own"
        table.fault(
            index,
            column,
            f"only a later step waits for {shown(column.texts[index])}, but orders wait as a whole; {advice}",
        )


def _are_other_documents(table: Table, column: Column, known: Names) -> bool:
    """Whether a column `Parent` names sales orders or the like: none of ours, not even by a slip."""
    if not table.may_differ("parent", column) or any(map(known.are_all_in, column.values)):
        return False
    has_top = any(not _is_link(text) for text in set(column.texts))
    return not (has_top and any(known.nearest(text, 0.75) for text in sorted(column.values)[:100]))

"""Settles which column gives the orders' ids, and which rows belong to each order."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from ...model.errors import require_count
from ...model.limits import MAX_JOBS
from ..options import at, quoted, shown
from ..tables.column import Column
from ..tables.headers import LAST
from ..tables.names import twins
from ..tables.table import Table
from ..tables.words import fold

Groups = Mapping[str, Sequence[int]]  # the rows of each order or product


def take_nameless_ids(table: Table) -> None:
    """A first column without a header gives the ids, as where a data frame was saved with its index."""
    first = next((column for column in table.columns if column.header or column.values), None)
    if "id" not in table and first in table.unused and first.header in ("", "Unnamed: 0", "#"):
        table.take("id", first)


def settle_ids(table: Table, *, has_steps: bool) -> None:
    """Exports have several numbers: of the order, of the sales order that it serves, or of the row."""
    if "id" not in table or table.is_declared("id", table["id"]):
        return
    columns = [column for column in table.claimants("id") if column.values]
    unique = [column for column in columns if len(column.values) == len(table)]
    if not has_steps:
        table.take("id", *([c for c in unique if fold(c.header) == "id"] or unique or table.all("id"))[:1])
        return
    grouping = [column for column in columns if column not in unique]
    if grouping and table["id"] in unique and ("step" in table or table.claims[table["id"]].level == LAST):
        table.take("id", grouping[0])  # the other numbers the rows
    for column in grouping:
        if column is not table["id"] and _contests(table, column, table["id"] in unique):
            table.doubt_rival("id", column)


def _contests(table: Table, rival: Column, is_one_row_each: bool) -> bool:
    """Whether the rival would make other jobs of the rows, and is more than a group of orders."""
    if table.claims[rival].level == LAST:
        return False
    ids = table["id"]
    pairs = {pair for pair in zip(ids.texts, rival.texts, strict=True) if all(pair)}
    return is_one_row_each or len(pairs) > len({name for name, _ in pairs})


def fill_down(table: Table, owner: str) -> None:
    """A printed list names each order once, and leaves that cell empty in its further steps."""
    names = table[owner].texts
    blank = [index for index, name in enumerate(names) if not name]
    if not blank or blank[0] == 0 or len(set(names)) - 1 < len(names) - len(blank) or "step" not in table:
        return
    steps = table["step"].texts
    if all(steps[index] not in ("", steps[0]) for index in blank):
        table[owner].fill_down()


def group_rows(table: Table, owner: str, *, has_steps: bool) -> Groups:
    """The rows of each order or product. The lines of one order that are for different products are a job each."""
    column = table[owner]
    table.check_rows()
    table.require(column, "the job's id" if owner == "id" else "the product")
    groups: dict[str, list[int]] = defaultdict(list)
    for index, name in enumerate(table.names(column)):
        if name is not None:
            groups[name].append(index)
    with at(table.sheet.place):
        require_count("the number of jobs" if owner == "id" else "the number of products", len(groups), 0, MAX_JOBS)
    if has_steps and owner == "id":
        for name, other in twins(groups):
            advice = "if it is the same order, spell it alike, and if not, give it an id that differs more"
            table.fault(groups[name][0], column, f"{shown(name)} is nearly {shown(other)}; {advice}")

    jobs: dict[str, list[int]] = {}
    for name, rows in groups.items():
        lines = _lines(table, name, rows, has_steps) if owner == "id" and len(rows) > 1 else {}
        jobs |= lines if lines and groups.keys().isdisjoint(lines) else {name: rows}
    for name, (first, *others) in jobs.items():
        if not has_steps:
            for index in others:
                text = f"the {owner} {shown(name)} is used in row {table.rows[first]} too; give each its own"
                table.fault(index, column, text)
    if lines_named := [name for name in jobs if name not in groups]:
        table.note(f"each line of an order is a job of its own: {quoted(lines_named)}.")
        return dict(sorted(jobs.items(), key=lambda pair: pair[1][0]))
    return jobs


def _lines(table: Table, name: str, rows: list[int], has_steps: bool) -> dict[str, list[int]]:
    """The rows of each line of this order, if it has several."""
    if "product" not in table:
        return {}
    if table["product"] is table["id"]:  # a list of demands
        return {} if has_steps else {f"{name}/row {table.rows[index]}": [index] for index in rows}
    products = table["product"].texts
    if len({products[index] for index in rows}) == 1 or not all(products[index] for index in rows):
        return {}
    lines: dict[str, list[int]] = defaultdict(list)
    for index in rows:
        lines[f"{name}/{products[index]}"].append(index)
    if has_steps:  # unless each has steps of the same numbers, the products are what its steps consume
        steps = table["step"].texts if "step" in table else None
        if steps is None or len({steps[own[0]] for own in lines.values()}) == len(lines):
            return {}
    return lines

"""Matches the products that were ordered with the rows of their routings."""

import unicodedata
from collections.abc import Collection

from ..options import shown, some
from ..tables.names import Names
from ..tables.sheets import Row
from ..tables.table import Table
from ..tables.words import key


def keep_ordered(routings: Table, link: str, ordered: Collection[str]) -> tuple[dict[str, str | None], list[str]]:
    """Keep the rows of what was ordered. Returns the routings' name for each of that, and all of their names.

    A row must not be lost to a slip in its product's name, which would leave the product a step short.
    """
    column = routings.columns[link]
    owners = routings.plain_texts(column)
    known = list(dict.fromkeys(filter(None, owners)))
    names, first = Names(known), {_plain(name): name for name in reversed(known)}
    found = {text: names.find(text) or first.get(_plain(text)) for text in ordered}
    wanted = {name for name in found.values() if name}
    by_plain, by_key = ({form(name): name for name in sorted(wanted)} for form in (_plain, _rough))
    alike = {name: by_plain[_plain(name)] for name in known if name not in wanted and _plain(name) in by_plain}
    idle = [name for name in known if name not in wanted and name not in alike and not name.startswith("#")]
    skipped, rows = set(idle), []  # a row with an error such as #N/A may be any product's
    for row, owner in zip(routings.rows, owners, strict=True):
        if owner in alike:
            rows.append(
                Row(row.number, [*row.cells[: column.position], alike[owner], *row.cells[column.position + 1 :]])
            )
        elif owner not in skipped:
            rows.append(row)
    routings.keep(rows)
    if alike:
        pairs = [f"{shown(name)} as {shown(other)}" for name, other in alike.items()]
        routings.note(f"read {some(pairs)}. If they differ, give them names that differ by more than case or spacing.")
    if twins := [f"{shown(name)} is not {shown(by_key[_rough(name)])}" for name in idle if _rough(name) in by_key]:
        routings.note(f"{some(twins)}, so its rows were not read. If they are one, spell them alike.")
    if idle:
        routings.note(f"no open order is for {some([shown(name) for name in idle], 5)}.", minor=True)
    return found, known


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _rough(name: str) -> str:
    """Without punctuation, and the leading zeros that a spreadsheet drops."""
    return key(name).lstrip("0")

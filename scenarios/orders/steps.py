"""Sorts the rows of a long table into steps, and says so where a sequence or alternatives look unmeant."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

from ...model import Shop
from ..options import shown, some
from ..tables.headers import LIKELY
from ..tables.table import Table
from ..tables.values import is_amount
from .kinds import Fields
from .unused import is_remark

Places = Sequence[Sequence[str]]  # of each row
Steps = dict[str, list[list[int]]]  # by order or product, the rows of each step


def fill_down(table: Table, owner: str) -> None:
    """A printed list names each order once, and leaves that cell empty in its further steps."""
    column, step = table.columns[owner], table.columns.get("step")
    names, steps = table.plain_texts(column), table.plain_texts(step)
    blank = [index for index, name in enumerate(names) if not name]
    if not blank or blank[0] == 0 or len(set(names)) - 1 < len(names) - len(blank):
        return
    if all(steps[index] not in ("", steps[0]) and column.position < len(table.rows[index].cells) for index in blank):
        for index in blank:
            table.rows[index].cells[column.position] = table.rows[index - 1].cells[column.position]
        table.keep(table.rows)
        rows = some([table.rows[index].number for index in blank])
        table.note(f"{column} is empty in row {rows}, which was taken to go with the row above. Else fill it in.")


def group_steps(fields: Fields, groups: Mapping[str, Sequence[int]], places: Places) -> Steps:
    """Steps run in the order of their numbers, or else of their rows. The rows of one step are alternatives."""
    table, column = fields.table, fields.table.columns.get("step")
    if column is not None:
        labels = fields["step"]
        in_words = any(isinstance(label, str) for label in labels)
        steps = {
            name: _by_words(rows, labels, places) if in_words else _by_numbers(rows, labels)
            for name, rows in groups.items()
        }
        if column.strict:
            table.require(column, "the step")
        if column.strict or not (doubt := _doubt(fields, steps, places)):
            if in_words:
                table.note(f"{column} has words, so steps run in the order of their rows. Number them to change that.")
            _note_alternatives(fields, steps, places)
            return steps
        table.discard(column, f"{doubt}. If it does give the steps, {table.advice('step', column)}")
    _note_sequence(fields, groups, places)
    return {name: [[index] for index in rows] for name, rows in groups.items()}


def _by_numbers(rows: Sequence[int], numbers: Sequence[float | None]) -> list[list[int]]:
    steps: dict[float, list[int]] = defaultdict(list)
    for index in rows:
        number = numbers[index]
        steps[index if number is None else number].append(index)
    return [steps[number] for number in sorted(steps)]


def _by_words(rows: Sequence[int], names: Sequence[str | None], places: Places) -> list[list[int]]:
    """A name can come twice in a route, so only neighbours on different machines are alternatives."""
    steps: list[list[int]] = []
    taken: set[str] = set()
    for index in rows:
        if not (steps and names[index] and names[index] == names[steps[-1][0]] and taken.isdisjoint(places[index])):
            steps.append([])
            taken.clear()
        steps[-1].append(index)
        taken.update(places[index])
    return steps


def _stages(shop: Shop, rows: Sequence[int], places: Places) -> set[str]:
    named = [shop._named[place] for index in rows for place in places[index] if place in shop._named]
    return {shop.stage_of(machines[0].name).name for machines in named}


def _doubt(fields: Fields, steps: Steps, places: Places) -> str | None:
    """A header such as `Pos` may be a line of the order. Amid plain headers, its values must look like steps."""
    table = fields.table
    if None in fields["step"]:
        return f"row {table.rows[fields['step'].index(None)].number} has no step"
    is_foreign = any(table.columns[k].standing == LIKELY for k in ("id", "product", "time") if k in table.columns)
    for rows in (rows for route in steps.values() for rows in route if len(rows) > 1):
        listed = [place for index in rows for place in places[index]]
        if len(set(listed)) < len(listed) or (not is_foreign and len(_stages(fields.shop, rows, places)) > 1):
            return f"it would make alternatives of row {some([table.rows[index].number for index in rows])}"
    return None


def _note_sequence(fields: Fields, groups: Mapping[str, Sequence[int]], places: Places) -> None:
    table = fields.table
    routes = [rows for rows in groups.values() if len(rows) > 1]
    if not routes:
        return
    text = "no column gives the step, so an order's rows run one after another, as they are listed"
    texts = {column: table.plain_texts(column) for column in table.spare(is_amount)}
    candidates = [c for c, own in texts.items() if all(len({own[i] for i in rows}) == len(rows) for rows in routes)]
    neighbours = (pair for rows in routes for pair in pairwise(rows) if places[pair[0]] != places[pair[1]])
    twins = next((p for p in neighbours if all(places[i] for i in p) and len(_stages(fields.shop, p, places)) == 1), ())
    text += table.hint("step", candidates, "gives it")
    if twins:
        rows = " and ".join(str(table.rows[index].number) for index in twins)
        text += f". Rows {rows} name machines of one stage: if either will do, give both one number in a column `step`"
    elif not candidates:
        text += ". To make alternatives of rows, give them one number in a column `step`"
    table.note(f"{text}.", minor=not (candidates or twins))


def _note_alternatives(fields: Fields, steps: Steps, places: Places) -> None:
    table, shop = fields.table, fields.shop
    choices = [
        rows
        for route in steps.values()
        for rows in route
        if len(rows) > 1 and sum(any(place in shop._named for place in places[index]) for index in rows) > 1
    ]
    if not choices:
        return
    texts = {c: table.plain_texts(c) for c in table.spare(lambda text: not is_amount(text)) if not is_remark(c.header)}
    telling = ((rows, column) for column, own in texts.items() for rows in choices if len({own[i] for i in rows}) > 1)
    apart = ((rows, None) for rows in choices if len(_stages(shop, rows, places)) > 1)
    rows, column = next(telling, None) or next(apart, (choices[0], None))
    text = f"rows of one step, such as {some([table.rows[index].number for index in rows])}, are alternatives"
    if column is not None:
        table.mentioned.add(column)
        text += (
            f", though the unused {column} tells them apart as {some([shown(texts[column][index]) for index in rows])}"
        )
    table.note(
        f"{text}: only one of them runs. If all must, give each its own step. If one is an operator or a tool that "
        "the other needs, make it a pool under `resources` in place of a stage.",
        minor=column is None and len(_stages(shop, rows, places)) == 1,
    )

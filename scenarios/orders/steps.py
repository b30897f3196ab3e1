"""Sorts the rows of a long table into steps, and refuses a sequence or alternatives that look unmeant."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from ..options import quoted, shown, some
from ..tables.column import Column
from ..tables.declarations import Line
from ..tables.names import Names, loose
from ..tables.values import is_amount
from ..tables.words import has_word
from .fields import Fields
from .hints import is_neutral
from .ids import Groups
from .places import Places, stages_of

IN_TURN = "Steps run one after another, in the order of their numbers; renumber them if that is wrong"

Steps = dict[str, list[list[int]]]  # by order or product, the rows of each step


def group_steps(fields: Fields, groups: Groups, places: Places) -> Steps:
    """Steps run in the order of their numbers, or else of their rows. The rows of one step are alternatives."""
    table = fields.table
    _doubt_variants(fields, groups)
    if "step" not in table:
        routes = [rows for rows in groups.values() if len(rows) > 1]
        _doubt_row_order(fields, routes)
        _doubt_neighbours(fields, routes, places)
        return {name: [[index] for index in rows] for name, rows in groups.items()}
    table.require(table["step"], "the step")
    labels = fields.steps
    if any(isinstance(label, str) for label in labels):
        _doubt_row_order(fields, [rows for rows in groups.values() if len(rows) > 1])
        steps = {name: _by_words(rows, labels, places) for name, rows in groups.items()}
    else:
        steps = {name: _by_numbers(rows, labels) for name, rows in groups.items()}
    _doubt_successors(fields, steps)
    _doubt_alternatives(fields, [rows for route in steps.values() for rows in route if len(rows) > 1], places)
    return steps


def _by_numbers(rows: Sequence[int], numbers: Sequence[float | str | None]) -> list[list[int]]:
    steps: dict[float, list[int]] = defaultdict(list)
    for index in rows:
        number = numbers[index]
        steps[number if isinstance(number, int | float) else -1 - index].append(index)  # or its row is faulty
    return [steps[number] for number in sorted(steps)]


def _by_words(rows: Sequence[int], names: Sequence[float | str | None], places: Places) -> list[list[int]]:
    """A name can come twice in a route, so only neighbours on different machines are alternatives."""
    steps: list[list[int]] = []
    taken: set[str] = set()
    for index in rows:
        is_alternative = steps and names[index] == names[steps[-1][0]] and taken.isdisjoint(places[index])
        if not is_alternative:
            steps.append([])
            taken.clear()
        steps[-1].append(index)
        taken.update(places[index])
    return steps


def _doubt_variants(fields: Fields, groups: Groups) -> None:
    """The rows of several versions of a routing, or of several assemblies of an order, are not one route."""
    table = fields.table
    for column in table.unused:
        if not has_word(column.header, "variants"):
            continue
        if name := next((n for n, rows in groups.items() if len({column.texts[i] for i in rows} - {""}) > 1), None):
            advice = "Keep the rows of one, or give each its own id"
            table.doubt(column, f"says that the rows of {shown(name)} are several routes. {advice}", ignorable=True)
            table.accounted_for.add(column)


def _doubt_successors(fields: Fields, steps: Steps) -> None:
    """A column such as `Next op` must agree with the order in which the steps run."""
    table = fields.table
    labels = table["step"].texts
    for column in table.unused:
        if not (has_word(column.header, "successors") and has_word(column.header, "columns.step")):
            continue
        pairs = (pair for route in steps.values() for pair in pairwise(rows[0] for rows in route))
        odd = [index for index, following in pairs if loose(column.texts[index]) not in ("", loose(labels[following]))]
        if odd and column.fits(Names(labels).find):
            table.doubt(column, f"does not name the next step in row {table.rows[odd[0]]}. {IN_TURN}", ignorable=True)


def _doubt_row_order(fields: Fields, routes: Sequence[Sequence[int]]) -> None:
    """Rows run as they are listed, unless an unused column looks like the numbers of steps and says otherwise."""
    table = fields.table
    for column in table.unused:
        may_be_steps = is_neutral(column) or has_word(column.header, "columns.step")
        if not may_be_steps or has_word(column.header, "columns.machine") or not column.fits(str.isdecimal):
            continue
        numbers = [[int(column.texts[index][:18] or 0) for index in rows] for rows in routes]
        firsts = {min(own) for own in numbers}
        is_numbering = firsts <= {0, 1, 5, 10, 100} and all(len(set(own)) == len(own) for own in numbers)
        if is_numbering and any(own != sorted(own) for own in numbers):
            line = Line("step", column.header)
            table.ask(column, "may number the steps, in another order than that of the rows", line)
            table.accounted_for.add(column)


def _doubt_neighbours(fields: Fields, routes: Sequence[Sequence[int]], places: Places) -> None:
    """Without steps, two rows on machines of one stage may be alternatives, and two equal rows one row twice."""
    table = fields.table
    for first, second in (pair for rows in routes for pair in pairwise(rows)):
        if not (places[first] and places[second]) or len(stages_of(fields.shop, [*places[first], *places[second]])) > 1:
            continue
        rows = f"rows {table.rows[first]} and {table.rows[second]}"
        if places[first] != places[second]:
            advice = "Add a column `step`, with one number for rows of which either will do, and two if both must run"
            table.doubt(None, f"{rows} name machines of one stage. {advice}")
            return
        if all(column.cells[first] == column.cells[second] for column in table.columns):
            table.doubt(None, f"{rows} are the same. Delete one, or add a column `step` if both must run")
            return


def _doubt_alternatives(fields: Fields, choices: Sequence[Sequence[int]], places: Places) -> None:
    """Rows of one step at different stages are alternatives, unless a column says that their work differs."""
    table = fields.table
    stages = [stages_of(fields.shop, [place for index in rows for place in places[index]]) for rows in choices]
    apart = [rows for rows, own in zip(choices, stages, strict=True) if len(own) > 1]
    if not apart:
        return
    for column in filter(_may_name_the_work, table.unused):
        if rows := next((rows for rows in apart if len({column.texts[index] for index in rows}) > 1), None):
            table.doubt(
                column,
                f"tells rows {some([table.rows[index] for index in rows])} apart, as "
                f"{quoted([column.texts[index] for index in rows])}, but as they are all step "
                f"{shown(table['step'].texts[rows[0]])}, only one would run. If all must, give each its own step. "
                "If one is an operator or a tool, make it a pool under `resources` in place of a stage",
                ignorable=True,
            )
            table.accounted_for.add(column)


def _may_name_the_work(column: Column) -> bool:
    if column.fits(is_amount) or any(has_word(text, "choices") for text in column.values):
        return False
    if any(has_word(text, "columns.needs") for text in column.values):  # as in Machine and Labour
        return True
    names_the_place = has_word(column.header, "columns.machine", "columns.stage")
    return not names_the_place and (is_neutral(column) or has_word(column.header, "columns.step", "descriptions"))

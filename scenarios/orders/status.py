"""Leaves out the orders and the steps that are done, closed or cancelled."""

from typing import NamedTuple

from ...model import InputError
from ..options import quoted, shown, some
from ..tables import dates
from ..tables.column import Column
from ..tables.declarations import Line
from ..tables.sheets import Cell, cell_text
from ..tables.statuses import is_done, is_held, is_open
from ..tables.table import Table
from ..tables.values import is_amount, is_zero
from ..tables.words import fold, is_word
from .kinds import OF_A_STEP

_KINDS = ("order_status", "status", "done")


class Done(NamedTuple):
    """The `orders` of which no row is left, and for each row that is left whether its step is done."""

    orders: set[str]
    steps: list[bool]


def leave_out_done(table: Table, *, has_steps: bool) -> Done:
    """A done step of an open order keeps its row, for what that says about the order, but loses its work."""
    ids = table["id"].texts
    is_row_done = [False] * len(table)
    speakers = []
    for kind in _KINDS:
        for column in table.all(kind):
            flags = _marked(table, column) if kind == "done" else _by_status(table, kind, column)
            if any(flags):
                flags = _spread(table, kind, column, flags) if has_steps else flags
                is_row_done = [earlier or flag for earlier, flag in zip(is_row_done, flags, strict=True)]
                speakers.append(column)
    if not speakers:
        return Done(set(), is_row_done)

    still_open = {job for job, flag in zip(ids, is_row_done, strict=True) if not flag}
    closed = list(dict.fromkeys(job for job in ids if job not in still_open))
    kept = [index for index, job in enumerate(ids) if job in still_open and (has_steps or not is_row_done[index])]
    steps = [table.rows[index] for index in kept if is_row_done[index]]
    what = [f"order {quoted(closed)}"] * bool(closed) + [f"the step in row {some(steps)}"] * bool(steps)
    by = " and ".join(map(str, speakers))
    table.note(f"left out as done, by the status in {by}: {'; and '.join(what) or 'lines of open orders'}.")
    table.keep(kept)
    done = Done(set(closed), [is_row_done[index] for index in kept])
    if steps:
        for column in table.all(*(kind for kind in OF_A_STEP if kind not in ("step", "lag", "unit"))):
            if column is not table.get("step"):
                column.replace_cells(
                    ["" if flag else cell for cell, flag in zip(column.cells, done.steps, strict=True)]
                )
    return done


def refuse_if_all_done(table: Table) -> None:
    if not len(table):
        for column in table.all(*_KINDS):
            table.doubt(column, "says that every order is done, so there is nothing to schedule", ignorable=True)
        table.doubts.refuse()


def is_done_mark(text: str) -> bool:
    """Whether the text can say if a row is done: yes, no, or the date on which it was."""
    return is_word(text, "yes", "no", "done", "open") or bool(dates.readings(text))


def _marked(table: Table, column: Column) -> list[bool]:
    """By a column of yes and no, or of the moments at which rows were done."""
    own = {fold(word) or word for word in table.vocabulary.entry("done").done}

    def read(cell: Cell) -> bool:
        text = cell_text(cell)
        if own:
            return (fold(text) or text) in own
        if is_word(text, "no", "open") or (text[0].isdigit() and is_zero(text)):  # as in 00.00.0000
            return False
        if not (is_done_mark(text) or is_amount(text)):
            raise InputError(f"{shown(text)} is neither yes nor no, nor the date on which the row was done")
        return not text.startswith("-")

    return list(map(bool, table.convert(column, read)))


def _by_status(table: Table, kind: str, column: Column) -> list[bool]:
    """A status that is on hold or unknown is in doubt, unless [columns] lists it or all orders have it."""
    entry = table.vocabulary.entry(kind)
    done, still_open = ({fold(word) or word for word in listed} for listed in (entry.done, entry.open))
    unsure = set[str]()

    def read(cell: Cell) -> bool:
        text = cell_text(cell)
        if (word := fold(text) or text) in done | still_open:
            return word in done
        if is_done(text):
            return True
        are_others_open = (done and not still_open) or (len(column.values) == 1 and "" not in column.texts)
        if is_held(text) or not (is_open(text) or are_others_open):
            unsure.add(text[:300])
        return False

    flags = list(map(bool, table.convert(column, read)))
    if words := sorted(unsure)[:30]:
        leave = table.amended(kind, column, done=[*entry.done, *words])
        plan = table.amended(kind, column, open=[*entry.open, *words])
        text = f"has the status {quoted(words)}. To leave such rows out, {table.advice(leave)}; to plan them, `{plan}`"
        table.doubt(column, text + ". A line can have both lists" * (len(words) > 1), leave, plan)
    return flags


def _spread(table: Table, kind: str, column: Column, flags: list[bool]) -> list[bool]:
    """An order's status holds for all of its rows, and a step's for those of its alternatives that say nothing."""
    ids = table["id"].texts
    if kind == "order_status":
        closed = {job for job, flag in zip(ids, flags, strict=True) if flag}
        return [job in closed for job in ids]
    texts = column.texts
    steps = list(zip(ids, table["step"].texts if "step" in table else range(len(table)), strict=True))
    over = {step for step, flag in zip(steps, flags, strict=True) if flag}
    flags = [flag or (not text and step in over) for flag, text, step in zip(flags, texts, steps, strict=True)]
    first_rows = {job: index for index, job in reversed(list(enumerate(ids)))}
    is_in_first_rows = all(index == first_rows[ids[index]] for index, text in enumerate(texts) if text)
    has_open_rest = any(flags[first_rows[job]] and not flag for job, flag in zip(ids, flags, strict=True))
    if kind == "status" and is_in_first_rows and has_open_rest and not column.fits(lambda t: is_word(t, "step_done")):
        whole, own = Line("order_status", column.header), Line("done", column.header)
        advice = f"If it speaks for the whole order, {table.advice(whole)}; if for that step alone, `{own}`"
        table.doubt(column, f"is filled only in each order's first row. {advice}", whole, own)
    return flags

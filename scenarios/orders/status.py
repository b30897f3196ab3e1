"""Leaves out the rows that are done, closed or cancelled."""

import re
from collections import defaultdict

from ...model import InputError
from ..options import shown, some
from ..tables.headers import NAMED, Column, toml_text
from ..tables.sheets import Cell
from ..tables.table import Table, says_nothing
from ..tables.words import fold, words
from .kinds import ORDER, kind_of

_KINDS = ("order_status", "status", "done")


def leave_out_done(table: Table, *, is_long: bool, may_empty: bool = False) -> set[str]:
    """Returns the ids of the orders of which no row is left."""
    ids = table.plain_texts(table.columns["id"])
    for kind in _KINDS:
        if (column := table.columns.get(kind)) is None or not (done := _done_words(table, kind, column)):
            continue
        texts, own = table.plain_texts(column), table.plain_texts(table.columns["id"])
        is_done = [text in done for text in texts]
        if is_long:
            steps = table.plain_texts(table.columns.get("step")) if kind != "order_status" else [""] * len(own)
            units = list(zip(own, steps, strict=True))
            over = {unit for unit, flag in zip(units, is_done, strict=True) if flag}
            if kind == "order_status" or "step" in table.columns:  # a row that says nothing goes with its like
                silent = [kind == "order_status" or not text for text in texts]
                is_done = [d or (s and unit in over) for d, s, unit in zip(is_done, silent, units, strict=True)]
        if all(is_done) and not may_empty:
            if column.standing == NAMED:
                raise InputError(f"{table.sheet.place}: by {column}, every order is done; there is nothing to schedule")
            table.discard(column, "by it every order is done, which would leave nothing to schedule")
            continue
        _leave_out(table, column, done, is_done, own)
    return set(ids) - set(table.plain_texts(table.columns["id"]))


def _leave_out(table: Table, column: Column, done: set[str], is_done: list[bool], ids: list[str]) -> None:
    left = {job for job, flag in zip(ids, is_done, strict=True) if not flag}
    orders = list(dict.fromkeys(job for job in ids if job not in left))
    steps = [row.number for row, job, flag in zip(table.rows, ids, is_done, strict=True) if flag and job in left]
    what = [f"order {some([shown(job) for job in orders])}"] * bool(orders)
    what += [f"the step in row {some(steps)}, but not the rest of its order"] * bool(steps)
    remedy = f"To keep such rows, list {toml_text(column.header)} under `ignore` in [columns]"
    if steps and "" in table.cells(column) and "order_status" not in table.columns and column.standing != NAMED:
        remedy += f". If it speaks for the whole order, {table.advice('order_status', column)}"
    table.note(
        f"left out as done, by the status {some([shown(text) for text in sorted(done)])} in {column}: "
        f"{'; and '.join(what)}. {remedy}."
    )
    if steps:
        _hand_on(table, is_done, ids)
    table.keep(row for row, flag in zip(table.rows, is_done, strict=True) if not flag)


def _hand_on(table: Table, is_done: list[bool], ids: list[str]) -> None:
    """What only a done step's row says about its order, such as the due date, holds for the open steps."""
    open_rows: dict[str, list[int]] = defaultdict(list)
    for index, job in enumerate(ids):
        open_rows[job] += [] if is_done[index] else [index]
    for kind, column in table.columns.items():
        if kind_of(kind).of != ORDER or kind in _KINDS:
            continue
        cells, given = table.cells(column), dict[str, set[Cell]]()
        for job, cell, flag in zip(ids, cells, is_done, strict=True):
            if flag and not says_nothing(cell):
                given.setdefault(job, set()).add(cell)
        for job, own in given.items():
            if open_rows[job] and all(says_nothing(cells[index]) for index in open_rows[job]):
                row = table.rows[open_rows[job][0]].cells
                row += [""] * (column.position + 1 - len(row))
                row[column.position] = min(own, key=table.text)
    if lags := table.columns.get("lag"):
        rows = zip(table.rows, ids, is_done, table.plain_texts(lags), strict=True)
        if waiting := [row.number for row, job, flag, lag in rows if flag and open_rows[job] and lag.strip("0.,:-")]:
            table.note(f"the lag after the done step in row {some(waiting)} counts as over. If not, give a `release`.")


def _done_words(table: Table, kind: str, column: Column) -> set[str]:
    """Those of the column's texts that mean done."""
    texts, own = table.distinct(column), {fold(word) or word for word in column.done}
    if kind == "done" and not own:
        if odd := sorted(text for text in texts if fold(text) not in words("yes") | words("no") | words("done")):
            table.discard(column, f"{shown(odd[0])} is neither yes nor no")
            return set()
        return {text for text in texts if fold(text) not in words("no")}
    done = {text for text in texts if (fold(text) or text) in own or _is_done(text)}
    if unsure := sorted(text for text in texts - done if not own and not _is_open(text)):
        line = f"{kind} = {{ header = {toml_text(column.header)}, done = [{toml_text(unsure[0][:300])}] }}"
        table.note(
            f"rows with the status {some([shown(text) for text in unsure])} in {column} are scheduled in full. "
            f"To leave some out, put a line such as `{line}` in [columns]."
        )
    return done


def _is_done(text: str) -> bool:
    """`90 - Closed` and `REL CNF` are, but `not done` is not."""
    return _without_code(text) in words("done") or any(fold(code) in words("done_codes") for code in text[:200].split())


def _is_open(text: str) -> bool:
    return _without_code(text) in words("open") or any(fold(code) in words("open_codes") for code in text[:200].split())


def _without_code(text: str) -> str:
    return fold(re.sub(r"^\d+\W+|\W+\d+\)?$", "", text[:200]))

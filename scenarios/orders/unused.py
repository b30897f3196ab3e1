"""Refuses the unused columns that could change the plan, each with the line that would use it."""

import re
from collections.abc import Sequence
from datetime import date

from ...model.errors import unknown
from ..tables.column import Column
from ..tables.declarations import Line
from ..tables.measures import measure_of
from ..tables.names import Names
from ..tables.statuses import is_done, is_held, is_open
from ..tables.table import Table
from ..tables.values import is_amount, is_zero
from ..tables.words import has_word, is_word, key
from .columns import has_one_time
from .fields import Fields, has_family_setups
from .hints import hints_at, is_named_like, is_neutral, may_be_a_stage, names_another_time
from .kinds import columns_of, general

_MOST_CHECKED = 200  # columns
_STAGE_COLUMN = re.compile(r"(?:t|lag|setup)_(.+)", re.IGNORECASE | re.DOTALL)


def doubt_unused(tables: Sequence[Fields]) -> None:
    """The first of the `tables` has the orders, and the last one the times."""
    checks = (_times, _rival, _due_date, _release, _status, _places, _units, _links, _family, _factor)
    for fields in tables:
        for column in [each for each in fields.table.spare if values_that_count(each, tables[0])][:_MOST_CHECKED]:
            if any(check(fields, column, tables) for check in (checks if column.values else [_times])):
                fields.table.accounted_for.add(column)


def values_that_count(column: Column, orders: Fields) -> set[str]:
    """Routings and joined tables are kept for further orders, so all of their rows count."""
    return column.values if column.sheet is orders.table.sheet else column.every_value


def _ask(fields: Fields, column: Column, text: str, kind: str) -> bool:
    """Record that the column may give this kind."""
    fields.table.ask(column, text, Line(kind, column.header))
    return True


def _refuse(fields: Fields, column: Column, text: str) -> bool:
    fields.table.doubt(column, text, ignorable=True)
    return True


def _rival(fields: Fields, column: Column, _: Sequence[Fields]) -> bool:
    table = fields.table
    kind = table.rival_of(column)
    if kind is None or (table.vocabulary.flag(kind, "label") and not table.is_declared(kind, column)):
        return False
    if kind == "family" and not has_family_setups(fields.shop):
        return False
    if general(kind) in ("time", "setup", "lag") and column.fits(is_zero):
        return False
    table.doubt_rival(kind, column)
    return True


def _is_the_time_planned_at_first(table: Table, column: Column) -> bool:
    """Whether this is a step's whole time, beside a declared column of the time that is left."""
    is_time = column in table.claims and table.claims[column].kind == "time"
    return is_time and any(has_word(used.header, "open_amounts") for used in table.all("time"))


def _times(fields: Fields, column: Column, tables: Sequence[Fields]) -> bool:
    """Work, setups and waits must not be dropped."""
    table = fields.table
    values = values_that_count(column, tables[0])
    amounts = [text for text in values if is_amount(text)]
    if 2 * len(amounts) <= len(values) or all(map(is_zero, amounts)):
        return False
    if not (_is_called_a_time(fields, column) or _stands_among_stages(fields, column)):
        return False
    if has_word(column.header, "open_amounts") and has_one_time(table):
        is_whole = any(column.texts == each.texts for each in table.all("time"))
        return not is_whole and _ask(fields, column, "may give the time that is left", "time")
    if _is_the_time_planned_at_first(table, column):
        return False
    if has_word(column.header, "limits"):
        return _refuse(
            fields, column, "holds a limit, which a table cannot give; a scenario's `jobs` can have a max_lag"
        )
    if fields is not tables[-1]:
        return _refuse(fields, column, "holds times, but those come from the routings; move it there")
    kind = next((kind for kind in ("setup", "lag") if has_word(column.header, f"columns.{kind}")), "time")
    if has_one_time(table):
        return _further_time(fields, column, kind)
    claim = table.claims.get(column)
    if claim and claim.kind in table:
        return _further_time(fields, column, claim.kind)
    stages = [stage.name for stage in fields.shop.stages]
    if staged := _STAGE_COLUMN.fullmatch(column.header):
        return _refuse(fields, column, f"holds times of an {unknown('stage', staged[1], stages)}".rstrip("."))
    if kind == "time":
        return _refuse(fields, column, "holds times, but the shop has no such stage; add one to the scenario")
    return _ask(fields, column, f"names no stage, and may be the {kind} at {stages[0]}", f"{kind}_{stages[0]}")


def _is_called_a_time(fields: Fields, column: Column) -> bool:
    header = column.header
    claim = fields.table.claims.get(column)
    if claim and general(claim.kind) not in ("time", "setup", "lag"):
        return False
    has_time_word = has_word(header, "time_words")
    if has_word(header, "money", "remarks") or column.holds_identifiers or len(header) == 1:
        return False
    if has_word(header, "figures", "amounts") and not has_time_word and not column.measure.per:
        return False
    if not (claim or column.measure.unit or _STAGE_COLUMN.match(header) or has_time_word):
        return False
    if names_another_time(header):  # a lead time or a labour time matters only where it is all that a step has
        return any(not is_zero(column.texts[index]) for index in fields.skipped) and not has_word(header, "totals")
    return True


def _stands_among_stages(fields: Fields, column: Column) -> bool:
    """Whether it follows the times of a stage, or comes before those that have only their stages' names on top."""
    table = fields.table
    timed = table.all(*(kind for kind in table.used if kind.startswith("t_")))
    if not timed or column in table.claims or not may_be_a_stage(column.header):
        return False
    place = table.columns.index(column)
    are_bare = not any(has_word(other.header, "time_words") for other in timed)
    return any(other in timed for other in table.columns[max(0, place - 1) : place + 1 + are_bare])


def _further_time(fields: Fields, column: Column, kind: str) -> bool:
    table = fields.table
    claim = table.claims.get(column)
    if kind in table and any(
        key(each.header) == key(column.header) for each in table.inputs.get(table[kind], [table[kind]])
    ):
        return _refuse(fields, column, "has the header of another column; name the stage in each, as in `Saw setup`")
    is_usual = claim is not None and claim.kind == kind and general(kind) != "time"
    if kind == "time" and "time_per_unit" in table and column.measure.per:
        kind = "time_per_unit"
    if kind not in table:
        lines = [Line(kind, column.header)]
    elif kind == "time" and "time_per_unit" not in table and bool(column.measure.per) != bool(table[kind].measure.per):
        fixed, each = sorted([column, table[kind]], key=lambda each: bool(each.measure.per))
        lines = [table.declaring("time", fixed), table.declaring("time_per_unit", each)]
        is_usual = fixed.measure.per is not None
    else:
        lines = [Line(kind, {"formula": f"{table.term(kind)} + [{column.header}]"})]
    together = " and ".join(f"`{line}`" for line in lines)
    text = f"holds times that are not used. To add them, put {together} in {table.doubts.declared_in}"
    table.doubt(column, text, *(lines if is_usual else lines[-1:]), ignorable=True, is_usual=is_usual)
    return True


def _due_date(fields: Fields, column: Column, tables: Sequence[Fields]) -> bool:
    """Without due dates nothing is ever late, so a column that may give them must be settled."""
    if any("due" in each.table for each in tables) or fields is not tables[0]:
        return False
    has_dates = fields.moments.has_dates(column)
    is_named_so = is_named_like(column.header, "due") or column.header == "d"
    if is_named_so and not has_dates and has_word(column.header, "figures"):
        return _refuse(fields, column, "may say when orders are due, but not as dates; add a column of those")
    if (has_dates and hints_at(column, "due")) or (is_named_so and column.fits(is_amount)):
        return _ask(fields, column, "may give the due dates", "due")
    is_other = has_word(column.header, "other_dates", "hints.release", "hints.done", "columns.start", "remarks")
    if has_dates and not is_other and _reaches_beyond_the_start(fields, column):
        return _ask(fields, column, "may give the due dates", "due")
    return False


def _release(fields: Fields, column: Column, tables: Sequence[Fields]) -> bool:
    if "release" in fields.table or fields is not tables[0] or not hints_at(column, "release"):
        return False
    if fields.moments.has_dates(column):
        matters = _reaches_beyond_the_start(fields, column)
    else:
        matters = (
            is_named_like(column.header, "release") and column.fits(is_amount) and bool(column.values - {"0", "1"})
        )
    return matters and _ask(fields, column, "may say when work can begin", "release")


def _reaches_beyond_the_start(fields: Fields, column: Column, days: int = 0) -> bool:
    start = fields.shop.start.date() if fields.shop.start else date.max
    return any(day.toordinal() >= start.toordinal() + days for day in fields.moments.days_in(column))


def _status(fields: Fields, column: Column, tables: Sequence[Fields]) -> bool:
    claim = fields.table.claims.get(column)
    if claim and claim.kind in ("status", "order_status") and fields is not tables[0]:
        return not column.fits(is_open) and _refuse(fields, column, "may say that a step is out of use; delete its row")
    is_remark = has_word(column.header, "remarks", "customers") and not has_word(column.header, "columns.status")
    if fields is not tables[0] or is_remark or has_word(column.header, "other_statuses"):
        return False
    if any(is_done(text) or is_held(text) for text in column.values):
        line = Line("status", [each.header for each in (*fields.table.all("status"), column)])
        fields.table.ask(column, "may give a status", line)
        return True
    if not has_word(column.header, "hints.done", "held") or has_word(column.header, "plans", "amounts"):
        return False
    is_flag = column.fits(lambda text: is_word(text, "yes", "no")) and any(is_word(t, "yes") for t in column.values)
    is_past = fields.moments.has_dates(column) and not _reaches_beyond_the_start(fields, column, days=1)
    return (is_flag or is_past) and _ask(fields, column, "may mark the rows to leave out", "done")


def _places(fields: Fields, column: Column, _: Sequence[Fields]) -> bool:
    table = fields.table
    if column.fits(is_amount) or has_word(column.header, "remarks", "whereabouts"):
        return False
    if column.fits(Names(fields.shop._pools).are_all_in):
        if not column.fits(Names(fields.shop._pools).find):
            return _refuse(fields, column, "lists pools. If a step needs all of them, give it the header `needs`")
        if has_one_time(table):
            return _ask(fields, column, "may name the pools that a step needs", "needs")
        return _refuse(fields, column, "names pools, but not the step that needs them; that takes a row per operation")
    machines = Names(
        machine.name for stage in fields.shop.stages if len(stage.machines) > 1 for machine in stage.machines
    )
    if column.fits(machines.are_all_in) and not any(
        column.texts == used.texts for used in table.all("machine", "stage")
    ):
        line = Line("machine", [each.header for each in (*table.all("machine"), column)])
        table.doubt(column, f"names machines. If work can run on them, {table.advice(line)}", line, ignorable=True)
        return True
    return False


def _units(fields: Fields, column: Column, tables: Sequence[Fields]) -> bool:
    table = fields.table
    timed = columns_of(table, "time", "setup", "lag")
    is_wanted = "unit" not in table and not all(each.measure.unit or each.units for each in timed)
    if is_wanted and column.fits(lambda text: len(text) > 1 or text == "h") and column.fits(measure_of):
        return _ask(fields, column, "may give the unit of each row's times", "unit")
    return False


def _links(fields: Fields, column: Column, tables: Sequence[Fields]) -> bool:
    table = fields.table
    if fields is not tables[0] or "id" not in table or column in table.claimants("id"):
        return False
    if column.fits(is_amount) and not (hints_at(column, "after") or hints_at(column, "parent")):
        return False
    names_others = any(text != own for text, own in zip(column.texts, table["id"].texts, strict=True) if text)
    if names_others and column not in table.claims and column.fits(Names(table["id"].values).are_all_in):
        if hints_at(column, "parent"):
            return _ask(fields, column, "may name the order that waits for this one", "parent")
        return _ask(fields, column, "may name the orders to wait for (`parent` is the reverse)", "after")
    return False


def _family(fields: Fields, column: Column, tables: Sequence[Fields]) -> bool:
    if not has_family_setups(fields.shop) or any("family" in each.table for each in tables):
        return False
    is_figure = has_word(column.header, "money", "amounts", "customers", "remarks")
    is_grouping = (hints_at(column, "family") and not is_figure) or (is_neutral(column) and not column.fits(is_amount))
    if is_grouping and _groups_orders(fields, column):
        return _ask(fields, column, "may give the families on which setups depend", "family")
    return False


def _groups_orders(fields: Fields, column: Column) -> bool:
    owners = fields.table.get("id") or fields.table["product"]
    pairs = {pair for pair in zip(column.texts, owners.texts, strict=True) if pair[0]}
    return len(pairs) > len(column.values)


def _factor(fields: Fields, column: Column, tables: Sequence[Fields]) -> bool:
    if has_word(column.header, "factors") and not column.fits(lambda text: text.rstrip("% ") in ("1", "100")):
        return _refuse(fields, column, "may change how long work takes. To count it, give the time by a formula")
    return False


def doubt_products_as_families(orders: Fields, tables: Sequence[Fields]) -> None:
    """Without a family each order is its own, though orders for one product would hardly need a major setup."""
    table = orders.table
    if not has_family_setups(orders.shop) or any("family" in each.table for each in tables):
        return
    product = table.get("product")
    if product is None or product is table["id"] or not _groups_orders(orders, product):
        table.note("no column gives a family, so each order is its own.")
        return
    same, own = Line("family", product.header), Line("family", table["id"].header)
    advice = f"If those share a family, {table.advice(same)}; if each order is its own, `{own}`"
    table.doubt(product, f"has several orders for one product, and no column gives a family. {advice}", same, own)

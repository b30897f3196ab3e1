"""Settles a table's shape, and which column gives what in that shape.

A *wide* table has a row per order and a column of times per stage. A *long* one has a row per operation. Routings
have either shape, with products in place of orders.
"""

from collections.abc import Sequence

from ...model import SetupMatrix, Shop, Stage
from ..tables.column import Column, Fit
from ..tables.declarations import Line
from ..tables.formula_columns import add_formula_columns
from ..tables.measures import measure_of
from ..tables.names import Names
from ..tables.statuses import is_status
from ..tables.table import Table
from ..tables.values import is_amount
from ..tables.words import has_word
from .ids import settle_ids, take_nameless_ids
from .kinds import OF_AN_ORDER, SECTIONS, columns_of, general
from .needs import keep_needs_that_matter
from .status import is_done_mark

_DURATIONS = ("time", "time_per_unit", "setup", "lag")
_NOT_OF_A_PRODUCT = ("id", "quantity", "release", "status", "order_status", "done")
_NOT_OF_ROUTINGS = ("due", "weight", "parent")


def has_own_times(orders: Table, shop: Shop) -> bool:
    """Whether the orders do without routings. With a product to find theirs by, they must have steps of their own."""
    kinds = _kinds(orders)
    if is_long(orders, shop) and kinds & {"time", "time_per_unit"} and kinds & {"stage", "step"}:
        return True
    return not _stages_without_times(_kinds(orders, by_stage=True), shop) and (
        "product" not in kinds or orders.options.earlier is not None
    )


def is_long(table: Table, shop: Shop) -> bool:
    kinds = _kinds(table)
    by_stage = _kinds(table, by_stage=True)
    has_time = bool(kinds & {"time", "time_per_unit"})
    has_place = bool(kinds & {"stage", "machine"})
    if not any(kind.startswith("t_") for kind in by_stage):
        return has_time or has_place or "step" in kinds
    if _stages_without_times(by_stage, shop):
        return has_time and has_place
    is_generally_named = not any(kind.startswith("t_") for kind in kinds)  # as `Run time` is, beside a stage `run`
    return is_generally_named and bool(kinds & {"stage", "step"})


def settle_orders(orders: Table, shop: Shop) -> None:
    """For a table with its own times."""
    is_by_stage = not is_long(orders, shop)
    _name(orders, shop, by_stage=is_by_stage)
    take_nameless_ids(orders)
    _settle_shape(orders, shop, "id", is_by_stage)
    _settle_family(orders, shop)
    if "quantity" not in orders:
        orders.take("base_quantity")


def settle_routed(orders: Table, routings: Table, shop: Shop) -> str:
    """For orders with routings. Returns the kind of column that leads from an order to its routing."""
    is_by_stage = not is_long(routings, shop)
    _name(routings, shop, by_stage=is_by_stage)
    products = Names(routings["product"].values if "product" in routings else ())
    _name(orders, shop, by_stage=True, product=products.find if "product" in routings else bool)
    orders.keep_kinds(kind for kind in orders.used if kind in OF_AN_ORDER or general(kind) == "machine")
    take_nameless_ids(orders)
    settle_ids(orders, has_steps=False)
    link = "id" if _are_routings_by_order(orders, routings) else "product"
    if link not in orders:
        orders.take(link, *[column for column in orders.unused if column.fits(products.find)][:1])
    elif link not in routings:
        ordered = orders[link].values
        routings.take(link, *[column for column in routings.unused if ordered and ordered <= column.values][:1])
    if "id" not in orders and "product" in orders and not _possible_ids(orders):
        orders.take("id", orders["product"])
    for kind in dict.fromkeys(["id", link]):
        if kind not in orders:
            orders.lack(kind, _possible_ids(orders) if kind == "id" else [])

    idle = (*_NOT_OF_ROUTINGS, *(["product"] if link == "id" else _NOT_OF_A_PRODUCT))
    routings.keep_kinds(kind for kind in routings.used if kind not in idle)
    _settle_shape(routings, shop, link, is_by_stage)
    for table, other in ((orders, routings), (routings, orders)):
        if "family" not in other:
            _settle_family(table, shop)
    return link


def has_steps(table: Table) -> bool:
    """Whether an order or a product can have several rows."""
    return has_one_time(table) and any(kind in table for kind in ("step", "stage", "machine"))


def has_one_time(table: Table) -> bool:
    """Whether a settled table is long."""
    return "time" in table or "time_per_unit" in table


def time_kinds(table: Table, stage: Stage) -> list[str]:
    """The kinds of a wide table's columns with the times of this stage or of its machines."""
    return [kind for kind in _time_kinds(stage) if kind in table]


def matrix_families(shop: Shop) -> set[str]:
    """The families that the shop's setup matrices know."""
    setups = {id(setup): setup for stage in shop.stages for setup in map(stage._setup_of, stage.machines)}
    matrices = [setup for setup in setups.values() if isinstance(setup, SetupMatrix)]
    return {name for each in matrices for row in (each.matrix, each.initial, *each.matrix.values()) for name in row}


def _time_kinds(stage: Stage) -> list[str]:
    return list(dict.fromkeys(f"t_{name}" for name in (stage.name, *(machine.name for machine in stage.machines))))


def _stages_without_times(kinds: set[str], shop: Shop) -> list[Stage]:
    return [stage for stage in shop.stages if kinds.isdisjoint(_time_kinds(stage))]


def _kinds(table: Table, *, by_stage: bool = False) -> set[str]:
    headers = [column.header for column in table.columns]
    kinds = table.vocabulary.kinds_in(headers)
    if by_stage:
        free = [header for header in headers if not table.vocabulary.declared_kinds(header)]
        kinds |= {found.kind for header in free if (found := table.vocabulary.stage_meaning(header))}
    return kinds


def _name(table: Table, shop: Shop, *, by_stage: bool, product: Fit = bool) -> None:
    places = Names([*shop._named, *shop._pools])
    fits: dict[str, Fit] = {
        "product": product,
        "quantity": lambda text: text[:1].isdigit(),
        "status": is_status,
        "stage": places.are_all_in,
        "machine": places.are_all_in,
        "unit": lambda text: text.lower() != "m" and measure_of(text),  # m may well be metres
    }
    table.name_columns(fits, by_stage=by_stage)
    _pair_units(table)
    add_formula_columns(table, shop)
    marks = [
        column for column in table.all("done") if not table.may_differ("done", column) or column.fits(is_done_mark)
    ]
    table.take("done", *marks)
    keep_needs_that_matter(table, shop)
    if "time_per_unit" in table and table.get("time") is table["time_per_unit"]:
        table.take("time")


def _pair_units(table: Table) -> None:
    """Where several times each have a column of units at their right, that is theirs alone."""
    claimed = {column for column, claim in table.claims.items() if general(claim.kind) in _DURATIONS}
    timed = claimed.union(columns_of(table, *_DURATIONS))
    free = {*table.unused, *table.all("unit")}
    pairs = [
        (column, right)
        for column, right in zip(table.columns, table.columns[1:], strict=False)
        if column in timed and right in free and right.fits(measure_of)
    ]
    if len(pairs) > 1:
        for column, units in pairs:
            column.units = units
            table.accounted_for.add(units)
        table.take("unit", *(column for column in table.all("unit") if column not in table.accounted_for))


def _settle_shape(table: Table, shop: Shop, owner: str, is_by_stage: bool) -> None:
    """`owner` is the kind of column that says whose operations a row has."""
    if is_by_stage:
        _settle_wide(table, shop)
    else:
        _settle_long(table, shop)
    if owner == "id":
        settle_ids(table, has_steps=has_steps(table))
    if owner not in table:
        candidates = (_possible_ids(table) or table.all("product")) if owner == "id" else []
        is_routed = owner == "id" and "product" in table
        table.lack(owner, candidates, hint=". If these are routings, give them with --products" * is_routed)
    elif "step" in table:
        _settle_step(table, table[owner])


def _settle_wide(table: Table, shop: Shop) -> None:
    idle = {"step", "stage", "time", "time_per_unit", "setup", "lag", "needs"}
    if len(shop.stages) == 1:  # then it goes without saying which stage is meant
        idle.remove("needs")
        for kind in ("setup", "lag"):
            if kind in table and (own := f"{kind}_{shop.stages[0].name}") not in table:
                table.take(own, table[kind])
    table.keep_kinds(kind for kind in table.used if kind not in idle)
    lacking = _stages_without_times(set(table.used), shop)
    if len(lacking) == len(shop.stages) and "product" in table:
        table.lack("time", hint=f". If {table['product']} leads to routings, give their table with --products")
        return
    for stage in lacking:
        named = [column for column in table.unused if Names([stage.name]).nearest(column.header.lower(), 0.5)]
        table.lack(f"t_{stage.name}", [column for column in named if column.fits(is_amount)])


def _settle_long(table: Table, shop: Shop) -> None:
    table.keep_kinds(kind for kind in table.used if kind in SECTIONS)
    places = Names([*shop._named, *shop._pools])
    machine = table.get("machine")
    if not has_one_time(table) and machine and "stage" in table and holds_hours(machine):
        table.take("time", machine)  # beside a work centre, `Machine` is the machine's time
        table.take("machine")
    if "stage" not in table and "machine" not in table:
        candidates = [*table.unused, *table.all("step")]
        table.take("stage", *[c for c in candidates if c.fits(places.are_all_in) and not c.fits(is_amount)][:1])
        if "stage" not in table and len(shop.stages) > 1:
            table.lack("stage", hint="; a column 'machine' will do too")
    if not has_one_time(table):
        candidates = [column for column in table.unused if _may_be_the_time(column)]
        if len(candidates) == 1 and candidates[0].measure.unit and not has_word(candidates[0].header, "other_times"):
            table.take("time", *candidates)  # its unit says that it is a time, and there is no other
        else:
            table.lack("time", candidates, *_spans(table))


def holds_hours(column: Column) -> bool:
    """Unlike the numbers of machines, some of them are not whole."""
    return column.fits(is_amount) and not column.fits(str.isdigit)


def _may_be_the_time(column: Column) -> bool:
    is_called_so = column.measure.unit or has_word(column.header, "time_words")
    is_other = has_word(column.header, "figures", "money", "moments", "columns.setup", "columns.lag")
    return bool(is_called_so) and not is_other and column.fits(is_amount)


def _spans(table: Table) -> Sequence[Line]:
    """The formula for a table that has a start and an end in place of a time."""
    moments = [c for c in table.columns if not has_word(c.header, "amounts") and c.fits(lambda text: text[0].isdigit())]
    starts = [column for column in moments if has_word(column.header, "columns.start")]
    ends = [column for column in moments if has_word(column.header, "columns.end")]
    return [Line("time", {"formula": f"[{ends[0].header}] - [{starts[0].header}]"})] if starts and ends else []


def _settle_step(table: Table, owners: Column) -> None:
    """Of several columns, steps are one that tells an order's rows apart, and numbers rather than words."""
    if table.is_declared("step", table["step"]):
        return
    orders = len(set(owners.texts))

    def tells_apart(column: Column) -> bool:
        return orders == len(table) or len(set(zip(owners.texts, column.texts, strict=True))) > orders

    claimants = [column for column in table.claimants("step") if column.values]
    candidates = [column for column in claimants if tells_apart(column)]
    candidates = candidates or [column for column in claimants if not table.may_differ("step", column)]
    table.take("step", *sorted(candidates, key=lambda column: not column.fits(is_amount))[:1])
    numbered = [column for column in candidates if column.fits(str.isdecimal) and "" not in column.texts]
    for column in numbered[1:]:
        rows = list(zip(owners.texts, map(float, numbered[0].texts), map(float, column.texts), strict=True))
        is_coded = len(column.values) > 2 * len(numbered[0].values) or has_word(column.header, "identifiers")
        if not is_coded and sorted(rows) != sorted(rows, key=lambda row: (row[0], row[2], row[1])):
            table.doubt_rival("step", column)


def _possible_ids(table: Table) -> list[Column]:
    """The first column, if it is always filled and its header says nothing against it."""
    first = table.columns[0]
    is_free = first in table.unused and not has_word(first.header, "remarks", "figures", "money", "amounts")
    return [first] if is_free and "" not in first.cells else []


def _are_routings_by_order(orders: Table, routings: Table) -> bool:
    if "id" not in orders or "id" not in routings or orders["id"] is orders.get("product"):
        return False
    shared = routings["id"].values & orders["id"].values
    if "product" in orders and "product" in routings:  # else the routings' ids may just number their rows
        return len(routings["id"].values) < len(routings) and 2 * len(shared) > len(orders)
    return bool(shared)


def _settle_family(table: Table, shop: Shop) -> None:
    """A setup matrix needs families, and tells which column has them."""
    names = matrix_families(shop)
    known = Names(names)
    family = table.get("family")
    if not names or (family and (table.is_declared("family", family) or any(map(known.find, family.values)))):
        return
    if "id" in table and table["id"].fits(known.find):
        table.take("family")
    elif fitting := [column for column in [*table.all("product"), *table.unused] if column.fits(known.find)]:
        table.take("family", fitting[0])
        table.accounted_for.update([family] if family else [])

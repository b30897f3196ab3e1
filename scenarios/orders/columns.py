"""Settles a table's shape, and which column gives what in that shape.

A *wide* table has a row per order and a column of times per stage. A *long* one has a row per operation. Routings
have either shape, with products in place of orders.
"""

import re
from collections.abc import Iterable, Iterator

from ...model import Shop, Stage
from ...model.errors import unknown
from ..options import shown
from ..tables.headers import CERTAIN, LIKELY, NAMED, Column, has_word
from ..tables.measures import measure_of
from ..tables.names import Names
from ..tables.table import Fit, Table
from ..tables.values import is_amount
from ..tables.words import fold, key, words
from .cells import matrix_families
from .kinds import KINDS, ORDER, STEP, kind_of

_STAGE_COLUMN = re.compile(r"(t|lag)[\s_-]+(.+)", re.IGNORECASE | re.DOTALL)
_OF_THE_ORDER_ALONE = ("due", "release", "weight", "after", "parent")
_OF_THE_ORDER_OR_ITS_STEPS = ("quantity", "status", "order_status", "done")
_MOST_CHECKED = 200  # headers that may be misspelt


def settle_orders(orders: Table, shop: Shop) -> bool:
    """For a table with its own times. Returns whether it is long."""
    _name(orders, shop)
    _take_nameless_ids(orders)
    is_long = _settle_steps(orders, shop, "id")
    _settle_family(orders, shop)
    orders.set_aside("product")
    if "quantity" not in orders.columns:
        orders.set_aside("base_quantity")
    return is_long


def has_own_times(orders: Table, shop: Shop) -> bool:
    """Whether the orders can do without routings, and have no product to find theirs by."""
    _name(orders, shop)
    is_wide = not _stages_without_times(orders, shop) and "product" not in orders.columns
    return is_wide or {"time", "stage"} <= orders.columns.keys() or {"time", "step"} <= orders.columns.keys()


def settle_routed(orders: Table, routings: Table, shop: Shop) -> tuple[str, bool]:
    """Returns the kind of column that leads from an order to its routing, and whether the routings are long."""
    _name(routings, shop)
    products = Names(routings.distinct(routings.columns["product"]) if "product" in routings.columns else ())
    _name(orders, shop, product=products.find)
    _take_nameless_ids(orders)
    link = "id" if _are_routings_by_order(orders, routings) else "product"
    if link not in orders.columns and (spare := orders.spare(products.find)):
        _take_by_values(orders, link, spare[0], "the products of the routings")
    elif link not in routings.columns and link in orders.columns:
        ordered = orders.distinct(orders.columns[link])
        if spare := [column for column in routings.spare(bool) if ordered and ordered <= routings.distinct(column)]:
            _take_by_values(routings, link, spare[0], "the products of the orders")
    if "id" not in orders.columns and "product" in orders.columns and not _possible_ids(orders):
        orders.columns["id"] = orders.columns["product"]
        orders.note("no column gives the orders' ids, so each is called by its product.", minor=True)
    lacking = [_lacking_key(orders, kind) for kind in dict.fromkeys(["id", link]) if kind not in orders.columns]
    orders.refuse_header([*lacking, *_misspellings(orders, shop)])
    _keep(orders, (kind for kind in orders.columns if kind_of(kind).of == ORDER or kind.startswith("machine")))
    for kind in orders.columns:
        if kind in ("id", link) or kind.startswith("machine"):
            orders.insist(kind, kind in ("id", link))
    idle = (*_OF_THE_ORDER_ALONE, *(["product"] if link == "id" else ["id", *_OF_THE_ORDER_OR_ITS_STEPS]))
    _keep(routings, (kind for kind in routings.columns if kind not in idle))
    is_long = _settle_steps(routings, shop, link)
    if "family" not in routings.columns:
        _settle_family(orders, shop)
    if "family" not in orders.columns:
        _settle_family(routings, shop)
    return link, is_long


def time_columns(table: Table, stage: Stage) -> dict[str, str]:
    """The kinds of a wide table's columns with this stage's times, by the stage or the machine that each is for."""
    places = [stage.name, *(machine.name for machine in stage.machines)]
    return {place: f"t_{place}" for place in places if f"t_{place}" in table.columns}


def _name(table: Table, shop: Shop, **fits: Fit) -> None:
    is_place = place_test(shop)
    usual: dict[str, Fit] = {"step": is_amount, "quantity": is_amount, "unit": measure_of}
    table.name_columns({**usual, "stage": is_place, "machine": is_place, **fits})
    _pair_units(table)
    if "time" not in table.columns and "time_per_unit" in table.columns:
        column = table.columns.pop("time_per_unit")
        table.columns["time"] = column._replace(measure=column.measure._replace(per=column.measure.per or 1))
    elif "time_per_unit" in table.columns and table.columns["time"].position == table.columns["time_per_unit"].position:
        del table.columns["time"]


def _pair_units(table: Table) -> None:
    """Where several times each have a column of units at their right, that is theirs alone."""
    candidates = [column for column, kind in table.unused if kind in (None, "unit")]
    candidates += filter(None, [table.columns.get("unit")])
    timed = {c.position for k, c in table.columns.items() if kind_of(k).of == STEP and table.vocabulary.is_timed(k)}
    pairs = {c.position - 1: c for c in candidates if c.position - 1 in timed and table.fits(c, measure_of)}
    if len(pairs) > 1:
        if table.columns.get("unit") in pairs.values():
            table.set_aside("unit")
        table.unit_columns = pairs
        table.unused = [each for each in table.unused if each.column not in pairs.values()]


def place_test(shop: Shop) -> Fit:
    names = Names([*shop._named, *shop._pools])
    return lambda text: all(map(names.find, names.split(text)))


def _keep(table: Table, kinds: Iterable[str]) -> None:
    for kind in table.columns.keys() - set(kinds):
        table.set_aside(kind)


def _take_by_values(table: Table, kind: str, column: Column, what: str) -> None:
    table.take(kind, column._replace(standing=LIKELY, strict=True))
    table.note(f"{column} was taken for {KINDS[kind].meaning}, as it holds {what}. [columns] can name another.")


def _take_nameless_ids(table: Table) -> None:
    first = min((column for column, _ in table.unused), default=None)
    is_first = first and all(first.position < column.position for column in table.columns.values())
    if "id" not in table.columns and first and is_first and first.header in ("", "Unnamed: 0", "#"):
        table.take("id", first)


def _possible_ids(table: Table) -> list[Column]:
    return [column for column in table.spare(bool) if len(table.distinct(column)) == len(table.rows) > 1]


def is_named_by_product(table: Table) -> bool:
    """Whether one column gives both the id and the product, as in a list of demands."""
    ids, products = table.columns.get("id"), table.columns.get("product")
    return ids is not None and products is not None and ids.position == products.position


def _are_routings_by_order(orders: Table, routings: Table) -> bool:
    if "id" not in orders.columns or "id" not in routings.columns or is_named_by_product(orders):
        return False
    ids = routings.distinct(routings.columns["id"])
    shared = ids & orders.distinct(orders.columns["id"])
    if "product" in orders.columns and "product" in routings.columns:
        return len(ids) < len(routings.rows) and 2 * len(shared) > len(orders.rows)  # else it may number the rows
    return bool(shared)


def _settle_steps(table: Table, shop: Shop, owner: str) -> bool:
    """`owner` is the kind of column that says whose operations a row has."""
    is_long = _is_long(table, shop, owner)
    errors = list(_settle_long(table, shop, owner) if is_long else _settle_wide(table, shop))
    if owner not in table.columns:
        errors.insert(0, _lacking_key(table, owner))
    table.refuse_header([*errors, *_misspellings(table, shop)])
    table.insist(owner)
    if not any(kind_of(kind).read is KINDS["setup"].read for kind in table.columns):
        table.set_aside("setup_unit")
    return is_long


def _is_long(table: Table, shop: Shop, owner: str) -> bool:
    columns = table.columns
    standings = [column.standing for kind, column in columns.items() if kind.startswith("t_")]
    has_place = "stage" in columns or "machine" in columns
    if standings:
        is_wide = min(standings) <= CERTAIN and not _stages_without_times(table, shop)
        return has_place and "time" in columns and not is_wide
    has_repeats = owner in columns and len(table.distinct(columns[owner])) < len(table.rows)
    return has_place or "step" in columns or ("time" in columns and (has_repeats or len(shop.stages) > 1))


def _stages_without_times(table: Table, shop: Shop) -> list[Stage]:
    return [stage for stage in shop.stages if not time_columns(table, stage)]


def _settle_wide(table: Table, shop: Shop) -> Iterator[str]:
    for kind in ("step", "stage", "time", "time_per_unit", "machine", "setup", "lag"):
        column = table.columns.get(kind)
        found = column and table.vocabulary.as_of_a_stage(column.position, column.header)
        if found and found[0].startswith("t_") and found[0] not in table.columns:
            del table.columns[kind]
            table.take(*found)
    if len(shop.stages) == 1:  # then it goes without saying which stage is meant
        stage = shop.stages[0]
        for kind, own in (("time", "t"), ("setup", "setup"), ("lag", "lag")):
            is_free = not time_columns(table, stage) if kind == "time" else f"{own}_{stage.name}" not in table.columns
            if kind in table.columns and is_free:
                table.columns[f"{own}_{stage.name}"] = table.columns.pop(kind)
                table.insist(f"{own}_{stage.name}", kind == "time")
    idle = ("step", "stage", "time", "time_per_unit", "setup", "lag", *(["needs"] if len(shop.stages) > 1 else []))
    _keep(table, (kind for kind in table.columns if kind not in idle))
    table.insist("machine", False)
    for stage in shop.stages:
        kinds = time_columns(table, stage).values()
        for kind in kinds if not any(table.columns[kind].strict for kind in kinds) else ():
            table.insist(kind)
    lacking = _stages_without_times(table, shop)
    if len(lacking) == len(shop.stages) and "product" in table.columns:
        yield f"there are no times. If {table.columns['product']} leads to routings, give their table with --products"
    spare = table.spare(is_amount)
    for stage in lacking:
        candidates, spare = spare[:1], spare[1:]
        yield table.missing(f"t_{stage.name}", candidates) + ("" if candidates else "; add it, even if empty")


def _settle_long(table: Table, shop: Shop, owner: str) -> Iterator[str]:
    _keep(table, (kind for kind in table.columns if kind in KINDS))
    if owner == "id" and owner in table.columns:
        _prefer_shared_ids(table)
    if "time" not in table.columns and "time_per_unit" not in table.columns:
        _find_times(table)
    _settle_places(table, shop)
    if "stage" not in table.columns and "machine" not in table.columns and len(shop.stages) > 1:
        yield table.missing("machine", table.spare(lambda text: not is_amount(text))) + "; a stage will do too"
    if "time" not in table.columns and "time_per_unit" not in table.columns:
        candidates = sorted(table.spare(is_amount), key=lambda column: not has_word(column.header, "columns.time"))
        yield table.missing("time", candidates) + ("" if candidates else "; add it")
    table.insist("time")


def _find_times(table: Table) -> None:
    """Beside a work centre, `Machine` may hold the machine's hours. Or only one spare column has a unit of time."""
    machine = table.columns.get("machine")
    timed = [c for c in table.spare(is_amount) if c.measure.unit and not has_word(c.header, "other_times")]
    if machine and "stage" in table.columns and holds_hours(table, machine):
        _take_by_values(table, "time", table.columns.pop("machine"), "numbers")
    elif len(timed) == 1 and (timed[0], None) in table.unused:
        _take_by_values(table, "time", timed[0], "the only numbers with a unit of time")


def holds_hours(table: Table, column: Column) -> bool:
    """Unlike the numbers of machines, some of them are not whole."""
    return column.standing != NAMED and table.fits(column, is_amount) and not table.fits(column, str.isdigit)


def _prefer_shared_ids(table: Table) -> None:
    """In a long table, a column `ID` may well number the rows."""

    def merit(column: Column) -> tuple[object, ...]:
        is_row_id = "step" in table.columns and len(table.distinct(column)) == len(table.rows)
        name = key(column.header)
        return column.standing != NAMED, name != "job", is_row_id, column.standing, name == "id", column.rank

    best, *others = sorted([table.columns["id"], *(c for c, kind in table.unused if kind == "id")], key=merit)
    if others and merit(best) < merit(others[0]):
        table.take("id", best)


def _settle_places(table: Table, shop: Shop) -> None:
    """Headers such as `Line` and `Resource` have other meanings too, so the values decide."""
    is_place, columns = place_test(shop), table.columns
    given = [kind for kind in ("stage", "machine") if kind in columns]
    fitting = [k for k in given if columns[k].standing == NAMED or any(map(is_place, table.distinct(columns[k])))]
    if not fitting:
        steps = [columns["step"]] if "step" in columns and table.fits(columns["step"], is_place) else []
        if spare := [column for column in [*table.spare(is_place), *steps] if not table.fits(column, is_amount)]:
            _keep(table, columns.keys() - given)
            _take_by_values(table, "stage", spare[0], "the shop's stages or machines")
            return
        if len(shop.stages) == 1 and not any(columns[kind].strict for kind in given):
            _keep(table, columns.keys() - given)
            return
    for kind in set(given) - set(fitting) if fitting else ():
        if names := table.distinct(columns[kind]):
            table.discard(columns[kind], f"{shown(min(names))} is no stage or machine of the shop")
    if kinds := fitting or given:
        table.insist(min(kinds, key=lambda kind: table.columns[kind].standing))


def _settle_family(table: Table, shop: Shop) -> None:
    """A setup matrix needs families, and tells which column has them."""
    known = Names(names := matrix_families(shop))
    family, ids = table.columns.get("family"), table.columns.get("id")
    if not names or (family and (family.strict or table.fits(family, known.find))):
        return
    products = [table.columns["product"]] if "product" in table.columns else []
    if ids and table.fits(ids, known.find):
        table.set_aside("family")
    elif spare := [column for column in products if table.fits(column, known.find)] or table.spare(known.find):
        _take_by_values(table, "family", spare[0], "the families of the setup matrix")


def _lacking_key(table: Table, kind: str) -> str:
    if kind == "id" and "product" in table.columns and not table.spare(lambda text: not is_amount(text)):
        hint = table.hint(kind, [table.columns["product"]], "names the orders")
        is_routed = any(kind_of(each).of == STEP for each in table.columns)
        return table.missing(kind) + hint + (". If these are routings, give them with --products" if is_routed else "")
    candidates = [column for column in table.spare(bool) if "" not in table.cells(column)]
    return table.missing(kind, candidates) + ("" if candidates else "; add it")


def _misspellings(table: Table, shop: Shop) -> Iterator[str]:
    escape = "If it is not meant for Shopwright, list it under `ignore` in [columns]"
    for column in [column for column, kind in table.unused if kind is None][:_MOST_CHECKED]:
        if staged := _STAGE_COLUMN.fullmatch(column.header):
            yield f"{column}: {unknown('stage', staged[2], [stage.name for stage in shop.stages])} {escape}"
        elif table.fits(column, lambda text: fold(text) in words("yes") | words("no") and not text.isdigit()):
            continue  # such as `Released`
        elif (kind := table.vocabulary.near_miss(column.header, table.columns)) in (*_OF_THE_ORDER_ALONE, "family"):
            yield f"{column} looks like a misspelt {kind!r}; correct it. {escape}"
        elif kind == "step":
            yield f"{column} looks like a misspelt 'step'; correct it. {escape}"

"""Builds jobs from an order table, whose operations stand in it or in the routings of its products."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple

from ...model import InputError, Job, Operation, Shop
from ...model.errors import require_count
from ...model.limits import MAX_JOBS, MAX_OPERATION_MACHINE_PAIRS, MAX_OPERATIONS
from ..options import ReadOptions, at, shown, some
from ..tables.headers import LIKELY, Columns
from ..tables.table import Table
from ..tables.values import rounded
from ..tables.words import key
from .columns import has_own_times, is_named_by_product, settle_orders, settle_routed
from .kinds import Fields, order_vocabulary
from .links import read_links
from .products import keep_ordered
from .routes import Groups, Route, Step, agreed, long_routes, named_places, wide_routes
from .sources import find_tables
from .status import leave_out_done
from .steps import fill_down
from .unused import note_columns

_MOST_COMPARED = 1000  # products, in the search for one that a misspelt name is like


class Export(NamedTuple):
    """The jobs, and the tables that they came from."""

    jobs: tuple[Job, ...]
    tables: list[Table]


def read_orders(path: Path, shop: Shop, options: ReadOptions, named: Columns, others: Collection[str] = ()) -> Export:
    """`named` is a scenario's [columns], and `others` are the ids of further jobs, for which an order may wait."""
    orders, routings = find_tables(path, order_vocabulary(named, shop), options)
    if routings is not None and has_own_times(orders, shop):
        routings.note(
            f"the routings were not used, as {orders.sheet.place} has its own times. Take those out to use them."
        )
        routings = None
    link, is_long = settle_routed(orders, routings, shop) if routings else ("id", settle_orders(orders, shop))
    if not orders.rows:
        raise InputError(f"{orders.sheet.place} has a header, but no orders under it")
    has_steps = is_long and routings is None
    if has_steps:
        fill_down(orders, "id")
    done = leave_out_done(orders, is_long=has_steps)
    tables = [Fields(orders, shop)]
    groups = _groups(tables[0], "id", has_steps)
    if routings is None:
        routes = _routes(tables[0], groups, is_long)
    else:
        routed, routes, finished = _routes_of_products(tables[0], groups, routings, link, is_long)
        tables, done = [*tables, routed], done | finished
    _require_size(tables[0], routes)
    _restrict_to_machines(tables[0], groups, routes if not has_steps else {})
    jobs = _jobs(tables, groups, routes, done, others)
    note_columns(tables, has_families=any("family" in fields.table.columns for fields in tables))
    _note_twin_families(orders, jobs)
    return Export(jobs, [fields.table for fields in tables])


def _groups(fields: Fields, owner: str, is_long: bool) -> Groups:
    """The rows of each order or product. The lines of one order that are for different products are jobs each."""
    table, column = fields.table, fields.table.columns[owner]
    table.check_widths()
    table.require(column, "the job's id" if owner == "id" else "the product")
    groups: dict[str, list[int]] = defaultdict(list)
    for index, name in enumerate(fields[owner]):
        if name is not None:
            groups[name].append(index)
    with at(table.sheet.place):
        require_count("the number of jobs" if owner == "id" else "the number of products", len(groups), 0, MAX_JOBS)
    shared = {} if is_long else {name: rows for name, rows in groups.items() if len(rows) > 1}
    lines, is_demand = list[str](), is_named_by_product(table)
    for name, rows in shared.items():
        products = [f"row {table.rows[i].number}" if is_demand else fields["product"][i] for i in rows]
        own = {f"{name}/{product}": [index] for index, product in zip(rows, products, strict=True) if product}
        if owner == "id" and len(own) == len(rows) and groups.keys().isdisjoint(own):
            del groups[name]
            groups |= own
            lines += map(shown, own)
            continue
        for index in rows[1:]:
            first = table.rows[rows[0]].number
            table.fault(index, column, f"the {owner} {shown(name)} is used in row {first} too; give each its own")
    if lines and not is_demand:
        table.note(f"an order with several products is a job for each: {some(lines)}. Other ids keep them apart too.")
    return dict(sorted(groups.items(), key=lambda pair: pair[1][0])) if lines else dict(groups)


def _routes(fields: Fields, groups: Groups, is_long: bool, *, is_routings: bool = False) -> dict[str, Route]:
    """A quantity that multiplies must be right, unless only [columns] made the times per piece."""
    table = fields.table
    for kind in [kind for kind in table.columns if kind in ("time", "time_per_unit") or kind.startswith("t_")]:
        fields[kind]
    is_sure = is_routings or table.options.times or any(column.standing == LIKELY for column in fields.per_piece)
    if fields.per_piece and is_sure:
        table.insist("quantity")
    return long_routes(fields, groups) if is_long else wide_routes(fields, groups)


def _routes_of_products(
    orders: Fields, groups: Groups, routings: Table, link: str, is_long: bool
) -> tuple[Fields, dict[str, Route], set[str]]:
    """Each order's route, and the orders all of whose steps are done. Routings that nobody ordered are not read."""
    table, column = orders.table, orders.table.columns[link]
    if is_long:
        fill_down(routings, link)
    if link != "id":
        table.require(column, "the product")
    found, known = keep_ordered(routings, link, set(orders[link]) - {None})
    finished = leave_out_done(routings, is_long=is_long, may_empty=True) if link == "id" else set()
    fields = Fields(routings, orders.shop)
    own = _groups(fields, link, is_long)
    by_product = _routes(fields, own, is_long, is_routings=True)
    _restrict_to_machines(fields, own, {} if is_long else by_product)
    routings.finish()
    if fields.per_piece:
        table.insist("quantity")
    routes, done = {}, set()
    for job, (index, *_) in groups.items():
        text = orders[link][index]
        if (product := found.get(text)) in by_product:
            routes[job] = by_product[product]
        elif product in finished:
            done.add(job)
        elif text is not None:
            near = get_close_matches(text[:100], known[:_MOST_COMPARED], n=1) if table.wants_hints else []
            hint = f". Did you mean {shown(near[0])}?" if near else "; add it there"
            table.fault(index, column, f"{routings.sheet.place} has no routing for {shown(text)}{hint}")
    return fields, routes, done


def _require_size(fields: Fields, routes: Mapping[str, Route]) -> None:
    with at(fields.table.sheet.place):
        count = sum(len(route.steps) for route in routes.values())
        require_count("the number of operations", count, 0, MAX_OPERATIONS)
        pairs = count * len(fields.shop.machines)
        require_count("the number of operations times the number of machines", pairs, 0, MAX_OPERATION_MACHINE_PAIRS)


def _restrict_to_machines(fields: Fields, groups: Groups, routes: dict[str, Route]) -> None:
    """In a table with a row per order, the operation at the stage of a machine that the row names runs on it."""
    table = fields.table
    for column in [column for kind, column in table.columns.items() if kind.startswith("machine") and routes]:
        chosen, known = named_places(fields, column), dict[tuple[object, ...], tuple[Route, set[str]]]()
        for job, route in list(routes.items()):
            if not (places := chosen[index := groups[job][0]]) or not route.steps:
                continue
            if (alike := (id(route), *places)) not in known:
                known[alike] = _on_machines(route, places, fields.shop)
            if unmet := known[alike][1]:
                table.fault(index, column, f"{shown(job)} has no operation that {shown(min(unmet))} can do")
            else:
                routes[job] = known[alike][0]


def _on_machines(route: Route, places: Sequence[str], shop: Shop) -> tuple[Route, set[str]]:
    """The route with its steps kept to these places where they can run there, and the places that can do no step."""
    named = shop._named
    machines = [machine.name for place in places for machine in named.get(place, ())]
    steps, unmet = [], set(places)
    for step in route.steps:
        able = {m.name: time for place, time in step.times.items() for m in named[place]}
        able |= {place: time for place, time in step.times.items() if place in able}
        times = {machine: able[machine] for machine in machines if machine in able}
        unmet -= {place for place in unmet if any(m.name in times for m in named.get(place, ()))}
        steps.append(step._replace(times=times) if times and len(times) < len(able) else step)
    return route._replace(steps=steps), unmet


def _jobs(
    tables: Sequence[Fields], groups: Groups, routes: Mapping[str, Route], done: set[str], others: Collection[str]
) -> tuple[Job, ...]:
    fields, table = tables[0], tables[0].table
    quantities = _quantities(tables, groups, routes)
    empty = [job for job, route in routes.items() if not any(_has_time(s, quantities[job]) for s in route.steps)]
    waits = read_links(fields, groups, done, left_out := set(empty), others)
    releases, dues, weights = fields["release"], fields["due"], fields["weight"]
    families = fields["family"] if len(tables) > 1 else [None] * len(table.rows)
    jobs, shared = [], dict[tuple[object, ...], tuple[Operation, ...]]()
    for job, rows in groups.items():
        release, due = agreed(table, "release", rows, releases) or 0, agreed(table, "due", rows, dues, max)
        weight = agreed(table, "weight", rows, weights, max)
        if job not in routes or job in left_out or not table.faulty.isdisjoint(rows):
            continue
        route, quantity = routes[job], quantities[job]
        own = {step.family for step in route.steps} - {None}
        family = families[rows[0]] or (own.pop() if len(own) == 1 else None)
        try:
            if (alike := (id(route), quantity, family, route.wait and release)) not in shared:
                shared[alike] = _operations(route, quantity, family, release)
            weight, after = 1 if weight is None else weight, tuple(waits.get(job, ()))
            jobs.append(Job(job, shared[alike], release, due, weight, family, quantity or 1, after))
        except InputError as error:
            table.fault(rows[0], None, str(error))
    table.finish()
    if not jobs:
        cause = f"job {shown(empty[0])} has no time on any stage, nor has any other" if empty else "every order is done"
        raise InputError(f"{table.sheet.place}: {cause}; there is nothing to schedule")
    if empty:
        table.note(
            f"left out what has no time on any stage: {some([shown(job) for job in empty])}. Give it a time to plan it."
        )
    return tuple(jobs)


def _quantities(tables: Sequence[Fields], groups: Groups, routes: Mapping[str, Route]) -> dict[str, float]:
    table, given, quantities = tables[0].table, tables[0]["quantity"], {}
    column = table.columns.get("quantity")
    unknown_rows = []
    for job, route in routes.items():
        rows = groups[job]
        quantity = next((given[index] for index in rows if given[index] is not None), None)
        if quantity is None and column and any(time.each for step in route.steps for time in step.times.values()):
            if not column.strict:
                unknown_rows.append(table.rows[rows[0]].number)
            elif table.faulty.isdisjoint(rows):
                table.fault(rows[0], column, "the times are per piece, so fill in a quantity")
        quantities[job] = 1 if quantity is None else quantity
    if unknown_rows:
        table.note(f"{column} gives no quantity in row {some(unknown_rows)}, so that is one piece. Fill it in.")
    return quantities


def _has_time(step: Step, quantity: float) -> bool:
    pieces = quantity if step.quantity is None else step.quantity
    return bool(pieces) or any(time.fixed for time in step.times.values())


def _operations(route: Route, quantity: float, family: str | None, release: float) -> tuple[Operation, ...]:
    operations: list[Operation] = []
    for step in route.steps:
        pieces = quantity if step.quantity is None else step.quantity
        times = {
            place: rounded(total) for place, (fixed, each) in step.times.items() if (total := fixed + pieces * each)
        }
        if times:
            own = None if step.family == family else step.family
            ready = release + route.wait if route.wait and not operations else 0
            operations.append(Operation(times, step.lag, 0, own, step.setup, ready, None, step.needs))
    return tuple(operations)


def _note_twin_families(table: Table, jobs: Sequence[Job]) -> None:
    seen: dict[str, str] = {}
    for family in dict.fromkeys(job.family for job in jobs):
        if family and key(family) and (twin := seen.setdefault(key(family), family)) != family:
            table.note(
                f"{shown(twin)} and {shown(family)} count as different families. If they are one, spell them alike."
            )
            return

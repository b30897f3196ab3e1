"""Gives each order the route of its product, or of its own rows in a second table."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...model import Shop
from ..options import quoted, shown
from ..tables.joins import match_rows, no_match
from ..tables.names import Names
from ..tables.table import Table
from .columns import has_steps
from .fields import Fields
from .ids import Groups, fill_down, group_rows
from .kinds import general
from .links import follows_own_steps
from .places import named_places
from .routes import Route, read_routes
from .status import Done, leave_out_done


class Routed(NamedTuple):
    """The routings as they were read, each order's route, and the orders all of whose steps are done."""

    fields: Fields
    routes: dict[str, Route]
    done: set[str]


def route_orders(orders: Table, groups: Groups, routings: Table, link: str, shop: Shop) -> Routed:
    """`link` is the kind of column that both tables have. Routings that nobody ordered are not read."""
    if link != "id":
        orders.require(orders[link], "the product")
    wanted = orders.names(orders[link])
    known = Names(routings[link].texts)
    _keep_ordered(routings, link, {name for name in wanted if name})
    finished = Done(set(), [False] * len(routings))
    if link == "id":
        finished = leave_out_done(routings, has_steps=has_steps(routings))
    fields = Fields(routings, shop)
    own = group_rows(routings, link, has_steps=has_steps(routings))
    by_product = read_routes(fields, own, finished.steps)
    if not has_steps(routings):
        restrict_to_machines(routings, shop, own, by_product)
    for column in routings.all("after"):
        if column.values and not follows_own_steps(routings, column, by_product):
            routings.doubt(column, "names no steps. Orders wait for one another in the table of orders", ignorable=True)

    names = Names([*by_product, *finished.orders])
    routed = Routed(fields, {}, set())
    for job, (index, *_) in groups.items():
        if (text := wanted[index]) is None:
            continue
        if (product := names.find(text)) in by_product:
            routed.routes[job] = by_product[product]
        elif product in finished.orders:
            routed.done.add(job)
        else:
            orders.fault(index, orders[link], no_match(text, known, routings, "routing"))
    return routed


def _keep_ordered(routings: Table, link: str, ordered: set[str]) -> None:
    """Keep the rows of what was ordered, under one spelling of each name, and those that may be anything's."""
    column = routings[link]
    if has_steps(routings):
        fill_down(routings, link)
    matches = match_rows(routings, column, ordered)
    spelling = {index: column.cells[rows[0]] for rows in matches.values() for index in rows}
    unnamed = {index for index, text in enumerate(column.texts) if not text or text.startswith(("#", "="))}
    kept = sorted(spelling.keys() | unnamed)
    idle = list(dict.fromkeys(text for index, text in enumerate(column.texts) if index not in spelling and text))
    if idle and not routings.options.earlier:
        routings.note(f"no open order is for {quoted(idle, 5)}.")
    column.replace_cells([spelling.get(index, cell) for index, cell in enumerate(column.cells)])
    routings.keep(kept)


def restrict_to_machines(table: Table, shop: Shop, groups: Groups, routes: dict[str, Route]) -> None:
    """In a table with a row per order, the operation at the stage of a machine that the row names runs on it."""
    for kind in [kind for kind in table.used if general(kind) == "machine"]:
        chosen = named_places(table, shop, kind)
        known: dict[tuple[object, ...], tuple[Route, set[str]]] = {}
        for job, route in list(routes.items()):
            index = groups[job][0]
            if not chosen[index] or not route.steps:
                continue
            if (alike := (id(route), *chosen[index])) not in known:
                known[alike] = _on_machines(route, chosen[index], shop)
            restricted, unmet = known[alike]
            if unmet:
                table.fault(index, table[kind], f"{shown(job)} has no operation that {shown(min(unmet))} can do")
            else:
                routes[job] = restricted


def _on_machines(route: Route, places: Sequence[str], shop: Shop) -> tuple[Route, set[str]]:
    """The route with its steps kept to these places where they can run there, and the places that can do no step."""
    machines_of: Mapping[str, list[str]] = {name: [m.name for m in own] for name, own in shop._named.items()}
    chosen = [machine for place in places for machine in machines_of.get(place, ())]
    steps = []
    unmet = set(places)
    for step in route.steps:
        able = {machine: time for place, time in step.times.items() for machine in machines_of[place]}
        able |= {place: time for place, time in step.times.items() if place in able}
        times = {machine: able[machine] for machine in chosen if machine in able}
        unmet -= {place for place in unmet if not times.keys().isdisjoint(machines_of.get(place, ()))}
        steps.append(step._replace(times=times) if times and len(times) < len(able) else step)
    return route._replace(steps=steps), unmet

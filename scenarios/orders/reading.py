"""Reads an export into jobs: finds its tables, settles their columns, and refuses whatever stays in doubt."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from ...model import InputError, Job, Shop
from ...model.export_format import ExportFormat
from ..options import KEPT_OPTIONS, Join, ReadOptions
from ..tables.column import Column
from ..tables.declarations import IGNORE
from ..tables.doubts import Doubts
from ..tables.joins import join_tables
from ..tables.measures import UNSAID, measure_of, split_measure
from ..tables.names import Names
from ..tables.storing import stored
from ..tables.table import Table
from ..tables.titles import unit_in_titles
from ..tables.unit_checks import doubt_missing_columns, doubt_times_of_day, doubt_units
from .columns import has_own_times, has_steps, settle_orders, settle_routed
from .fields import Fields
from .ids import fill_down, group_rows
from .jobs import JobBuilder
from .kinds import columns_of, general, meaning_of, order_vocabulary
from .links import read_links
from .products import restrict_to_machines, route_orders
from .quantities import doubt_quantities
from .routes import read_routes
from .sources import find_tables
from .status import leave_out_done, refuse_if_all_done
from .unused import doubt_products_as_families, doubt_unused
from .weights import settle_weights, unread_priority

_TIMED = ("time", "time_per_unit", "setup", "lag", "due", "release")


class Export(NamedTuple):
    jobs: tuple[Job, ...]
    format: ExportFormat


def read_orders(path: Path, shop: Shop, options: ReadOptions, others: Sequence[Job] = ()) -> Export:
    """`others` are further jobs, for which an order may wait, and whose families it may share."""
    return ExportReader(path, shop, options).read(others)


class ExportReader:
    """`tables` are the orders, and their routings if there are any."""

    def __init__(self, path: Path, shop: Shop, options: ReadOptions) -> None:
        self._shop = shop
        self._options = options
        vocabulary = order_vocabulary(shop, options)
        self._doubts = Doubts("[columns]", vocabulary.entry(IGNORE).headers)
        self.tables = find_tables(path, vocabulary, options, self._doubts)
        self._joined: Sequence[tuple[Join, Table]] = join_tables(self.tables, options.joins)
        self._attributes: set[Column] = set()

    def read(self, others: Sequence[Job] = ()) -> Export:
        link = self._settle_columns()
        table = self.tables[0]
        if has_steps(table):
            fill_down(table, "id")
        done = leave_out_done(table, has_steps=has_steps(table))
        refuse_if_all_done(table)
        orders = timed = Fields(table, self._shop, {job.family for job in others if job.family})
        groups = group_rows(table, "id", has_steps=has_steps(table))
        if link is None:
            routes = read_routes(orders, groups, done.steps)
        else:
            timed, routes, finished = route_orders(table, groups, self.tables[1], link, self._shop)
            done.orders.update(finished)
        if not has_steps(table):
            restrict_to_machines(table, self._shop, groups, routes)
        known = Names([*groups, *done.orders, *(job.id for job in others)])
        waits = read_links(table, groups, routes if has_steps(table) else {}, known, done.orders)

        self._doubt_what_is_unused(orders, timed)
        priority = unread_priority(orders)
        builder = JobBuilder(orders, timed, groups)
        self._attributes = builder.attribute_columns
        jobs = builder.build(routes, waits)
        self._doubts.refuse()
        if not jobs:
            raise InputError(
                f"{table.sheet.place}: every order is done or has no time on any stage; there is nothing to schedule"
            )
        for each in self.tables:
            each.note_unused()
        return Export(jobs, self._format(link, priority))

    def meanings(self) -> list[tuple[str, str, str]]:
        """The file, the column and the meaning of each column."""
        return [
            (column.sheet.label, str(column), self._meaning(table, column))
            for table in self.tables
            for column in table.columns
            if column.header or column.values
        ]

    def _settle_columns(self) -> str | None:
        """Returns the kind of column that leads from an order to its routing, if there are routings."""
        orders = self.tables[0]
        if not len(orders):
            raise InputError(f"{orders.sheet.place} has a header, but no orders under it")
        everything = list(self.tables)
        if len(self.tables) > 1 and has_own_times(orders, self._shop):
            self.tables.pop().note(f"the routings were not used, as {orders.sheet.label} has its own times.")
        link = None
        if len(self.tables) > 1:
            link = settle_routed(orders, self.tables[1], self._shop)
        else:
            settle_orders(orders, self._shop)
        doubt_missing_columns(everything)
        if not all(table.is_complete for table in self.tables):
            self._doubts.refuse()
        return link

    def _doubt_what_is_unused(self, orders: Fields, timed: Fields) -> None:
        tables = list(dict.fromkeys([orders, timed]))
        settle_weights(orders)
        for fields in tables:
            doubt_times_of_day(fields.moments, ["due", "release"])
            columns = [column for column in columns_of(fields.table, *_TIMED) if not fields.moments.has_dates(column)]
            doubt_units(fields.values, columns)
        doubt_quantities(orders, timed)
        doubt_unused(tables)
        doubt_products_as_families(orders, tables)

    def _meaning(self, table: Table, column: Column) -> str:
        meanings = [meaning_of(kind) for kind in table.used if column in table.all(kind)]
        if meanings and column.position is not None and general(table.kind_of(column)) in _TIMED:
            meanings[0] += column.measure.described()
        meanings += ["kept as an attribute"] * (column in self._attributes and not meanings)
        meanings += ["part of a formula"] * any(column in inputs for inputs in table.inputs.values())
        meanings += [f"the unit of {other.header!r}" for other in table.columns if other.units is column]
        meanings += ["what the tables are joined on"] * any(column in table.named(join.on) for join, _ in self._joined)
        return "; ".join(meanings) or "not used"

    def _format(self, link: str | None, priority: str | None) -> ExportFormat:
        used = {column for table in self.tables for column in self._used(table)}
        joins = [stored(table, [*used, *table.named(join.on)], join.on) for join, table in self._joined]
        vocabulary = self.tables[0].vocabulary
        return ExportFormat(
            options={name: value for name in KEPT_OPTIONS if (value := getattr(self._options, name))},
            columns={kind: entry.written for kind, entry in vocabulary.entries.items()},
            routings=stored(self.tables[1], used) if link == "product" else None,
            joins=tuple(joins),
            habits=self.tables[0].habits,
            units=self._units(),
            meanings=tuple(self.meanings()),
            unread_priority=priority,
        )

    def _units(self) -> dict[str, str]:
        """By header, what the orders' own table said of its times."""
        table = self.tables[0]
        in_title, is_stated = unit_in_titles(table.titles)
        timed = columns_of(table, *_TIMED)
        units = {}
        for column in (each for used in timed for each in table.inputs.get(used, [used])):
            said = (measure_of(column.unit_below) or UNSAID).over(split_measure(column.header)[1])
            said = said.over(in_title) if is_stated and column in timed and not column.units else said
            if said.unit and column.sheet is table.sheet:
                units[column.header] = said.written()
        return units

    def _used(self, table: Table) -> Iterable[Column]:
        return (column for column in table.columns if self._meaning(table, column) != "not used")

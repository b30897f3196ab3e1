"""Reads routes, the steps of an order or a product, from a wide or a long table."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ...model import InputError, Need
from ..options import shown, some
from ..tables.headers import Column
from ..tables.names import Names
from ..tables.sheets import Cell
from ..tables.table import Table, Unused, says_nothing
from ..tables.words import fold, words
from . import cells
from .cells import Time
from .columns import time_columns
from .kinds import Fields
from .steps import group_steps

Groups = Mapping[str, Sequence[int]]  # the rows of each order or product


class Step(NamedTuple):
    """An operation before the order's quantity is known, unless its row has a `quantity` of its own."""

    times: Mapping[str, Time]
    lag: float
    setup: float
    family: str | None
    needs: Mapping[str, Need] | None
    quantity: float | None


class Route(NamedTuple):
    """`wait` is a lag that comes before the first step."""

    steps: Sequence[Step]
    wait: float = 0


class _Remarks:
    """Gathers the rows to which one remark applies, so that it is made once."""

    def __init__(self, table: Table) -> None:
        self._table, self._rows = table, defaultdict[str, set[int]](set)

    def add(self, text: str, index: int) -> None:
        self._rows[text].add(self._table.rows[index].number)

    def make(self) -> None:
        for text, rows in self._rows.items():
            self._table.note(text.format(some(sorted(rows))), minor=text == _SKIPPED)


_SKIPPED = "the step in row {} has no time, and was left out."
_CARRIED = "the lag in row {} follows a step with no time. It counts from the step before, or else from the release."
_DROPPED = "the lag or setup in row {} is that of a skipped stage, and was ignored. With a time of 0, a lag is kept."
_SETUP_ALONE = "the step in row {} has a setup but no time, so the setup counts as its time."
_SETUP_LONGER = "the setup in row {} is longer than that of its alternative; the difference counts as processing."
_POOL_ROW = "row {} names a pool, which its step holds throughout; the row's own time does not count."


def wide_routes(fields: Fields, groups: Groups) -> dict[str, Route]:
    remarks, needs, families = _Remarks(fields.table), _needs(fields), fields["family"]
    stages = [
        (
            [(place, fields[kind]) for place, kind in time_columns(fields.table, stage).items()],
            fields[f"lag_{stage.name}"],
            fields[f"setup_{stage.name}"],
        )
        for stage in fields.shop.stages
    ]
    routes = {}
    for name, (index, *_) in groups.items():
        steps = []
        for columns, lags, setups in stages:
            given = {place: time for place, column in columns if (time := column[index]) is not None}
            times, lag = {place: time for place, time in given.items() if any(time)}, lags[index] or 0
            if not times and (setups[index] or (lag and not given)):
                remarks.add(_DROPPED, index)
            if times or (lag and given):
                steps.append((index, Step(times, lag, setups[index] or 0, families[index], needs[index], None)))
        routes[name] = _route(steps, remarks)
    remarks.make()
    return routes


def long_routes(fields: Fields, groups: Groups) -> dict[str, Route]:
    table, remarks = fields.table, _Remarks(fields.table)
    times = [
        a if b is None else Time(a.fixed if a else 0, b.each)
        for a, b in zip(fields["time"], fields["time_per_unit"], strict=True)
    ]
    setups, lags, families, needs = fields["setup"], fields["lag"], fields["family"], _needs(fields)
    quantities = fields["quantity"]
    has_work = [bool(setup or (time and any(time))) for time, setup in zip(times, setups, strict=True)]
    places, pools = _places(fields, has_work), fields.shop._pools.keys() - fields.shop._named.keys()
    column = table.columns.get("time") or table.columns["time_per_unit"]
    is_blank = [cell == "" for cell in table.cells(column)]

    def step_of(rows: Sequence[int]) -> Step:
        index = rows[0]
        if len(rows) == 1 and (time := times[index]) and any(time) and pools.isdisjoint(places[index]):  # as most are
            own = dict.fromkeys(places[index], time)
            return Step(own, lags[index] or 0, setups[index] or 0, families[index], needs[index], quantities[index])
        held: dict[str, Need] = {}
        choices: dict[str, int] = {}
        for index in rows:
            held |= needs[index] or {}
            for place in places[index]:
                if place in pools:
                    held[place] = Need("both")
                    remarks.add(_POOL_ROW, index)
                elif choices.setdefault(place, index) != index:
                    table.fault(index, None, f"row {table.rows[choices[place]].number} has this step on {place} too")
        if held and not choices and any(has_work[index] for index in rows):
            table.fault(rows[0], None, "this step names only a pool; add a row of the same step for its machine")
        least = min((setups[i] or 0 if times[i] and any(times[i]) else 0 for i in choices.values()), default=0)
        own = {}
        for place, index in choices.items():
            own[place] = time = times[index] or Time(0)
            if excess := (setups[index] or 0) - least:
                remarks.add(_SETUP_LONGER if any(time) else _SETUP_ALONE, index)
                own[place] = Time(time.fixed + excess * fields.shop._named[place][0].speed, time.each)
        lag, family = agreed(table, "lag", rows, lags, max), agreed(table, "family", rows, families)
        return Step(own, lag or 0, least, family, held or None, quantities[rows[0]])

    routes = {}
    for name, steps in group_steps(fields, groups, places).items():
        if any(has_work[index] for index in groups[name]):
            for index in groups[name]:
                if is_blank[index] and not (has_work[index] or lags[index]):
                    table.fault(index, column, "the cell is empty; fill in the time, or 0 to skip the step")
        routes[name] = _route(((rows[0], step_of(rows)) for rows in steps), remarks)
    remarks.make()
    return routes


def agreed(
    table: Table, kind: str, rows: Sequence[int], values: Sequence[Any], choose: Callable[[list[Any]], Any] = min
) -> Any:
    """The one value that these rows give, of which any may leave it out. If they differ, `choose` settles it."""
    if len(rows) == 1:
        return values[rows[0]]
    given = [index for index in rows if values[index] is not None]
    found = choose([values[index] for index in given]) if given else None
    if odd := [index for index in given if values[index] != found]:
        column, model = table.columns[kind], table.rows[next(index for index in given if values[index] == found)]
        for index in odd:
            own, other = (shown(row.cells[column.position]) for row in (table.rows[index], model))
            table.fault(index, column, f"{own} differs from {other} in row {model.number}; make them agree")
    return found


def named_places(fields: Fields, column: Column | None, wanted: Sequence[bool] | None = None) -> list[list[str] | None]:
    """The stages, machines or pools that each cell lists, in the rows that are `wanted`."""
    table, shop = fields.table, fields.shop
    names = Names([*shop._named, *shop._pools])

    def read(cell: Cell, is_wanted: bool = True) -> list[str] | None:
        text = table.text(cell)
        if not is_wanted or (not names.find(text) and (text == "*" or fold(text) in words("any"))):
            return None
        found = names.split(text)
        for name in found:
            if not names.find(name):
                if table.wants_hints:
                    shop.machines_named(name[:100])
                raise InputError(f"unknown stage or machine {shown(name)}")
        return found

    def is_empty(cell: Cell) -> bool:
        return says_nothing(cell) and not names.find(table.text(cell))

    return table.convert(column, read, is_empty, wanted)


def _route(steps: Iterable[tuple[int, Step]], remarks: _Remarks) -> Route:
    """A step with no time takes no machine, but its lag holds."""
    kept: list[Step] = []
    wait = 0.0
    for index, step in steps:
        if step.times:
            kept.append(step)
            continue
        remarks.add(_CARRIED if step.lag else _SKIPPED, index)
        if kept:
            kept[-1] = kept[-1]._replace(lag=kept[-1].lag + step.lag)
        else:
            wait += step.lag
    return Route(kept, wait)


def _needs(fields: Fields) -> Sequence[Mapping[str, Need] | None]:
    """Unlike other kinds, several columns can give needs: a tool, and an operator."""
    table, needs = fields.table, fields["needs"]
    for column in [column for column, kind in table.unused if kind == "needs" and "needs" in table.columns]:
        table.unused.remove(Unused(column, "needs"))
        needs = [{**(a or {}), **(b or {})} or None for a, b in zip(needs, cells.needs(fields, column), strict=True)]
    return needs


def _places(fields: Fields, has_work: Sequence[bool]) -> list[Sequence[str]]:
    """Where each row's operation can run: its machines if it names any, else its stages."""
    table, shop = fields.table, fields.shop
    stage, machine = table.columns.get("stage"), table.columns.get("machine")
    if stage is None and machine is None:
        return [[shop.stages[0].name] if flag else [] for flag in has_work]
    doubted = stage if stage and machine and machine.strict and not stage.strict else machine
    pairs = zip(named_places(fields, stage, has_work), named_places(fields, machine, has_work), strict=True)
    places: list[Sequence[str]] = []
    for index, (stages, machines) in enumerate(pairs):
        if stages and machines and (stray := _stray(fields, stages, machines)):
            table.fault(index, doubted, f"{shown(stray)} does not belong to stage {shown(stages[0])}")
            machines = None if doubted is machine else machines
        elif has_work[index] and not (stages or machines or index in table.faulty):
            if len(shop.stages) == 1:
                stages = [shop.stages[0].name]
            else:
                table.fault(index, None, "the stage and the machine are empty; fill in one of them")
        places.append(machines or stages or ())
    return places


def _stray(fields: Fields, stages: Sequence[str], machines: Sequence[str]) -> str | None:
    named = fields.shop._named
    allowed = {machine.name for stage in stages for machine in named.get(stage, ())}
    return next((name for name in machines if name in named and named[name][0].name not in allowed), None)

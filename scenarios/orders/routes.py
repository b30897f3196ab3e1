"""Reads routes, the steps of an order or a product, from a wide or a long table."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from ...model import Need
from ..options import shown
from ..tables.declarations import AFTER_DONE
from ..tables.table import Table
from .columns import has_one_time, time_kinds
from .fields import Fields, Time
from .ids import Groups
from .kinds import place_of
from .places import Places, places_of_steps
from .steps import group_steps


class Step(NamedTuple):
    """An operation before the order's quantity is known, unless its row has a `quantity` of its own.

    `rows` are its indices in its table.
    """

    rows: Sequence[int]
    times: Mapping[str, Time]
    lag: float
    setup: float
    family: str | None
    needs: Mapping[str, Need] | None
    quantity: float | None = None
    release: float = 0


class Route(NamedTuple):
    """`wait` is a lag that comes before the first step. `all_rows` are those of each step, done and empty ones too."""

    steps: Sequence[Step]
    wait: float = 0
    all_rows: Sequence[Sequence[int]] = ()


def read_routes(fields: Fields, groups: Groups, is_done: Sequence[bool]) -> dict[str, Route]:
    """`is_done` says for each row whether its step is."""
    return _LongRoutes(fields, is_done).read(groups) if has_one_time(fields.table) else _wide_routes(fields, groups)


def order_release(releases: Sequence[float | None], rows: Sequence[int], of_first_step: Sequence[int]) -> float:
    """The release of the order's first step, or else of its first row. Those of later steps are their own."""
    release = releases[of_first_step[0]]
    return (releases[rows[0]] if release is None else release) or 0


def agreed(table: Table, kind: str, rows: Sequence[int], values: Sequence[Any]) -> Any:
    """The one value that these rows give, of which any may leave it out."""
    if len(rows) == 1:
        return values[rows[0]]
    given = [index for index in rows if values[index] is not None]
    for index in given[1:]:
        if values[index] != values[given[0]]:
            own, first = (shown(table[kind].texts[each]) for each in (index, given[0]))
            table.fault(
                index, table[kind], f"{own} differs from {first} in row {table.rows[given[0]]}; make them agree"
            )
    return values[given[0]] if given else None


def _wide_routes(fields: Fields, groups: Groups) -> dict[str, Route]:
    """An empty cell skips its stage with that stage's lag and setup. A time of 0 keeps the lag."""
    table = fields.table
    stages = [
        (
            {place_of(kind): fields.times(kind) for kind in time_kinds(table, stage)},
            fields.lags(f"lag_{stage.name}"),
            fields.setups(f"setup_{stage.name}"),
        )
        for stage in fields.shop.stages
    ]
    columns = table.all(*(kind for stage in fields.shop.stages for kind in time_kinds(table, stage)))
    routes = {}
    for name, (index, *_) in groups.items():
        steps = []
        for by_place, lags, setups in stages:
            given = {place: time for place, times in by_place.items() if (time := times[index]) is not None}
            if given:
                times = {place: time for place, time in given.items() if any(time)}
                setup = setups[index] or 0
                steps.append(Step([index], times, lags[index] or 0, setup, fields.families[index], fields.needs[index]))
        if not steps and all(column.cells[index] == "" for column in columns) and not table.broken[index]:
            table.fault(index, None, f"{shown(name)} has no time on any stage; fill in its times, or 0 to leave it out")
        routes[name] = _route(steps, [[index]])
    return routes


class _LongRoutes:
    def __init__(self, fields: Fields, is_done: Sequence[bool]) -> None:
        self._fields = fields
        self._table = fields.table
        self._is_done = is_done
        self._times = [
            fixed if each is None else Time(fixed.fixed if fixed else 0, each.each)
            for fixed, each in zip(fields.times("time"), fields.times("time_per_unit"), strict=True)
        ]
        self._setups = [setup or 0 for setup in fields.setups("setup")]
        self._lags = fields.lags("lag")
        self._has_time = [bool(time and any(time)) for time in self._times]
        has_work = [has_time or bool(setup) for has_time, setup in zip(self._has_time, self._setups, strict=True)]
        self._places: Places = places_of_steps(self._table, fields.shop, has_work)
        self._pools = fields.shop._pools.keys() - fields.shop._named.keys()
        self._has_asked = False
        self._require_times(has_work)

    def read(self, groups: Groups) -> dict[str, Route]:
        routes = {}
        for name, all_rows in group_steps(self._fields, groups, self._places).items():
            steps = []
            for before, rows in pairwise([[], *all_rows]):
                if not self._is_done[rows[0]]:
                    step = self._step(rows)
                    ready = self._ready_after(before) if before and self._is_done[before[0]] else 0
                    release = max(ready, self._own_release(rows, groups[name], all_rows[0]))
                    steps.append(step._replace(release=release) if release else step)
            routes[name] = _route(steps, all_rows)
        return routes

    def _require_times(self, has_work: Sequence[bool]) -> None:
        columns = self._table.all("time", "time_per_unit")
        for index, is_work in enumerate(has_work):
            if self._has_time[index] or self._is_done[index] or (self._lags[index] and not is_work):
                continue
            names_a_pool = self._places[index] and self._pools.issuperset(self._places[index])
            if all(column.cells[index] == "" for column in columns) and not names_a_pool:
                self._table.fault(index, columns[0], "the cell is empty; fill in the time, or 0 if it takes none")
            self._fields.skipped.append(index)

    def _step(self, rows: Sequence[int]) -> Step:
        fields = self._fields
        index = rows[0]
        time = self._times[index]
        if (
            len(rows) > 1
            or time is None
            or not self._has_time[index]
            or not self._pools.isdisjoint(self._places[index])
        ):
            return self._step_with_choices(rows)
        times = dict.fromkeys(self._places[index], time)
        lag = self._lags[index] or 0
        return Step(
            rows, times, lag, self._setups[index], fields.families[index], fields.needs[index], fields.quantities[index]
        )

    def _step_with_choices(self, rows: Sequence[int]) -> Step:
        """An operation has one setup, so what an alternative's has more counts as its processing."""
        fields, table = self._fields, self._table
        row_of: dict[str, int] = {}
        for index in rows:
            for place in self._places[index]:
                if place not in self._pools and row_of.setdefault(place, index) != index:
                    table.fault(index, None, f"row {table.rows[row_of[place]]} has this step on {place} too")
        least = min((self._setups[index] if self._has_time[index] else 0 for index in row_of.values()), default=0)
        times = {}
        for place, index in row_of.items():
            fixed, each = self._times[index] or Time(0)
            times[place] = Time(fixed + (self._setups[index] - least) * fields.shop._named[place][0].speed, each)
        lag = agreed(table, "lag", rows, self._lags) or 0
        family = agreed(table, "family", rows, fields.families)
        return Step(rows, times, lag, least, family, self._needs(rows, row_of.values()), fields.quantities[rows[0]])

    def _needs(self, rows: Sequence[int], machine_rows: Iterable[int]) -> Mapping[str, Need] | None:
        """What the rows need, and the pools that some name in place of a machine. The step holds them throughout."""
        table = self._table
        machine_rows = list(machine_rows)
        listed = [needs for index in machine_rows if (needs := self._fields.needs[index])]
        if any(needs != listed[0] for needs in listed):
            advice = "give each machine its `needs` in the scenario instead"
            table.fault(rows[0], table["needs"], f"the alternatives of this step need different pools; {advice}")
        held = {pool: need for index in rows for pool, need in (self._fields.needs[index] or {}).items()}
        for index in rows:
            for pool in self._pools.intersection(self._places[index]):
                held[pool] = Need("both")
                if not machine_rows:
                    table.fault(index, None, "this step names only a pool; add a row of the same step for its machine")
                elif not any(self._lasts_as_long(index, other) for other in machine_rows):
                    table.fault(
                        index,
                        None,
                        f"{shown(pool)} has another time than the machine, but a step holds a pool for its whole setup "
                        f"or processing. Make this time the machine's `setup`, with `{pool} (setup)` under `needs`",
                    )
        return held or None

    def _lasts_as_long(self, index: int, other: int) -> bool:
        fixed, each = self._times[other] or Time(0)
        return self._times[index] in (None, Time(fixed, each), Time(fixed + self._setups[other], each))

    def _own_release(self, rows: Sequence[int], of_order: Sequence[int], of_first_step: Sequence[int]) -> float:
        """When a step's own material comes, if that is after its order's release."""
        if "release" not in self._table:
            return 0
        releases = self._fields.releases
        own = max(releases[index] or 0 for index in rows)
        return own if own > order_release(releases, of_order, of_first_step) else 0

    def _ready_after(self, rows: Sequence[int]) -> float:
        """When the lag after a done step is over."""
        fields, table = self._fields, self._table
        lag: float = agreed(table, "lag", rows, self._lags) or 0
        if not lag:
            return 0
        if (finish := fields.finishes[rows[0]]) is not None:
            return max(0, finish + lag)
        after_done = table.vocabulary.entry("lag").after_done
        if after_done is None and not self._has_asked:
            self._has_asked = True
            over, full = (table.amended("lag", table["lag"], after_done=each) for each in AFTER_DONE)
            table.doubt(
                table["lag"],
                f"has a lag after the done step in row {table.rows[rows[0]]}, and nothing says when that ended. Add a "
                f"column `Actual finish`; or if such lags are over, {table.advice(over)}, "
                'and if they run in full from the start, the same with "full"',
                over,
                full,
            )
        return lag if after_done == "full" else 0


def _route(steps: Iterable[Step], all_rows: Sequence[Sequence[int]]) -> Route:
    """A step with no time takes no machine, but its lag holds."""
    kept: list[Step] = []
    wait = 0.0
    ready = 0.0
    for step in steps:
        if step.times:
            kept.append(step._replace(release=max(ready, step.release)) if ready else step)
            ready = 0
            continue
        if step.release or ready:
            ready = max(ready, step.release) + step.lag
        if kept:
            kept[-1] = kept[-1]._replace(lag=kept[-1].lag + step.lag)
        else:
            wait += step.lag
    return Route(kept, wait, all_rows)

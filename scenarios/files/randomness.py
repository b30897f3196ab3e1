"""Builds what is random in a scenario file: arrivals, variations, breakdowns and inspections."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ...model import Arrivals, Breakdowns, Distribution, InputError, Inspection, JobType, Shop, Variation
from ...model.distribution import as_distribution
from ..options import ReadOptions, at, shown
from ..tables.dates import to_time
from .calendars import combine, is_weekly, read_layer, read_shifts
from .history import read_column
from .keys import ArrivalsKeys, BreakdownsKeys, JobTypeKeys, VariationKeys
from .parsing import ScenarioFile

K = TypeVar("K")
T = TypeVar("T")


@dataclass(frozen=True)
class RandomnessReader:
    """Dates count on the clock of `shop`, and `options` say how to read a file of recorded values."""

    file: ScenarioFile
    shop: Shop
    options: ReadOptions

    def arrivals(self) -> list[Arrivals]:
        return _each("arrivals", self.file.keys.arrivals, self._stream)

    def variations(self) -> list[Variation]:
        return _each("variations", self.file.keys.variations, self._variation)

    def breakdowns(self) -> list[Breakdowns]:
        return _each("breakdowns", self.file.keys.breakdowns, self._breakdowns)

    def inspections(self) -> list[Inspection]:
        return _each("inspections", self.file.keys.inspections, lambda keys: Inspection(**keys.given()))

    def _stream(self, keys: ArrivalsKeys) -> Arrivals:
        given = keys.given() | self._distributions(keys, times=["interarrival"], numbers=["batch"])
        if keys.calendar is not None:
            given["calendar"] = combine(read_layer(keys.calendar, self.shop))
        with at("rates"):
            given["rates"], given["period"] = self._rates(keys)
        given["mix"] = _each("mix", keys.mix, self._job_type)
        return Arrivals(**given)

    def _rates(self, keys: ArrivalsKeys) -> tuple[list[tuple[float, float, float]], float | None]:
        """Spans from one moment to another, or weekly ones that are written like shifts."""
        spans, period = [], keys.period
        is_every_week = any(map(is_weekly, keys.rates))
        for span in keys.rates:
            if is_every_week:
                windows, period = read_shifts([span], keys.period, self.shop)
            else:
                windows = ((to_time(span.begin, self.shop), to_time(span.end, self.shop, end_of_day=True)),)
            spans += [(begin, end, span.rate) for begin, end in windows]
        return spans, period

    def _job_type(self, keys: JobTypeKeys) -> JobType:
        route = _each("route", keys.route, lambda step: {on: self._distribution(step[on], True) for on in step})
        given: dict[str, Any] = keys.given() | {"route": route} | self._distributions(keys, numbers=["size"])
        return JobType(**given)

    def _variation(self, keys: VariationKeys) -> Variation:
        return Variation(**keys.given() | self._distributions(keys, numbers=["factor"]))

    def _breakdowns(self, keys: BreakdownsKeys) -> Breakdowns:
        return Breakdowns(**keys.given() | self._distributions(keys, times=["uptime", "repair"]))

    def _distributions(self, keys: object, times: Sequence[str] = (), numbers: Sequence[str] = ()) -> dict[str, Any]:
        made = {}
        for name in (*times, *numbers):
            if (table := getattr(keys, name)) is not None:
                with at(name):
                    made[name] = self._distribution(table, name in times)
        return made

    def _distribution(self, table: float | dict[str, Any], is_time: bool) -> Distribution:
        if not isinstance(table, dict) or table.get("distribution") != "empirical" or "values" in table:
            return as_distribution(table, "the value")
        if set(table) - {"sheet"} != {"distribution", "file", "column"} or {*map(type, table.values())} != {str}:
            raise InputError(
                "an empirical distribution takes values, with optional weights, or the names of a file and its "
                f"column, with an optional sheet, but was given {shown(table)}"
            )
        path, options = self.file.beside(table["file"]), self.options.for_table(table.get("sheet"))
        values = read_column(path, table["column"], self.shop.time_unit if is_time else None, options)
        with at(f"{path}, column {shown(table['column'])}"):
            return as_distribution({"distribution": "empirical", "values": values}, "the value")


def _each(key: str, tables: Sequence[K], build: Callable[[K], T]) -> list[T]:
    made = []
    for number, table in enumerate(tables, 1):
        with at(f"{key}[{number}]"):
            made.append(build(table))
    return made

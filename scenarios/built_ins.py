"""The shops and scenarios that come with the package, by name."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..model import Problem
from .options import ReadOptions
from .packaged import DATA

if TYPE_CHECKING:
    from .files.scenario import Scenario

BUILT_INS = {
    "pcb": "The PCB line, a shop without jobs: 4 SMD machines with family setups and carts, then 5 AOI machines",
    **{f"pcb-{n}": f"Real order book {n} of the PCB line, as published by Sebastian Lang" for n in range(1, 5)},
    "pcb-live": "The PCB line with arriving orders, tight due dates, varying times and breakdowns",
    "pcb-setters": "The PCB line with 60 made-up orders, where every setup needs one of two setters on shifts",
    "assembly-plant": "Six made-up orders of lamps, moulded and assembled in quantities, with operators and moulds",
    "dynamic-job-shop": "300 jobs of 6 operations that arrive at random at 8 machines, at 90% utilization",
    "time-lags-example": "Four jobs on two stages with setup matrices and lags; setups need only the machine",
    "time-lags-example-during-lag": "The same, where a setup may begin once the previous operation has ended",
    "time-lags-example-after-lag": "The same, where a setup needs the job at the machine",
}
_EXAMPLE = "time-lags-example"


def built_in_scenario(name: str) -> "Scenario":
    """The scenario behind a name in `BUILT_INS`. For a real order book, that is its shop."""
    from .files.scenario import read_scenario

    if name.startswith(f"{_EXAMPLE}-"):
        example = built_in_scenario(_EXAMPLE)
        stages = [replace(stage, setup_timing=name.removeprefix(f"{_EXAMPLE}-")) for stage in example.shop.stages]
        return replace(example, shop=replace(example.shop, stages=stages), place=name)
    return replace(read_scenario(DATA / f"{'pcb' if _order_book(name) else name}.toml", ReadOptions()), place=name)


def built_in_problem(name: str) -> Problem:
    scenario = built_in_scenario(name)
    if sheet := _order_book(name):
        from .benchmarks.order_books import find_workbook

        return scenario.with_orders(find_workbook(), ReadOptions(sheet=sheet), name)
    return replace(scenario.problem(ReadOptions()), name=name)


def _order_book(name: str) -> str | None:
    number = name.removeprefix("pcb-")
    return f"dataset {number}" if number.isdigit() else None

"""The compiled loop of simulated annealing on lists: what a list costs, and which moves are accepted."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import by_address, kernel
from ...sim.timing.tables import Array, PartialSchedule, Tables, record
from .cooling import Heat
from .decoding import Decode, Limits
from .guide import Guide, imbalance
from .lists import Change, Walk, copy_lists, extent
from .moves import Mix, move
from .random_numbers import fraction
from .shop_decoding import Choices, decode_in_shop

_MOST_EMPTY_MOVES = 200  # after so many in a row that change nothing, the list is taken to offer none

# Of the kept list: its `cost`, the engine's `value`, and how much of the cost a move could remove besides waste.
_TALLY = record("", "moves best_setup", "cost value best lateness waste removable")


def new_tally() -> Array:
    return np.array([(0, 0, math.inf, math.inf, math.inf, 0, 0, 0)], _TALLY)


def annealing(
    name: str, decode: Decode, vary: Callable[[Tables, Any, Walk, Mix, float], Change]
) -> "kernel[..., None]":
    """The kernel for one way of decoding lists and of varying them."""

    def anneal(
        tables: Tables,
        placing: Any,
        schedule: PartialSchedule,
        walk: Walk,
        guide: Guide,
        mix: Mix,
        heat: Heat,
        work: int,
        moves: int,
        tallies: Array,
    ) -> None:
        """Decode the walk's lists, and then try moves until the `work` or the `moves` are used up."""
        tables, placing, schedule = by_address(tables), by_address(placing), by_address(schedule)
        walk, guide, tally = by_address(walk), by_address(guide), tallies[0]
        first, end = extent(walk)
        change, leeway = Change(first, end, -NEVER), math.inf
        tally.moves = 0
        while True:
            limits = Limits(
                max(tally.lateness, guide.free_lateness) + (leeway + heat.lateness_margin) / heat.strictness,
                tally.waste + (tally.removable + leeway + heat.waste_margin) / heat.guidance,
            )
            decoded = decode(tables, placing, schedule, walk, guide, change, limits, mix.is_fifo)
            cost = uneven = math.inf
            if decoded.is_whole:
                flow = guide.flow * _total(schedule.job_ends) if guide.flow else 0.0
                uneven = guide.makespan * imbalance(tables, schedule)
                cost = decoded.cost + heat.guidance * (decoded.waste + flow) - min(heat.tolerance, uneven)
                cost += (heat.strictness - 1) * max(0.0, decoded.lateness - guide.free_lateness)
            is_best = decoded.value < tally.best or (decoded.value == tally.best and decoded.setup < tally.best_setup)
            if cost <= tally.cost + leeway or is_best:
                _keep(walk, change)
                tally.cost, tally.value, tally.lateness, tally.waste = (
                    cost,
                    decoded.value,
                    decoded.lateness,
                    decoded.waste,
                )
                tally.removable = heat.strictness * decoded.lateness + max(0.0, uneven - heat.tolerance)
                if is_best:
                    tally.best, tally.best_setup = decoded.value, decoded.setup
                    _note_best(walk, schedule)
            else:
                copy_lists(walk.kept, walk.tried, change.low, change.high)
            tally.moves += 1
            work -= decoded.work
            change, leeway = Change(0, 0, 0), -heat.temperature * math.log(fraction(walk.dice))
            for _ in range(_MOST_EMPTY_MOVES if work > 0 and tally.moves < moves else 0):
                change = vary(tables, placing, walk, mix, tally.waste + tally.lateness)
                if change.low < change.high:
                    break
            if change.low >= change.high:
                return

    anneal.__name__ = name
    return kernel(anneal)


def _total(ticks: Array) -> float:
    total = 0.0
    for tick in ticks:
        total += tick
    return total


def _keep(walk: Walk, change: Change) -> None:
    copy_lists(walk.tried, walk.kept, change.low, change.high)
    for lane in walk.lanes:
        for position in range(lane.resume, lane.end):
            walk.steps[position] = walk.tried_steps[position]


def _note_best(walk: Walk, schedule: PartialSchedule) -> None:
    """In a plant, all tasks are held to their times: a machine that was tried and left may have delayed some."""
    for position in range(len(walk.steps)):
        step = walk.steps[position]
        walk.best.order[position] = step.task
        walk.best.machine[step.task], walk.best.cart[step.task] = step.machine, step.cart
    for task in range(len(walk.kept.holds)):
        walk.best.holds[task, 0], walk.best.holds[task, 1] = (
            schedule.slots[task].setup_start,
            schedule.slots[task].start,
        )


def _move_in_shop(tables: Tables, choices: Choices, walk: Walk, mix: Mix, burden: float) -> Change:
    return move(tables, walk, mix, burden)


anneal_lists = annealing("anneal_lists", decode_in_shop, _move_in_shop)

"""Annealing a large plant's list through a window that passes along it, so that a move's cost does not grow with it.

All before the window is settled, and all behind it is left out. Besides its own lateness, a window is judged by when
its work ends on average, at the price of holding up all later jobs. Each task weighs as much as it is long, so that
idle time and setups raise that mean, and the order of long and short tasks does not.
"""

import math
from collections.abc import Generator

import numpy as np

from ...model.objective import MOVED
from ...sim.timing.tables import Sequencing, empty_schedule
from ..search import Search
from .annealing import new_tally
from .cooling import Form, Heat
from .guide import Guide
from .lists import load, new_walk
from .moves import Mix
from .pace import Pace, Stride
from .plant_decoding import is_coupled, new_placing
from .plant_moves import anneal_plant_lists
from .prices import prices_of
from .random_numbers import new_dice
from .seeds import in_order
from .strides import Countdown, scored

# These were set on the plants of benchmarks/plants.py. A unit is what it costs if one machine stands for one task.
_TASKS_PER_MACHINE, _LEAST_TASKS = 4, 30  # in a window
_LEAST_WINDOWS = 2  # a shorter list is better annealed whole
_STEPS = 6  # in which a window moves on by its own length
_TEMPERATURE, _MARGIN = 0.01, 2.0  # in units; what is settled is never cooled, so the walk is nearly a descent
_MOVES_PER_TASK = 1500  # in a pass; then another gains more
_FAULT_WEIGHT = 100  # a window must not settle a fault for the sake of any gain
_MIX = Mix(job=0.25)


def suits_windows(search: Search) -> bool:
    """Whether the list is long, no task can hold back an earlier one, and it pays to be early."""
    tables, terms = search.engine.compiled.tables, search.problem.goal.weights
    return (
        search.engine.is_plant
        and len(tables.tasks) >= _LEAST_WINDOWS * _size(search)
        and not (is_coupled(search.numbered) or MOVED in terms)
        and _least_hurry(search) > 0
    )


def through_windows(
    search: Search, pace: Pace, guide: Guide, plan: Sequencing, until: float, rng: np.random.Generator
) -> Generator[Stride, None, Stride]:
    """One pass, which ends by the time that the share `until` of the budget is spent. It returns the new plan."""
    window, old, count = _Window(search, guide, plan, rng), scored(search, plan), len(plan.order)
    countdown, before = Countdown(search, _MOVES_PER_TASK * count, until), 0.0
    while True:
        progress, before = 2 * countdown.progress - before, countdown.progress  # as it will be after this stride
        steps = max(0, math.ceil((min(1, progress) * (count - window.size) - window.begin) / window.step))
        moves = 0 if steps else window.anneal(pace.work, pace.moves)
        for _ in range(steps):
            window.move_on()
            moves += window.anneal(pace.work // steps, pace.moves // steps)
            if search.spent >= until:  # the rest of the list stays as it is
                break
        if progress >= 1 or search.spent >= until:
            return scored(search, window.plan())._replace(moves=moves)
        yield old._replace(moves=moves)
        countdown.count(moves)


def _size(search: Search) -> int:
    return max(_LEAST_TASKS, _TASKS_PER_MACHINE * len(np.unique(search.engine.compiled.tables.options)))


def _least_hurry(search: Search) -> float:
    prices = prices_of(search)
    late_rates = (
        prices.jobs["late_rate"] + prices.jobs["fine"] / search.engine.compiled.tables.tasks["remaining"].mean()
    )
    return float(max(prices.makespan + prices.peaks, (prices.jobs["rate"] + late_rates).mean()))


class _Window:
    def __init__(self, search: Search, guide: Guide, plan: Sequencing, rng: np.random.Generator) -> None:
        compiled, prices = search.engine.compiled, prices_of(search)
        tables = self._tables = compiled.tables
        slots, own = compiled.plan_slots(plan), prices.jobs[tables.tasks["job"]]
        order = in_order(compiled, slots["start"].argsort(kind="stable"))
        self._walk = new_walk(search.numbered, tables, np.zeros(len(order), np.int64), new_dice(rng))
        self._floor, self._placing = empty_schedule(tables), new_placing(compiled, Form(is_windowed=True))
        load(self._walk, Sequencing.of(order))
        self.begin, self.size, self.step = 0, _size(search), _size(search) // _STEPS
        self._lengths = tables.durations[np.arange(len(order)), slots["machine"]]
        rates = own["rate"] + (slots["end"] > guide.tasks["deadline"]) * own["late_rate"]
        later = (rates * tables.tasks["is_last"])[order][::-1].cumsum()[::-1]
        self._hurry = (prices.makespan + prices.peaks + later).clip(_least_hurry(search))  # by position
        targets, always_costs = guide.tasks.copy(), own["rate"] > 0
        targets["deadline"][always_costs], targets["late_rate"][always_costs] = 0, rates[always_costs]
        blind = guide._replace(finishing=0 * guide.finishing, makespan=0.0, flow=0.0, free_lateness=0.0)
        self._guide, self._tally = blind._replace(tasks=targets, setup=prices.setup), new_tally()
        self._open()

    def anneal(self, work: int, moves: int) -> int:
        """Return the number of moves. With no work, the window is only decoded."""
        guide, tally = self._guide, self._tally
        heat = Heat(_TEMPERATURE * guide.unit, 1.0, 0.0, 2.0, guide.unit, _MARGIN * guide.unit)
        anneal_plant_lists(self._tables, self._placing, self._floor, self._walk, guide, _MIX, heat, work, moves, tally)
        return int(tally["moves"][0])

    def move_on(self) -> None:
        """Settle the window's earliest tasks on their machines, and take in as many new ones."""
        walk, end = self._walk, self.begin + self.size
        steps = walk.steps[self.begin : end]
        tasks, step = steps["task"][steps["start"].argsort(kind="stable")], min(self.step, len(walk.steps) - end)
        settled = steps[np.isin(steps["task"], tasks[:step])]
        for lists in (walk.kept, walk.tried):
            lists.order[self.begin : end], lists.rank[tasks] = tasks, np.arange(self.begin, end)
            lists.machine[settled["task"]], lists.cart[settled["task"]] = settled["machine"], settled["cart"]
        self.anneal(0, 1)
        self.begin += step
        self._open()

    def plan(self) -> Sequencing:
        kept = self._walk.kept
        return Sequencing.of(kept.order, kept.machine, kept.cart)

    def _open(self) -> None:
        """Waste is counted from how the window stands now, so that a move that adds much is given up early."""
        walk, span, hurry = self._walk, slice(self.begin, self.begin + self.size), float(self._hurry[self.begin])
        walk.lanes["begin"], walk.lanes["end"] = span.start, span.stop
        tasks, targets, cost = np.sort(walk.kept.order[span]), self._guide.tasks, hurry * self._guide.length
        targets["is_last"][tasks] = np.append(np.diff(self._tables.tasks["job"][tasks]) != 0, True)
        targets["rate"][tasks] = hurry * self._lengths[tasks] / self._lengths[tasks].sum()
        self._guide = self._guide._replace(unit=cost * _TASKS_PER_MACHINE / self.size, fault_cost=_FAULT_WEIGHT * cost)
        self.anneal(0, 1)
        targets["work"][walk.steps["task"][span]] += walk.steps["waste"][span]

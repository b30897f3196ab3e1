"""Simulated annealing on lists: which moves are accepted, and how the temperature falls."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER, TICKS_PER_UNIT
from ...sim.plans import Array, Sequencing
from ...sim.timing import NONE
from ...sim.twin.compiler import kernel
from ...sim.twin.placing import score
from ...sim.twin.tables import Floor, Tables, new_floor, record
from ..search import Search
from .decoding import Limits, decode
from .guide import Guide, guide_of, imbalance
from .lists import Walk, choices_of, copy_lists, load, new_walk
from .moves import Change, Mix, move
from .pace import Pace, Stride
from .random_numbers import fraction, new_dice
from .shared_cooling import Team

_MOST_EMPTY_MOVES = 200

TALLY = record("", "moves", "cost best lateness waste removable")


class Heat(NamedTuple):
    """The state of the cooling."""

    temperature: float
    guidance: float  # the weight of the guide beside the objective
    tolerance: float  # how much of an uneven finish is left out of the cost
    strictness: float  # the weight of lateness in the cost
    lateness_margin: float  # these two are what a move may lose at first, in the hope of a gain elsewhere
    waste_margin: float


@kernel
def anneal_lists(
    tables: Tables, floor: Floor, walk: Walk, guide: Guide, mix: Mix, heat: Heat, work: int, moves: int, tallies: Array
) -> None:
    """Decode the walk's lists, and then try moves until the `work` or the `moves` are used up."""
    tally = tallies[0]
    change, leeway = Change(0, len(walk.steps), -NEVER), math.inf
    tally.moves = 0
    while True:
        limits = Limits(
            max(tally.lateness, guide.free_lateness) + (leeway + heat.lateness_margin) / heat.strictness,
            tally.waste + (tally.removable + leeway + heat.waste_margin) / heat.guidance,
        )
        decoded = decode(tables, floor, walk, guide, change.low, change.tick, limits, mix.is_fifo)
        value = cost = uneven = math.inf
        if decoded.is_whole:
            value = score(tables, floor.job_ends, decoded.setup)
            cost = value + heat.guidance * (decoded.waste + (guide.flow * _total(floor.job_ends) if guide.flow else 0))
            uneven = guide.makespan * imbalance(tables, floor)
            cost -= min(heat.tolerance, uneven)
            cost -= (1 - heat.strictness) * max(0.0, decoded.lateness - guide.free_lateness)
        if cost <= tally.cost + leeway or value < tally.best:
            _keep(walk, change)
            tally.cost, tally.lateness, tally.waste = cost, decoded.lateness, decoded.waste
            tally.removable = heat.strictness * decoded.lateness + max(0.0, uneven - heat.tolerance)
            if value < tally.best:
                tally.best = value
                _note_best(walk)
        else:
            copy_lists(walk.kept, walk.tried, change.low, change.high)
        tally.moves += 1
        work -= decoded.work
        change, leeway = Change(0, 0, 0), -heat.temperature * math.log(fraction(walk.dice))
        for _ in range(_MOST_EMPTY_MOVES if work > 0 and tally.moves < moves else 0):
            change = move(tables, walk, mix, tally.waste + tally.lateness)
            if change.low < change.high:
                break
        if change.low >= change.high:
            return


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


def _note_best(walk: Walk) -> None:
    for position in range(len(walk.steps)):
        step = walk.steps[position]
        walk.best.order[position] = step.task
        walk.best.machine[step.task], walk.best.cart[step.task] = step.machine, step.cart


class Cooling(NamedTuple):
    """Temperatures in units of the guide. A run ends after `moves`, or when the budget is spent up to `until`."""

    hot: float
    cold: float
    moves: float
    until: float


class Annealer:
    """Annealing runs on one problem. Any number of them can go on at once."""

    def __init__(self, search: Search, pace: Pace) -> None:
        self._search, self._pace, self._tables = search, pace, search.engine.twin.tables
        self._guide = guide_of(search.numbered, self._tables)
        self._choices = choices_of(search.numbered, self._tables)

    def run(
        self,
        starts: Sequence[Sequencing],
        lanes: Array | None,
        cooling: Cooling,
        rng: np.random.Generator,
        team: Team | None,
    ) -> Iterator[Stride]:
        """Anneal from the best of the `starts`. If they leave the machines open, decoding chooses them throughout."""
        tables, search, is_pinned = self._tables, self._search, bool(starts[0].machine[0] != NONE)
        lane_of = np.zeros(len(tables.tasks), np.int64) if lanes is None else lanes
        walk, floor = new_walk(tables, self._choices, lane_of, new_dice(rng)), new_floor(tables)
        tally = np.array([(0, math.inf, math.inf, 0, 0, 0)], TALLY)
        began, done, progress = search.spent, 0, 0.0
        # Over many stages, priorities go stale with each move. Without due dates, the order of arrival serves better.
        fifo_until = 0.8 if len(walk.lanes) > 2 and not self._guide.late_rates.any() else 0

        def walk_from(lists: Sequencing, moves: int) -> float:
            load(walk, lists)
            heat, mix = _heat(cooling, progress, self._guide.unit, is_pinned), _mix(progress, is_pinned, fifo_until)
            anneal_lists(tables, floor, walk, self._guide, mix, heat, self._pace.work, moves, tally)
            return float(tally["cost"][0])

        while progress < 1:
            start = starts[0] if len(starts) == 1 else min(starts, key=lambda lists: walk_from(lists, 1))
            cost = walk_from(start, min(self._pace.moves, int(cooling.moves / 10)) + 2)
            own, moves = Sequencing.of(walk.kept.order, walk.kept.machine, walk.kept.cart), int(tally["moves"][0])
            if progress < fifo_until:
                own = Sequencing.of(walk.steps["task"])
            elif lanes is None:  # moves find their partners best in a list that is in order of time
                own = min((_by_time(walk, tables), own), key=lambda lists: walk_from(lists, 1))
            if team:
                team.post(cost, own)
            yield Stride(moves, Sequencing.of(*walk.best), float(tally["best"][0]) / TICKS_PER_UNIT)
            if moves == 1:  # the list offers no move
                return
            starts, done = [(team and team.leader()) or own], done + moves
            progress = max(done / cooling.moves, (search.spent - began) / max(cooling.until - began, 1e-9))


def _by_time(walk: Walk, tables: Tables) -> Sequencing:
    tasks = walk.steps["task"]
    starts = walk.steps["end"] - tables.durations[tasks, walk.steps["machine"]]
    return Sequencing.of(tasks[starts.argsort(kind="stable")], walk.kept.machine, walk.kept.cart)


def _heat(cooling: Cooling, progress: float, unit: float, is_pinned: bool) -> Heat:
    """Early on, an uneven finish is forgiven and lateness is cheap, which lets a move near the start through.

    In the end lateness far outweighs the guide, so that a little of it is not traded for a little makespan.
    """
    temperature = unit * cooling.hot * (cooling.cold / cooling.hot) ** progress
    tolerance, strictness = unit * max(0.0, 1 - progress / 0.9), 7.0**progress * (1 + 6 * progress**12)
    if is_pinned:
        return Heat(temperature, 1.0, 0.0, 6.0, 0.55 * unit, 0.3 * unit)
    return Heat(temperature, 5.0, tolerance, strictness, 0.55 * unit, 0.3 * unit)


def _mix(progress: float, is_pinned: bool, fifo_until: float) -> Mix:
    is_fifo = progress < fifo_until
    later_lane = 0.0 if is_fifo else 0.06 + 0.14 * progress**2
    return Mix(
        focus=0.7,
        later_lane=later_lane,
        all_lanes=0.0 if is_fifo else 0.33,
        family=0.12,
        run=0.2,
        swap=0.42,
        reassign=0.1 * is_pinned,
        is_fifo=is_fifo,
        reach=7,
    )

"""Annealing on the choice of machines alone, where each job has one task and only the machines' loads count."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, kernel
from ...sim.timing.tables import Array, Sequencing, record
from ..search import Search
from .local_search import LocalSearch, Run
from .pace import Pace, Stride
from .prices import families_matter, prices_of
from .random_numbers import below, fraction, new_dice
from .strides import Countdown, scored

# These were set on the scorecard's unrelated machines.
_HOT, _COLD = 0.5, 0.08  # of what a task loses on average on its second best machine
_OVERLOAD_WEIGHT = 1.0  # of work beyond the best makespan so far, beside all work
_MOVES_PER_TASK = 100_000
_PRICING_CELLS, _MOST_PRICING_ROUNDS = 5_000_000, 100  # pricing the machines takes some hundredths of a second
_HOPELESS = 20  # temperatures; such a loss is not worth a logarithm
_UNABLE = 2**55  # the length of a task on a machine that cannot do it

_TALLY = record("", "best")


class Loads(NamedTuple):
    lengths: Array  # [task, machine]
    ranked: Array  # [task, rank]: its machines, the cheapest first
    prices: Array  # [machine]: of its time
    machines: Array  # [kept or best, task]
    members: Array  # [machine, place]: its tasks
    sizes: Array
    loads: Array
    dice: Array


@kernel
def balance_loads(state: Loads, temperature: float, grain: int, moves: int, tallies: Array) -> None:
    """Shift or swap tasks, to get every load below the best makespan so far. Loads differ by multiples of `grain`."""
    tally, dice, lengths, loads, members = tallies[0], state.dice, state.lengths, state.loads, state.members
    overload = 0
    for _ in range(moves):
        while overload == 0:
            overload = _note_best(state, tally, grain)
        source, limit = below(dice, len(loads)), tally.best - grain
        if state.sizes[source] == 0:
            continue
        place = below(dice, state.sizes[source])
        task = members[source, place]
        reach = 2 << below(dice, 4)  # one of its 2, 4 or 8 cheapest machines, or of all
        target = int64(state.ranked[task, below(dice, min(reach, len(loads)) if reach <= 8 else len(loads))])
        other_place = below(dice, 2 * state.sizes[target])
        is_swap = other_place < state.sizes[target]
        other = members[target, other_place * is_swap]
        here = loads[source] - lengths[task, source] + is_swap * lengths[other, source]
        there = loads[target] + lengths[task, target] - is_swap * lengths[other, target]
        excess_here, excess_there = (
            max(here, limit) - max(loads[source], limit),
            max(there, limit) - max(loads[target], limit),
        )
        loss = state.prices[source] * (here - loads[source] + _OVERLOAD_WEIGHT * excess_here)
        loss += state.prices[target] * (there - loads[target] + _OVERLOAD_WEIGHT * excess_there)
        if source == target or loss > _HOPELESS * temperature or loss > -temperature * math.log(fraction(dice)):
            continue
        loads[source], loads[target], overload = here, there, overload + excess_here + excess_there
        state.machines[0, task] = target
        if is_swap:
            members[source, place], members[target, other_place], state.machines[0, other] = other, task, source
        else:
            state.sizes[source] -= 1
            members[source, place], members[target, state.sizes[target]] = members[source, state.sizes[source]], task
            state.sizes[target] += 1
    if overload == 0:
        _note_best(state, tally, grain)


def _note_best(state: Loads, tally: Array, grain: int) -> int:
    """Keep the machines if they beat the best, and return the work that has to go for them to beat it."""
    makespan = overload = 0
    for load in state.loads:
        makespan = max(makespan, load)
    if makespan < tally.best:
        tally.best = makespan
        for task in range(state.machines.shape[1]):
            state.machines[1, task] = state.machines[0, task]
    for load in state.loads:
        overload += max(0, load - tally.best + grain)
    return overload


def _machine_prices(lengths: Array) -> Array:
    """Prices under which the machines get about equal loads if each task takes its cheapest, by Lagrangian ascent."""
    able, tasks = lengths < _UNABLE, np.arange(len(lengths))
    logs = np.log(lengths) * able
    slowness = (logs - logs.sum(axis=1, keepdims=True) / able.sum(axis=1, keepdims=True)) * able
    best = prices = np.exp(-slowness.sum(axis=0) / able.sum(axis=0).clip(1))
    highest = 0.0
    for step in range(1, min(_MOST_PRICING_ROUNDS, _PRICING_CELLS // lengths.size) + 2):
        chosen = np.where(able, lengths * prices, np.inf).argmin(axis=1)
        loads = np.bincount(chosen, lengths[tasks, chosen], len(prices))
        if (bound := loads @ prices / prices.sum()) > highest:
            best, highest = prices, bound
        prices = prices * (loads / loads.mean()).clip(0.5, 2) ** (1 / (step + 1))
    return best / best.mean()


class Balancing(LocalSearch):
    """For the makespan on parallel machines of any speeds, without setups that depend on the order."""

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        tables = self._tables = search.engine.compiled.tables
        setups = (
            np.array([task.constraints.setup for task in search.numbered.tasks])[:, None] + tables.machines["minor"]
        )
        self._lengths = np.where(tables.durations > 0, tables.durations + setups, _UNABLE)
        self._grain = int(np.gcd.reduce(np.append(self._lengths[tables.durations > 0], tables.first_statuses["free"])))
        self._prices = _machine_prices(self._lengths)
        costs = self._lengths * self._prices
        self._ranked = (costs + np.random.default_rng(0).random(costs.shape)).argsort(axis=1).astype(np.uint32)
        cheapest, second = np.take_along_axis(costs, self._ranked[:, :2], axis=1).T
        has_choice = (tables.durations > 0).sum(axis=1) > 1
        self._unit = max(float(self._grain), float((second - cheapest)[has_choice].mean()))
        self.moves = _MOVES_PER_TASK * len(tables.tasks)

    @classmethod
    def suits(cls, search: Search) -> bool:
        tables = search.engine.compiled.tables
        return bool(
            len(tables.options) > len(tables.tasks) == tables.tasks["is_first"].sum()
            and "after" not in search.numbered.features
            and not families_matter(tables)
            and prices_of(search).is_makespan
        )

    def improve(self, run: Run) -> Iterator[Stride]:
        search, tables = self.search, self._tables
        state = self._loads(search.engine.compiled.plan_slots(run.plan)["machine"], run.rng)
        by_release = (tables.jobs["previous_end"][tables.tasks["job"]] + tables.tasks["lag"]).argsort(kind="stable")
        tally, countdown = np.array([(_UNABLE,)], _TALLY), Countdown(search, self.moves, run.until)
        best, stride = _UNABLE, Stride(0, run.plan, math.inf)
        while countdown.progress < 1:
            moves = min(self.pace.work, self.pace.moves, int(self.moves) // 10)
            balance_loads(state, self._unit * countdown.between(_HOT, _COLD), self._grain, moves, tally)
            if tally["best"][0] < best:
                best, stride = tally["best"][0], scored(search, Sequencing.of(by_release, state.machines[1]))
            yield stride._replace(moves=moves)
            countdown.count(moves)

    def _loads(self, machines: Array, rng: np.random.Generator) -> Loads:
        tasks, count = np.arange(len(machines)), len(self._tables.machines)
        sizes, loads = np.bincount(machines, minlength=count), self._tables.first_statuses["free"].copy()
        np.add.at(loads, machines, self._lengths[tasks, machines])
        members = np.zeros((count, len(tasks)), np.uint32)
        members[tasks < sizes[:, None]] = machines.argsort(kind="stable")
        return Loads(
            self._lengths, self._ranked, self._prices, np.array([machines] * 2), members, sizes, loads, new_dice(rng)
        )

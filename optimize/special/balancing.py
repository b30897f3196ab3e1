"""Annealing on the choice of machines alone, where each job has one task and only the machines' loads count."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, kernel
from ...sim.timing.tables import Array, Sequencing
from ..local_search.interface import Batch, LocalSearch, Run
from ..local_search.pace import Countdown, Pace
from ..local_search.prices import families_matter, prices_of
from ..local_search.random_numbers import below, fraction, new_rng
from ..search import Search

# These were set on the scorecard's unrelated machines. Heat is in what a task loses on its second best machine.
_HOT = 0.5
_COLD = 0.08
_MOVES_PER_TASK = 100_000

# Pricing the machines takes some hundredths of a second.
_PRICING_CELLS = 5_000_000
_MOST_PRICING_ROUNDS = 100

_HOPELESS = 20  # temperatures; such a loss is not worth a logarithm
_UNABLE = 2**55  # the length of a task on a machine that cannot do it


class Assignment(NamedTuple):
    lengths: Array  # [task, machine]
    ranked: Array  # [task, rank]: its machines, the cheapest first
    prices: Array  # [machine]: of its time
    machines: Array  # [task]
    members: Array  # [machine, place]: its tasks
    sizes: Array
    loads: Array
    best_machines: Array
    best_makespan: Array  # one number
    rng: Array


@kernel
def balance_loads(state: Assignment, temperature: float, grain: int, moves: int) -> None:
    """Shift or swap tasks, to get every load below the best makespan so far. Loads differ by multiples of `grain`.

    The cost is the price of all work, in which work beyond that limit counts twice.
    """
    rng = state.rng
    loads = state.loads
    overload = 0
    for _ in range(moves):
        while overload == 0:
            overload = _note_best(state, grain)
        source = below(rng, len(loads))
        if state.sizes[source] == 0:
            continue
        place = below(rng, state.sizes[source])
        task = state.members[source, place]
        reach = 2 << below(rng, 4)  # one of its 2, 4 or 8 cheapest machines, or of all
        target = int64(state.ranked[task, below(rng, min(reach, len(loads)) if reach <= 8 else len(loads))])
        other_place = below(rng, 2 * state.sizes[target])
        is_swap = other_place < state.sizes[target]
        other = state.members[target, other_place * is_swap]
        source_load = loads[source] - state.lengths[task, source] + is_swap * state.lengths[other, source]
        target_load = loads[target] + state.lengths[task, target] - is_swap * state.lengths[other, target]
        limit = state.best_makespan[0] - grain
        source_excess = max(source_load, limit) - max(loads[source], limit)
        target_excess = max(target_load, limit) - max(loads[target], limit)
        loss = state.prices[source] * (source_load - loads[source] + source_excess)
        loss += state.prices[target] * (target_load - loads[target] + target_excess)
        if source == target or loss > _HOPELESS * temperature or loss > -temperature * math.log(fraction(rng)):
            continue
        loads[source] = source_load
        loads[target] = target_load
        overload += source_excess + target_excess
        state.machines[task] = target
        if is_swap:
            state.machines[other] = source
            state.members[source, place] = other
            state.members[target, other_place] = task
        else:
            state.sizes[source] -= 1
            state.members[source, place] = state.members[source, state.sizes[source]]
            state.members[target, state.sizes[target]] = task
            state.sizes[target] += 1
    if overload == 0:
        _note_best(state, grain)


def _note_best(state: Assignment, grain: int) -> int:
    """Keep the machines if they beat the best, and return the work that has to go for them to beat it."""
    makespan = overload = 0
    for load in state.loads:
        makespan = max(makespan, load)
    if makespan < state.best_makespan[0]:
        state.best_makespan[0] = makespan
        for task in range(len(state.machines)):
            state.best_machines[task] = state.machines[task]
    for load in state.loads:
        overload += max(0, load - state.best_makespan[0] + grain)
    return overload


def _machine_prices(lengths: Array) -> Array:
    """Return prices under which loads are about equal if each task takes its cheapest machine: a Lagrangian ascent."""
    able = lengths < _UNABLE
    tasks = np.arange(len(lengths))
    logs = np.log(lengths) * able
    slowness = (logs - logs.sum(axis=1, keepdims=True) / able.sum(axis=1, keepdims=True)) * able
    best = prices = np.exp(-slowness.sum(axis=0) / able.sum(axis=0).clip(1))
    highest = 0.0
    for step in range(1, min(_MOST_PRICING_ROUNDS, _PRICING_CELLS // lengths.size) + 2):
        chosen = np.where(able, lengths * prices, np.inf).argmin(axis=1)
        loads = np.bincount(chosen, lengths[tasks, chosen], len(prices))
        bound = loads @ prices / prices.sum()
        if bound > highest:
            best = prices
            highest = bound
        prices = prices * (loads / loads.mean()).clip(0.5, 2) ** (1 / (step + 1))
    return best / best.mean()


class Balancing(LocalSearch):
    """For the makespan on parallel machines of any speeds, without setups that depend on the order.

    Without it, the scorecard's unrelated machines lose over 1%.
    """

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        tables = self.engine.tables
        able = tables.durations > 0
        own_setups = np.array([task.constraints.setup for task in search.numbered.tasks])
        self._lengths = np.where(able, tables.durations + own_setups[:, None] + tables.machines["minor"], _UNABLE)
        self._grain = int(np.gcd.reduce(np.append(self._lengths[able], tables.first_statuses["free"])))
        self._prices = _machine_prices(self._lengths)
        costs = self._lengths * self._prices
        self._ranked = (costs + np.random.default_rng(0).random(costs.shape)).argsort(axis=1).astype(np.uint32)
        cheapest, second = np.take_along_axis(costs, self._ranked[:, :2], axis=1).T
        has_choice = able.sum(axis=1) > 1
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

    def improve(self, run: Run) -> Iterator[Batch]:
        tables = self.engine.tables
        state = self._assignment(self.engine.plan_slots(run.plan)["machine"], run.rng)
        by_release = (tables.jobs["previous_end"][tables.tasks["job"]] + tables.tasks["lag"]).argsort(kind="stable")
        moves = min(self.pace.work, self.pace.moves, int(self.moves) // 10)
        countdown = Countdown(self.search, self.moves, run.until)
        best = Batch(0, run.plan, math.inf)
        while countdown.progress < 1:
            record = state.best_makespan[0]
            balance_loads(state, self._unit * countdown.between(_HOT, _COLD), self._grain, moves)
            if state.best_makespan[0] < record:
                best = self.better_of(best, Sequencing.of(by_release, state.best_machines))
            yield best._replace(moves=moves)
            countdown.count(moves)

    def _assignment(self, machines: Array, rng: np.random.Generator) -> Assignment:
        tasks = np.arange(len(machines))
        loads = self.engine.tables.first_statuses["free"].copy()
        np.add.at(loads, machines, self._lengths[tasks, machines])
        sizes = np.bincount(machines, minlength=len(loads))
        members = np.zeros((len(loads), len(tasks)), np.uint32)
        members[tasks < sizes[:, None]] = machines.argsort(kind="stable")
        return Assignment(
            lengths=self._lengths,
            ranked=self._ranked,
            prices=self._prices,
            machines=machines.copy(),
            members=members,
            sizes=sizes,
            loads=loads,
            best_machines=machines.copy(),
            best_makespan=np.array([_UNABLE]),
            rng=new_rng(rng),
        )

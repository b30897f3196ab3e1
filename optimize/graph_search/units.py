"""Pools in the graph: each unit of a pool serves a chain of tasks, much as a machine does.

A *hold* is one task's use of one unit. The units of a pool are alike, so two of them can swap all their later tasks.
"""

import heapq
import math
from collections import defaultdict
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64
from ...sim.engines import CompiledEngine
from ...sim.timing.records import FOR_SETUP
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing, record

# The holds are followed by a first and a last one for each unit, whose `task` is the node that bounds the junctions.
# Those of one task differ in `kind`. The pool's units are so many `units` from `first_unit` on.
_HOLD_RECORD = record(index="task unit kind first_unit units")
_MOST_UNITS_A_TASK = 4  # of one pool; finer shares are rounded up


class Units(NamedTuple):
    """A node's holds reach from its entry in `firsts` to the next node's."""

    firsts: Array
    holds: Array
    chains: Array  # [way, hold]: its neighbour on its unit
    fronts: Array  # [unit]: the last hold that a sweep has passed


class UnitDemand:
    """How many units each task needs while it is processed, of the pools that can run short. They have `sizes`."""

    def __init__(self, engine: CompiledEngine) -> None:
        self.sizes: list[int] = []
        self.holds_per_task = 0.0
        self._needs = defaultdict[int, list[tuple[int, int]]](list)  # by mode: pool and count
        if "needs" not in engine.numbered.features:
            return
        self._mode_of = engine.plant_tables.plant.mode_of
        plant = engine.plant.plant
        amounts = defaultdict[int, dict[int, int]](dict)  # by pool and mode
        for number, mode in enumerate(plant.modes):
            for claim in plant.claims[mode.first_claim : mode.end_claim]:
                if claim.during != FOR_SETUP and claim.amount:
                    amounts[claim.pool][number] = claim.amount
        users = np.bincount(self._mode_of[engine.tables.durations > 0], minlength=len(plant.modes))
        for pool, by_mode in amounts.items():
            can_run_short = engine.plant.greatest_demand(by_mode.items()) > plant.capacities[pool]
            if can_run_short and users[list(by_mode)].any():
                self._add_pool(plant.capacities[pool], by_mode)
        self._hold_counts = np.array([sum(count for _, count in self._needs[mode]) for mode in range(len(users))])
        self.holds_per_task = users @ self._hold_counts / users.sum()

    def _add_pool(self, capacity: int, amounts: dict[int, int]) -> None:
        unit = max(min(amounts.values()), max(amounts.values()) / _MOST_UNITS_A_TASK)
        size = int(capacity / unit + 1e-9)
        for mode, amount in amounts.items():
            self._needs[mode].append((len(self.sizes), min(size, math.ceil(amount / unit - 1e-9))))
        self.sizes.append(size)

    def units(self, plan: Sequencing, ends: Array, nodes: int) -> Units:
        """Return the chains in which each task of the plan in turn takes the units that have been free the longest."""
        modes = self._mode_of[np.arange(len(plan.order)), plan.machine]
        firsts = np.zeros(nodes + 1, np.uint32)
        firsts[1 : len(modes) + 1] = self._hold_counts[modes]
        firsts = firsts.cumsum(dtype=np.uint32)
        first_units = [0, *accumulate(self.sizes)]
        total = int(firsts[-1])
        units = first_units[-1]
        holds = [(nodes - 2, number % units, 0, 0, 0) for number in range(-total, 2 * units)]
        earlier = [0] * len(holds)
        lasts = list(range(total, total + units))
        free = [[(0, unit) for unit in range(*span)] for span in pairwise(first_units)]  # heaps, by pool
        users = plan.order[self._hold_counts[modes[plan.order]] > 0]
        columns = (column.tolist() for column in (users, modes[users], firsts[users], ends[users]))
        for task, mode, hold, end in zip(*columns, strict=True):
            for pool, count in self._needs[mode]:
                taken = [heapq.heappop(free[pool])[1] for _ in range(count)]
                for number, unit in enumerate(taken):
                    holds[hold] = task, unit, first_units[pool] + number, first_units[pool], self.sizes[pool]
                    earlier[hold] = lasts[unit]
                    lasts[unit] = hold
                    hold += 1
                    heapq.heappush(free[pool], (end, unit))
        earlier[total + units :] = lasts
        chains = np.array([earlier, [0] * len(holds)], np.uint32)
        linked = np.delete(np.arange(len(holds)), slice(total, total + units))
        chains[1, chains[0, linked]] = linked
        return Units(firsts, np.array(holds, _HOLD_RECORD), chains, np.zeros(units, np.uint32))


def partner(units: Units, hold: int, task: int) -> int:
    """Return the task's hold of the same kind as this one, or NONE."""
    for other in range(units.firsts[task], units.firsts[task + 1]):
        if units.holds[other].kind == units.holds[hold].kind:
            return int64(other)
    return NONE


def hand_over(earlier: Array, later: Array, giver: int, taker: int) -> None:
    """Let the hold `taker` follow `giver`. What followed that goes to the unit which `taker` was to have."""
    freed = earlier[taker]
    displaced = later[giver]
    later[freed] = displaced
    earlier[displaced] = freed
    later[giver] = taker
    earlier[taker] = giver

"""Pools in the graph: each unit of a pool serves a chain of tasks, much as a machine does.

A *hold* is one task's use of one unit. The units of a pool are alike, so two of them can swap all their later tasks.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ....sim.compiling.compiler import int64
from ....sim.timing.setups import NONE
from ....sim.timing.tables import Array, Sequencing, record
from ...search import Search

# The holds are followed by a first and a last one for each unit, whose node is the one that bounds the joints. Those of
# one task differ in `kind`. The pool's units are so many `units` from `first_unit` on.
HOLD = record("task unit kind first_unit units")
_MOST_UNITS_A_TASK = 4  # of one pool; finer shares are rounded up


class Units(NamedTuple):
    """A node's holds reach from its entry in `firsts` to the next node's."""

    firsts: Array
    holds: Array
    chains: Array  # [backwards or forwards, hold]: its neighbour
    fronts: Array  # [unit]: the last hold that a sweep has passed


class Demand:
    """How many units each task needs while it is processed, of those pools that can run short."""

    def __init__(self, search: Search) -> None:
        numbered, pools = search.numbered, search.problem.shop.resources
        self._kinds = [task.constraints.kind for task in numbered.tasks]
        places = {(task.constraints.kind, machine) for task in numbered.tasks if pools for machine in task.durations}
        needs = {at: search.problem._needs(numbered.kinds[at[0]], numbered.machines[at[1]].name) for at in places}
        self._needs: dict[tuple[int, int], list[tuple[int, int]]] = {place: [] for place in places}
        self.sizes: list[int] = []
        for pool in pools:
            own = {place: each[pool.name] for place, each in needs.items() if pool.name in each}
            amounts = {place: need.amount for place, need in own.items() if need.during != "setup" and need.amount}
            most = {machine: amount for (_, machine), amount in sorted(amounts.items(), key=lambda item: item[1])}
            if sum(most.values()) > pool.capacity + 1e-9:
                unit = max(min(amounts.values()), max(amounts.values()) / _MOST_UNITS_A_TASK)
                size = int(pool.capacity / unit + 1e-9)
                for place, amount in amounts.items():
                    self._needs[place].append((len(self.sizes), min(size, int(np.ceil(amount / unit - 1e-9)))))
                self.sizes.append(size)

    def units(self, plan: Sequencing, ends: Array, nodes: int) -> Units:
        """Each task in turn takes the units that have been free the longest."""
        needs = [self._needs[place] for place in zip(self._kinds, plan.machine.tolist(), strict=True)]
        counts = [sum(count for _, count in own) for own in needs] + [0] * (nodes - len(needs))
        firsts, starts = np.cumsum([0, *counts]).tolist(), np.cumsum([0, *self.sizes]).tolist()
        total, units = firsts[-1], starts[-1]
        holds = [(nodes - 2, number % units, 0, 0, 0) for number in range(-total, 2 * units)]
        chains, lasts = np.zeros((2, len(holds)), np.uint32), [*range(total, total + units)]
        free = [[(0, unit) for unit in range(starts[pool], starts[pool + 1])] for pool in range(len(self.sizes))]
        for task, end in zip(plan.order.tolist(), ends[plan.order].tolist(), strict=True):
            hold = firsts[task]
            for pool, count in needs[task]:
                for number, unit in enumerate([heapq.heappop(free[pool])[1] for _ in range(count)]):
                    holds[hold] = task, unit, starts[pool] + number, starts[pool], self.sizes[pool]
                    chains[0, hold], lasts[unit], hold = lasts[unit], hold, hold + 1
                    heapq.heappush(free[pool], (end, unit))
        chains[0, total + units :] = lasts
        linked = np.r_[:total, total + units : len(holds)]
        chains[1, chains[0, linked]] = linked
        return Units(np.array(firsts, np.uint32), np.array(holds, HOLD), chains, np.zeros(units, np.uint32))


def partner(units: Units, hold: int, task: int) -> int:
    """The task's hold of the same kind as this one, or NONE."""
    for other in range(units.firsts[task], units.firsts[task + 1]):
        if units.holds[other].kind == units.holds[hold].kind:
            return int64(other)
    return NONE


def hand_over(earlier: Array, later: Array, giver: int, taker: int) -> None:
    """Let the hold `taker` follow `giver`. What followed that goes to the unit which `taker` was to have."""
    freed, displaced = earlier[taker], later[giver]
    later[freed], earlier[displaced] = displaced, freed
    later[giver], earlier[taker] = taker, giver

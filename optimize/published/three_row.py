"""The GA with three-row chromosomes for flexible job shops with machine speeds, of Symmetry 11(2), 165 (2019).

Each operation has a column: its stage (the paper's workstation), its machine there, and its priority among the
operations that wait for that machine.
"""

from dataclasses import dataclass

import numpy as np

from ...sim.compiling.compiler import kernel
from ...sim.timing.tables import Array, Sequencing
from ..search import Found, Search
from .schemes import PlanEvolution, Population, genes_of, ranked, require_rates, roulette_without_repeats
from .waiting import dispatch_by_priority

STAGE, MACHINE, PRIORITY = range(3)


@dataclass(frozen=True)
class ThreeRowSettings:
    """`crossover` is the chance per pair. `mutation` is that per child of a change of stage, and `inversion` that of a
    reversed stretch of priorities; by default the two are the same.
    """

    population: int = 100
    crossover: float = 0.7
    mutation: float = 0.02
    elite: float = 0.2
    inversion: float | None = None

    def __post_init__(self) -> None:
        require_rates(self.population, crossover=self.crossover, mutation=self.mutation, elite=self.elite)
        if self.inversion is not None:
            require_rates(self.population, inversion=self.inversion)


def three_row(search: Search, settings: ThreeRowSettings) -> Found:
    return ThreeRow(search, settings).found()


@kernel
def cross_partially_mapped(children: Array, mates: Array, cuts: Array, places: Array) -> None:
    """PMX on rows that are permutations: each child takes its mate's values between its two `cuts`."""
    for row in range(len(children)):
        child = children[row]
        for position in range(len(child)):
            places[child[position]] = position
        for position in range(cuts[row, 0], cuts[row, 1]):
            taken, ousted = mates[row, position], child[position]
            child[places[taken]], places[ousted] = ousted, places[taken]
            child[position], places[taken] = taken, position


@kernel
def repair_priorities(tasks: Array, genes: Array) -> None:
    """Hand each job's priorities to its operations in rising order, so that they follow its route."""
    for row in range(len(genes)):
        priorities = genes[row, PRIORITY]
        for task in range(len(tasks)):
            priority, place = priorities[task], task
            while not tasks[place].is_first and priorities[place - 1] > priority:
                priorities[place] = priorities[place - 1]
                place -= 1
            priorities[place] = priority


class ThreeRow(PlanEvolution):
    def __init__(self, search: Search, settings: ThreeRowSettings) -> None:
        super().__init__(search, settings.population)
        self.settings = settings
        tasks, options = self.tables.tasks, self.tables.options
        self._stages = self.tables.machines["stage"]
        self._first_machines = np.flatnonzero(np.diff(self._stages, prepend=-1))
        # A station is a run of one task's options that lie in one stage.
        is_new = np.diff(self._stages[options], prepend=-1) != 0
        is_new[tasks["first_option"]] = True
        self._station_begins = np.flatnonzero(is_new)
        self._station_sizes = np.diff(self._station_begins, append=len(options))
        self._first_stations = self._station_begins.searchsorted(tasks["first_option"])
        self._station_counts = np.diff(self._first_stations, append=len(self._station_begins))

    def first(self) -> Array:
        count = self.settings.population
        genes = np.empty((count, 3, self.size), np.int32)
        rows, tasks = np.indices((count, self.size))
        self._allocate(genes, rows, tasks, self.rng.integers(self._station_counts[tasks]))
        genes[:, PRIORITY] = self.rng.permuted(tasks, axis=1)
        repair_priorities(self.tables.tasks, genes)
        return genes

    def breed(self, population: Population) -> Array:
        parents = genes_of(population)[self.rng.permutation(len(population))]
        children = parents.copy()
        self._cross(children, parents)
        self._mutate(children)
        repair_priorities(self.tables.tasks, children)
        return children[(children != parents).any(axis=(1, 2))]

    def decode(self, genes: Array) -> Sequencing:
        machines = self._first_machines[genes[:, STAGE]] + genes[:, MACHINE]
        return dispatch_by_priority(self.search, genes[:, PRIORITY], machines)

    def replace(self, parents: Population, children: Population) -> Population:
        """Of parents and children, the elite and the rest by roulette. No value comes twice while others are left."""
        distinct = {individual.value: individual for individual in parents + children}
        everyone, elite = ranked(list(distinct.values())), round(self.settings.elite * len(parents))
        chosen = everyone[:elite] + roulette_without_repeats(everyone[elite:], len(parents) - elite, self.rng)
        duplicates = [individual for individual in children + parents if distinct[individual.value] is not individual]
        return chosen + duplicates[: len(parents) - len(chosen)]

    def _cross(self, children: Array, parents: Array) -> None:
        """Position-based crossover on the first two rows, and PMX on the third."""
        pairs = np.flatnonzero(self.rng.random(len(parents) // 2) < self.settings.crossover)
        rows = np.concatenate([2 * pairs, 2 * pairs + 1])
        own, mates = parents[rows], parents[rows ^ 1]
        exchanged = np.tile(self.rng.integers(2, size=(len(pairs), 1, self.size), dtype=np.int32), (2, 1, 1))
        own[:, :PRIORITY] += exchanged * (mates[:, :PRIORITY] - own[:, :PRIORITY])
        priorities, cuts = own[:, PRIORITY].copy(), np.tile(self._stretches(len(pairs)), (2, 1))
        cross_partially_mapped(priorities, mates[:, PRIORITY].copy(), cuts, np.zeros(self.size, np.int64))
        own[:, PRIORITY] = priorities
        children[rows] = own

    def _mutate(self, genes: Array) -> None:
        """Move an operation to another stage that can do it, and reverse a stretch of priorities."""
        rows = np.flatnonzero(self.rng.random(len(genes)) < self.settings.mutation)
        tasks = self.rng.integers(self.size, size=len(rows))
        counts = self._station_counts[tasks]
        stations = self.rng.integers(np.maximum(1, counts - 1))
        machines = self.tables.options[self._station_begins[self._first_stations[tasks] + stations]]
        is_same = self._stages[machines] == genes[rows, STAGE, tasks]
        self._allocate(genes, rows, tasks, np.where(is_same, counts - 1, stations))
        rate = self.settings.mutation if self.settings.inversion is None else self.settings.inversion
        rows = np.flatnonzero(self.rng.random(len(genes)) < rate)
        for row, (begin, end) in zip(rows, self._stretches(len(rows)), strict=True):
            genes[row, PRIORITY, begin:end] = genes[row, PRIORITY, begin:end][::-1]

    def _allocate(self, genes: Array, rows: Array, tasks: Array, stations: Array) -> None:
        """Put each task on a random machine of one of its stations, counted from 0."""
        stations = self._first_stations[tasks] + stations
        machines = self.tables.options[
            self._station_begins[stations] + self.rng.integers(self._station_sizes[stations])
        ]
        stages = self._stages[machines]
        genes[rows, STAGE, tasks], genes[rows, MACHINE, tasks] = stages, machines - self._first_machines[stages]

    def _stretches(self, count: int) -> Array:
        return np.sort(self.rng.integers(self.size, size=(count, 2))) + np.array([0, 1])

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
    """`crossover` is the chance per pair of parents.

    `mutation` is the chance per child of a change of stage, and `inversion` that of a reversed stretch of priorities.
    By default the two are the same.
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
    """Apply PMX to rows that are permutations: each child takes its mate's values between its two `cuts`.

    Each is swapped with the value that it ousts. `places` is scratch space for the position of each value.
    """
    for row in range(len(children)):
        child = children[row]
        for position in range(len(child)):
            places[child[position]] = position
        for position in range(cuts[row, 0], cuts[row, 1]):
            taken = mates[row, position]
            ousted = child[position]
            vacated = places[taken]
            child[vacated] = ousted
            places[ousted] = vacated
            child[position] = taken
            places[taken] = position


@kernel
def repair_priorities(tasks: Array, genes: Array) -> None:
    """Sort each job's priorities, by insertion, so that they rise along its route."""
    for row in range(len(genes)):
        priorities = genes[row, PRIORITY]
        for task in range(len(tasks)):
            priority = priorities[task]
            place = task
            while not tasks[place].is_first and priorities[place - 1] > priority:
                priorities[place] = priorities[place - 1]
                place -= 1
            priorities[place] = priority


class ThreeRow(PlanEvolution):
    """A *station* is a run of one task's options that lie in one stage. Those of all tasks are numbered in a row."""

    def __init__(self, search: Search, settings: ThreeRowSettings) -> None:
        super().__init__(search, settings.population)
        self.settings = settings
        options = self.tables.options
        first_options = self.tables.tasks["first_option"]
        self._stages = self.tables.machines["stage"]  # by machine
        self._first_machines = np.flatnonzero(np.diff(self._stages, prepend=-1))  # by stage
        begins_station = np.diff(self._stages[options], prepend=-1) != 0
        begins_station[first_options] = True
        self._station_begins = np.flatnonzero(begins_station)
        self._station_sizes = np.diff(self._station_begins, append=len(options))
        self._first_stations = self._station_begins.searchsorted(first_options)  # by task
        self._station_counts = np.diff(self._first_stations, append=len(self._station_begins))

    def first(self) -> Array:
        count = self.settings.population
        genes = np.empty((count, 3, self.task_count), np.int32)
        genomes, tasks = np.indices((count, self.task_count))
        self._allocate(genes, genomes, tasks, self.rng.integers(self._station_counts[tasks]))
        genes[:, PRIORITY] = self.rng.permuted(tasks, axis=1)
        repair_priorities(self.tables.tasks, genes)
        return genes

    def breed(self, population: Population) -> Array:
        """Pair the population at random, and return the children that differ from their parent."""
        parents = genes_of(population)[self.rng.permutation(len(population))]
        children = parents.copy()
        self._cross(children, parents)
        self._change_stages(children)
        self._invert_priorities(children)
        repair_priorities(self.tables.tasks, children)
        return children[(children != parents).any(axis=(1, 2))]

    def decode(self, genes: Array) -> Sequencing:
        machines = self._first_machines[genes[:, STAGE]] + genes[:, MACHINE]
        return dispatch_by_priority(self.search, genes[:, PRIORITY], machines)

    def replace(self, parents: Population, children: Population) -> Population:
        """Keep the elite of parents and children, and draw the rest by roulette.

        No value comes twice while others are left.
        """
        distinct = {individual.value: individual for individual in parents + children}
        best_first = ranked(list(distinct.values()))
        elite_count = round(self.settings.elite * len(parents))
        drawn = roulette_without_repeats(best_first[elite_count:], len(parents) - elite_count, self.rng)
        chosen = best_first[:elite_count] + drawn
        duplicates = [individual for individual in children + parents if distinct[individual.value] is not individual]
        return chosen + duplicates[: len(parents) - len(chosen)]

    def _cross(self, children: Array, parents: Array) -> None:
        """Apply position-based crossover to the stages and machines of some pairs, and PMX to their priorities."""
        pairs = np.flatnonzero(self.rng.random(len(parents) // 2) < self.settings.crossover)
        genomes = np.concatenate([2 * pairs, 2 * pairs + 1])
        crossed = parents[genomes]
        mates = parents[genomes ^ 1]

        is_exchanged = np.tile(self.rng.integers(2, size=(len(pairs), 1, self.task_count), dtype=np.int32), (2, 1, 1))
        crossed[:, :PRIORITY] += is_exchanged * (mates[:, :PRIORITY] - crossed[:, :PRIORITY])

        priorities = crossed[:, PRIORITY].copy()
        cuts = np.tile(self._random_stretches(len(pairs)), (2, 1))
        cross_partially_mapped(priorities, mates[:, PRIORITY].copy(), cuts, np.zeros(self.task_count, np.int64))
        crossed[:, PRIORITY] = priorities
        children[genomes] = crossed

    def _change_stages(self, genes: Array) -> None:
        """In some genomes, move a task to another of its stations. In the draw, the last stands in for its own."""
        genomes = np.flatnonzero(self.rng.random(len(genes)) < self.settings.mutation)
        tasks = self.rng.integers(self.task_count, size=len(genomes))
        last_stations = self._station_counts[tasks] - 1
        stations = self.rng.integers(np.maximum(1, last_stations))
        machines = self.tables.options[self._station_begins[self._first_stations[tasks] + stations]]
        is_present_stage = self._stages[machines] == genes[genomes, STAGE, tasks]
        self._allocate(genes, genomes, tasks, np.where(is_present_stage, last_stations, stations))

    def _invert_priorities(self, genes: Array) -> None:
        """In some genomes, reverse a stretch of the priorities."""
        rate = self.settings.mutation if self.settings.inversion is None else self.settings.inversion
        genomes = np.flatnonzero(self.rng.random(len(genes)) < rate)
        for genome, (begin, end) in zip(genomes, self._random_stretches(len(genomes)), strict=True):
            genes[genome, PRIORITY, begin:end] = genes[genome, PRIORITY, begin:end][::-1]

    def _allocate(self, genes: Array, genomes: Array, tasks: Array, stations: Array) -> None:
        """Put each task on a random machine of one of its stations, which are counted from 0 for each task."""
        stations = self._first_stations[tasks] + stations
        options = self._station_begins[stations] + self.rng.integers(self._station_sizes[stations])
        machines = self.tables.options[options]
        stages = self._stages[machines]
        genes[genomes, STAGE, tasks] = stages
        genes[genomes, MACHINE, tasks] = machines - self._first_machines[stages]

    def _random_stretches(self, count: int) -> Array:
        """Return the begin and the end of so many stretches of tasks, none of which is empty."""
        return np.sort(self.rng.integers(self.task_count, size=(count, 2))) + np.array([0, 1])

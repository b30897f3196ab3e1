"""Loads: the tasks that cannot do without one group of machines, one family's carts, or one pool."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...model import Calendar
from ...model.ticks import to_ticks
from ...model.working_time import WorkingTime
from ...sim.timing.setups import AFTER_LAG
from ...sim.timing.tables import Array, Tables
from .capacity import Lane, Supply
from .single_job import Holding, SingleJobRelaxation

_MOST_GROUPS = 200  # of the groups that flexible routes form, besides stages and single machines
_MOST_FAMILIES = 5  # of a stage: only the busiest carts can bind
_MOST_AMOUNTS = 5  # of the different ones that tasks hold of a pool


@dataclass
class Load:
    """Each task needs one of the `lanes` for its `work`, in ticks at speed 1, from its head on.

    On machines, a family costs its `changes` more whenever it follows another; `families` are positions in those.
    """

    tasks: Array
    heads: Array
    work: Array
    lanes: Sequence[Lane]
    rests: Array = 0  # by task, the processing that is left once it has given up its lane
    more_work: float = 0  # that belongs to no task in particular
    families: Array = None
    changes: Array = field(default_factory=lambda: np.zeros(0))
    first_heads: Array = None  # no lower than the lowest heads, in order, as the stage before takes its time

    @cached_property
    def supply(self) -> Supply:
        return Supply(self.lanes, int(self.heads.max()), self.work.sum() + self.more_work + 2 * self.changes.sum())

    @cached_property
    def speeds(self) -> Array:
        """The fastest first."""
        return np.sort([float(lane.speed) for lane in self.lanes])[::-1]

    @cached_property
    def changes_left(self) -> Array:
        """The work of changing family if 1, 2, 3 and so on lanes are used, each of which starts out prepared."""
        left = np.append(np.cumsum(np.sort(self.changes))[::-1], 0)
        return left[np.minimum(np.arange(1, len(self.lanes) + 1), len(self.changes))] + self.more_work


class Loads:
    def __init__(self, alone: SingleJobRelaxation) -> None:
        self._alone, self._numbered = alone, alone.numbered
        self._families = alone.tables.tasks["family"].astype(np.int64)
        by_options: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for task in self._numbered.tasks:
            by_options[tuple(task.durations)].append(task.index)
        self._by_options = {frozenset(options): np.array(own) for options, own in by_options.items()}
        self._stages: list[list[int]] = [[] for _ in self._numbered.problem.shop.stages]
        for machine, spec in enumerate(self._numbered.specs):
            self._stages[spec.stage].append(machine)
        self._lanes = [self._lane(machine) for machine in range(len(self._numbered.machines))]

    def all(self) -> Iterator[Load]:
        stages, options = list(map(frozenset, self._stages)), self._by_options
        common = sorted(options, key=lambda group: (len(group) > 1, -len(options[group])))
        whole = frozenset(range(len(self._lanes)))
        for group in dict.fromkeys([*stages, whole, *common[: _MOST_GROUPS + len(whole)]]):
            if len(tasks := self._confined_to(group)):
                yield self._on_machines(sorted(group), tasks)
                if group in stages:
                    yield from self._on_carts(self._numbered.specs[min(group)].carts, tasks)
        for pool, holdings in self._alone.holdings.items():
            yield from self._on_pool(pool, Holding._make(map(np.array, zip(*holdings, strict=True))))

    def _changes(self, stage: list[int]) -> float:
        """The least time that the stage's machines spend on setups, beyond each task's least."""
        return self._alone.changeovers.unavoidable(stage, self._families[self._confined_to(frozenset(stage))])

    def setup_time(self) -> float:
        return float(self._alone.least.setup.sum() + sum(map(self._changes, self._stages)))

    def _confined_to(self, group: frozenset[int]) -> Array:
        within = [group] if len(group) == 1 else [options for options in self._by_options if options <= group]
        return np.concatenate([(), *(self._by_options.get(options, ()) for options in within)]).astype(np.int64)

    def _lane(self, index: int) -> Lane:
        machine, gaps = self._numbered.machines[index], self._alone.work.gaps[index]
        frozen = [(row.setup_start, row.end) for row in gaps.ahead if to_ticks(row.end) > to_ticks(row.setup_start)]
        calendars = filter(None, [machine.calendar, Calendar(outages=tuple(frozen)) if frozen else None])
        return Lane(machine.speed, gaps.free, self._alone.clocks.of(WorkingTime(calendars)))

    def _on_machines(self, machines: list[int], tasks: Array) -> Load:
        least, lanes = self._alone.least, [self._lanes[machine] for machine in machines]
        names, families = np.unique(self._families[tasks], return_inverse=True)
        changes = self._alone.changeovers.changes(machines, names) * min(lane.speed for lane in lanes)
        first = self._first_heads(machines, tasks) if len(machines) > 1 else None
        return Load(tasks, least.head[tasks], least.work[tasks], lanes, 0, 0, families, changes, first)

    def _first_heads(self, machines: list[int], tasks: Array) -> Array:
        """The i-th job cannot arrive before the machines that it comes from have done the i shortest tasks."""
        least, tables = self._alone.least, self._alone.tables
        is_fed = tables.tasks["is_first"][tasks] == 0
        if not is_fed.any() or any(self._numbered.specs[machine].timing != AFTER_LAG for machine in machines):
            return None
        before = tasks[is_fed] - 1
        feeders = np.count_nonzero(np.bincount(_options(tables, before)))
        done = np.cumsum(np.sort(least.busy[before])[: len(machines)])
        arrivals = least.head[before].min() + np.maximum(done / feeders, done[np.arange(len(done)) // feeders])
        fed = np.maximum(np.sort(least.head[tasks[is_fed]])[: len(done)], arrivals)
        return np.sort(np.concatenate([fed, least.head[tasks[~is_fed]]]))

    def _on_carts(self, carts: int, tasks: Array) -> Iterator[Load]:
        least, families = self._alone.least, self._families[tasks]
        for family in np.argsort(np.bincount(families, least.busy[tasks]))[-_MOST_FAMILIES:] if carts else ():
            if len(own := tasks[families == family]) > carts:
                yield Load(own, least.head[own], least.busy[own], [Lane(1, self._numbered.now)] * carts)

    def _on_pool(self, name: str, held: Any) -> Iterator[Load]:
        """Tasks that hold at least some amount each take one of as many lanes as that amount fits into the pool.

        `held` has the fields of a `Holding` as columns.
        """
        pool, now = self._numbered.problem.shop._pools[name], self._numbered.now
        clock = self._alone.clocks.of(WorkingTime(filter(None, [pool.calendar])))
        heads, times, amounts = (np.asarray(column, float) for column in (held.head, held.time, held.amount))
        changes = sum(self._changes(stage) for stage in self._stages if self._sets_up(name, stage, held.task))
        sizes = np.unique(amounts)
        for least in np.unique(np.append(sizes[: _MOST_AMOUNTS - 1], sizes[sizes > pool.capacity / 2][:1])):
            own, count = amounts >= least, math.floor((pool.capacity + 1e-6) / max(least - 1e-6, 1e-9))
            if count < own.sum():
                lanes, more = [Lane(1, now, clock)] * count, changes if own.all() else 0
                yield Load(held.task[own], heads[own], times[own], lanes, np.asarray(held.rest)[own], more)
        if len(sizes) > 1:  # the whole pool as one lane, which could give all of itself to one task
            lanes, work = [Lane(pool.capacity + 1e-6, now, clock)], times * (amounts - 1e-6).clip(0)
            yield Load(held.task, heads, work, lanes, held.rest, changes * max(0, sizes[0] - 1e-6))

    def _sets_up(self, pool: str, stage: list[int], holders: Array) -> bool:
        """Whether every setup at the stage needs the pool, and is that of one of the `holders`."""
        if not self._numbered.problem.shop.stages[self._numbered.specs[stage[0]].stage].sequence_dependent:
            return False
        tasks = np.flatnonzero(self._alone.tables.durations[:, stage].any(axis=1))
        kinds = {task.constraints.kind: task for task in map(self._numbered.tasks.__getitem__, tasks.tolist())}.values()
        needs = (self._alone.work.conditions(task, machine).needs.get(pool) for task in kinds for machine in stage)
        return all(need and need.during != "processing" for need in needs) and bool(np.isin(tasks, holders).all())


def _options(tables: Tables, tasks: Array) -> Array:
    """The machines of these tasks, each as often as it is an option."""
    is_own = np.zeros(len(tables.tasks), bool)
    is_own[tasks] = True
    return tables.options[is_own.repeat(tables.tasks["end_option"] - tables.tasks["first_option"])]

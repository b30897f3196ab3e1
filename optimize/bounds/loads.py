"""Loads: the tasks that cannot do without one group of machines, one family's carts, or one pool."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...model import Calendar
from ...model.ticks import to_ticks
from ...model.working_time import WorkingTime
from ...sim.timing.setups import AFTER_LAG
from ...sim.timing.tables import Array, Tables
from .capacity import CumulativeCapacity, Server
from .pool_claims import PoolClaims, shared_pools
from .single_job import SingleJobRelaxation

_MOST_GROUPS = 200  # of the groups that flexible routes form, besides stages and single machines
_MOST_POOLS = 200  # the busiest; each takes a fraction of a millisecond, and a plant may have thousands of tools
_MOST_FAMILIES = 5  # of a stage: only the busiest carts can bind
_MOST_AMOUNTS = 5  # of the different ones that tasks hold of a pool
_AMOUNT_TOLERANCE = 1e-6  # the engines round amounts to millionths


@dataclass
class Load:
    """A parallel-machine problem: each task needs one of the `servers` for its `work`, from its head on.

    Work is in ticks at speed 1. On machines, a family takes its `changeovers` more whenever it follows another one;
    `families` has each task's position in those.
    """

    tasks: Array
    heads: Array
    work: Array
    servers: Sequence[Server]
    processing_left: Array = 0  # by task, once it has given up its server
    shared_work: float = 0  # that belongs to no task in particular
    families: Array = None
    changeovers: Array = field(default_factory=lambda: np.zeros(0))
    first_arrivals: Array = None  # of the first task, the second and so on, where more is known than their heads

    @cached_property
    def capacity(self) -> CumulativeCapacity:
        most_work = self.work.sum() + self.shared_work + 2 * self.changeovers.sum()
        return CumulativeCapacity(self.servers, int(self.heads.max()), most_work)

    @cached_property
    def speeds(self) -> Array:
        """The speeds of the servers, the fastest first."""
        return np.sort([float(server.speed) for server in self.servers])[::-1]

    @cached_property
    def extra_work(self) -> Array:
        """The work beyond the tasks' own, if 1, 2, 3 and so on servers are used. Each saves one changeover."""
        without_longest = np.append(np.cumsum(np.sort(self.changeovers))[::-1], 0)
        saved = np.minimum(np.arange(1, len(self.servers) + 1), len(self.changeovers))
        return without_longest[saved] + self.shared_work

    def end_of(self, work: Array) -> Array:
        """Return a tick before which the servers cannot have done so much work, from the earliest head on."""
        return self.capacity.time_for(self.capacity.work_by(self.heads.min()) + work)


class LoadFinder:
    """Finds the loads of a problem."""

    def __init__(self, relaxation: SingleJobRelaxation) -> None:
        self._relaxation = relaxation
        self._numbered = relaxation.numbered
        self._families = relaxation.tables.tasks["family"].astype(np.int64)
        self._servers = [self._server(machine) for machine in range(len(self._numbered.machines))]
        self._stages: list[list[int]] = [[] for _ in self._numbered.problem.shop.stages]  # their machines
        for machine, spec in enumerate(self._numbered.specs):
            self._stages[spec.stage].append(machine)
        by_machines: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for task in self._numbered.tasks:
            by_machines[task.machines].append(task.index)
        self._tasks_by_group = {frozenset(machines): np.array(tasks) for machines, tasks in by_machines.items()}

    def loads(self) -> Iterator[Load]:
        stages = list(map(frozenset, self._stages))
        whole_shop = frozenset(range(len(self._servers)))
        for group in dict.fromkeys([*stages, whole_shop, *self._most_used_groups()]):
            tasks = self._confined_to(group)
            if len(tasks):
                yield self._machine_load(sorted(group), tasks)
                if group in stages:
                    yield from self._cart_loads(self._numbered.specs[min(group)].carts, tasks)
        for pool, claims in self._busiest_pools().items():
            yield from self._pool_loads(pool, claims)

    def least_setup_time(self) -> float:
        """Return a bound on the time of all setups that are yet to begin."""
        return float(self._relaxation.setups.sum() + sum(map(self._changeover_time, self._stages)))

    def _changeover_time(self, stage: list[int]) -> float:
        """Return the least time that the stage's machines spend on setups, beyond each task's least setup."""
        families = self._families[self._confined_to(frozenset(stage))]
        return self._relaxation.changeovers.unavoidable_time(stage, families)

    def _most_used_groups(self) -> list[frozenset[int]]:
        """Return the sets of machines that tasks choose from: single machines, and then those with the most tasks."""
        groups = sorted(self._tasks_by_group, key=lambda group: (len(group) > 1, -len(self._tasks_by_group[group])))
        return groups[: _MOST_GROUPS + len(self._servers)]

    def _busiest_pools(self) -> dict[str, PoolClaims]:
        """Return the claims on those pools that would take the longest to serve them, at full capacity."""
        pools = self._numbered.problem.shop._pools
        shared = shared_pools(self._relaxation)
        busy_times = {name: claims.times @ claims.amounts / pools[name].capacity for name, claims in shared.items()}
        busiest = set(heapq.nlargest(_MOST_POOLS, busy_times, key=busy_times.__getitem__))
        return {name: claims for name, claims in shared.items() if name in busiest}

    def _confined_to(self, group: frozenset[int]) -> Array:
        """Return the tasks that can run only on machines of the group."""
        subsets = [group] if len(group) == 1 else [subset for subset in self._tasks_by_group if subset <= group]
        tasks = [self._tasks_by_group[subset] for subset in subsets if subset in self._tasks_by_group]
        return np.concatenate(tasks) if tasks else np.zeros(0, np.int64)

    def _server(self, index: int) -> Server:
        """Return a machine as a server, for which its frozen work is time off."""
        machine = self._numbered.machines[index]
        free, frozen_later = self._relaxation.work.availability[index]
        calendars = [machine.calendar] if machine.calendar else []
        frozen = [(row.setup_start, row.end) for row in frozen_later if to_ticks(row.end) > to_ticks(row.setup_start)]
        if frozen:
            calendars.append(Calendar(outages=tuple(frozen)))
        return Server(machine.speed, free, self._relaxation.hours.of(WorkingTime(calendars)))

    def _machine_load(self, machines: list[int], tasks: Array) -> Load:
        relaxation = self._relaxation
        servers = [self._servers[machine] for machine in machines]
        families, positions = np.unique(self._families[tasks], return_inverse=True)
        least_speed = min(server.speed for server in servers)
        return Load(
            tasks=tasks,
            heads=relaxation.heads[tasks],
            work=relaxation.unit_work[tasks],
            servers=servers,
            families=positions,
            changeovers=relaxation.changeovers.extra_times(machines, families) * least_speed,
            first_arrivals=self._first_arrivals(machines, tasks) if len(machines) > 1 else None,
        )

    def _first_arrivals(self, machines: list[int], tasks: Array) -> Array:
        """Return, in order, how early the first tasks can reach parallel machines; None if only their heads tell.

        The i-th job cannot arrive before the machines that it comes from have done the i shortest of the previous
        operations. That holds up a machine only if its setup needs the job.
        """
        heads = self._relaxation.heads
        tables = self._relaxation.tables
        has_previous = tables.tasks["is_first"][tasks] == 0
        if not has_previous.any() or any(self._numbered.specs[machine].timing != AFTER_LAG for machine in machines):
            return None
        previous = tasks[has_previous] - 1
        feeders = _machine_count(tables, previous)
        work_done = np.cumsum(np.sort(self._relaxation.occupation[previous])[: len(machines)])
        if_shared_evenly = work_done / feeders
        on_busiest_feeder = work_done[np.arange(len(work_done)) // feeders]
        arrivals = heads[previous].min() + np.maximum(if_shared_evenly, on_busiest_feeder)
        arrivals = np.maximum(arrivals, np.sort(heads[tasks[has_previous]])[: len(arrivals)])
        return np.sort(np.concatenate([arrivals, heads[tasks[~has_previous]]]))

    def _cart_loads(self, carts: int, tasks: Array) -> Iterator[Load]:
        """Yield a load for each of the busiest families among a stage's tasks, if each has only so many carts."""
        if not carts:
            return
        relaxation = self._relaxation
        families = self._families[tasks]
        busiest = np.argsort(np.bincount(families, relaxation.occupation[tasks]))[-_MOST_FAMILIES:]
        for family in busiest:
            members = tasks[families == family]
            if len(members) > carts:
                servers = [Server(1, self._numbered.now)] * carts
                yield Load(members, relaxation.heads[members], relaxation.occupation[members], servers)

    def _pool_loads(self, name: str, claims: PoolClaims) -> Iterator[Load]:
        """Yield two kinds of relaxation of a pool.

        Of the tasks that hold at least some amount, only as many can run at once as that amount fits into the pool.
        And if the amounts differ, the whole pool is one server that could give all of itself to one task.
        """
        pool = self._numbered.problem.shop._pools[name]
        now = self._numbered.now
        hours = self._relaxation.hours.of(WorkingTime([pool.calendar] if pool.calendar else []))
        capacity = pool.capacity + _AMOUNT_TOLERANCE
        changeover_time = self._changeover_time_with(name, claims.tasks)
        amounts = np.unique(claims.amounts)
        least_over_half = amounts[amounts > pool.capacity / 2][:1]
        for threshold in np.union1d(amounts[: _MOST_AMOUNTS - 1], least_over_half):
            is_large = claims.amounts >= threshold
            at_once = math.floor(capacity / max(threshold - _AMOUNT_TOLERANCE, 1e-9))
            if at_once < is_large.sum():
                yield Load(
                    tasks=claims.tasks[is_large],
                    heads=claims.heads[is_large],
                    work=claims.times[is_large],
                    servers=[Server(1, now, hours)] * at_once,
                    processing_left=claims.processing_left[is_large],
                    shared_work=changeover_time if is_large.all() else 0,
                )
        if len(amounts) > 1:
            yield Load(
                tasks=claims.tasks,
                heads=claims.heads,
                work=claims.times * (claims.amounts - _AMOUNT_TOLERANCE).clip(0),
                servers=[Server(capacity, now, hours)],
                processing_left=claims.processing_left,
                shared_work=changeover_time * max(0, amounts[0] - _AMOUNT_TOLERANCE),
            )

    def _changeover_time_with(self, pool: str, holders: Array) -> float:
        """Return the changeover time of the stages at which every setup needs the pool, and is that of a holder."""
        total = 0.0
        for stage, visitors in self._stages_set_up_with.get(pool, ()):
            if np.isin(visitors, holders).all():
                total += self._changeover_time(stage)
        return total

    @cached_property
    def _stages_set_up_with(self) -> dict[str, list[tuple[list[int], Array]]]:
        """By pool, the stages whose sequence-dependent setups all need it: their machines, and the tasks that visit."""
        stages = defaultdict(list)
        for stage, machines in zip(self._numbered.problem.shop.stages, self._stages, strict=True):
            if stage.sequence_dependent:
                visitors = np.flatnonzero(self._relaxation.tables.durations[:, machines].any(axis=1))
                for pool in self._pools_of_every_setup(machines, visitors):
                    stages[pool].append((machines, visitors))
        return stages

    def _pools_of_every_setup(self, machines: list[int], tasks: Array) -> set[str]:
        representatives = {self._relaxation.alternatives.representatives[machine] for machine in machines}
        one_of_each_kind = {task.constraints.kind: task for task in map(self._numbered.tasks.__getitem__, tasks)}
        common: set[str] | None = None
        for task in one_of_each_kind.values():
            for machine in representatives:
                needs = self._relaxation.work.conditions(task, machine).needs
                pools = {pool for pool, need in needs.items() if need.during != "processing"}
                common = pools if common is None else common & pools
        return common or set()


def _machine_count(tables: Tables, tasks: Array) -> int:
    """Return how many machines can do any of the tasks."""
    is_among = np.zeros(len(tables.tasks), bool)
    is_among[tasks] = True
    machines = tables.options[is_among.repeat(tables.tasks["end_option"] - tables.tasks["first_option"])]
    return int(np.count_nonzero(np.bincount(machines)))

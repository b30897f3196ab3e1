"""A shop as the graph sees it: tasks of fixed lengths, changeovers between them, and windows of time.

A task's length includes its least setup. Carts, setters, the calendars of pools, buffers and blocking are left out. So
its times may only be near the true ones, and the plans that come of it are scored by the engine.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.instance.initial_state import lags_after
from ...sim.timing.setups import AFTER_LAG, CONSTANT, NONE
from ...sim.timing.tables import INFEASIBLE, Array, record
from ..local_search.prices import prices_of
from ..search import Search
from .precedence_graph import BACKWARDS, FORWARDS, NO_PATH, precedence_graph
from .working_time import WorkingClock

_OPTION_RECORD = record(index="machine", real="length")
# A pinned task or a closure has to end at this time exactly.
_FIXED_RECORD = record(index="node", real="end")
# The second task has to begin no more than `lag` after the first one ends. For the search, the first ends no
# earlier than its `release`, and the second begins no later than the lag after the `anchor`.
_MAX_LAG_RECORD = record(index="first second", real="lag release anchor")

_FORBIDDEN_COST = 100  # a forbidden changeover takes this many times as long as the longest task
_EXACT_FEATURES = {"after", "an operation's release", "an operation's setup", "varied setups"}


class MachineOptions(NamedTuple):
    """A node's `options` reach from its entry in `firsts` to the next node's. Only tasks have any."""

    firsts: Array
    options: Array


class Changeovers(NamedTuple):
    """What it takes to work out how much longer than its least a setup is."""

    specs: Array  # [machine]
    stretches: Array  # [machine]
    matrices: Array
    families: Array  # [node]
    lags: Array  # [node]: that before it, without a changeover
    forbidden: float


class RelaxedShop:
    """All its times are in working time.

    `typical` is the mean length of a task, and `horizon` a time on the clock by which good plans have ended.
    `changeovers` are None if no setup depends on the order. One that `is_plain` has neither those nor any windows.
    """

    def __init__(self, search: Search, is_plain: bool = False) -> None:
        self._numbered = search.numbered
        self._tables = tables = search.engine.compiled.tables
        self.tasks = len(tables.tasks)
        self._owners = np.arange(self.tasks).repeat(tables.tasks["end_option"] - tables.tasks["first_option"])
        setups = self._least_setups()
        lengths = tables.durations[self._owners, tables.options] + setups
        self.horizon = _horizon(search, lengths)
        self.clock = WorkingClock(search.numbered, tables, self.horizon)
        self.closures = [] if is_plain else self.clock.closures
        self.movable = self.tasks + len(self.closures)
        every_end = not prices_of(search).is_makespan
        self.arcs = precedence_graph(search.numbered, tables, len(self.closures), every_end)
        self.options = self._options(lengths)
        firsts = tables.tasks["first_option"]
        self.typical = float(np.minimum.reduceat(self.options.options["length"], firsts).mean())
        hidden_setups = (setups * (tables.machines["timing"] != AFTER_LAG)[tables.options])[firsts]
        self._count_lags_in_working_time(hidden_setups)
        self.first_free = self.clock.worked(tables.first_statuses["free"])
        self.now = float(self.clock.worked(np.array([tables.now]))[0])
        self.changeovers = None if is_plain else self._changeovers()
        self.fixed = np.array([] if is_plain else self._fixed(), _FIXED_RECORD)
        self.max_lags = np.array([] if is_plain else self._max_lags(hidden_setups), _MAX_LAG_RECORD)

    @property
    def is_exact(self) -> bool:
        """Whether the graph times each plan as the engine does."""
        numbered = self._numbered
        specs = self._tables.machines
        if not (self.clock.is_exact and numbered.features.keys() <= _EXACT_FEATURES):
            return False
        if (specs["setup_kind"] != CONSTANT).any() or specs["carts"].any():
            return False
        has_setups = specs["minor"].any() or "an operation's setup" in numbered.features
        if has_setups and (specs["timing"] != AFTER_LAG).any():
            return False
        return self.clock.is_the_clock or not any(op.lag for job in numbered.jobs for op in job.operations)

    @cached_property
    def is_faithful(self) -> bool:
        """Whether its costs are close to the engine's: all machines work round the clock, and no job is in the way."""
        has_limits = not self._numbered.features.keys().isdisjoint(("buffer", "wip_limit"))
        has_pool_shifts = any(pool.calendar for pool in self._numbered.problem.shop.resources)
        is_always_open = self.clock.is_the_clock and (self.clock.stretches == 1).all() and not has_pool_shifts
        return is_always_open and not has_limits

    def lengths_on(self, machines: Array) -> Array:
        """Return each task's length on its machine."""
        options = self.options.options
        return options["length"][options["machine"] == machines[self._owners]]

    def _least_setups(self) -> Array:
        constraints = [task.constraints for task in self._numbered.tasks]
        own = np.array([constraint.setup for constraint in constraints])[self._owners]
        factors = np.array([constraint.setup_factor for constraint in constraints])[self._owners]
        return ((self._tables.machines["minor"][self._tables.options] + own) * factors).round()

    def _options(self, lengths: Array) -> MachineOptions:
        options = np.zeros(len(lengths), _OPTION_RECORD)
        options["machine"] = self._tables.options
        options["length"] = np.ceil(lengths * self.clock.stretches[self._tables.options])
        firsts = np.full(len(self.arcs.anchors) + 1, len(options), np.uint32)
        firsts[: self.tasks] = self._tables.tasks["first_option"]
        return MachineOptions(firsts, options)

    def _count_lags_in_working_time(self, hidden_setups: Array) -> None:
        """A setup that need not wait for its job is part of its task's length, so it is taken off the lag."""
        predecessors = self.arcs.jobs[FORWARDS]
        lags = self.arcs.lags[FORWARDS]
        is_inner = predecessors < len(self.arcs.anchors)
        is_release = ~is_inner & (lags > NO_PATH)
        lags[is_release] = self.clock.worked(lags[is_release])
        lags[is_inner] = (lags[is_inner] * self.clock.share).round()
        tasks = np.flatnonzero(is_inner[: self.tasks])
        lags[tasks] = (lags[tasks] - hidden_setups[tasks]).clip(0) + self.clock.slack
        self.arcs.lags[BACKWARDS, predecessors[is_inner]] = lags[is_inner]

    def _changeovers(self) -> Changeovers | None:
        tables = self._tables
        if not (tables.machines["major"] > tables.machines["minor"]).any() and not (tables.matrices == NEVER).any():
            return None
        families = np.zeros(self.arcs.jobs.shape[1], np.int64)
        families[: self.tasks] = tables.tasks["family"]
        families[len(self.arcs.anchors) : -2] = tables.first_statuses["family"]
        forbidden = float(_FORBIDDEN_COST * self.options.options["length"].max())
        lags = self.arcs.lags[FORWARDS].copy()
        return Changeovers(tables.machines, self.clock.stretches, tables.matrices, families, lags, forbidden)

    def _fixed(self) -> list[tuple[int, int]]:
        fixed = [(closure.end, node) for node, closure in enumerate(self.closures, self.tasks)]
        pinned = [task for task in self._numbered.tasks if task.constraints.pin != NONE]
        starts = self.clock.worked(np.array([task.constraints.pin for task in pinned], np.int64))
        for task, start in zip(pinned, starts.tolist(), strict=True):
            fixed.append((start + min(task.durations.values()), task.index))
        return fixed

    def _max_lags(self, hidden_setups: Array) -> list[tuple[float, ...]]:
        numbered = self._numbered
        rows: list[tuple[float, ...]] = []
        if "max_lag" in numbered.features:
            for task in numbered.tasks:
                for first in map(numbered.tasks.__getitem__, numbered.predecessors(task)):
                    _, lag = lags_after(numbered.jobs[first.job], first.number)
                    if lag < self.horizon - numbered.now:
                        lag = max(0, lag * self.clock.share - hidden_setups[task.index]) + self.clock.slack
                        rows.append((lag, 0.0, 0.0, first.index, task.index))
        return rows


def _horizon(search: Search, lengths: Array) -> int:
    """Return the end of the best rule's plan; or if that is a dead end, a generous guess from the work."""
    engine = search.engine.compiled
    rules = search.fixed_rules[0]
    if rules.value < INFEASIBLE:
        return int(rules.slots(engine)["end"].max())
    tables = engine.tables
    latest = max(tables.jobs["previous_end"].max(), tables.first_statuses["free"].max())
    return int(latest + 4 * lengths.sum() / len(tables.machines) + tables.tasks["remaining"].max())

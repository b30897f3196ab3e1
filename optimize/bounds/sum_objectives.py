"""Bounds on sums over jobs, from the order in which they can leave a load: tardiness, flow time and late jobs."""

import heapq

import numpy as np

from ...sim.timing.tables import Array
from .loads import Load
from .single_job import SingleJobRelaxation


class Queue:
    """The `jobs` that have a mark, each with all of its `work` in the load. By job, `ends` are the earliest."""

    def __init__(self, alone: SingleJobRelaxation, load: Load, tails: Array, marks: Array, weights: Array) -> None:
        counts = np.isfinite(marks[alone.jobs[load.tasks]])
        self.jobs, position = np.unique(alone.jobs[load.tasks][counts], return_inverse=True)
        self._work, self._tails = np.bincount(position, load.work[counts]), np.full(len(self.jobs), np.inf)
        np.minimum.at(self._tails, position, (tails[load.tasks] + load.rests)[counts])
        self._ends, self._marks, self._weights = alone.ends[self.jobs], marks[self.jobs], weights[self.jobs]
        self._load, self._head = load, load.heads[counts].min(initial=np.inf)

    def excess(self) -> float:
        """By how much the jobs' weighted ends past their marks add up to more than if each were alone."""
        supply, alone = self._load.supply, np.maximum(self._ends - self._marks, 0)
        # The i-th job cannot leave before the i smallest are done, and the marks in order suit those times best.
        leaves = supply.when(supply.by(self._head) + np.cumsum(np.sort(self._work))) + self._tails.min()
        unweighted = np.maximum(np.maximum(leaves, np.sort(self._ends)) - np.sort(self._marks), 0).sum()
        # Smith's rule gives the least weighted sum of ends, of which an early job's counts below 0.
        order = np.argsort(self._work / np.maximum(self._weights, 1e-300))
        leaves = self._head + np.cumsum(self._work[order]) / self._load.speeds.sum()
        weighted = self._weights[order] @ (leaves + (self._tails - self._marks)[order])
        return float(max(0, self._weights.min() * (unweighted - alone.sum()), weighted - self._weights @ alone))

    def late_jobs(self) -> float:
        """The weight of those that are late, but would not be alone. Moore's rule drops the longest until all fit."""
        own, supply = np.flatnonzero(self._ends <= self._marks), self._load.supply
        rooms = (supply.by(self._marks[own] - self._tails[own] + 1) - supply.by(self._head)) * (1 + 1e-9)
        kept: list[float] = []
        total = 0.0
        for room, work in sorted(zip(rooms.tolist(), self._work[own].tolist(), strict=True)):
            heapq.heappush(kept, -work)
            total += work
            if total > room + 1e-3:
                total += heapq.heappop(kept)
        return float(np.sort(self._weights[own])[: len(own) - len(kept)].sum())

"""Bounds on sums over jobs, from the order in which they can leave a load: tardiness, flow time and tardy jobs."""

import heapq

import numpy as np

from ...sim.timing.tables import Array
from .loads import Load
from .single_job import SingleJobRelaxation


class SingleMachineRelaxation:
    """A load as one machine that is as fast as all of its servers, at which all jobs arrive with the earliest head.

    Its `jobs` are those with a finite reference time, each with all of its work in the load as one piece. Both bounds
    say how much the competition for this machine adds to the value that the single-job relaxation has.
    """

    def __init__(self, single_job: SingleJobRelaxation, load: Load, reference_times: Array, weights: Array) -> None:
        task_jobs = single_job.jobs[load.tasks]
        is_counted = np.isfinite(reference_times[task_jobs])
        self.jobs, positions = np.unique(task_jobs[is_counted], return_inverse=True)
        self._load = load
        self._head = load.heads[is_counted].min(initial=np.inf)
        self._work = np.bincount(positions, load.work[is_counted])
        self._tails = np.full(len(self.jobs), np.inf)
        task_tails = single_job.tails_in_job[load.tasks] + load.processing_left
        np.minimum.at(self._tails, positions, task_tails[is_counted])
        self._earliest_ends = single_job.job_ends[self.jobs]
        self._reference_times = reference_times[self.jobs]
        self._weights = weights[self.jobs]

    def added_tardiness(self) -> float:
        """Return a bound on what is added to the weighted tardiness against the reference times."""
        unavoidable = np.maximum(self._earliest_ends - self._reference_times, 0)
        by_shortest_first = self._weights.min() * (self._least_total_tardiness() - unavoidable.sum())
        by_smiths_rule = self._least_weighted_lateness() - self._weights @ unavoidable
        return float(max(0, by_shortest_first, by_smiths_rule))

    def _least_total_tardiness(self) -> float:
        """The i-th job cannot end before the i shortest are done, and sorted reference times suit those ends best."""
        capacity = self._load.capacity
        departures = capacity.time_for(capacity.work_by(self._head) + np.cumsum(np.sort(self._work)))
        ends = np.maximum(departures + self._tails.min(), np.sort(self._earliest_ends))
        return float(np.maximum(ends - np.sort(self._reference_times), 0).sum())

    def _least_weighted_lateness(self) -> float:
        """Smith's rule, the least work per weight first, minimizes the weighted lateness. Tardiness is never less."""
        order = np.argsort(self._work / np.maximum(self._weights, 1e-300))
        departures = self._head + np.cumsum(self._work[order]) / self._load.speeds.sum()
        return float(self._weights[order] @ (departures + (self._tails - self._reference_times)[order]))

    def added_tardy_weight(self) -> float:
        """Return a bound on the weight of the jobs that are tardy, but would be on time in an empty shop.

        The Moore-Hodgson algorithm gives their least number: it takes the jobs by their deadlines, and drops the
        longest so far whenever one does not fit. The lightest jobs are taken to be the tardy ones.
        """
        capacity = self._load.capacity
        candidates = np.flatnonzero(self._earliest_ends <= self._reference_times)
        deadlines = self._reference_times[candidates] - self._tails[candidates] + 1
        capacities = (capacity.work_by(deadlines) - capacity.work_by(self._head)) * (1 + 1e-9)
        on_time: list[float] = []  # a heap of minus the work, so that the longest is on top
        total_work = 0.0
        for available, work in sorted(zip(capacities.tolist(), self._work[candidates].tolist(), strict=True)):
            heapq.heappush(on_time, -work)
            total_work += work
            if total_work > available + 1e-3:
                total_work += heapq.heappop(on_time)
        tardy_count = len(candidates) - len(on_time)
        return float(np.sort(self._weights[candidates])[:tardy_count].sum())

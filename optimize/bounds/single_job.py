"""The single-job relaxation, which gives each task a head and a tail. All times are in ticks."""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...model.ticks import length_ticks
from ...model.working_time import WorkingTime
from ...sim.instance.tasks import NO_CONSTRAINTS, Task
from ...sim.timing.setups import AFTER_LAG, DURING_LAG, NONE, earliest_setup
from ...sim.timing.tables import Array, Tables
from ..remaining_work import RemainingWork, total_setup
from .alternatives import Alternatives
from .capacity import WorkingHours, WorkingHoursCache
from .changeovers import Changeovers


class EarliestTimes(NamedTuple):
    """A task's shortest setup and its earliest times, as columns with a value for each of the `Alternatives`."""

    setup: Array
    setup_start: Array
    head: Array
    start: Array
    end: Array


class _TaskHours(NamedTuple):
    """The working hours that a task has to keep to on a machine. None stands for all time."""

    setup: WorkingHours | None
    processing: WorkingHours | None
    non_interruptible: WorkingHours | None  # if the processing has to fit into one of its stretches


class _AssemblyArc(NamedTuple):
    part: int
    assembly: int
    distance: float  # the least time from the end of the one job to the end of the other


class SingleJobRelaxation:
    """The schedule in which no job waits for another's machine, cart or pool.

    Each task takes its shortest setup and whichever machine ends it first, and keeps to its releases, lags, pin and
    calendars. One pass along the precedence arcs gives times before which it cannot run in any schedule. Its *head* is
    the time from which it can be taken to occupy a machine for its setup and its processing in one piece. Its *tail* is
    the least time that has to follow its end.

    `job_ends` go by job, and `by_alternative` by the rows of `alternatives`. The other arrays go by task, and each has
    the least on any machine: `occupation` is the setup plus the duration, and `unit_work` is the same at speed 1.
    """

    def __init__(self, work: RemainingWork, tables: Tables) -> None:
        self.work = work
        self.numbered = work.numbered
        self.tables = tables
        self.jobs = tables.tasks["job"].astype(np.int64)
        self.alternatives = Alternatives(work, tables)
        self.hours = WorkingHoursCache(work.numbered.now)
        self.changeovers = Changeovers(work, tables)
        self._least_setups = cache(self.changeovers.least_setups)
        self._task_hours: dict[tuple[int, int], _TaskHours] = {}

        times, self.job_ends = self._forward_pass()
        least_by_task = self.alternatives.least_by_task
        self.by_alternative = times
        self.setups = least_by_task(times.setup)
        self.setup_starts = least_by_task(times.setup_start)
        self.heads = least_by_task(times.head)
        self.starts = least_by_task(times.start)
        self.occupation = least_by_task(times.setup + self.alternatives.durations)
        self.unit_work = least_by_task(self.alternatives.work_at_unit_speed(times.setup))

        from_arrival, from_previous_end = self._least_times_to_end(times.setup)
        elapsed = np.cumsum(from_previous_end)
        self.tails_in_job = elapsed[tables.jobs["end_task"][self.jobs] - 1] - elapsed
        self._assembly_arcs = list(self._find_assembly_arcs(from_arrival))

    def tails(self, reference_times: Array) -> Array:
        """Return, by task, what to add to its end to bound the maximum lateness against these times of the jobs.

        That is its tail less the reference time, for its own job or for an assembly that waits for it.
        """
        job_tails = -np.asarray(reference_times, float)
        if self._assembly_arcs:
            by_job = job_tails.tolist()
            for part, assembly, distance in self._assembly_arcs:
                by_job[part] = max(by_job[part], distance + by_job[assembly])
            job_tails = np.array(by_job)
        return self.tails_in_job + job_tails[self.jobs]

    def _forward_pass(self) -> tuple[EarliestTimes, Array]:
        """Return the earliest times of each alternative, and the earliest end of each job."""
        alternatives = self.alternatives
        rows = zip(alternatives.machines.tolist(), alternatives.durations.tolist(), strict=True)
        tasks = map(self.numbered.tasks.__getitem__, alternatives.task_order.tolist())
        job_ends = list(self.numbered.previous_ends)
        cells: list[int] = []
        for task, row_count in zip(tasks, alternatives.row_counts.tolist(), strict=True):
            previous_end, arrival = self._previous_end_and_arrival(task, job_ends)
            ends = []
            for machine, duration in islice(rows, row_count):
                times = self._earliest_times(task, machine, duration, previous_end, arrival)
                cells += times
                ends.append(times[-1])
            job_ends[task.job] = min(ends)
        columns = np.array(cells, float).reshape(-1, len(EarliestTimes._fields)).T
        return EarliestTimes(*columns), np.array(job_ends, float)

    def _previous_end_and_arrival(self, task: Task, job_ends: list[int]) -> tuple[int, int]:
        """Return when the task's predecessors have all ended, and when its job and its material are there."""
        previous_end = job_ends[task.job]
        arrival = max(previous_end + task.lag, task.constraints.release)
        if task.number == 1 and self.numbered.jobs[task.job].after:
            for arc in self.work.arcs(task):
                part_end = arc.end if arc.task == NONE else job_ends[self.numbered.tasks[arc.task].job]
                previous_end = max(previous_end, part_end)
                arrival = max(arrival, part_end + arc.lag)
        return previous_end, arrival

    def _earliest_times(
        self, task: Task, machine: int, duration: int, previous_end: int, arrival: int
    ) -> tuple[int, int, int, int, int]:
        """Return the fields of `EarliestTimes` for the task on this machine."""
        numbered = self.numbered
        constraints = task.constraints
        hours = self._task_hours.get((constraints.kind, machine)) or self._add_hours(task, machine)
        if constraints.begun_setup:
            setup = 0
            setup_start = max(numbered.now, constraints.begun_setup[1])
            first_possible_start = numbered.now
        else:
            setup, first_setup = self._least_setups(machine, task.family)
            if constraints is not NO_CONSTRAINTS:
                setup = total_setup(task, setup)
            free = self.work.availability[machine].free
            timing = numbered.specs[machine].timing
            allowed = earliest_setup(timing, numbered.releases[task.job], previous_end, arrival - previous_end)
            setup_start = max(allowed, free)
            first_possible_start = free + first_setup

        setup_end = hours.setup.end_of(setup_start, setup) if hours.setup else setup_start + setup
        start = max(setup_end, first_possible_start, arrival, constraints.pin)
        if hours.non_interruptible and duration <= hours.non_interruptible.longest_stretch:
            start = hours.non_interruptible.first_fit(start, duration)
        end = hours.processing.end_of(start, duration) if hours.processing else start + duration

        # The setup can be put off until just before the start, unless it would then meet time off.
        head = start - setup
        if hours.setup and hours.setup.end_of(head, setup) != start:
            head = setup_start
        return setup, setup_start, head, start, end

    def _add_hours(self, task: Task, machine: int) -> _TaskHours:
        conditions = self.work.conditions(task, machine)
        hours = _TaskHours(
            setup=self.hours.of(conditions.setup),
            processing=self.hours.of(conditions.processing),
            non_interruptible=self.hours.of(conditions.non_interruptible or WorkingTime()),
        )
        self._task_hours[task.constraints.kind, machine] = hours
        return hours

    def _least_times_to_end(self, setups: Array) -> tuple[Array, Array]:
        """Return, by task, the least time to its end from its job's arrival, and from its previous operation's end."""
        alternatives = self.alternatives
        durations = alternatives.durations
        timings = self.tables.machines["timing"][alternatives.machines]
        lags = self.tables.tasks["lag"][alternatives.tasks]
        from_arrival = np.where(timings == AFTER_LAG, setups + durations, durations)
        from_previous_end = np.where(timings == DURING_LAG, np.maximum(lags, setups) + durations, lags + from_arrival)
        return alternatives.least_by_task(from_arrival), alternatives.least_by_task(from_previous_end)

    def _find_assembly_arcs(self, from_arrival: Array) -> Iterator[_AssemblyArc]:
        """Yield the arcs into the assemblies that have not begun, from the final products back to their parts."""
        numbered = self.numbered
        if "after" not in numbered.features:
            return
        for job in reversed(numbered.job_order):
            first = numbered.first_tasks[job]
            if first == NONE or numbered.tasks[first].number > 1:
                continue
            for name in numbered.jobs[job].after:
                part = numbered.job_index[name]
                lag = length_ticks(numbered.jobs[part].operations[-1].lag)
                yield _AssemblyArc(part, job, float(lag + from_arrival[first] + self.tails_in_job[first]))

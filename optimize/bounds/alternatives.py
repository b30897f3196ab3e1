"""The machines that each task can run on, with those merged that a relaxation cannot tell apart."""

import numpy as np

from ...sim.timing.tables import Array, Tables
from ..remaining_work import RemainingWork


class Alternatives:
    """A table with a row for each task and each kind of machine that can do it.

    Machines are of one kind if they differ at most in speed. Only the one on which the task is shortest can give it its
    earliest times, so a row has the first machine of the kind and that shortest duration. With non-interruptible work
    the duration also decides on the start, so then each duration keeps a row.

    `tasks`, `machines` and `durations` are the columns. A task's rows stand together, behind those of its predecessors:
    `task_order` lists the tasks in that order, and `row_counts` how many rows each of these has.
    """

    def __init__(self, work: RemainingWork, tables: Tables) -> None:
        self.representatives = _representatives(work)
        job_ranks = np.argsort(work.numbered.job_order)
        self.task_order = np.argsort(job_ranks[tables.tasks["job"]], kind="stable")
        self._task_ranks = np.argsort(self.task_order)

        option_counts = tables.tasks["end_option"] - tables.tasks["first_option"]
        tasks = np.repeat(np.arange(len(tables.tasks)), option_counts)
        representatives = np.array(self.representatives)[tables.options]
        durations = tables.durations[tasks, tables.options]
        speeds = np.array([machine.speed for machine in work.numbered.machines], float)[tables.options]

        keys = self._task_ranks[tasks] * len(self.representatives) + representatives
        order = np.lexsort((durations, keys))
        opens_row = np.diff(keys[order], prepend=-1) != 0
        if "interruptible = false" in work.numbered.features:
            opens_row |= np.diff(durations[order], prepend=-1) != 0
        shortest = order[opens_row]
        self.tasks = tasks[shortest]
        self.machines = representatives[shortest]
        self.durations = durations[shortest]
        self.row_counts = np.bincount(self._task_ranks[self.tasks])

        # The work at speed 1 need not be least on the fastest machine, so the merged options are kept for it.
        self._option_rows = np.cumsum(opens_row) - 1
        self._first_options = np.flatnonzero(opens_row)
        self._option_durations = durations[order]
        self._option_speeds = speeds[order]

    def least_by_task(self, column: Array) -> Array:
        """Return the least of each task's values in a column, as floats."""
        first_rows = np.cumsum(self.row_counts) - self.row_counts
        return np.minimum.reduceat(column, first_rows)[self._task_ranks].astype(float)

    def work_at_unit_speed(self, setups: Array) -> Array:
        """Return, by row, the least that the setup and the duration on any of its machines come to at speed 1."""
        work = (setups[self._option_rows] + self._option_durations) * self._option_speeds
        return np.minimum.reduceat(work, self._first_options)


def _representatives(work: RemainingWork) -> list[int]:
    """Return, by machine, the first machine on which any task of the same duration would have the same times."""
    numbered = work.numbered
    first_of_kind: dict[object, int] = {}
    representatives = []
    for index, status in enumerate(numbered.machine_statuses()):
        machine = numbered.machines[index]
        kind = id(numbered.specs[index]), machine.calendar, str(machine.needs), status.family, work.availability[index]
        representatives.append(first_of_kind.setdefault(kind, index))
    return representatives

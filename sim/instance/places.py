"""Buffers and the limit on jobs as profiles: how many places each has, and which of them started work has taken."""

from collections import defaultdict

import numpy as np

from ...model import ScheduledOperation
from ...model.ticks import NEVER, to_ticks
from ..timing.setups import NONE
from ..timing.tables import Array, Tables
from .begun_swaps import swapped_operations
from .numbering import NumberedProblem
from .pools import ProfileBuilder

_Stages = frozenset[int]


def add_wip_limit(numbered: NumberedProblem, tasks: Array, builder: ProfileBuilder) -> int:
    """Mark the tasks with which jobs enter and exit, and return the profile of the jobs in the shop, or NONE."""
    problem = numbered.problem
    if problem.wip_limit is None:
        return NONE
    profile = builder.add_counter(problem.wip_limit, uses=2 * len(numbered.jobs))
    tasks["enters"] = [task.number == 1 for task in numbered.tasks]
    tasks["exits"] = [task.is_last for task in numbered.tasks]
    for row in (*problem.state.started, *problem.state.setups):
        if row.operation != 1:
            continue
        job = numbered.job_index[row.job]
        first_task = numbered.first_tasks[job]
        is_open = row.job not in numbered.last_started
        if is_open and _takes_job_at(numbered, row) > to_ticks(row.setup_start):
            continue  # a setup that runs ahead has yet to take its job
        end = numbered.previous_ends[job] if first_task == NONE else NEVER
        builder.use(profile, 1, _takes_job_at(numbered, row), end)
        if is_open:
            tasks["enters"][first_task] = False
    return profile


class Buffers:
    """A job that can go on to several stages may wait in the buffer of any of them.

    So each such set of stages has a profile with all their places, which the jobs for any subset use too.
    `rows` lists profiles, and each task and entry has a range of those.
    """

    def __init__(self, numbered: NumberedProblem, tables: Tables, builder: ProfileBuilder) -> None:
        self._numbered = numbered
        self._builder = builder
        self.rows: list[int] = []
        self._ranges: dict[_Stages, tuple[int, int]] = {}
        if "buffer" not in numbered.features:
            return
        stages = numbered.problem.shop.stages
        waiting = defaultdict(list)
        for task in numbered.tasks:
            if task.number > 1 and task.needs_place:
                waiting[frozenset(task.stages)].append(task.index)
        for row in numbered.problem.state.started:
            if all(stages[stage].buffer is not None for stage in self._stages_of(row)):
                waiting.setdefault(self._stages_of(row), [])
        profiles = {}
        for group in waiting:
            tasks = np.array([task for subset in waiting if subset <= group for task in waiting[subset]], np.int64)
            places = sum(stages[stage].buffer or 0 for stage in group)
            profiles[group] = builder.add_counter(places, uses=len(tasks) + _most_pushes(tables, tasks))
        for group in waiting:
            first = len(self.rows)
            self.rows += [profile for superset, profile in profiles.items() if group <= superset]
            self._ranges[group] = first, len(self.rows)

    def mark(self, tasks: Array, entries: Array) -> None:
        """Give each task, and the entry that its job waits behind, the profiles in which it needs a place."""
        if not self.rows:
            return
        for task in self._numbered.tasks:
            if task.number > 1 and task.needs_place:
                rows = self._ranges[frozenset(task.stages)]
                tasks[["first_buffer", "end_buffer"]][task.index] = rows
                if not task.is_first:
                    entries[["first_buffer", "end_buffer"]][task.index - 1] = rows
        self._mark_started(tasks, entries)

    def _mark_started(self, tasks: Array, entries: Array) -> None:
        """A job whose operation has started is still on its machine, or has been pushed out by the next one there."""
        numbered = self._numbered
        state = numbered.problem.state
        started = {row[:2]: row for row in state.started}
        swapped = swapped_operations(numbered.problem)
        by_machine = defaultdict(list)
        for row in sorted(state.started, key=lambda row: (row.start, row.end)) + list(state.setups):
            by_machine[row.machine].append(row)
        for machine, rows in by_machine.items():
            if numbered.problem.shop.stage_of(machine).blocking:
                continue
            entry = len(tasks) + numbered.machine_index[machine]
            for row, pusher in zip(rows, [*rows[1:], None], strict=True):
                if row[:2] not in started or row.operation == len(numbered.problem.job(row.job).operations):
                    continue
                following = started.get((row.job, row.operation + 1))
                task = numbered.first_tasks[numbered.job_index[row.job]]
                stages = self._stages_of(following) if following else frozenset(numbered.tasks[task].stages)
                next_key = row.job, row.operation + 1
                if stages not in self._ranges or next_key in swapped or (pusher and pusher[:2] == next_key):
                    continue
                first, end = self._ranges[stages]
                taken = _takes_job_at(numbered, following) if following else NEVER
                if pusher:
                    for profile in self.rows[first:end]:
                        self._builder.use(profile, 1, to_ticks(pusher.setup_start), taken)
                    if not following:
                        tasks["in_buffer_from"][task] = to_ticks(pusher.setup_start)
                    continue
                entries[["first_buffer", "end_buffer"]][entry] = first, end
                for profile in self.rows[first:end]:
                    self._builder.uses[profile] += len(tasks)  # any task may push the job out
                if following:
                    entries["waits_from"][entry] = taken
                else:
                    tasks["previous"][task] = entry

    def _stages_of(self, row: ScheduledOperation) -> _Stages:
        numbered = self._numbered
        operation = numbered.problem.job(row.job).operations[row.operation - 1]
        return frozenset(numbered.specs[machine].stage for machine in numbered.durations(operation))


def _most_pushes(tables: Tables, tasks: Array) -> int:
    """Return how many tasks could push the jobs that wait for these off their previous machines."""
    previous = tasks[tables.tasks["is_first"][tasks] == 0] - 1
    machines = np.flatnonzero(tables.durations[previous].any(axis=0))
    return int(tables.durations[:, machines].any(axis=1).sum())


def _takes_job_at(numbered: NumberedProblem, row: ScheduledOperation) -> int:
    sets_up_with_job = numbered.problem.shop.stage_of(row.machine).setup_timing == "after-lag"
    return to_ticks(row.setup_start if sets_up_with_job and row.setup_start < row.setup_end else row.start)

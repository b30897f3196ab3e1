"""The places of open operations, as arrays by task, and plans that hold operations in their old ones."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...model import Problem, Schedule, ScheduledOperation
from ...model.ticks import to_ticks
from ...sim.engines import CompiledEngine
from ...sim.instance.numbering import NumberedProblem
from ...sim.instance.plans import number_plan, plan_of, tasks_by_name
from ...sim.stochastic.sampling import Seed
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing


class Places(NamedTuple):
    """By task, in ticks. A task without a place has NONE for all."""

    machine: Array
    cart: Array
    setup_start: Array
    start: Array


class Placer:
    """`old` are the places before the replan, as far as tasks can still have them."""

    def __init__(self, problem: Problem) -> None:
        self.numbered = NumberedProblem(problem)
        self.engine, self._tasks = CompiledEngine(self.numbered, Seed()), tasks_by_name(self.numbered)
        self.jobs = np.array([task.job for task in self.numbered.tasks], np.int64)
        self.old = self._of_rows(problem.state.planned)
        self.has_old = self.old.machine != NONE

    def of_schedule(self, schedule: Schedule) -> Places:
        plan = number_plan(self.numbered, plan_of(schedule, self.numbered), partial=True)
        return self._of_rows(schedule.operations)._replace(cart=plan.cart)

    def of_plan(self, plan: Sequencing) -> Places:
        slots = self.engine.plan_slots(plan)
        return Places(*(slots[name].astype(np.int64) for name in Places._fields))

    def moved(self, places: Places) -> Array:
        return self.has_old & ((places.machine != self.old.machine) | (places.start != self.old.start))

    def order(self, turns: Array) -> Array:
        """The tasks by their turns, in one row or several, but each behind its job's earlier ones."""
        ranks = np.argsort(np.argsort(turns, kind="stable"), kind="stable")
        offsets = self.jobs * len(self.jobs)
        return np.argsort(np.maximum.accumulate(ranks + offsets, axis=-1) - offsets, kind="stable")

    def _of_rows(self, rows: Iterable[ScheduledOperation]) -> Places:
        table = np.full((len(Places._fields), len(self.jobs)), NONE, np.int64)
        for row in rows:
            task, machine = self._tasks.get(row[:2]), self.numbered.machine_index.get(row.machine)
            if task and machine in task.durations and to_ticks(row.start) >= self.numbered.now:
                table[:, task.index] = machine, NONE, to_ticks(row.setup_start), to_ticks(row.start)
        return Places(*table)

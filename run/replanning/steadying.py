"""Puts operations back on their old machines and starts, wherever that costs nothing."""

from collections.abc import Iterator

import numpy as np

from ...model import Schedule
from ...model.features import features
from ...model.ticks import NEVER, to_ticks
from ...sim.engines import CompiledEngine
from ...sim.numbering import NumberedProblem
from ...sim.plans import Array, Sequencing, number_plan, plan_of, tasks_by_name
from ...sim.sampling import Seed
from ...sim.timing import NONE
from ..replay import replay
from .giving_way import predecessors

# Counted in placed operations and not in seconds, so that a replan can be repeated; each is a fraction of a second.
_MOST_PLACINGS, _MOST_PLACINGS_IN_A_PLANT, _MOST_TRIALS = 3_000_000, 400_000, 3_000
_WAYS = ("as it was", "setups early", "others anywhere", "others last")


def steadied(schedule: Schedule) -> Schedule:
    """A schedule that is no worse, and closer to its problem's `state.planned` if a local search finds one."""
    numbered = NumberedProblem(schedule.problem)
    if not numbered.tasks:
        return schedule
    search = _Steadying(schedule, numbered)
    search.run()
    return schedule if search.plan is None else replay(search.engine, search.plan)


class _Steadying:
    """Tries to restore ever smaller groups of the moved operations, and keeps each attempt that is an improvement."""

    def __init__(self, schedule: Schedule, numbered: NumberedProblem) -> None:
        problem, tasks = schedule.problem, tasks_by_name(numbered)
        self.engine, self.plan = CompiledEngine(numbered, Seed()), None
        self._trials = min(
            _MOST_TRIALS, (_MOST_PLACINGS_IN_A_PLANT if features(problem) else _MOST_PLACINGS) // len(tasks)
        )
        self._jobs = np.array([task.job for task in numbered.tasks], np.int64)
        self._old, now = np.full((2, len(tasks), 3), NONE, np.int64)  # by task: machine, setup start and start
        for table, rows in ((self._old, problem.state.planned), (now, schedule.operations)):
            for row in rows:
                task, machine = tasks.get(row[:2]), numbered.machine_index[row.machine]
                if task and machine in task.durations and to_ticks(row.start) >= numbered.now:
                    table[task.index] = machine, to_ticks(row.setup_start), to_ticks(row.start)
        parts = [(key, task) for name, task in tasks.items() if name[1] == 1 for key in predecessors(problem, name)]
        self._parts = np.array([(tasks[key].index, task.index) for key, task in parts if key in tasks], int).reshape(
            -1, 2
        )
        self._machine, self._start = now[:, 0], now[:, 2]
        self._cart = number_plan(numbered, plan_of(schedule, numbered), partial=True)[0].cart
        self._holds = now[:, 1:]
        self._best = schedule.objective, int(self._moved(self._machine, self._start).sum())

    def run(self) -> None:
        best = None
        while best != (best := self._best):
            for group, ways in self._groups():
                group = group[self._moved(self._machine, self._start)[group]]
                if self._trials <= 0:
                    return
                if len(group):
                    any(self._try(group, way) for way in ways)

    def _moved(self, machine: Array, start: Array) -> Array:
        return (self._old[:, 0] != NONE) & ((machine != self._old[:, 0]) | (start != self._old[:, 2]))

    def _groups(self) -> Iterator[tuple[Array, tuple[str, ...]]]:
        """All at once, then by machine, by ever shorter spans of time, and by job; in all ways if trials allow."""
        moved = np.flatnonzero(self._moved(self._machine, self._start))
        moved = moved[np.argsort(self._old[moved, 2], kind="stable")]
        ways = _WAYS if 4 * len(_WAYS) * len(moved) <= self._trials else _WAYS[:1]
        yield moved, _WAYS
        for machine in np.unique(self._old[moved, 0]):
            yield moved[self._old[moved, 0] == machine], ways
        size = len(moved)
        while size > 1:
            size = (size + 1) // 2
            for first in range(0, len(moved), size):
                yield moved[first : first + size], ways
        for job in np.unique(self._jobs[moved]):
            yield moved[self._jobs[moved] == job], ways

    def _try(self, group: Array, way: str) -> bool:
        self._trials -= 1
        stays = (self._old[:, 0] != NONE) & ~self._moved(self._machine, self._start)
        holds = np.where(stays[:, None], self._holds, 0)
        holds[group], stays[group] = self._old[group, 1:], True
        machine, turn = np.where(stays, self._old[:, 0], self._machine), np.where(stays, self._old[:, 2], self._start)
        if way == "setups early":
            holds[:, 0] = 0
        elif way != "as it was":
            machine[~stays] = NONE
        if way == "others last":
            turn = np.where(stays, turn, NEVER + turn)
        if (order := self._order(turn, stays)) is None:
            return False
        plan = Sequencing.of(order, machine, np.where(machine == self._machine, self._cart, NONE), holds)
        (value,) = self.engine.score_plans(Sequencing(*(column[None] for column in plan)))
        if value > self._best[0]:
            return False
        slots = self.engine.plan_slots(plan)
        outcome = value, int(self._moved(slots["machine"], slots["start"]).sum())
        if outcome >= self._best:
            return False
        self._best, self.plan = outcome, plan
        self._machine, self._cart, self._start = (slots[name].copy() for name in ("machine", "cart", "start"))
        self._holds = np.stack([slots["setup_start"], slots["start"]], axis=1)
        return True

    def _order(self, turn: Array, stays: Array) -> Array | None:
        """The tasks by their turns, each behind its job's earlier ones; None if an assembly would precede a part."""
        rank = np.empty(len(turn), np.int64)
        rank[np.lexsort((~stays, turn))] = np.arange(len(turn))
        rank = np.maximum.accumulate(rank + self._jobs * len(turn)) - self._jobs * len(turn)
        return None if (rank[self._parts[:, 0]] >= rank[self._parts[:, 1]]).any() else np.argsort(rank, kind="stable")

"""Plans that differ from a given one by a few moves. They reach the parts of a front that no weighted sum favours."""

import numpy as np

from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing

_WHOLE_JOB, _OTHER_MACHINE, _ALL_OPEN = 0.5, 0.3, 0.2  # chances of a move; none is tuned, and each kind must occur
_LAST_MOVE = 0.5  # the chance of each move to be the last: some plans of a front are no single move from any other


class Neighbourhood:
    """A move shifts a task, or all of its job, within what precedence allows. It may also change machines."""

    def __init__(self, numbered: NumberedProblem, rng: np.random.Generator) -> None:
        self._tasks, self._rng = numbered.tasks, rng
        self._before = [numbered.predecessors(task) for task in numbered.tasks]
        self._behind: list[list[int]] = [[] for _ in numbered.tasks]
        self._of_job: dict[int, list[int]] = {}
        for task in numbered.tasks:
            self._of_job.setdefault(task.job, []).append(task.index)
            for earlier in self._before[task.index]:
                self._behind[earlier].append(task.index)

    def draw(self, plan: Sequencing, count: int) -> Sequencing:
        """So many neighbours, one in each row."""
        columns = (plan.order.argsort().astype(float), plan.machine, plan.cart)
        ranks, machines, carts = (np.tile(column, (count, 1)) for column in columns)
        for row in np.repeat(range(count), self._rng.geometric(_LAST_MOVE, count)):
            self._move(ranks[row], machines[row], carts[row])
        return Sequencing.of(ranks.argsort(axis=1, kind="stable"), machines, carts)

    def _move(self, ranks: Array, machines: Array, carts: Array) -> None:
        pick, whole, way, near, kind, option = self._rng.random(6).tolist()
        task = self._tasks[int(pick * len(ranks))]
        moved = self._of_job[task.job] if whole < _WHOLE_JOB else [task.index]
        first, last = ranks[moved[0]], ranks[moved[-1]]
        least = max((ranks[other] - first for other in self._before[moved[0]]), default=ranks.min() - 1 - last)
        most = min((ranks[other] - last for other in self._behind[moved[-1]]), default=ranks.max() + 1 - first)
        ranks[moved] += (least + way * (most - least)) * min(1, 2 * near) ** 2  # half of the time, only a part of that
        if kind < _ALL_OPEN:
            machines[:] = carts[:] = NONE
        elif kind < _ALL_OPEN + _OTHER_MACHINE:
            machines[task.index], carts[task.index] = list(task.durations)[int(option * len(task.durations))], NONE

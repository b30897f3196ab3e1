"""The order in which a timetable has its tasks take the units of each pool."""

from collections import defaultdict, deque

from ..instance.plans import Timetable
from ..instance.tasks import Task
from ..timing.operations import AT_BEGIN, AT_START, mode_on, taken_at
from ..timing.records import Plant, Running
from ..timing.setups import NONE

_Turn = tuple[int, int]  # a task, and the moment at which it takes units: AT_BEGIN or AT_START


class PoolTurns:
    """A task takes units only after all tasks that the timetable serves earlier from the same pool have had theirs."""

    def __init__(self, plant: Plant, running: Running, timetable: Timetable) -> None:
        self._open: dict[_Turn, list[tuple[int, int]]] = {}  # the pools of each turn, with its planned tick
        self._lines: dict[int, deque[tuple[int, _Turn]]] = {}  # by pool, in order of the planned tick
        if not plant.capacities:
            return
        lines = defaultdict(list)
        for task, machine in enumerate(timetable.machine.tolist()):
            setup_start, setup_end, start = timetable.times[task].tolist()
            mode = mode_on(plant, task, machine)
            for claim in plant.claims[mode.first_claim : mode.end_claim]:
                moment = taken_at(claim, setup_end - setup_start)
                if moment == AT_START or (moment == AT_BEGIN and running.begun[task] == NONE):
                    tick = setup_start if moment == AT_BEGIN else start
                    self._open.setdefault((task, moment), []).append((claim.pool, tick))
                    lines[claim.pool].append((tick, (task, moment)))
        self._lines = {pool: deque(sorted(line)) for pool, line in lines.items()}

    def is_waiting(self, task: Task, moment: int) -> bool:
        """Whether the task has yet to take units at this moment."""
        return (task.index, moment) in self._open

    def has_turn(self, task: Task, moment: int) -> bool:
        """Whether the task may take its units. Those that are planned for one tick need not wait for one another."""
        for pool, tick in self._open.get((task.index, moment), ()):
            line = self._lines[pool]
            while line[0][1] not in self._open:
                line.popleft()
            if line[0][0] < tick:
                return False
        return True

    def take(self, task: Task, moment: int) -> bool:
        """Strike the task's turn off. Return whether it had one, for which others may have been waiting."""
        return self._open.pop((task.index, moment), None) is not None

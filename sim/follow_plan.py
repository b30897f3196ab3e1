"""The dispatcher that follows a plan to the letter, however long operations turn out to take."""

from collections import defaultdict, deque
from collections.abc import Sequence

from .machine import SimulatedMachine
from .plans import Sequencing
from .shop import Dispatcher, SimulatedShop
from .tasks import Task
from .timing import ANTICIPATORY, NONE, earliest_setup


class PlanDispatcher(Dispatcher):
    """Each machine and each cart takes its tasks in the plan's order, as early as the job allows."""

    def __init__(self, shop: SimulatedShop, plan: Sequencing, not_before: Sequence[int] | None = None) -> None:
        super().__init__(shop)
        self._carts: list[int] = plan.cart.tolist()
        self._not_before = not_before or [0] * len(self._carts)
        self._lines: list[deque[Task]] = [deque() for _ in shop.machines]
        self._turns: dict[int, deque[int]] = defaultdict(deque)
        machines = plan.machine.tolist()
        for index in plan.order.tolist():
            self._lines[machines[index]].append(shop.numbered.tasks[index])
            self._turns[self._carts[index]].append(index)

    def dispatch(self) -> None:
        for machine, line in zip(self.shop.machines, self._lines, strict=True):
            if line and machine.assignment is None and self._is_due(line[0], machine) and machine.can_begin():
                task = line.popleft()
                self._turns[self._carts[task.index]].popleft()
                self.shop.begin(task, machine, self._carts[task.index])

    def _is_due(self, task: Task, machine: SimulatedMachine) -> bool:
        shop, cart = self.shop, self._carts[task.index]
        if cart != NONE and (self._turns[cart][0] != task.index or shop.carts[cart].free > shop.now):
            return False
        if machine.spec.timing != ANTICIPATORY and not shop.previous_has_ended(task):
            return False
        release, previous_end = shop.numbered.releases[task.job], shop.previous_ends[task.job]
        begin = max(earliest_setup(machine.spec.timing, release, previous_end, task.lag), self._not_before[task.index])
        if begin > shop.now:
            shop.wake_at(begin)
        return begin <= shop.now

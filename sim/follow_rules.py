"""The dispatcher that keeps queues, and lets each idle machine choose by the rule in force."""

import heapq
from bisect import bisect_right
from collections.abc import Iterable, Sequence

from ..model import Policy
from ..model.problem import ROUTINGS
from ..model.ticks import to_ticks
from ..rules.routing import POOLED, routing_key
from .machine import SimulatedMachine
from .priorities import Tally, priority
from .shop import Dispatcher, SimulatedShop
from .tasks import Task
from .timing import NONE, joins_queue


class RuleDispatcher(Dispatcher):
    """Non-delay dispatching. `draws` holds each task's random number for the routing rule `random`."""

    def __init__(self, shop: SimulatedShop, policy: Policy, draws: Sequence[float]) -> None:
        super().__init__(shop)
        problem = shop.numbered.problem
        self._switches = [to_ticks(phase.time) for phase in policy.phases]
        self._tally = Tally(shop.numbered)
        stages = [stage.name for stage in problem.shop.stages]
        self._rules = [[priority(rules[stage], self._tally) for stage in stages] for _, rules in policy.phases]
        self._routing, self._draws = ROUTINGS.index(problem.routing), draws
        self._choosing = [shop.machines[index] for index in shop.numbered.choosing_order]
        self._coming: list[tuple[int, int]] = []
        self.queues: list[dict[Task, None]] = [{} for _ in problem.shop.stages]
        self.routes: dict[Task, int] = {}
        self._queued_work = [0] * len(shop.machines)

    def offer(self, task: Task) -> None:
        if self.shop.begun[task.index] == NONE:
            joins = [max(self.shop.now, self._joined(task, timing)) for timing in self._timings(task)]
            heapq.heappush(self._coming, (min(joins), task.index))
            for tick in joins:
                self.shop.wake_at(tick)

    def dispatch(self) -> None:
        self._admit()
        for machine in self._choosing:
            if self.queues[machine.spec.stage] and machine.can_begin():
                self._choose(machine, self.queues[machine.spec.stage])

    def _admit(self) -> None:
        while self._coming and self._coming[0][0] <= self.shop.now:
            task = self.shop.numbered.tasks[heapq.heappop(self._coming)[1]]
            if self.shop.begun[task.index] == NONE:
                for stage in self._stages(task):
                    self.queues[stage][task] = None
                self._tally.join(task)
                if self._routing != POOLED:
                    self._route(task)

    def _route(self, task: Task) -> None:
        def key(option: tuple[int, int]) -> tuple[int, int]:
            position, machine = option
            work = self._queued_work[machine] + self.shop.machines[machine].expected_end() - self.shop.now
            draw, durations = self._draws[task.index], task.durations
            return routing_key(self._routing, position, len(durations), draw, durations[machine], work)

        self.routes[task] = machine = min(enumerate(task.durations), key=key)[1]
        self._queued_work[machine] += task.durations[machine]

    def _unroute(self, task: Task) -> None:
        if task in self.routes:
            machine = self.routes.pop(task)
            self._queued_work[machine] -= task.durations[machine]

    def _choose(self, machine: SimulatedMachine, tasks: Iterable[Task]) -> None:
        now = self.shop.now
        rule = self._rules[bisect_right(self._switches, now) - 1][machine.spec.stage]

        def key(task: Task, cart: int) -> object:
            setup = self.shop.setup_for(task, machine, cart) if rule.reads_setup else 0
            return rule.key(task, machine.index, now, self._joined(task, machine.spec.timing), setup)

        eligible = [
            (key(task, cart), task.index, cart)
            for task in tasks
            if self.routes.get(task, machine.index) == machine.index
            and machine.index in task.durations
            and (not task.lag or self._joined(task, machine.spec.timing) <= self.shop.now)
            and (cart := self.shop.free_cart(task, machine)) is not None
        ]
        if eligible:
            _, index, cart = min(eligible)
            self._begin(self.shop.numbered.tasks[index], machine, cart)

    def _begin(self, task: Task, machine: SimulatedMachine, cart: int) -> None:
        if task in self.queues[machine.spec.stage]:
            self._tally.leave(task)
        for stage in self._stages(task):
            self.queues[stage].pop(task, None)
        self._unroute(task)
        self.shop.begin(task, machine, cart)

    def _stages(self, task: Task) -> set[int]:
        specs = self.shop.numbered.specs
        return {specs[machine].stage for machine in task.durations}

    def _timings(self, task: Task) -> set[int]:
        specs = self.shop.numbered.specs
        return {specs[machine].timing for machine in task.durations}

    def _joined(self, task: Task, timing: int) -> int:
        return joins_queue(timing, self.shop.previous_ends[task.job], task.lag)

"""The dispatcher of a live shop, which asks for a new plan when a trigger fires and follows it while it holds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from ..model import MachineState, Plan, Policy, Problem, Rescheduling, ScheduledOperation, ShopState, Step
from ..model.ticks import to_ticks, to_time
from .follow_rules import RuleDispatcher
from .machine import SimulatedMachine
from .shop import SimulatedShop
from .tasks import Task
from .timing import ANTICIPATORY, BY_MATRIX, FRESH, NONE, cart_is_ready


@dataclass(frozen=True)
class Triggers:
    """When to plan anew. `threshold` is the time in the shop after which a job that no plan covers calls for one."""

    threshold: float | None = None
    period: float | None = None
    arrival: bool = False
    breakdown: bool = False


class Rescheduler(Protocol):
    def __call__(self, problem: Problem, previous: Plan) -> Plan:
        """A plan for all that has not started, whose steps give their expected setup start as `not_before`.

        `previous` is what is left of the last plan, and need not cover the problem.
        """


class _Booking(NamedTuple):
    machine: int
    start: int


class ReschedulingDispatcher(RuleDispatcher):
    """Each machine takes its planned tasks in order, as early as it can.

    If its next one cannot begin, it takes any task that is past its planned start; else the first of its own that is
    there; and else one that no plan covers, by the rule. So nothing waits behind a plan that a delay has outdated. A
    breakdown uncovers the machine's tasks.
    """

    def __init__(
        self, shop: SimulatedShop, policy: Policy, draws: Sequence[float], rescheduler: Rescheduler, triggers: Triggers
    ) -> None:
        super().__init__(shop, policy, draws)
        self.events: list[Rescheduling] = []
        self._rescheduler, self._triggers = rescheduler, triggers
        self._first_tasks: dict[int, Task] = {}  # by job in the shop
        self._uncovered: dict[int, None] = {}  # jobs with work that has neither begun nor been planned
        self._bookings: dict[Task, _Booking] = {}  # in the plan's order
        self._lines: list[list[Task]] = [[] for _ in shop.machines]
        self._cause: str | None = None
        self._period = max(1, to_ticks(triggers.period or 0))
        self._next_period = shop.now + self._period

    def offer(self, task: Task) -> None:
        super().offer(task)
        if task.is_first and self.shop.begun[task.index] == NONE:
            self._first_tasks[task.job], self._uncovered[task.job] = task, None
            if self._triggers.arrival:
                self._cause = self._cause or "arrival"

    def finished(self, task: Task) -> None:
        threshold, releases = self._triggers.threshold, self.shop.numbered.releases
        if threshold is not None and any(
            self.shop.now - releases[job] > to_ticks(threshold) for job in self._uncovered
        ):
            self._cause = self._cause or "threshold"

    def broke_down(self, machine: SimulatedMachine) -> None:
        if self._triggers.breakdown:
            self._cause = "breakdown"
            return
        for task in self._lines[machine.index]:
            del self._bookings[task]
            self._uncovered[task.job] = None
        self._lines[machine.index] = []

    def dispatch(self) -> None:
        self._admit()
        self._tick()
        if self._cause and self._first_tasks:
            self._reschedule(self._cause)
        self._cause = None
        while any(self._take_next_planned(machine) for machine in self._choosing):
            pass  # an anticipatory setup may have been waiting for the operation that has just begun
        for machine in self._choosing:
            queue = self.queues[machine.spec.stage]
            if queue and machine.can_begin() and not self._take_out_of_turn(machine):
                self._choose(machine, [task for task in queue if task not in self._bookings])

    def _tick(self) -> None:
        if self._triggers.period is None or not self._first_tasks:
            return
        late = self.shop.now - self._next_period
        if late >= 0:
            if late % self._period == 0:
                self._cause = self._cause or "period"
            self._next_period = self.shop.now + self._period - late % self._period
        self.shop.wake_at(self._next_period)

    def _take_next_planned(self, machine: SimulatedMachine) -> bool:
        line = self._lines[machine.index]
        if not line or not machine.can_begin():
            return False
        task, shop = line[0], self.shop
        if machine.spec.timing == ANTICIPATORY:  # only behind begun work, so that what has started is never in doubt
            here = task.is_first or shop.begun[task.index - 1] != NONE
        else:
            here = task in self.queues[machine.spec.stage] and self._joined(task, machine.spec.timing) <= shop.now
        cart = shop.free_cart(task, machine) if here else None
        if cart is None or (cart != NONE and self._jumps_the_cart_queue(task)):
            return False
        self._begin(task, machine, cart)
        return True

    def _jumps_the_cart_queue(self, task: Task) -> bool:
        own, specs = self._bookings[task], self.shop.numbered.specs
        return own.start > self.shop.now and any(
            other.family == task.family and specs[machine] is specs[own.machine] and start < own.start
            for other, (machine, start) in self._bookings.items()
        )

    def _take_out_of_turn(self, machine: SimulatedMachine) -> bool:
        shop, queue = self.shop, self.queues[machine.spec.stage]
        waiting = [
            (booking.start, booking.machine != machine.index, task.index)
            for task in queue
            if (booking := self._bookings.get(task))
            and machine.index in task.durations
            and self._joined(task, machine.spec.timing) <= shop.now
        ]
        for start, is_foreign, index in sorted(waiting):
            if start > shop.now and is_foreign:
                shop.wake_at(start)
            elif (cart := shop.free_cart(shop.numbered.tasks[index], machine)) is not None:
                self._begin(shop.numbered.tasks[index], machine, cart)
                return True
        return False

    def _begin(self, task: Task, machine: SimulatedMachine, cart: int) -> None:
        if task in self._bookings:
            self._lines[self._bookings.pop(task).machine].remove(task)
        super()._begin(task, machine, cart)
        if task.is_last:
            del self._first_tasks[task.job]
        if task.job in self._uncovered and all(later in self._bookings for later in self._unbegun(task)):
            del self._uncovered[task.job]

    def _unbegun(self, task: Task) -> list[Task]:
        """The job's tasks from this one on that have not begun."""
        left = len(self.shop.numbered.problem.jobs[task.job].operations) - task.number + 1
        return [t for t in self.shop.numbered.tasks[task.index : task.index + left] if self.shop.begun[t.index] == NONE]

    def _reschedule(self, cause: str) -> None:
        numbered, before = self.shop.numbered, self._bookings
        jobs = numbered.problem.jobs
        previous = Plan([Step(jobs[t.job].id, t.number, numbered.machines[b.machine].name) for t, b in before.items()])
        firsts = [first for _, first in sorted(self._first_tasks.items())]
        plan = self._rescheduler(snapshot(self.shop, firsts), previous)
        tasks = {(jobs[task.job].id, task.number): task for first in firsts for task in self._unbegun(first)}
        self._bookings, self._lines, self._uncovered = {}, [[] for _ in self._lines], {}
        moved = 0
        for step in plan.steps:
            task = tasks[step.job, step.operation]
            booking = self._bookings[task] = _Booking(numbered.machine_index[step.machine], to_ticks(step.not_before))
            moved += before.get(task, booking) != booking or self.routes.get(task, booking.machine) != booking.machine
            self._lines[booking.machine].append(task)
            self._unroute(task)
        self.events.append(Rescheduling(to_time(self.shop.now), cause, len(tasks), moved))

    def _route(self, task: Task) -> None:
        if task not in self._bookings:
            super()._route(task)


def snapshot(shop: SimulatedShop, first_tasks: Sequence[Task]) -> Problem:
    """These jobs as a static problem that starts from the shop's present state, as far as that can be known."""
    numbered, problem = shop.numbered, shop.numbered.problem
    jobs = [problem.jobs[first.job] for first in first_tasks]
    ids = {job.id for job in jobs}
    started: list[ScheduledOperation] = [row for row in problem.state.started if row.job in ids]
    for first, job in zip(first_tasks, jobs, strict=True):
        for task in numbered.tasks[first.index : first.index + len(job.operations) - first.number + 1]:
            if task.index in shop.timings:
                started.append(numbered.row(task, shop.timings[task.index]))
            elif (machine := shop.begun[task.index]) != NONE:
                now = shop.now
                started.append(numbered.row(task, (machine, now, now, now, shop.machines[machine].expected_end())))
    machines = {
        numbered.machines[machine.index].name: MachineState(to_time(machine.expected_end()), _mounted(shop, machine))
        for machine in shop.machines
        if machine.status.family != FRESH or machine.faults
    }
    return replace(problem, jobs=jobs, objective=problem.goal, state=ShopState(to_time(shop.now), started, machines))


def _mounted(shop: SimulatedShop, machine: SimulatedMachine) -> str | None:
    status = machine.status
    if status.family < 0 or not cart_is_ready(machine.index, status, status.cart, shop.carts):
        return None
    if machine.spec.carts and status.cart == NONE:
        return None
    family = shop.numbered.family_list[status.family]
    return None if family.own and machine.spec.setup_kind != BY_MATRIX else family.name

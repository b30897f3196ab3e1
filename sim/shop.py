"""The SimPy shop, which defines how a shop behaves. Machines are processes, and a dispatcher gives them work."""

from collections.abc import Callable
from typing import cast

import simpy

from ..model import Problem, Schedule
from ..model.ticks import NEVER
from .machine import Assignment, Process, SimulatedMachine
from .numbering import NumberedProblem
from .tasks import Task, Timing
from .timing import NONE, cart_is_ready, pick_cart, setup_length


class Dispatcher:
    """Decides which machine does what. It hears of each event, and acts once all events of an instant are in."""

    def __init__(self, shop: "SimulatedShop") -> None:
        self.shop = shop

    def offer(self, task: Task) -> None:
        """The task is now its job's next: the job has been released, or the operation before has ended."""

    def finished(self, task: Task) -> None:
        """The task has ended."""

    def broke_down(self, machine: SimulatedMachine) -> None:
        """The machine has failed."""

    def dispatch(self) -> None:
        """Call `shop.begin` for whatever should begin now."""
        raise NotImplementedError


class _EndOfInstant(simpy.Event):
    """Fires after every ordinary event of its time, whenever that was created."""

    def __init__(self, env: simpy.Environment, delay: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None  # as SimPy's own Timeout does, which has no priority argument
        env.schedule(self, simpy.events.EventPriority(simpy.events.NORMAL + 1), delay)


class SimulatedShop:
    """One run. Dispatchers see the estimates in `numbered`; operations take the times in `actual`, if that is given."""

    def __init__(self, numbered: NumberedProblem, actual: Problem | None = None) -> None:
        self.numbered, self._actual = numbered, actual
        self.env = simpy.Environment(numbered.now)
        self.statuses, self.carts = numbered.start()
        self.machines = [SimulatedMachine(self, index) for index in range(len(numbered.machines))]
        self.previous_ends = list(numbered.previous_ends)  # by job
        self.begun = [NONE] * len(numbered.tasks)  # by task, its machine
        self.timings: dict[int, Timing] = {}  # by task, once it has ended
        self.observer: Callable[[], None] | None = None
        self._dispatcher = Dispatcher(self)
        self._wake_times: set[int] = set()
        self._awaited: dict[int, simpy.Event] = {}
        self._done = self.env.event()

    @property
    def now(self) -> int:
        return cast(int, self.env._now)

    def run(self, dispatcher: Dispatcher) -> Schedule:
        self._dispatcher = dispatcher
        if self.numbered.tasks:
            self.env.process(self._release_jobs())
            for tick in [self.now, *(cart.free for cart in self.carts if cart.free > self.now)]:
                self.wake_at(tick)
            self.env.run(self._done)
        return self.numbered.schedule(self.timings[task.index] for task in self.numbered.tasks)

    def wake_at(self, tick: int) -> None:
        """Let the dispatcher act at the end of that instant."""
        if tick not in self._wake_times:
            self._wake_times.add(tick)
            _EndOfInstant(self.env, tick - self.now).callbacks.append(self._settle)

    def free_cart(self, task: Task, machine: SimulatedMachine) -> int | None:
        """The cart that the machine would take now; NONE if it needs none, and None if all are in use."""
        cart = pick_cart(machine.spec, machine.index, task.family, self.now, self.statuses, self.carts)
        return cart if cart == NONE or self.carts[cart].free <= self.now else None

    def setup_for(self, task: Task, machine: SimulatedMachine, cart: int) -> int:
        ready = cart_is_ready(machine.index, machine.status, cart, self.carts)
        return setup_length(machine.spec, machine.status, task.family, ready, self.numbered.matrices)

    def begin(self, task: Task, machine: SimulatedMachine, cart: int) -> None:
        """Start the task's setup."""
        machine.assign(Assignment(task, cart, self.setup_for(task, machine, cart), self.now))
        machine.status.family, machine.status.cart = task.family, cart
        self.begun[task.index] = machine.index
        if cart != NONE:
            self.carts[cart].free, self.carts[cart].machine = NEVER, machine.index

    def previous_has_ended(self, task: Task) -> bool:
        return task.is_first or task.index - 1 in self.timings

    def arrival_of(self, task: Task) -> Process:
        """Wait until the job's previous operation and the lag after it are over."""
        if not self.previous_has_ended(task):
            yield self._awaited.setdefault(task.index - 1, self.env.event())
        wait = self.previous_ends[task.job] + task.lag - self.now
        if wait > 0:
            yield self.env.timeout(wait)

    def expected_arrival(self, task: Task) -> int:
        """When `arrival_of` should return, for a task whose previous operation has begun."""
        if self.previous_has_ended(task):
            return self.previous_ends[task.job] + task.lag
        previous = self.begun[task.index - 1]
        return (self.now if previous == NONE else self.machines[previous].expected_end()) + task.lag

    def actual_duration(self, task: Task, machine: int) -> int:
        if self._actual is None:
            return task.durations[machine]
        return self.numbered.durations(
            self._actual.jobs[task.job].operations[task.number - 1], self._actual.jobs[task.job].quantity
        )[machine]

    def finish(self, work: Assignment, timing: Timing) -> None:
        task = work.task
        self.timings[task.index], self.previous_ends[task.job] = timing, self.now
        if work.cart != NONE:
            self.carts[work.cart].free = self.now
        if task.index in self._awaited:
            self._awaited.pop(task.index).succeed()
        self._dispatcher.finished(task)
        if not task.is_last:
            self._dispatcher.offer(self.numbered.tasks[task.index + 1])
        self.wake_at(self.now)

    def report_breakdown(self, machine: SimulatedMachine) -> None:
        self._dispatcher.broke_down(machine)

    def _release_jobs(self) -> Process:
        firsts = [(self.previous_ends[task.job], task.index) for task in self.numbered.tasks if task.is_first]
        for tick, index in sorted(firsts):
            if tick > self.now:
                yield self.env.timeout(tick - self.now)
            self._dispatcher.offer(self.numbered.tasks[index])
            self.wake_at(self.now)

    def _settle(self, _: simpy.Event) -> None:
        self._dispatcher.dispatch()
        self._wake_times.discard(self.now)
        if self.observer:
            self.observer()
        if len(self.timings) == len(self.numbered.tasks) and not self._done.triggered:
            self._done.succeed()

"""One machine of the SimPy shop: a process that sets up and works, and pauses off shift or while it is broken."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import simpy

from ..model.ticks import NEVER
from .tasks import Task

if TYPE_CHECKING:
    from .shop import SimulatedShop

Process = Generator[simpy.Event, Any, None]


@dataclass(slots=True)
class Assignment:
    """The task that a machine has in hand. `worked` counts the ticks of setup and processing up to `resumed`."""

    task: Task
    cart: int
    setup: int
    setup_start: int
    worked: int = 0
    resumed: int | None = None


class SimulatedMachine:
    """Waits for a dispatcher to assign it a task, carries that out, and reports back to the shop."""

    def __init__(self, shop: "SimulatedShop", index: int) -> None:
        self.shop, self.env, self.index = shop, shop.env, index
        self.spec, self.status = shop.numbered.specs[index], shop.statuses[index]
        self.calendar = shop.numbered.machines[index].calendar
        self.assignment: Assignment | None = None
        self.faults = 0
        self.expected_repair = 0
        self.outages: list[tuple[int, int]] = []
        self._breakable = False
        self._assigned, self._changed = self.env.event(), self.env.event()
        self.env.process(self._run())

    def can_begin(self) -> bool:
        """Whether it is idle, whole and on shift. If only the clock is against it, the shop will look again then."""
        if self.assignment is not None or self.faults:
            return False
        opens = self.window(max(self.shop.now, self.status.free))[0]
        if opens > self.shop.now:
            self.shop.wake_at(opens)
        return opens == self.shop.now

    def assign(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self._assigned.succeed(assignment)

    def suffer(self, failures: Iterator[tuple[int, int]], mean_repair: int) -> None:
        """Break down after each (uptime, repair) of `failures`."""
        self._breakable = True
        self.env.process(self._break_down(failures, mean_repair))

    def expected_end(self) -> int:
        """When it should be free, judging from estimates and from what has happened so far."""
        now, work = self.shop.now, self.assignment
        at = max(now, self.status.free)
        if self.faults:
            at = max(at + self.expected_repair // 4, self.outages[-1][0] + self.expected_repair)
        if work is None:
            return at
        worked = work.worked + (0 if work.resumed is None else now - work.resumed)
        duration = work.task.durations[self.index]
        if worked <= work.setup:
            at = self._after(at, work.setup - worked)
            return self._after(max(at, self.shop.expected_arrival(work.task)), duration)
        left = work.setup + duration - worked
        return self._after(at, left if left > 0 else duration // 10 + 1)  # an overdue task is taken to be nearly done

    def _run(self) -> Process:
        while True:
            work = yield self._assigned
            self._assigned = self.env.event()
            yield from self._work(work, work.setup)
            setup_end = self.shop.now
            yield from self.shop.arrival_of(work.task)
            yield from self._until_working()
            start = self.shop.now
            yield from self._work(work, self.shop.actual_duration(work.task, self.index))
            self.assignment = None
            self.shop.finish(work, (self.index, work.setup_start, setup_end, start, self.shop.now))

    def _work(self, work: Assignment, ticks: int) -> Process:
        goal = work.worked + ticks
        while work.worked < goal:
            yield from self._until_working()
            work.resumed = now = self.shop.now
            stretch = self.env.timeout(min(goal - work.worked, self.window(now)[1] - now))
            yield stretch | self._changed if self._breakable else stretch
            work.worked, work.resumed = work.worked + self.shop.now - now, None

    def _until_working(self) -> Process:
        while self.faults or self.window(self.shop.now)[0] > self.shop.now:
            yield self._changed if self.faults else self.env.timeout(self.window(self.shop.now)[0] - self.shop.now)

    def _break_down(self, failures: Iterator[tuple[int, int]], mean_repair: int) -> Process:
        for uptime, repair in failures:
            yield self.env.timeout(uptime)
            self.outages.append((self.shop.now, self.shop.now + repair))
            self.expected_repair = mean_repair
            self._change(+1)
            self.shop.report_breakdown(self)
            yield self.env.timeout(repair)
            self._change(-1)

    def _change(self, faults: int) -> None:
        self.faults += faults
        changed, self._changed = self._changed, self.env.event()
        changed.succeed()
        self.shop.wake_at(self.shop.now)

    def window(self, tick: int) -> tuple[int, int]:
        return next(self.calendar._windows(tick)) if self.calendar else (tick, NEVER)

    def _after(self, tick: int, work: int) -> int:
        return self.calendar._after(tick, work) if self.calendar else tick + work

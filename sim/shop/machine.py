"""One machine of the SimPy shop: a process that works off a setup or a processing time, and pauses when stopped."""

from collections.abc import Callable
from dataclasses import dataclass

import simpy

from ...model.ticks import NEVER
from ..core.hours import after, worked_between
from ..core.records import Plant, Station
from ..timing import NONE
from .clock import Clock, Process


@dataclass
class Outage:
    """A stop of one machine. Nobody in the shop knows its `end` beforehand, but only how long it should take."""

    begin: int
    expected: int
    end: int = NEVER


class SimulatedMachine:
    """`due` is when the work in hand will be done, if nothing stops it; `on_done` is called then."""

    def __init__(
        self, clock: Clock, plant: Plant, index: int, station: Station, on_done: Callable[["SimulatedMachine"], None]
    ) -> None:
        self.index, self.station, self.spec = index, station, plant.machines[index]
        self.due = NEVER
        self.outages: list[Outage] = []
        self._clock, self._plant = clock, plant
        self._hours, self._since = NONE, 0
        self._length = self._left = 0  # of the work in hand: all of it, and what was left at `_since`
        self._worked_before = 0
        self._going_on: simpy.Event | None = None
        self._idling: simpy.Event | None = None  # what the process waits for while nothing is due
        clock.process(self._run(on_done))

    @property
    def is_up(self) -> bool:
        return not self.station.stops and self.station.free <= self._clock._now

    @property
    def done(self) -> int:
        """How much of the work in hand is behind it."""
        since_then = worked_between(self._plant, self._hours, self._since, self._clock.tick) if self.due < NEVER else 0
        return self._length - self._left + since_then

    @property
    def worked(self) -> int:
        """All its time in setups and processing so far."""
        return self._worked_before + self.done

    def work(self, hours: int, ticks: int) -> None:
        self._hours, self._length, self._left = hours, ticks, ticks
        self._go_on()

    def after_working(self, ticks: int) -> simpy.Event:
        """An event by which the machine has worked for no more than `ticks`, and at which it is worth asking again."""
        now = self._clock.tick
        if now < self.due < NEVER:
            return self._clock.at(min(self.due, after(self._plant, self._hours, now, ticks)))
        return self._when_going_on()

    def stop(self, expected: int = 0) -> Outage:
        """Stops may overlap, and each needs its own `resume`. Work that ends at this very instant still does."""
        now = self._clock.tick
        if now < self.due < NEVER:
            self._left, self.due = self._length - self.done, NEVER
        self.station.stops += 1
        self.outages.append(Outage(now, expected))
        return self.outages[-1]

    def resume(self, outage: Outage) -> None:
        outage.end = self._clock.tick
        self.station.stops -= 1
        if self._left and self.due == NEVER and not self.station.stops:
            self._go_on()

    def expected_back(self) -> int:
        """When it should be able to work. A repair that is overdue is taken to need another quarter of its time."""
        tick = max(self._clock.tick, self.station.free)
        if not self.station.stops:
            return tick
        outage = self.outages[-1]
        return max(tick + outage.expected // 4, outage.begin + outage.expected)

    def _go_on(self) -> None:
        self._since = self._clock._now
        self.due = after(self._plant, self._hours, self._since, self._left)
        if self._idling is not None:
            self._clock.at(self.due, self._idling)
            self._idling = None
        if self._going_on is not None:
            self._going_on.succeed()
            self._going_on = None

    def _when_going_on(self) -> simpy.Event:
        if self._going_on is None:
            self._going_on = simpy.Event(self._clock)
        return self._going_on

    def _run(self, on_done: Callable[["SimulatedMachine"], None]) -> Process:
        """A stop only ever puts `due` off, so the process need not be interrupted: it looks again when it wakes."""
        while True:
            if self.due == NEVER:
                self._idling = simpy.Event(self._clock)
                yield self._idling
            elif self.due > self._clock._now:
                yield self._clock.at(self.due)
            else:
                self._worked_before += self._length
                self.due, self._length, self._left = NEVER, 0, 0
                on_done(self)

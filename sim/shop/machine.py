"""One machine of the SimPy shop: a process that works off a setup or a processing time, and can be stopped."""

from collections.abc import Callable
from dataclasses import dataclass

import simpy

from ...model.calendar import TickWindow
from ...model.ticks import NEVER
from ..timing.calendars import end_of_work, first_long_stretch, worked_between, working_window
from ..timing.records import Plant, Station
from ..timing.setups import NONE
from .clock import Clock, Process


@dataclass
class Outage:
    """A stop of one machine. Nobody in the shop knows its `end` beforehand, but only how long it should take."""

    begin: int
    expected: int
    end: int = NEVER


class SimulatedMachine:
    """`due` is when the work in hand will be done, if nothing stops it; `on_done` is called then.

    Work pauses at a stop and outside its hours, unless it may not pause. That is then cut off and `lost`, and begins
    anew in the first stretch of working time that holds all of it. `since` is when the work last began or went on.
    """

    def __init__(
        self, clock: Clock, plant: Plant, index: int, station: Station, on_done: Callable[["SimulatedMachine"], None]
    ) -> None:
        self.index, self.station, self.spec = index, station, plant.machines[index]
        self.due = NEVER
        self.outages: list[Outage] = []
        self._clock, self._plant = clock, plant
        self.lost: list[TickWindow] = []  # of the work in hand
        self.since = 0
        self._hours = NONE
        self._may_pause = True
        self._length = self._left = 0  # of the work in hand: all of it, and what was left at `since`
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
        since_then = (
            worked_between(self._plant.calendars, self._hours, self.since, self._clock.tick) if self.due < NEVER else 0
        )
        return self._length - self._left + since_then

    @property
    def worked(self) -> int:
        """All its time in setups and processing so far."""
        return self._worked_before + self.done

    def work(self, hours: int, ticks: int, may_pause: bool = True) -> None:
        """Begin work of this length, which goes on in these hours."""
        self._hours = hours
        self._length = self._left = ticks
        self._may_pause = may_pause
        self.lost.clear()
        self._go_on()

    def after_working(self, ticks: int) -> simpy.Event:
        """An event by which the machine has worked for no more than `ticks`, and at which it is worth asking again."""
        now = self._clock.tick
        if now < self.due < NEVER:
            return self._clock.at(min(self.due, end_of_work(self._plant.calendars, self._hours, now, ticks)))
        return self._when_going_on()

    def stop(self, expected: int = 0) -> Outage:
        """Stops may overlap, and each needs its own `resume`. Work that ends at this very instant still does."""
        now = self._clock.tick
        if now < self.due < NEVER:
            self._break_off()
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
        tick = max(self._clock.tick, self.station.free, self.since)
        if not self.station.stops:
            return tick
        outage = self.outages[-1]
        return max(tick + outage.expected // 4, outage.begin + outage.expected)

    def _break_off(self) -> None:
        """Put the work in hand aside. If it may not pause, what has been done of it is lost."""
        done = self.done
        self.due = NEVER
        if self._may_pause:
            self._left = self._length - done
        elif self.since <= self._clock.tick:
            self._worked_before += done
            self.lost.append((self.since, self._clock.tick))

    def _go_on(self) -> None:
        self.since = self._clock._now
        if self.lost:
            self.since = first_long_stretch(self._plant.calendars, self._hours, self.since, self._length)
        self.due = end_of_work(self._plant.calendars, self._hours, self.since, self._left)
        if not self._may_pause:  # it may take longer than its estimate, for which alone there was room
            self.due = self._first_pause(self.due)
        if self._idling is not None:
            self._clock.at(self.due, self._idling)
            self._idling = None
        if self._going_on is not None:
            self._going_on.succeed()
            self._going_on = None

    def _first_pause(self, end: int) -> int:
        """Return when the hours would first make the work in hand pause, or else its `end`."""
        reached = self.since
        while self._hours != NONE and reached < end:
            opens, closes = working_window(self._plant.calendars, self._hours, reached)
            if opens > reached:
                return reached
            reached = closes
        return end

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
            elif not self._may_pause and self.done < self._length:
                self._break_off()
                if not self.station.stops:
                    self._go_on()
            else:
                self._worked_before += self._length
                self.due, self._length, self._left = NEVER, 0, 0
                on_done(self)

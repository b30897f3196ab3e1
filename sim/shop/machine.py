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
    """A stop of one machine. Nobody knows its `end` beforehand, but only how long it is `expected` to take."""

    begin: int
    expected: int
    end: int = NEVER


class SimulatedMachine:
    """Works off one piece of work at a time, and calls `on_done` at its end.

    Work pauses at a stop and outside its calendar. Non-interruptible work is cut off instead, is `lost`, and begins
    anew in the first stretch of working time that holds all of it.
    """

    def __init__(
        self, clock: Clock, plant: Plant, index: int, station: Station, on_done: Callable[["SimulatedMachine"], None]
    ) -> None:
        self.index = index
        self.station = station
        self.spec = plant.machines[index]
        self.outages: list[Outage] = []
        self._clock = clock
        self._calendars = plant.calendars
        self._worked_before = 0

        # The work in hand.
        self.due = NEVER  # when it will be done, if nothing stops it
        self.since = 0  # when it last began or went on
        self.lost: list[TickWindow] = []
        self._calendar = NONE
        self._is_interruptible = True
        self._length = 0
        self._left = 0  # at `since`

        self._going_on: simpy.Event | None = None  # fires when work next begins or goes on
        self._idling: simpy.Event | None = None  # what the process waits for while nothing is due
        clock.process(self._run(on_done))

    @property
    def is_up(self) -> bool:
        return not self.station.stops and self.station.free <= self._clock._now

    @property
    def done(self) -> int:
        """How much of the work in hand is behind it."""
        done = self._length - self._left
        if self.due < NEVER:
            done += worked_between(self._calendars, self._calendar, self.since, self._clock.tick)
        return done

    @property
    def worked(self) -> int:
        """All its time in setups and processing so far."""
        return self._worked_before + self.done

    def work(self, calendar: int, ticks: int, is_interruptible: bool = True) -> None:
        """Begin work of this length, which goes on in the working time of this calendar."""
        self._calendar = calendar
        self._length = self._left = ticks
        self._is_interruptible = is_interruptible
        self.lost.clear()
        self._go_on()

    def after_working(self, ticks: int) -> simpy.Event:
        """Return an event by which the machine has worked for at most `ticks`, and at which to ask again."""
        now = self._clock.tick
        if now < self.due < NEVER:
            return self._clock.at(min(self.due, end_of_work(self._calendars, self._calendar, now, ticks)))
        if self._going_on is None:
            self._going_on = simpy.Event(self._clock)
        return self._going_on

    def stop(self, expected: int = 0) -> Outage:
        """Stop the machine. Stops may overlap, and each needs its own `resume`. Work that ends just now still does."""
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
        """Return when it should be able to work. An overdue repair is taken to need another quarter of its time."""
        tick = max(self._clock.tick, self.station.free, self.since)
        if not self.station.stops:
            return tick
        outage = self.outages[-1]
        return max(tick + outage.expected // 4, outage.begin + outage.expected)

    def _break_off(self) -> None:
        """Put the work in hand aside. If it is non-interruptible, what has been done of it is lost."""
        done = self.done
        self.due = NEVER
        if self._is_interruptible:
            self._left = self._length - done
        elif self.since <= self._clock.tick:
            self._worked_before += done
            self.lost.append((self.since, self._clock.tick))

    def _go_on(self) -> None:
        """Take up the work in hand, and wake whoever waits for that."""
        self.since = self._clock._now
        if self.lost:
            self.since = first_long_stretch(self._calendars, self._calendar, self.since, self._length)
        self.due = end_of_work(self._calendars, self._calendar, self.since, self._left)
        if not self._is_interruptible:  # it may take longer than its estimate, for which alone there was room
            self.due = self._first_pause(self.due)
        if self._idling is not None:
            self._clock.at(self.due, self._idling)
            self._idling = None
        if self._going_on is not None:
            self._going_on.succeed()
            self._going_on = None

    def _first_pause(self, end: int) -> int:
        """Return when the calendar would first make the work in hand pause, or else its `end`."""
        reached = self.since
        while self._calendar != NONE and reached < end:
            opens, closes = working_window(self._calendars, self._calendar, reached)
            if opens > reached:
                return reached
            reached = closes
        return end

    def _run(self, on_done: Callable[["SimulatedMachine"], None]) -> Process:
        """Wait until work is due. A stop only puts that off, so the process needs no interrupt: it looks again."""
        while True:
            if self.due == NEVER:
                self._idling = simpy.Event(self._clock)
                yield self._idling
            elif self.due > self._clock._now:
                yield self._clock.at(self.due)
            elif not self._is_interruptible and self.done < self._length:
                self._break_off()
                if not self.station.stops:
                    self._go_on()
            else:
                self._worked_before += self._length
                self.due = NEVER
                self._length = self._left = 0
                on_done(self)

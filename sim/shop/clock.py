"""SimPy's environment, counting whole ticks inside and the shop's time unit outside."""

import heapq
import math
from collections.abc import Generator
from typing import Any, cast

import simpy
from simpy.events import NORMAL, EventPriority

from ...model import InputError
from ...model.plain_numbers import plain
from ...model.ticks import NEVER, to_ticks, to_time

Process = Generator[simpy.Event, Any, None]


class Clock(simpy.Environment):
    """With whole ticks, a user's timeout and the end of an operation can really fall on the same instant."""

    _now: int
    latest_timeout = 0  # of users' processes, the only ones to use timeouts

    @property
    def now(self) -> float:
        return to_time(self._now)

    @property
    def tick(self) -> int:
        return self._now

    @property
    def next_tick(self) -> int:
        return self._queue[0][0] if self._queue else NEVER  # type: ignore[return-value]

    @property
    def latest_tick(self) -> int:
        """The tick of the last event that is to come."""
        return max((int(tick) for tick, *_ in self._queue if tick < NEVER), default=self._now)

    def peek(self) -> float:
        return to_time(self.next_tick) if self.next_tick < NEVER else math.inf

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        tick = self._now
        if delay:
            delay = plain(delay)
            if math.isnan(delay):
                raise InputError("a process asks for a timeout that is not a number")
            tick = tick + max(1, to_ticks(delay)) if delay < to_time(NEVER) else NEVER
            if tick < NEVER:
                self.latest_timeout = max(self.latest_timeout, tick)
        heapq.heappush(self._queue, (tick, priority, next(self._eid), event))

    def at(self, tick: int, event: simpy.Event | None = None) -> simpy.Event:
        """Return an event that fires at this tick: a new one, or one that is waited for already."""
        event = event or simpy.Event(self)
        event._ok = True  # as SimPy's own Timeout does
        event._value = None
        heapq.heappush(self._queue, (tick, NORMAL, next(self._eid), event))
        return event

    def step(self) -> None:
        """Take the next event. If a process has raised an exception, raise that itself, where SimPy raises a copy."""
        event = self._queue[0][3]
        if event._ok:
            return super().step()
        waiting = list(event.callbacks)
        event.callbacks.clear()
        event._ok = True
        super().step()
        event._ok = False
        for callback in waiting:
            callback(event)
        if not event.defused:
            raise cast(BaseException, event.value)

"""The units of pools that are in use outside the run's operations: by repairs, and by work that had started before."""

from collections import defaultdict, deque

import simpy

from ...model.ticks import NEVER, TICKS_PER_UNIT
from ..dispatch.commitments import highest_to_come
from ..instance.initial_state import LevelStep, started_levels
from ..instance.plant import NumberedPlant
from ..timing.records import Running
from .clock import Clock

_ONE_UNIT = TICKS_PER_UNIT  # amounts are counted in millionths, as times are


class PoolUsage:
    """Requests are served in turn, and ahead of any operation that waits for the same pool."""

    def __init__(self, plant: NumberedPlant, running: Running, clock: Clock) -> None:
        self._plant = plant
        self._levels = running.levels
        self._clock = clock
        self._steps = deque[LevelStep](highest_to_come(started_levels(plant), clock.tick))
        self._held_by_started_work = [0] * len(running.levels)
        self._requests: dict[int, deque[simpy.Event]] = defaultdict(deque)

    @property
    def next_tick(self) -> int:
        return self._steps[0].tick if self._steps else NEVER

    def trust_the_plan(self) -> None:
        """Let operations use the gaps in the started work, which only one that is sure to end in time may do."""
        self._steps = deque(started_levels(self._plant))

    def request(self, pool: int) -> simpy.Event:
        """Return an event that fires once a unit has been set aside."""
        granted = self._clock.event()
        self._requests[pool].append(granted)
        return granted

    def release(self, pool: int) -> None:
        self._levels[pool].elsewhere -= _ONE_UNIT

    def settle(self) -> None:
        """Bring what the started work holds up to date, and serve the requests for which there are units."""
        while self._steps and self._steps[0].tick <= self._clock._now:
            _, pool, held = self._steps.popleft()
            self._levels[pool].elsewhere += held - self._held_by_started_work[pool]
            self._held_by_started_work[pool] = held
        for pool, requests in self._requests.items():
            level = self._levels[pool]
            while requests and level.tasks + level.elsewhere + _ONE_UNIT <= self._plant.plant.capacities[pool]:
                level.elsewhere += _ONE_UNIT
                requests.popleft().succeed()

    def awaited_pools(self) -> list[int]:
        """Return the pools with requests that have not been served."""
        return [pool for pool, requests in self._requests.items() if requests]

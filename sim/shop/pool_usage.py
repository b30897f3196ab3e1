"""The units of pools that are in use outside the run's operations: by repairs, and by work that had started before."""

from collections import defaultdict, deque

import simpy

from ...model.ticks import NEVER, TICKS_PER_UNIT
from ..dispatch.commitments import highest_to_come
from ..instance.initial_state import LevelStep, started_levels
from ..instance.plant import NumberedPlant
from ..timing.records import Running
from .clock import Clock


class Lending:
    """Borrowers are served in turn, and ahead of any operation that waits for the same pool."""

    def __init__(self, plant: NumberedPlant, running: Running, clock: Clock) -> None:
        self._plant, self._levels, self._clock = plant, running.levels, clock
        self._steps = deque[LevelStep](highest_to_come(started_levels(plant), clock.tick))
        self._of_started = [0] * len(running.levels)
        self._requests: dict[int, deque[simpy.Event]] = defaultdict(deque)

    @property
    def next_tick(self) -> int:
        return self._steps[0].tick if self._steps else NEVER

    def trust_the_plan(self) -> None:
        """Let operations use the gaps in the started work, which only one that is sure to end in time may do."""
        self._steps = deque(started_levels(self._plant))

    def borrow(self, pool: int) -> simpy.Event:
        """An event that fires once a unit has been set aside."""
        self._requests[pool].append(self._clock.event())
        return self._requests[pool][-1]

    def give_back(self, pool: int) -> None:
        self._levels[pool].elsewhere -= TICKS_PER_UNIT

    def settle(self) -> None:
        while self._steps and self._steps[0].tick <= self._clock._now:
            _, pool, level = self._steps.popleft()
            self._levels[pool].elsewhere += level - self._of_started[pool]
            self._of_started[pool] = level
        for pool, requests in self._requests.items():
            level = self._levels[pool]
            while requests and level.tasks + level.elsewhere + TICKS_PER_UNIT <= self._plant.plant.capacities[pool]:
                level.elsewhere += TICKS_PER_UNIT
                requests.popleft().succeed()

    def is_short(self) -> list[int]:
        """The pools for which someone waits."""
        return [pool for pool, requests in self._requests.items() if requests]

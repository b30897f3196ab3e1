"""A problem's pools, calendars and needs in numbers, as the timing core reads them."""

import math
from collections.abc import Callable
from typing import Any

from ...model.resource import DURINGS
from ...model.ticks import NEVER, TICKS_PER_UNIT, to_ticks
from ..timing.records import FOR_PROCESSING, FOR_SETUP, Claim, Mode, Plant, StageSpec, Table
from .calendars import NumberedCalendars
from .numbering import NumberedProblem


def _lookup(find: Callable[[Any], Any]) -> Table:
    """A table that is worked out as it is read, so that it costs no memory and grows with a run."""
    return type("Lookup", (), {"__getitem__": staticmethod(find)})()


class NumberedPlant:
    """`plant` is for the SimPy shop. The compiled engine copies it into arrays."""

    def __init__(self, numbered: NumberedProblem) -> None:
        self.numbered, shop, tasks = numbered, numbered.problem.shop, numbered.tasks
        self.pool_index = {pool.name: index for index, pool in enumerate(shop.resources)}
        self._modes: dict[tuple[int, int], int] = {}
        self.calendars = NumberedCalendars()
        self.plant = Plant(
            tasks=tasks,
            constraints=_lookup(lambda task: tasks[task].constraints),
            durations=_lookup(lambda key: tasks[key[0]].durations.get(key[1], 0)),
            mode_of=_lookup(lambda key: self.mode(tasks[key[0]].constraints.kind, key[1])),
            modes=[],
            claims=[],
            capacities=[to_ticks(pool.capacity) for pool in shop.resources],
            calendars=self.calendars.calendars,
            machines=numbered.specs,
            stages=[StageSpec(s.blocking, NEVER if s.buffer is None else s.buffer) for s in shop.stages],
            matrices=numbered.matrices,
            looks_ahead="max_lag" in numbered.features or "a pinned start" in numbered.features,
            is_always_open=not shop.resources and not any(machine.calendar for machine in shop.machines),
        )
        self.machine_calendars = [self.calendars.number([machine.calendar]) for machine in numbered.machines]

    def mode(self, kind: int, machine: int) -> int:
        mode = self._modes.get((kind, machine))
        if mode is None:
            problem, operation = self.numbered.problem, self.numbered.kinds[kind]
            own, pools = self.numbered.machines[machine], problem.shop.resources
            claims = self.claims(problem._needs(operation, own.name))
            calendars = [
                [own.calendar, *(pools[claim.pool].calendar for claim in claims if claim.during != other)]
                for other in (FOR_PROCESSING, FOR_SETUP)
            ]
            hours = (
                self.calendars.number([own.calendar]),
                self.calendars.number(calendars[0]),
                self.calendars.number(calendars[1]),
            )
            first, is_uninterruptible = len(self.plant.claims), not problem._is_interruptible(operation, own.name)
            self.plant.claims.extend(claims)
            self.plant.modes.append(Mode(first, first + len(claims), *hours, is_uninterruptible))
            mode = self._modes[kind, machine] = len(self.plant.modes) - 1
        return mode

    def claims(self, needs: Any) -> list[Claim]:
        """An amount is rounded down, so that three thirds fit into one."""
        return [
            Claim(self.pool_index[pool], DURINGS.index(need.during), math.floor(need.amount * TICKS_PER_UNIT + 0.001))
            for pool, need in needs.items()
        ]

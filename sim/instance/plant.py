"""A problem's pools, calendars and needs in numbers, as the timing core reads them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from ...model import Calendar, InputError
from ...model.calendar import TickWindow
from ...model.resource import DURINGS
from ...model.ticks import NEVER, TICKS_PER_UNIT, to_ticks
from ...model.working_time import WorkingTime
from ..timing.records import FOR_PROCESSING, FOR_SETUP, Claim, Hours, Mode, Plant, StageSpec, Table
from ..timing.setups import NONE
from .numbering import NumberedProblem

_MOST_SHIFTS = 20_000  # in the period after which the shifts of a machine and its pools repeat together


def _lookup(find: Callable[[Any], Any]) -> Table:
    """A table that is worked out as it is read, so that it costs no memory and grows with a run."""
    return type("Lookup", (), {"__getitem__": staticmethod(find)})()


class NumberedPlant:
    """`plant` is for the SimPy shop. The compiled engine copies it into arrays."""

    def __init__(self, numbered: NumberedProblem) -> None:
        self.numbered, shop, tasks = numbered, numbered.problem.shop, numbered.tasks
        self.pool_index = {pool.name: index for index, pool in enumerate(shop.resources)}
        self._modes: dict[tuple[int, int], int] = {}
        self._hours: dict[frozenset[Calendar], int] = {frozenset(): NONE}
        self.plant = Plant(
            tasks=tasks,
            constraints=_lookup(lambda task: tasks[task].constraints),
            durations=_lookup(lambda key: tasks[key[0]].durations.get(key[1], 0)),
            mode_of=_lookup(lambda key: self.mode(tasks[key[0]].constraints.kind, key[1])),
            modes=[],
            claims=[],
            capacities=[to_ticks(pool.capacity) for pool in shop.resources],
            hours=[],
            windows=[],
            machines=numbered.specs,
            stages=[StageSpec(s.blocking, NEVER if s.buffer is None else s.buffer) for s in shop.stages],
            matrices=numbered.matrices,
            looks_ahead="max_lag" in numbered.features or "a pinned start" in numbered.features,
            is_always_open=not shop.resources and not any(machine.calendar for machine in shop.machines),
        )
        self.machine_hours = [self.hours([machine.calendar]) for machine in numbered.machines]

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
            hours = self.hours([own.calendar]), self.hours(calendars[0]), self.hours(calendars[1])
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

    def hours(self, calendars: Sequence[Calendar | None]) -> int:
        """The number of the hours in which all of these calendars work."""
        key = frozenset(filter(None, calendars))
        if key not in self._hours:
            period, shifts = _common_shifts(key)
            stops = Calendar(closed=tuple(w for each in key for w in each.closed + each.outages))._stops
            first, middle = len(self.plant.windows), len(self.plant.windows) + len(shifts)
            self.plant.windows.extend(shifts + stops)
            self.plant.hours.append(Hours(period, first, middle, middle, len(self.plant.windows)))
            self._hours[key] = len(self.plant.hours) - 1
        return self._hours[key]


def _common_shifts(calendars: frozenset[Calendar]) -> tuple[int, list[TickWindow]]:
    shifts = [Calendar(each.shifts, each.period) for each in calendars if each._pattern]
    if not shifts:
        return 0, []
    together = WorkingTime(shifts)
    period = together.period
    if len(shifts) > 1 and sum(period // each._period * len(each._pattern) for each in shifts) > _MOST_SHIFTS:
        periods = " and ".join(f"{each.period:g}" for each in shifts)
        raise InputError(f"shifts with the periods {periods} hardly ever repeat together; give them one period")
    # Calendars that never meet are refused with the problem, where they matter: here they are for a setup of no length.
    return period, [(opens, min(closes, period)) for opens, closes in together.stretches(0, period)]

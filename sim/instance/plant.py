"""A problem's pools, calendars and needs in numbers, as the timing core reads them."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

from ...model.resource import DURINGS, Need
from ...model.ticks import NEVER, TICKS_PER_UNIT, to_ticks
from ..timing.records import FOR_PROCESSING, FOR_SETUP, Claim, Mode, Plant, StageSpec, Table
from .calendars import NumberedCalendars
from .numbering import NumberedProblem


def _lookup(find: Callable[[Any], Any]) -> Table:
    """Return a table that is worked out as it is read, so that it costs no memory and grows with a run."""
    return type("Lookup", (), {"__getitem__": staticmethod(find)})()


class NumberedPlant:
    """`plant` is for the SimPy shop. The compiled engine copies it into arrays.

    A *mode* says what a kind of operation needs on a machine, and when it can work there. Machines of one stage with
    the same calendar and needs share their modes; `first_alike` has for each machine the first of those.
    """

    def __init__(self, numbered: NumberedProblem) -> None:
        self.numbered = numbered
        shop = numbered.problem.shop
        tasks = numbered.tasks
        self.pool_index = {pool.name: index for index, pool in enumerate(shop.resources)}
        self.first_alike = _first_alike(numbered)
        self._alike_counts = Counter(self.first_alike)
        self._modes: dict[tuple[int, int], int] = {}  # by kind and machine
        self._machine_of_mode: list[int] = []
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
            stages=[
                StageSpec(stage.blocking, NEVER if stage.buffer is None else stage.buffer) for stage in shop.stages
            ],
            matrices=numbered.matrices,
            looks_ahead="max_lag" in numbered.features or "a pinned start" in numbered.features,
            is_always_open=not shop.resources and not any(machine.calendar for machine in shop.machines),
        )
        self.machine_calendars = [self.calendars.number([machine.calendar]) for machine in numbered.machines]

    def mode(self, kind: int, machine: int) -> int:
        """Return the number of the mode in which the machine does operations of this kind."""
        key = kind, self.first_alike[machine]
        if key not in self._modes:
            self._modes[key] = self._add_mode(*key)
        return self._modes[key]

    def greatest_demand(self, amounts: Iterable[tuple[int, int]]) -> int:
        """Return the most that all machines can hold of a pool at once, given each mode that needs it and how much."""
        greatest = Counter[int]()
        for mode, amount in amounts:
            machine = self._machine_of_mode[mode]
            greatest[machine] = max(greatest[machine], amount)
        return sum(amount * self._alike_counts[machine] for machine, amount in greatest.items())

    def claims(self, needs: Mapping[str, Need]) -> list[Claim]:
        """Return the needs in numbers. An amount is rounded down, so that three thirds fit into one."""
        return [
            Claim(self.pool_index[pool], DURINGS.index(need.during), math.floor(need.amount * TICKS_PER_UNIT + 0.001))
            for pool, need in needs.items()
        ]

    def _add_mode(self, kind: int, number: int) -> int:
        problem = self.numbered.problem
        operation = self.numbered.kinds[kind]
        machine = self.numbered.machines[number]
        claims = self.claims(problem._needs(operation, machine.name))

        def calendar_without(during: int) -> int:
            pools = (problem.shop.resources[claim.pool] for claim in claims if claim.during != during)
            return self.calendars.number([machine.calendar, *(pool.calendar for pool in pools)])

        first_claim = len(self.plant.claims)
        self.plant.claims.extend(claims)
        mode = Mode(
            first_claim,
            first_claim + len(claims),
            self.calendars.number([machine.calendar]),
            calendar_without(FOR_PROCESSING),
            calendar_without(FOR_SETUP),
            not problem._is_interruptible(operation, machine.name),
        )
        self.plant.modes.append(mode)
        self._machine_of_mode.append(number)
        return len(self.plant.modes) - 1


def _first_alike(numbered: NumberedProblem) -> list[int]:
    firsts: dict[Hashable, int] = {}
    alike = []
    for number, machine in enumerate(numbered.machines):
        traits = numbered.specs[number].stage, machine.calendar, tuple((machine.needs or {}).items())
        alike.append(firsts.setdefault(traits, number))
    return alike

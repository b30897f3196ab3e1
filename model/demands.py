"""What an operation asks of a machine and of pools, once its stage, its machine and itself have had their say."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, cast

from .job import Job, Operation
from .resource import Need
from .shop import FamilySetup, Machine, Setup, SetupMatrix, Shop
from .ticks import duration_ticks, length_ticks
from .working_time import WorkingTime


def machine_times(shop: Shop, operation: Operation, quantity: float = 1) -> dict[str, float]:
    times: dict[str, float] = {}
    for place, time in operation.times.items():
        for machine in shop.machines_named(place):
            if machine.name == place or machine.name not in times:
                times[machine.name] = time + quantity * operation.time_per_unit
    return times


def needs_on(shop: Shop, operation: Operation, machine: str) -> dict[str, Need]:
    owners = shop.stage_of(machine).needs, shop.machines_named(machine)[0].needs, operation.needs
    needs: dict[str, Need] = {}
    for given in filter(None, owners):
        needs.update(cast(Mapping[str, Need], given))  # each owner has made its needs `Need`s when it was built
    return {pool: need for pool, need in needs.items() if need.amount}


def is_interruptible(shop: Shop, operation: Operation, machine: str) -> bool:
    return shop.stage_of(machine).interruptible if operation.interruptible is None else operation.interruptible


def setup_range(setup: Setup) -> tuple[float, float]:
    """No setup that is allowed is shorter than the first, or longer than the second."""
    if isinstance(setup, SetupMatrix):
        rows = [setup.initial, *setup.matrix.values()]
        times = [time for row in rows for time in row.values() if not isinstance(time, str)]
        has_gaps = not setup.initial or any(name not in setup.matrix.get(name, ()) for name in setup.initial)
        return 0 if has_gaps else min(times, default=0), max(times, default=0)
    return (setup.minor, setup.major) if isinstance(setup, FamilySetup) else (setup, setup)


class Conditions(NamedTuple):
    """The pools that an operation needs on one machine, and so when its setup and its processing can go on.

    If the processing is non-interruptible, it has to fit into one stretch of the working time `non_interruptible`.
    """

    needs: Mapping[str, Need]
    setup: WorkingTime
    processing: WorkingTime
    non_interruptible: WorkingTime | None


class Demand(NamedTuple):
    """An operation on one machine that it may run on. Times are in ticks."""

    machine: str
    duration: int
    least_setup: int
    longest_setup: int
    conditions: Conditions


class Demands:
    """Works out demands in one shop. Those with equal conditions share them, and so do equal working times."""

    def __init__(self, shop: Shop, *, with_outages: bool = True) -> None:
        self.shop, self._with_outages = shop, with_outages
        self._conditions: dict[object, Conditions] = {}
        self._times: dict[object, WorkingTime] = {}
        self._setups: dict[int, tuple[float, float]] = {}
        self._machine_kinds: dict[str, int] = {}
        self._kind_numbers: dict[object, int] = {}

    def of(self, job: Job, operation: Operation) -> list[Demand]:
        """One for each machine that can do the operation, and that its pin allows."""
        demands, pinned = [], operation.pin and operation.pin.machine
        for name, time in machine_times(self.shop, operation, job.quantity).items():
            if pinned in (None, name):
                machine = self.shop.machines_named(name)[0]
                own_setup = length_ticks(operation.setup)
                least, longest = (length_ticks(each) + own_setup for each in self.setups_on(machine))
                duration = duration_ticks(time, machine.speed)
                demands.append(Demand(name, duration, least, longest, self.conditions(operation, machine)))
        return demands

    def setups_on(self, machine: Machine) -> tuple[float, float]:
        """The `setup_range` of the machine, in time units."""
        setup = self.shop.stage_of(machine.name)._setup_of(machine)
        if id(setup) not in self._setups:
            self._setups[id(setup)] = setup_range(setup)
        return self._setups[id(setup)]

    def conditions(self, operation: Operation, machine: Machine) -> Conditions:
        needs_key = tuple(operation.needs.items()) if operation.needs else ()
        key = self._kind_of(machine), operation.interruptible, needs_key
        if key not in self._conditions:
            needs = needs_on(self.shop, operation, machine.name)
            setup, processing, known = (
                self._working_time(machine, needs, phase, with_outages and self._with_outages)
                for phase, with_outages in (("setup", True), ("processing", True), ("processing", False))
            )
            cannot_pause = known.calendars and not is_interruptible(self.shop, operation, machine.name)
            self._conditions[key] = Conditions(needs, setup, processing, known if cannot_pause else None)
        return self._conditions[key]

    def _kind_of(self, machine: Machine) -> int:
        """Return a number that is the same for the machines of a stage that have the same calendar and needs."""
        if machine.name not in self._machine_kinds:
            key = self.shop.stage_of(machine.name).name, machine.calendar, tuple((machine.needs or {}).items())
            self._machine_kinds[machine.name] = self._kind_numbers.setdefault(key, len(self._kind_numbers))
        return self._machine_kinds[machine.name]

    def _working_time(self, machine: Machine, needs: Mapping[str, Need], phase: str, with_outages: bool) -> WorkingTime:
        pools = [self.shop._pools[pool] for pool, need in needs.items() if need.during in (phase, "both")]
        calendars = [each for each in (machine.calendar, *(pool.calendar for pool in pools)) if each]
        key = frozenset(each if with_outages or not each.outages else replace(each, outages=()) for each in calendars)
        return self._times.setdefault(key, WorkingTime(key))

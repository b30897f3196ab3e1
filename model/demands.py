"""What an operation asks of a machine and of pools, once its stage, its machine and itself have had their say."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, cast

from .errors import InputError
from .job import Job, Operation
from .resource import Need, Resource
from .shop import FamilySetup, Machine, Setup, SetupMatrix, Shop, Stage
from .ticks import NEVER, duration_ticks, format_time, length_ticks
from .working_time import MOST_SHIFTS, WorkingTime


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


class Obstacle(NamedTuple):
    """Why a machine can never do an operation, however short that is, in words for a message."""

    cause: str
    remedy: str


class Demands:
    """Works out demands in one shop. Those with equal conditions share them, and so do equal working times.

    A machine that an operation names is *eligible* for it unless it can never do it: for an `obstacle`, or because the
    operation is non-interruptible and longer than any of its shifts.
    """

    def __init__(self, shop: Shop, *, with_outages: bool = True) -> None:
        self.shop, self._with_outages = shop, with_outages
        self._conditions: dict[object, Conditions] = {}
        self._times: dict[object, WorkingTime] = {}
        self._setups: dict[int, tuple[float, float]] = {}
        self._machine_kinds: dict[str, int] = {}
        self._kind_numbers: dict[object, int] = {}
        self._limits: dict[object, dict[str, int]] = {}

    def of(self, job: Job, operation: Operation) -> list[Demand]:
        """Return one demand for each eligible machine that the operation's pin allows."""
        pinned = operation.pin and operation.pin.machine
        durations = {
            name: duration_ticks(time, self.shop.machines_named(name)[0].speed)
            for name, time in machine_times(self.shop, operation, job.quantity).items()
            if pinned in (None, name)
        }
        own_setup = length_ticks(operation.setup)
        demands = []
        for name in self.eligible(operation, durations):
            machine = self.shop.machines_named(name)[0]
            least, longest = (length_ticks(setup) + own_setup for setup in self.setups_on(machine))
            demands.append(Demand(name, durations[name], least, longest, self.conditions(operation, machine)))
        return demands

    def eligible(self, operation: Operation, durations: Mapping[str, int]) -> list[str]:
        """Return those of these machines that can do the operation, given its ticks on each.

        A valid problem leaves at least one, but an operation can outgrow every shift in a run. Then the machines that
        could do a shorter one are returned, or failing that all, so that the caller can say why it is stuck.
        """
        limits = self.duration_limits(operation)
        fitting = [name for name, duration in durations.items() if duration <= limits.get(name, NEVER)]
        return fitting or [name for name in durations if limits[name]] or list(durations)

    def duration_limits(self, operation: Operation) -> dict[str, int]:
        """Return the most ticks that the operation may take, on those of its machines that have a limit.

        It is 0 where there is an obstacle, and else the longest shift for an operation that is non-interruptible.
        """
        key = self.timing_key(operation)
        limits = self._limits.get(key)
        if limits is None:
            limits = {}
            for name in machine_times(self.shop, operation):
                working_time = self.conditions(operation, self.shop.machines_named(name)[0]).non_interruptible
                if self.obstacle(operation, name):
                    limits[name] = 0
                elif working_time and working_time.longest_stretch < NEVER:
                    limits[name] = working_time.longest_stretch
            self._limits[key] = limits
        return limits

    def timing_key(self, operation: Operation) -> Hashable:
        """Return what operations share if they have the same machines, and the same obstacles and shifts on them.

        It leaves out needs that bear on neither, so that a shop with a tool for each product has only a few keys.
        """
        needs = []
        for name, need in cast(Mapping[str, Need], operation.needs or {}).items():
            pool = self.shop._pools[name]
            if pool.calendar or need.amount > pool.capacity or name in self._pools_of_machines:
                needs.append((name, need))
        return tuple(operation.times), operation.interruptible, tuple(needs), bool(operation.setup)

    @cached_property
    def _pools_of_machines(self) -> set[str]:
        """The pools that stages and machines need. An operation's own need for one replaces theirs."""
        owners: list[Stage | Machine] = [*self.shop.stages, *self.shop.machines]
        return {pool for owner in owners for pool in owner.needs or ()}

    def obstacle(self, operation: Operation, machine_name: str, who: str = "the operation") -> Obstacle | None:
        """Return why the operation's pools rule out this machine, if they do. The text calls the operation `who`.

        What is needed for setups counts wherever some job could need a setup, as that depends on the job before.
        """
        (machine,) = self.shop.machines_named(machine_name)
        conditions = self.conditions(operation, machine)
        may_need_setup = bool(operation.setup or self.setups_on(machine)[1])
        for pool, need in conditions.needs.items():
            capacity = self.shop._pools[pool].capacity
            if need.amount > capacity and (may_need_setup or need.during != "setup"):
                owner = f"stage {self.shop.stage_of(machine_name).name!r}"
                if pool in (operation.needs or ()):
                    owner = who
                elif pool in (machine.needs or ()):
                    owner = f"machine {machine_name!r}"
                cause = f"{owner} needs {need.amount:g} of pool {pool!r}, whose capacity is only {capacity:g}"
                return Obstacle(cause, "raise the capacity")
        phases = {"processing": conditions.processing}
        if may_need_setup:
            phases["setup"] = conditions.setup
        for phase, working_time in phases.items():
            if not working_time.longest_stretch:
                owners = self.calendar_owners(operation, machine_name, phase)
                return Obstacle(f"{owners} never work at the same time, as its {phase} needs", "let shifts overlap")
        return None

    def calendar_owners(self, operation: Operation, machine_name: str, phase: str) -> str:
        """Name the machine, and the pools whose calendars hold for the operation's `setup` or `processing` there."""
        owners = [f"machine {machine_name!r}"]
        for pool, need in needs_on(self.shop, operation, machine_name).items():
            if need.during in (phase, "both") and self.shop._pools[pool].calendar:
                owners.append(f"pool {pool!r}")
        return " and ".join(owners)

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
        if key not in self._times:
            self._require_like_periods([machine, *pools])
            self._times[key] = WorkingTime(key)
        return self._times[key]

    def _require_like_periods(self, owners: Iterable[Machine | Resource]) -> None:
        """Refuse shifts that have to work together, if a period of some holds too many of the others to list them."""
        periods = {
            f"{'machine' if isinstance(owner, Machine) else 'pool'} {owner.name!r}": owner.calendar.period or 0
            for owner in owners
            if owner.calendar and owner.calendar._pattern
        }
        if not periods:
            return
        shortest = min(periods, key=periods.__getitem__)
        longest = max(periods, key=periods.__getitem__)
        count = periods[longest] / periods[shortest]
        if count > MOST_SHIFTS:
            unit = self.shop.time_unit
            raise InputError(
                f"the shifts of {shortest} have a period of {format_time(periods[shortest])} {unit}, so they repeat "
                f"{count:,.0f} times in one period of {longest}, beyond the limit of {MOST_SHIFTS:,}; check that both "
                f"calendars are in the shop's time unit, {unit}"
            )

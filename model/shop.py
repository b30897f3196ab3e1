"""The shop: stages of parallel machines, with their setups and carts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal

from .calendar import Calendar, Window
from .errors import InputError, built, require_count, require_flag, require_number, require_unique, unknown
from .limits import MAX_MACHINES, MAX_MATRIX_FAMILIES
from .plain_numbers import make_plain, plain, with_plain_arguments
from .resource import Needs, Resource, as_needs

SETUP_TIMINGS = ("after-lag", "during-lag", "anticipatory")
FORBIDDEN: Literal["forbidden"] = "forbidden"
SECONDS_PER_UNIT = {"s": 1, "min": 60, "h": 3600, "d": 86400}


@dataclass(frozen=True)
class FamilySetup:
    """A `minor` setup after a job of the same family, and a `major` one otherwise."""

    minor: float
    major: float

    def __post_init__(self) -> None:
        make_plain(self)
        require_number("the minor setup", self.minor)
        require_number("the major setup", self.major)
        if self.minor > self.major:
            raise InputError(f"the minor setup ({self.minor}) must not be longer than the major one ({self.major})")


@dataclass(frozen=True)
class SetupMatrix:
    """Setups by family: `matrix[previous][next]`, and `initial[next]` on a machine that has not worked yet.

    A missing diagonal is 0, and so is every initial setup if none is given. An entry may be `"forbidden"`.
    """

    matrix: Mapping[str, Mapping[str, float | Literal["forbidden"]]]
    initial: Mapping[str, float | Literal["forbidden"]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        make_plain(self)
        require_count("the number of families in a setup matrix", len(self.matrix), 0, MAX_MATRIX_FAMILIES)
        for previous, row in [("the initial state", self.initial), *self.matrix.items()]:
            for family, time in row.items():
                if time != FORBIDDEN:
                    require_number(f"the setup from {previous} to {family}", time)

    def between(self, previous: str | None, family: str) -> float:
        """The setup, which is infinite if it is forbidden."""
        time = (self.initial if previous is None else self.matrix.get(previous, {})).get(family, 0)
        return math.inf if isinstance(time, str) else time

    @cached_property
    def _forbids(self) -> bool:
        return any(FORBIDDEN in row.values() for row in [self.initial, *self.matrix.values()])


Setup = float | FamilySetup | SetupMatrix


def _as_setup(owner: str, setup: Setup) -> Setup:
    if isinstance(setup, Mapping):
        return built(SetupMatrix, setup) if "matrix" in setup else built(FamilySetup, setup)
    if not isinstance(setup, FamilySetup | SetupMatrix):
        require_number(f"the setup of {owner}", setup)
    return setup


@dataclass(frozen=True)
class Machine:
    """One machine. An operation's duration on it is its time divided by `speed`.

    Its `setup` replaces its stage's, as each of its `needs` does. `mounted` is the family it is set up for at time 0.
    """

    name: str
    speed: float = 1
    calendar: Calendar | None = None
    setup: Setup | None = None
    mounted: str | None = None
    needs: Needs | None = None

    def __post_init__(self) -> None:
        make_plain(self)
        require_number(f"the speed of machine {self.name!r}", self.speed, positive=True)
        object.__setattr__(self, "calendar", self.calendar and built(Calendar, self.calendar))
        object.__setattr__(self, "needs", as_needs(self.needs) or None)
        if self.setup is not None:
            object.__setattr__(self, "setup", _as_setup(f"machine {self.name!r}", self.setup))

    def working_time(self, begin: float, end: float) -> float:
        """How much of the time from `begin` to `end` this machine works."""
        return self.calendar.working_time(begin, end) if self.calendar else end - begin


@dataclass(frozen=True, init=False)
class Stage:
    """Parallel machines that share a setup. A number of `machines` names them `<stage>-1`, `<stage>-2` and so on.

    With `blocking`, a job holds its machine until its next operation takes it. Unless it is `interruptible`,
    processing fits in one stretch of working time. `buffer` is the most jobs that can wait for the stage.
    """

    name: str
    machines: tuple[Machine, ...]
    setup: Setup = 0
    setup_timing: str = "after-lag"
    carts_per_family: int | None = None
    needs: Needs | None = None
    blocking: bool = False
    interruptible: bool = True
    buffer: int | None = None

    @with_plain_arguments
    def __init__(
        self,
        name: str,
        machines: int | Sequence[Machine | str] = 1,
        setup: Setup = 0,
        setup_timing: str = "after-lag",
        carts_per_family: int | None = None,
        needs: Needs | None = None,
        blocking: bool = False,
        interruptible: bool = True,
        buffer: int | None = None,
    ) -> None:
        machines = [machines] if isinstance(machines, str | Machine) else machines
        count = len(machines) if isinstance(machines, Sequence) else machines
        require_count(f"the number of machines of stage {name!r}", count, 1, MAX_MACHINES)
        if not isinstance(machines, Sequence):
            machines = [f"{name}-{number}" for number in range(1, count + 1)]
        vars(self).update(
            name=name,
            machines=tuple(Machine(each) if isinstance(each, str) else built(Machine, each) for each in machines),
            setup=setup,
            setup_timing=setup_timing,
            carts_per_family=carts_per_family,
            needs=needs,
            blocking=blocking,
            interruptible=interruptible,
            buffer=buffer,
        )
        self.__post_init__()

    def __post_init__(self) -> None:
        """A stage that is read from problem.json passes through here, but not through `__init__`."""
        stage = f"stage {self.name!r}"
        if self.setup_timing not in SETUP_TIMINGS:
            raise unknown("setup_timing", self.setup_timing, SETUP_TIMINGS)
        if self.carts_per_family is not None:
            require_count(f"carts_per_family of {stage}", self.carts_per_family)
        if self.buffer is not None:
            require_count(f"the buffer of {stage}", self.buffer, 0)
        require_flag(f"blocking of {stage}", self.blocking)
        require_flag(f"interruptible of {stage}", self.interruptible)
        vars(self).update(setup=_as_setup(stage, self.setup), needs=as_needs(self.needs) or None)

    @property
    def sequence_dependent(self) -> bool:
        """Whether a setup's length depends on the job before, on any of its machines."""
        return any(isinstance(self._setup_of(machine), FamilySetup | SetupMatrix) for machine in self.machines)

    def _setup_of(self, machine: Machine) -> Setup:
        return self.setup if machine.setup is None else machine.setup


@dataclass(frozen=True)
class Shop:
    """Stages, the unit of all times, optionally the wall-clock moment `start` that time 0 means, and pools."""

    stages: Sequence[Stage]
    time_unit: str = "min"
    start: datetime | None = None
    resources: Sequence[Resource] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "stages", tuple(self.stages))
        object.__setattr__(self, "resources", tuple(built(Resource, pool) for pool in self.resources))
        require_unique("pool name", (pool.name for pool in self.resources))
        require_count("the number of stages", len(self.stages))
        require_count("the number of machines", len(self.machines), 1, MAX_MACHINES)
        require_unique("stage name", (stage.name for stage in self.stages))
        require_unique("machine name", (machine.name for machine in self.machines))
        for stage in self.stages:
            if stage.name in self._stage_of and [machine.name for machine in stage.machines] != [stage.name]:
                raise InputError(f"{stage.name!r} names both a stage and a machine; rename one")
        if self.start is not None and self.time_unit not in SECONDS_PER_UNIT:
            raise unknown("time_unit for a shop with a start date", self.time_unit, SECONDS_PER_UNIT)
        if self.start is not None and self.start.tzinfo is not None:
            raise InputError(f"start is {self.start}; times are the shop's wall clock, so leave out the time zone")

    @cached_property
    def machines(self) -> tuple[Machine, ...]:
        """Every machine, in declared order."""
        return tuple(machine for stage in self.stages for machine in stage.machines)

    def stage_of(self, machine: str) -> Stage:
        if machine not in self._stage_of:
            raise unknown("machine", machine, self._stage_of)
        return self._stage_of[machine]

    def machines_named(self, name: str) -> tuple[Machine, ...]:
        """The machines of the stage called `name`, or the one machine called so."""
        if name not in self._named:
            raise unknown("stage or machine", name, self._named)
        return self._named[name]

    def to_date(self, time: float) -> datetime:
        """The wall-clock moment, to the second, of a time in the shop's unit."""
        try:
            return self._origin + timedelta(seconds=round(plain(time) * SECONDS_PER_UNIT[self.time_unit]))
        except OverflowError:
            raise InputError(f"the time {time} {self.time_unit} lies outside the years 1 to 9999") from None

    def to_time(self, date: datetime) -> float:
        """The time, in the shop's unit, of a wall-clock moment."""
        return round((date - self._origin).total_seconds() / SECONDS_PER_UNIT[self.time_unit], 6)

    def _with_outages(self, outages: Mapping[str, Sequence[Window]]) -> "Shop":
        """The shop with these outages, by machine, added to its calendars."""

        def stopped(machine: Machine) -> Machine:
            if not outages.get(machine.name):
                return machine
            calendar = machine.calendar or Calendar()
            return replace(machine, calendar=replace(calendar, outages=(*calendar.outages, *outages[machine.name])))

        stages = [replace(stage, machines=tuple(map(stopped, stage.machines))) for stage in self.stages]
        return replace(self, stages=stages)

    @property
    def _origin(self) -> datetime:
        if self.start is None:
            raise InputError(
                "dates need a start date: add a line such as `start = 2027-01-04T06:00:00` to the scenario"
            )
        return self.start

    @cached_property
    def _pools(self) -> dict[str, Resource]:
        return {pool.name: pool for pool in self.resources}

    @cached_property
    def _has_calendars(self) -> bool:
        return any(m.calendar for m in self.machines) or any(pool.calendar for pool in self.resources)

    @cached_property
    def _shift_calendars(self) -> dict[str, Calendar]:
        """The calendars that have shifts, by their machine or pool as a message names it."""
        calendars = {f"machine {machine.name!r}": machine.calendar for machine in self.machines}
        calendars |= {f"pool {pool.name!r}": pool.calendar for pool in self.resources}
        return {owner: calendar for owner, calendar in calendars.items() if calendar and calendar._pattern}

    @cached_property
    def _stage_of(self) -> dict[str, Stage]:
        return {machine.name: stage for stage in self.stages for machine in stage.machines}

    @cached_property
    def _named(self) -> dict[str, tuple[Machine, ...]]:
        return {stage.name: stage.machines for stage in self.stages} | {m.name: (m,) for m in self.machines}

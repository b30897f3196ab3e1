"""A rough estimate of how long jobs keep a shop busy, by which a run that would never end is refused beforehand."""

from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple

from .demands import Demands, machine_times
from .errors import InputError
from .job import Job, Operation
from .limits import MAX_SHIFTS, MAX_SHIFTS_PER_OPERATION
from .shop import Machine
from .ticks import format_time, to_time
from .working_time import ShiftPattern


class _Way(NamedTuple):
    """A machine that can do an operation, and the shifts in which it then sets up and processes."""

    machine: Machine
    setup: ShiftPattern
    processing: ShiftPattern


class _Group:
    """Operations that have the same machines, and the same shifts on them. Their work is their time at speed 1."""

    def __init__(self, demands: Demands, operation: Operation) -> None:
        self.operation = operation
        self.ways: list[_Way] = []
        limits = demands.duration_limits(operation)
        for name in machine_times(demands.shop, operation):
            if limits.get(name) != 0:
                (machine,) = demands.shop.machines_named(name)
                conditions = demands.conditions(operation, machine)
                self.ways.append(_Way(machine, conditions.setup.pattern, conditions.processing.pattern))
        self.least_setup = min((demands.setups_on(way.machine)[0] for way in self.ways), default=0)
        self.work = 0.0
        self.longest_work = 0.0
        self.longest_own_setup = 0.0
        self._speed = sum(way.machine.speed for way in self.ways)
        self._mean_speed = sum(way.machine.speed * way.processing.share for way in self.ways)
        self._longest_shift = to_time(max((way.processing.longest for way in self.ways), default=0))

    def time_for(self, work: float, machines: int) -> float:
        """Estimate the time on the clock that so many of the machines need for this work."""
        if not self.ways:  # only work that has started already can be without a machine
            return 0.0
        work *= len(self.ways) / machines
        if work / self._speed <= self._longest_shift:
            return work / self._speed
        return work / self._mean_speed


class Workload:
    """The work that jobs bring. Its times leave out all queueing, so they are rather too short than too long."""

    def __init__(self, demands: Demands, jobs: Iterable[Job]) -> None:
        self.operations = 0.0
        self._demands = demands
        self._groups: dict[Hashable, _Group] = {}
        self._longest_job = 0.0
        self._latest_end = 0.0
        for job in jobs:
            self.add(job)

    def add(self, job: Job, copies: float = 1) -> None:
        """Add so many copies of the job, of which the last comes at its release."""
        busy = 0.0
        end = job.release
        for operation in job.operations:
            key = self._demands.timing_key(operation)
            group = self._groups.get(key)
            if group is None:
                group = self._groups[key] = _Group(self._demands, operation)
            processing = min(operation.times.values()) + job.quantity * operation.time_per_unit
            work = processing + operation.setup + group.least_setup
            group.work += copies * work
            group.longest_work = max(group.longest_work, processing)
            group.longest_own_setup = max(group.longest_own_setup, operation.setup)
            pinned_start = operation.pin.start if operation.pin else None
            time = group.time_for(work, machines=1)
            busy += time
            end = max(end, operation.release, pinned_start or 0) + time + operation.lag
        self.operations += copies * len(job.operations)
        self._longest_job = max(self._longest_job, busy)
        self._latest_end = max(self._latest_end, end)

    @property
    def busy_time(self) -> float:
        """The time for which work is in the shop: that of the longest job, or of the busiest machines."""
        bottlenecks = [group.time_for(group.work, len(group.ways)) for group in self._groups.values()]
        return max([self._longest_job, *bottlenecks])

    @property
    def end(self) -> float:
        """When the last job ends, after any wait for its release and its lags."""
        return max(self._latest_end, self.busy_time)

    def require_few_shifts(self) -> None:
        """Refuse shifts so short that a run, which steps through them one by one, would never end."""
        unit = self._demands.shop.time_unit
        limit = max(MAX_SHIFTS, round(MAX_SHIFTS_PER_OPERATION * self.operations))
        for count, owners, mean_length, period in self._shift_counts():
            if count > limit:
                raise InputError(
                    f"the shifts of {owners} last only {format_time(mean_length)} {unit} on average, in a period of "
                    f"{format_time(period)} {unit}, so a run would pass through about {count:,.0f} of them, beyond the "
                    f"limit of {limit:,}; check that the shifts, their period and the jobs' times are all in the "
                    f"shop's time unit, {unit}"
                )

    def _shift_counts(self) -> Iterator[tuple[float, str, float, float]]:
        """Yield how many shifts a run passes, whose they are, their mean length and their period.

        First come those that a single operation takes, which show a tiny share of working time or a tiny overlap of
        two calendars. Then come those of each calendar over the whole run.
        """
        for group in self._groups.values():
            for machine, setup_shifts, processing_shifts in group.ways:
                setup = self._demands.setups_on(machine)[1] + group.longest_own_setup
                processing = group.longest_work / machine.speed
                phases = (("processing", processing, processing_shifts), ("setup", setup, setup_shifts))
                for phase, time, shifts in phases:
                    mean_length = to_time(shifts.mean_length)
                    if time > mean_length > 0:
                        owners = self._demands.calendar_owners(group.operation, machine.name, phase)
                        yield time / mean_length, owners, mean_length, to_time(shifts.period)
        end = self.end
        for owner, calendar in self._demands.shop._shift_calendars.items():
            period = to_time(calendar._period)
            shifts_per_period = len(calendar._pattern)
            yield end / period * shifts_per_period, owner, period * calendar._share / shifts_per_period, period

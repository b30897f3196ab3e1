"""A schedule's rows, matched with their problem's operations, and the words in which violations are told."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ..calendar import Calendar, Window
from ..job import Family, Operation, ScheduledOperation
from ..resource import Need
from ..rings import rings
from ..schedule import Schedule
from ..shop import FamilySetup, Machine, Setup, SetupMatrix
from ..ticks import format_time, to_ticks, to_time


class _ViolationFields(NamedTuple):
    kind: str
    job: str
    operation: int
    machine: str | None
    time: float | None
    message: str


class Violation(_ViolationFields):
    """One broken constraint: its `kind`, where and when it happens, and a sentence that says all of that.

    It unpacks as these six fields. Some kinds have details besides, which are attributes only.
    """

    pool: str | None = None  # that is overloaded
    predecessor: tuple[str, int] | None = None  # the job and the operation that a lag or a precedence counts from
    wait: float | None = None  # how long the job waits, where that exceeds a maximum lag

    def __str__(self) -> str:
        return self.message


class Changeover(NamedTuple):
    """The family before a row on its machine, and the setup if the cart is no obstacle; infinite if it is forbidden."""

    row: ScheduledOperation
    previous: Family | None
    least: float


class Evidence:
    """The `rows` that can be judged, by job and operation. `strays` are the violations of those that cannot."""

    def __init__(self, schedule: Schedule, tolerance: float) -> None:
        self.problem, self.tolerance = schedule.problem, tolerance
        shop, state = self.problem.shop, self.problem.state
        self.machines = {machine.name: machine for machine in shop.machines}
        self.stages = {machine.name: stage for stage in shop.stages for machine in stage.machines}
        self.started = {row[:2]: row for row in state.started}
        self.set_up = {row[:2]: row for row in (*state.setups, *state.started)}  # the setup, at least, is a fact
        self.rows: dict[tuple[str, int], ScheduledOperation] = {}
        self.strays = list(self._match(schedule.operations))
        self.by_machine: dict[str, list[ScheduledOperation]] = {name: [] for name in self.machines}
        for row in self.rows.values():
            self.by_machine.get(row.machine, []).append(row)
        for own in self.by_machine.values():
            own.sort(key=lambda row: (row.start, row.end))
        self._usual_needs: dict[str, Mapping[str, Need]] = {}

    def _match(self, rows: Sequence[ScheduledOperation]) -> Iterator[Violation]:
        for row in rows:
            job = self.problem._jobs.get(row.job)
            if job is None or not 1 <= row.operation <= len(job.operations):
                yield self.fault("unknown", row, row.start, "the problem has no such operation")
            elif row[:2] in self.rows:
                yield self.fault("duplicate", row, row.start, "it is scheduled twice")
            elif not math.isfinite(sum(row[5:])):  # no inequality would catch a time that is not a number
                text = f"job {row.job}, operation {row.operation}, on {row.machine}: its times must be finite numbers"
                yield Violation("duration", row.job, row.operation, row.machine, None, text)
            else:
                self.rows[row[:2]] = row

    def operation(self, row: ScheduledOperation) -> Operation:
        return self.problem._jobs[row.job].operations[row.operation - 1]

    def family(self, row: ScheduledOperation) -> Family:
        name = self.problem._jobs[row.job]._family_at(row.operation)
        return Family(row.job, True) if name is None else Family(name)

    def first_family(self, machine: Machine) -> Family | None:
        """What the machine is set up for before any row that counts for its setups."""
        state = self.problem.state.machines.get(machine.name)
        name = state.family if state else machine.mounted
        return Family(name) if name else None

    def is_fresh(self, machine: Machine) -> bool:
        """Whether the machine starts out prepared for any first job."""
        return machine.mounted is None and machine.name not in self.problem.state.machines

    def is_superseded(self, row: ScheduledOperation) -> bool:
        """Whether the shop state says how the machine stands after this started row."""
        state = self.problem.state
        stated = state.machines.get(row.machine)
        return stated is not None and row[:2] in self.started and row.setup_start < max(state.now, stated.busy_until)

    def wants(self, row: ScheduledOperation) -> float:
        """From when the row, as it is written, has its job. A setup of no length takes nothing."""
        return row.setup_start if self._sets_up_with_job(row) else self.problem.incidents.first_start(row)

    def takes(self, row: ScheduledOperation) -> float:
        """When the operation really takes its job: not by a setup that it does not need, and not in time off."""
        if row.machine not in self.machines:
            return row.start
        return self._work_begins(row) if self._sets_up_with_job(row) else self._processing_begins(row)

    def fetches(self, row: ScheduledOperation) -> float:
        """When the job leaves the machine or the buffer where it waits: when it is taken, or swaps in a ring."""
        return self._work_begins(row) if row[:2] in self._swapped else self.takes(row)

    def pusher(self, row: ScheduledOperation) -> ScheduledOperation | None:
        """The first row to set up on the job's previous machine once the job has ended there, unless it is this one."""
        last = self.rows.get((row.job, row.operation - 1))
        if last is None or last.machine not in self.machines or row.machine not in self.machines:
            return None
        rows = self.by_machine[last.machine]
        index = bisect_left(rows, last.end - self.tolerance, key=lambda other: other.setup_start)
        following = next((other for other in rows[index : index + 2] if other is not last), None)
        return None if following is row else following

    @cached_property
    def _swapped(self) -> set[tuple[str, int]]:
        """The rows of rings: each begins work as its job's previous machine begins the setup of the ring's next row.

        Only a job that can block its machine is part of a ring. In one, the jobs move whatever the setup timing.
        """
        if all(stage.setup_timing == "after-lag" for stage in self.problem.shop.stages):
            return set()
        pushers = {}
        for key, row in self.rows.items():
            pusher = self.pusher(row)
            if pusher and not self.before(pusher.setup_start, row.setup_start):
                may_block = self.stages[pusher.machine].blocking or self.stages[row.machine].buffer is not None
                if may_block and not self.before(pusher.setup_start, self._work_begins(row)):
                    pushers[key] = pusher[:2]
        return {key for ring in rings(pushers) for key in ring}

    def _work_begins(self, row: ScheduledOperation) -> float:
        """The first moment of the row's setup if it has and needs one, and else of its processing."""
        if self.before(row.setup_start, row.setup_end):
            if row[:2] in self.set_up:
                return row.setup_start
            if self._needs_setup(row):
                return _first_worked(self.calendars(row, "setup"), row.setup_start, row.setup_end)
        return self._processing_begins(row)

    def _processing_begins(self, row: ScheduledOperation) -> float:
        first_start = self.problem.incidents.first_start(row)
        if row[:2] in self.started or first_start < row.start:
            return first_start
        return _first_worked(self.calendars(row, "processing"), row.start, row.end)

    def ends(self, row: ScheduledOperation) -> float:
        """When the work is really done, though its row may reach into time off. The least work after that counts."""
        end = row.end
        if row.machine in self.machines and row[:2] not in self.started:
            gaps = _gaps(self.calendars(row, "processing"), row.start, row.end)
            for stops, resumes in sorted(gaps, key=lambda gap: -gap[1]):
                if to_ticks(end) <= to_ticks(resumes):
                    end = min(end, stops)
        return end

    def _sets_up_with_job(self, row: ScheduledOperation) -> bool:
        stage = self.stages.get(row.machine)
        return stage is not None and stage.setup_timing == "after-lag" and self.before(row.setup_start, row.setup_end)

    def _needs_setup(self, row: ScheduledOperation) -> bool:
        stage = self.stages[row.machine]
        setup = stage._setup_of(self.machines[row.machine])
        if self.operation(row).setup or row in self._changed_over:
            return True
        may_fetch_cart = (stage.carts_per_family or math.inf) < len(stage.machines)
        return may_fetch_cart and isinstance(setup, FamilySetup) and setup.major > 0

    def changeovers(self, machine: Machine) -> Iterator[Changeover]:
        """For each row whose setup is no fact. A fixed setup behind new work is none yet, and has to suit that work."""
        setup = self.stages[machine.name]._setup_of(machine)
        previous, fresh, only_facts = self.first_family(machine), self.is_fresh(machine), True
        for row in self.by_machine[machine.name]:
            only_facts = only_facts and row[:2] in self.set_up
            if not (only_facts and self.is_superseded(row)):
                family = self.family(row)
                if not only_facts:
                    yield Changeover(row, previous, _least_setup(setup, previous, family, fresh))
                previous, fresh = family, False

    @cached_property
    def _changed_over(self) -> set[ScheduledOperation]:
        return {each.row for machine in self.machines.values() for each in self.changeovers(machine) if each.least}

    def leaves(self, row: ScheduledOperation) -> float:
        """When the machine and the cart are free of the job."""
        following = self.rows.get((row.job, row.operation + 1)) if self.stages[row.machine].blocking else None
        if following is None:
            return row.end
        return max(row.end, following.setup_start if following.machine == row.machine else self.fetches(following))

    def needs(self, row: ScheduledOperation) -> Mapping[str, Need]:
        operation = self.operation(row)
        if operation.needs:
            return self.problem._needs(operation, row.machine)
        if row.machine not in self._usual_needs:
            self._usual_needs[row.machine] = self.problem._needs(operation, row.machine)
        return self._usual_needs[row.machine]

    def calendars(self, row: ScheduledOperation, phase: str) -> dict[str, Calendar]:
        """The calendars in which the `setup` or the `processing` runs, by what a message calls their owners."""
        own, shop = self.machines[row.machine].calendar, self.problem.shop
        calendars = {"the machine": own} if own else {}
        for pool, need in self.needs(row).items() if shop.resources else ():
            if need.during in (phase, "both") and (calendar := shop._pools[pool].calendar):
                calendars[f"pool {pool}"] = calendar
        return calendars

    def setup_time(self, row: ScheduledOperation) -> float:
        if row.setup_start == row.setup_end:
            return 0
        return shared_working_time(self.calendars(row, "setup"), row.setup_start, row.setup_end)

    def before(self, time: float, other: float) -> bool:
        return time < other - self.tolerance

    def long(self, time: float) -> str:
        return f"{format_time(time)} {self.problem.shop.time_unit}"

    def when(self, time: float) -> str:
        shop = self.problem.shop
        return format_time(time) + (f" ({shop.to_date(time):%Y-%m-%d %H:%M})" if shop.start else "")

    def off_duty(self, calendars: Mapping[str, Calendar], begin: float, end: float) -> str:
        """Who is off at some time from `begin` to `end`; empty if nobody is."""
        off = [name for name, each in calendars.items() if self.before(each.working_time(begin, end), end - begin)]
        return f"{' and '.join(off)} {'is' if len(off) == 1 else 'are'} off" if off else ""

    def fault(self, kind: str, row: ScheduledOperation, time: float, text: str) -> Violation:
        message = f"job {row.job}, operation {row.operation}, on {row.machine} at {self.when(time)}: {text}"
        return Violation(kind, row.job, row.operation, row.machine, time, message)


def rounded(time: float) -> float:
    """A time of the problem to the tick, as schedules have it."""
    return time and to_time(to_ticks(time))


def shared_working_time(calendars: Mapping[str, Calendar], begin: float, end: float) -> float:
    """How much of the time from `begin` to `end` is working time in all the calendars."""
    if not calendars:
        return end - begin
    if len(calendars) == 1:
        return next(iter(calendars.values())).working_time(begin, end)
    worked, cursor = 0, to_ticks(begin)
    for stops, resumes in sorted(_gaps(calendars, begin, end)):
        worked += max(0, to_ticks(stops) - cursor)
        cursor = max(cursor, to_ticks(resumes))
    return to_time(worked + to_ticks(end) - cursor)


def _gaps(calendars: Mapping[str, Calendar], begin: float, end: float) -> list[Window]:
    return [gap for calendar in calendars.values() for gap in calendar.time_off(begin, end)]


def _first_worked(calendars: Mapping[str, Calendar], begin: float, end: float) -> float:
    """The first moment of working time from `begin` on. A breakdown may strike in the instant that work begins."""
    first = begin
    for stops, resumes in sorted(_gaps(calendars, begin, end)):
        first = max(first, resumes) if to_ticks(stops) <= to_ticks(first) else first
    if first != begin and any(to_ticks(o[0]) == to_ticks(begin) for each in calendars.values() for o in each.outages):
        return begin
    return first


def _least_setup(setup: Setup, previous: Family | None, family: Family, fresh: bool) -> float:
    if isinstance(setup, FamilySetup):
        return setup.minor if fresh or previous == family else setup.major
    if isinstance(setup, SetupMatrix):
        return setup.between(previous.name if previous else None, family.name)
    return setup

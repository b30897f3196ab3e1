"""The judge of finished schedules. It tests inequalities, and shares no scheduling code with the engines."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .job import Family, Job, ScheduledOperation, family_of
from .schedule import Schedule
from .shop import FamilySetup, Machine, SetupMatrix, Stage
from .ticks import duration_ticks, format_time, to_time


class Violation(NamedTuple):
    """One broken constraint: its `kind`, where and when it happens, and a sentence that says all of that."""

    kind: str
    job: str
    operation: int
    machine: str | None
    time: float | None
    message: str

    def __str__(self) -> str:
        return self.message


def check(schedule: Schedule, *, tolerance: float = 0.001) -> list[Violation]:
    """Every way in which the schedule breaks its problem's constraints; empty if it is valid.

    Times may be off by `tolerance`, as rounding in a spreadsheet leaves them. A setup may be longer than needed.
    Operations that the problem lists as started are facts: they only have to be where they were.
    """
    return sorted(_Judge(schedule, tolerance + 5e-7).violations(), key=lambda found: found.time or 0)


@dataclass
class _Hold:
    """A stretch in which one machine needs one cart: from a setup until the last job that relies on it."""

    begin: float
    end: float
    machine: str
    rows: list[ScheduledOperation]
    busy_until: float = -math.inf  # of work that the shop state mentions without a row

    def uses(self) -> list[tuple[float, float]]:
        return [(-math.inf, self.busy_until)] + [(row.setup_start, row.end) for row in self.rows]


class _Judge:
    def __init__(self, schedule: Schedule, tolerance: float) -> None:
        self.schedule, self.problem, self.tolerance = schedule, schedule.problem, tolerance
        self.started = {(row.job, row.operation): row for row in self.problem.state.started}
        self.rows: dict[tuple[str, int], ScheduledOperation] = {}
        self.machines = {machine.name: machine for machine in self.problem.shop.machines}

    def violations(self) -> Iterator[Violation]:
        yield from self._identities()
        for job in self.problem.jobs:
            yield from self._job(job)
        for stage in self.problem.shop.stages:
            holds: dict[Family, list[_Hold]] = defaultdict(list)
            for machine in stage.machines:
                yield from self._machine(stage, machine, holds)
            if stage.carts_per_family is not None:
                for family, stretches in holds.items():
                    yield from self._carts(family, stretches, stage.carts_per_family)

    def _identities(self) -> Iterator[Violation]:
        for row in self.schedule.operations:
            job = self.problem._jobs.get(row.job)
            if job is None or not 1 <= row.operation <= len(job.operations):
                yield self._fault("unknown", row, row.start, "the problem has no such operation")
            elif (row.job, row.operation) in self.rows:
                yield self._fault("duplicate", row, row.start, "it is scheduled twice")
            elif not math.isfinite(sum(row[5:])):  # no inequality would catch a time that is not a number
                text = f"job {row.job}, operation {row.operation}, on {row.machine}: its times must be finite numbers"
                yield Violation("duration", row.job, row.operation, row.machine, None, text)
            else:
                self.rows[row.job, row.operation] = row

    def _job(self, job: Job) -> Iterator[Violation]:
        previous: ScheduledOperation | None = None
        for number, operation in enumerate(job.operations, 1):
            row, fact = self.rows.get((job.id, number)), self.started.get((job.id, number))
            if row is None:
                yield Violation("missing", job.id, number, None, None, f"job {job.id}, operation {number}: is missing")
            elif fact is not None:
                shifts = (abs(now - then) for now, then in zip(row[5:], fact[5:], strict=True))
                if row.machine != fact.machine or max(shifts) > self.tolerance:
                    text = f"it has started, so it must stay on {fact.machine} at {self._when(fact.start)}"
                    yield self._fault("moved", row, row.start, text)
            elif row.machine not in (times := self.problem.machine_times(operation)):
                yield self._fault("machine", row, row.start, f"it can run only on {', '.join(times)}")
            else:
                yield from self._operation(job, row, times[row.machine])
                yield from self._precedence(job, row, previous)
            previous = row

    def _operation(self, job: Job, row: ScheduledOperation, time: float) -> Iterator[Violation]:
        machine, stage = self.machines[row.machine], self.problem.shop.stage_of(row.machine)
        if row.stage != stage.name:
            yield self._fault("stage", row, row.start, f"that machine belongs to stage {stage.name}, not {row.stage}")
        if row.family != job.family:
            yield self._fault("family", row, row.start, f"its family is {job.family}, not {row.family}")
        if self._before(row.setup_end, row.setup_start) or self._before(row.start, row.setup_end):
            text = f"its setup, {self._when(row.setup_start)} to {self._when(row.setup_end)}, must end before it starts"
            yield self._fault("order", row, row.start, text)
        needed, worked = to_time(duration_ticks(time, machine.speed)), machine.working_time(row.start, row.end)
        if abs(worked - needed) > self.tolerance:
            paused = self._before(worked, row.end - row.start)
            text = f"it needs {self._long(needed)}, but gets {self._long(worked)} until {self._when(row.end)}"
            text += ", as the machine is off for some of that time" if paused else ""
            yield self._fault("calendar" if paused else "duration", row, row.start, text)
        if self._before(row.setup_start, job.release):
            yield self._fault("release", row, row.setup_start, f"the job is released at {self._when(job.release)}")
        elif self._before(row.setup_start, self.problem.state.now):
            text = f"nothing new can begin before {self._when(self.problem.state.now)}"
            yield self._fault("past", row, row.setup_start, text)

    def _precedence(self, job: Job, row: ScheduledOperation, last: ScheduledOperation | None) -> Iterator[Violation]:
        if last is None:
            return
        arrival = last.end + job.operations[last.operation - 1].lag
        timing = self.problem.shop.stage_of(row.machine).setup_timing
        setup_from = {"after-lag": arrival, "during-lag": last.end, "anticipatory": -math.inf}[timing]
        if self._before(row.start, last.end):
            text = f"operation {last.operation} runs on {last.machine} until {self._when(last.end)}"
            yield self._fault("precedence", row, row.start, text)
        elif self._before(row.start, arrival):
            text = f"the lag after operation {last.operation} lasts until {self._when(arrival)}"
            yield self._fault("lag", row, row.start, text)
        elif self._before(row.setup_start, setup_from):
            text = f"with {timing} setups, its setup cannot begin before {self._when(setup_from)}"
            yield self._fault("setup-timing", row, row.setup_start, text)

    def _machine(self, stage: Stage, machine: Machine, holds: dict[Family, list[_Hold]]) -> Iterator[Violation]:
        state = self.problem.state.machines.get(machine.name)
        fresh, free, blocker = state is None, state.busy_until if state else -math.inf, "earlier work"
        previous = Family(state.family) if state and state.family else None
        hold = _Hold(-math.inf, free, machine.name, [], busy_until=free)
        if previous is not None:
            holds[previous].append(hold)
        for row in self.schedule.by_machine[machine.name]:
            if self.rows.get((row.job, row.operation)) is not row:
                continue
            family, is_fact = family_of(row.job, self.problem.job(row.job).family), row[:2] in self.started
            worked = machine.working_time(row.setup_start, row.setup_end)
            if not is_fact:
                if self._before(row.setup_start, free):
                    text = f"the machine is busy with {blocker} until {self._when(free)}"
                    yield self._fault("overlap", row, row.setup_start, text)
                needed = _least_setup(stage, previous, family, fresh)
                if self._before(worked, needed):
                    after = f" after family {previous.name}" if previous and stage.sequence_dependent else ""
                    text = f"its setup needs {self._long(needed)}{after}, but gets {self._long(worked)}"
                    yield self._fault("setup", row, row.setup_start, text)
            if row.end > free:
                free, blocker = row.end, f"job {row.job}"
            if is_fact and state is not None:
                continue
            # A setup shorter than a major one relies on the cart having stayed here, since time began if need be.
            relies = isinstance(stage.setup, FamilySetup) and self._before(worked, stage.setup.major)
            if not (relies and previous == family):
                hold = _Hold(-math.inf if relies and fresh else row.setup_start, row.end, machine.name, [])
                holds[family].append(hold)
            hold.end = row.end
            hold.rows.append(row)
            previous, fresh = family, False

    def _carts(self, family: Family, holds: list[_Hold], carts: int) -> Iterator[Violation]:
        active: list[_Hold] = []
        for hold in sorted(holds, key=lambda hold: (hold.begin, hold.end)):
            active = [other for other in active if self._before(hold.begin, other.end)]
            if len(active) >= carts:
                yield from self._cart_conflict(family, hold, active)
            active.append(hold)

    def _cart_conflict(self, family: Family, hold: _Hold, rivals: list[_Hold]) -> Iterator[Violation]:
        """Blame an operation that sets up while a rival uses the cart, or else one that wrongly expects to find it."""
        pairs = [pair for rival in rivals for pair in ((hold, rival), (rival, hold))]
        suspects = [(row, own, rival) for own, rival in pairs for row in own.rows if row[:2] not in self.started]
        for row, _, rival in suspects:
            for begin, end in rival.uses():
                if begin <= row.setup_start and self._before(row.setup_start, end):
                    text = f"no cart of family {family.name} is free: {rival.machine} uses it until {self._when(end)}"
                    yield self._fault("cart", row, row.setup_start, text)
                    return
        for row, own, rival in sorted(suspects, key=lambda suspect: suspect[0].setup_start):
            taken = any(begin < row.setup_start and end > own.begin for begin, end in rival.uses())
            if taken and row.setup_start > own.begin:
                text = f"the cart of family {family.name} has been on {rival.machine}, so it needs a major setup"
                yield self._fault("cart-moved", row, row.setup_start, text)
                return
        for row, _, rival in suspects[:1]:
            if self._before(row.setup_start, rival.end) and self._before(rival.begin, row.end):
                text = f"no cart of family {family.name} is free: started work on {rival.machine} needs it"
                yield self._fault("cart", row, row.setup_start, text)

    def _before(self, time: float, other: float) -> bool:
        return time < other - self.tolerance

    def _long(self, time: float) -> str:
        return f"{format_time(time)} {self.problem.shop.time_unit}"

    def _when(self, time: float) -> str:
        shop = self.problem.shop
        return format_time(time) + (f" ({shop.to_date(time):%Y-%m-%d %H:%M})" if shop.start else "")

    def _fault(self, kind: str, row: ScheduledOperation, time: float, text: str) -> Violation:
        message = f"job {row.job}, operation {row.operation}, on {row.machine} at {self._when(time)}: {text}"
        return Violation(kind, row.job, row.operation, row.machine, time, message)


def _least_setup(stage: Stage, previous: Family | None, family: Family, fresh: bool) -> float:
    """The setup if the cart is no obstacle."""
    if isinstance(stage.setup, FamilySetup):
        return stage.setup.minor if fresh or previous == family else stage.setup.major
    if isinstance(stage.setup, SetupMatrix):
        return stage.setup.between(previous.name if previous else None, family.name)
    return stage.setup

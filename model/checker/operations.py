"""Each operation on its own: its machine, its length, its pin, and whether it has left the past alone."""

from collections.abc import Iterator

from ..calendar import Calendar
from ..job import Job, Operation, Pin, ScheduledOperation
from ..ticks import duration_ticks, to_time
from .evidence import Evidence, Violation, rounded, shared_working_time


def violations(evidence: Evidence) -> Iterator[Violation]:
    now = evidence.problem.state.now
    for job in evidence.problem.jobs:
        for number, operation in enumerate(job.operations, 1):
            row = evidence.rows.get((job.id, number))
            if row is None:
                yield Violation("missing", job.id, number, None, None, f"job {job.id}, operation {number}: is missing")
                continue
            if evidence.set_up or row.setup_start < now:
                yield from _past(evidence, row)
            if operation.pin:
                yield from _pin(evidence, row, operation.pin)
            if evidence.before(row.setup_end, row.setup_start) or evidence.before(row.start, row.setup_end):
                setup = f"{evidence.when(row.setup_start)} to {evidence.when(row.setup_end)}"
                yield evidence.fault("order", row, row.start, f"its setup, {setup}, must end before it starts")
            if row[:2] in evidence.started:
                if evidence.before(row.end, row.start):
                    text = f"it ends at {evidence.when(row.end)}, before it starts"
                    yield evidence.fault("order", row, row.start, text)
            elif (needed := _duration(evidence, job, operation, row.machine)) is None:
                text = f"it can run only on {', '.join(evidence.problem.machine_times(operation))}"
                yield evidence.fault("machine", row, row.start, text)
            else:
                yield from _labels(evidence, job, row)
                calendars = evidence.calendars(row, "processing")
                yield from _length(evidence, row, needed, calendars)
                if calendars and not evidence.problem._is_interruptible(operation, row.machine):
                    yield from _pause(evidence, row, needed, calendars)


def _duration(evidence: Evidence, job: Job, operation: Operation, machine: str) -> float | None:
    """None if the machine cannot do the operation."""
    if machine not in evidence.machines:
        return None
    time = operation.times.get(machine, operation.times.get(evidence.stages[machine].name))
    if time is None:
        return None
    return to_time(duration_ticks(time + job.quantity * operation.time_per_unit, evidence.machines[machine].speed))


def _labels(evidence: Evidence, job: Job, row: ScheduledOperation) -> Iterator[Violation]:
    if row.stage != (stage := evidence.stages[row.machine].name):
        yield evidence.fault("stage", row, row.start, f"that machine belongs to stage {stage}, not {row.stage}")
    if row.family != (family := job._family_at(row.operation)):
        yield evidence.fault("family", row, row.start, f"its family is {family}, not {row.family}")


def _length(
    evidence: Evidence, row: ScheduledOperation, needed: float, calendars: dict[str, Calendar]
) -> Iterator[Violation]:
    """What is `needed` has been rounded down, so one tick more is as right."""
    worked = shared_working_time(calendars, row.start, row.end)
    if evidence.before(worked, needed) or evidence.before(needed + to_time(1), worked):
        text = f"it needs {evidence.long(needed)}, but gets {evidence.long(worked)} until {evidence.when(row.end)}"
        if off := evidence.off_duty(calendars, row.start, row.end):
            text += f", as {off} for some of that time"
        yield evidence.fault("calendar" if off else "duration", row, row.start, text)


def _pause(
    evidence: Evidence, row: ScheduledOperation, needed: float, calendars: dict[str, Calendar]
) -> Iterator[Violation]:
    if off := evidence.off_duty(calendars, row.start, row.start + needed):
        text = f"it cannot be interrupted, but {off} within the {evidence.long(needed)} that it needs"
        yield evidence.fault("interrupted", row, row.start, text)


def _pin(evidence: Evidence, row: ScheduledOperation, pin: Pin) -> Iterator[Violation]:
    if pin.machine not in (None, row.machine):
        yield evidence.fault("pin", row, row.start, f"it is pinned to {pin.machine}")
    if pin.start is not None and abs(row.start - rounded(pin.start)) > evidence.tolerance:
        yield evidence.fault("pin", row, row.start, f"it is pinned to start at {evidence.when(pin.start)}")


def _past(evidence: Evidence, row: ScheduledOperation) -> Iterator[Violation]:
    fact, has_started = evidence.set_up.get(row[:2]), row[:2] in evidence.started
    if fact is not None:
        shifts = [abs(time - then) for time, then in zip(row[5:], fact[5:], strict=True)]
        shift = max(shifts if has_started else shifts[:2])
        if row.machine != fact.machine or shift > evidence.tolerance:
            what, time = ("it has started", fact.start) if has_started else ("its setup has begun", fact.setup_start)
            text = f"{what}, so it must stay on {fact.machine} at {evidence.when(time)}"
            yield evidence.fault("moved", row, row.start, text)
    begin, now = row.setup_start if fact is None else row.start, evidence.problem.state.now
    if not has_started and evidence.before(begin, now) and evidence.before(begin, rounded(now)):
        yield evidence.fault("past", row, begin, f"nothing new can begin before {evidence.when(now)}")

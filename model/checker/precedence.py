"""What an operation waits for: its job's release, its material, and its predecessors with their lags."""

from collections.abc import Iterator

from ..job import Job, ScheduledOperation
from ..ticks import length_ticks, to_time
from .evidence import Evidence, Violation, rounded


def violations(evidence: Evidence) -> Iterator[Violation]:
    for job in evidence.problem.jobs:
        release = rounded(job.release)
        predecessors = _assembled_from(evidence, job)
        for number, operation in enumerate(job.operations, 1):
            row = evidence.rows.get((job.id, number))
            if row is not None and row.machine in evidence.machines:
                if evidence.before(row.setup_start, release):
                    text = f"the job is released at {evidence.when(release)}"
                    yield evidence.fault("release", row, row.setup_start, text)
                elif operation.release and evidence.before(evidence.wants(row), rounded(operation.release)):
                    text = f"its material comes at {evidence.when(operation.release)}"
                    yield evidence.fault("material", row, evidence.wants(row), text)
                for last in predecessors:
                    if violation := _arc(evidence, last, row):
                        violation.predecessor = last[:2]
                        yield violation
            predecessors = [row] if row else []


def _assembled_from(evidence: Evidence, job: Job) -> list[ScheduledOperation]:
    keys = ((other, len(evidence.problem.job(other).operations)) for other in job.after)
    return [evidence.rows[key] for key in keys if key in evidence.rows]


def _arc(evidence: Evidence, last: ScheduledOperation, row: ScheduledOperation) -> Violation | None:
    operation, timing = evidence.operation(last), evidence.stages[row.machine].setup_timing
    arrival = last.end + to_time(length_ticks(operation.lag))
    setup_from = arrival if timing == "after-lag" else last.end
    if evidence.before(row.start, last.end):
        text = f"{_called(last, row)} runs on {last.machine} until {evidence.when(last.end)}"
        return evidence.fault("precedence", row, row.start, text)
    if evidence.before(row.start, arrival):
        text = f"the lag after {_called(last, row)} lasts until {evidence.when(arrival)}"
        return evidence.fault("lag", row, row.start, text)
    if timing != "anticipatory" and evidence.before(row.setup_start, setup_from):
        text = f"with {timing} setups, its setup cannot begin before {evidence.when(setup_from)}"
        return evidence.fault("setup-timing", row, row.setup_start, text)
    if operation.max_lag is None:
        return None
    ended, taken = evidence.ends(last), evidence.takes(row)
    if evidence.before(ended + rounded(operation.max_lag), taken):
        text = (
            f"the job may wait at most {evidence.long(operation.max_lag)} after {_called(last, row)}, "
            f"which ends on {last.machine} at {evidence.when(ended)}"
        )
        violation = evidence.fault("max-lag", row, taken, text)
        violation.wait = taken - ended
        return violation
    return None


def _called(last: ScheduledOperation, row: ScheduledOperation) -> str:
    return f"operation {last.operation}" + ("" if last.job == row.job else f" of job {last.job}")

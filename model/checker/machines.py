"""A machine does one thing at a time, keeps a job that blocks it, and is set up for each job in turn."""

import math
from collections.abc import Iterator

from ..job import Family, ScheduledOperation
from ..shop import FamilySetup, Machine, SetupMatrix
from ..ticks import length_ticks, to_time
from .evidence import Evidence, Violation, rounded


def violations(evidence: Evidence) -> Iterator[Violation]:
    for machine in evidence.machines.values():
        yield from _overlaps(evidence, machine)
        yield from _setups(evidence, machine)


def _overlaps(evidence: Evidence, machine: Machine) -> Iterator[Violation]:
    state = evidence.problem.state.machines.get(machine.name)
    busy_until = rounded(state.busy_until) if state else -math.inf
    free, holder = -math.inf, None
    for row in evidence.by_machine[machine.name]:
        if holder and evidence.before(row.setup_start, free):
            if evidence.before(row.setup_start, holder.end):
                kind, text = "overlap", f"the machine is busy with job {holder.job} until {evidence.when(holder.end)}"
            else:
                kind = "blocking"
                text = f"job {holder.job} blocks the machine until its next operation takes it at {evidence.when(free)}"
            yield evidence.fault(kind, row, row.setup_start, text)
        elif evidence.before(row.setup_start, busy_until) and row[:2] not in evidence.set_up:
            text = f"the machine is busy with earlier work until {evidence.when(busy_until)}"
            yield evidence.fault("overlap", row, row.setup_start, text)
        if (leaves := evidence.leaves(row)) > free:
            free, holder = leaves, row


def _setups(evidence: Evidence, machine: Machine) -> Iterator[Violation]:
    setup = evidence.stages[machine.name]._setup_of(machine)
    if setup == 0 and not any(evidence.operation(row).setup for row in evidence.by_machine[machine.name]):
        return
    depends = isinstance(setup, FamilySetup | SetupMatrix)
    for row, previous, least in evidence.changeovers(machine):
        if least == math.inf:
            text = f"may not follow family {previous.name}" if previous else "may not come first"
            yield evidence.fault("forbidden", row, row.setup_start, f"family {evidence.family(row).name} {text}")
        elif evidence.before(evidence.setup_time(row), needed := setup_needed(evidence, row, least)):
            yield _too_short(evidence, row, needed, previous if depends else None)


def setup_needed(evidence: Evidence, row: ScheduledOperation, of_machine: float) -> float:
    """The machine's setup and the operation's own, each in whole ticks, times the factor by which it varied."""
    operation = evidence.operation(row)
    return to_time(round((length_ticks(of_machine) + length_ticks(operation.setup)) * operation.setup_factor))


def _too_short(evidence: Evidence, row: ScheduledOperation, needed: float, previous: Family | None) -> Violation:
    after = f" after family {previous.name}" if previous else ""
    text = f"its setup needs {evidence.long(needed)}{after}, but gets {evidence.long(evidence.setup_time(row))}"
    if off := evidence.off_duty(evidence.calendars(row, "setup"), row.setup_start, row.setup_end):
        text += f", as {off} for some of that time"
    return evidence.fault("setup", row, row.setup_start, text)

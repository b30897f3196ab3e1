"""Finds the operation that a row of a schedule or of a report of progress means."""

from collections.abc import Sequence

from ...model import InputError, Job, Problem
from ..options import quoted, shown
from .column import Column
from .names import loose
from .sheets import cell_text
from .table import Table
from .words import fold

Texts = Sequence[str | None]  # of each row


def find_operations(table: Table, problem: Problem, jobs: Texts, machines: Texts, stages: Texts) -> list[int | None]:
    """Each row's operation, by its position in its job.

    A row gives the export's own `step`, the position under `operation`, or a stage or machine that the job visits once.
    """
    column = next((each for each in table.columns if fold(each.header) == "operation"), None)
    is_position = column is not None and _are_positions(column, problem, jobs)
    column = column if is_position else table.get("step")
    table.accounted_for.update([column] if column else [])
    operations: list[int | None] = [None] * len(table)
    for index, (job, text) in enumerate(zip(jobs, table.convert(column, cell_text), strict=True)):
        if job is None or index in table.faulty:
            continue
        try:
            if column is None or text is None:
                operations[index] = _at_place(problem, job, stages[index] or machines[index])
            elif is_position:
                operations[index] = _position(text)
            else:
                operations[index] = _by_step(problem.job(job), text, may_be_position=fold(column.header) != "step")
        except InputError as error:
            table.fault(index, column, str(error))
    return operations


def _are_positions(column: Column, problem: Problem, jobs: Texts) -> bool:
    """`operation` is the position, unless a value is none but is a step of its job, as an export's 20 or Drill is."""
    for name, text in zip(jobs, column.texts, strict=True):
        job = problem._jobs.get(name or "")
        if job is not None and not 1 <= (_whole(text) or 0) <= len(job.operations) and _with_step(job, text):
            return False
    return True


def _whole(text: str) -> int | None:
    number = loose(text).removesuffix(".0")
    return int(number) if number.isdecimal() and len(number) < 10 else None


def _position(text: str) -> int:
    if (position := _whole(text)) is None:
        raise InputError(f"the operation must be a whole number, not {shown(text)}")
    return position


def _with_step(job: Job, text: str) -> list[int]:
    """The positions of the operations that have this step."""
    numbered = enumerate(job.operations, 1)
    return [position for position, operation in numbered if operation.step and loose(operation.step) == loose(text)]


def _by_step(job: Job, text: str, *, may_be_position: bool) -> int:
    steps = [operation.step for operation in job.operations if operation.step]
    if not steps:
        return _position(text)
    found = _with_step(job, text)
    position = _whole(text) if may_be_position and 1 <= (_whole(text) or 0) <= len(job.operations) else None
    if len(found) > 1:
        raise InputError(f"job {shown(job.id)} has the step {shown(text)} twice; give its position under `operation`")
    if found and position not in (None, found[0]):
        raise InputError(
            f"{shown(text)} is a step of job {shown(job.id)}, and the position of another. Give the column the header "
            "`step` for the export's own numbers, or `operation` for positions"
        )
    if found:
        return found[0]
    if position is None:
        raise InputError(f"job {shown(job.id)} has no step {shown(text)} to do, only {quoted(steps, 20)}")
    if any(1 <= (_whole(step) or 0) <= len(job.operations) + 1 for step in steps):  # it may be a step that was done
        raise InputError(
            f"job {shown(job.id)} has no step {shown(text)} to do. For positions, use the header `operation`"
        )
    return position


def _at_place(problem: Problem, job: str, place: str | None) -> int:
    if place is None:
        raise InputError("fill in the operation's step or its stage")
    there = {machine.name for machine in problem.shop.machines_named(place)}
    route = enumerate(problem.job(job).operations, 1)
    positions = [number for number, operation in route if not there.isdisjoint(problem.machine_times(operation))]
    if len(positions) != 1:
        raise InputError(f"job {shown(job)} has {len(positions)} operations on {shown(place)}; give the step")
    return positions[0]

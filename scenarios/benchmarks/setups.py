"""Reads the setup matrices that some benchmark files have behind their jobs."""

from collections.abc import Sequence
from dataclasses import replace

from ...model import InputError, Job, SetupMatrix, Stage


def with_setups(
    stages: Sequence[Stage], jobs: Sequence[Job], kept: Sequence[Sequence[bool]], rows: Sequence[Sequence[float]]
) -> tuple[list[Stage], list[Job]]:
    """The `rows` are a square matrix for each machine, or one for all, between operations or between jobs.

    `kept` says which of each job's operations in the file it has, as one of no length is dropped.
    """
    count, size = sum(map(len, kept)), len(rows[0])
    if size not in (count, len(jobs)) or {*map(len, rows)} != {size} or len(rows) not in (size, size * len(stages)):
        raise InputError(
            f"the header announces {len(jobs)} jobs, but {len(rows):,} more lines follow them. As setups, they must be "
            f"a square matrix for each machine, or one for all, between the {count:,} operations or the jobs"
        )
    if size == len(jobs):
        positions = {job.id: position for position, job in enumerate(jobs)}
    else:
        steps = [
            (job.id, number, flag) for job, own in zip(jobs, kept, strict=True) for number, flag in enumerate(own, 1)
        ]
        positions = {f"{job}.{number}": position for position, (job, number, flag) in enumerate(steps) if flag}
        names = iter(positions)
        jobs = [replace(job, operations=[replace(op, family=next(names)) for op in job.operations]) for job in jobs]
    guests: dict[str, dict[str, int]] = {stage.name: {} for stage in stages}
    for job in jobs:
        for operation in job.operations:
            for place in operation.times:
                guests[place][operation.family or job.id] = positions[operation.family or job.id]
    made = []
    for number, stage in enumerate(stages):
        top, own = number * size % len(rows), guests[stage.name]
        matrix = {a: {b: rows[top + row][column] for b, column in own.items() if b != a} for a, row in own.items()}
        made.append(replace(stage, setup=SetupMatrix(matrix), setup_timing="anticipatory"))
    return made, list(jobs)

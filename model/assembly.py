"""The order in which jobs that wait for one another can be made."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from .errors import InputError
from .job import Job

_MOST_NAMED = 20


def in_order_of_assembly(jobs: Sequence[Job]) -> list[int]:
    """The jobs' positions, each behind those that it comes `after`. Jobs that are not among them are passed over."""
    if not any(job.after for job in jobs):
        return list(range(len(jobs)))
    position = {job.id: index for index, job in enumerate(jobs)}
    parts = {index: [position[other] for other in job.after if other in position] for index, job in enumerate(jobs)}
    try:
        return list(TopologicalSorter(parts).static_order())
    except CycleError as error:
        names = [repr(jobs[index].id) for index in reversed(error.args[1])]
        circle = " after ".join(names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "...", names[-1]])
        raise InputError(f"jobs wait for each other in a circle: {circle}; take one out of an `after`") from None

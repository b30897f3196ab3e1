"""Jobs wait only for jobs that exist and never in a circle, and a lag fits within its max_lag."""

from ..assembly import in_order_of_assembly
from ..errors import InputError, unknown
from ..ticks import to_ticks
from .parts import Parts


def check(parts: Parts) -> None:
    assemblies = [job for job in parts.jobs if job.after]
    for job in assemblies:
        for other in job.after:
            if other not in parts.by_id:
                raise InputError(f"job {job.id!r} comes after an {unknown('job', other, parts.by_id)}")
    in_order_of_assembly(assemblies)
    for step in parts.special:
        lag, most = step.operation.lag, step.operation.max_lag
        if most is not None and to_ticks(most) < to_ticks(lag):
            raise InputError(f"{step}: its max_lag of {most} is below its lag of {lag}; raise one or lower the other")

"""A problem stays within the limits on its size, and on the length of its schedules."""

from ..errors import InputError, require_count
from ..limits import MAX_JOBS, MAX_OPERATION_MACHINE_PAIRS, MAX_OPERATIONS, MAX_TIME
from .parts import Parts


def check(parts: Parts) -> None:
    shop = parts.shop
    arriving = [(stream.jobs or 1, max(len(kind.route) for kind in stream.mix)) for stream in parts.arrivals]
    operations = sum(len(job.operations) for job in parts.jobs) + sum(jobs * steps for jobs, steps in arriving)
    require_count("the number of jobs", len(parts.jobs) + sum(jobs for jobs, _ in arriving), 1, MAX_JOBS)
    require_count("the number of operations", operations, 1, MAX_OPERATIONS)
    pairs = operations * len(shop.machines)
    require_count("the number of operations times the number of machines", pairs, 1, MAX_OPERATION_MACHINE_PAIRS)
    slowest = min(machine.speed for machine in shop.machines)
    if max(parts.most_work, parts.most_work / slowest) > MAX_TIME:
        raise InputError(f"the jobs could take more than the limit of {MAX_TIME:,} time units; use a larger time_unit")

"""Refuses a random run that would give wrong figures, never end, pass the limits, or have nothing to measure."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ...model import Breakdowns, Distribution, InputError, Job, Machine, Problem
from ...model.demands import Demands
from ...model.errors import require_number
from ...model.figures.history import History
from ...model.limits import MAX_JOBS, MAX_OPERATION_MACHINE_PAIRS, MAX_OPERATIONS, MAX_TIME
from ...model.ticks import to_ticks
from ...model.workload import Workload
from .arrival_times import ArrivalProcess
from .arriving_jobs import mean_job
from .loads import expected_visits, machines_on


def require_runnable(problem: Problem, processes: Sequence[ArrivalProcess]) -> None:
    """Refuse a random problem, with these arrival processes, if its replications could not be run."""
    if not problem.is_random:
        return
    _require_true_means(problem)
    _require_within_limits(problem, processes)
    _require_working_machines(problem)
    if processes and problem.shop._shift_calendars:
        expected_workload(problem, processes).require_few_shifts()


def require_warm_up(problem: Problem, warm_up: float) -> None:
    """Refuse a warm-up that leaves no time to measure."""
    require_number("the warm-up", warm_up)
    if problem.until is not None and warm_up >= problem.until:
        raise InputError(
            f"the warm-up of {warm_up:g} leaves no time before until = {problem.until:g}; give a shorter one"
        )


def require_counted_jobs(history: History, warm_up: float) -> None:
    """Refuse a warm-up that leaves no job to measure. Only the run itself tells when its last job comes."""
    if warm_up and not (history.record.jobs.release >= warm_up).any():
        raise InputError(f"no job is released after the warm-up of {warm_up:g}; give a shorter one")


def require_parts_not_scrapped(problem: Problem, parts: Iterable[Job]) -> None:
    """Refuse an inspection that could scrap one of these jobs, each of which another job comes after."""
    scrapping = [inspection for inspection in problem.inspections if inspection.fail and inspection.back_to is None]
    if not scrapping:
        return
    machines_by_part = {
        part.id: {name for operation in part.operations for name in problem.machine_times(operation)} for part in parts
    }
    faults = []
    for inspection in scrapping:
        inspected = machines_on(problem, inspection.on)
        at_risk = [part for part, machines in machines_by_part.items() if not machines.isdisjoint(inspected)]
        if at_risk:
            places = ", ".join(inspection.on) or "every stage"
            more = f" and {len(at_risk) - 1:,} more" if len(at_risk) > 1 else ""
            faults.append(f"the inspection on {places} can scrap {at_risk[0]!r}{more}")
    if faults:
        raise InputError(
            f"{'; '.join(faults)}. A job that comes after a scrapped one would be assembled without its part. Give "
            "the inspection a back_to: the stage from which a failed part is made anew, which may be its own"
        )


def expected_workload(problem: Problem, processes: Sequence[ArrivalProcess]) -> Workload:
    """Return the work of the problem's own jobs, and of those that these processes are expected to bring."""
    workload = Workload(Demands(problem.shop), problem.jobs)
    for process in processes:
        count = process.expected_jobs(problem.until)
        last_arrival = min(process.expected_last_arrival(problem.until), MAX_TIME)
        all_shares = sum(job_type.share for job_type in process.stream.mix)
        for job_type in process.stream.mix:
            workload.add(replace(mean_job(job_type), release=last_arrival), count * job_type.share / all_shares)
    return workload


def sample_jobs(problem: Problem) -> Iterator[Job]:
    """Yield the problem's own jobs, and one of each type that arrives, with its mean times."""
    yield from problem.jobs
    for stream in problem.arrivals:
        for job_type in stream.mix:
            yield mean_job(job_type)


def never_working(problem: Problem) -> list[str]:
    """Return the machines whose breakdowns come at fixed times, and cover all of their shifts."""
    stopped = []
    for source in problem.breakdowns:
        for name in machines_on(problem, source.on):
            (machine,) = problem.shop.machines_named(name)
            if name not in stopped and _covers_shifts(source, machine, to_ticks(problem.state.now)):
                stopped.append(name)
    return stopped


def _covers_shifts(source: Breakdowns, machine: Machine, start: int) -> bool:
    """Return whether the machine is under repair throughout every shift, if its first uptime begins at `start`.

    Seen within the period of the shifts, uptimes begin at all multiples of the greatest common divisor of that period
    and the breakdowns' cycle. Each shift must lie between the end of one such uptime and the beginning of the next.
    """
    calendar = machine.calendar
    is_constant = source.uptime._is_constant and source.repair._is_constant
    is_periodic = is_constant and source.counts == "clock" and not source.needs
    if not (is_periodic and calendar and calendar._pattern):
        return False
    uptime = to_ticks(source.uptime.mean)
    cycle = uptime + to_ticks(source.repair.mean)
    spacing = math.gcd(cycle, calendar._period)
    for opens, closes in calendar._pattern:
        offset = (opens - start) % spacing
        if offset < uptime or offset + (closes - opens) > spacing:
            return False
    return True


def _require_working_machines(problem: Problem) -> None:
    """Refuse a problem in which a job could wait for ever for a machine that is always broken."""
    stopped = never_working(problem)
    if not stopped:
        return
    demands = Demands(problem.shop)
    for job in sample_jobs(problem):
        for operation in job.operations:
            eligible = [demand.machine for demand in demands.of(job, operation)]
            broken = [name for name in eligible if name in stopped]
            if broken and (broken == eligible or problem.routing != "pooled"):
                raise InputError(
                    f"{', '.join(broken)} can never work, as breakdowns fall on every shift, so jobs would wait for "
                    'ever; change their uptime, or let it count working time with counts = "working"'
                )


def _require_true_means(problem: Problem) -> None:
    """Refuse distributions whose draws would not have the mean that was asked for."""
    flaws = [
        f"{subject}: {distribution._flaw}"
        for subject, distribution in _distributions(problem)
        if distribution and distribution._flaw
    ]
    if flaws:
        raise InputError("\n".join(dict.fromkeys(flaws)))


def _distributions(problem: Problem) -> Iterator[tuple[str, Distribution | None]]:
    """Yield each distribution of the problem, behind words for what it describes."""
    for stream in problem.arrivals:
        owner = f"the arrivals {stream.name!r}"
        yield f"the interarrival of {owner}", stream.interarrival
        yield f"the batch of {owner}", stream.batch
        for job_type in stream.mix:
            yield f"a size in {owner}", job_type.size
            for step in job_type.route:
                for place, time in step.items():
                    yield f"a time on {place!r} in {owner}", time
    for variation in problem.variations:
        yield "the factor of a variation", variation.factor
    for breakdowns in problem.breakdowns:
        yield "the uptime of breakdowns", breakdowns.uptime
        yield "the repair of breakdowns", breakdowns.repair


def _require_within_limits(problem: Problem, processes: Sequence[ArrivalProcess]) -> None:
    """Refuse a run that is too large on average. What is then drawn is held to the limits again, as any problem is."""
    machines = len(problem.shop.machines)
    jobs = len(problem.jobs) + sum(process.expected_jobs(problem.until) for process in processes)
    batches = sum(process.expected_jobs(problem.until) / process.mean_batch for process in processes)
    operations, work = _expected_operations_and_work(problem, processes)
    last_arrivals = [process.expected_last_arrival(problem.until) for process in processes]
    length = max([work / machines, *last_arrivals, *(job.release for job in problem.jobs)])

    shorten = "give an earlier until or fewer jobs, and more replications instead"
    rework_less = f"check the inspections' fail, or {shorten}" if problem.inspections else shorten
    _require_at_most(jobs, MAX_JOBS, "jobs", shorten)
    _require_at_most(
        operations, min(MAX_OPERATIONS, MAX_OPERATION_MACHINE_PAIRS // machines), "operations", rework_less
    )
    _require_at_most(batches, MAX_OPERATIONS, "batches", "most are empty, so give a larger batch and a slower pace")
    _require_at_most(length, MAX_TIME, "time units", "use a larger time_unit")
    if problem.breakdowns:
        length = max(length, expected_workload(problem, processes).end)  # with lags, and time off between shifts
        failures = sum(_expected_failures(problem, source, length, work / machines) for source in problem.breakdowns)
        _require_at_most(failures, MAX_OPERATIONS, "breakdowns", "check that their uptime is in the shop's time unit")


def _require_at_most(count: float, limit: int, what: str, remedy: str) -> None:
    if round(count) > limit:
        raise InputError(f"a run would have about {count:,.0f} {what}, beyond the limit of {limit:,}; {remedy}")


def _expected_operations_and_work(problem: Problem, processes: Sequence[ArrivalProcess]) -> tuple[float, float]:
    """Return the mean number of operations in a run, reworks included, and the sum of their least times."""
    copies_of_jobs = [(job, 1.0) for job in problem.jobs]
    for process in processes:
        count = process.expected_jobs(problem.until)
        all_shares = sum(job_type.share for job_type in process.stream.mix)
        copies_of_jobs += [(mean_job(job_type), count * job_type.share / all_shares) for job_type in process.stream.mix]
    operations = 0.0
    work = 0.0
    for job, copies in copies_of_jobs:
        visits = copies * expected_visits(problem, [operation.times for operation in job.operations])
        times = [min(operation.times.values()) + job.quantity * operation.time_per_unit for operation in job.operations]
        operations += visits.sum()
        work += visits @ times
    return operations, work


def _expected_failures(problem: Problem, source: Breakdowns, length: float, work_per_machine: float) -> float:
    """Return the failures in a run of this length, and at least as many as it takes to get the work done."""
    by_work = work_per_machine / source.uptime.mean
    by_clock = 0 if source.counts == "busy" else length / (source.uptime.mean + source.repair.mean)
    return len(machines_on(problem, source.on)) * max(by_clock, by_work)

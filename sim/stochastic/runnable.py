"""Refuses a random run that would give wrong figures, never end, pass the limits, or have nothing to measure."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ...model import Breakdowns, Distribution, InputError, Job, Machine, Operation, Problem
from ...model.demands import Demands
from ...model.errors import require_number
from ...model.figures.history import History
from ...model.limits import MAX_JOBS, MAX_OPERATION_MACHINE_PAIRS, MAX_OPERATIONS, MAX_TIME
from ...model.ticks import to_ticks
from ...model.workload import Workload
from .arrival_times import Pace
from .arriving_jobs import mean_job
from .loads import expected_visits, machines_on


def require_runnable(problem: Problem, paces: Sequence[Pace]) -> None:
    if problem.is_random:
        _require_true_means(problem)
        _require_within_limits(problem, paces)
        _require_working_machines(problem)
    if paces and problem.shop._shift_calendars:
        expected_workload(problem, paces).require_few_shifts()


def expected_workload(problem: Problem, paces: Sequence[Pace]) -> Workload:
    """Return the work of the problem's own jobs, and of those that are expected to arrive at these paces."""
    workload = Workload(Demands(problem.shop), problem.jobs)
    for pace in paces:
        count = pace.expected_jobs(problem.until)
        last_arrival = min(pace.expected_end, problem.until or math.inf, MAX_TIME)
        all_shares = sum(job_type.share for job_type in pace.stream.mix)
        for job_type in pace.stream.mix:
            workload.add(replace(mean_job(job_type), release=last_arrival), count * job_type.share / all_shares)
    return workload


def require_warm_up(problem: Problem, warm_up: float) -> None:
    require_number("the warm-up", warm_up)
    if problem.until is not None and warm_up >= problem.until:
        raise InputError(
            f"the warm-up of {warm_up:g} leaves no time before until = {problem.until:g}; give a shorter one"
        )


def require_counted_jobs(history: History, warm_up: float) -> None:
    """Only the run tells when its last job comes."""
    if warm_up and not (history.record.jobs.release >= warm_up).any():
        raise InputError(f"no job is released after the warm-up of {warm_up:g}; give a shorter one")


def require_parts_not_scrapped(problem: Problem, parts: Iterable[Job]) -> None:
    """Refuse an inspection that could scrap one of these jobs, each of which another job comes after."""
    scrapping = [each for each in problem.inspections if each.fail and each.back_to is None]
    if not scrapping:
        return
    machines = {
        part.id: {name for operation in part.operations for name in problem.machine_times(operation)} for part in parts
    }
    doubts = []
    for inspection in scrapping:
        inspected = machines_on(problem, inspection.on)
        if at_risk := [part for part, own in machines.items() if not own.isdisjoint(inspected)]:
            more = f" and {len(at_risk) - 1:,} more" if len(at_risk) > 1 else ""
            doubts.append(
                f"the inspection on {', '.join(inspection.on) or 'every stage'} can scrap {at_risk[0]!r}{more}"
            )
    if doubts:
        raise InputError(
            f"{'; '.join(doubts)}. A job that comes after a scrapped one would be assembled without its part. Give "
            "the inspection a back_to: the stage from which a failed part is made anew, which may be its own"
        )


def _require_true_means(problem: Problem) -> None:
    flaws = dict.fromkeys(f"{what}: {each._flaw}" for what, each in _distributions(problem) if each and each._flaw)
    if flaws:
        raise InputError("\n".join(flaws))


def _distributions(problem: Problem) -> Iterator[tuple[str, Distribution | None]]:
    """Each distribution of the problem, and what it is of."""
    for stream in problem.arrivals:
        owner = f"the arrivals {stream.name!r}"
        yield f"the interarrival of {owner}", stream.interarrival
        yield f"the batch of {owner}", stream.batch
        for kind in stream.mix:
            yield f"a size in {owner}", kind.size
            for step in kind.route:
                yield from ((f"a time on {place!r} in {owner}", time) for place, time in step.items())
    for variation in problem.variations:
        yield "the factor of a variation", variation.factor
    for breakdowns in problem.breakdowns:
        yield "the uptime of breakdowns", breakdowns.uptime
        yield "the repair of breakdowns", breakdowns.repair


def never_working(problem: Problem) -> list[str]:
    """The machines whose stops come like clockwork, and cover all of their shifts."""
    stopped = (
        name
        for source in problem.breakdowns
        for name in machines_on(problem, source.on)
        if _covers_shifts(source, problem.shop.machines_named(name)[0], to_ticks(problem.state.now))
    )
    return list(dict.fromkeys(stopped))


def _covers_shifts(source: Breakdowns, machine: Machine, start: int) -> bool:
    calendar = machine.calendar
    is_regular = (
        source.counts == "clock" and not source.needs and source.uptime._is_constant and source.repair._is_constant
    )
    if not (is_regular and calendar and calendar._pattern):
        return False
    uptime = to_ticks(source.uptime.mean)
    step = math.gcd(
        uptime + to_ticks(source.repair.mean), calendar._period
    )  # in the period, uptimes begin this far apart
    return all(uptime <= (opens - start) % step <= step - (closes - opens) for opens, closes in calendar._pattern)


def _require_working_machines(problem: Problem) -> None:
    stopped = never_working(problem)
    if not stopped:
        return
    demands = Demands(problem.shop)
    for job, operation in _sample_operations(problem):
        able = [demand.machine for demand in demands.of(job, operation)]
        dead = [name for name in able if name in stopped]
        if len(dead) == len(able) or (dead and problem.routing != "pooled"):
            raise InputError(
                f"{', '.join(dead)} can never work, as breakdowns fall on every shift, so jobs would wait for ever; "
                'change their uptime, or let it count working time with counts = "working"'
            )


def _sample_operations(problem: Problem) -> Iterator[tuple[Job, Operation]]:
    for job in sample_jobs(problem):
        for operation in job.operations:
            yield job, operation


def sample_jobs(problem: Problem) -> Iterator[Job]:
    """Yield the problem's own jobs, and one of each type that arrives, with its mean times."""
    yield from problem.jobs
    for stream in problem.arrivals:
        for job_type in stream.mix:
            yield mean_job(job_type)


def _require_within_limits(problem: Problem, paces: Sequence[Pace]) -> None:
    """Judged by the means. What is then drawn is held to the limits again, as any problem is."""
    jobs, operations, work = float(len(problem.jobs)), 0.0, 0.0
    for job in problem.jobs:
        times = [min(each.times.values()) + job.quantity * each.time_per_unit for each in job.operations]
        visits = expected_visits(problem, [each.times for each in job.operations])
        operations, work = operations + visits.sum(), work + visits @ times
    for pace in paces:
        count, shares = pace.expected_jobs(problem.until), sum(kind.share for kind in pace.stream.mix)
        jobs += count
        for kind in pace.stream.mix:
            visits = expected_visits(problem, kind.route) * count * kind.share / shares
            times = [
                min(time.mean for time in step.values()) * (kind.size.mean if kind.size else 1) for step in kind.route
            ]
            operations, work = operations + visits.sum(), work + visits @ times
    machines = len(problem.shop.machines)
    ends = [min(pace.expected_end, problem.until or math.inf) for pace in paces]
    length = max([work / machines, *ends, *(job.release for job in problem.jobs)])
    failures = sum(_failures(problem, source, length, work / machines) for source in problem.breakdowns)
    batches = sum(pace.expected_jobs(problem.until) / pace.mean_batch for pace in paces)
    shorter = "give an earlier until or fewer jobs, and more replications instead"
    fewer = f"check the inspections' fail, or {shorter}" if problem.inspections else shorter
    for count, limit, what, remedy in (
        (jobs, MAX_JOBS, "jobs", shorter),
        (operations, min(MAX_OPERATIONS, MAX_OPERATION_MACHINE_PAIRS // machines), "operations", fewer),
        (batches, MAX_OPERATIONS, "batches", "most are empty, so give a larger batch and a slower pace"),
        (length, MAX_TIME, "time units", "use a larger time_unit"),
        (failures, MAX_OPERATIONS, "breakdowns", "check that their uptime is in the shop's time unit"),
    ):
        if round(count) > limit:
            raise InputError(f"a run would have about {count:,.0f} {what}, beyond the limit of {limit:,}; {remedy}")


def _failures(problem: Problem, source: Breakdowns, length: float, work: float) -> float:
    """At least as many as it takes to get the work done."""
    by_clock = 0 if source.counts == "busy" else length / (source.uptime.mean + source.repair.mean)
    return len(machines_on(problem, source.on)) * max(by_clock, work / source.uptime.mean)

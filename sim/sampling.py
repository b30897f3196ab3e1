"""Draws one replication of a random problem. Each source has its own stream, so all policies meet the same future."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..model import Arrivals, Distribution, Job, JobType, Operation, Problem
from ..model.ticks import to_ticks
from .plans import Array

_TICK = 1e-6


class Seed(NamedTuple):
    seed: int = 0
    replication: int = 0

    def stream(self, *source: object) -> np.random.Generator:
        """The generator of one source of randomness. Drawing more from it changes no earlier draw and no other."""
        return np.random.default_rng([self.seed, self.replication, *(zlib.crc32(str(p).encode()) for p in source)])


class Failures(NamedTuple):
    """One source of breakdowns on one machine: endless (uptime, repair) ticks."""

    machine: str
    cycles: Iterator[tuple[int, int]]
    mean_repair: int


@dataclass(frozen=True)
class Replication:
    """The jobs as `estimated`, and with their `actual` times where those differ. Neither problem is random."""

    estimated: Problem
    actual: Problem | None
    source: Problem
    seed: Seed

    def failures(self) -> Iterator[Failures]:
        for index, source in enumerate(self.source.breakdowns):
            for name in _machines_on(self.source, source.on):
                uptimes = _endless(source.uptime, self.seed.stream("uptime", index, name))
                repairs = _endless(source.repair, self.seed.stream("repair", index, name))
                yield Failures(name, zip(uptimes, repairs, strict=True), to_ticks(source.repair.mean))


def replicate(problem: Problem, seed: Seed) -> Replication:
    if not problem.is_random:
        return Replication(problem, None, problem, seed)
    arrived = [job for stream in problem.arrivals for job in _arrivals(problem, stream, seed)]
    jobs = [*problem.jobs, *sorted(arrived, key=lambda job: job.release)]
    estimated = replace(problem, jobs=jobs, objective=problem.goal, arrivals=(), variations=(), breakdowns=())
    actual = replace(estimated, jobs=_varied(problem, jobs, seed)) if problem.variations else None
    return Replication(estimated, actual, problem, seed)


def routing_draws(tasks: int, seed: Seed) -> Array:
    return seed.stream("routing").random(tasks)


def draw(distribution: Distribution, rng: np.random.Generator, count: int) -> Array:
    p = distribution.parameters
    match distribution.kind:
        case "constant":
            return np.full(count, float(p["value"]))
        case "exponential":
            return rng.exponential(p["mean"], count)
        case "uniform":
            return rng.uniform(p["low"], p["high"], count)
        case "triangular":
            return rng.triangular(p["low"], p["mode"], p["high"], count)
        case "lognormal":
            variance = math.log1p((p["sd"] / p["mean"]) ** 2)
            return rng.lognormal(math.log(p["mean"]) - variance / 2, math.sqrt(variance), count)
        case "gamma":
            return rng.gamma((p["mean"] / p["sd"]) ** 2, p["sd"] ** 2 / p["mean"], count)
        case "weibull":
            return p["mean"] / math.gamma(1 + 1 / p["shape"]) * rng.weibull(p["shape"], count)
    values = np.zeros(0)
    while len(values) < count:
        more = rng.normal(p["mean"], p["sd"], count)
        values = np.concatenate([values, more[more > 0]])
    return values[:count]


def arrival_rate(problem: Problem, stream: Arrivals) -> float:
    """The rate that gives the busiest machines the stream's utilization, if each step is shared out by capacity."""
    load = dict.fromkeys((machine.name for machine in problem.shop.machines), 0.0)
    capacity = {}
    for machine in problem.shop.machines:
        calendar = machine.calendar
        period = (calendar.period or 1) if calendar else 1
        on_shift = replace(calendar, closed=(), outages=()).working_time(0, period) / period if calendar else 1
        capacity[machine.name] = machine.speed * on_shift
    for kind in stream.mix:
        share = kind.share / sum(other.share for other in stream.mix) * (kind.size.mean if kind.size else 1)
        for step in kind.route:
            times = problem.machine_times(Operation({place: time.mean for place, time in step.items()}))
            throughput = sum(capacity[name] / time for name, time in times.items())
            for name in times:
                load[name] += share / throughput
    return (stream.utilization or 1) / max(load.values())


def _arrivals(problem: Problem, stream: Arrivals, seed: Seed) -> list[Job]:
    gaps = stream.interarrival or Distribution(
        "exponential", {"mean": 1 / (stream.rate or arrival_rate(problem, stream))}
    )
    releases = problem.state.now + np.cumsum(draw(gaps, seed.stream("arrivals", stream.name), stream.jobs))
    kinds = _choices([kind.share for kind in stream.mix], seed.stream("mix", stream.name), stream.jobs)
    makers = [_contents(kind, kinds.count(k), seed, f"{stream.name}/{k}") for k, kind in enumerate(stream.mix)]
    jobs = []
    for number, (release, kind) in enumerate(zip(releases.round(6).tolist(), kinds, strict=True), 1):
        operations, family = next(makers[kind])
        due = None
        if stream.due_factor is not None or stream.due_allowance is not None:
            work = sum(min(operation.times.values()) for operation in operations)
            due = round(release + (stream.due_allowance or 0) + (stream.due_factor or 0) * work, 6)
        jobs.append(Job(f"{stream.name}{number}", operations, release, due, stream.mix[kind].weight, family))
    return jobs


def _contents(kind: JobType, count: int, seed: Seed, source: str) -> Iterator[tuple[list[Operation], str | None]]:
    """The operations and the family of each job of one type."""
    sizes = draw(kind.size, seed.stream("size", source), count) if kind.size else 1
    names = list(kind.families) or [""]
    families = _choices(list(kind.families.values()) or [1], seed.stream("family", source), count)
    steps = []
    for position, step in enumerate(kind.route):
        distinct = list(step.values())  # equal distributions find the same stream, and so the same times
        streams = {place: seed.stream("time", source, position, distinct.index(time)) for place, time in step.items()}
        steps.append({place: _times(draw(time, streams[place], count) * sizes) for place, time in step.items()})
    lags = [*kind.lags, *[0] * (len(steps) - len(kind.lags))]
    shuffler = seed.stream("route", source)
    for job in range(count):
        order = shuffler.permutation(len(steps)).tolist() if kind.shuffle else range(len(steps))
        operations = [Operation({place: times[job] for place, times in steps[s].items()}, lags[s]) for s in order]
        yield operations, names[families[job]] or None


def _varied(problem: Problem, jobs: Sequence[Job], seed: Seed) -> list[Job]:
    count = sum(len(job.operations) for job in jobs)
    sources = [
        (set(_machines_on(problem, source.on)), iter(draw(source.factor, seed.stream("variation", k), count).tolist()))
        for k, source in enumerate(problem.variations)
    ]
    stage_names = {stage.name for stage in problem.shop.stages}
    by_machine = any(place not in stage_names for source in problem.variations for place in source.on)

    def vary(operation: Operation) -> Operation:
        factors = [(machines, next(draws)) for machines, draws in sources]
        times = {}
        for place, time in (problem.machine_times(operation) if by_machine else operation.times).items():
            name = problem.shop.machines_named(place)[0].name
            times[place] = max(_TICK, round(time * math.prod(f for machines, f in factors if name in machines), 6))
        return Operation(times, operation.lag)

    return [replace(job, operations=[vary(operation) for operation in job.operations]) for job in jobs]


def _times(values: Array) -> list[float]:
    return list(np.maximum(values.round(6), _TICK).tolist())


def _choices(shares: Sequence[float], rng: np.random.Generator, count: int) -> list[int]:
    return list(np.searchsorted(np.cumsum(shares)[:-1], rng.random(count) * sum(shares), side="right").tolist())


def _machines_on(problem: Problem, places: Sequence[str]) -> list[str]:
    machines = [m for place in places for m in problem.shop.machines_named(place)] or problem.shop.machines
    return list(dict.fromkeys(machine.name for machine in machines))


def _endless(distribution: Distribution, rng: np.random.Generator) -> Iterator[int]:
    while True:
        yield from map(to_ticks, _times(draw(distribution, rng, 64)))

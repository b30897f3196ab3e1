"""Draws one replication of a random problem. Each source has its own stream, so all policies meet the same future."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from ...model import Distribution, InputError, Job, Operation, Problem
from ...model.ticks import to_ticks
from ..timing.tables import Array
from .arrival_times import Pace
from .arriving_jobs import StreamDraws, draw_stream
from .draws import TICK, Seed, draw, draw_times
from .loads import machines_on, paces
from .runnable import require_runnable

__all__ = ["Failures", "Replication", "Sampler", "Seed", "replicate", "routing_draws"]

_CYCLES_AT_ONCE = 64


class Failures(NamedTuple):
    """One source of breakdowns on one machine: endless (uptime, repair) ticks, with its `counts` and `needs`."""

    machine: str
    cycles: Iterator[tuple[int, int]]
    mean_repair: int
    counts: str = "clock"
    needs: str | None = None


@dataclass(frozen=True)
class Replication:
    """The jobs as `estimated`, and with their `actual` processing times where those differ. Neither is random.

    An operation is known by its job's id, its index in the job's route before any rework, and the `attempt`, both
    from 0. What it draws does not depend on when it is asked for.
    """

    estimated: Problem
    actual: Problem | None
    source: Problem
    seed: Seed

    @property
    def is_disturbed(self) -> bool:
        """Whether anything may turn out otherwise than estimated."""
        return bool(self.source.variations or self.source.breakdowns or self.source.inspections)

    @property
    def varies_setups(self) -> bool:
        return any(source.of == "setup" for source in self.source.variations)

    def failures(self) -> Iterator[Failures]:
        for index, source in enumerate(self.source.breakdowns):
            for name in machines_on(self.source, source.on):
                uptimes = _endless(source.uptime, self.seed, "uptime", index, name)
                repairs = _endless(source.repair, self.seed, "repair", index, name)
                cycles = zip(uptimes, repairs, strict=True)
                yield Failures(name, cycles, to_ticks(source.repair.mean), source.counts, source.needs)

    def fails(self, job_id: str, inspection_index: int, attempt: int) -> bool:
        """Whether the job fails this inspection, which it has met `attempt` times before."""
        chance = self.source.inspections[inspection_index].fail
        return self.seed.uniform("inspection", inspection_index, job_id, attempt) < chance

    def factors(self, job_id: str, operation_index: int, attempt: int, machine: str) -> tuple[float, float]:
        """By how much the operation's processing and its setup differ from their estimates on this machine."""
        drawn = self._drawn_factors(job_id, operation_index, attempt)
        return self._factor(drawn, machine, "processing"), self._factor(drawn, machine, "setup")

    def varied(self, job: Job, operation_index: int, attempt: int = 0) -> Operation:
        """The operation with its actual processing times, which include those of its job's quantity."""
        operation, problem = job.operations[operation_index], self.source
        drawn = self._drawn_factors(job.id, operation_index, attempt)
        if self._varies_by_machine:
            times = problem.machine_times(operation, job.quantity)
        else:
            times = {place: time + job.quantity * operation.time_per_unit for place, time in operation.times.items()}
        for place, time in times.items():
            factor = self._factor(drawn, problem.shop.machines_named(place)[0].name, "processing")
            times[place] = time if factor == 1 else max(TICK, round(time * factor, 6))
        return replace(operation, times=times, time_per_unit=0)

    def _factor(self, drawn: Sequence[float], machine: str, of: str) -> float:
        return math.prod(f for f, (kind, on) in zip(drawn, self._varied, strict=True) if kind == of and machine in on)

    def _drawn_factors(self, job_id: str, operation_index: int, attempt: int) -> Sequence[float]:
        """One for each variation."""
        if not attempt and job_id in self._first_operations:
            return [float(factors[self._first_operations[job_id] + operation_index]) for factors in self._first_factors]
        return [
            float(draw(source.factor, self.seed.stream("variation", k, job_id, operation_index, attempt), 1)[0])
            for k, source in enumerate(self.source.variations)
        ]

    @cached_property
    def _first_operations(self) -> dict[str, int]:
        jobs = self.estimated.jobs if self.source.variations else ()
        return dict(
            zip((job.id for job in jobs), accumulate((len(j.operations) for j in jobs), initial=0), strict=False)
        )

    @cached_property
    def _first_factors(self) -> list[Array]:
        count = sum(len(job.operations) for job in self.estimated.jobs)
        return [draw(v.factor, self.seed.stream("variation", k), count) for k, v in enumerate(self.source.variations)]

    @cached_property
    def _varied(self) -> list[tuple[str, set[str]]]:
        return [(source.of, set(machines_on(self.source, source.on))) for source in self.source.variations]

    @cached_property
    def _varies_by_machine(self) -> bool:
        stages = {stage.name for stage in self.source.shop.stages}
        return any(place not in stages for source in self.source.variations for place in source.on)


class Sampler:
    """Draws the replications of one problem, and refuses one that cannot be run.

    If it is a variant of a problem as `written`, its arrival rates and due dates are those of that one.
    """

    def __init__(self, problem: Problem, written: Problem | None = None) -> None:
        self.problem, self._written = problem, written or problem
        self.paces: list[Pace] = paces(problem, written)
        require_runnable(problem, self.paces)

    @property
    def expected_operations(self) -> float:
        """About how many arrive in one replication."""
        return sum(p.expected_jobs(self.problem.until) * max(len(k.route) for k in p.stream.mix) for p in self.paces)

    def streams(self, seed: Seed) -> list[StreamDraws]:
        problem, written = self.problem, self._written
        streams = [
            draw_stream(pace.stream, pace.releases(seed, problem.until), seed, problem.shop, written.shop, own.mix)
            for pace, own in zip(self.paces, written.arrivals, strict=True)
        ]
        if not problem.jobs and not any(len(stream.releases) for stream in streams):
            raise InputError("no job arrives in this replication; give a later until, or a higher rate")
        return streams

    def replication(self, seed: Seed) -> Replication:
        problem = self.problem
        if not problem.is_random:
            return Replication(problem, None, problem, seed)
        streams = {drawn.stream.name: drawn.jobs() for drawn in self.streams(seed)}
        _require_own_ids(problem, streams)
        arrived = sorted((job for jobs in streams.values() for job in jobs), key=lambda job: job.release)
        estimated = replace(
            problem,
            jobs=[*problem.jobs, *arrived],
            objective=problem.goal,
            last_arrival=arrived[-1].release if arrived else problem.last_arrival,
            arrivals=(),
            variations=(),
            breakdowns=(),
            inspections=(),
        )
        drawn = Replication(estimated, None, problem, seed)
        if all(source.of == "setup" for source in problem.variations):
            return drawn
        jobs = [replace(j, operations=[drawn.varied(j, k) for k in range(len(j.operations))]) for j in estimated.jobs]
        return replace(drawn, actual=estimated._unchecked(jobs=jobs))


def replicate(problem: Problem, seed: Seed) -> Replication:
    return Sampler(problem).replication(seed)


def routing_draws(tasks: int, seed: Seed) -> Array:
    return seed.stream("routing").random(tasks)


def _require_own_ids(problem: Problem, streams: dict[str, list[Job]]) -> None:
    owners = dict.fromkeys((job.id for job in problem.jobs), "one of the scenario's own jobs")
    for name, jobs in streams.items():
        if taken := next((job.id for job in jobs if job.id in owners), None):
            raise InputError(
                f"the arrivals {name!r} call their jobs {name}1, {name}2 and so on, but {taken} is {owners[taken]}; "
                'give the arrivals another name, such as name = "new-"'
            )
        owners |= dict.fromkeys((job.id for job in jobs), f"also a job of the arrivals {name!r}")


def _endless(distribution: Distribution, seed: Seed, *source: object) -> Iterator[int]:
    rng = seed.stream(*source)
    while True:
        yield from map(to_ticks, draw_times(distribution, rng, _CYCLES_AT_ONCE).tolist())

"""Draws one replication of a random problem. Each source has its own stream, so all policies meet the same future."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from ...model import Distribution, InputError, Job, Operation, Problem
from ...model.ticks import to_ticks
from ..timing.tables import Array
from .arrival_times import ArrivalProcess
from .arriving_jobs import StreamDraws, draw_stream
from .draws import TICK, Seed, draw, draw_times
from .loads import arrival_processes, machines_on
from .runnable import require_runnable

__all__ = ["Failures", "Replication", "Sampler", "Seed", "replicate", "routing_draws"]

_CYCLES_AT_ONCE = 64


class Failures(NamedTuple):
    """One source of breakdowns on one machine. Its `cycles` are an endless series of uptimes and repairs, in ticks."""

    machine: str
    cycles: Iterator[tuple[int, int]]
    mean_repair: int
    counts: str = "clock"
    needs: str | None = None


@dataclass(frozen=True)
class Replication:
    """One possible future of the random problem `source`.

    It has the jobs as `estimated`, and with their `actual` processing times where those differ. Neither is random.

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
        return any(variation.of == "setup" for variation in self.source.variations)

    def failures(self) -> Iterator[Failures]:
        """Yield the failures that each source of breakdowns causes on each of its machines."""
        for index, breakdowns in enumerate(self.source.breakdowns):
            for name in machines_on(self.source, breakdowns.on):
                uptimes = _endless_ticks(breakdowns.uptime, self.seed, "uptime", index, name)
                repairs = _endless_ticks(breakdowns.repair, self.seed, "repair", index, name)
                cycles = zip(uptimes, repairs, strict=True)
                yield Failures(name, cycles, to_ticks(breakdowns.repair.mean), breakdowns.counts, breakdowns.needs)

    def fails(self, job_id: str, inspection_index: int, attempt: int) -> bool:
        """Return whether the job fails this inspection, which it has met `attempt` times before."""
        probability = self.source.inspections[inspection_index].fail
        return self.seed.uniform("inspection", inspection_index, job_id, attempt) < probability

    def factors(self, job_id: str, operation_index: int, attempt: int, machine: str) -> tuple[float, float]:
        """Return the factors by which the operation's processing and its setup differ from their estimates here."""
        drawn = self._drawn_factors(job_id, operation_index, attempt)
        return self._factor(drawn, machine, "processing"), self._factor(drawn, machine, "setup")

    def varied(self, job: Job, operation_index: int, attempt: int = 0) -> Operation:
        """Return the operation with its actual processing times, which include those of its job's quantity."""
        operation = job.operations[operation_index]
        drawn = self._drawn_factors(job.id, operation_index, attempt)
        if self._varies_by_machine:
            times = self.source.machine_times(operation, job.quantity)
        else:
            times = {place: time + job.quantity * operation.time_per_unit for place, time in operation.times.items()}
        for place, time in times.items():
            machine = self.source.shop.machines_named(place)[0]  # the others at this place vary alike
            factor = self._factor(drawn, machine.name, "processing")
            if factor != 1:
                times[place] = max(TICK, round(time * factor, 6))
        return replace(operation, times=times, time_per_unit=0)

    def _factor(self, drawn: Sequence[float], machine: str, phase: str) -> float:
        """Return the product of the drawn factors that apply to the machine's `processing` or `setup`."""
        product: float = 1
        for factor, variation, machines in zip(drawn, self.source.variations, self._varied_machines, strict=True):
            if variation.of == phase and machine in machines:
                product *= factor
        return product

    def _drawn_factors(self, job_id: str, operation_index: int, attempt: int) -> Sequence[float]:
        """Return the operation's factor from each variation.

        First attempts are drawn together. A rework, or a job that a process has added, draws from a stream of its own.
        """
        if attempt == 0 and job_id in self._first_positions:
            position = self._first_positions[job_id] + operation_index
            return [float(factors[position]) for factors in self._first_attempt_factors]
        factors = []
        for number, variation in enumerate(self.source.variations):
            rng = self.seed.stream("variation", number, job_id, operation_index, attempt)
            factors.append(float(draw(variation.factor, rng, 1)[0]))
        return factors

    @cached_property
    def _first_positions(self) -> dict[str, int]:
        """By job, the position of its first operation among those of all jobs."""
        positions = {}
        if self.source.variations:
            position = 0
            for job in self.estimated.jobs:
                positions[job.id] = position
                position += len(job.operations)
        return positions

    @cached_property
    def _first_attempt_factors(self) -> list[Array]:
        """By variation, a factor for each operation."""
        count = sum(len(job.operations) for job in self.estimated.jobs)
        return [
            draw(variation.factor, self.seed.stream("variation", number), count)
            for number, variation in enumerate(self.source.variations)
        ]

    @cached_property
    def _varied_machines(self) -> list[set[str]]:
        """By variation, the machines that it applies to."""
        return [set(machines_on(self.source, variation.on)) for variation in self.source.variations]

    @cached_property
    def _varies_by_machine(self) -> bool:
        """Whether some variation is on a single machine, so that the machines of one stage can differ."""
        stages = {stage.name for stage in self.source.shop.stages}
        return any(place not in stages for variation in self.source.variations for place in variation.on)


class Sampler:
    """Draws the replications of one problem, and refuses one that cannot be run.

    If it is a variant of a problem as `written`, its arrival rates and due dates are those of that one.
    """

    def __init__(self, problem: Problem, written: Problem | None = None) -> None:
        self.problem = problem
        self._written = written or problem
        self._processes: list[ArrivalProcess] = arrival_processes(problem, written)
        require_runnable(problem, self._processes)

    @property
    def expected_operations(self) -> float:
        """About how many operations arrive in one replication, if every job has its stream's longest route."""
        count = 0.0
        for process in self._processes:
            longest_route = max(len(job_type.route) for job_type in process.stream.mix)
            count += process.expected_jobs(self.problem.until) * longest_route
        return count

    def streams(self, seed: Seed) -> list[StreamDraws]:
        """Draw the jobs of each stream, as arrays."""
        problem = self.problem
        written = self._written
        streams = []
        for process, as_written in zip(self._processes, written.arrivals, strict=True):
            releases = process.releases(seed, problem.until)
            streams.append(draw_stream(process.stream, releases, seed, problem.shop, written.shop, as_written.mix))
        if not problem.jobs and not any(len(stream.releases) for stream in streams):
            raise InputError("no job arrives in this replication; give a later until, or a higher rate")
        return streams

    def replication(self, seed: Seed) -> Replication:
        """Draw the arriving jobs and all actual processing times."""
        problem = self.problem
        if not problem.is_random:
            return Replication(problem, None, problem, seed)
        jobs_by_stream = {drawn.stream.name: drawn.jobs() for drawn in self.streams(seed)}
        _require_unique_ids(problem, jobs_by_stream)
        arrived = sorted(chain.from_iterable(jobs_by_stream.values()), key=lambda job: job.release)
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
        replication = Replication(estimated, None, problem, seed)
        if not any(variation.of == "processing" for variation in problem.variations):
            return replication
        actual_jobs = []
        for job in estimated.jobs:
            operations = [replication.varied(job, index) for index in range(len(job.operations))]
            actual_jobs.append(replace(job, operations=operations))
        return replace(replication, actual=estimated._unchecked(jobs=actual_jobs))


def replicate(problem: Problem, seed: Seed) -> Replication:
    """Draw one replication of the problem."""
    return Sampler(problem).replication(seed)


def routing_draws(tasks: int, seed: Seed) -> Array:
    """Draw a number from 0 to below 1 for each task, by which the routing `random` picks its machine."""
    return seed.stream("routing").random(tasks)


def _require_unique_ids(problem: Problem, jobs_by_stream: dict[str, list[Job]]) -> None:
    owners = dict.fromkeys((job.id for job in problem.jobs), "one of the scenario's own jobs")
    for name, jobs in jobs_by_stream.items():
        taken = next((job.id for job in jobs if job.id in owners), None)
        if taken:
            raise InputError(
                f"the arrivals {name!r} call their jobs {name}1, {name}2 and so on, but {taken} is {owners[taken]}; "
                'give the arrivals another name, such as name = "new-"'
            )
        owners |= dict.fromkeys((job.id for job in jobs), f"also a job of the arrivals {name!r}")


def _endless_ticks(distribution: Distribution, seed: Seed, *source: object) -> Iterator[int]:
    rng = seed.stream(*source)
    while True:
        yield from map(to_ticks, draw_times(distribution, rng, _CYCLES_AT_ONCE).tolist())

"""The jobs that one stream brings in one replication: drawn into arrays, and made into jobs only on demand."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model import Arrivals, Distribution, Job, JobType, Operation, Shop
from ...model.demands import Demands
from ..timing.tables import Array
from .draws import TICK, Seed, choices, draw, draw_times

_SPARE_KEYS = 32  # CPython leaves room for further keys in a class's first instances, and one less in each


class TypeDraws(NamedTuple):
    """What has been drawn for the jobs of one type. A place is a stage or a machine."""

    job_type: JobType
    members: Array  # [job]: its position in the stream
    times: list[dict[str, Array]]  # [step of the type's route][place][job]
    order: Array  # [job, position in its own route]: the step
    families: Array  # [job]: a position among the type's families

    @property
    def lags(self) -> list[float]:
        """The lag after each step."""
        return _lags(self.job_type)


class StreamDraws(NamedTuple):
    """What has been drawn for the jobs of one stream. `dues` is None if the stream sets no due dates."""

    stream: Arrivals
    releases: Array
    dues: list[float] | None
    types: list[TypeDraws]

    def jobs(self) -> list[Job]:
        """Return the jobs in order of arrival."""
        releases = self.releases.tolist()
        jobs = {}
        for drawn in self.types:
            family_names: list[str | None] = [*drawn.job_type.families] or [None]
            rows = zip(drawn.members.tolist(), drawn.families.tolist(), _routes(drawn), strict=True)
            for position, family, route in rows:
                job_id = f"{self.stream.name}{position + 1}"
                due = self.dues[position] if self.dues else None
                weight = drawn.job_type.weight
                jobs[position] = Job(job_id, route, releases[position], due, weight, family_names[family])
        return [jobs[position] for position in range(len(jobs))]


def draw_stream(
    stream: Arrivals, releases: Array, seed: Seed, shop: Shop, written: Shop, written_mix: Sequence[JobType]
) -> StreamDraws:
    """Draw the type, the times and the due date of a job for each of the releases.

    Due dates go by the shop and the mix as they were `written`, so that they are the same in all variants.
    """
    shares = [job_type.share for job_type in stream.mix]
    type_numbers = choices(shares, seed.stream("mix", stream.name), len(releases))

    def draw_types(shop: Shop, mix: Sequence[JobType]) -> list[TypeDraws]:
        return [
            draw_type(job_type, np.flatnonzero(type_numbers == number), seed, f"{stream.name}/{number}", shop)
            for number, job_type in enumerate(mix)
        ]

    types = draw_types(shop, stream.mix)
    if stream.due_factor is None and stream.due_allowance is None:
        return StreamDraws(stream, releases, None, types)
    written_types = types if written is shop else draw_types(written, written_mix)
    work = np.zeros(len(releases))
    for drawn in written_types:
        work[drawn.members] = _least_work(drawn, written)
    dues = releases + (stream.due_allowance or 0) + (stream.due_factor or 0) * work
    return StreamDraws(stream, releases, [round(due, 6) for due in dues.tolist()], types)


def _least_work(drawn: TypeDraws, shop: Shop) -> Array:
    """Return each job's processing time on the fastest machines, summed in the order of its route."""
    by_step = [np.min(list(durations(step, shop).values()), axis=0) for step in drawn.times]
    in_route_order = np.take_along_axis(np.array(by_step).T, drawn.order, axis=1)
    return in_route_order.cumsum(axis=1)[:, -1]


def draw_type(job_type: JobType, members: Array, seed: Seed, source: str, shop: Shop) -> TypeDraws:
    """Draw the times, routes and families of these members of a stream. `source` names their random streams."""
    count = len(members)
    sizes = draw(job_type.size, seed.stream("size", source), count) if job_type.size else 1
    times = []
    for position, step in enumerate(job_type.route):
        drawn: dict[str, Array] = {}
        by_place = {}
        for place, key, distribution in _time_sources(step, job_type.independent, shop):
            if key not in drawn:
                drawn[key] = draw_times(distribution, seed.stream("time", source, position, key), count, sizes)
            by_place[place] = drawn[key]
        times.append(by_place)
    order = np.tile(np.arange(len(times)), (count, 1))
    if job_type.shuffle:
        rng = seed.stream("route", source)
        for route in order:
            rng.shuffle(route)
    families = choices(list(job_type.families.values()) or [1], seed.stream("family", source), count)
    return TypeDraws(job_type, members, times, order, families)


def _time_sources(
    step: Mapping[str, Distribution], is_independent: bool, shop: Shop
) -> Iterator[tuple[str, str, Distribution]]:
    """Yield each place of the step, the key of its random stream, and the distribution of its time.

    Places with equal distributions share a key, and so their times, unless each machine is to draw independently.
    """
    if is_independent:
        for machine, place in places_by_machine(step, shop).items():
            yield machine, f"on {machine}", step[place]
    else:
        distributions = list(step.values())
        for place, distribution in step.items():
            yield place, str(distributions.index(distribution)), distribution


def mean_job(job_type: JobType) -> Job:
    """Return a job of this type with its mean times."""
    size = job_type.size.mean if job_type.size else 1
    operations = []
    for step, lag in zip(job_type.route, _lags(job_type), strict=True):
        times = {place: max(TICK, time.mean * size) for place, time in step.items()}
        operations.append(Operation(times, lag))
    return Job("mean", operations)


def places_by_machine(places: Iterable[str], shop: Shop) -> dict[str, str]:
    """Return, for each machine of a step, the place that gives its time: its own name, or else its stage's."""
    found: dict[str, str] = {}
    for place in places:
        for machine in shop.machines_named(place):
            if machine.name == place or machine.name not in found:
                found[machine.name] = place
    return found


def durations(step: Mapping[str, Array], shop: Shop) -> dict[str, Array]:
    """Return how long the step takes on each of its machines, but for those that their pools rule out."""
    places = places_by_machine(step, shop)
    if shop.resources:
        limits = Demands(shop).duration_limits(Operation(dict.fromkeys(step, 1)))
        places = {name: place for name, place in places.items() if limits.get(name) != 0}
    return {name: step[place] / shop.machines_named(name)[0].speed for name, place in places.items()}


def _lags(job_type: JobType) -> list[float]:
    missing = len(job_type.route) - len(job_type.lags)
    return [*job_type.lags, *[0] * missing]


def _routes(drawn: TypeDraws) -> Iterator[list[Operation]]:
    """Yield each job's operations, in the order in which it takes them."""
    operations_by_step = []
    for step, lag in zip(drawn.times, drawn.lags, strict=True):
        blank = _key_sharing_dict(step)
        times_by_job = [blank.copy() for _ in range(len(drawn.members))]
        for place, place_times in step.items():
            for times, time in zip(times_by_job, place_times.tolist(), strict=True):
                times[place] = time
        operations_by_step.append([Operation(times, lag) for times in times_by_job])
    for job, order in enumerate(drawn.order):
        yield [operations_by_step[step][job] for step in order.tolist()]


def _key_sharing_dict(places: Iterable[str]) -> dict[str, float]:
    """Return a dict whose copies share one table of keys, as those of a class's instances do (PEP 412).

    They take less than half the memory of others, and a long run keeps one for each of a million operations.
    """
    holder_class = type("Times", (), {})
    for _ in range(_SPARE_KEYS):
        holder = holder_class()
        for place in places:
            vars(holder)[place] = 0.0
    times: dict[str, float] = vars(holder)
    return times

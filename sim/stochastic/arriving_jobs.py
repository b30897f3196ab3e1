"""The jobs that one stream brings in one replication: drawn into arrays, and made into jobs only on demand."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ...model import Arrivals, Job, JobType, Operation, Shop
from ...model.demands import Demands
from ..timing.tables import Array
from .draws import TICK, Seed, choices, draw, draw_times

_SPARE_KEYS = 32  # CPython leaves room for further keys in a class's first instances, and one less in each


class TypeDraws(NamedTuple):
    """The jobs of one type, which are these `members` of their stream.

    `times` holds, for each step of the type's route and each of its places, every job's time. `order` holds each
    job's steps in the order in which it takes them. `families` are positions among the type's families.
    """

    kind: JobType
    members: Array
    times: list[dict[str, Array]]
    order: Array
    families: Array

    @property
    def lags(self) -> list[float]:
        return [*self.kind.lags, *[0] * (len(self.times) - len(self.kind.lags))]


class StreamDraws(NamedTuple):
    """`dues` is None if the stream sets none."""

    stream: Arrivals
    releases: Array
    dues: list[float] | None
    types: list[TypeDraws]

    def jobs(self) -> list[Job]:
        releases, jobs = self.releases.tolist(), {}
        for drawn in self.types:
            names: list[str | None] = [*drawn.kind.families] or [None]
            for job, family, route in zip(drawn.members.tolist(), drawn.families.tolist(), _routes(drawn), strict=True):
                name, due = f"{self.stream.name}{job + 1}", self.dues[job] if self.dues else None
                jobs[job] = Job(name, route, releases[job], due, drawn.kind.weight, names[family])
        return [jobs[job] for job in range(len(jobs))]


def draw_stream(
    stream: Arrivals, releases: Array, seed: Seed, shop: Shop, written: Shop, written_mix: Sequence[JobType]
) -> StreamDraws:
    """Due dates go by the shop and the mix as they were `written`, so that they are the same in all variants."""
    kinds = choices([kind.share for kind in stream.mix], seed.stream("mix", stream.name), len(releases))

    def types_in(shop: Shop, mix: Sequence[JobType]) -> list[TypeDraws]:
        return [
            draw_type(kind, np.flatnonzero(kinds == k), seed, f"{stream.name}/{k}", shop) for k, kind in enumerate(mix)
        ]

    types, dues = types_in(shop, stream.mix), None
    if stream.due_factor is not None or stream.due_allowance is not None:
        work = np.zeros(len(releases))
        for drawn in types if written is shop else types_in(written, written_mix):
            least = np.array([np.min(list(durations(step, written).values()), axis=0) for step in drawn.times])
            work[drawn.members] = np.take_along_axis(least.T, drawn.order, axis=1).cumsum(axis=1)[:, -1]
        exact = releases + (stream.due_allowance or 0) + (stream.due_factor or 0) * work
        dues = [round(due, 6) for due in exact.tolist()]
    return StreamDraws(stream, releases, dues, types)


def draw_type(kind: JobType, members: Array, seed: Seed, source: str, shop: Shop) -> TypeDraws:
    count = len(members)
    sizes = draw(kind.size, seed.stream("size", source), count) if kind.size else 1
    times = []
    for position, step in enumerate(kind.route):
        if kind.independent:
            sources = {name: (f"on {name}", step[place]) for name, place in places_by_machine(step, shop).items()}
        else:  # equal distributions find the same stream, and so the same times
            sources = {place: (str([*step.values()].index(time)), time) for place, time in step.items()}
        drawn = {
            key: draw_times(time, seed.stream("time", source, position, key), count, sizes)
            for key, time in dict(sources.values()).items()
        }
        times.append({place: drawn[key] for place, (key, _) in sources.items()})
    order = np.tile(np.arange(len(times)), (count, 1))
    if kind.shuffle:
        shuffler = seed.stream("route", source)
        for route in order:
            shuffler.shuffle(route)
    families = choices(list(kind.families.values()) or [1], seed.stream("family", source), count)
    return TypeDraws(kind, members, times, order, families)


def mean_job(job_type: JobType) -> Job:
    """Return a job of this type with its mean times."""
    size = job_type.size.mean if job_type.size else 1
    operations = [
        Operation({place: max(TICK, time.mean * size) for place, time in step.items()}, lag)
        for step, lag in zip_longest(job_type.route, job_type.lags, fillvalue=0)
    ]
    return Job("mean", operations)


def places_by_machine(places: Iterable[str], shop: Shop) -> dict[str, str]:
    """For each machine that can do a step, the place that gives its time: its own name, or else its stage's."""
    found: dict[str, str] = {}
    for place in places:
        for machine in shop.machines_named(place):
            if machine.name == place or machine.name not in found:
                found[machine.name] = place
    return found


def durations(step: dict[str, Array], shop: Shop) -> dict[str, Array]:
    """Return how long the step takes on each of its machines, but for those that their pools rule out."""
    places = places_by_machine(step, shop)
    if shop.resources:
        limits = Demands(shop).duration_limits(Operation(dict.fromkeys(step, 1)))
        places = {name: place for name, place in places.items() if limits.get(name) != 0}
    return {name: step[place] / shop.machines_named(name)[0].speed for name, place in places.items()}


def _routes(drawn: TypeDraws) -> Iterator[list[Operation]]:
    steps = []
    for step, lag in zip(drawn.times, drawn.lags, strict=True):
        blank = _sharing_keys(step)
        tables = [blank.copy() for _ in range(len(drawn.members))]
        for place, times in step.items():
            for table, time in zip(tables, times.tolist(), strict=True):
                table[place] = time
        steps.append([Operation(table, lag) for table in tables])
    for job, order in enumerate(drawn.order):
        yield [steps[step][job] for step in order.tolist()]


def _sharing_keys(places: Iterable[str]) -> dict[str, float]:
    """A dict whose copies share one table of keys, as those of a class's instances do (PEP 412).

    They take less than half the memory of others, and a long run keeps one for each of a million operations.
    """
    kind = type("Times", (), {})
    for _ in range(_SPARE_KEYS):
        holder = kind()
        for place in places:
            vars(holder)[place] = 0.0
    times: dict[str, float] = vars(holder)
    return times

"""The load that arriving jobs put on each machine in the long run, and the rate that a `utilization` means."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model import Arrivals, JobType, Machine, Operation, Problem, SetupMatrix, Shop
from ...model.demands import Demands
from ...model.shop import FamilySetup
from ...model.ticks import duration_ticks
from ..timing.tables import Array
from .arrival_times import Pace, on_shift
from .arriving_jobs import draw_type, durations, places_by_machine
from .draws import Seed

_SAMPLE = 20_000  # jobs from which to judge which machine is the fastest how often: to within about 1%
_ROUNDS = 200  # of sharing out work among machines that several kinds of operation can use


class Demand(NamedTuple):
    """So many operations per job or per time unit, which go to whichever of these machines has least to do."""

    rate: float
    times: dict[str, float]  # the mean duration, by machine


def paces(problem: Problem, written: Problem | None = None) -> list[Pace]:
    """Return the pace of each stream. In a variant, a `utilization` is that of the problem as `written`."""
    written = written or problem
    return [
        Pace(stream, problem.state.now, arrival_rate(written, as_written) if stream.utilization else None)
        for stream, as_written in zip(problem.arrivals, written.arrivals, strict=True)
    ]


def arrival_rate(problem: Problem, stream: Arrivals) -> float:
    """The jobs per time unit at which processing alone gives the busiest machine the stream's utilization."""
    capacities = {machine.name: on_shift(machine.calendar) for machine in problem.shop.machines}
    demands = [demand for _, _, own in _steps(problem, stream) for demand in own]
    return (stream.utilization or 1) / max(_shared_out(demands, capacities).values())


def is_load_exact(problem: Problem, stream: Arrivals) -> bool:
    """Whether the loads are the same under every rule: no operation has a choice among unlike machines."""
    demands = [demand for _, _, own in _steps(problem, stream) for demand in own]
    groups = {frozenset(demand.times) for demand in demands}
    overlap = sum(map(len, groups)) > len(frozenset().union(*groups))
    steps = ((kind, [*step.values()]) for kind in stream.mix for step in kind.route)
    is_one_draw = all(not kind.independent and times.count(times[0]) == len(times) for kind, times in steps)
    if not is_one_draw and problem.routing not in ("random", "shortest-time"):
        return False
    return not overlap and all(math.isclose(min(d.times.values()), max(d.times.values())) for d in demands)


def machine_loads(problem: Problem, streams: Sequence[Pace], setups: bool = True) -> dict[str, float]:
    """The share of its time that each machine needs for all streams, with reworks, variations and the least setups.

    With `setups`, time that breakdowns take is not the machine's.
    """
    machines = {machine.name: machine for machine in problem.shop.machines}
    factors = {name: _mean_factor(problem, name, "processing") for name in machines}
    extra = {n: _least_setup(problem, m) * _mean_factor(problem, n, "setup") * setups for n, m in machines.items()}
    demands = []
    for pace in streams:
        visits = {id(kind): expected_visits(problem, kind.route) for kind in pace.stream.mix}
        for kind, position, own in _steps(problem, pace.stream):
            for rate, times in own:
                whole = {name: time * factors[name] + extra[name] for name, time in times.items()}
                demands.append(Demand(rate * pace.rate * visits[id(kind)][position], whole))
    shares = {n: on_shift(m.calendar) * (_availability(problem, n) if setups else 1) for n, m in machines.items()}
    return _shared_out(demands, shares)


def expected_visits(problem: Problem, route: Sequence[Mapping[str, object]]) -> Array:
    """How often a job does each step of a route, given what inspections send back or scrap."""
    if not problem.inspections:
        return np.ones(len(route))
    shop, onward = problem.shop, np.eye(len(route), k=1)
    machines = [places_by_machine(step, shop).keys() for step in route]
    for step, own in enumerate(machines):
        passes = 1.0
        for inspection in problem.inspections:
            fails = passes * inspection.fail * len(own & set(machines_on(problem, inspection.on))) / len(own)
            passes -= fails
            if inspection.back_to is not None:
                back = set(machines_on(problem, [inspection.back_to]))
                onward[step, max((s for s in range(step + 1) if back & machines[s]), default=step)] += fails
        onward[step, step + 1 :] *= passes
    return np.linalg.solve(np.eye(len(route)) - onward.T, np.eye(len(route))[0])


def machines_on(problem: Problem, places: Sequence[str]) -> list[str]:
    """The machines of these stages or machines; of none, all."""
    machines = [m for place in places for m in problem.shop.machines_named(place)] or problem.shop.machines
    return list(dict.fromkeys(machine.name for machine in machines))


def _steps(problem: Problem, stream: Arrivals) -> Iterator[tuple[JobType, int, list[Demand]]]:
    """For each step of each job type, what one job of the stream asks of the machines under the problem's routing."""
    shop = problem.shop
    for kind in stream.mix:
        share = kind.share / sum(other.share for other in stream.mix)
        size = kind.size.mean if kind.size else 1
        sample = None
        for position, step in enumerate(kind.route):
            means = _mean_durations({place: time.mean * size for place, time in step.items()}, shop)
            is_one_draw = not kind.independent and all(time == next(iter(step.values())) for time in step.values())
            if problem.routing == "random":
                demands = [Demand(share / len(means), {name: time}) for name, time in means.items()]
            elif problem.routing != "shortest-time":
                demands = [Demand(share, means)]
            elif is_one_draw:
                demands = [Demand(share, {n: time for n, time in means.items() if time == min(means.values())})]
            else:
                sample = sample or draw_type(kind, np.arange(_SAMPLE), Seed(), "load", shop)
                sampled = durations(sample.times[position], shop)
                demands = list(_to_the_fastest(share, {name: sampled[name] for name in means}))
            yield kind, position, demands


def _mean_durations(mean_times: dict[str, float], shop: Shop) -> dict[str, float]:
    """Return the step's mean duration on each machine that is eligible for an operation of that length."""
    means = durations(mean_times, shop)
    ticks = {name: duration_ticks(mean, 1) for name, mean in means.items()}
    eligible = Demands(shop).eligible(Operation(dict.fromkeys(mean_times, 1)), ticks)
    return {name: means[name] for name in eligible}


def _to_the_fastest(share: float, sample: dict[str, Array]) -> Iterator[Demand]:
    names, times = np.array(list(sample)), np.array(list(sample.values()))
    least = times.min(axis=0)
    ties, group = np.unique((times == least).T, axis=0, return_inverse=True)
    for number, tied in enumerate(ties):
        own = least[group.ravel() == number]
        yield Demand(share * len(own) / len(least), dict.fromkeys(names[tied].tolist(), float(own.mean())))


def _shared_out(demands: Sequence[Demand], capacities: dict[str, float]) -> dict[str, float]:
    """The loads if each demand fills up the least loaded of its machines, as idle machines take what they can."""
    loads = dict.fromkeys(capacities, 0.0)
    parts: list[dict[str, float]] = [{} for _ in demands]
    for _ in range(_ROUNDS):
        moved = 0.0
        for demand, part in zip(demands, parts, strict=True):
            others = {name: loads[name] - part.get(name, 0) for name in demand.times}
            level = _level(demand, others, capacities)
            for name, other in others.items():
                part[name] = max(0.0, level - other)
                moved, loads[name] = max(moved, abs(other + part[name] - loads[name])), other + part[name]
        if moved <= 1e-9 * max(loads.values()):
            break
    return loads


def _level(demand: Demand, others: dict[str, float], capacities: dict[str, float]) -> float:
    level, speed, done = math.inf, 0.0, demand.rate
    for name in sorted(others, key=others.__getitem__):
        if others[name] < level:
            speed += capacities[name] / demand.times[name]
            done += others[name] * capacities[name] / demand.times[name]
            level = done / speed
    return level


def _mean_factor(problem: Problem, machine: str, of: str) -> float:
    return math.prod(v.factor.mean for v in problem.variations if v.of == of and machine in machines_on(problem, v.on))


def _availability(problem: Problem, machine: str) -> float:
    sources = (source for source in problem.breakdowns if machine in machines_on(problem, source.on))
    return math.prod(source.uptime.mean / (source.uptime.mean + source.repair.mean) for source in sources)


def _least_setup(problem: Problem, machine: Machine) -> float:
    setup = problem.shop.stage_of(machine.name)._setup_of(machine)
    return 0 if isinstance(setup, SetupMatrix) else setup.minor if isinstance(setup, FamilySetup) else setup

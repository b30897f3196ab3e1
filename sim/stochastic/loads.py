"""The load that arriving jobs put on each machine in the long run, and the rate that a `utilization` means."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model import Arrivals, Distribution, JobType, Machine, Operation, Problem, SetupMatrix, Shop
from ...model.demands import Demands
from ...model.shop import FamilySetup
from ...model.ticks import duration_ticks
from ..timing.tables import Array
from .arrival_times import ArrivalProcess, working_share
from .arriving_jobs import draw_type, durations, places_by_machine
from .draws import Seed

_SAMPLE = 20_000  # jobs from which to judge which machine is the fastest how often: to within about 1%
_MOST_ROUNDS = 200  # of sharing out work among machines that several flows can use
_CONVERGED = 1e-9  # a round that changes no load by more than this share of the highest is the last


class _Flow(NamedTuple):
    """So many operations per job or per time unit, which go to whichever of these machines has least to do."""

    rate: float
    mean_durations: dict[str, float]  # by machine


class _StepFlow(NamedTuple):
    """A flow of operations, per job of a stream, at this position in the route of a job type."""

    job_type: JobType
    position: int
    flow: _Flow


def arrival_processes(problem: Problem, written: Problem | None = None) -> list[ArrivalProcess]:
    """Return the process of each stream. In a variant, a `utilization` is that of the problem as `written`."""
    written = written or problem
    processes = []
    for stream, as_written in zip(problem.arrivals, written.arrivals, strict=True):
        jobs_per_unit = arrival_rate(written, as_written) if stream.utilization else None
        processes.append(ArrivalProcess(stream, problem.state.now, jobs_per_unit))
    return processes


def arrival_rate(problem: Problem, stream: Arrivals) -> float:
    """Return the jobs per time unit at which processing alone gives the busiest machine the stream's utilization."""
    capacities = {machine.name: working_share(machine.calendar) for machine in problem.shop.machines}
    flows = [step.flow for step in _step_flows(problem, stream)]
    loads = _balanced_loads(flows, capacities)
    return (stream.utilization or 1) / max(loads.values())


def is_load_exact(problem: Problem, stream: Arrivals) -> bool:
    """Return whether the loads are the same under every rule: no operation has a choice among unlike machines."""
    if problem.routing not in ("random", "shortest-time"):
        for job_type in stream.mix:
            if not all(_is_one_draw(job_type, step) for step in job_type.route):
                return False
    choices = [step.flow.mean_durations for step in _step_flows(problem, stream)]
    groups = {frozenset(means) for means in choices}
    groups_overlap = sum(map(len, groups)) > len(frozenset().union(*groups))
    are_alike = all(math.isclose(min(means.values()), max(means.values())) for means in choices)
    return are_alike and not groups_overlap


def machine_loads(
    problem: Problem, processes: Sequence[ArrivalProcess], processing_only: bool = False
) -> dict[str, float]:
    """Return the share of its working time that each machine needs for all streams, with reworks and variations.

    Unless it is for `processing_only`, the load includes the least setups, and time lost to breakdowns is not counted
    as working time.
    """
    factors = {}
    setups = {}
    capacities = {}
    for machine in problem.shop.machines:
        name = machine.name
        factors[name] = _mean_factor(problem, name, "processing")
        capacities[name] = working_share(machine.calendar)
        setups[name] = 0.0
        if not processing_only:
            setups[name] = _least_setup(problem, machine) * _mean_factor(problem, name, "setup")
            capacities[name] *= _availability(problem, name)
    flows = []
    for process in processes:
        visits = {id(job_type): expected_visits(problem, job_type.route) for job_type in process.stream.mix}
        for job_type, position, flow in _step_flows(problem, process.stream):
            rate = flow.rate * process.rate * visits[id(job_type)][position]
            busy_times = {name: mean * factors[name] + setups[name] for name, mean in flow.mean_durations.items()}
            flows.append(_Flow(rate, busy_times))
    return _balanced_loads(flows, capacities)


def expected_visits(problem: Problem, route: Sequence[Mapping[str, object]]) -> Array:
    """Return how often a job does each step of a route on average, given what inspections send back or scrap.

    The route is a Markov chain. From each step a job moves on, goes back, or leaves as scrap. The visits `v` solve
    `v = first + transitions.T @ v`, where `first` is 1 for the first step.
    """
    if not problem.inspections:
        return np.ones(len(route))
    transitions = np.eye(len(route), k=1)
    machines_by_step = [places_by_machine(step, problem.shop).keys() for step in route]
    for step, machines in enumerate(machines_by_step):
        passes = 1.0
        for inspection in problem.inspections:
            inspected = machines & set(machines_on(problem, inspection.on))
            fails = passes * inspection.fail * len(inspected) / len(machines)
            passes -= fails
            if inspection.back_to is not None:
                targets = set(machines_on(problem, [inspection.back_to]))
                visits_there = [earlier for earlier in range(step + 1) if targets & machines_by_step[earlier]]
                transitions[step, max(visits_there, default=step)] += fails
        transitions[step, step + 1 :] *= passes
    identity = np.eye(len(route))
    return np.linalg.solve(identity - transitions.T, identity[0])


def machines_on(problem: Problem, places: Sequence[str]) -> list[str]:
    """Return the names of the machines at these stages or machines. Without any place, all machines count."""
    machines = [machine for place in places for machine in problem.shop.machines_named(place)]
    return list(dict.fromkeys(machine.name for machine in machines or problem.shop.machines))


def _step_flows(problem: Problem, stream: Arrivals) -> Iterator[_StepFlow]:
    """Yield what one job of the stream asks of the machines on average, under the problem's routing."""
    all_shares = sum(job_type.share for job_type in stream.mix)
    for job_type in stream.mix:
        share = job_type.share / all_shares
        size = job_type.size.mean if job_type.size else 1
        sample = None
        for position, step in enumerate(job_type.route):
            means = _mean_durations({place: time.mean * size for place, time in step.items()}, problem.shop)
            if problem.routing == "random":
                flows = [_Flow(share / len(means), {name: mean}) for name, mean in means.items()]
            elif problem.routing != "shortest-time":
                flows = [_Flow(share, means)]
            elif _is_one_draw(job_type, step):
                least = min(means.values())
                flows = [_Flow(share, {name: mean for name, mean in means.items() if mean == least})]
            else:
                sample = sample or draw_type(job_type, np.arange(_SAMPLE), Seed(), "load", problem.shop)
                sampled = durations(sample.times[position], problem.shop)
                flows = list(_flows_to_the_fastest(share, {name: sampled[name] for name in means}))
            for flow in flows:
                yield _StepFlow(job_type, position, flow)


def _is_one_draw(job_type: JobType, step: Mapping[str, Distribution]) -> bool:
    """Return whether a job has the same time at all places of the step."""
    first, *others = step.values()
    return not job_type.independent and all(other == first for other in others)


def _mean_durations(mean_times: dict[str, float], shop: Shop) -> dict[str, float]:
    """Return the step's mean duration on each machine that is eligible for an operation of that length."""
    means = durations(mean_times, shop)
    ticks = {name: duration_ticks(mean, 1) for name, mean in means.items()}
    eligible = Demands(shop).eligible(Operation(dict.fromkeys(mean_times, 1)), ticks)
    return {name: means[name] for name in eligible}


def _flows_to_the_fastest(share: float, sample: dict[str, Array]) -> Iterator[_Flow]:
    """Yield a flow for each set of machines that are the fastest for some jobs in a sample of durations."""
    names = np.array(list(sample))
    times = np.array(list(sample.values()))
    least = times.min(axis=0)
    is_fastest = (times == least).T
    machine_sets, set_of_job = np.unique(is_fastest, axis=0, return_inverse=True)
    for number, machine_set in enumerate(machine_sets):
        times_there = least[set_of_job.ravel() == number]
        means = dict.fromkeys(names[machine_set].tolist(), float(times_there.mean()))
        yield _Flow(share * len(times_there) / len(least), means)


def _balanced_loads(flows: Sequence[_Flow], capacities: dict[str, float]) -> dict[str, float]:
    """Return each machine's load if work always goes to the least loaded one, as idle machines take what they can.

    This is water-filling. In turn, each flow is taken off its machines and poured back, so that it raises the least
    loaded of them to a common level. Rounds of that are repeated until the loads stop changing.
    """
    loads = dict.fromkeys(capacities, 0.0)
    contributions: list[dict[str, float]] = [{} for _ in flows]
    for _ in range(_MOST_ROUNDS):
        greatest_change = 0.0
        for flow, contribution in zip(flows, contributions, strict=True):
            other_loads = {name: loads[name] - contribution.get(name, 0) for name in flow.mean_durations}
            level = _water_level(flow, other_loads, capacities)
            for name, other_load in other_loads.items():
                contribution[name] = max(0.0, level - other_load)
                load = other_load + contribution[name]
                greatest_change = max(greatest_change, abs(load - loads[name]))
                loads[name] = load
        if greatest_change <= _CONVERGED * max(loads.values()):
            break
    return loads


def _water_level(flow: _Flow, other_loads: dict[str, float], capacities: dict[str, float]) -> float:
    """Return the load to which the flow raises those of its machines that the other flows leave below it."""
    level = math.inf
    full_rate = 0.0  # operations per time unit that the machines so far could do at a load of 1
    needed_rate = flow.rate  # with their other loads counted as operations of this flow
    for name in sorted(other_loads, key=other_loads.__getitem__):
        if other_loads[name] < level:
            full_rate += capacities[name] / flow.mean_durations[name]
            needed_rate += other_loads[name] * capacities[name] / flow.mean_durations[name]
            level = needed_rate / full_rate
    return level


def _mean_factor(problem: Problem, machine: str, phase: str) -> float:
    """Return the mean factor by which variations stretch the machine's `processing` or `setup`."""
    return math.prod(
        variation.factor.mean
        for variation in problem.variations
        if variation.of == phase and machine in machines_on(problem, variation.on)
    )


def _availability(problem: Problem, machine: str) -> float:
    sources = [source for source in problem.breakdowns if machine in machines_on(problem, source.on)]
    return math.prod(source.uptime.mean / (source.uptime.mean + source.repair.mean) for source in sources)


def _least_setup(problem: Problem, machine: Machine) -> float:
    setup = problem.shop.stage_of(machine.name)._setup_of(machine)
    if isinstance(setup, SetupMatrix):
        return 0
    return setup.minor if isinstance(setup, FamilySetup) else setup

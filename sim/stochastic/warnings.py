"""Says why the figures of a simulation may mislead: an overload, a stream that runs dry, a machine that never works."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import NamedTuple, TypedDict

import numpy as np

from ...model import Problem
from ...model.figures.history import History, Stays
from .arrival_times import ArrivalProcess
from .arriving_jobs import places_by_machine
from .draws import TICK
from .loads import arrival_processes, is_load_exact, machine_loads, machines_on
from .runnable import never_working, sample_jobs

_DRY = 0.8  # a stream that ends before this share of the run is named; equal streams differ less than that by chance
_OFF_TARGET = 0.02  # a load is told if it is further than this from the `utilization` that was asked for
_ROUNDING = 1e-9  # a calculated load this near to 1 counts as exactly 1

# A fully loaded queue holds about the square root of its arrivals. Well beyond that, and still growing, is an overload.
_BACKLOG_IN_ROOTS = 2.0
_GROWTH = 1.5  # of the backlog, over the second half of the arrivals


class Symptoms(TypedDict):
    """What one run shows of these troubles, as JSON can hold it."""

    arrived: int
    scrapped: int
    backlog: list[int]  # unfinished jobs, halfway through the arrivals and at their end
    queues: list[int]  # by stage, at the end of the arrivals
    busy: list[float]  # by machine, the share of its working time up to then in which it processed
    working: list[bool]  # by machine, whether it had any working time


RunsByPolicy = Mapping[str, Sequence[Symptoms]]


class _Load(NamedTuple):
    machine: str
    share: float


def symptoms(history: History) -> Symptoms:
    """Return what `warnings_about` needs to know of a run."""
    shop = history.shop
    releases = history.record.jobs.release
    _, end = history.observed()
    in_shop = Stays(releases, history.ends)
    busy = []
    for state in history.machine_states(0, end):
        working_time = end - state.off
        busy.append(round(state.processing / working_time, 4) if working_time > TICK else 0.0)
    return Symptoms(
        arrived=len(releases),
        scrapped=int(history.is_scrapped.sum()),
        backlog=[_count_at(in_shop, end / 2), _count_at(in_shop, end)],
        queues=[_count_at(history.in_queue(stage), end) for stage in range(len(shop.stages))],
        busy=busy,
        working=[machine.working_time(0, history.makespan) > 0 for machine in shop.machines],
    )


def _count_at(stays: Stays, time: float) -> int:
    return int(np.count_nonzero((stays.begins <= time) & (time < stays.ends)))


def warnings_about(problem: Problem, runs: RunsByPolicy, written: Problem | None = None) -> Iterator[str]:
    """Yield notes on a problem, which may be a variant of one as `written`, given the `symptoms` of its runs."""
    processes = arrival_processes(problem, written)
    if processes:
        overloads = list(_overloads(problem, processes)) if _can_trust_loads(problem, runs) else []
        if overloads:
            yield from overloads
        else:
            yield from _growing_backlogs(problem, runs)
            if written is None or (written.shop == problem.shop and written.routing == problem.routing):
                yield from _missed_targets(problem, processes, runs)
        yield from _dry_streams(problem, processes)
    elif problem.until is not None and problem.last_arrival is None:
        yield "No jobs arrive at random, so until only ends the time over which the figures are averaged."
    yield from _idle_variations(problem)
    yield from _idle_inspections(problem)
    all_runs = [run for policy_runs in runs.values() for run in policy_runs]
    if any(0 < run["arrived"] == run["scrapped"] for run in all_runs):
        yield "In a run, every job was scrapped. Flow times and tardiness leave out scrapped jobs, so there they are 0."
    if problem.is_random:
        yield from _idle_machines(problem, all_runs)


def _idle_machines(problem: Problem, runs: Sequence[Symptoms]) -> Iterator[str]:
    stopped = never_working(problem)
    for name in stopped:
        yield f"The machine {name} can never work: its breakdowns fall on every one of its shifts."
    for number, machine in enumerate(problem.shop.machines):
        if machine.name not in stopped and not any(run["working"][number] for run in runs):
            yield f"The machine {machine.name} never works: it is off shift, closed or broken for the whole run."


def _idle_variations(problem: Problem) -> Iterator[str]:
    variations = [variation for variation in problem.variations if variation.of == "setup"]
    if not variations or any(operation.setup for job in problem.jobs for operation in job.operations):
        return
    shop = problem.shop
    with_setups = {machine.name for stage in shop.stages for machine in stage.machines if stage._setup_of(machine)}
    for variation in variations:
        if with_setups.isdisjoint(machines_on(problem, variation.on)):
            places = ", ".join(variation.on) or "any machine"
            yield f"A variation of setups has no effect, as there are none on {places}."


def _idle_inspections(problem: Problem) -> Iterator[str]:
    if not problem.inspections:
        return
    places = {place for job in sample_jobs(problem) for operation in job.operations for place in operation.times}
    visited = places_by_machine(places, problem.shop).keys()
    for inspection in problem.inspections:
        if visited.isdisjoint(machines_on(problem, inspection.on)):
            inspected = ", ".join(inspection.on) or "all machines"
            yield f"The inspection on {inspected} has no effect, as no route goes there."


def _can_trust_loads(problem: Problem, runs: RunsByPolicy) -> bool:
    """Return whether a calculated overload is real.

    Among unlike machines a rule can save work, so there the backlog has to grow under every policy too.
    """
    if all(is_load_exact(problem, stream) for stream in problem.arrivals):
        return True
    for policy_runs in runs.values():
        backlogs = [run["backlog"] for run in policy_runs]
        if fmean(at_end - _GROWTH * halfway for halfway, at_end in backlogs) <= 0:
            return False
    return True


def _overloads(problem: Problem, processes: Sequence[ArrivalProcess]) -> Iterator[str]:
    """Name each stage whose calculated load is too high. Only perfectly regular arrivals can sustain a load of 1."""
    loads = machine_loads(problem, processes)
    gaps = [process.stream.interarrival for process in processes]
    is_regular = all(gap and gap._is_constant for gap in gaps)
    highest_stable_load = 1 + _ROUNDING if is_regular else 1 - _ROUNDING
    for stage in problem.shop.stages:
        overloaded = [machine.name for machine in stage.machines if loads[machine.name] > highest_stable_load]
        if not overloaded:
            continue
        subject = f"The stage {stage.name}"
        if len(overloaded) < len(stage.machines):
            subject = f"In the stage {stage.name}, {', '.join(overloaded)}"
        highest_load = max(loads[name] for name in overloaded)
        yield (
            f"{subject} is overloaded: with setups, reworks and breakdowns, the arriving work needs at least "
            f"{highest_load:.0%} of its time. The queue grows as long as jobs arrive, so flow times and "
            "queues reflect the length of the run."
        )


def _growing_backlogs(problem: Problem, runs: RunsByPolicy) -> Iterator[str]:
    """Name each policy under which work piles up. Changeovers, blocking and pools do that in ways only a run shows."""
    for policy, policy_runs in runs.items():
        halfway, at_end = np.mean([run["backlog"] for run in policy_runs], axis=0)
        arrived = fmean(run["arrived"] for run in policy_runs)
        usual = len(problem.shop.machines) + _BACKLOG_IN_ROOTS * math.sqrt(arrived)
        if at_end <= max(usual, _GROWTH * halfway):
            continue
        queues = np.mean([run["queues"] for run in policy_runs], axis=0)
        if queues.max() > at_end / 4:
            where = f"The longest queue is that of the stage {problem.shop.stages[queues.argmax()].name}"
        else:
            where = f"Few of them are in a queue, and the busiest machine is {_busiest(problem, policy_runs).machine}"
        yield (
            f"Under {policy} the shop looks overloaded: {halfway:,.0f} jobs are unfinished halfway through the "
            f"arrivals, and {at_end:,.0f} at their end. {where}. Flow times then reflect the length of the run."
        )


def _missed_targets(problem: Problem, processes: Sequence[ArrivalProcess], runs: RunsByPolicy) -> Iterator[str]:
    """Say so if the busiest machine's load is not the `utilization` that a stream asks for."""
    target = max(stream.utilization or 0 for stream in problem.arrivals)
    if not target:
        return
    if all(is_load_exact(problem, stream) for stream in problem.arrivals):
        loads = machine_loads(problem, processes, processing_only=True)
        machine = max(loads, key=loads.__getitem__)
        busiest = _Load(machine, loads[machine])
        cause = "it counts the estimated times of one stream, without reworks"
    else:
        busiest_by_policy = [_busiest(problem, policy_runs) for policy_runs in runs.values()]
        busiest = max(busiest_by_policy, key=lambda load: abs(load.share - target))
        cause = "where operations have a choice of unlike machines, the load depends on the policy"
    if abs(busiest.share - target) > _OFF_TARGET:
        yield (
            f"Processing takes {busiest.share:.0%} of the time of the busiest machine, {busiest.machine}, and not the "
            f"utilization of {target:g}: {cause}."
        )


def _busiest(problem: Problem, runs: Sequence[Symptoms]) -> _Load:
    busy = np.mean([run["busy"] for run in runs], axis=0)
    return _Load(problem.shop.machines[busy.argmax()].name, float(busy.max()))


def _dry_streams(problem: Problem, processes: Sequence[ArrivalProcess]) -> Iterator[str]:
    """Name each stream that ends well before it has brought its jobs, or well before the run ends."""
    start = problem.state.now
    end = problem.until or max(process.expected_end for process in processes)
    for process in processes:
        stream = process.stream
        if stream.jobs and process.expected_jobs(None) < _DRY * stream.jobs:
            yield (
                f"The rates of the stream {stream.name!r} end at {process.expected_end:,.6g}, after about "
                f"{process.expected_jobs(None):,.0f} of its {stream.jobs:,} jobs. To repeat them, give a period."
            )
        elif process.expected_end - start < _DRY * (end - start):
            remedy = "leave out its jobs and give the scenario an until" if stream.jobs else "give its rates a period"
            yield (
                f"The stream {stream.name!r} runs dry at about {process.expected_end:,.6g}, but figures are taken "
                f"up to about {end:,.6g}, so they describe an emptier shop. To keep it going, {remedy}."
            )

"""Says why the figures of a simulation may mislead: an overload, a stream that runs dry, a machine that never works."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import TypedDict

import numpy as np

from ...model import Problem
from ...model.figures.history import History, Stays
from .arrival_times import Pace
from .arriving_jobs import places_by_machine
from .loads import is_load_exact, machine_loads, machines_on, paces
from .runnable import never_working, sample_jobs

_DRY = 0.8  # a stream that ends before this share of the run is named; equal streams differ less than that by chance
_OFF_TARGET = 0.02  # a load is told if it is further than this from the `utilization` that was asked for
# A fully loaded queue holds about the square root of its arrivals. Well beyond that, and still growing, is an overload.
_BACKLOG_IN_ROOTS, _GROWTH = 2.0, 1.5


class Symptoms(TypedDict):
    """What one run shows of these troubles, as JSON can hold it. Lists go by stage or machine."""

    arrived: int
    scrapped: int
    backlog: list[int]  # unfinished jobs, halfway through the arrivals and at their end
    queues: list[int]  # at the end of the arrivals
    busy: list[float]  # the share of its time up to then in which a machine processed
    working: list[bool]  # whether a machine had any working time


def symptoms(history: History) -> Symptoms:
    shop, releases, end = history.shop, history.record.jobs.release, history.observed()[1]
    states = history.machine_states(0, end)

    def count(stays: Stays, time: float) -> int:
        return int(np.count_nonzero((stays.begins <= time) & (time < stays.ends)))

    return Symptoms(
        arrived=len(releases),
        scrapped=int(history.is_scrapped.sum()),
        backlog=[count(Stays(releases, history.ends), time) for time in (end / 2, end)],
        queues=[count(history.in_queue(stage), end) for stage in range(len(shop.stages))],
        busy=[round(own.processing / (end - own.off), 4) if end - own.off > 1e-6 else 0.0 for own in states],
        working=[machine.working_time(0, history.makespan) > 0 for machine in shop.machines],
    )


def warnings_about(
    problem: Problem, runs: Mapping[str, Sequence[Symptoms]], written: Problem | None = None
) -> Iterator[str]:
    """Notes on a problem, which may be a variant of one as `written`, given the `symptoms` of each policy's runs."""
    streams = paces(problem, written)
    if streams:
        certain = list(_overloads(problem, streams)) if _can_be_reckoned(problem, runs) else []
        yield from certain or _growing_backlogs(problem, runs)
        if not certain and (written is None or (written.shop, written.routing) == (problem.shop, problem.routing)):
            yield from _missed_targets(problem, streams, runs)
        yield from _dry_streams(problem, streams)
    elif problem.until is not None and problem.last_arrival is None:
        yield "No jobs arrive at random, so until only ends the time over which the figures are averaged."
    yield from _idle_variations(problem)
    yield from _idle_inspections(problem)
    if any(0 < run["arrived"] == run["scrapped"] for own in runs.values() for run in own):
        yield "In a run, every job was scrapped. Flow times and tardiness leave out scrapped jobs, so there they are 0."
    stopped = never_working(problem)
    for name in stopped:
        yield f"The machine {name} can never work: its breakdowns fall on every one of its shifts."
    for number, machine in enumerate(problem.shop.machines if problem.is_random else ()):
        if machine.name not in stopped and not any(run["working"][number] for own in runs.values() for run in own):
            yield f"The machine {machine.name} never works: it is off shift, closed or broken for the whole run."


def _idle_variations(problem: Problem) -> Iterator[str]:
    shop = problem.shop
    for source in (source for source in problem.variations if source.of == "setup"):
        setups = (
            shop.stage_of(name)._setup_of(shop.machines_named(name)[0]) for name in machines_on(problem, source.on)
        )
        if not any(setups) and not any(each.setup for job in problem.jobs for each in job.operations):
            yield f"A variation of setups has no effect, as there are none on {', '.join(source.on) or 'any machine'}."


def _idle_inspections(problem: Problem) -> Iterator[str]:
    for source in problem.inspections:
        machines = set(machines_on(problem, source.on))
        steps = (operation.times for job in sample_jobs(problem) for operation in job.operations)
        if all(machines.isdisjoint(places_by_machine(step, problem.shop)) for step in steps):
            yield f"The inspection on {', '.join(source.on) or 'all machines'} has no effect, as no route goes there."


def _can_be_reckoned(problem: Problem, runs: Mapping[str, Sequence[Symptoms]]) -> bool:
    """Among unlike machines a rule can save work, so there the runs have to bear out a reckoned overload."""
    if all(is_load_exact(problem, stream) for stream in problem.arrivals):
        return True
    return all(fmean(run["backlog"][1] - _GROWTH * run["backlog"][0] for run in own) > 0 for own in runs.values())


def _overloads(problem: Problem, streams: Sequence[Pace]) -> Iterator[str]:
    loads = machine_loads(problem, streams)
    for stage in problem.shop.stages:
        own = {machine.name: loads[machine.name] for machine in stage.machines}
        over = [name for name, load in own.items() if load > 1 + 1e-9 or (load > 1 - 1e-9 and _is_noisy(streams))]
        if over:
            who = (
                f"The stage {stage.name}" if len(over) == len(own) else f"In the stage {stage.name}, {', '.join(over)}"
            )
            yield (
                f"{who} is overloaded: with setups, reworks and breakdowns, the arriving work needs at least "
                f"{max(own.values()):.0%} of its time. The queue grows as long as jobs arrive, so flow times and "
                "queues reflect the length of the run."
            )


def _is_noisy(streams: Sequence[Pace]) -> bool:
    return not all(pace.stream.interarrival and pace.stream.interarrival._is_constant for pace in streams)


def _growing_backlogs(problem: Problem, runs: Mapping[str, Sequence[Symptoms]]) -> Iterator[str]:
    """Changeovers, blocking, pools and limits overload a shop in ways that only a run shows."""
    for policy, own in runs.items():
        halfway, last = np.mean([run["backlog"] for run in own], axis=0)
        usual = len(problem.shop.machines) + _BACKLOG_IN_ROOTS * math.sqrt(fmean(run["arrived"] for run in own))
        if last > max(usual, _GROWTH * halfway):
            queues = np.mean([run["queues"] for run in own], axis=0)
            if queues.max() > last / 4:
                where = f"The longest queue is that of the stage {problem.shop.stages[queues.argmax()].name}"
            else:
                where = f"Few of them are in a queue, and the busiest machine is {_busiest(problem, own)[0]}"
            yield (
                f"Under {policy} the shop looks overloaded: {halfway:,.0f} jobs are unfinished halfway through the "
                f"arrivals, and {last:,.0f} at their end. {where}. Flow times then reflect the length of the run."
            )


def _missed_targets(problem: Problem, streams: Sequence[Pace], runs: Mapping[str, Sequence[Symptoms]]) -> Iterator[str]:
    asked = [stream for stream in problem.arrivals if stream.utilization]
    if not asked:
        return
    target = max(stream.utilization or 0 for stream in asked)
    if all(is_load_exact(problem, stream) for stream in problem.arrivals):
        machine, load = max(machine_loads(problem, streams, setups=False).items(), key=lambda item: item[1])
        cause = "it counts the estimated times of one stream, without reworks"
    else:
        machine, load = max((_busiest(problem, own) for own in runs.values()), key=lambda each: abs(each[1] - target))
        cause = "where operations have a choice of unlike machines, the load depends on the policy"
    if abs(load - target) > _OFF_TARGET:
        yield (
            f"Processing takes {load:.0%} of the time of the busiest machine, {machine}, and not the utilization of "
            f"{target:g}: {cause}."
        )


def _busiest(problem: Problem, runs: Sequence[Symptoms]) -> tuple[str, float]:
    busy = np.mean([run["busy"] for run in runs], axis=0)
    return problem.shop.machines[busy.argmax()].name, float(busy.max())


def _dry_streams(problem: Problem, streams: Sequence[Pace]) -> Iterator[str]:
    start, end = problem.state.now, problem.until or max(pace.expected_end for pace in streams)
    for pace in streams:
        if pace.stream.jobs and (count := pace.expected_jobs(None)) < _DRY * pace.stream.jobs:
            yield (
                f"The rates of the stream {pace.stream.name!r} end at {pace.expected_end:,.6g}, after about "
                f"{count:,.0f} of its {pace.stream.jobs:,} jobs. To repeat them, give a period."
            )
        elif pace.expected_end - start < _DRY * (end - start):
            remedy = (
                "leave out its jobs and give the scenario an until" if pace.stream.jobs else "give its rates a period"
            )
            yield (
                f"The stream {pace.stream.name!r} runs dry at about {pace.expected_end:,.6g}, but figures are taken "
                f"up to about {end:,.6g}, so they describe an emptier shop. To keep it going, {remedy}."
            )

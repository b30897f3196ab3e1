"""A variant of a problem with more machines in a stage, each like the stage's last one."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, islice
from typing import Any, TypeVar

from ..model import InputError, Inspection, Machine, Problem, Stage
from ..model.notes import note

T = TypeVar("T")


def with_added_machines(problem: Problem, stage: Stage, number: int) -> Problem:
    """Return the problem with `number` more machines in the stage.

    Whatever names the last machine then names the added ones too: operations, routes, breakdowns, variations and
    inspections. Only work that is pinned to it stays there.
    """
    model = stage.machines[-1]
    added = list(islice(_free_names(problem, stage), number))
    if _machines_differ(problem, stage):
        note(f"Machines that are added to {stage.name} are like its last one, {model.name}, and take its work.")

    def with_times(times: Mapping[str, T]) -> Mapping[str, T]:
        return {**times, **dict.fromkeys(added, times[model.name])} if _names(times, model, stage) else times

    def with_places(source: Any) -> Any:
        return replace(source, on=(*source.on, *added)) if _names(source.on, model, stage) else source

    jobs = [
        replace(job, operations=[replace(each, times=with_times(each.times)) for each in job.operations])
        for job in problem.jobs
    ]
    arrivals = [
        replace(stream, mix=[replace(kind, route=[with_times(step) for step in kind.route]) for kind in stream.mix])
        for stream in problem.arrivals
    ]
    stages = [_enlarged(stage, added) if each is stage else each for each in problem.shop.stages]
    return replace(
        problem,
        shop=replace(problem.shop, stages=stages),
        jobs=jobs,
        arrivals=arrivals,
        breakdowns=[with_places(each) for each in problem.breakdowns],
        variations=[with_places(each) for each in problem.variations],
        inspections=[with_places(_back_to_the_stage(each, stage)) for each in problem.inspections],
    )


def _free_names(problem: Problem, stage: Stage) -> Iterator[str]:
    names = (f"{stage.name}-{number}" for number in count(len(stage.machines) + 1))
    return (name for name in names if name not in problem.shop._named)


def _names(places: Iterable[str], machine: Machine, stage: Stage) -> bool:
    """Whether the places name this machine by itself. One that is called like its stage stands for the stage."""
    return machine.name != stage.name and machine.name in places


def _enlarged(stage: Stage, added: Sequence[str]) -> Stage:
    model = stage.machines[-1]
    unused = replace(model, mounted=None, calendar=model.calendar and replace(model.calendar, outages=()))
    machines = [replace(each, name=f"{stage.name}-1") if each.name == stage.name else each for each in stage.machines]
    return replace(stage, machines=(*machines, *(replace(unused, name=name) for name in added)))


def _back_to_the_stage(inspection: Inspection, stage: Stage) -> Inspection:
    """Rework that goes back to the last machine must also find a visit to an added one."""
    if inspection.back_to != stage.machines[-1].name:
        return inspection
    if len(stage.machines) > 1:
        raise InputError(
            f"an inspection sends jobs back_to the machine {inspection.back_to!r}, which would miss those of an added "
            f'machine; write back_to = "{stage.name}"'
        )
    return replace(inspection, back_to=stage.name)


def _machines_differ(problem: Problem, stage: Stage) -> bool:
    """Whether it matters which of the stage's machines the added ones are like."""
    first, *others = (replace(machine, name="", mounted=None) for machine in stage.machines)
    places: list[Iterable[str]] = [operation.times for job in problem.jobs for operation in job.operations]
    places += [step for stream in problem.arrivals for kind in stream.mix for step in kind.route]
    for sources in (problem.breakdowns, problem.variations, problem.inspections):
        places += [source.on for source in sources]
    own = {machine.name for machine in stage.machines}
    are_named = any(not own.isdisjoint(each) for each in places)
    return any(are_named or other != first for other in others)

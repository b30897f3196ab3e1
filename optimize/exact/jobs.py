"""What a job asks of its operations in the exact model. With c the end of a predecessor:

    c + lag ≤ start,   c + lag ≤ take ≤ c + max_lag,   release of its material ≤ take,   start = pin

and the setup begins no earlier than the job's release, nor than c unless it is anticipatory.
"""

from typing import Any

from ...model.ticks import NEVER, format_time, to_time
from ...sim.timing.setups import ANTICIPATORY, NONE
from ..remaining_work import Arc
from .variables import Placement, Variables


def add_jobs(variables: Variables) -> None:
    model, units, numbered = variables.model, variables.units, variables.numbered
    for own in variables.in_time(variables.placements):
        constraints, job = own.task.constraints, numbered.jobs[own.task.job]
        model.add(own.start >= max(units(constraints.release), units(numbered.releases[own.task.job])))
        if not constraints.begun_setup:
            model.add(own.begin >= units(numbered.releases[own.task.job]))
            for take, case in variables.takes(own) if constraints.release else ():
                model.add(take >= units(constraints.release)).only_enforce_if(case)
        for arc in variables.work.arcs(own.task):
            _follow(variables, own, arc)
        if constraints.pin != NONE:
            pin = job.operations[own.task.number - 1].pin
            name = f"{variables.work.name(own.task)} is pinned to start at {format_time(to_time(constraints.pin))}"
            name += f" on {pin.machine}" if pin and pin.machine else ""
            model.add(own.start == units(constraints.pin)).only_enforce_if(variables.guard(name))


def _follow(variables: Variables, own: Placement, arc: Arc) -> None:
    model, units, specs = variables.model, variables.units, variables.numbered.specs
    end: Any = units(arc.end) if arc.task == NONE else variables.placements[arc.task].end
    model.add(own.start >= end + units(arc.lag))
    for take, case in variables.takes(own):
        if own.task.constraints.begun_setup and take is not own.start:
            continue  # it has taken its job already
        if take is not own.start:
            model.add(take >= end + units(arc.lag)).only_enforce_if(case)
        if arc.max_lag < NEVER:
            most = f"{format_time(to_time(arc.max_lag))} {variables.work.problem.shop.time_unit}"
            guard = variables.guard(f"{variables.work.name(own.task)} follows within a max_lag of {most}")
            model.add(take <= end + units(arc.max_lag)).only_enforce_if(case + guard)
    if not own.task.constraints.begun_setup:
        for waits, case in variables.cases(own, lambda machine: specs[machine].timing != ANTICIPATORY):
            if waits:
                model.add(own.begin >= end).only_enforce_if(case)

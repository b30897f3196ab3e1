"""What a job asks of its operations in the exact model.

With c the end of a predecessor, and `take` the time at which the operation takes its job:

    c + lag ≤ start,   c + lag ≤ take ≤ c + max_lag,   release of its material ≤ take,   start = pin

The setup starts no earlier than the job's release, nor than c unless it is anticipatory.
"""

from typing import Any

from ...model.ticks import NEVER, format_time, to_time
from ...sim.timing.setups import ANTICIPATORY, NONE
from ..remaining_work import Arc
from .variables import Placement, Variables


def add_jobs(variables: Variables) -> None:
    for placement in variables.within_budget(variables.placements):
        _add_releases(variables, placement)
        for arc in variables.work.arcs(placement.task):
            _add_arc(variables, placement, arc)
        if placement.task.constraints.pin != NONE:
            _add_pin(variables, placement)


def _add_releases(variables: Variables, placement: Placement) -> None:
    model = variables.model
    constraints = placement.task.constraints
    job_release = variables.units(variables.numbered.releases[placement.task.job])
    material_release = variables.units(constraints.release)
    model.add(placement.start >= max(material_release, job_release))
    if constraints.begun_setup:
        return
    model.add(placement.setup_start >= job_release)
    if constraints.release:
        for take, case in variables.take_times(placement):
            model.add(take >= material_release).only_enforce_if(case)


def _add_arc(variables: Variables, placement: Placement, arc: Arc) -> None:
    model = variables.model
    units = variables.units
    has_begun_setup = placement.task.constraints.begun_setup is not None
    previous_end: Any = units(arc.end) if arc.task == NONE else variables.placements[arc.task].end
    model.add(placement.start >= previous_end + units(arc.lag))
    for take, case in variables.take_times(placement):
        if take is not placement.start:
            if has_begun_setup:
                continue  # it has taken its job already
            model.add(take >= previous_end + units(arc.lag)).only_enforce_if(case)
        if arc.max_lag < NEVER:
            max_lag = f"{format_time(to_time(arc.max_lag))} {variables.work.problem.shop.time_unit}"
            assumed = variables.assuming(
                f"{variables.work.describe(placement.task)} follows within a max_lag of {max_lag}"
            )
            model.add(take <= previous_end + units(arc.max_lag)).only_enforce_if(case + assumed)
    if not has_begun_setup:
        for setup_waits, case in variables.cases(placement, lambda spec: spec.timing != ANTICIPATORY):
            if setup_waits:
                model.add(placement.setup_start >= previous_end).only_enforce_if(case)


def _add_pin(variables: Variables, placement: Placement) -> None:
    start = placement.task.constraints.pin
    pin = variables.numbered.jobs[placement.task.job].operations[placement.task.number - 1].pin
    description = f"{variables.work.describe(placement.task)} is pinned to start at {format_time(to_time(start))}"
    if pin and pin.machine:
        description += f" on {pin.machine}"
    variables.model.add(placement.start == variables.units(start)).only_enforce_if(variables.assuming(description))

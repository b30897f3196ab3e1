"""Blocking in the exact model: a job leaves a machine of a blocking stage only when its next operation takes it."""

from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any

from ...model.ticks import to_ticks
from .variables import Placement, Variables


def add_blocking(variables: Variables, placement: Placement) -> None:
    if not placement.can_block:
        return
    variables.model.add(placement.departure >= placement.end)
    successor = variables.placements[placement.task.index + 1]
    for machine, chosen in placement.machines.items():
        _hold_until_taken(variables, machine, placement.departure, successor, [chosen])


def add_initial_blocking(variables: Variables) -> dict[int, Any]:
    """Return, for each machine that a started operation blocks last, the variable for when its job leaves.

    A job that has a fixed operation behind it on its machine must leave before that one.
    """
    numbered = variables.numbered
    next_setup_starts = _next_setup_starts(variables)
    blocked_until = {}
    for placement in variables.placements:
        row = numbered.last_started.get(numbered.jobs[placement.task.job].id)
        if not (placement.task.is_first and row and variables.work.problem.shop.stage_of(row.machine).blocking):
            continue
        machine = numbered.machine_index[row.machine]
        departure = variables.new_time()
        _hold_until_taken(variables, machine, departure, placement, [])
        if (row.job, row.operation) in next_setup_starts:
            latest = max(next_setup_starts[row.job, row.operation], numbered.now)
            variables.model.add(departure <= variables.units(latest))
        else:
            blocked_until[machine] = departure
    return blocked_until


def _next_setup_starts(variables: Variables) -> dict[tuple[str, int], int]:
    """Return, by job and number of a fixed operation, when the next fixed one on its machine begins."""
    machine_of = attrgetter("machine")
    starts = {}
    for _, rows in groupby(sorted(variables.work.fixed_rows, key=machine_of), machine_of):
        for row, following in pairwise(rows):
            starts[row.job, row.operation] = to_ticks(following.setup_start)
    return starts


def _hold_until_taken(
    variables: Variables, machine: int, departure: Any, successor: Placement, case: list[Any]
) -> None:
    """Keep the job on the machine, under the literals of `case`. If it stays there, it makes way for its own setup."""
    stage = variables.work.problem.shop.stages[variables.numbered.specs[machine].stage]
    if not stage.blocking:
        return
    case = case + variables.assuming(f"stage {stage.name!r} is blocking")
    goes_elsewhere = [~successor.machines[machine]] if machine in successor.machines else []
    variables.model.add(departure >= successor.setup_start).only_enforce_if(case)
    for take, take_case in variables.take_times(successor):
        variables.model.add(departure >= take).only_enforce_if(case + take_case + goes_elsewhere)

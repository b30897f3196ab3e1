"""How long setups and processing last in the exact model: their work, and the pauses that their start leads to."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from ...model.working_time import WorkingTime
from .machines import Setups
from .variables import Placement, Variables


class _Work(NamedTuple):
    length: int
    time: WorkingTime
    is_uninterruptible: bool = False


def add_durations(variables: Variables, setups: Setups) -> None:
    model, numbered = variables.model, variables.numbered
    for own in variables.in_time(variables.placements):
        ways: dict[_Work, list[Any]] = defaultdict(list)
        for machine, chosen in own.machines.items():
            conditions, length = variables.work.conditions(own.task, machine), own.task.durations[machine]
            ways[
                _Work(variables.units(length), conditions.processing, conditions.non_interruptible is not None)
            ].append(chosen)
        processing = _last(variables, own, own.start, own.end, ways)
        if own.begin is not own.start:
            model.add(own.start >= own.setup_end)
        if own.begin is not own.start and not own.task.constraints.begun_setup:
            _set_up(variables, own, setups[own.task.index])
            # Implied, but the machine's no-overlap reasons from this length, and from the first bounds on.
            least = sum(variables.units(numbered.specs[m].minor) * chosen for m, chosen in own.machines.items())
            if own.task.constraints.setup_factor >= 1:
                model.add(own.setup >= least)
            model.add(variables.length(own.begin, own.leaves) >= own.setup + processing)
        elif own.leaves is not own.end or own.begin is not own.start:
            model.add(variables.length(own.begin, own.leaves) >= processing)


def _set_up(variables: Variables, own: Placement, setups: Mapping[tuple[int, int], Sequence[Any]]) -> None:
    ways: dict[_Work, list[Any]] = defaultdict(list)
    for (machine, length), literals in setups.items():
        time = variables.work.conditions(own.task, machine).setup if length else _ALWAYS
        ways[_Work(variables.units(length), time)] += literals
    lengths = sorted({work.length for work in ways})
    own.setup = variables.model.new_int_var_from_domain(cp_model.Domain.from_values(lengths), "")
    ways = {work: [variables.any_of(literals)] for work, literals in ways.items()}
    variables.model.add(own.setup == _last(variables, own, own.begin, own.setup_end, ways))
    if no_setup := ways.get(_Work(0, _ALWAYS)):
        variables.model.add(own.begin == own.start).only_enforce_if(no_setup)


def _last(variables: Variables, own: Placement, begin: Any, end: Any, ways: Mapping[_Work, Sequence[Any]]) -> Any:
    """Let the work of whichever way is taken last from `begin` to `end`. Returns its working time."""
    model, worked, paused = variables.model, [], []
    for work, literals in ways.items():
        chosen = variables.any_of(literals) if len(ways) > 1 else model.new_constant(1)
        worked.append(work.length * chosen)
        if work.time.calendars:
            pauses = variables.timeline.pauses(work.time, work.length)
            lasts = {pause: variables.literal() for pause in pauses}
            model.add(sum(lasts.values()) == chosen)
            for pause, literal in lasts.items():
                starts = cp_model.Domain.from_flat_intervals(pauses[pause])
                model.add_linear_expression_in_domain(begin, starts).only_enforce_if(literal)
                paused.append(pause * literal)
                if pause and work.is_uninterruptible:
                    guard = variables.guard(f"{variables.work.name(own.task)} cannot be interrupted")
                    model.add_bool_or([~literal]).only_enforce_if(guard)
    model.add(variables.length(begin, end) == cp_model.LinearExpr.sum(worked + paused))
    return cp_model.LinearExpr.sum(worked)


_ALWAYS = WorkingTime()

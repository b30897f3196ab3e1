"""How long setups and processing last in the exact model: end - start = work + the pauses that the start leads to."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from ...model.working_time import WorkingTime
from .machines import SetupChoices
from .variables import Placement, Variables

_ALL_TIME = WorkingTime()


class _Mode(NamedTuple):
    """One way in which a setup or a processing can run: so much `work`, in this working time."""

    work: int
    time: WorkingTime
    is_non_interruptible: bool = False


def add_durations(variables: Variables, setups: Sequence[SetupChoices]) -> None:
    model = variables.model
    for placement in variables.within_budget(variables.placements):
        processing = _add_processing(variables, placement)
        if placement.can_have_setup:
            model.add(placement.start >= placement.setup_end)
        # The bounds on the time on the machine are implied, but its no-overlap constraint reasons from them.
        if placement.can_have_setup and not placement.task.constraints.begun_setup:
            _add_setup(variables, placement, setups[placement.task.index])
            model.add(variables.length(placement.setup_start, placement.departure) >= placement.setup_time + processing)
        elif placement.can_block or placement.can_have_setup:
            model.add(variables.length(placement.setup_start, placement.departure) >= processing)


def _add_processing(variables: Variables, placement: Placement) -> Any:
    """Tie the task's end to its start and its machine, and return its processing time without pauses."""
    modes: dict[_Mode, list[Any]] = defaultdict(list)
    for machine, chosen in placement.machines.items():
        conditions = variables.work.conditions(placement.task, machine)
        work = variables.units(placement.task.durations[machine])
        modes[_Mode(work, conditions.processing, conditions.non_interruptible is not None)].append(chosen)
    return _add_span(variables, placement, placement.start, placement.end, modes)


def _add_setup(variables: Variables, placement: Placement, choices: SetupChoices) -> None:
    model = variables.model
    literals_by_mode: dict[_Mode, list[Any]] = defaultdict(list)
    for (machine, length), literals in choices.items():
        time = variables.work.conditions(placement.task, machine).setup if length else _ALL_TIME
        literals_by_mode[_Mode(variables.units(length), time)] += literals
    lengths = sorted({mode.work for mode in literals_by_mode})
    placement.setup_time = model.new_int_var_from_domain(cp_model.Domain.from_values(lengths), "")
    modes = {mode: [variables.any_of(literals)] for mode, literals in literals_by_mode.items()}
    model.add(
        placement.setup_time == _add_span(variables, placement, placement.setup_start, placement.setup_end, modes)
    )
    has_no_setup = modes.get(_Mode(0, _ALL_TIME))
    if has_no_setup:
        model.add(placement.setup_start == placement.start).only_enforce_if(has_no_setup)
    if placement.task.constraints.setup_factor >= 1:  # implied, but it gives a bound before the sequence is known
        specs = variables.numbered.specs
        least = sum(variables.units(specs[machine].minor) * chosen for machine, chosen in placement.machines.items())
        model.add(placement.setup_time >= least)


def _add_span(
    variables: Variables, placement: Placement, begin: Any, end: Any, modes: Mapping[_Mode, Sequence[Any]]
) -> Any:
    """Let the mode for which one of the literals holds last from `begin` to `end`, and return its work."""
    model = variables.model
    work = []
    pauses = []
    for mode, literals in modes.items():
        chosen = variables.any_of(literals) if len(modes) > 1 else model.new_constant(1)
        work.append(mode.work * chosen)
        if mode.time.calendars:
            pauses += _add_pauses(variables, placement, begin, mode, chosen)
    model.add(variables.length(begin, end) == cp_model.LinearExpr.sum(work + pauses))
    return cp_model.LinearExpr.sum(work)


def _add_pauses(variables: Variables, placement: Placement, begin: Any, mode: _Mode, chosen: Any) -> list[Any]:
    """Return terms that add up to the time for which the mode pauses, if it is chosen.

    There is a literal for each total pause that is possible, which confines `begin` to the starts that lead to it.
    """
    model = variables.model
    starts_by_pause = variables.timeline.starts_by_pause(mode.time, mode.work)
    literals = {pause: variables.new_literal() for pause in starts_by_pause}
    model.add(sum(literals.values()) == chosen)
    for pause, literal in literals.items():
        starts = cp_model.Domain.from_flat_intervals(starts_by_pause[pause])
        model.add_linear_expression_in_domain(begin, starts).only_enforce_if(literal)
        if pause and mode.is_non_interruptible:
            assumed = variables.assuming(f"{variables.work.describe(placement.task)} cannot be interrupted")
            model.add_bool_or([~literal]).only_enforce_if(assumed)
    return [pause * literal for pause, literal in literals.items()]

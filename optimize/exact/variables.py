"""The variables of the exact model, and what its parts share while they add their constraints."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ortools.sat.python import cp_model

from ...model import InputError
from ...sim.instance.tasks import Task
from ...sim.timing.setups import AFTER_LAG, MachineSpec
from ..remaining_work import RemainingWork
from .timeline import Timeline

T = TypeVar("T")


class Unsupported(InputError):
    """The problem is beyond what the model can hold."""


class OutOfTime(Exception):
    """The budget ended before the model was complete."""


@dataclass
class Placement:
    """The variables for when and where a task runs.

    It holds its machine and its cart from `setup_start` until its `departure`. A setup of no length starts when the
    processing does. One that has begun already counts from now. Times that are always equal are the same variable.
    """

    task: Task
    setup_start: Any
    setup_end: Any
    start: Any
    end: Any
    departure: Any  # after its end, if the job blocks the machine
    machines: dict[int, Any]  # for each, the literal that it is chosen
    carts: dict[int, Any]
    setup_time: Any = 0  # without pauses

    @property
    def can_have_setup(self) -> bool:
        return self.setup_start is not self.start

    @property
    def can_block(self) -> bool:
        return self.departure is not self.end

    @property
    def first_work(self) -> Any:
        """The start of its setup or, if that has no length, of its processing."""
        begun = self.task.constraints.begun_setup
        return self.start if begun and begun[0] == begun[1] else self.setup_start


class Variables:
    """A CP-SAT `model` under construction, with the variables of each task in `placements`.

    In a model that `explains`, each constraint that could be part of a conflict holds only under one of the
    `assumptions`, which are literals by the constraint's description.
    """

    def __init__(self, work: RemainingWork, timeline: Timeline, is_over: Callable[[], bool], explains: bool) -> None:
        self.work = work
        self.numbered = work.numbered
        self.timeline = timeline
        self.units = timeline.units
        self.model: Any = cp_model.CpModel()
        self.assumptions: dict[str, Any] = {}
        self.initial_machines, self.initial_carts = self.numbered.start()
        self._is_over = is_over
        self._explains = explains
        self._lengths: dict[tuple[int, int], Any] = {}
        self.placements = [self._placement(task) for task in self.within_budget(self.numbered.tasks)]

    def within_budget(self, values: Iterable[T]) -> Iterator[T]:
        """Yield the values, but raise `OutOfTime` once the budget is spent."""
        for value in values:
            if self._is_over():
                raise OutOfTime
            yield value

    def new_time(self) -> Any:
        now = self.units(self.numbered.now)
        return self.model.new_int_var(now, max(now, self.timeline.horizon), "")

    def fixed_time(self, ticks: int) -> Any:
        """Return a constant for this time, or for now if it is past."""
        return self.model.new_constant(self.units(max(ticks, self.numbered.now)))

    def new_literal(self) -> Any:
        return self.model.new_bool_var("")

    def any_of(self, literals: Sequence[Any]) -> Any:
        """Return a literal that holds if one of these does, of which at most one can."""
        if len(literals) == 1:
            return literals[0]
        either = self.new_literal()
        self.model.add(either == cp_model.LinearExpr.sum(literals))
        return either

    def assuming(self, description: str) -> list[Any]:
        """Return the literals under which the described constraint is in force: none, unless a conflict is sought."""
        if not self._explains:
            return []
        if description not in self.assumptions:
            self.assumptions[description] = self.new_literal()
        return [self.assumptions[description]]

    def length(self, begin: Any, end: Any) -> Any:
        """Return the one variable for `end - begin`."""
        key = begin.index, end.index
        if key not in self._lengths:
            self._lengths[key] = self.model.new_int_var(0, self.timeline.horizon, "")
            self.model.add(self._lengths[key] == end - begin)
        return self._lengths[key]

    def interval(self, begin: Any, end: Any, is_present: Any = True) -> Any:
        return self.model.new_optional_interval_var(begin, self.length(begin, end), end, is_present, "")

    def cases(self, placement: Placement, key: Callable[[MachineSpec], T]) -> Iterator[tuple[T, list[Any]]]:
        """Yield each value that `key` has on the task's machines, with the literals under which it is the one."""
        literals_by_value: dict[T, list[Any]] = {}
        for machine, chosen in placement.machines.items():
            literals_by_value.setdefault(key(self.numbered.specs[machine]), []).append(chosen)
        for value, literals in literals_by_value.items():
            yield value, [self.any_of(literals)] if len(literals_by_value) > 1 else []

    def take_times(self, placement: Placement) -> Iterator[tuple[Any, list[Any]]]:
        """Yield each time at which the task may take its job, with the literals under which it is the one.

        That is its first work on a machine whose setup needs the job, and else its start.
        """
        for setup_needs_job, case in self.cases(placement, lambda spec: spec.timing == AFTER_LAG):
            yield placement.first_work if setup_needs_job else placement.start, case

    def _placement(self, task: Task) -> Placement:
        specs = [self.numbered.specs[machine] for machine in task.machines]
        machines = {machine: self.new_literal() for machine in task.machines}
        self.model.add_exactly_one(machines.values())
        start = self.new_time()
        end = self.new_time()
        if task.constraints.begun_setup:
            setup_start, setup_end = map(self.fixed_time, task.constraints.begun_setup)
        elif task.constraints.setup or any(spec.major for spec in specs):
            setup_start = self.new_time()
            setup_end = self.new_time()
        else:
            setup_start = setup_end = start
        stages = self.work.problem.shop.stages
        can_block = not task.is_last and any(stages[spec.stage].blocking for spec in specs)
        departure = self.new_time() if can_block else end
        return Placement(task, setup_start, setup_end, start, end, departure, machines, self._carts(task, machines))

    def _carts(self, task: Task, machines: Mapping[int, Any]) -> dict[int, Any]:
        """Return a literal for each cart that the task may take. It takes one at the stage that it runs on."""
        specs = self.numbered.specs
        stages_with_carts = {specs[machine].stage: specs[machine] for machine in machines if specs[machine].carts}
        carts: dict[int, Any] = {}
        for stage, spec in stages_with_carts.items():
            of_stage = {cart: self.new_literal() for cart in carts_of(spec, task.family)}
            runs_here = sum(chosen for machine, chosen in machines.items() if specs[machine].stage == stage)
            self.model.add(sum(of_stage.values()) == runs_here)
            carts |= of_stage
        return carts


def carts_of(spec: MachineSpec, family: int) -> range:
    """Return the numbers of the family's carts at a machine's stage."""
    first = spec.first_cart + family * spec.carts
    return range(first, first + spec.carts)

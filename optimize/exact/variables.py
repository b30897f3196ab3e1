"""The variables of the exact model, and what its parts share while they add their constraints."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ortools.sat.python import cp_model

from ...model import InputError
from ...sim.instance.tasks import Task
from ...sim.timing.setups import AFTER_LAG
from ..remaining_work import RemainingWork
from .timeline import Timeline

T = TypeVar("T")


class Unsupported(InputError):
    """The problem is beyond what the model can hold."""


class OutOfTime(Exception):
    """The budget ended before the model was complete."""


@dataclass
class Placement:
    """When and where a task runs. It holds its machine and its cart from `begin` until it `leaves`.

    A setup of no length begins when the processing starts. One that has begun already counts from now.
    """

    task: Task
    begin: Any
    setup_end: Any
    start: Any
    end: Any
    leaves: Any
    machines: dict[int, Any]  # a literal for each
    carts: dict[int, Any]
    setup: Any = 0  # its working time

    @property
    def first_work(self) -> Any:
        """When its setup starts, unless that has no length."""
        begun = self.task.constraints.begun_setup
        return self.start if begun and begun[0] == begun[1] else self.begin


class Variables:
    """To explain a conflict, `guards` has a literal for each constraint that could be part of one, by its name."""

    def __init__(self, work: RemainingWork, timeline: Timeline, is_over: Callable[[], bool], explains: bool) -> None:
        self.work, self.numbered, self.timeline, self.units = work, work.numbered, timeline, timeline.units
        self.model: Any = cp_model.CpModel()
        self.guards: dict[str, Any] = {}
        self.statuses, self.carts = self.numbered.start()
        self._is_over, self._explains = is_over, explains
        self._lengths: dict[tuple[int, int], Any] = {}
        self.placements = [self._placement(task) for task in self.in_time(self.numbered.tasks)]

    def in_time(self, items: Iterable[T]) -> Iterator[T]:
        for item in items:
            if self._is_over():
                raise OutOfTime
            yield item

    def time(self) -> Any:
        now = self.units(self.numbered.now)
        return self.model.new_int_var(now, max(now, self.timeline.horizon), "")

    def moment(self, ticks: int) -> Any:
        """A fixed time; now, if it is past."""
        return self.model.new_constant(self.units(max(ticks, self.numbered.now)))

    def literal(self) -> Any:
        return self.model.new_bool_var("")

    def any_of(self, literals: Sequence[Any]) -> Any:
        """A literal that holds if one of these does, of which at most one can."""
        if len(literals) == 1:
            return literals[0]
        self.model.add((either := self.literal()) == cp_model.LinearExpr.sum(literals))
        return either

    def guard(self, name: str) -> list[Any]:
        """The literals under which the constraint of this name is in force: none, unless a conflict is sought."""
        if self._explains and name not in self.guards:
            self.guards[name] = self.literal()
        return [self.guards[name]] if self._explains else []

    def length(self, begin: Any, end: Any) -> Any:
        if (key := (begin.index, end.index)) not in self._lengths:
            self._lengths[key] = self.model.new_int_var(0, self.timeline.horizon, "")
            self.model.add(self._lengths[key] == end - begin)
        return self._lengths[key]

    def interval(self, begin: Any, end: Any, is_present: Any = True) -> Any:
        return self.model.new_optional_interval_var(begin, self.length(begin, end), end, is_present, "")

    def cases(self, own: Placement, key: Callable[[int], T]) -> Iterator[tuple[T, list[Any]]]:
        """Each value that `key` has on the task's machines, with the literals under which it is the one."""
        groups: dict[T, list[Any]] = {}
        for machine, chosen in own.machines.items():
            groups.setdefault(key(machine), []).append(chosen)
        return ((value, [self.any_of(group)] if len(groups) > 1 else []) for value, group in groups.items())

    def takes(self, own: Placement) -> Iterator[tuple[Any, list[Any]]]:
        """When the task takes its job, case by case."""
        for at_setup, case in self.cases(own, lambda machine: self.numbered.specs[machine].timing == AFTER_LAG):
            yield own.first_work if at_setup else own.start, case

    def _placement(self, task: Task) -> Placement:
        specs, stages = self.numbered.specs, self.work.problem.shop.stages
        machines = {machine: self.literal() for machine in task.durations}
        self.model.add_exactly_one(machines.values())
        start, end = self.time(), self.time()
        if task.constraints.begun_setup:
            begin, setup_end = map(self.moment, task.constraints.begun_setup)
        elif task.constraints.setup or any(specs[machine].major for machine in machines):
            begin, setup_end = self.time(), self.time()
        else:
            begin = setup_end = start
        can_block = not task.is_last and any(stages[specs[machine].stage].blocking for machine in machines)
        leaves = self.time() if can_block else end
        return Placement(task, begin, setup_end, start, end, leaves, machines, self._carts(task, machines))

    def _carts(self, task: Task, machines: Mapping[int, Any]) -> dict[int, Any]:
        specs, carts = self.numbered.specs, dict[int, Any]()
        for stage, spec in {specs[m].stage: specs[m] for m in machines if specs[m].carts}.items():
            first = spec.first_cart + task.family * spec.carts
            own = {cart: self.literal() for cart in range(first, first + spec.carts)}
            self.model.add(
                sum(own.values()) == sum(chosen for m, chosen in machines.items() if specs[m].stage == stage)
            )
            carts |= own
        return carts

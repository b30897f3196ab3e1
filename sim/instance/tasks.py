"""Tasks: the operations that have yet to start, in numbers and ticks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...model.ticks import NEVER
from ..timing.setups import NONE

Timing = tuple[int, int, int, int, int]  # machine, setup start, setup end, start, end


@dataclass(slots=True, frozen=True)
class Constraints:
    """What an operation says beyond its times and its lag. Most say nothing, and share `NO_CONSTRAINTS`."""

    release: int = 0
    setup: int = 0
    setup_factor: float = 1.0
    max_lag: int = NEVER  # the maximum lag after it
    pin: int = NONE  # the start of its processing
    kind: int = 0  # operations of one kind have the same needs, and are interruptible alike
    is_urgent: bool = False  # it leads up to a pinned start
    begun_setup: tuple[int, int] | None = None  # the start and the end of a setup that has begun


NO_CONSTRAINTS = Constraints()


@dataclass(slots=True, eq=False)
class Task:
    """An operation that has yet to start. A job's tasks have consecutive indices, until a run makes it repeat some."""

    index: int
    job: int
    number: int  # within the job, from 1
    family: int
    lag: int  # before it, and after the job's own previous operation
    durations: dict[int, int]  # by machine, in declared order
    machines: tuple[int, ...]  # the keys of `durations`
    stages: tuple[int, ...]  # of those machines
    constraints: Constraints = NO_CONSTRAINTS
    remaining: int = 0  # the least processing time of this task and its job's later ones
    is_first: bool = False
    is_last: bool = False
    is_repeat: bool = False  # after a failed inspection
    needs_place: bool = False  # each stage that can do it has a limited buffer
    jump: int = NONE  # the job's next task, if that is not the next by index

    @property
    def following(self) -> int:
        """The index of the job's next task, or NONE."""
        if self.is_last:
            return NONE
        return self.index + 1 if self.jump == NONE else self.jump


class TasksOnDemand(dict[int, Task]):
    """Stands for the list of all `count` tasks in a long run, and holds only those of the jobs under way.

    `make` gives the tasks of the job to which an index belongs.
    """

    def __init__(self, make: Callable[[int], list[Task]]) -> None:
        self.count = 0
        self._make = make

    def __missing__(self, index: int) -> Task:
        for task in self._make(index):
            self[task.index] = task
        return self[index]

    def __len__(self) -> int:
        return self.count

    def __iter__(self) -> Iterator[Task]:  # type: ignore[override]
        return map(self.__getitem__, range(self.count))

"""The queues of the SimPy shop, kept so that a machine need not look at every waiting task for every choice."""

import heapq
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from ..dispatch.priorities import Tally
from ..instance.numbering import NumberedProblem
from ..instance.tasks import Task
from ..timing.setups import NONE


class Lane:
    """Waiting tasks with the same machines and needs, for which the `sample` often stands."""

    __slots__ = ("_heaps", "_rule", "key", "machines", "sample", "stages", "tasks")

    def __init__(self, key: Hashable, machines: tuple[int, ...], stages: tuple[int, ...], sample: Task) -> None:
        self.key, self.machines, self.stages, self.sample = key, machines, stages, sample
        self.tasks: dict[Task, None] = {}
        self._rule: object = None
        self._heaps: dict[int, tuple[Callable[[Task], Any], list[tuple[Any, int, Task]]]] = {}

    def add(self, task: Task) -> None:
        self.tasks[task] = None
        for key, heap in self._heaps.values():
            heapq.heappush(heap, (key(task), task.index, task))

    def in_order(self, rule: object, view: int, key: Callable[[Task], Any]) -> Iterator[Task]:
        """The tasks by a `key` that never changes while they wait. It is the same for the same `rule` and `view`."""
        if rule is not self._rule:
            self._rule, self._heaps = rule, {}
        if view not in self._heaps:
            self._heaps[view] = key, sorted((key(task), task.index, task) for task in self.tasks)
        heap = self._heaps[view][1]
        while heap[0][2] not in self.tasks:
            heapq.heappop(heap)
        frontier = [(heap[0], 0)]
        while frontier:
            (_, _, task), position = heapq.heappop(frontier)
            if task in self.tasks:
                yield task
            for child in range(2 * position + 1, min(2 * position + 3, len(heap))):
                heapq.heappush(frontier, (heap[child], child))


class Queues:
    """By stage, the tasks that are `waiting`, with their jobs' ids. Those that a rule may choose are in `lanes`."""

    def __init__(self, numbered: NumberedProblem) -> None:
        self._numbered, self.tally = numbered, Tally(numbered)
        self.waiting: list[dict[Task, str]] = [{} for _ in numbered.problem.shop.stages]
        self.lanes: list[dict[Hashable, Lane]] = [{} for _ in self.waiting]
        self._lane_of: dict[Task, Lane] = {}

    def __contains__(self, task: Task) -> bool:
        return task in self.waiting[task.stages[0]]

    def tasks(self) -> list[Task]:
        return list({task: None for queue in self.waiting for task in queue})

    def join(self, task: Task) -> None:
        for stage in task.stages:
            self.waiting[stage][task] = self._numbered.jobs[task.job].id
        self.tally.join(task)

    def leave(self, task: Task) -> None:
        stages = task.stages
        if task in self.waiting[stages[0]]:
            for stage in stages:
                del self.waiting[stage][task]
            self.tally.leave(task)
            self.withhold(task)

    def open(self, task: Task, route: int) -> None:
        """Let the rules choose a waiting task: on any of its machines, or on the one that it has been sent to."""
        if task in self._lane_of:
            return
        machines, constraints = task.machines if route == NONE else (route,), task.constraints
        stages = task.stages if route == NONE else (self._numbered.specs[route].stage,)
        key = machines, constraints.kind, constraints.setup > 0, constraints.is_urgent
        lane = self.lanes[stages[0]].get(key)
        if lane is None:
            lane = Lane(key, machines, stages, task)
            for stage in stages:
                self.lanes[stage][key] = lane
        lane.add(task)
        self._lane_of[task] = lane

    def withhold(self, task: Task) -> None:
        if lane := self._lane_of.pop(task, None):
            del lane.tasks[task]
            for stage in () if lane.tasks else lane.stages:
                del self.lanes[stage][lane.key]

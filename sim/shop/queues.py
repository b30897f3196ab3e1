"""The queues of the SimPy shop, kept so that a machine need not look at every waiting task for every choice."""

import heapq
from collections.abc import Callable, Hashable, Iterator
from typing import Any

from ..dispatch.priorities import Tally
from ..instance.numbering import NumberedProblem
from ..instance.tasks import Task
from ..timing.setups import NONE

_Key = Callable[[Task], Any]
_Heap = list[tuple[Any, int, Task]]  # by key and then by index; it may hold tasks that have left


class TaskGroup:
    """Waiting tasks with the same machines and needs. What calendars and pools allow the `sample`, they allow all."""

    __slots__ = ("_heaps", "_rule", "key", "machines", "sample", "stages", "tasks")

    def __init__(self, key: Hashable, machines: tuple[int, ...], stages: tuple[int, ...], sample: Task) -> None:
        self.key = key
        self.machines = machines
        self.stages = stages
        self.sample = sample
        self.tasks: dict[Task, None] = {}
        self._rule: object = None
        self._heaps: dict[int, tuple[_Key, _Heap]] = {}  # by view

    def add(self, task: Task) -> None:
        self.tasks[task] = None
        for key, heap in self._heaps.values():
            heapq.heappush(heap, (key(task), task.index, task))

    def in_order(self, rule: object, view: int, key: _Key) -> Iterator[Task]:
        """Yield the tasks by a `key` that never changes while they wait, and is the same for one `rule` and `view`.

        The heap stays as it is. A second, small one holds the children of the entries that have been passed.
        """
        if rule is not self._rule:
            self._rule = rule
            self._heaps = {}
        if view not in self._heaps:
            self._heaps[view] = key, sorted((key(task), task.index, task) for task in self.tasks)
        _, heap = self._heaps[view]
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
    """By stage, the tasks that are `waiting`, with their jobs' ids. Those that a rule may choose are in `groups`."""

    def __init__(self, numbered: NumberedProblem) -> None:
        self._numbered = numbered
        self.tally = Tally(numbered)
        self.waiting: list[dict[Task, str]] = [{} for _ in numbered.problem.shop.stages]
        self.groups: list[dict[Hashable, TaskGroup]] = [{} for _ in self.waiting]
        self._group_of: dict[Task, TaskGroup] = {}

    def __contains__(self, task: Task) -> bool:
        return task in self.waiting[task.stages[0]]

    def tasks(self) -> list[Task]:
        """Return each waiting task once."""
        return list(dict.fromkeys(task for queue in self.waiting for task in queue))

    def join(self, task: Task) -> None:
        for stage in task.stages:
            self.waiting[stage][task] = self._numbered.jobs[task.job].id
        self.tally.join(task)

    def leave(self, task: Task) -> None:
        """Take the task out of its queues, if it is in them."""
        stages = task.stages
        if task in self.waiting[stages[0]]:
            for stage in stages:
                del self.waiting[stage][task]
            self.tally.leave(task)
            self.withhold(task)

    def open(self, task: Task, route: int) -> None:
        """Let the rules choose a waiting task: on any of its machines, or on the one that it has been routed to."""
        if task in self._group_of:
            return
        if route == NONE:
            machines = task.machines
            stages = task.stages
        else:
            machines = (route,)
            stages = (self._numbered.specs[route].stage,)
        constraints = task.constraints
        key = machines, constraints.kind, constraints.setup > 0, constraints.is_urgent
        group = self.groups[stages[0]].get(key)
        if group is None:
            group = TaskGroup(key, machines, stages, task)
            for stage in stages:
                self.groups[stage][key] = group
        group.add(task)
        self._group_of[task] = group

    def withhold(self, task: Task) -> None:
        """Keep the rules from choosing the task."""
        group = self._group_of.pop(task, None)
        if group is None:
            return
        del group.tasks[task]
        if not group.tasks:
            for stage in group.stages:
                del self.groups[stage][group.key]

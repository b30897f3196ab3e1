"""What really happens to each task of a run, which no dispatcher knows beforehand: its times, and its inspection."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from ...model import Operation
from ..instance.numbering import NumberedProblem
from ..instance.tasks import Task
from ..stochastic.loads import machines_on
from ..stochastic.sampling import Replication, routing_draws
from ..timing.tables import Array


class Chance:
    """Draws go by the job, the step of its route and the attempt, so that all policies meet the same ones."""

    def __init__(self, numbered: NumberedProblem, drawn: Replication, begun: Sequence[int]) -> None:
        self._numbered, self._drawn, self._begun, source = numbered, drawn, begun, drawn.source
        self._drawn_tasks = len(numbered.tasks)  # any later ones have been added in the run
        self._varies_setups = drawn.varies_setups
        self._inspecting = [set(machines_on(source, each.on)) for each in source.inspections]
        self.inspections = source.inspections
        self.changed: dict[Task, Operation] = {}  # where it is not what the replication says
        self._attempts: dict[Task, int] = {}
        self._visits = Counter[tuple[int, int]]()  # by job and operation, of the tasks that have been added
        self._inspected = Counter[tuple[int, int]]()  # by job and inspection

    def operation(self, task: Task) -> Operation:
        """As it really was."""
        if task in self.changed:
            return self.changed[task]
        job = self._numbered.jobs[task.job]
        if task.index < self._drawn_tasks:
            return (self._drawn.actual.jobs[task.job] if self._drawn.actual else job).operations[task.number - 1]
        operation, attempt = job.operations[task.number - 1], self._attempt(task)
        if self._drawn.actual:
            operation = self._drawn.varied(job, task.number - 1, attempt)
        if attempt and operation.pin:
            operation = replace(operation, pin=replace(operation.pin, start=None) if operation.pin.machine else None)
        self.changed[task] = operation
        return operation

    def duration(self, task: Task, machine: int) -> int:
        if self._drawn.actual is None:
            return task.durations[machine]
        return self._numbered.durations(self.operation(task), self._numbered.jobs[task.job].quantity)[machine]

    def setup(self, task: Task, machine: int, estimate: int) -> int:
        if not self._varies_setups:
            return estimate
        job, name = self._numbered.jobs[task.job], self._numbered.machines[machine].name
        factor, known = (
            self._drawn.factors(job.id, task.number - 1, self._attempt(task), name)[1],
            task.constraints.setup_factor,
        )
        if factor != 1:
            self.changed[task] = replace(self.operation(task), setup_factor=factor * known)
        return max(1, round((estimate + (known != 1)) * factor))  # an estimate with a factor may have been rounded down

    def routing_draw(self, task: Task) -> float:
        if task.index < self._drawn_tasks:
            return float(self._routing_draws[task.index])
        return self._drawn.seed.uniform("routing", self._numbered.jobs[task.job].id, task.number, self._attempt(task))

    def may_fail(self, task: Task) -> bool:
        machines = self._numbered.machines
        return any(machines[machine].name in on for on in self._inspecting for machine in task.durations)

    def inspect(self, task: Task, route: Iterable[Task]) -> range | None:
        """None, unless the task fails: then the operations that its job repeats, which are none if it is scrapped."""
        job, machine = self._numbered.jobs[task.job], self._numbered.machines[self._begun[task.index]].name
        met = [index for index, on in enumerate(self._inspecting) if machine in on]
        failed = [index for index in met if self._drawn.fails(job.id, index, self._inspected[task.job, index])]
        self._inspected.update((task.job, index) for index in met)
        if met:
            self.changed[task] = replace(self.operation(task), inspection="failed" if failed else "passed")
        if not failed:
            return None
        back_to = self.inspections[failed[0]].back_to
        if back_to is None:
            return range(0)
        places = machines_on(self._drawn.source, [back_to])
        visited = {row.operation: row.machine for row in self._numbered.problem.state.started if row.job == job.id}
        for earlier in route:
            visited[earlier.number] = self._numbered.machines[self._begun[earlier.index]].name
            if earlier is task:
                break
        visits = [number for number, name in visited.items() if number <= task.number and name in places]
        return range(max(visits, default=task.number), task.number + 1)

    def _attempt(self, task: Task) -> int:
        if task.index >= self._drawn_tasks and task not in self._attempts:
            self._visits[task.job, task.number] += task.is_repeat
            self._attempts[task] = self._visits[task.job, task.number]
        return self._attempts.get(task, 0)

    @cached_property
    def _routing_draws(self) -> Array:
        return routing_draws(self._drawn_tasks, self._drawn.seed)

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


class Disturbances:
    """Draws go by the job, the step of its route and the attempt, so that all policies meet the same ones."""

    def __init__(self, numbered: NumberedProblem, drawn: Replication, machine_of: Sequence[int]) -> None:
        self.inspections = drawn.source.inspections
        self.changed: dict[Task, Operation] = {}  # where it is not what the replication says
        self._numbered = numbered
        self._drawn = drawn
        self._machine_of = machine_of  # by task that has begun
        self._drawn_tasks = len(numbered.tasks)  # any later ones have been added in the run
        self._varies_setups = drawn.varies_setups
        self._inspected_machines = [set(machines_on(drawn.source, inspection.on)) for inspection in self.inspections]
        self._attempts: dict[Task, int] = {}  # of the tasks that have been added
        self._repeats = Counter[tuple[int, int]]()  # by job and operation
        self._times_inspected = Counter[tuple[int, int]]()  # by job and inspection

    def operation(self, task: Task) -> Operation:
        """Return the task's operation as it really is."""
        if task in self.changed:
            return self.changed[task]
        job = self._numbered.jobs[task.job]
        actual = self._drawn.actual
        if task.index < self._drawn_tasks:
            drawn_job = actual.jobs[task.job] if actual else job
            return drawn_job.operations[task.number - 1]
        attempt = self._attempt(task)
        operation = self._drawn.varied(job, task.number - 1, attempt) if actual else job.operations[task.number - 1]
        if attempt:
            operation = without_pinned_start(operation)
        self.changed[task] = operation
        return operation

    def duration(self, task: Task, machine: int) -> int:
        """Return the task's actual processing time."""
        if self._drawn.actual is None:
            return task.durations[machine]
        return self._numbered.durations(self.operation(task), self._numbered.jobs[task.job].quantity)[machine]

    def setup(self, task: Task, machine: int, estimate: int) -> int:
        """Return the task's actual setup time."""
        if not self._varies_setups:
            return estimate
        job = self._numbered.jobs[task.job]
        name = self._numbered.machines[machine].name
        _, factor = self._drawn.factors(job.id, task.number - 1, self._attempt(task), name)
        known_factor = task.constraints.setup_factor
        if factor != 1:
            self.changed[task] = replace(self.operation(task), setup_factor=factor * known_factor)
        if known_factor != 1:
            estimate += 1  # it may have been rounded down
        return max(1, round(estimate * factor))

    def routing_draw(self, task: Task) -> float:
        if task.index < self._drawn_tasks:
            return float(self._routing_draws[task.index])
        return self._drawn.seed.uniform("routing", self._numbered.jobs[task.job].id, task.number, self._attempt(task))

    def may_fail(self, task: Task) -> bool:
        """Whether any of the task's machines has an inspection."""
        names = [self._numbered.machines[machine].name for machine in task.durations]
        return any(not inspected.isdisjoint(names) for inspected in self._inspected_machines)

    def inspect(self, task: Task, route: Iterable[Task]) -> range | None:
        """Return None unless the task fails, and then the operations that its job repeats: none if it is scrapped."""
        job = self._numbered.jobs[task.job]
        machine = self._machine_name(task)
        met = [number for number, inspected in enumerate(self._inspected_machines) if machine in inspected]
        if not met:
            return None
        failed = []
        for number in met:
            if self._drawn.fails(job.id, number, self._times_inspected[task.job, number]):
                failed.append(self.inspections[number])
            self._times_inspected[task.job, number] += 1
        self.changed[task] = replace(self.operation(task), inspection="failed" if failed else "passed")
        if not failed:
            return None
        if failed[0].back_to is None:
            return range(0)
        return range(self._last_visit(task, route, failed[0].back_to), task.number + 1)

    def _last_visit(self, task: Task, route: Iterable[Task], place: str) -> int:
        """Return the last operation of the job, up to this task, that ran at the place, or else the task's own."""
        job = self._numbered.jobs[task.job]
        ran_on = {row.operation: row.machine for row in self._numbered.problem.state.started if row.job == job.id}
        for earlier in route:
            ran_on[earlier.number] = self._machine_name(earlier)
            if earlier is task:
                break
        machines = machines_on(self._drawn.source, [place])
        visits = [number for number, machine in ran_on.items() if number <= task.number and machine in machines]
        return max(visits, default=task.number)

    def _machine_name(self, task: Task) -> str:
        return self._numbered.machines[self._machine_of[task.index]].name

    def _attempt(self, task: Task) -> int:
        """Return how often the job has had to repeat the operation, with this task."""
        if task.index >= self._drawn_tasks and task not in self._attempts:
            if task.is_repeat:
                self._repeats[task.job, task.number] += 1
            self._attempts[task] = self._repeats[task.job, task.number]
        return self._attempts.get(task, 0)

    @cached_property
    def _routing_draws(self) -> Array:
        return routing_draws(self._drawn_tasks, self._drawn.seed)


def without_pinned_start(operation: Operation) -> Operation:
    """Return the operation with its pinned machine, if it has one, and free to start at any time."""
    if operation.pin is None:
        return operation
    return replace(operation, pin=replace(operation.pin, start=None) if operation.pin.machine else None)

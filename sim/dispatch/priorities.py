"""How the SimPy shop ranks waiting operations: any rule as a sort key, and the tally of the queues that it reads."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ...model import Job, Ranking, Rule, Waiting
from ...model.formulas import OPERATIONS, Formula
from ...model.notes import note
from ...model.ticks import TICKS_PER_UNIT, to_time
from ...rules.dispatching import read_rule
from ..instance.numbering import NumberedProblem
from ..instance.tasks import Task

Key = Callable[[Task, int, int, int, int], Any]  # of a task, the choosing machine, and in ticks: now, joined and setup
Queue = int | tuple[int, int]  # a stage, or a stage and a family


class Tally:
    """The operations that wait, and their work in ticks on the quickest machine.

    Counting is put off until a rule asks, which most never do.
    """

    def __init__(self, numbered: NumberedProblem) -> None:
        self.numbered = numbered
        self._uncounted: dict[Task, int] = {}  # +1 for one that has joined, and -1 for one that has left
        self._queues: dict[Queue, tuple[int, int]] = {}  # tasks and work, of those that are not empty

    def join(self, task: Task) -> None:
        """Note that the task has begun to wait. That cancels a leaving which has not been counted yet."""
        if not self._uncounted.pop(task, 0):
            self._uncounted[task] = 1

    def leave(self, task: Task) -> None:
        """Note that the task waits no more. That cancels a joining which has not been counted yet."""
        if not self._uncounted.pop(task, 0):
            self._uncounted[task] = -1

    def waiting(self, queue: Queue) -> tuple[int, int]:
        """Return how many tasks wait in the queue, and their work."""
        while self._uncounted:
            self._count(*self._uncounted.popitem())
        return self._queues.get(queue, (0, 0))

    def _count(self, task: Task, change: int) -> None:
        work_change = change * _shortest(task)
        for stage in {self.numbered.specs[machine].stage for machine in task.durations}:
            for queue in (stage, (stage, task.family)):
                tasks, work = self._queues.pop(queue, (0, 0))
                if tasks + change:
                    self._queues[queue] = (tasks + change, work + work_change)

    def job(self, task: Task) -> Job:
        return self.numbered.jobs[task.job]

    def following(self, task: Task) -> Task | None:
        return None if task.is_last else self.numbered.tasks[task.following]


class Priority(NamedTuple):
    """A rule as a `key`, whose lowest value wins. Unless it `reads_setup`, any setup may be passed.

    If it `is_fixed`, a task's key on a machine stays the same while it waits. Unless it is `by_machine`, the key is the
    same on all machines whose queue the task joined at the same time.
    """

    key: Key
    reads_setup: bool
    is_fixed: bool
    by_machine: bool


def priority(rule: Rule, tally: Tally) -> Priority:
    """Return a ranking, a user's function, a rule's name or a formula as a sort key."""
    if isinstance(rule, Ranking):
        return Priority(_ranking_key(rule, tally), reads_setup=False, is_fixed=True, by_machine=False)
    if callable(rule):
        return Priority(_function_key(rule, tally), reads_setup=True, is_fixed=False, by_machine=True)
    parsed = read_rule(rule)
    formula_value = _formula_key(parsed.formula, _terminals(tally))

    def key(task: Task, machine: int, now: int, joined: int, setup: int) -> Any:
        value = formula_value(task, machine, now, joined, setup)
        if math.isnan(value):
            value = math.inf
        return (setup, value) if parsed.setup_first else value

    is_one_terminal = isinstance(parsed.formula, str) and not parsed.setup_first  # which is always a number
    return Priority(
        key=formula_value if is_one_terminal else key,
        reads_setup=parsed.reads_setup,
        is_fixed=parsed.formula_is_fixed and not parsed.setup_first,
        by_machine=parsed.reads_setup or not parsed.terminals.isdisjoint(("duration", "mean_setup")),
    )


def _ranking_key(ranking: Ranking, tally: Tally) -> Key:
    """Return the job's place in the ranking as a key. Jobs that it does not name come last."""
    places = {job: place for place, job in enumerate(ranking.ids)}
    return lambda task, *_: places.get(tally.job(task).id, len(places))


def _function_key(rule: Callable[[Waiting], Any], tally: Tally) -> Key:
    """Return a user's function as a key. As under a formula, an operation for which it has no number comes last."""

    def key(task: Task, machine: int, now: int, joined: int, setup: int) -> tuple[bool, Any]:
        value = rule(_waiting(tally, task, machine, now, joined, setup))
        if value is None or value != value:  # NaN, of any type
            name = getattr(rule, "__name__", "written in Python")
            note(f"The rule {name} returned {value} for some operations, which then came last.")
            return True, 0
        return False, value

    return key


def _formula_key(formula: Formula, terminals: dict[str, Key]) -> Key:
    """Return a function that works out the formula, built from one such function for each of its parts."""
    if isinstance(formula, str):
        return terminals[formula]
    if not isinstance(formula, tuple):
        return lambda *_: formula
    operation = OPERATIONS[formula[0]]
    arguments = [_formula_key(argument, terminals) for argument in formula[1:]]
    if len(arguments) == 1:
        (only,) = arguments
        return lambda *choice: operation(only(*choice))
    first, second = arguments
    return lambda *choice: operation(first(*choice), second(*choice))


def _terminals(tally: Tally) -> dict[str, Key]:
    """Return a key for each terminal, in time units.

    Each is worked out in the same steps as in the compiled engine, so that both round alike.
    """
    numbered = tally.numbered
    unit = TICKS_PER_UNIT

    def stage_queue(machine: int) -> tuple[int, int]:
        return tally.waiting(numbered.specs[machine].stage)

    def family_queue(task: Task, machine: int) -> tuple[int, int]:
        return tally.waiting((numbered.specs[machine].stage, task.family))

    def mean_setup(task: Task, machine: int, *_: int) -> float:
        spec = numbered.specs[machine]
        return (spec.minor + spec.major) / 2 / unit

    def next_duration(task: Task, *_: int) -> float:
        following = tally.following(task)
        return _shortest(following) / unit if following else 0.0

    def next_queue(task: Task, *_: int) -> float:
        following = tally.following(task)
        if following is None:
            return 0.0
        quickest = min(following.durations, key=following.durations.__getitem__)
        _jobs, work = stage_queue(quickest)
        return work / unit

    def operation_due(task: Task, *_: int) -> float:
        due = numbered.dues[task.job]
        if due == math.inf:
            return due
        allowance = due - numbered.releases[task.job]
        first_task = numbered.tasks[numbered.first_tasks[task.job]]
        share_of_later_work = (task.remaining - _shortest(task)) / first_task.remaining
        return (due - allowance * share_of_later_work) / unit

    return {
        "remaining": lambda task, *_: task.remaining / unit,
        "due": lambda task, *_: numbered.dues[task.job] / unit,
        "weight": lambda task, *_: float(tally.job(task).weight),
        "release": lambda task, *_: numbered.releases[task.job] / unit,
        "latest_start": lambda task, *_: (numbered.dues[task.job] - task.remaining) / unit,
        "operation_due": operation_due,
        "operations_left": lambda task, *_: len(tally.job(task).operations) - task.number + 1.0,
        "next_duration": next_duration,
        "duration": lambda task, machine, *_: task.durations[machine] / unit,
        "mean_setup": mean_setup,
        "joined": lambda task, machine, now, joined, setup: joined / unit,
        "now": lambda task, machine, now, *_: now / unit,
        "setup": lambda task, machine, now, joined, setup: setup / unit,
        "slack": lambda task, machine, now, *_: (numbered.dues[task.job] - now - task.remaining) / unit,
        "critical_ratio": lambda task, machine, now, *_: (numbered.dues[task.job] - now) / task.remaining,
        "next_queue": next_queue,
        "queue_work": lambda task, machine, *_: stage_queue(machine)[1] / unit,
        "queue_jobs": lambda task, machine, *_: float(stage_queue(machine)[0]),
        "family_work": lambda task, machine, *_: family_queue(task, machine)[1] / unit,
        "family_jobs": lambda task, machine, *_: float(family_queue(task, machine)[0]),
    }


def _shortest(task: Task) -> int:
    return min(task.durations.values())


def _waiting(tally: Tally, task: Task, machine: int, now: int, joined: int, setup: int) -> Waiting:
    """Return the task as a user's rule sees it."""
    times = map(to_time, (now, joined, task.durations[machine], task.remaining, setup))
    return Waiting(tally.job(task), task.number, tally.numbered.machines[machine].name, *times)

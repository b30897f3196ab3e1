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


class Tally:
    """The operations that wait, and their work in ticks on the quickest machine.

    A queue is a stage, or a stage and a family. Counting is put off until a rule asks, which most never do.
    """

    def __init__(self, numbered: NumberedProblem) -> None:
        self.numbered = numbered
        self._uncounted: dict[Task, int] = {}  # +1 for one that has joined, and -1 for one that has left
        self._queues: dict[int | tuple[int, int], tuple[int, int]] = {}

    def join(self, task: Task) -> None:
        if not self._uncounted.pop(task, 0):
            self._uncounted[task] = 1

    def leave(self, task: Task) -> None:
        if not self._uncounted.pop(task, 0):
            self._uncounted[task] = -1

    def waiting(self, queue: int | tuple[int, int]) -> tuple[int, int]:
        """How many wait in the queue, and their work."""
        while self._uncounted:
            task, change = self._uncounted.popitem()
            for stage in {self.numbered.specs[machine].stage for machine in task.durations}:
                for each in (stage, (stage, task.family)):
                    jobs, work = self._queues.pop(each, (0, 0))
                    if jobs + change:
                        self._queues[each] = jobs + change, work + change * _shortest(task)
        return self._queues.get(queue, (0, 0))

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
    if isinstance(rule, Ranking):
        places = {job: place for place, job in enumerate(rule.ids)}
        return Priority(lambda task, *_: places.get(tally.job(task).id, len(places)), False, True, False)
    if callable(rule):
        return Priority(_function_key(rule, tally), True, False, True)
    read = read_rule(rule)
    value = _as_key(read.formula, _terminals(tally))

    def key(task: Task, machine: int, now: int, joined: int, setup: int) -> Any:
        number = value(task, machine, now, joined, setup)
        number = math.inf if math.isnan(number) else number
        return (setup, number) if read.setup_first else number

    by_machine = read.reads_setup or not read.terminals.isdisjoint(("duration", "mean_setup"))
    is_terminal = isinstance(read.formula, str) and not read.setup_first  # which is always a number
    return Priority(
        value if is_terminal else key, read.reads_setup, read.formula_is_fixed and not read.setup_first, by_machine
    )


def _function_key(rule: Callable[[Waiting], Any], tally: Tally) -> Key:
    """As under a formula, an operation for which the function has no number comes last."""

    def key(task: Task, machine: int, now: int, joined: int, setup: int) -> tuple[bool, Any]:
        value = rule(_waiting(tally, task, machine, now, joined, setup))
        if value is None or value != value:  # NaN, of any type
            name = getattr(rule, "__name__", "written in Python")
            note(f"The rule {name} returned {value} for some operations, which then came last.")
            return True, 0
        return False, value

    return key


def _as_key(formula: Formula, terminals: dict[str, Key]) -> Key:
    if isinstance(formula, str):
        return terminals[formula]
    if not isinstance(formula, tuple):
        return lambda *_: formula
    operation, (first, *others) = OPERATIONS[formula[0]], (_as_key(argument, terminals) for argument in formula[1:])
    if not others:
        return lambda *choice: operation(first(*choice))
    second = others[0]
    return lambda *choice: operation(first(*choice), second(*choice))


def _terminals(tally: Tally) -> dict[str, Key]:
    """Each terminal in time units, worked out in the same steps as in the compiled engine, so that both round alike."""
    numbered, unit = tally.numbered, TICKS_PER_UNIT

    def stage(machine: int) -> int:
        return numbered.specs[machine].stage

    def next_duration(task: Task, *_: int) -> float:
        following = tally.following(task)
        return _shortest(following) / unit if following else 0.0

    def next_queue(task: Task, *_: int) -> float:
        if (following := tally.following(task)) is None:
            return 0.0
        return tally.waiting(stage(min(following.durations, key=following.durations.__getitem__)))[1] / unit

    def operation_due(task: Task, *_: int) -> float:
        due, first = numbered.dues[task.job], numbered.tasks[numbered.first_tasks[task.job]]
        later = (task.remaining - _shortest(task)) / first.remaining
        return due if due == math.inf else (due - (due - numbered.releases[task.job]) * later) / unit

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
        "mean_setup": lambda task, m, *_: (numbered.specs[m].minor + numbered.specs[m].major) / 2 / unit,
        "joined": lambda task, machine, now, joined, setup: joined / unit,
        "now": lambda task, machine, now, *_: now / unit,
        "setup": lambda task, machine, now, joined, setup: setup / unit,
        "slack": lambda task, machine, now, *_: (numbered.dues[task.job] - now - task.remaining) / unit,
        "critical_ratio": lambda task, machine, now, *_: (numbered.dues[task.job] - now) / task.remaining,
        "next_queue": next_queue,
        "queue_work": lambda task, machine, *_: tally.waiting(stage(machine))[1] / unit,
        "queue_jobs": lambda task, machine, *_: float(tally.waiting(stage(machine))[0]),
        "family_work": lambda task, machine, *_: tally.waiting((stage(machine), task.family))[1] / unit,
        "family_jobs": lambda task, machine, *_: float(tally.waiting((stage(machine), task.family))[0]),
    }


def _shortest(task: Task) -> int:
    return min(task.durations.values())


def _waiting(tally: Tally, task: Task, machine: int, now: int, joined: int, setup: int) -> Waiting:
    times = map(to_time, (now, joined, task.durations[machine], task.remaining, setup))
    return Waiting(tally.job(task), task.number, tally.numbered.machines[machine].name, *times)

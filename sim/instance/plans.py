"""Plans in numbers, as the engines run them, made from a user's plan or from the slots of a schedule."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from ...model import InputError, Plan, Step
from ...model.errors import require_number, unknown
from ...model.ticks import to_ticks
from ..timing.setups import NONE
from ..timing.tables import Array, Sequencing
from .numbering import NumberedProblem
from .tasks import Task


class Timetable(NamedTuple):
    """A plan that leaves nothing open, as the SimPy shop follows it. Its carts are counted within their family.

    `times` are, by task, when its setup should begin and end and its processing start.
    """

    order: Array
    machine: Array
    cart: Array
    holds: Array
    times: Array


def sequencing_of(slots: Array, held: bool = False) -> Sequencing:
    """Return the plan that leads to these slots, with nothing left open. If it is `held`, no task begins earlier."""
    holds = np.column_stack([slots["setup_start"], slots["start"]]) if held else None
    return Sequencing.of(np.argsort(slots["start"], kind="stable"), slots["machine"], slots["cart"], holds)


def timetable(numbered: NumberedProblem, slots: Array, holds: Array = None) -> Timetable:
    """Return the timetable of these slots. Without other `holds`, each task is held to its slot."""
    plan = sequencing_of(slots, held=True)
    first_carts = np.array([spec.first_cart for spec in numbered.specs])[plan.machine]
    cart_counts = np.array([spec.carts for spec in numbered.specs])[plan.machine]
    carts = np.where(plan.cart == NONE, NONE, (plan.cart - first_carts) % np.maximum(cart_counts, 1))
    times = np.column_stack([slots["setup_start"], slots["setup_end"], slots["start"]])
    return Timetable(plan.order, plan.machine, carts, plan.holds if holds is None else holds, times)


def tasks_by_name(numbered: NumberedProblem) -> dict[tuple[str, int], Task]:
    """Return the tasks by their job's id and their operation's number."""
    return {(numbered.jobs[task.job].id, task.number): task for task in numbered.tasks}


def number_plan(numbered: NumberedProblem, plan: Plan, *, partial: bool = False) -> Sequencing:
    """Return the plan in numbers. Steps for operations that have started are passed over.

    A `partial` plan may be for a somewhat different problem: steps that do not fit are passed over too, and tasks
    without a step come last, on a machine that is left open. It holds nothing back.
    """
    tasks = tasks_by_name(numbered)
    started = {row[:2] for row in numbered.problem.state.started}
    order: dict[int, None] = {}  # an ordered set of tasks
    machines = [NONE] * len(tasks)
    carts = [NONE] * len(tasks)
    holds = np.zeros((len(tasks), 2), np.int64)
    for step in plan.steps:
        task = tasks.get(step[:2])
        fault = _fault(numbered, step, task, order)
        if fault and not partial and step[:2] not in started:
            raise InputError(f"the plan's step for job {step.job!r}, operation {step.operation}: {fault}")
        if task is None or fault:
            continue
        order[task.index] = None
        if step.not_before and not partial:
            require_number(f"not_before in the plan's step for job {step.job!r}", step.not_before, signed=True)
            holds[task.index, 0] = to_ticks(step.not_before)
        if step.machine is not None:
            machine = numbered.machine_index[step.machine]
            machines[task.index] = machine
            spec = numbered.specs[machine]
            if spec.carts:
                cart = machine % spec.carts if step.cart is None else step.cart
                carts[task.index] = spec.first_cart + task.family * spec.carts + cart
    if len(order) < len(tasks) and not partial:
        job, number = next(name for name, task in tasks.items() if task.index not in order)
        raise InputError(f"the plan has no step for job {job!r}, operation {number}")
    if len(order) < len(tasks):
        places = {job: place for place, job in enumerate(numbered.job_order)}
        order |= dict.fromkeys(task.index for task in sorted(numbered.tasks, key=lambda task: places[task.job]))
    return Sequencing.of(list(order), machines, carts, holds)


def _fault(numbered: NumberedProblem, step: Step, task: Task | None, placed: Container[int]) -> str | None:
    """Return why the step cannot follow the tasks that are `placed`, or None if it can."""
    if task is None:
        return "the problem has no such operation"
    if task.index in placed:
        return "it is given twice"
    for earlier in numbered.predecessors(task):
        if earlier not in placed and not task.is_first:
            return "no step for the job's previous operation comes before it"
        if earlier not in placed:
            other = numbered.jobs[numbered.tasks[earlier].job].id
            return f"the job comes after {other!r}, but the step for that one's last operation does not come before it"
    if step.machine is None:
        return None if step.cart is None else "it names a cart, but no machine"
    machine = numbered.machine_index.get(step.machine, NONE)
    if machine not in task.durations:
        options = [numbered.machines[option].name for option in task.durations]
        if machine != NONE:
            return f"the machine {step.machine!r} cannot do it; choose from {', '.join(options)}"
        return str(unknown("machine", step.machine, options))
    carts = numbered.specs[machine].carts
    if carts and not 0 <= (step.cart or 0) < carts:
        return f"it names cart {step.cart}, but the carts are numbered 0 to {carts - 1}"
    return None

"""Plans in numbers, as the engines run them, and their conversion from and to plans and schedules."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..model import InputError, Plan, Schedule, ScheduledOperation, Step
from ..model.errors import unknown
from ..model.ticks import NEVER, to_ticks
from .numbering import NumberedProblem
from .tasks import Task
from .timing import BY_FAMILY, NONE, UNUSED

Array = Any  # a NumPy array, often of records, whose fields only compiled code can read as attributes

INFEASIBLE = 1e30  # a plan or a policy that is not feasible scores at least this


class Sequencing(NamedTuple):
    """A plan: the tasks in `order`, and by task its `machine` and `cart`. The twin chooses those left as NONE.

    `holds` are, by task, the ticks before which its setup and its processing do not begin.
    """

    order: Array
    machine: Array
    cart: Array
    holds: Array

    @classmethod
    def of(cls, order: Array, machine: Array = None, cart: Array = None, holds: Array = None) -> "Sequencing":
        def column(values: Array) -> Array:
            return np.full(np.shape(order), NONE, np.int32) if values is None else np.array(values, np.int32, order="C")

        shape = (*np.shape(order), 2)
        held = np.zeros(shape, np.int64) if holds is None else np.array(holds, np.int64, order="C").reshape(shape)
        return cls(column(order), column(machine), column(cart), held)


def tasks_by_name(numbered: NumberedProblem) -> dict[tuple[str, int], Task]:
    return {(numbered.problem.jobs[task.job].id, task.number): task for task in numbered.tasks}


def number_plan(numbered: NumberedProblem, plan: Plan, *, partial: bool = False) -> tuple[Sequencing, list[int]]:
    """The plan and its earliest setup starts by task. Steps for operations that have started are passed over.

    A `partial` plan may be for a somewhat different problem: steps that do not fit are passed over too, and tasks
    without a step come last, on a machine that is left open.
    """
    tasks, started = tasks_by_name(numbered), {row[:2] for row in numbered.problem.state.started}
    order: dict[int, None] = {}
    machines, carts, not_before = [NONE] * len(tasks), [NONE] * len(tasks), [0] * len(tasks)
    for step in plan.steps:
        task, machine = tasks.get((step.job, step.operation)), numbered.machine_index.get(step.machine, NONE)
        fault = _fault(numbered, step, task, machine, order)
        if fault and not partial and (step.job, step.operation) not in started:
            raise InputError(f"the plan's step for job {step.job!r}, operation {step.operation}: {fault}")
        if task is not None and not fault:
            spec = numbered.specs[machine]
            if spec.carts:
                cart = machine % spec.carts if step.cart is None else step.cart
                carts[task.index] = spec.first_cart + task.family * spec.carts + cart
            order[task.index], machines[task.index], not_before[task.index] = None, machine, to_ticks(step.not_before)
    for (job, number), task in tasks.items():
        if task.index not in order and not partial:
            raise InputError(f"the plan has no step for job {job!r}, operation {number}")
        order.setdefault(task.index)
    return Sequencing.of(list(order), machines, carts), not_before


def _fault(
    numbered: NumberedProblem, step: Step, task: Task | None, machine: int, placed: Container[int]
) -> str | None:
    if task is None:
        return "the problem has no such operation"
    if task.index in placed:
        return "it is given twice"
    if not task.is_first and task.index - 1 not in placed:
        return "no step for the job's previous operation comes before it"
    if machine not in task.durations:
        return str(unknown("machine", step.machine, [numbered.machines[option].name for option in task.durations]))
    carts = numbered.specs[machine].carts
    if carts and not 0 <= (step.cart or 0) < carts:
        return f"it names cart {step.cart}, but the carts are numbered 0 to {carts - 1}"
    return None


def plan_of(schedule: Schedule, numbered: NumberedProblem) -> Plan:
    """The plan that a schedule follows. If the schedule is valid, running the plan ends no operation later."""
    rows = sorted(schedule.operations, key=lambda row: row.start)
    statuses, carts = numbered.start()
    chosen: dict[tuple[str, int], int] = {}
    for hold in sorted(_holds(rows, numbered), key=lambda hold: hold.begin):
        cart = statuses[hold.machine].cart
        if hold.begin > -NEVER or cart not in hold.pool:
            cart = min(hold.pool, key=lambda cart: (carts[cart].free, carts[cart].machine != UNUSED))
        carts[cart].free = hold.end
        chosen |= dict.fromkeys(hold.operations, cart - hold.pool.start)
    return Plan([Step(row.job, row.operation, row.machine, chosen.get((row.job, row.operation))) for row in rows])


@dataclass
class _Hold:
    """Operations in a row on one machine that rely on one of the carts in `pool` staying mounted."""

    pool: range
    machine: int
    begin: int
    end: int = 0
    operations: list[tuple[str, int]] = field(default_factory=list)


def _holds(rows: Sequence[ScheduledOperation], numbered: NumberedProblem) -> list[_Hold]:
    """The holds on stages where a family has several carts; a schedule does not say which one it means."""
    tasks, holds = tasks_by_name(numbered), []
    latest: dict[int, _Hold] = {}
    for row in rows:
        task, machine = tasks.get((row.job, row.operation)), numbered.machine_index.get(row.machine)
        if task is None or machine is None or (spec := numbered.specs[machine]).carts < 2:
            continue
        first = spec.first_cart + task.family * spec.carts
        worked = numbered.machines[machine].working_time(row.setup_start, row.setup_end)
        relies = spec.setup_kind == BY_FAMILY and to_ticks(worked + 0.001) < spec.major
        hold = latest.get(machine)
        if hold is None or not relies or hold.pool.start != first:
            begin = -NEVER if relies and hold is None else to_ticks(row.setup_start)
            hold = latest[machine] = _Hold(range(first, first + spec.carts), machine, begin)
            holds.append(hold)
        hold.end = to_ticks(row.end)
        hold.operations.append((row.job, row.operation))
    return holds

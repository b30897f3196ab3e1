"""Plans in numbers, as the engines run them, and their conversion from and to plans and schedules."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...model import InputError, Plan, Schedule, ScheduledOperation, Step
from ...model.demands import Demands
from ...model.errors import require_number, unknown
from ...model.ticks import NEVER, to_ticks
from ..timing.setups import BY_FAMILY, NONE, UNUSED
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
    """The plan that leads to these slots, with nothing left open. If it is `held`, no task begins any earlier."""
    holds = np.column_stack([slots["setup_start"], slots["start"]]) if held else None
    return Sequencing.of(np.argsort(slots["start"], kind="stable"), slots["machine"], slots["cart"], holds)


def timetable(numbered: NumberedProblem, slots: Array, holds: Array = None) -> Timetable:
    """Without other `holds`, each task is held to its slot."""
    plan, specs = sequencing_of(slots, held=True), numbered.specs
    first, count = (
        np.array(each)[plan.machine] for each in zip(*((s.first_cart, s.carts) for s in specs), strict=True)
    )
    carts = np.where(plan.cart == NONE, NONE, (plan.cart - first) % np.maximum(count, 1))
    times = np.column_stack([slots["setup_start"], slots["setup_end"], slots["start"]])
    return Timetable(plan.order, plan.machine, carts, plan.holds if holds is None else holds, times)


def tasks_by_name(numbered: NumberedProblem) -> dict[tuple[str, int], Task]:
    return {(numbered.jobs[task.job].id, task.number): task for task in numbered.tasks}


def number_plan(numbered: NumberedProblem, plan: Plan, *, partial: bool = False) -> Sequencing:
    """Steps for operations that have started are passed over.

    A `partial` plan may be for a somewhat different problem: steps that do not fit are passed over too, and tasks
    without a step come last, on a machine that is left open. It holds nothing back.
    """
    tasks, started = tasks_by_name(numbered), {row[:2] for row in numbered.problem.state.started}
    order: dict[int, None] = {}
    machines, carts, holds = [NONE] * len(tasks), [NONE] * len(tasks), np.zeros((len(tasks), 2), np.int64)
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
            machine = machines[task.index] = numbered.machine_index[step.machine]
            if (spec := numbered.specs[machine]).carts:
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


def plan_of(schedule: Schedule, numbered: NumberedProblem) -> Plan:
    """The plan that a schedule follows. Outside a plant, running the plan of a valid one ends no operation later."""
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
    tasks, demands, holds = tasks_by_name(numbered), Demands(numbered.problem.shop), []
    by_name, latest = {row[:2]: row for row in rows}, dict[int, _Hold]()
    for row in rows:
        task, machine = tasks.get((row.job, row.operation)), numbered.machine_index.get(row.machine)
        if task is None or machine is None or (spec := numbered.specs[machine]).carts < 2:
            continue
        first = spec.first_cart + task.family * spec.carts
        hours = demands.conditions(
            numbered.jobs[task.job].operations[task.number - 1], numbered.machines[machine]
        ).setup
        worked = hours.between(to_ticks(row.setup_start), to_ticks(row.setup_end)) + to_ticks(0.001)
        relies = (
            spec.setup_kind == BY_FAMILY
            and worked < (spec.major + task.constraints.setup) * task.constraints.setup_factor
        )
        hold = latest.get(machine)
        if hold is None or not relies or hold.pool.start != first:
            is_in_place = (relies and hold is None) or task.constraints.begun_setup
            begin = -NEVER if is_in_place else to_ticks(row.setup_start)
            hold = latest[machine] = _Hold(range(first, first + spec.carts), machine, begin)
            holds.append(hold)
        hold.end = to_ticks(_leaves(row, by_name.get((row.job, row.operation + 1)), numbered))
        hold.operations.append((row.job, row.operation))
    return holds


def _leaves(row: ScheduledOperation, following: ScheduledOperation | None, numbered: NumberedProblem) -> float:
    """When the job lets go of the row's machine and cart."""
    shop = numbered.problem.shop
    if following is None or following.machine not in numbered.machine_index:
        return row.end
    if not shop.stage_of(row.machine).blocking and shop.stage_of(following.machine).buffer != 0:
        return row.end
    waits_for_job = shop.stage_of(following.machine).setup_timing == "after-lag"
    return following.setup_start if waits_for_job or following.machine == row.machine else following.start

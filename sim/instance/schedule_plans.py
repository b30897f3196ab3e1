"""Finds the plan that a schedule follows, with the carts that the schedule does not name."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...model import Plan, Schedule, ScheduledOperation, Step
from ...model.demands import Demands
from ...model.ticks import NEVER, to_ticks
from ..timing.setups import BY_FAMILY, UNUSED
from .numbering import NumberedProblem
from .plans import tasks_by_name

_SETUP_TOLERANCE = 0.001  # in time units: a setup that falls short of the major one by no more is a major one


@dataclass
class _CartUse:
    """Operations in a row on one machine that rely on one of their family's `carts` staying mounted."""

    carts: range
    machine: int
    begin: int  # -NEVER if the cart is in place in the initial state
    end: int = 0
    operations: list[tuple[str, int]] = field(default_factory=list)


def plan_of(schedule: Schedule, numbered: NumberedProblem) -> Plan:
    """Return the plan that a schedule follows. Outside a plant, the plan of a valid one ends no operation later."""
    rows = sorted(schedule.operations, key=lambda row: row.start)
    statuses, carts = numbered.start()
    chosen: dict[tuple[str, int], int] = {}
    for use in sorted(_cart_uses(rows, numbered), key=lambda use: use.begin):
        cart = statuses[use.machine].cart
        if use.begin > -NEVER or cart not in use.carts:
            cart = min(use.carts, key=lambda cart: (carts[cart].free, carts[cart].machine != UNUSED))
        carts[cart].free = use.end
        chosen |= dict.fromkeys(use.operations, cart - use.carts.start)
    return Plan([Step(row.job, row.operation, row.machine, chosen.get((row.job, row.operation))) for row in rows])


def _cart_uses(rows: Sequence[ScheduledOperation], numbered: NumberedProblem) -> list[_CartUse]:
    """Return the uses of carts on the stages where a family has several."""
    tasks = tasks_by_name(numbered)
    demands = Demands(numbered.problem.shop)
    rows_by_name = {row[:2]: row for row in rows}
    uses = []
    latest: dict[int, _CartUse] = {}  # by machine
    for row in rows:
        task = tasks.get((row.job, row.operation))
        machine = numbered.machine_index.get(row.machine)
        if task is None or machine is None:
            continue
        spec = numbered.specs[machine]
        if spec.carts < 2:
            continue
        first_cart = spec.first_cart + task.family * spec.carts
        operation = numbered.jobs[task.job].operations[task.number - 1]
        hours = demands.conditions(operation, numbered.machines[machine]).setup
        worked = hours.between(to_ticks(row.setup_start), to_ticks(row.setup_end))
        major = (spec.major + task.constraints.setup) * task.constraints.setup_factor
        is_minor_setup = spec.setup_kind == BY_FAMILY and worked + to_ticks(_SETUP_TOLERANCE) < major
        use = latest.get(machine)
        if use is None or not is_minor_setup or use.carts.start != first_cart:
            is_in_place = (is_minor_setup and use is None) or task.constraints.begun_setup
            begin = -NEVER if is_in_place else to_ticks(row.setup_start)
            use = _CartUse(range(first_cart, first_cart + spec.carts), machine, begin)
            latest[machine] = use
            uses.append(use)
        following = rows_by_name.get((row.job, row.operation + 1))
        use.end = to_ticks(_leaves_at(row, following, numbered))
        use.operations.append((row.job, row.operation))
    return uses


def _leaves_at(row: ScheduledOperation, following: ScheduledOperation | None, numbered: NumberedProblem) -> float:
    """Return when the job lets go of the row's machine and cart."""
    shop = numbered.problem.shop
    if following is None or following.machine not in numbered.machine_index:
        return row.end
    if not shop.stage_of(row.machine).blocking and shop.stage_of(following.machine).buffer != 0:
        return row.end
    waits_for_job = shop.stage_of(following.machine).setup_timing == "after-lag"
    return following.setup_start if waits_for_job or following.machine == row.machine else following.start

"""Who holds each pool when, and how much of the pool that uses."""

from collections import defaultdict
from typing import NamedTuple

from ..model import Need, Resource, Schedule, ScheduledOperation
from ..model.calendar import Window


class Hold(NamedTuple):
    """An `amount` that an operation holds. `step` is its position in `Schedule._by_route`."""

    begin: float
    end: float
    amount: float
    during: str
    step: int
    row: ScheduledOperation


class PoolUse(NamedTuple):
    """`utilization` is what is held, as a share of the capacity, over the pool's working time after the warm-up."""

    pool: Resource
    holds: list[Hold]
    utilization: float
    repairs: list[Window]  # each holds one unit

    def level(self) -> tuple[list[float], list[float]]:
        """The times at which the amount held changes, from 0 on, and the amount from each."""
        changes: dict[float, float] = defaultdict(float, {0.0: 0.0})
        for begin, end, amount in _spans(self.holds, self.repairs):
            changes[begin] += amount
            changes[end] -= amount
        times, amounts = sorted(changes), [0.0]
        for time in times:
            amounts.append(round(amounts[-1] + changes[time], 9) + 0.0)
        return times, amounts[1:]


def pool_uses(schedule: Schedule, warm_up: float = 0) -> list[PoolUse]:
    """The pools that operations or repairs hold, in declared order, each with its holds in order of time."""
    if not schedule.problem.shop.resources:
        return []
    import numpy as np

    from ..model.figures.working_time import working_times

    holds, uses = _holds(schedule), []
    window = schedule._history.machines_observed(warm_up)
    repairs_by_pool: dict[str | None, list[Window]] = defaultdict(list)
    for repair in schedule.problem.incidents.repairs:
        repairs_by_pool[repair.pool].append((repair.begin, repair.end))
    for pool in schedule.problem.shop.resources:
        repairs = repairs_by_pool[pool.name]
        if not holds[pool.name] and not repairs:
            continue
        begins, ends, amounts = np.array(_spans(holds[pool.name], repairs), float).T
        held = float(amounts @ working_times(pool.calendar, begins.clip(*window), ends.clip(*window)))
        offered = pool.capacity * (pool.calendar.working_time(*window) if pool.calendar else window[1] - window[0])
        uses.append(PoolUse(pool, sorted(holds[pool.name]), round(held / offered, 6) if offered else 0.0, repairs))
    return uses


def _spans(holds: list[Hold], repairs: list[Window]) -> list[tuple[float, float, float]]:
    """The begin, the end and the amount of each."""
    return [*(hold[:3] for hold in holds), *((begin, end, 1) for begin, end in repairs)]


def _holds(schedule: Schedule) -> dict[str, list[Hold]]:
    problem, holds = schedule.problem, defaultdict(list)
    usual: dict[str, dict[str, Need]] = {}  # by machine, for operations without needs of their own
    for step, row in enumerate(schedule._by_route):
        operation = problem._jobs[row.job].operations[row.operation - 1]
        if not operation.needs and row.machine not in usual:
            usual[row.machine] = problem._needs(operation, row.machine)
        for name, need in (problem._needs(operation, row.machine) if operation.needs else usual[row.machine]).items():
            has_setup = row.setup_end > row.setup_start
            during = "processing" if need.during == "both" and not has_setup else need.during
            begin = problem.incidents.first_start(row) if during == "processing" else row.setup_start
            if has_setup or during != "setup":
                end = row.setup_end if during == "setup" else row.end
                holds[name].append(Hold(begin, end, need.amount, during, step, row))
    return holds

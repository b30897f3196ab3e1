"""Refuses, before anything runs, a policy that does not suit its problem."""

from ..model import InputError, Problem
from ..model.limits import MAX_IDLE_PERIODS, MAX_PLANS, MAX_PLANS_PER_OPERATION
from ..model.ticks import format_time
from ..sim.stochastic.draws import TICK
from ..sim.stochastic.loads import arrival_processes
from ..sim.stochastic.runnable import expected_workload
from .controls import Control
from .rankings import check_rankings
from .reschedule import Reschedule


def check_control(control: Control, problem: Problem, *, has_processes: bool = False) -> None:
    """Refuse a ranking with ids that name no job, and a rescheduling period with which the run would never end."""
    check_rankings(control, problem, has_processes=has_processes)
    if isinstance(control, Reschedule) and control.period is not None and "period" in (control.triggers or ()):
        _require_few_periods(max(control.period, TICK), problem)


def _require_few_periods(period: float, problem: Problem) -> None:
    """A period costs a search while work is in the shop, and far less while the shop is empty."""
    workload = expected_workload(problem, arrival_processes(problem))
    unit = problem.shop.time_unit
    run_length = workload.end - problem.state.now
    for length, least_limit in ((workload.busy_time, MAX_PLANS), (run_length, MAX_IDLE_PERIODS)):
        limit = max(least_limit, round(MAX_PLANS_PER_OPERATION * workload.operations))
        if length / period > limit:
            raise InputError(
                f"a rescheduling period of {format_time(period)} {unit} would fire about {length / period:,.0f} times "
                f"in a run of at least {length:,.6g} {unit}, beyond the limit of {limit:,}; check that it is in the "
                f"shop's time unit, {unit}, or give a longer one. To plan whenever something happens, use the triggers "
                "arrival and breakdown"
            )

"""The options of a run that change its problem: the objective, the routing and the planning period."""

import logging
from dataclasses import replace

from ..model import InputError, Objective, Problem
from ..model.errors import require_number


def adjusted(
    problem: Problem,
    *,
    objective: str | Objective | None = None,
    permitted_tardiness: float | None = None,
    routing: str | None = None,
    planning_period: float | None = None,
) -> Problem:
    """The problem with the options that are given. The planning period keeps the jobs that are due by then."""
    goal = problem.goal if objective is None else objective
    if isinstance(goal, str):
        goal = Objective.parse(goal, problem.goal.permitted_tardiness)
    if permitted_tardiness is not None:
        goal = replace(goal, permitted_tardiness=permitted_tardiness)
    if goal != problem.goal or objective is not None or routing is not None:
        problem = replace(problem, objective=goal, routing=routing or problem.routing)
    if planning_period is None:
        return problem
    require_number("the planning period", planning_period, positive=True)
    started = {row.job for row in problem.state.started}
    jobs = [job for job in problem.jobs if job.due is None or job.due <= planning_period or job.id in started]
    if not jobs:
        unit = problem.shop.time_unit
        raise InputError(f"no job is due within the planning period of {planning_period:g} {unit}; give a longer one")
    if len(jobs) < len(problem.jobs):
        left_out = len(problem.jobs) - len(jobs)
        logging.getLogger("shopwright").warning(f"{left_out} jobs are due after the planning period and are left out.")
    return replace(problem, jobs=jobs)

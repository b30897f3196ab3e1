"""The options of a run that change its problem: the objective, the routing, the planning period and the draw."""

import reprlib
from collections.abc import Iterable
from dataclasses import replace

from ..model import InputError, Job, Objective, Operation, Problem
from ..model.demands import Demands
from ..model.errors import require_count, require_number
from ..model.incidents import Incidents
from ..model.notes import note
from ..model.objective import MOVED, WEIGHTED_TARDINESS


def adjusted(
    problem: Problem,
    *,
    objective: str | Objective | None = None,
    permitted_tardiness: float | None = None,
    routing: str | None = None,
    planning_period: float | None = None,
    until: float | None = None,
) -> Problem:
    """Return the problem with the options that are given."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, such as load gives, not {reprlib.repr(problem)}")
    problem = _without_incidents(problem)
    _note_unusable_machines(problem)
    if until is not None:
        problem = replace(problem, until=until)
    problem = _with_objective(problem, objective, permitted_tardiness)
    require_weights(problem, problem.goal.weights)
    if routing is not None:
        problem = replace(problem, routing=routing)
    if planning_period is not None:
        problem = _within_planning_period(problem, planning_period)
    return problem


def _with_objective(problem: Problem, objective: str | Objective | None, permitted_tardiness: float | None) -> Problem:
    goal = problem.goal if objective is None else objective
    if isinstance(goal, str):
        goal = Objective.parse(goal, problem.goal.permitted_tardiness)
    if permitted_tardiness is not None:
        goal = replace(goal, permitted_tardiness=permitted_tardiness)
        if goal._permitting_term is None:
            note(f"The permitted tardiness has no effect on {goal}. It belongs to tardiness or weighted-tardiness.")
    if objective is None and goal == problem.goal:
        return problem
    return replace(problem, objective=goal)


def _within_planning_period(problem: Problem, period: float) -> Problem:
    """Return the problem with the jobs that are due or pinned in the period, begun or without a due date.

    Their parts are kept too. A part without a due date of its own is kept only for the sake of such a job.
    """
    require_number("the planning period", period, positive=True)
    if problem.arrivals:
        note("The planning period has no effect on arriving jobs. To end the arrivals earlier, give an until.")
    begun = {row.job for row in (*problem.state.started, *problem.state.setups)}
    parts = {part for job in problem.jobs for part in job.after}
    wanted = set()
    for job in problem.jobs:
        is_due = job.id not in parts if job.due is None else job.due <= period
        if is_due or job.id in begun or _is_pinned_before(job, period):
            wanted.add(job.id)
    kept = _with_their_parts(problem, wanted)
    jobs = [job for job in problem.jobs if job.id in kept]
    if not jobs and not problem.arrivals:
        unit = problem.shop.time_unit
        raise InputError(f"no job is due within the planning period of {period:g} {unit}; give a longer one")
    left_out = len(problem.jobs) - len(jobs)
    if left_out:
        note(f"{left_out} jobs are due after the planning period and are left out.")
    return replace(problem, jobs=jobs)


def _with_their_parts(problem: Problem, job_ids: set[str]) -> set[str]:
    """Return these jobs, and all that they come `after`, however indirectly."""
    found = set(job_ids)
    unvisited = list(job_ids)
    while unvisited:
        new_parts = set(problem.job(unvisited.pop()).after) - found
        found |= new_parts
        unvisited += new_parts
    return found


def _note_unusable_machines(problem: Problem) -> None:
    """Name the machines that their pools rule out, as that may be a slip in the shop's description."""
    if not problem.shop.resources:
        return
    demands = Demands(problem.shop)
    for machine in problem.shop.machines:
        obstacle = demands.obstacle(Operation({machine.name: 1}), machine.name)
        if obstacle:
            note(f"Work keeps off the machine {machine.name}: {obstacle.cause}. To use it, {obstacle.remedy}.")


def _is_pinned_before(job: Job, time: float) -> bool:
    starts = [operation.pin.start for operation in job.operations if operation.pin]
    return any(start is not None and start < time for start in starts)


def _without_incidents(problem: Problem) -> Problem:
    """Drop what happened in the simulation that the problem may come from, except to work that has started."""
    if problem.incidents == Incidents():
        return problem
    started = {row[:2] for row in problem.state.started}
    lost_work = tuple(lost for lost in problem.incidents.lost_work if lost[:2] in started)
    return problem._unchecked(incidents=Incidents(lost_work))


def require_weights(problem: Problem, terms: Iterable[str]) -> None:
    """Refuse a weighted term if the export has priorities that gave no weights."""
    why_unread = problem.export_format and problem.export_format.unread_priority
    weighted_terms = [term for term in terms if "weighted" in term]
    if why_unread and weighted_terms:
        raise InputError(f"{weighted_terms[0]} counts the orders' weights, but {why_unread}.")


def planned_replication(problem: Problem, replication: int | None) -> int | None:
    """Return the replication whose arrivals a search is to plan, or None if no jobs arrive at random.

    Random arrivals are orders that do not exist, so a plan for them is made only on request.
    """
    if replication is not None:
        require_count("the replication", replication, 0)
    if problem.arrivals and replication is None:
        known = f" To plan only the {len(problem.jobs):,} known, take the arrivals out." if problem.jobs else ""
        raise InputError(
            f"this scenario has random arrivals, so a plan would hold jobs that do not exist.{known} To plan one draw "
            "of them as if it were known, give --replication 0 (in Python, replication=0). To run the shop as jobs "
            "arrive, use simulate with the policy reschedule, or find a rule for it with evolve."
        )
    if problem.variations or problem.breakdowns or problem.inspections:
        note("The plan is for estimated times, without breakdowns or failed inspections. For its risk, use compare.")
    if problem.arrivals:
        note(f"The arrivals of replication {replication} are planned as if they were known.")
        return replication
    if replication is not None:
        note("The replication has no effect, as no jobs arrive at random.")
    return None


def note_unused_weights(problem: Problem) -> None:
    """Note a term or job weights that can have no effect, in a problem that is about to be optimized."""
    if MOVED in problem.goal.weights and not problem.state.planned:
        note(f"The term {MOVED} has no effect here, as there is no earlier plan to move from. It counts in a replan.")
    if len(problem._weights) > 1 and not any("weighted" in term for term in problem.goal.weights):
        default = problem._unchecked(objective=None).goal
        better = default if WEIGHTED_TARDINESS in default.weights else "weighted-flow-time"
        note(f"The jobs' weights have no effect on {problem.goal}. To count them, use --objective {better}.")

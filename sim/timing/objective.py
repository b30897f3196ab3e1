"""The objective of a schedule in compiled code. All values are in ticks."""

from ...model.objective import MAX, MEAN, TERMS, Outcome
from ...model.ticks import TICKS_PER_UNIT
from ..compiling.compiler import switch
from .setups import NONE
from .tables import INFEASIBLE, Array, Tables

job_cost = switch([term.cost for term in TERMS.values()])


def score(tables: Tables, job_ends: Array, setup: int) -> float:
    """Return the objective, but for moved operations, if jobs end at `job_ends` and setups take `setup` in all."""
    value = 0.0
    for term in tables.terms:
        total = float(setup) if term.cost == NONE else _fold(tables.jobs, job_ends, term.cost, term.fold)
        value += term.weight * max(0.0, total - term.allowance)
    return value


def _fold(jobs: Array, job_ends: Array, cost: int, fold: int) -> float:
    total = 0.0
    highest = 0.0
    for number in range(len(jobs)):
        job = jobs[number]
        value = job_cost(cost, Outcome(float(job_ends[number]), float(job.release), job.due, job.weight))
        total += value
        highest = max(highest, value)
    if fold == MAX:
        return highest
    return total / len(jobs) if fold == MEAN else total


def has_moved(task: Array, machine: int, start: int) -> bool:
    """Whether a task that was planned before now has another machine or start."""
    return bool(task.planned_machine != NONE and (task.planned_machine != machine or task.planned_start != start))


def count_moved(tasks: Array, slots: Array) -> int:
    moved = 0
    for task in range(len(slots)):
        moved += has_moved(tasks[task], slots[task].machine, slots[task].start)
    return moved


def unless_violated(value: float, violation: float) -> float:
    """Return the value of a feasible schedule.

    If constraints are broken, by `violation` ticks in all, the score is INFEASIBLE times 1 + the violation in time
    units. So a search can tell a nearly feasible schedule from a hopeless one.
    """
    return INFEASIBLE * (TICKS_PER_UNIT + violation) if violation else value

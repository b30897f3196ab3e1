"""Builds the flat arrays in which compiled code reads a problem."""

from dataclasses import astuple

import numpy as np

from ...model import Problem
from ...model.demands import Demands
from ...model.objective import SETUP_TIME, TERMS
from ...model.problem import ROUTINGS
from ...model.ticks import TICKS_PER_UNIT, to_ticks
from ..timing.records import Mode
from ..timing.setups import NONE
from ..timing.tables import (
    CART_RECORD,
    JOB_RECORD,
    MACHINE_RECORD,
    STATUS_RECORD,
    TASK_RECORD,
    TERM_RECORD,
    Array,
    Tables,
)
from .calendars import NumberedCalendars
from .numbering import NumberedProblem


def build_tables(numbered: NumberedProblem) -> Tables:
    """Return the problem as arrays, without what only a plant has."""
    option_counts = np.array([len(task.durations) for task in numbered.tasks], np.int64)
    options = np.array([machine for task in numbered.tasks for machine in task.durations], np.uint32)
    durations = np.zeros((len(numbered.tasks), len(numbered.machines)), np.int64)
    task_of_option = np.repeat(np.arange(len(option_counts)), option_counts)
    durations[task_of_option, options] = [ticks for task in numbered.tasks for ticks in task.durations.values()]
    tasks = _tasks(numbered, option_counts)
    calendars = NumberedCalendars()
    machines = _machines(numbered, calendars)
    statuses, carts = numbered.start()
    return Tables(
        tasks=tasks,
        jobs=_jobs(numbered, tasks),
        machines=machines,
        options=options,
        durations=durations,
        matrices=np.array(numbered.matrices, np.int64),
        calendars=calendars.as_arrays(numbered.now, windows_to_list(numbered)),
        terms=_terms(numbered),
        first_statuses=np.array([(*astuple(status), NONE) for status in statuses], STATUS_RECORD),
        first_carts=np.array([(cart.free, cart.machine, NONE) for cart in carts], CART_RECORD),
        routing=ROUTINGS.index(numbered.problem.routing),
        now=numbered.now,
    )


def windows_to_list(numbered: NumberedProblem) -> int:
    """Return how many windows of a calendar a schedule is likely to reach. Later ones are merely slower to look up."""
    return 16 + len(numbered.tasks) // 4


def _tasks(numbered: NumberedProblem, option_counts: Array) -> Array:
    tasks = np.zeros(len(numbered.tasks), TASK_RECORD)
    for name in ("job", "family", "lag", "remaining", "is_first", "is_last"):
        tasks[name] = [getattr(task, name) for task in numbered.tasks]
    tasks["end_option"] = np.cumsum(option_counts)
    tasks["first_option"] = tasks["end_option"] - option_counts
    tasks["tail"] = numbered.tails
    groups = {task.machines for task in numbered.tasks}
    are_alike = {group: _are_alike(numbered, group) for group in groups}
    tasks["are_alike"] = [are_alike[task.machines] for task in numbered.tasks]
    return tasks


def _are_alike(numbered: NumberedProblem, machines: tuple[int, ...]) -> bool:
    """Return whether the machines stand in a row, and have one setup rule with at most one cart a family."""
    spec = numbered.specs[machines[0]]
    is_row = machines == tuple(range(machines[0], machines[0] + len(machines)))
    return is_row and spec.carts <= 1 and all(numbered.specs[machine] == spec for machine in machines)


def _jobs(numbered: NumberedProblem, tasks: Array) -> Array:
    jobs = np.zeros(len(numbered.releases), JOB_RECORD)
    jobs["release"] = numbered.releases
    jobs["previous_end"] = numbered.previous_ends
    jobs["due"] = numbered.dues
    jobs["weight"] = [job.weight for job in numbered.problem.jobs]
    jobs["first_task"] = np.searchsorted(tasks["job"], np.arange(len(jobs)))
    jobs["end_task"] = np.searchsorted(tasks["job"], np.arange(len(jobs)), side="right")
    return jobs


def _machines(numbered: NumberedProblem, calendars: NumberedCalendars) -> Array:
    rows = []
    for spec, machine in zip(numbered.specs, numbered.machines, strict=True):
        calendar = calendars.number([machine.calendar])
        mode = Mode(0, 0, calendar, calendar, calendar, is_uninterruptible=False)
        rows.append((*astuple(spec), *astuple(mode)))
    return np.array(rows, MACHINE_RECORD)


def _terms(numbered: NumberedProblem) -> Array:
    goal = numbered.problem.goal
    terms = []
    for name, weight in goal.weights.items():
        if name == SETUP_TIME:  # the setups of started operations count too, as a negative allowance
            terms.append((NONE, 0, weight, -float(_started_setup_time(numbered.problem))))
        elif name in TERMS:
            allowance = to_ticks(goal._allowance(name))
            if TERMS[name].counts:
                weight *= TICKS_PER_UNIT
            terms.append((list(TERMS).index(name), TERMS[name].fold, weight, float(allowance)))
    return np.array(terms, TERM_RECORD)


def _started_setup_time(problem: Problem) -> int:
    """Return the working time, in ticks, of the setups of all operations that have started."""
    demands = Demands(problem.shop)
    total = 0
    for row in problem.state.started:
        operation = problem.job(row.job).operations[row.operation - 1]
        machine = problem.shop.machines_named(row.machine)[0]
        hours = demands.conditions(operation, machine).setup
        total += hours.between(to_ticks(row.setup_start), to_ticks(row.setup_end))
    return total

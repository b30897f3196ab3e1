"""A problem as flat arrays of records, and the scratch arrays in which the compiled engine builds one schedule."""

from dataclasses import astuple, fields
from typing import NamedTuple

import numpy as np

from ...model.demands import Demands
from ...model.objective import SETUP_TIME, TERMS
from ...model.problem import ROUTINGS
from ...model.ticks import NEVER, TICKS_PER_UNIT, to_ticks
from ..timing.setups import NONE, MachineSpec
from .numbering import NumberedProblem
from .plans import Array


def record(index: str = "", whole: str = "", real: str = "") -> np.dtype[np.void]:
    """A record type. An `index` is never negative, which spares compiled code the test for counting from the end."""
    kinds = ((whole, np.int64), (real, np.float64), (index, np.uint32))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


_SPEC = " ".join(field.name for field in fields(MachineSpec))
MACHINE = record("first_shift end_shift first_stop end_stop", f"{_SPEC} period")
TASK = record("job family first_option end_option is_first is_last", "lag remaining tail")
JOB = record("first_task end_task", "release previous_end", "due weight")
TERM = record("", "cost fold", "weight allowance")  # cost NONE is the setup time
STATUS = record("", "free family cart opens closes")  # opens, closes: the working window that was last looked up
CART = record("", "free machine")
SLOT = record("", "machine cart setup setup_start setup_end start end")


class Tables(NamedTuple):
    """What never changes during a search. A task's `tail` is the least time from its end to its job's end."""

    tasks: Array
    jobs: Array
    machines: Array
    options: Array  # each task's machines, from its first_option to its end_option
    durations: Array  # [task, machine]; 0 where the machine cannot do the task
    matrices: Array
    windows: Array  # [shift or stop, (from, to)]
    terms: Array
    first_statuses: Array
    first_carts: Array
    routing: int
    now: int


class PartialSchedule(NamedTuple):
    """How machines, carts and jobs stand while a schedule is built, and the `slots` that tasks have been given."""

    statuses: Array
    carts: Array
    job_ends: Array
    slots: Array


def empty_schedule(tables: Tables) -> PartialSchedule:
    job_ends, slots = np.zeros(len(tables.jobs), np.int64), np.zeros(len(tables.tasks), SLOT)
    return PartialSchedule(tables.first_statuses.copy(), tables.first_carts.copy(), job_ends, slots)


def build_tables(numbered: NumberedProblem) -> Tables:
    counts = np.array([len(task.durations) for task in numbered.tasks], np.int64)
    options = np.array([machine for task in numbered.tasks for machine in task.durations], np.uint32)
    durations = np.zeros((len(numbered.tasks), len(numbered.machines)), np.int64)
    rows = np.repeat(np.arange(len(counts)), counts)
    durations[rows, options] = [ticks for task in numbered.tasks for ticks in task.durations.values()]
    tasks = np.zeros(len(numbered.tasks), TASK)
    for name in ("job", "family", "lag", "remaining", "is_first", "is_last"):
        tasks[name] = [getattr(task, name) for task in numbered.tasks]
    tasks["end_option"] = np.cumsum(counts)
    tasks["first_option"] = tasks["end_option"] - counts
    tasks["tail"] = numbered.tails
    jobs = np.zeros(len(numbered.releases), JOB)
    jobs["release"], jobs["previous_end"], jobs["due"] = numbered.releases, numbered.previous_ends, numbered.dues
    jobs["weight"] = [job.weight for job in numbered.problem.jobs]
    jobs["first_task"] = np.searchsorted(tasks["job"], np.arange(len(jobs)))
    jobs["end_task"] = np.searchsorted(tasks["job"], np.arange(len(jobs)), side="right")
    machines, windows = _machines(numbered)
    statuses, carts = numbered.start()
    return Tables(
        tasks=tasks,
        jobs=jobs,
        machines=machines,
        options=options,
        durations=durations,
        matrices=np.array(numbered.matrices, np.int64),
        windows=windows,
        terms=_terms(numbered),
        first_statuses=np.array(
            [(*astuple(s), 0, 0 if m.calendar else NEVER) for s, m in zip(statuses, numbered.machines, strict=True)],
            STATUS,
        ),
        first_carts=np.array([(cart.free, cart.machine) for cart in carts], CART),
        routing=ROUTINGS.index(numbered.problem.routing),
        now=numbered.now,
    )


def _machines(numbered: NumberedProblem) -> tuple[Array, Array]:
    windows: list[tuple[int, int]] = []
    records = []
    for spec, machine in zip(numbered.specs, numbered.machines, strict=True):
        calendar, first = machine.calendar, len(windows)
        shifts, stops = (calendar._pattern, calendar._stops) if calendar else ([], [])
        windows += shifts + stops
        middle = first + len(shifts)
        records.append((*astuple(spec), calendar._period if calendar else 0, first, middle, middle, len(windows)))
    return np.array(records, MACHINE), np.array(windows, np.int64).reshape(-1, 2)


def _terms(numbered: NumberedProblem) -> Array:
    goal, terms = numbered.problem.goal, []
    for name, weight in goal.weights.items():
        if name == SETUP_TIME:  # the setups of started operations count too, as a negative allowance
            problem, demands, spent = numbered.problem, Demands(numbered.problem.shop), 0
            for row in problem.state.started:
                operation = problem.job(row.job).operations[row.operation - 1]
                hours = demands.conditions(operation, problem.shop.machines_named(row.machine)[0]).setup
                spent += hours.between(to_ticks(row.setup_start), to_ticks(row.setup_end))
            terms.append((NONE, 0, weight, -float(spent)))
        elif name in TERMS:
            allowance = to_ticks(goal._allowance(name))
            weight *= TICKS_PER_UNIT if TERMS[name].counts else 1
            terms.append((list(TERMS).index(name), TERMS[name].fold, weight, float(allowance)))
    return np.array(terms, TERM)

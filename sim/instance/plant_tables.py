"""A plant as flat arrays of records, with the same fields as the objects that the SimPy shop gives the timing core."""

from dataclasses import astuple
from typing import NamedTuple

import numpy as np

from ...model.objective import MOVED
from ...model.ticks import NEVER, TICKS_PER_UNIT, to_ticks
from ..timing.records import Booking, Claim, JobState, Level, Mode, Plant, Running, StageSpec, Station
from ..timing.setups import NONE
from ..timing.tables import CART_RECORD, Array, Tables, as_records, record
from .initial_state import initial_state, lags_after
from .numbering import NumberedProblem
from .plant import NumberedPlant
from .tables import windows_to_list
from .tasks import Constraints

# `lag_after` is the minimum lag from the task to each of its successors. `links` lists those that are yet to start.
PLANT_TASK = record(
    index="job family is_first needs_place first_before end_before first_after end_after",
    whole="lag lag_after following planned_machine planned_start",
)
CONSTRAINTS = record(index="is_urgent", whole="release setup max_lag pin begun_at set_up_at", real="setup_factor")


class PlantTables(NamedTuple):
    """What never changes in a search on a plant, beside its `Tables`."""

    plant: Plant
    links: Array
    first: Running  # the initial state
    moved_weight: float  # in ticks of the objective


def build_plant_tables(numbered_plant: NumberedPlant, tables: Tables) -> PlantTables:
    """Return the plant and its initial state as arrays."""
    numbered = numbered_plant.numbered
    objects = numbered_plant.plant
    mode_of = _mode_numbers(numbered_plant, tables)  # this adds the modes, claims and calendars that are copied below
    tasks, links = _tasks_and_links(numbered, tables)
    constraints = [_constraints_row(task.constraints) for task in numbered.tasks]
    plant = Plant(
        tasks=tasks,
        constraints=np.array(constraints, CONSTRAINTS),
        durations=tables.durations,
        mode_of=mode_of,
        modes=as_records(Mode, objects.modes),
        claims=as_records(Claim, objects.claims),
        capacities=np.array(objects.capacities, np.int64),
        calendars=numbered_plant.calendars.as_arrays(numbered.now, windows_to_list(numbered)),
        machines=tables.machines,
        stages=as_records(StageSpec, objects.stages),
        matrices=tables.matrices,
        looks_ahead=objects.looks_ahead,
        is_always_open=objects.is_always_open,
    )
    first = as_arrays(initial_state(numbered_plant), tables)
    moved_weight = numbered.problem.goal.weights.get(MOVED, 0)
    return PlantTables(plant, links, first, float(moved_weight * TICKS_PER_UNIT))


def as_arrays(running: Running, tables: Tables) -> Running:
    """Return the state of a running shop with arrays of records in place of its Python objects."""
    carts = tables.first_carts.astype(CART_RECORD)
    bookings = as_records(Booking, [Booking()]).repeat(len(running.begun))
    for number, cart in running.carts.items():
        carts[number] = (*astuple(cart), NONE)
    for task, booking in running.bookings.items():
        bookings[task] = astuple(booking)
    return Running(
        stations=as_records(Station, running.stations),
        carts=carts,
        levels=as_records(Level, running.levels),
        jobs=as_records(JobState, running.jobs),
        bookings=bookings,
        begun=np.array(running.begun, np.int64),
        places=np.array(running.places, np.int64),
    )


def _mode_numbers(plant: NumberedPlant, tables: Tables) -> Array:
    """Return, by task and machine, the number of the mode in which the machine does the task."""
    kinds = np.array([task.constraints.kind for task in plant.numbered.tasks], np.int64)
    mode_of = np.zeros(tables.durations.shape, np.uint32)
    for machine in range(len(plant.numbered.machines)):
        is_eligible = tables.durations[:, machine] > 0
        distinct_kinds, positions = np.unique(kinds[is_eligible], return_inverse=True)
        modes = np.array([plant.mode(kind, machine) for kind in distinct_kinds.tolist()])
        mode_of[is_eligible, machine] = modes[positions]
    return mode_of


def _constraints_row(constraints: Constraints) -> tuple[float, ...]:
    """Return the constraints in the order of the fields of `CONSTRAINTS`."""
    begun_at, set_up_at = constraints.begun_setup or (NONE, NONE)
    return (
        constraints.release,
        constraints.setup,
        constraints.max_lag,
        constraints.pin,
        begun_at,
        set_up_at,
        constraints.setup_factor,
        constraints.is_urgent,
    )


def _tasks_and_links(numbered: NumberedProblem, tables: Tables) -> tuple[Array, Array]:
    """Return the records of the tasks, and the links: first each task's predecessors, then each task's successors."""
    tasks = np.zeros(len(tables.tasks), PLANT_TASK)
    for name in ("job", "family", "lag", "is_first"):
        tasks[name] = tables.tasks[name]
    tasks["following"] = [task.following for task in numbered.tasks]
    tasks["needs_place"] = [task.needs_place for task in numbered.tasks]
    tasks["lag_after"] = [lags_after(numbered.jobs[task.job], task.number)[0] for task in numbered.tasks]
    planned = {row[:2]: row for row in numbered.problem.state.planned}
    rows = [planned.get((numbered.jobs[task.job].id, task.number)) for task in numbered.tasks]
    tasks["planned_machine"] = [numbered.machine_index.get(row.machine, NEVER) if row else NONE for row in rows]
    tasks["planned_start"] = [to_ticks(row.start) if row else NONE for row in rows]

    arcs = [(before, task.index) for task in numbered.tasks for before in numbered.predecessors(task)]
    sources, targets = np.array(arcs, np.int64).reshape(-1, 2).T
    predecessors, first_before, end_before = _grouped_by_task(sources, targets, len(tasks))
    successors, first_after, end_after = _grouped_by_task(targets, sources, len(tasks))
    tasks["first_before"] = first_before
    tasks["end_before"] = end_before
    tasks["first_after"] = len(predecessors) + first_after
    tasks["end_after"] = len(predecessors) + end_after
    return tasks, np.concatenate([predecessors, successors])


def _grouped_by_task(values: Array, owners: Array, task_count: int) -> tuple[Array, Array, Array]:
    """Return the values in order of the tasks that own them, and by task where its values begin and end."""
    order = owners.argsort(kind="stable")
    sorted_owners = owners[order]
    tasks = np.arange(task_count)
    return values[order], sorted_owners.searchsorted(tasks), sorted_owners.searchsorted(tasks, "right")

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
from .plant import NumberedPlant
from .tables import windows_to_list

# `lag_after` is the least lag from the task to each of its successors. `links` lists those that are yet to start.
PLANT_TASK = record(
    "job family is_first needs_place first_before end_before first_after end_after",
    "lag lag_after following planned_machine planned_start",
)
CONSTRAINTS = record("is_urgent", "release setup max_lag pin begun_at set_up_at", "setup_factor")


class PlantTables(NamedTuple):
    """What never changes in a search on a plant, beside its `Tables`."""

    plant: Plant
    links: Array
    first: Running  # the state at the outset
    moved_weight: float  # in ticks of the objective


def build_plant_tables(numbered_plant: NumberedPlant, tables: Tables) -> PlantTables:
    numbered, objects = numbered_plant.numbered, numbered_plant.plant
    kinds = np.array([task.constraints.kind for task in numbered.tasks], np.int64)
    mode_of = np.zeros(tables.durations.shape, np.uint32)
    for machine in range(len(numbered.machines)):
        able = tables.durations[:, machine] > 0
        own, positions = np.unique(kinds[able], return_inverse=True)
        mode_of[able, machine] = np.array([numbered_plant.mode(kind, machine) for kind in own.tolist()])[positions]
    tasks, links = _tasks(numbered_plant, tables)
    constraints = [
        (t.release, t.setup, t.max_lag, t.pin, *(t.begun_setup or (NONE, NONE)), t.setup_factor, t.is_urgent)
        for t in (task.constraints for task in numbered.tasks)
    ]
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
    weight = numbered.problem.goal.weights.get(MOVED, 0)
    return PlantTables(plant, links, as_arrays(initial_state(numbered_plant), tables), float(weight * TICKS_PER_UNIT))


def as_arrays(running: Running, tables: Tables) -> Running:
    carts, bookings = (
        tables.first_carts.astype(CART_RECORD),
        as_records(Booking, [Booking()]).repeat(len(running.begun)),
    )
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


def _tasks(plant: NumberedPlant, tables: Tables) -> tuple[Array, Array]:
    numbered, own = plant.numbered, tables.tasks
    tasks = np.zeros(len(own), PLANT_TASK)
    for name in ("job", "family", "lag", "is_first"):
        tasks[name] = own[name]
    tasks["following"] = [task.following for task in numbered.tasks]
    tasks["needs_place"] = [task.needs_place for task in numbered.tasks]
    tasks["lag_after"] = [lags_after(numbered.jobs[task.job], task.number)[0] for task in numbered.tasks]
    planned = {row[:2]: row for row in numbered.problem.state.planned}
    rows = [planned.get((numbered.jobs[task.job].id, task.number)) for task in numbered.tasks]
    tasks["planned_machine"] = [numbered.machine_index.get(row.machine, NEVER) if row else NONE for row in rows]
    tasks["planned_start"] = [to_ticks(row.start) if row else NONE for row in rows]
    arcs = np.array([(before, t.index) for t in numbered.tasks for before in numbered.predecessors(t)], np.int64)
    arcs, indices, links = arcs.reshape(-1, 2), np.arange(len(own)), []
    for side, (name, offset) in ((1, ("before", 0)), (0, ("after", len(arcs)))):
        ordered = arcs[arcs[:, side].argsort(kind="stable")]
        tasks[f"first_{name}"] = offset + ordered[:, side].searchsorted(indices)
        tasks[f"end_{name}"] = offset + ordered[:, side].searchsorted(indices, "right")
        links.append(ordered[:, 1 - side])
    return tasks, np.concatenate(links)

"""Builds the arrays in which plans for a plant are placed: arcs, claims, and how the timelines stand at the start."""

import numpy as np

from ...model.ticks import NEVER
from ..timing.calendars import end_of_work
from ..timing.operations import mode_on
from ..timing.records import BLOCKED, IDLE, Running
from ..timing.setups import CONSTANT, NONE
from ..timing.tables import Array, Tables
from ..timing.timelines import ARC_RECORD, ENTRY_RECORD, PLAN_TASK_RECORD, PlanTables
from .places import Buffers, add_wip_limit
from .plant import NumberedPlant
from .plant_tables import PlantTables
from .pools import ProfileBuilder, packed_modes

_MANY_MACHINES = 4  # with fewer, to try each one is as quick as to find the time first and a machine then


def build_plan_tables(plant: NumberedPlant, tables: Tables, plant_tables: PlantTables) -> PlanTables:
    numbered = plant.numbered
    core = plant_tables.plant
    builder = ProfileBuilder()
    mode_of, modes, claims = packed_modes(plant, core.mode_of, tables.durations > 0, builder)
    is_blocking = core.stages["is_blocking"][tables.machines["stage"]].astype(np.bool_)
    tasks, arcs = _tasks_and_arcs(tables, plant_tables)
    entries, last_on_cart = _entries(tables, plant_tables.first)
    _mark_blocked_machines(tasks, entries, plant_tables.first, is_blocking)
    buffers = Buffers(numbered, tables, builder)
    buffers.mark(tasks, entries)
    wip_profile = add_wip_limit(numbered, tasks, builder)
    reservations = _reservations(plant, tables, tasks, entries)
    holds_machines = bool(is_blocking.any() or buffers.rows)
    if not holds_machines:
        tasks["are_interchangeable"] = _are_interchangeable(tables, tasks, mode_of)
    profiles = builder.profiles()
    for claim in (claims[mode["first_claim"] : mode["end_claim"]] for mode in modes[_modes_of(tasks, mode_of)]):
        profiles.spans["fixed"][claim["pool"]] += 2
    return PlanTables(
        tasks=tasks,
        constraints=core.constraints,
        arcs=arcs,
        mode_of=mode_of,
        modes=modes,
        claims=claims,
        calendars=core.calendars,
        is_blocking=is_blocking,
        buffers=np.array(buffers.rows, np.int64),
        wip_profile=wip_profile,
        reservations=reservations,
        first_entries=entries,
        first_profiles=profiles,
        last_on_cart=last_on_cart,
        holds_machines=holds_machines,
        is_coupled=holds_machines or "max_lag" in numbered.features,
        moved_weight=plant_tables.moved_weight,
    )


def _modes_of(tasks: Array, mode_of: Array) -> Array:
    """Return the mode of each task that has a reservation."""
    reserved = np.flatnonzero(tasks["reserved_machine"] != NONE)
    return mode_of[reserved, tasks["reserved_machine"][reserved]]


def _tasks_and_arcs(tables: Tables, plant_tables: PlantTables) -> tuple[Array, Array]:
    core = plant_tables.plant
    first = plant_tables.first
    jobs = first.jobs[tables.tasks["job"]]
    is_first = tables.tasks["is_first"] == 1
    tasks = np.zeros(len(tables.tasks), PLAN_TASK_RECORD)
    tasks["first_arc"] = core.tasks["first_before"]
    tasks["end_arc"] = core.tasks["end_before"]
    tasks["previous"] = np.where(is_first, NONE, np.arange(len(tasks)) - 1)
    tasks["release"] = jobs["release"]
    tasks["previous_end"] = jobs["previous_end"]
    tasks["arrival"] = np.maximum(jobs["arrival"], core.constraints["release"])
    tasks["deadline"] = np.where(is_first, jobs["deadline"], NEVER)
    tasks["begun_setup"] = np.where(first.begun == NONE, NONE, first.stations["setup"][first.begun])
    tasks["in_buffer_from"] = tasks["reserved_machine"] = NONE
    tasks["planned_machine"] = core.tasks["planned_machine"]
    tasks["planned_start"] = core.tasks["planned_start"]
    predecessors = plant_tables.links[: len(plant_tables.links) // 2]
    arcs = np.zeros(len(predecessors), ARC_RECORD)
    arcs["task"] = predecessors
    arcs["lag"] = core.tasks["lag_after"][predecessors]
    arcs["max_lag"] = core.constraints["max_lag"][predecessors]
    return tasks, arcs


def _entries(tables: Tables, first: Running) -> tuple[Array, Array]:
    """Return the entries of empty timelines, and by cart the entry that holds it."""
    count = len(tables.tasks)
    entries = np.zeros(count + len(tables.machines) + 1, ENTRY_RECORD)
    for name in ("task", "cart", "machine", "position", "before_on_cart", "after_on_cart"):
        entries[name] = NONE
    entries["before"] = entries["after"] = np.arange(len(entries))
    entries["task"][:count] = np.arange(count)
    entries["family"][:count] = tables.tasks["family"]
    entries["begin"][count:] = NEVER
    entries["free"][-1] = tables.now
    machines = entries[count:-1]
    machines["machine"] = np.arange(len(machines))
    for name in ("free", "family", "cart"):
        machines[name] = tables.first_statuses[name]
    machines["is_awaiting"] = ~np.isin(first.stations["phase"], (IDLE, BLOCKED))
    last_on_cart = np.full(len(tables.first_carts), NONE)
    holders = np.flatnonzero((first.stations["phase"] != IDLE) & (first.stations["cart"] != NONE))
    last_on_cart[first.stations["cart"][holders]] = count + holders
    return entries, last_on_cart


def _mark_blocked_machines(tasks: Array, entries: Array, first: Running, is_blocking: Array) -> None:
    """A job that blocks a machine at the start waits behind that machine's own entry."""
    for machine in np.flatnonzero((first.stations["phase"] == BLOCKED) & is_blocking):
        entries["blocks"][len(tasks) + machine] = True
        tasks["previous"][first.stations["task"][machine]] = len(tasks) + machine


def _reservations(plant: NumberedPlant, tables: Tables, tasks: Array, entries: Array) -> Array:
    """Reserve time for each pinned task whose machine is certain and has no carts. Return those, in order of time."""
    pinned = [task for task in plant.numbered.tasks if task.constraints.pin != NONE and len(task.durations) == 1]
    free = tables.first_statuses["free"].tolist()
    reserved = []
    for task in sorted(pinned, key=lambda task: task.constraints.pin):
        ((machine, duration),) = task.durations.items()
        start = task.constraints.pin
        if start < free[machine] or task.constraints.begun_setup or plant.numbered.specs[machine].carts:
            continue
        calendar = mode_on(plant.plant, task.index, machine).processing_calendar
        free[machine] = end_of_work(plant.plant.calendars, calendar, start, duration)
        entries[["begin", "free"]][task.index] = start, free[machine]
        tasks["reserved_machine"][task.index] = machine
        reserved.append(task.index)
    return np.array(reserved, np.int64)


def _are_interchangeable(tables: Tables, tasks: Array, mode_of: Array) -> Array:
    """Return by task whether it has many machines, and would fare the same on each if that were idle."""
    if not len(tasks):
        return 0
    firsts = tables.tasks["first_option"].astype(np.int64)
    counts = tables.tasks["end_option"] - firsts
    owners = np.arange(len(tasks)).repeat(counts)
    is_special = (tables.machines["setup_kind"] != CONSTANT) | (tables.machines["carts"] > 0)
    is_special[tasks["reserved_machine"][tasks["reserved_machine"] != NONE]] = True
    is_special[tables.options[firsts[tasks["begun_setup"] != NONE]]] = True
    differs = is_special[tables.options]
    for table in (tables.durations, mode_of):
        values = table[owners, tables.options]
        differs |= values != values[firsts][owners]
    return (tables.tasks["are_alike"] == 1) & (counts >= _MANY_MACHINES) & ~np.logical_or.reduceat(differs, firsts)

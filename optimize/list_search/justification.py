"""Forward-backward justification of a list, after Valls, Ballestín and Quintanilla (2005).

All tasks are pushed as late as they can go, the last one first. That is the same as placing them as early as they can
go in a mirrored plant. They are then listed by their new starts. Placed in that order, they close gaps in the pools
that no single move would.
"""

from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, noinline, unsigned
from ...sim.engines import CompiledEngine
from ...sim.timing.plans import place
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, PartialSchedule, Tables, empty_schedule
from ...sim.timing.timelines import ARC_RECORD, PlanTables, Timelines, clear_timelines, empty_timelines
from .state import AnnealingState


class Mirror(NamedTuple):
    timelines: Timelines
    schedule: PartialSchedule
    ends: Array  # [position]


def mirrored(engine: CompiledEngine) -> PlanTables:
    """Return the plant with its arcs turned round. It has no calendars, and nothing that is tied to a time."""
    plant = engine.plan_tables
    tasks = plant.tasks.copy()
    successors = np.arange(len(tasks)).repeat(tasks["end_arc"] - tasks["first_arc"])
    by_predecessor = plant.arcs["task"].argsort(kind="stable")
    arcs = np.zeros(len(successors), ARC_RECORD)
    arcs["task"] = successors[by_predecessor]
    arcs["lag"] = plant.arcs["lag"][by_predecessor]
    arcs["max_lag"] = NEVER
    ends = np.bincount(plant.arcs["task"], minlength=len(tasks)).cumsum()
    tasks["first_arc"] = np.append(0, ends[:-1])
    tasks["end_arc"] = ends
    tasks[["release", "previous_end", "arrival"]] = plant.first_entries["free"].max()
    tasks[["enters", "exits"]] = 0
    tasks[["previous", "reserved_machine", "begun_setup"]] = NONE
    constraints = plant.constraints.copy()
    constraints["pin"] = NONE
    modes = plant.modes.copy()
    modes[["machine_calendar", "setup_calendar", "processing_calendar"]] = NONE
    return plant._replace(
        tasks=tasks,
        constraints=constraints,
        arcs=arcs,
        modes=modes,
        wip_profile=NONE,
        reservations=plant.reservations[:0],
        holds_machines=False,
        is_coupled=False,
    )


def new_mirror(tables: Tables, plant: PlanTables, depth: int) -> Mirror:
    return Mirror(empty_timelines(plant, depth), empty_schedule(tables), np.zeros(len(tables.tasks), np.int64))


@noinline
def justify(tables: Tables, schedule: PartialSchedule, mirror: Mirror, state: AnnealingState) -> None:
    """Make the tried list, whose schedule this is, the order in which the tasks start if each is as late as can be."""
    order = state.tried.order
    _sort_by_end(order, mirror.ends, schedule.slots)
    clear_timelines(tables, mirror.timelines, mirror.schedule)
    for position in range(len(order)):
        task = int64(order[position])
        place(tables, mirror.timelines, mirror.schedule, task, int64(state.tried.machine[task]), NONE, position)
    _sort_by_end(order, mirror.ends, mirror.schedule.slots)
    for position in range(len(order)):
        state.tried.rank[order[position]] = position
    state.counts[0].work += len(order)


@noinline
def _sort_by_end(order: Array, ends: Array, slots: Array) -> None:
    """Sort the tasks by their ends, the latest first: by insertion, as the reversed order is nearly that."""
    count = len(order)
    for position in range(count // 2):
        order[position], order[count - 1 - position] = order[count - 1 - position], order[position]
    for position in range(count):
        task = order[position]
        end = slots[task].end
        place = position
        while place and ends[unsigned(place - 1)] < end:
            ends[unsigned(place)] = ends[unsigned(place - 1)]
            order[unsigned(place)] = order[unsigned(place - 1)]
            place -= 1
        ends[unsigned(place)] = end
        order[unsigned(place)] = task

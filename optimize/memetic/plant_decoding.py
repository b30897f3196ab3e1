"""How lists are decoded in a plant: by the timing core's own placement, so that any mix of features is honoured."""

import math
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64
from ...sim.engines import CompiledEngine
from ...sim.instance.numbering import NumberedProblem
from ...sim.instance.plant_tables import PlantTables, outcome
from ...sim.timing.tables import Array, PartialSchedule, Tables
from ...sim.twin.placing import Slot, score
from ...sim.twin.plant_plans import Draft, clear_draft, commit, new_draft, place_next, total_fault, undo
from .cooling import Form
from .decoding import decoder
from .lists import Change, Lists, Walk


class Placing(NamedTuple):
    plant: PlantTables
    draft: Draft
    is_coupled: bool
    may_go_back: bool  # to a task that is delayed so; in lanes the delay is a fault instead
    is_windowed: bool  # all before the lane stays placed, and all behind it is left out
    placed: Array  # the tasks on the schedule in their order, and lastly their number


def is_coupled(numbered: NumberedProblem) -> bool:
    """Whether a task can delay one that was placed before it, by a greatest lag or by blocking."""
    return not numbered.features.keys().isdisjoint(("max_lag", "blocking"))


def new_placing(compiled: CompiledEngine, form: Form) -> Placing:
    draft, placed = new_draft(compiled.plant, compiled.plant_tables), np.zeros(len(compiled.tables.tasks) + 1, np.int64)
    return Placing(
        compiled.plant_tables, draft, is_coupled(compiled.numbered), form.lanes is None, form.is_windowed, placed
    )


def _begin(tables: Tables, placing: Placing, schedule: PartialSchedule, walk: Walk, change: Change) -> Change:
    """Later lanes are always placed anew, since they may share pools with earlier ones."""
    if placing.is_windowed and placing.placed[-1]:
        for position in range(placing.placed[-1] - 1, int64(walk.lanes[0].begin) - 1, -1):
            undo(placing.plant.plant, schedule, placing.draft, placing.placed[position])
    else:
        clear_draft(tables, placing.plant, schedule, placing.draft, walk.tried.holds, placing.may_go_back)
    return Change(0 if placing.is_coupled else change.low, change.high, -NEVER)


def _restore(tables: Tables, placing: Placing, schedule: PartialSchedule, step: Array, position: int) -> None:
    slot = Slot(int64(step.machine), step.cart, step.setup, step.setup_start, step.setup_end, step.start, step.end)
    commit(tables, placing.plant, schedule, placing.draft, int64(step.task), slot, position, step.fault)
    placing.placed[position], placing.placed[-1] = step.task, position + 1


def _put(
    tables: Tables, placing: Placing, schedule: PartialSchedule, lists: Lists, step: Array, task: int, position: int
) -> tuple[int, int, int]:
    machine, cart = int64(lists.machine[task]), int64(lists.cart[task])
    following = place_next(tables, placing.plant, schedule, placing.draft, lists.order, position, task, machine, cart)
    slot, entry = schedule.slots[task], placing.draft.entries[task]
    step.task, step.machine, step.cart, step.setup, step.fault = task, slot.machine, slot.cart, slot.setup, entry.fault
    step.setup_start, step.setup_end, step.start, step.end = slot.setup_start, slot.setup_end, slot.start, slot.end
    placing.placed[position], placing.placed[-1] = task, following
    return following, entry.was_free, entry.fault


def _finish(tables: Tables, placing: Placing, schedule: PartialSchedule, setup: int) -> tuple[float, float]:
    if placing.is_windowed:  # the guide alone judges a window
        return math.inf, 0.0
    value, fault = score(tables, schedule.job_ends, setup), total_fault(tables, placing.draft)
    objective = outcome(placing.plant, schedule.slots, value, 0.0)
    return outcome(placing.plant, schedule.slots, value, fault) if fault else objective, objective


decode_in_plant = decoder(_begin, _restore, _put, _finish)

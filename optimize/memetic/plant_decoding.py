"""How lists are decoded in a plant: by the timing core's own placement, so that any mix of features is honoured."""

from typing import NamedTuple

from ...model.ticks import NEVER
from ...sim.engines import CompiledEngine
from ...sim.plans import Array
from ...sim.twin.compiler import wide
from ...sim.twin.placing import Slot, score
from ...sim.twin.plant_plans import Draft, clear_draft, commit, new_draft, place_next, total_fault
from ...sim.twin.plant_tables import PlantTables, outcome
from ...sim.twin.tables import Floor, Tables
from .cooling import Form
from .decoding import decoder
from .lists import Change, Lists, Walk


class Placing(NamedTuple):
    plant: PlantTables
    draft: Draft
    is_coupled: bool  # a task can delay one that was placed before it, by a greatest lag or by blocking
    may_go_back: bool  # to such a task; in lanes the delay is a fault instead


def new_placing(twin: CompiledEngine, form: Form) -> Placing:
    is_coupled = not twin.numbered.features.keys().isdisjoint(("max_lag", "blocking"))
    return Placing(twin.plant_tables, new_draft(twin.plant, twin.plant_tables), is_coupled, form.lanes is None)


def _begin(tables: Tables, placing: Placing, floor: Floor, walk: Walk, change: Change) -> Change:
    """Later lanes are always placed anew, since they may share pools with earlier ones."""
    clear_draft(tables, placing.plant, floor, placing.draft, walk.tried.holds, placing.may_go_back)
    return Change(0 if placing.is_coupled else change.low, change.high, -NEVER)


def _restore(tables: Tables, placing: Placing, floor: Floor, step: Array, position: int) -> None:
    slot = Slot(wide(step.machine), step.cart, step.setup, step.setup_start, step.setup_end, step.start, step.end)
    commit(tables, placing.plant, floor, placing.draft, wide(step.task), slot, position, step.fault)


def _put(
    tables: Tables, placing: Placing, floor: Floor, lists: Lists, step: Array, task: int, position: int
) -> tuple[int, int, int]:
    machine, cart = wide(lists.machine[task]), wide(lists.cart[task])
    following = place_next(tables, placing.plant, floor, placing.draft, lists.order, position, task, machine, cart)
    slot, entry = floor.slots[task], placing.draft.entries[task]
    step.task, step.machine, step.cart, step.setup, step.fault = task, slot.machine, slot.cart, slot.setup, entry.fault
    step.setup_start, step.setup_end, step.start, step.end = slot.setup_start, slot.setup_end, slot.start, slot.end
    return following, entry.was_free, entry.fault


def _finish(tables: Tables, placing: Placing, floor: Floor, setup: int) -> tuple[float, float]:
    value, fault = score(tables, floor.job_ends, setup), total_fault(tables, placing.draft)
    objective = outcome(placing.plant, floor.slots, value, 0.0)
    return outcome(placing.plant, floor.slots, value, fault) if fault else objective, objective


decode_in_plant = decoder(_begin, _restore, _put, _finish)

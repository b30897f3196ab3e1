"""The times that a plan gives a plant.

Tasks are placed in the plan's order: behind all that is on their machine and cart, and in the first gap of their pools.
One that takes its job too late for a greatest lag holds its predecessor back, and one that leaves a machine blocked
holds back what follows there; placing then goes on from the task that was held. What cannot be mended so is a *fault*,
and placing carries on regardless, so that a search can tell a nearly feasible plan from a hopeless one.
"""

from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER, TICKS_PER_UNIT
from ..compiling.compiler import by_address, int64, kernel, noinline
from ..instance.initial_state import started_levels
from ..instance.plant import NumberedPlant
from ..instance.plant_tables import PlantTables, outcome
from ..timing.calendars import start_of_work
from ..timing.operations import AT_BEGIN, earliest_times, held_span, mode_on, setup_for, taken_at, takes_at_setup
from ..timing.records import BLOCKED, FOR_BOTH, IDLE, Plant
from ..timing.setups import NONE, earliest_setup, pick_cart
from ..timing.tables import Array, PartialSchedule, Sequencing, Tables, record
from .placing import Slot, clear, place, score
from .profiles import Profiles, add_use, new_profiles, reset_profiles, room_from

_BREACH = 100 * TICKS_PER_UNIT  # the fault for what has no length of its own, such as a forbidden changeover
_MOST_PUSHES = 64  # by one task. Tasks that hold each other back in a ring would go on for ever,
_SAME_PUSH = 16  # and mostly by the same amount each time, which therefore counts as so many
_REDONE_PER_TASK, _REDONE_ANYWAY = 40, 2_000  # placements that one plan may undo

# `leaves` is the least tick until which its job blocks its machine and cart, where `on_machine` and `on_cart` follow.
# The fields from `was_free` on undo the placement. Behind the tasks' entries is one for what each machine had before.
ENTRY = record(
    "",
    "setup_hold start_hold leaves position pushes last_push on_machine on_cart fault "
    "was_free was_family was_cart was_last cart_was_free cart_was_on cart_was_last",
)


class Draft(NamedTuple):
    """The scratch arrays in which one plan is placed, beside a `PartialSchedule`."""

    entries: Array
    last_on_machine: Array
    last_on_cart: Array
    profiles: Profiles
    first_profiles: Profiles
    may_redo: Array  # one number: how many placements may yet be undone


def new_draft(numbered_plant: NumberedPlant, plant: PlantTables) -> Draft:
    core, first = plant.plant, plant.first
    users = [len(core.tasks)] * len(core.capacities)
    if len(users) > 8:  # with many tools, each has few users
        counts = np.bincount(core.mode_of[core.durations > 0], minlength=len(core.modes))
        by_claim = counts.repeat(core.modes["end_claim"] - core.modes["first_claim"])
        users = np.bincount(core.claims["pool"], by_claim, len(users)).astype(int).clip(max=len(core.tasks)).tolist()
    profiles = new_profiles(users, started_levels(numbered_plant, with_setups=True))
    return Draft(
        np.zeros(len(core.tasks) + len(first.stations), ENTRY),
        np.zeros(len(first.stations), np.int64),
        np.zeros(len(first.carts), np.int64),
        Profiles(profiles.spans.copy(), profiles.steps.copy()),
        profiles,
        np.zeros(1, np.int64),
    )


@kernel
def run_plant_plans(
    tables: Tables, plant: PlantTables, schedule: PartialSchedule, draft: Draft, plans: Sequencing, values: Array
) -> None:
    """Score plans, given as one row each. The schedule keeps the last one's schedule, and the draft its faults."""
    tables, plant, schedule, draft = by_address(tables), by_address(plant), by_address(schedule), by_address(draft)
    for row in range(len(values)):
        plan = Sequencing(plans.order[row], plans.machine[row], plans.cart[row], plans.holds[row])
        values[row] = place_plan(tables, plant, schedule, draft, plan)


@noinline
def place_plan(tables: Tables, plant: PlantTables, schedule: PartialSchedule, draft: Draft, plan: Sequencing) -> float:
    """The plan's objective in ticks, or its score above INFEASIBLE. Buffers and the limit on jobs are not looked at."""
    clear_draft(tables, plant, schedule, draft, plan.holds, True)
    position = setup = 0
    while position < len(tables.tasks):
        task = int64(plan.order[position])
        machine, cart = int64(plan.machine[task]), int64(plan.cart[task])
        position = place_next(tables, plant, schedule, draft, plan.order, position, task, machine, cart)
    for slot in schedule.slots:
        setup += slot.setup
    return outcome(plant, schedule.slots, score(tables, schedule.job_ends, setup), total_fault(tables, draft))


def place_next(
    tables: Tables,
    plant: PlantTables,
    schedule: PartialSchedule,
    draft: Draft,
    order: Array,
    position: int,
    task: int,
    machine: int,
    cart: int,
) -> int:
    """Place the task, or take off those that it holds back. Return the position from which to go on."""
    slot, fault = _best_slot(tables, plant, schedule, draft, task, machine, cart)
    back, late = _hold_back(plant, schedule, draft, task, slot, position, draft.may_redo[0] > 0)
    if back == position:
        commit(tables, plant, schedule, draft, task, slot, position, fault + late)
        return position + 1
    draft.may_redo[0] -= position - back + 1
    for undone in range(position - 1, back - 1, -1):
        undo(plant.plant, schedule, draft, int64(order[undone]))
    return back


def total_fault(tables: Tables, draft: Draft) -> float:
    total = 0.0
    for task in range(len(tables.tasks)):
        total += draft.entries[task].fault
    return total


def clear_draft(
    tables: Tables, plant: PlantTables, schedule: PartialSchedule, draft: Draft, holds: Array, may_redo: bool
) -> None:
    draft.may_redo[0] = _REDONE_PER_TASK * len(tables.tasks) + _REDONE_ANYWAY if may_redo else 0
    clear(tables, schedule)
    reset_profiles(draft.profiles, draft.first_profiles)
    count = len(tables.tasks)
    for number in range(len(draft.entries)):
        entry = draft.entries[number]
        entry.leaves = entry.pushes = entry.last_push = 0
        entry.position = entry.on_machine = entry.on_cart = NONE
        if number < count:
            entry.setup_hold, entry.start_hold = holds[number, 0], holds[number, 1]
    for cart in range(len(draft.last_on_cart)):
        draft.last_on_cart[cart] = NONE
    for machine in range(len(draft.last_on_machine)):
        station = plant.first.stations[machine]
        draft.last_on_machine[machine] = count + machine
        if station.phase != IDLE and station.cart != NONE:
            draft.last_on_cart[station.cart] = count + machine


def _best_slot(
    tables: Tables, plant: PlantTables, schedule: PartialSchedule, draft: Draft, task: int, machine: int, cart: int
) -> tuple[Slot, int]:
    """With `machine` NONE, on the one with the least fault that takes the job in time and ends the task first."""
    item, constraints = plant.plant.tasks[task], plant.plant.constraints[task]
    job, disorder = plant.first.jobs[item.job], 0
    previous_end, arrival = int64(job.previous_end), max(job.arrival, constraints.release)
    deadline = int64(job.deadline) if item.is_first else NEVER
    for link in range(item.first_before, item.end_before):
        other = plant.links[link]
        end = schedule.slots[other].end
        if draft.entries[other].position == NONE:
            disorder += _BREACH
            continue
        previous_end, arrival = max(previous_end, end), max(arrival, end + plant.plant.tasks[other].lag_after)
        deadline = min(deadline, end + plant.plant.constraints[other].max_lag)
    best, lowest, first = Slot(NONE, NONE, 0, 0, 0, 0, 0), (NEVER, 0, 0), int64(tables.tasks[task].first_option)
    for option in range(first, int64(tables.tasks[task].end_option) if machine == NONE else first + 1):
        chosen = int64(tables.options[option]) if machine == NONE else machine
        slot, fault = _fit(plant, schedule, draft, task, chosen, cart, previous_end, arrival)
        key = (fault, max(0, _take(plant.plant, slot) - deadline), slot.end)
        if key < lowest:
            best, lowest = slot, key
    return best, lowest[0] + disorder


def _fit(
    plant: PlantTables,
    schedule: PartialSchedule,
    draft: Draft,
    task: int,
    machine: int,
    cart: int,
    previous_end: int,
    arrival: int,
) -> tuple[Slot, int]:
    core, entry = plant.plant, draft.entries[task]
    item, constraints, spec, fault = core.tasks[task], core.constraints[task], core.machines[machine], 0
    begin = earliest_setup(spec.timing, plant.first.jobs[item.job].release, previous_end, arrival - previous_end)
    begin, own = max(begin, entry.setup_hold, schedule.statuses[machine].free), _blocker(plant, schedule, draft, task)
    if constraints.set_up_at != NONE:
        cart, setup = int64(plant.first.stations[machine].cart), int64(plant.first.stations[machine].setup)
    else:
        for last in range(2):  # on the machine, and then on the cart
            if last and cart == NONE:
                cart = pick_cart(spec, machine, item.family, begin, schedule.statuses, schedule.carts)
            if last and cart == NONE:
                break
            other = draft.last_on_cart[cart] if last else draft.last_on_machine[machine]
            begin = max(begin, schedule.carts[cart].free if last else 0)
            if other not in (NONE, own):
                begin = max(begin, draft.entries[other].leaves)
            if other >= len(core.tasks) and plant.first.stations[other - len(core.tasks)].phase not in (IDLE, BLOCKED):
                fault += _BREACH  # it is set up for another task
        setup = setup_for(core, schedule.statuses, schedule.carts, task, machine, cart)
        if setup == NEVER:
            setup, fault = int64(spec.major), fault + _BREACH
    start = max(arrival, entry.start_hold, constraints.pin)
    begin, setup_end, start, end = _first_gap(core, draft.profiles, task, machine, setup, begin, start)
    if end == NEVER:
        start = max(setup_end, arrival)
        return Slot(
            machine, cart, setup, begin, setup_end, start, start + core.durations[task, machine]
        ), fault + _BREACH
    fault += start - constraints.pin if constraints.pin != NONE else 0
    return Slot(machine, cart, setup, begin, setup_end, start, end), fault


def _first_gap(
    core: Plant, profiles: Profiles, task: int, machine: int, setup: int, begin: int, start: int
) -> tuple[int, int, int, int]:
    """The first course at which the pools have room; it ends NEVER if there is none."""
    mode, constraints = mode_on(core, task, machine), core.constraints[task]
    is_set_up = constraints.set_up_at != NONE
    while True:
        times = earliest_times(core, task, machine, 0 if is_set_up else setup, begin, max(start, constraints.set_up_at))
        if is_set_up:
            times = constraints.begun_at, constraints.set_up_at, times[2], times[3]
        is_clear = True
        for number in range(mode.first_claim, mode.end_claim if times[3] < NEVER else 0):
            claim = core.claims[number]
            since, until = held_span(claim, setup, times[0], times[1], times[2], times[3])
            with_setup = taken_at(claim, setup) == AT_BEGIN
            if since >= until or (with_setup and is_set_up):
                continue
            room = room_from(profiles, claim.pool, core.capacities[claim.pool] - claim.amount, since, until)
            if room == NEVER:
                return times[0], times[1], NEVER, NEVER
            if room > since:
                begin, start, is_clear = room if with_setup else begin, start if with_setup else room, False
                break
        if is_clear:
            return times


def _take(core: Plant, slot: Slot) -> int:
    return slot.setup_start if takes_at_setup(core.machines[slot.machine].timing, slot.setup) else slot.start


def _blocker(plant: PlantTables, schedule: PartialSchedule, draft: Draft, task: int) -> int:
    """The entry of what blocks a machine until this task takes its job, or NONE."""
    core, item = plant.plant, plant.plant.tasks[task]
    if item.is_first:
        machine = int64(plant.first.jobs[item.job].holding)
        entry = len(core.tasks) + machine
    else:
        machine, entry = (
            schedule.slots[task - 1].machine if draft.entries[task - 1].position != NONE else NONE,
            task - 1,
        )
    return entry if machine != NONE and core.stages[core.machines[machine].stage].is_blocking else NONE


def _hold_back(
    plant: PlantTables, schedule: PartialSchedule, draft: Draft, task: int, slot: Slot, position: int, may_push: bool
) -> tuple[int, int]:
    """The position from which to place again, and by how much the task takes its job too late for others."""
    core, entry, item = plant.plant, draft.entries[task], plant.plant.tasks[task]
    take, back, late = _take(core, slot), position, 0
    may_push = may_push and entry.pushes < _MOST_PUSHES
    for link in range(item.first_before, item.end_before):
        other = int64(plant.links[link])
        excess = take - core.constraints[other].max_lag - schedule.slots[other].end
        if excess > 0 and draft.entries[other].position != NONE:
            late += excess
            if may_push and core.constraints[other].pin == NONE:
                back = min(back, _end_later(core, schedule, draft, other, take - core.constraints[other].max_lag))
    blocker = _blocker(plant, schedule, draft, task)
    if blocker != NONE:
        held, stays = draft.entries[blocker], draft.last_on_machine[slot.machine] == blocker
        leaves = slot.setup_start if stays else take  # a job does not block its own next setup
        for other in (held.on_machine, held.on_cart):
            if other != NONE and schedule.slots[other].setup_start < leaves:
                late += leaves - schedule.slots[other].setup_start
                if may_push:
                    back = min(back, draft.entries[other].position)
        if may_push or late == 0:
            held.leaves = max(held.leaves, leaves)
        if slot.cart != NONE and draft.last_on_cart[slot.cart] == blocker != draft.last_on_machine[slot.machine]:
            late += take - slot.setup_start  # the job itself holds the cart that its setup needs
    if back < position:
        entry.pushes, entry.last_push = entry.pushes + (_SAME_PUSH if late == entry.last_push else 1), late
    return back, late + (max(0, take - plant.first.jobs[item.job].deadline) if item.is_first else 0)


def _end_later(core: Plant, schedule: PartialSchedule, draft: Draft, task: int, end: int) -> int:
    """Hold the task back to end no earlier, and its job's earlier tasks that must. Return the first's position."""
    while True:
        slot, entry = schedule.slots[task], draft.entries[task]
        hours = mode_on(core, task, slot.machine).processing_calendar
        entry.start_hold = max(
            slot.start + 1, start_of_work(core.calendars, hours, end, core.durations[task, slot.machine])
        )
        entry.pushes = 0
        if core.tasks[task].is_first or takes_at_setup(core.machines[slot.machine].timing, slot.setup):
            return int64(entry.position)
        end, previous = entry.start_hold - core.constraints[task - 1].max_lag, draft.entries[task - 1]
        if end <= schedule.slots[task - 1].end or core.constraints[task - 1].pin != NONE or previous.position == NONE:
            return int64(entry.position)
        task -= 1


def commit(
    tables: Tables,
    plant: PlantTables,
    schedule: PartialSchedule,
    draft: Draft,
    task: int,
    slot: Slot,
    position: int,
    fault: int,
) -> None:
    entry, status, own = draft.entries[task], schedule.statuses[slot.machine], _blocker(plant, schedule, draft, task)
    entry.position, entry.fault, entry.was_last = position, fault, draft.last_on_machine[slot.machine]
    entry.was_free, entry.was_family, entry.was_cart = status.free, status.family, status.cart
    draft.entries[entry.was_last].on_machine = NONE if entry.was_last == own else task
    draft.last_on_machine[slot.machine] = task
    if slot.cart != NONE:
        entry.cart_was_free, entry.cart_was_on = schedule.carts[slot.cart].free, schedule.carts[slot.cart].machine
        entry.cart_was_last = draft.last_on_cart[slot.cart]
        if entry.cart_was_last not in (NONE, own):
            draft.entries[entry.cart_was_last].on_cart = task
        draft.last_on_cart[slot.cart] = task
    place(tables, schedule, task, slot)
    _use_pools(plant.plant, schedule, draft, task, 1)


def undo(core: Plant, schedule: PartialSchedule, draft: Draft, task: int) -> None:
    entry, slot = draft.entries[task], schedule.slots[task]
    status = schedule.statuses[slot.machine]
    status.free, status.family, status.cart = entry.was_free, entry.was_family, entry.was_cart
    draft.last_on_machine[slot.machine] = entry.was_last
    entry.position = draft.entries[entry.was_last].on_machine = NONE
    if slot.cart != NONE:
        schedule.carts[slot.cart].free, schedule.carts[slot.cart].machine = entry.cart_was_free, entry.cart_was_on
        draft.last_on_cart[slot.cart] = entry.cart_was_last
        if entry.cart_was_last != NONE:
            draft.entries[entry.cart_was_last].on_cart = NONE
    _use_pools(core, schedule, draft, task, -1)


def _use_pools(core: Plant, schedule: PartialSchedule, draft: Draft, task: int, sign: int) -> None:
    slot = schedule.slots[task]
    mode = mode_on(core, task, slot.machine)
    for number in range(mode.first_claim, mode.end_claim):
        claim = core.claims[number]
        since, until = held_span(claim, slot.setup, slot.setup_start, slot.setup_end, slot.start, slot.end)
        amount = sign * claim.amount
        if core.constraints[task].set_up_at != NONE and taken_at(claim, slot.setup) == AT_BEGIN:
            # What a begun setup holds is in the profile from the outset, and for good if it is for both parts.
            since, until, amount = slot.end, NEVER if claim.during == FOR_BOTH else 0, -amount
        if since < until:
            add_use(draft.profiles, claim.pool, amount, since, until)

"""The compiled event loop that runs policies on a plant. It takes the steps of the SimPy shop, in the same order."""

from collections.abc import Sequence

import numpy as np

from ....model import Rule
from ....model.ticks import NEVER, TICKS_PER_UNIT
from ...compiling.compiler import by_address, int64, kernel
from ...instance.initial_state import initial_state, started_levels
from ...instance.plant import NumberedPlant
from ...instance.plant_tables import PlantTables, as_arrays
from ...timing.objective import count_moved, score, unless_violated
from ...timing.records import MOST_IDLE_INSTANTS, PROCESSING, SETUP, WAITING, Running
from ...timing.setups import NONE
from ...timing.tables import Array, Tables, empty_schedule
from ..commitments import book_pins, highest_to_come
from .plant_dispatching import dispatch
from .plant_state import CLOCK, LEAVES, LINE, MACHINE_LOAD, READY, Loop, add_event
from .plant_traffic import move_up, take_in
from .priorities import Policies, Rulebook, clear_tally, new_tally, rulebook

_FAULT_PER_STUCK_TASK = 100 * TICKS_PER_UNIT  # so that of two dead ends, the later one scores better


class PlantPolicyRunner:
    """Runs policies on one plant. Threads may share it; each call borrows scratch arrays that no other is using."""

    def __init__(self, plant: NumberedPlant, tables: Tables, plant_tables: PlantTables, draws: Array) -> None:
        self._plant = plant
        self._tables = tables
        self._plant_tables = plant_tables
        self._draws = draws
        running = initial_state(plant)
        book_pins(plant, running, plant.numbered.tasks)
        self._initial = as_arrays(running, tables)
        self._spare: list[Loop] = []

    def run(self, policies: Policies, rules: Sequence[Rule], keep: bool = False) -> tuple[Array, Array]:
        """Return the objective of each policy in ticks, and with `keep` the last one's slots."""
        try:
            loop = self._spare.pop()
        except IndexError:
            loop = self._new_loop()
        values = np.zeros(len(policies.times))
        run_plant_policies(loop, self._initial, rulebook(rules, self._plant.numbered), policies, values)
        slots = loop.schedule.slots.copy() if keep else None
        self._spare.append(loop)
        return values, slots

    def _new_loop(self) -> Loop:
        numbered = self._plant.numbered
        tables = self._tables
        stages = len(self._initial.places)
        jobs = len(tables.jobs)
        tasks = len(tables.tasks)
        clock = np.zeros(1, CLOCK)
        clock["wip_limit"] = numbered.problem.wip_limit or NEVER
        level_steps = list(highest_to_come(started_levels(self._plant), numbered.now))
        return Loop(
            tables=tables,
            plant=self._plant_tables,
            schedule=empty_schedule(tables),
            running=Running(*(table.copy() for table in self._initial)),
            tally=new_tally(tables),
            clock=clock,
            events=np.zeros((jobs + 2 * tasks + 1, 2), np.int64),
            lines=np.zeros(stages, LINE),
            queues=np.zeros((stages, jobs), np.int32),
            held=np.zeros((stages, tasks if "buffer" in numbered.features else 0), np.int32),
            outside=np.zeros(jobs, np.int64),
            machines=np.zeros(len(tables.machines), MACHINE_LOAD),
            choosing_order=np.array(numbered.choosing_order, np.int64),
            level_steps=np.array(level_steps, np.int64).reshape(-1, 3),
            draws=self._draws,
        )


@kernel
def run_plant_policies(loop: Loop, initial: Running, book: Rulebook, policies: Policies, values: Array) -> None:
    """Score the policies. One that runs into a dead end, or misses a pin or a maximum lag, scores above INFEASIBLE."""
    loop = by_address(loop)
    initial = by_address(initial)
    book = by_address(book)
    clock = loop.clock[0]
    slots = loop.schedule.slots
    for policy in range(len(values)):
        _reset(loop, initial)
        phase = 0
        while clock.now < NEVER and clock.done < len(slots):
            while phase + 1 < policies.times.shape[1] and policies.times[policy, phase + 1] <= clock.now:
                phase += 1
            take_in(loop)
            clock.changed = True
            while clock.changed:
                clock.changed = False
                clock.wake = NEVER
                move_up(loop)
                dispatch(loop, book, policies.rules[policy, phase])
            clock.now = _next_instant(loop)
        setup_time = 0
        for task in range(len(slots)):
            setup_time += slots[task].setup
        fault = float(clock.fault + _FAULT_PER_STUCK_TASK * (len(slots) - clock.done))
        value = score(loop.tables, loop.schedule.job_ends, setup_time)
        if loop.plant.moved_weight:
            value += loop.plant.moved_weight * count_moved(loop.plant.plant.tasks, slots)
        values[policy] = unless_violated(value, fault)


def _reset(loop: Loop, initial: Running) -> None:
    """Put the loop into the initial state."""
    running = loop.running
    clock = loop.clock[0]
    clock.now = loop.tables.now
    clock.events = 0
    clock.in_shop = 0
    clock.outside_from = clock.outside_to = 0
    clock.level_step = 0
    clock.done = 0
    clock.fault = 0
    clock.idle_instants = 0
    clear_tally(loop.tally)
    for cart in range(len(initial.carts)):
        running.carts[cart] = initial.carts[cart]
    for pool in range(len(initial.levels)):
        running.levels[pool] = initial.levels[pool]
    for stage in range(len(initial.places)):
        running.places[stage] = initial.places[stage]
        line = loop.lines[stage]
        line.queued = 0
        line.held_from = line.held_to = 0
    _reset_tasks(loop, initial)
    _reset_machines(loop, initial)
    _reset_jobs(loop, initial)


def _reset_tasks(loop: Loop, initial: Running) -> None:
    for task in range(len(initial.begun)):
        loop.running.begun[task] = initial.begun[task]
        loop.running.bookings[task] = initial.bookings[task]
        slot = loop.schedule.slots[task]
        slot.machine = loop.tables.options[loop.tables.tasks[task].first_option]
        slot.cart = NONE
        slot.setup = 0
        slot.setup_start = slot.setup_end = slot.start = slot.end = NEVER


def _reset_machines(loop: Loop, initial: Running) -> None:
    """Reset the machines, which go on with the setups that have begun."""
    for machine in range(len(initial.stations)):
        station = initial.stations[machine]
        loop.running.stations[machine] = station
        loop.machines[machine].queued_work = 0
        if station.phase in (SETUP, WAITING):
            constraints = loop.plant.plant.constraints[station.task]
            slot = loop.schedule.slots[station.task]
            slot.cart = station.cart
            slot.setup = station.setup
            slot.setup_start = constraints.begun_at
            slot.setup_end = constraints.set_up_at
            loop.machines[machine].timer = max(loop.clock[0].now, constraints.set_up_at)


def _reset_jobs(loop: Loop, initial: Running) -> None:
    """Reset the jobs, and give each the event that it waits for."""
    for job in range(len(initial.jobs)):
        state = initial.jobs[job]
        spec = loop.tables.jobs[job]
        loop.running.jobs[job] = state
        loop.schedule.job_ends[job] = spec.previous_end
        loop.clock[0].in_shop += state.is_admitted
        if spec.first_task == spec.end_task:
            add_event(loop, spec.previous_end, LEAVES, job)
        elif state.missing == 0:
            add_event(loop, state.previous_end, READY, spec.first_task)


def _next_instant(loop: Loop) -> int:
    """Return the next tick at which anything happens, or NEVER if the shop is stuck."""
    clock = loop.clock[0]
    tick = loop.events[0, 0] if clock.events else NEVER
    if clock.level_step < len(loop.level_steps):
        tick = min(tick, loop.level_steps[clock.level_step, 0])
    for machine in range(len(loop.machines)):
        if loop.running.stations[machine].phase in (SETUP, PROCESSING):
            tick = min(tick, loop.machines[machine].timer)
    clock.idle_instants = clock.idle_instants + 1 if tick == NEVER else 0
    if clock.idle_instants > MOST_IDLE_INSTANTS:
        return NEVER
    return min(tick, int64(clock.wake))

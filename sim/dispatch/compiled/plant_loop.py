"""The compiled event loop that runs policies on a plant. It takes the steps of the SimPy shop, in the same order."""

from collections.abc import Sequence

import numpy as np

from ....model import Rule
from ....model.ticks import NEVER, TICKS_PER_UNIT
from ...compiling.compiler import by_address, int64, kernel
from ...instance.initial_state import initial_state, started_levels
from ...instance.plant import NumberedPlant
from ...instance.plant_tables import PlantTables, as_arrays, outcome
from ...timing.records import MOST_IDLE_INSTANTS, PROCESSING, SETUP, WAITING, Running
from ...timing.setups import NONE
from ...timing.tables import Array, Tables, empty_schedule
from ...twin.placing import score
from ..begun_swaps import complete_begun_swaps
from ..commitments import book_pins, highest_to_come
from .plant_dispatching import dispatch
from .plant_state import CLOCK, LEAVES, LINE, READY, TURN, Loop, add_event
from .plant_traffic import move_up, take_in
from .priorities import Policies, Rulebook, clear_tally, new_tally, rulebook


class PlantPolicyRunner:
    """Runs policies on one plant. Threads may share it; each call borrows scratch arrays that no other is using."""

    def __init__(self, plant: NumberedPlant, tables: Tables, plant_tables: PlantTables, draws: Array) -> None:
        self._plant, self._tables, self._plant_tables, self._draws = plant, tables, plant_tables, draws
        running = initial_state(plant)
        complete_begun_swaps(plant, running)
        book_pins(plant, running, plant.numbered.tasks)
        self._first, self._spare = as_arrays(running, tables), list[Loop]()

    def run(self, policies: Policies, rules: Sequence[Rule], keep: bool = False) -> tuple[Array, Array]:
        """The objective of each policy in ticks, and with `keep` the last one's slots."""
        try:
            loop = self._spare.pop()
        except IndexError:
            loop = self._new_loop()
        values = np.zeros(len(policies.times))
        run_plant_policies(loop, self._first, rulebook(rules, self._plant.numbered), policies, values)
        slots = loop.schedule.slots.copy() if keep else None
        self._spare.append(loop)
        return values, slots

    def _new_loop(self) -> Loop:
        numbered, tables = self._plant.numbered, self._tables
        stages, jobs, tasks = len(self._first.places), len(tables.jobs), len(tables.tasks)
        clock, machines = np.zeros(1, CLOCK), np.zeros(len(tables.machines), TURN)
        clock["wip_limit"], machines["machine"] = numbered.problem.wip_limit or NEVER, numbered.choosing_order
        steps = list(highest_to_come(started_levels(self._plant), numbered.now))
        return Loop(
            tables=tables,
            plant=self._plant_tables,
            schedule=empty_schedule(tables),
            running=Running(*(table.copy() for table in self._first)),
            tally=new_tally(tables),
            clock=clock,
            events=np.zeros((jobs + 2 * tasks + 1, 2), np.int64),
            lines=np.zeros(stages, LINE),
            queues=np.zeros((stages, jobs), np.int32),
            held=np.zeros((stages, tasks if "buffer" in numbered.features else 0), np.int32),
            outside=np.zeros(jobs, np.int64),
            machines=machines,
            level_steps=np.array(steps, np.int64).reshape(-1, 3),
            draws=self._draws,
        )


@kernel
def run_plant_policies(loop: Loop, first: Running, book: Rulebook, policies: Policies, values: Array) -> None:
    """Score the policies. One that runs into a dead end, or misses a pin or a lag, scores above INFEASIBLE."""
    loop, first, book = by_address(loop), by_address(first), by_address(book)
    clock, slots = loop.clock[0], loop.schedule.slots
    for row in range(len(values)):
        _reset(loop, first)
        phase = 0
        while clock.now < NEVER and clock.done < len(slots):
            while phase + 1 < policies.times.shape[1] and policies.times[row, phase + 1] <= clock.now:
                phase += 1
            take_in(loop)
            clock.changed = True
            while clock.changed:
                clock.changed, clock.wake = False, NEVER
                move_up(loop)
                dispatch(loop, book, policies.rules[row, phase])
            clock.now = _next_instant(loop)
        setup = 0
        for task in range(len(slots)):
            setup += slots[task].setup
        fault = float(clock.fault + 100 * TICKS_PER_UNIT * (len(slots) - clock.done))
        values[row] = outcome(loop.plant, slots, score(loop.tables, loop.schedule.job_ends, setup), fault)


def _reset(loop: Loop, first: Running) -> None:
    running, clock, tables = loop.running, loop.clock[0], loop.tables
    clock.now = tables.now
    clock.events = clock.in_shop = clock.outside_from = clock.outside_to = 0
    clock.level_step = clock.done = clock.fault = clock.idle_instants = 0
    clear_tally(loop.tally)
    for cart in range(len(first.carts)):
        running.carts[cart] = first.carts[cart]
    for pool in range(len(first.levels)):
        running.levels[pool] = first.levels[pool]
    for stage in range(len(first.places)):
        line, running.places[stage] = loop.lines[stage], first.places[stage]
        line.queued = line.held_from = line.held_to = 0
    for task in range(len(first.begun)):
        running.begun[task], running.bookings[task] = first.begun[task], first.bookings[task]
        slot = loop.schedule.slots[task]
        slot.machine, slot.cart = tables.options[tables.tasks[task].first_option], NONE
        slot.setup, slot.setup_start, slot.setup_end, slot.start, slot.end = 0, NEVER, NEVER, NEVER, NEVER
    for machine in range(len(first.stations)):
        running.stations[machine] = station = first.stations[machine]
        loop.machines[machine].queued_work = 0
        if station.phase in (SETUP, WAITING):
            slot, constraints = loop.schedule.slots[station.task], loop.plant.plant.constraints[station.task]
            slot.cart, slot.setup = station.cart, station.setup
            slot.setup_start, slot.setup_end = constraints.begun_at, constraints.set_up_at
            loop.machines[machine].timer = max(clock.now, constraints.set_up_at)
    for job in range(len(first.jobs)):
        running.jobs[job] = state = first.jobs[job]
        loop.schedule.job_ends[job], clock.in_shop = tables.jobs[job].previous_end, clock.in_shop + state.is_admitted
        if tables.jobs[job].first_task == tables.jobs[job].end_task:
            add_event(loop, tables.jobs[job].previous_end, LEAVES, job)
        elif state.missing == 0:
            add_event(loop, state.previous_end, READY, tables.jobs[job].first_task)


def _next_instant(loop: Loop) -> int:
    clock = loop.clock[0]
    tick = loop.events[0, 0] if clock.events else NEVER
    if clock.level_step < len(loop.level_steps):
        tick = min(tick, loop.level_steps[clock.level_step, 0])
    for machine in range(len(loop.machines)):
        if loop.running.stations[machine].phase in (SETUP, PROCESSING):
            tick = min(tick, loop.machines[machine].timer)
    clock.idle_instants = clock.idle_instants + 1 if tick == NEVER else 0
    return NEVER if clock.idle_instants > MOST_IDLE_INSTANTS else min(tick, int64(clock.wake))

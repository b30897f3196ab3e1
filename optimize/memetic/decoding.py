"""Builds the schedule of a changed list from the first place where it can differ, and gives up on hopeless ones."""

from typing import NamedTuple

from ...model.ticks import NEVER
from ...sim.plans import Array
from ...sim.timing import CONSTANT, NONE, cart_is_ready, earliest_setup, setup_length
from ...sim.twin.compiler import index, lowest_bit, wide
from ...sim.twin.placing import best_fit, clear, occupy
from ...sim.twin.tables import Floor, Tables
from .guide import Guide
from .lists import Walk

_MACHINE_BITS = 11  # enough for the limit on machines, and few enough to leave room for any tick


class Limits(NamedTuple):
    """Decoding gives up as soon as the tasks placed so far have more lateness or more waste than this."""

    lateness: float
    waste: float


class Decoded(NamedTuple):
    is_whole: bool
    work: int
    setup: int
    lateness: float
    waste: float


def decode(
    tables: Tables, floor: Floor, walk: Walk, guide: Guide, low: int, changed_at: int, limits: Limits, is_fifo: bool
) -> Decoded:
    """Place `walk.tried`, which differs from `walk.kept` from position `low` on, and from the tick `changed_at`.

    With `is_fifo`, later lanes ignore their priorities and take the tasks as they arrive.
    """
    clear(tables, floor)
    work, setups, lateness, waste = len(tables.tasks) // 4 + 8, 0, 0.0, 0.0
    for lane in walk.lanes:
        resume, has_queue = wide(lane.begin), lane.begin > 0
        if has_queue:
            _sort_arrivals(tables.tasks, floor.job_ends, walk.arrivals, lane)
            for word in range(lane.begin >> 6, (lane.end >> 6) + 1):
                walk.waiting[word] = 0
        while resume < lane.end and (walk.steps[index(resume)].chosen_at < changed_at if has_queue else resume < low):
            step = walk.steps[index(resume)]
            occupy(tables, floor, wide(step.task), wide(step.machine), step.cart, step.end)
            setups, lateness, waste = setups + step.setup, lateness + step.lateness, waste + step.waste
            resume += 1
            if has_queue:
                _toggle(walk.waiting, walk.tried.rank[step.task])
        lane.resume, arrived, now, word = resume, wide(lane.begin), 0, wide(lane.begin) >> 6
        for position in range(index(resume), lane.end):
            task = wide(walk.tried.order[position])
            if has_queue and is_fifo:
                now, task = walk.arrivals[position].time, wide(walk.arrivals[position].task)
            elif has_queue:
                now = max(_first_free(floor.statuses, lane), walk.arrivals[position].time)
                while arrived < lane.end and walk.arrivals[index(arrived)].time <= now:
                    word = min(word, _toggle(walk.waiting, walk.tried.rank[walk.arrivals[index(arrived)].task]))
                    arrived += 1
                while walk.waiting[index(word)] == 0:
                    word += 1
                bits = walk.waiting[index(word)]
                task = wide(walk.tried.order[index(word * 64 + lowest_bit(bits))])
                walk.waiting[index(word)] = bits & (bits - 1)
            machine, cart, setup, end = _choose(tables, floor, walk, task)
            step, late = walk.tried_steps[position], 0.0
            wasted = guide.finishing[index(machine)] * (end - floor.statuses[index(machine)].free) - guide.work[task]
            occupy(tables, floor, task, machine, cart, end)
            if end > guide.deadlines[task]:
                late = guide.late_rates[task] * (end - guide.deadlines[task])
            if (lateness + late > limits.lateness) | (waste + wasted > limits.waste):
                return Decoded(False, work + position - resume, 0, 0.0, 0.0)
            late *= tables.tasks[task].is_last
            step.task, step.machine, step.cart, step.end = task, machine, cart, end
            step.setup, step.chosen_at, step.lateness, step.waste = setup, now, late, wasted
            setups, lateness, waste = setups + setup, lateness + late, waste + wasted
            changed_at = min(changed_at, end, walk.steps[position].end)
        work += lane.end - resume
    return Decoded(True, work, setups, lateness, waste)


def _choose(tables: Tables, floor: Floor, walk: Walk, task: int) -> tuple[int, int, int, int]:
    """The task's machine, cart, setup and end."""
    machine, choice = wide(walk.tried.machine[task]), walk.choices[task]
    if machine == NONE and choice.end_machine:
        machine, setup, begin, end = _quickest(tables, floor, task, choice)
        if (begin >= floor.statuses[machine].opens) & (end <= floor.statuses[machine].closes):
            return machine, choice.cart, setup, end
    slot = best_fit(tables, floor, task, machine, wide(walk.tried.cart[task]))
    return slot.machine, slot.cart, slot.setup, slot.end


def _quickest(tables: Tables, floor: Floor, task: int, choice: Array) -> tuple[int, int, int, int]:
    """The machine, setup, begin and end that `best_fit` finds if there is no calendar, in a fraction of the time."""
    previous_end, best, setup = floor.job_ends[choice.job], 2**63 - 1, choice.minor
    begin, arrival = earliest_setup(choice.timing, choice.release, previous_end, choice.lag), previous_end + choice.lag
    if choice.cart != NONE:
        begin = max(begin, floor.carts[index(choice.cart)].free)
    if choice.setup_kind == CONSTANT:  # a loop of its own is quicker than a test within the loop
        for machine in range(choice.first_machine, choice.end_machine):
            best = min(best, _key(tables, floor, task, machine, begin, setup, arrival))
        machine = best & (2**_MACHINE_BITS - 1)
    else:
        for machine in range(choice.first_machine, choice.end_machine):
            best = min(best, _key(tables, floor, task, machine, begin, _setup(tables, floor, choice, machine), arrival))
        machine = best & (2**_MACHINE_BITS - 1)
        setup = _setup(tables, floor, choice, machine)
    return machine, setup, max(begin, floor.statuses[machine].free), best >> _MACHINE_BITS


def _key(tables: Tables, floor: Floor, task: int, machine: int, begin: int, setup: int, arrival: int) -> int:
    """The task's end and the machine in one number, so that the best is found without a branch."""
    end: int = max(floor.statuses[machine].free + setup, max(begin + setup, arrival)) + tables.durations[task, machine]
    return end << _MACHINE_BITS | wide(machine)


def _setup(tables: Tables, floor: Floor, choice: Array, machine: int) -> int:
    status = floor.statuses[machine]
    is_ready = cart_is_ready(machine, status, choice.cart, floor.carts)
    return setup_length(choice, status, choice.family, is_ready, tables.matrices)


def _sort_arrivals(tasks: Array, job_ends: Array, arrivals: Array, lane: Array) -> None:
    """An insertion sort, as the order is nearly that of the last decoding."""
    for position in range(lane.begin, lane.end):
        task, place = arrivals[position].task, wide(position)
        time = job_ends[tasks[task].job] + tasks[task].lag
        while place > lane.begin and arrivals[index(place - 1)].time > time:
            arrivals[index(place)] = arrivals[index(place - 1)]
            place -= 1
        arrivals[index(place)].time, arrivals[index(place)].task = time, task


def _toggle(waiting: Array, rank: int) -> int:
    """Put a task into the queue or take it out, and return the word that holds its bit."""
    word = wide(rank) >> 6
    waiting[word] ^= 1 << (wide(rank) & 63)
    return word


def _first_free(statuses: Array, lane: Array) -> int:
    first = NEVER
    for machine in range(lane.first_machine, lane.end_machine):
        first = min(first, statuses[machine].free)
    return first

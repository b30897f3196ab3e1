"""The queue of a later stage in a flow shop, while a list is decoded. It is a set of bits, one for each rank."""

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, lowest_bit, unsigned
from ...sim.timing.tables import Array
from .state import AnnealingState


def open_queue(tasks: Array, job_ends: Array, state: AnnealingState, section: Array) -> None:
    """Empty the queue, and sort the section's arrivals: by insertion, as their order hardly changes."""
    for word in range(section.begin >> 6, (section.end >> 6) + 1):
        state.waiting[word] = 0
    arrivals = state.arrivals
    for position in range(section.begin, section.end):
        task = arrivals[position].task
        time = max(job_ends[tasks[task].job] + tasks[task].lag, state.releases[task])
        place = int64(position)
        while place > section.begin and arrivals[unsigned(place - 1)].time > time:
            arrivals[unsigned(place)] = arrivals[unsigned(place - 1)]
            place -= 1
        arrivals[unsigned(place)].time = time
        arrivals[unsigned(place)].task = task


def take_from_queue(state: AnnealingState, section: Array, now: int, arrived: int, word: int) -> tuple[int, int, int]:
    """Return the first by priority of the tasks that have come by `now`, the next arrival, and the first used word."""
    while arrived < section.end and state.arrivals[unsigned(arrived)].time <= now:
        word = min(word, toggle(state.waiting, state.tried.rank[state.arrivals[unsigned(arrived)].task]))
        arrived += 1
    while state.waiting[unsigned(word)] == 0:
        word += 1
    bits = state.waiting[unsigned(word)]
    state.waiting[unsigned(word)] = bits & (bits - 1)
    return int64(state.tried.order[unsigned(word * 64 + lowest_bit(bits))]), arrived, word


def toggle(waiting: Array, rank: int) -> int:
    """Put a task into the queue or take it out, and return the word that holds its bit."""
    word = int64(rank) >> 6
    waiting[unsigned(word)] ^= 1 << (int64(rank) & 63)
    return word


def first_free(statuses: Array, section: Array) -> int:
    first = NEVER
    for machine in range(section.first_machine, section.end_machine):
        first = min(first, statuses[machine].free)
    return first

"""Inserts a whole job into a shop with blocking, after Gröflin and Klinkert (2007).

With the longest paths between all other tasks at hand, a search in depth finds places for the job's tasks that are
free of deadlocks, and knows their cost exactly.
"""

from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, unsigned
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, record
from ..local_search.prices import price
from ..local_search.random_numbers import below
from .blocking_graph import NO_PATH, BlockingGraph, distance, frees_machine, link

# A place that is tried for one task of the job: on which of its options and before which node; its `start` there, the
# task that it waits for (`source`), and the `longest` path through the job so far. `rest` is the least time from its
# end to the job's, and `best_*` its part of the best choice.
PLACE_RECORD = record(whole="option first_option after start source longest rest best_option best_after")
JOB_RECORD = record(whole="first end", real="due rate late_rate fine")

_PLACES_A_TASK = 60  # that a search may go on from


class InsertionState(NamedTuple):
    """All times are in the graph's unit. A task's `options` reach from its entry in `firsts` to the next task's."""

    jobs: Array
    firsts: Array
    options: Array
    makespan: float  # its price
    is_priced: bool  # whether jobs have a price too
    places: Array  # [depth]
    job_ends: Array  # [number of tasks placed, job]
    rng: Array


def cost_so_far(nodes: Array, state: InsertionState) -> float:
    """Return the cost of the jobs that are in. Their ends become the first row of `job_ends`."""
    for number in range(len(state.jobs)):
        last = nodes[state.jobs[number].end - 1]
        state.job_ends[0, number] = last.start + last.length if last.is_in else 0
    return _cost(state, 0)


def _cost(state: InsertionState, row: int) -> float:
    total = 0.0
    latest = 0
    for number in range(len(state.jobs)):
        end = state.job_ends[row, number]
        total += price(state.jobs[number], end)
        latest = max(latest, end)
    return total + state.makespan * latest


def insert_job(graph: BlockingGraph, state: InsertionState, job: int, limit: float) -> tuple[bool, int]:
    """Put the job in where it costs least, if that is within the limit. Without a limit, it goes last if need be.

    Return whether it is in, and how many places were tried. For the makespan, the cost of a choice is the longest path
    through the job.
    """
    places = state.places
    first = state.jobs[job].first
    size = state.jobs[job].end - first
    _prepare_places(graph, state, first, size)
    is_found = limit == np.inf
    depth = tries = 0
    places[0].option = NONE
    while depth >= 0 and tries < _PLACES_A_TASK * size:
        cost = _next_place(graph, state, job, depth, limit)
        tries += 1
        if cost == np.inf:
            depth -= 1
        elif depth + 1 < size:
            depth += 1
            places[depth].option = NONE
        else:
            is_found = True
            limit = cost - 1e-6
            for number in range(size):
                places[number].best_option = places[number].option
                places[number].best_after = places[number].after
    if is_found:
        for number in range(size):
            chosen = state.options[places[number].best_option]
            link(graph.nodes, first + number, chosen.machine, places[number].best_after, chosen.length)
    return is_found, tries


def _prepare_places(graph: BlockingGraph, state: InsertionState, first: int, size: int) -> None:
    """Work out each task's rest, and take the end of its first machine for its best place so far."""
    rest = 0
    for number in range(size - 1, -1, -1):
        task = first + number
        place = state.places[number]
        place.best_option = state.firsts[task]
        place.best_after = len(graph.order) + state.options[place.best_option].machine
        rest += graph.nodes[task].lag
        place.rest = rest
        least = NEVER
        for option in range(state.firsts[task], state.firsts[task + 1]):
            least = min(least, state.options[option].length)
        rest += least


def _next_place(graph: BlockingGraph, state: InsertionState, job: int, depth: int, limit: float) -> float:
    """Move the task at this depth on to its next possible place. Return the least cost there, or infinity for none."""
    nodes = graph.nodes
    count = len(graph.order)
    task = state.jobs[job].first + depth
    own = nodes[task]
    place = state.places[depth]
    low = int64(state.firsts[task])
    high = int64(state.firsts[task + 1])
    ready = own.release
    longest = 0
    if depth:
        previous = state.places[depth - 1]
        ready = max(ready, previous.start + state.options[previous.option].length + nodes[task - 1].lag)
        longest = previous.longest
    is_spent = place.option != NONE and place.after >= count  # the machine has no more places
    if place.option == NONE:
        place.option = place.first_option = low + below(state.rng, high - low)
        place.after = count + state.options[place.option].machine
    while True:
        if is_spent:
            place.option = low if place.option + 1 == high else place.option + 1
            if place.option == place.first_option:
                return np.inf
            place.after = count + state.options[place.option].machine
        before = place.after
        place.after = after = int64(nodes[unsigned(before)].after)
        is_spent = after >= count
        length = state.options[unsigned(place.option)].length
        held = length + own.lag * own.blocks
        if state.makespan * (ready + held + nodes[unsigned(after)].tail) > limit:
            continue
        place.source, wait = frees_machine(nodes, before)
        start = _machine_free_at(graph, state, task, depth, wait)
        if start == NEVER:
            is_spent = True
            continue
        place.start = start = max(start, ready)
        end = start + length + place.rest
        place.longest = max(longest, end)
        if depth and nodes[task - 1].blocks:
            place.longest = max(place.longest, start + nodes[unsigned(state.places[depth - 1].after)].tail)
        if state.makespan * place.longest + price(state.jobs[job], end) > limit:
            is_spent = True  # later places would only be worse
            continue
        place.longest = max(place.longest, start + held + nodes[unsigned(after)].tail)
        cost: float = state.makespan * place.longest
        if cost <= limit and _is_free_of_cycles(graph, state.places, depth):
            cost = _cost_with_delays(graph, state, job, depth, start + held, end) if state.is_priced else cost
            if cost <= limit:
                return cost


def _machine_free_at(graph: BlockingGraph, state: InsertionState, task: int, depth: int, wait: int) -> int:
    """Return when the task can have its machine, given what the job's earlier tasks delay. A deadlock gives NEVER."""
    source = state.places[depth].source
    start = graph.nodes[unsigned(source)].start
    for number in range(depth):
        place = state.places[number]
        gap = distance(graph, place.after, source)
        if gap >= 0:
            if not graph.nodes[unsigned(task - depth + number)].blocks:
                start = max(start, place.start + state.options[unsigned(place.option)].length + gap)
            elif number + 1 < depth:
                start = max(start, state.places[number + 1].start + gap)
            elif gap + wait > 0:
                return NEVER
    return int64(start + wait)


def _is_free_of_cycles(graph: BlockingGraph, places: Array, depth: int) -> bool:
    """Whether nothing that the job has waited for waits for the node that would follow this task."""
    for number in range(depth, -1, -1):  # noqa: SIM110  numba knows no `all` of a generator
        if distance(graph, places[depth].after, places[number].source) >= 0:
            return False
    return True


def _cost_with_delays(
    graph: BlockingGraph, state: InsertionState, job: int, depth: int, leaves: int, own_end: int
) -> float:
    """Return the cost with all jobs' ends as the tasks placed so far delay them, in the next row of `job_ends`."""
    place = state.places[depth]
    was_blocked = depth > 0 and graph.nodes[state.jobs[job].first + depth - 1].blocks
    for number in range(len(state.jobs)):
        last = state.jobs[number].end - 1
        length = graph.nodes[unsigned(last)].length
        end = state.job_ends[depth, number]
        gap = distance(graph, place.after, last)
        end = max(end, leaves + gap + length) if gap >= 0 else end
        gap = distance(graph, state.places[depth - 1].after, last) if was_blocked else NO_PATH
        state.job_ends[depth + 1, number] = max(end, place.start + gap + length) if gap >= 0 else end
    state.job_ends[depth + 1, job] = own_end
    return _cost(state, depth + 1)

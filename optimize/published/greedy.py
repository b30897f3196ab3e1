"""The decoder of the flow shop heuristics and of random keys: jobs set out in a given order, and go on greedily."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...sim.compiling.compiler import int64, kernel
from ...sim.timing.placing import best_fit, clear, occupy, ready_in_shop
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, PartialSchedule, Sequencing, Tables, empty_schedule
from ..search import Search

_TASKS_WORTH_A_THREAD = 2_000


class _Agenda(NamedTuple):
    """Scratch arrays. A job is known by its rank, which breaks ties between equal times."""

    heap: Array  # ranks, the earliest ready first
    ready: Array  # by rank
    task: Array  # by rank: the job's next one
    behind: Array  # by rank: who is next in line for its first machine
    last_in_line: Array  # by machine


def complete_greedily(search: Search, rankings: Array, machines: Array, leads: Array, is_flow: bool) -> Sequencing:
    """Return a plan for each row of `rankings`, which holds each unfinished job's first task, in order of priority.

    The tasks that `leads` marks keep that order and go to their `machines` (by row and task; NONE is open). All others
    go in the order in which their jobs' previous operations end, each to the machine that would end it first. In a
    flow shop the leading tasks have a stage to themselves. Elsewhere each waits its turn among the others, from the
    time when its job is released and the one before it on its machine has ended.
    """
    tables = search.engine.compiled.tables
    rankings = np.array(rankings, np.int64, order="C")
    plans = Sequencing.of(np.zeros(machines.shape), machines)

    def decode(rows: slice) -> None:
        heap, ready, task, behind = np.zeros((4, rankings.shape[1]), np.int64)
        agenda = _Agenda(heap, ready, task, behind, np.zeros(len(tables.machines), np.int64))
        part = Sequencing(*(column[rows] for column in plans))
        complete_plans(tables, empty_schedule(tables), agenda, rankings[rows], leads, is_flow, part)

    parts = max(1, min(search.workers, len(rankings), machines.size // _TASKS_WORTH_A_THREAD))
    bounds = [len(rankings) * part // parts for part in range(parts + 1)]
    search.map(decode, [slice(first, end) for first, end in pairwise(bounds)])
    return plans


@kernel
def complete_plans(
    tables: Tables,
    schedule: PartialSchedule,
    agenda: _Agenda,
    rankings: Array,
    leads: Array,
    is_flow: bool,
    plans: Sequencing,
) -> None:
    """Fill in the order, the machines and the carts of the plans, as `complete_greedily` describes."""
    for row in range(len(rankings)):
        clear(tables, schedule)
        waiting = _line_up(tables, agenda, rankings[row], leads, is_flow, plans.machine[row])
        for position in range(len(tables.tasks)):
            rank = agenda.heap[0]
            task = agenda.task[rank]
            waiting -= 1
            _sift_down(agenda, waiting, agenda.heap[waiting])
            ready = ready_in_shop(tables, schedule, task, 0, 0)
            slot = best_fit(tables, schedule, task, int64(plans.machine[row, task]), NONE, ready)
            occupy(tables, schedule, task, slot.machine, slot.cart, slot.end)
            plans.order[row, position] = task
            plans.machine[row, task] = slot.machine
            plans.cart[row, task] = slot.cart
            if leads[task] and agenda.behind[rank] != NONE:
                following = agenda.behind[rank]
                waiting = _push(agenda, waiting, following, max(agenda.ready[following], slot.end))
            if not tables.tasks[task].is_last:
                agenda.task[rank] = task + 1
                waiting = _push(agenda, waiting, rank, slot.end)


def _line_up(tables: Tables, agenda: _Agenda, ranking: Array, leads: Array, is_flow: bool, machines: Array) -> int:
    """Put the jobs that need not wait for another on the heap, and return their number."""
    waiting = 0
    for machine in range(len(agenda.last_in_line)):
        agenda.last_in_line[machine] = NONE
    for rank in range(len(ranking)):
        task = ranking[rank]
        ready = -1 if is_flow and leads[task] else tables.jobs[tables.tasks[task].job].previous_end
        agenda.task[rank] = task
        agenda.behind[rank] = NONE
        agenda.ready[rank] = ready
        ahead = NONE
        if leads[task] and not is_flow:
            ahead = agenda.last_in_line[machines[task]]
            agenda.last_in_line[machines[task]] = rank
        if ahead == NONE:
            waiting = _push(agenda, waiting, rank, ready)
        else:
            agenda.behind[ahead] = rank
    return waiting


def _is_before(agenda: _Agenda, one: int, other: int) -> bool:
    first = agenda.ready[one]
    second = agenda.ready[other]
    return bool((first < second) | ((first == second) & (one < other)))


def _push(agenda: _Agenda, size: int, rank: int, ready: int) -> int:
    """Put the job on the heap, and return the heap's new size."""
    agenda.ready[rank] = ready
    place = size
    while place > 0 and _is_before(agenda, rank, agenda.heap[(place - 1) >> 1]):
        agenda.heap[place] = agenda.heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    agenda.heap[place] = rank
    return size + 1


def _sift_down(agenda: _Agenda, size: int, rank: int) -> None:
    """Put `rank` in place of the heap's top."""
    place = 0
    child = 1
    while child < size:
        if child + 1 < size:
            child += _is_before(agenda, agenda.heap[child + 1], agenda.heap[child])
        if not _is_before(agenda, agenda.heap[child], rank):
            break
        agenda.heap[place] = agenda.heap[child]
        place = child
        child = 2 * child + 1
    agenda.heap[place] = rank

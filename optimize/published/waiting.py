"""The decoder of `three-row`: a machine that falls free takes, of the jobs that wait for it, the first by priority."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, kernel
from ...sim.timing.placing import clear, fit, occupy, ready_in_shop
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, PartialSchedule, Sequencing, Tables, empty_schedule
from ..search import Search

_TASKS_WORTH_A_THREAD = 2_000


class _Queues(NamedTuple):
    """Scratch arrays. A machine's queue is a linked list of the tasks that are next in their jobs."""

    behind: Array  # by task
    head: Array  # by machine, as are the following
    choice: Array  # the task that it would take next
    moment: Array  # when it would


def dispatch_by_priority(search: Search, priorities: Array, machines: Array) -> Sequencing:
    """Return a plan for each row. Both arrays go by row and task, and the lowest priority wins."""
    tables = search.engine.compiled.tables
    priorities = np.array(priorities, np.int32, order="C")
    plans = Sequencing.of(np.zeros(machines.shape), machines)

    def decode(rows: slice) -> None:
        head, choice, moment = np.zeros((3, len(tables.machines)), np.int64)
        queues = _Queues(np.zeros(len(tables.tasks), np.int64), head, choice, moment)
        dispatch_plans(tables, empty_schedule(tables), queues, priorities[rows], plans.machine[rows], plans.order[rows])

    parts = max(1, min(search.workers, len(machines), machines.size // _TASKS_WORTH_A_THREAD))
    bounds = [len(machines) * part // parts for part in range(parts + 1)]
    search.map(decode, [slice(first, end) for first, end in pairwise(bounds)])
    return plans


@kernel
def dispatch_plans(
    tables: Tables, schedule: PartialSchedule, queues: _Queues, priorities: Array, machines: Array, orders: Array
) -> None:
    """Fill each row of `orders` with the tasks in the order in which their machines take them."""
    for row in range(len(orders)):
        clear(tables, schedule)
        for machine in range(len(queues.head)):
            _empty_queue(queues, machine)
        for task in range(len(tables.tasks)):
            if tables.tasks[task].is_first:
                _join(tables, schedule, queues, priorities[row], task, int64(machines[row, task]))
        for position in range(len(tables.tasks)):
            machine = _first_to_choose(queues)
            task = queues.choice[machine]
            orders[row, position] = task
            ready = ready_in_shop(tables, schedule, task, 0, 0)
            slot = fit(tables, schedule, task, machine, NONE, ready)
            occupy(tables, schedule, task, machine, slot.cart, slot.end)
            _leave(tables, schedule, queues, priorities[row], task, machine)
            if not tables.tasks[task].is_last:
                _join(tables, schedule, queues, priorities[row], task + 1, int64(machines[row, task + 1]))


def _empty_queue(queues: _Queues, machine: int) -> None:
    queues.head[machine] = NONE
    queues.choice[machine] = NONE
    queues.moment[machine] = NEVER


def _first_to_choose(queues: _Queues) -> int:
    """Return the machine that can take a task soonest."""
    first = 0
    earliest = NEVER
    for machine in range(len(queues.moment)):
        if queues.moment[machine] < earliest:
            first = machine
            earliest = queues.moment[machine]
    return first


def _join(
    tables: Tables, schedule: PartialSchedule, queues: _Queues, priorities: Array, task: int, machine: int
) -> None:
    queues.behind[task] = queues.head[machine]
    queues.head[machine] = task
    _consider(tables, schedule, queues, priorities, task, machine)


def _leave(
    tables: Tables, schedule: PartialSchedule, queues: _Queues, priorities: Array, task: int, machine: int
) -> None:
    """Take the task out of the machine's queue, and choose anew among the others."""
    other = queues.head[machine]
    _empty_queue(queues, machine)
    while other != NONE:
        following = queues.behind[other]
        if other != task:
            _join(tables, schedule, queues, priorities, other, machine)
        other = following


def _consider(
    tables: Tables, schedule: PartialSchedule, queues: _Queues, priorities: Array, task: int, machine: int
) -> None:
    """Make the task the machine's choice if it can be taken sooner than that, or as soon and has priority."""
    candidate = tables.tasks[task]
    earliest = queues.moment[machine]
    arrival = schedule.job_ends[candidate.job] + candidate.lag
    moment = min(max(schedule.statuses[machine].free, arrival), NEVER - 1)
    if moment < earliest or (moment == earliest and priorities[task] < priorities[queues.choice[machine]]):
        queues.choice[machine] = task
        queues.moment[machine] = moment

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
    """A plan for each row. Both arrays go by row and task, and the lowest priority wins."""
    tables = search.engine.compiled.tables
    priorities, plans = np.array(priorities, np.int32, order="C"), Sequencing.of(np.zeros(machines.shape), machines)

    def decode(rows: slice) -> None:
        queues = _Queues(np.zeros(len(tables.tasks), np.int64), *np.zeros((3, len(tables.machines)), np.int64))
        dispatch_plans(tables, empty_schedule(tables), queues, priorities[rows], plans.machine[rows], plans.order[rows])

    parts = max(1, min(search.workers, len(machines), machines.size // _TASKS_WORTH_A_THREAD))
    search.map(decode, [slice(*ends) for ends in pairwise(len(machines) * p // parts for p in range(parts + 1))])
    return plans


@kernel
def dispatch_plans(
    tables: Tables, schedule: PartialSchedule, queues: _Queues, priorities: Array, machines: Array, orders: Array
) -> None:
    for row in range(len(orders)):
        clear(tables, schedule)
        for machine in range(len(queues.head)):
            queues.head[machine], queues.choice[machine], queues.moment[machine] = NONE, NONE, NEVER
        for task in range(len(tables.tasks)):
            if tables.tasks[task].is_first:
                _join(tables, schedule, queues, priorities[row], task, int64(machines[row, task]))
        for position in range(len(tables.tasks)):
            machine = _first_to_choose(queues)
            task = orders[row, position] = queues.choice[machine]
            slot = fit(tables, schedule, task, machine, NONE, ready_in_shop(tables, schedule, task, 0, 0))
            occupy(tables, schedule, task, machine, slot.cart, slot.end)
            _leave(tables, schedule, queues, priorities[row], task, machine)
            if not tables.tasks[task].is_last:
                _join(tables, schedule, queues, priorities[row], task + 1, int64(machines[row, task + 1]))


def _first_to_choose(queues: _Queues) -> int:
    first, earliest = 0, NEVER
    for machine in range(len(queues.moment)):
        if queues.moment[machine] < earliest:
            first, earliest = machine, queues.moment[machine]
    return first


def _join(
    tables: Tables, schedule: PartialSchedule, queues: _Queues, priorities: Array, task: int, machine: int
) -> None:
    queues.behind[task], queues.head[machine] = queues.head[machine], task
    _consider(tables, schedule, queues, priorities, task, machine)


def _leave(
    tables: Tables, schedule: PartialSchedule, queues: _Queues, priorities: Array, task: int, machine: int
) -> None:
    """Take the task out of the machine's queue, and choose anew among the others."""
    other = queues.head[machine]
    queues.head[machine], queues.choice[machine], queues.moment[machine] = NONE, NONE, NEVER
    while other != NONE:
        following = queues.behind[other]
        if other != task:
            _join(tables, schedule, queues, priorities, other, machine)
        other = following


def _consider(
    tables: Tables, schedule: PartialSchedule, queues: _Queues, priorities: Array, task: int, machine: int
) -> None:
    item, earliest = tables.tasks[task], queues.moment[machine]
    moment = min(max(schedule.statuses[machine].free, schedule.job_ends[item.job] + item.lag), NEVER - 1)
    if moment < earliest or (moment == earliest and priorities[task] < priorities[queues.choice[machine]]):
        queues.choice[machine], queues.moment[machine] = task, moment

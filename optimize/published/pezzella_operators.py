"""The compiled operators of Pezzella's GA. A genome has two rows: the tasks in order, and each task's machine."""

from ...model.ticks import NEVER
from ...sim.compiling.compiler import int64, kernel
from ...sim.timing.tables import Array

ORDER, MACHINE = range(2)
POX, ASSIGNMENT_CROSSOVER, PPS, ASSIGNMENT_MUTATION, COPY = range(5)


@kernel
def assign_global_minimum(durations: Array, queues: Array, heads: Array, loads: Array, machines: Array) -> None:
    """Again and again, take the open task and the machine with the least load plus duration.

    A machine's row of `queues` holds the tasks by their duration on it, and `heads` its first that may be open.
    """
    for _ in range(len(machines)):
        least, task, best = NEVER, 0, 0
        for machine in range(len(loads)):
            while machines[queues[machine, heads[machine]]] >= 0:
                heads[machine] += 1
            head = queues[machine, heads[machine]]
            if loads[machine] + durations[head, machine] < least:
                least, task, best = loads[machine] + durations[head, machine], head, machine
        machines[task], loads[best] = best, least


@kernel
def assign_in_turn(durations: Array, task_orders: Array, machine_orders: Array, loads: Array, machines: Array) -> None:
    """In each row, give task after task the machine with the least load plus duration; ties go to the earlier."""
    for row in range(len(machines)):
        for task in task_orders[row]:
            least, best = NEVER, 0
            for machine in machine_orders[row]:
                if loads[row, machine] + durations[task, machine] < least:
                    least, best = loads[row, machine] + durations[task, machine], machine
            machines[row, task], loads[row, best] = best, least


@kernel
def breed_pairs(tasks: Array, options: Array, parents: Array, operators: Array, draws: Array, children: Array) -> None:
    """Apply one operator to each pair. `children` come as copies of `parents`; `draws` has random numbers by pair."""
    for child in range(len(children)):
        pair, own = child // 2, child % 2 * 2
        genes, mate = children[child], parents[child ^ 1]
        if operators[pair] == POX:
            _cross_orders(tasks, genes[ORDER], mate[ORDER], tasks[int(draws[pair, 0] * len(tasks))].job)
        elif operators[pair] == ASSIGNMENT_CROSSOVER:
            one, other = int(draws[pair, 0] * len(tasks)), int(draws[pair, 1] * len(tasks))
            for task in range(min(one, other), max(one, other) + 1):
                genes[MACHINE, task] = mate[MACHINE, task]
        elif operators[pair] == PPS:
            _shift(tasks, genes[ORDER], int(draws[pair, own] * len(tasks)), draws[pair, own + 1])
        elif operators[pair] == ASSIGNMENT_MUTATION:
            _reassign(tasks, options, genes[MACHINE], int(draws[pair, own] * len(tasks)), draws[pair, own + 1])


def _cross_orders(tasks: Array, order: Array, other: Array, job: int) -> None:
    """The job's tasks keep their places, and the rest fill the gaps in the other parent's order."""
    source = 0
    for position in range(len(order)):
        if tasks[order[position]].job != job:
            while tasks[other[source]].job == job:
                source += 1
            order[position] = other[source]
            source += 1


def _shift(tasks: Array, order: Array, position: int, draw: float) -> None:
    """Move a task to another place between its job's previous and next one."""
    task, low, high = order[position], position, position
    while low > 0 and tasks[order[low - 1]].job != tasks[task].job:
        low -= 1
    while high + 1 < len(order) and tasks[order[high + 1]].job != tasks[task].job:
        high += 1
    if low < high:
        target = low + int(draw * (high - low))
        target += target >= position
        step = 1 if target > position else -1
        for place in range(position, target, step):
            order[place] = order[place + step]
        order[target] = task


def _reassign(tasks: Array, options: Array, machines: Array, task: int, draw: float) -> None:
    """Give a task another of its machines, if it has one."""
    first, last = int64(tasks[task].first_option), int64(tasks[task].end_option) - 1
    machine = options[first + int(draw * (last - first))]
    machines[task] = options[last] if machine == machines[task] else machine

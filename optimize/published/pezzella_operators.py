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
        least_load = NEVER
        best_task = 0
        best_machine = 0
        for machine in range(len(loads)):
            while machines[queues[machine, heads[machine]]] >= 0:
                heads[machine] += 1
            task = queues[machine, heads[machine]]
            load = loads[machine] + durations[task, machine]
            if load < least_load:
                least_load = load
                best_task = task
                best_machine = machine
        machines[best_task] = best_machine
        loads[best_machine] = least_load


@kernel
def assign_in_turn(durations: Array, task_orders: Array, machine_orders: Array, loads: Array, machines: Array) -> None:
    """In each row, give task after task the machine with the least load plus duration; ties go to the earlier."""
    for row in range(len(machines)):
        for task in task_orders[row]:
            least_load = NEVER
            best_machine = 0
            for machine in machine_orders[row]:
                load = loads[row, machine] + durations[task, machine]
                if load < least_load:
                    least_load = load
                    best_machine = machine
            machines[row, task] = best_machine
            loads[row, best_machine] = least_load


@kernel
def breed_pairs(tasks: Array, options: Array, parents: Array, operators: Array, draws: Array, children: Array) -> None:
    """Apply one operator to each pair. `children` come as copies of `parents`; `draws` has random numbers by pair."""
    for child in range(len(children)):
        pair = child // 2
        genes = children[child]
        mate = parents[child ^ 1]
        # In a crossover the two children use the same draws, and in a mutation each has two of its own.
        first_draw = child % 2 * 2
        if operators[pair] == POX:
            _cross_orders(tasks, genes[ORDER], mate[ORDER], tasks[int(draws[pair, 0] * len(tasks))].job)
        elif operators[pair] == ASSIGNMENT_CROSSOVER:
            one_cut = int(draws[pair, 0] * len(tasks))
            other_cut = int(draws[pair, 1] * len(tasks))
            for task in range(min(one_cut, other_cut), max(one_cut, other_cut) + 1):
                genes[MACHINE, task] = mate[MACHINE, task]
        elif operators[pair] == PPS:
            position = int(draws[pair, first_draw] * len(tasks))
            _shift(tasks, genes[ORDER], position, draws[pair, first_draw + 1])
        elif operators[pair] == ASSIGNMENT_MUTATION:
            task = int(draws[pair, first_draw] * len(tasks))
            _reassign(tasks, options, genes[MACHINE], task, draws[pair, first_draw + 1])


def _cross_orders(tasks: Array, order: Array, mate_order: Array, job: int) -> None:
    """Apply POX, the precedence-preserving order-based crossover.

    The job's tasks keep their places, and the rest fill the gaps in the other parent's order.
    """
    source = 0
    for position in range(len(order)):
        if tasks[order[position]].job != job:
            while tasks[mate_order[source]].job == job:
                source += 1
            order[position] = mate_order[source]
            source += 1


def _shift(tasks: Array, order: Array, position: int, draw: float) -> None:
    """Apply PPS, the precedence-preserving shift: move a task to another place between its job's neighbouring tasks."""
    task = order[position]
    earliest = position
    while earliest > 0 and tasks[order[earliest - 1]].job != tasks[task].job:
        earliest -= 1
    latest = position
    while latest + 1 < len(order) and tasks[order[latest + 1]].job != tasks[task].job:
        latest += 1
    if earliest == latest:
        return
    target = earliest + int(draw * (latest - earliest))
    if target >= position:  # its present place is not among the choices
        target += 1
    step = 1 if target > position else -1
    for place in range(position, target, step):
        order[place] = order[place + step]
    order[target] = task


def _reassign(tasks: Array, options: Array, machines: Array, task: int, draw: float) -> None:
    """Give a task another of its machines, if it has one. In the draw, the last stands in for the present one."""
    first = int64(tasks[task].first_option)
    last = int64(tasks[task].end_option) - 1
    machine = options[first + int(draw * (last - first))]
    machines[task] = options[last] if machine == machines[task] else machine

"""A plan as a graph of job and machine arcs, with the longest path to and from each task."""

from typing import NamedTuple

import numpy as np

from ...sim.numbering import NumberedProblem
from ...sim.plans import Array, Sequencing
from ...sim.timing import AFTER_LAG, CONSTANT
from ...sim.twin.compiler import wide
from ...sim.twin.tables import Tables, record

# The tasks' nodes are followed by one for each machine, which stands before its first task and after its last, and by
# one that stands before and after every job. `end` is the longest path up to a node's end, and `tail` that from its
# begin. `lag` leads to it from its job's previous node, and `lead` from it to the next.
NODE = record("job_before job_after before after machine rank", "end tail length lag lead")
_FAR = 2**59


class Graph(NamedTuple):
    nodes: Array
    order: Array  # every arc points forward in it
    marks: Array
    spare: Array


def has_critical_path(numbered: NumberedProblem) -> bool:
    """Whether the objective is the length of a longest path, and a task's length depends on its machine alone."""
    return (
        list(numbered.problem.goal.weights) in (["makespan"], ["max-flow-time"])
        and not any(machine.calendar for machine in numbered.machines)
        and all(s.setup_kind == CONSTANT and not s.carts for s in numbered.specs)
        and all(s.timing == AFTER_LAG or not s.minor for s in numbered.specs)
    )


def graph_of(numbered: NumberedProblem, tables: Tables, plan: Sequencing) -> Graph:
    """The graph of a plan that names all machines. Its paths are yet to be measured."""
    tasks, count, machines = tables.tasks, len(tables.tasks), len(tables.machines)
    nodes, outside, jobs = np.zeros(count + machines + 1, NODE), count + machines, tables.jobs[tasks["job"]]
    own, is_first, is_last = nodes[:count], tasks["is_first"] == 1, tasks["is_last"] == 1
    own["job_before"] = np.where(is_first, outside, np.arange(count) - 1)
    own["job_after"] = np.where(is_last, outside, np.arange(count) + 1)
    own["lag"] = tasks["lag"] + is_first * jobs["previous_end"]
    credit = jobs["release"] * ("max-flow-time" in numbered.problem.goal.weights)
    own["lead"] = np.where(is_last, -credit, np.roll(tasks["lag"], -1))
    own["machine"], own["rank"][plan.order] = plan.machine, np.arange(count)
    own["length"] = tables.durations[np.arange(count), plan.machine] + tables.machines["minor"][plan.machine]
    nodes["end"][count:outside], nodes["tail"][count:outside] = tables.first_statuses["free"], -_FAR
    for machine in range(machines):
        ring = np.append(plan.order[plan.machine[plan.order] == machine], count + machine)
        nodes["after"][ring], nodes["before"][ring] = np.roll(ring, -1), np.roll(ring, 1)
    return Graph(nodes, plan.order.astype(np.uint32), np.zeros(len(nodes), np.bool_), np.zeros(count, np.uint32))


def ready(nodes: Array, task: int) -> int:
    """When the task's job lets it begin."""
    return wide(nodes[nodes[task].job_before].end + nodes[task].lag)


def rest(nodes: Array, task: int) -> int:
    """The longest path from the task's end that begins with its job's arc."""
    return wide(nodes[nodes[task].job_after].tail + nodes[task].lead)


def measure(graph: Graph, low: int, high: int) -> None:
    """Update the paths, after a change to the tasks from position `low` of the order up to `high`."""
    nodes = graph.nodes
    for position in range(low, len(graph.order)):
        task = graph.order[position]
        nodes[task].end = max(ready(nodes, task), nodes[nodes[task].before].end) + nodes[task].length
    for position in range(high - 1, -1, -1):
        task = graph.order[position]
        nodes[task].tail = max(rest(nodes, task), nodes[nodes[task].after].tail) + nodes[task].length


def may_lead_to(graph: Graph, one: int, other: int) -> bool:
    """False only if there is no path from one node to the other, as when either is no task."""
    first, second, count = graph.nodes[one], graph.nodes[other], len(graph.order)
    is_possible = (first.end <= second.end - second.length) & (first.tail - first.length >= second.tail)
    return bool((one == other) | ((one < count) & (other < count) & is_possible & (first.rank < second.rank)))


def reinsert(graph: Graph, task: int, machine: int, before: int, length: int) -> tuple[int, int]:
    """Put the task on the machine behind the node `before`. Return the stretch of the order that has changed."""
    nodes, node, count = graph.nodes, graph.nodes[task], len(graph.order)
    nodes[node.before].after, nodes[node.after].before = node.after, node.before
    after, rank = wide(nodes[before].after), wide(node.rank)
    node.before, node.after, node.machine, node.length = before, after, machine, length
    nodes[before].after = nodes[after].before = task
    goal = rank
    if before < count and nodes[before].rank > rank:
        goal = wide(nodes[before].rank)
    elif after < count and nodes[after].rank < rank:
        goal = wide(nodes[after].rank)
    _carry(graph, rank, goal)
    return min(rank, goal), max(rank, goal) + 1


def _carry(graph: Graph, rank: int, goal: int) -> None:
    """Move a task in the order to just past position `goal`, with all on the way that must stay on its far side."""
    nodes, marks, direction = graph.nodes, graph.marks, 1 if goal >= rank else -1
    marks[graph.order[rank]] = True
    target, taken = rank, 0
    for position in range(rank, goal + direction, direction):
        task = graph.order[position]
        node = nodes[task]
        in_job, on_machine = (node.job_before, node.before) if direction == 1 else (node.job_after, node.after)
        if marks[task] | marks[in_job] | marks[on_machine]:
            marks[task], graph.spare[taken] = True, task
            taken += 1
        else:
            graph.order[target], node.rank = task, target
            target += direction
    for member in range(taken):
        task = graph.spare[member]
        graph.order[target], nodes[task].rank, marks[task] = task, target, False
        target += direction

"""The arcs that no plan changes: from task to task within and between jobs, from releases, and to the jobs' ends.

Every node has one such arc in and one out, besides those on its machine. A task with more gets a row of *joints*, nodes
of no length that each take one arc and are linked to one another as if on a machine. So no search needs a special case
for assemblies.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....model.ticks import length_ticks
from ....sim.instance.numbering import NumberedProblem
from ....sim.timing.tables import Array, Sequencing, Tables, record

# `end` is the longest path up to a node's end, and `tail` that from its begin. `lag` leads to it from `job_before`, and
# `lead` from it to `job_after`. `before` and `after` are its neighbours on its machine.
NODE = record("job_before job_after before after machine rank", "end tail length lag lead")
FAR = 2**58  # a path that is this much too short never counts


class Skeleton(NamedTuple):
    """The tasks and the joints are followed by a node for each machine, which stands before its first task and after
    its last; by one such for all joints; and by the *outside*, which stands before and after every job."""

    nodes: Array
    anchors: Array  # by task and joint, the task beside which it stands in an order,
    offsets: Array  # and how far behind it
    sinks: Array  # the nodes that lead outside,
    sink_jobs: Array  # and the jobs whose ends they are

    def linked(self, plan: Sequencing) -> tuple[Array, Array]:
        """The nodes, linked as in a plan that names all machines, and an order in which all arcs point forward."""
        nodes, count = self.nodes.copy(), len(self.anchors)
        order = np.lexsort((self.offsets, plan.order.argsort()[self.anchors])).astype(np.uint32)
        nodes["machine"][: len(plan.order)], nodes["rank"][order] = plan.machine, np.arange(count)
        heads = np.arange(count, len(nodes) - 2)
        members, machines = np.append(heads, plan.order), np.append(heads - count, plan.machine[plan.order])
        by_machine = machines.argsort(kind="stable")
        ring = members[by_machine]
        following = np.roll(ring, -1)
        following = np.where(following >= count, count + machines[by_machine], following)
        nodes["after"][ring], nodes["before"][following] = following, ring
        return nodes, order


def skeleton_of(numbered: NumberedProblem, tables: Tables, every_end: bool) -> Skeleton:
    """Without `every_end`, a job that others come after does not lead outside."""
    tasks, arcs = len(tables.tasks), list(_arcs(numbered, tables, every_end))
    ends = [[source, target] for source, target, _ in arcs]
    lags, anchors, offsets = [lag for *_, lag in arcs], [*range(tasks)], [0] * tasks
    rows = []
    for side in (0, 1):  # arcs out, and arcs in
        shared = defaultdict(list)
        for number, arc in enumerate(arcs):
            shared[arc[side]].append(number)
        for task, numbers in shared.items():
            if task >= 0 and len(numbers) > 1:
                row = range(len(anchors), len(anchors) + len(numbers))
                for number, joint in zip(numbers, row, strict=True):
                    ends[number][side] = joint
                ends.append([row[-1], task] if side else [task, row[0]])
                lags.append(0)
                anchors += [task] * len(row)
                offsets += range(-len(row), 0) if side else range(1, len(row) + 1)
                rows.append(row)
    nodes = np.zeros(len(anchors) + len(tables.machines) + 2, NODE)
    nodes["job_before"] = nodes["job_after"] = len(nodes) - 1
    nodes["before"] = nodes["after"] = len(nodes) - 2
    nodes["machine"], nodes["lead"], nodes["tail"][len(anchors) : -1] = len(tables.machines), -FAR, -FAR
    for earlier, later in (pair for row in rows for pair in pairwise(row)):
        nodes["after"][earlier], nodes["before"][later] = later, earlier
    (sources, targets), lengths = np.array(ends).T, np.array(lags, np.int64)
    for own, other, link, lag in ((sources, targets, "job_after", "lead"), (targets, sources, "job_before", "lag")):
        nodes[link][own[own >= 0]], nodes[lag][own[own >= 0]] = other[own >= 0] % len(nodes), lengths[own >= 0]
    nodes["end"][len(anchors) : -2] = tables.first_statuses["free"]
    sinks = sources[targets < 0]
    return Skeleton(nodes, np.array(anchors), np.array(offsets), sinks, tables.tasks["job"][np.array(anchors)[sinks]])


def _arcs(numbered: NumberedProblem, tables: Tables, every_end: bool) -> list[tuple[int, int, int]]:
    """From a task, to a task, and the lag. The outside is -1."""
    spans, followed = tables.jobs[["first_task", "end_task"]].tolist(), set()
    arcs: list[tuple[int, int, int]] = []
    for task in numbered.tasks:
        release, own = task.constraints.release, []
        if task.is_first:
            release = max(release, numbered.previous_ends[task.job] + task.lag)
            for name in numbered.jobs[task.job].after if task.number == 1 else ():
                part = numbered.job_index[name]
                (first, end), lag = spans[part], length_ticks(numbered.jobs[part].operations[-1].lag)
                if first < end:
                    own.append((end - 1, task.index, lag))
                    followed.add(end - 1)
                else:
                    release = max(release, numbered.previous_ends[part] + lag)
        else:
            own.append((task.index - 1, task.index, task.lag))
        arcs += [*own, (-1, task.index, release)] if release or not own else own
    return arcs + [(end - 1, -1, 0) for first, end in spans if first < end and (every_end or end - 1 not in followed)]

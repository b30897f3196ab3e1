"""The arcs that no plan changes: from task to task within and between jobs, from releases, and to the jobs' ends.

Every node has one such arc in and one out, besides those on its machine. A task with more gets a row of *junctions*:
nodes of no length that each take one arc, and that are linked to one another as if on a machine. So no search needs a
special case for assemblies.

The nodes are numbered in this order:
- the tasks,
- the closures of machines, which are nodes like tasks,
- the junctions,
- a node for each machine, which stands before its first task and after its last, and one such for all junctions,
- and the *outside*, which stands before and after every job.
"""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...sim.instance.initial_state import lags_after
from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.tables import Array, Tables

FORWARDS, BACKWARDS = range(2)
NO_PATH = -(2.0**58)  # a path of this length never counts
_OUTSIDE = -1


class PrecedenceGraph(NamedTuple):
    """Arrays with a first index of `way` say what comes before a node as seen FORWARDS, and as seen BACKWARDS."""

    jobs: Array  # [way, node]: its neighbour in its job
    lags: Array  # [way, node]: the length of that arc
    neighbours: Array  # [way, node]: for a junction, its neighbour in its row
    anchors: Array  # by task, closure and junction: the node beside which it stands in an order,
    offsets: Array  # and how far behind that
    sinks: Array  # the nodes that lead outside,
    sink_jobs: Array  # and the jobs whose ends they are


class _Arc(NamedTuple):
    source: int
    target: int
    lag: int


def precedence_graph(numbered: NumberedProblem, tables: Tables, closures: int, every_end: bool) -> PrecedenceGraph:
    """Without `every_end`, a job that others come after does not lead outside."""
    arcs = _arcs(numbered, tables, every_end)
    anchors = list(range(len(tables.tasks) + closures))
    offsets = [0] * len(anchors)
    rows = _add_junctions(arcs, anchors, offsets)
    count = len(anchors) + len(tables.machines) + 2
    jobs = np.full((2, count), count - 1, np.uint32)
    lags = np.full((2, count), NO_PATH)
    neighbours = np.full((2, count), count - 2, np.uint32)
    for row in rows:
        for earlier, later in pairwise(row):
            neighbours[FORWARDS, later] = earlier
            neighbours[BACKWARDS, earlier] = later
    sources, targets, lengths = np.array(arcs).T
    for way, nodes, others in ((FORWARDS, targets, sources), (BACKWARDS, sources, targets)):
        is_inside = nodes != _OUTSIDE
        jobs[way, nodes[is_inside]] = others[is_inside] % count
        lags[way, nodes[is_inside]] = lengths[is_inside]
    sinks = sources[targets == _OUTSIDE]
    sink_jobs = tables.tasks["job"][np.array(anchors)[sinks]]
    return PrecedenceGraph(jobs, lags, neighbours, np.array(anchors), np.array(offsets), sinks, sink_jobs)


def _arcs(numbered: NumberedProblem, tables: Tables, every_end: bool) -> list[_Arc]:
    spans = tables.jobs[["first_task", "end_task"]].tolist()
    followed = set()
    arcs = []
    for task in numbered.tasks:
        release = task.constraints.release
        incoming = []
        if not task.is_first:
            incoming.append(_Arc(task.index - 1, task.index, task.lag))
        else:
            release = max(release, numbered.previous_ends[task.job] + task.lag)
        if task.number == 1:
            for part in map(numbered.job_index.__getitem__, numbered.jobs[task.job].after):
                first, end = spans[part]
                lag, _ = lags_after(numbered.jobs[part])
                if first < end:
                    incoming.append(_Arc(end - 1, task.index, lag))
                    followed.add(end - 1)
                else:
                    release = max(release, numbered.previous_ends[part] + lag)
        if release or not incoming:
            incoming.append(_Arc(_OUTSIDE, task.index, release))
        arcs += incoming
    lasts = [end - 1 for first, end in spans if first < end]
    return arcs + [_Arc(last, _OUTSIDE, 0) for last in lasts if every_end or last not in followed]


def _add_junctions(arcs: list[_Arc], anchors: list[int], offsets: list[int]) -> list[range]:
    """Lead the arcs of each task with several in, or several out, to a row of junctions. Return the rows."""
    rows = []
    count = len(arcs)
    for end in ("source", "target"):
        shared = defaultdict(list)
        for number in range(count):
            shared[getattr(arcs[number], end)].append(number)
        for task, numbers in shared.items():
            if task == _OUTSIDE or len(numbers) == 1:
                continue
            row = range(len(anchors), len(anchors) + len(numbers))
            for number, junction in zip(numbers, row, strict=True):
                arcs[number] = arcs[number]._replace(**{end: junction})
            arcs.append(_Arc(task, row[0], 0) if end == "source" else _Arc(row[-1], task, 0))
            anchors += [task] * len(row)
            offsets += range(1, len(row) + 1) if end == "source" else range(-len(row), 0)
            rows.append(row)
    return rows

"""Annealing with exact times, for any objective: moves on the critical paths of the jobs that cost.

A task passes some of its neighbours on its machine, or goes to another. The move is timed exactly, with setups, lags
and calendars, from the first node that it can delay. Pools and carts are left out.
"""

import math
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ....model.objective import MAX, SETUP_TIME, Outcome
from ....model.ticks import NEVER
from ....sim.compiling.compiler import by_address, int64, kernel, noinline, unsigned
from ....sim.timing.setups import AFTER_LAG, CONSTANT, DURING_LAG, NONE, setup_length
from ....sim.timing.tables import STATUS_RECORD, Array, Sequencing, Tables, record
from ....sim.twin.placing import job_cost, score
from ....sim.twin.working_time import work
from ...search import Search
from ..local_search import Run
from ..pace import Pace, Stride
from ..random_numbers import below, fraction, new_dice
from ..strides import Countdown, scored
from .outline import timed
from .paths import Graph, graph_of, keep, plan_in, reinsert
from .skeleton import FAR, skeleton_of

# A setup may begin `early` after the job's previous node ends. `own` is the operation's part of it.
_NODE = record("job_before job_after before after machine rank", "end length lag early setup own family", "factor")
_TALLY = record("", "moves setups candidates", "value best temperature")

# These were set on the scorecard's job shops with due dates. The temperature follows the share of losing moves to take.
_FIRST_SHARE, _LAST_SHARE = 0.15, 0.03
_ADAPTATION = 0.01  # how fast it does
_LEAST_STRIDES = 4
_FARTHER = 0.4  # the chance that a task passes one more
_ANY_TASK, _ANY_TASK_FOR_SETUPS = 0.2, 0.5  # the share of moves off the critical paths, and where setups cost
_FORBIDDEN_COST = 100  # a forbidden changeover takes this many times as long as the longest task
_NODES_A_WORK = 10


class Notes(NamedTuple):
    """What a run keeps beside its graph."""

    job_ends: Array
    old_ends: Array  # by rank, to undo a move
    candidates: Array
    best: Array
    dice: Array
    tallies: Array
    any_task: float
    forbidden: int


def _anneal(
    tables: Tables, graph: Graph, notes: Notes, hours: Array | None, share: float, effort: int, moves: int
) -> None:
    """`hours` has the last window of working time for each node, and is None in a shop without calendars."""
    tables = by_address(tables)
    tally, nodes, count = notes.tallies[0], graph.nodes, len(graph.order)
    for task in range(len(tables.tasks) if tally.value == np.inf else 0):
        _set_up(tables, nodes, notes, task)
    tally.moves = 0
    while effort > 0 and tally.moves < moves:
        task, machine, before = 0, int64(nodes[0].machine), int64(nodes[0].before)  # a first move changes nothing
        if tally.value < np.inf:
            task, machine, before = _choose(tables, graph, notes)
        effort, tally.moves = effort - 5, tally.moves + 1
        if before == NONE:
            continue
        old_machine, old_before = int64(nodes[task].machine), int64(nodes[task].before)
        low = _move(tables, graph, notes, hours, task, machine, before) if tally.value < np.inf else 0
        value, effort = _time(tables, graph, notes, hours, low), effort - (count - low + len(tables.jobs))
        is_taken = value <= tally.value
        if not is_taken:
            tally.temperature = tally.temperature or value - tally.value
            is_taken = value - tally.value < -tally.temperature * math.log(fraction(notes.dice))
            tally.temperature *= 1 + _ADAPTATION * (share - is_taken)
        if is_taken:
            tally.value, effort = value, effort - count // 2
            _list_critical(tables, graph, notes)
            if value < tally.best:
                tally.best = value
                keep(graph, notes.best)
        else:
            for rank in range(low, count):
                nodes[graph.order[unsigned(rank)]].end = notes.old_ends[unsigned(rank)]
            _move(tables, graph, notes, hours, task, old_machine, old_before)


anneal_graph = kernel(_anneal)
anneal_graph_in_shifts = kernel(_anneal)


def _time(tables: Tables, graph: Graph, notes: Notes, hours: Array | None, low: int) -> float:
    """Time the nodes from this rank on, and return the objective."""
    nodes = graph.nodes
    for rank in range(low, len(graph.order)):
        node = nodes[graph.order[unsigned(rank)]]
        ready = nodes[node.job_before].end
        begin = max(ready + node.early, nodes[node.before].end)
        end = max(begin + node.setup, ready + node.lag) + node.length
        if hours is not None:  # noqa: SIM102
            if node.machine < len(tables.machines) and tables.machines[node.machine].machine_calendar != NONE:
                spec = tables.machines[node.machine]
                ticks = node.setup + node.length
                if begin < ready + node.lag:  # it may have to wait between its setup and its processing
                    begin, ticks = (
                        max(work(tables, spec, begin, node.setup)[1], ready + node.lag),
                        node.length,
                    )
                end = work(tables, spec, begin, ticks)[1]
        notes.old_ends[unsigned(rank)], node.end = node.end, end
    for number in range(len(tables.jobs)):
        job = tables.jobs[number]
        notes.job_ends[number] = (
            nodes[unsigned(job.end_task - 1)].end if job.first_task < job.end_task else job.previous_end
        )
    return score(tables, notes.job_ends, notes.tallies[0].setups)


@noinline
def _move(tables: Tables, graph: Graph, notes: Notes, hours: Array | None, task: int, machine: int, before: int) -> int:
    """Return the first rank whose times can have changed."""
    follower = int64(graph.nodes[task].after)
    low, _ = reinsert(graph, task, machine, before, tables.durations[task, machine])
    for changed in (follower, task, int64(graph.nodes[task].after)):
        if changed < len(tables.tasks):
            _set_up(tables, graph.nodes, notes, changed)
    return low


def _set_up(tables: Tables, nodes: Array, notes: Notes, task: int) -> None:
    node = nodes[unsigned(task)]
    spec = tables.machines[node.machine]
    setup = setup_length(spec, nodes[node.before], node.family, True, tables.matrices)
    setup = notes.forbidden if setup == NEVER else int((setup + node.own) * node.factor + 0.5)
    notes.tallies[0].setups += setup - node.setup
    is_bound = spec.timing == AFTER_LAG or node.job_before == len(nodes) - 1
    node.setup, node.early = setup, node.lag if is_bound else 0 if spec.timing == DURING_LAG else -FAR


def _list_critical(tables: Tables, graph: Graph, notes: Notes) -> None:
    """List the tasks that hold up a job that costs, and that wait for their machine or could use another."""
    nodes, tally, marks = graph.nodes, notes.tallies[0], graph.marks
    tally.candidates = 0
    for term in tables.terms:
        worst, highest = NONE, 0.0
        for number in range(len(tables.jobs) + 1 if term.cost != NONE else 0):  # and lastly the worst of them
            if number < len(tables.jobs):
                job = tables.jobs[number]
                cost = job_cost(
                    term.cost, Outcome(float(notes.job_ends[number]), float(job.release), job.due, job.weight)
                )
                last = int64(job.end_task) - 1 if cost > 0 and job.first_task < job.end_task else NONE
                if term.fold == MAX:
                    worst, highest, last = last if cost > highest else worst, max(highest, cost), NONE
            else:
                last = worst
            while 0 <= last < len(graph.order) and not marks[last]:
                node, marks[last] = nodes[last], True
                waits = nodes[node.before].end + node.setup >= nodes[node.job_before].end + node.lag + node.setup * (
                    node.early == node.lag
                )
                if last < len(tables.tasks) and (waits or node.setup > 0 or _options(tables, last) > 1):
                    notes.candidates[tally.candidates] = last
                    tally.candidates += 1
                last = int64(node.before if waits else node.job_before)
    for number in range(len(marks)):
        marks[number] = False


def _options(tables: Tables, task: int) -> int:
    return int64(tables.tasks[task].end_option) - int64(tables.tasks[task].first_option)


def _choose(tables: Tables, graph: Graph, notes: Notes) -> tuple[int, int, int]:
    """A task, a machine, and the node to put it behind, which is NONE if the move has come to nothing."""
    nodes, dice, tasks, listed = graph.nodes, notes.dice, len(tables.tasks), notes.tallies[0].candidates
    is_free = listed == 0 or fraction(dice) < notes.any_task
    task = below(dice, tasks) if is_free else int64(notes.candidates[below(dice, listed)])
    machine, other, place = int64(nodes[task].machine), int64(nodes[task].before), NONE
    if _options(tables, task) > 1 and below(dice, 2):
        option = int64(tables.options[tables.tasks[task].first_option + below(dice, _options(tables, task))])
        if option != machine:
            return task, option, _place_on(graph, dice, task, option)
    if other < tasks and below(dice, 2):
        task, other = other, task
        while other < tasks and _may_pass(nodes, task, other):
            place, other = other, int64(nodes[other].after)
            if fraction(dice) > _FARTHER:
                break
        return task, machine, place
    while other < tasks and _may_pass(nodes, other, task):
        place = other = int64(nodes[other].before)
        if fraction(dice) > _FARTHER:
            break
    return task, machine, place


def _may_pass(nodes: Array, first: int, second: int) -> bool:
    """Whether it is certain that no path leads from the one's job to the other's."""
    source, target = nodes[first].job_after, nodes[second].job_before
    if source == len(nodes) - 1 or target == len(nodes) - 1:
        return True
    is_later = nodes[source].rank > nodes[target].rank or nodes[source].end > nodes[target].end - nodes[target].length
    return bool(source != second and source != target and is_later)


def _place_on(graph: Graph, dice: Array, task: int, machine: int) -> int:
    """One of the places on that machine from when the task's job is ready until it goes on, the early ones likelier."""
    nodes, node, count = graph.nodes, graph.nodes[task], len(graph.order)
    ready, place = nodes[node.job_before].end, count + machine
    due = nodes[node.job_after].end if node.job_after < count else NEVER
    while nodes[place].after < count:
        end = nodes[nodes[place].after].end
        if end > ready and (end >= due or fraction(dice) > (1 - _FARTHER if end < node.end else _FARTHER)):
            break
        place = int64(nodes[place].after)
    return place


class ExactAnnealer:
    """Brings plans that are good in outline into line with the true times and the true objective."""

    def __init__(self, search: Search, pace: Pace, moves: int) -> None:
        self.search, self.pace, self.moves = search, pace, moves
        self._tables, numbered = search.engine.compiled.tables, search.numbered
        self._skeleton = skeleton_of(numbered, self._tables, every_end=False)
        self._blank, tasks = np.zeros(len(self._skeleton.nodes), _NODE), len(numbered.tasks)
        self._blank["own"][:tasks] = [task.constraints.setup for task in numbered.tasks]
        self._blank["factor"][:tasks] = [task.constraints.setup_factor for task in numbered.tasks]
        self._blank["family"][:tasks] = self._tables.tasks["family"]
        self._blank["family"][len(self._skeleton.anchors) : -2] = self._tables.first_statuses["family"]

    def strides(self, best: Stride, run: Run) -> Iterator[Stride]:
        search, tables, (plan, _) = self.search, self._tables, timed(self.search, best.plan)
        graph, notes, anneal, hours = self._graph(plan), self._notes(run.rng), anneal_graph, None
        if any(machine.calendar for machine in search.numbered.machines):
            anneal, hours = anneal_graph_in_shifts, np.zeros(len(graph.nodes), STATUS_RECORD)
        countdown, tally = Countdown(search, self.moves, run.until), notes.tallies[0]
        while countdown.progress < 1:
            record, share = tally["best"], countdown.between(_FIRST_SHARE, _LAST_SHARE)
            moves = min(self.pace.moves, self.moves // _LEAST_STRIDES)
            anneal(tables, graph, notes, hours, share, self.pace.work * _NODES_A_WORK, moves)
            if tally["best"] < record:
                best = min(scored(search, plan_in(notes.best)), best, key=attrgetter("value"))
            yield best._replace(moves=int(tally["moves"]))
            countdown.count(int(tally["moves"]))

    def _graph(self, plan: Sequencing) -> Graph:
        (linked, order), nodes = self._skeleton.linked(plan), self._blank.copy()
        shared = [name for name in _NODE.names or () if name in linked.dtype.names]
        nodes[shared] = linked[shared]
        nodes["length"][: len(plan.order)] = self._tables.durations[np.arange(len(plan.order)), plan.machine]
        nodes["early"] = nodes["lag"]
        return graph_of(nodes, order)

    def _notes(self, rng: np.random.Generator) -> Notes:
        tables, count = self._tables, len(self._skeleton.anchors)
        setups_cost = (
            SETUP_TIME in self.search.problem.goal.weights or (tables.machines["setup_kind"] != CONSTANT).any()
        )
        return Notes(
            job_ends=np.zeros(len(tables.jobs), np.int64),
            old_ends=np.zeros(count, np.int64),
            candidates=np.zeros(count, np.uint32),
            best=np.zeros((2, len(tables.tasks)), np.int64),
            dice=new_dice(rng),
            tallies=np.array([(0, 0, 0, math.inf, math.inf, 0)], _TALLY),
            any_task=_ANY_TASK_FOR_SETUPS if setups_cost else _ANY_TASK,
            forbidden=_FORBIDDEN_COST * int(tables.tasks["remaining"].max()),
        )

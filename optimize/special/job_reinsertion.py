"""Annealing for shops with blocking: take a few whole jobs out, and put each back at the best places for all its tasks.

Where jobs block, to move one task nearly always ends in a deadlock.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import kernel
from ...sim.timing.setups import NONE
from ...sim.timing.tables import Array, Sequencing, record
from ..graph_search.graph import link_machines
from ..graph_search.relaxed_shop import RelaxedShop
from ..local_search.interface import Batch, LocalSearch, Run
from ..local_search.pace import Countdown, Pace
from ..local_search.prices import Prices, prices_of
from ..local_search.random_numbers import below, fraction, new_rng
from ..search import Search
from .blocking_graph import BLOCK, NO_PATH, NODE_RECORD, BlockingGraph, measure_distances, rank_tasks, unlink
from .job_insertion import JOB_RECORD, PLACE_RECORD, InsertionState, cost_so_far, insert_job

# These were set on the scorecard's blocking shops. Heat is in lengths of a typical task, for the makespan.
_HOT = 0.5
_COLD = 0.1
_MOVES_PER_PAIR = 3_000  # of jobs, in a whole cooling
_MOST_JOBS = 4  # in one move

_MOST_TASKS = 1_500  # the table grows with their square: here, a move takes a millisecond
_ENTRIES_A_WORK = 150
_LEFT_TO_OTHERS = {"after", "max_lag", "a pinned start"}

_OPTION_RECORD = record(index="machine", whole="length")
_COUNTS_RECORD = record(whole="moves work", real="cost best")


class ReinsertionState(NamedTuple):
    kept: Array  # the graph's nodes, as they were before a move
    best: Array
    taken: Array  # all jobs, those that are out first
    counts: Array  # one record


@kernel
def reinsert_jobs(
    graph: BlockingGraph, insertion: InsertionState, state: ReinsertionState, temperature: float, work: int, moves: int
) -> None:
    """The first move of a run keeps the plan that it is given, or puts in all jobs anew if that has a deadlock."""
    counts = state.counts[0]
    jobs = insertion.jobs
    counts.moves = counts.work = 0
    while counts.work < work and counts.moves < moves:
        size = min(len(jobs), 1 + below(insertion.rng, _MOST_JOBS))
        limit = counts.cost - temperature * math.log(fraction(insertion.rng))
        is_first = counts.cost == np.inf
        if is_first:
            size = len(jobs) if rank_tasks(graph) == NONE else 0
        for number in range(size):
            other = number if is_first else number + below(insertion.rng, len(jobs) - number)
            state.taken[number], state.taken[other] = state.taken[other], state.taken[number]
            for task in range(jobs[state.taken[number]].first, jobs[state.taken[number]].end):
                unlink(graph.nodes, task)
        cost = _put_back(graph, insertion, state, size, limit)
        counts.moves += 1
        counts.work += len(graph.nodes)
        if cost <= limit:
            counts.cost = cost
            _copy(graph.nodes, state.kept)
        else:
            _copy(state.kept, graph.nodes)
        if cost < counts.best:
            counts.best = cost
            _copy(graph.nodes, state.best)


def _put_back(
    graph: BlockingGraph, insertion: InsertionState, state: ReinsertionState, size: int, limit: float
) -> float:
    """Insert the jobs that are out. Return the cost, or as soon as that exceeds the limit, a bound on it."""
    number = 0
    while True:
        ranks = rank_tasks(graph)
        cost = cost_so_far(graph.nodes, insertion)
        if number == size or cost > limit:
            return cost
        measure_distances(graph, ranks)
        is_in, tries = insert_job(graph, insertion, state.taken[number], limit)
        state.counts[0].work += ranks + ranks * ranks // _ENTRIES_A_WORK + 2 * tries
        if not is_in:
            return np.inf
        number += 1


def _copy(source: Array, target: Array) -> None:
    for number in range(len(source)):
        target[number] = source[number]


class JobReinsertion(LocalSearch):
    """For shops with blocking or no room before some or all stages, and for any objective that jobs add up to.

    Without it, the scorecard's blocking job shops lose over 1%.
    """

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        self._shop = shop = RelaxedShop(search)
        tables = self.engine.tables
        tasks = tables.tasks
        self._lags = np.roll(tasks["lag"], -1) * (1 - tasks["is_last"]) * shop.clock.share
        releases = np.array([task.constraints.release for task in search.numbered.tasks])
        ready = (tables.jobs["previous_end"][tasks["job"]] + tasks["lag"]) * tasks["is_first"]
        self._releases = shop.clock.worked(np.maximum(releases, ready))

        # The table of distances has narrow numbers, so time is counted in the coarsest grain that will do.
        options = shop.options.options
        times = np.concatenate([options["length"], self._lags, self._releases, shop.first_free]).astype(np.int64)
        self._grain = max(int(np.gcd.reduce(times)), int(2 * times.sum(dtype=float) / -NO_PATH) + 1)
        self._options = np.zeros(len(options), _OPTION_RECORD)
        self._options["machine"] = options["machine"]
        self._options["length"] = np.ceil(options["length"] / self._grain)

        self._prices = prices_of(search)
        self._jobs = jobs = self._open_jobs(self._prices)
        typical = shop.typical / self._grain
        rates = jobs["rate"] + jobs["late_rate"] + jobs["fine"] / typical
        self._unit = typical * (self._prices.makespan + self._prices.peaks + rates.mean() * len(rates) ** 0.5)
        self._moves = _MOVES_PER_PAIR * len(jobs) ** 2
        self.moves = self._moves * 2 * _MOST_JOBS

    @classmethod
    def suits(cls, search: Search) -> bool:
        numbered = search.numbered
        is_small = len(numbered.tasks) <= _MOST_TASKS
        return is_small and _LEFT_TO_OTHERS.isdisjoint(numbered.features) and bool(_blocking_tasks(search).any())

    def improve(self, run: Run) -> Iterator[Batch]:
        slots = self.engine.plan_slots(run.plan)
        plan = Sequencing.of(slots["start"].argsort(kind="stable"), slots["machine"])
        graph = self._graph(plan)
        insertion = self._insertion_state(run.rng)
        by_start = plan.order.argsort()[self._jobs["first"]].argsort()
        first_counts = np.array([(0, 0, math.inf, math.inf)], _COUNTS_RECORD)
        state = ReinsertionState(graph.nodes.copy(), graph.nodes.copy(), by_start, first_counts)
        counts = state.counts[0]
        moves = min(self.pace.moves, self._moves // 20)
        countdown = Countdown(self.search, self._moves, run.until)
        best = Batch(0, plan, math.inf)
        while countdown.progress < 1:
            record = counts["best"]
            reinsert_jobs(graph, insertion, state, self._unit * countdown.between(_HOT, _COLD), self.pace.work, moves)
            if counts["best"] < record:
                nodes = state.best[: len(plan.order)]
                order = np.lexsort((nodes["rank"], nodes["start"]))
                best = self.better_of(best, Sequencing.of(order, nodes["machine"]))
            yield best._replace(moves=int(counts["moves"]))
            countdown.count(int(counts["moves"]))

    def _open_jobs(self, prices: Prices) -> Array:
        spans = self.engine.tables.jobs
        is_open = spans["first_task"] < spans["end_task"]
        own = prices.jobs[is_open]
        jobs = np.zeros(len(own), JOB_RECORD)
        jobs["first"] = spans["first_task"][is_open]
        jobs["end"] = spans["end_task"][is_open]
        jobs["due"] = self._shop.clock.worked(own["due"].clip(0, NEVER // 4).astype(np.int64)) / self._grain
        jobs["rate"] = own["rate"]
        jobs["late_rate"] = own["late_rate"]
        jobs["fine"] = own["fine"] / self._grain
        return jobs

    def _insertion_state(self, rng: np.random.Generator) -> InsertionState:
        longest = int((self._jobs["end"] - self._jobs["first"]).max())
        return InsertionState(
            jobs=self._jobs,
            firsts=self._shop.options.firsts,
            options=self._options,
            makespan=self._prices.makespan + self._prices.peaks,
            is_priced=not self._prices.is_makespan,
            places=np.zeros(longest, PLACE_RECORD),
            job_ends=np.zeros((longest + 1, len(self._jobs)), np.int64),
            rng=new_rng(rng),
        )

    def _graph(self, plan: Sequencing) -> BlockingGraph:
        tables = self.engine.tables
        count = len(plan.order)
        nodes = np.zeros(count + len(tables.machines), NODE_RECORD)
        nodes["machine"] = np.append(plan.machine, np.arange(len(tables.machines)))
        nodes["rank"] = NONE
        nodes["length"] = np.ceil(np.append(self._shop.lengths_on(plan.machine), self._shop.first_free) / self._grain)
        neighbours = np.zeros((2, len(nodes)), np.uint32)
        link_machines(neighbours, plan.order, nodes["machine"], range(count, len(nodes)))
        nodes["before"], nodes["after"] = neighbours
        tasks = nodes[:count]
        tasks["is_first"] = tables.tasks["is_first"]
        tasks["is_last"] = tables.tasks["is_last"]
        tasks["is_in"] = True
        tasks["lag"] = self._lags // self._grain
        tasks["release"] = self._releases // self._grain
        tasks["blocks"] = _blocking_tasks(self.search)
        width = math.ceil(count / BLOCK) * BLOCK
        return BlockingGraph(nodes, np.zeros(count, np.uint32), np.zeros((count, width), np.int32))


def _blocking_tasks(search: Search) -> Array:
    """Return by task whether its job may have to stay on its machine until its next task starts."""
    tables = search.engine.compiled.tables
    stages = search.problem.shop.stages
    stage_of_option = tables.machines["stage"][tables.options]
    firsts = tables.tasks["first_option"].astype(np.int64)
    blocks = np.logical_or.reduceat(np.array([stage.blocking for stage in stages])[stage_of_option], firsts)
    has_no_room = np.logical_and.reduceat(np.array([stage.buffer == 0 for stage in stages])[stage_of_option], firsts)
    return (blocks | np.roll(has_no_room, -1)) & (tables.tasks["is_last"] == 0)

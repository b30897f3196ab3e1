"""The graph search as a local search: annealing in sweeps finds a good region, and tabu search the best plan in it."""

import math
from collections.abc import Generator, Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ...model.ticks import TICKS_PER_UNIT
from ...sim.timing.tables import Array, Sequencing
from ..flow import is_flow
from ..local_search.interface import Batch, Genes, LocalSearch, Run
from ..local_search.pace import Countdown, Pace
from ..local_search.prices import families_matter, prices_of
from ..search import Search
from .graph_shop import GraphShop
from .incumbent import Incumbent
from .precedence_graph import BACKWARDS
from .sweeps import SWEEPS_A_ROUND, anneal_in_sweeps, new_sweep_state
from .tabu import new_tabu_state, search_critical_paths
from .target import MovingTarget, Outcome, lateness

# Temperatures and blurs are in lengths of a typical task. All were set on the scorecard's job shops and generated ones.
_HOT = 0.28
_WARM = 0.17  # for a child of two good plans
_COLD = 0.07
_FIRST_BLUR = 1.0
_LAST_BLUR = 0.4
_WITH_POOLS = 0.6  # of that heat and blur: a busy pool leaves less slack
_WITH_PRICES = 0.8, 1.6  # of the first heat. It takes much to change which jobs are late; children vary
_HASTE = 0.05  # a run with a thousandth of the sweeps that it wants has 0.7 of the heat

_SWEEPS_PER_PAIR = 0.15  # of tasks, in a whole cooling
_LEAST_SWEEPS = 600
_CHILD_SWEEPS = 0.4  # of a whole cooling
_LEAST_BATCHES = 12  # of a cooling, as heat and blur change only between them
_SWEEPS_UNTIL = 0.9  # of a run's time, at the most

# Of the budget: the longest cooling where there are windows of time, which tabu search is better at.
_SEEDING = 0.05
_SEEDING_WITH_CLOSURES = 0.015

# Tabu search ends after so many steps without a gain, for each task. With windows, many short runs do best.
_PATIENCE = 50
_PATIENCE_WITH_WINDOWS = 5

# With more maximum lags, small violations add up along each job, and the greatest says little about the final cost.
_MOST_LAGS_A_TASK = 0.35


class _Notes(NamedTuple):
    """What a run has come to, with windows of time. Two are the jobs' ends: in its best plan, and after its sweeps."""

    closest: Outcome
    feasible: Array | None
    swept: Array | None


class GraphSearch(LocalSearch):
    """For any objective, where jobs can wait: with assemblies, changeovers, pools, calendars, pins and lags.

    Sweeps seldom get a task past a closure. So where there are closures, they work on the plain shop, whose good
    plans are good starts, and tabu search alone deals with the constraints.
    """

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        self._whole = whole = GraphShop(search)
        self._shop = shop = whole.shop
        self._swept = GraphShop(search, is_plain=True) if shop.closures else whole
        self._target = MovingTarget(whole.deadlines, shop.typical)
        self._is_sum = prices_of(search).has_job_prices or bool(whole.deadlines.setup)
        self._has_windows = whole.deadlines.has_windows
        self._is_evenly_paced = cycle((not self._is_sum, False))
        self._sweeps = max(_LEAST_SWEEPS, _SWEEPS_PER_PAIR * shop.tasks**2)
        self._patience = int((_PATIENCE_WITH_WINDOWS if self._has_windows or self._is_sum else _PATIENCE) * shop.tasks)
        self._children_sweep = not self._has_windows and (whole.has_pools or self._is_sum)
        self.moves = 2 * self._patience * (2 if self._has_windows else 1)
        if self._children_sweep:
            self.moves = 2 * _CHILD_SWEEPS * self._sweeps * whole.sweep_work / shop.tasks

        if not search_critical_paths.is_loaded:
            self._load_kernels()

    def _load_kernels(self) -> None:
        """Call both kernels, so that on a first run they are compiled while another core compiles the list search."""
        tables = self.engine.tables
        order = np.argsort(self.search.numbered.job_order)[tables.tasks["job"]].argsort(kind="stable")
        plan = Sequencing.of(order, tables.options[tables.tasks["first_option"]])
        starts = np.zeros(len(order))
        rng = np.random.default_rng(0)
        next(self._anneal(plan, starts, Run(plan, (), 1, rng)))
        next(self._search_tabu(plan, starts, False, Batch(0, plan, math.inf), rng))

    @classmethod
    def suits(cls, search: Search) -> bool:
        """A flow shop with changeovers is left to the search on lists, which moves whole jobs and runs of a family."""
        is_for_lists = is_flow(search.numbered) and families_matter(search.engine.compiled.tables)
        return "blocking" not in search.numbered.features and not is_for_lists

    @property
    def is_exact(self) -> bool:
        return self._shop.is_exact

    @property
    def promise(self) -> float:
        has_chains_of_lags = len(self._shop.max_lags) > _MOST_LAGS_A_TASK * self._shop.tasks
        if has_chains_of_lags or not (self._has_windows and self._shop.is_faithful):
            return math.inf
        return self._target.promise / TICKS_PER_UNIT

    def merit(self, genes: Genes, value: float) -> float:
        if self._target.tails is None or not self._shop.is_faithful:
            return value
        if isinstance(genes.notes, _Notes):
            return lateness(self._target.tails, genes.notes.closest)
        return lateness(self._target.tails, Outcome(self._whole.job_ends(genes.starts, genes.machines), 0.0))

    def learn(self, last: Batch) -> None:
        if last.genes and isinstance(notes := last.genes.notes, _Notes):
            if notes.swept is not None:
                self._target.offer_model(notes.swept)
            self._target.learn(notes.closest, notes.feasible, self.search.spent)

    def improve(self, run: Run) -> Iterator[Batch]:
        """Every other run from the best plan sets out from an even pace, which rules are too greedy to keep."""
        is_first = run.seeds and not run.is_good
        if is_first and "after" not in self.search.numbered.features and next(self._is_evenly_paced):
            run = run._replace(plan=_evenly_paced(self.search, self._shop.horizon))
        return self._batches(run)

    def _batches(self, run: Run) -> Iterator[Batch]:
        """Sweeps forget much of a good plan, so they are left out for one where tabu search can do without them."""
        began = self.search.spent
        plan, starts = self._timed(run)
        best = Batch(0, run.plan, math.inf)
        is_swept = not run.is_good or (self._children_sweep and not run.seeds)
        if is_swept:
            until = began + _SWEEPS_UNTIL * (run.until - began)
            if self._has_windows:
                until = min(until, began + (_SEEDING_WITH_CLOSURES if self._shop.closures else _SEEDING))
            best, incumbent = yield from self._anneal(plan, starts, run._replace(until=until))
            plan = incumbent.plan()
            starts = incumbent.starts
        yield from self._search_tabu(plan, starts, is_swept, best, run.rng)

    def _timed(self, run: Run) -> tuple[Sequencing, Array]:
        """Return the run's plan with its machines and in order of time, and its starts in working time.

        A child keeps the starts that it has inherited, which say on which side of each closure its tasks stand.
        """
        starts = run.starts
        machines = run.plan.machine
        if starts is None or not self._has_windows:
            slots = self.engine.plan_slots(run.plan)
            starts = slots["start"]
            machines = slots["machine"]
        return Sequencing.of(starts.argsort(kind="stable"), machines), self._shop.clock.worked(starts).astype(float)

    def _anneal(self, plan: Sequencing, starts: Array, run: Run) -> Generator[Batch, None, tuple[Batch, Incumbent]]:
        shop = self._swept.shop
        sweep_work = self._swept.sweep_work
        sweeps = self._sweeps * (_CHILD_SWEEPS if run.is_good else 1)
        affordable = self.pace.total_moves * shop.tasks / 2 / sweep_work * max(run.until - self.search.spent, 1e-3)
        scale = shop.typical * (_WITH_POOLS if self._swept.has_pools else 1) * min(1, affordable / sweeps) ** _HASTE
        hot = _WARM if run.is_good else _HOT
        if self._is_sum and not self._whole.deadlines.makespan:
            hot *= _WITH_PRICES[1] if run.seeds else run.rng.uniform(*_WITH_PRICES)
        sweeps_a_batch = min(self.pace.work / sweep_work, self.pace.moves, sweeps / _LEAST_BATCHES)
        rounds = int(sweeps_a_batch / SWEEPS_A_ROUND) + 1
        graph, units, deadlines = self._swept.graph(plan, starts)
        state = new_sweep_state(graph, run.rng)
        incumbent = Incumbent.none_yet(shop.tasks)
        countdown = Countdown(self.search, sweeps, run.until)
        best = Batch(0, run.plan, math.inf)
        while True:
            temperature = scale * countdown.between(hot, _COLD)
            blur = scale * countdown.between(_FIRST_BLUR, _LAST_BLUR)
            record = incumbent.value
            anneal_in_sweeps(
                graph, units, shop.changeovers, shop.options, deadlines, state, incumbent, temperature, blur, rounds
            )
            if incumbent.value < record:
                best = self.better_of(best, incumbent.plan())
            yield best._replace(moves=rounds * SWEEPS_A_ROUND)
            countdown.count(rounds * SWEEPS_A_ROUND)
            if countdown.progress >= 1:
                return best, incumbent

    def _search_tabu(
        self, plan: Sequencing, starts: Array, is_swept: bool, best: Batch, rng: np.random.Generator
    ) -> Iterator[Batch]:
        shop = self._shop
        graph, units, deadlines = self._whole.graph(plan, starts)
        ends = self._whole.job_ends(starts, plan.machine)
        if deadlines.are_moving:
            tails = self._target.tails
            graph.lags[BACKWARDS, deadlines.jobs["node"]] = self._target.tails_below(ends) if tails is None else tails
        state = new_tabu_state(graph, deadlines, rng)
        counts = state.counts[0]
        incumbent = Incumbent.none_yet(shop.tasks)
        closest = Incumbent.none_yet(shop.tasks)
        arguments = graph, units, shop.changeovers, shop.options, deadlines, state, incumbent, closest
        while not best.is_last:
            record = incumbent.value
            moves = min(self.pace.moves, self._patience - int(counts["step"] - counts["last_gain"]))
            search_critical_paths(*arguments, self.pace.work, moves)
            if incumbent.value < record:
                best = self.better_of(best, incumbent.plan())
            is_last = counts["step"] - counts["last_gain"] >= self._patience
            best = best._replace(moves=int(counts["moves"]), is_last=is_last)
            if self._has_windows:
                best = best._replace(genes=self._genes(closest, incumbent, ends if is_swept else None))
            yield best

    def _genes(self, closest: Incumbent, incumbent: Incumbent, swept: Array | None) -> Genes:
        job_ends = self._whole.job_ends
        outcome = Outcome(job_ends(closest.starts, closest.machines), closest.value[0])
        feasible = None if incumbent.value[0] else job_ends(incumbent.starts, incumbent.machines)
        notes = _Notes(outcome, feasible, swept)
        return Genes(self._shop.clock.on_the_clock(closest.starts), closest.machines.copy(), notes)


def _evenly_paced(search: Search, horizon: int) -> Sequencing:
    """Return a plan in which each job spreads its tasks from its release to its due date, or to the horizon."""
    tables = search.engine.compiled.tables
    tasks = tables.tasks
    jobs = tables.jobs[tasks["job"]]
    work = tasks["remaining"][jobs["first_task"]]
    remaining_after = np.roll(tasks["remaining"], -1) * (1 - tasks["is_last"])
    done = 1 - (tasks["remaining"] + remaining_after) / (2 * work)
    span = np.maximum(work, np.minimum(horizon, jobs["due"]) - jobs["previous_end"])
    return Sequencing.of((jobs["previous_end"] + done * span).argsort(kind="stable"))

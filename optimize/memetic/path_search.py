"""The search for a short longest path, as a local search: annealing in sweeps, and then tabu search."""

import math
from collections.abc import Generator, Iterator
from itertools import cycle

import numpy as np

from ...model.ticks import NEVER
from ...sim.plans import Array, Sequencing
from ..search import Search
from .graph import graph_of, plan_in
from .local_search import LocalSearch, Run
from .outline import Outline, has_longest_path, is_flow, timed
from .pace import Pace, Stride
from .random_numbers import new_dice
from .strides import Countdown, scored
from .sweeps import SWEEPS_A_ROUND, anneal_in_sweeps, anneal_with_units, net_of
from .tabu import new_memory, search_critical_paths
from .units import Demand

# Heat and blur are in lengths of a typical task. All of these were set on the scorecard's job shops.
_HOT, _WARM, _COLD = 0.28, 0.17, 0.08  # a bred plan begins warm
_FIRST_BLUR, _LAST_BLUR = 1.0, 0.4
_WITH_UNITS = 0.6  # of that heat and blur: a busy pool leaves less slack
_SWEEPS = 0.25  # of a whole cooling, for each pair of tasks
_LEAST_SWEEPS = 600
_BRED_SWEEPS = 0.25  # of a whole cooling
_HASTE = 0.05  # a run with a thousandth of those sweeps has 0.7 of the heat
_TABU_FROM = 0.9  # of a run's time, at the latest
_PATIENCE = 50  # steps of tabu search without a gain, for each task
_WORK_A_VISIT, _WORK_A_HOLD = 0.8, 1.6
_SMALL_SETUPS = 0.25  # changeovers that differ by less than this share of a typical task may be left out
RIGID_FEATURES = {"max_lag", "blocking", "a pinned start"}  # a plan that overlooks them is hardly ever feasible


class PathSearch(LocalSearch):
    """For shops whose objective is mainly a makespan, or is to be on time: with assemblies, pools and calendars."""

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        self._outline, self._demand, self._tasks = Outline(search), Demand(search), len(search.numbered.tasks)
        self._sweeps = max(_LEAST_SWEEPS, _SWEEPS * self._tasks**2)
        self._work = self._tasks * (_WORK_A_VISIT + _WORK_A_HOLD * bool(self._demand.sizes))
        self._patience = 0 if self._demand.sizes else _PATIENCE * self._tasks
        self._paced = cycle((True, False))
        self.moves = 2 * self._patience + 2 * _BRED_SWEEPS * self._sweeps * self._work / self._tasks

    @classmethod
    def suits(cls, search: Search) -> bool:
        specs, tasks = search.engine.twin.tables.machines, search.engine.twin.tables.tasks
        typical = tasks["remaining"][tasks["is_first"] == 1].sum() / len(tasks)
        changeover = (specs["major"] - specs["minor"]).mean()
        return bool(
            has_longest_path(search)
            and RIGID_FEATURES.isdisjoint(search.numbered.features)
            and not (specs["carts"].any() or changeover > (0 if is_flow(search) else _SMALL_SETUPS * typical))
        )

    def improve(self, run: Run) -> Iterator[Stride]:
        """Every other run from the best plan sets out from an even pace instead, which rules are too greedy to keep."""
        if run.seeds and not run.is_good and "after" not in self.search.numbered.features and next(self._paced):
            run = run._replace(plan=_evenly_paced(self.search))
        return self._strides(run)

    def _strides(self, run: Run) -> Iterator[Stride]:
        began, (plan, slots) = self.search.spent, timed(self.search, run.plan)
        until = began + _TABU_FROM * (run.until - began) if self._patience else run.until
        best = Stride(0, plan, math.inf)
        if not (run.is_good and not _BRED_SWEEPS) and _SWEEPS:
            best = yield from self._anneal(plan, slots["end"], run._replace(until=until))
        if self._patience:
            yield from self._search_tabu(best, run.rng)

    def _anneal(self, plan: Sequencing, ends: Array, run: Run) -> Generator[Stride, None, Stride]:
        outline, search = self._outline, self.search
        net = net_of(outline.skeleton, *outline.linked(plan), self._tasks, new_dice(run.rng), run.rng)
        units = self._demand.units(plan, ends, len(net.lengths)) if self._demand.sizes else None
        anneal, scale = (
            (anneal_in_sweeps, outline.typical) if units is None else (anneal_with_units, _WITH_UNITS * outline.typical)
        )
        sweeps = self._sweeps * (_BRED_SWEEPS if run.is_good else 1)
        possible = self.pace.total_moves * self._tasks / 2 / self._work * max(run.until - search.spent, 1e-3)
        heat = scale * min(1, possible / sweeps) ** _HASTE
        countdown, best, tally = Countdown(search, sweeps, run.until), Stride(0, plan, math.inf), net.tallies[0]
        tally["makespan"] = outline.worked(ends.max(keepdims=True))[0]
        while True:
            if outline.deadlines is not None:
                net.lags[1, net.sinks], tally["best"] = outline.leads(tally["makespan"]), math.inf
            rounds = int(min(self.pace.work / self._work, self.pace.moves, sweeps / 20) / SWEEPS_A_ROUND) + 1
            temperature = heat * countdown.between(_WARM if run.is_good else _HOT, _COLD)
            record, blur = tally["best"], heat * countdown.between(_FIRST_BLUR, _LAST_BLUR)
            anneal(net, outline.choices, units, temperature, blur, rounds)
            if tally["best"] < record:
                best = min(scored(search, plan_in(net.best)), best, key=lambda stride: stride.value)
            yield best._replace(moves=rounds * SWEEPS_A_ROUND)
            countdown.count(rounds * SWEEPS_A_ROUND)
            if countdown.progress >= 1:
                return best

    def _search_tabu(self, best: Stride, rng: np.random.Generator) -> Iterator[Stride]:
        outline, sinks, idle = self._outline, self._outline.skeleton.sinks, 0
        graph = graph_of(*outline.linked(best.plan))
        memory = new_memory(graph, sinks, self._tasks, new_dice(rng))
        tally, is_new = memory.tallies[0], True
        while idle < self._patience:
            if outline.deadlines is not None:
                if is_new:
                    makespan = outline.worked(self.search.engine.twin.plan_slots(best.plan)["end"].max(keepdims=True))
                    graph.nodes["lead"][sinks] = outline.leads(makespan[0])
                tally["best"] = NEVER
            record = tally["best"]
            search_critical_paths(outline.choices, graph, memory, self.pace.work, min(self.pace.moves, self._patience))
            found = scored(self.search, plan_in(memory.best)) if tally["best"] < record else best
            is_new = found.value < best.value
            best, idle = found if found.value <= best.value else best, 0 if is_new else idle + int(tally["moves"])
            yield best._replace(moves=int(tally["moves"]))


def _evenly_paced(search: Search) -> Sequencing:
    """Each job spreads its tasks from its release to its due date, or to the end of the best rule's plan."""
    twin = search.engine.twin
    tasks, jobs = twin.tables.tasks, twin.tables.jobs[twin.tables.tasks["job"]]
    work = tasks["remaining"][jobs["first_task"]]
    done = 1 - (tasks["remaining"] + np.roll(tasks["remaining"], -1) * (1 - tasks["is_last"])) / (2 * work)
    end = twin.policy_slots(search.fixed_rules[0].policy)["end"].max()
    span = np.maximum(work, np.minimum(end, jobs["due"]) - jobs["previous_end"])
    return Sequencing.of((jobs["previous_end"] + done * span).argsort(kind="stable"))

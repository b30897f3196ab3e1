"""The search on the graph of operations: annealing in sweeps, and a finish on the critical paths."""

import math
from collections.abc import Generator, Iterator
from itertools import cycle
from operator import attrgetter

import numpy as np

from ....sim.timing.tables import Array, Sequencing
from ...search import Search
from ..local_search import LocalSearch, Run
from ..pace import Pace, Stride
from ..prices import families_matter
from ..random_numbers import new_dice
from ..strides import Countdown, scored
from .aims import aims_of
from .exact_annealing import ExactAnnealer
from .net import net_of
from .outline import Outline, is_exact, is_flow, timed
from .paths import graph_of, plan_in
from .sweeps import SWEEPS_A_ROUND, sweeper
from .tabu import new_memory, search_critical_paths
from .units import Demand

# Heat and blur are in lengths of a typical task. All were set on the scorecard's job shops and generated ones.
_HOT, _WARM, _COLD = 0.28, 0.17, 0.07  # a bred plan begins warm
_FIRST_BLUR, _LAST_BLUR = 1.0, 0.4
_WITH_UNITS = 0.6  # of that heat and blur: a busy pool leaves less slack
_WITH_PRICES = 0.8, 1.6  # of the first heat. It takes much to change which jobs are late; children vary
_SWEEPS, _LEAST_SWEEPS = 0.15, 600  # of a whole cooling, for each pair of tasks and in all
_BRED_SWEEPS = 0.4  # of a whole cooling
_HASTE = 0.05  # a run with a thousandth of those sweeps has 0.7 of the heat
_LEAST_STRIDES = 12  # of a cooling, as heat and blur change only between them
_PATIENCE = 50  # steps of tabu search without a gain, for each task
# Where the outline is exact, annealing with exact times only polishes. Elsewhere it has to fit the plan to the shifts.
_SWEEPS_IF_EXACT, _SWEEPS_IF_NOT = 0.9, 0.5  # of a run's time, at the most
_MOVES_IF_EXACT, _MOVES_IF_NOT, _LEAST_MOVES = 1, 8, 1_000  # with exact times, for each pair of tasks and in all
_WORK_A_VISIT, _WORK_A_HOLD = 0.8, 1.6  # of a sweep, for each task
_WITH_CHANGEOVERS = 2  # of that work
_RIGID_FEATURES = {"max_lag", "blocking", "a pinned start"}  # a plan that overlooks them is hardly ever feasible


class PathSearch(LocalSearch):
    """For any objective, in shops whose jobs can wait: with assemblies, changeovers, pools and calendars."""

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        self._outline, self._demand, self._tasks = Outline(search), Demand(search), len(search.numbered.tasks)
        self._aims, has_units, is_true = aims_of(search, self._outline), bool(self._demand.sizes), is_exact(search)
        self._sweeps = max(_LEAST_SWEEPS, _SWEEPS * self._tasks**2)
        self._work = self._tasks * (_WORK_A_VISIT + _WORK_A_HOLD * has_units)
        self._work *= 1 if self._outline.changeovers is None else _WITH_CHANGEOVERS
        self._paced = cycle((not self._aims.is_priced, False))
        self._sweeps_until = 1 if has_units else _SWEEPS_IF_EXACT if is_true else _SWEEPS_IF_NOT
        self._annealer, self._patience = None, 0
        self.moves = 2 * _BRED_SWEEPS * self._sweeps * self._work / self._tasks
        if is_true and not (self._aims.is_priced or self._aims.setup):
            self._patience = _PATIENCE * self._tasks
            self.moves = 2 * self._patience
        elif not has_units:
            moves = max(_LEAST_MOVES, int((_MOVES_IF_EXACT if is_true else _MOVES_IF_NOT) * self._tasks**2))
            self._annealer = ExactAnnealer(search, pace, moves)
            self.moves += moves / 4

    @classmethod
    def suits(cls, search: Search) -> bool:
        """A flow shop with changeovers is left to the searches on lists, which move whole jobs and runs of a family."""
        is_for_lists = is_flow(search) and families_matter(search.engine.compiled.tables)
        return _RIGID_FEATURES.isdisjoint(search.numbered.features) and not is_for_lists

    def improve(self, run: Run) -> Iterator[Stride]:
        """Every other run from the best plan sets out from an even pace instead, which rules are too greedy to keep."""
        if run.seeds and not run.is_good and "after" not in self.search.numbered.features and next(self._paced):
            run = run._replace(plan=_evenly_paced(self.search))
        return self._strides(run)

    def _strides(self, run: Run) -> Iterator[Stride]:
        """Sweeps forget much of a good plan. They are left out for the best one, and for a child before tabu search."""
        began, (plan, slots) = self.search.spent, timed(self.search, run.plan)
        best, until = Stride(0, plan, math.inf), began + self._sweeps_until * (run.until - began)
        if not (run.is_good and (self._patience or (self._annealer and run.seeds))):
            best = yield from self._anneal(plan, slots["end"], run._replace(until=until))
        if self._patience:
            yield from self._search_tabu(best, run)
        elif self._annealer:
            yield from self._annealer.strides(best, run)

    def _anneal(self, plan: Sequencing, ends: Array, run: Run) -> Generator[Stride, None, Stride]:
        outline, search, aims = self._outline, self.search, self._aims._replace(jobs=self._aims.jobs.copy())
        net = net_of(outline.skeleton, *outline.linked(plan), self._tasks, new_dice(run.rng), run.rng)
        units = self._demand.units(plan, ends, len(net.lengths)) if self._demand.sizes else None
        anneal, net.lags[1, net.sinks] = sweeper(units is not None, outline.changeovers is not None), aims.jobs["lead"]
        sweeps = self._sweeps * (_BRED_SWEEPS if run.is_good else 1)
        possible = self.pace.total_moves * self._tasks / 2 / self._work * max(run.until - search.spent, 1e-3)
        scale = outline.typical * (1 if units is None else _WITH_UNITS) * min(1, possible / sweeps) ** _HASTE
        most = min(self.pace.moves, sweeps / _LEAST_STRIDES)
        hotter = 1 if not aims.is_priced else _WITH_PRICES[1] if run.seeds else run.rng.uniform(*_WITH_PRICES)
        countdown, best, tally = Countdown(search, sweeps, run.until), Stride(0, plan, math.inf), net.tallies[0]
        while True:
            rounds = int(min(self.pace.work / self._work, most) / SWEEPS_A_ROUND) + 1
            heat = scale * countdown.between(hotter * (_WARM if run.is_good else _HOT), _COLD)
            record, blur = tally["best"], scale * countdown.between(_FIRST_BLUR, _LAST_BLUR)
            anneal(net, outline.choices, aims, units, outline.changeovers, heat, blur, rounds)
            if tally["best"] < record:
                best = min(scored(search, plan_in(net.best)), best, key=attrgetter("value"))
            yield best._replace(moves=rounds * SWEEPS_A_ROUND)
            countdown.count(rounds * SWEEPS_A_ROUND)
            if countdown.progress >= 1:
                return best

    def _search_tabu(self, best: Stride, run: Run) -> Iterator[Stride]:
        graph, sinks, idle = graph_of(*self._outline.linked(best.plan)), self._outline.skeleton.sinks, 0
        graph.nodes["lead"][sinks] = self._aims.jobs["lead"]
        memory = new_memory(graph, sinks, self._tasks, new_dice(run.rng))
        tally, steps = memory.tallies[0], min(self.pace.moves, self._patience)
        while idle < self._patience:
            record = tally["best"]
            search_critical_paths(self._outline.choices, graph, memory, self.pace.work, steps)
            found = scored(self.search, plan_in(memory.best)) if tally["best"] < record else best
            idle = 0 if found.value < best.value else idle + int(tally["moves"])
            best = min(found, best, key=attrgetter("value"))
            yield best._replace(moves=int(tally["moves"]))


def _evenly_paced(search: Search) -> Sequencing:
    """Each job spreads its tasks from its release to its due date, or to the end of the best rule's plan."""
    compiled = search.engine.compiled
    tasks, jobs = compiled.tables.tasks, compiled.tables.jobs[compiled.tables.tasks["job"]]
    work = tasks["remaining"][jobs["first_task"]]
    done = 1 - (tasks["remaining"] + np.roll(tasks["remaining"], -1) * (1 - tasks["is_last"])) / (2 * work)
    end = compiled.policy_slots(search.fixed_rules[0].policy)["end"].max()
    span = np.maximum(work, np.minimum(end, jobs["due"]) - jobs["previous_end"])
    return Sequencing.of((jobs["previous_end"] + done * span).argsort(kind="stable"))

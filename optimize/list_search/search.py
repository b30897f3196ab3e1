"""The list search as a local search: which forms of list a run anneals, one after the other.

A run first leaves the choice of machines to the decoding, which makes most lists good ones. It then polishes the plan
with its machines and carts as part of the list, which can reach any schedule.
"""

from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence

import numpy as np

from ...sim.timing.tables import INFEASIBLE, Array, Sequencing
from ..flow import flow_positions, is_flow
from ..local_search.interface import Batch, LocalSearch, Run
from ..local_search.pace import Pace
from ..local_search.prices import prices_of
from ..search import Search
from .annealer import Annealer
from .annealing import anneal_list
from .cooling import Cooling, Form
from .guide import guide_of
from .shared_cooling import SharedCooling
from .start_lists import by_jobs, due_date_lists, job_lists, pinned_plans

# Temperatures are in units of the guide, which is about what it costs if a job ends a task later.
_HOT = 1.0
_COLD = 0.03
_JUSTIFIED_HOT = 0.1
_JUSTIFIED_COLD = 0.03
_MOVES_PER_TASK_AND_JOB = 300  # beyond this, a fresh start gains more than slower cooling
_HASTE = 0.3  # with a tenth of those moves, a run could not recover from more than half the heat
_DEPTH = 32

_POLISH_FROM = 0.95  # of a run's time, at the latest
_POLISH_FROM_IN_A_REPLAN = 0.3  # where moved operations cost
_POLISH_HOT = 1 / 5  # of the last temperature before
_POLISH_COLD = 1 / 20
_POLISH_MOVES = 1 / 8  # of the moves before
_LAST_WORD_HOT = 0.3
_LAST_WORD_COLD = 0.05
_JOBS_UNTIL = 0.5  # of a run's time, where it begins with whole jobs
_AFTER_JOBS_HOT = 0.3  # of the first temperature

# Some optima are beyond the reach of greedy machines. So this share of children keeps its machines from the outset,
# with more moves for the wider choice, and one of several heats.
_PINNED_SHARE = 0.3
_PINNED_SHARE_OF_MANY = 0.6  # where runs are many, the greedy ones soon have nothing new to find
_MANY_RUNS = 10  # if each chain has time for so many, even its first may be such a one
_PINNED_MOVES = 2
_PINNED_HEATS = (1, 0.3, 0.1)

# In a plant, sections have to be nearly as good as the best single list within so many batches.
_PATIENCE = 3
_NEARLY = 1.02
_MOST_TASKS_SHARING_POOLS = 2_000  # to book a pool section by section takes quadratic time

Phase = Generator[Batch, None, Sequencing]  # it returns its best plan


class ListSearch(LocalSearch):
    """For any shop or plant, and any objective."""

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        engine = self.engine
        self._guide = guide_of(search)
        self._annealer = Annealer(search, pace)
        self._sections = _sections_of(search)
        tasks = engine.tables.tasks
        self._moves = _MOVES_PER_TASK_AND_JOB * len(tasks) * int(tasks["is_first"].sum())
        self.moves = self._moves * self._annealer.slowness
        self._has_many_runs = pace.total_moves > _MANY_RUNS * self.moves
        # If the budget is too short for one whole cooling, all chains share it, and it begins cooler.
        self._effort = min(1.0, pace.total_moves / self.moves)
        self._shared = defaultdict[str, SharedCooling | None](lambda: None)
        if self._effort < 1:
            self._shared |= {phase: SharedCooling(search) for phase in ("sections", "jobs", "tasks", "polish")}
        self._is_coupled = self._justifies = False
        if engine.is_plant:
            plant = engine.plan_tables
            self._is_coupled = plant.is_coupled or "wip_limit" in search.numbered.features
            is_timeless = not (
                self._is_coupled or len(plant.calendars.specs) or "a pinned start" in search.numbered.features
            )
            self._justifies = bool(len(plant.claims)) and is_timeless and prices_of(search).is_makespan

    @classmethod
    def suits(cls, search: Search) -> bool:
        return True

    @staticmethod
    def compile_ahead(search: Search) -> None:
        """On a first run, have another core compile this search while this one compiles the rules and the others."""
        if search.workers > 1:
            omitted, kind = (0, "plant") if search.engine.is_plant else (2, "shop")  # a shop has no timelines or mirror
            anneal_list.compile_ahead(omitted, f"{__package__}.precompile", kind)

    def improve(self, run: Run) -> Iterator[Batch]:
        if run.seeds and run.is_good:  # another search's best plan
            cooling = Cooling(_LAST_WORD_HOT, _LAST_WORD_COLD, self._moves * _POLISH_MOVES, run.until)
            yield from self._pinned([run.plan], cooling, run, is_guided=not self.engine.is_plant)
            return
        began = self.search.spent
        hot = _HOT * self._effort**_HASTE
        cold = min(_COLD, hot / 4)
        if self._is_pinned_throughout(run):
            plans = [run.plan]
            heat = hot * run.rng.choice(_PINNED_HEATS)
            polish = Cooling(heat, cold * _POLISH_HOT, self._moves * _PINNED_MOVES, run.until)
        else:
            share = _POLISH_FROM_IN_A_REPLAN if self._guide.move else _POLISH_FROM
            greedy = Cooling(hot, cold, self._moves, began + share * (run.until - began))
            plans = [(yield from self._greedily(run, greedy))] + [run.plan] * bool(run.seeds)
            polish = Cooling(cold * _POLISH_HOT, cold * _POLISH_COLD, self._moves * _POLISH_MOVES, run.until)
            if self._guide.move:  # a greedy decoding moves nearly all, so most of the work is yet to be done
                polish = Cooling(_LAST_WORD_HOT, _LAST_WORD_COLD, self._moves, run.until)
        yield from self._pinned(plans, polish, run, is_guided=not self._guide.move)

    def _is_pinned_throughout(self, run: Run) -> bool:
        if self._has_many_runs:
            return bool(run.rng.random() < _PINNED_SHARE_OF_MANY)
        return not run.seeds and self._effort >= 1 and run.rng.random() < _PINNED_SHARE

    def _greedily(self, run: Run, cooling: Cooling) -> Phase:
        """Anneal with the machines left open: stage by stage in a flow shop, and else as the plant demands."""
        engine = self.engine
        began = self.search.spent
        orders = [plan.order for plan in (run.plan, *run.seeds)]
        if self._sections is not None:
            if run.seeds:
                orders += due_date_lists(engine.tables, self._sections)
            plan = yield from self._in_sections(orders, cooling, run)
            if plan:
                return plan
        if not engine.is_plant:
            return (yield from self._anneal("tasks", orders, Form(), cooling, run))
        if run.seeds:
            orders += job_lists(engine)
        form = Form(depth=_DEPTH, is_guided=False)
        if self._is_coupled:
            first = cooling._replace(
                until=began + _JOBS_UNTIL * (cooling.until - began), moves=_JOBS_UNTIL * cooling.moves
            )
            whole = [by_jobs(engine, order) for order in orders]
            plan = yield from self._anneal("jobs", whole, form._replace(by_jobs=True), first, run)
            orders += [plan.order, by_jobs(engine, plan.order)]
            if self.search.best >= INFEASIBLE:  # a task in an early gap may block its machine for long
                form = form._replace(depth=0)
            cooling = cooling._replace(
                hot=max(cooling.cold, _AFTER_JOBS_HOT * cooling.hot), moves=cooling.moves - first.moves
            )
        if self._justifies:
            form = form._replace(justifies=True, is_guided=False)
            cooling = cooling._replace(hot=_JUSTIFIED_HOT, cold=_JUSTIFIED_COLD)
        return (yield from self._anneal("tasks", orders, form, cooling, run))

    def _in_sections(
        self, orders: Sequence[Array], cooling: Cooling, run: Run
    ) -> Generator[Batch, None, Sequencing | None]:
        """Return None if sections do not suit: in a plant, stages may hold each other up by a pool or otherwise."""
        to_match = INFEASIBLE
        if self.engine.is_plant:
            to_match = min(INFEASIBLE, _NEARLY * min(self.engine.score(Sequencing.of(order)) for order in orders))
        starts = [Sequencing.of(order) for order in orders]
        form = Form(self._sections)
        batches = self._annealer.run(starts, form, self._guide, cooling, run.rng, self._shared["sections"])
        for count, batch in enumerate(batches, 1):
            yield batch
            if count == _PATIENCE and batch.value > to_match:
                return None
        return batch.plan if batch.value <= to_match else None

    def _anneal(self, phase: str, orders: Sequence[Array], form: Form, cooling: Cooling, run: Run) -> Phase:
        return self._phase(phase, [Sequencing.of(order) for order in orders], form, cooling, run)

    def _pinned(self, plans: Sequence[Sequencing], cooling: Cooling, run: Run, is_guided: bool = True) -> Phase:
        starts = [start for plan in plans for start in pinned_plans(self.engine, plan)]
        return self._phase("polish", starts, Form(is_pinned=True, is_guided=is_guided), cooling, run)

    def _phase(self, phase: str, starts: Sequence[Sequencing], form: Form, cooling: Cooling, run: Run) -> Phase:
        guide = self._guide if form.is_guided else self._guide.without_finishing()
        for batch in self._annealer.run(starts, form, guide, cooling, run.rng, self._shared[phase]):
            yield batch
        return batch.plan


def _sections_of(search: Search) -> Array | None:
    """Return by task its section, if the list can have one for each stage."""
    engine = search.engine.compiled
    sections = flow_positions(search.numbered) if is_flow(search.numbered) else None
    if sections is None or not engine.is_plant or len(sections) <= _MOST_TASKS_SHARING_POOLS:
        return sections
    plant = engine.plan_tables
    machines = engine.tables.options[engine.tables.tasks["first_option"]]
    modes = plant.modes[plant.mode_of[np.arange(len(sections)), machines]]
    with_pools = sections[modes["end_claim"] > modes["first_claim"]]
    return sections if len(np.unique(with_pools)) <= 1 else None

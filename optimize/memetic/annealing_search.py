"""Annealing as a local search: with greedy machines, a flow shop stage by stage, and then with machines as planned."""

import math
from collections.abc import Generator, Iterator, Sequence

from ...sim.timing.tables import INFEASIBLE, Array, Sequencing
from ..flow import flow_positions
from ..search import Search
from .annealer import Annealer
from .annealing import anneal_lists
from .cooling import Cooling, Form
from .graph.outline import is_flow, is_plain_graph
from .guide import Guide, guide_of
from .local_search import LocalSearch, Run
from .pace import Pace, Stride
from .plant_decoding import is_coupled
from .plant_moves import anneal_plant_lists
from .seeds import by_jobs, due_date_lists, in_order, pinned_forms
from .shared_cooling import Team
from .strides import scored
from .windows import suits_windows, through_windows

# Temperatures are in units of the guide, which is about what it costs if a job ends a task later.
_HOT, _COLD = 2.2, 0.021
_MOVES_PER_TASK_AND_JOB = 300  # beyond this, a fresh start gains more than slower cooling
_HASTE = 0.3  # with a tenth of those moves, a run could not recover from more than half the heat
_POLISH_FROM = 0.95  # of a run's time, at the latest
_POLISH_HOT, _POLISH_COLD, _POLISH_MOVES = 1 / 5, 1 / 20, 1 / 8  # of the last temperature, and of the moves before
# Some optima are beyond the reach of greedy machines. So this share of children keeps its machines from the outset,
# with more moves for the wider choice, and one of several heats.
_PINNED_SHARE, _PINNED_MOVES, _PINNED_HEATS = 0.3, 2, (1, 0.3, 0.1)
_PINNED_SHARE_OF_MANY = 0.6  # where runs are many, the greedy ones soon have nothing new to find
_MANY_RUNS = 10  # if each chain has time for so many, even its first may be such a one
_WINDOWS_BELOW = 0.05  # with less than this share of the moves that it wants, a long list is annealed through a window
_LEAST_PASS = 0.3  # of the time that the last one took; a hastier pass of the window would not beat it
_PATIENCE, _NEARLY = 3, 1.02  # within so many strides, lanes have to be nearly as good as the best single list


class AnnealingSearch(LocalSearch):
    """For any shop or plant, and any objective. A run takes no longer than `most_moves` would in a plain shop."""

    def __init__(self, search: Search, pace: Pace, guide: Guide | None = None, most_moves: float = math.inf) -> None:
        super().__init__(search, pace)
        self._compiled, self._lanes = search.engine.compiled, flow_positions(search.numbered)
        self._guide = guide or guide_of(search)
        self._annealer = Annealer(search, pace, self._guide)
        tasks = self._compiled.tables.tasks
        wanted = _MOVES_PER_TASK_AND_JOB * len(tasks) * int(tasks["is_first"].sum())
        self._moves, self.moves = min(wanted, most_moves / self._annealer.slowness), wanted * self._annealer.slowness
        # If the budget is too short for one whole cooling, all chains share it, and it begins cooler.
        self._has_many_runs = pace.total_moves > _MANY_RUNS * self.moves and most_moves == math.inf
        self._effort = min(pace.total_moves / self.moves, self._moves / wanted)
        self._teams = {phase: Team(search) for phase in ("lanes", "list", "polish") if pace.total_moves < self.moves}
        self._by_windows = guide is None and self._effort < _WINDOWS_BELOW and suits_windows(search)

    @classmethod
    def suits(cls, search: Search) -> bool:
        return is_flow(search) or not is_plain_graph(search)

    @classmethod
    def compile_ahead(cls, search: Search) -> None:
        """On a first run, have another core compile the kernel while this one compiles that of the rules."""
        if search.workers > 1 and cls.suits(search):
            kernel, kind = (anneal_plant_lists, "plant") if search.engine.is_plant else (anneal_lists, "shop")
            kernel.compile_ahead(f"{__package__}.precompile", kind)

    def improve(self, run: Run) -> Iterator[Stride]:
        began, hot, rng = self.search.spent, _HOT * self._effort**_HASTE, run.rng
        cold, plans = min(_COLD, hot / 4), [run.plan] * bool(run.seeds)
        share = _PINNED_SHARE_OF_MANY if self._has_many_runs else 0 if run.seeds or self._teams else _PINNED_SHARE
        if rng.random() >= share:
            until = began + _POLISH_FROM * (run.until - began)
            whole = self._greedily(run, Cooling(hot, cold, self._moves, until))
            plans.append((yield from self._in_passes(run, until) if self._by_windows else whole))
            polish = Cooling(cold * _POLISH_HOT, cold * _POLISH_COLD, self._moves * _POLISH_MOVES, run.until)
        else:
            plans = [run.plan]
            polish = Cooling(
                hot * rng.choice(_PINNED_HEATS), cold * _POLISH_HOT, self._moves * _PINNED_MOVES, run.until
            )
        starts = [start for plan in plans for start in pinned_forms(self._compiled, plan)]
        yield from self._annealer.run(starts, Form(is_pinned=True), polish, rng, self._teams.get("polish"))

    def _in_passes(self, run: Run, until: float) -> Generator[Stride, None, Sequencing]:
        """Each pass of the window sets out from the best plan of those before."""
        search, pace = self.search, self.pace._replace(work=int(self.pace.work / self._annealer.slowness))
        best = scored(search, Sequencing.of(in_order(self._compiled, run.plan.order), *run.plan[1:]))
        while True:
            began = search.spent
            new = yield from through_windows(search, pace, self._guide, best.plan, until, run.rng)
            best = new if new.value <= best.value else best._replace(moves=new.moves)
            yield best
            if until - search.spent <= _LEAST_PASS * (search.spent - began):
                return best.plan

    def _greedily(self, run: Run, cooling: Cooling) -> Generator[Stride, None, Sequencing]:
        """In lanes if they suit; else as one list, by whole jobs if those have to hurry down a line.

        Lanes do not suit a plant whose stages hold each other up, by a pool that they share or otherwise.
        """
        compiled, lanes, orders = self._compiled, self._lanes, [plan.order for plan in (run.plan, *run.seeds)]
        if run.seeds and lanes is not None:
            orders += due_date_lists(compiled.tables, lanes)
        form = Form(by_jobs=is_coupled(compiled.numbered) and lanes is not None)
        lists = self._lists(orders, form)
        if lanes is not None:
            to_match = min(INFEASIBLE, _NEARLY * min(map(compiled.score, lists))) if compiled.is_plant else INFEASIBLE
            starts = [Sequencing.of(order) for order in orders]
            strides = self._annealer.run(starts, Form(lanes), cooling, run.rng, self._teams.get("lanes"))
            for count, stride in enumerate(strides, 1):
                yield stride
                if count == _PATIENCE and stride.value > to_match:
                    break
            if stride.value <= to_match:
                return stride.plan
        for stride in self._annealer.run(lists, form, cooling, run.rng, self._teams.get("list")):
            yield stride
        return stride.plan

    def _lists(self, orders: Sequence[Array], form: Form) -> list[Sequencing]:
        """Jobs that pass through one after the other cannot deadlock."""
        whole = [by_jobs(self._compiled.tables, order) for order in orders if is_coupled(self._compiled.numbered)]
        return [
            Sequencing.of(in_order(self._compiled, order)) for order in (whole if form.by_jobs else [*orders, *whole])
        ]

"""One annealing run, stride by stride."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...model.ticks import TICKS_PER_UNIT
from ...sim.timing.tables import INFEASIBLE, Sequencing, Tables, empty_schedule
from ..search import Search
from .annealing import anneal_lists, new_tally
from .cooling import Cooling, Form, heat_at, mix_at
from .guide import Guide
from .lists import Walk, kept_plan, load, new_walk
from .pace import Pace, Stride
from .plant_decoding import new_placing
from .plant_moves import anneal_plant_lists
from .random_numbers import new_dice
from .shared_cooling import Team
from .shop_decoding import choices_of
from .strides import Countdown

_LEAST_STRIDES = 10  # of a run, so that its temperature falls in small steps, unless it has fewer generations
_LEAST_DECODINGS = 15  # in a stride, of which some go into taking up the list again
# In a plant, placing a task takes about as long as this much work, and this much more for each of its machines.
# With pools or calendars, all that takes so many times as long again.
_PLANT_WORK, _PLANT_WORK_PER_MACHINE, _WITH_HOURS = 3, 1.5, 2.5
# After a stride that ends infeasible, faults get dearer; after any other, they slowly get cheaper again.
_DEARER, _CHEAPER, _DEAREST = 3.0, 0.8, 1e6


class Annealer:
    """Annealing runs on one problem. Any number of them can go on at once.

    `slowness` is how many times as long as in a plain shop a move takes.
    """

    def __init__(self, search: Search, pace: Pace, guide: Guide) -> None:
        self._search, self._pace, self._guide, self._tables = search, pace, guide, search.engine.compiled.tables
        self._placing: Callable[[Form], object]
        if search.engine.is_plant:
            self._anneal, self._placing = anneal_plant_lists, partial(new_placing, search.engine.compiled)
            self.slowness = _PLANT_WORK + _PLANT_WORK_PER_MACHINE * len(self._tables.options) / len(self._tables.tasks)
            if "needs" in search.numbered.features or len(self._tables.calendars.windows):
                self.slowness *= _WITH_HOURS
        else:
            choices = choices_of(search.numbered, self._tables)
            self._anneal, self._placing, self.slowness = anneal_lists, lambda form: choices, 1

    def run(
        self, starts: Sequence[Sequencing], form: Form, cooling: Cooling, rng: np.random.Generator, team: Team | None
    ) -> Iterator[Stride]:
        """Anneal from the best of the `starts`. They leave the machines open unless the `form` pins them."""
        tables, search, pace, guide = self._tables, self._search, self._pace, self._guide
        lane_of = np.zeros(len(tables.tasks), np.int64) if form.lanes is None else form.lanes
        walk, schedule = new_walk(search.numbered, tables, lane_of, new_dice(rng)), empty_schedule(tables)
        placing, tally = self._placing(form), new_tally()
        countdown, dearness = Countdown(search, cooling.moves, cooling.until), 1.0
        strides = min(_LEAST_STRIDES, max(1, (cooling.until - search.spent) * (search.budget.generations or 2**30)))

        def walk_from(lists: Sequencing, moves: int = 1) -> float:
            load(walk, lists)
            work = min(pace.work, max(int(pace.work / self.slowness), _LEAST_DECODINGS * len(lane_of)))
            self._anneal(tables, placing, schedule, walk, guide, mix, heat, work, moves, tally)
            return float(tally["cost"][0])

        while countdown.progress < 1:
            heat, mix = heat_at(countdown.progress, cooling, form, guide.unit), mix_at(countdown.progress, form, guide)
            start = starts[0] if len(starts) == 1 else min(starts, key=walk_from)
            cost = walk_from(start, min(pace.moves, int(cooling.moves / strides)) + 2)
            moves, is_feasible = int(tally["moves"][0]), tally["value"][0] < INFEASIBLE
            own = kept_plan(walk, walk.steps["task"] if mix.is_fifo else walk.kept.order)
            if form.lanes is None and not form.by_jobs:  # moves find their partners best in a list in order of time
                own = min((_by_time(walk, tables), own), key=walk_from)
            if team:
                team.post(cost, own)
            yield Stride(moves, Sequencing.of(*walk.best), float(tally["best"][0]) / TICKS_PER_UNIT)
            if moves == 1:  # the list offers no move
                return
            starts = [(team and team.leader()) or own]
            if not is_feasible and form.lanes is None and tally["best"][0] < INFEASIBLE:
                starts.append(Sequencing.of(*walk.best) if form.is_pinned else Sequencing.of(walk.best.order))
            dearness = float(np.clip(dearness * (_CHEAPER if is_feasible else _DEARER), 1, _DEAREST))
            guide = guide._replace(fault_cost=dearness * self._guide.fault_cost)
            countdown.count(moves)


def _by_time(walk: Walk, tables: Tables) -> Sequencing:
    tasks = walk.steps["task"]
    starts = walk.steps["end"] - tables.durations[tasks, walk.steps["machine"]]
    return kept_plan(walk, tasks[starts.argsort(kind="stable")])

"""One annealing run, batch by batch."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ...model.ticks import TICKS_PER_UNIT
from ...sim.timing.tables import INFEASIBLE, Array, Sequencing, empty_schedule
from ...sim.timing.timelines import PlanTables, empty_timelines
from ..local_search.interface import Batch
from ..local_search.pace import Countdown, Pace
from ..search import Search
from .annealing import Heat, anneal_list
from .cooling import Cooling, Form, heat_at, mix_at
from .guide import Guide
from .justification import Mirror, mirrored, new_mirror
from .picking import MoveMix
from .shared_cooling import SharedCooling
from .state import assemblies_of, kept_plan, load, new_state

_LEAST_BATCHES = 10  # of a run, so that its temperature falls in small steps, unless it has fewer generations
_LEAST_DECODINGS = 10  # in a batch, of which some go into taking up the list again
_LEAST_SECONDS = 0.05  # that a batch may take when the time is up

# In a plant, placing a task takes about as long as this much work, and this much more for each of its machines.
# With pools or calendars, all that takes so many times as long again.
_PLANT_WORK = 2
_PLANT_WORK_PER_MACHINE = 0.5
_MOST_MACHINES_TRIED = 6
_WITH_POOLS = 2

_SETUP_WEIGHT = 3  # in the choice of a machine: a setup also holds up all later work, and may take a scarce setter

# After a batch that ends infeasible, violations get dearer; after any other, they slowly get cheaper again.
_DEARER = 3.0
_CHEAPER = 0.8
_DEAREST = 1e6
# A list with violations is annealed as if this share of their penalty were the unit. Else it would freeze as they get
# dearer, and never get rid of them.
_PENALTY_AS_UNIT = 0.3


class Annealer:
    """Annealing runs on one problem. Any number of them can go on at once.

    `slowness` is how many times as long as in a plain shop a move takes.
    """

    def __init__(self, search: Search, pace: Pace) -> None:
        self.search = search
        self.pace = pace
        self.engine = engine = search.engine.compiled
        self.assemblies = assemblies_of(engine)
        self.releases = np.array([task.constraints.release for task in search.numbered.tasks], np.int64)
        self._work_per_second = math.inf  # in the last batch
        self.slowness = 1.0
        if engine.is_plant:
            machines = min(len(engine.tables.options) / len(engine.tables.tasks), _MOST_MACHINES_TRIED)
            self.slowness = _PLANT_WORK + _PLANT_WORK_PER_MACHINE * machines
            if len(engine.plan_tables.claims) or len(engine.plan_tables.calendars.specs):
                self.slowness *= _WITH_POOLS

    @cached_property
    def mirrored_plant(self) -> PlanTables:
        return mirrored(self.engine)

    def run(
        self,
        starts: Sequence[Sequencing],
        form: Form,
        guide: Guide,
        cooling: Cooling,
        rng: np.random.Generator,
        shared: SharedCooling | None = None,
    ) -> Iterator[Batch]:
        """Anneal from the best of the `starts`. They leave the machines open unless the `form` pins them."""
        search = self.search
        chain = AnnealingRun(self, form, rng)
        counts = chain.state.counts[0]
        countdown = Countdown(search, cooling.moves, cooling.until)
        batches = _LEAST_BATCHES
        if search.budget.generations:
            batches = int(np.clip((cooling.until - search.spent) * search.budget.generations, 1, batches))
        moves = min(self.pace.moves, int(cooling.moves / batches)) + 2
        work = max(int(self.pace.work / self.slowness), min(self.pace.work, _LEAST_DECODINGS * len(guide.tasks)))
        dearness = 1.0
        penalty = 0.0
        last_feasible = None

        def cost_of(plan: Sequencing) -> float:
            is_too_late = plan is not starts[0] and search.seconds_left <= 0
            return math.inf if is_too_late else chain.anneal(plan, priced, mix, heat, work, 1)

        while countdown.progress < 1:
            heat = heat_at(countdown.progress, cooling, form, guide.unit)
            heat = heat._replace(temperature=heat.temperature * max(1, _PENALTY_AS_UNIT * penalty / guide.unit))
            mix = mix_at(countdown.progress, form, guide, self.engine.is_plant)
            priced = guide._replace(violation_cost=dearness * guide.violation_cost)
            start = starts[0] if len(starts) == 1 else min(starts, key=cost_of)
            work_in_time = int(min(work, self._work_per_second * max(search.seconds_left, _LEAST_SECONDS))) + 1
            began = search.seconds
            cost = chain.anneal(start, priced, mix, heat, work_in_time, moves)
            self._work_per_second = work_in_time / max(search.seconds - began, 1e-9)
            done = int(counts["moves"])
            is_feasible = counts["value"] < INFEASIBLE
            penalty = 0.0 if is_feasible else float(chain.state.sums["penalty"][-1])
            current = kept_plan(chain.state, chain.state.steps["task"] if mix.is_fifo else chain.state.kept.order)
            if form.sections is None and not form.by_jobs and not form.justifies:
                current = min((chain.by_time(), current), key=cost_of)  # in which moves find their partners best
            if shared:
                shared.post(cost, current)
            yield Batch(done, chain.best(), float(counts["best"]) / TICKS_PER_UNIT)
            if done == 1:  # the list offers no move
                return
            starts = [(shared and shared.best()) or current]
            dearness = float(np.clip(dearness * (_CHEAPER if is_feasible else _DEARER), 1, _DEAREST))
            if is_feasible:
                last_feasible = current
            elif last_feasible:
                starts.append(last_feasible)
            countdown.count(done)


class AnnealingRun:
    """The arrays of one run: a Markov chain of lists."""

    def __init__(self, annealer: Annealer, form: Form, rng: np.random.Generator) -> None:
        engine = annealer.engine
        self._tables = tables = engine.tables
        section_of = np.zeros(len(tables.tasks), np.int64) if form.sections is None else form.sections
        self.state = new_state(tables, section_of, annealer.assemblies, annealer.releases, engine.is_plant, rng)
        self._schedule = empty_schedule(tables)
        self._timelines = self._mirror = None
        if engine.is_plant:
            self._timelines = empty_timelines(engine.plan_tables, form.depth, _SETUP_WEIGHT if form.depth else 0)
            self._mirror = Mirror(self._timelines, self._schedule, np.zeros(0, np.int64))  # only for the kernel's types
            if form.justifies:
                self._mirror = new_mirror(tables, annealer.mirrored_plant, form.depth)

    def anneal(self, plan: Sequencing | None, guide: Guide, mix: MoveMix, heat: Heat, work: int, moves: int) -> float:
        """Take up the plan, or with None go on from the kept list. Return the cost of the kept list in the end."""
        if plan is not None:
            load(self.state, plan)
        anneal_list(
            self._tables, self._timelines, self._mirror, self._schedule, self.state, guide, mix, heat, work, moves
        )
        return float(self.state.counts["cost"][0])

    def starts(self) -> Array:
        """Return the start of each kept step; in a plain shop, as if it had not paused."""
        steps = self.state.steps
        if self._timelines is None:
            return steps["end"] - self._tables.durations[steps["task"], steps["machine"]]
        return steps["start"]

    def by_time(self) -> Sequencing:
        return kept_plan(self.state, self.state.steps["task"][self.starts().argsort(kind="stable")])

    def best(self) -> Sequencing:
        """Return the best plan so far. One that has filled gaps has to be put in order of time."""
        best = self.state.best
        if self._timelines is None or not self._timelines.depth:
            return Sequencing.of(*best)
        return Sequencing.of(best.holds[:, 1].argsort(kind="stable"), best.machine, best.cart, best.holds)

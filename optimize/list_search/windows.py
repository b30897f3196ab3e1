"""Annealing a large plant's list through a window that passes along it, so that a move's cost does not grow with it.

All before the window is settled, and all behind it is left out. Besides its own lateness, a window is judged by when
its work ends on average, at the price of holding up all later jobs. Each task weighs as much as it is long, so that
idle time and setups raise that mean, and the order of long and short tasks does not.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from ...model.ticks import NEVER
from ...sim.compiling.compiler import kernel
from ...sim.timing.calendars import next_working_tick, start_of_work
from ...sim.timing.tables import Array, Sequencing, Tables
from ...sim.timing.timelines import PlanTables
from ..local_search.interface import Batch, LocalSearch, Run
from ..local_search.pace import Countdown, Pace
from ..local_search.prices import Prices, prices_of
from ..search import Search
from .annealer import Annealer, AnnealingRun
from .annealing import Heat
from .cooling import Form
from .guide import guide_of
from .picking import MoveMix
from .start_lists import staggered_lists

# These were set on made-up plants. A unit is what it costs if one machine stands idle for one task.
_TASKS_PER_MACHINE = 4  # in a window
_LEAST_TASKS = 30
_MOST_TASKS = 120
_WIDEST = 1.3  # each pass draws a window of up to so many times that size
_LEAST_WINDOWS = 3  # a shorter list is better annealed whole
_STEPS = 6  # in which a window moves on by its own length
_DEPTH = 8
_TEMPERATURE = 0.05  # in units; what is settled is never cooled, so the search is nearly a descent
_WASTE_MARGIN = 1.0
_STRICTNESS = 2.0
_MOVES_PER_TASK = 60  # in a pass; then another gains more, as it knows better which jobs will be late
_PASSES_IN_VAIN = 3
_WORTH_GOING_ON = 1.1  # a pass that ends so many times as high as the best is still the start of the next
_LEAST_PASS = 0.3  # of the time that the last one took; a hastier pass would not beat it
_VIOLATION_WEIGHT = 100  # a window must not settle a violation for the sake of any gain
_MIX = MoveMix(shift=0.15, critical=0.1)

Pass = Generator[Batch, None, Batch]


def _size(tables: Tables) -> int:
    return int(np.clip(_TASKS_PER_MACHINE * len(np.unique(tables.options)), _LEAST_TASKS, _MOST_TASKS))


def _least_hurry(tables: Tables, prices: Prices) -> float:
    """Return the least that it is taken to cost if all later work is held up by a tick."""
    late_rates = prices.jobs["late_rate"] + prices.jobs["fine"] / tables.tasks["remaining"].mean()
    return float(max(prices.makespan + prices.peaks, (prices.jobs["rate"] + late_rates).mean()))


class WindowSearch(LocalSearch):
    """For plants with long lists, where it pays to be early. Each pass of the window sets out from the one before."""

    def __init__(self, search: Search, pace: Pace) -> None:
        super().__init__(search, pace)
        engine = self.engine
        self.annealer = Annealer(search, pace)
        self.prices = prices_of(search)
        self.guide = guide_of(search).without_finishing()._replace(free_lateness=0.0, setup=self.prices.setup)
        jobs = self.prices.jobs[engine.tables.tasks["job"]]
        targets = self.guide.tasks
        deadlines = np.minimum(jobs["due"], NEVER // 2).astype(np.int64)
        delays = np.zeros(len(deadlines), np.int64)
        _count_back(engine.tables, engine.plan_tables, deadlines, delays)
        targets["deadline"] = deadlines
        targets["fine"] += targets["late_rate"] * delays
        self.moves = _PASSES_IN_VAIN * _MOVES_PER_TASK * len(targets) * self.annealer.slowness

    @classmethod
    def suits(cls, search: Search) -> bool:
        """Under a limit on jobs in the shop, the jobs that end behind the window would never make room."""
        engine = search.engine.compiled
        if not engine.is_plant or len(engine.tables.tasks) < _LEAST_WINDOWS * _size(engine.tables):
            return False
        prices = prices_of(search)
        return (
            "wip_limit" not in search.numbered.features and not prices.move and _least_hurry(engine.tables, prices) > 0
        )

    def improve(self, run: Run) -> Iterator[Batch]:
        """Passes vary so much by chance that no child is needed. One that ends far behind the best plan is dropped."""
        search = self.search
        latest = self.better_of(Batch(0, run.plan, math.inf), run.plan)
        if run.seeds and not run.is_good:
            for order in staggered_lists(self.engine):
                latest = self.better_of(latest, Sequencing.of(order))
        best = latest
        in_vain = 0
        while in_vain < _PASSES_IN_VAIN:
            began = search.spent
            is_worth_going_on = latest.value <= _WORTH_GOING_ON * search.best
            start = latest.plan if is_worth_going_on else search.best_plan or best.plan
            moves = _MOVES_PER_TASK * len(start.order) * 2**in_vain
            latest = yield from self._one_pass(start, moves, run.until, run.rng)
            in_vain = 0 if latest.value < best.value else in_vain + 1
            best = latest if latest.value <= best.value else best._replace(moves=latest.moves)
            yield best._replace(is_last=run.until - search.spent <= _LEAST_PASS * (search.spent - began))

    def _one_pass(self, plan: Sequencing, planned_moves: float, until: float, rng: np.random.Generator) -> Pass:
        """Yield the plan as it was until the pass has ended, by the share `until` of the budget. Return the new one."""
        search = self.annealer.search
        pace = self.annealer.pace
        work = int(pace.work / self.annealer.slowness)
        window = _Window(self, plan, rng)
        old = Batch(0, plan, self.annealer.engine.score(plan))
        countdown = Countdown(search, planned_moves, until)
        before = 0.0
        while True:
            progress = 2 * countdown.progress - before  # as it will be after this batch
            before = countdown.progress
            steps = math.ceil((min(1, progress) * (len(plan.order) - window.size) - window.begin) / window.step)
            moves = 0 if steps > 0 else window.anneal(work, pace.moves)
            for _ in range(steps):
                window.move_on()
                moves += window.anneal(work // steps, pace.moves // steps)
                if search.spent >= until:  # the rest of the list stays as it is
                    break
            if progress >= 1 or search.spent >= until:
                plan = window.plan()
                return Batch(moves, plan, self.annealer.engine.score(plan))
            yield old._replace(moves=moves)
            countdown.count(moves)


@kernel
def _count_back(tables: Tables, plant: PlanTables, deadlines: Array, delays: Array) -> None:
    """Turn each task's due date into the latest end from which its job can meet that, with its calendars.

    `delays` get how late the job then is at the least if it misses that: the time off that follows its due date.
    """
    for task in range(len(deadlines) - 1, -1, -1):
        item = tables.tasks[task]
        if deadlines[task] == NEVER // 2:
            continue
        if item.is_last:
            calendar = plant.modes[plant.mode_of[task, tables.options[item.first_option]]].processing_calendar
            due = max(0, deadlines[task])
            delays[task] = next_working_tick(plant.calendars, calendar, due) - due
        if item.is_first:
            continue
        start = -NEVER
        for machine in tables.options[item.first_option : item.end_option]:
            calendar = plant.modes[plant.mode_of[task, machine]].processing_calendar
            work = tables.durations[task, machine] + tables.machines[machine].minor + plant.constraints[task].setup
            start = max(start, start_of_work(plant.calendars, calendar, deadlines[task] + 1, work) - 1)
        deadlines[task - 1] = min(start, deadlines[task]) - item.lag
        delays[task - 1] = delays[task]


class _Window:
    def __init__(self, passes: WindowSearch, plan: Sequencing, rng: np.random.Generator) -> None:
        engine = passes.annealer.engine
        prices = passes.prices
        self._tables = tables = engine.tables
        self._chain = AnnealingRun(passes.annealer, Form(depth=_DEPTH), rng)
        self._state = self._chain.state
        self.begin = 0
        self.size = int(_size(tables) * rng.uniform(1, _WIDEST))
        self._machines = _size(tables) / _TASKS_PER_MACHINE
        self.step = self.size // _STEPS
        slots = engine.plan_slots(plan)
        order = slots["start"].argsort(kind="stable")
        self._lengths = tables.durations[np.arange(len(order)), slots["machine"]]
        job_prices = prices.jobs[tables.tasks["job"]]
        targets = passes.guide.tasks.copy()
        rates = job_prices["rate"] + (slots["end"] > targets["deadline"]) * job_prices["late_rate"]
        later = (rates * tables.tasks["is_last"])[order][::-1].cumsum()[::-1]
        self._hurry = (prices.makespan + prices.peaks + later).clip(_least_hurry(tables, prices))  # by position
        always_costs = job_prices["rate"] > 0
        targets["deadline"][always_costs] = 0
        targets["late_rate"][always_costs] = rates[always_costs]
        self._guide = passes.guide._replace(tasks=targets)
        self._open(Sequencing.of(order))

    def anneal(self, work: int, moves: int, plan: Sequencing | None = None) -> int:
        """Return the number of moves. With no work, the window is only decoded."""
        unit = self._guide.unit
        heat = Heat(_TEMPERATURE * unit, 1.0, 0.0, _STRICTNESS, unit, _WASTE_MARGIN * unit, 0.0)
        self._chain.anneal(plan, self._guide, _MIX, heat, work, moves)
        return int(self._state.counts["moves"][0])

    def move_on(self) -> None:
        """Settle the window's earliest tasks on their machines, and take in as many new ones."""
        state = self._state
        end = self.begin + self.size
        steps = state.steps[self.begin : end]
        steps = steps[steps["start"].argsort(kind="stable")]
        settled = steps[: min(self.step, len(state.steps) - end)]
        for task_list in (state.kept, state.tried):
            task_list.order[self.begin : end] = steps["task"]
            task_list.rank[steps["task"]] = np.arange(self.begin, end)
            task_list.machine[settled["task"]] = settled["machine"]
            task_list.cart[settled["task"]] = settled["cart"]
        self.anneal(0, 1)
        self.begin += len(settled)
        self._open()

    def plan(self) -> Sequencing:
        """Return the plan of the whole list, held to its times."""
        self._state.sections["end"] = len(self._state.steps)
        self.anneal(0, 1)
        steps = self._state.steps[self._state.kept.rank]
        holds = np.column_stack([steps["setup_start"], steps["start"]])
        return Sequencing.of(steps["start"].argsort(kind="stable"), steps["machine"], steps["cart"], holds)

    def _open(self, plan: Sequencing | None = None) -> None:
        """Price the tasks in the window. Waste is counted from how they stand, so that a bad move is given up early."""
        state = self._state
        span = slice(self.begin, self.begin + self.size)
        state.sections["begin"] = span.start
        state.sections["end"] = span.stop
        tasks = np.sort((plan or state.kept).order[span])
        hurry = float(self._hurry[self.begin])
        targets = self._guide.tasks
        targets["is_last"][tasks] = np.append(np.diff(self._tables.tasks["job"][tasks]) != 0, True)
        targets["rate"][tasks] = hurry * self._lengths[tasks] / self._lengths[tasks].sum()
        cost = hurry * self._guide.length
        unit = cost / self._machines
        self._guide = self._guide._replace(unit=unit, violation_cost=_VIOLATION_WEIGHT * cost)
        self.anneal(0, 1, plan)
        targets["work"][state.steps["task"][span]] += state.steps["waste"][span]

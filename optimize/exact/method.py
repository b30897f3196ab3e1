"""The method `exact`: CP-SAT, started from a short memetic search and stopped by the clock or by a proof."""

import importlib.util
import math
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from ...model import InputError, Progress
from ...model.notes import note
from ...model.ticks import TICKS_PER_UNIT
from ...sim.engines import sequencing_of
from ...sim.plans import Sequencing
from ..memetic.population import memetic
from ..open_work import OpenWork
from ..search import Budget, Found, Search

if TYPE_CHECKING:
    from .solver import ExactModel

_HEURISTIC_SHARE = 0.2  # of the time limit, at most
_TIDYING_SECONDS = 2.0  # at most; it changes nothing in the objective, so it is not worth a long wait


def exact(search: Search, _: object) -> Found:
    if importlib.util.find_spec("ortools") is None:
        raise InputError('the method exact needs OR-Tools; in Shopwright\'s folder, run: pip install ".[exact]"')
    if search.budget.time_limit is None or search.budget.generations is not None:
        raise InputError("the method exact has no generations; give it a time limit alone")
    from .solver import require_small

    require_small(search.numbered)
    return _Run(search, search.budget.time_limit).found()


class _Run:
    def __init__(self, search: Search, limit: float) -> None:
        self._search, self._limit, self._work = search, limit, OpenWork(search.numbered)
        self._best = _heuristic_plan(search, limit * _HEURISTIC_SHARE)

    @property
    def _seconds_left(self) -> float:
        return self._limit - self._search.seconds

    def found(self) -> Found:
        from .solver import ExactModel
        from .variables import OutOfTime

        search = self._search
        if search.is_over:
            return Found(self._best)
        try:
            model = ExactModel(self._work, lambda: search.is_over, search.best)
        except OutOfTime:
            note("The time ran out while the exact model was built; nothing is proven.")
            return Found(self._best)
        slots = search.engine.twin.plan_slots(self._best)

        def solve() -> None:
            model.start_from(slots, self._seconds_left / 2)
            model.solve(self._seconds_left, search.workers, search.seed)
            if model.has_improved:
                model.tidy(min(self._seconds_left, _TIDYING_SECONDS), search.workers)

        self._follow(model, solve)
        if model.doubt:
            note(f"The method exact proves nothing here, as {model.doubt}.", minor=True)
        return Found(self._best, self._bound(model))

    def _follow(self, model: "ExactModel", solve: Callable[[], None]) -> None:
        """Take the solver's plans as they come, in a thread that stays awake for Ctrl-C."""
        search, solving = self._search, threading.Thread(target=solve)
        solving.start()
        try:
            is_running = True
            while is_running:
                solving.join(0.05)
                is_running = solving.is_alive()
                if (plan := model.take_new_plan()) is not None:
                    self._consider(plan)
                search.record(search.best)
                if search.interrupted or search.spent >= 1:
                    model.stop()
                elif search.is_over:
                    model.stop_proving()
        finally:
            model.stop()
            solving.join()

    def _consider(self, held: Sequencing) -> None:
        """The solver lets work wait where that costs nothing, so its times are kept only if they are needed."""
        search, plans = self._search, [Sequencing.of(held.order, held.machine, held.cart), held]
        values = search.score_plans(Sequencing.of(*zip(*plans, strict=True)))
        search.generation += 1
        if values.min() <= search.best:
            self._best = plans[values.argmin()]
            search.record(float(values.min()))

    def _bound(self, model: "ExactModel") -> float:
        """The model leaves out the single ticks by which work can end just after a break."""
        problem, best = self._search.problem, self._search.best
        ticks = sum(problem.goal.weights.values()) * sum(max(1, job.weight) for job in problem.jobs)
        if model.is_solved and math.isclose(best, model.lower_bound, rel_tol=1e-12, abs_tol=ticks / TICKS_PER_UNIT):
            return best if model.can_prove else 0
        return min(best, math.floor(model.lower_bound * TICKS_PER_UNIT) / TICKS_PER_UNIT)


def _heuristic_plan(search: Search, seconds: float) -> Sequencing:
    def follow(point: Progress, _: float) -> None:
        search.evaluations, short.interrupted = point.evaluations, search.interrupted
        search.record(point.objective)

    budget = Budget(time_limit=seconds, evaluations=100 * len(search.numbered.tasks) ** 2)
    twin = search.engine.twin
    with Search(
        twin, budget, seed=search.seed, workers=search.workers, start=search.start, on_progress=follow
    ) as short:
        short.lower_bound, short.fixed_rules = search.lower_bound, search.fixed_rules
        plan = memetic(short, None).best
    assert isinstance(plan, Sequencing)
    return sequencing_of(twin.plan_slots(plan))

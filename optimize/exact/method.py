"""The method `exact`: CP-SAT, started from a short memetic search and stopped by the clock or by a proof."""

import importlib.util
import math
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from ...model import InputError, Progress
from ...model.features import PLANT_FEATURES
from ...model.notes import note
from ...sim.instance.plans import sequencing_of
from ...sim.timing.tables import INFEASIBLE, Sequencing
from ..memetic.population import memetic
from ..remaining_work import RemainingWork
from ..search import Budget, Found, Search

if TYPE_CHECKING:
    from .solver import ExactModel

EXACT_SUPPORTS = tuple(feature for feature in PLANT_FEATURES if feature not in ("buffer", "wip_limit"))

_HEURISTIC_SHARE = 0.2  # of the time limit, at most
_WORK_PER_EVALUATION = 2e-5  # in CP-SAT's deterministic seconds; a simulation reschedules hundreds of times
_TIDYING_SECONDS = 2.0  # at most; it changes nothing in the objective, so it is not worth a long wait


def exact(search: Search, _: object) -> Found:
    if importlib.util.find_spec("ortools") is None:
        raise InputError('the method exact needs OR-Tools; in Shopwright\'s folder, run: pip install ".[exact]"')
    if search.budget.generations is not None:
        raise InputError("the method exact has no generations; give it a time limit alone")
    from .solver import require_modelled

    require_modelled(search.numbered)
    if search.budget.time_limit is None:
        return _Run(search, math.inf).found_repeatably(search.budget.evaluations or 0)
    return _Run(search, search.budget.time_limit).found()


class _Run:
    def __init__(self, search: Search, limit: float) -> None:
        self._search, self._limit, self._work = search, limit, RemainingWork(search.numbered)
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
        slots, is_feasible = search.engine.compiled.plan_slots(self._best), search.best < INFEASIBLE

        def solve() -> None:
            if is_feasible:
                model.start_from(slots, self._seconds_left / 2)
            model.solve(self._seconds_left, search.workers, search.seed)
            if model.has_improved:
                model.tidy(min(self._seconds_left, _TIDYING_SECONDS), search.workers)

        self._follow(model, solve)
        if model.doubt:
            note(f"The method exact proves nothing here, as {model.doubt}.", minor=True)
        if model.is_infeasible and search.best >= INFEASIBLE:
            return Found(self._best, math.inf)
        return Found(self._best, model.bound_beside(search.best))

    def found_repeatably(self, evaluations: int) -> Found:
        """For a shop that reschedules: CP-SAT's own count of its work takes the place of the clock."""
        from .solver import ExactModel

        search = self._search
        if search.best <= search.lower_bound:
            return Found(self._best)
        model = ExactModel(self._work, lambda: False, search.best)
        model.most_work = evaluations * _WORK_PER_EVALUATION
        if search.best < INFEASIBLE:
            model.start_from(search.engine.compiled.plan_slots(self._best), math.inf)
        model.solve(math.inf, seed=search.seed)
        if model.has_improved and (plan := model.take_new_plan()) is not None:
            self._consider(plan)
        return Found(self._best, model.bound_beside(search.best))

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


def _heuristic_plan(search: Search, seconds: float) -> Sequencing:
    def follow(point: Progress, _: float) -> None:
        search.evaluations, short.interrupted = point.evaluations, search.interrupted
        search.record(point.objective)

    evaluations = search.budget.evaluations or 100 * len(search.numbered.tasks) ** 2
    budget = Budget(time_limit=seconds if seconds < math.inf else None, evaluations=evaluations)
    compiled = search.engine.compiled
    with Search(
        compiled, budget, seed=search.seed, workers=search.workers, start=search.start, on_progress=follow
    ) as short:
        short.lower_bound, short.fixed_rules = search.lower_bound, search.fixed_rules
        plan = memetic(short, None).best
    assert isinstance(plan, Sequencing)
    return sequencing_of(compiled.plan_slots(plan), held=compiled.is_plant)

"""The method `exact`: CP-SAT, started from a short memetic search and stopped by the clock or by a proof."""

import importlib.util
import math
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from ...model import InputError, Progress
from ...model.notes import note
from ...model.objective import MOVED
from ...sim.instance.plans import sequencing_of
from ...sim.timing.tables import INFEASIBLE, Sequencing
from ..memetic.population import memetic
from ..remaining_work import RemainingWork
from ..search import Budget, Found, Search

if TYPE_CHECKING:
    from .solver import ExactModel

# The features that the model has constraints for. A problem with any other is refused.
EXACT_SUPPORTS = (
    "needs",
    "after",
    "max_lag",
    "blocking",
    "interruptible = false",
    "a pinned start",
    "forbidden changeovers",
    "an operation's setup",
    "an operation's release",
    "begun setups",
    "varied setups",
    MOVED,
)

_HEURISTIC_SHARE = 0.2  # of the time limit, at most
_HEURISTIC_EVALUATIONS = 100  # times the square of the number of tasks, so that a tiny problem soon gets to the solver
_WORK_PER_EVALUATION = 2e-5  # in CP-SAT's deterministic seconds; a simulation reschedules hundreds of times
_TIDYING_SECONDS = 2.0  # at most; it changes nothing in the objective, so it is not worth a long wait
_POLLING_SECONDS = 0.05


def exact(search: Search, _: object) -> Found:
    """Return the best plan that the heuristic and the solver find, with the lower bound that the solver proves."""
    if importlib.util.find_spec("ortools") is None:
        raise InputError('the method exact needs OR-Tools; in Shopwright\'s folder, run: pip install ".[exact]"')
    if search.budget.generations is not None:
        raise InputError("the method exact has no generations; give it a time limit alone")
    from .solver import require_modelled

    require_modelled(search.numbered)
    if search.budget.time_limit is None:
        return _ExactRun(search, math.inf).solve_repeatably(search.budget.evaluations or 0)
    return _ExactRun(search, search.budget.time_limit).solve_in_time()


class _ExactRun:
    """One run of the method, which keeps the best plan so far."""

    def __init__(self, search: Search, time_limit: float) -> None:
        self._search = search
        self._time_limit = time_limit
        self._work = RemainingWork(search.numbered)
        self._best = _heuristic_plan(search, time_limit * _HEURISTIC_SHARE)

    @property
    def _seconds_left(self) -> float:
        return self._time_limit - self._search.seconds

    def solve_in_time(self) -> Found:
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
        slots = search.engine.compiled.plan_slots(self._best)
        is_feasible = search.best < INFEASIBLE

        def solve() -> None:
            if is_feasible:
                model.start_from(slots, self._seconds_left / 2)
            model.solve(self._seconds_left, search.workers, search.seed)
            if model.has_improved:
                model.tidy(min(self._seconds_left, _TIDYING_SECONDS), search.workers)

        self._run_in_thread(model, solve)
        if model.no_proof_reason:
            note(f"The method exact proves nothing here, as {model.no_proof_reason}.", minor=True)
        if model.is_infeasible and search.best >= INFEASIBLE:
            return Found(self._best, math.inf)
        return Found(self._best, model.bound_given(search.best))

    def solve_repeatably(self, evaluations: int) -> Found:
        """Solve for a shop that reschedules: CP-SAT's own count of its work takes the place of the clock."""
        from .solver import ExactModel

        search = self._search
        if search.best <= search.lower_bound:
            return Found(self._best)
        model = ExactModel(self._work, lambda: False, search.best)
        model.most_work = evaluations * _WORK_PER_EVALUATION
        if search.best < INFEASIBLE:
            model.start_from(search.engine.compiled.plan_slots(self._best), math.inf)
        model.solve(math.inf, seed=search.seed)
        if model.has_improved:
            self._consider_new_plan(model)
        return Found(self._best, model.bound_given(search.best))

    def _run_in_thread(self, model: "ExactModel", solve: Callable[[], None]) -> None:
        """Let another thread solve, while this one takes its plans as they come and stays awake for Ctrl-C."""
        search = self._search
        solving = threading.Thread(target=solve)
        solving.start()
        try:
            is_running = True
            while is_running:
                solving.join(_POLLING_SECONDS)
                is_running = solving.is_alive()
                self._consider_new_plan(model)
                search.record(search.best)
                if search.interrupted or search.spent >= 1:
                    model.stop()
                elif search.is_over:
                    model.stop_proving()
        finally:
            model.stop()
            solving.join()

    def _consider_new_plan(self, model: "ExactModel") -> None:
        """Keep the solver's latest plan if it is no worse than the best.

        The solver lets work wait where that costs nothing, so its times are kept only if they are needed.
        """
        held = model.take_new_plan()
        if held is None:
            return
        search = self._search
        as_early_as_possible = Sequencing.of(held.order, held.machine, held.cart)
        plans = [as_early_as_possible, held]
        values = search.score_plans(Sequencing.of(*zip(*plans, strict=True)))
        search.generation += 1
        if values.min() <= search.best:
            self._best = plans[values.argmin()]
            search.record(float(values.min()))


def _heuristic_plan(search: Search, seconds: float) -> Sequencing:
    """Return the plan of a short memetic search, whose progress counts as that of `search`."""

    def pass_on(point: Progress, _: float) -> None:
        search.evaluations = point.evaluations
        short_search.interrupted = search.interrupted
        search.record(point.objective)

    evaluations = search.budget.evaluations or _HEURISTIC_EVALUATIONS * len(search.numbered.tasks) ** 2
    budget = Budget(time_limit=seconds if seconds < math.inf else None, evaluations=evaluations)
    compiled = search.engine.compiled
    with Search(
        compiled, budget, seed=search.seed, workers=search.workers, start=search.start, on_progress=pass_on
    ) as short_search:
        short_search.lower_bound = search.lower_bound
        short_search.fixed_rules = search.fixed_rules
        plan = memetic(short_search, None).best
    assert isinstance(plan, Sequencing)
    return sequencing_of(compiled.plan_slots(plan), held=compiled.is_plant)

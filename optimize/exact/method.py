"""The method `exact`: CP-SAT, started from a short memetic search and stopped by the clock or by a proof."""

import importlib.util
import logging
import threading
from collections import Counter

from ..model import InputError, Progress
from ..sim.engines import sequencing_of
from ..sim.numbering import NumberedProblem
from ..sim.plans import Sequencing
from ..sim.timing import CONSTANT
from .memetic.population import memetic
from .search import Budget, Found, Search

_HEURISTIC_SHARE = 0.2  # of the time limit, at most
_MOST_PAIRS = 300_000  # of operations that could follow each other on a machine with family setups
_MOST_OPTIONS = 100_000


def exact(search: Search, _: object) -> Found:
    if importlib.util.find_spec("ortools") is None:
        raise InputError('the method exact needs OR-Tools; in Shopwright\'s folder, run: pip install ".[exact]"')
    if search.budget.time_limit is None or search.budget.generations is not None:
        raise InputError("the method exact has no generations; give it a time limit alone")
    from .exact_model import ExactModel, OutOfTime, require_terms

    require_terms(search.problem.goal)
    _require_modelled(search.numbered)
    limit, twin = search.budget.time_limit, search.engine.twin
    best = _heuristic_plan(search, limit * _HEURISTIC_SHARE)
    if search.is_over:
        return Found(best)
    try:
        model = ExactModel(search.numbered, twin.tables, twin.plan_slots(best), lambda: search.is_over)
    except OutOfTime:
        logging.getLogger("shopwright").warning("The time ran out while the exact model was built; nothing is proven.")
        return Found(best)
    solving = threading.Thread(target=model.solve, args=(limit - search.seconds, search.workers, search.seed))
    solving.start()
    try:
        is_running = True
        while is_running:
            solving.join(0.05)
            is_running = solving.is_alive()
            if (plan := model.take_new_plan()) is not None:
                value = float(search.score_plans(Sequencing.of(*([column] for column in plan)))[0])
                best = plan if value < search.best else best
                search.generation += 1
                search.record(value)
            else:
                search.record(search.best)
            if search.is_over:
                model.stop()
    finally:
        model.stop()
        solving.join()
    return Found(best, min(search.best, model.lower_bound(search.best)))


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


def _require_modelled(numbered: NumberedProblem) -> None:
    for machine in numbered.machines:
        if machine.calendar:
            raise InputError(
                f"the method exact does not model calendars, and machine {machine.name!r} has one; use memetic"
            )
    visitors = Counter(machine for task in numbered.tasks for machine in task.durations)
    pairs = sum(count**2 for machine, count in visitors.items() if numbered.specs[machine].setup_kind != CONSTANT)
    for what, count, most in (
        ("pairs of operations that could follow each other on machines with family setups", pairs, _MOST_PAIRS),
        ("choices of a machine for an operation", visitors.total(), _MOST_OPTIONS),
    ):
        if count > most:
            raise InputError(f"the method exact models up to {most:,} {what}, and here are {count:,}; use memetic")

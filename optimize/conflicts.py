"""What happens when a search ends without a feasible schedule: a last attempt, or an error that says why."""

import importlib.util
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import chain

from ..model import Policy, check
from ..model.errors import DeadEnd
from ..model.notes import note
from ..sim.timing.tables import INFEASIBLE, Sequencing
from .infeasibility import forbidden_sequences, missed_max_lags
from .remaining_work import RemainingWork
from .search import Found, Search

_SOLVER_SECONDS = 3.0  # beyond the time limit, to find a schedule or to name a conflict
_LEAST_SOLVER_SECONDS = 0.5  # it takes nearly as long to load the solver
_SOLVING_SHARE = 2 / 3  # of those seconds; the rest is for naming the conflict
_MOST_NAMED = 6

_solver_seconds = ContextVar("solver_seconds", default=_SOLVER_SECONDS)


@contextmanager
def solver_limited_to(seconds: float) -> Iterator[None]:
    """Within the block, CP-SAT gets no more than this after a failed search. It is for callers that can try again."""
    token = _solver_seconds.set(min(seconds, _SOLVER_SECONDS))
    try:
        yield
    finally:
        _solver_seconds.reset(token)


def require_feasible(search: Search, found: Found) -> Found:
    """Return what was found, if that is feasible, or else a plan that CP-SAT finds in a few seconds more.

    Raises `DeadEnd`, which says either that no schedule exists or that none was found. An infinite lower bound is the
    method's proof that there is none.
    """
    if not search.numbered.features or search.engine.compiled.score(found.best) < INFEASIBLE:
        return found
    if search.interrupted:
        raise KeyboardInterrupt
    seconds = search.seconds
    work = RemainingWork(search.numbered)
    tables = search.engine.tables
    reason = next(chain(forbidden_sequences(work, tables), missed_max_lags(work, tables)), None)
    if reason:
        raise DeadEnd(f"No schedule exists: {reason}.")
    advice = 'OR-Tools (pip install ".[exact]") may prove that there is none'
    if importlib.util.find_spec("ortools") is not None:
        has_time = _solver_seconds.get() >= _LEAST_SOLVER_SECONDS
        rescued = _ask_solver(search, work, found) if has_time else None
        if rescued:
            return rescued
        advice = "the method exact may find one or prove that there is none"
    raise DeadEnd(
        f"No schedule was found in {seconds:.1f} s, though one may exist. {_nearest_miss(search, found.best)}\n"
        f"Loosen such constraints or search for longer; {advice}."
    )


def _ask_solver(search: Search, work: RemainingWork, found: Found) -> Found | None:
    """Return a feasible plan from CP-SAT, or None if it settles nothing in its time.

    If there is provably no schedule, raise `DeadEnd` with the constraints that are in conflict.
    """
    from .exact.solver import ExactModel
    from .exact.variables import OutOfTime, Unsupported

    deadline = time.perf_counter() + _solver_seconds.get()

    def seconds_left() -> float:
        return deadline - time.perf_counter()

    def is_over() -> bool:
        return seconds_left() < 0

    if found.lower_bound < math.inf:
        try:
            model = ExactModel(work, is_over)
        except (Unsupported, OutOfTime):
            return None
        model.solve(seconds_left() * _SOLVING_SHARE)
        plan = model.take_new_plan()
        if plan and isinstance(found.best, Sequencing):
            value = search.engine.compiled.score(plan)
            if value < INFEASIBLE:
                note("The search found no feasible schedule in its time, so this is one that CP-SAT found just after.")
                search.record(value)
                return Found(plan, model.bound_given(value))
        if not model.is_infeasible:
            return None
    conflict = None
    with suppress(Unsupported, OutOfTime):
        conflict = ExactModel(work, is_over, explains=True).conflict(seconds_left())
    if conflict is None:
        raise DeadEnd(f"No schedule exists: {', '.join(work.numbered.features)} cannot all be kept.")
    if not conflict:
        raise DeadEnd("No schedule exists: the work that has begun holds a machine or a cart that it waits for.")
    raise DeadEnd(f"No schedule exists, as these cannot all hold beside the rest of the work:{_listed(conflict)}")


def _nearest_miss(search: Search, best: Sequencing | Policy) -> str:
    """Return a sentence on the constraints that the best infeasible plan or policy breaks."""
    compiled = search.engine.compiled
    try:
        if isinstance(best, Policy):
            schedule = compiled.run_policy(best)
        else:
            schedule = compiled.schedule(compiled.plan_slots(best))
        violations = check(schedule, tolerance=0)
    except DeadEnd as error:
        return f"Under the best rules, {error}"
    if not violations:
        return f"The constraints in question are {', '.join(search.numbered.features)}."
    return f"The closest attempt breaks these:{_listed([str(violation) for violation in violations])}"


def _listed(lines: Sequence[str]) -> str:
    shown = list(lines[:_MOST_NAMED])
    if len(lines) > _MOST_NAMED:
        shown.append(f"and {len(lines) - _MOST_NAMED:,} more")
    return "".join(f"\n  {line}" for line in shown)

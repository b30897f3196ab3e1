"""What happens when a search ends without a feasible schedule: a last attempt, or an error that says why."""

import importlib.util
import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ..model import Policy, check
from ..model.errors import DeadEnd
from ..model.notes import note
from ..model.ticks import NEVER, format_time, to_time
from ..sim.instance.tasks import Task
from ..sim.timing.setups import AFTER_LAG, BY_MATRIX, NONE, UNKNOWN
from ..sim.timing.tables import INFEASIBLE, Array, Sequencing, Tables
from .bounds.single_job import SingleJobRelaxation
from .remaining_work import RemainingWork
from .search import Found, Search

_SOLVER_SECONDS = 3.0  # beyond the time limit, to find a schedule or to name a conflict
_MOST_NAMED = 6
_MOST_FAMILIES = 300  # whose changeovers are followed through, in a few milliseconds


def require_feasible(search: Search, found: Found) -> Found:
    """What was found, if that is feasible; or else a plan that CP-SAT finds in a few seconds more.

    Raises `DeadEnd`, which says either that no schedule exists or that none was found. An infinite lower bound is the
    method's proof that there is none.
    """
    if not search.numbered.features or search.engine.compiled.score(found.best) < INFEASIBLE:
        return found
    if search.interrupted:
        raise KeyboardInterrupt
    work, seconds, tables = RemainingWork(search.numbered), search.seconds, search.engine.tables
    if reason := next(_forbidden_orders(work, tables), None) or next(_missed_lags(work, tables), None):
        raise DeadEnd(f"No schedule exists: {reason}.")
    advice = 'OR-Tools (pip install ".[exact]") may prove that there is none'
    if importlib.util.find_spec("ortools") is not None:
        if rescued := _by_solver(search, work, found):
            return rescued
        advice = "the method exact may find one or prove that there is none"
    raise DeadEnd(
        f"No schedule was found in {seconds:.1f} s, though one may exist. {_nearest_miss(search, found.best)}\n"
        f"Loosen such constraints or search for longer; {advice}."
    )


def _by_solver(search: Search, work: RemainingWork, found: Found) -> Found | None:
    """None if it settles nothing in its time."""
    from .exact.solver import ExactModel
    from .exact.variables import OutOfTime, Unsupported

    deadline = time.perf_counter() + _SOLVER_SECONDS

    def left() -> float:
        return deadline - time.perf_counter()

    if found.lower_bound < math.inf:
        try:
            model = ExactModel(work, lambda: left() < 0)
        except (Unsupported, OutOfTime):
            return None
        model.solve(left() * 2 / 3)
        plan = model.take_new_plan()
        if plan and isinstance(found.best, Sequencing) and (value := search.engine.compiled.score(plan)) < INFEASIBLE:
            note("The search found no feasible schedule in its time, so this is one that CP-SAT found just after.")
            search.record(value)
            return Found(plan, model.bound_beside(value))
        if not model.is_infeasible:
            return None
    names = None
    with suppress(Unsupported, OutOfTime):
        names = ExactModel(work, lambda: left() < 0, explains=True).conflict(left())
    if names is None:
        raise DeadEnd(f"No schedule exists: {', '.join(work.numbered.features)} cannot all be kept.")
    if not names:
        raise DeadEnd("No schedule exists: the work that has begun holds a machine or a cart that it waits for.")
    raise DeadEnd(f"No schedule exists, as these cannot all hold beside the rest of the work:{_listed(names)}")


def _nearest_miss(search: Search, best: Sequencing | Policy) -> str:
    compiled = search.engine.compiled
    try:
        schedule = (
            compiled.run_policy(best) if isinstance(best, Policy) else compiled.schedule(compiled.plan_slots(best))
        )
        violations = check(schedule, tolerance=0)
    except DeadEnd as error:
        return f"Under the best rules, {error}"
    if not violations:
        return f"The constraints in question are {', '.join(search.numbered.features)}."
    return f"The closest attempt breaks these:{_listed([str(each) for each in violations])}"


def _listed(lines: Sequence[str]) -> str:
    more = [f"and {len(lines) - _MOST_NAMED:,} more"] if len(lines) > _MOST_NAMED else []
    return "".join(f"\n  {line}" for line in (*lines[:_MOST_NAMED], *more))


def _forbidden_orders(work: RemainingWork, tables: Tables) -> Iterator[str]:
    """Families of which none can ever come behind another need a machine each."""
    numbered, statuses = work.numbered, work.numbered.machine_statuses()
    groups = dict.fromkeys(tuple(task.durations) for task in numbered.tasks)
    choices = tables.tasks["end_option"] - tables.tasks["first_option"]
    for group in groups if "forbidden changeovers" in numbered.features else ():
        specs = [numbered.specs[machine] for machine in group]
        if any(spec.setup_kind != BY_MATRIX for spec in specs) or any(work.gaps[m].ahead for m in group):
            continue
        here, size = np.count_nonzero(tables.durations[:, group], axis=1), specs[0].families
        visitors = np.unique(tables.tasks["family"][here > 0]).astype(np.int64)
        if len(visitors) > _MOST_FAMILIES:
            continue
        confined = np.flatnonzero(np.isin(visitors, tables.tasks["family"][here == choices]))
        rows = [tables.matrices[s.first_entry :][: (size - UNKNOWN) * size].reshape(-1, size) < NEVER for s in specs]
        leads = _closure(np.any([own[np.ix_(visitors - UNKNOWN, visitors)] for own in rows], axis=0))
        first = np.any([own[statuses[m].family - UNKNOWN, visitors] for m, own in zip(group, rows, strict=True)], 0)
        stages = dict.fromkeys(repr(work.problem.shop.stages[spec.stage].name) for spec in specs)
        place = f"{', '.join(numbered.machines[m].name for m in group)} (stage {' and '.join(stages)})"
        names = [repr(numbered.family_list[family].name) for family in visitors]
        for family in confined[~leads[first].any(axis=0)[confined]]:
            yield f"family {names[family]} has to run on {place}, but every sequence that leads to it is forbidden"
        meets, apart = leads | leads.T, list[int]()
        for family in sorted(confined.tolist(), key=lambda family: meets[family, confined].sum()):
            apart += [] if meets[family, apart].any() else [family]
        if len(apart) > len(group):
            yield (
                f"the families {' and '.join(names[family] for family in apart)} have to run on {place}, but need a "
                "machine each, as every sequence from one to another has a forbidden changeover"
            )


def _closure(allowed: Array) -> Array:
    """Whether one family leads to another in any number of changeovers."""
    leads = allowed | np.eye(len(allowed), dtype=bool)
    for between in range(len(leads)):
        leads[leads[:, between]] |= leads[between]
    return leads


def _missed_lags(work: RemainingWork, tables: Tables) -> Iterator[str]:
    """A job that cannot be taken in time from an operation that has started or is pinned, even in an empty shop."""
    numbered = work.numbered
    if "max_lag" not in numbered.features:
        return
    least = SingleJobRelaxation(work, tables).least
    for task in numbered.tasks:
        specs = (numbered.specs[machine] for machine in task.durations)
        at_setup = any(spec.timing == AFTER_LAG and (spec.major or task.constraints.setup) for spec in specs)
        take = int((least.begin if at_setup else least.start)[task.index])
        for arc in work.arcs(task) if not task.constraints.begun_setup else ():
            end = arc.end if arc.task == NONE else _latest_end(work, numbered.tasks[arc.task])
            if end + arc.max_lag < take:
                before = "its predecessor" if arc.task == NONE else f"the pinned {work.name(numbered.tasks[arc.task])}"
                end_at, lag, take_at = (format_time(to_time(ticks)) for ticks in (end, arc.max_lag, take))
                yield (
                    f"{work.name(task)} has to follow {before}, which ends at {end_at}, within a max_lag of {lag}, "
                    f"but cannot take its job before {take_at}"
                )


def _latest_end(work: RemainingWork, task: Task) -> int:
    if task.constraints.pin == NONE:
        return NEVER
    return max(
        work.conditions(task, m).processing.end_of(task.constraints.pin, time) for m, time in task.durations.items()
    )

"""The searches of one replan, which share its time limit."""

import math
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from ...model import InputError, Problem, Progress, Result, Schedule, ScheduledOperation, check
from ...model.errors import DeadEnd
from ...model.notes import gathered_notes
from ...model.schedule import moved_rows
from ...optimize.conflicts import solver_limited_to
from ...optimize.methods import find_method
from ...optimize.search import Budget
from ...sim.compiling.compiler import compile_seconds
from ..frozen_work import as_pins, frozen_again, needs_pins
from ..relaxation import relax, soft_violations
from ..solve import solve
from .fallbacks import Constraint, all_relaxed_but, relaxations, restorable
from .freezing import has_useful_gap
from .stability import stabilized

_LEAST_SECONDS = 0.01  # for a search that has to be made although the time is up
_TOLERATED_OVERRUN = 0.2  # in seconds
# Replaying and checking a schedule grow with its size as the replan's preparation does, and take so many times as long.
_OVERRUN_PER_PREPARATION = 1.5
_MOST_RETRIES = 20  # for constraints that have given way, each of which gets a search of its own

_FOR_STABILITY = 0.1  # of the time limit


class Stopwatch:
    """Measures the time since it was made, without what is spent on compilation."""

    def __init__(self) -> None:
        self._began = time.perf_counter() - compile_seconds()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - compile_seconds() - self._began


class Searches:
    """Runs the searches of one replan, so that all of them have ended when the `stopwatch` reaches the time limit.

    `options` are the keywords of `solve`. A result counts the evaluations of all searches so far, and the stopwatch's
    seconds.
    """

    def __init__(self, method: str, options: dict[str, Any], stopwatch: Stopwatch) -> None:
        self.method, _ = find_method(method, {})
        self._name = method
        self._options = options
        self._stopwatch = stopwatch
        self._budget = self.method.budget
        if options.get("time_limit") is not None or options.get("generations") is not None:
            self._budget = Budget(options.get("time_limit"), options.get("generations"))
        self._deadline = math.inf  # on the stopwatch
        if self._budget.time_limit is not None:
            self._deadline = (1 - _FOR_STABILITY) * self._budget.time_limit
        self._overrun = 0.0  # how much longer the last search took than it was given
        self._evaluations = 0

    def best(
        self, problem: Problem, start: Sequence[ScheduledOperation], added: Sequence[str], displaced: Sequence[str]
    ) -> Result:
        """Return the best result for the problem, or for the first of its relaxations that has a schedule.

        A search that another may follow gets half of the time that is left. If the `added` jobs, or those that an
        outage has `displaced`, may fit between frozen operations, a last search has those as pins. The result's
        problem is the one that it was found for.
        """
        self._overrun = _OVERRUN_PER_PREPARATION * self._stopwatch.seconds
        levels = relaxations(problem, start, added)
        replace(levels[0])  # refuses added jobs that do not go with the rest
        can_use_gaps = self.method.warm_starts and "a pinned start" in self.method.supports
        has_pins = needs_pins(problem)
        tries_gaps = can_use_gaps and not has_pins and has_useful_gap(levels[0], [*added, *displaced])
        is_only_search = len(levels) == 1 and not tries_gaps

        result = self._first_feasible(levels, start, 1 if is_only_search else 1 / 2, problem)
        if not is_only_search and not result.interrupted and self._has_time():
            if tries_gaps:
                result = self._improved(result, as_pins(result.problem))
            elif self._deadline < math.inf and self.method.warm_starts and not result.proven_optimal:
                result = self._improved(result, result.problem)
        if has_pins:  # with the state as it was, or a setup that the search has moved to the present would have begun
            pinned = as_pins(result.problem._unchecked(state=problem.state))
            result = replace(result, schedule=Schedule(pinned, result.schedule.operations))
        return replace(result, seconds=round(self._stopwatch.seconds, 4), evaluations=self._evaluations)

    def _first_feasible(
        self, levels: Sequence[Problem], start: Sequence[ScheduledOperation], share: float, unrelaxed: Problem
    ) -> Result:
        """Return the result for the first of the relaxation `levels` that has a schedule.

        The last level gets this `share` of the time that is left. Once the time is up, the search goes straight to it.
        """
        for number, level in enumerate(levels[:-1]):
            if number > 0 and not self._has_time():
                break
            result = self._attempt(level, start, 1 / 2)
            if result:
                return result if number == 0 else self._with_constraints_restored(unrelaxed, result)
        result = self._run(levels[-1], start, share)
        return result if len(levels) == 1 else self._with_constraints_restored(unrelaxed, result)

    def _with_constraints_restored(self, problem: Problem, result: Result) -> Result:
        """Search again for each pin or maximum lag that the result misses, keeping all that it does not miss.

        A relaxation gives up many of them at once, and a search would otherwise spend that freedom on the objective.
        These searches share the time that is left equally with one last search.
        """
        tried: set[Constraint] = set()
        while True:
            schedule = frozen_again(problem, result.schedule.operations)
            missed = soft_violations(schedule)
            untried = [constraint for constraint in restorable(problem, missed) if constraint not in tried]
            retries = min(len(untried), _MOST_RETRIES - len(tried))
            if retries == 0 or result.interrupted or not self._has_time():
                break
            tried.add(untried[0])
            stricter = all_relaxed_but(untried[0], schedule, missed)
            result = self._attempt(stricter, schedule.operations, 1 / (retries + 1)) or result
        relaxed = relax(schedule.problem, schedule.operations, missed, is_plan=True)
        return replace(result, schedule=Schedule(relaxed.problem, schedule.operations))

    def _improved(self, first: Result, problem: Problem) -> Result:
        """Return the better of the first result and that of a search from it, which gets all the time that is left."""
        second = self._attempt(problem, first.schedule.operations, 1)
        if second is None:
            return first
        if second.objective < first.objective:
            return second
        lower_bound = max(first.lower_bound, second.lower_bound)
        return replace(first, lower_bound=lower_bound, interrupted=second.interrupted)

    def _attempt(self, problem: Problem, start: Sequence[ScheduledOperation], share: float) -> Result | None:
        """Return the result of a search with this share of the time that is left, or None if it finds no schedule."""
        try:
            with self._within_the_time(share):
                return self._run(problem, start, share)
        except InputError:
            return None

    def _run(self, problem: Problem, start: Sequence[ScheduledOperation], share: float) -> Result:
        """Return the result of a search with this share of the time that is left.

        Where frozen work may need to be pinned, the other form is tried if the first finds no schedule. Pins come first
        for a method that can begin with a `start` which keeps them.
        """
        if not needs_pins(problem):
            return self._solve(problem, start, share)
        first, second = (as_pins(problem), problem) if self.method.warm_starts else (problem, as_pins(problem))
        try:
            with self._within_the_time(share):
                result = self._solve(first, start, share)
        except DeadEnd:
            result = self._solve(second, start, share)
        return replace(result, schedule=frozen_again(problem, result.schedule.operations))

    def _solve(self, problem: Problem, start: Sequence[ScheduledOperation], share: float) -> Result:
        seconds = max(share * self._seconds_left(), _LEAST_SECONDS)
        options: dict[str, Any] = self._options | {
            "start": Schedule(problem, start) if self.method.warm_starts else None,
            "time_limit": seconds if seconds < math.inf else None,
        }
        began = self._stopwatch.seconds
        try:
            with gathered_notes():
                result = solve(problem, self._name, **options)
        finally:
            self._overrun = max(0.0, self._stopwatch.seconds - began - seconds)
        self._evaluations += result.evaluations
        return result

    def _within_the_time(self, share: float) -> AbstractContextManager[None]:
        """If a search with this share fails, CP-SAT may have half of the time that is then left."""
        return solver_limited_to((1 - share) / 2 * self._seconds_left() if self._deadline < math.inf else math.inf)

    def _seconds_left(self) -> float:
        """Return the time for which the next search may run, if it overruns that as the last one did."""
        return self._deadline - self._stopwatch.seconds - self._overrun

    def _has_time(self) -> bool:
        return self._seconds_left() > _LEAST_SECONDS

    def most_stable(self, result: Result, expected: Sequence[ScheduledOperation]) -> Result:
        """Return the result, or the `expected` schedule if that is valid and no worse, with as few moves as can be."""
        best = result.schedule
        carried = Schedule(result.problem, sorted(expected, key=lambda row: row.setup_start))
        is_whole = len(expected) == len(best.operations)
        if is_whole and carried.objective <= best.objective and not check(carried, tolerance=0):
            best = carried
        budget = self._budget_for_stability()
        if budget and (moved_rows(best) or _has_earlier_setups(best)) and not result.interrupted:
            best = stabilized(best, carried, budget, result.seed)
        seconds = round(self._stopwatch.seconds, 4)
        history = result.history
        if history and best.objective < result.objective:
            history = (*history, Progress(history[-1].generation, result.evaluations, seconds, best.objective))
        policy = result.policy if best is result.schedule else None
        return replace(result, schedule=best, seconds=seconds, history=history, policy=policy)

    def _budget_for_stability(self) -> Budget | None:
        """Return None if the time that is left would all go into preparing and checking."""
        limit = self._budget.time_limit
        if limit is None:
            return self._budget
        seconds = min(limit - self._stopwatch.seconds - self._overrun, _FOR_STABILITY * limit)
        if seconds < _LEAST_SECONDS and self._overrun > _TOLERATED_OVERRUN:
            return None
        return replace(self._budget, time_limit=max(seconds, _LEAST_SECONDS))


def _has_earlier_setups(schedule: Schedule) -> bool:
    """Whether a setup that takes time begins earlier than it was planned to."""
    planned = {row[:2]: row.setup_start for row in schedule.problem.state.planned}
    return any(row.setup_start < min(row.setup_end, planned.get(row[:2], 0)) for row in schedule.operations)

"""The searches of one replan, which share its time limit."""

import math
import random
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, replace
from typing import Any

from ...model import InputError, Objective, Problem, Progress, Result, Schedule, ScheduledOperation, ShopState, check
from ...model.notes import gathered_notes
from ...model.objective import MOVED
from ...model.schedule import moved_rows
from ...optimize.methods import find_method
from ...optimize.search import Budget
from ..relaxation import relax, soft_violations
from ..replay import replay
from ..solve import solve
from .fallbacks import Constraint, relaxations, with_one_restored
from .freezing import as_pins, has_useful_gap
from .places import Placer, Places
from .priced_moves import BATCH, PricedMoveSearch
from .stability import most_trials, stabilized

_LEAST_SECONDS = 0.01
_MOST_RETRIES = 20  # for constraints that have given way; each search that fails can take seconds
_FOR_PRICED_MOVES = 0.5  # of the time limit, where moves are paid for


class Searches:
    """`options` are the keywords of `solve`. A result counts the evaluations and seconds of all searches so far."""

    def __init__(self, method: str, options: dict[str, Any], goal: Objective) -> None:
        self._name, self._options, self.method = method, options, find_method(method, {})[0]
        self._prices_moves = MOVED in goal.weights and method == "memetic"
        is_unlimited = options.get("time_limit") is None and options.get("generations") is None
        budget = self.method.budget if is_unlimited else Budget(options.get("time_limit"), options.get("generations"))
        self._budget, self._limit = budget, budget.time_limit
        if self._prices_moves and self._limit:
            self._limit *= 1 - _FOR_PRICED_MOVES
        self._seconds, self._evaluations = 0.0, 0

    def best(self, posed: Problem, start: Sequence[ScheduledOperation], begun: ShopState, added: list[str]) -> Result:
        """The best result for the `posed` problem, or for the first of its relaxations that has a schedule.

        Every search that another may follow gets half of the time that is left. Frozen rows, those that have not
        `begun`, are pinned for a last search if that may let `added` jobs in.
        """
        ladder = relaxations(posed, start, added)
        replace(ladder[0])  # refuses added jobs that do not go with the rest
        fills_gaps = self.method.warm_starts and "a pinned start" in self.method.supports
        fills_gaps = fills_gaps and has_useful_gap(ladder[0], begun, added)
        share = 1 if len(ladder) == 1 and not fills_gaps else 1 / 2
        for problem in ladder[:-1]:
            if result := self._attempt(problem, start):
                break
        else:
            problem = ladder[-1]
            result = self._run(problem, start, share)
        if problem is not ladder[0]:
            result = self._with_constraints_regained(posed, result)
        if result.interrupted:
            return result
        if fills_gaps:
            return self._in_gaps(result, begun)
        if share < 1 and self._limit is not None and self.method.warm_starts and not result.proven_optimal:
            return self._run(result.problem, result.schedule.operations, 1)
        return result

    def _with_constraints_regained(self, posed: Problem, result: Result) -> Result:
        """Search again for each pin or maximum lag that the result misses, keeping all that it does not miss.

        A relaxation gives up many of them at once, and a search would otherwise spend that freedom on the objective.
        """
        tried: set[Constraint] = set()
        while len(tried) < _MOST_RETRIES and not result.interrupted:
            problem = with_one_restored(posed, result.schedule.operations, tried)
            if problem is None:
                break
            result = self._attempt(problem, result.schedule.operations) or result
        rows = result.schedule.operations
        fitted = relax(posed, rows, soft_violations(Schedule(posed, rows)), is_plan=True).problem
        return replace(result, schedule=Schedule(fitted, rows))

    def _attempt(self, problem: Problem, start: Sequence[ScheduledOperation]) -> Result | None:
        """The result of a search with half of the time that is left, or None if it finds no schedule."""
        began = time.monotonic()
        try:
            return self._run(problem, start, 1 / 2)
        except InputError:
            self._seconds += min(time.monotonic() - began, self._time_left(1 / 2) or 0)
            return None

    def most_stable(self, result: Result, expected: Sequence[ScheduledOperation]) -> Result:
        """The result, or the `expected` schedule if that is valid and no worse; with as few moves as can be."""
        best, carried = result.schedule, Schedule(result.problem, sorted(expected, key=lambda row: row.setup_start))
        is_whole = len(expected) == len(best.operations)
        if is_whole and carried.objective <= best.objective and not check(carried, tolerance=0):
            best = carried
        prices_moves = self._prices_moves and not result.interrupted and best.objective > result.lower_bound + 2e-6
        if (prices_moves or moved_rows(best)) and (placer := Placer(best.problem)).numbered.tasks:
            plan, places, value = None, placer.of_schedule(best), best.objective
            if prices_moves:
                chain, result = self._search_with_price(placer, [places, placer.of_schedule(carried)], result)
                if chain.value < value:
                    plan, places, value = chain.plan, placer.of_plan(chain.plan), chain.value
            plan = stabilized(placer, places, value) or plan
            best = best if plan is None else replay(placer.engine, plan)
        history = result.history
        if history and best.objective < result.objective:
            history = (*history, Progress(history[-1].generation, result.evaluations, result.seconds, best.objective))
        return replace(
            result, schedule=best, history=history, policy=result.policy if best is result.schedule else None
        )

    def _search_with_price(
        self, placer: Placer, starts: Sequence[Places], result: Result
    ) -> tuple[PricedMoveSearch, Result]:
        """The best of a chain from each start, and the result with the effort that they took."""
        rng, (seconds, generations, _) = random.Random(result.seed), astuple(self._budget)
        chains = [PricedMoveSearch(placer, places, rng) for places in starts]
        most = math.inf if generations is None else generations * most_trials(placer)
        seconds = math.inf if seconds is None else max(seconds - result.seconds, _LEAST_SECONDS)
        began, trials, is_interrupted = time.monotonic(), 0, False
        try:
            while trials < most and time.monotonic() - began < seconds:
                chains[trials // BATCH % len(chains)].advance()
                trials += BATCH
                if min(chain.value for chain in chains) <= result.lower_bound + 2e-6:
                    break
        except KeyboardInterrupt:
            is_interrupted = True
        seconds = round(result.seconds + time.monotonic() - began, 4)
        result = replace(result, evaluations=result.evaluations + trials, seconds=seconds, interrupted=is_interrupted)
        return min(chains, key=lambda chain: chain.value), result

    def _in_gaps(self, first: Result, begun: ShopState) -> Result:
        """Frozen operations keep their machines and starts; their setups may have to change."""
        with suppress(InputError):
            result = self._run(as_pins(first.problem, begun), first.schedule.operations, 1)
            if result.objective < first.objective:
                return result
            return replace(
                first, evaluations=result.evaluations, seconds=result.seconds, interrupted=result.interrupted
            )
        return first

    def _time_left(self, share: float) -> float | None:
        if self._limit is None or (share == 1 and not self._seconds):
            return self._limit
        return max(share * (self._limit - self._seconds), min(self._limit, _LEAST_SECONDS))

    def _run(self, problem: Problem, start: Sequence[ScheduledOperation], share: float) -> Result:
        warm = Schedule(problem, start) if self.method.warm_starts else None
        with gathered_notes():
            options: dict[str, Any] = self._options | {"start": warm, "time_limit": self._time_left(share)}
            result = solve(problem, self._name, **options)
        self._seconds, self._evaluations = self._seconds + result.seconds, self._evaluations + result.evaluations
        return replace(result, seconds=round(self._seconds, 4), evaluations=self._evaluations)

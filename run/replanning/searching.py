"""The searches of one replan, which share its time limit."""

import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ...model import InputError, Problem, Result, Schedule, ScheduledOperation
from ...model.notes import gathered_notes
from ...optimize.methods import find_method
from ..solve import solve
from .freezing import as_pins, has_useful_gap
from .work import Key

_LEAST_SECONDS = 0.01


class Searches:
    """`options` are the keywords of `solve`. A result counts the evaluations and seconds of all searches so far."""

    def __init__(self, method: str, options: dict[str, Any]) -> None:
        self._name, self._options, self.method = method, options, find_method(method, {})[0]
        is_unlimited = options.get("time_limit") is None and options.get("generations") is None
        self._limit: float | None = self.method.budget.time_limit if is_unlimited else options.get("time_limit")
        self._seconds, self._evaluations = 0.0, 0

    def best(
        self, ladder: Sequence[Problem], start: Sequence[ScheduledOperation], begun: Collection[Key], added: list[str]
    ) -> Result:
        """The result for the first problem of the `ladder` that has a schedule; all but the last get half the time.

        Frozen rows, those that have not `begun`, are pinned for a last search if that may let `added` jobs in.
        """
        fills_gaps = self.method.warm_starts and "a pinned start" in self.method.supports
        fills_gaps = fills_gaps and has_useful_gap(ladder[0], begun, added)
        for problem in ladder:
            is_last, began = problem is ladder[-1], time.monotonic()
            try:
                result = self._run(problem, start, 1 if is_last and not fills_gaps else 1 / 2)
                break
            except InputError:
                if is_last:
                    raise
                self._seconds += min(time.monotonic() - began, self._time_left(1 / 2) or 0)
        if result.interrupted:
            return result
        if fills_gaps:
            return self._in_gaps(result, begun)
        if not is_last and self._limit is not None and self.method.warm_starts and not result.proven_optimal:
            return self._run(problem, result.schedule.operations, 1)
        return result

    def _in_gaps(self, first: Result, begun: Collection[Key]) -> Result:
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
            result = solve(problem, self._name, **self._options | {"start": warm, "time_limit": self._time_left(share)})
        self._seconds, self._evaluations = self._seconds + result.seconds, self._evaluations + result.evaluations
        return replace(result, seconds=round(self._seconds, 4), evaluations=self._evaluations)

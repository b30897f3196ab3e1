"""The cost at which tabu search aims, and the deadlines for the jobs that come to that cost.

A plan that keeps every window of time is hard to improve, as nearly each move breaks one. So the search aims at a cost
that is somewhat too low, and lowers the greatest lateness of jobs and windows alike. The target follows that lateness,
and rises as the time runs out, until the lateness is gone.

The deadlines are the ends of the jobs in a *model* plan, all moved by the same time. At first that is the cheapest plan
that the sweeps have found, although they overlook closures.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...sim.timing.tables import Array
from .deadlines import Deadlines

# These were set on job shops with constraints laid around a good schedule.
_FIRST_LATENESS = 0.6  # in typical tasks: the target is kept so low that good plans are this late at first
_FEASIBLE_BY = 0.8  # of the budget, by when that lateness has fallen to nothing
# The target follows the lateness beyond that, at a rate for each whole budget. The rate is slow at first, as a target
# that is too high leads away from the best plans for good, and grows by this factor until then.
_LAST_RESPONSE = 60
_RESPONSE_GROWTH = 80
_RUNS_HEEDED = 3  # the least lateness of so many counts
_HASTE = 0.3  # if nothing is feasible in time, the target rises by this share for each whole budget
_GIVING_UP = 0.9  # of the budget: if nothing is feasible by then, the model is given up
_OWN_ADVANCE = 0.3  # in typical tasks: how much earlier a run without a target wants its jobs to end
_GRAIN = 0.02  # in typical tasks: so far it stays below a feasible plan


class Outcome(NamedTuple):
    """The ends of the jobs in a plan, and the most by which it misses a window of time."""

    ends: Array
    violation: float


def lateness(tails: Array, outcome: Outcome) -> float:
    """Return the greatest lateness of jobs and windows. The jobs' `tails` are their negated deadlines."""
    by_jobs = float((outcome.ends + tails).max())
    return max(by_jobs, outcome.violation) if outcome.violation else by_jobs


class MovingTarget:
    """It is read by all runs, and changed only between them. Its costs are in ticks.

    `tails` are the jobs' negated deadlines, or None before any run has ended.
    """

    def __init__(self, deadlines: Deadlines, typical: float) -> None:
        self._deadlines = deadlines
        self._typical = typical
        self._model: Array = None
        self._model_cost = math.inf
        self._advance = 0.0  # how much earlier than in the model the jobs are to end
        self._feasible = math.inf
        self._recent = deque[Outcome](maxlen=_RUNS_HEEDED)
        self._spent = 0.0
        self.tails: Array = None

    def tails_below(self, ends: Array) -> Array:
        """Return tails for a run that has got to these ends of the jobs, if there are none yet."""
        return self._tails(ends, _OWN_ADVANCE * self._typical)

    def offer_model(self, ends: Array) -> None:
        cost = self._cost(ends)
        if cost < self._model_cost:
            self._model = ends
            self._model_cost = cost
            self._advance = 0.0

    def learn(self, closest: Outcome, feasible: Array | None, spent: float) -> None:
        """Move the target after a run. `feasible` are the ends of the jobs in its best feasible plan."""
        if self._model is None:
            self.offer_model(closest.ends)
        self._recent.append(closest)
        wanted = _FIRST_LATENESS * self._typical * max(0.0, 1 - spent / _FEASIBLE_BY)
        excess = self._least_lateness() - wanted
        rate = _LAST_RESPONSE * _RESPONSE_GROWTH ** min(0, spent / _FEASIBLE_BY - 1) if excess > 0 else _LAST_RESPONSE
        self._advance -= min(1, rate * (spent - self._spent)) * excess
        if feasible is not None:
            self._feasible = min(self._feasible, self._cost(feasible))
            if self._cost(feasible) <= self._cost(self._aimed(self._model, self._advance - wanted)):
                self._model = feasible
                self._model_cost = min(self._model_cost, self._feasible)
                self._advance = max(wanted, _GRAIN * self._typical)
        if self._feasible == math.inf and spent > _FEASIBLE_BY:
            self._advance -= _HASTE * (spent - max(self._spent, _FEASIBLE_BY)) * self._model.max()
            if spent > _GIVING_UP:  # perhaps the due dates that the model keeps cannot be kept
                self._advance += (closest.ends - self._model).max()
                self._model = closest.ends
        while self._cost(self._aimed(self._model, self._advance)) >= self._feasible > self._cost(0 * self._model):
            self._advance += _GRAIN * self._typical
        self._spent = spent
        self.tails = self._tails(self._model, self._advance)

    @property
    def promise(self) -> float:
        """The cost that a feasible plan is likely to have in the end."""
        if not self._recent:
            return math.inf
        return min(self._feasible, self._cost(self._aimed(self._model, self._advance - self._least_lateness())))

    def _least_lateness(self) -> float:
        tails = self._tails(self._model, self._advance)
        return min(lateness(tails, outcome) for outcome in self._recent)

    def _cost(self, ends: Array) -> float:
        deadlines = self._deadlines
        jobs = deadlines.jobs
        late = ends - jobs["due"]
        total = jobs["rate"] @ ends + jobs["late_rate"] @ late.clip(0) + jobs["fine"] @ (late > 0)
        return float(total + deadlines.makespan * ends.max() + deadlines.peak * max(0.0, (ends + jobs["lead"]).max()))

    def _aimed(self, ends: Array, advance: float) -> Array:
        """Return the ends, moved. A job that is on time stays so."""
        jobs = self._deadlines.jobs
        stays_on_time = (ends <= jobs["due"]) & (jobs["late_rate"] + jobs["fine"] > 0)
        return np.where(stays_on_time, np.minimum(jobs["due"], ends - advance), ends - advance)

    def _tails(self, ends: Array, advance: float) -> Array:
        """Each job has the earliest of the deadlines that its prices give it."""
        deadlines = self._deadlines
        jobs = deadlines.jobs
        aimed = self._aimed(ends, advance)
        tails = np.where(jobs["rate"] > 0, -aimed, -2 * (ends - advance).max())
        by_due = -np.maximum(jobs["due"], aimed)
        tails = np.where(jobs["late_rate"] + jobs["fine"] > 0, np.maximum(tails, by_due), tails)
        if deadlines.makespan:
            tails = np.maximum(tails, -(ends - advance).max())
        if deadlines.peak:
            tails = np.maximum(tails, jobs["lead"] - max(0.0, (ends - advance + jobs["lead"]).max()))
        return tails

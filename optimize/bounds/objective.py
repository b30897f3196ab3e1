"""The bound on a whole objective: the sum of its terms' bounds, raised for as long as no schedule can stay below it."""

import math
from collections.abc import Callable

import numpy as np

from ...model.limits import MAX_TIME
from ...model.objective import MAX, MEAN, SETUP_TIME, TERMS, Outcome, term_value
from ...model.ticks import TICKS_PER_UNIT, to_time
from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.tables import Array, Tables
from ..remaining_work import MEASURES, RemainingWork
from .deadlines import is_overloaded
from .loads import Load, Loads
from .max_lateness import latest_end
from .single_job import SingleJobRelaxation
from .sum_objectives import Queue

_BUSIEST = 3  # the loads that are held to deadlines
_FIRST_RISE = 0.002  # of the bound; it doubles until it is too much,
_HALVINGS = 5  # and the last step is then halved so often


def lower_bound(numbered: NumberedProblem, tables: Tables) -> float:
    """A value that no valid schedule's objective is below, in time units."""
    terms = _Terms(SingleJobRelaxation(RemainingWork(numbered), tables))
    total = terms.total + _greatest(terms.refutes, max(terms.total, 1) * _FIRST_RISE, terms.grain)
    return math.floor(total * TICKS_PER_UNIT + 0.1) / TICKS_PER_UNIT


class _Terms:
    """The `total` of the terms' bounds, in time units. That of the tardiness is no less than what is permitted."""

    def __init__(self, alone: SingleJobRelaxation) -> None:
        self._alone, self._work, self._goal = alone, alone.work, alone.work.problem.goal
        loads = Loads(alone)
        self._loads = list(loads.all())
        self._busiest = sorted(self._loads, key=_length, reverse=True)[:_BUSIEST]
        self._marks = {name: np.array(self._work.marks(name), float) for name in self._goal.weights if name in MEASURES}
        self._weights = {name: np.array(self._work.weights(name), float) for name in self._marks}
        self._bounds = {name: self._term(name) for name in self._goal.weights if name in TERMS}
        if SETUP_TIME in self._goal.weights:
            self._bounds[SETUP_TIME] = to_time(self._work.past_setups + loads.setup_time())
        self.total = 0.0
        for name, bound in self._bounds.items():
            allowance = self._goal._allowance(name)
            self._bounds[name] = max(bound, allowance)
            self.total += self._goal.weights[name] * (self._bounds[name] - allowance)
        self.grain = to_time(self._work.step)

    def refutes(self, rise: float) -> bool:
        """Whether every schedule's objective is more than `rise` above the total, by the deadlines that this sets."""
        deadlines = np.full(len(self._alone.ends), np.inf)
        for name, marks in self._marks.items():
            term, weights = TERMS[name], self._weights[name]
            spare = (rise + 1e-5) / self._goal.weights[name]
            most = (self._bounds[name] + spare) * (len(marks) if term.fold == MEAN else 1)
            with np.errstate(divide="ignore"):
                late = np.where(weights > most, 0, np.inf) if term.counts else most * TICKS_PER_UNIT / weights
            deadlines = np.minimum(deadlines, marks + late)
        by_task = -self._alone.tails(deadlines)
        return any(is_overloaded(load, by_task) for load in self._busiest)

    def _term(self, name: str) -> float:
        alone, term, jobs = self._alone, TERMS[name], self._work.numbered.jobs
        if name not in MEASURES:  # a term of which we know only that it never falls when a job ends later
            ends, dues = map(to_time, alone.ends.tolist()), map(to_time, self._work.numbered.dues)
            rows = zip(jobs, ends, dues, strict=True)
            return term_value(name, [Outcome(end, job.release, due, job.weight) for job, end, due in rows])
        marks, weights = self._marks[name], self._weights[name]
        past = np.maximum(alone.ends - marks, 0)
        if term.fold == MAX:
            return to_time(self._rounded_up(latest_end(self._loads, alone.tails(marks), past.max()), marks))
        tails = alone.tails(np.zeros(len(marks)), with_assemblies=False)
        queues = (queue for load in self._loads if len((queue := Queue(alone, load, tails, marks, weights)).jobs) > 1)
        if term.counts:
            return float(weights @ (past > 0) + max((queue.late_jobs() for queue in queues), default=0))
        total = weights @ past + max((queue.excess() for queue in queues), default=0) * (1 - 1e-9)
        return round(to_time(float(total)) / (len(jobs) if term.fold == MEAN else 1), 6)

    def _rounded_up(self, ticks: float, marks: Array) -> float:
        """Some best schedule has only multiples of a step as times, but for ticks by which work ends after a break."""
        work = self._work
        step = math.gcd(work.step, int(np.gcd.reduce(marks[np.isfinite(marks)].astype(np.int64))))
        odd = len(work.numbered.tasks) if work.calendars and "max_lag" in work.numbered.features else 0
        ticks = math.ceil(ticks * (1 - 1e-12) - 0.01)
        return max(ticks, -((odd - ticks) // step) * step)


def _length(load: Load) -> float:
    return float(load.supply.when(load.supply.by(load.heads.min()) + load.work.sum() + load.changes_left[-1]))


def _greatest(holds: Callable[[float], bool], first: float, grain: float) -> float:
    """A multiple of `grain` that holds and is close to the greatest, or else 0."""
    low, high = 0, max(1, round(first / grain))
    if not holds(grain):
        return 0
    while high * grain < MAX_TIME and holds(high * grain):
        low, high = high, 2 * high
    low = max(low, 1)
    for _ in range(_HALVINGS):
        if (middle := (low + high) // 2) > low:
            low, high = (middle, high) if holds(middle * grain) else (low, middle)
    return low * grain

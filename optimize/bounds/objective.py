"""The lower bound on a whole objective, from the bounds on its terms."""

import math
from collections.abc import Callable

import numpy as np

from ...model.limits import MAX_TIME
from ...model.objective import MAX, MEAN, SETUP_TIME, TERMS, Outcome, term_value
from ...model.ticks import TICKS_PER_UNIT, to_time
from ...sim.instance.numbering import NumberedProblem
from ...sim.timing.tables import Array, Tables
from ..remaining_work import LATENESS_TERMS, RemainingWork
from .deadlines import is_overloaded
from .loads import Load, LoadFinder
from .max_lateness import max_lateness_bound
from .single_job import SingleJobRelaxation
from .sum_objectives import SingleMachineRelaxation

_BUSIEST_LOADS = 3  # that are tested against deadlines
_FIRST_RISE = 0.002  # as a share of the bound
_BISECTIONS = 5


def lower_bound(numbered: NumberedProblem, tables: Tables) -> float:
    """Return a value that no valid schedule's objective is below, in time units.

    It begins as the sum of the terms' bounds, and is then raised as a destructive bound: to suppose a value gives each
    job a deadline, and if a load cannot meet those, the optimum is higher.
    """
    work = RemainingWork(numbered)
    terms = _TermBounds(SingleJobRelaxation(work, tables))
    first_rise = max(terms.total, 1) * _FIRST_RISE
    total = terms.total + _highest_rise(terms.rules_out, first_rise, to_time(work.time_step))
    return math.floor(total * TICKS_PER_UNIT + 0.1) / TICKS_PER_UNIT


class _TermBounds:
    """A bound on each term of the objective, and their weighted `total`, in time units."""

    def __init__(self, relaxation: SingleJobRelaxation) -> None:
        work = relaxation.work
        goal = work.problem.goal
        finder = LoadFinder(relaxation)
        self._relaxation = relaxation
        self._work = work
        self._loads = list(finder.loads())
        self._busiest_loads = sorted(self._loads, key=_earliest_end, reverse=True)[:_BUSIEST_LOADS]
        lateness_terms = [name for name in goal.weights if name in LATENESS_TERMS]
        self._reference_times = {name: np.array(work.reference_times(name), float) for name in lateness_terms}
        self._job_weights = {name: np.array(work.weights(name), float) for name in lateness_terms}

        bounds = {name: self._bound_of(name) for name in goal.weights if name in TERMS}
        if SETUP_TIME in goal.weights:
            bounds[SETUP_TIME] = to_time(work.past_setup_time + finder.least_setup_time())
        # Tardiness up to what is permitted costs nothing.
        self._bounds = {name: max(bound, goal._allowance(name)) for name, bound in bounds.items()}
        self.total = sum(goal.weights[name] * (bound - goal._allowance(name)) for name, bound in self._bounds.items())

    def rules_out(self, rise: float) -> bool:
        """Return whether it is certain that no schedule's objective is within `rise` of the total.

        In such a schedule no term is more than the rise above its bound, and no single job costs more than its term.
        """
        deadlines = np.full(len(self._relaxation.job_ends), np.inf)
        for name, reference_times in self._reference_times.items():
            term = TERMS[name]
            weights = self._job_weights[name]
            most_cost = self._bounds[name] + (rise + 1e-5) / self._work.problem.goal.weights[name]
            if term.fold == MEAN:
                most_cost *= len(reference_times)
            if term.counts:
                most_lateness = np.where(weights > most_cost, 0, np.inf)
            else:
                with np.errstate(divide="ignore"):
                    most_lateness = most_cost * TICKS_PER_UNIT / weights
            deadlines = np.minimum(deadlines, reference_times + most_lateness)
        task_deadlines = -self._relaxation.tails(deadlines)
        return any(is_overloaded(load, task_deadlines) for load in self._busiest_loads)

    def _bound_of(self, name: str) -> float:
        if name not in LATENESS_TERMS:
            return self._value_at_earliest_ends(name)
        relaxation = self._relaxation
        term = TERMS[name]
        reference_times = self._reference_times[name]
        weights = self._job_weights[name]
        tardiness = np.maximum(relaxation.job_ends - reference_times, 0)
        if term.fold == MAX:
            ticks = max_lateness_bound(self._loads, relaxation.tails(reference_times), tardiness.max())
            return to_time(self._rounded_up(ticks, reference_times))

        machines = (SingleMachineRelaxation(relaxation, load, reference_times, weights) for load in self._loads)
        contested = (machine for machine in machines if len(machine.jobs) > 1)
        if term.counts:
            added = max((machine.added_tardy_weight() for machine in contested), default=0)
            return float(weights @ (tardiness > 0) + added)
        added = max((machine.added_tardiness() for machine in contested), default=0)
        total = to_time(float(weights @ tardiness + added * (1 - 1e-9)))
        return round(total / len(weights) if term.fold == MEAN else total, 6)

    def _value_at_earliest_ends(self, name: str) -> float:
        """Bound a term of which nothing is known but that it never falls when a job ends later."""
        numbered = self._work.numbered
        rows = zip(numbered.jobs, self._relaxation.job_ends.tolist(), numbered.dues, strict=True)
        return term_value(
            name, [Outcome(to_time(end), job.release, to_time(due), job.weight) for job, end, due in rows]
        )

    def _rounded_up(self, lateness: float, reference_times: Array) -> float:
        """Round a bound on the maximum lateness up to the next value that an optimal schedule can have.

        There is one whose times are all multiples of the time step. The exception is a maximum lag that meets a
        calendar: there, each task may add one tick, by which it ends just after a break.
        """
        work = self._work
        finite_times = reference_times[np.isfinite(reference_times)].astype(np.int64)
        step = math.gcd(work.time_step, int(np.gcd.reduce(finite_times)))
        odd_ticks = len(work.numbered.tasks) if work.calendars and "max_lag" in work.numbered.features else 0
        ticks = math.ceil(lateness * (1 - 1e-12) - 0.01)
        steps = -((odd_ticks - ticks) // step)  # rounded up
        return max(ticks, steps * step)


def _earliest_end(load: Load) -> float:
    return float(load.end_of(load.work.sum() + load.extra_work[-1]))


def _highest_rise(is_ruled_out: Callable[[float], bool], first: float, step: float) -> float:
    """Return a multiple of `step` that is ruled out and close to the highest such, or else 0.

    The rise is doubled from about `first` until it is no longer ruled out, and the last interval is then bisected.
    """
    if not is_ruled_out(step):
        return 0
    low = 1
    high = max(1, round(first / step))
    while high * step < MAX_TIME and is_ruled_out(high * step):
        low = high
        high *= 2
    for _ in range(_BISECTIONS):
        middle = (low + high) // 2
        if middle == low:
            break
        if is_ruled_out(middle * step):
            low = middle
        else:
            high = middle
    return low * step

"""The objective of the exact model, as whole multiples of variables that CP-SAT's integers can hold."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from ...model.objective import MAX, MEAN, MOVED, SETUP_TIME, TERMS
from ...model.ticks import TICKS_PER_UNIT, to_ticks, to_time
from .variables import Unsupported, Variables

_MOST_COST = 2**61  # CP-SAT refuses a sum that could pass 2**62


class _Summand(NamedTuple):
    """A variable from 0 to `most`, and what one of it costs."""

    variable: Any
    most: int
    cost: Fraction


class _Lateness(NamedTuple):
    """By how many units of the timeline a job ends after its reference time."""

    expression: Any
    most_steps: int
    weight: Fraction


class ScaledObjective(NamedTuple):
    """A schedule's objective is at least `offset` + `unit` × `expression`, and no more unless weights were rounded."""

    expression: Any
    unit: Fraction
    offset: float

    def value(self, expression: int) -> float:
        return float(self.unit * expression) + self.offset


def add_objective(variables: Variables) -> ScaledObjective:
    """Add the variables of all terms, and return their sum with whole coefficients.

    The unit is the greatest common divisor of all costs, unless the sum could then overflow.
    """
    weights = variables.work.problem.goal.weights
    summands = [
        summand._replace(cost=summand.cost * _fraction(weight))
        for name, weight in weights.items()
        for summand in _summands(variables, name)
        if summand.cost and summand.most
    ]
    costs = {summand.cost for summand in summands} or {Fraction(1)}
    divisor = Fraction(math.gcd(*(cost.numerator for cost in costs)), math.lcm(*(cost.denominator for cost in costs)))
    highest_total = sum((summand.cost * summand.most for summand in summands), Fraction())
    unit = max(divisor, highest_total / _MOST_COST)
    coefficients = [summand.cost // unit for summand in summands]
    expression = cp_model.LinearExpr.weighted_sum([summand.variable for summand in summands], coefficients)
    offset = weights.get(SETUP_TIME, 0) * to_time(variables.work.past_setup_time)
    return ScaledObjective(expression, unit, offset)


def _fraction(weight: float) -> Fraction:
    """Return the number as it was written, such as 1/10 for 0.1, or else as it is."""
    simple = Fraction(float(weight)).limit_denominator(10**6)
    return simple if math.isclose(simple, weight, rel_tol=1e-15) else Fraction(float(weight))


def _summands(variables: Variables, name: str) -> Iterable[_Summand]:
    if name == MOVED:
        return _moved_operations(variables)
    if name == SETUP_TIME:
        return _setup_times(variables)
    return _lateness_term(variables, name)


def _setup_times(variables: Variables) -> Iterator[_Summand]:
    timeline = variables.timeline
    cost = Fraction(timeline.step, timeline.units_per_step * TICKS_PER_UNIT)
    for placement in variables.placements:
        if not isinstance(placement.setup_time, int):
            longest = list(placement.setup_time.proto.domain)[-1]
            yield _Summand(placement.setup_time, longest, cost)


def _moved_operations(variables: Variables) -> Iterator[_Summand]:
    """Yield a literal for each planned operation, which holds unless it keeps its machine and its start."""
    numbered = variables.numbered
    model = variables.model
    planned = {(row.job, row.operation): row for row in numbered.problem.state.planned}
    for placement in variables.placements:
        row = planned.get((numbered.jobs[placement.task.job].id, placement.task.number))
        if row is None:
            continue
        has_moved = variables.new_literal()
        keeps_machine = placement.machines.get(numbered.machine_index.get(row.machine, -1))
        model.add_bool_or([has_moved] if keeps_machine is None else [has_moved, keeps_machine])
        model.add(placement.start == variables.units(to_ticks(row.start))).only_enforce_if(~has_moved)
        yield _Summand(has_moved, 1, Fraction(1))


def _lateness_term(variables: Variables, name: str) -> list[_Summand]:
    """Return the summands of one of `LATENESS_TERMS`. Times count in whole steps, without the tick of an odd unit."""
    term = TERMS[name]
    timeline = variables.timeline
    jobs = list(_latenesses(variables, name))
    if term.counts:
        return _tardy_jobs(variables, jobs)
    step_cost = Fraction(timeline.step, TICKS_PER_UNIT)
    if term.fold == MEAN:
        step_cost /= len(variables.numbered.jobs)
    if term.fold == MAX:
        most = max((job.most_steps for job in jobs), default=0)
        maximum = _at_least(variables, [job.expression for job in jobs], most, timeline.units_per_step)
        return [_Summand(maximum, most, step_cost)]

    summands = []
    for job in jobs:
        tardiness = _at_least(variables, [job.expression], job.most_steps, timeline.units_per_step)
        summands.append(_Summand(tardiness, job.most_steps, step_cost * job.weight))
    permitted_steps = to_ticks(variables.work.problem.goal._allowance(name)) // timeline.step
    if permitted_steps:
        return [_excess(variables, summands, permitted_steps, step_cost)]
    return summands


def _latenesses(variables: Variables, name: str) -> Iterator[_Lateness]:
    """Yield the lateness of each job that has a reference time."""
    work = variables.work
    timeline = variables.timeline
    for job, (reference_time, weight) in enumerate(zip(work.reference_times(name), work.weights(name), strict=True)):
        if reference_time == math.inf:
            continue
        if job in work.last_tasks:
            end = variables.placements[work.last_tasks[job]].end
            latest_end = timeline.horizon
        else:
            end = latest_end = variables.units(work.numbered.previous_ends[job])
        reference = variables.units(int(reference_time))
        most_steps = max(0, (latest_end - reference) // timeline.units_per_step + 1)
        yield _Lateness(end - reference, most_steps, _fraction(weight))


def _tardy_jobs(variables: Variables, jobs: list[_Lateness]) -> list[_Summand]:
    summands = [_Summand(variables.new_literal(), 1, job.weight) for job in jobs]
    for is_tardy, job in zip(summands, jobs, strict=True):
        variables.model.add(job.expression <= 0).only_enforce_if(~is_tardy.variable)
    return summands


def _excess(variables: Variables, tardiness: list[_Summand], permitted_steps: int, step_cost: Fraction) -> _Summand:
    """Return the summand for the weighted tardiness beyond what is permitted."""
    weights = [job.cost / step_cost for job in tardiness]
    scale = math.lcm(*(weight.denominator for weight in weights))
    whole_weights = [int(weight * scale) for weight in weights]
    most = sum(weight * job.most for weight, job in zip(whole_weights, tardiness, strict=True))
    if scale > 1 and max(most, permitted_steps * scale) > _MOST_COST:
        raise Unsupported("the method exact cannot take a permitted tardiness off weights this fine; round them")
    most = min(_MOST_COST, most)
    total = cp_model.LinearExpr.weighted_sum([job.variable for job in tardiness], whole_weights)
    return _Summand(_at_least(variables, [total - permitted_steps * scale], most), most, step_cost / scale)


def _at_least(variables: Variables, expressions: list[Any], most: int, divisor: int = 1) -> Any:
    """Return a new variable from 0 to `most` that is no less than any `expression // divisor`."""
    variable = variables.model.new_int_var(0, most, "")
    for expression in expressions:
        variables.model.add(divisor * variable + divisor - 1 >= expression)
    return variable

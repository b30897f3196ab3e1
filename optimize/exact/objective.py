"""The objective of the exact model, as whole multiples of variables that CP-SAT's integers can hold."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from ...model.objective import MAX, MEAN, MOVED, SETUP_TIME, TERMS
from ...model.ticks import TICKS_PER_UNIT, to_ticks, to_time
from .variables import Unsupported, Variables

_MOST_COST = 2**61  # CP-SAT refuses a sum that could pass 2**62


class _Part(NamedTuple):
    """A variable from 0 to `most`, and what one of it costs."""

    variable: Any
    most: int
    cost: Fraction


class Cost(NamedTuple):
    """A schedule's objective is at least `offset` + `unit` × `expression`, and no more unless weights were rounded."""

    expression: Any
    unit: Fraction
    offset: float

    def value(self, expression: int) -> float:
        return float(self.unit * expression) + self.offset


def cost_of(variables: Variables) -> Cost:
    goal, parts = variables.work.problem.goal, []
    for name, weight in goal.weights.items():
        own = (
            _moves(variables) if name == MOVED else _setups(variables) if name == SETUP_TIME else _term(variables, name)
        )
        parts += [part._replace(cost=part.cost * _fraction(weight)) for part in own if part.cost and part.most]
    costs = {part.cost for part in parts} or {Fraction(1)}
    unit = Fraction(math.gcd(*(cost.numerator for cost in costs)), math.lcm(*(cost.denominator for cost in costs)))
    unit = max(unit, sum((part.cost * part.most for part in parts), Fraction()) / _MOST_COST)
    expression = cp_model.LinearExpr.weighted_sum([p.variable for p in parts], [p.cost // unit for p in parts])
    return Cost(expression, unit, goal.weights.get(SETUP_TIME, 0) * to_time(variables.work.past_setups))


def _fraction(weight: float) -> Fraction:
    """The number as it was written, such as 1/10 for 0.1, or else as it is."""
    simple = Fraction(float(weight)).limit_denominator(10**6)
    return simple if math.isclose(simple, weight, rel_tol=1e-15) else Fraction(float(weight))


def _setups(variables: Variables) -> Iterator[_Part]:
    timeline = variables.timeline
    for own in variables.placements:
        if not isinstance(own.setup, int):
            most = list(own.setup.proto.domain)[-1]
            yield _Part(own.setup, most, Fraction(timeline.step, timeline.parts * TICKS_PER_UNIT))


def _moves(variables: Variables) -> Iterator[_Part]:
    numbered, model = variables.numbered, variables.model
    planned = {row[:2]: row for row in numbered.problem.state.planned}
    for own in variables.placements:
        if row := planned.get((numbered.jobs[own.task.job].id, own.task.number)):
            has_moved, chosen = variables.literal(), own.machines.get(numbered.machine_index.get(row.machine, -1))
            model.add_bool_or([has_moved] if chosen is None else [has_moved, chosen])
            model.add(own.start == variables.units(to_ticks(row.start))).only_enforce_if(~has_moved)
            yield _Part(has_moved, 1, Fraction(1))


def _term(variables: Variables, name: str) -> list[_Part]:
    """Times count in whole steps here, without the tick that an odd half stands for."""
    work, model, timeline, term = variables.work, variables.model, variables.timeline, TERMS[name]
    lates = []  # by how many units each job ends past its mark, the most steps that this can be, and its weight
    for job, (mark, weight) in enumerate(zip(work.marks(name), work.weights(name), strict=True)):
        if mark < math.inf:
            end = latest = variables.units(work.numbered.previous_ends[job])
            if job in work.last_tasks:
                end, latest = variables.placements[work.last_tasks[job]].end, timeline.horizon
            due = variables.units(int(mark))
            lates.append((end - due, max(0, (latest - due) // timeline.parts + 1), _fraction(weight)))

    def at_least(excesses: list[Any], most: int, parts: int = timeline.parts) -> Any:
        variable = model.new_int_var(0, most, "")
        for excess in excesses:
            model.add(parts * variable + parts - 1 >= excess)
        return variable

    step = Fraction(timeline.step, TICKS_PER_UNIT * (len(work.numbered.jobs) if term.fold == MEAN else 1))
    if term.counts:
        flags = [variables.literal() for _ in lates]
        for flag, (late, _, _) in zip(flags, lates, strict=True):
            model.add(late <= 0).only_enforce_if(~flag)
        return [_Part(flag, 1, weight) for flag, (_, _, weight) in zip(flags, lates, strict=True)]
    if term.fold == MAX:
        most = max((most for _, most, _ in lates), default=0)
        return [_Part(at_least([late for late, _, _ in lates], most), most, step)]
    own = [_Part(at_least([late], most), most, step * weight) for late, most, weight in lates]
    allowed = to_ticks(work.problem.goal._allowance(name)) // timeline.step
    if not allowed:
        return own
    scale = math.lcm(*(weight.denominator for _, _, weight in lates))  # makes all weights whole
    factors = [int(weight * scale) for _, _, weight in lates]
    most = sum(factor * part.most for factor, part in zip(factors, own, strict=True))
    if scale > 1 and max(most, allowed * scale) > _MOST_COST:
        raise Unsupported("the method exact cannot take a permitted tardiness off weights this fine; round them")
    most = min(_MOST_COST, most)
    total = cp_model.LinearExpr.weighted_sum([part.variable for part in own], factors)
    return [_Part(at_least([total - allowed * scale], most, 1), most, step / scale)]

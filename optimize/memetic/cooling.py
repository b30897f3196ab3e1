"""How the temperature, the cost and the mix of moves change in the course of an annealing run.

The figures were set on generated order books, flow shops with lags, and plants.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...sim.timing.tables import Array
from .guide import Guide
from .moves import Mix

# Where decoding chooses the machines, each move reshuffles the end of the schedule, and the makespan is mostly noise.
# So the guide weighs more, and an uneven finish of up to one unit is forgiven at first, and less and less.
_GREEDY_GUIDANCE, _EVEN_BY = 5.0, 0.9
# The weight of lateness, by progress. While it is cheap, a move near the start can get through. In the end it far
# outweighs the guide, so that a little of it is not traded for a little makespan.
_GREEDY_STRICTNESS = {0.0: 1.0, 0.8: 6.0, 1.0: 50.0}
_PINNED_STRICTNESS = 6.0
# In units, what a move may lose on the first tasks in the hope of a gain on later ones. Most that lose more gain
# nothing, and to give them up saves more than half of all decoding.
_LATENESS_MARGIN, _WASTE_MARGIN = 0.55, 0.3
# The share of moves that change a later stage's priorities, by progress: they matter once the first stage has settled.
_LATER_LANES = {0.0: 0.05, 1.0: 0.2}
# Over many stages, priorities go stale with each move. Without due dates, the order of arrival serves better for long.
_MANY_STAGES, _BY_ARRIVAL_UNTIL = 3, 0.8
_REASSIGNING = 0.1  # of the moves, where machines are pinned
_HOLDING, _WHOLE_JOBS = 0.06, 0.25  # of the moves on a plant's single list


class Form(NamedTuple):
    """What the lists of a run stand for."""

    lanes: Array | None = None  # by task; None for a single list
    is_pinned: bool = False  # machines and carts are part of the lists; else decoding chooses them
    by_jobs: bool = False  # each job's tasks stand together
    is_windowed: bool = False  # a stretch of the list at a time


class Cooling(NamedTuple):
    """Temperatures in units of the guide. A run ends after `moves`, or when the budget is spent up to `until`."""

    hot: float
    cold: float
    moves: float
    until: float


class Heat(NamedTuple):
    """The state of the cooling, in ticks of the objective."""

    temperature: float
    guidance: float  # the weight of the guide beside the objective
    tolerance: float  # how much of an uneven finish is left out of the cost
    strictness: float  # the weight of lateness in the cost
    lateness_margin: float
    waste_margin: float


def heat_at(progress: float, cooling: Cooling, form: Form, unit: float) -> Heat:
    temperature = unit * _at(progress, {0.0: cooling.hot, 1.0: cooling.cold})
    margins = _LATENESS_MARGIN * unit, _WASTE_MARGIN * unit
    if form.is_pinned:
        return Heat(temperature, 1.0, 0.0, _PINNED_STRICTNESS, *margins)
    tolerance = unit * max(0.0, 1 - progress / _EVEN_BY)
    return Heat(temperature, _GREEDY_GUIDANCE, tolerance, _at(progress, _GREEDY_STRICTNESS), *margins)


def mix_at(progress: float, form: Form, guide: Guide) -> Mix:
    if form.lanes is None:
        return Mix(
            reassign=_REASSIGNING * form.is_pinned,
            hold=_HOLDING * (not form.by_jobs),
            job=1.0 if form.by_jobs else _WHOLE_JOBS,
            by_jobs=form.by_jobs,
        )
    has_due_dates = guide.tasks["late_rate"].any() or guide.tasks["fine"].any()
    if form.lanes.max() + 1 >= _MANY_STAGES and not has_due_dates and progress < _BY_ARRIVAL_UNTIL:
        return Mix(all_lanes=0.0, is_fifo=True)
    return Mix(later_lane=_at(progress, _LATER_LANES))


def _at(progress: float, course: Mapping[float, float]) -> float:
    """Between the given points, a value changes by equal factors."""
    return float(np.exp(np.interp(progress, list(course), np.log(list(course.values())))))

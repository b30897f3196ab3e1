"""How the temperature, the cost and the mix of moves change in the course of an annealing run.

The figures were set on generated order books, flow shops with lags, and plants.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...sim.timing.tables import Array
from .annealing import Heat
from .guide import Guide
from .picking import MoveMix

# Where decoding chooses the machines, each move reshuffles the end of the schedule, and the makespan is mostly noise.
# So the guide weighs more, and an uneven finish of up to one unit is forgiven until this share of the run is over.
_GREEDY_GUIDANCE = 5.0
_EVEN_BY = 0.9

# The weight of lateness, by progress. While it is cheap, a move near the start can get through. In the end it far
# outweighs the guide, so that a little of it is not traded for a little makespan.
_GREEDY_STRICTNESS = {0.0: 0.5, 0.8: 2.0, 1.0: 50.0}
_PINNED_STRICTNESS = {0.0: 6.0, 1.0: 50.0}

# In units, what a move may lose on the first tasks in the hope of a gain on later ones. Most that lose more gain
# nothing, and to give them up saves more than half of all decoding.
_LATENESS_MARGIN = 0.55
_WASTE_MARGIN = 0.05
_UNGUIDED_MARGIN = 3  # of lateness, which is then all that tells a good list from a bad one
_JUSTIFYING_MARGIN = 0.3  # a list that is worse than this is not worth two more passes

# The share of moves that change a later stage's priorities, by progress: they matter once the first stage has settled.
_LATER_SECTIONS = {0.0: 0.05, 1.0: 0.2}
# Over many stages, priorities go stale with each move. Without due dates, the order of arrival serves better for long.
_MANY_STAGES = 3
_BY_ARRIVAL_UNTIL = 0.8

# Shares of the moves on a single list.
_CRITICAL = 0.4
_GUIDED_CRITICAL = 0.1
_SHIFTING = 0.25
_HOLDING = 0.06
_HOLDING_IN_A_REPLAN = 0.25
_REASSIGNING = 0.1


class Form(NamedTuple):
    """What the list of a run stands for."""

    sections: Array | None = None  # by task; None for a single list
    is_pinned: bool = False  # machines and carts are part of the list; else decoding chooses them
    by_jobs: bool = False  # each job's tasks stand together
    depth: int = 0  # a task may go into a gap before so many others on its machine
    justifies: bool = False
    is_guided: bool = True


class Cooling(NamedTuple):
    """Temperatures in units of the guide. A run ends after `moves`, or when the budget is spent up to `until`."""

    hot: float
    cold: float
    moves: float
    until: float


def heat_at(progress: float, cooling: Cooling, form: Form, unit: float) -> Heat:
    temperature = unit * _at(progress, {0.0: cooling.hot, 1.0: cooling.cold})
    heat = Heat(
        temperature=temperature,
        guidance=1.0,
        tolerance=0.0,
        strictness=1.0,
        lateness_margin=_LATENESS_MARGIN * unit,
        waste_margin=_WASTE_MARGIN * unit,
        justifying_margin=_JUSTIFYING_MARGIN * unit,
    )
    if not form.is_guided:
        return heat._replace(lateness_margin=_UNGUIDED_MARGIN * unit, waste_margin=math.inf)
    if form.is_pinned:
        return heat._replace(strictness=_at(progress, _PINNED_STRICTNESS))
    tolerance = unit * max(0.0, 1 - progress / _EVEN_BY)
    return heat._replace(guidance=_GREEDY_GUIDANCE, tolerance=tolerance, strictness=_at(progress, _GREEDY_STRICTNESS))


def mix_at(progress: float, form: Form, guide: Guide, is_plant: bool) -> MoveMix:
    if form.sections is not None:
        has_due_dates = guide.tasks["late_rate"].any() or guide.tasks["fine"].any()
        if form.sections.max() + 1 >= _MANY_STAGES and not has_due_dates and progress < _BY_ARRIVAL_UNTIL:
            return MoveMix(all_sections=0.0, is_fifo=True)
        return MoveMix(later_section=_at(progress, _LATER_SECTIONS))
    if form.justifies:
        return MoveMix(focus=0.0, critical=0.2, shift=0.8, justifies=True)
    if form.by_jobs:
        return MoveMix(critical=0.1, shift=0.6, by_jobs=True)
    return MoveMix(
        critical=_GUIDED_CRITICAL if form.is_guided or guide.move else _CRITICAL,
        shift=_SHIFTING * is_plant,
        hold=(_HOLDING_IN_A_REPLAN if guide.move else _HOLDING) * is_plant,
        reassign=_REASSIGNING * form.is_pinned,
    )


def _at(progress: float, course: Mapping[float, float]) -> float:
    """Return the value at this progress. Between the given points, it changes by equal factors."""
    return float(np.exp(np.interp(progress, list(course), np.log(list(course.values())))))

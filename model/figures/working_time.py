"""How much of many stretches of time is working time."""

import numpy as np

from ..calendar import Calendar
from ..ticks import NEVER, TICKS_PER_UNIT
from .record import Array


def working_times(calendar: Calendar | None, begins: Array, ends: Array) -> Array:
    """`Calendar.working_time` for arrays."""
    if calendar is None:
        return ends - begins
    return (_worked(calendar, ends) - _worked(calendar, begins)) / TICKS_PER_UNIT


def _worked(calendar: Calendar, times: Array) -> Array:
    ticks = np.rint(np.asarray(times) * TICKS_PER_UNIT).astype(np.int64)
    stops = np.array([*calendar._stops, (NEVER, NEVER)], np.int64)
    passed = np.searchsorted(stops[:, 1], ticks, side="right")
    ticks = np.minimum(ticks, stops[passed, 0])
    if calendar._pattern:
        periods, rest = np.divmod(ticks, calendar._period)
        ticks = sum(periods * (b - a) + np.clip(rest - a, 0, b - a) for a, b in calendar._pattern)
    return ticks - np.array(calendar._lost, np.int64)[passed]

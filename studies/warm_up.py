"""Suggests a warm-up by the marginal standard error rule, MSER (White, Simulation 69, 1997)."""

import math
from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from ..model.figures.history import History

_BATCHES = 50  # stretches of a run, each long enough to smooth the count of jobs, yet short beside a warm-up


class Course(TypedDict):
    """The mean number of unfinished `jobs` in each of equal stretches of the time from 0 to `end`."""

    end: float
    jobs: list[float]


def course(history: History) -> Course:
    end = history.observed()[1]
    edges, areas = np.linspace(0, end, _BATCHES + 1), np.zeros(_BATCHES + 1)
    for sign, moments in ((1, np.sort(history.record.jobs.release)), (-1, np.sort(history.ends))):
        passed = np.searchsorted(moments, edges)
        areas += sign * (passed * edges - np.concatenate([[0], np.cumsum(moments)])[passed])
    return Course(end=end, jobs=(np.diff(areas) / np.diff(edges)).round(4).tolist())


def truncation_point(series: Sequence[float]) -> int | None:
    """How many values to drop, so that the mean of the rest has the least standard error.

    None if that is half of them or more, which says that the series has not settled.
    """
    values, half = np.array(series), len(series) // 2
    errors = [values[dropped:].var() / (len(values) - dropped) for dropped in range(half + 1)]
    best = int(np.argmin(np.round(errors, 12)))
    return best if best < half else None


def suggested_warm_up(courses: Sequence[Course]) -> float | None:
    """From the mean course of a policy's replications, rounded up to two digits; None if it has not settled."""
    dropped = truncation_point(np.mean([each["jobs"] for each in courses], axis=0).tolist())
    if not dropped:
        return dropped
    time = dropped / _BATCHES * float(np.mean([each["end"] for each in courses]))
    step = 10.0 ** (math.floor(math.log10(time)) - 1)
    return round(math.ceil(round(time / step, 6)) * step, 6)

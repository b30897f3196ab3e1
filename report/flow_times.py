"""The spread of flow times, in classes of a round width."""

import math
from typing import NamedTuple

from ..model import Schedule

_MOST_CLASSES = 40


class Spread(NamedTuple):
    """`counts[k]` jobs took from `edges[k]` to less than `edges[k + 1]`."""

    edges: list[float]
    counts: list[int]
    mean: float
    p95: float


def flow_time_spread(schedule: Schedule, warm_up: float) -> Spread | None:
    """Of the jobs that were released after the warm-up and not scrapped; None without any."""
    import numpy as np

    times = schedule._history.flow_times(warm_up).round(6)
    if not len(times):
        return None
    least = max(float(times.max()), 1e-6) / min(_MOST_CLASSES, max(8, 2 * math.sqrt(len(times))))
    power = 10.0 ** math.floor(math.log10(least))
    width = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    counts = np.bincount((times / width + 1e-9).astype(int)).tolist()
    edges = [round(width * number, 9) for number in range(len(counts) + 1)]
    return Spread(edges, counts, float(times.mean()), float(np.percentile(times, 95)))

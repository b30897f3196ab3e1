"""Whether a load can meet deadlines, by energetic reasoning that also counts the changeovers which they force."""

import numpy as np

from ...sim.timing.tables import Array
from .loads import Load
from .max_lateness import workload_bound

_MOST_MOMENTS = 64  # at which the work is counted
_MOST_CELLS = 150_000  # moments times tasks, which take a few milliseconds
_ROUNDING = 1e-9


def is_overloaded(load: Load, deadlines: Array) -> bool:
    """Return whether it is certain that not every task can end by its deadline, which may be infinite.

    By any moment, each task must have done the work that no longer fits between then and its deadline. If that is more
    than the capacity up to the moment, the load is overloaded.

    Such mandatory work also splits families. One that has begun by the moment is either finished, in what capacity was
    to spare, or is still on a machine, or needs another changeover later. These changeovers add to the whole workload.
    """
    latest_ends = deadlines[load.tasks] - load.processing_left + 1
    finite_ends = np.unique(latest_ends[np.isfinite(latest_ends)])
    if not len(finite_ends):
        return False
    count = min(len(finite_ends), _MOST_MOMENTS, max(2, _MOST_CELLS // len(latest_ends)))
    moments = finite_ends[np.linspace(len(finite_ends) - 1, 0, count).round().astype(int)]

    # The mandatory work goes by moment and task.
    mandatory = np.clip(load.work - (latest_ends - moments[:, None]) * load.speeds[0], 0, load.work)
    capacity = load.capacity.work_by(moments) * (1 + _ROUNDING) - load.capacity.work_by(load.heads.min())
    spare = capacity - mandatory.sum(axis=1)
    if (spare[mandatory.any(axis=1)] < 0).any():
        return True
    if not load.changeovers.any():
        return False

    servers = len(load.servers)
    family_work = np.bincount(load.families, load.work)
    repeated_changeovers = 0.0
    for mandatory_work, spare_capacity in zip(mandatory, spare, strict=True):
        family_done = np.bincount(load.families, mandatory_work)
        has_begun = (family_done > 0) & (load.changeovers > 0)
        if has_begun.sum() <= servers:
            continue
        changeovers = np.sort(load.changeovers[has_begun])
        room = spare_capacity - changeovers[:-servers].sum()
        if room < 0:
            return True
        work_to_finish = np.sort((family_work - family_done)[has_begun])
        finished = np.searchsorted(np.cumsum(work_to_finish), room, "right")
        split_families = len(changeovers) - servers - finished
        repeated_changeovers = max(repeated_changeovers, changeovers[0] * split_families)
    lateness = workload_bound(load, -latest_ends, repeated_changeovers)
    return lateness > _ROUNDING * abs(float(finite_ends[-1]))

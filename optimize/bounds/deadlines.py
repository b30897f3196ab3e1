"""Whether a load can meet deadlines, counting the setups that those force by tearing families apart."""

import numpy as np

from ...sim.timing.tables import Array
from .loads import Load
from .max_lateness import lanes_end

_MOST_MOMENTS = 64  # at which the work is counted
_MOST_CELLS = 150_000  # moments times tasks, which take a few milliseconds
_ROUNDING = 1e-9


def is_overloaded(load: Load, deadlines: Array) -> bool:
    """Whether it is certain that not every task can end by its deadline, which may be infinite.

    By any moment, some of each task must be done. A family that has begun by then has either been finished, in what
    time was to spare, or is still on a machine, or needs another change later.
    """
    ends = deadlines[load.tasks] - load.rests + 1
    finite = np.unique(ends[np.isfinite(ends)])
    if not len(finite):
        return False
    count = min(len(finite), _MOST_MOMENTS, max(2, _MOST_CELLS // len(ends)))
    moments = finite[np.linspace(len(finite) - 1, 0, count).round().astype(int)]
    musts = np.clip(load.work - (ends - moments[:, None]) * load.speeds[0], 0, load.work)
    spare = load.supply.by(moments) * (1 + _ROUNDING) - load.supply.by(load.heads.min()) - musts.sum(axis=1)
    if (spare[musts.any(axis=1)] < 0).any():
        return True
    if not load.changes.any():
        return False
    totals, lanes, forced = np.bincount(load.families, load.work), len(load.lanes), 0.0
    for must, room in zip(musts, spare, strict=True):
        done = np.bincount(load.families, must)
        if (has_begun := (done > 0) & (load.changes > 0)).sum() > lanes:
            changes = np.sort(load.changes[has_begun])
            if (room := room - changes[:-lanes].sum()) < 0:
                return True
            finished = np.searchsorted(np.cumsum(np.sort((totals - done)[has_begun])), room, "right")
            forced = max(forced, changes[0] * (len(changes) - lanes - finished))
    return lanes_end(load, -ends, forced) > _ROUNDING * abs(float(finite[-1]))

"""How a budget is cut into strides, the stretches of local search between which threads meet."""

import math
from typing import NamedTuple

from ...sim.timing.tables import Sequencing
from ..search import Budget

# Work is counted in tasks placed, not in seconds, so that a search repeats exactly. This rate only sizes its parts.
_WORK_PER_SECOND = 30_000_000
_WORK_PER_STRIDE = 200_000
_LEAST_STRIDES = 50
_CHAINS_THAT_REPEAT = 4  # a search by generations must not depend on the number of workers


class Pace(NamedTuple):
    """A stride ends after so much `work` or so many `moves`. Each of the `chains` has about `total_moves` in all."""

    chains: int
    work: int
    moves: int
    total_moves: float


class Stride(NamedTuple):
    """What one stride did: how many moves it scored, and the best plan of its search so far with its objective."""

    moves: int
    plan: Sequencing
    value: float


def pace_of(budget: Budget, workers: int, tasks: int) -> Pace:
    chains = workers if budget.generations is None else _CHAINS_THAT_REPEAT
    work, moves, total_work = max(_WORK_PER_STRIDE, 30 * tasks), 2**40, math.inf
    if budget.generations is not None:
        total_work = budget.generations * work
    if budget.time_limit is not None:
        total_work = min(total_work, budget.time_limit * _WORK_PER_SECOND)
    if budget.generations is None and budget.time_limit is not None:
        work = min(work, int(total_work / _LEAST_STRIDES) + 1)
    total_moves = 2 * total_work / tasks
    if budget.evaluations is not None:
        total_moves = min(total_moves, budget.evaluations / chains)
        moves = int(total_moves / 8) + 1
    return Pace(chains, work, moves, total_moves)

"""The moments at which more is held of something than there is: of a pool, of a family's carts, of a buffer."""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..job import ScheduledOperation

_AMOUNT_PRECISION = 1e-6  # so that three thirds fit in one, however they were written
_MOST_NAMED = 3


class Claim(NamedTuple):
    """An `amount` that is held for a row from `begin` to `end`."""

    begin: float
    end: float
    row: ScheduledOperation
    amount: float = 1


def overloads(claims: Sequence[Claim], capacity: float, tolerance: float) -> Iterator[tuple[Claim, list[Claim]]]:
    """Each claim that finds too little left when it begins, with a few of those in its way, the first to end first."""
    active: list[tuple[float, int]] = []
    held = 0.0
    for index in sorted(range(len(claims)), key=lambda index: claims[index].begin):
        claim = claims[index]
        if claim.end <= claim.begin + tolerance:
            continue
        while active and active[0][0] <= claim.begin + tolerance:
            held -= claims[heapq.heappop(active)[1]].amount
        held = claim.amount + (held if active else 0)
        if held > capacity + _AMOUNT_PRECISION * (len(active) + 1):
            yield claim, [claims[other] for _, other in active[:_MOST_NAMED]]
        heapq.heappush(active, (claim.end, index))


def holders(claims: Sequence[Claim]) -> str:
    return ", ".join(f"job {claim.row.job}" for claim in claims)

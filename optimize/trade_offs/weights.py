"""Which weighted sum to search next: the one that may gain the most, after Aneja and Nair's dichotomic search."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...sim.timing.tables import Array

_DIGITS = 2  # of a weight; a result shows its objective, and more digits would not change the plan
_HEAVIEST = 10_000  # a weight that is still written without an exponent


def next_weights(searched: Sequence[Array], values: Array) -> Array | None:
    """Return a blend of two `searched` weightings under which their best points are equally good, or None.

    `values` are the front's, by point and term. If both searches were exact, no plan is better under the blend than
    the same blend of their best values. The pair whose front lies farthest above that is taken, with each term
    measured in its range. A pair with a searched weighting between them is passed over.
    """
    ranges = np.ptp(values, axis=0)
    ranges = np.where(ranges > 0, ranges, np.maximum(values.max(axis=0), 1))
    scaled = (values - values.min(axis=0)) / ranges
    shares = np.array([weights * ranges / (weights @ ranges) for weights in searched])
    winners = scaled[np.argmin(scaled @ shares.T, axis=0)]
    most_room = 1e-9
    chosen = None
    for one, other in combinations(range(len(shares)), 2):
        step = winners[other] - winners[one]
        loss = shares[one] @ step
        other_loss = -shares[other] @ step
        if min(loss, other_loss) <= 0:
            continue
        blend = (other_loss * shares[one] + loss * shares[other]) / (loss + other_loss)
        already_gained = blend @ winners[one] - (scaled @ blend).min()
        room = loss * other_loss / (loss + other_loss) - already_gained
        is_between = ((shares - shares[one]) * (shares - shares[other])).sum(axis=1) < -1e-12
        weights = _rounded(blend / ranges)
        is_searched = any((weights == earlier).all() for earlier in searched)
        if room > most_room and not is_between.any() and not is_searched:
            most_room = room
            chosen = weights
    return chosen


def _rounded(weights: Array) -> Array:
    """Return the weights with few digits, scaled so that the least is 1 unless the largest would get too heavy."""
    unit = max(weights[weights > 0].min(), weights.max() / _HEAVIEST)
    return np.array([float(f"{weight / unit:.{_DIGITS}g}") for weight in weights])

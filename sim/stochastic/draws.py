"""Seeded streams of random numbers, one for each source of chance, and the values drawn from them."""

import hashlib
import math
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model import Distribution
from ...model.ticks import TICKS_PER_UNIT, ticks_to_round_down, to_time
from ..timing.tables import Array

TICK = to_time(1)


class Seed(NamedTuple):
    seed: int = 0
    replication: int = 0

    def stream(self, *source: object) -> np.random.Generator:
        """The generator of one source of randomness. Drawing more from it changes no earlier draw and no other."""
        return np.random.default_rng([self.seed, self.replication, *(zlib.crc32(str(p).encode()) for p in source)])

    def uniform(self, *source: object) -> float:
        """One number from 0 to below 1, for a source that needs no more: far cheaper than a generator."""
        digest = hashlib.blake2b(ascii([*map(str, (*self, *source))]).encode(), digest_size=8).digest()
        return (int.from_bytes(digest, "big") >> 11) / 2**53


def draw(distribution: Distribution, rng: np.random.Generator, count: int) -> Array:
    """A larger `count` gives the same values, and then more."""
    p = distribution.parameters
    match distribution.kind:
        case "constant":
            return np.full(count, float(p["value"]))
        case "exponential":
            return rng.exponential(p["mean"], count)
        case "uniform":
            return rng.uniform(p["low"], p["high"], count)
        case "triangular":
            return rng.triangular(p["low"], p["mode"], p["high"], count)
        case "lognormal":
            variance = math.log1p((p["sd"] / p["mean"]) ** 2)
            return rng.lognormal(math.log(p["mean"]) - variance / 2, math.sqrt(variance), count)
        case "gamma":
            return rng.gamma((p["mean"] / p["sd"]) ** 2, p["sd"] ** 2 / p["mean"], count)
        case "weibull":
            return p["mean"] / math.gamma(1 + 1 / p["shape"]) * rng.weibull(p["shape"], count)
        case "empirical":
            chosen = choices(p.get("weights") or np.ones(len(p["values"])), rng, count)
            return np.array(p["values"])[chosen]
        case "normal":
            values = np.zeros(0)
            while len(values) < count:
                more = rng.normal(*distribution._uncut_normal, count)
                values = np.concatenate([values, more[more > 0]])
            return values[:count]
    negative = distribution._scipy.cdf(-1e-9)
    return np.maximum(distribution._scipy.ppf(rng.uniform(negative, 1, count)), 0)


def choices(shares: Sequence[float] | Array, rng: np.random.Generator, count: int) -> Array:
    """Positions in `shares`, each as often as its share."""
    limits = np.cumsum(shares)
    return np.searchsorted(limits[:-1], rng.random(count) * limits[-1], side="right")


def draw_times(distribution: Distribution, rng: np.random.Generator, count: int, factors: Array = 1) -> Array:
    """Draw lengths of time in whole ticks, and at least one. Those that the user has stated are rounded down."""
    values = draw(distribution, rng, count) * factors
    if distribution.kind in ("constant", "empirical"):
        return np.maximum(whole_ticks(values) / TICKS_PER_UNIT, TICK)
    return np.maximum(values.round(6), TICK)


def whole_ticks(lengths: Array) -> Array:
    """Return `length_ticks` of each."""
    return np.floor(ticks_to_round_down(lengths))


def batch_sizes(batch: Distribution, seed: Seed, source: str, count: int) -> Array:
    """Draw whole numbers with the distribution's mean: 2.6 becomes 3 with a chance of 0.6, and otherwise 2."""
    sizes = draw(batch, seed.stream("batch", source), count)
    return np.floor(sizes + seed.stream("rounding", source).random(count)).astype(np.int64)

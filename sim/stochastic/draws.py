"""Seeded streams of random numbers, one for each source of randomness, and the values drawn from them."""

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
    """The root of all random streams in one replication, which gives every policy common random numbers."""

    seed: int = 0
    replication: int = 0

    def stream(self, *source: object) -> np.random.Generator:
        """Return the generator of one source of randomness. Drawing from it changes no draw of any other source."""
        source_codes = [zlib.crc32(str(part).encode()) for part in source]
        return np.random.default_rng([self.seed, self.replication, *source_codes])

    def uniform(self, *source: object) -> float:
        """Return one number from 0 to below 1, for a source that needs no more. It is far cheaper than a generator."""
        name = ascii([str(part) for part in (*self, *source)])
        bits = int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), "big")
        return (bits >> 11) / 2**53  # a float holds 53 of the 64 bits


def draw(distribution: Distribution, rng: np.random.Generator, count: int) -> Array:
    """Draw `count` values. A larger `count` gives the same values, and then more."""
    parameters = distribution.parameters
    match distribution.kind:
        case "constant":
            return np.full(count, float(parameters["value"]))
        case "exponential":
            return rng.exponential(parameters["mean"], count)
        case "uniform":
            return rng.uniform(parameters["low"], parameters["high"], count)
        case "triangular":
            return rng.triangular(parameters["low"], parameters["mode"], parameters["high"], count)
        case "lognormal":
            log_variance = math.log1p((parameters["sd"] / parameters["mean"]) ** 2)
            log_mean = math.log(parameters["mean"]) - log_variance / 2
            return rng.lognormal(log_mean, math.sqrt(log_variance), count)
        case "gamma":
            shape = (parameters["mean"] / parameters["sd"]) ** 2
            scale = parameters["sd"] ** 2 / parameters["mean"]
            return rng.gamma(shape, scale, count)
        case "weibull":
            scale = parameters["mean"] / math.gamma(1 + 1 / parameters["shape"])
            return scale * rng.weibull(parameters["shape"], count)
        case "empirical":
            weights = parameters.get("weights") or np.ones(len(parameters["values"]))
            return np.array(parameters["values"])[choices(weights, rng, count)]
        case "normal":  # cut off at 0, by rejection
            values = np.zeros(0)
            while len(values) < count:
                more = rng.normal(*distribution._uncut_normal, count)
                values = np.concatenate([values, more[more > 0]])
            return values[:count]
        case _:  # one of SciPy's, cut off at 0 by inverting only the part of its CDF above that
            negative_share = distribution._scipy.cdf(-1e-9)
            return np.maximum(distribution._scipy.ppf(rng.uniform(negative_share, 1, count)), 0)


def choices(shares: Sequence[float] | Array, rng: np.random.Generator, count: int) -> Array:
    """Draw `count` positions in `shares`, each with a probability in proportion to its share."""
    limits = np.cumsum(shares)
    return np.searchsorted(limits[:-1], rng.random(count) * limits[-1], side="right")


def draw_times(distribution: Distribution, rng: np.random.Generator, count: int, factors: Array = 1) -> Array:
    """Draw lengths of time in whole ticks, and at least one. Those that the user has stated are rounded down."""
    values = draw(distribution, rng, count) * factors
    if distribution.kind in ("constant", "empirical"):
        return np.maximum(whole_ticks(values) / TICKS_PER_UNIT, TICK)
    return np.maximum(values.round(6), TICK)


def whole_ticks(lengths: Array) -> Array:
    """Return the whole ticks in each length, as `length_ticks` does for one."""
    return np.floor(ticks_to_round_down(lengths))


def batch_sizes(batch: Distribution, seed: Seed, source: str, count: int) -> Array:
    """Draw whole numbers with the distribution's mean: 2.6 becomes 3 with a chance of 0.6, and otherwise 2."""
    sizes = draw(batch, seed.stream("batch", source), count)
    return np.floor(sizes + seed.stream("rounding", source).random(count)).astype(np.int64)

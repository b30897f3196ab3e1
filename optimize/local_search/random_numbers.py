"""Random numbers for compiled searches. Each run has its own state, so that threads cannot disturb one another."""

import numpy as np

from ...sim.timing.tables import Array


def new_rng(generator: np.random.Generator) -> Array:
    """Return the state of a compiled generator. One word is used; the rest keep other threads off its cache line."""
    return generator.integers(1, 2**62, 16)


def below(rng: Array, limit: int) -> int:
    """Return a whole number from 0 up to but not including `limit`, by Marsaglia's xorshift."""
    word: int = rng[0]
    word ^= word << 13
    word ^= (word >> 7) & (2**57 - 1)
    word ^= word << 17
    rng[0] = word
    return (((word >> 32) & (2**31 - 1)) * limit) >> 31


def fraction(rng: Array) -> float:
    """Return a number above 0 and below 1."""
    return (below(rng, 2**30) + 0.5) / 2**30

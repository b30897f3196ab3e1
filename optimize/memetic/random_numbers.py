"""Random numbers for compiled searches. Each search has its own state, so that threads cannot disturb one another."""

import numpy as np

from ...sim.timing.tables import Array


def new_dice(rng: np.random.Generator) -> Array:
    return rng.integers(1, 2**62, 16)  # one word is used; the rest keep other threads off its cache line


def below(dice: Array, limit: int) -> int:
    """A whole number from 0 up to but not including `limit`, by Marsaglia's xorshift."""
    word: int = dice[0]
    word ^= word << 13
    word ^= (word >> 7) & (2**57 - 1)
    word ^= word << 17
    dice[0] = word
    return (((word >> 32) & (2**31 - 1)) * limit) >> 31


def fraction(dice: Array) -> float:
    """A number above 0 and below 1."""
    return (below(dice, 2**30) + 0.5) / 2**30

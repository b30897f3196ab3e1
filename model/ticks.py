"""Whole ticks, in which every engine counts time so that they agree exactly and ties are real ties.

A moment goes to the nearest tick. A length is rounded down, so that work which exactly fills a shift, or the time to a
due date, still fits: twelve times 2/3 h, each rounded up, would be more than 8 h.
"""

import math
from typing import Any

TICKS_PER_UNIT = 1_000_000
NEVER = 2**61  # later than any tick of a schedule, with room left to add to it

# A float can fall just short of the whole tick that it stands for: by a share of its size, or after a subtraction.
_RELATIVE_NOISE = 4e-16
_ABSOLUTE_NOISE = 1e-3


def to_ticks(time: float) -> int:
    """Return the tick that is nearest to a moment."""
    return round(float(time) * TICKS_PER_UNIT)


def to_time(ticks: float) -> float:
    return ticks / TICKS_PER_UNIT


def ticks_to_round_down(time: Any) -> Any:
    """Return the ticks in a length, or in an array of lengths, lifted above the noise of floats."""
    ticks = time * TICKS_PER_UNIT
    return ticks + (ticks * _RELATIVE_NOISE + _ABSOLUTE_NOISE)


def length_ticks(time: float) -> int:
    """Return the whole ticks in a setup, a lag or a duration."""
    ticks: int = math.floor(ticks_to_round_down(time))
    return ticks


def duration_ticks(time: float, speed: float) -> int:
    """How long `time` of work takes at `speed`; never nothing, so that operations have an order."""
    return max(1, length_ticks(time / speed))


def format_time(time: float) -> str:
    """A time to the tick, without trailing zeros or an exponent."""
    return f"{time:.6f}".rstrip("0").rstrip(".")

"""Whole ticks, in which every engine counts time so that they agree exactly and ties are real ties."""

TICKS_PER_UNIT = 1_000_000
NEVER = 2**61  # later than any tick of a schedule, with room left to add to it


def to_ticks(time: float) -> int:
    return round(time * TICKS_PER_UNIT)


def to_time(ticks: float) -> float:
    return ticks / TICKS_PER_UNIT


def duration_ticks(time: float, speed: float) -> int:
    """How long `time` of work takes at `speed`; never nothing, so that operations have an order."""
    return max(1, round(time * TICKS_PER_UNIT / speed))


def format_time(time: float) -> str:
    """A time to the tick, without trailing zeros or an exponent."""
    return f"{time:.6f}".rstrip("0").rstrip(".")

"""What really happened on the shop floor, as a replan takes it in."""

from typing import NamedTuple


class Actual(NamedTuple):
    """One operation's real machine and times; None is not known.

    Without an `end` it is still running, and without any time it has not begun.
    """

    job: str
    operation: int  # counted from 1
    machine: str | None = None
    start: float | None = None
    end: float | None = None
    setup_start: float | None = None

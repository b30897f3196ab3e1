"""What really happened on the shop floor, as a replan takes it in."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .errors import InputError, require_number, unknown
from .problem import Problem
from .ticks import format_time


class Actual(NamedTuple):
    """One operation's real machine and times; None is not known.

    Without an `end` it is still running, and without any time it has not begun. `quantity` is the number of pieces
    that are made. If that is less than its job's quantity, the operation is not done, even if it has an `end`.
    """

    job: str
    operation: int  # counted from 1
    machine: str | None = None
    start: float | None = None
    end: float | None = None
    setup_start: float | None = None
    quantity: float | None = None

    @property
    def _times(self) -> list[float]:
        """The times that are known, in the order in which they must have come."""
        return [time for time in (self.setup_start, self.start, self.end) if time is not None]

    def _require_sound(self, problem: Problem) -> None:
        route = problem.job(self.job).operations
        if self.operation not in range(1, len(route) + 1):
            raise InputError(f"job {self.job!r} has operations 1 to {len(route)}, not {self.operation!r}")
        able = problem.machine_times(route[self.operation - 1])
        if self.machine is not None and self.machine not in able:
            raise unknown("machine for this operation", self.machine, able)
        if self.quantity is not None:
            require_number("the quantity made", self.quantity)
        times = self._times
        for time in times:
            require_number("a reported time", time)
        if times != sorted(times):
            found = ", ".join(map(format_time, times))
            raise InputError(f"setup_start, start and end must be in that order, but are {found}")


def as_actual(report: Any) -> Actual:
    """As for a row of a file, the fields of an `Actual` may stand for one, by name or in order."""
    try:
        if isinstance(report, Mapping):
            return Actual(**report)
        if isinstance(report, tuple | list):
            return Actual(*report)
    except TypeError:
        pass
    raise InputError(f"a report of progress is an Actual, or its fields {', '.join(Actual._fields)}, not {report!r}")

"""What happened in a simulated run that neither its jobs nor the rows of its schedule show."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .calendar import Window
from .job import ScheduledOperation


class LostWork(NamedTuple):
    """Processing that may not pause, and was cut off at `end`. The operation's row holds the try that succeeded."""

    job: str
    operation: int
    begin: float
    end: float


class Repair(NamedTuple):
    """The time for which the repair of a machine held one unit of a pool."""

    pool: str
    machine: str
    begin: float
    end: float


@dataclass(frozen=True)
class Incidents:
    """`cancelled` holds the ids of the jobs that a process cancelled after they had begun. They are not delivered."""

    lost_work: tuple[LostWork, ...] = ()
    repairs: tuple[Repair, ...] = ()
    cancelled: tuple[str, ...] = ()

    def lost_before(self, row: ScheduledOperation) -> Sequence[Window]:
        """Return the times, between the row's setup and its start, at which its operation was processed in vain."""
        windows = self._lost.get(row[:2], ())
        return [(begin, end) for begin, end in windows if row.setup_end <= begin and end <= row.start]

    def first_start(self, row: ScheduledOperation) -> float:
        """Return when the row's processing first began, and so took its job and its pools."""
        lost = self.lost_before(row) if self.lost_work else ()
        return lost[0][0] if lost else row.start

    @cached_property
    def _lost(self) -> dict[tuple[str, int], list[Window]]:
        windows = defaultdict(list)
        for job, operation, begin, end in sorted(self.lost_work):
            windows[job, operation].append((begin, end))
        return windows

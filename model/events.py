"""The event table of a run, whose rows are made as they are read."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, overload

from .display import data_frame
from .files import StrPath, csv_text, write_whole

_CHUNK = 10_000


class Event(NamedTuple):
    """One row of `events.csv`.

    `event` is `arrival`, `entry` (of a job that had to wait outside), `queueing`, `setup`, `start`, `end`, `leaving`
    (a machine that the job had blocked), `inspection`, `failure`, `repair` (its end) or `reschedule`. `detail` is an
    inspection's outcome (`passed`, `rework` or `scrapped`), a setup's kind if it is `major`, or a reschedule's cause.
    """

    time: float
    event: str
    job: str | None = None
    operation: int | None = None
    stage: str | None = None
    machine: str | None = None
    detail: str | None = None


class Events(Sequence[Event]):
    """The events of a run in order of time, from its very start."""

    header = Event._fields

    def __init__(self, count: int, read: Callable[[slice], list[Event]]) -> None:
        self._count, self._read = count, read

    def __repr__(self) -> str:
        return f"<{self._count} events>"

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, index: int) -> Event: ...
    @overload
    def __getitem__(self, index: slice) -> list[Event]: ...
    def __getitem__(self, index: int | slice) -> Event | list[Event]:
        if isinstance(index, slice):
            return self._read(index)
        position = range(self._count)[index]
        return self._read(slice(position, position + 1))[0]

    def __iter__(self) -> Iterator[Event]:
        for first in range(0, self._count, _CHUNK):
            yield from self._read(slice(first, first + _CHUNK))

    def to_csv(self, path: StrPath) -> None:
        write_whole(path, csv_text(self.header, self))

    def to_pandas(self) -> Any:
        """The rows as a DataFrame."""
        return data_frame(self.header, self)

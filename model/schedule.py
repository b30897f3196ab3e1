"""A schedule, and what can be read off it: setups, completions, metrics and the objective."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .display import Displayable, data_frame
from .files import StrPath, csv_text, write_whole
from .job import ScheduledOperation
from .metrics import Metrics
from .plain_numbers import plain_rows
from .problem import Problem
from .ticks import to_ticks

if TYPE_CHECKING:
    from .figures.history import History

COLUMNS = ScheduledOperation._fields
TIME_COLUMNS = COLUMNS[5:]
DATE_COLUMNS = tuple(f"{column}_date" for column in TIME_COLUMNS)


@dataclass(frozen=True, repr=False)
class Schedule(Displayable):
    """A machine and a time for each operation of `problem`."""

    problem: Problem
    operations: Sequence[ScheduledOperation]

    def __post_init__(self) -> None:
        object.__setattr__(self, "operations", plain_rows(self.operations))

    def __repr__(self) -> str:
        return f"<Schedule of {len(self.operations)} operations for {self.problem!r}>"

    @cached_property
    def by_machine(self) -> Mapping[str, Sequence[ScheduledOperation]]:
        """Each machine's operations in order of time, with the machines in declared order."""
        lists: dict[str, list[ScheduledOperation]] = {machine.name: [] for machine in self.problem.shop.machines}
        for row in sorted(self.operations, key=lambda row: row.start):
            lists.setdefault(row.machine, []).append(row)
        return lists

    @cached_property
    def completions(self) -> Mapping[str, float]:
        """When each job ends."""
        ends: dict[str, float] = {}
        for row in self.operations:
            ends[row.job] = max(row.end, ends.get(row.job, 0))
        return ends

    @cached_property
    def metrics(self) -> Metrics:
        return self._metrics_after(0)

    @cached_property
    def objective(self) -> float:
        """The value of the problem's objective."""
        return self._objective_after(0)

    def is_major(self, operation: ScheduledOperation) -> bool:
        """Whether the setup before this operation changes the family or fetches its cart anew."""
        return (operation.job, operation.operation) in self._major

    def to_csv(self, path: StrPath) -> None:
        """Write a row per operation, with dated columns too if the shop has a start date."""
        write_whole(path, csv_text(*self._table()))

    def to_pandas(self) -> Any:
        """The rows of `to_csv` as a DataFrame."""
        return data_frame(*self._table())

    def _table(self) -> tuple[Sequence[str], Sequence[Sequence[object]]]:
        shop = self.problem.shop
        if shop.start is None:
            return COLUMNS, self.operations
        return COLUMNS + DATE_COLUMNS, [(*row, *map(shop.to_date, row[5:])) for row in self.operations]

    def _metrics_after(self, warm_up: float) -> Metrics:
        from .figures.measuring import measure

        return measure(self._history, warm_up)

    def _objective_after(self, warm_up: float) -> float:
        from .figures.measuring import objective_value

        return objective_value(self._history, warm_up, len(moved_rows(self)))

    @cached_property
    def _by_route(self) -> list[ScheduledOperation]:
        """The rows in the order of the history's columns: by job, and then along its route."""
        from .figures.record import in_route_order

        return in_route_order(self.problem, self.operations)

    @cached_property
    def _history(self) -> "History":
        from .figures.history import History
        from .figures.record import record_of

        return History(record_of(self.problem, self._by_route))

    @cached_property
    def _major(self) -> set[tuple[str, int]]:
        return {self._by_route[step][:2] for step in self._history.is_major.nonzero()[0].tolist()}


def moved_rows(schedule: Schedule) -> list[ScheduledOperation]:
    """The operations that have not started, and whose machine or start is not the one that was planned before."""
    state = schedule.problem.state
    if not state.planned:
        return []
    planned = {row[:2]: (row.machine, to_ticks(row.start)) for row in state.planned}
    for row in state.started:
        planned.pop(row[:2], None)
    return [r for r in schedule.operations if r[:2] in planned and planned[r[:2]] != (r.machine, to_ticks(r.start))]

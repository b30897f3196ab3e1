"""The workbook's lists to print: one for each machine, and one for each pool, such as the setter's day."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from ..model import Result, ScheduledOperation, Shop
from .made_rows import MadeRows
from .pool_use import Hold, PoolUse
from .timeline import late_jobs
from .wording import format_moment, format_number, moment_label

_MOST_POOL_SHEETS = 200  # nobody leafs through more, and the time to add a sheet grows with their number


class WorkList(NamedTuple):
    name: str
    subtitle: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def work_lists(result: Result, pools: list[PoolUse]) -> Iterator[WorkList]:
    shop, remarks = result.problem.shop, _Remarks(result)
    for machine, rows in result.schedule.by_machine.items():
        stage = shop.stage_of(machine)
        header, line = _machine_lines(result, remarks, stage.sequence_dependent)
        yield WorkList(machine, f"Stage {stage.name}", header, MadeRows(rows, line))
    yield from _pool_lists(shop, remarks, [use for use in pools if use.holds])


def _pool_lists(shop: Shop, remarks: "_Remarks", pools: list[PoolUse]) -> Iterator[WorkList]:
    """Yield a list for each pool or, where there are very many, one list of them all."""
    header, line = _pool_lines(shop, remarks)
    if len(pools) <= _MOST_POOL_SHEETS:
        for use in pools:
            subtitle = f"Pool of {format_number(use.pool.capacity)}"
            yield WorkList(use.pool.name, subtitle, header, MadeRows(use.holds, line))
        return

    def line_with_pool(_: int, entry: tuple[str, int, Hold]) -> Sequence[object]:
        pool, number, hold = entry
        return pool, *line(number, hold)

    entries = [(use.pool.name, number, hold) for use in pools for number, hold in enumerate(use.holds)]
    yield WorkList("Pools", f"{len(pools):,} pools", ["Pool", *header], MadeRows(entries, line_with_pool))


def cell_moment(shop: Shop, time: float | None) -> datetime | float | None:
    return shop.to_date(time) if shop.start and time is not None else time


class _Remarks:
    """What a line says of its operation, whichever list it stands in."""

    def __init__(self, result: Result) -> None:
        schedule, history = result.schedule, result.schedule._history
        self._shop, self._jobs, self._late = result.problem.shop, result.problem._jobs, late_jobs(result)
        blocking = (history.passage.left > history.record.times.end).nonzero()[0].tolist()
        self._left = {schedule._by_route[step][:2]: float(history.passage.left[step]) for step in blocking}
        self._has_quantities = any(job.quantity != 1 for job in result.problem.jobs)
        self.header = ["No.", "Job", "Operation", "Family", *["Quantity"] * self._has_quantities]

    def subject(self, number: int, row: ScheduledOperation) -> tuple[object, ...]:
        cells = number + 1, row.job, row.operation, row.family
        return (*cells, self._jobs[row.job].quantity) if self._has_quantities else cells

    def note(self, row: ScheduledOperation, for_machine: bool = True) -> str | None:
        """A job that stays on its machine holds no pool."""
        operation = self._jobs[row.job].operations[row.operation - 1]
        words = ["late"] if row.job in self._late else []
        if operation.pin:
            words.append("pinned")
        if operation.inspection == "failed":
            words.append("failed inspection")
        if for_machine and self._left and row[:2] in self._left:
            words.append(f"stays until {format_moment(self._shop, self._left[row[:2]])}")
        return ", ".join(words) or None


def _machine_lines(
    result: Result, remarks: _Remarks, has_kinds: bool
) -> tuple[list[str], Callable[[int, ScheduledOperation], Sequence[object]]]:
    shop, jobs = result.problem.shop, result.problem._jobs

    def line(number: int, row: ScheduledOperation) -> Sequence[object]:
        setup = None
        if row.setup_end > row.setup_start:
            setup = "major" if result.schedule.is_major(row) else "minor" if has_kinds else "yes"
        times = (row.setup_start if setup else None, row.start, row.end, jobs[row.job].due)
        when = [cell_moment(shop, time) for time in times] if shop.start else times
        return *remarks.subject(number, row), setup, *when, remarks.note(row), None

    moments = [moment_label(label, shop) for label in ("Setup from", "Start", "End", "Due")]
    return [*remarks.header, "Setup", *moments, "Note", "Done"], line


def _pool_lines(shop: Shop, remarks: _Remarks) -> tuple[list[str], Callable[[int, Hold], Sequence[object]]]:
    def line(number: int, hold: Hold) -> Sequence[object]:
        task = "setup and processing" if hold.during == "both" else hold.during
        when = cell_moment(shop, hold.begin), cell_moment(shop, hold.end)
        return (
            *remarks.subject(number, hold.row),
            hold.row.machine,
            task,
            *when,
            hold.amount,
            remarks.note(hold.row, for_machine=False),
            None,
        )

    moments = [moment_label(label, shop) for label in ("From", "To")]
    return [*remarks.header, "Machine", "For", *moments, "Amount", "Note", "Done"], line

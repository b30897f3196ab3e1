"""`schedule.xlsx`: a summary, the jobs, the schedule, and a work list to print for each machine and pool."""

from collections.abc import Sequence
from tempfile import TemporaryDirectory
from typing import Any

from ..model import Result
from ..model.files import StrPath, write_whole
from .book import Book, Share, sheetfuls
from .headline import key_figures, key_headings, provenance
from .made_rows import MadeRows
from .pool_use import PoolUse, pool_uses
from .time_use import JobTime, bottleneck, job_times, machine_times
from .wording import moment_label, titled, with_unit
from .work_lists import WorkList, cell_moment, work_lists

_NOTE_WIDTH = 130  # characters in a line across the summary
_MOST_IN_MEMORY = 10_000  # operations, whose cells take 5 kB each
_MOST_OPEN_FILES = 200  # XlsxWriter keeps a scratch file open for each sheet, and some systems allow only 256


def write_workbook(result: Result, path: StrPath) -> None:
    """Write the sheets Summary, Jobs and Schedule (as `schedule.csv`), and a work list for each machine and pool."""
    write_whole(path, workbook_bytes(result))


def workbook_bytes(result: Result) -> bytes:
    pools = pool_uses(result.schedule, result.warm_up)
    lists = list(work_lists(result, pools))
    if len(result.schedule.operations) <= _MOST_IN_MEMORY or len(lists) > _MOST_OPEN_FILES:
        return _filled(Book(), result, pools, lists)
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        return _filled(Book(scratch), result, pools, lists)


def _filled(book: Book, result: Result, pools: list[PoolUse], lists: list[WorkList]) -> bytes:
    _summary(book, result, pools)
    _jobs(book, result, job_times(result))
    header, rows = result.schedule._table()
    for part in sheetfuls(rows):
        book.table_sheet("Schedule", header, part)
    for work in lists:
        for part in sheetfuls(work.rows):
            sheet = book.sheet(work.name)
            book.text(sheet, 0, 0, f"Work list for {work.name}", book.title)
            book.text(sheet, 1, 0, titled(work.subtitle, result.problem), None)
            book.table(sheet, 2, work.header, part)
            sheet.freeze_panes(3, 0)
            sheet.repeat_rows(0, 2)
            sheet.hide_gridlines(0)  # printed, they rule the list and make the boxes to tick
    return book.close()


def _summary(book: Book, result: Result, pools: list[PoolUse]) -> None:
    sheet = book.sheet("Summary")
    sheet.hide_gridlines(2)
    book.text(sheet, 0, 0, titled("Schedule", result.problem), book.title)
    book.text(sheet, 1, 0, provenance(result), None)
    headings, figures = key_headings(result), []
    for row in key_figures(result):
        amounts = [Share(a) if row.is_share and a is not None else a for a in (row.amount, row.baseline_amount)]
        figures.append((row.label, *amounts, row.change)[: len(headings)])
    line = book.table(sheet, 3, headings, figures)
    if result.notes:
        line = _notes(book, sheet, line + 1, result.notes)
    _machines_and_pools(book, sheet, line + 1, result, pools)
    sheet.set_column(0, 0, 38)
    sheet.set_column(1, 8, 18)


def _notes(book: Book, sheet: Any, top: int, notes: Sequence[str]) -> int:
    """Write each note across the sheet, and return the line after them. Excel fits no row to a merged cell."""
    book.text(sheet, top, 0, "Notes", book.left_heading)
    for line, text in enumerate(notes, top + 1):
        sheet.merge_range(line, 0, line, 6, "", book.paragraph)
        sheet.set_row(line, min(400, 15 * (1 + len(text) // _NOTE_WIDTH)))
        book.text(sheet, line, 0, text, book.paragraph)
    return top + 1 + len(notes)


def _machines_and_pools(book: Book, sheet: Any, top: int, result: Result, pools: list[PoolUse]) -> None:
    machines = machine_times(result)
    busiest = bottleneck(result, machines, pools)
    lost = [state for state in ("down", "blocked") if any(getattr(machine, state) for machine in machines)]
    states = [*lost, "processing", "setup", "idle"]
    times = [with_unit(state.capitalize(), result.problem.shop) for state in states]
    rows: list[tuple[object, ...]] = [
        (m.machine, Share(m.utilization), *(getattr(m, s) for s in states), m.stage, "bottleneck" * (m is busiest))
        for m in machines
    ]
    line = book.table(sheet, top, ["Machine", "Utilization", *times, "Stage", "Note"], rows)
    if pools:
        rows = [
            (use.pool.name, Share(use.utilization), use.pool.capacity, "bottleneck" * (use is busiest)) for use in pools
        ]
        book.table(sheet, line + 1, ["Pool", "Use", "Capacity", "Note"], rows)


def _jobs(book: Book, result: Result, jobs: list[JobTime]) -> None:
    """Those released after the warm-up. A scrapped one has no tardiness and no flow time."""
    shop = result.problem.shop
    has_quantities, has_scrap = any(times.job.quantity != 1 for times in jobs), result.metrics.scrapped > 0

    def row(_: int, times: JobTime) -> Sequence[object]:
        job = times.job
        moments = (cell_moment(shop, time) for time in (job.release, job.due, times.start, times.end))
        outcome = (None, None) if times.is_scrapped else (times.tardiness, times.flow_time)
        extras = [job.quantity] * has_quantities + ["scrapped" if times.is_scrapped else None] * has_scrap
        return job.id, job.family, job.weight, *moments, *outcome, times.waiting, times.setup, times.processing, *extras

    header = ["Job", "Family", "Weight", *(moment_label(label, shop) for label in ("Release", "Due", "Start", "End"))]
    header += [with_unit(label, shop) for label in ("Tardiness", "Flow time", "Waiting", "Setup", "Processing")]
    header += ["Quantity"] * has_quantities + ["Note"] * has_scrap
    late = {"type": "formula", "criteria": "=$H2>0", "format": book.late}
    for part in sheetfuls(MadeRows(jobs, row)):
        sheet = book.table_sheet("Jobs", header, part)
        sheet.conditional_format(1, 0, len(part), len(header) - 1, late)

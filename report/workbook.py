"""`schedule.xlsx`: a summary, the jobs, the schedule, and a work list to print for each machine."""

import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain, islice
from typing import Any

from ..model import Result, Shop
from ..model.files import StrPath, as_text, write_whole
from .headline import key_figures, key_headings, provenance
from .long_tables import CELL_LENGTH, Gap, fill_gaps
from .time_use import JobTime, bottleneck, job_times, machine_times
from .wording import moment_label, shortened, titled, with_unit

_SHEET_ROWS = 1_048_576
_NAME_LENGTH = 31
_LONG_TABLE = 400  # rows; see long_tables.py
_A4 = 9
_NOTE_WIDTH = 130  # characters in a line across the summary


class _Share(float):
    """A number that is shown as a percentage."""


def write_workbook(result: Result, path: StrPath) -> None:
    """Write the sheets Summary, Jobs and Schedule (the table of `schedule.csv`), and a work list for each machine."""
    write_whole(path, workbook_bytes(result))


def workbook_bytes(result: Result) -> bytes:
    book, jobs = _Book(), job_times(result.schedule)
    _summary(book, result)
    _jobs(book, result.problem.shop, jobs)
    header, rows = result.schedule._table()
    for first in range(0, len(rows), _SHEET_ROWS - 1):
        book.table_sheet("Schedule", header, rows[first : first + _SHEET_ROWS - 1])
    _work_lists(book, result, {times.job.id: times for times in jobs})
    return book.close()


def _summary(book: "_Book", result: Result) -> None:
    shop, sheet = result.problem.shop, book.sheet("Summary")
    sheet.hide_gridlines(2)
    book.text(sheet, 0, 0, titled("Schedule", result.problem), book.title)
    book.text(sheet, 1, 0, provenance(result), None)
    headings, figures = key_headings(result), []
    for row in key_figures(result):
        amounts = [_Share(a) if row.is_share and a is not None else a for a in (row.amount, row.baseline_amount)]
        figures.append((row.label, *amounts, row.change)[: len(headings)])
    line = book.table(sheet, 3, headings, figures)
    if result.notes:
        line = _notes(book, sheet, line + 1, result.notes)
    machines = machine_times(result.schedule)
    busiest = bottleneck(result.schedule, machines)
    times = [with_unit(label, shop) for label in ("Processing", "Setup", "Idle")]
    rows = [
        (m.machine, _Share(m.utilization), m.processing, m.setup, m.idle, m.stage, "bottleneck" if m is busiest else "")
        for m in machines
    ]
    book.table(sheet, line + 1, ["Machine", "Utilization", *times, "Stage", "Note"], rows)
    sheet.set_column(0, 0, 38)
    sheet.set_column(1, 6, 18)


def _notes(book: "_Book", sheet: Any, top: int, notes: Sequence[str]) -> int:
    """Write each note across the sheet, and return the line after them. Excel fits no row to a merged cell."""
    book.text(sheet, top, 0, "Notes", book.left_heading)
    for line, text in enumerate(notes, top + 1):
        sheet.merge_range(line, 0, line, 6, "", book.paragraph)
        sheet.set_row(line, min(400, 15 * (1 + len(text) // _NOTE_WIDTH)))
        book.text(sheet, line, 0, text, book.paragraph)
    return top + 1 + len(notes)


def _jobs(book: "_Book", shop: Shop, jobs: list[JobTime]) -> None:
    moments = [moment_label(label, shop) for label in ("Release", "Due", "Start", "End")]
    spans = [with_unit(label, shop) for label in ("Tardiness", "Flow time", "Waiting", "Setup", "Processing")]
    rows = [
        (
            *(t.job.id, t.job.family, t.job.weight),
            *(_moment(shop, time) for time in (t.job.release, t.job.due, t.start, t.end)),
            *(t.tardiness, t.flow_time, t.waiting, t.setup, t.processing),
        )
        for t in jobs
    ]
    sheet = book.table_sheet("Jobs", ["Job", "Family", "Weight", *moments, *spans], rows)
    sheet.conditional_format(1, 0, len(rows), 11, {"type": "formula", "criteria": "=$H2>0", "format": book.late})


def _work_lists(book: "_Book", result: Result, jobs: dict[str, JobTime]) -> None:
    schedule, shop = result.schedule, result.problem.shop
    moments = [moment_label(label, shop) for label in ("Setup from", "Start", "End", "Due")]
    header = ["No.", "Job", "Operation", "Family", "Setup", *moments, "Note", "Done"]
    for machine, operations in schedule.by_machine.items():
        stage, sheet, rows = shop.stage_of(machine), book.sheet(machine), []
        for number, row in enumerate(operations[: _SHEET_ROWS - 3], 1):
            times, has_setup = jobs[row.job], row.setup_end > row.setup_start
            setup = "major" if schedule.is_major(row) else "minor" if stage.sequence_dependent else "yes"
            when = (row.setup_start if has_setup else None, row.start, row.end, times.job.due)
            what = (number, row.job, row.operation, row.family, setup if has_setup else None)
            rows.append((*what, *(_moment(shop, time) for time in when), "late" if times.tardiness else None, None))
        book.text(sheet, 0, 0, f"Work list for {machine}", book.title)
        book.text(sheet, 1, 0, titled(f"Stage {stage.name}", result.problem), None)
        book.table(sheet, 2, header, rows)
        sheet.freeze_panes(3, 0)
        sheet.repeat_rows(0, 2)
        sheet.hide_gridlines(0)  # printed, they rule the list and make the boxes to tick


def _moment(shop: Shop, time: float | None) -> datetime | float | None:
    return shop.to_date(time) if shop.start and time is not None else time


def sheet_name(wish: str, taken: set[str]) -> str:
    """The nearest name that Excel allows and that is not in `taken`, to which it is added."""
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", "_", wish)
    name, number = "", 0
    while not name or name.casefold() in taken:
        number += 1
        suffix = f" ({number})" if number > 1 else ""
        # Excel counts a name's length in UTF-16 units.
        cut = stem.encode("utf-16-le")[: 2 * (_NAME_LENGTH - len(suffix))].decode("utf-16-le", "ignore")
        name = (cut.strip("' ") or "Machine") + suffix
    taken.add(name.casefold())
    return name


class _Book:
    """A workbook in memory, in which text is never taken for a formula, a link or a number."""

    def __init__(self) -> None:
        import xlsxwriter

        self.buffer = io.BytesIO()
        self.book = xlsxwriter.Workbook(self.buffer, {"in_memory": True})
        self.names = {"history"}  # Excel keeps this one for itself
        self.gaps: list[Gap] = []
        style = self.book.add_format
        self.title = style({"bold": True, "font_size": 14})
        heading = {"bold": True, "font_color": "white", "bg_color": "#1f3a5f", "text_wrap": True, "valign": "top"}
        self.left_heading = style(heading | {"align": "left", "indent": 1})
        self.right_heading = style(heading | {"align": "right"})
        self.plain = style({"num_format": "@", "align": "left", "indent": 1})
        self.paragraph = style({"num_format": "@", "align": "left", "indent": 1, "text_wrap": True, "valign": "top"})
        self.date = style({"num_format": "ddd yyyy-mm-dd hh:mm"})
        self.share = style({"num_format": "0.0%"})
        self.late = style({"font_color": "#b91c1c"})

    def sheet(self, wish: str) -> Any:
        sheet = self.book.add_worksheet(sheet_name(wish, self.names))
        sheet.set_landscape()
        sheet.set_paper(_A4)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def table_sheet(self, name: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> Any:
        sheet = self.sheet(name)
        self.table(sheet, 0, header, rows)
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(rows), len(header) - 1)
        return sheet

    def table(self, sheet: Any, top: int, header: Sequence[str], rows: Sequence[Sequence[object]]) -> int:
        """Write a table whose header is in line `top`, and return the line after it."""
        for column, heading in enumerate(header):
            sample = [row[column] for row in chain(islice(rows, 200), rows[-200:]) if row[column] is not None]
            is_text = not sample or isinstance(sample[0], str)
            self.text(sheet, top, column, heading, self.left_heading if is_text else self.right_heading)
            sheet.set_column(column, column, _width([heading, *sample]))
        lines = list(enumerate(rows, top + 1))
        if len(rows) > _LONG_TABLE and sheet.index > 0:  # the summary's tables hold percentages, and are short enough
            self.gaps.append(Gap(sheet.index, top + 2, rows[1:-1]))
            lines = [lines[0], lines[-1]]
        for line, row in lines:
            for column, value in enumerate(row):
                if value is None:
                    continue
                if isinstance(value, str):
                    self.text(sheet, line, column, value, self.plain)
                elif not isinstance(value, datetime):
                    sheet.write_number(line, column, value, self.share if isinstance(value, _Share) else None)
                elif value.year > 1900:
                    sheet.write_datetime(line, column, value, self.date)
                else:  # before Excel's calendar
                    self.text(sheet, line, column, str(value), self.plain)
        return top + 1 + len(rows)

    def text(self, sheet: Any, line: int, column: int, text: str, style: Any) -> None:
        text = as_text(text)
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass this on as its own XML
            sheet.write_rich_string(line, column, text[0], text[1], text[2:], *([style] if style else []))
        elif text:
            sheet.write_string(line, column, shortened(text, CELL_LENGTH), style)

    def close(self) -> bytes:
        self.book.close()
        content = self.buffer.getvalue()
        return fill_gaps(content, self.gaps, self.plain.xf_index, self.date.xf_index or 0) if self.gaps else content


def _width(values: Iterable[object]) -> int:
    return min(
        48, 4 + max(min(len(str(value)), 11) if isinstance(value, float) else len(str(value)) for value in values)
    )

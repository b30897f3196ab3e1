"""How results and schedules look in Jupyter."""

import base64
from collections.abc import Sequence
from functools import singledispatch

from ..model import Comparison, Evolved, Front, Result, Schedule, Study, Table
from ..model.ticks import format_time
from .charts.figure import picture
from .charts.findings import findings_picture
from .charts.gantt import plot_gantt
from .headline import key_figures, key_headings, provenance
from .overview import Overview
from .rendering import render
from .tables import notes_of, table_text
from .wording import counted

_FIRST_ROWS = 10


@singledispatch
def notebook_html(obj: object) -> str:
    """An HTML fragment that shows the object. Other types join in with `notebook_html.register`."""
    return table_html(repr(obj), [], [])


@notebook_html.register
def _result_html(result: Result) -> str:
    headings = key_headings(result)
    rows = [[row.label, row.value, row.baseline, row.change][: len(headings)] for row in key_figures(result)]
    chart = picture(plot_gantt, result, "png")
    return table_html(provenance(result), headings, rows, chart, result.notes)


@notebook_html.register
def _schedule_html(schedule: Schedule) -> str:
    header, operations = schedule._table()
    rows = [[_cell(value) for value in row] for row in operations[:_FIRST_ROWS]]
    caption = counted(len(operations), "operation") + (
        f", the first {len(rows)}" if len(rows) < len(operations) else ""
    )
    return table_html(caption, list(header), rows, picture(plot_gantt, schedule, "png"))


@notebook_html.register
def _table_html(table: Table) -> str:
    return table_html(table.title, list(table.header), table_text(table))


@notebook_html.register
def _overview_html(overview: Overview) -> str:
    return "".join(map(_table_html, overview.tables)) + table_html("", [], [], notes=overview.notes)


@notebook_html.register
def _findings_html(findings: Comparison | Study | Evolved | Front) -> str:
    return "".join(map(_table_html, findings.tables)) + table_html(
        "", [], [], findings_picture(findings, "png"), notes_of(findings)
    )


@notebook_html.register
def _evolved_html(evolved: Evolved) -> str:
    formulas = [[stage, formula] for stage, formula in evolved.formulas.items()]
    return table_html(evolved.verdict, ["Stage", "Formula"], formulas) + _findings_html(evolved)


def table_html(
    caption: str, header: list[str], rows: list[list[str]], chart: bytes = b"", notes: Sequence[str] = ()
) -> str:
    """A caption, a table of text, and a chart embedded as a picture."""
    encoded = base64.b64encode(chart).decode()
    return render("notebook.html", caption=caption, header=header, rows=rows, picture=encoded, notes=notes)


def _cell(value: object) -> str:
    return format_time(value) if isinstance(value, float) else "" if value is None else str(value)

"""How results and schedules look in Jupyter."""

import base64
from collections.abc import Sequence
from functools import singledispatch
from typing import TYPE_CHECKING

from ..model import Comparison, Result, Schedule, Study, Table
from ..model.ticks import format_time
from .experiments import findings_axes, notes_of, table_text
from .figure import image_bytes, offscreen_axes
from .gantt import gantt_size, plot_gantt
from .headline import key_figures, key_headings, provenance
from .page import render
from .wording import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIRST_ROWS = 10


@singledispatch
def notebook_html(obj: object) -> str:
    """An HTML fragment that shows the object. Other types join in with `notebook_html.register`."""
    return table_html(repr(obj), [], [])


@notebook_html.register
def _result_html(result: Result) -> str:
    headings = key_headings(result)
    rows = [[row.label, row.value, row.baseline, row.change][: len(headings)] for row in key_figures(result)]
    chart = plot_gantt(result, ax=offscreen_axes(gantt_size(result.schedule)))
    return table_html(provenance(result), headings, rows, chart, result.notes)


@notebook_html.register
def _schedule_html(schedule: Schedule) -> str:
    header, operations = schedule._table()
    rows = [[_cell(value) for value in row] for row in operations[:_FIRST_ROWS]]
    caption = counted(len(operations), "operation") + (
        f", the first {len(rows)}" if len(rows) < len(operations) else ""
    )
    return table_html(caption, list(header), rows, plot_gantt(schedule, ax=offscreen_axes(gantt_size(schedule))))


@notebook_html.register
def _table_html(table: Table) -> str:
    return table_html(table.title, list(table.header), table_text(table))


@notebook_html.register
def _findings_html(findings: Comparison | Study) -> str:
    return "".join(map(_table_html, findings.tables)) + table_html(
        "", [], [], findings_axes(findings), notes_of(findings)
    )


def table_html(
    caption: str, header: list[str], rows: list[list[str]], chart: "Axes | None" = None, notes: Sequence[str] = ()
) -> str:
    """A caption, a table of text, and a chart embedded as a picture."""
    picture = base64.b64encode(image_bytes(chart, "png")).decode() if chart else None
    description = chart.get_title("left") if chart else ""
    return render(
        "notebook.html",
        caption=caption,
        header=header,
        rows=rows,
        picture=picture,
        description=description,
        notes=notes,
    )


def _cell(value: object) -> str:
    return format_time(value) if isinstance(value, float) else "" if value is None else str(value)

"""Comparisons and studies as text, as one picture and as a folder."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from ..model import Chart, Comparison, Estimate, Study, Table
from ..model.estimates import Cell
from ..model.files import StrPath, csv_text, json_text, write_whole
from . import figure
from .swap import replace_files
from .wording import format_number, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_DECIMALS = 8  # times have six, and a mean of them a few more
_COLOURS = ("#2563a8", "#d97706", "#15803d", "#9333ea", "#be185d", "#0e7490", "#6b7280", "#854d0e")


def notes_of(findings: Comparison | Study) -> Sequence[str]:
    return getattr(findings, "notes", ())


def table_text(table: Table) -> list[list[str]]:
    """The cells as text. The estimates of a column share their decimals, which are enough to tell them apart."""
    decimals = [
        _decimals([cell for cell in column if isinstance(cell, Estimate)]) for column in zip(*table.rows, strict=True)
    ]
    return [[_cell_text(*pair) for pair in zip(row, decimals, strict=True)] for row in table.rows]


def _decimals(estimates: list[Estimate]) -> int:
    """Enough for three digits of the largest mean and two of the narrowest interval, and to show unequal means so."""
    means = {round(estimate.mean, _MOST_DECIMALS) for estimate in estimates}
    halves = {round(e.high - e.mean, _MOST_DECIMALS) for e in estimates if e.high is not None} - {0}
    sizes = [(max(map(abs, means), default=0), 3), (min(halves, default=0), 2)]
    decimals = max([1, *(digits - 1 - math.floor(math.log10(size)) for size, digits in sizes if size)])
    while len({round(mean, decimals) for mean in means | {0}}) < len(means | {0}):
        decimals += 1
    while decimals and all(round(value, decimals) == round(value, decimals - 1) for value in means | halves):
        decimals -= 1
    return decimals


def _cell_text(cell: Cell, decimals: int) -> str:
    if isinstance(cell, Estimate):
        parts = [cell.mean] if cell.high is None else [cell.mean, cell.high - cell.mean]
        return " ± ".join(f"{round(part, decimals) + 0.0:,.{decimals}f}" for part in parts)
    return "" if cell is None else cell if isinstance(cell, str) else format_number(cell)


def plot_findings(findings: Comparison | Study, path: StrPath | None = None) -> Figure:
    """Draw the charts of a comparison or a study, one below the other. `path` ends in .png, .svg or .pdf."""
    image_format = "" if path is None else figure.require_format(Path(path).suffix, f"cannot write {path}")
    axes = findings_axes(findings, shown=path is None)
    if path is not None:
        write_whole(path, figure.image_bytes(axes, image_format))
    return axes.figure.figure


def findings_axes(findings: Comparison | Study, shown: bool = False) -> Axes:
    """The first of the charts' axes, on a figure that holds them all."""
    charts = findings.charts
    size = (10, 3.4 * len(charts))
    with figure.chart(None, None if shown else figure.offscreen_axes(size), size) as whole:
        sheet = whole.figure.figure
    sheet.clear()
    for ax, chart in zip(sheet.subplots(len(charts), squeeze=False)[:, 0], charts, strict=True):
        _draw(ax, chart)
    return sheet.axes[0]


def _draw(ax: Axes, chart: Chart) -> None:
    figure.label_axes(ax, chart.title, chart.x_label, chart.y_label)
    ax.grid(axis="y", color=figure.GRID)
    ax.yaxis.set_major_formatter(lambda value, _: format_number(value))
    legend = []
    for number, (name, values) in enumerate(chart.series.items()):
        colour = _COLOURS[number % len(_COLOURS)]
        points = {x: v if isinstance(v, Estimate) else Estimate(v) for x, v in enumerate(values, 1) if v is not None}
        means = [point.mean for point in points.values()]
        if chart.groups:
            places = [x + 0.6 * ((number + 0.5) / len(chart.series) - 0.5) for x in points]
            halves = [0 if point.high is None else point.high - point.mean for point in points.values()]
            line = ax.errorbar(places, means, halves, fmt="o", color=colour, capsize=3, markersize=5).lines[0]
        else:
            (line,) = ax.plot(list(points), means, color=colour, linewidth=1)
        legend.append((name, line))
    if chart.groups:
        labels = [figure.plain(shortened(group, 24)) for group in chart.groups]
        ax.set_xticks(range(1, len(labels) + 1), labels, **figure.text_style(*labels))
        ax.set_xlim(0.5, len(labels) + 0.5)
        if sum(map(len, labels)) > 90:
            ax.tick_params(axis="x", rotation=30)
    if ax.get_ylim()[0] < 0:
        ax.axhline(0, color=figure.MUTED, linewidth=0.8)
    figure.add_legend(ax, legend)


def save_findings(findings: Comparison | Study, folder: StrPath) -> list[Path]:
    """Write the runs and the tables as CSV, the summary as JSON and the charts as PNG, and return the paths."""
    name, tables = "study", {}
    if isinstance(findings, Comparison):
        name, tables["replications"] = "comparison", findings._run_table()
        if any(job.due is not None for job in findings.problem.jobs):
            tables["late_jobs"] = findings._late_table()
    else:
        tables = {"runs": findings.runs} | {f"table-{number}": t for number, t in enumerate(findings.tables, 1)}
    files = {f"{stem}.csv": csv_text(*table._flat()).encode() for stem, table in tables.items()}
    files[f"{name}.png"] = figure.image_bytes(findings_axes(findings), "png")
    files[f"{name}.json"] = json_text(findings.summary()).encode()
    replace_files(folder, files, lambda place: _earlier(place, name, files))
    return [Path(folder, file) for file in files]


def _earlier(folder: Path, name: str, files: Mapping[str, bytes]) -> list[str]:
    """The files that these replace, and those of an earlier comparison or study that would pass for part of this."""
    stale = folder.glob("table-[0-9].csv" if name == "study" else "late_jobs.csv")
    names = [*files, *(path.name for path in stale if (folder / f"{name}.json").exists())]
    return [file for file in dict.fromkeys(names) if (folder / file).is_file()]

"""The charts of a comparison, a study or `evolve`, as one picture."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ...model import Chart, Comparison, Estimate, Evolved, Front, Study, Timeline
from ...model.files import StrPath
from ..colours import GRID, MUTED, SERIES, palette
from ..wording import format_number, shortened
from . import figure
from .front import plot_front

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_findings(findings: Comparison | Study | Evolved | Front, path: StrPath | None = None) -> Figure:
    """Draw the charts of a comparison, a study, `evolve` or a front. `path` ends in .png, .svg or .pdf."""
    return _draw_all(findings, path).figure.figure


def findings_picture(findings: Comparison | Study | Evolved | Front, image_format: str) -> bytes:
    return figure.picture(_draw_all, findings, image_format)


def _draw_all(
    findings: Comparison | Study | Evolved | Front, path: StrPath | None = None, *, ax: Axes | None = None
) -> Axes:
    if isinstance(findings, Front):
        return plot_front(findings, path, ax=ax)
    charts = findings.charts
    with figure.chart(path, ax, (10, 3.4 * len(charts))) as ax:
        for panel, chart in zip(figure.stacked(ax, len(charts)), charts, strict=True):
            if isinstance(chart, Timeline):
                _draw_timeline(panel, chart)
            else:
                _draw(panel, chart)
    return ax


def _draw_timeline(ax: Axes, timeline: Timeline) -> None:
    spans = [(lane, *span) for lane, own in enumerate(timeline.lanes.values()) for span in own]
    labels = sorted({label for _, label, _, _ in spans})
    colours = dict(zip(labels, palette(len(labels)), strict=True))
    boxes: dict[str, list[figure.Box]] = {colour: [] for colour in colours.values()}
    for lane, label, begin, end in spans:
        boxes[colours[label]].append((begin, end, lane - 0.3, lane + 0.3))
    figure.label_axes(ax, timeline.title, timeline.x_label)
    figure.lane_axis(ax, list(timeline.lanes))
    figure.draw_boxes(ax, boxes)
    ax.set_xlim(0, max(end for *_, end in spans))
    ax.xaxis.set_major_formatter(lambda value, _: format_number(value))
    figure.add_legend(ax, [(label, figure.swatch(colour)) for label, colour in colours.items()])


def _draw(ax: Axes, chart: Chart) -> None:
    figure.label_axes(ax, chart.title, chart.x_label, chart.y_label)
    ax.grid(axis="y", color=GRID)
    ax.yaxis.set_major_formatter(lambda value, _: format_number(value))
    legend, look = [], "o-" if all(re.fullmatch(r"[\d.]+", group) for group in chart.groups) else "o"  # varied values
    for number, (name, values) in enumerate(chart.series.items()):
        colour = SERIES[number % len(SERIES)]
        points = {x: v if isinstance(v, Estimate) else Estimate(v) for x, v in enumerate(values, 1) if v is not None}
        means = [point.mean for point in points.values()]
        if chart.groups:
            places = [x + 0.6 * ((number + 0.5) / len(chart.series) - 0.5) for x in points]
            halves = [0 if point.high is None else point.high - point.mean for point in points.values()]
            line = ax.errorbar(places, means, halves, fmt=look, color=colour, capsize=3, markersize=5).lines[0]
        else:
            (line,) = ax.plot([chart.x[x - 1] if chart.x else x for x in points], means, color=colour, linewidth=1)
        legend.append((name, line))
    if chart.groups:
        labels = [figure.plain(shortened(group, 24)) for group in chart.groups]
        ax.set_xticks(range(1, len(labels) + 1), labels, **figure.text_style(*labels))
        ax.set_xlim(0.5, len(labels) + 0.5)
        if sum(map(len, labels)) > 90:
            ax.tick_params(axis="x", rotation=30)
    if ax.get_ylim()[0] < 0:
        ax.axhline(0, color=MUTED, linewidth=0.8)
    figure.add_legend(ax, legend)

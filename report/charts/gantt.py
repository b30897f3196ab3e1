"""The Gantt chart as a picture."""

from __future__ import annotations

import re
from collections import defaultdict
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from ...model import Result, Schedule
from ...model.files import StrPath
from ..colours import MUTED
from ..timeline import BLOCKED, LATE, MAJOR_SETUP, OUTAGE, PIN, RESCHEDULE, Timeline, colour_key, timeline_of
from ..wording import counted, titled
from . import figure
from .bar_labels import Bar, label_bars
from .figure import Box

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

Legend = list[tuple[str, "Artist"]]

_HALF_BAR = 0.32  # of a lane's height
_MOST_LEGEND_COLOURS = 45


def plot_gantt(schedule_or_result: Schedule | Result, path: StrPath | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a lane for each machine, with operations coloured by family and a red line under those of late jobs.

    Blocked time and pins are marked. A result also shows its warm-up, its reschedules or the time of its replan.
    The x axis counts in the shop's time unit, even where its ticks are dates. `path` ends in .png, .svg or .pdf.
    """
    timeline = timeline_of(schedule_or_result)
    schedule, shop = timeline.schedule, timeline.schedule.problem.shop
    with figure.chart(path, ax, gantt_size(schedule)) as ax:
        figure.label_axes(ax, titled("Schedule", schedule.problem), y="Machine")
        figure.time_axis(ax, shop, timeline.end)
        figure.lane_axis(ax, list(schedule.by_machine))
        if len(shop.stages) < len(shop.machines):
            borders = [lanes - 0.5 for lanes in accumulate(len(stage.machines) for stage in shop.stages[:-1])]
            ax.hlines(borders, 0, timeline.end, color=MUTED, linewidth=0.6)
        legend = _draw_setups(ax, timeline) + _draw_late(ax, timeline) + _draw_bands(ax, timeline)
        legend += _draw_blocking(ax, timeline) + _draw_pins(ax, timeline)
        legend += _draw_marks(ax, timeline) + _draw_processing(ax, timeline)
        if legend:
            figure.add_legend(ax, legend)
        lanes = enumerate(schedule.by_machine.values())
        bars = (Bar(row.job, lane, row.start, row.end) for lane, rows in lanes for row in rows)
        label_bars(ax, bars, 2 * _HALF_BAR, size=7)
    return ax


def gantt_size(schedule: Schedule) -> tuple[float, float]:
    lanes = len(schedule.by_machine)
    return 16 if len(schedule.operations) > 60 else 11, min(30, max(3, 1.4 + 0.5 * lanes - 0.27 * max(0, lanes - 12)))


def _draw_processing(ax: Axes, timeline: Timeline) -> Legend:
    boxes: dict[str, list[Box]] = defaultdict(list)
    dividers: list[Box] = []
    for lane, rows in enumerate(timeline.schedule.by_machine.values()):
        for row in rows:
            box = (row.start, row.end, lane - _HALF_BAR, lane + _HALF_BAR)
            boxes[timeline.colours[colour_key(row)]].append(box)
            # A white edge parts neighbours of one colour, but would swallow a thin bar.
            if row.end - row.start > timeline.end / 250:
                dividers.append((row.end - timeline.end / 1600, *box[1:]))
    figure.draw_boxes(ax, boxes, zorder=2, gid="processing")
    if dividers:
        figure.draw_boxes(ax, {"white": dividers}, zorder=2.1)
    colours, kind = timeline.colours, timeline.coloured_by
    if len(colours) > _MOST_LEGEND_COLOURS:
        return [(f"Processing, coloured by {kind}", figure.swatch(next(iter(colours.values()))))]
    names = sorted(colours, key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(20), name))  # F2 before F10
    return [
        (f"{'Family' if name in timeline.families else 'Job'} {name}", figure.swatch(colours[name])) for name in names
    ]


def _draw_setups(ax: Axes, timeline: Timeline) -> Legend:
    """Major setups are darker and taller, so that they stand out in print and when only a hair wide."""
    legend: Legend = []
    for style, half in ((timeline.minor_setup, _HALF_BAR * 0.6), (MAJOR_SETUP, _HALF_BAR)):
        boxes = [
            (row.setup_start, row.setup_end, lane - half, lane + half)
            for lane, rows in enumerate(timeline.schedule.by_machine.values())
            for row in rows
            if row.setup_end > row.setup_start and timeline.schedule.is_major(row) == (style is MAJOR_SETUP)
        ]
        if boxes:
            figure.draw_boxes(ax, {style.colour: boxes}, zorder=2.2, gid=style.label)
            legend.append((style.label, figure.swatch(style.colour)))
    return legend


def _draw_late(ax: Axes, timeline: Timeline) -> Legend:
    from matplotlib.lines import Line2D

    least = timeline.end / 1000 if len(timeline.late) < 500 else 0
    boxes = [
        (row.start, max(row.end, row.start + least), lane + _HALF_BAR + 0.03, lane + _HALF_BAR + 0.12)
        for lane, rows in enumerate(timeline.schedule.by_machine.values())
        for row in rows
        if row.job in timeline.late
    ]
    if not boxes:
        return []
    figure.draw_boxes(ax, {LATE.colour: boxes}, zorder=4, gid=LATE.label)
    return [(counted(len(timeline.late), "late job"), Line2D([], [], color=LATE.colour, linewidth=3))]


def _draw_blocking(ax: Axes, timeline: Timeline) -> Legend:
    """A thin bar goes on from the end of an operation for as long as its job holds the machine."""
    history = timeline.schedule._history
    times, left = history.record.times, history.passage.left
    stays = zip(*(column[left > times.end].tolist() for column in (times.machine, times.end, left)), strict=True)
    boxes = [(end, until, lane - _HALF_BAR / 2, lane + _HALF_BAR / 2) for lane, end, until in stays]
    if not boxes:
        return []
    figure.draw_boxes(ax, {BLOCKED.colour: boxes}, zorder=2.2, gid=BLOCKED.label)
    return [(BLOCKED.label, figure.swatch(BLOCKED.colour))]


def _draw_pins(ax: Axes, timeline: Timeline) -> Legend:
    jobs = timeline.schedule.problem.jobs
    pinned = {(job.id, number) for job in jobs for number, step in enumerate(job.operations, 1) if step.pin}
    lanes = enumerate(timeline.schedule.by_machine.values() if pinned else ())
    places = [(row.start, lane - _HALF_BAR) for lane, rows in lanes for row in rows if row[:2] in pinned]
    if not places:
        return []
    look: dict[str, Any] = {"color": PIN.colour, "markeredgecolor": "white", "zorder": 5, "clip_on": False}
    (pins,) = ax.plot(*zip(*places, strict=True), "D", markersize=7, gid=PIN.label, **look)
    return [(PIN.label, pins)]


def _draw_bands(ax: Axes, timeline: Timeline) -> Legend:
    """Bands lie over the bars, which shows work pausing in them."""
    legend: Legend = []
    for style, bands in timeline.bands.items():
        look: dict[str, Any] = {"hatch": "////", "edgecolor": LATE.colour} if style is OUTAGE else {}
        boxes = [(begin, end, lane - 0.5, lane + 0.5) for lane, begin, end in bands]
        figure.draw_boxes(ax, {style.colour: boxes}, alpha=style.opacity, zorder=3, gid=style.label, **look)
        legend.append((style.label, figure.swatch(style.colour, **look)))
    return legend


def _draw_marks(ax: Axes, timeline: Timeline) -> Legend:
    legend: Legend = []
    for style, times in timeline.marks.items():
        look: dict[str, Any] = {"color": style.colour, "transform": ax.get_xaxis_transform(), "zorder": 5}
        if style is not RESCHEDULE:
            legend.append((style.label, ax.vlines(times, 0, 1, linewidth=1.8, linestyles="dashed", **look)))
            continue
        if len(times) <= 80:  # more lines would hide the bars
            ax.vlines(times, 0, 1, linewidth=0.6, linestyles="dotted", **look)
        (arrows,) = ax.plot(times, [1] * len(times), "v", markersize=4, clip_on=False, **look)
        legend.append((counted(len(times), "reschedule"), arrows))
    return legend

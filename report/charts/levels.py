"""The charts of counts over time: work in progress, each queue, and each pool's use."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ...model import Calendar, InputError, Result, Schedule
from ...model.errors import names_of, unknown
from ...model.files import StrPath
from ..colours import ACCENT, ALERT, GRID, INK
from ..pool_use import pool_uses
from ..timeline import MOST_PANELS, TIME_OFF, WARM_UP, schedule_and_warm_up, time_off
from ..wording import format_number, format_share, shortened, titled
from . import figure

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MOST_STEPS = 1_500  # about one to a pixel; a longer run is drawn as the mean and the peak of each slice of time
_FILL, _PEAK = "#9cc3e8", "#dcebf8"


class _Panel(NamedTuple):
    """`amounts[k]` holds from `times[k]` to the next. The `mean` and the `limit` come with their labels."""

    name: str
    times: Any
    amounts: Any
    mean: tuple[str, float] | None = None
    limit: tuple[str, float] | None = None
    calendar: Calendar | None = None


def plot_wip(schedule_or_result: Schedule | Result, path: StrPath | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the number of jobs in the shop over time, with its mean after the warm-up.

    Jobs that wait outside, if any do, get a second panel. `path` ends in .png, .svg or .pdf.
    """
    schedule, warm_up = schedule_and_warm_up(schedule_or_result)
    history, limit = schedule._history, schedule.problem.wip_limit
    mean = history.in_shop().mean(*history.observed(warm_up))
    panels = [_Panel("In the shop", *history.in_shop().level(), _named("Mean", mean), _named("Limit", limit))]
    if (outside := history.outside().level()).counts.any():
        panels.append(_Panel("Outside", *outside))
    return _plot(schedule_or_result, "Work in progress", "jobs", panels, path, ax)


def plot_queues(
    schedule_or_result: Schedule | Result,
    path: StrPath | None = None,
    *,
    ax: Axes | None = None,
    stages: str | Sequence[str] | None = None,
) -> Axes:
    """Draw the jobs that wait for each of the `stages` over time, one panel below the other, and return the first.

    By default these are all stages, or of a large shop the twelve with the longest queues. `path` ends in .png, .svg
    or .pdf.
    """
    schedule, warm_up = schedule_and_warm_up(schedule_or_result)
    history, shop = schedule._history, schedule.problem.shop
    queues = {stage.name: (history.in_queue(number), stage.buffer) for number, stage in enumerate(shop.stages)}
    means = {name: stays.mean(*history.observed(warm_up)) for name, (stays, _) in queues.items()}
    names = _chosen("stage", stages, means)
    panels = [_Panel(n, *queues[n][0].level(), _named("Mean", means[n]), _named("Buffer", queues[n][1])) for n in names]
    subject = "Queues" if stages or len(names) == len(means) else f"The {len(names)} longest of {len(means)} queues"
    return _plot(schedule_or_result, subject, "jobs", panels, path, ax)


def plot_pools(
    schedule_or_result: Schedule | Result,
    path: StrPath | None = None,
    *,
    ax: Axes | None = None,
    pools: str | Sequence[str] | None = None,
) -> Axes:
    """Draw how much of each of the `pools` is held against its capacity, one panel below the other.

    By default these are all that operations or repairs hold, or the twelve busiest. `path` ends in .png, .svg or .pdf.
    """
    uses = {use.pool.name: use for use in pool_uses(*schedule_and_warm_up(schedule_or_result))}
    if not uses:
        raise InputError("no operation of this schedule holds a pool; `needs` says which do")
    panels = []
    for name in _chosen("pool in use", pools, {name: use.utilization for name, use in uses.items()}):
        pool, share = uses[name].pool, uses[name].utilization
        capacity = f"Capacity {format_number(pool.capacity)}, {format_share(share)} used", pool.capacity
        panels.append(_Panel(name, *uses[name].level(), limit=capacity, calendar=pool.calendar))
    subject = "Pools" if pools or len(panels) == len(uses) else f"The {len(panels)} busiest of {len(uses)} pools"
    return _plot(schedule_or_result, subject, "units", panels, path, ax)


def _named(label: str, value: float | None) -> tuple[str, float] | None:
    return None if value is None else (f"{label} {format_number(value)}", value)


def _chosen(kind: str, wanted: str | Sequence[str] | None, sizes: dict[str, float]) -> Sequence[str]:
    for name in names_of(wanted or ()):
        if name not in sizes:
            raise unknown(kind, name, sizes)
    largest = sorted(sizes, key=lambda name: -sizes[name])[:MOST_PANELS]
    return names_of(wanted) if wanted else [name for name in sizes if name in largest]


def _plot(
    source: Schedule | Result, subject: str, unit: str, panels: list[_Panel], path: StrPath | None, ax: Axes | None
) -> Axes:
    schedule, warm_up = schedule_and_warm_up(source)
    end = schedule._history.makespan or 1.0
    with figure.chart(path, ax, (12, max(3.2, 1 + 1.3 * len(panels)))) as ax:
        for own, panel in zip(places := figure.stacked(ax, len(panels)), panels, strict=True):
            title = titled(subject, schedule.problem) if own is ax else ""
            figure.label_axes(own, title, y=f"{shortened(panel.name, 16)} ({unit})")
            figure.time_axis(own, schedule.problem.shop, end)
            if own is not places[-1]:
                own.set_xlabel("")
                own.tick_params(labelbottom=False)
            figure.add_legend(own, _draw_level(own, panel, end) + _draw_references(own, panel, end, warm_up))
        ax.figure.align_ylabels(places)
    return ax


def _draw_level(ax: Axes, panel: _Panel, end: float) -> list[tuple[str, Artist]]:
    import numpy as np

    times, amounts = np.append(panel.times, end), np.append(panel.amounts, 0)
    highest = max(amounts.max(), panel.limit[1] if panel.limit else 0) or 1
    ax.set_ylim(0, 1.1 * highest)
    ax.locator_params(axis="y", nbins=4, integer=bool(highest >= 1))
    ax.grid(axis="y", color=GRID)
    legend: list[tuple[str, Artist]] = [(f"Peak {format_number(amounts.max())}", figure.swatch(_FILL))]
    if len(times) > _MOST_STEPS:
        times, amounts, peaks = _sliced(times, amounts)
        ax.fill_between(times, peaks, step="post", color=_PEAK, linewidth=0)
        legend = [(legend[0][0], figure.swatch(_PEAK)), ("Mean of each moment", figure.swatch(_FILL))]
    ax.fill_between(times, amounts, step="post", color=_FILL, linewidth=0)
    ax.step(times, amounts, where="post", color=ACCENT, linewidth=0.7, gid="level")
    return legend


def _sliced(times: Any, amounts: Any) -> tuple[Any, Any, Any]:
    """The edges of equal slices of time, and the mean and the highest amount in each."""
    import numpy as np

    edges = np.linspace(0, times[-1], _MOST_STEPS // 3)
    area = np.interp(edges, times, np.append(0, np.cumsum(amounts[:-1] * np.diff(times))))
    peaks = amounts[np.searchsorted(times, edges, side="right") - 1]
    np.maximum.at(peaks, np.searchsorted(edges, times, side="right") - 1, amounts)
    return edges, np.append(np.diff(area) / np.diff(edges), 0), peaks


def _draw_references(ax: Axes, panel: _Panel, end: float, warm_up: float) -> list[tuple[str, Artist]]:
    legend: list[tuple[str, Artist]] = []
    for line, colour, style in ((panel.mean, INK, "dashed"), (panel.limit, ALERT, "solid")):
        if line:
            legend.append((line[0], ax.axhline(line[1], color=colour, linestyle=style, linewidth=1)))
    if panel.calendar and (windows := time_off(panel.calendar, end)):
        boxes = [(*window, *ax.get_ylim()) for window in windows]
        figure.draw_boxes(ax, {TIME_OFF.colour: boxes}, alpha=TIME_OFF.opacity, zorder=1.5)
        legend.append((TIME_OFF.label, figure.swatch(TIME_OFF.colour)))
    if warm_up:
        legend.append((WARM_UP.label, ax.axvline(warm_up, color=WARM_UP.colour, linestyle="dashed")))
    return legend

"""The chart of the spread of flow times."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...model import InputError, Result, Schedule
from ...model.files import StrPath
from ..colours import ALERT, GRID, INK, STATES
from ..flow_times import flow_time_spread
from ..timeline import schedule_and_warm_up
from ..wording import counted, format_number, titled, with_unit
from . import figure

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


def plot_flow_times(
    schedule_or_result: Schedule | Result, path: StrPath | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a histogram of the flow times after the warm-up, with their mean and their 95th percentile.

    `path` ends in .png, .svg or .pdf.
    """
    schedule, warm_up = schedule_and_warm_up(schedule_or_result)
    if (spread := flow_time_spread(schedule, warm_up)) is None:
        raise InputError("there is no flow time to plot, as every job was scrapped or released within the warm-up")
    with figure.chart(path, ax, (9, 4)) as ax:
        figure.label_axes(
            ax, titled("Flow times", schedule.problem), with_unit("Flow time", schedule.problem.shop), "Jobs"
        )
        ax.bar(
            spread.edges[:-1],
            spread.counts,
            spread.edges[1],
            align="edge",
            color=STATES["processing"],
            edgecolor="white",
        )
        legend: list[tuple[str, Artist]] = [(counted(sum(spread.counts), "job"), figure.swatch(STATES["processing"]))]
        for label, time, colour in (("Mean", spread.mean, INK), ("95th percentile", spread.p95, ALERT)):
            legend.append((f"{label} {format_number(time)}", ax.axvline(time, color=colour, linestyle="dashed")))
        ax.set_xlim(0, spread.edges[-1])
        ax.grid(axis="y", color=GRID)
        ax.locator_params(axis="y", integer=True)
        ax.xaxis.set_major_formatter(lambda value, _: format_number(value))
        figure.add_legend(ax, legend)
    return ax

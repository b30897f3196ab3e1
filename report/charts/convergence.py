"""The chart of how a search improved."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...model import InputError, Result
from ...model.files import StrPath
from ..colours import ACCENT, GRID, MUTED
from ..wording import format_number, titled, with_unit
from . import figure

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

CONVERGENCE_SIZE = (9, 4)


def plot_convergence(result: Result, path: StrPath | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the best objective over the evaluations of a search, with the lower bound and the best fixed rule.

    `path` ends in .png, .svg or .pdf.
    """
    if not result.history:
        raise InputError(f"this result of {result.method} has no search history to plot; only a search records one")
    # A solver that counts no evaluations is followed by the clock.
    by_clock = len(result.history) > 1 and result.history[0].evaluations == result.history[-1].evaluations
    effort = [point.seconds if by_clock else point.evaluations for point in result.history]
    best = [point.objective for point in result.history]
    effort.append(max(effort[-1], result.seconds if by_clock else result.evaluations))
    best.append(best[-1])
    with figure.chart(path, ax, CONVERGENCE_SIZE) as ax:
        objective = with_unit(str(result.problem.goal), result.problem.shop)
        title = titled(f"Search by {result.method}", result.problem)
        figure.label_axes(ax, title, "Search time (s)" if by_clock else "Schedules evaluated", objective)
        (curve,) = ax.step(effort, best, where="post", color=ACCENT, linewidth=2, marker="o", markevery=[-1])
        legend: list[tuple[str, Artist]] = [(f"Best found: {format_number(best[-1])}", curve)]
        if result.baseline:
            line = ax.axhline(result.baseline.objective, color="#d97706", linestyle="dashed")
            legend.append((f"Best fixed rule: {format_number(result.baseline.objective)}", line))
        line = ax.axhline(result.lower_bound, color=MUTED, linestyle="dotted")
        legend.append((f"Lower bound: {format_number(result.lower_bound)}", line))
        ax.set_xlim(left=0)
        ax.grid(color=GRID)
        ax.locator_params(axis="x", nbins=6)
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(lambda value, _: format_number(value))
        figure.add_legend(ax, legend)
    return ax

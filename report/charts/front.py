"""The chart of a trade-off."""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING

from ...model import Front
from ...model.files import StrPath
from ...model.front import is_count
from ..colours import ACCENT, GRID, INK
from ..wording import format_number, titled
from . import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_front(front: Front, path: StrPath | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the plans by their numbers, in a panel for each two terms."""
    pairs, columns = list(combinations(range(len(front.terms)), 2)), list(zip(*front.values, strict=True))
    with figure.chart(path, ax, (9, 5 if len(pairs) == 1 else 11)) as ax:
        for panel, (x, y) in zip(figure.stacked(ax, len(pairs)), pairs, strict=True):
            title = titled("Trade-off", front._problem) if panel is ax else ""
            figure.label_axes(panel, title, front._label(front.terms[x]), front._label(front.terms[y]))
            if len(pairs) == 1:  # all that lies above and to the right of these steps is dominated
                panel.step(columns[x], columns[y], where="post", color=ACCENT, linewidth=1, alpha=0.4)
            (dots,) = panel.plot(columns[x], columns[y], "o", color=ACCENT)
            numbers: dict[tuple[float, float], list[str]] = {}
            for number, values in enumerate(front.values, 1):
                numbers.setdefault((values[x], values[y]), []).append(str(number))
            for place, own in numbers.items():
                panel.annotate(", ".join(own), place, (5, 4), textcoords="offset points", fontsize=9, color=INK)
            for axis, term in ((panel.xaxis, front.terms[x]), (panel.yaxis, front.terms[y])):
                axis.set_major_formatter(lambda value, _: format_number(value))
                axis.get_major_locator().set_params(nbins=7, integer=is_count(term))  # type: ignore[call-arg]
            panel.margins(0.06, 0.1)
            panel.grid(color=GRID)
            figure.add_legend(panel, [("Plan, by its number", dots)])
    return ax

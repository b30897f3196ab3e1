"""Names written inside bars, where they fit.

They are drawn as one collection of letter outlines, as some hundred text artists would take longer than all the rest
of a chart.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from ..colours import INK
from . import figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.path import Path

_MOST_LABELS = 600  # the widest bars come first
_PADDING = 3  # points


class Bar(NamedTuple):
    name: str
    lane: int
    begin: float
    end: float


def label_bars(ax: Axes, bars: Iterable[Bar], thickness: float, size: float) -> None:
    """Write each name along its bar, or else across it, or not at all. `thickness` is a bar's share of its lane.

    Call this last, when the titles and the legend have taken their room.
    """
    from matplotlib.collections import PathCollection
    from matplotlib.transforms import Affine2D

    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    points = figure.settled_width(ax) / (right - left)
    height = ax.bbox.height * 72 / ax.figure.dpi / abs(top - bottom) * thickness
    if height < size:
        return
    outline, upright = cache(_outline), Affine2D().rotate_deg(90)
    roomy = sorted((bar for bar in bars if (bar.end - bar.begin) * points > size), key=lambda bar: bar.begin - bar.end)
    paths, middles = [], []
    for name, lane, begin, end in roomy[:_MOST_LABELS]:
        (path, width), length = outline(name[:100], size), (end - begin) * points
        if 0 < width < max(length, height) - _PADDING and len(name) <= 100:
            paths.append(path if width < length - _PADDING else path.transformed(upright))
            middles.append(((begin + end) / 2, lane))
    if paths:
        labels = PathCollection(paths, offsets=middles, offset_transform=ax.transData, facecolors=INK)
        labels.set(transform=Affine2D().scale(1 / 72) + ax.figure.dpi_scale_trans, linewidth=0, snap=False)
        labels.set(zorder=4, gid="labels", in_layout=False)
        ax.add_collection(labels, autolim=False)


def _outline(name: str, size: float) -> tuple[Path, float]:
    """The name's letters around the origin, and their width, in points."""
    import numpy as np
    from matplotlib.font_manager import FontProperties
    from matplotlib.path import Path
    from matplotlib.textpath import text_to_path

    font = FontProperties(family=figure.text_style(name)["fontfamily"])
    found, codes = text_to_path.get_text_path(font, figure.plain(name), ismath=False)
    vertices = np.array(found).reshape(-1, 2) * size / text_to_path.FONT_SCALE
    across = vertices[np.array(codes) != Path.CLOSEPOLY, 0]
    if not len(across):
        return Path(vertices), 0
    middle = ((across.min() + across.max()) / 2, 0.36 * size)  # half the height of a capital
    return Path(vertices - middle, codes), float(np.ptp(across))

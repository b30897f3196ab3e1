"""What all charts share: the figure and its file, axes, legends, and text that stays text.

A chart that goes straight to a file is drawn under matplotlib's defaults, whatever the user's `matplotlibrc` says. One
that the user shows or composes follows their settings, and every choice is made on the artist that it concerns.
"""

from __future__ import annotations

import io
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...model import InputError, Shop
from ...model.files import StrPath, write_whole
from ..colours import GRID, MUTED
from ..wording import format_number, shortened, with_unit

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.collections import PathCollection

IMAGE_FORMATS = ("png", "svg", "pdf")
DPI = 120

Box = tuple[float, float, float, float]  # left, right, top, bottom

_OFFSCREEN = "shopwright"  # the label of a figure that is ours alone, and that no window resizes
_drawing = threading.RLock()  # matplotlib's settings are shared by all threads
_MAIN_FONT = "DejaVu Sans"  # comes with matplotlib
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Source Han Sans", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Nirmala UI", "Leelawadee UI", "Segoe UI Symbol"),
    *("PingFang SC", "Hiragino Sans", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("Noto Sans", "Noto Sans Thai", "Noto Sans Devanagari"),
)


@contextmanager
def chart(path: StrPath | None, ax: Axes | None, size: tuple[float, float]) -> Iterator[Axes]:
    """The axes to draw on, which are saved to `path` afterwards.

    Only a chart with neither `path` nor `ax` goes through pyplot, so that Jupyter or `pyplot.show()` displays it.
    """
    image_format = "" if path is None else require_format(Path(path).suffix, f"cannot write {path}")
    with ExitStack() as stack:
        if ax is None and path is None:
            _load_matplotlib()
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
        elif ax is None:
            ax = stack.enter_context(offscreen_axes())
        if ax.figure.figure.get_label() == _OFFSCREEN:
            ax.figure.figure.set_size_inches(size)
        yield ax
        if path is not None:
            write_whole(path, image_bytes(ax, image_format))


def picture(plot: Callable[..., Axes], subject: object, image_format: str) -> bytes:
    """The content of the file that `plot(subject, path)` would write."""
    with offscreen_axes() as ax:
        return image_bytes(plot(subject, ax=ax), image_format)


@contextmanager
def offscreen_axes() -> Iterator[Axes]:
    """Axes that no window or notebook shows. Matplotlib's default settings hold until the block ends."""
    with _drawing:
        matplotlib = _load_matplotlib()
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        defaults = matplotlib.rcParamsDefault
        with matplotlib.rc_context({key: defaults[key] for key in defaults if key not in ("backend", "interactive")}):
            figure = Figure(dpi=DPI, layout="constrained", label=_OFFSCREEN)
            FigureCanvasAgg(figure)
            yield figure.add_subplot()


def _load_matplotlib() -> Any:
    """Its import fails if MPLBACKEND names a backend of another environment, as it does in a notebook's shell."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            matplotlib.rcParams["backend"] = backend
    return matplotlib


def stacked(ax: Axes, count: int) -> list[Axes]:
    """Divide the place of the axes among `count`, one below the other, of which they are the first."""
    place = ax.get_subplotspec()
    if count == 1:
        return [ax]
    if place is None:
        raise InputError("this chart has several panels; give axes that come from `subplots` or `add_subplot`")
    grid = place.subgridspec(count, 1)
    ax.set_subplotspec(grid[0])
    return [ax, *(ax.figure.add_subplot(grid[row]) for row in range(1, count))]


def require_format(suffix: str, place: str) -> str:
    image_format = suffix.lower().removeprefix(".")
    if image_format not in IMAGE_FORMATS:
        raise InputError(f"{place}: the image format {image_format!r} is unknown. Choose from: png, svg, pdf.")
    return image_format


def image_bytes(ax: Axes, image_format: str) -> bytes:
    """The whole figure that holds `ax`, as a file's content."""
    figure, buffer = ax.figure.figure, io.BytesIO()
    settled_width(ax)
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if image_format == "png" else {}
    figure.savefig(buffer, format=image_format, dpi=DPI, **options)
    return buffer.getvalue()


def settled_width(ax: Axes) -> float:
    """The width of the axes in points, once titles and legends have taken their room."""
    figure = ax.figure.figure
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        if figure.get_label() == _OFFSCREEN:
            figure.set_layout_engine(None)  # with one, saving draws everything twice
    return float(ax.get_position().width * figure.get_figwidth() * 72)


def plain(text: str) -> str:
    """The text with a box for each character that no installed font has, about which matplotlib would warn."""
    text = " ".join(text.split())
    return text if text.isascii() and text.isprintable() else "".join(c if _font_with(c) else "□" for c in text)


def text_style(*texts: str) -> dict[str, Any]:
    """Properties under which these texts are drawn as typed: no mathtext, and fonts that have their characters."""
    needed = {_font_with(character) for text in texts if not text.isascii() for character in text}
    fonts = [_MAIN_FONT, *(font for font in _FALLBACK_FONTS if font in needed)]
    return {"parse_math": False, "usetex": False, "fontfamily": fonts}


@cache
def _font_with(character: str) -> str | None:
    fonts = (_MAIN_FONT, *_FALLBACK_FONTS)
    return next((font for font in fonts if ord(character) in _characters(font)), None)


@cache
def _characters(family: str) -> frozenset[int]:
    from matplotlib import font_manager

    if all(font.name != family for font in font_manager.fontManager.ttflist):
        return frozenset()
    return frozenset(font_manager.get_font(font_manager.findfont(family)).get_charmap())


def label_axes(ax: Axes, title: str, x: str | None = None, y: str | None = None) -> None:
    """Give the axes their title, their labels and the plain look of all charts."""
    title = shortened(title, 100)
    ax.set_title(plain(title), loc="left", y=1, fontsize=12, **text_style(title))
    for setter, label in ((ax.set_xlabel, x), (ax.set_ylabel, y)):
        if label:
            setter(plain(label), fontsize=9, **text_style(label))
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(labelsize=9, color=MUTED)
    ax.set_axisbelow(True)


def time_axis(ax: Axes, shop: Shop, end: float) -> None:
    """Run the x axis from 0 to `end` in the shop's time unit, with its ticks written as dates if it has a start."""
    ax.set_xlim(0, end * 1.005)
    ax.grid(axis="x", color=GRID, linewidth=0.8)
    if shop.start is None:
        ax.xaxis.set_major_formatter(lambda time, _: format_number(time))
        label = with_unit("Time", shop)
    else:
        from .date_ticks import DateTicks

        ticks = DateTicks(shop)
        ax.xaxis.set_major_locator(ticks)
        ax.xaxis.set_major_formatter(ticks.label)
        label = f"Date (from {shop.start:%a %Y-%m-%d %H:%M})"
    ax.set_xlabel(plain(label), fontsize=9, **text_style(label))


def lane_axis(ax: Axes, names: list[str], most: int = 150) -> None:
    """A lane for each name, from the top down, around y = 0, 1, 2 and so on; at most `most` of them are labelled."""
    lanes = range(0, len(names), -(-len(names) // most))
    labels = [plain(shortened(names[lane], 30)) for lane in lanes]
    ax.set_yticks(lanes, labels, **text_style(*labels))
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def draw_boxes(ax: Axes, boxes: Mapping[str, list[Box]], **style: Any) -> PathCollection:
    """Draw rectangles, given by colour. Each colour is one path, which is far quicker than a patch for each."""
    import numpy as np
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path as Outline

    corners = [[0, 2], [1, 2], [1, 3], [0, 3]]
    paths = [Outline.make_compound_path_from_polys(np.array(found)[:, corners]) for found in boxes.values()]
    collection = PathCollection(paths, facecolors=list(boxes), **{"linewidths": 0, "snap": False, **style})
    ax.add_collection(collection, autolim=False)
    return collection


def swatch(colour: str, **style: Any) -> Artist:
    """A legend's sample of a filled area."""
    from matplotlib.patches import Patch

    return Patch(facecolor=colour, **{"linewidth": 0, **style})


def add_legend(ax: Axes, entries: Iterable[tuple[str, Artist]]) -> None:
    """A legend to the right of the axes, in as many columns as their height asks for."""
    names, handles = zip(*entries, strict=True)
    labels = [plain(shortened(name, 36)) for name in names]
    rows = max(4, int((ax.get_position().height * ax.figure.figure.get_figheight() * 72) / 11.5))
    legend = ax.legend(
        handles,
        ["-"] * len(labels),  # matplotlib would drop or parse some names; they are put in below
        loc="upper left",
        bbox_to_anchor=(1.005, 1),
        ncols=-(-len(labels) // rows),
        frameon=False,
        fontsize=8,
        labelspacing=0.35,
        columnspacing=1,
        handlelength=1.5,
        handletextpad=0.5,
        borderaxespad=0,
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **text_style(label))

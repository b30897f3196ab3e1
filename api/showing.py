"""What was understood of an input, before anything is planned."""

from typing import Any

from .model import Problem
from .model.files import StrPath
from .report.overview import Overview, overview_of
from .scenarios import load


def show(source: StrPath | Problem, **options: Any) -> Overview:
    """Each column's meaning, the shop, the first orders with their steps and times, and each stage's load.

    The `options` are those of `load`. Print the result or display it in a notebook; its `tables` hold the figures.
    """
    return overview_of(source if isinstance(source, Problem) else load(source, **options))

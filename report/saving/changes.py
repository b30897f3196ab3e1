"""`changes.csv`: what a replan has changed."""

from ...model import Changes
from ...model.files import csv_text

_COLUMNS = ("change", "job", "operation", "old_machine", "machine", "old_start", "start")


def changes_csv(changes: Changes) -> str:
    rows: list[tuple[object, ...]] = [("moved", *move) for move in changes.moved]
    for kind in ("newly_late", "no_longer_late", "added", "cancelled"):
        rows += [(kind.replace("_", " "), job, *[None] * 5) for job in getattr(changes, kind)]
    return csv_text(_COLUMNS, rows)

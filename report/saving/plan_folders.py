"""The result folders of a front's plans, inside its own folder: which are an earlier front's, and which the user's."""

import json
import logging
import os
from collections.abc import Collection
from pathlib import Path

from .own_files import keep, remove_if_unedited

MARK = "trade_off_plan"  # in the summary of a front's plan, the name of its folder


def make_room_for_plans(folder: Path, names: Collection[str]) -> None:
    """Remove an earlier front's other plans, and move aside what has one of these names and could not be merged."""
    for path in sorted(folder.glob("plan-*")):
        if path.name not in names:
            if _is_a_plan(path) and not remove_if_unedited(path, "result"):
                logging.getLogger(__name__).warning("%s is of an earlier front, and stays as you have changed it", path)
        elif (
            path.is_symlink() or not path.is_dir() or (os.path.lexists(path / "summary.json") and not _is_a_plan(path))
        ):
            keep(path)


def _is_a_plan(path: Path) -> bool:
    try:
        return not path.is_symlink() and bool(json.loads((path / "summary.json").read_bytes())[MARK] == path.name)
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False

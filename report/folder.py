"""The result folder: which files it holds, and which of the files found there are an earlier result's."""

import logging
import os
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from ..model import Changes, InputError, Result
from ..model.files import StrPath, csv_text, json_text, parse_stored, read_bytes
from ..model.policy import policy_to_dict
from ..model.problem_file import problem_to_json
from .active_rules import plot_rules, rules_size
from .convergence import CONVERGENCE_SIZE, plot_convergence
from .figure import IMAGE_FORMATS, image_bytes, offscreen_axes, require_format
from .gantt import gantt_size, plot_gantt
from .page import report_html
from .swap import replace_files
from .workbook import workbook_bytes

SUMMARY = "summary.json"
_DOCUMENTS = (SUMMARY, "schedule.csv", "problem.json", "policy.json", "changes.csv", "report.html", "schedule.xlsx")
_CHARTS = tuple(f"{chart}.{suffix}" for chart in ("gantt", "convergence", "rules") for suffix in IMAGE_FORMATS)
_CHANGE_COLUMNS = ("change", "job", "operation", "old_machine", "machine", "old_start", "start")
_COPYING_SECONDS = 2  # by which the times of files that were copied together may differ


def save_result(result: Result, folder: StrPath) -> list[Path]:
    """Write the result folder, in place of any earlier result there, and return the paths of its files.

    A failure leaves the earlier result whole. Other files are left alone. One that has the name of a result's file,
    but is no part of an earlier result or has been edited since, is renamed with a warning: `schedule.kept.csv`.
    """
    texts = {"schedule.csv": csv_text(*result.schedule._table()), "problem.json": problem_to_json(result.problem)}
    if result.policy and result.policy._is_named:
        texts["policy.json"] = json_text(policy_to_dict(result.policy))
    if result.changes:
        texts["changes.csv"] = csv_text(_CHANGE_COLUMNS, _change_rows(result.changes))
    texts["report.html"] = report_html(result)
    files = {name: text.encode() for name, text in texts.items()}
    files["schedule.xlsx"] = workbook_bytes(result)
    files |= _charts(result, "png")
    files[SUMMARY] = json_text(result.summary()).encode()  # last in and first out: with it, a folder is complete
    replace_files(folder, files, lambda place: _make_room(place, list(files)))
    return [Path(folder, name) for name in files]


def save_charts(result: Result, folder: StrPath, image_format: str = "png") -> list[Path]:
    """Write the Gantt chart, and the charts of the search and of the switching rules if the result has those."""
    files = _charts(result, require_format(image_format, "cannot draw the charts"))
    replace_files(folder, files, lambda place: [name for name in files if (place / name).is_file()])
    return [Path(folder, name) for name in files]


def _charts(result: Result, image_format: str) -> dict[str, bytes]:
    charts = {"gantt": plot_gantt(result, ax=offscreen_axes(gantt_size(result.schedule)))}
    if result.history:
        charts["convergence"] = plot_convergence(result, ax=offscreen_axes(CONVERGENCE_SIZE))
    if result.policy and len(result.policy.phases) > 1:
        charts["rules"] = plot_rules(result, ax=offscreen_axes(rules_size(result)))
    return {f"{name}.{image_format}": image_bytes(ax, image_format) for name, ax in charts.items()}


def _change_rows(changes: Changes) -> Iterator[tuple[object, ...]]:
    yield from (("moved", *move) for move in changes.moved)
    for kind in ("newly_late", "no_longer_late", "added", "cancelled"):
        yield from ((kind.replace("_", " "), job, *[None] * 5) for job in getattr(changes, kind))


def _make_room(folder: Path, incoming: list[str]) -> list[str]:
    """The files of the earlier result. The user's own are moved aside if they would pass for part of the new one."""
    saved = _time_of_result(folder)
    earlier = []
    for name in _DOCUMENTS + _CHARTS:
        path = folder / name
        if not os.path.lexists(path):
            continue
        redrawn = name in _CHARTS  # `save_charts` adds these at any time
        if saved is not None and path.is_file() and (redrawn or path.stat().st_mtime <= saved + _COPYING_SECONDS):
            earlier.append(name)
        elif name in incoming or name in _DOCUMENTS:
            _keep(path)
    return earlier


def _time_of_result(folder: Path) -> float | None:
    try:
        summary = parse_stored(read_bytes(folder / SUMMARY), SUMMARY)
    except InputError:
        return None
    return (folder / SUMMARY).stat().st_mtime if "metrics" in summary else None


def _keep(path: Path) -> None:
    names = (path.with_stem(f"{path.stem}.kept{f'-{number}' if number > 1 else ''}") for number in count(1))
    kept = path.rename(next(name for name in names if not os.path.lexists(name)))
    logging.getLogger(__name__).warning("%s is your own or was edited, so it is kept as %s", path, kept.name)

"""Saves results and findings to their folders: first what took a search to find, then what can be drawn again."""

import json
import logging
from functools import partial
from pathlib import Path

from ...model import Comparison, Evolved, Front, InputError, Policy, Result
from ...model.files import StrPath, is_protected, json_text
from ...model.folder_update import locked
from ...model.output_folder import POLICY, Files, Kind, add_to_output, replace_output
from ..charts.figure import require_format
from ..charts.findings import findings_picture
from .contents import (
    Findings,
    Makers,
    documents,
    findings_data,
    policy_bytes,
    result_charts,
    result_data,
    schedule_bytes,
)
from .kinds import COMPARISON, EVOLVED, FRONT, RESULT, RIVALS, RULE_SEQUENCE, STUDY

_PLAN_MARK = "trade_off_plan"  # in the summary of a front's plan, the name of its folder


def save_result(result: Result, folder: StrPath) -> list[Path]:
    """Write the result folder, in place of any earlier result there, and return the paths of its files.

    A failure to write leaves the earlier result whole. The charts are drawn after the schedule is saved, and one that
    cannot be drawn is left out with a warning. Other files are left alone. One that has the name of a result's file,
    but is no part of an earlier result or has been edited since, is renamed with a warning: `schedule.kept.csv`.
    """
    data = result_data(result) | {RESULT.summary: json_text(result.summary()).encode()}
    return _save(Path(folder), RESULT, data, documents(result), result_charts(result))


def save_findings(findings: Findings, folder: StrPath) -> list[Path]:
    """Write the runs and tables as CSV, the summary, the charts, and any report, policy or plans; return the paths."""
    kind = _kind_of(findings)
    data = findings_data(findings) | {kind.summary: json_text(findings.summary()).encode()}
    charts = {f"{kind.name}.png": partial(findings_picture, findings, "png")}
    if isinstance(findings, Front):
        return _save_front(Path(folder), findings, data, charts)
    return _save(Path(folder), kind, data, documents(findings), charts)


def save_rule_sequence(policy: Policy, folder: Path) -> None:
    """Write the `evolved-policy.json` of a comparison."""
    with locked(folder):
        replace_output(folder, RULE_SEQUENCE, {RULE_SEQUENCE.summary: policy_bytes(policy)})


def save_charts(result: Result, folder: StrPath, image_format: str = "png") -> list[Path]:
    """Write each chart that the result has the data for, to its own folder or to one that holds no result."""
    folder = Path(folder)
    image_format = require_format(image_format, "cannot draw the charts")
    if _holds_another_result(folder, result):
        raise InputError(f"{folder} holds another result, whose charts these would pass for; give another --out")
    files = {name: draw() for name, draw in result_charts(result, image_format, with_time_charts=True).items()}
    with locked(folder):
        add_to_output(folder, RESULT, files)
    return [folder / name for name in files]


def refuse_to_displace_a_policy(folder: Path) -> None:
    """Refuse a result in a folder that the user has named for an evolved policy, unless it is that policy's run."""
    is_evolved = (folder / EVOLVED.summary).exists() and (folder / POLICY).exists()
    if is_evolved and not is_protected(folder) and not is_protected(folder / POLICY):
        raise InputError(
            f"{folder / POLICY} is an evolved policy, and a result needs that name for its own; "
            f"give another folder, as with --out {folder / 'run'}"
        )


def _save(folder: Path, kind: Kind, data: Files, documents: Makers, charts: Makers) -> list[Path]:
    """The data is saved whatever happens to the documents, even Ctrl-C, and before matplotlib is so much as loaded."""
    files = dict(data)
    with locked(folder):
        try:
            _make(documents, files)
        finally:
            replace_output(folder, kind, files, rival=RIVALS.get(kind))
        drawn = _add(folder, kind, charts)
    return [folder / name for name in sorted([*files, *drawn], key=lambda name: name == kind.summary)]


def _save_front(folder: Path, front: Front, data: Files, charts: Makers) -> list[Path]:
    """All schedules are saved in one step, before the slow documents of any."""
    results = dict(zip(front._names, front.results, strict=True))
    plans = {
        name: result_data(result) | {RESULT.summary: json_text(result.summary() | {_PLAN_MARK: name}).encode()}
        for name, result in results.items()
    }
    with locked(folder):
        earlier_plans = [path.name for path in folder.glob("plan-*") if _is_a_plan(path)]
        replace_output(folder, FRONT, data, plans=plans, earlier_plans=earlier_plans)
        drawn = _add(folder, FRONT, charts)
        for name, result in results.items():
            with locked(folder / name):
                _add(folder / name, RESULT, {**documents(result), **result_charts(result)})
    return [folder / name for name in (*data, *drawn, *plans)]


def _add(folder: Path, kind: Kind, makers: Makers) -> list[str]:
    """Add those of the files that can be made to the output in a locked folder, and return their names."""
    files: dict[str, bytes] = {}
    _make(makers, files)
    add_to_output(folder, kind, files)
    return list(files)


def _make(makers: Makers, files: dict[str, bytes]) -> None:
    for name, make in makers.items():
        try:
            files[name] = make()
        except Exception as error:  # whatever a library makes of its surroundings must not cost the result
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            logging.getLogger(__name__).warning("%s could not be made, and is left out (%s)", name, reason)


def _kind_of(findings: Findings) -> Kind:
    kinds = {Comparison: COMPARISON, Evolved: EVOLVED, Front: FRONT}
    return next((kind for cls, kind in kinds.items() if isinstance(findings, cls)), STUDY)


def _holds_another_result(folder: Path, result: Result) -> bool:
    """A command reads the result from its own folder. A program may have it in memory still."""
    schedule = folder / "schedule.csv"
    if not (folder / RESULT.summary).is_file() or not schedule.is_file() or is_protected(schedule):
        return False
    return schedule.read_bytes() != schedule_bytes(result)


def _is_a_plan(path: Path) -> bool:
    """Whether a front wrote this folder, as opposed to a command that was given its name."""
    try:
        summary = json.loads((path / RESULT.summary).read_bytes())
        return not path.is_symlink() and bool(summary[_PLAN_MARK] == path.name)
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False

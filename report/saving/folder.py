"""The folders of a result, a comparison, a study and a front: their files, and the order in which those are saved."""

import logging
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...model import Comparison, Evolved, Front, Result, Study
from ...model.events import Events
from ...model.files import StrPath, csv_text, json_text
from ...model.policy import policy_to_dict
from ...model.problem_file import problem_to_json
from ..charts.active_rules import plot_rules
from ..charts.convergence import plot_convergence
from ..charts.figure import picture, require_format
from ..charts.findings import findings_picture
from ..charts.flow_times import plot_flow_times
from ..charts.gantt import plot_gantt
from ..charts.levels import plot_pools, plot_queues, plot_wip
from ..charts.machine_states import plot_machine_states
from ..comparison_page import comparison_html
from ..headline import is_simulation
from ..page import report_html
from ..pool_use import pool_uses
from ..workbook import workbook_bytes
from .changes import changes_csv
from .own_files import add_to_output, replace_output
from .plan_folders import MARK, make_room_for_plans
from .swap import opened

_RESULT_FILES = (
    "schedule.csv",
    "problem.json",
    "policy.json",
    "changes.csv",
    "events.csv",
    "report.html",
    "schedule.xlsx",
)

Makers = Mapping[str, Callable[[], str | bytes]]  # by file name


def save_result(result: Result, folder: StrPath) -> list[Path]:
    """Write the result folder, in place of any earlier result there, and return the paths of its files.

    A failure to write leaves the earlier result whole. The charts are drawn after the schedule is saved, and one that
    cannot be drawn is left out with a warning. Other files are left alone. One that has the name of a result's file,
    but is no part of an earlier result or has been edited since, is renamed with a warning: `schedule.kept.csv`.
    """
    data = _result_data(result) | {"summary.json": json_text(result.summary())}
    return _save(folder, "result", data, _documents(result), _charts(result, "png"), _RESULT_FILES)


def _result_data(result: Result) -> dict[str, str]:
    data = {"schedule.csv": csv_text(*result.schedule._table()), "problem.json": problem_to_json(result.problem)}
    if result.policy and result.policy._is_named:
        data["policy.json"] = json_text(policy_to_dict(result.policy))
    if result.changes:
        data["changes.csv"] = changes_csv(result.changes)
    if is_simulation(result):
        data["events.csv"] = csv_text(Events.header, result.events)
    return data


def _documents(result: Result) -> Makers:
    return {"report.html": partial(report_html, result), "schedule.xlsx": partial(workbook_bytes, result)}


def save_charts(result: Result, folder: StrPath, image_format: str = "png") -> list[Path]:
    """Write the Gantt chart, and each other chart that the result has the data for."""
    charts = _charts(result, require_format(image_format, "cannot draw the charts"), with_time_charts=True)
    files = {name: _as_bytes(draw()) for name, draw in charts.items()}
    with opened(folder) as place:
        add_to_output(place, "result", files)
    return [Path(folder, name) for name in files]


def save_findings(findings: Comparison | Study | Evolved | Front, folder: StrPath) -> list[Path]:
    """Write the runs and tables as CSV, the summary, the charts, and any report, policy or plans; return the paths."""
    if isinstance(findings, Front):
        return _save_front(findings, folder)
    documents: Makers = {}
    data: dict[str, str] = {}
    if isinstance(findings, Comparison):
        kind, tables = "comparison", {"replications": findings._run_table()}
        documents = {"report.html": partial(comparison_html, findings)}
        if any(job.due is not None for job in findings.problem.jobs):
            tables["late_jobs"] = findings._late_table()
    elif isinstance(findings, Evolved):
        kind, tables = "evolved", {"trials": findings._trial_table()}
        data["policy.json"] = json_text(policy_to_dict(findings.policy))
    else:
        kind = "study"
        tables = {"runs": findings.runs} | {f"table-{number}": t for number, t in enumerate(findings.tables, 1)}
    data |= {f"{stem}.csv": csv_text(*table._flat()) for stem, table in tables.items()}
    data[f"{kind}.json"] = json_text(findings.summary())
    return _save(folder, kind, data, documents, {f"{kind}.png": partial(findings_picture, findings, "png")})


def _save_front(front: Front, folder: StrPath) -> list[Path]:
    """All schedules are saved before the slow documents. While they are, there is no `front.csv` to misname them."""
    plans = {Path(folder, name): result for name, result in zip(front._names, front.results, strict=True)}
    with opened(folder) as place:
        replace_output(place, "front", {}, ["front.csv"])
        make_room_for_plans(place, front._names)
    for path, result in plans.items():
        summary = json_text(result.summary() | {MARK: path.name})
        _save(path, "result", _result_data(result) | {"summary.json": summary}, {}, {}, _RESULT_FILES)
    data = {"front.csv": csv_text(*front._plan_table()._flat()), "front.json": json_text(front.summary())}
    paths = _save(folder, "front", data, {}, {"front.png": partial(findings_picture, front, "png")})
    for path, result in plans.items():
        files: dict[str, bytes] = {}
        _make({**_documents(result), **_charts(result, "png")}, files)
        with opened(path) as place:
            add_to_output(place, "result", files)
    return [*paths, *plans]


def _charts(result: Result, image_format: str, with_time_charts: bool = False) -> Makers:
    """The report has the time charts too, so they are drawn only on request."""
    plots: dict[str, Callable[..., Any]] = {"gantt": plot_gantt}
    if with_time_charts and is_simulation(result):
        plots |= {"wip": plot_wip, "queues": plot_queues, "machines": plot_machine_states}
        plots |= {"flow-times": plot_flow_times} if result._delivered else {}
    if with_time_charts and pool_uses(result.schedule):
        plots["pools"] = plot_pools
    if result.history:
        plots["convergence"] = plot_convergence
    if result.policy and len(result.policy.phases) > 1:
        plots["rules"] = plot_rules
    return {f"{name}.{image_format}": partial(picture, plot, result, image_format) for name, plot in plots.items()}


def _save(
    folder: StrPath,
    kind: str,
    data: dict[str, str],
    documents: Makers,
    charts: Makers,
    reserved: Collection[str] = (),
) -> list[Path]:
    """The data is saved whatever happens to the documents, even Ctrl-C, and before matplotlib is so much as loaded.

    The last of the data is the summary. It goes in last, so a folder that has it is complete.
    """
    *tables, summary = data
    encoded = {name: data.pop(name).encode() for name in (*tables, summary)}  # a long run's text is not held twice
    made: dict[str, bytes] = {}
    drawn: dict[str, bytes] = {}
    with opened(folder) as place:
        try:
            _make(documents, made)
        finally:
            files = {name: encoded[name] for name in tables} | made | {summary: encoded[summary]}
            replace_output(place, kind, files, reserved)
        _make(charts, drawn)
        if drawn:
            add_to_output(place, kind, drawn)
    return [Path(folder, name) for name in (*tables, *made, *drawn, summary)]


def _make(makers: Makers, files: dict[str, bytes]) -> None:
    for name, make in makers.items():
        try:
            files[name] = _as_bytes(make())
        except Exception as error:  # whatever a library makes of its surroundings must not cost the result
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            logging.getLogger(__name__).warning("%s could not be made, and is left out (%s)", name, reason)


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode() if isinstance(content, str) else content

"""What the files of each kind of output hold. Data is made at once; documents and charts come as their makers."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ...model import Changes, Comparison, Evolved, Front, Policy, Result, Study, Table
from ...model.events import Events
from ...model.files import csv_text, json_text
from ...model.output_folder import POLICY
from ...model.policy import policy_to_dict
from ...model.problem_file import problem_to_json
from ..charts.active_rules import plot_rules
from ..charts.convergence import plot_convergence
from ..charts.figure import picture
from ..charts.flow_times import plot_flow_times
from ..charts.gantt import plot_gantt
from ..charts.levels import plot_pools, plot_queues, plot_wip
from ..charts.machine_states import plot_machine_states
from ..comparison_page import comparison_html
from ..headline import is_simulation
from ..page import report_html
from ..pool_use import pool_uses
from ..workbook import workbook_bytes

Findings = Comparison | Study | Evolved | Front
Makers = Mapping[str, Callable[[], bytes]]  # by file name

_CHANGE_COLUMNS = ("change", "job", "operation", "old_machine", "machine", "old_start", "start")


def result_data(result: Result) -> dict[str, bytes]:
    """The tables and JSON files of a result, apart from its summary."""
    data = {
        "schedule.csv": schedule_bytes(result),
        "problem.json": problem_to_json(result.problem).encode(),
    }
    if result.policy and result.policy._is_named:
        data[POLICY] = policy_bytes(result.policy)
    if result.changes:
        data["changes.csv"] = _changes_csv(result.changes).encode()
    if is_simulation(result):
        data["events.csv"] = csv_text(Events.header, result.events).encode()
    return data


def findings_data(findings: Findings) -> dict[str, bytes]:
    """The tables of findings and any policy, apart from their summary."""
    data = {f"{stem}.csv": csv_text(*table._flat()).encode() for stem, table in _tables(findings).items()}
    if isinstance(findings, Evolved):
        data[POLICY] = policy_bytes(findings.policy)
    return data


def schedule_bytes(result: Result) -> bytes:
    return csv_text(*result.schedule._table()).encode()


def policy_bytes(policy: Policy) -> bytes:
    return json_text(policy_to_dict(policy)).encode()


def documents(subject: Result | Findings) -> Makers:
    """The report and the workbook, for what has them."""
    if isinstance(subject, Result):
        return {"report.html": lambda: report_html(subject).encode(), "schedule.xlsx": partial(workbook_bytes, subject)}
    if isinstance(subject, Comparison):
        return {"report.html": lambda: comparison_html(subject).encode()}
    return {}


def result_charts(result: Result, image_format: str = "png", with_time_charts: bool = False) -> Makers:
    """The charts that the result has the data for. Its report has the time charts, so they are drawn on request."""
    plots: dict[str, Callable[..., Any]] = {"gantt": plot_gantt}
    if with_time_charts and is_simulation(result):
        plots |= {"wip": plot_wip, "queues": plot_queues, "machines": plot_machine_states}
        if result._delivered:
            plots["flow-times"] = plot_flow_times
    if with_time_charts and pool_uses(result.schedule):
        plots["pools"] = plot_pools
    if result.history:
        plots["convergence"] = plot_convergence
    if result.policy and len(result.policy.phases) > 1:
        plots["rules"] = plot_rules
    return {f"{name}.{image_format}": partial(picture, plot, result, image_format) for name, plot in plots.items()}


def _tables(findings: Findings) -> dict[str, Table]:
    if isinstance(findings, Front):
        return {"front": findings._plan_table()}
    if isinstance(findings, Evolved):
        return {"trials": findings._trial_table()}
    if isinstance(findings, Study):
        return {"runs": findings.runs} | {f"table-{number}": table for number, table in enumerate(findings.tables, 1)}
    tables = {"replications": findings._run_table()}
    if any(job.due is not None for job in findings.problem.jobs):
        tables["late_jobs"] = findings._late_table()
    return tables


def _changes_csv(changes: Changes) -> str:
    rows: list[tuple[object, ...]] = [("moved", *move) for move in changes.moved]
    for kind in ("newly_late", "no_longer_late", "added", "cancelled"):
        rows += [(kind.replace("_", " "), job, *[None] * 5) for job in getattr(changes, kind)]
    return csv_text(_CHANGE_COLUMNS, rows)

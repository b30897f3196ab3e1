"""Recognises Shopwright's files in a folder without checksums, such as one that release 1.0 wrote.

A file must have the very form in which it was written, and agree with the others where they say the same thing. Any
doubt makes it the user's, which costs a spare copy and loses nothing.
"""

import csv
import json
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from ...model import Schedule, ScheduledOperation, check
from ...model.files import csv_text, json_text, unguard_text
from ...model.problem_file import problem_from_json
from ...model.result import result_from_summary
from ..charts.figure import IMAGE_FORMATS
from .changes import changes_csv

_CHARTS = ("gantt", "convergence", "rules", "wip", "queues", "machines", "flow-times", "pools")
_COPYING_SECONDS = 2  # by which the times of files that were copied together may differ
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError, csv.Error, zipfile.BadZipFile)

Tests = dict[str, Callable[[Path], bool]]


def unedited_files(folder: Path) -> dict[str, list[str]]:
    """By the kind of output. Each kind has a summary, without which none of its files counts."""
    result = _ResultFolder(folder)
    charts = (f"{chart}.{suffix}" for chart in _CHARTS for suffix in IMAGE_FORMATS)
    study_tables = ["runs.csv", *(f"table-{number}.csv" for number in range(1, 10))]
    kinds: dict[str, Tests] = {
        "result": {
            "summary.json": lambda path: _is_json(path) and result.agrees,
            "problem.json": lambda path: _is_json(path) and result.agrees,
            "policy.json": _is_json,
            "schedule.csv": result.is_schedule,
            "changes.csv": result.is_changes,
            "events.csv": result.is_events,
            "report.html": lambda path: bool(result.chart) and _is_page(path, b"chart-data"),
            "schedule.xlsx": _is_workbook,
        }
        | dict.fromkeys(charts, _is_chart),
        "comparison": {"comparison.json": _is_json, "comparison.png": _is_chart}
        | {"report.html": lambda path: _is_page(path, b"comparison-data")}
        | dict.fromkeys(["replications.csv", "late_jobs.csv"], _is_table),
        "study": {"study.json": _is_json, "study.png": _is_chart} | dict.fromkeys(study_tables, _is_table),
    }
    return {kind: names for kind, tests in kinds.items() if (names := list(_passing(folder, tests)))}


def _passing(folder: Path, tests: Tests) -> Iterator[str]:
    summary = folder / next(iter(tests))
    for name, test in tests.items() if summary.is_file() else ():
        path = folder / name
        try:
            # A later time is no proof of an edit, but not every edit shows in the content. `plot` adds charts later.
            is_later = test is not _is_chart and path.stat().st_mtime > summary.stat().st_mtime + _COPYING_SECONDS
            if path.is_file() and not is_later and test(path):
                yield name
        except _DAMAGE:
            continue


class _ResultFolder:
    """The report holds the schedule a second time, and the summary its objective."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @cached_property
    def chart(self) -> Any:
        page = (self._folder / "report.html").read_text(encoding="utf-8")
        return json.loads(page.partition('id="chart-data">')[2].partition("</script>")[0])

    @cached_property
    def schedule(self) -> Schedule:
        jobs = self.chart["jobs"]
        rows = [
            ScheduledOperation(jobs[job][0], number, lane["stage"], lane["machine"], jobs[job][1], *rest[1:5])
            for lane in self.chart["lanes"]
            for job, number, *rest in lane["rows"]
        ]
        return Schedule(problem_from_json((self._folder / "problem.json").read_text(encoding="utf-8"), ""), rows)

    @cached_property
    def summary(self) -> Any:
        return json.loads((self._folder / "summary.json").read_bytes())

    @cached_property
    def agrees(self) -> bool:
        dues = [job.due for job in self.schedule.problem.jobs] == [job[3] for job in self.chart["jobs"]]
        return dues and not check(self.schedule) and abs(self.schedule.objective - self.summary["objective"]) < 1e-5

    def is_schedule(self, path: Path) -> bool:
        return sorted(path.read_bytes().split(b"\n")) == sorted(csv_text(*self.schedule._table()).encode().split(b"\n"))

    def is_changes(self, path: Path) -> bool:
        changes = result_from_summary(self.summary, self.schedule, None, "").changes
        return changes is not None and path.read_bytes() == changes_csv(changes).encode()

    def is_events(self, path: Path) -> bool:
        events = result_from_summary(self.summary, self.schedule, None, "").events
        return path.read_bytes() == csv_text(events.header, events).encode()


def _is_page(path: Path, data_id: bytes) -> bool:
    content = path.read_bytes()
    return b'id="%s"' % data_id in content and content.endswith(b"</body>\n</html>")


def _is_json(path: Path) -> bool:
    text = path.read_bytes().decode()
    content = json.loads(text)
    return "format" in content and any(text == json_text(content, indent) for indent in (2, None))


def _is_table(path: Path) -> bool:
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = ([unguard_text(cell) for cell in row] for row in csv.reader(file))
    return all(len(row) == len(header) for row in rows) and path.read_bytes() == csv_text(header, rows).encode()


def _is_workbook(path: Path) -> bool:
    """A spreadsheet program that saves it again gives it an author, or a time of change of its own."""
    with zipfile.ZipFile(path) as archive:
        facts, sheets = archive.read("docProps/core.xml"), archive.read("xl/workbook.xml")
    is_as_made = b"<dc:creator></dc:creator>" in facts and len(set(re.findall(rb'W3CDTF">([^<]*)', facts))) == 1
    return is_as_made and b'"Summary"' in sheets


def _is_chart(path: Path) -> bool:
    content = path.read_bytes()
    return b"matplotlib.org" in content and content.rstrip().endswith((b"IEND\xaeB`\x82", b"</svg>", b"%%EOF"))

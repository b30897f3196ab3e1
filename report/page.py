"""`report.html`: one page that works offline, with an interactive Gantt chart."""

from __future__ import annotations

import json
from datetime import datetime
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..model import Result
from ..model.files import StrPath, as_text, write_whole
from ..model.shop import SECONDS_PER_UNIT
from . import wording
from .headline import key_figures, key_headings, provenance
from .time_use import JobTime, bottleneck, job_times, machine_times
from .timeline import LATE, MAJOR_SETUP, Timeline, timeline_of

if TYPE_CHECKING:
    from jinja2 import Environment

MOST_ROWS = 1_000  # of one table; a browser lays out many more only slowly
_TEMPLATES = Path(__file__).parent / "templates"


def write_report(result: Result, path: StrPath) -> None:
    """Write the report as one HTML file that needs no network."""
    write_whole(path, report_html(result))


def report_html(result: Result) -> str:
    shop, timeline = result.problem.shop, timeline_of(result)
    jobs, machines = job_times(result.schedule), machine_times(result.schedule)
    return render(
        "report.html",
        result=result,
        shop=shop,
        title=wording.titled("Schedule", result.problem),
        provenance=provenance(result),
        headings=key_headings(result),
        figures=key_figures(result),
        has_due_dates=any(job.due is not None for job in result.problem.jobs),
        late=sorted((times for times in jobs if times.tardiness), key=lambda times: -times.tardiness),
        machines=machines,
        bottleneck=bottleneck(result.schedule, machines),
        most_rows=MOST_ROWS,
        moment=partial(wording.format_moment, shop),
        moment_label=partial(wording.moment_label, shop=shop),
        with_unit=partial(wording.with_unit, shop=shop),
        chart=_chart_data(timeline, jobs),
        plotly=_plotly_js(),
    )


def render(template: str, **values: object) -> str:
    """Fill in one of the package's templates; every value is escaped unless the template says otherwise."""
    return as_text(_environment().get_template(template).render(values))


@cache
def _environment() -> Environment:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=wording.format_number, share=wording.format_share, counted=wording.counted)
    environment.globals["asset"] = lambda name: (_TEMPLATES / name).read_text(encoding="utf-8")
    environment.policies["json.dumps_function"] = partial(json.dumps, separators=(",", ":"), default=float)
    return environment


def _plotly_js() -> str:
    """The library as the plotly package ships it, found without importing that package."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ImportError("the report needs plotly: pip install plotly")
    script = (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return script.replace("</script", r"<\/script")


def _chart_data(timeline: Timeline, jobs: list[JobTime]) -> dict[str, Any]:
    """What `gantt.js` draws. Rows are lists, and name their job by its index, to keep large pages small."""
    schedule, shop = timeline.schedule, timeline.schedule.problem.shop
    index = {times.job.id: number for number, times in enumerate(jobs)}
    return {
        "unit": shop.time_unit,
        "startSeconds": shop.start and (shop.start - datetime(1970, 1, 1)).total_seconds(),
        "unitSeconds": SECONDS_PER_UNIT.get(shop.time_unit),
        "end": timeline.end,
        "colouredBy": timeline.coloured_by,
        "jobs": [
            (t.job.id, t.job.family, timeline.colours[t.job.family or t.job.id], t.job.due, t.tardiness) for t in jobs
        ],
        "lanes": [
            {
                "machine": machine,
                "stage": shop.stage_of(machine).name,
                "rows": [(index[row.job], row.operation, int(schedule.is_major(row)), *row[5:]) for row in rows],
            }
            for machine, rows in schedule.by_machine.items()
        ],
        "styles": {"minor": timeline.minor_setup._asdict(), "major": MAJOR_SETUP._asdict(), "late": LATE._asdict()},
        "bands": [style._asdict() | {"stretches": bands} for style, bands in timeline.bands.items()],
        "marks": [style._asdict() | {"times": times} for style, times in timeline.marks.items()],
    }

"""`report.html`: one page that works offline, with an interactive Gantt chart and a replay."""

from functools import partial

from ..model import Comparison, Result
from ..model.files import StrPath, write_whole
from . import wording
from .colours import STATES
from .comparison_page import comparison_html
from .flow_times import flow_time_spread
from .headline import is_simulation, key_figures, key_headings, provenance
from .page_data import chart_json
from .pool_use import pool_uses
from .rendering import render
from .time_use import bottleneck, job_times, machine_times
from .timeline import MOST_PANELS


def write_report(result: Result | Comparison, path: StrPath) -> None:
    """Write the report of a result, or of a comparison, as one HTML file that needs no network."""
    write_whole(path, comparison_html(result) if isinstance(result, Comparison) else report_html(result))


def report_html(result: Result) -> str:
    shop, pools = result.problem.shop, pool_uses(result.schedule, result.warm_up)
    late = sorted((times for times in job_times(result) if times.tardiness), key=lambda times: -times.tardiness)
    machines = machine_times(result)
    return render(
        "report.html",
        result=result,
        shop=shop,
        title=wording.titled("Schedule", result.problem),
        provenance=provenance(result),
        notes=result.notes,
        headings=key_headings(result),
        figures=key_figures(result),
        is_simulation=is_simulation(result),
        has_due_dates=any(job.due is not None for job in result.problem.jobs),
        delivered=len(result._delivered),
        late=late,
        reschedules=[event for event in result.reschedules if event.time >= result.warm_up],
        machines=machines,
        states=[state for state in STATES if any(getattr(machine, state) for machine in machines)],
        observed=result.schedule._history.machines_observed(result.warm_up),
        pools=pools,
        most_panels=MOST_PANELS,
        bottleneck=bottleneck(result, machines, pools),
        spread=flow_time_spread(result.schedule, result.warm_up) if is_simulation(result) else None,
        moment=partial(wording.format_moment, shop),
        moment_label=partial(wording.moment_label, shop=shop),
        with_unit=partial(wording.with_unit, shop=shop),
        chart=chart_json(result, pools),
    )

"""The commands that only read or write files: init, show, check, plot and generate."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from .. import model
from . import options as o
from .reading import Reading, reads_tables, spelling
from .showing import say_written
from .terminal import say, say_json, say_notes


@partial(reads_tables, but=["shop"])
def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write them.")] = Path(),
    *,
    source: Annotated[
        Path | None, o.text("An export of orders from which to draft the scenario.", "FILE", "--from")
    ] = None,
    machines: Annotated[Path | None, o.text("A table of work centres or machines, to go with --from.", "FILE")] = None,
    reading: Reading,
) -> None:
    """Write a commented scenario to start from: an example with its order sheet, or a draft for your own export."""
    from ..scenarios import write_starter

    if source is not None:
        return _draft(folder, source, machines, reading)
    for name in o.given(machines=machines) | reading:
        raise model.InputError(f"--{name.replace('_', '-')} goes with an export; name that with --from")
    scenario, orders = write_starter(folder)
    say(
        f"Describe your shop in {scenario} and your orders in {orders}. Then run:\n\n    shopwright optimize {scenario}"
    )


def _draft(folder: Path, source: Path, machines: Path | None, reading: Reading) -> None:
    from ..report.overview import Overview, column_tables, overview_of
    from ..scenarios import load
    from ..scenarios.files.drafting import write_draft
    from ..scenarios.options import ReadOptions

    options: dict[str, Any] = {name: Path(value) if name == "products" else value for name, value in reading.items()}
    draft = write_draft(folder, source, ReadOptions(**options), machines)
    try:
        overview = overview_of(load(draft.path))
    except model.InputError as error:
        say(str(Overview(column_tables(draft.meanings))))
        say(f"\nThis must be settled, in the scenario or in the export, before it can be scheduled:\n{error}")
    else:
        say(str(overview))
        say_notes(overview.notes)
    say(f"\nWrote {draft.path}. See to each FILL IN there, and run:\n\n    shopwright optimize {draft.path}")


@reads_tables
def show(source: o.Input, reading: Reading) -> None:
    """Show what was understood, without planning: the columns, the shop, the first orders and each stage's load."""
    from ..report.overview import overview_of
    from ..scenarios import load

    overview = overview_of(load(source, **reading))
    say(str(overview))
    say_notes(overview.notes)


@reads_tables
def check(
    source: o.Input,
    reading: Reading,
    schedule: Annotated[
        Path | None, Argument(metavar="SCHEDULE", help="A table like schedule.csv; by default the result folder's own.")
    ] = None,
    schedule_sheet: Annotated[str | None, o.text("The sheet of the schedule, if it has several.", "NAME")] = None,
    json: o.Json = False,
) -> None:
    """Test a schedule against its problem, and explain each conflict. Exits with 1 if there is any."""
    from ..report.wording import counted, format_number
    from ..scenarios import load, load_schedule

    problem = load(source, **reading)
    if problem.is_random:
        raise model.InputError(f"{source} is random; check against the run's result folder, which holds what happened")
    if schedule is None and not Path(source).is_dir():
        raise model.InputError("give the schedule to check, as in: shopwright check INPUT schedule.csv")
    read = load_schedule(schedule or source, problem, sheet=schedule_sheet, **spelling(reading))
    violations = model.check(read)
    if json:
        figures = {} if violations else {"objective": read.objective, "metrics": asdict(read.metrics)}
        say_json({"valid": not violations, "violations": [v._asdict() for v in violations]} | figures)
    elif violations:
        say("\n".join(map(str, violations)) + f"\n\nThe schedule is not valid: {counted(len(violations), 'conflict')}.")
    else:
        size = counted(len(read.operations), "operation")
        say(f"The schedule is valid: {size}, {problem.goal} {format_number(read.objective)}.")
    raise Exit(1 if violations else 0)


def plot(
    folder: o.Folder,
    image_format: Annotated[str, Option("--format", help="The kind of image.", metavar="png|svg|pdf")] = "png",
    out: Annotated[Path | None, o.text("Where to write the charts; by default RESULT-DIR.", "DIR")] = None,
) -> None:
    """Draw all of a result's charts: the schedule, pools, queues, the search and its rules."""
    from ..report import save_charts
    from ..scenarios import load_result

    say_written(save_charts(load_result(folder), out or folder, image_format))


def generate(
    kind: Annotated[str, Argument(help="pcb, time-lags, machine-speeds, job-shop or flexible-job-shop.")],
    jobs: Annotated[int | None, o.text("How many jobs.", "N")] = None,
    seed: o.Seed = 0,
    set_: Annotated[list[str] | None, o.text("An option of the kind, such as stages=8.", "NAME=VALUE", "--set")] = None,
    out: Annotated[Path | None, o.text("The folder to write; by default generated-KIND.", "DIR")] = None,
) -> None:
    """Write a seeded random problem as a scenario, with its orders in a table where they fit one."""
    from .. import scenarios

    settings = o.settings(set_)
    o.require_own(settings, scenarios.generate)
    problem = scenarios.generate(kind, jobs=jobs, seed=seed, **settings)
    say_written(scenarios.write_generated(problem, out or o.default_folder(f"generated-{kind}")))

"""The commands that search: demo and optimize."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ..model import InputError, Problem
from . import options as o
from .reading import Reading, reads_tables
from .showing import deliver, deliver_findings, result_folder, searching
from .terminal import progress_bar, say


def demo(
    out: o.Out = None,
    time_limit: Annotated[float, Option(help="How long to search.", metavar="SECONDS")] = 5,
    seed: o.Seed = 0,
    json: o.Json = False,
) -> None:
    """Schedule a generated PCB order book, and show the gain over the best fixed rules."""
    from ..run.solve import solve
    from ..scenarios import generate

    out = result_folder(out)
    with searching() as on_progress:
        result = solve(generate("pcb", seed=seed), time_limit=time_limit, seed=seed, on_progress=on_progress)
    deliver(result, out, json)
    if not json:
        say(f"Open {out / 'report.html'} in a browser. For orders of your own, begin with: shopwright init my-shop")


@reads_tables
def optimize(
    source: o.Input,
    reading: Reading,
    out: o.Out = None,
    method: o.Method = "memetic",
    objective: o.Goal = None,
    trade_off: Annotated[
        str | None,
        o.text("Find plans that trade two or three terms against one another, in 30 s by default.", "TERM,TERM[,TERM]"),
    ] = None,
    time_limit: o.TimeLimit = None,
    generations: o.Generations = None,
    seed: o.Seed = 0,
    replication: Annotated[
        int | None, o.text("For a scenario with arrivals: plan this draw of them as if it were known.", "N")
    ] = None,
    workers: o.Workers = None,
    engine: Annotated[str, Option(help="What scores the genomes: compiled or simpy.", metavar="E")] = "compiled",
    start: Annotated[Path | None, o.text("A schedule or result folder to start from and improve.", "SCHEDULE")] = None,
    permitted_tardiness: Annotated[float | None, o.text("The total tardiness that costs nothing.", "T")] = None,
    planning_period: Annotated[float | None, o.text("Leave out the jobs that are due after this time.", "T")] = None,
    routing: o.Routing = None,
    switching_points: Annotated[str | None, o.text("For rule-switching: how many; 50 by default.", "N|auto")] = None,
    switching_period: Annotated[float | None, o.text("For rule-switching: the time they lie within.", "T")] = None,
    saving_points: Annotated[str | None, o.text("For rule-switching: generations to keep.", "25,50,…")] = None,
    population: Annotated[int | None, o.text("The population of a published GA.", "N")] = None,
    crossover: Annotated[float | None, o.text("The crossover rate of a published GA.", "RATE")] = None,
    mutation: Annotated[float | None, o.text("The mutation rate of a published GA.", "RATE")] = None,
    set_: Annotated[list[str] | None, o.text("Any other setting of the method.", "NAME=VALUE", "--set")] = None,
    json: o.Json = False,
) -> None:
    """Search for a good schedule, and write it with its report."""
    from ..run.solve import solve
    from ..scenarios import load, load_schedule

    problem = load(source, **reading)
    settings = o.settings(set_) | o.given(
        switching_points=None if switching_points is None else o.literal(switching_points),
        switching_period=switching_period,
        saving_points=None if saving_points is None else [o.literal(part) for part in saving_points.split(",")],
        population=population,
        crossover=crossover,
        mutation=mutation,
    )
    o.require_own(settings, solve)
    if trade_off is not None and objective is not None:
        raise InputError("--trade-off names its own terms, so --objective cannot apply; give one of the two")
    out = result_folder(out)
    options: dict[str, Any] = {
        "method": method,
        "permitted_tardiness": permitted_tardiness,
        "planning_period": planning_period,
        "routing": routing,
        "time_limit": time_limit,
        "generations": generations,
        "seed": seed,
        "replication": replication,
        "workers": workers,
        "engine": engine,
        "start": load_schedule(start, problem) if start else None,
    }
    if trade_off is not None:
        _trade_off(problem, trade_off, options, settings, out, json)
        return
    with searching() as on_progress:
        result = solve(problem, objective=objective, on_progress=on_progress, **options, **settings)
    deliver(result, out, json)


def _trade_off(
    problem: Problem, terms: str, options: dict[str, Any], settings: dict[str, Any], out: Path, as_json: bool
) -> None:
    from ..run.trade_off import trade_off

    o.require_own(settings, trade_off)
    with progress_bar("Searching") as update:

        def on_progress(plans: int, share: float) -> None:
            update(share, f"plans found: {plans}; Ctrl-C stops and keeps them")

        front = trade_off(problem, terms, on_progress=on_progress, **options, **settings)
    deliver_findings(front, out, as_json)

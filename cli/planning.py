"""The commands that search: demo, optimize and replan."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from ..model import InputError, Shop
from ..model.calendar import Window
from . import options as o
from .showing import deliver, searching
from .terminal import say


def demo(
    out: o.Out = o.OUT,
    time_limit: Annotated[float, Option(help="How long to search.", metavar="SECONDS")] = 5,
    seed: o.Seed = 0,
    json: o.Json = False,
) -> None:
    """Schedule a generated PCB order book, and show the gain over the best fixed rules."""
    from ..report import check_writable
    from ..run.solve import solve
    from ..scenarios import generate

    check_writable(out)
    with searching() as on_progress:
        result = solve(generate("pcb", seed=seed), time_limit=time_limit, seed=seed, on_progress=on_progress)
    deliver(result, out, json)
    if not json:
        say(f"Open {out / 'report.html'} in a browser. For orders of your own, begin with: shopwright init my-shop")


def optimize(
    source: o.Input,
    shop: o.ShopName = None,
    sheet: o.Sheet = None,
    out: o.Out = o.OUT,
    method: o.Method = "memetic",
    objective: o.Goal = None,
    time_limit: o.TimeLimit = None,
    generations: o.Generations = None,
    seed: o.Seed = 0,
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
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    json: o.Json = False,
) -> None:
    """Search for a good schedule, and write it with its report."""
    from ..report import check_writable
    from ..run.solve import solve
    from ..scenarios import load, load_schedule

    problem = load(source, shop=shop, sheet=sheet, date_order=date_order, decimal=decimal, encoding=encoding)
    settings = o.settings(set_) | o.given(
        switching_points=None if switching_points is None else o.literal(switching_points),
        switching_period=switching_period,
        saving_points=None if saving_points is None else [o.literal(part) for part in saving_points.split(",")],
        population=population,
        crossover=crossover,
        mutation=mutation,
    )
    o.require_own(settings, solve)
    check_writable(out)
    with searching() as on_progress:
        result = solve(
            problem,
            method,
            objective=objective,
            permitted_tardiness=permitted_tardiness,
            planning_period=planning_period,
            routing=routing,
            time_limit=time_limit,
            generations=generations,
            seed=seed,
            workers=workers,
            engine=engine,
            start=load_schedule(start, problem) if start else None,
            on_progress=on_progress,
            **settings,
        )
    deliver(result, out, json)


def replan(
    folder: o.Folder,
    at: Annotated[
        str, Option(help="The time of the replan: a number, or a date such as 2027-01-05T10:00.", metavar="TIME")
    ],
    add: Annotated[list[Path] | None, o.text("A table of new orders. Repeatable.", "ORDERS")] = None,
    cancel: Annotated[list[str] | None, o.text("A job to cancel. Repeatable.", "JOB")] = None,
    down: Annotated[
        list[str] | None, o.text("An outage of a machine or stage. Repeatable.", "MACHINE:FROM..TO")
    ] = None,
    progress: Annotated[Path | None, o.text("A table of actual starts and ends.", "FILE")] = None,
    freeze: Annotated[float, o.text("Keep what is to begin within this time after --at.", "T")] = 0,
    out: Annotated[Path | None, o.text("The new folder; by default RESULT-DIR-replan.", "DIR")] = None,
    method: o.Method = "memetic",
    objective: o.Goal = None,
    time_limit: o.TimeLimit = None,
    generations: o.Generations = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    shop: Annotated[str | None, o.text("A scenario whose [columns] apply to the new orders.", "FILE")] = None,
    sheet: o.Sheet = None,
    date_order: o.DateOrder = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    json: o.Json = False,
) -> None:
    """Keep what has begun, and schedule the rest again with new orders, cancellations and outages."""
    from ..report import check_writable, recover_folder
    from ..run.replan import replan as run_replan
    from ..scenarios import load, load_progress, load_result, parse_time

    recover_folder(folder)
    old = load_result(folder)
    floor, reading = old.problem.shop, o.given(date_order=date_order, decimal=decimal, encoding=encoding)
    out = out or Path(f"{folder.resolve() if folder.name in ('', '..') else folder}-replan")
    if out.resolve() == folder.resolve():
        raise InputError(f"replan leaves {folder} as it is; give another folder with --out")
    check_writable(out)
    with searching() as on_progress:
        result = run_replan(
            old,
            parse_time(at, floor),
            add=[job for path in add or () for job in load(path, shop=shop or floor, sheet=sheet, **reading).jobs],
            cancel=cancel or (),
            down=_outages(down or [], floor),
            progress=load_progress(progress, old.problem, **reading) if progress else (),
            freeze=freeze,
            method=method,
            on_progress=on_progress,
            **o.given(objective=objective, time_limit=time_limit, generations=generations, seed=seed, workers=workers),
        )
    deliver(result, out, json)


def _outages(texts: list[str], shop: Shop) -> dict[str, list[Window]]:
    """Names and dates may both hold colons, so the name ends at the first colon that leaves a name of the shop."""
    from ..scenarios import parse_time

    outages: dict[str, list[Window]] = {}
    for text in texts:
        head, _, end = text.rpartition("..")
        cuts = [colon.start() for colon in re.finditer(":", head)]
        if not cuts or not end:
            raise InputError(f"--down takes MACHINE:FROM..TO, such as {shop.machines[0].name}:600..840, not {text!r}")
        cut = next((cut for cut in cuts if head[:cut] in shop._named), cuts[0])
        shop.machines_named(head[:cut])
        window = parse_time(head[cut + 1 :], shop), parse_time(end, shop, end_of_day=True)
        if window[0] >= window[1]:
            raise InputError(f"--down {text}: the outage must end after it begins")
        outages.setdefault(head[:cut], []).append(window)
    return outages

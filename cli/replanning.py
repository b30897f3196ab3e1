"""The command replan."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from ..model import InputError, Shop
from ..model.calendar import Window
from . import options as o
from .reading import Reading, reads_tables
from .showing import deliver, searching


@reads_tables
def replan(
    folder: o.Folder,
    reading: Reading,
    at: Annotated[
        str, Option(help="The time of the replan: a number, or a date such as 2027-01-05T10:00.", metavar="TIME")
    ],
    add: Annotated[list[Path] | None, o.text("A table of new orders. Repeatable.", "ORDERS")] = None,
    cancel: Annotated[list[str] | None, o.text("A job to cancel. Repeatable.", "JOB")] = None,
    down: Annotated[
        list[str] | None, o.text("An outage of a machine or stage. Repeatable.", "MACHINE:FROM..TO")
    ] = None,
    progress: Annotated[Path | None, o.text("A table of actual starts and ends.", "FILE")] = None,
    unreported: Annotated[
        str | None, o.text("What became of planned work that --progress leaves out: done or not-begun.", "WORD")
    ] = None,
    freeze: Annotated[float, o.text("Keep what is to begin within this time after --at.", "T")] = 0,
    out: Annotated[Path | None, o.text("The new folder; by default RESULT-DIR-replan.", "DIR")] = None,
    method: o.Method = "memetic",
    objective: o.Goal = None,
    time_limit: o.TimeLimit = None,
    generations: o.Generations = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    json: o.Json = False,
) -> None:
    """Keep what has begun, and schedule the rest again with new orders, cancellations and outages."""
    from ..report import check_writable
    from ..run.replan import replan as run_replan
    from ..scenarios import load_jobs, load_progress, load_result, parse_time

    old = load_result(folder)
    floor = old.problem.shop
    spelling = {name: value for name, value in reading.items() if name in ("date_order", "decimal", "encoding")}
    out = out or o.default_folder(f"{folder.resolve() if folder.name in ('', '..') else folder}-replan")
    if out.resolve() == folder.resolve():
        raise InputError(f"replan leaves {folder} as it is; give another folder with --out")
    check_writable(out)
    with searching() as on_progress:
        result = run_replan(
            old,
            parse_time(at, floor),
            add=[job for path in add or () for job in load_jobs(path, **{"shop": old.problem, **reading})],
            cancel=cancel or (),
            down=_outages(down or [], floor),
            progress=load_progress(progress, old.problem, **spelling) if progress else None,
            unreported=unreported,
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

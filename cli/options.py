"""The arguments and options that several commands share, and how their text becomes values."""

import inspect
import tomllib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..model import InputError
from ..model.files import protect

OUT = "shopwright-out"


def text(description: str, metavar: str, *names: str) -> Any:
    """An option whose default is either absent or told in its description."""
    return Option(*names, help=description, metavar=metavar, show_default=False)


Input = Annotated[
    str,
    Argument(
        metavar="INPUT",
        help="A scenario file, an order table with --shop, a benchmark file, a result folder or a built-in scenario: "
        "pcb-1 to pcb-4, pcb-live, dynamic-job-shop, time-lags-example.",
    ),
]
Folder = Annotated[Path, Argument(metavar="RESULT-DIR", help="The folder that a run wrote.")]
Out = Annotated[Path | None, text(f"The folder to write; by default {OUT}.", "DIR")]
Json = Annotated[bool, Option("--json", help="Print the summary alone, as JSON.")]
Seed = Annotated[int, Option(help="The seed of all random numbers.", metavar="N")]
Workers = Annotated[int | None, text("How many cores to use; by default all.", "N")]
Cluster = Annotated[str | None, text("Run on the Dask cluster whose scheduler is here.", "ADDRESS")]
Method = Annotated[
    str,
    Option(
        help="memetic, rule-switching, rkga, rkgaf, three-row, pezzella, johnson, sptch, palmer or exact.", metavar="M"
    ),
]
Goal = Annotated[
    str | None,
    text(
        "makespan+tardiness, makespan, total-tardiness, mean-tardiness, weighted-tardiness, mean-flow-time, "
        "max-flow-time, or a sum such as 'makespan+0.5*setup-time'.",
        "O",
    ),
]
TimeLimit = Annotated[float | None, text("How long to search; for memetic, 10 by default.", "SECONDS")]
Generations = Annotated[int | None, text("Search for so many generations, which repeats exactly.", "N")]
Routing = Annotated[str | None, text("Where jobs wait: pooled, random, shortest-time or least-work.", "R")]
Trigger = Annotated[
    list[str] | None, text("What makes `reschedule` plan anew: threshold, period, arrival, breakdown. Repeatable.", "T")
]
Threshold = Annotated[float | None, text("The time in the shop that fires the trigger threshold; 100 by default.", "T")]
Period = Annotated[float | None, text("Also reschedule at this interval.", "T")]
Planning = Annotated[str | None, text("The method with which `reschedule` plans; memetic by default.", "M", "--method")]
WarmUp = Annotated[float, text("Leave the jobs released and the time spent before T out of the figures.", "T")]
Until = Annotated[float | None, text("Stop the arrivals at this time; the shop runs on until it is empty.", "T")]
Evaluations = Annotated[int | None, text("The budget of each reschedule.", "N")]


def default_folder(name: str = OUT) -> Path:
    """The folder to write when the user names none. An earlier output there is moved aside, and not replaced."""
    protect(name)
    return Path(name)


def given(**values: Any) -> dict[str, Any]:
    """The options that the user has set."""
    return {name: value for name, value in values.items() if value is not None}


def settings(pairs: Sequence[str] | None) -> dict[str, Any]:
    """The values of `--set NAME=VALUE`: numbers and lists as in TOML, and all else as text."""
    values = {}
    for pair in pairs or ():
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, not {pair!r}")
        values[name.strip().replace("-", "_")] = literal(value)
    return values


def literal(value: str) -> Any:
    try:
        return tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return value


def require_own(values: Mapping[str, Any], function: Callable[..., Any]) -> None:
    """Refuse a `--set` for what is an argument of the function itself, and so has an option of its own."""
    for name in values.keys() & inspect.signature(function).parameters.keys():
        raise InputError(f"{name} cannot be given with --set; see --help for its own option")

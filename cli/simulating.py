"""The command simulate, and its live view of the shop."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..model import InputError, Shop
from . import options as o
from . import policies
from .reading import Reading, reads_tables
from .showing import deliver, result_folder
from .terminal import printable, text_table

if TYPE_CHECKING:
    from rich.console import RenderableType

    from ..sim.shop.watching import ShopView

_SHOW_SECONDS = 30  # a run that is quicker than this is slowed down to it on a terminal, unless it is a tiny one


@reads_tables
def simulate(
    source: o.Input,
    reading: Reading,
    out: o.Out = None,
    rule: Annotated[
        list[str] | None,
        o.text(
            "FIFO (the default), SPT, EDD, MST, CR, MWCR, LWKR, WSPT, MOD, ATC, ATCS, WINQ, PT+WINQ, 2PT+WINQ+NPT, "
            "a formula such as '(setup + duration) / weight', or SST+ one of them. Repeatable.",
            "[STAGE=]RULE",
        ),
    ] = None,
    policy: Annotated[str | None, o.text(policies.HELP, "P")] = None,
    routing: o.Routing = None,
    objective: o.Goal = None,
    seed: o.Seed = 0,
    replication: Annotated[int, Option(help="Which replication of `compare` to run.", metavar="N")] = 0,
    warm_up: o.WarmUp = 0,
    until: o.Until = None,
    engine: Annotated[
        str | None, o.text("simpy or compiled; by default simpy, except for large order books.", "E")
    ] = None,
    watch: Annotated[bool, Option("--watch", help="Show the clock, queues and machines as the run goes.")] = False,
    trigger: o.Trigger = None,
    threshold: o.Threshold = None,
    period: o.Period = None,
    evaluations: o.Evaluations = None,
    method: o.Planning = None,
    json: o.Json = False,
) -> None:
    """Run the shop once under dispatching rules, a policy or a fixed plan."""
    from ..run.simulate import simulate as run_once
    from ..scenarios import load

    if rule and policy:
        raise InputError("give --rule or --policy, not both")
    if sum("=" not in text for text in rule or ()) > 1:
        raise InputError("give one --rule for all stages, and any further ones as STAGE=RULE")
    problem = load(source, **reading)
    rescheduling = o.given(triggers=trigger, threshold=threshold, period=period, evaluations=evaluations, method=method)
    (control,) = policies.read_policies([policy or ",".join(rule or ["FIFO"])], problem, rescheduling)
    out = result_folder(out)
    with _watching(problem.shop) if watch else nullcontext() as watcher:
        run = o.given(objective=objective, routing=routing, seed=seed, replication=replication, engine=engine)
        result = run_once(problem, control, watch=watcher, **run, **o.given(warm_up=warm_up or None, until=until))
    deliver(result, out, json)


@contextmanager
def _watching(shop: Shop) -> Iterator[Callable[[ShopView], None]]:
    """On a terminal, one picture that changes; elsewhere, a picture after each tenth of the operations."""
    from rich.console import Console
    from rich.live import Live

    console, began, shown = Console(stderr=True), time.monotonic(), -1.0

    def print_now_and_then(view: ShopView) -> None:
        nonlocal shown
        if (tenth := 10 * view.finished // view.operations) > shown:
            shown = tenth
            console.print(_picture(view, shop), "")

    def redraw(view: ShopView) -> None:
        nonlocal shown
        due = began + view.finished * min(0.3, _SHOW_SECONDS / view.operations)
        time.sleep(max(0.0, due - time.monotonic()))
        if time.monotonic() - shown > 0.08 or view.finished == view.operations:
            shown = time.monotonic()
            live.update(_picture(view, shop), refresh=True)

    with Live(console=console, auto_refresh=False) if console.is_terminal else nullcontext(Live()) as live:
        yield redraw if console.is_terminal else print_now_and_then


def _picture(view: ShopView, shop: Shop) -> RenderableType:
    from rich.console import Group
    from rich.text import Text

    from ..report.wording import format_moment

    lines = [f"Clock {format_moment(shop, view.now)} · {view.finished:,} of {view.operations:,} operations done"]
    if view.queues:
        lines.append("Queues: " + ", ".join(f"{stage} {length}" for stage, length in view.queues.items()))
    if view.reschedules:
        last = view.reschedules[-1]
        when = format_moment(shop, last.time)
        lines.append(f"Reschedules: {len(view.reschedules)}; the last at {when} ({last.cause}) moved {last.moved}")
    machines = text_table(["Machine", "Status", "Job"], [[m.name, m.status, m.job or ""] for m in view.machines])
    return Group(Text(printable("\n".join(lines))), machines)

"""The command evolve."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

from typer import Argument

from ..model import Evolved, Progress
from . import options as o
from .reading import Reading, reads_tables
from .showing import say_written
from .terminal import print_table, progress_bar, say, say_json, say_notes

_INPUTS = "One or more problems of one shop, fixed or random: any that simulate takes."
_PER_STAGE = "A formula for each stage, or one for all. By default each has its own, in shops of up to three stages."


@reads_tables
def evolve(
    sources: Annotated[list[str], Argument(metavar="INPUT...", help=_INPUTS)],
    reading: Reading,
    out: o.Out = None,
    test: Annotated[list[str] | None, o.text("A further problem, for the test alone. Repeatable.", "INPUT")] = None,
    objective: o.Goal = None,
    routing: o.Routing = None,
    per_stage: Annotated[bool | None, o.text(_PER_STAGE, "", "--per-stage/--one-for-all")] = None,
    time_limit: Annotated[float | None, o.text("How long to search; 30 by default.", "SECONDS")] = None,
    generations: o.Generations = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    json: o.Json = False,
) -> None:
    """Evolve dispatching formulas that carry over to new orders, and test them against the best named rule."""
    from ..report import check_writable, save_findings
    from ..run.evolve import evolve as run
    from ..scenarios import load

    problems, held_out = ([load(source, **reading) for source in each] for each in (sources, test or ()))
    out = out or o.default_folder()
    check_writable(out)
    options = o.given(objective=objective, routing=routing, per_stage=per_stage, workers=workers)
    options |= o.given(time_limit=time_limit, generations=generations, seed=seed)
    with _progress() as on_progress:
        evolved = run(problems, test=held_out, on_progress=on_progress, **options)
    paths = save_findings(evolved, out)
    if json:
        say_json(evolved.summary())
        return
    _show(evolved)
    say_written(paths)


@contextmanager
def _progress() -> Iterator[Callable[[Progress, float], None]]:
    """On a terminal, a bar; elsewhere, a line after each fifth of the budget."""
    shown = -1

    def report(point: Progress, spent: float) -> None:
        nonlocal shown
        text = f"Generation {point.generation}: {point.objective - 1:+.1%} against the best named rule, in training"
        update(spent, f"{text}; Ctrl-C keeps it")
        if not sys.stderr.isatty() and int(5 * spent) > shown:
            shown = int(5 * spent)
            say(text, error=True)

    with progress_bar("Evolving") as update:
        yield report


def _show(evolved: Evolved) -> None:
    from ..report.tables import table_text
    from ..report.wording import counted

    effort = f"{counted(evolved.generations, 'generation')} in {evolved.seconds:.1f} s"
    say(f"Evolved for {effort}{', until Ctrl-C' * evolved.interrupted}. The lowest value wins:\n")
    formulas = evolved.formulas
    if len(formulas) > 1 and len(set(formulas.values())) == 1:
        formulas = {"All stages": next(iter(formulas.values()))}
    say("\n".join(f"  {stage}: {formula}" for stage, formula in formulas.items()))
    for table in evolved.tables:
        say(f"\n{table.title}\n")
        print_table(table.header, table_text(table))
    say(f"\n{evolved.verdict}")
    say_notes(evolved.notes)

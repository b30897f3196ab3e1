"""The commands that make many runs: compare and study."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, TypeVar

from typer import Argument, Option

from ..model import InputError, Schedule
from ..model.comparison import unused_name
from . import options as o
from . import policies
from .reading import Reading, reads_tables
from .showing import deliver_findings, searching
from .terminal import progress_bar, say

T = TypeVar("T")

_CHECKPOINT = "checkpoint.jsonl"
_CHECKPOINT_START = b'{"run": '
_VARY = "Run each policy with each of these values, as in smd.machines=4,5 or wip_limit=20,30,none. Repeatable."


@reads_tables
def compare(
    source: o.Input,
    reading: Reading,
    policy: Annotated[list[str], o.text(f"{policies.HELP} Repeatable; the first is the yardstick.", "P")],
    out: o.Out = None,
    replications: Annotated[int, Option(help="How many runs of each policy.", metavar="N")] = 20,
    warm_up: o.WarmUp = 0,
    until: o.Until = None,
    vary: Annotated[list[str] | None, o.text(_VARY, "KEY=A,B")] = None,
    routing: o.Routing = None,
    objective: o.Goal = None,
    seed: o.Seed = 0,
    evolve: Annotated[int | None, o.text("Add a rule sequence that is evolved on N other replications.", "N")] = None,
    workers: o.Workers = None,
    cluster: o.Cluster = None,
    trigger: o.Trigger = None,
    threshold: o.Threshold = None,
    period: o.Period = None,
    evaluations: o.Evaluations = None,
    method: o.Planning = None,
    json: o.Json = False,
) -> None:
    """Run policies against the same random futures. An interrupted comparison resumes when it is run again."""
    from .. import studies
    from ..report.saving.folder import save_rule_sequence
    from ..run.rule_sequences import evolve_policy
    from ..scenarios import load

    problem = load(source, **reading)
    problem = problem if until is None else replace(problem, until=until)
    rescheduling = o.given(triggers=trigger, threshold=threshold, period=period, evaluations=evaluations, method=method)
    named = _by_name(policy, policies.read_policies(policy, problem, rescheduling))
    out = out or o.default_folder()
    _check_folder(out)
    shared = o.given(objective=objective, routing=routing, seed=seed, workers=workers)
    if evolve is not None:
        with searching() as on_search:
            evolved = evolve_policy(problem, replications=evolve, on_progress=on_search, **shared)
        save_rule_sequence(evolved, out)
        named[unused_name("evolved", named)] = evolved
    with _running(out) as on_progress:
        shared |= o.given(replications=replications, warm_up=warm_up, until=until, vary=vary, cluster=cluster)
        comparison = studies.compare(problem, named, checkpoint=out / _CHECKPOINT, on_progress=on_progress, **shared)
    deliver_findings(comparison, out, json)


def study(
    name: Annotated[str, Argument(help="rule-switching, time-lags, machine-speeds or rescheduling.")],
    full: Annotated[bool, Option("--full", help="Run the paper's whole design, which takes far longer.")] = False,
    out: Annotated[Path | None, o.text("The folder to write; by default study-NAME.", "DIR")] = None,
    seed: o.Seed = 0,
    workers: o.Workers = None,
    cluster: o.Cluster = None,
    json: o.Json = False,
) -> None:
    """Run a paper's experiment again, beside its published figures. An interrupted study resumes."""
    from ..studies import run_study

    out = out or o.default_folder(f"study-{name}")
    _check_folder(out)
    with _running(out) as on_progress:
        run = o.given(full=full, seed=seed, workers=workers, cluster=cluster)
        findings = run_study(name, checkpoint=out / _CHECKPOINT, on_progress=on_progress, **run)
    deliver_findings(findings, out, json)


def _by_name(texts: Sequence[str], controls: Sequence[T]) -> dict[str, T]:
    """The policies under the names that the outputs give them: a file has its own name, without its folders."""
    if len(set(texts)) < len(texts):
        raise InputError("a policy is given twice; give each once")
    named: dict[str, T] = {}
    for text, control in zip(texts, controls, strict=True):
        is_file = isinstance(control, Schedule) or text.lower().endswith(".json")
        wish = Path(text).name if is_file else text
        if wish in ("", ".."):  # a result folder that is given as "." or ".."
            wish = "schedule.csv"
        name = unused_name(wish, named)
        if name != wish:
            say(f"The policy {text} is called {name}.", error=True)
        named[name] = control
    return named


def _check_folder(out: Path) -> None:
    """Refuse a folder that cannot be written, or in which the runs would be added to a file of the user's."""
    from ..report import check_writable

    check_writable(out)
    checkpoint = out / _CHECKPOINT
    with suppress(OSError), checkpoint.open("rb") as file:  # if it cannot be opened, it cannot be changed
        start = file.read(len(_CHECKPOINT_START)).strip()
        if not _CHECKPOINT_START.startswith(start):
            raise InputError(f"{checkpoint} is not a checkpoint of Shopwright's; move it, or give another --out")


@contextmanager
def _running(out: Path) -> Iterator[Callable[[int, int], None]]:
    is_first = True

    def report(done: int, total: int) -> None:
        nonlocal is_first
        if is_first and done:
            say(f"{done:,} of {total:,} runs are taken from {out / _CHECKPOINT}.", error=True)
        is_first = False
        update(done / total, f"{done:,} of {total:,} runs")

    with progress_bar("Running") as update:
        try:
            yield report
        except KeyboardInterrupt:
            say(
                f"Interrupted. The finished runs are kept in {out / _CHECKPOINT}; the same command resumes.", error=True
            )
            raise

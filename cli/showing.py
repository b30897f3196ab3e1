"""Saves what a command has found, and tells the user about it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..model import Changes, Comparison, Front, Progress, Result, Shop, Study
from .options import default_folder
from .terminal import print_table, progress_bar, say, say_json, say_notes

_MOST_ROWS = 15


@contextmanager
def searching() -> Iterator[Callable[[Progress, float], None]]:
    from ..report.wording import format_number

    with progress_bar("Searching") as update:
        yield lambda point, share: update(share, f"best {format_number(point.objective)}; Ctrl-C stops and keeps it")


def result_folder(out: Path | None) -> Path:
    """The folder for a result. What would keep it from being saved there is refused now, before the run."""
    from ..report import check_writable
    from ..report.saving.folder import refuse_to_displace_a_policy

    folder = out or default_folder()
    check_writable(folder)
    refuse_to_displace_a_policy(folder)
    return folder


def deliver(result: Result, out: Path, as_json: bool) -> None:
    from ..report import key_figures, save_result
    from ..report.headline import key_headings, provenance
    from ..report.wording import counted, titled

    paths = save_result(result, out)
    if as_json:
        say_json(result.summary())
        return
    say(f"{titled('Schedule', result.problem)}\n{provenance(result)}\n")
    headings = key_headings(result)
    print_table(
        headings, [[row.label, row.value, row.baseline, row.change][: len(headings)] for row in key_figures(result)]
    )
    if reschedules := [event for event in result.reschedules if event.time >= result.warm_up]:
        moved = counted(sum(event.moved for event in reschedules), "operation")
        say(f"\n{counted(len(reschedules), 'reschedule')} moved {moved}.")
    if result.changes:
        _print_changes(result.changes, result.problem.shop)
    say_notes(result.notes)
    say_written(paths)


def deliver_findings(findings: Comparison | Study | Front, out: Path, as_json: bool) -> None:
    from ..report import save_findings
    from ..report.tables import notes_of, table_text

    paths = save_findings(findings, out)
    if as_json:
        say_json(findings.summary())
        return
    for number, table in enumerate(findings.tables):
        say(("\n" if number else "") + table.title + "\n")
        _print_first_rows(table.header, table_text(table), 20)
    say_notes(notes_of(findings))
    say_written(paths)


def say_written(paths: Sequence[Path]) -> None:
    say(f"\nWritten to {paths[0].parent}: {', '.join(path.name for path in paths)}")


def _print_first_rows(header: Sequence[str], rows: Sequence[Sequence[str]], most: int = _MOST_ROWS) -> None:
    print_table(header, rows[:most])
    if len(rows) > most:
        say(f"and {len(rows) - most:,} more")


def _print_changes(changes: Changes, shop: Shop) -> None:
    from ..report.wording import counted, format_moment

    say(f"\nReplanned at {format_moment(shop, changes.at)}: {counted(len(changes.moved), 'operation')} moved.")
    lists = {"Added": changes.added, "Cancelled": changes.cancelled, "No longer late": changes.no_longer_late}
    for label, jobs in (
        {label: jobs for label, jobs in lists.items() if jobs} | {"Now late": changes.newly_late}
    ).items():
        more = f" and {len(jobs) - 30:,} more" if len(jobs) > 30 else ""
        say(f"{label}: {', '.join(jobs[:30]) or 'no further job'}{more}")
    rows = [
        [
            m.job,
            str(m.operation),
            m.old_machine,
            format_moment(shop, m.old_start),
            m.machine,
            format_moment(shop, m.start),
        ]
        for m in changes.moved
    ]
    if rows:
        say("")
        _print_first_rows(["Job", "Operation", "Was on", "Was to start", "Now on", "Now starts"], rows)

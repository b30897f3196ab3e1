"""Text, tables and progress bars. Results go to standard output, and all else to standard error."""

from __future__ import annotations

import json
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

from ..model.files import json_text

if TYPE_CHECKING:
    from rich.table import Table

_MOST_STRAY_NOTES = 20  # many runs may each have had something of their own to say
_IN_ASCII = {"·": "|", "±": "+/-", "×": "x", "–": "-", "−": "-", "…": "...", "→": "->", "’": "'", "“": '"', "”": '"'}
_unsaid_notes: dict[str, None] = {}


def printable(text: str, stream: TextIO | None = None) -> str:
    """The text without the control characters that a terminal would act on, and with signs that the stream has."""
    text = "".join(c if c == "\n" or c.isprintable() else " " if c.isspace() else "\ufffd" for c in text)
    encoding = _encoding(stream or sys.stdout)
    text = text.translate(
        {ord(sign): plain for sign, plain in _IN_ASCII.items() if not sign.encode(encoding, "ignore")}
    )
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _encoding(stream: TextIO) -> str:
    return getattr(stream, "encoding", None) or "utf-8"


def say(text: str, *, error: bool = False) -> None:
    stream = sys.stderr if error else sys.stdout
    print(printable(text, stream), file=stream)


def say_json(content: object) -> None:
    """Print JSON. That is UTF-8 to its readers, so on any other stream it is kept to ASCII, with JSON's own escapes."""
    text = json_text(content)
    if _encoding(sys.stdout).lower().replace("-", "") != "utf8":
        text = json.dumps(json.loads(text), indent=2) + "\n"
    print(text, end="")


def say_notes(notes: Iterable[str] = (), *, error: bool = False) -> None:
    """Print a result's notes, and any others that the command has made and not yet printed."""
    own = dict.fromkeys(notes)
    stray = [text for text in _unsaid_notes if text not in own]
    _unsaid_notes.clear()
    lines = [f"Note: {text}" for text in (*own, *stray[:_MOST_STRAY_NOTES])]
    if len(stray) > _MOST_STRAY_NOTES:
        lines.append(f"There are {len(stray) - _MOST_STRAY_NOTES:,} more notes.")
    if lines:
        say("\n".join(lines if error else ["", *lines]), error=error)


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    """A table whose cells are never read as markup. All columns but the first are aligned to the right."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, heading in enumerate(header):
        table.add_column(Text(printable(heading)), justify="right" if column else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    from rich.console import Console

    Console(width=None if sys.stdout.isatty() else 200).print(text_table(header, rows))


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float, str], None]]:
    """A function that takes the share that is done and a note. Only a terminal shows the bar."""
    if not sys.stderr.isatty():
        yield lambda share, note: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn(description), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    with Progress(*columns, TextColumn("{task.description}"), console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, note: bar.update(task, completed=share, description=note)


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if getattr(record, "is_note", False):
            _unsaid_notes[record.getMessage()] = None
        else:
            say(("Warning: " if record.levelno >= logging.WARNING else "") + record.getMessage(), error=True)


@contextmanager
def show_warnings() -> Iterator[None]:
    """Print a command's warnings as they come. Notes wait for the result, or for the end of a command without one."""
    log, handler = logging.getLogger("shopwright"), _Messages()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
        say_notes(error=True)

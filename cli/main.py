"""The command `shopwright`: its sub-commands, and how errors become an exit status."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from ..model import InputError
from ..model.files import protecting_inputs
from . import evolving, experiments, files, planning, replanning, simulating
from .terminal import say, show_warnings

app = typer.Typer(
    help="Schedule a shop floor from a spreadsheet of orders, and compare scheduling policies in simulation.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    planning.demo,
    files.init,
    files.show,
    planning.optimize,
    replanning.replan,
    files.check,
    files.plot,
    simulating.simulate,
    experiments.compare,
    evolving.evolve,
    files.generate,
    experiments.study,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"shopwright {version('shopwright')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 if `check` finds violations, 2 on bad input and 130 if Ctrl-C left no result."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show must not end a run
    if arguments is None:  # the process is ours, and what it builds mostly lives until the end
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    try:
        with show_warnings(), protecting_inputs():
            app(arguments, prog_name="shopwright")
    except InputError as error:
        say(f"Error: {error}", error=True)
        sys.exit(2)

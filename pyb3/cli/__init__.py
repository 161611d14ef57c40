"""The `pyb3` command: arguments in, a library call, messages out."""

import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from pyb3._version import __version__
from pyb3.cli.aggregate import aggregate
from pyb3.cli.check import check
from pyb3.cli.compare import compare
from pyb3.cli.demo import demo
from pyb3.cli.direct import direct
from pyb3.cli.doctor import doctor
from pyb3.cli.estimate import estimate
from pyb3.cli.export import export
from pyb3.cli.figure import figure
from pyb3.cli.help_page import Command, Group
from pyb3.cli.indirect import indirect
from pyb3.cli.jags import jags
from pyb3.cli.legacy import legacy
from pyb3.cli.loess import loess
from pyb3.cli.logquad import logquad
from pyb3.cli.options import STATING
from pyb3.cli.progress import progress
from pyb3.cli.reconcile import reconcile
from pyb3.cli.report import report
from pyb3.cli.template import template
from pyb3.cli.validate import validate
from pyb3.errors import InputError, Pyb3Error, Pyb3Warning

_HOME = re.compile(r"(--[\w-]+=|)(~[\w.-]*[/\\].*|~)", re.DOTALL)


def _with_home(argument: str) -> str:
    """Shells leave `~` as it is in `--out=~/run`, and inside quotation marks."""
    found = _HOME.fullmatch(argument)
    return found[1] + os.path.expanduser(found[2]) if found else argument  # noqa: PTH111


class _Commands(Group):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, [_with_home(argument) for argument in args])

    def invoke(self, ctx: Any) -> Any:
        """Typer itself would end in silence after Ctrl-C."""
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interrupt:
            notes = getattr(interrupt, "__notes__", [])
            advice = "To continue, run the same command again."
            typer.echo(" ".join(["\nInterrupted.", *notes, advice]), err=True)
            raise typer.Exit(130) from None


app = typer.Typer(
    cls=_Commands,
    help="Estimate child mortality with the methods of the United Nations (UN IGME). The results"
    " are not official.\n\n"
    "Examples:\n"
    "  pyb3 demo\n"
    "  pyb3 estimate export.zip --areas GHA --births births.csv --out ghana",
    epilog="For a command's options and examples: pyb3 COMMAND --help",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback(invoke_without_command=True)
def _options(
    version: bool = typer.Option(False, "--version", help="Print the version and exit."),
) -> None:
    if version:
        typer.echo(f"pyb3 {__version__}")
        raise typer.Exit


_PANELS: dict[str, list[Any]] = {
    "Start": [demo, doctor, template],
    "Make observations": [direct, indirect],
    "Estimate": [check, estimate, reconcile, loess, logquad, validate],
    "Use the results": [report, figure, export, aggregate, progress, compare],
}
_TAKE_NO_STATED_KEYS = (demo, doctor, template, direct, indirect, logquad, figure)
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        _epilog = None if _command in _TAKE_NO_STATED_KEYS else STATING
        app.command(cls=Command, epilog=_epilog, rich_help_panel=_panel)(_command)
app.add_typer(jags, name="jags", rich_help_panel="Move from R and JAGS")
app.add_typer(legacy, name="legacy", rich_help_panel="Move from R and JAGS")


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        from pyb3.files.paths import with_final_paths

        if (message := record.getMessage()) not in self.said:
            self.said.add(message)
            typer.echo(f"Note: {with_final_paths(message)}", err=True)


@contextmanager
def _notes_printed() -> Iterator[None]:
    logger, handler = logging.getLogger("pyb3"), _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 when a run or a comparison failed, and 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console's code page may lack an area's letters
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), _notes_printed():
        warnings.simplefilter("always", Pyb3Warning)
        warnings.showwarning = lambda message, *_: typer.echo(f"Warning: {message}", err=True)  # type: ignore[assignment,misc]
        try:
            # On Windows, Typer does a shell's work on `*` and %NAME%. R's text must stay as it is.
            expand = "PYB3_LITERAL_ARGUMENTS" not in os.environ
            app(arguments, prog_name="pyb3", windows_expand_args=expand)
        except (Pyb3Error, OSError) as error:
            typer.echo("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]), err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)

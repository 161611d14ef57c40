"""The `pyb3` command: arguments in, a library call, messages out."""

import sys
import warnings
from importlib import import_module
from importlib.util import find_spec

import typer

from pyb3._version import __version__
from pyb3.errors import InputError, Pyb3Error, Pyb3Warning

app = typer.Typer(
    help="Estimate child mortality with the methods of UN IGME.",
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


for _name in [
    "demo",
    "check",
    "estimate",
    "aggregate",
    "progress",
    "direct",
    "loess",
    "validate",
    "logquad",
    "jags",
    "compare",
    "export",
    "report",
    "doctor",
]:
    if find_spec(f"pyb3.cli.{_name}"):
        _command = getattr(import_module(f"pyb3.cli.{_name}"), _name)
        if isinstance(_command, typer.Typer):
            app.add_typer(_command, name=_name)
        else:
            app.command(_name)(_command)


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 when done, 1 when a run or a comparison failed, and 2 for bad input."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", Pyb3Warning)
        warnings.showwarning = lambda message, *_: typer.echo(f"Warning: {message}", err=True)  # type: ignore[assignment,misc]
        try:
            app(arguments, prog_name="pyb3")
        except Pyb3Error as error:
            typer.echo(f"Error: {error}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)

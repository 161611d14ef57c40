"""The `pyb3` command: arguments in, a library call, messages out."""

import sys
import warnings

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
from pyb3.cli.jags import jags
from pyb3.cli.loess import loess
from pyb3.cli.logquad import logquad
from pyb3.cli.progress import progress
from pyb3.cli.report import report
from pyb3.cli.validate import validate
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


for _command in (
    *(demo, check, estimate, aggregate, progress, direct, loess, validate, logquad),
    *(compare, report, export, doctor),
):
    app.command()(_command)
app.add_typer(jags, name="jags")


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

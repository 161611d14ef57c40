"""`pyb3 check`."""

import typer

from pyb3.cli import options


def check(files: options.ObservationFiles) -> None:
    """Say what was read, dropped and assumed, with no fitting. Exits with 2 if a row is faulty."""
    from pyb3.workflows.check import check as run_check

    found = run_check(files)
    typer.echo(found)
    if len(found.faults):
        typer.echo(
            f"Error: {len(found.faults):,} faulty row(s). {found.faults['message'][0]}", err=True
        )
        raise typer.Exit(2)

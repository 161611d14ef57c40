"""`pyb3 reconcile`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.cli.options import Panel


def reconcile(
    files: options.ObservationFiles,
    out: options.RunFolder,
    published: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="RUN_OR_FILE",
            rich_help_panel=Panel.TABLES,
            help="The estimates to match. May be repeated. Default: the official rows of FILE.",
        ),
    ] = None,
    areas: options.Areas = None,
    births: options.Births = None,
    crises: Annotated[
        Path | None,
        typer.Option(
            rich_help_panel=Panel.TABLES, help="Crises that you know. pyb3 looks for others."
        ),
    ] = None,
    hiv: options.Hiv = None,
    life_tables: options.LifeTables = None,
    hyperparameters: Annotated[
        Path | None,
        typer.Option(
            rich_help_panel=Panel.MODEL,
            help="An earlier run's hyperparameters.json. Default: those that come with pyb3.",
        ),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            rich_help_panel=Panel.MODEL, help="A TOML file of the settings that you know."
        ),
    ] = None,
    seed: options.Seed = 1,
    workers: options.WorkerCount = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Recover the settings behind published estimates.

    It looks for crises, incomplete registration and other options, and writes them as config.toml,
    for `pyb3 estimate --config`.

    Example:
      pyb3 reconcile export.zip --areas RWA --births births.csv --out settings
    """
    from pyb3.workflows.reconcile.run import reconcile as run_reconciliation

    found = run_reconciliation(
        files,
        out=out,
        published=published or None,
        areas=options.comma_list(areas),
        births=births,
        crises=crises,
        hiv=hiv,
        life_tables=life_tables,
        hyperparameters=hyperparameters,
        config=config,
        seed=seed,
        workers=workers,
        overwrite=overwrite,
        progress=True,
    )
    typer.echo(
        f"{found!r}\nOpen {out / 'report.html'} in a browser. To use the settings, run"
        f" `pyb3 estimate` with --config {out / 'config.toml'}."
    )

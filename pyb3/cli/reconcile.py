"""`pyb3 reconcile`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options


def reconcile(
    files: options.ObservationFiles,
    out: options.RunFolder,
    published: Annotated[
        list[Path] | None,
        typer.Option(help="Estimates or a run. May be repeated. Default: FILE's official rows."),
    ] = None,
    areas: options.Areas = None,
    births: options.Births = None,
    crises: Annotated[
        Path | None, typer.Option(help="Crises that are known. Others are looked for.")
    ] = None,
    hiv: options.Hiv = None,
    life_tables: options.LifeTables = None,
    hyperparameters: Annotated[
        Path | None, typer.Option(help="An earlier run's hyperparameters.json. Default: shipped.")
    ] = None,
    config: Annotated[Path | None, typer.Option(help="Settings that are known.")] = None,
    seed: options.Seed = 1,
    workers: options.WorkerCount = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Recover the settings behind published estimates, as a configuration for `estimate`."""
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

"""`pyb3 validate`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.cli.cluster import executor_at
from pyb3.cli.options import Panel


def validate(
    files: options.ObservationFiles,
    cutoff: Annotated[
        int, typer.Option(metavar="YEAR", help="Leave out what was collected from this year on.")
    ],
    out: options.RunFolder,
    indicator: Annotated[
        str,
        typer.Option(metavar="u5mr|nmr", rich_help_panel=Panel.WHAT, help="The indicator to test."),
    ] = "u5mr",
    areas: options.Areas = None,
    min_u5mr: Annotated[
        float,
        typer.Option(
            metavar="RATE",
            rich_help_panel=Panel.WHAT,
            help="Measure on the areas with at least this U5MR in 1990.",
        ),
    ] = 40,
    hyperparameters: Annotated[
        Path | None,
        typer.Option(
            rich_help_panel=Panel.MODEL,
            help="For the estimates from the full data. Default: those that come with pyb3.",
        ),
    ] = None,
    births: options.Births = None,
    crises: Annotated[
        Path | None,
        typer.Option(rich_help_panel=Panel.TABLES, help="Areas with a crisis are not measured."),
    ] = None,
    hiv: Annotated[
        Path | None,
        typer.Option(rich_help_panel=Panel.TABLES, help="Areas with HIV rates are not measured."),
    ] = None,
    config: options.ConfigFile = None,
    global_engine: options.GlobalEngine = options.Engine.native,
    seed: options.Seed = 1,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Test the methods on data that were left out of the fit.

    It refits on the data of an earlier year, and measures B3 and loess against what was collected
    later.

    Example:
      pyb3 validate export.zip --cutoff 2006 --births births.csv --out validation
    """
    from pyb3.workflows.validate.run import validate as run_validation

    with executor_at(scheduler) as executor:
        validation = run_validation(
            files,
            cutoff=cutoff,
            out=out,
            indicator=indicator.lower(),
            areas=options.comma_list(areas),
            min_u5mr=min_u5mr,
            hyperparameters=hyperparameters,
            births=births,
            crises=crises,
            hiv=hiv,
            config=config,
            global_engine=global_engine.value,
            seed=seed,
            workers=workers,
            executor=executor,
            overwrite=overwrite,
            progress=True,
        )
    table = validation.measures
    table = table[table["measure"].isin(("percent_below", "percent_above"))].fillna({"weight": ""})
    outside = table.pivot_table(
        index=["target", "period", "method", "weight"],
        columns="measure",
        values="value",
        sort=False,
    )
    typer.echo(f"Outside the 90% intervals, in {len(validation.info['areas'])} areas:")
    typer.echo(outside.sort_index(level=[0, 1], sort_remaining=False).round(1).to_string())
    typer.echo(f"Written to {out}.")
    if validation.info["failures"]:
        raise typer.Exit(1)

"""`pyb3 loess`."""

from enum import StrEnum
from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.cli.estimate import conclude
from pyb3.cli.options import Panel


class EngineName(StrEnum):
    python = "python"
    r = "r"


def loess(
    files: options.ObservationFiles,
    out: options.RunFolder,
    areas: options.Areas = None,
    end_year: options.EndYear = None,
    engine: Annotated[
        EngineName,
        typer.Option(
            rich_help_panel=Panel.MODEL,
            help="Fit with numpy, or with R's stats::loess, which needs rpy2.",
        ),
    ] = EngineName.python,
    bootstrap: Annotated[
        int,
        typer.Option(
            rich_help_panel=Panel.MODEL, help="Bootstrap fits for the intervals; 0 gives none."
        ),
    ] = 1000,
    births: options.Births = None,
    regions: options.Regions = None,
    crises: options.Crises = None,
    hiv: options.Hiv = None,
    life_tables: options.LifeTables = None,
    config: options.ConfigFile = None,
    seed: options.Seed = 1,
    workers: options.WorkerCount = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Estimate by UN IGME's loess method of 2012.

    Intervals come from a bootstrap. It writes the same kind of folder as `pyb3 estimate`, and needs
    no JAGS.

    Example:
      pyb3 loess export.zip --areas GHA,KEN --out loess_run
    """
    from pyb3.workflows.loess import loess as run_loess
    from r_compat.loess import engine as r_engine

    run = run_loess(
        files,
        out=out,
        areas=options.comma_list(areas),
        end_year=end_year,
        bootstrap=bootstrap,
        engine=r_engine if engine is EngineName.r else None,
        births=births,
        regions=regions,
        crises=crises,
        hiv=hiv,
        life_tables=life_tables,
        config=config,
        seed=seed,
        workers=workers,
        overwrite=overwrite,
        progress=True,
    )
    conclude(run, out)

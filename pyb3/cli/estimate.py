"""`pyb3 estimate`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyb3.cli import options
from pyb3.cli.cluster import executor_at
from pyb3.cli.options import Panel

if TYPE_CHECKING:
    from pyb3.results.run import Run


class Form(StrEnum):
    blocked = "blocked"
    published = "published"


def estimate(
    files: options.ObservationFiles,
    out: options.RunFolder,
    indicators: options.Indicators = None,
    areas: options.Areas = None,
    end_year: options.EndYear = None,
    refit: Annotated[
        bool,
        typer.Option(
            "--refit",
            rich_help_panel=Panel.MODEL,
            help="First estimate the hyperparameters from this input, in global fits.",
        ),
    ] = False,
    hyperparameters: options.Hyperparameters = None,
    u5mr: options.GivenU5MR = None,
    nation: options.Nation = None,
    births: options.Births = None,
    population: options.Population = None,
    regions: options.Regions = None,
    crises: options.Crises = None,
    hiv: options.Hiv = None,
    life_tables: options.LifeTables = None,
    country_table: options.CountryTable = None,
    config: options.ConfigFile = None,
    form: Annotated[
        Form,
        typer.Option(
            rich_help_panel=Panel.MODEL,
            help="Two forms of each model, with the same posterior. blocked is fast; "
            "published follows the paper line by line.",
        ),
    ] = Form.blocked,
    model_file: options.ModelFiles = None,
    global_engine: options.GlobalEngine = options.Engine.native,
    seed: options.Seed = 1,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Estimate child mortality from observations.

    It writes a run's folder, with estimates.csv, report.html and the draws. After an interruption,
    the same command continues the run. The exit status is 1 if an area failed, and 2 for bad input.

    Examples:
      pyb3 estimate export.zip --areas GHA --births births.csv --out ghana
      pyb3 estimate export.zip survey.csv --areas GHA --end-year 2025 --out new
      pyb3 estimate export.zip --refit --births births.csv --out world
    """
    from pyb3.workflows.estimate import estimate as run_estimate

    with executor_at(scheduler) as executor:
        run = run_estimate(
            files,
            out=out,
            indicators=options.comma_list(indicators),
            areas=options.comma_list(areas),
            end_year=end_year,
            refit=refit,
            hyperparameters=hyperparameters,
            u5mr=u5mr,
            nation=nation,
            births=births,
            population=population,
            regions=regions,
            crises=crises,
            hiv=hiv,
            life_tables=life_tables,
            country_table=country_table,
            config=config,
            form=form.value,
            model_file=model_file or (),
            global_engine=global_engine.value,
            seed=seed,
            workers=workers,
            executor=executor,
            overwrite=overwrite,
            progress=True,
        )
    conclude(run, out)


def conclude(run: "Run", out: Path) -> None:
    """Say what was written, and exit with 1 if an area failed."""
    typer.echo(f"{run!r}\nWritten to {out}. Open {out / 'report.html'} in a browser.")
    if failed := sorted({failure["area"] for failure in run.info["failures"]}):
        typer.echo(f"Error: not everything was estimated for {', '.join(failed)}.", err=True)
        raise typer.Exit(1)

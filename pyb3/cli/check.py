"""`pyb3 check`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.files import marks, output_folder, write_csv

_MARKS = {
    "checked_observations.csv": marks.table("area", "name", "indicator", "sex", "series"),
    "faults.csv": marks.table("area", "indicator", "sex", "message"),
}


def check(
    files: options.ObservationFiles,
    indicators: options.Indicators = None,
    areas: options.Areas = None,
    end_year: options.EndYear = None,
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
    model_file: options.ModelFiles = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Also write checked_observations.csv and faults.csv."),
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Check the inputs of an estimate, without fitting.

    It says what `pyb3 estimate` would read, drop, assume and refuse, and takes the same tables. The
    exit status is 2 if there is a fault.

    Examples:
      pyb3 check export.zip
      pyb3 check export.zip --areas GHA --births births.csv --out checked
    """
    from pyb3.workflows.check import check as run_check

    tables = [u5mr, births, population, regions, crises, hiv, life_tables, country_table]
    with output_folder(
        out, overwrite=overwrite, inputs=[*files, *tables], names=list(_MARKS),
        mark=lambda path: _MARKS[path.name](path),
    ) as output:  # fmt: skip
        found = run_check(
            files, indicators=options.comma_list(indicators), areas=options.comma_list(areas),
            end_year=end_year, hyperparameters=hyperparameters, u5mr=u5mr, births=births,
            population=population, regions=regions, crises=crises, hiv=hiv, life_tables=life_tables,
            config=config, nation=nation, country_table=country_table, model_file=model_file or (),
        )  # fmt: skip
        if output:
            write_csv(found.observations, output.aside / "checked_observations.csv")
            write_csv(found.faults, output.aside / "faults.csv")
    typer.echo(found)
    if len(found.faults):
        typer.echo(f"Error: {len(found.faults):,} fault(s). {found.faults['message'][0]}", err=True)
        raise typer.Exit(2)

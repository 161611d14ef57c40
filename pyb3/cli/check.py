"""`pyb3 check`."""

import typer

from pyb3.cli import options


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
) -> None:
    """Say what `estimate` would read, drop, assume and refuse. Exits with 2 if there is a fault."""
    from pyb3.workflows.check import check as run_check

    found = run_check(
        files, indicators=options.comma_list(indicators), areas=options.comma_list(areas),
        end_year=end_year, hyperparameters=hyperparameters, u5mr=u5mr, births=births,
        population=population, regions=regions, crises=crises, hiv=hiv, life_tables=life_tables,
        config=config, nation=nation, country_table=country_table, model_file=model_file or (),
    )  # fmt: skip
    typer.echo(found)
    if len(found.faults):
        typer.echo(f"Error: {len(found.faults):,} fault(s). {found.faults['message'][0]}", err=True)
        raise typer.Exit(2)

"""`pyb3 aggregate`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.cli.options import Panel

Estimates = Annotated[
    Path,
    typer.Argument(metavar="ESTIMATES", help="A run's folder, or published estimates."),
]


def aggregate(
    estimates: Estimates,
    births: Annotated[Path, typer.Option(help=options.BIRTHS)],
    out: options.RunFolder,
    regions: options.Regions = None,
    population: options.Population = None,
    fill_regions: Annotated[
        Path | None,
        typer.Option(
            rich_help_panel=Panel.TABLES,
            help="A second grouping of areas. An area's missing years take the rate of its group.",
        ),
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Count deaths, and compute regions and the world.

    It takes finished estimates, and fits nothing. A run gives intervals; a table of published
    estimates does not.

    Example:
      pyb3 aggregate run --births births.csv --regions regions.csv --out totals
    """
    from pyb3.workflows.aggregate import aggregate as run_aggregate

    table = run_aggregate(
        estimates,
        births=births,
        regions=regions,
        population=population,
        fill_regions=fill_regions,
        out=out,
        overwrite=overwrite,
    )
    typer.echo(f"{table['area'].nunique()} areas and regions written to {out / 'estimates.csv'}.")

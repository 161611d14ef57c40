"""`pyb3 aggregate`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options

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
        Path | None, typer.Option(help="A grouping whose rates fill its members' missing years.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Count deaths, and compute rates and deaths for regions and the world."""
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

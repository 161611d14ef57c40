"""`pyb3 progress`."""

from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.cli.aggregate import Estimates


def progress(
    estimates: Estimates,
    out: options.RunFolder,
    start: Annotated[
        float | None, typer.Option(help="First year of the rate of reduction. Default: 1990.")
    ] = None,
    end: Annotated[
        float | None, typer.Option(help="Its last year. Default: the base year.")
    ] = None,
    base_year: Annotated[
        float | None, typer.Option(help="Where scenarios start. Default: the last observed year.")
    ] = None,
    u5mr_target: Annotated[float, typer.Option(help="Per 1,000.")] = 25,
    nmr_target: Annotated[float, typer.Option(help="Per 1,000.")] = 12,
    target_year: Annotated[float, typer.Option(help="When the targets are due.")] = 2030,
    target_reduction: Annotated[
        float | None,
        typer.Option(help="Percent a year, to judge each rate by. Default: 4.4, for U5MR alone."),
    ] = None,
    births: options.Births = None,
    regions: options.Regions = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Rates of reduction, the SDG targets, and deaths under three scenarios."""
    from pyb3.workflows.targets import progress as run_progress

    result = run_progress(
        estimates,
        start=start,
        end=end,
        base_year=base_year,
        targets={"u5mr": u5mr_target, "nmr": nmr_target},
        target_year=target_year,
        target_reduction=target_reduction,
        births=births,
        regions=regions,
        out=out,
        overwrite=overwrite,
    )
    written = [f"{name}.csv" for name, table in vars(result).items() if table is not None]
    typer.echo(f"Written to {out}: {', '.join(written)}.")

"""`pyb3 progress`."""

from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.cli.aggregate import Estimates
from pyb3.cli.options import Panel


def progress(
    estimates: Estimates,
    out: options.RunFolder,
    start: Annotated[
        float | None,
        typer.Option(
            metavar="YEAR", rich_help_panel=Panel.REDUCTION, help="Its first year. Default: 1990."
        ),
    ] = None,
    end: Annotated[
        float | None,
        typer.Option(
            metavar="YEAR",
            rich_help_panel=Panel.REDUCTION,
            help="Its last year. Default: the base year.",
        ),
    ] = None,
    base_year: Annotated[
        float | None,
        typer.Option(
            metavar="YEAR",
            rich_help_panel=Panel.TARGETS,
            help="The year from which scenarios start. Default: the last observed year.",
        ),
    ] = None,
    u5mr_target: Annotated[
        float,
        typer.Option(
            metavar="RATE", rich_help_panel=Panel.TARGETS, help="The target for U5MR, per 1,000."
        ),
    ] = 25,
    nmr_target: Annotated[
        float,
        typer.Option(
            metavar="RATE", rich_help_panel=Panel.TARGETS, help="The target for NMR, per 1,000."
        ),
    ] = 12,
    target_year: Annotated[
        float,
        typer.Option(
            metavar="YEAR",
            rich_help_panel=Panel.TARGETS,
            help="The year in which to meet the targets.",
        ),
    ] = 2030,
    target_reduction: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT",
            rich_help_panel=Panel.REDUCTION,
            help="The yearly reduction to compare each rate with. Default: 4.4, for U5MR alone.",
        ),
    ] = None,
    births: options.Births = None,
    regions: options.Regions = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Compute rates of reduction, and progress to the SDG targets.

    With --births, it also counts deaths under three scenarios. The probability of meeting a target
    needs a run that reaches the target year.

    Example:
      pyb3 progress run --start 2000 --births births.csv --out progress
    """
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

"""`pyb3 compare`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli.options import Overwrite


def compare(
    a: Annotated[Path, typer.Argument(help="The reference: draws, a run's folder or a table.")],
    b: Annotated[Path, typer.Argument(help="The result to compare with it.")],
    rtol: Annotated[
        float | None, typer.Option(help="For estimates: relative tolerance. Default: 0.01.")
    ] = None,
    atol: Annotated[
        float | None, typer.Option(help="For estimates: absolute tolerance, per 1,000.")
    ] = None,
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Also fail if one side has something that the other lacks."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(help="Write every figure compared to this CSV file.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Say whether two results agree.

    Draws (FIT.nc, CODA files, an mcmc.list, a fit of R2jags, jagsUI or runjags, two run folders)
    are judged against Monte Carlo error, and tables (estimates.csv, Results.csv) by a tolerance.
    The exit status is 0 only if they agree.

    Examples:
      pyb3 compare from_rjags.rds fit.nc
      pyb3 compare Results.csv run --rtol 0.02 --out differences.csv
    """
    from pyb3.files import marks, output_files, write_csv
    from pyb3.results.compare.comparison import compare

    mark = marks.begins(r"(parameter|area,indicator,sex,year),statistic,a,b,")
    with output_files({out: mark} if out else {}, overwrite=overwrite, inputs=[a, b]) as files:
        comparison = compare(a, b, rtol=rtol, atol=atol, strict=strict)
        typer.echo(comparison)
        if out:
            write_csv(comparison.differences, files.aside(out))
    raise typer.Exit(0 if comparison else 1)

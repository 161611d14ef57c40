"""`pyb3 export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.cli.report import FinishedRun, Overlay


class Target(StrEnum):
    xlsx = "xlsx"
    png = "png"
    pdf = "pdf"
    igme = "igme"
    rjags = "rjags"
    legacy = "legacy"
    draws = "draws"


def export(
    run: FinishedRun,
    to: Annotated[Target, typer.Option(case_sensitive=False, help="What to write.")],
    out: Annotated[Path, typer.Option(help="A file; for png, rjags and legacy, a folder.")],
    areas: options.Areas = None,
    indicator: Annotated[
        str | None,
        typer.Option(help="Such as nmr or u5mr_female. Default: all in tables, else U5MR."),
    ] = None,
    overlay: Overlay = None,
    workers: options.WorkerCount = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a run as a workbook, as plots, as IGME's Results.csv, or as files for rjags.

    png writes a file for each area, and pdf a page. rjags writes the model, data and initial
    values of one fit: give --areas one area, or `global`. legacy writes the R objects of UN
    IGME's own code, such as u5new5.ctj and res.cqt.Lw, for one indicator. draws writes the
    posterior draws as an array in an rds file, and takes several indicators: u5mr,nmr.
    """
    from pyb3.workflows.export import export as write_export

    path = write_export(
        run,
        to=to.value,
        out=out,
        areas=options.comma_list(areas),
        indicator=indicator,
        overlay=overlay,
        workers=workers,
        overwrite=overwrite,
        progress=True,
    )
    typer.echo(f"Written to {path}.")

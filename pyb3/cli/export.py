"""`pyb3 export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.cli.options import Panel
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
    to: Annotated[
        Target,
        typer.Option(
            case_sensitive=False,
            metavar="FORMAT",
            help="One of the formats above: xlsx, png, pdf, igme, rjags, legacy or draws.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A file; for png, rjags and legacy, a folder.")
    ],
    areas: options.Areas = None,
    indicator: Annotated[
        str | None,
        typer.Option(
            rich_help_panel=Panel.WHAT,
            help="Such as nmr or u5mr_female. Default: all in a table, and U5MR in a plot.",
        ),
    ] = None,
    overlay: Overlay = None,
    workers: options.WorkerCount = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a run as a workbook, as plots, or as files for R.

    Formats:
      xlsx    a workbook with every table
      png     a folder with a plot for each area
      pdf     a page for each area
      igme    UN IGME's Results.csv
      rjags   the model, data and initial values of one fit; give --areas one
              area, or the word global
      legacy  the R objects of UN IGME's code, such as u5new5.ctj, for one
              indicator
      draws   the posterior draws, as an array in an rds file; --indicator may
              name several, such as u5mr,nmr

    Examples:
      pyb3 export run --to xlsx --out run.xlsx
      pyb3 export run --to rjags --areas GHA --out ghana_for_r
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

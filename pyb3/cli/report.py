"""`pyb3 report`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli.options import Overwrite

FinishedRun = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a finished run.")]
Overlay = Annotated[
    Path | None,
    typer.Option(metavar="RUN_OR_FILE", help="A second run or published estimates, to show too."),
]


def report(
    run: FinishedRun,
    overlay: Overlay = None,
    title: Annotated[
        str | None, typer.Option(help="The page's heading. Default: Child mortality estimates.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="The HTML file to write. Default: RUN/report.html is made again."
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a run's report: one HTML page that opens offline.

    The page holds the observations as well as the estimates.

    Example:
      pyb3 report after --overlay before --title "New survey" --out both.html
    """
    from pyb3.workflows.report import report as write_report

    path = write_report(run, overlay=overlay, title=title, out=out, overwrite=overwrite)
    typer.echo(f"Written to {path}.")

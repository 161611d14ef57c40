"""`pyb3 figure`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pyb3.cli import options
from pyb3.cli.options import Panel
from pyb3.cli.report import FinishedRun
from pyb3.errors import InputError


def figure(
    run: FinishedRun,
    name: Annotated[str, typer.Argument(metavar="NAME", help="One of the figures above.")],
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="A .png, .pdf or .svg file; for residuals, also .csv."),
    ],
    areas: options.Areas = None,
    indicator: Annotated[
        str | None,
        typer.Option(
            rich_help_panel=Panel.WHAT,
            help="For residuals, biases and chains: u5mr, imr, nmr, 10q5 or sex.",
        ),
    ] = None,
    years: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            rich_help_panel=Panel.WHAT,
            help="For neonatal-outliers and the chains of areas, such as 2000,2010.",
        ),
    ] = None,
    nodes: options.Nodes = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw a figure that checks a run's models.

    Figures:
      residuals             against date, recall, level and source type
      biases                what a new series of each source type would report
      neonatal-relation     the neonatal ratio against U5MR
      neonatal-effects      the same, with each area's own level
      neonatal-fits         observed, estimated and expected NMR, up to 12 areas
      neonatal-outliers     areas whose NMR is not what their U5MR suggests
      sex-relation          sex ratios against the level of mortality
      sex-ratios            one area's sex ratios and multipliers
      trace, rank, density  chains of hyperparameters, or with --areas of rates

    Example:
      pyb3 figure run neonatal-fits --areas JPN,IND --out nmr.png
    """
    from pyb3.workflows import figure as workflow

    chosen: dict[str, Any] = {"areas": options.comma_list(areas), "indicator": indicator}
    more: dict[str, Any] = {"years": options.comma_list(years), "nodes": options.node_list(nodes)}
    if name == "residuals" and out.suffix.lower() == ".csv":
        if years or nodes:
            raise InputError("The table of residuals takes neither years nor nodes.")
        workflow.residuals(run, out=out, overwrite=overwrite, **chosen)
    else:
        workflow.figure(run, name, out=out, overwrite=overwrite, **chosen, **more)  # type: ignore[arg-type]
    typer.echo(f"Written to {out}.")

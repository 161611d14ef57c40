"""`pyb3 logquad`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli.options import Overwrite, Panel
from pyb3.errors import InputError, Pyb3Error
from pyb3.files import marks, output_files, write_csv

_PLOT_FORMATS = (".png", ".pdf", ".svg")

_is_table = marks.begins(r"([^\n]*,)?age,days,observed_q,[^\r\n]*,model,coefficients\n")
_is_by_matplotlib = marks.holds("Matplotlib v")


def logquad(
    file: Annotated[Path, typer.Argument(help="A table of populations and their inputs.")],
    out: Annotated[Path, typer.Option(help="The CSV to write: 22 rows for each population.")],
    use: Annotated[
        str,
        typer.Option(
            metavar="TASK",
            rich_help_panel=Panel.METHOD,
            help="solve for the inputs; smooth an age pattern; correct heaping at 12 "
            "months; or predict neonatal mortality from later ages. One of solve, "
            "smooth, heaping and neonatal.",
        ),
    ] = "solve",
    k: Annotated[
        float | None,
        typer.Option(
            "--k",
            rich_help_panel=Panel.METHOD,
            help="Set the shape k, for populations with one input.",
        ),
    ] = None,
    model: Annotated[
        str,
        typer.Option(
            metavar="A|B",
            rich_help_panel=Panel.METHOD,
            help="B is for sub-Saharan Africa and South Asia, and needs --coefficients.",
        ),
    ] = "A",
    region: Annotated[
        str | None,
        typer.Option(
            rich_help_panel=Panel.METHOD, help="The region that gives model B its prior for k."
        ),
    ] = None,
    coefficients: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER",
            rich_help_panel=Panel.METHOD,
            help="A copy of the R package logquad5q0, or the word installed. Default: "
            "Table 2 of the paper.",
        ),
    ] = None,
    life_tables: Annotated[
        Path | None,
        typer.Option(
            rich_help_panel=Panel.METHOD, help="Estimate the coefficients from these life tables."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="A .png, .pdf or .svg. Default: a .png beside --out.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Predict mortality at 22 ages under five.

    It uses the log-quadratic model. Its rates are probabilities, or deaths per person-year: they
    are not per 1,000.

    Example:
      pyb3 logquad ages.csv --use heaping --out corrected.csv
    """
    from pyb3.logquad import estimate_coefficients, load_coefficients, plot_table, solve_table

    plot = plot or out.parent / f"{out.stem}.png"
    if plot.suffix.lower() not in _PLOT_FORMATS or plot.resolve() == out.resolve():
        raise InputError(f"{plot}: the plot needs its own name, ending in .png, .pdf or .svg.")
    if coefficients and life_tables:
        raise InputError("Give --coefficients or --life-tables, not both.")

    def is_plot(path: Path) -> bool:
        """The first release left matplotlib's name in the plot, and wrote the table next."""
        unmarked = _is_by_matplotlib(path) and marks.written_with(out, _is_table)(path)
        return unmarked or marks.picture(path)

    outputs = {out: _is_table, plot: is_plot}
    with output_files(outputs, overwrite=overwrite, inputs=[file, life_tables]) as files:
        chosen = estimate_coefficients(life_tables) if life_tables else None
        if coefficients:
            chosen = load_coefficients(None if coefficients == "installed" else coefficients)
        result = solve_table(file, use=use, k=k, model=model, region=region, coefficients=chosen)
        marks.save_figure(plot_table(result), files.aside(plot))
        write_csv(result, files.aside(out))
    solved = result.loc[result["age"] == "5y", "status"] == "solved"
    typer.echo(f"Solved {solved.sum():,} of {len(solved):,} populations. Wrote {out} and {plot}.")
    if not solved.any():
        raise Pyb3Error("No population was solved.")

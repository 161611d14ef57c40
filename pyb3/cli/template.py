"""`pyb3 template`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options


def template(
    tables: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="TABLE...",
            help="Any of observations, births, population, regions, crises, hiv, "
            "life_tables, estimates, counts and summary_history. Default: all.",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder to write to.")] = Path(
        "templates"
    ),
    overwrite: options.Overwrite = False,
) -> None:
    """Write empty input tables, with their columns explained.

    Example:
      pyb3 template observations births --out templates
    """
    from pyb3.workflows.template import template as write_templates

    paths = write_templates(out, tables=options.comma_list(tables), overwrite=overwrite)
    typer.echo(f"Written to {out}: {', '.join(path.name for path in paths)}.")

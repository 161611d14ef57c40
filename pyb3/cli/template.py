"""`pyb3 template`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options


def template(
    tables: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[TABLE]...",
            help="Of observations, births, population, regions, crises, hiv, life_tables,"
            " estimates and counts. Default: all.",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")] = Path(
        "templates"
    ),
    overwrite: options.Overwrite = False,
) -> None:
    """Write an empty file for each table, with its columns explained."""
    from pyb3.workflows.template import template as write_templates

    paths = write_templates(out, tables=options.comma_list(tables), overwrite=overwrite)
    typer.echo(f"Written to {out}: {', '.join(path.name for path in paths)}.")

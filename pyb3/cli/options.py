"""Options that several commands share."""

from typing import Annotated

import typer

Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a finished result.")]
Seed = Annotated[int, typer.Option(help="One seed gives one result, whatever the workers.")]
WorkerCount = Annotated[
    int | None, typer.Option("--workers", min=1, help="Processes to use. Default: every core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]


def comma_list(text: str | None) -> list[str] | None:
    return None if text is None else [part.strip() for part in text.split(",") if part.strip()]

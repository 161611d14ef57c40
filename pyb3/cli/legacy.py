"""`pyb3 legacy`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.cli.cluster import executor_at
from pyb3.cli.estimate import conclude
from pyb3.cli.help_page import Command, Group
from pyb3.cli.options import Panel

legacy = typer.Typer(
    cls=Group,
    help="Import, run or check the output folders of UN IGME's R code.\n\n"
    "Example:\n  pyb3 legacy check output/GR2019_GHA",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Folders = Annotated[
    list[Path],
    typer.Argument(metavar="FOLDER...", help="One or more output/RUN folders of UN IGME's R code."),
]
Births = Annotated[
    Path | None,
    typer.Option(
        rich_help_panel=Panel.TABLES, help="Live births. Default: those that the run read."
    ),
]
Regions = Annotated[
    Path | None,
    typer.Option(rich_help_panel=Panel.TABLES, help="Regions. Default: those that the run read."),
]
Crises = Annotated[
    Path | None,
    typer.Option(rich_help_panel=Panel.TABLES, help="The run's crisis table, if it is not found."),
]
Hiv = Annotated[
    Path | None,
    typer.Option(rich_help_panel=Panel.TABLES, help="The run's HIV table, if it is not found."),
]


@legacy.command("import", cls=Command)
def import_(
    folders: Folders,
    out: options.RunFolder,
    births: Births = None,
    regions: Regions = None,
    crises: Crises = None,
    hiv: Hiv = None,
    workers: options.WorkerCount = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Turn saved results into an ordinary run, without fitting.

    The run has a report, deaths and regions. It takes the published trajectories (u5new5.ctj), or
    else rebuilds the curves from the chains, or else reads the quantiles. Name the U5MR, IMR,
    neonatal and sex-ratio folders together to get them in one run.

    Example:
      pyb3 legacy import output/GR2019_all output/IMR2019_all --out old
    """
    from pyb3.legacy import import_results

    run = import_results(
        folders, out=out, births=births, regions=regions, crises=crises, hiv=hiv, workers=workers,
        overwrite=overwrite, progress=True,
    )  # fmt: skip
    conclude(run, out)


@legacy.command(cls=Command)
def run(
    folders: Folders,
    out: options.RunFolder,
    chains: Annotated[
        int | None,
        typer.Option(
            min=1, rich_help_panel=Panel.SAMPLING, help="Chains to run. Default: the folder's own."
        ),
    ] = None,
    burnin: Annotated[
        int | None,
        typer.Option(
            min=0,
            rich_help_panel=Panel.SAMPLING,
            help="Iterations to discard. Default: the folder's own.",
        ),
    ] = None,
    draws: Annotated[
        int | None,
        typer.Option(
            min=1,
            rich_help_panel=Panel.SAMPLING,
            help="Draws to keep of each chain. Default: the folder's own.",
        ),
    ] = None,
    thin: Annotated[
        int | None,
        typer.Option(
            min=1,
            rich_help_panel=Panel.SAMPLING,
            help="Iterations for each draw kept. Default: the folder's own.",
        ),
    ] = None,
    births: Births = None,
    regions: Regions = None,
    crises: Crises = None,
    hiv: Hiv = None,
    seed: options.Seed = 1,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Run a folder's model.txt, unchanged, on its saved JAGS data.

    The result is an ordinary run. The chains run in parallel. After an interruption, the same
    command continues the run.

    Example:
      pyb3 legacy run output/GR2019_GHA --out again
    """
    from pyb3.legacy import run_model

    with executor_at(scheduler) as executor:
        done = run_model(
            folders, out=out, chains=chains, burnin=burnin, draws=draws, thin=thin, births=births,
            regions=regions, crises=crises, hiv=hiv, seed=seed, workers=workers, executor=executor,
            overwrite=overwrite, progress=True,
        )  # fmt: skip
    conclude(done, out)


@legacy.command(cls=Command)
def check(
    folder: Annotated[
        Path,
        typer.Argument(help="The output folder of a country run, a global run or a combined run."),
    ],
    areas: options.Areas = None,
    crises: Crises = None,
    hiv: Hiv = None,
    out: Annotated[
        Path | None, typer.Option(help="Write each country's verdict to this CSV file.")
    ] = None,
    seed: options.Seed = 1,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Say whether pyb3's model gives a folder's results.

    It refits the folder's own data and settings. Countries that differ by more than Monte Carlo
    error are listed, with the likely cause. The exit status is 0 only if the two agree.

    Example:
      pyb3 legacy check output/GR2019_all --areas GHA,KEN --out verdicts.csv
    """
    from pyb3.files import marks, output_files, write_csv
    from pyb3.legacy import check as check_folder

    mark = marks.table("area", "indicator", "verdict", "largest_gap")
    with (
        output_files(
            {out: mark} if out else {}, overwrite=overwrite, inputs=[crises, hiv]
        ) as files,
        executor_at(scheduler) as executor,
    ):
        found = check_folder(
            folder, areas=options.comma_list(areas), crises=crises, hiv=hiv, seed=seed,
            workers=workers, executor=executor, progress=True,
        )  # fmt: skip
        typer.echo(found)
        if out:
            write_csv(found.countries, files.aside(out))
    raise typer.Exit(0 if found else 1)

"""`pyb3 legacy`."""

from pathlib import Path
from typing import Annotated

import typer

from pyb3.cli import options
from pyb3.cli.cluster import executor_at
from pyb3.cli.estimate import conclude

legacy = typer.Typer(
    help="Take over from UN IGME's own R code: import, run or check its output folders.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Folders = Annotated[
    list[Path], typer.Argument(metavar="FOLDER...", help="One or more of its output/RUN folders.")
]
Births = Annotated[Path | None, typer.Option(help="Live births. Default: those that the run read.")]
Regions = Annotated[Path | None, typer.Option(help="Regions. Default: those that the run read.")]
Crises = Annotated[Path | None, typer.Option(help="The run's crisis table, if it is not found.")]
Hiv = Annotated[Path | None, typer.Option(help="The run's HIV table, if it is not found.")]
_OWN = "Default: the folder's own."


@legacy.command("import")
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
    """Turn saved results into an ordinary run, with report, deaths and regions. Nothing is fitted.

    It takes the published trajectories (u5new5.ctj), or else rebuilds the curves from the chains,
    or else reads the quantiles. Name the U5MR, IMR, neonatal and sex-ratio folders together to get
    them in one run.
    """
    from pyb3.legacy import import_results

    run = import_results(
        folders, out=out, births=births, regions=regions, crises=crises, hiv=hiv, workers=workers,
        overwrite=overwrite, progress=True,
    )  # fmt: skip
    conclude(run, out)


@legacy.command()
def run(
    folders: Folders,
    out: options.RunFolder,
    chains: Annotated[int | None, typer.Option(min=1, help=_OWN)] = None,
    burnin: Annotated[int | None, typer.Option(min=0, help=f"Iterations. {_OWN}")] = None,
    draws: Annotated[int | None, typer.Option(min=1, help=f"Kept of each chain. {_OWN}")] = None,
    thin: Annotated[int | None, typer.Option(min=1, help=_OWN)] = None,
    births: Births = None,
    regions: Regions = None,
    crises: Crises = None,
    hiv: Hiv = None,
    seed: options.Seed = 1,
    workers: options.WorkerCount = None,
    scheduler: options.Scheduler = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Run a folder's model.txt, unchanged, on its saved JAGS data, and write an ordinary run.

    The chains run in parallel. The same command resumes an interrupted run.
    """
    from pyb3.legacy import run_model

    with executor_at(scheduler) as executor:
        done = run_model(
            folders, out=out, chains=chains, burnin=burnin, draws=draws, thin=thin, births=births,
            regions=regions, crises=crises, hiv=hiv, seed=seed, workers=workers, executor=executor,
            overwrite=overwrite, progress=True,
        )  # fmt: skip
    conclude(done, out)


@legacy.command()
def check(
    folder: Annotated[Path, typer.Argument(help="A country's, a global or a combined folder.")],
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
    """Refit a folder's own data and settings with pyb3's model, and compare with its results.

    The countries that differ by more than Monte Carlo error are listed, with the likely cause.
    The exit status is 0 only if the two agree.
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

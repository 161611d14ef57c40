"""`pyb3 jags`: run, extend, script, plot, convert and export."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pyb3.cli.cluster import executor_at
from pyb3.cli.help_page import Command, Group
from pyb3.cli.options import (
    Nodes,
    Overwrite,
    Panel,
    Scheduler,
    Seed,
    WorkerCount,
    comma_list,
    node_list,
)
from pyb3.errors import InputError

if TYPE_CHECKING:
    from pyb3.jags.fit import Fit

jags = typer.Typer(
    cls=Group,
    help="Run any JAGS model, on data from R.\n\n"
    "Examples:\n"
    "  pyb3 jags run model.bug --data data.rds --monitor mu,sigma --out fit.nc\n"
    "  pyb3 jags extend fit.nc --until-converged",
    no_args_is_help=True,
    rich_markup_mode=None,
)

SavedFit = Annotated[
    Path, typer.Argument(metavar="FIT.nc", help="A fit that `pyb3 jags run` saved.")
]
Memory = Annotated[
    float | None,
    typer.Option(
        metavar="GB",
        rich_help_panel=Panel.RUNNING,
        help="Refuse draws that need more memory. Default: a quarter of the machine's.",
    ),
]


@contextmanager
def _stopping_gently() -> Iterator[None]:
    """A batch system ends a job with SIGTERM: save the draws as after Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _show(fit: "Fit", path: Path, succeeded: bool) -> None:
    typer.echo(f"{fit}\nSaved in {path}")
    raise typer.Exit(0 if succeeded else 1)


@jags.command(cls=Command)
def run(
    model: Annotated[Path, typer.Argument(help="The model file.")],
    monitor: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LIST",
            rich_help_panel=Panel.JAGS_MODEL,
            help="Nodes or slices to keep, such as mu,theta[1:3]. Add deviance for DIC.",
        ),
    ] = None,
    monitor_file: Annotated[
        Path | None,
        typer.Option(
            rich_help_panel=Panel.JAGS_MODEL,
            help="A text file with more of these, one on each line.",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FIT.nc",
            rich_help_panel=Panel.JAGS_MODEL,
            help="Where to save the fit. Required, except with --dry-run.",
        ),
    ] = None,
    data: Annotated[
        list[Path] | None,
        typer.Option(
            rich_help_panel=Panel.JAGS_MODEL,
            help="R dump, rds, RData, WinBUGS, JSON or npz. FILE:NAME takes a list inside it;"
            " FILE:by-row reads arrays in WinBUGS's order.",
        ),
    ] = None,
    inits: Annotated[
        list[Path] | None,
        typer.Option(
            rich_help_panel=Panel.JAGS_MODEL,
            help="Initial values: one set, or a list of sets. Or repeat the option for each chain.",
        ),
    ] = None,
    chains: Annotated[
        int | None,
        typer.Option(
            rich_help_panel=Panel.SAMPLING,
            help="Chains to run. Default: one for each set of initial values, or else 4.",
        ),
    ] = None,
    adapt: Annotated[
        int, typer.Option(rich_help_panel=Panel.SAMPLING, help="Iterations that tune the samplers.")
    ] = 1000,
    burnin: Annotated[
        int, typer.Option(rich_help_panel=Panel.SAMPLING, help="Iterations to discard after those.")
    ] = 1000,
    draws: Annotated[
        int, typer.Option(rich_help_panel=Panel.SAMPLING, help="Draws to keep of each chain.")
    ] = 1000,
    thin: Annotated[
        int, typer.Option(rich_help_panel=Panel.SAMPLING, help="Iterations for each draw kept.")
    ] = 1,
    seed: Seed = 1,
    modules: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            rich_help_panel=Panel.JAGS_MODEL,
            help="Modules to load, such as glm,mix.",
        ),
    ] = None,
    dry_run: Annotated[
        bool,
        typer.Option(
            "--dry-run",
            rich_help_panel=Panel.RUNNING,
            help="Compile, say what memory the draws need, and stop.",
        ),
    ] = False,
    max_memory_gb: Memory = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a model, and print a summary of its draws.

    The chains run in parallel and save their progress, so `pyb3 jags extend` can finish an
    interrupted run.

    Example:
      pyb3 jags run model.bug --data data.rds --monitor mu,sigma --out fit.nc
    """
    from pyb3.jags import chain, plan, sampling
    from pyb3.jags.monitors import read_monitors

    listed = read_monitors(monitor_file) if monitor_file else []
    monitors, loaded = ",".join([*(monitor or []), *listed]), comma_list(modules) or []
    if not monitors:
        raise InputError("Name at least one node to monitor: --monitor mu")
    if dry_run:
        schedule = (adapt, burnin, draws, thin)
        planned = plan.make_plan(model, data, inits, monitors, loaded, chains, seed, schedule)
        typer.echo(chain.compiled(planned, planned.inits[0]).describe_memory())
        return
    if out is None:
        raise InputError("Say where to save the fit: --out FIT.nc")
    with executor_at(scheduler) as executor, _stopping_gently():
        fit = sampling.run(
            model,
            data,
            monitors=monitors,
            inits=inits,
            chains=chains,
            adapt=adapt,
            burnin=burnin,
            draws=draws,
            thin=thin,
            seed=seed,
            modules=loaded,
            out=out,
            overwrite=overwrite,
            max_memory_gb=max_memory_gb,
            workers=workers,
            executor=executor,
        )
    _show(fit, out, fit.is_finished)


@jags.command(cls=Command)
def extend(
    path: SavedFit,
    draws: Annotated[int, typer.Option(help="Draws to add to each chain.")] = 0,
    until_converged: Annotated[
        bool, typer.Option("--until-converged", help="Continue until --rhat and --ess are met.")
    ] = False,
    rhat: Annotated[float, typer.Option(help="The largest R-hat to accept.")] = 1.01,
    ess: Annotated[
        float, typer.Option(metavar="N", help="The smallest bulk effective sample size to accept.")
    ] = 400,
    max_minutes: Annotated[
        float | None,
        typer.Option(
            metavar="MINUTES", help="Stop after this time. Default: 60 with --until-converged."
        ),
    ] = None,
    max_memory_gb: Memory = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Finish an interrupted run, or add draws to a fit.

    The file is updated in place.

    Examples:
      pyb3 jags extend fit.nc --draws 2000
      pyb3 jags extend fit.nc --until-converged --max-minutes 10
    """
    from pyb3.jags import sampling

    with executor_at(scheduler) as executor, _stopping_gently():
        fit = sampling.extend(
            path,
            draws=draws,
            until_converged=until_converged,
            rhat=rhat,
            ess=ess,
            max_minutes=max_minutes,
            max_memory_gb=max_memory_gb,
            workers=workers,
            executor=executor,
            progress=True,
        )
    _show(fit, path, fit.is_converged(rhat=rhat, ess=ess) if until_converged else fit.is_finished)


@jags.command(cls=Command)
def script(
    path: Annotated[Path, typer.Argument(metavar="FILE.cmd", help="A script for `jags`.")],
    seed: Annotated[
        int | None,
        typer.Option(
            help="The seed for chains whose initial values have none. Default: a new one each time."
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a JAGS command script, and write its CODA files.

    Example:
      pyb3 jags script run.cmd --seed 1
    """
    from pyb3.jags.script import run_script

    for written in run_script(path, seed=seed, overwrite=overwrite):
        typer.echo(f"Wrote {written}")


@jags.command(cls=Command)
def plot(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="DRAWS", help="FIT.nc, CODA files, or an R file of draws (FILE:NAME picks one)."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .png, .pdf or .svg file.")],
    kind: Annotated[
        str, typer.Option(metavar="trace|rank|density", help="The kind of plot.")
    ] = "trace",
    nodes: Nodes = None,
    overwrite: Overwrite = False,
) -> None:
    """Draw trace, rank or density plots of any draws.

    This needs ArviZ: pip install arviz.

    Example:
      pyb3 jags plot fit.nc --kind rank --nodes mu,sigma --out rank.png
    """
    from pyb3.jags import plots

    plots.plot(source, kind, nodes=node_list(nodes), out=out, overwrite=overwrite)  # type: ignore[arg-type]
    typer.echo(f"Wrote {out}")


@jags.command(cls=Command)
def convert(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="DRAWS", help="FIT.nc, CODA files, or an R file of draws (FILE:NAME picks one)."
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(
            metavar="PATH",
            help="NAME.rds for an mcmc.list, NAME.nc for netCDF, or a folder or "
            "STEMindex.txt for CODA files.",
        ),
    ],
    overwrite: Overwrite = False,
) -> None:
    """Convert draws between netCDF, CODA files and R's mcmc.list.

    Example:
      pyb3 jags convert fit.nc --out draws.rds
    """
    from pyb3.jags import draw_files

    draw_files.convert(source, out, overwrite=overwrite)
    typer.echo(f"Wrote {out}")


@jags.command(cls=Command)
def export(
    path: SavedFit,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="The folder to write.")],
    overwrite: Overwrite = False,
) -> None:
    """Write a fit's inputs, and an R script that runs them in rjags.

    The inputs are the model, the data and the initial values.

    Example:
      pyb3 jags export fit.nc --out for_r
    """
    from pyb3.jags.resuming import recover

    recover(path).export_for_rjags(out, overwrite=overwrite)
    typer.echo(f"Wrote {out}. To run it: Rscript {out / 'run.R'}")

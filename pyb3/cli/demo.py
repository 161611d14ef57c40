"""`pyb3 demo`."""

from pathlib import Path

import typer

from pyb3.cli import options
from pyb3.cli.estimate import conclude


def demo(
    out: options.RunFolder = Path("demo"),
    seed: options.Seed = 1,
    workers: options.WorkerCount = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Simulate a small world, estimate it, and write the report.

    It needs no data. Afterwards, open report.html in the folder of results.

    Example:
      pyb3 demo --out demo
    """
    from pyb3.workflows.demo import run_demo

    run, coverage = run_demo(out, seed, workers, overwrite)
    shares = ", ".join(f"{indicator} {share:.0%}" for indicator, share in coverage.items())
    typer.echo(f"All data are simulated. True values inside the 90% intervals: {shares}.")
    conclude(run, out)

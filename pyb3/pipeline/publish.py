"""Writing a finished run's folder: results, plots, the report, and run.json last."""

from pathlib import Path

from pyb3.parallel import Workers
from pyb3.results.folder import write_manifest, write_results
from pyb3.results.run import Run


def publish(run: Run, folder: Path, workers: Workers, progress: bool = False) -> None:
    write_results(run, folder)
    write_manifest(run, folder)

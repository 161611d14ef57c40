"""Writing a finished run's folder: results, plots, the report, and run.json last."""

from pathlib import Path

from pyb3.files import write_text
from pyb3.parallel import Workers
from pyb3.results.folder import write_manifest, write_results
from pyb3.results.plots.charts import area_charts
from pyb3.results.report.page import REPORT, report_page
from pyb3.results.run import Run


def save_run(run: Run, folder: Path, workers: Workers, progress: bool = False) -> None:
    write_results(run, folder)
    _write_plots(run, folder / "plots", workers, progress)
    write_text(report_page(run), folder / REPORT)
    write_manifest(run, folder)


def _write_plots(run: Run, folder: Path, workers: Workers, progress: bool) -> None:
    """Each area's first indicator, which is U5MR where it has that."""
    from pyb3.results.plots.files import file_names, remove_pngs, write_pngs

    charts = area_charts(run)
    remove_pngs(folder)
    paths = {area: folder / name for area, name in file_names(charts).items()}
    firsts = {paths[area]: next(iter(own.values())) for area, own in charts.items() if own}
    write_pngs(firsts, workers, progress)

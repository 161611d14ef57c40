"""The folder of a run: held from before the first fit, and filled in one step at the end."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pyb3.checkpoints import Checkpoints
from pyb3.errors import InputError
from pyb3.files import Output, PathLike, marks, output_folder, write_text
from pyb3.fitting.inputs import Inputs
from pyb3.parallel import Workers
from pyb3.results import agreement
from pyb3.results.folder import (
    EVERY_RUN,
    HYPERPARAMETERS,
    PLOTS,
    REPORT,
    RUN,
    write_manifest,
    write_results,
)
from pyb3.results.plots.charts import area_charts
from pyb3.results.report.page import is_report, report_page
from pyb3.results.run import Run

_CHECKPOINTS = ".checkpoints"
_STEP_TABLES = {
    "u5mr": ("series_biases", "residuals"),
    "nmr": ("neonatal_outliers", "expected_nmr", "residuals"),
    "sex": ("sex_ratios", "sex_multipliers", "residuals"),
}


def is_report_or_plot(path: Path) -> bool:
    """`report` and `export` make these again, so a run's hashes of them may be out of date."""
    return is_report(path) or (path.parent.name == PLOTS and marks.picture(path))


@contextmanager
def run_folder(
    out: PathLike | None,
    overwrite: bool,
    inputs: Iterable[object],
    *,
    manifest: marks.Manifest = RUN,
    names: Iterable[str] = EVERY_RUN,
    mark: marks.Mark = is_report_or_plot,
) -> Iterator[tuple[Output | None, Checkpoints]]:
    """The folder for a long piece of work, and its checkpoints. Without `out`, neither."""
    with output_folder(
        out, overwrite=overwrite, inputs=inputs, names=names, manifest=manifest, mark=mark
    ) as output:
        if output is None:
            yield None, Checkpoints(None)
            return
        output.expect(f"{_CHECKPOINTS}/any")
        saved = Checkpoints(output.folder / _CHECKPOINTS)
        try:
            yield output, saved
        except BaseException as stop:
            if saved.names("") and not isinstance(stop, InputError) and output is not out:
                stop.add_note("The fits that are done are kept, and the same run will use them.")
            raise


def expect_run(
    output: Output, inputs: Inputs, fitted: Collection[str] = (), refit: bool = False
) -> None:
    """Refuse before the first fit if a file that this run is likely to write is in the way.

    `fitted` are the indicators that JAGS fits. A file that is not foreseen here is as safe, but
    is found only when the run is saved.
    """
    from pyb3.results.plots.files import file_names

    tables = ["methods", "rates_of_reduction"]
    tables += dict.fromkeys(table for name in fitted for table in _STEP_TABLES.get(name, ()))
    if inputs.births is not None and (inputs.regions is not None or len(inputs.areas) > 1):
        tables.append("regions")
    if inputs.crises is not None or inputs.hiv is not None:
        tables += ["unadjusted", "additions"]
    if len(inputs.observations.published):
        tables += agreement.TABLES
    output.expect(
        *(f"{name}.csv" for name in tables),
        *([HYPERPARAMETERS] if fitted else []),
        *(f"global_{name}.nc" for name in fitted if refit),
        *(f"{PLOTS}/{name}" for name in file_names(inputs.areas).values()),
    )


def save_run(run: Run, output: Output, workers: Workers, progress: bool = False) -> None:
    folder = output.aside
    write_results(run, folder)
    _write_plots(run, folder / PLOTS, workers, progress)
    write_text(report_page(run), folder / REPORT)
    write_manifest(run, folder)
    output.commit()


def save_to(run: Run, out: PathLike, overwrite: bool, workers: int | None) -> Path:
    source = [run._folder / RUN.name] if run._folder else []
    with Workers(workers) as pool, run_folder(out, overwrite, source) as (output, _):
        if output is None:
            raise InputError("Name the folder in which to save the run.")
        save_run(run, output, pool)
    return output.folder


def _write_plots(run: Run, folder: Path, workers: Workers, progress: bool) -> None:
    """Each area's first indicator, which is U5MR where it has that."""
    from pyb3.results.plots.files import file_names, write_pngs

    charts = area_charts(run)
    paths = {area: folder / name for area, name in file_names(charts).items()}
    firsts = {paths[area]: next(iter(own.values())) for area, own in charts.items() if own}
    write_pngs(firsts, workers, progress)

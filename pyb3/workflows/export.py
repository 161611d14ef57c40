"""`export` and `plot`: a run as a workbook, pictures, IGME's table or files for rjags."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

import pandas as pd

from pyb3.draws import indicator_and_sex, variable_name
from pyb3.errors import InputError
from pyb3.files import PathLike, as_path, marks, output_file, output_folder
from pyb3.formats.tables import Source
from pyb3.inputs.estimates.igme_results import is_written_results, write_igme_results
from pyb3.messages import warn
from pyb3.parallel import Workers
from pyb3.results.lookup import as_run, find_areas, find_indicator, read_overlay, with_regions
from pyb3.results.plots.charts import (
    VARIABLES,
    Chart,
    Overlay,
    area_charts,
    area_names,
    region_charts,
    region_names,
)
from pyb3.results.run import Run
from pyb3.results.words import methods_in_words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Target: TypeAlias = Literal["xlsx", "png", "pdf", "igme", "rjags", "legacy", "draws"]

_SUFFIXES = {"xlsx": ".xlsx", "pdf": ".pdf", "igme": ".csv", "draws": ".rds"}


def export(
    run: Run | PathLike,
    *,
    to: Target,
    out: PathLike,
    areas: Sequence[str] | None = None,
    indicator: str | None = None,
    overlay: Run | Source | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Path:
    """Write a run in another form, and return `out`.

    Args:
        run: A run or its folder.
        to: `xlsx`, a workbook; `png`, a folder of plots; `pdf`, one file of plots; `igme`, the
            wide Results.csv; `rjags`, a folder with one fit's model, data and initial values;
            `legacy`, a folder with the objects that UN IGME's R code saves for one indicator; or
            `draws`, an rds file with one array of the posterior draws.
        out: The file or folder to write.
        areas: Codes or names of areas or regions; by default every area. For `rjags`, one area
            or `global`.
        indicator: Such as `nmr` or `u5mr_female`. By default, tables hold all indicators, and
            the others take an area's first, which is U5MR where it has that. `draws` takes
            several, as `u5mr,nmr`, and by default all.
        overlay: A second run or a table of estimates, for `png`, `pdf` and `xlsx`.
        workers: Processes that draw PNG files; by default one for each core.
        overwrite: Replace the files of an earlier export.
        progress: Show progress on standard error.
    """
    path = as_path(out)
    _check_request(to, path, overlay is not None)
    if to == "rjags":
        from pyb3.results.export.rjags import export_fit

        export_fit(as_run(run), path, areas, indicator, overwrite)
    elif to == "legacy":
        from pyb3.results.export.legacy import export_objects

        export_objects(run, path, areas, indicator, overwrite)
    elif to == "draws":
        from pyb3.results.export.draws import write_draws

        with output_file(path, marks.rds, overwrite=overwrite) as aside:
            write_draws(as_run(run), aside, areas, indicator)
    elif to == "png":
        from pyb3.results.plots.files import file_names, write_pngs

        with output_folder(path, overwrite=overwrite, mark=marks.picture) as output:
            opened = as_run(run)
            names = file_names(with_regions(opened)["area"].unique())
            charts = _chosen_charts(opened, areas, indicator, read_overlay(overlay, opened))
            output.expect(*(names[chart.area] for chart in charts))
            with Workers(workers) as pool:
                write_pngs({output.aside / names[c.area]: c for c in charts}, pool, progress)
    else:
        mark = {"xlsx": _is_workbook, "pdf": marks.picture, "igme": is_written_results}[to]
        with output_file(path, mark, overwrite=overwrite, inputs=[overlay]) as aside:
            opened = as_run(run)
            other = read_overlay(overlay, opened)
            if to == "igme":
                table = opened.estimates if areas is None else with_regions(opened)
                table = _Selection(opened, areas, indicator).of(table)
                write_igme_results(table, aside, names=area_names(opened))
            elif to == "xlsx":
                _export_workbook(opened, aside, _Selection(opened, areas, indicator), other)
            else:
                from pyb3.results.plots.files import write_pdf

                write_pdf(_chosen_charts(opened, areas, indicator, other), aside, progress)
    return path


def plot(
    run: Run | PathLike,
    area: str,
    *,
    indicator: str | None = None,
    overlay: Run | Source | None = None,
) -> "Figure":
    """The matplotlib figure of one area or region. The arguments are those of `export`."""
    from pyb3.results.plots.figure import draw

    opened = as_run(run)
    (found,) = find_areas([area], set(with_regions(opened)["area"].unique()), opened)
    # Cut down first, so that a loop over many areas does not sort the whole run for each.
    estimates, observations = (
        t[t["area"] == found] for t in (opened.estimates, opened.observations)
    )
    own = replace(opened, estimates=estimates, observations=observations)
    return draw(_chosen_charts(own, [found], indicator, read_overlay(overlay, own))[0])


def _check_request(to: str, path: Path, has_overlay: bool) -> None:
    if to not in get_args(Target):
        raise InputError(f"{to!r} is not one of {', '.join(get_args(Target))}.")
    if has_overlay and to in ("igme", "rjags", "legacy", "draws"):
        raise InputError(f"An overlay goes with png, pdf or xlsx, not with {to}.")
    if suffix := _SUFFIXES.get(to):
        if path.suffix.lower() != suffix or path.is_dir():
            raise InputError(f"{path}: {to} is written to a file whose name ends in {suffix}.")
    elif path.is_file() or path.suffix.lower() == ".png":
        raise InputError(f"{path}: {to} is written to a folder, not to one file.")


class _Selection:
    """The rows that were asked for. An indicator without a sex stands for all three."""

    def __init__(self, run: Run, areas: Sequence[str] | None, indicator: str | None) -> None:
        table = with_regions(run)
        self.values: dict[str, list[str]] = {}
        if areas is not None:
            self.values["area"] = find_areas(areas, set(table["area"].unique()), run)
        if indicator is not None:
            pairs = self.of(table)[["indicator", "sex"]].drop_duplicates().to_numpy()
            present = {variable_name(*pair) for pair in pairs}
            variable = find_indicator(indicator, [name for name in VARIABLES if name in present])
            name, sex = indicator_and_sex(variable)
            self.values |= {"indicator": [name]} | ({} if sex == "total" else {"sex": [sex]})

    def of(self, table: pd.DataFrame) -> pd.DataFrame:
        for column, values in self.values.items():
            if column in table:
                table = table[table[column].isin(values)]
        return table


def _is_workbook(path: Path) -> bool:
    from pyb3.results.export.workbook import is_written_workbook

    return is_written_workbook(path)


def _export_workbook(run: Run, path: Path, selection: _Selection, overlay: Overlay | None) -> None:
    from pyb3.results.export.workbook import about, write_workbook

    estimates, names = run.estimates, region_names(run, overlay) | area_names(run)
    tables = {
        "latest_year": estimates[estimates["year"] == estimates["year"].max()],
        "estimates": estimates,
        **({"overlay": overlay.estimates.assign(source=overlay.label)} if overlay else {}),
        **run.tables,
        "diagnostics": run.diagnostics,
        "observations": run.observations,
    }
    sheets = {"About": about(run)}
    for title, whole in tables.items():
        table = selection.of(whole).copy()
        if "name" not in table and (title != "regions" or run.info.get("region_names")):
            table.insert(1, "name", [names.get(area, area) for area in table["area"].tolist()])
        if title == "methods":
            table["description"] = methods_in_words(table)
        sheets[title.replace("_", " ").capitalize()] = table
    write_workbook(sheets, path)


def _chosen_charts(
    run: Run, areas: Sequence[str] | None, indicator: str | None, overlay: Overlay | None
) -> list[Chart]:
    charts = area_charts(run, overlay)
    if areas is not None:
        known = region_charts(run, overlay) | charts
        charts = {area: known[area] for area in find_areas(areas, known, run)}
    if indicator is None:
        return [next(iter(own.values())) for own in charts.values() if own]
    present = {name for own in charts.values() for name in own}
    variable = find_indicator(indicator, [name for name in VARIABLES if name in present])
    if lacking := [area for area, own in charts.items() if variable not in own]:
        message = f"{len(lacking)} area(s) have no {variable} to plot, such as {lacking[0]}."
        warn(message)
    return [own[variable] for own in charts.values() if variable in own]

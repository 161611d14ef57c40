"""The best results that a folder has, and the door by which other commands take them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.draws import stack_areas, summarise
from pyb3.errors import InputError
from pyb3.files import as_path
from pyb3.fitting.step_result import Curve
from pyb3.formats.tables import Source
from pyb3.inputs.estimates.table import read_estimates
from pyb3.messages import note, warn
from pyb3.results.folder import is_run
from pyb3.results.legacy import saved
from pyb3.results.legacy.additions import Additions, additions_of, shifted
from pyb3.results.legacy.folder import CHAINS, META, STEPS, Folder
from pyb3.results.legacy.objects import load
from pyb3.results.legacy.rebuilt import has_chains, rebuild, saved_chains
from pyb3.results.legacy.saved import Results, read_object
from pyb3.results.run import Run

_LARGEST_TO_LOOK_INTO = 2**24


def results_of(folder: Folder, tables: Mapping[str, Source | None] | None = None) -> Results:
    """The published trajectories; else the chains, rebuilt; else quantiles; else u5.ctj."""
    finals = ["u5mrfinal.ctj", "imrfinal.ctj"][:: -1 if folder.indicator == "imr" else 1]
    for name in (saved.published_name(folder), *finals, saved.NEONATAL):
        if name and folder.has(f"{name}.rda"):
            return read_object(folder.path / f"{name}.rda", folder)
    quantile_files = [folder.path / "res.cqt.Lw.rda", *sorted(folder.path.glob("cis_*_full.rda"))]
    quantile_files = [path for path in quantile_files if path.is_file()]
    if has_chains(folder):
        try:
            return _rebuilt(folder, tables)
        except InputError as error:
            if not (quantile_files or folder.has("Results.csv")):
                raise
            if folder.has(META):
                warn(f"The curves could not be rebuilt, so the saved quantiles were read. {error}")
    if quantile_files:
        return read_object(quantile_files[0], folder)
    if folder.has("Results.csv"):
        path = folder.path / "Results.csv"
        return Results(path, path.name, table=read_estimates(path))
    if folder.has("u5.ctj.rda"):
        return read_object(folder.path / "u5.ctj.rda", folder)
    raise InputError(
        f"{folder.path}: holds no results of UN IGME's code: no trajectories (u5new5.ctj.rda),"
        f" chains ({CHAINS}, {STEPS}) or quantiles (res.cqt.Lw.rda, Results.csv)."
        + " `pyb3 legacy run` samples its model.txt."
        * folder.has("model.txt")
    )


def _rebuilt(folder: Folder, tables: Mapping[str, Source | None] | None) -> Results:
    folder.need_meta("rebuild its curves")
    # Only a country's own folder says which of its periods were constant.
    parts = folder.country_folders()
    if len(parts) < len(folder.areas) or not all(map(has_chains, parts)):
        parts = [folder]
    curves: dict[str, Curve] = {}
    for part in parts:
        free = rebuild(part, saved_chains(part))[0]
        curves |= shifted(free, additions_of(part, tables, needed=True), +1)
    file, source = (CHAINS, CHAINS) if folder.has(CHAINS) else (META, STEPS)
    return Results(folder.path / file, f"rebuilt from {source}", {folder.indicator: curves})


def is_result_object(path: Path) -> bool:
    if path.suffix.lower() not in (".rda", ".rdata") or not path.is_file():
        return False
    if saved.OBJECTS.fullmatch(path.stem) or path.match("cis_*_full.rda"):
        return True
    try:
        is_small = path.stat().st_size < _LARGEST_TO_LOOK_INTO
        return is_small and bool(saved.OBJECTS.fullmatch(load(path)[0]))
    except InputError:
        return False  # whatever reads it next says what is wrong with it


def _is_output_folder(path: Path) -> bool:
    if not path.is_dir() or is_run(path) or (path / "estimates.csv").is_file():
        return False
    names = (file.stem for file in path.glob("*.rda"))
    return any(saved.OBJECTS.fullmatch(n) or n == "mcmc.meta" or n[:4] == "cis_" for n in names)


def opened(path: Path, tables: Mapping[str, Source | None] | None = None) -> tuple[Folder, Results]:
    """An output folder, or one result object and the folder that it lies in."""
    if is_result_object(path):
        return (folder := Folder(path.parent)), read_object(path, folder)
    return (folder := Folder.at(path)), results_of(folder, tables)


def added_to(
    results: Results, folder: Folder, tables: Mapping[str, Source | None] | None = None
) -> Additions:
    """The crises and HIV that are in these results, as far as the folder tells."""
    indicators = set(results.curves if results.table is None else results.table["indicator"])
    is_own = results.is_whole and indicators == {folder.indicator} and results.sex_ratios is None
    return additions_of(folder, tables) if is_own else {}


def additions_table(additions: list[Additions]) -> pd.DataFrame:
    """As a run's additions.csv."""
    parts = [rows.assign(cause=cause) for own in additions for cause, rows in own.items()]
    return pd.concat(parts, ignore_index=True)[["area", "year", "indicator", "cause", "rate"]]


def as_source(source: Any) -> Any:
    """The original's folder or result object as a run's draws or a table. All else stays as it is.

    The run has only what comparing, overlaying and `--u5mr` need.
    """
    if not isinstance(source, str | Path):
        return source
    path = as_path(source)
    if not (_is_output_folder(path) or is_result_object(path)):
        return source
    folder, results = opened(path)
    note(f"{source}: read as results of UN IGME's code: {results.source}.")
    if results.table is not None:
        return results.table
    ((indicator, curves),) = results.curves.items()
    draws = xr.Dataset({indicator: stack_areas(curves)})
    estimates = summarise(draws)
    last = {area: folder.dates(area).max(initial=0) // 1 + 0.5 for area in folder.areas}
    estimates["projected"] = estimates["year"] > estimates["area"].map(last).fillna(np.inf)
    tables, free = {}, None
    if additions := added_to(results, folder):
        tables["additions"] = additions_table([additions])
        if struck := sorted(set(tables["additions"]["area"]) & set(curves)):
            without = stack_areas(shifted(curves, additions, -1), struck, draws.year.to_numpy())
            free = xr.Dataset({indicator: without})
    info = {"settings": {"method": "b3", "config": {}}, "inputs": []}
    empty = pd.DataFrame()
    return Run(
        estimates=estimates, diagnostics=empty, draws=draws, observations=empty, tables=tables,
        info=info, global_fits={}, unadjusted_draws=free,
    )  # fmt: skip

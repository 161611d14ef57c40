"""A run as the objects that UN IGME's R code saves, for the scripts that come after it."""

import gzip
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.draws import quantiles, summarise
from pyb3.errors import InputError
from pyb3.files import PathLike, atomic_path, marks, output_folder
from pyb3.fitting.step_result import Curve
from pyb3.formats.r_files import RValue
from pyb3.formats.r_files.writer import workspace_bytes
from pyb3.inputs.estimates.igme_results import write_igme_results
from pyb3.messages import warn
from pyb3.results.legacy.additions import amounts
from pyb3.results.legacy.folder import EXPORT_MANIFEST
from pyb3.results.legacy.saved import NEONATAL, PUBLISHED_WEIGHT, WEIGHTS
from pyb3.results.lookup import as_run, find_areas, find_indicator
from pyb3.results.plots.charts import area_names
from pyb3.results.run import Run

MANIFEST = marks.Manifest(EXPORT_MANIFEST, "pyb3-legacy-export", 1)
_INDICATORS = ("u5mr", "imr", "nmr")
_LEVELS = RValue.texts("0.05", "0.5", "0.95")
# What each variant is without, in the names of its trajectories, its quantiles and its table.
_VARIANTS = {
    (): ("", "", ""),
    ("crises",): (".crisisfree", ".crisisremoved", " (crisis-free)"),
    ("hiv",): (".hivfree", ".hivremoved", " (HIV-free)"),
    ("crises", "hiv"): (".crisisandhivfree", ".crisisandhivremoved", " (crisis-and-HIV-free)"),
}


def export_objects(
    source: Run | PathLike, path: Path, areas: Sequence[str] | None, indicator: str | None,
    overwrite: bool,
) -> None:  # fmt: skip
    """One indicator, as each of the original's folders holds one."""
    with output_folder(path, overwrite=overwrite, manifest=MANIFEST) as output:
        run = as_run(source)
        present = [name for name in _INDICATORS if name in run.draws]
        if not present:
            raise InputError("UN IGME's objects hold U5MR, IMR or NMR, and the run has none.")
        indicator = find_indicator(indicator or present[0], present)
        draws = run.draws[indicator].dropna("area", how="all").dropna("year", how="all")
        if areas is not None:
            draws = draws.sel(area=find_areas(areas, set(draws["area"].to_numpy()), run))
        names = area_names(run)
        codes = [str(area) for area in draws["area"].to_numpy()]
        weight = _weight(run)
        labels = {
            "iso.c": RValue.texts(*codes),
            "name.c": RValue.texts(*(names.get(code, code) for code in codes)),
            "year.t": RValue(draws["year"].to_numpy().astype(float)),
        }
        for name, value in labels.items():
            _save(name, value, output.aside / f"{name}.rda")
        for without, (*_, title) in _VARIANTS.items():
            own = _without(draws, run, indicator, without)
            for file, name, value in _objects(own, indicator, without, weight):
                _save(name, value, output.aside / f"{file}.rda")
            table = summarise(own.to_dataset(name=indicator))
            write_igme_results(table, output.aside / f"Results{title}.csv", names=names)
        MANIFEST.write({"indicator": indicator, "chains": draws.sizes["chain"]}, output.aside)


def _weight(run: Run) -> str:
    weight = f"{run.info['settings']['config'].get('pooling_weight', 0.5):g}"
    if weight not in WEIGHTS:
        raise InputError(
            f"The run's pooling weight is {weight}, and UN IGME's objects have a place only for"
            f" {', '.join(WEIGHTS)}."
        )
    if weight != PUBLISHED_WEIGHT:
        warn(f"The run's pooling weight is {weight}: give your scripts that weight.alpha.select.")
    return weight


def _without(draws: xr.DataArray, run: Run, indicator: str, causes: Sequence[str]) -> xr.DataArray:
    """The run's own unadjusted draws; with one of two causes left in, that one is added to them."""
    if not causes or run.unadjusted_draws is None or indicator not in run.unadjusted_draws:
        return draws
    added = run.tables.get("additions", pd.DataFrame(columns=["area", "indicator", "cause"]))
    result, years = draws.copy(), draws["year"].to_numpy()
    for area in set(run.unadjusted_draws["area"].to_numpy()) & set(draws["area"].to_numpy()):
        own = added[added["area"] == area]
        kept = set(own["cause"]) - set(causes)
        if kept and kept == set(own["cause"]):
            continue
        free = run.unadjusted_draws[indicator].sel(area=area, year=years).to_numpy()
        if kept:  # the other cause's amount is what the run added in all, less the crises'
            median, whole = (quantiles(own)[0] for own in (free, draws.sel(area=area).to_numpy()))
            hiv = _hiv(own, indicator, area, Curve(years, whole - median))
            free = free * (1 + (hiv if "hiv" in kept else whole - median - hiv) / median)
        result.loc[{"area": area}] = free
    return result


def _hiv(added: pd.DataFrame, indicator: str, area: str, total: Curve) -> np.ndarray:
    """HIV's part of all that was added. Without a table of it, crisis years are interpolated."""
    rows = added[(added["cause"] == "hiv") & (added["indicator"] == indicator)]
    if len(rows):
        return amounts({"hiv": rows}, area, total.years)
    crises = added.loc[(added["cause"] == "crises") & (added["rate"] > 0), "year"]
    is_calm = ~np.isin(total.years, crises) & ~np.isnan(total.draws)
    return np.interp(total.years, total.years[is_calm], total.draws[is_calm])


def _objects(
    draws: xr.DataArray, indicator: str, without: tuple[str, ...], weight: str
) -> Iterator[tuple[str, str, RValue]]:
    """Each file's name, with the name and value of its object."""
    free, removed, _ = _VARIANTS[without]
    areas = RValue.texts(*map(str, draws["area"].to_numpy()))
    years = RValue.texts(*(f"{year:g}" for year in draws["year"].to_numpy()))
    values, unnamed = draws.to_numpy(), RValue(None)
    flat = values.reshape(-1, *values.shape[2:])  # one chain after another
    median, lower, upper = quantiles(values)
    if indicator == "nmr":
        if not without:
            yield NEONATAL, NEONATAL, _array(flat.transpose(0, 2, 1), unnamed, years, areas)
    else:
        trajectories = _array(flat.transpose(1, 2, 0), areas, years, unnamed)
        name = f"u5new{WEIGHTS.index(weight)}{free}.ctj".replace("new0", "")
        yield name, name, trajectories
        yield f"{indicator}final{free}.ctj", f"{indicator}final.ctj", trajectories
    bands = np.stack([lower, median, upper], axis=1)
    yield (
        f"res{removed}.cqt.Lw",
        f"res{removed}.cqt.Lw",
        _by_weight(bands, weight, areas, _LEVELS, years),
    )
    if not without:
        means = _by_weight(flat.mean(axis=0, dtype=float), weight, areas, years)
        yield "resmean.ct.Lw", "resmean.ct.Lw", means
    if len(without) == 2 and indicator == "u5mr":
        dates = RValue(draws["year"].to_numpy().astype(float))
        parts: Mapping[str, RValue] = {
            "res.ct": _array(median, areas, years), "iso.c": areas, "year.t": dates,
        }  # fmt: skip
        yield "res.U5MR", "res.U5MR", RValue.named(parts)


def _by_weight(values: np.ndarray, weight: str, *names: RValue) -> RValue:
    """The other weights are NA: scripts find a file by its weight's place in the list."""
    blank = np.full_like(values, np.nan)
    return RValue.named({w: _array(values if w == weight else blank, *names) for w in WEIGHTS})


def _array(values: np.ndarray, *names: RValue) -> RValue:
    attributes = {"dim": RValue(np.array(values.shape)), "dimnames": RValue(list(names))}
    return RValue(values.ravel(order="F").astype(float), attributes)


def _save(name: str, value: RValue, path: Path) -> None:
    with atomic_path(path) as scratch:
        scratch.write_bytes(gzip.compress(workspace_bytes(name, value), compresslevel=1, mtime=0))

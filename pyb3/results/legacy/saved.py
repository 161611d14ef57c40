"""The original's result objects: trajectories, quantiles, and the neonatal and sex-ratio files."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pyb3.draws import variable_name
from pyb3.errors import InputError
from pyb3.fitting.step_result import Curve
from pyb3.formats.r_files import RValue
from pyb3.messages import warn
from pyb3.results.legacy.folder import Folder
from pyb3.results.legacy.objects import (
    Record,
    as_the_original_writes,
    axis_names,
    load,
    numbers,
    texts,
)

PUBLISHED_WEIGHT = "0.5"
WEIGHTS = ("0", "0.1", "0.2", "0.3", "0.4", "0.5", "0.6")
COLUMNS = ["area", "indicator", "sex", "year", "median", "lower", "upper"]
NEONATAL = "finalresults.jtc"

_TRAJECTORIES = r"(?P<stem>u5|u5new\d|u5full|u5mrfinal|imrfinal)(\.(?P<free>\w+)free)?\.ctj"
_QUANTILES = r"res(all|\.(?P<removed>crisis|hiv|crisisandhiv)removed)?\.cqt\.Lw"
OBJECTS = re.compile(rf"{_TRAJECTORIES}|{_QUANTILES}|res\.U5MR|res\.full|finalresults\.jtc")
_AGES = {"5": "u5mr", "1": "imr", "4": "4q1"}
_FREE_OF = {"crisis": "crises", "hiv": "HIV", "crisisandhiv": "crises and HIV"}


@dataclass
class Results:
    """Draws, or else a table of quantiles, with whatever crises and HIV the source has in them.

    Attributes:
        source: The file, and how it was used.
        curves: By variable, then by area.
        is_whole: False if crises or HIV were taken out of it.
    """

    file: Path
    source: str
    curves: dict[str, dict[str, Curve]] = field(default_factory=dict)
    table: pd.DataFrame | None = None
    sex_ratios: pd.DataFrame | None = None
    is_whole: bool = True


def published_name(folder: Folder) -> str:
    """The trajectories are numbered by their place among the weights, which a run may change."""
    weights = list(WEIGHTS)
    if folder.has("res.cqt.Lw.rda"):
        weights = [name for name, _ in folder.object("res.cqt.Lw").items()]
    return f"u5new{weights.index(PUBLISHED_WEIGHT)}.ctj" if PUBLISHED_WEIGHT in weights else ""


def read_object(path: Path, folder: Folder) -> Results:
    """`folder` is the one that it lies in, which knows its indicator and its chains."""
    name, value = load(path)
    # The variants of the final arrays differ from them in the file's name alone.
    found = OBJECTS.fullmatch(path.stem) or OBJECTS.fullmatch(name)
    if not found:
        raise InputError(f"{path}: {name} is not among the results that pyb3 reads.")
    name, results = found[0], Results(path, path.name)
    with as_the_original_writes(path):
        if name == "res.full":
            results.table, results.sex_ratios = _by_sex(Record(value, f"{path}: res.full"), folder)
        elif name == "res.U5MR":
            results.table = free_under_five(path)
        elif name == NEONATAL:
            results.curves["nmr"] = _trajectories(value, path, folder, (2, 0, 1), chains=1)
        elif found["stem"]:
            curves = _trajectories(value, path, folder, (0, 2, 1), folder.chains)
            results.curves[_indicator(found["stem"], path, folder)] = curves
            _warn_unless_published(found["stem"], path, folder)
        else:
            results.table = quantiles(value, path, folder, _indicator("res", path, folder))
    if free := found["free"] or found["removed"] or ("crisisandhiv" * (name == "res.U5MR")):
        results.is_whole = False
        warn(f"{path}: these rates are free of {_FREE_OF.get(free, free)}, unlike published ones.")
    return results


def _indicator(stem: str, path: Path, folder: Folder) -> str:
    if stem.endswith("final"):
        return stem.removesuffix("final")
    if not folder.indicator:
        warn(
            f"{path}: taken as U5MR. IMR runs use the same name, and there is no mcmc.meta.rda or"
            " Results.csv beside it to tell."
        )
    return folder.indicator or "u5mr"


def _warn_unless_published(stem: str, path: Path, folder: Folder) -> None:
    if not stem.endswith("final") and f"{stem}.ctj" != (published := published_name(folder)):
        weight = "no pooling" if stem in ("u5", "u5full") else "another pooling weight"
        warn(
            f"{path}: these are not the published trajectories: they are projected with {weight}."
            + f" Those of weight {PUBLISHED_WEIGHT} are in {published}.rda." * bool(published)
        )


def _labels(
    value: RValue, path: Path, folder: Folder, area_axis: int, year_axis: int
) -> tuple[list[str], np.ndarray]:
    """The areas and mid-years: an array's own, or those that were saved beside it."""
    shape, labels = value.attribute("dim"), []
    if len(shape) != 3:
        raise ValueError("it is not an array with three axes")
    for axis, beside in ((area_axis, "iso.c"), (year_axis, "year.t")):
        names = axis_names(value, axis)
        if not names and folder.has(f"{beside}.rda"):
            names = texts(folder.object(beside))
        if len(names) != shape[axis]:
            raise InputError(
                f"{path}: axis {axis + 1} has no names, and no {beside}.rda of its length"
                f" ({shape[axis]:g}) lies beside it."
            )
        labels.append(names)
    if len(set(labels[0])) < len(labels[0]):
        raise ValueError("a country is in it twice")
    years = np.floor(np.array(labels[1], dtype=float)) + 0.5
    if (np.diff(years) != 1).any() or not 1750 < years[0] <= years[-1] < 2101:
        raise ValueError("its years are not consecutive years from 1750 to 2100")
    return labels[0], years


def _trajectories(
    value: RValue, path: Path, folder: Folder, axes: tuple[int, int, int], chains: int
) -> dict[str, Curve]:
    """`axes` are those of country, draw and year. The draws run through one chain after another."""
    areas, years = _labels(value, path, folder, axes[0], axes[2])
    rates, curves = numbers(value, np.float32).transpose(axes), {}
    chains = chains if rates.shape[1] % chains == 0 else 1
    for area, own in zip(areas, rates, strict=True):
        if not len(known := np.flatnonzero(~np.isnan(own).all(axis=0))):
            continue
        span = slice(known[0], known[-1] + 1)
        if not ((own[:, span] > 0) & (own[:, span] < 2000)).all():
            raise InputError(f"{path}: {area} has draws that are missing, or no rates per 1,000.")
        curves[area] = Curve(years[span], own[:, span].reshape(chains, len(own) // chains, -1))
    if not curves:
        raise InputError(f"{path}: holds only missing values.")
    if max(np.median(curve.draws[..., 0]) for curve in curves.values()) < 0.5:
        raise InputError(f"{path}: holds probabilities, where rates per 1,000 are expected.")
    return curves


def quantiles(value: RValue, path: Path, folder: Folder, indicator: str) -> pd.DataFrame:
    """Those of the published weight, from a list with an array for each weight."""
    with as_the_original_writes(path):
        array = Record(value, f"{path}: its list of pooling weights")[PUBLISHED_WEIGHT]
        areas, years = _labels(array, path, folder, 0, 2)
        return _long(array, areas, years, indicator)


def _long(array: RValue, areas: list[str], years: np.ndarray, variable: str) -> pd.DataFrame:
    levels = [float(level) for level in axis_names(array, 1)] or [0.05, 0.5, 0.95]
    if not {0.05, 0.5, 0.95} <= set(levels):
        raise ValueError(f"its percentiles are {levels}, where 0.05, 0.5 and 0.95 are needed")
    cells = numbers(array)[:, [levels.index(level) for level in (0.5, 0.05, 0.95)]]
    area, year = np.nonzero(~np.isnan(cells[:, 0]))
    indicator, _, sex = variable.partition("_")
    keys = [np.array(areas, dtype=object)[area], indicator, sex or "total", years[year]]
    return pd.DataFrame(dict(zip(COLUMNS, [*keys, *cells[area, :, year].T], strict=True)))


def free_under_five(path: Path) -> pd.DataFrame:
    """res.U5MR: medians without crises and HIV, in a matrix or a data frame."""
    saved = Record(load(path)[1], f"{path}: res.U5MR")
    with as_the_original_writes(path):
        columns = [numbers(column) for _, column in saved["res.ct"].items()]
        areas, years = saved.texts("iso.c"), saved.array("year.t")
        rates = np.column_stack(columns) if columns else saved.array("res.ct")
        wide = pd.DataFrame(rates.reshape(len(areas), len(years)), areas, years)
    rows = wide.rename_axis("area").reset_index().melt("area", None, "year", "median").dropna()
    rows = rows.astype({"year": float}).assign(indicator="u5mr", sex="total")
    return rows.reindex(columns=COLUMNS).sort_values(["area", "year"], ignore_index=True)


def _by_sex(saved: Record, folder: Folder) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Mortality by sex, and the ratios of male to female. Its arrays name countries in words."""

    def table(name: str, variable: str) -> pd.DataFrame:
        areas, years = _labels(saved[name], Path(saved.place), folder, 0, 2)
        codes = saved.texts("iso.c")
        return _long(saved[name], codes if len(codes) == len(areas) else areas, years, variable)

    rates = [
        table(f"Q{age}{sex[0]}.cqt", variable_name(indicator, sex))
        for age, indicator in _AGES.items()
        for sex in ("male", "female")
        if f"Q{age}{sex[0]}.cqt" in saved
    ]
    if not rates:
        raise InputError(
            f"{saved.place} has no mortality by sex (Q5m.cqt). That is in cis_RUN_full.rda."
        )
    by_sex = pd.concat(rates, ignore_index=True)
    if by_sex["median"].max() < 1:  # that code works in probabilities
        by_sex[COLUMNS[4:]] *= 1000
    ratios = [table(f"S{age}.cqt", name) for age, name in _AGES.items() if f"S{age}.cqt" in saved]
    return by_sex, pd.concat(ratios or [by_sex[:0]], ignore_index=True).drop(columns="sex")

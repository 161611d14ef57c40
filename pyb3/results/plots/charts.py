"""What a chart shows, for the pictures and the report alike: an estimate and its data series."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyb3.demography.regions import WORLD
from pyb3.draws import OLDER, SEXES, indicator_and_sex, variable_name
from pyb3.indicators.registry import RATES
from pyb3.inputs.areas.countries import countries_among
from pyb3.results.contents import RunContents

INDICATORS = {
    **RATES,
    "u5_deaths": ("Under-five deaths", "Deaths a year"),
    "infant_deaths": ("Infant deaths", "Deaths a year"),
    "neonatal_deaths": ("Neonatal deaths", "Deaths a year"),
    "10q5_deaths": ("Deaths at ages 5-14", "Deaths a year"),
    "5q5_deaths": ("Deaths at ages 5-9", "Deaths a year"),
    "5q10_deaths": ("Deaths at ages 10-14", "Deaths a year"),
}
VARIABLES = [variable_name(indicator, sex) for indicator in INDICATORS for sex in SEXES]

# From the palettes of Okabe and Ito and of Tol. Six colours by seven shapes make 42 pairs.
SERIES_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#332288")
SERIES_SHAPES = ("o", "s", "^", "D", "v", "<", ">")
ESTIMATE_COLOUR, OVERLAY_COLOUR, TARGET_COLOUR = "#B2182B", "#111111", "#3D6B35"
NOT_OFFICIAL = "Not official"

_STEP_OF = {"4q1": "imr", "infant_deaths": "imr", "neonatal_deaths": "nmr"}
_COUNTRIES_OF_A_WORLD = 190
_KEYS = ["area", "indicator", "sex"]


class Curve(NamedTuple):
    years: np.ndarray
    median: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    projected: np.ndarray


class Series(NamedTuple):
    name: str
    years: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    included: np.ndarray
    reasons: np.ndarray


class Overlay(NamedTuple):
    label: str
    estimates: pd.DataFrame
    names: Mapping[str, str] = MappingProxyType({})  # of its areas and regions, by code


@dataclass(frozen=True)
class Chart:
    """One indicator and sex of one area or region. Included series come first, newest on top."""

    area: str
    name: str
    variable: str
    estimate: Curve
    series: list[Series]
    overlay: Curve | None
    overlay_label: str
    is_simulated: bool
    cautions: tuple[str, ...] = ()


def describe(variable: str) -> tuple[str, str]:
    """A variable's title and unit."""
    indicator, sex = indicator_and_sex(variable)
    title, unit = INDICATORS[indicator]
    return title if sex == "total" else f"{title}, {sex}", unit


def area_names(run: RunContents) -> dict[str, str]:
    """The name of each area that has one."""
    named = run.observations[["area", "name"]].dropna().drop_duplicates("area")
    return {area: name for area, name in named.to_numpy() if name}


def region_names(run: RunContents, overlay: Overlay | None = None) -> dict[str, str]:
    """Where an input had them. Two regions may share a name."""
    names = {**(overlay.names if overlay else {}), **run.info.get("region_names", {})}
    return names | {WORLD: total_name(run)}


def total_name(run: RunContents) -> str:
    """What the key WORLD stands for in this run."""
    if run.info["settings"].get("nation"):
        return "Total of these provinces"
    areas = set(run.estimates["area"].unique())
    return (
        "World" if len(countries_among(areas)) >= _COUNTRIES_OF_A_WORLD else "Total of these areas"
    )


def method_name(run: RunContents) -> str:
    method = run.info["settings"]["method"]
    return "B3" if method == "b3" else str(method)


def is_simulated(run: RunContents) -> bool:
    series = run.observations["series"].unique()
    return len(series) > 0 and all(str(name).startswith("Simulated") for name in series)


def published_overlay(run: RunContents) -> Overlay | None:
    """The published estimates that the run's input held."""
    if "published_estimates" not in run.tables:
        return None
    is_recovered = run.info["settings"]["config"].get("recovered_from") is not None
    label = "Published (not a blind test)" if is_recovered else "Published estimate"
    return Overlay(label, run.tables["published_estimates"])


def _cautions(run: RunContents) -> dict[str, list[tuple[str, str]]]:
    found = defaultdict(list)
    for entry in run.info.get("cautions", []):
        found[entry["area"]].append((entry["indicator"], entry["label"]))
    return found


def _bears_on(step: str, variable: str) -> bool:
    """A doubt about U5MR holds for every result under five, since they all follow from it."""
    indicator, sex = indicator_and_sex(variable)
    if step in ("u5mr", "10q5"):
        return indicator.startswith(OLDER) == (step == "10q5")
    return sex != "total" if step == "sex" else step == _STEP_OF.get(indicator, indicator)


def area_charts(run: RunContents, overlay: Overlay | None = None) -> dict[str, dict[str, Chart]]:
    """By area, then by variable in the order of `VARIABLES`."""
    return _charts(run, run.estimates, _series(run.observations), area_names(run), overlay)


def region_charts(run: RunContents, overlay: Overlay | None = None) -> dict[str, dict[str, Chart]]:
    if "regions" not in run.tables:
        return {}
    return _charts(run, run.tables["regions"], {}, region_names(run, overlay), overlay)


def _charts(
    run: RunContents,
    estimates: pd.DataFrame,
    series: dict[tuple[str, str], list[Series]],
    names: dict[str, str],
    overlay: Overlay | None,
) -> dict[str, dict[str, Chart]]:
    overlay = overlay or published_overlay(run)
    curves, cautions = _curves(estimates), _cautions(run)
    others = _curves(overlay.estimates) if overlay else {}
    label, simulated = overlay.label if overlay else "", is_simulated(run)
    return {
        area: {
            variable: Chart(
                area, names.get(area, area), variable, curves[key],
                series.get(key, []), others.get(key), label, simulated,
                tuple(text for step, text in cautions[area] if _bears_on(step, variable)),
            )
            for variable in VARIABLES
            if (key := (area, variable)) in curves
        }
        for area in estimates["area"].unique()
    }  # fmt: skip


def _groups(
    table: pd.DataFrame, keys: list[str], columns: list[str]
) -> Iterator[tuple[Any, list[np.ndarray]]]:
    """Each group's key and its columns in order of year, without the cost of a frame for each."""
    if table.empty:
        return
    table = table.sort_values("year", kind="stable")
    groups = table.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    order = np.argsort(groups, kind="stable")
    starts = np.flatnonzero(np.diff(groups[order], prepend=-1))
    arrays = [table[column].to_numpy()[order] for column in columns]
    labels = table[keys].iloc[order[starts]].to_numpy()
    for key, start, end in zip(labels, starts, [*starts[1:], len(table)], strict=True):
        yield key, [array[start:end] for array in arrays]


def _curves(estimates: pd.DataFrame) -> dict[tuple[str, str], Curve]:
    table = estimates[np.isfinite(estimates["median"].astype(float))]
    table = table.assign(projected=table["projected"].eq(True) if "projected" in table else False)
    groups = _groups(table, _KEYS, ["year", "median", "lower", "upper", "projected"])
    return {
        (area, variable_name(indicator, sex)): Curve(*arrays)
        for (area, indicator, sex), arrays in groups
    }


def _series(observations: pd.DataFrame) -> dict[tuple[str, str], list[Series]]:
    table = observations.loc[
        np.isfinite((observations["year"] + observations["value"]).to_numpy(float))
    ]
    keys = [*_KEYS, "series", "source_type", "survey_year"]
    found = defaultdict(list)
    for key, arrays in _groups(table, keys, ["year", "value", "se", "include", "reason"]):
        area, indicator, sex, name, source_type, survey_year = key
        series = Series(name or str(source_type), *arrays)
        rank = (not series.included.any(), -np.fmax(survey_year, series.years[-1]), series.name)
        found[area, variable_name(indicator, sex)].append((rank, series))
    return {
        key: [series for _, series in sorted(ranked, key=lambda pair: pair[0])]
        for key, ranked in found.items()
    }

"""The one shape that every indicator ends in: draws by area and year.

A set of draws is an `xarray.Dataset`. Each variable has the dimensions `DIMS`, and is NaN in
years without an estimate. Years are consecutive mid-years (2023.5) and rates are per 1,000. A
variable is named after its indicator, with the sex appended unless it is the total: `u5mr`,
`u5mr_female`, `u5_deaths_male`. A table of medians is the same thing with one chain and one draw.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

DIMS = ("chain", "draw", "area", "year")
SEXES = ("total", "male", "female")
HALVES = ("5q5", "5q10")  # of the ages 5-14
OLDER = ("10q5", *HALVES)
RATES = ("u5mr", "imr", "nmr", "4q1", *OLDER)
DEATHS = ("u5_deaths", "infant_deaths", "neonatal_deaths", *(f"{name}_deaths" for name in OLDER))
QUANTILES = {"median": 0.5, "lower": 0.05, "upper": 0.95}


def variable_name(indicator: str, sex: str = "total") -> str:
    return indicator if sex == "total" else f"{indicator}_{sex}"


def indicator_and_sex(variable: str) -> tuple[str, str]:
    indicator, _, sex = variable.rpartition("_")
    return (indicator, sex) if sex in SEXES else (variable, "total")


def stack_areas(
    curves: Mapping[str, tuple[np.ndarray, np.ndarray]],
    areas: Sequence[str] | None = None,
    all_years: np.ndarray | None = None,
) -> xr.DataArray:
    """One variable from each area's mid-years and its array of chain by draw by year."""
    areas = list(curves if areas is None else areas)
    if all_years is None:
        spans = [years[[0, -1]] for years, _ in curves.values()]
        all_years = np.arange(np.min(spans), np.max(spans) + 1)
    chains, draws = next(iter(curves.values()))[1].shape[:2]
    values = np.full((chains, draws, len(areas), len(all_years)), np.nan, dtype=np.float32)
    for position, area in enumerate(areas):
        if area in curves:
            years, curve = curves[area]
            start = round(years[0] - all_years[0])
            values[:, :, position, start : start + len(years)] = curve
    coords = {"chain": range(chains), "draw": range(draws), "area": areas, "year": all_years}
    return xr.DataArray(values, dims=DIMS, coords=coords)


def stretches(flags: np.ndarray) -> list[slice]:
    """The runs of consecutive years that are flagged."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]])))
    return [slice(start, end) for start, end in edges.reshape(-1, 2)]


def quantiles(draws: np.ndarray) -> np.ndarray:
    """The median and 90% bounds over the two leading axes, stacked along a new first axis."""
    flat = np.sort(np.moveaxis(draws.reshape(-1, *draws.shape[2:]), 0, -1).copy(), axis=-1)
    positions = np.array(list(QUANTILES.values())) * (flat.shape[-1] - 1)
    below = flat[..., np.floor(positions).astype(int)]
    above = flat[..., np.ceil(positions).astype(int)]
    values = below + (above.astype(float) - below) * (positions % 1)
    return np.moveaxis(np.where(np.isnan(flat[..., -1:]), np.nan, values), -1, 0)


def median(draws: xr.DataArray) -> xr.DataArray:
    """The median by area and year."""
    values = draws.transpose(*DIMS).to_numpy()
    medians = [quantiles(values[:, :, area])[0] for area in range(values.shape[2])]
    return xr.DataArray(np.array(medians), coords={"area": draws.area, "year": draws.year})


def summarise(draws: xr.Dataset) -> pd.DataFrame:
    """A row for each area, indicator, sex and year with an estimate: median and 90% bounds."""
    tables = []
    for name, variable in draws.items():
        values = variable.transpose(*DIMS).to_numpy()
        summary = np.stack([quantiles(values[:, :, a]) for a in range(values.shape[2])], axis=1)
        area, year = np.nonzero(~np.isnan(summary[0]))
        indicator, sex = indicator_and_sex(str(name))
        keys = {
            "area": draws.area.to_numpy().astype(object)[area],
            "indicator": indicator,
            "sex": sex,
            "year": draws.year.to_numpy()[year],
        }
        tables.append(
            pd.DataFrame(keys | dict(zip(QUANTILES, summary[:, area, year], strict=True)))
        )
    return pd.concat(tables, ignore_index=True)

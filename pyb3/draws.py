"""The one shape that every indicator ends in: draws by area and year.

A set of draws is an `xarray.Dataset`. Each variable has the dimensions `DIMS`, and is NaN in
years without an estimate. Years are consecutive mid-years (2023.5) and rates are per 1,000. A
variable is named after its indicator, with the sex appended unless it is the total: `u5mr`,
`u5mr_female`, `u5_deaths_male`. A table of medians is the same thing with one chain and one draw.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

DIMS = ("chain", "draw", "area", "year")
SEXES = ("total", "male", "female")
RATES = ("u5mr", "imr", "nmr", "4q1", "10q5")
DEATHS = ("u5_deaths", "infant_deaths", "neonatal_deaths", "10q5_deaths")
QUANTILES = {"median": 0.5, "lower": 0.05, "upper": 0.95}


def variable_name(indicator: str, sex: str = "total") -> str:
    return indicator if sex == "total" else f"{indicator}_{sex}"


def indicator_and_sex(variable: str) -> tuple[str, str]:
    indicator, _, sex = variable.rpartition("_")
    return (indicator, sex) if sex in SEXES else (variable, "total")


def stack_areas(curves: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> xr.DataArray:
    """One variable from each area's mid-years and its array of chain by draw by year."""
    first = min(years[0] for years, _ in curves.values())
    last = max(years[-1] for years, _ in curves.values())
    all_years = np.arange(first, last + 1)
    chains, draws = next(iter(curves.values()))[1].shape[:2]
    values = np.full((chains, draws, len(curves), len(all_years)), np.nan, dtype=np.float32)
    for position, (years, curve) in enumerate(curves.values()):
        start = round(years[0] - first)
        values[:, :, position, start : start + len(years)] = curve
    coords = {"chain": range(chains), "draw": range(draws), "area": list(curves), "year": all_years}
    return xr.DataArray(values, dims=DIMS, coords=coords)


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

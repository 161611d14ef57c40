"""Point estimates beside draws: a set of draws with one chain and one draw, and its table."""

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.draws import DIMS, median, summarise, variable_name

KEYS = ["area", "indicator", "sex", "year"]
VALUES = ["median", "lower", "upper"]


def has_draws(draws: xr.Dataset) -> bool:
    return draws.sizes["chain"] * draws.sizes["draw"] > 1


def medians(draws: xr.Dataset) -> xr.Dataset:
    if not has_draws(draws):
        return draws
    middle = xr.Dataset({name: median(variable) for name, variable in draws.items()})
    return middle.expand_dims(chain=[0], draw=[0])


def point_or_medians(draws: xr.Dataset, point: xr.Dataset | None) -> xr.Dataset:
    """Point estimates with the variables, areas and years of `draws`, in their order."""
    if point is None:
        return medians(draws)
    return point[list(draws)].reindex(area=draws.area, year=draws.year)


def from_table(estimates: pd.DataFrame) -> xr.Dataset:
    """The `median` column of a long table, on consecutive years."""
    codes, areas = pd.factorize(estimates.area)
    years = np.arange(estimates.year.min(), estimates.year.max() + 0.5)
    steps = np.rint(estimates.year.to_numpy() - years[0]).astype(int)
    variables = {}
    for indicator, sex in estimates[["indicator", "sex"]].drop_duplicates().to_numpy():
        rows = ((estimates.indicator == indicator) & (estimates.sex == sex)).to_numpy()
        values = np.full((1, 1, len(areas), len(years)), np.nan)
        values[0, 0, codes[rows], steps[rows]] = estimates["median"].to_numpy()[rows]
        variables[variable_name(indicator, sex)] = (DIMS, values)
    return xr.Dataset(variables, {"chain": [0], "draw": [0], "area": list(areas), "year": years})


def estimate_table(point: xr.Dataset, draws: xr.Dataset) -> pd.DataFrame:
    """`median` from `point`, and 90% bounds from `draws`, widened if need be to contain it.

    With a single draw, as from published medians, the bounds are NaN.
    """
    if not point.data_vars:
        return pd.DataFrame(columns=KEYS + VALUES).astype(dict.fromkeys(["year", *VALUES], float))
    table = summarise(point)
    if not has_draws(draws):
        return table.assign(lower=np.nan, upper=np.nan)
    bounds = summarise(draws).drop(columns="median")
    table = table[[*KEYS, "median"]].merge(bounds, on=KEYS, how="left")
    return table.assign(
        lower=np.minimum(table.lower, table["median"]),
        upper=np.maximum(table.upper, table["median"]),
    )

"""Draws of rates to draws of deaths."""

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.demography.point_estimates import estimate_table, point_or_medians
from pyb3.demography.schedules import (
    DEATHS_OF,
    Exposure,
    count_deaths,
    draw_blocks,
    probabilities,
    schedules,
    warn_of_assumed_splits,
    working_type,
)
from pyb3.draws import DIMS, variable_name

_BLOCK = 500_000
_AREAS_AT_ONCE = 10


def deaths(
    rates: xr.Dataset, births: pd.DataFrame, population: pd.DataFrame | None = None
) -> xr.Dataset:
    """Deaths by calendar year, unrounded, for each indicator and sex in `rates`.

    Under five they come from birth-week cohorts, and so start five years after the first rate
    (one year for infants and neonates). At ages 5-9 and 10-14 they are the central death rate
    times `population`, and at 5-14 the sum of the two. Boys are 1.05 / 2.05 of births and of the
    population.
    """
    warn_of_assumed_splits(rates)
    return _deaths(rates, Exposure.on(rates, rates.area.to_numpy().tolist(), births, population))


def death_estimates(
    rates: xr.Dataset,
    births: pd.DataFrame,
    population: pd.DataFrame | None = None,
    *,
    point: xr.Dataset | None = None,
) -> pd.DataFrame:
    """Each area's deaths in whole numbers, as `area, indicator, sex, year, median, lower, upper`.

    `median` comes from one run on the median rates, or on `point`, and the bounds from the draws.
    Only a few areas' draws of deaths are held at a time.
    """
    warn_of_assumed_splits(rates)
    exposure = Exposure.on(rates, rates.area.to_numpy().tolist(), births, population)
    point = point_or_medians(rates, point)
    tables = []
    for start in range(0, rates.sizes["area"], _AREAS_AT_ONCE):
        areas = slice(start, start + _AREAS_AT_ONCE)
        part = Exposure(*(values[..., areas] for values in vars(exposure).values()))
        tables.append(estimate_table(*(_deaths(r.isel(area=areas), part) for r in (point, rates))))
    return pd.concat(tables, ignore_index=True).round({"median": 0, "lower": 0, "upper": 0})


def _deaths(rates: xr.Dataset, exposure: Exposure) -> xr.Dataset:
    shape = [rates.sizes[dimension] for dimension in DIMS]
    counted = {
        (sex, indicator): np.empty(shape, dtype=working_type(rates))
        for sex, indicator in schedules(rates)
        if not np.isnan(exposure.of(indicator)).all()
    }
    for chain, draws in draw_blocks(rates, _BLOCK):
        sexes = {sex for sex, _ in counted}
        q = {sex: exposure.weighted(probabilities(rates, sex, chain, draws)) for sex in sexes}
        for (sex, indicator), values in counted.items():
            block = count_deaths(indicator, q[sex], exposure.of(indicator, sex))
            values[chain, draws] = block.transpose(1, 2, 0)
    variables = {variable_name(DEATHS_OF[i], s): (DIMS, v) for (s, i), v in counted.items()}
    return xr.Dataset(variables, coords=rates.coords)

"""Rates and deaths up to the target year: as projected, held constant, or with the targets met."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.demography.deaths import deaths
from pyb3.demography.point_estimates import estimate_table, point_or_medians
from pyb3.demography.reductions import SDG_TARGETS, SDG_YEAR, check_targets, goal_year, year_of
from pyb3.demography.regions import regional_draws
from pyb3.draws import DIMS
from pyb3.errors import InputError, suggestion
from pyb3.messages import each_warning_once, warn

SCENARIOS = ("projection", "constant", "target")
_YEARS_BEHIND_DEATHS = 5


def scenario(
    rates: xr.Dataset,
    name: str,
    base_year: float,
    *,
    targets: Mapping[str, float] = SDG_TARGETS,
    target_year: float = SDG_YEAR,
) -> xr.Dataset:
    """Draws of U5MR, IMR and NMR, both sexes together, from 5 years before `base_year` on.

    `projection` is the model's own. `constant` holds the rates of `base_year`. In `target`, each
    draw falls at the constant rate that just meets its target in `target_year`, or follows the
    projection where that is lower; IMR keeps its relative place between NMR and U5MR.
    """
    if name not in SCENARIOS:
        raise InputError(f"There is no scenario {name!r}.{suggestion(name, SCENARIOS)}")
    check_targets(targets)
    base, last = year_of(rates, base_year), goal_year(base_year, target_year)
    if "u5mr" not in rates:
        raise InputError("Scenarios need estimates of U5MR.")
    years = np.arange(base - _YEARS_BEHIND_DEATHS, last + 0.5)
    projection = rates[[i for i in ("u5mr", "imr", "nmr") if i in rates]].reindex(year=years)
    if name == "projection":
        return projection
    is_future = projection.year > base
    constant = projection.where(~is_future, projection.sel(year=base, drop=True))
    if name == "constant":
        return constant
    elapsed = ((projection.year - base) / (last - base)).clip(min=0).astype(rates.u5mr.dtype)
    reference = projection.fillna(constant)
    met = reference.copy()
    for indicator in {"u5mr", "nmr"} & set(map(str, reference)) & targets.keys():
        path = (
            constant[indicator] * (targets[indicator] / constant[indicator]).clip(max=1) ** elapsed
        )
        met[indicator] = reference[indicator].clip(max=path)
    if "nmr" in met and "nmr" not in targets:
        met["nmr"] = reference.nmr * met.u5mr / reference.u5mr
    if "imr" in met:
        before, after = (s.nmr.fillna(0) if "nmr" in s else 0 for s in (reference, met))
        place = (reference.imr - before) / (reference.u5mr - before)
        met["imr"] = (after + place * (met.u5mr - after)).where(is_future, reference.imr)
    return met.transpose(*DIMS)


@each_warning_once()
def scenario_deaths(
    rates: xr.Dataset,
    births: pd.DataFrame,
    base_year: float,
    *,
    regions: pd.DataFrame | None = None,
    targets: Mapping[str, float] = SDG_TARGETS,
    target_year: float = SDG_YEAR,
    point: xr.Dataset | None = None,
) -> pd.DataFrame:
    """Each scenario's deaths in areas, regions and WORLD after `base_year`, by year and in all.

    The columns are `scenario, area, indicator, start, end, median, lower, upper`. A single year
    has `start` equal to `end`. The bounds of a total come from the totals within each draw.
    """
    base, last = year_of(rates, base_year), goal_year(base_year, target_year)
    names = SCENARIOS if last in rates.year else SCENARIOS[1:]
    if names != SCENARIOS:
        warn(f"The estimates end before {int(last)}, so there is no scenario 'projection'.")
    rates = rates.sel(year=slice(base - _YEARS_BEHIND_DEATHS, last))
    rates = rates[[i for i in ("u5mr", "imr", "nmr") if i in rates]]
    point = point_or_medians(rates, point)
    tables = []
    for name in names:
        counts = []
        for source in (point, rates):
            future = scenario(source, name, base, targets=targets, target_year=last)
            own = deaths(future, births).round()
            pooled = regional_draws(future, births, regions)[list(own)]
            counts.append(xr.concat([own, pooled], "area").sel(year=slice(base + 1, None)))
        yearly = estimate_table(*counts)
        tables.append(yearly.assign(scenario=name, start=yearly.year))
        if last > base + 1:
            totals = (c.sum("year", skipna=False).expand_dims(year=[last]) for c in counts)
            tables.append(estimate_table(*totals).assign(scenario=name, start=base + 1))
    table = pd.concat(tables, ignore_index=True).rename(columns={"year": "end"})
    columns = ["scenario", "area", "indicator", "start", "end", "median", "lower", "upper"]
    return table[columns].round({"lower": 0, "upper": 0})

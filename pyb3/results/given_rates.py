"""Rates that a caller gives as input, from a run or a table, as draws with point estimates."""

from dataclasses import dataclass

import pandas as pd
import xarray as xr

from pyb3.demography.point_estimates import from_table
from pyb3.demography.regions import WORLD
from pyb3.draws import OLDER, RATES
from pyb3.errors import InputError
from pyb3.files import reading
from pyb3.formats.tables import Source
from pyb3.inputs.auxiliary.together import for_areas
from pyb3.inputs.consistency.estimates import check_estimates
from pyb3.inputs.estimates.cells import Estimates
from pyb3.inputs.estimates.table import open_estimates
from pyb3.inputs.spellings import INDICATOR_NAMES
from pyb3.messages import naming, note, warn_of_areas
from pyb3.results.folder import is_run, open_run
from pyb3.results.legacy.reading import as_source
from pyb3.results.run import Run


@dataclass(frozen=True)
class GivenRates:
    """`table` has the layout of estimates.csv. Without a run, `draws` is just `point`.

    The other tables are those that were given, with their areas spelt as in `table`.
    """

    table: pd.DataFrame
    point: xr.Dataset
    draws: xr.Dataset
    births: pd.DataFrame | None
    population: pd.DataFrame | None
    regions: pd.DataFrame | None
    run: Run | None = None


def read_given_rates(
    source: Source | Run,
    births: pd.DataFrame | None,
    regions: pd.DataFrame | None,
    population: pd.DataFrame | None = None,
    *,
    areas_only: bool = False,
) -> GivenRates:
    """With `births`, rows for regions are left out, since they are about to be computed.

    With `areas_only`, so are those that the table itself marks as regions.
    """
    name = "The estimates" if isinstance(source, pd.DataFrame | Run) else str(source)
    source = as_source(source)
    if not isinstance(source, pd.DataFrame | Run) and is_run(source):
        source = open_run(source)
    found = Estimates(source.estimates) if isinstance(source, Run) else open_estimates(source)
    is_ours = found.table.indicator.isin([*RATES, *INDICATOR_NAMES])
    if others := naming(found.table.indicator[~is_ours], "These indicators were not used: {}."):
        note(others)
    table = found.table[found.table.indicator.isin(RATES)]
    areas = set(table.area.unique()) - found.regions
    births, population, regions = for_areas(areas, births, population, regions)
    is_region = table.area.isin(found.regions if areas_only or births is not None else ())
    if births is not None:
        is_region |= table.area.isin([WORLD, *([] if regions is None else regions.region)])
        is_region &= ~table.area.isin(births.area) | table.area.isin(found.regions)
        if isinstance(source, Run) and (nation := source.info["settings"].get("nation")):
            is_region |= (table.area == nation) & (table.area != nation).any()
            births = births[births.area != nation] if is_region.any() else births
    warn_of_areas(table.area[is_region], "The given rows for the regions {} were not used.")
    table = table[~is_region]
    _check(table, name)
    if not isinstance(source, Run):
        check_estimates(found.table[is_ours & found.table.area.isin(table.area)], births, name)
        table = _with_older_ages(table)
    if births is not None and not table.area.isin(births.area).any():
        raise InputError(
            f"{name}: no area is in the births. The estimates have names such as"
            f" {table.area.iloc[0]!r}, and the births such as {births.area.iloc[0]!r}."
        )
    point = from_table(table)
    if isinstance(source, Run):
        if file := source.draws.encoding.get("source"):
            reading(file)  # the draws of an opened run are still on disk
        # The whole is kept as it is where possible, since a selection would copy it.
        same = source.draws.sizes["area"] == point.sizes["area"]
        draws = source.draws if same else source.draws.sel(area=point.area)
        point = point.reindex(area=draws.area, year=draws.year)
    else:
        draws = point
    return GivenRates(
        table,
        point,
        draws,
        births,
        population,
        regions,
        source if isinstance(source, Run) else None,
    )


def _check(table: pd.DataFrame, name: str) -> None:
    if table.empty:
        raise InputError(f"{name}: there are no rates for any area.")
    is_u5mr = table.indicator == "u5mr"
    for bad, cause in [
        (table.year % 1 != 0.5, "is not for a mid-year"),
        (table["median"] >= 1000, "is not a rate per 1,000"),
        (is_u5mr & (table["median"][is_u5mr].max() < 0.7), "is a probability, not per 1,000"),
    ]:
        if bad.any():
            row = table[bad].iloc[0]
            value = f"{row['median']:g}, the {row.indicator} of {row.area} in {row.year:g}"
            raise InputError(f"{name}: {value}, {cause}.")


def _with_older_ages(table: pd.DataFrame) -> pd.DataFrame:
    """Where a table has two of 10q5, 5q5 and 5q10, the median of the third."""
    rows = table[table.indicator.isin(OLDER)]
    if rows.indicator.nunique() < 2:
        return table
    keys = ["area", "sex", "year"]
    given = rows.pivot(index=keys, columns="indicator", values="median").reindex(columns=OLDER)
    whole, first, second = (1 - given[name] / 1000 for name in OLDER)
    surviving = pd.concat([first * second, whole / second, whole / first], axis=1, keys=OLDER)
    derived = (1000 * (1 - surviving)).where(given.isna() & (surviving < 1))
    added = derived.reset_index().melt(keys, var_name="indicator", value_name="median").dropna()
    if added.empty:
        return table
    note(naming(added.indicator, "Where the table lacks {}, it was worked out from the other two."))
    if "projected" in table:
        added = added.merge(rows.groupby(keys, as_index=False)["projected"].any())
    return pd.concat([table, added], ignore_index=True)

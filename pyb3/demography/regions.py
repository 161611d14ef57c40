"""Rates and deaths for any grouping of areas, and for the world."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.demography.point_estimates import estimate_table, has_draws, point_or_medians
from pyb3.demography.pooling import filled, pooled_deaths, pooled_rates
from pyb3.demography.schedules import (
    DEATHS_OF,
    SPLIT,
    Exposure,
    draw_blocks,
    probabilities,
    schedules,
    warn_of_assumed_splits,
    working_type,
)
from pyb3.draws import DIMS, variable_name
from pyb3.errors import InputError
from pyb3.messages import warn, warn_about

WORLD = "WORLD"
_BLOCK = 1_500_000
_RATE_BEHIND = {deaths: rate for rate, deaths in DEATHS_OF.items()} | {"4q1": "u5mr"}


@dataclass(frozen=True)
class _Grouping:
    """The estimated areas, then any other members, against the regions."""

    members: pd.DataFrame
    fill_members: pd.DataFrame | None
    exposure: Exposure


def aggregate(
    rates: xr.Dataset,
    births: pd.DataFrame,
    regions: pd.DataFrame | None = None,
    population: pd.DataFrame | None = None,
    *,
    point: xr.Dataset | None = None,
    estimates: pd.DataFrame | None = None,
    fill_regions: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The rates and deaths of each region and of WORLD, in the layout of estimates.csv.

    `median` comes from one run on the areas' medians, or on `point`, and the bounds from matched
    draws. A year is `projected` if, in the areas' own `estimates`, the projected areas hold over
    half of the region's births. See `regional_draws` for `fill_regions`.
    """
    grouping = _grouping(rates, births, regions, population, fill_regions)
    if grouping.members.columns.empty:
        return estimate_table(xr.Dataset(), rates).assign(projected=False)
    point, tables = point_or_medians(rates, point), []
    for sex in _sexes(rates):  # one at a time, to hold a third of the regions' draws
        centre = _pool(point, grouping, [sex])
        draws = _pool(rates, grouping, [sex]) if has_draws(rates) else centre
        tables.append(estimate_table(centre, draws))
    table = pd.concat(tables, ignore_index=True) if tables else estimate_table(xr.Dataset(), rates)
    warn_about(
        grouping.members.columns.difference(table.area.unique().tolist()),
        "There are no results for {}: areas with estimates hold under half of the births there.",
    )
    is_count = table.indicator.isin(DEATHS_OF.values())
    table.loc[is_count, ["lower", "upper"]] = table.loc[is_count, ["lower", "upper"]].round()
    shares = _projected_shares(estimates, rates.year.to_numpy(), grouping)
    return table.assign(projected=look_up_flags(table, shares))


def regional_draws(
    rates: xr.Dataset,
    births: pd.DataFrame,
    regions: pd.DataFrame | None = None,
    population: pd.DataFrame | None = None,
    *,
    fill_regions: pd.DataFrame | None = None,
) -> xr.Dataset:
    """Draws of rates and deaths whose areas are the regions. Draw i uses each area's draw i.

    With `fill_regions`, a grouping with each area at most once, missing rates are first filled
    with those of the area's group there, as UN IGME does with the M49 regions.
    """
    grouping = _grouping(rates, births, regions, population, fill_regions)
    return _pool(rates, grouping, _sexes(rates))


def look_up_flags(table: pd.DataFrame, flags: pd.DataFrame | None) -> np.ndarray:
    """Each row's `projected` from `flags`, where deaths follow the rate they are counted from."""
    if flags is None or "projected" not in flags:
        return np.zeros(len(table), dtype=bool)
    keys = ["area", "indicator", "year"]
    marked = flags[flags.projected.eq(True) & (flags.sex == "total")]
    behind = table[keys].assign(indicator=table.indicator.replace(_RATE_BEHIND))
    return pd.MultiIndex.from_frame(behind).isin(pd.MultiIndex.from_frame(marked[keys]))


def _grouping(
    rates: xr.Dataset,
    births: pd.DataFrame,
    regions: pd.DataFrame | None,
    population: pd.DataFrame | None,
    fill_regions: pd.DataFrame | None,
) -> _Grouping:
    estimated = rates.area.to_numpy().tolist()
    listed = [] if regions is None else regions.area.tolist()
    areas = list(dict.fromkeys([*estimated, *listed]))
    members = _members(regions, areas)
    if not any(str(name).casefold() == WORLD.casefold() for name in [*members, *estimated]):
        members[WORLD] = 1.0
        _warn_of_a_whole_among_its_parts(births[births.area.isin(estimated)])
        if others := set(births.area) - set(areas):
            warn(
                f"In the tables, the key {WORLD} is the total of {len(areas)} areas, and no more;"
                f" the births list {len(others)} others."
            )
    elif named := [area for area in estimated if area.casefold() == WORLD.casefold()]:
        warn(f"There is no total of all areas, since the area {named[0]!r} may be that total.")
    if both := [name for name in members if name in estimated]:
        raise InputError(f"{both[0]!r} is the name of both a region and an area with estimates.")
    if fill_regions is not None and fill_regions.area.duplicated().any():
        area = fill_regions.area[fill_regions.area.duplicated()].iloc[0]
        raise InputError(f"{area!r} is in more than one of the regions that fill missing rates.")
    warn_about(
        areas[len(estimated) :],
        "The regions include {}, without estimates: their deaths follow their region's rates.",
    )
    warn_of_assumed_splits(rates)
    fill_members = None if fill_regions is None else _members(fill_regions, areas)
    return _Grouping(members, fill_members, Exposure.on(rates, areas, births, population))


def _warn_of_a_whole_among_its_parts(births: pd.DataFrame) -> None:
    sizes = births.pivot_table(index="year", columns="area", values="births").dropna().sum()
    if len(sizes) > 2 and sizes.sum() > 0 and abs(2 * sizes.max() / sizes.sum() - 1) < 0.005:
        warn(
            f"{sizes.idxmax()} has as many births as all the other areas together. If it is their"
            " nation, the total counts everyone twice: estimate with --nation."
        )


def _members(regions: pd.DataFrame | None, areas: list[str]) -> pd.DataFrame:
    if regions is None:
        return pd.DataFrame(index=areas)
    counts = pd.crosstab(regions.area, regions.region).reindex(areas, fill_value=0)
    return (counts > 0).astype(float)


def _sexes(rates: xr.Dataset) -> list[str]:
    return list(dict.fromkeys(sex for sex, _ in schedules(rates)))


def _pool(rates: xr.Dataset, grouping: _Grouping, sexes: list[str]) -> xr.Dataset:
    regions = grouping.members.columns.tolist()
    shape = (rates.sizes["chain"], rates.sizes["draw"], len(regions), rates.sizes["year"])
    results: dict[str, np.ndarray] = {}
    for chain, draws in draw_blocks(rates, _BLOCK):
        for sex in sexes:
            block = _pool_block(probabilities(rates, sex, chain, draws), sex, grouping)
            for indicator, values in block.items():
                name = variable_name(indicator, sex)
                if name in rates or indicator in DEATHS_OF.values():
                    if name not in results:
                        results[name] = np.empty(shape, dtype=working_type(rates))
                    results[name][chain, draws] = values.transpose(1, 2, 0)
    coords = {"chain": rates.chain, "draw": rates.draw, "area": regions, "year": rates.year}
    return xr.Dataset({name: (DIMS, values) for name, values in results.items()}, coords)


def _pool_block(q: dict[str, np.ndarray], sex: str, grouping: _Grouping) -> dict[str, np.ndarray]:
    members, exposure = grouping.members.to_numpy(), grouping.exposure
    if without_estimates := len(members) - next(iter(q.values())).shape[2]:
        padding = ((0, 0), (0, 0), (0, without_estimates))
        q = {i: np.pad(values, padding, constant_values=np.nan) for i, values in q.items()}
    pooled = pooled_rates(q, exposure, members)
    indicators = [i for i in DEATHS_OF if i in q and not np.isnan(exposure.of(i)).all()]
    if grouping.fill_members is not None:
        groups = grouping.fill_members.to_numpy()
        own_group = {
            i: np.where(groups.any(axis=1), values[..., groups.argmax(axis=1)], np.nan)
            for i, values in pooled_rates(q, exposure, groups).items()
        }
        q = q | {name: v for i in indicators for name, v in filled(i, q, own_group).items()}
        again = pooled_rates(q, exposure, members)
        # Filled rates are not estimates, so they add nothing to a region's coverage.
        pooled = {i: np.where(np.isnan(pooled[i]), np.nan, again[i]) for i in pooled}
    results = {i: 1000 * pooled[i] for i in indicators}
    if "u5mr" in results:
        results["4q1"] = 1000 * (pooled["u5mr"] - pooled[SPLIT]) / (1 - pooled[SPLIT])
    q = exposure.weighted(q)
    for i in indicators:
        results[DEATHS_OF[i]] = pooled_deaths(i, q, pooled, exposure.of(i, sex), members)
    return results


def _projected_shares(
    estimates: pd.DataFrame | None, years: np.ndarray, grouping: _Grouping
) -> pd.DataFrame | None:
    if estimates is None or "projected" not in estimates:
        return None
    members, tables = grouping.members, []
    for indicator in DEATHS_OF:
        rows = estimates[(estimates.indicator == indicator) & (estimates.sex == "total")]
        flags = rows.pivot(index="year", columns="area", values="projected")
        is_projected = flags.reindex(index=years, columns=members.index).eq(True)
        people = np.nan_to_num(grouping.exposure.of(indicator)[:, 0])
        mostly = (is_projected * people) @ members > 0.5 * (people @ members.to_numpy())
        long = mostly.rename_axis(index="year", columns="area").melt(ignore_index=False)
        tables.append(long.reset_index().assign(indicator=indicator, sex="total"))
    return pd.concat(tables).rename(columns={"value": "projected"})

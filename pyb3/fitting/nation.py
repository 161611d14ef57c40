"""The inputs of a run in which one area is the nation, and all the others are its provinces."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.demography.additions import Additions
from pyb3.errors import InputError, suggestion
from pyb3.fitting.given_u5mr import GivenU5MR
from pyb3.inputs.areas.countries import country
from pyb3.inputs.areas.finding import AreaFinder
from pyb3.inputs.observations.table import by_area
from pyb3.messages import naming, note, warn

# Of the provinces' total over the nation's own: as sources differ, and as no two sources do.
_LIKELY_GAP, _POSSIBLE_GAP = 1.05, 1.5


def find_nation(
    asked: str, observations: pd.DataFrame, given: GivenU5MR | None
) -> tuple[str, GivenU5MR | None]:
    """The nation as the observations spell it, and the given U5MR of the nation alone."""
    observed = dict(observations[["area", "name"]].to_numpy())
    nation = _find(asked, observed)
    if given is None:
        if nation is None:
            raise InputError(
                f"The nation {asked!r} is not an area of the observations."
                f"{suggestion(asked, observed)} Add its own rows, or give its U5MR with --u5mr."
            )
        return nation, None
    areas = dict.fromkeys(given.table["area"], "")
    theirs = _find(asked, areas) or (nation and _find(nation, areas))
    if not theirs:
        raise InputError(f"The given U5MR has no area {asked!r}.{suggestion(asked, areas)}")
    nation = nation or theirs

    def rows(table: pd.DataFrame) -> pd.DataFrame:
        return table[table["area"] == theirs].assign(area=nation)

    def draws(values: xr.DataArray | None) -> xr.DataArray | None:
        if values is None or theirs not in values["area"]:
            return None
        return values.sel(area=[theirs]).assign_coords(area=[nation])

    added = {role: None if own is None else rows(own) for role, own in given.added.items()}
    return nation, replace(
        given,
        table=rows(given.table),
        draws=draws(given.draws),
        unadjusted=draws(given.unadjusted),
        added={role: own for role, own in added.items() if own is None or len(own)},
    )


def _find(asked: str, names: Mapping[str, str]) -> str | None:
    """Among provinces, one name that is a country's is not taken for it unless it is asked for."""
    found, code = AreaFinder(names, names).find(asked), country(asked)
    return found or next((area for area in names if code and country(area) == code), None)


def province_weights(
    births: pd.DataFrame | None, shares: pd.DataFrame | None, nation: str, areas: Collection[str]
) -> pd.DataFrame:
    """The births, or without them the `shares` of births that the observations state."""
    provinces, weights = sorted(set(areas) - {nation}), shares if births is None else births
    if len(provinces) < 2:
        raise InputError(
            f"A nation needs two or more provinces, and beside {nation} the observations have"
            f" {len(provinces)}."
        )
    if weights is None:
        raise InputError(
            "Provinces are weighted by their births, so --nation needs --births, or observations"
            " with the column birth_share."
        )
    born, name = (
        set(weights.loc[weights["births"] > 0, "area"]),
        "birth shares" if births is None else "births",
    )
    if lacking := naming([p for p in provinces if p not in born], f"The {name} lack {{}}."):
        raise InputError(f"{lacking} Every province needs them, to add up to {nation}.")
    if births is None:
        warn(
            "Without --births, the provinces are weighted by the birth_share of their observations,"
            " and there are no deaths."
        )
        total = weights[weights["area"].isin(provinces)].groupby("area")["births"].mean().sum()
        if not 1 / _LIKELY_GAP < total < _LIKELY_GAP:
            warn(f"The provinces have {total:.0%} of the births of {nation}, but must have all.")
    note(f"{nation} is the nation, and the other {len(provinces)} areas are its provinces.")
    return weights


def with_national_totals(
    tables: Mapping[str, pd.DataFrame | None], nation: str, areas: Collection[str]
) -> dict[str, pd.DataFrame | None]:
    """The births and the population, checked against the nation's or else given it as their sum."""
    provinces = sorted(set(areas) - {nation})
    return {
        column: None if table is None else _with_total(table, column, nation, provinces)
        for column, table in tables.items()
    }


def _with_total(
    table: pd.DataFrame, column: str, nation: str, provinces: list[str]
) -> pd.DataFrame:
    if not set(provinces) <= set(table["area"]):
        return table
    years = np.unique(table.loc[table["area"].isin(provinces), "year"])
    total = _on_years(table, column, provinces, years).sum(axis=0)
    if nation not in set(table["area"]):
        own = pd.DataFrame({"area": nation, "year": years, column: total})
        return pd.concat([table, own], ignore_index=True)
    ratio = float(np.median(total / _on_years(table, column, [nation], years)[0]))
    message = (
        f"The provinces have {ratio:.0%} of the {column} of {nation}, but must make up all of it."
        " Give a province without data one row with include = false, and leave out any area that"
        " is part of another."
    )
    if not 1 / _POSSIBLE_GAP < ratio < _POSSIBLE_GAP:
        raise InputError(message)
    if not 1 / _LIKELY_GAP < ratio < _LIKELY_GAP:
        warn(f"{message} Their rates add up to the nation's, but their deaths do not.")
    return table


def shares_of(
    provinces: Sequence[str],
    years: np.ndarray,
    births: pd.DataFrame | None,
    population: pd.DataFrame | None = None,
) -> np.ndarray:
    """By province and year: of the `population` if it has every province, else of the births."""
    assert births is not None  # province_weights saw to that
    if population is not None and set(provinces) <= set(population["area"]):
        counts = _on_years(population, "population", provinces, years)
    else:
        counts = _on_years(births, "births", provinces, years)
    return counts / counts.sum(axis=0)


def _on_years(
    table: pd.DataFrame, column: str, areas: Sequence[str], years: np.ndarray
) -> np.ndarray:
    own = by_area(table[table["area"].isin(areas)].sort_values("year"))
    return np.array([np.interp(years, own[area]["year"], own[area][column]) for area in areas])


def shared_additions(
    table: pd.DataFrame | None,
    nation: str,
    areas: Collection[str],
    births: pd.DataFrame | None,
    *,
    is_hiv: bool,
) -> pd.DataFrame | None:
    """Crisis or HIV rates that add up too.

    The nation has at least its provinces' total. What it has beyond that falls on all alike.
    """
    if table is None or not (is_ours := table["area"].isin(areas)).any():
        return table
    provinces, additions = sorted(set(areas) - {nation}), Additions(table[is_ours], is_hiv=is_hiv)
    parts, is_spread = [table[~is_ours]], False
    for indicator, rows in table[is_ours].groupby("indicator"):
        is_same_age = (table["indicator"] == "10q5") == (indicator == "10q5")
        years = np.unique(table.loc[is_ours & is_same_age, "year"])
        rates = np.array([additions.at(area, str(indicator), years) for area in provinces])
        total = (rates * shares_of(provinces, years, births)).sum(axis=0)
        rest = (additions.at(nation, str(indicator), years) - total).clip(min=0)
        is_spread |= bool((rest > 0.01 * total).any())
        for area, rate in zip([nation, *provinces], [total + rest, *(rates + rest)], strict=True):
            own = pd.DataFrame({"area": area, "year": years, "indicator": indicator, "rate": rate})
            parts += [own] * bool(rate.any() or area in set(rows["area"]))
    if is_spread:
        warn(
            f"The {'HIV' if is_hiv else 'crisis'} mortality of {nation} that no province accounts"
            " for was given to all of them at the same rate."
        )
    return pd.concat([part for part in parts if len(part)], ignore_index=True).reindex(
        columns=table.columns
    )

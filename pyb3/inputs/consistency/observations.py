"""Included observations against one another: their errors, ages, sexes and scales."""

import numpy as np
import pandas as pd

from pyb3.inputs.consistency.doubts import (
    Doubt,
    doubts_about,
    level_at,
    nearest_level,
    series_medians,
    showing_a_level,
    times,
)
from pyb3.inputs.observations.periods import label, nested_pairs, sexes_over_total
from pyb3.inputs.observations.source_types import VR

NEAR_YEARS = 5
# Each rate over U5MR: a little wider than in any population that is known.
LIKELY_SHARES = {"nmr": (0.09, 1), "imr": (0.2, 1.15), "4q1": (0.025, 1), "10q5": (0.035, 1.2)}
# Relative errors. In UN IGME's export no survey's is under 1.6%, and no register's under 0.3%.
_LEAST_ERROR, _LEAST_VR_ERROR, _MOST_ERROR = 0.008, 0.001, 1.5
_OTHER_SCALE = 6
_ROUNDING = 1.02
_SEXES_APART = 1.05


def doubts_about_observations(rows: pd.DataFrame, births: pd.DataFrame | None) -> list[Doubt]:
    """`rows` are included, and as their files have them."""
    rows, levels = rows[rows["value"] > 0], showing_a_level(rows)
    return [*_errors(rows, births), *_ages(rows), *_sexes(rows), *_scales(levels), *_shares(levels)]


def _errors(rows: pd.DataFrame, births: pd.DataFrame | None) -> list[Doubt]:
    error = rows["se"] / rows["value"]
    least = pd.Series(
        np.where(rows["source_type"] == VR, _LEAST_VR_ERROR, _LEAST_ERROR), rows.index
    )
    if births is not None:  # no source has more deaths than the area's births give
        born = level_at(rows, births.rename(columns={"births": "value"}))
        years = rows["interval"].fillna(1).where(rows["source_type"] == VR, 10)
        least = np.fmax(least, 0.15 / np.sqrt((born * years * rows["value"] / 1000).clip(lower=1)))
    series = series_medians(rows, error)
    is_small = series_medians(rows, error / least)["ratio"] < 1
    odd = series[is_small | (series["ratio"] > _MOST_ERROR)]
    return doubts_about(
        odd,
        (f"{name!r}, {100 * r:.2g}%" for name, r in zip(odd["series"], odd["ratio"], strict=True)),
        "unlikely standard errors",
        "As shares of their values, these standard errors are too small for the deaths behind"
        " them, or too large to be meant. They must be per 1,000 like the values: not of a"
        " probability, not relative, and not variances.",
    )


def _ages(rows: pd.DataFrame) -> list[Doubt]:
    found = []
    for part, whole, pairs in nested_pairs(rows):
        above = pairs[pairs["ratio"] > _ROUNDING]
        found += doubts_about(
            above,
            (f"row {row}" for row in above["row"]),
            f"{label(part)} above {label(whole)}",
            f"An observed {label(part)} is above the {label(whole)} of the same series and period,"
            " which holds the same deaths. One of the two is wrong.",
        )
    return found


def _sexes(rows: pd.DataFrame) -> list[Doubt]:
    if (rows["sex"] == "total").all():
        return []
    males = sexes_over_total(rows)
    odd = males[~males["ratio"].between(1 / _SEXES_APART, _SEXES_APART)]
    return doubts_about(
        odd,
        (f"row {row}" for row in odd["row"]),
        "sexes unlike their total",
        "The rate of both sexes does not lie between those of males and females in the same series"
        " and period. One of the three is wrong.",
    )


def _scales(rows: pd.DataFrame) -> list[Doubt]:
    """Each series against the others of its area and indicator, whatever their sex."""
    years, values = rows["year"].to_numpy(), rows["value"].to_numpy()
    names, level = pd.factorize(rows["series"])[0], np.full(len(rows), np.nan)
    for both in rows.groupby(["area", "indicator"]).indices.values():
        for name in np.unique(names[both]):
            own, others = both[names[both] == name], both[names[both] != name]
            level[own] = nearest_level(years[own], years[others], values[others], NEAR_YEARS)
    series = series_medians(rows, rows["value"] / level)
    odd = series[~series["ratio"].between(1 / _OTHER_SCALE, _OTHER_SCALE)]
    return doubts_about(
        odd,
        (
            f"{name!r} is {times(ratio)} the others"
            for name, ratio in zip(odd["series"], odd["ratio"], strict=True)
        ),
        "series on different scales",
        "Series of the same years lie too far apart for any bias. Is one per 100? Rates are read"
        " per 1,000, unless a column `unit` or FILE:unit=per100 says otherwise.",
    )


def _shares(rows: pd.DataFrame) -> list[Doubt]:
    """Each other indicator against the area's U5MR, from whatever series."""
    totals = rows[rows["sex"] == "total"]
    if totals["indicator"].nunique() < 2:
        return []
    shares = share_of_under_five(totals, totals[totals["indicator"] == "u5mr"])
    odd = shares[shares["is_odd"]]
    return doubts_about(
        odd,
        (
            f"{label(name)} is {times(ratio)} U5MR"
            for name, ratio in zip(odd["indicator"], odd["ratio"], strict=True)
        ),
        "out of scale with U5MR",
        "The observations of this indicator do not fit the level of U5MR in the same years. Is one"
        " of the two per 100, incomplete, or under the wrong name?",
    )


def share_of_under_five(rows: pd.DataFrame, under_five: pd.DataFrame) -> pd.DataFrame:
    """By `area` and `indicator`, the rows' median `ratio` to U5MR, and whether it `is_odd`."""
    rows = rows[rows["indicator"].isin(LIKELY_SHARES)]
    ratio = rows["value"] / level_at(rows, under_five, NEAR_YEARS)
    shares = series_medians(rows.assign(series=""), ratio)
    lowest, highest = np.array([LIKELY_SHARES[i] for i in shares["indicator"]]).reshape(-1, 2).T
    return shares.assign(is_odd=~shares["ratio"].between(lowest, highest))

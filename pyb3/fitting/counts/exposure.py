"""The births behind each row of registration, and so its deaths and its error.

Rows in UN IGME's layouts keep its rules: a missing error is 10%, and a 0 is dropped.
"""

import numpy as np
import pandas as pd

from pyb3.demography.exposure import SEX_SHARES
from pyb3.draws import OLDER
from pyb3.fitting.counts.likelihood import expected_deaths
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import ZERO_REASON, by_area, exclude

UNLIKELY_ZERO = "a value of 0 among years with many deaths"
FROM_BIRTHS, FROM_ERRORS, FROM_VALUES = "births", "errors", "values"
_TOO_MANY_FOR_A_ZERO = 15  # deaths: none instead has a chance of 3 in 10 million


def with_counts(
    rows: pd.DataFrame, births: pd.DataFrame | None, population: pd.DataFrame | None
) -> pd.DataFrame:
    """The rows with `exposure`, what that was `counted_from`, and smoothed `expected_deaths`.

    A row's deaths are its value times its exposure over 1,000. Missing errors become those of a
    Poisson count, and a 0 that cannot be taken as a count is left out.
    """
    rows = rows.copy()
    is_ours = (rows["include"] & ~rows["is_igme"] & (rows["source_type"] == VR)).to_numpy()
    known = _from_tables(rows, is_ours, births, population)
    years, values, errors = (rows[name].to_numpy(dtype=float) for name in ("year", "value", "se"))
    exposure, expected = np.full((2, len(rows)), np.nan)
    origin, unlikely = np.full(len(rows), "", dtype=object), np.zeros(len(rows), dtype=bool)
    positions = np.flatnonzero(is_ours)
    for own in rows[is_ours].groupby(["area", "indicator", "sex", "series"]).indices.values():
        at = positions[own][np.argsort(years[positions[own]], kind="stable")]
        exposure[at], origin[at] = _exposure(years[at], values[at], errors[at], known[at])
        unlikely[at] = _is_unlikely_zero(years[at], values[at] * exposure[at] / 1000)
        if len(at := at[~unlikely[at] & (exposure[at] > 0)]):
            expected[at] = expected_deaths(years[at], values[at], exposure[at])
    is_counted = ~np.isnan(expected)
    exclude(rows, pd.Series(unlikely, rows.index), UNLIKELY_ZERO)
    exclude(rows, (rows["value"] == 0) & ~is_counted, ZERO_REASON)
    poisson = np.sqrt(1000 * np.where(is_counted & (values > 0), values / exposure, np.nan))
    return rows.assign(
        se=np.where(np.isnan(errors), poisson, errors),
        exposure=np.where(is_counted, exposure, np.nan),
        expected_deaths=expected,
        counted_from=np.where(is_counted, origin, ""),
    )


def _from_tables(
    rows: pd.DataFrame,
    chosen: np.ndarray,
    births: pd.DataFrame | None,
    population: pd.DataFrame | None,
) -> np.ndarray:
    """Births over each row's period; at ages 5-14, the children who reach age 5 in it.

    A sample registration system covers an unknown share of them.
    """
    found = np.full(len(rows), np.nan)
    positions = np.flatnonzero(chosen & (rows["source"] == "VR").to_numpy())
    own = rows.iloc[positions]
    born, aged = (
        {} if table is None else by_area(table[table["area"].isin(own["area"].unique())])
        for table in (births, population)
    )
    groups: dict = own.groupby(["area", own["indicator"].isin(OLDER)]).indices
    for (area, is_older), at in groups.items():
        years = own["year"].to_numpy()[at]
        if is_older and area in aged:
            found[positions[at]] = (
                np.interp(years, aged[area]["year"], aged[area]["population"]) / 10
            )
        elif area in born:
            found[positions[at]] = np.interp(
                years - 10 * is_older, born[area]["year"], born[area]["births"]
            )
    share = rows["interval"].fillna(1) * rows["sex"].map(SEX_SHARES)
    return np.where(found > 0, found * share.to_numpy(dtype=float), np.nan)


def _exposure(
    years: np.ndarray, values: np.ndarray, errors: np.ndarray, known: np.ndarray
) -> tuple[np.ndarray, str]:
    """For one series in order of date. NaN for a row whose given error is not that of a count."""
    implied = np.where(values > 0, 1000 * values / errors**2, np.nan)
    has_error, has_zeros = ~np.isnan(implied), bool((values == 0).any())
    if _are_poisson(values[has_error], implied[has_error], known[has_error]):
        between = np.interp(years, years[has_error], implied[has_error])
        return np.where(has_error | np.isnan(known), between, known), FROM_ERRORS
    if not np.isnan(known).all():
        return np.where(has_error & (not has_zeros), np.nan, known), FROM_BIRTHS
    if has_zeros and _look_like_few_deaths(values):
        return np.full(len(values), 1000 / values[values > 0].min()), FROM_VALUES
    return known, ""


def _are_poisson(values: np.ndarray, implied: np.ndarray, known: np.ndarray) -> bool:
    """Whether errors imply the known births, or births that are far steadier than the deaths."""
    if len(values) and np.median(np.abs(np.log(implied / known))) < 0.2:
        return True
    if len(values) < 3:
        return False
    births, deaths = (np.diff(np.log(counts)).std() for counts in (implied, implied * values))
    return bool(deaths > 0.01 and births < 0.4 * deaths)


def _look_like_few_deaths(values: np.ndarray) -> bool:
    """Whether the smallest value can be one death. Among steady values, a 0 stands for missing."""
    positive = values[values > 0]
    if len(positive) <= len(values) / 2:
        return len(positive) > 0
    return bool(positive.min() * positive.mean() < 12 * np.mean(np.diff(positive) ** 2) / 2)


def _is_unlikely_zero(years: np.ndarray, deaths: np.ndarray) -> np.ndarray:
    """By the five nearest years that have deaths."""
    some = deaths > 0
    if not some.any() or not (deaths == 0).any():
        return np.zeros(len(deaths), dtype=bool)
    nearest = np.argsort(np.abs(years[:, None] - years[some]), axis=1, kind="stable")[:, :5]
    return (deaths == 0) & (np.median(deaths[some][nearest], axis=1) > _TOO_MANY_FOR_A_ZERO)

"""Years with few deaths pooled into periods, for the models of ratios and for loess."""

import numpy as np
import pandas as pd

from pyb3.draws import OLDER
from pyb3.fitting.counts.likelihood import ENOUGH_DEATHS
from pyb3.inputs.observations.source_types import VR

_SERIES = ["area", "indicator", "sex", "series", "is_incomplete", "lower_bound", "has_bias"]
_LONGEST_PERIOD, _LONGEST_GAP = 12, 5  # years


def covered_years(rows: pd.DataFrame) -> pd.DataFrame:
    """The `first` and `last` date of each row: its own, or the mid-years of a registered period."""
    is_period = (rows["source_type"] == VR) & (~rows["is_igme"] if "is_igme" in rows else False)
    reach = (rows["interval"].where(is_period).fillna(1).clip(lower=1) - 1) / 2
    return pd.DataFrame({"first": rows["year"] - reach, "last": rows["year"] + reach})


def pooled_counts(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of `with_counts`, with each period in the place of its last year, `last_year`.

    An area's indicators and sexes share their periods, so that they pair up. A period that still
    has no deaths is given half of one.
    """
    rows = rows.assign(last_year=covered_years(rows)["last"])
    counted = rows[rows["include"] & rows["exposure"].notna() & ~rows["indicator"].isin(OLDER)]
    counted = counted.sort_values("year", kind="stable")
    period = pd.Series(0, index=counted.index)
    for _, own in counted.groupby(["area", "source"]):
        # Under-five deaths of both sexes lead, wherever they are counted.
        leading = own.groupby("year")["expected_deaths"].max()
        numbers = pd.Series(_periods(leading.index.to_numpy(), leading.to_numpy()), leading.index)
        period[own.index] = own["year"].map(numbers)
    keys = [*_SERIES, "period"]
    counted = counted.assign(period=period, deaths=counted["value"] * counted["exposure"] / 1000)
    is_long = counted.groupby(keys)["year"].transform("size") > 1
    counted = counted[is_long | (counted["value"] == 0)]
    groups = counted.groupby(keys)
    deaths = groups["deaths"].transform("sum").replace(0, 0.5)
    exposure = groups["exposure"].transform("sum")
    span = counted["year"] - groups["year"].transform("min") + counted["interval"].fillna(1)
    merged = counted.assign(
        year=groups["year"].transform("mean"),
        interval=span,
        value=1000 * deaths / exposure,
        se=1000 * np.sqrt(deaths) / exposure,
        exposure=exposure,
    ).loc[groups.tail(1).index, rows.columns]
    if len(merged):
        rows = pd.concat([rows.drop(counted.index), merged]).sort_index()
        # So that a period pairs with all of its years in a series that was not pooled.
        beside = rows["area"].isin(merged["area"]) & (rows["source_type"] == VR)
        rows.loc[beside, "interval"] = rows.loc[beside, "interval"].fillna(1)
    return rows.drop(columns="expected_deaths")


def pooled_into(rows: pd.DataFrame, pooled: pd.DataFrame) -> pd.Series:
    """For each of the `rows`, the index of the row of `pooled` that holds it."""
    index = rows.index.to_series()
    counted = rows[rows["include"] & rows["exposure"].notna()].sort_values("year", kind="stable")
    last = index[counted.index].where(counted.index.isin(pooled.index))
    return last.groupby([counted[key] for key in _SERIES]).bfill().reindex(rows.index).fillna(index)


def _periods(years: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """A number for each year: from the latest backwards, until the error is 10%.

    Expected deaths decide, since stopping on observed ones would favour periods that are high by
    chance. A short remainder joins the period after it.
    """
    numbers, count = np.zeros(len(years), dtype=int), 0
    for stretch in np.split(
        np.arange(len(years)), np.flatnonzero(np.diff(years) > _LONGEST_GAP) + 1
    ):
        parts = np.ceil((np.ptp(years[stretch]) + 1) / _LONGEST_PERIOD)
        enough, total = min(ENOUGH_DEATHS, expected[stretch].sum() / parts), np.inf
        for position in stretch[::-1]:
            left = expected[stretch[0] : position + 1].sum()
            if total == np.inf or (total + expected[position] / 2 >= enough and left >= enough / 2):
                count, total = count + 1, 0
            numbers[position] = count
            total += expected[position]
    return numbers

"""What a check finds unlikely, and the level of mortality that it judges by."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyb3.inputs.observations.periods import of_series
from pyb3.messages import naming


class Doubt(NamedTuple):
    """It becomes a caution of the step that reads this indicator and sex."""

    area: str
    indicator: str
    sex: str
    label: str
    message: str  # the same for every area that has this doubt
    detail: str


def doubts_about(
    rows: pd.DataFrame, details: Iterable[str], label: str, message: str
) -> list[Doubt]:
    """One doubt for each area and indicator of `rows`, with the first few of its rows' details."""
    found: dict[tuple[str, str, str], list[str]] = {}
    sexes = rows["sex"].replace("female", "male") if "sex" in rows else ["total"] * len(rows)
    for area, indicator, sex, detail in zip(
        rows["area"], rows["indicator"], sexes, details, strict=True
    ):
        found.setdefault((area, indicator, sex), []).append(detail)
    return [Doubt(*key, label, message, naming(own, "{}", most=3)) for key, own in found.items()]


def showing_a_level(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows without those of series that have years with no deaths, which are mostly noise."""
    return rows[of_series(rows, rows["value"], "min") > 0]


def level_at(rows: pd.DataFrame, levels: pd.DataFrame, reach: float = np.inf) -> pd.Series:
    """For each row, the median of its area's five `levels` that are nearest in time.

    Both tables have `area` and `year`, and `levels` has `value`. Those over `reach` years away do
    not count, and a row with none gets NaN.
    """
    found = np.full(len(rows), np.nan)
    theirs, dates = levels.groupby("area").indices, rows["year"].to_numpy(dtype=float)
    years, values = (levels[name].to_numpy(dtype=float) for name in ("year", "value"))
    for area, own in rows.groupby("area").indices.items():
        if area in theirs:
            found[own] = nearest_level(dates[own], years[theirs[area]], values[theirs[area]], reach)
    return pd.Series(found, index=rows.index)


def nearest_level(
    dates: np.ndarray, years: np.ndarray, values: np.ndarray, reach: float = np.inf
) -> np.ndarray:
    """`level_at` for one area."""
    if not len(years):
        return np.full(len(dates), np.nan)
    apart = np.abs(dates[:, None] - years)
    order = np.argsort(apart, axis=1, kind="stable")[:, :5]
    is_near = np.take_along_axis(apart, order, axis=1) <= reach
    nearest = np.sort(np.where(is_near, values[order], np.nan), axis=1)
    count, each = is_near.sum(axis=1), np.arange(len(dates))
    return (nearest[each, (count - 1) // 2] + nearest[each, count // 2]) / 2


def series_medians(rows: pd.DataFrame, ratio: pd.Series) -> pd.DataFrame:
    """`area, indicator, sex, series` and the median `ratio` of each series that has one."""
    keys = ["area", "indicator", "sex", "series"]
    return rows.assign(ratio=ratio).groupby(keys)["ratio"].median().dropna().reset_index()


def times(ratio: float) -> str:
    return f"{ratio:,.{1 if ratio < 10 else 0}f} times" if ratio > 1 else f"{100 * ratio:.2g}% of"

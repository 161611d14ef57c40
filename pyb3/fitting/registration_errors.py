"""Stochastic errors of registration data that come without a standard error."""

import numpy as np
import pandas as pd


def births_behind(rows: pd.DataFrame, births: pd.DataFrame | None) -> pd.Series:
    """Births over each observation's period. NaN unless it is from full registration."""
    counts = pd.Series(np.nan, index=rows.index)
    if births is None:
        return counts
    by_area = dict(list(births[births["area"].isin(rows["area"].unique())].groupby("area")))
    for area, own in rows[rows["source"] == "VR"].groupby("area"):
        if area in by_area:
            yearly = np.interp(own["year"], by_area[area]["year"], by_area[area]["births"])
            counts[own.index] = yearly * own["interval"].fillna(1)
    return counts.where(counts > 0)


def relative_error(value: pd.Series, se: pd.Series, births: pd.Series) -> pd.Series:
    """The given error on the log scale, or else that of a Poisson count of deaths."""
    return (se / value).fillna((births * value / 1000) ** -0.5)

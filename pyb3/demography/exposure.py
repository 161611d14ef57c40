"""Births and populations laid out on the years and areas of a set of draws."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyb3.inputs.observations.sexes import MALE_SHARE_OF_BIRTHS
from pyb3.messages import warn_of_areas

SEX_SHARES = {"total": 1.0, "male": MALE_SHARE_OF_BIRTHS, "female": 1 - MALE_SHARE_OF_BIRTHS}


def on_grid(
    table: pd.DataFrame, column: str, areas: Sequence[str], years: np.ndarray, needed_from: int = 0
) -> np.ndarray:
    """`column` by year and area: interpolated in gaps, held after its last year, else NaN.

    Years before the position `needed_from` may be missing without a warning.
    """
    grid = np.full((len(years), len(areas)), np.nan)
    by_area = dict(iter(table.sort_values("year").groupby("area")))
    absent, late, gaps, held = [], [], [], []
    expected_from = max(table.year.min(), years[needed_from])
    for position, area in enumerate(areas):
        if area not in by_area:
            absent.append(area)
            continue
        known, values = by_area[area].year.to_numpy(), by_area[area][column].to_numpy()
        grid[:, position] = np.interp(years, known, values, left=np.nan)
        if known[0] > expected_from:
            late.append(area)
        if not np.isin(years[(years > known[0]) & (years < known[-1])], known).all():
            gaps.append(area)
        if known[-1] < years[-1]:
            held.append(area)
    for own, finding in (
        (absent, "lacks {}: no deaths there, and no weight in any region"),
        (late, "starts late for {}: no deaths or regional weight until then"),
        (gaps, "skips years for {}: they were interpolated"),
        (held, f"ends before {int(years[-1])} for {{}}: its last value was held"),
    ):
        warn_of_areas(own, f"The {column} table {finding}.")
    return grid

"""The synthetic cohorts of DHS and MICS reports: deaths and children at risk, by age segment."""

from itertools import pairwise

import numpy as np
import pandas as pd

# In months. The reports stop at five years; the segments of a year are carried on to fifteen.
SEGMENT_EDGES = np.array([0, 1, 3, 6, *range(12, 181, 12)])


def by_reported_month(births: pd.DataFrame) -> pd.DataFrame:
    """The births with ages at death in the survey's own imputed months, as its report has them."""
    months = births["months"].where(births["earliest"].notna() & (births["months"] >= 0))
    return births.assign(
        earliest=months.fillna(births["earliest"]), latest=(months + 1).fillna(births["latest"])
    )


def tally_cohorts(
    children: pd.DataFrame, cell: np.ndarray, cells: int, period_months: int, periods: int
) -> np.ndarray:
    """Shape (2, cells, periods, segments): deaths, then children at risk.

    A child who passes through a segment across the bound of two periods counts half in each, and
    so does its death. At the interview, such a death counts in full: it has been seen already.
    """
    totals = np.zeros((2, cells, periods, len(SEGMENT_EDGES) - 1))
    columns = children[["birth", "interview", "end", "exit", "weight"]].to_numpy(dtype=float).T
    for segment, (lower, upper) in enumerate(pairwise(SEGMENT_EDGES)):
        entered = columns[3] >= lower
        birth, interview, end, exit_age, weight = columns[:, entered]
        before = np.zeros((2, len(birth)))
        for bound in range(periods + 1):
            month = np.minimum(end - bound * period_months, interview)
            passed = ((month - birth > lower).astype(float) + (month - birth > upper)) / 2
            died = np.where(month == interview, passed > 0, passed) * (exit_age < upper)
            after, before = before, np.array([died, passed])
            for kind in (0, 1) if bound else ():
                shares = weight * (after[kind] - before[kind])
                totals[kind, :, bound - 1, segment] = np.bincount(cell[entered], shares, cells)
    return totals

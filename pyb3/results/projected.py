"""Which results lie outside the years that an area's data cover."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyb3.draws import OLDER
from pyb3.fitting.step_result import FIRST_REPORTED_YEAR, StepResult, step_that_reads
from pyb3.messages import warn_about


def with_flags(
    table: pd.DataFrame, steps: Sequence[StepResult], start: str, end: str
) -> pd.DataFrame:
    """`projected`: the column `start` is before the first observation, or `end` after the last.

    Every rate under five is a share of U5MR, so it is projected back wherever U5MR is.
    """
    methods = {(area, s.indicator): own for s in steps for area, own in s.methods.items()}
    first, last = np.full(len(table), -np.inf), np.full(len(table), np.nan)
    groups: dict = table.groupby(["area", "indicator"]).indices
    for (area, indicator), rows in groups.items():
        if own := methods.get((area, step_that_reads(indicator))):
            last[rows] = own.last_observed
        if level := methods.get((area, "10q5" if indicator in OLDER else "u5mr")):
            first[rows] = level.first_observed
    starts, ends = (np.floor(table[name].to_numpy(dtype=float)) for name in (start, end))
    return table.assign(projected=(starts < np.floor(first)) | ~(ends <= np.floor(last)))


def warn_of_late_members(estimates: pd.DataFrame, regions: pd.DataFrame) -> None:
    first = estimates.groupby(["indicator", "area"])["year"].min().reset_index()
    totals = regions.groupby("indicator")["year"].min().clip(lower=FIRST_REPORTED_YEAR + 0.5)
    late = first[first["year"] > first["indicator"].map(totals)].drop_duplicates("area")
    warn_about(
        (f"{area} ({int(year)})" for area, year in late[["area", "year"]].to_numpy()),
        "The estimates of {} start later than the totals over areas. Until then a total has the"
        " rates of its other members, so it may jump in that year.",
    )

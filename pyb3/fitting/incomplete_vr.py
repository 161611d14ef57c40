"""Vital registration (VR) that is known to miss deaths, although its file does not say so.

UN IGME's public files show it as ordinary rows. Taken as complete in a global fit, it makes the
surveys of those countries look too high, and so lowers the estimate of every country that has
surveys alone.
"""

import numpy as np
import pandas as pd

from pyb3.config import AreaOptions, Config, IncompleteVR, Period
from pyb3.draws import OLDER
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import included

EARLY_NINETIES = (1990, 1995)


def within(years: pd.Series, period: Period | None) -> pd.Series:
    """Whether each date falls in one of the period's calendar years."""
    first, last = np.floor(period or (np.inf, np.inf))
    return (years // 1).between(first, last)


def in_incomplete_periods(rows: pd.DataFrame, option: IncompleteVR) -> pd.Series:
    periods = within(rows["year"], option.trend) | within(rows["year"], option.lower_bound)
    return periods & (rows["source_type"] == VR)


def is_listed(rows: pd.DataFrame, config: Config) -> pd.Series:
    """The VR of `incomplete_vr_areas`. The default list speaks only for UN IGME's own rows."""
    areas = [a for a in config.incomplete_vr_areas if config.area(a).incomplete_vr is not False]
    is_covered = rows["is_igme"] | ("incomplete_vr_areas" in config.model_fields_set)
    return rows["area"].isin(areas) & (rows["source_type"] == VR) & is_covered


def is_incomplete(rows: pd.DataFrame, config: Config) -> pd.Series:
    """The listed areas' VR, and any area's VR in the periods of its `incomplete_vr`."""
    marked = is_listed(rows, config)
    for (area, is_older), own in rows.groupby(["area", rows["indicator"].isin(OLDER)]):
        options = config.area(str(area))
        if option := (options.ages_5_14 if is_older else options).incomplete_vr:
            marked[own.index] |= in_incomplete_periods(own, option)
    return marked


def with_default_trend(rows: pd.DataFrame, config: Config) -> dict[str, AreaOptions]:
    """The options of the listed areas whose VR of the early 1990s is to give a trend alone."""
    under_five = included(rows, "u5mr")
    early = under_five[is_listed(under_five, config) & within(under_five["year"], EARLY_NINETIES)]
    trend = {"incomplete_vr": IncompleteVR(trend=EARLY_NINETIES)}
    return {
        area: config.area(area).model_copy(update=trend)
        for area in early["area"].unique()
        if config.area(area).incomplete_vr is None
    }
